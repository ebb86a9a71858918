"""The dip along each axis, in samples from one trace to the next.

A first dip comes from the structure tensor of adjacent traces (Bakker, 2002), as a phase angle, so
that it holds for steep layers. One step of plane-wave destruction (Fomel, 2002) then corrects it,
on traces two apart. That is because noise which migration has smeared sideways looks flat, and
pulls the dip of adjacent traces towards zero. A pair of traces that fits worse than the pairs
beside it, in either step, lies across a fault and gets less weight in the correction.
"""

import math

import numpy as np

from stratawave._core import engine
from stratawave._core.jit import helper, inline, jit
from stratawave.ops._structure import _loops
from stratawave.ops._structure._block import Block, flat, lines
from stratawave.ops._structure._loops import HALF, ONE, TINY, ZERO, Real, convolve, pool
from stratawave.ops._structure._scale import Scale

#: The weights, over traces, with which the first dip and the final one are averaged.
_FIRST, _FINAL = _loops.bell(1.2, 2), _loops.bell(2.0, 4)
#: Each dip's own window, and a trace more for each of the two steps' comparisons.
MARGIN = _FIRST.size // 2 + _FINAL.size // 2 + 2
#: Deviations of Gaussian windows along the trace, in periods: of the filter against noise above
#: the signal's band, of the misfits, and of the two dips.
_LOW_PASS, _MISFIT, _FIRST_LENGTH, _FINAL_LENGTH = 0.08, 0.4, 0.5, 0.7
#: A pair loses weight once its misfit is this many times its neighbours', in each step.
_FIRST_LIMIT, _FINAL_LIMIT = np.float32(1.5), np.float32(2)
#: The misfit of a shift by this share of a period is always allowed. It matters in clean data.
_ALLOWED = 0.014


