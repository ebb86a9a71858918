"""The compiled loop that grows a horizon over one tile of traces, best match first.

A step goes from a picked trace to a neighbour. It carries a pilot: the running mean of the traces
along the path that led there, aligned on their picks. Times are in samples.
"""

import heapq
import math
from typing import NamedTuple

import numpy as np
import scipy

from stratawave._core.jit import jit
from stratawave.ops._samples import TAPS, value_at, vertex

#: The numbers that describe a step. The trace to enter, and the direction in which it was reached:
ROW, COLUMN, DOWN, ACROSS = range(4)
#: The last pick, 1 for a peak or -1 for a trough, the picks so far, and the traces just skipped:
TIME, SIGN, COUNT, SKIPPED = range(4, 8)
#: The running mean of the match over the whole pilot, then the pilot itself:
USUAL, PILOT = 8, 9

#: What became of a step that left the loop: it needs other samples, or must await better ones.
ELSEWHERE, DOUBTFUL = range(2)

#: The share of the pilot that each new trace replaces.
_MEMORY = 0.1
#: At a fault, the event may well meet another that looks the same, but the layers around it do
#: not. So the match of the whole pilot may not fall below this share of its running mean.
_FAULT = 0.72
#: Steps that keep less than this share wait until the rest of the survey has been tracked.
SURE = 0.9
#: Dead traces in a row that a step may cross, and live ones that do not match on a 2-D line.
_MOST_DEAD, _MOST_POOR = 5, 1


class Lengths(NamedTuple):
    """The lengths of the search, in samples on either side."""

    #: Of the pilot, and of its middle part, which is the event itself.
    wide: int
    near: int
    #: The largest shift between neighbours, and from the best shift to the extreme.
    lag: float
    snap: float
    #: All that a step needs of a trace, about the last pick.
    reach: int

    @classmethod
    def for_period(cls, period: float) -> "Lengths":
        """The lengths that suit data with this dominant period, in samples."""
        wide, lag, snap = round(2.5 * period), period / 4, period / 16
        reach = wide + math.ceil(lag + snap) + TAPS // 2 + 2
        return cls(wide, max(round(0.75 * period), 2), lag, snap, reach)


def smooth(slab: np.ndarray, lengths: Lengths) -> np.ndarray:
    """Damp the noise above the signal's band, which would lower every correlation."""
    return scipy.ndimage.gaussian_filter1d(slab, lengths.snap, mode="nearest", truncate=3)


@jit
def _likeness(trace: np.ndarray, pilot: np.ndarray) -> float:
    both = own = other = 0.0
    for sample in range(pilot.size):
        both += trace[sample] * pilot[sample]
        own += trace[sample] * trace[sample]
        other += pilot[sample] * pilot[sample]
    return both / math.sqrt(own * other) if own * other > 0 else 0.0


