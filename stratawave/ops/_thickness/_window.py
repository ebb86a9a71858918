"""The analysis window: where it lies on each trace, and cutting it out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr

from stratawave import model
from stratawave._core.jit import jit
from stratawave.errors import InputError, ParameterError, option
from stratawave.ops._horizons import MapSource, match_horizon
from stratawave.ops._samples import largest_magnitude
from stratawave.ops._traces import Output, Traces

Span = Sequence[float]
#: Takes `(traces, length)` windows with a largest magnitude of 1, and gives one array per output.
WindowKernel = Callable[[np.ndarray], Sequence[np.ndarray]]

#: The window about a horizon when none is given.
_ABOUT_HORIZON = (-64.0, 64.0)
_FEWEST_SAMPLES = 8
#: Samples in one batch of windows: few enough for its spectra to stay in the processor's cache.
_BATCH_SAMPLES = 2**15


@dataclass(frozen=True)
class Window:
    """`length` samples of each trace, from the index `first`, which is NaN where unpicked."""

    traces: Traces
    first: xr.DataArray
    length: int

    def map(
        self,
        kernel: WindowKernel,
        outputs: Sequence[Output],
        *,
        times: Sequence[str] = (),
        amplitudes: Sequence[str] = (),
    ) -> xr.Dataset:
        """Apply `kernel` to each trace's window, lazily. Empty and unplaced windows give NaN.

        The outputs named in `times` count from the window's start, and those in `amplitudes`
        are relative to its largest sample. Both are put back on the data's scale.
        """
        traces = self.traces
        first = self.first.where((self.first >= 0) & (self.first + self.length <= traces.size))
        plans = [
            (tuple(axis.size for axis in item.axes), item.name in times, item.name in amplitudes)
            for item in outputs
        ]
        run = partial(_windows, kernel, self.length, plans, traces.start, traces.interval)
        return traces.windows(first, self.length).map(run, outputs, inputs=[first])


def place_window(traces: Traces, window: Span | None, horizon: MapSource | None) -> Window:
    """A fixed window is cropped to the data. One hung on a horizon must lie wholly inside."""
    extent = f"the data runs from {traces.start:g} to {traces.end:g} {traces.axis_units}"
    if window is None:
        window = (traces.start, traces.end) if horizon is None else _ABOUT_HORIZON
    start, end = model.check_span(window)
    fixed = traces.within(start, end)
    length = len(fixed) if horizon is None else traces.samples_in(end - start) + 1
    if not _FEWEST_SAMPLES <= length <= traces.size:
        raise ParameterError(
            f"The window from {start:g} to {end:g} holds {length} samples. It needs at least "
            f"{_FEWEST_SAMPLES} and must fit inside the data, but {extent}. Change "
            f"{option(window='START END')}, which is relative only if there is a horizon."
        )
    if horizon is None:
        return Window(traces, xr.DataArray(float(fixed.start)), length)

    picks = match_horizon(horizon, traces)
    # Halves go up, not to the even sample, which would depend on where the data was cropped.
    first = ((picks + (start - traces.start)) / traces.interval + 0.5) // 1
    if picks.chunks is None and not ((first >= 0) & (first + length <= traces.size)).any():
        raise InputError(
            f"No window lies inside the data: the horizon runs from {picks.min():g} to "
            f"{picks.max():g}, the window from {start:g} to {end:g} about it, and {extent}. "
            f"Check the horizon's sign and units, or change {option(window='START END')}."
        )
    return Window(traces, first, length)


def edge_taper(length: int, period: float) -> np.ndarray:
    """Weights that fade each end of a window over one period, or a fifth of it if that is less."""
    inward = np.minimum(np.arange(length), np.arange(length)[::-1]) + 0.5
    return np.sin(np.pi / 2 * np.minimum(inward / min(period, length / 5), 1)) ** 2


def _windows(
    kernel: WindowKernel,
    length: int,
    plans: Sequence[tuple[tuple[int, ...], bool, bool]],
    start: float,
    interval: float,
    samples: np.ndarray,
    first: np.ndarray,
) -> list[np.ndarray]:
    results = [np.full((len(samples), *shape), np.nan, np.float32) for shape, _, _ in plans]
    first = first.astype(np.float64)
    batch = max(_BATCH_SAMPLES // length, 16)
    for begin in range(0, len(samples), batch):
        rows = slice(begin, begin + batch)
        windows, usable, peaks = scale_windows(samples[rows])
        if not usable.size:
            continue
        usable += begin
        for result, values, (_, timed, scaled) in zip(results, kernel(windows), plans, strict=True):
            if timed:
                values = (values.T + start + first[usable] * interval).T
            if scaled:
                values = (values.T * peaks).T
            result[usable] = values.reshape(-1, *result.shape[1:])
    return results


def strongest_part(windows: np.ndarray, length: int, margin: int) -> np.ndarray:
    """The `length` samples of each window that hold most energy, not counting their margins."""
    starts = densest_stretches(windows, np.full(len(windows), length - 2 * margin))[0]
    starts = np.clip(starts - margin, 0, windows.shape[1] - length)
    return np.take_along_axis(windows, starts[:, None] + np.arange(length), axis=1)


@jit
def densest_stretches(windows: np.ndarray, lengths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each window has most energy within its own length, and what share of it that is."""
    starts, shares = np.empty(len(windows), np.int64), np.empty(len(windows))
    running = np.zeros(windows.shape[1] + 1)
    for row in range(len(windows)):
        total, most, start = 0.0, 0.0, 0
        for index in range(windows.shape[1]):
            total += windows[row, index] * windows[row, index]
            running[index + 1] = total
        ahead = running[lengths[row] :]
        for index in range(ahead.size):
            if ahead[index] - running[index] > most:
                most, start = ahead[index] - running[index], index
        starts[row], shares[row] = start, most / total
    return starts, shares


@jit
def scale_windows(samples: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The windows that hold signal, their rows, and their peaks.

    Each is divided by its peak, so that no square of a sample overflows or vanishes.
    """
    length = samples.shape[1]
    windows = np.empty((len(samples), length), np.float32)
    rows = np.empty(len(samples), np.int64)
    peaks = np.empty(len(samples), np.float32)
    count = 0
    for row in range(len(samples)):
        source, window = samples[row], windows[count]
        peak = largest_magnitude(source)
        if peak > 0:
            for index in range(length):
                window[index] = source[index] / peak
            rows[count], peaks[count] = row, peak
            count += 1
    return windows[:count], rows[:count], peaks[:count]
