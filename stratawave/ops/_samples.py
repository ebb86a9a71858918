"""Compiled loops over one trace's samples: interpolating, and finding its peaks and its mutes."""

import math
from typing import Any

import numpy as np

from stratawave._core.jit import inline, jit
from stratawave.ops._lanes import WIDTH, add_up, load

#: One vector holds all the weights of an interpolation.
TAPS = WIDTH
#: Taps that lie before the sample at or just ahead of the point to interpolate.
_LEAD = TAPS // 2 - 1
_PHASE_BITS = 10
_PHASES = 2**_PHASE_BITS


def _sinc_table() -> np.ndarray:
    """Kaiser-windowed sinc weights for each fraction of a sample, good to 80% of Nyquist."""
    distance = np.arange(TAPS) - _LEAD - np.arange(_PHASES)[:, None] / _PHASES
    weights = np.sinc(distance) * np.i0(5.5 * np.sqrt(1 - (2 * distance / TAPS) ** 2))
    weights[0] = distance[0] == 0
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)


_SINC = _sinc_table()


@inline
def _locate(position: float) -> tuple[int, int]:
    """The first tap's sample and the row of weights for a point between samples."""
    ticks = math.floor(position * _PHASES + 0.5)
    return (ticks >> _PHASE_BITS) - _LEAD, ticks & (_PHASES - 1)


@jit
def excerpt(trace: np.ndarray, first: int, out: np.ndarray) -> None:
    """Fill `out` with the samples from `first` on, and with zeros beyond the trace's ends."""
    out[:] = 0
    source, target = trace[max(first, 0) :], out[max(-first, 0) :]
    for sample in range(min(source.size, target.size)):
        target[sample] = source[sample]


@jit
def read_from(trace: np.ndarray, position: float, out: np.ndarray) -> None:
    """Fill `out` with the trace from the fractional sample `position` on."""
    first, phase = _locate(position)
    padded = np.empty(out.size + TAPS, np.float32)
    excerpt(trace, first, padded)
    weights = _SINC[phase]
    for sample in range(out.size):
        total = np.float32(0)
        for tap in range(TAPS):
            total += weights[tap] * padded[sample + tap]
        out[sample] = total


@jit
def read_at(trace: np.ndarray, positions: np.ndarray, out: np.ndarray) -> None:
    """Fill `out` with the trace at fractional `positions`; zero at NaN and in the mutes."""
    start, stop = unmuted(trace)
    padded = np.empty(trace.size + 2 * TAPS, np.float32)
    excerpt(trace, -TAPS, padded)
    for sample in range(out.size):
        total = np.float32(0)
        if start - 0.5 <= positions[sample] < stop - 0.5:
            first, phase = _locate(positions[sample])
            total = add_up(load(_SINC, phase * TAPS) * load(padded, first + TAPS))
        out[sample] = total


@jit
def is_silent(trace: np.ndarray) -> bool:
    """Whether the trace is all zeros, as padding is."""
    heard = int(trace[trace.size // 2] != 0)
    if not heard:
        for sample in range(trace.size):
            heard |= trace[sample] != 0
    return not heard


@jit
def unmuted(trace: np.ndarray) -> tuple[int, int]:
    """The range of samples between the top and the bottom mute."""
    return _mute_length(trace), trace.size - _mute_length(trace[::-1])


@jit
def _mute_length(trace: np.ndarray) -> int:
    """The leading zeros, if a recording follows them. Those before a lone spike are signal."""
    zeros = 0
    while zeros < trace.size and trace[zeros] == 0:
        zeros += 1
    recorded = 0
    for value in trace[zeros : zeros + TAPS]:
        recorded += value != 0
    return zeros if recorded > TAPS // 2 else 0


@jit
def mark_live(trace: np.ndarray, out: np.ndarray) -> None:
    """Set `out` to 0 where the trace is muted and to 1 elsewhere. A lone zero is a crossing."""
    out[0], out[-1] = trace[0] != 0, trace[-1] != 0
    for sample in range(trace.size - 2):
        crossing = (trace[sample] != 0) & (trace[sample + 2] != 0)
        out[sample + 1] = (trace[sample + 1] != 0) | crossing


@inline
def value_at(trace: np.ndarray, position: float) -> Any:
    """The trace at a fractional sample that has at least `TAPS // 2` samples on either side."""
    first, phase = _locate(position)
    weights, near = _SINC[phase], trace[first:]
    total = np.float32(0)
    for tap in range(TAPS):
        total += weights[tap] * near[tap]
    return total


@inline
def value_in(traces: np.ndarray, start: int, position: float) -> Any:
    """`value_at`, but quicker, for the trace that begins at `start` in contiguous float32 ones."""
    first, phase = _locate(position)
    return add_up(load(_SINC, phase * TAPS) * load(traces, start + first))


@inline
def largest_magnitude(trace: np.ndarray) -> np.float32:
    """Of a contiguous float32 trace."""
    # Magnitudes sort like their bits, and only an integer maximum vectorises.
    bits, largest = trace.view(np.int32), np.int32(0)
    for sample in range(len(trace)):
        size = np.int32(bits[sample] & 0x7FFFFFFF)
        largest = size if size > largest else largest
    return np.int32(largest).view(np.float32)


@jit
def vertex(before: float, at: float, after: float, limit: float = 0.5) -> float:
    """Where the parabola through three neighbours turns, within `limit` steps of the middle one."""
    curvature = before - 2 * at + after
    return min(max((before - after) / (2 * curvature), -limit), limit) if curvature else 0.0
