"""What every picture shares: figures, labels, colours and thinning."""

import math
import os
import re
from collections.abc import Collection, Hashable
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.ticker import MaxNLocator

from stratawave import model
from stratawave._core.steps import steps_along
from stratawave.errors import OutputError, printable

#: No panel has more pixels than this along a side, so no more values are read.
MOST_PIXELS = 2000

_COLOUR_MAPS = {
    "phase": "twilight",
    "cosine_phase": "gray",
    "envelope": "magma",
    "magnitude": "magma",
    "sweetness": "magma",
    "azimuth": "twilight",
    "coherence": "gray",
    "dip": "magma_r",
    "horizon": "Spectral",
    "correlation": "magma",
    "trust": "magma",
}
#: Maps of these have contours, and their colours reach the highest and the lowest point.
_SURFACES = ("horizon", "isochron")
#: The limits of the angles, whose colours go round.
_CYCLES = {"phase": (-np.pi, np.pi), "azimuth": (0, 360)}
#: Coherence is drawn from 1 down to at least this, so that the ripples of clean data stay faint.
_COHERENT = 0.8


def new_figure(
    rows: int, columns: int, *, size: tuple[float, float], **shared: Any
) -> tuple[Figure, np.ndarray]:
    """A figure that needs no display, and its 2-D array of axes."""
    figure = Figure(figsize=size, layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **shared)


def finish(figure: Figure, path: model.FilePath | None) -> Figure:
    """Write the figure to `path`, if there is one, and return it."""
    if path is not None:
        try:
            os.makedirs(os.path.dirname(os.path.abspath(path)), exist_ok=True)
            figure.savefig(path, dpi=110)
        except (OSError, ValueError) as error:
            raise OutputError(
                f"Cannot write the picture {path}: {error}. Choose another name."
            ) from error
    return figure


def opacity(confidence: np.ndarray) -> np.ndarray:
    """How solid to draw a value: faint at a confidence of 0, and solid from 0.8."""
    return 0.08 + 0.92 * np.clip(np.nan_to_num(confidence).astype(float) / 0.8, 0, 1)


def literal(text: object) -> str:
    """Text that Matplotlib will show as it is, not as mathematics."""
    return printable(str(text)).replace("$", r"\$")


def label(array: xr.DataArray) -> str:
    """`Long name (units)`."""
    attrs = {**model.labels(str(array.name)), **array.attrs}
    name = attrs.get("long_name", str(array.name or "").replace("_", " ").capitalize())
    attrs["units"] = re.sub("^degrees_.*", "degrees", str(attrs.get("units", "1")))
    return literal(f"{name} ({attrs['units']})" if attrs["units"] not in ("1", "unknown") else name)


def thin(
    array: xr.DataArray, most: int = MOST_PIXELS, along: Collection[Hashable] = ()
) -> xr.DataArray:
    """Keep, lazily, only as many rows and columns as a picture can show."""
    return array.isel(
        {dim: slice(None, None, math.ceil(array.sizes[dim] / most)) for dim in along or array.dims}
    )


def colours(name: Hashable, values: np.ndarray, clip: float = 99.0) -> dict[str, Any]:
    """`cmap`, `vmin` and `vmax` that suit a variable, clipped at the `clip` percentile."""
    if cycle := _CYCLES.get(str(name)):
        return {"cmap": _COLOUR_MAPS[str(name)], "vmin": cycle[0], "vmax": cycle[1]}
    # Mutes and padding are zeros, and would pull the percentiles in.
    shown = values[np.isfinite(values) & (values != 0)]
    if not shown.size:
        return {"cmap": _COLOUR_MAPS.get(str(name), "viridis"), "vmin": -1.0, "vmax": 1.0}
    low, high = np.percentile(shown, [100 - clip, clip])
    if name in (*_SURFACES, "trust"):
        low, high = (0, 1) if name == "trust" else (shown.min(), shown.max())
        return {"cmap": _COLOUR_MAPS.get(str(name), "viridis"), "vmin": low, "vmax": high}
    if name in ("frequency", "weighted_frequency"):
        low = max(low, 0)  # Negative values are spikes at the envelope's nulls.
    if name == "coherence":
        low, high = min(low, _COHERENT), 1
    centred = str(name).endswith(("_dip", "_curvature")) or (
        name in ("amplitude", "band") and low < 0
    )
    centred = centred or min(-low, high) > 0.5 * max(-low, high)
    if centred:
        high = np.percentile(np.abs(shown), clip)
        low = -high
    default = "RdBu_r" if centred else "viridis"
    return {"cmap": _COLOUR_MAPS.get(str(name), default), "vmin": low, "vmax": high}