def dips(
    factors: list[float], scale: Scale, place: engine.Place, values: np.ndarray, rough: bool = False
) -> list[np.ndarray]:
    """The dip along each axis, times its factor. A `rough` one is the first dip alone."""
    block, traces = Block(place), scale.prepared(values)
    _low_pass(traces, _loops.bell(_LOW_PASS * scale.period))
    cell, samples = scale.cell, traces.shape[1]
    # Each step leaves a numerator and a denominator, which are averaged apart.
    fields = np.empty((2, *block.shape, -(-samples // cell)), np.float32)
    above, below = map(flat, fields)
    weights, first, spare = np.empty_like(above), np.empty_like(above), np.empty_like(fields[0])
    # A three-point difference understates the slope of the dominant wave by sin(w) / w.
    angle = np.float32(2 * math.pi / scale.period)
    slope, allowed = np.sin(angle), np.float32((_ALLOWED * scale.period) ** 2)
    bell, fine, results = scale.bell(_MISFIT), _loops.fine_traces(3, samples), []
    for axis, factor in zip(block.axes, factors, strict=True):
        margins = [_FINAL.size // 2 + 2 * (own == axis) for own in (0, 1)]
        every = lines(block.numbers(*(own + _FIRST.size // 2 for own in margins)), axis)
        fields.fill(0)
        _first_step(traces, every, cell, bell, allowed, slope, above, below, weights)
        _loops.average(fields, _FIRST, scale.bell(_FIRST_LENGTH), spare)
        np.arctan2(above, below, out=first)
        first /= angle
        if rough:
            above[:], below[:] = first, 1
        else:
            inner, ratio = lines(block.numbers(*margins), axis), slope / angle
            _second_step(
                traces, inner, cell, bell, allowed, ratio, fine, first, weights, above, below
            )
            _loops.average(fields, _FINAL, scale.bell(_FINAL_LENGTH), spare)
        results.append(block.new(samples))
        _ratios(above, below, block.numbers().ravel(), cell, np.float32(factor), flat(results[-1]))
    return list(map(block.shaped, results))


@jit
def _low_pass(traces: np.ndarray, weights: np.ndarray) -> None:
    reach = weights.size // 2
    padded = np.empty(traces.shape[1] + 2 * reach, np.float32)
    smooth = np.empty_like(padded)
    for number in range(len(traces)):
        trace = traces[number]
        _loops.pad(trace, reach, padded)
        convolve(padded, weights, 1, smooth)
        inner = smooth[reach:]
        for sample in range(trace.size):
            trace[sample] = inner[sample] + ZERO * trace[sample]


@helper
def _compare(
    first: np.ndarray,
    second: np.ndarray,
    cell: int,
    bell: np.ndarray,
    work: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Sum, about each cell, the products of two traces' difference and their slope in time."""
    squares, products, slopes = work[0, 1:], work[1, 1:], work[2, 1:]
    first_at, second_at, first_next, second_next = first[1:], second[1:], first[2:], second[2:]
    for at in range(first_next.size):
        slope = np.float32(0.25) * ((first_next[at] + second_next[at]) - (first[at] + second[at]))
        step = first_at[at] - second_at[at]
        if math.isnan(slope + step):
            slope = step = ZERO
        squares[at], products[at], slopes[at] = step * step, step * slope, slope * slope
    pooled = work[4, : sums.shape[1]]
    for kind in range(3):
        pool(work[kind], cell, work[3], pooled)
        convolve(pooled, bell, 1, sums[kind])


@inline
def _share(usual: Real, misfit: Real) -> Real:
    """1 for a misfit up to the usual one, and less beyond it."""
    return usual / misfit if misfit > usual else ONE


@jit
def _first_step(
    traces: np.ndarray,
    every: np.ndarray,
    cell: int,
    bell: np.ndarray,
    allowed: Real,
    slope: Real,
    sines: np.ndarray,
    cosines: np.ndarray,
    weights: np.ndarray,
) -> None:
    """The sine and cosine of each trace's phase step, and the weight of its two pairs."""
    count, cells = every.shape[1], sines.shape[1]
    work = np.zeros((5, cells * cell), np.float32)
    # Pair k ends at trace k - 1. Those beyond the line's ends stay zero.
    sums = np.zeros((count + 3, 3, cells), np.float32)
    shares = np.ones((count + 3, cells), np.float32)
    for line in every:
        for place in range(1, count):
            _compare(
                traces[line[place - 1]], traces[line[place]], cell, bell, work, sums[place + 1]
            )
        for pair in range(2, count + 1):
            before, own, after, out = sums[pair - 1], sums[pair], sums[pair + 1], shares[pair]
            for at in range(cells):
                square, product = before[0, at] + after[0, at], before[1, at] + after[1, at]
                energy = before[2, at] + after[2, at]
                dip = product / (energy + TINY)
                misfit = own[0, at] - dip * (own[1, at] + own[1, at] - dip * own[2, at])
                usual = HALF * (_FIRST_LIMIT * (square - dip * product) + allowed * energy)
                share = _share(usual, misfit) if usual > 0 else ONE
                out[at] = share * share * share
        for place in range(count):
            before, after, trace = sums[place + 1], sums[place + 2], line[place]
            sine, cosine, weight = sines[trace], cosines[trace], weights[trace]
            for at in range(cells):
                sine[at] = (before[1, at] + after[1, at]) * (ONE / slope)
                cosine[at] = (before[2, at] + after[2, at]) * (ONE / (slope * slope)) - (
                    np.float32(0.25) * (before[0, at] + after[0, at])
                )
                weight[at] = shares[place + 1, at] * shares[place + 2, at]


@jit
def _second_step(
    traces: np.ndarray,
    inner: np.ndarray,
    cell: int,
    bell: np.ndarray,
    allowed: Real,
    understated: Real,
    fine: np.ndarray,
    first: np.ndarray,
    weights: np.ndarray,
    weighted: np.ndarray,
    totals: np.ndarray,
) -> None:
    """Each trace's corrected dip times its weight, and that weight."""
    count, cells, size = inner.shape[1], first.shape[1], traces.shape[1]
    work = np.zeros((5, cells * cell), np.float32)
    sums = np.zeros((count + 2, 3, cells), np.float32)
    padded, moved = np.empty(size + 2 * _loops.PAD, np.float32), np.empty((2, size), np.float32)
    shifts, ticks = np.empty(cells * cell, np.float32), np.empty(size, np.int32)
    for line in inner:
        for place in range(count):
            _loops.refine(traces[line[place]], padded, fine[place % 3])
            if place >= 2:
                # Both neighbours are moved onto the trace between them.
                _loops.unpool(first[line[place - 1]], cell, work[3], shifts)
                _loops.follow(fine[place % 3], shifts, ticks, moved[1])
                for sample in range(size):
                    shifts[sample] = -shifts[sample]
                _loops.follow(fine[(place - 2) % 3], shifts, ticks, moved[0])
                _compare(moved[0], moved[1], cell, bell, work, sums[place])
        for place in range(count):
            before, own, after, trace = (
                sums[place, 0],
                sums[place + 1],
                sums[place + 2, 0],
                line[place],
            )
            dip, weight, out, total = first[trace], weights[trace], weighted[trace], totals[trace]
            for at in range(cells):
                # A fault spoils the comparisons at two traces, so one of the neighbours is sound.
                low, high = min(before[at], after[at]), max(before[at], after[at])
                usual = _FINAL_LIMIT * (low if low > 0 else high) + allowed * own[2, at]
                share = _share(usual, own[0, at]) if high > 0 else ONE
                # The root keeps a strong reflection from lending its dip to weak ones near it.
                share *= share * weight[at] / np.sqrt(own[2, at] + TINY)
                # With no traces two apart, the first dip stands.
                total[at] = share * own[2, at] + TINY
                out[at] = total[at] * dip[at] + share * HALF * understated * own[1, at]


@jit
def _ratios(
    weighted: np.ndarray,
    totals: np.ndarray,
    numbers: np.ndarray,
    cell: int,
    factor: Real,
    out: np.ndarray,
) -> None:
    cells = totals.shape[1]
    ratio, full = np.empty(cells, np.float32), np.empty((2, cells * cell), np.float32)
    for place in range(numbers.size):
        above, below, own = weighted[numbers[place]], totals[numbers[place]], out[place]
        for at in range(cells):
            ratio[at] = factor * above[at] / below[at]
        _loops.unpool(ratio, cell, full[0], full[1])
        _loops.copy(full[1], own)
