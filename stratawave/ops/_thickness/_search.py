"""The global search for reflectors: every pair on a grid, then refinement of the best few.

Adding one reflector at a time fails below tuning, where the best single reflector lies on
neither side of the bed. So reflectors always go in as pairs.
"""

from typing import NamedTuple

import numpy as np

from stratawave._core.jit import jit
from stratawave.ops._thickness._refine import Model, Scratch, dot, place, refine

#: Pairs of different spacing that are refined, unless far worse on the grid than the best.
_STARTS = 3
_CLOSE_SHARE = 0.85
_MOST_ROUNDS = 6


class Grid(NamedTuple):
    """Trial times, `density` to a sample: the wavelet at each phase, and its autocorrelation."""

    density: int
    wavelets: np.ndarray
    autocorrelation: np.ndarray
    taper: np.ndarray


class Trials(NamedTuple):
    """Every solution found for one window. `filled` holds how many there are."""

    times: np.ndarray
    explained: np.ndarray
    filled: np.ndarray


def most_trials(reflectors: int) -> int:
    """An upper bound on the solutions of one size."""
    return _STARTS * (reflectors + _MOST_ROUNDS * reflectors * (reflectors - 1) // 2)


@jit
def search(
    window: np.ndarray, count: int, model: Model, grid: Grid, scratch: Scratch, trials: Trials
) -> int:
    """Fill `trials` with solutions of `count` reflectors, and give the number of the best."""
    held = np.empty(count)
    trials.filled[0] = 0
    best = _add_pairs(window, held[:0], model, grid, scratch, trials)
    for size in range(3, count + 1):
        # Grow by splitting each reflector in turn.
        smaller = trials.times[best, : size - 1].copy()
        trials.filled[0] = 0
        for one in range(size - 1):
            kept = without(smaller, one, one, held)
            best = _add_pairs(window, kept, model, grid, scratch, trials)
        # Then place any two anew, for as long as that helps.
        for _ in range(_MOST_ROUNDS):
            current, before = trials.times[best, :size], trials.explained[best]
            for one in range(size):
                for other in range(one):
                    kept = without(current, one, other, held)
                    best = _add_pairs(window, kept, model, grid, scratch, trials)
            if trials.explained[best] - before <= 1e-3 * (1 - before) + 1e-9:
                break
    return best


@jit
def without(times: np.ndarray, one: int, other: int, out: np.ndarray) -> np.ndarray:
    """The start of `out`, filled with all of `times` but two (or one, named twice)."""
    count = 0
    for index in range(times.size):
        if index != one and index != other:
            out[count] = times[index]
            count += 1
    return out[:count]


@jit
def correlate(signal: np.ndarray, wavelet: np.ndarray, out: np.ndarray) -> None:
    """The inner product of `signal` with the wavelet centred on each of its samples."""
    reach = wavelet.size // 2
    out[:] = 0.0
    for tap in range(max(reach - signal.size + 1, 0), min(reach + signal.size, wavelet.size)):
        shift, weight = tap - reach, wavelet[tap]
        source, target = signal[max(shift, 0) :], out[max(-shift, 0) :]
        for index in range(signal.size - abs(shift)):
            target[index] += weight * source[index]


@jit
def _add_pairs(
    window: np.ndarray, held: np.ndarray, model: Model, grid: Grid, scratch: Scratch, trials: Trials
) -> int:
    """Add solutions made of the `held` reflectors and two more. Give the best trial so far."""
    gains, starts = _pair_gains(_project(window, held, model, grid), held, model, grid)
    size, highest = held.size + 2, 0.0
    for attempt in range(_STARTS):
        lag = 1
        for other in range(2, gains.size):
            if gains[other] > gains[lag]:
                lag = other
        if attempt and not gains[lag] > _CLOSE_SHARE * highest:
            break
        highest = max(highest, gains[lag])
        times = trials.times[trials.filled[0], :size]
        for index in range(held.size):
            times[index] = held[index]
        _insert(times, size - 2, starts[lag] / grid.density)
        _insert(times, size - 1, (starts[lag] + lag) / grid.density)
        trials.explained[trials.filled[0]] = refine(window, times, model, scratch)
        trials.filled[0] += 1
        near = int(model.period / 5 * grid.density)
        gains[max(lag - near, 0) : lag + near + 1] = -1.0
    best = 0
    for trial in range(1, trials.filled[0]):
        if trials.explained[trial] > trials.explained[best]:
            best = trial
    return best


@jit
def _insert(times: np.ndarray, count: int, time: float) -> None:
    """Put `time` in its place among the first `count` ascending `times`."""
    while count and times[count - 1] > time:
        times[count] = times[count - 1]
        count -= 1
    times[count] = time


@jit
def _project(window: np.ndarray, held: np.ndarray, model: Model, grid: Grid) -> np.ndarray:
    """Correlate the grid with an orthonormal basis of the `held` reflectors, then what they leave.

    The last is tapered, which favours the middle of the window over events cut by its ends.
    """
    basis = np.empty((held.size + 1, window.size))
    phased = np.empty(window.size)
    result = np.empty((held.size + 1, window.size * grid.density))
    for number in range(held.size + 1):
        row = basis[number]
        if number < held.size:
            place(model.table[0], held[number], row)
        else:
            for index in range(row.size):
                row[index] = window[index]
        for earlier in range(number):
            overlap = dot(basis, number, earlier, row.size)
            for index in range(row.size):
                row[index] -= overlap * basis[earlier, index]
        scale = 1 / np.sqrt(dot(basis, number, number, row.size) + 1e-12)
        for index in range(row.size):
            row[index] *= scale if number < held.size else grid.taper[index]
        for phase in range(grid.density):
            correlate(row, grid.wavelets[phase], phased)
            for index in range(row.size):
                result[number, index * grid.density + phase] = phased[index]
    return result


@jit
def _pair_gains(
    projections: np.ndarray, held: np.ndarray, model: Model, grid: Grid
) -> tuple[np.ndarray, np.ndarray]:
    """For each spacing on the grid: the most energy that a pair adds, and where it starts."""
    match, size, lags = projections[-1], projections.shape[1], grid.autocorrelation.size
    low, high = 0, size
    if held.size:
        low = max(int((held[0] - 2 * model.thickest) * grid.density), 0)
        high = min(int((held[-1] + 2 * model.thickest) * grid.density), size)
    # The energy of each trial wavelet outside the span of the held ones.
    own = np.ones(size)
    for number in range(held.size):
        for index in range(size):
            own[index] -= projections[number, index] ** 2
    gains, starts, shared = np.zeros(lags), np.zeros(lags, np.int64), np.empty(lags)
    for top in range(low, high - 1):
        reach = min(lags, high - top)
        for lag in range(reach):
            shared[lag] = grid.autocorrelation[lag]
        for number in range(held.size):
            below = projections[number, top:]
            for lag in range(reach):
                shared[lag] -= projections[number, top] * below[lag]
        upper, upper_own, lower, lower_own = match[top], own[top], match[top:], own[top:]
        for lag in range(reach):
            added = lower_own[lag] * upper * upper + lower[lag] * (
                upper_own * lower[lag] - 2 * shared[lag] * upper
            )
            gain = added / (abs(upper_own * lower_own[lag] - shared[lag] ** 2) + 1e-7)
            better = gain > gains[lag]
            starts[lag] = top if better else starts[lag]
            gains[lag] = gain if better else gains[lag]
    return gains, starts
