"""The peaks in a window of traces, and the waveform about each.

Troughs are found as the peaks of the negated data. Times are in samples of the window.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy

from stratawave._core.jit import inline, jit
from stratawave.ops._lanes import WIDTH, add_up, load
from stratawave.ops._samples import TAPS, value_in, vertex

#: A waveform has this many points on each side of its peak. The first few are the event itself.
_SIDE, _NEAR = 12, 4
#: In periods: a waveform's length on each side, and how far a pick may lie from its smoothed peak.
WIDE, _SNAP = 2.1, 1 / 16

#: The parts of a waveform that are compared: where each one's vector begins, and what counts of it.
EVENT, ABOVE, BELOW = range(3)
_STARTS = np.array([_SIDE - _NEAR, 0, 2 * _SIDE + 1 - WIDTH])
_POINTS = np.arange(WIDTH) + _STARTS[:, None] - _SIDE
_TAPERS = np.array([abs(_POINTS[0]) <= _NEAR, _POINTS[1] <= 0, _POINTS[2] >= 0], np.float32)


class Peaks(NamedTuple):
    """In the order of their traces, which are numbered row by row, and then of their times."""

    traces: np.ndarray
    #: In the smoothed data.
    times: np.ndarray
    waveforms: np.ndarray
    #: The time of the trace's own peak, and the trace's correlation with the smoothed one there.
    picks: np.ndarray
    correlations: np.ndarray


def low_pass(traces: np.ndarray, period: float) -> np.ndarray:
    """Damp the noise above the signal's band, which would lower every correlation."""
    return scipy.ndimage.gaussian_filter1d(traces, _SNAP * period, mode="nearest", truncate=3)


def find_peaks(raw: np.ndarray, smooth: np.ndarray, within: range, period: float) -> Peaks:
    """The peaks of `smooth` at these samples. Both are float32, with zeros for what is dead."""
    # A line has no way round a place where a weak peak sinks below zero.
    floor = -np.inf if len(raw) == 1 else 0
    room = math.ceil((WIDE + _SNAP) * period) + TAPS // 2 + 2
    raw, smooth = (
        np.pad(each.reshape(-1, each.shape[-1]), ((0, 0), (room, room))) for each in (raw, smooth)
    )
    before, at, after = (smooth[:, within.start + room + k :][:, : len(within)] for k in (-1, 0, 1))
    found = np.flatnonzero((at > before) & (at >= after) & (at > floor) & (at != 0))
    traces, samples = np.divmod(found, len(within))
    waveforms = np.empty((traces.size, 2 * _SIDE + 1), np.float32)
    times = samples + float(within.start)
    peaks = Peaks(traces, times, waveforms, np.empty_like(times), np.empty_like(times))
    _describe(smooth, raw, room, period, peaks)
    return peaks


@inline
def products(
    first: np.ndarray, peak: int, second: np.ndarray, other: int, part: int
) -> tuple[float, float, float]:
    """Over one part of two waveforms: the sum of their products, and of the squares of each."""
    one = load(first, peak * (2 * _SIDE + 1) + _STARTS[part])
    two = load(second, other * (2 * _SIDE + 1) + _STARTS[part])
    taper = load(_TAPERS, part * WIDTH)
    return add_up(one * taper * two), add_up(one * taper * one), add_up(two * taper * two)


@inline
def correlation(sums: tuple[float, float, float]) -> float:
    return sums[0] / math.sqrt(float(sums[1]) * sums[2] + 1e-300)


@jit
def _describe(smooth: np.ndarray, raw: np.ndarray, room: int, period: float, peaks: Peaks) -> None:
    own, step, snap = np.zeros(2 * _SIDE + 1, np.float32), WIDE * period / _SIDE, _SNAP * period
    waveforms = peaks.waveforms
    for peak, trace in enumerate(peaks.traces):
        start, at = trace * raw.shape[1] + room, room + int(peaks.times[peak])
        time = at - room + vertex(smooth[trace, at - 1], smooth[trace, at], smooth[trace, at + 1])
        for point in range(2 * _SIDE + 1):
            waveforms[peak, point] = value_in(smooth, start, time + step * (point - _SIDE))
        for point in range(_SIDE - _NEAR, _SIDE + _NEAR + 1):
            own[point] = value_in(raw, start, time + step * (point - _SIDE))
        before, after = value_in(raw, start, time - snap), value_in(raw, start, time + snap)
        is_bent = before - 2 * own[_SIDE] + after < 0
        shift = vertex(before, own[_SIDE], after, 1.0) if is_bent else np.sign(after - before)
        peaks.times[peak], peaks.picks[peak] = time, time + snap * shift
        peaks.correlations[peak] = correlation(products(own, 0, waveforms, peak, EVENT))
