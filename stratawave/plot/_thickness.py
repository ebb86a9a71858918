"""Thickness beside confidence."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from stratawave import model
from stratawave.errors import InputError
from stratawave.model import FilePath
from stratawave.plot import _style

_SHOWN = ("thickness", "confidence")
#: More points than this along a line would only hide one another.
_MOST_POINTS = 20_000


def thickness(result: xr.Dataset, *, path: FilePath | None = None) -> Figure:
    """Draw the result of `ops.thickness`: two maps for each bed or, for a 2-D line, two profiles.

    The scale of thickness follows the confident traces, so that wild values elsewhere do not
    flatten the picture. The figure is returned, and written to `path` if there is one.
    """
    if not isinstance(result, xr.Dataset) or not set(_SHOWN) <= set(result.data_vars):
        raise InputError(
            "This plot needs a Dataset with thickness and confidence. Give it the whole result of "
            "stratawave.ops.thickness."
        )
    names = [name for name in (*_SHOWN, "standard_error") if name in result]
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
    return _style.finish(_maps(shown) if len(plan) == 2 else _profiles(shown), path)


def _maps(shown: xr.Dataset) -> Figure:
    beds = shown.sizes["bed"]
    figure, axes = _style.new_figure(beds, 2, size=(11, 4.2 * beds), sharex=True, sharey=True)
    for number, (left, right) in enumerate(axes):
        bed = shown.isel(bed=number)
        style: dict[str, Any] = {"vmin": 0, "interpolation": "nearest"}
        image = _style.draw(left, bed["thickness"], cmap="viridis", vmax=_upper_limit(bed), **style)
        image.set_alpha(_opacity(bed))
        _style.draw(right, bed["confidence"], cmap="magma", vmax=1, **style)
        suffix = f" of bed {bed['bed'].item()}" if beds > 1 else ""
        left.set_title(f"Thickness{suffix}, faded where least trusted")
        right.set_title(f"Confidence{suffix}")
    return figure


def _profiles(shown: xr.Dataset) -> Figure:
    figure, axes = _style.new_figure(2, 1, size=(11, 5.5), sharex=True, height_ratios=(2, 1))
    upper, lower = axes[:, 0]
    along = shown[shown["thickness"].dims[1]]
    for number in range(shown.sizes["bed"]):
        bed, colour = shown.isel(bed=number), f"C{number}"
        opacity = _opacity(bed)
        upper.scatter(along, bed["thickness"], s=9, color=colour, alpha=opacity, linewidths=0)
        if "standard_error" in bed:
            low, high = (bed["thickness"] + sign * bed["standard_error"] for sign in (-2, 2))
            upper.vlines(along, low, high, color=colour, alpha=0.15 * opacity, linewidths=0.8)
        lower.plot(along, bed["confidence"], ".", ms=3, color=colour, label=f"Bed {number + 1}")
    upper.set(ylabel=_style.label(shown["thickness"]), ylim=(0, 1.2 * _upper_limit(shown)))
    if "standard_error" in shown:
        upper.set_title("Bars span two standard errors either way", loc="right", fontsize="small")
    lower.set(xlabel=_style.label(along), ylabel="Confidence", ylim=(-0.03, 1.03))
    if shown.sizes["bed"] > 1:
        lower.legend(ncols=shown.sizes["bed"], markerscale=3)
    return figure


def _opacity(bed: xr.Dataset) -> np.ndarray:
    """Solid from a confidence of 0.5 or, where nearly all are lower, for the best tenth."""
    confidence = bed["confidence"].fillna(0).values.astype(float)
    solid = np.clip(np.quantile(confidence, 0.9), 1e-6, 0.5)
    return 0.12 + 0.88 * np.clip(confidence / solid, 0, 1)


def _upper_limit(shown: xr.Dataset) -> float:
    """The thickness below which lies nearly all of the confidence."""
    values, weights = (shown[name].values.ravel() for name in _SHOWN)
    known = np.isfinite(values) & np.isfinite(weights)
    if not known.any():
        return 1.0
    weights = weights[known].astype(float) ** 2 + 1e-6
    return float(np.quantile(values[known], 0.99, weights=weights, method="inverted_cdf"))
