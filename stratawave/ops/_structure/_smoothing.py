"""The mean along the layers, which stops at faults (Fehmers and Hoecker, 2003).

Each trace takes in its neighbours along one axis, moved onto it along the dip, and then along the
other. A neighbour counts less once it differs from the trace by more than noise does, and no trace
behind it counts more. The noise is measured on the spot, as the harmonic mean of the misfits
between adjacent traces. A fault or a channel's bank hardly raises that mean.
"""

import math

import numpy as np

from stratawave._core import engine
from stratawave._core.jit import helper, jit
from stratawave.ops._structure import _dip, _loops
from stratawave.ops._structure._block import Block, flat, lines
from stratawave.ops._structure._loops import HALF, ONE, TINY, ZERO, Real, known
from stratawave.ops._structure._scale import Scale

#: Deviations of Gaussian windows along the trace, in periods: of a misfit, and of the noise.
_MISFIT, _NOISE = 0.4, 0.55
#: A neighbour's weight falls from 1 to 0 between these multiples of the noise's own misfit.
_LIMITS = np.float32(1.9), np.float32(3.45)
_NAN_BITS = np.float32(np.nan).view(np.int32)


def smooth(
    radius: int,
    factors: list[float],
    scale: Scale,
    place: engine.Place,
    values: np.ndarray,
    *dips: np.ndarray,
) -> list[np.ndarray]:
    """The smoothed core. `dips` times `factors` are in samples from one trace to the next."""
    block, traces = Block(place), scale.prepared(values)
    fine = _loops.fine_traces(2 * radius + 1, traces.shape[1])
    bells = scale.bell(_MISFIT), scale.bell(_NOISE)
    for axis, factor, dip in zip(block.axes, factors, dips, strict=True):
        # The first pass also serves the margin of the second.
        margins = (radius * (axis == 0), radius)
        core, wide = block.core()[axis], block.core(*margins)[axis]
        span = core.start - wide.start, core.stop - wide.start
        along = lines(block.numbers(*margins), axis)
        _smooth_lines(
            traces, flat(dip), np.float32(factor), along, *span, scale.cell, *bells, _LIMITS, fine
        )
    result = block.new(traces.shape[1])
    _restore(
        traces, flat(values), block.numbers().ravel(), np.float32(1 / scale.gain), flat(result)
    )
    return [block.shaped(result)]


def smooth_line(scale: Scale, values: np.ndarray, radius: int) -> tuple[np.ndarray, np.ndarray]:
    """All of a `(traces, samples)` line smoothed along a rough dip, and that dip in samples."""
    place = engine.Place((range(len(values)),), (range(len(values)),))
    (dip,) = _dip.dips([1.0], scale, place, values, rough=True)
    return smooth(radius, [1.0], scale, place, values, dip)[0], dip


@helper
def _geometric_mean_about(values: np.ndarray, bell: np.ndarray, work: np.ndarray) -> None:
    """In place. Unlike other means, it follows a strength that grows or fades with time."""
    # The bits of a positive float are its logarithm to within 6%, and that vectorises.
    size = values.size
    bits, logs, counts, sums = values.view(np.int32), work[0, :size], work[1, :size], work[2, :size]
    for at in range(size):
        counts[at] = ZERO if math.isnan(values[at]) else ONE
        logs[at] = counts[at] * np.float32(bits[at])
    _loops.convolve(logs, bell, 1, sums)
    _loops.convolve(counts, bell, 1, logs)
    for at in range(size):
        bits[at] = np.int32(sums[at] / logs[at]) if logs[at] > 0 else _NAN_BITS


@helper
def _misfit(
    trace: np.ndarray,
    moved: np.ndarray,
    cell: int,
    bell: np.ndarray,
    work: np.ndarray,
    out: np.ndarray,
) -> None:
    """The mean square of the difference about each cell; NaN where nothing can be compared."""
    squares, counts, sums, weights = work[3], work[5], work[1, : out.size], work[2, : out.size]
    for sample in range(trace.size):
        square = (moved[sample] - trace[sample]) * (moved[sample] - trace[sample])
        squares[sample], counts[sample] = known(square), ZERO if math.isnan(square) else ONE
    _loops.pool(squares, cell, work[0], sums)
    _loops.convolve(sums, bell, 1, out)
    _loops.pool(counts, cell, work[0], sums)
    _loops.convolve(sums, bell, 1, weights)
    for at in range(out.size):
        out[at] /= weights[at]