def draw(
    axes: Axes, array: xr.DataArray, *, bar: bool = True, clip: float = 99.0, **style: Any
) -> AxesImage:
    """Draw a computed `(rows, columns)` array: time and depth run down, anything else up."""
    rows, columns = (array[dim] for dim in array.dims[:2])
    if array.ndim == 2:
        style = colours(array.name, array.values, clip) | style
    # Resampling colours rather than values keeps a cyclic scale from averaging across its seam.
    style = {"aspect": "auto", "interpolation_stage": "rgba"} | style
    image = axes.imshow(
        array.values,
        origin="lower",
        extent=(*_ends(axes.xaxis, columns), *_ends(axes.yaxis, rows)),
        **style,
    )
    if array.name in _SURFACES and array.ndim == 2 and min(array.shape) > 1:
        _contour(axes, array)
    if rows.name in (model.TIME, model.DEPTH):
        axes.yaxis.set_inverted(True)
    axes.set(xlabel=label(columns), ylabel=label(rows), facecolor="0.75")
    if bar:
        axes.figure.colorbar(image, ax=axes, label=label(array), pad=0.02, aspect=30)
    return image


def _contour(axes: Axes, surface: xr.DataArray) -> None:
    """Labelled contours, which end at holes and steps."""
    if not (relief := float(surface.max() - surface.min())) > 0:
        return
    levels = MaxNLocator(12, steps=[1, 2, 5, 10]).tick_values(
        surface.min().item(), surface.max().item()
    )
    values = surface.values.astype(float)
    for axis in (0, 1):
        steps = np.moveaxis(steps_along(surface.values, axis, relief / 30), axis, 0)
        np.moveaxis(values, axis, 0)[1:][steps] = np.nan
    places = (drawn_at(surface[dim]) for dim in surface.dims[::-1])
    lines = axes.contour(*places, values, levels, colors="0.15", linewidths=0.5, linestyles="-")
    axes.clabel(lines, levels[::2], fontsize="x-small", fmt="%g")


def shade(axes: Axes, coherence: xr.DataArray) -> None:
    """Darken a panel where a computed `coherence` on the same cells is below its median."""
    values = coherence.values
    if np.isfinite(values).any():
        low, usual = np.nanpercentile(values, [1, 50])
        darkness = np.nan_to_num((usual - values) / max(usual - low, 1 - _COHERENT)).clip(0, 1)
        black = np.dstack([np.zeros((*values.shape, 3)), 0.95 * darkness])
        axes.imshow(black, origin="lower", extent=axes.images[0].get_extent(), aspect="auto")
        axes.yaxis.set_inverted(model.sample_dim(coherence) is not None)


def drawn_at(coordinate: xr.DataArray) -> np.ndarray:
    """Where `draw` puts each label along its axis."""
    values = coordinate.values.astype(float)
    return values if _even_step(values) else np.arange(values.size, dtype=float)


def _even_step(values: np.ndarray) -> float:
    """The step between the labels, or 0 if they are uneven."""
    step = (values[-1] - values[0]) / (values.size - 1) if values.size > 1 else 1.0
    return step if np.allclose(np.diff(values), step, rtol=0.01) else 0.0


def _ends(axis: Any, coordinate: xr.DataArray) -> tuple[float, float]:
    """The outer edges of the cells. Uneven labels are drawn evenly, and named by the ticks."""
    values = coordinate.values.astype(float)
    if coordinate.dtype.kind in "iu":
        axis.set_major_locator(
            MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True, min_n_ticks=1)
        )
    if step := _even_step(values):
        return values[0] - step / 2, values[-1] + step / 2
    axis.set_major_formatter(lambda at, _: f"{values[min(max(round(at), 0), values.size - 1)]:g}")
    return -0.5, values.size - 0.5
