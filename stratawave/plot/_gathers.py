"""Ways of showing traces that gathers need: display gain, wiggles and an offset axis."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from stratawave import model, ops
from stratawave.errors import InputError, ParameterError
from stratawave.plot import _style

#: A gather gets this window of gain unasked, if its typical level falls by this ratio with time.
_USUAL_GAIN, _FADING = 500.0, 8.0
#: More wiggles than this merge into black, so only some are drawn.
_MOST_WIGGLES = 150
#: The columns of an image on an offset axis.
_COLUMNS = 800


@dataclass(frozen=True)
class Display:
    """The options of `section` that say how traces are shown."""

    gain: float | None
    wiggles: bool
    offset_axis: bool

    def __post_init__(self) -> None:
        if self.gain is not None and model.check_number("gain", self.gain) < 0:
            raise ParameterError(f"gain must be a window in ms, or 0 for none, not {self.gain}.")

    def draw(self, axes: Axes, array: xr.DataArray, view: xr.DataArray, **style: Any) -> str:
        """Draw the computed `array` of a lazy `view`, and give what the title should add."""
        if model.sample_dim(array) is None:
            if self.gain or self.wiggles or self.offset_axis:
                raise ParameterError("Gain, wiggles and an offset axis are for traces, not maps.")
            _style.draw(axes, array, **style)
            return ""
        offsets = _offsets(view) if self.offset_axis else None
        window = self._window(array)
        if window:
            array = _gained(array, window)
        if self.wiggles:
            _draw_wiggles(axes, array, offsets, style["clip"])
        else:
            _style.draw(axes, array if offsets is None else _by_offset(array, offsets), **style)
        unit = array[array.dims[0]].attrs.get("units", "ms")
        return f" (AGC {window:g} {unit})" if window else ""

    def _window(self, array: xr.DataArray) -> float | None:
        if array.name != model.AMPLITUDE and not (array < 0).any():
            return None
        if self.gain is None and model.TRACE in array.dims and array.name == model.AMPLITUDE:
            return _USUAL_GAIN if _fades(array.values) else None
        return self.gain


def _fades(samples: np.ndarray) -> bool:
    """Whether the last quarter of the traces is too weak to show beside the strongest samples."""
    size = np.abs(np.nan_to_num(samples))
    late = size[-len(size) // 4 :]
    recorded = late[late > 0]
    return recorded.size > late.size / 8 and bool(
        np.percentile(size[size > 0], 99) > _FADING * np.percentile(recorded, 99) > 0
    )


def _gained(array: xr.DataArray, window: float) -> xr.DataArray:
    gained = ops.agc(array, window=window)[model.AMPLITUDE].transpose(*array.dims)
    return array.copy(data=gained.values).assign_attrs(units="1")


def _offsets(view: xr.DataArray) -> xr.DataArray:
    offsets = _style.thin(view).coords.get("offset")
    if offsets is not None and offsets.ndim == 1:
        offsets = offsets.reset_coords(drop=True).compute()
        if offsets.max() > offsets.min():
            return offsets
    raise InputError(
        "An offset axis needs a gather whose traces have different offsets (bytes 37-40). Draw it "
        "without one."
    )


def _by_offset(array: xr.DataArray, offsets: xr.DataArray) -> xr.DataArray:
    """The image on an even axis of offsets. Each trace fills the space near it, but no gap."""
    known = np.flatnonzero(np.isfinite(offsets.values))
    places, first = np.unique(offsets.values[known], return_index=True)
    spacing = np.percentile(np.diff(places), 75)
    axis = np.linspace(places[0] - spacing / 2, places[-1] + spacing / 2, _COLUMNS)
    nearest = np.abs(axis[:, None] - places).argmin(axis=1)
    image = array.values[:, known[first[nearest]]]
    return xr.DataArray(
        np.where(np.abs(axis - places[nearest]) <= 0.75 * spacing, image, np.nan),
        {array.dims[0]: array[array.dims[0]].variable, "offset": ("offset", axis, offsets.attrs)},
        (array.dims[0], "offset"),
        array.name,
        array.attrs,
    )


def _draw_wiggles(
    axes: Axes, array: xr.DataArray, offsets: xr.DataArray | None, clip: float
) -> None:
    """Each trace as a line whose peaks are filled. One at the `clip` percentile spans a spacing."""
    down = array[array.dims[0]]
    across = array[array.dims[1]] if offsets is None else offsets
    live = np.flatnonzero(np.isfinite(array.values).any(axis=0) & np.isfinite(across.values))
    live = live[:: -(-live.size // _MOST_WIGGLES) or 1]
    places, traces = across.values[live], np.nan_to_num(array.values[:, live])
    steps = np.diff(np.unique(places))
    size = np.percentile(np.abs(traces[traces != 0]), clip) if traces.any() else 1.0
    swings = np.clip(traces / size, -1.5, 1.5) * (np.median(steps) if steps.size else 1)
    axes.plot(places + swings, down, color="black", linewidth=0.4)
    for place, swing in zip(places, swings.T, strict=True):
        axes.fill_betweenx(
            down, place, place + swing, swing > 0, interpolate=True, color="black", linewidth=0
        )
    axes.set(xlabel=_style.label(across), ylabel=_style.label(down), ylim=down.values[[-1, 0]])
    axes.margins(x=0.01)
