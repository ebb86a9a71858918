"""The top mute."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import xarray as xr

from stratawave import model
from stratawave.errors import ParameterError
from stratawave.model import Data
from stratawave.ops._operator import operator
from stratawave.ops._processing import _gathers
from stratawave.ops._processing._nmo import require_offsets


@operator
def mute(
    data: Data,
    *,
    times: Mapping[float, float] | Sequence[Sequence[float]],
    taper: float = 20.0,
    variable: str | None = None,
) -> xr.Dataset:
    """Set the top of each trace to zero, down to a time that depends on its offset.

    `times` maps offsets to times in ms. The mute is linear between them and beyond the last, and
    is the same on both sides of a split spread. Below it, the trace fades in over `taper` ms.
    Gives `amplitude`. Use it to remove first arrivals before NMO, or stretch after it.

    >>> line = sw.synthetic.land_survey(20, velocity=3000)
    >>> muted = sw.ops.mute(line, times={0: 50, 1000: 600})
    """
    traces = _gathers.select_gathers(data, variable)
    require_offsets(traces.dataset, "A mute")
    if model.check_number("taper", taper) < 0:
        raise ParameterError(f"taper must be zero or more, not {taper!r}.")
    axis = traces.array[traces.dim].values.astype(np.float32)
    kernel = partial(_mute, _read_line(times, traces.end), axis, max(taper, 1e-3))
    result = _gathers.map_amplitude(traces, kernel, inputs=[_gathers.offsets(traces.dataset)])
    return result if model.GATHER in data.dims else result.squeeze(model.GATHER)


def _read_line(times: Mapping[float, float] | Sequence[Sequence[float]], end: float) -> np.ndarray:
    """The offsets in ascending order, and their times."""
    try:
        picks = times.items() if isinstance(times, Mapping) else times
        line = np.array(sorted(map(tuple, picks)), float)
    except (TypeError, ValueError):
        line = np.empty(0)
    if line.shape[1:] != (2,) or not np.isfinite(line).all():
        raise ParameterError(
            f"times must map offsets to ms, as {{0: 50, 900: 600}}, not {times!r}."
        )
    if line[0, 0] < 0 or not np.diff(line[:, 0]).all():
        raise ParameterError(
            "The mute's offsets must be different, and zero or more. It serves both sides."
        )
    if 0 < line[:, 1].max() < min(end / 100, model.MOST_SECONDS):
        raise ParameterError(
            f"The mute's times end at {line[:, 1].max():g}. Give them in ms, not seconds."
        )
    return line.T


def _mute(
    line: np.ndarray, axis: np.ndarray, taper: float, samples: np.ndarray, offset: np.ndarray
) -> np.ndarray:
    offsets, times = line
    distance = np.abs(np.nan_to_num(offset))
    top = np.interp(distance, offsets, times)
    if offsets.size > 1:
        slope = (times[-1] - times[-2]) / (offsets[-1] - offsets[-2])
        top += slope * np.maximum(distance - offsets[-1], 0)
    touched = np.searchsorted(axis, top.max() + taper)
    ramp = np.clip((axis[:touched] - top[:, None].astype(np.float32)) / taper, 0, 1)
    muted = samples.copy()
    muted[:, :touched] *= np.sin(np.float32(np.pi / 2) * ramp) ** 2
    return muted