@helper
def _advance(dips: np.ndarray, factor: Real, last: np.ndarray, shifts: np.ndarray) -> None:
    """Follow the layers to a trace with these dips. Across a dead one, they keep the last."""
    for sample in range(shifts.size):
        dip = last[sample] if math.isnan(dips[sample]) else dips[sample]
        shifts[sample] += HALF * factor * (last[sample] + dip)
        last[sample] = dip


@helper
def _start(dips: np.ndarray, last: np.ndarray, shifts: np.ndarray) -> None:
    for sample in range(shifts.size):
        last[sample], shifts[sample] = known(dips[sample]), ZERO


@jit
def _smooth_lines(
    traces: np.ndarray,
    dips: np.ndarray,
    factor: Real,
    along: np.ndarray,
    start: int,
    stop: int,
    cell: int,
    near: np.ndarray,
    far: np.ndarray,
    limits: tuple[Real, Real],
    fine: np.ndarray,
) -> None:
    """Smooth the places from `start` to `stop` of each line, in place. `fine` is a ring."""
    ring, count, size = len(fine), along.shape[1], traces.shape[1]
    (full, none), radius, cells = limits, ring // 2, -(-size // cell)
    work = np.zeros((6, cells * cell), np.float32)
    # Row k is for the pair that ends at place k.
    adjacent = np.empty((count, cells), np.float32)
    coarse, own = np.empty((3, cells), np.float32), np.empty((5, size), np.float32)
    noise, misfit, trust = coarse[0], coarse[1], coarse[2]
    last, shifts, moved, total, weight = own[0], own[1], own[2], own[3], own[4]
    padded, ticks = np.empty(size + 2 * _loops.PAD, np.float32), np.empty(size, np.int32)
    for line in along:
        ready = 0
        for place in range(start, stop):
            while ready < min(place + radius + 1, count):
                _loops.refine(traces[line[ready]], padded, fine[ready % ring])
                if ready:
                    _start(dips[line[ready]], last, shifts)
                    _advance(dips[line[ready - 1]], -factor, last, shifts)
                    _loops.follow(fine[(ready - 1) % ring], shifts, ticks, moved)
                    _misfit(traces[line[ready]], moved, cell, near, work, adjacent[ready])
                ready += 1
            _inverse_noise(adjacent[max(place - radius + 1, 1) : ready], misfit, noise)
            _geometric_mean_about(noise, far, work)
            trace = traces[line[place]]
            for sample in range(size):
                total[sample], weight[sample] = trace[sample], ONE
            for way in (-1, 1):
                _start(dips[line[place]], last, shifts)
                trust[:] = 1
                for other in range(
                    place + way, min(max(place + way * (radius + 1), -1), count), way
                ):
                    _advance(dips[line[other]], np.float32(way) * factor, last, shifts)
                    _loops.follow(fine[other % ring], shifts, ticks, moved)
                    _misfit(trace, moved, cell, near, work, misfit)
                    for at in range(cells):
                        share = (none - misfit[at] * noise[at]) * (ONE / (none - full))
                        share = ZERO if share < 0 else share
                        trust[at] = share if share < trust[at] else trust[at]
                        # What cannot be compared gets no weight, but does not bar the way.
                        misfit[at] = ZERO if math.isnan(share) else trust[at]
                    _loops.unpool(misfit, cell, work[0], work[4])
                    _add(moved, work[4], total, weight)
            for sample in range(size):
                trace[sample] = total[sample] / weight[sample]


@helper
def _inverse_noise(misfits: np.ndarray, counts: np.ndarray, out: np.ndarray) -> None:
    """One over the harmonic mean of these pairs' misfits."""
    out[:], counts[:] = 0, 0
    for pair in range(len(misfits)):
        misfit = misfits[pair]
        for at in range(out.size):
            out[at] += known(ONE / (misfit[at] + TINY))
            counts[at] += ZERO if math.isnan(misfit[at]) else ONE
    for at in range(out.size):
        out[at] /= counts[at]


@helper
def _add(moved: np.ndarray, trust: np.ndarray, total: np.ndarray, weight: np.ndarray) -> None:
    for sample in range(moved.size):
        total[sample] += trust[sample] * known(moved[sample])
        weight[sample] += ZERO if math.isnan(moved[sample]) else trust[sample]


@jit
def _restore(
    traces: np.ndarray, values: np.ndarray, numbers: np.ndarray, gain: Real, out: np.ndarray
) -> None:
    """The smoothed traces on the data's own scale, with their mutes as they were."""
    for place in range(numbers.size):
        smoothed, given, own = traces[numbers[place]], values[numbers[place]], out[place]
        for sample in range(own.size):
            own[sample] = given[sample] if math.isnan(smoothed[sample]) else gain * smoothed[sample]
