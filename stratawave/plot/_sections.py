"""Sections, slices and maps: alone, side by side, or as a colour blend."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from stratawave import io, model, ops
from stratawave.errors import InputError, ParameterError
from stratawave.model import Data, FilePath
from stratawave.plot import _slices, _style
from stratawave.plot._gathers import Display
from stratawave.plot._overlays import Horizons, Overlays, Result, Results

#: A small panel shows each wiggle of a trace up to about this many samples.
_DETAIL_SAMPLES = 220
_ANGULAR = (
    "phase",
    "cosine_phase",
    "frequency",
    "weighted_frequency",
    "thin_bed_indicator",
    "bandwidth",
)


def section(
    data: Data,
    *,
    variable: str | None = None,
    clip: float = 99.0,
    gain: float | None = None,
    wiggles: bool = False,
    offset_axis: bool = False,
    horizon: Horizons | None = None,
    thickness: Result | None = None,
    tie: Results | None = None,
    log: str | None = None,
    coherence: Result | None = None,
    path: FilePath | None = None,
    **at: float,
) -> Figure:
    """Draw one variable at `inline=`, `crossline=`, `time=`, `gather=` or any other label.

    The middle inline or gather is the default. Colours saturate at the `clip` percentile. Only
    the chunks that the view crosses are read. Gives the figure, and saves it to `path` if set.

    `gain` is the window in ms of an AGC that only the picture gets. By default, a gather that fades
    with time gets 500, and 0 turns that off. `wiggles` draws each trace as a filled line, and
    `offset_axis` places a gather's traces by their offsets.

    `horizon` posts a horizon, or a list of them, on a section. `thickness` posts the top and base
    that `ops.thickness` measured. `tie`, one or more results of `ops.tie_well`, posts the wells
    with their tops and synthetics, also on a map, and `log` names a curve to draw along them.
    `coherence`, a result of `ops.coherence` or its file, darkens the picture where it is low.

    >>> figure = sw.plot.section(sw.synthetic.gathers(1, fold=24), wiggles=True, offset_axis=True)
    """
    array = model.pick_variable(model.as_dataset(data), variable)
    overlays = Overlays.of(horizon, thickness, tie, log)
    display = Display(gain, wiggles, offset_axis)
    if coherence is None:
        return _panels([array], at, clip, display, overlays, path)
    if wiggles or offset_axis:
        raise ParameterError("Coherence is shaded over colours. Leave out wiggles and offset_axis.")
    given = coherence if isinstance(coherence, xr.Dataset | xr.DataArray) else io.open(coherence)
    stored = model.as_dataset(given, "coherence")
    shading = model.pick_variable(stored, "coherence" if "coherence" in stored else None)
    array, shading = _slices.shared_part([array, shading])
    at = overlays.line_through_well(array, at)
    (found,) = _slices.read([_slices.cut(shading, at)])
    if found.max() > 1 or found.min() < 0:
        raise InputError("A coherence lies from 0 to 1, and this does not. Give ops.coherence's.")
    figure = _panels([array], at, clip, display, overlays, None)
    _style.shade(figure.axes[0], found)
    return _style.finish(figure, path)


def compare(
    *data: Data,
    clip: float = 99.0,
    gain: float | None = None,
    wiggles: bool = False,
    offset_axis: bool = False,
    horizon: Horizons | None = None,
    thickness: Result | None = None,
    tie: Results | None = None,
    log: str | None = None,
    path: FilePath | None = None,
    **at: float,
) -> Figure:
    """Draw every variable of each dataset at the same place: typically an input and its result.

    Only the part that all of them cover is drawn. If the traces are long, the first panel shows
    them whole, and the others show their strongest stretch. Crop the data to choose another. The
    options are those of `section`. Gives the figure, and writes it to `path` if you give one.

    >>> cube = sw.synthetic.cube(inlines=4, crosslines=5)
    >>> figure = sw.plot.compare(cube, sw.ops.agc(cube), inline=2, path="gain.png")
    """
    arrays = [array for each in data for array in model.as_dataset(each).data_vars.values()]
    drawable = [
        array
        for array in arrays
        if array.ndim > 1 and array.dtype.kind in "biuf" and set(at) <= set(array.dims)
    ]
    if not arrays:
        raise InputError("There is no variable to draw.")
    overlays = Overlays.of(horizon, thickness, tie, log)
    return _panels(
        drawable or arrays[:1], at, clip, Display(gain, wiggles, offset_axis), overlays, path
    )


def rgb_blend(
    data: Data,
    *,
    frequencies: Sequence[float] | None = None,
    clip: float = 99.0,
    path: FilePath | None = None,
    **at: float,
) -> Figure:
    """Draw three `frequencies` (Hz) as red, green and blue, on one common scale.

    `data` is seismic data, or the result of `spectral_decomposition`, whose own three frequencies
    are then the default. The other options are those of `section`. Gives the figure.

    >>> cube = sw.synthetic.cube(inlines=10, crosslines=10, samples=100)
    >>> figure = sw.plot.rgb_blend(cube, frequencies=[15, 25, 40], time=200)
    """
    model.check_number("clip", clip, above=50, below=100.001)
    dataset = model.as_dataset(data)
    if frequencies is None and "frequency" in dataset.dims:
        frequencies = dataset["frequency"].values.tolist()
    if frequencies is None or len(frequencies) != 3:
        raise ParameterError(
            f"A blend needs three frequencies, as in frequencies=(20, 35, 50), not {frequencies}."
        )
    if "frequency" not in dataset.dims:
        # Cutting first spares the transform of traces that are not shown.
        lines = {dim: label for dim, label in at.items() if dim != model.sample_dim(dataset)}
        dataset = _slices.narrow(dataset, lines)
        at = at | {dim: dataset[dim].item() for dim in lines}
        dataset = ops.spectral_decomposition(dataset, frequencies=frequencies)
    magnitude = model.pick_variable(dataset, None)
    views = [_slices.cut(magnitude, {"frequency": value, **at}) for value in frequencies]
    channels = _slices.read(views)
    blend = xr.concat(channels, "colour").transpose(..., "colour")
    top = np.percentile(np.nan_to_num(blend.values), clip) or 1.0
    figure, axes = _style.new_figure(1, 1, size=(9, 7))
    _style.draw(axes[0, 0], (blend / top).clip(0, 1).fillna(0.75), bar=False)
    axes[0, 0].set_title(_slices.place(views[0].drop_vars("frequency")))
    units = magnitude["frequency"].attrs.get("units", "Hz")
    keys = [
        Patch(color=colour, label=f"{view['frequency'].item():g} {_style.literal(units)}")
        for colour, view in zip(("red", "lime", "blue"), views, strict=True)
    ]
    figure.legend(handles=keys, loc="outside lower center", ncols=3, frameon=False)
    return _style.finish(figure, path)


def _panels(
    arrays: list[xr.DataArray],
    at: dict[str, float],
    clip: float,
    display: Display,
    overlays: Overlays,
    path: FilePath | None,
) -> Figure:
    model.check_number("clip", clip, above=50, below=100.001)
    at = overlays.line_through_well(arrays[0], at)
    views = [_slices.cut(array, at) for array in _slices.shared_part(arrays)]
    places = [_slices.place(view) for view in views]
    title = places[0] if len(set(places)) == 1 else None
    down = model.sample_dim(views[0])
    window = None
    if (
        down
        and len(views) > 1
        and all(view.sizes.get(down, 0) > 2 * _DETAIL_SAMPLES for view in views)
    ):
        (whole,) = _slices.read(views[:1])
        window = _strongest(whole, _DETAIL_SAMPLES * model.spacing(views[0], down))
        places.insert(0, places[0])
        shown = [whole, *_slices.read([view.sel({down: slice(*window)}) for view in views])]
        views.insert(0, views[0])
    else:
        shown = _slices.read(views)
    shown = _blank_mutes(shown)

    columns = len(shown) if len(shown) < 4 else math.ceil(len(shown) / (2 if len(shown) < 7 else 3))
    rows = math.ceil(len(shown) / columns)
    figure, grid = _style.new_figure(
        rows, columns, size=(10, 7) if len(shown) == 1 else (5.2 * columns, 4.3 * rows)
    )
    for axes, array, view, place in zip(grid.ravel(), shown, views, places, strict=False):
        style: dict[str, Any] = {"aspect": "equal"} if model.grid_dims(array) else {}
        note = display.draw(axes, array, view, clip=clip, **style)
        overlays.draw(axes, view)
        name = _style.label(array).split(" (")[0] + note
        axes.set_title(f"{name}, {place}" if place and not title else name)
    for axes in grid.ravel()[len(shown) :]:
        axes.remove()
    if window:
        first = grid[0, 0]
        box = Rectangle(
            (0, window[0]),
            1,
            window[1] - window[0],
            fill=False,
            linewidth=2,
            transform=first.get_yaxis_transform(),
        )
        first.add_patch(box)
        first.set_title(f"{first.get_title()}: the box is enlarged")
    if any(map(model.grid_dims, shown)):
        figure.set_layout_engine("compressed")
    if title:
        figure.suptitle(title)
    return _style.finish(figure, path)


def _strongest(section: xr.DataArray, length: float) -> tuple[float, float]:
    """The stretch of the vertical axis, `length` long, with the strongest reflections."""
    labels = section[section.dims[0]].values
    count = max(int(length / (labels[1] - labels[0])), 1)
    # The root keeps one bright event, such as the sea floor, from outweighing a layered interval.
    strength = np.sqrt(np.abs(np.nan_to_num(section.values))).sum(axis=1)
    top = float(labels[np.convolve(strength, np.hanning(count + 2), "valid").argmax()])
    return top, top + length


def _blank_mutes(shown: list[xr.DataArray]) -> list[xr.DataArray]:
    """Where the input is muted there is no phase or frequency to show."""
    inputs = [array for array in shown if array.name == model.AMPLITUDE and model.sample_dim(array)]
    if not inputs:
        return shown
    silent = np.pad(inputs[-1].values == 0, [(1, 1), (0, 0)], "edge")
    muted = inputs[-1].copy(data=silent[:-2] & silent[1:-1] & silent[2:])
    return [
        array.where(~muted)
        if array.name in _ANGULAR and array.coords.equals(muted.coords)
        else array
        for array in shown
    ]
