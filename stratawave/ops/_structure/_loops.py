"""Compiled loops over one trace, which all the structural kernels share.

A trace is NaN wherever it has nothing to say: where it is dead, missing or muted. Whatever is made
from such a sample is NaN too, and counts for nothing. All loops but one in `follow` vectorise.
Rows of samples are taken by their index, since numba forgets that they are contiguous otherwise.
"""

import math
from typing import Any

import numpy as np

from stratawave._core.jit import helper, inline, jit

#: Traces are resampled this many times as finely, and then interpolated linearly.
FINE = 4
#: The samples on each side that a filter along the trace may look at.
PAD = 4
#: Numbers are float32 throughout, since one Python float would turn a whole loop to float64.
Real = Any
ZERO, HALF, ONE = np.float32(0), np.float32(0.5), np.float32(1)
#: Keeps a sum of squares from being zero. Amplitudes have been brought near 1.
TINY = np.float32(1e-20)
#: Amplitudes below this are rounding error. Their squares would be denormal, which is slow.
_SILENT = np.float32(1e-8)

_DISTANCES = np.arange(1 - PAD, PAD + 1) - np.arange(1, FINE)[:, None] / FINE
_SINC = np.sinc(_DISTANCES) * np.i0(5 * np.sqrt(1 - (_DISTANCES / PAD) ** 2))
_SINC = (_SINC / _SINC.sum(axis=1, keepdims=True)).astype(np.float32)


def bell(deviation: float, reach: int | None = None) -> np.ndarray:
    """Gaussian weights that sum to 1."""
    reach = math.ceil(2 * deviation) if reach is None else reach
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / deviation) ** 2)
    return (weights / weights.sum()).astype(np.float32)


@inline
def known(value: Real) -> Real:
    """The value, or 0 for NaN."""
    return ZERO if math.isnan(value) else value


@jit
def prepare(values: np.ndarray, gain: Real, longest: int, out: np.ndarray) -> None:
    """Scale traces, with NaN for their mutes: zeros at either end, or in a run of `longest`."""
    for row in range(len(values)):
        trace, own, zeros = values[row], out[row], 0
        for sample in range(own.size):
            value = gain * trace[sample]
            own[sample] = ZERO if abs(value) < _SILENT else value
            zeros += own[sample] == 0
        start = 0
        for sample in range(own.size + 1 if zeros else 0):
            if sample == own.size or own[sample] != 0:
                if sample > start and (
                    start == 0 or sample == own.size or sample - start >= longest
                ):
                    own[start:sample] = np.nan
                start = sample + 1


@helper
def pad(trace: np.ndarray, reach: int, padded: np.ndarray) -> None:
    """Copy a trace, with zeros for NaN, between `reach` more of its end values."""
    inner = padded[reach:]
    for sample in range(trace.size):
        inner[sample] = known(trace[sample])
    for sample in range(reach):
        padded[sample], inner[trace.size + sample] = inner[0], inner[trace.size - 1]


@helper
def refine(trace: np.ndarray, padded: np.ndarray, fine: np.ndarray) -> None:
    """Resample a trace into `fine`, whose first and last `FINE` values are left NaN."""
    pad(trace, PAD, padded)
    near, out = padded[1:], fine[FINE:]
    after = trace[1:]
    for sample in range(after.size):
        first = second = third = ZERO * (trace[sample] + after[sample])
        for tap in range(2 * PAD):
            first += _SINC[0, tap] * near[sample + tap]
            second += _SINC[1, tap] * near[sample + tap]
            third += _SINC[2, tap] * near[sample + tap]
        out[FINE * sample], out[FINE * sample + 1] = trace[sample], first
        out[FINE * sample + 2], out[FINE * sample + 3] = second, third
    out[FINE * after.size] = out[FINE * after.size + 1] = trace[after.size]


def fine_traces(count: int, samples: int) -> np.ndarray:
    """Room for so many results of `refine`."""
    return np.full((count, FINE * (samples + 2)), np.nan, np.float32)


@helper
def follow(fine: np.ndarray, shifts: np.ndarray, ticks: np.ndarray, out: np.ndarray) -> None:
    """Fill `out` with a refined trace, each sample read `shifts` samples later."""
    last = np.float32(fine.size - 2)
    for sample in range(out.size):
        # Whole samples are kept apart from the shift, which would lose its last bits among them.
        shift = np.float32(FINE) * shifts[sample]
        whole = np.floor(shift)
        place = whole + np.float32(np.int32(FINE * sample + FINE))
        place = place if place > 0 else ZERO
        ticks[sample] = np.int32(place if place < last else last)
        out[sample] = shift - whole
    after = fine[1:]
    for sample in range(out.size):
        tick = np.uint32(ticks[sample])
        out[sample] = fine[tick] + out[sample] * (after[tick] - fine[tick])


@helper
def pool(values: np.ndarray, cell: int, spare: np.ndarray, out: np.ndarray) -> None:
    """Sum each cell of `values`, which has zeros up to the end of its last cell, into `out`."""
    source, start = values, 0
    while cell > 1:
        cell //= 2
        target = out if cell == 1 else spare[start : start + cell * out.size]
        for place in range(target.size):
            target[place] = source[2 * place] + source[2 * place + 1]
        source, start = target, start + target.size


@helper
def unpool(values: np.ndarray, cell: int, spare: np.ndarray, out: np.ndarray) -> None:
    """Interpolate from the middle of each cell to all its samples, which `out` has room for."""
    source, start = values, 0
    while cell > 1:
        cell //= 2
        target = out if cell == 1 else spare[start : start + 2 * source.size]
        after, inner = source[1:], target[1:]
        for place in range(after.size):
            step = np.float32(0.25) * (after[place] - source[place])
            inner[2 * place], inner[2 * place + 1] = source[place] + step, after[place] - step
        target[0], target[2 * source.size - 1] = source[0], source[source.size - 1]
        source, start = target, start + target.size


@helper
def convolve(values: np.ndarray, weights: np.ndarray, stride: int, out: np.ndarray) -> None:
    """Weigh the values that lie `stride` apart, with zeros beyond the ends."""
    reach = weights.size // 2
    # In stretches that stay in the processor's nearest cache while each weight is added.
    for start in range(0, out.size, 2048):
        stop = min(start + 2048, out.size)
        out[start:stop] = 0
        for tap in range(weights.size):
            offset, weight = (tap - reach) * stride, weights[tap]
            first = min(max(start, -offset), stop)
            target = out[first : max(min(stop, out.size - offset), first)]
            source = values[max(first + offset, 0) :]
            for place in range(target.size):
                target[place] += weight * source[place]


@jit
def average(fields: np.ndarray, sideways: np.ndarray, down: np.ndarray, spare: np.ndarray) -> None:
    """Convolve each `(rows, columns, cells)` field in place, with zeros beyond its edges."""
    rows, columns, cells = spare.shape
    for number in range(len(fields)):
        field = fields[number]
        convolve(field.reshape(-1), sideways, columns * cells, spare.reshape(-1))
        for row in range(rows):
            convolve(spare[row].reshape(-1), sideways, cells, field[row].reshape(-1))
            for column in range(columns):
                convolve(field[row, column], down, 1, spare[row, column])
            copy(spare[row].reshape(-1), field[row].reshape(-1))


@helper
def copy(source: np.ndarray, target: np.ndarray) -> None:
    """`target[:] = source`, which numba does several times more slowly."""
    for place in range(target.size):
        target[place] = source[place]
