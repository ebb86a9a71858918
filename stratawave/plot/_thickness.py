"""Thickness beside confidence."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stratawave import model
from stratawave.errors import InputError
from stratawave.model import Data, FilePath
from stratawave.plot import _slices, _style
from stratawave.plot._overlays import Horizon, Overlays

_SHOWN = ("thickness", "confidence")
_INTERVAL = ("thickness_low", "thickness_high")
_EXPECTED = ("expected_thickness", "expected_thickness_error", "presence")
#: The section shows this many times the thickest bed above and below the tops.
_SURROUNDINGS = 4
#: More points than this along a line would only hide one another.
_MOST_POINTS = 20_000


def thickness(
    result: xr.Dataset,
    *,
    seismic: Data | None = None,
    horizon: Horizon | None = None,
    path: FilePath | None = None,
) -> Figure:
    """Draw the result of `ops.thickness`: maps for a volume, or profiles for a 2-D line.

    The posterior's expected thickness and presence come first. With a velocity, all is drawn in
    metres or feet. Thickness fades where its confidence is low. Its scale follows the confident
    traces, so that wild values elsewhere do not flatten the picture. For a line, `seismic` adds the
    section around the bed, with the measured top and base and the `horizon`. Gives the figure, and
    writes it to `path` if you give one.

    >>> cube = sw.synthetic.channel(inlines=20, crosslines=20)
    >>> figure = sw.plot.thickness(sw.ops.thickness(cube, horizon=cube["horizon"], wavelet=30))
    """
    if not isinstance(result, xr.Dataset) or not set(_SHOWN) <= set(result.data_vars):
        raise InputError(
            "This plot needs a Dataset with thickness and confidence. Give it the whole result of "
            "stratawave.ops.thickness."
        )
    others = (*_INTERVAL, *_EXPECTED, "standard_error", "top", "thickness_depth")
    names = [name for name in (*_SHOWN, *others) if name in result.data_vars]
    shown = result[names].reset_coords(drop=True)
    shown = shown if "bed" in shown.dims else shown.expand_dims("bed")
    # A volume one line wide is a line, and a single trace is a line of one point.
    shown = shown.squeeze([dim for dim, size in shown.sizes.items() if size == 1 and dim != "bed"])
    shown = shown.expand_dims(model.TRACE) if len(shown.dims) == 1 else shown
    plan = [dim for dim in shown["thickness"].dims if dim != "bed"]
    if len(plan) > 2:
        raise InputError(
            f"A map has two dimensions, but this has {', '.join(map(str, plan))}. Select one "
            "label of the others."
        )
    most = _style.MOST_PIXELS if len(plan) == 2 else _MOST_POINTS
    shown = shown.map(_style.thin, keep_attrs=True, most=most).transpose("bed", *plan).compute()
    if len(plan) == 2:
        return _style.finish(_maps(_in_depth(shown)), path)
    if seismic is None or "top" not in shown or shown["top"].isnull().all():
        figure, axes = _style.new_figure(2, 1, size=(11, 5.5), sharex=True, height_ratios=(2, 1))
    else:
        figure, axes = _style.new_figure(
            3, 1, size=(12, 8.5), sharex=True, height_ratios=(4, 3, 1.3)
        )
        _section(axes[0, 0], seismic, shown, horizon)
    _profiles(axes[-2, 0], axes[-1, 0], _in_depth(shown))
    return _style.finish(figure, path)


def _in_depth(shown: xr.Dataset) -> xr.Dataset:
    """Each thickness as a length, if there is a velocity."""
    if "thickness_depth" not in shown:
        return shown
    depth = shown["thickness_depth"]
    lengths = ("thickness", *_INTERVAL, *_EXPECTED[:2], "standard_error")
    scaled = {name: shown[name] * depth / shown["thickness"] for name in lengths if name in shown}
    return shown.assign({name: own.assign_attrs(depth.attrs) for name, own in scaled.items()})


def _maps(shown: xr.Dataset) -> Figure:
    beds, leading = shown.sizes["bed"], int({*_EXPECTED, *_INTERVAL} <= set(shown))
    columns = 3 if set(_INTERVAL) <= set(shown) else 2
    size = (5.5 * columns, 4.2 * (leading + beds))
    figure, axes = _style.new_figure(leading + beds, columns, size=size, sharex=True, sharey=True)
    style: dict[str, Any] = {"vmin": 0, "interpolation": "nearest"}
    if leading:
        titles = ("Expected thickness", "Its standard error", "Presence of the bed")
        scales = (("viridis", _upper_limit(shown)), ("cividis_r", None), ("magma", 1))
        for panel, name, title, (colours, most) in zip(
            axes[0], _EXPECTED, titles, scales, strict=True
        ):
            _style.draw(panel, shown[name].isel(bed=0), cmap=colours, vmax=most, **style)
            panel.set_title(title)
    for number, (left, *middle, right) in enumerate(axes[leading:]):
        bed = shown.isel(bed=number)
        image = _style.draw(left, bed["thickness"], cmap="viridis", vmax=_upper_limit(bed), **style)
        image.set_alpha(_style.opacity(bed["confidence"].values))
        for panel in middle:
            width = (bed[_INTERVAL[1]] - bed[_INTERVAL[0]]).rename("width")
            width.attrs = {"long_name": "Width", "units": bed["thickness"].attrs.get("units", "1")}
            _style.draw(panel, width, cmap="cividis_r", **style)
            panel.set_title("Width of the 80% interval")
        _style.draw(right, bed["confidence"], cmap="magma", vmax=1, **style)
        suffix = f" of bed {bed['bed'].item()}" if beds > 1 else ""
        left.set_title(f"Thickness{suffix}, faded where confidence is low")
        right.set_title(f"Confidence{suffix}")
    return figure


def _section(axes: Axes, seismic: Data, shown: xr.Dataset, horizon: Horizon | None) -> None:
    """The seismic around the bed, along the same traces as the profiles."""
    array = model.pick_variable(model.as_dataset(seismic), None)
    along, down = shown["thickness"].dims[1], str(model.sample_dim(array))
    margin = _SURROUNDINGS * max(_upper_limit(shown), 5 * model.spacing(array, down))
    around = slice(float(shown["top"].min()) - margin, float(shown["top"].max()) + margin)
    view = _slices.cut(array.sel({down: around, along: shown[along].values}), {})
    _style.draw(axes, _slices.read([view])[0], bar=False, cmap="gray_r", interpolation="lanczos")
    Overlays.of(horizon, shown, None).draw(axes, view)
    axes.set(xlabel="")


def _profiles(upper: Axes, lower: Axes, shown: xr.Dataset) -> None:
    coordinate = shown[shown["thickness"].dims[1]]
    along = coordinate.values if len(upper.figure.axes) == 2 else _style.drawn_at(coordinate)
    for number in range(shown.sizes["bed"]):
        bed, colour = shown.isel(bed=number), f"C{number}"
        opacity: Any = _style.opacity(bed["confidence"].values)
        upper.scatter(along, bed["thickness"], s=9, color=colour, alpha=opacity, linewidths=0)
        if _INTERVAL[0] in bed:
            low, high = (bed[name] for name in _INTERVAL)
            upper.fill_between(along, low, high, color=colour, alpha=0.2, linewidth=0, step="mid")
            upper.set_title("The band is the 80% interval", loc="right", fontsize="small")
        elif "standard_error" in bed:
            low, high = (bed["thickness"] + sign * bed["standard_error"] for sign in (-2, 2))
            upper.vlines(along, low, high, color=colour, alpha=0.15 * opacity, linewidths=0.8)
        lower.plot(along, bed["confidence"], ".", ms=3, color=colour, label=f"Bed {number + 1}")
        if "presence" in bed:
            lower.plot(along, bed["presence"], color="C1", linewidth=0.8, label="Presence")
    if "expected_thickness" in shown:
        expected = shown["expected_thickness"].isel(bed=0)
        upper.plot(along, expected, color="C1", linewidth=0.8, label="Expected thickness")
        upper.legend(loc="upper left", fontsize="small")
        lower.legend(handles=lower.lines[-1:], loc="upper left", fontsize="small")
    upper.set(ylabel=_style.label(shown["thickness"]), ylim=(0, _top_of_scale(shown)))
    if "standard_error" in shown:
        upper.set_title("Bars span two standard errors either way", loc="right", fontsize="small")
    lower.set(xlabel=_style.label(coordinate), ylabel="Confidence", ylim=(-0.03, 1.03))
    if shown.sizes["bed"] > 1:
        lower.legend(ncols=shown.sizes["bed"], markerscale=3)


def _top_of_scale(shown: xr.Dataset) -> float:
    highest = shown[_INTERVAL[1]].fillna(0).max() if _INTERVAL[1] in shown else 0
    return max(1.2 * _upper_limit(shown), 1.05 * float(highest))


def _upper_limit(shown: xr.Dataset) -> float:
    """The thickness below which lies nearly all of the confidence."""
    values, weights = (shown[name].values.ravel() for name in _SHOWN)
    known = np.isfinite(values) & np.isfinite(weights)
    if not known.any():
        return 1.0
    weights = weights[known].astype(float) ** 2 + 1e-6
    return float(np.quantile(values[known], 0.99, weights=weights, method="inverted_cdf"))