@jit
def read_about(trace: np.ndarray, time: float, out: np.ndarray) -> None:
    """Fill `out` with the trace, centred on `time`."""
    for sample in range(out.size):
        out[sample] = value_at(trace, time + (sample - out.size // 2))


@jit
def snap(trace: np.ndarray, time: float, sign: float, reach: float) -> float:
    """The time within `reach` of `time` at which `sign * trace` is largest."""
    before = sign * value_at(trace, time - reach)
    at, after = sign * value_at(trace, time), sign * value_at(trace, time + reach)
    if before - 2 * at + after < 0:
        return time + reach * vertex(before, at, after, 1.0)
    return time + (reach if after > before else -reach if before > after else 0.0)


@jit
def _best_time(
    trace: np.ndarray, time: float, event: np.ndarray, lag: float, scratch: np.ndarray
) -> float:
    """Where `trace` is most like `event`, within `lag` of `time`; NaN if it is so beyond that."""
    most = math.ceil(lag)
    read_about(trace, time, scratch[: event.size + 2 * most + 2])
    best, place, before, at, after = -2.0, 0.0, 0.0, 0.0, 0.0
    for shift in range(2 * most + 3):
        before, at, after = at, after, _likeness(scratch[shift:], event)
        if shift >= 2 and at >= max(before, after, best):
            offset = shift - most - 2 + vertex(before, at, after)
            if abs(offset) <= lag:
                best, place = at, offset
    return time + place if best > -2 else np.nan


@jit
def _judge(
    trace: np.ndarray, time: float, step: np.ndarray, lengths: Lengths, scratch: np.ndarray
) -> tuple[float, float, float]:
    """The pick that a step leads to, with the correlation of the event and of the whole pilot."""
    pilot = step[PILOT:]
    event = pilot[lengths.wide - lengths.near : lengths.wide + lengths.near + 1]
    time = _best_time(trace, time, event, lengths.lag, scratch)
    if math.isnan(time):
        return np.nan, 0.0, 0.0
    read_about(trace, time, scratch[: pilot.size])
    near = _likeness(scratch[lengths.wide - lengths.near :], event)
    return snap(trace, time, step[SIGN], lengths.snap), near, _likeness(scratch, pilot)


@jit
def _learn(
    step: np.ndarray, trace: np.ndarray, time: float, wide: float, scratch: np.ndarray
) -> None:
    """Add a picked trace to the step's pilot. Each trace counts alike, however strong it is."""
    pilot, aligned = step[PILOT:], scratch[: step.size - PILOT]
    read_about(trace, time, aligned)
    step[COUNT] += 1
    share = max(1 / step[COUNT], _MEMORY)
    scale = share / math.sqrt(np.sum(aligned * aligned))
    for sample in range(pilot.size):
        pilot[sample] = (1 - share) * pilot[sample] + scale * aligned[sample]
    step[USUAL] += max(1 / (step[COUNT] - 1), _MEMORY) * (wide - step[USUAL])


@jit
def onward(step: np.ndarray, down: int, across: int, skipped: float) -> np.ndarray:
    """The step from this one's trace into a neighbour."""
    following = step.copy()
    following[ROW] += down
    following[COLUMN] += across
    following[DOWN], following[ACROSS], following[SKIPPED] = down, across, skipped
    return following


@jit
def grow(
    slab: np.ndarray,
    corner: tuple[int, int, int],
    steps: np.ndarray,
    lengths: Lengths,
    least: float,
    wait_below: float,
    horizon: np.ndarray,
    correlation: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Take `steps`, and all that follow from them within the slab, and fill in the two maps.

    `slab` is `(rows, columns, samples)` from the position `corner`, with zeros for dead traces.
    A pick needs a correlation of `least`. Gives the steps that are left over, and why each is.
    """
    scratch = np.empty(steps.shape[1] + 4 * math.ceil(lengths.lag))
    most_poor = _MOST_POOR if min(horizon.shape) == 1 else 0
    fresh = [steps[number].copy() for number in range(len(steps))]
    left, reasons, judged = fresh[:0], [0][:0], fresh[:0]
    # Ordered by quality, then by arrival, so that equal matches fall the same way in every run.
    queue = [(0.0, 0, 0.0, 0.0, 0.0, 0.0)][:0]
    while fresh or queue:
        while fresh:
            step = fresh.pop()
            row, column = int(step[ROW]), int(step[COLUMN])
            on_map = 0 <= row < horizon.shape[0] and 0 <= column < horizon.shape[1]
            if not on_map or math.isfinite(horizon[row, column]):
                continue
            row, column, time = row - corner[0], column - corner[1], step[TIME] - corner[2]
            on_tile = 0 <= row < slab.shape[0] and 0 <= column < slab.shape[1]
            if not (on_tile and lengths.reach <= time < slab.shape[2] - lengths.reach):
                left.append(step)
                reasons.append(ELSEWHERE)
                continue
            trace = slab[row, column]
            pick, near, wide = _judge(trace, time, step, lengths, scratch)
            kept = wide / step[USUAL] if step[USUAL] > 0 else 1.0
            if near >= least and kept >= _FAULT:
                heapq.heappush(queue, (-near - wide, len(judged), pick, near, wide, kept))
                judged.append(step)
                continue
            is_dead = not trace[int(time) - lengths.near : int(time) + lengths.near + 1].any()
            if step[SKIPPED] < (_MOST_DEAD if is_dead else most_poor):
                fresh.append(onward(step, int(step[DOWN]), int(step[ACROSS]), step[SKIPPED] + 1))
        if not queue:
            break
        _, arrival, pick, near, wide, kept = heapq.heappop(queue)
        step = judged[arrival]
        row, column = int(step[ROW]), int(step[COLUMN])
        if math.isfinite(horizon[row, column]):
            continue
        if kept < wait_below:
            left.append(step)
            reasons.append(DOUBTFUL)
            continue
        horizon[row, column], correlation[row, column] = pick + corner[2], near
        _learn(step, slab[row - corner[0], column - corner[1]], pick, wide, scratch)
        step[TIME] = pick + corner[2]
        for down, across in ((0, 1), (0, -1), (1, 0), (-1, 0)):
            fresh.append(onward(step, down, across, 0.0))

    remaining = np.empty((len(left), steps.shape[1]))
    for number, step in enumerate(left):
        remaining[number] = step
    return remaining, np.array(reasons, np.int64)
