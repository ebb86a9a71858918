"""Measuring each trace's delay against the other traces of its gather. Times are in samples."""

import math
from typing import NamedTuple

import numpy as np

from stratawave._core.jit import inline, jit
from stratawave.ops._lanes import WIDTH, add_up, load, splat
from stratawave.ops._samples import excerpt, is_silent, read_from

#: Lags are taken four at a time, so up to this many beyond the last are read.
_SPARE_LAGS = 3


class Window(NamedTuple):
    """The samples that are correlated."""

    first: int
    size: int

    def taper(self) -> np.ndarray:
        """Weights that ease in and out, so that an event on the edge does not pull the peak."""
        from_edge = np.minimum(np.arange(self.size), np.arange(self.size)[::-1]) + 1
        ramp = np.minimum(from_edge / min(self.size / 10 + 1, 16), 1)
        return (np.sin(np.pi / 2 * ramp) ** 2).astype(np.float32)


class Picks(NamedTuple):
    """`(gathers, traces)` delays and correlation coefficients, and each gather's aligned stack.

    The correlation is zero where there was nothing to correlate.
    """

    delay: np.ndarray
    correlation: np.ndarray
    pilot: np.ndarray


def pick_delays(
    samples: np.ndarray,
    window: Window,
    *,
    start: np.ndarray,
    centre: np.ndarray,
    reach: float,
    sweeps: int,
) -> Picks:
    """Align each gather, from the delays `start`, searching within `reach` of `centre`."""
    picks = Picks(
        np.array(start, dtype=float, order="C"),
        np.zeros(start.shape),
        np.zeros((len(samples), window.size), np.float32),
    )
    centre = np.array(centre, dtype=float, order="C")
    _align(samples, window.first, window.taper(), centre, float(reach), sweeps, *picks)
    return picks


def stack_energy(samples: np.ndarray, window: Window, delay: np.ndarray) -> np.ndarray:
    """The energy of each gather's stack, once its traces are balanced and moved up by `delay`."""
    stacks = pick_delays(samples, window, start=delay, centre=delay, reach=0, sweeps=0).pilot
    return np.sum(stacks**2, axis=1, dtype=float)


def split_window(samples: np.ndarray, window: Window, margin: int) -> np.ndarray:
    """Two sets of gathers, half the window long with a `margin` at each end, that share no noise.

    They are the sum and the difference of the window's halves, each scaled to the same energy.
    Unlike the halves themselves, both hold every reflection, even if there is only one.
    """
    half = window.size // 2
    out = np.empty((2, *samples.shape[:2], half + 2 * margin), np.float32)
    _split_window(samples, window.first - margin, half, out)
    return out


@jit
def _split_window(samples: np.ndarray, first: int, half: int, out: np.ndarray) -> None:
    for gather in range(samples.shape[0]):
        for row in range(samples.shape[1]):
            early, late = out[0, gather, row], out[1, gather, row]
            excerpt(samples[gather, row], first, early)
            excerpt(samples[gather, row], first + half, late)
            early_norm = max(np.linalg.norm(early), 1e-36)
            late_norm = max(np.linalg.norm(late), 1e-36)
            for sample in range(early.size):
                one, other = early[sample] / early_norm, late[sample] / late_norm
                early[sample], late[sample] = one + other, one - other


@jit
def _align(
    samples: np.ndarray,
    first: int,
    taper: np.ndarray,
    centres: np.ndarray,
    reach: float,
    sweeps: int,
    delays: np.ndarray,
    correlations: np.ndarray,
    pilots: np.ndarray,
) -> None:
    """Move one trace at a time and update the pilot at once: moving all together can oscillate."""
    aligned = np.empty((samples.shape[1], taper.size), np.float32)
    for gather in range(len(samples)):
        traces, pilot, delay = samples[gather], pilots[gather], delays[gather]
        rows = []
        for row in range(len(traces)):
            if _balance(traces[row], first + delay[row], taper, aligned[row]):
                _add(pilot, aligned[row], 1)
                rows.append(row)
        for sweep in range(sweeps if len(rows) > 1 else 0):
            for row in rows:
                # A trace left in its own pilot would be held where it is by its own noise.
                _add(pilot, aligned[row], -1)
                centre = first + centres[gather, row]
                delay[row] = _best_match(traces[row], pilot, centre, reach) - first
                _balance(traces[row], first + delay[row], taper, aligned[row])
                if sweep == sweeps - 1:
                    correlations[gather, row] = _coefficient(aligned[row], pilot)
                _add(pilot, aligned[row], 1)


@jit
def pick_against(
    traces: np.ndarray, pilots: np.ndarray, reach: float
) -> tuple[np.ndarray, np.ndarray]:
    """The delay and the correlation of each trace against a pilot of its own."""
    delay, correlation = np.empty(len(traces)), np.empty(len(traces))
    aligned = np.empty(traces.shape[1], np.float32)
    for row in range(len(traces)):
        delay[row] = _best_match(traces[row], pilots[row], 0.0, reach)
        read_from(traces[row], delay[row], aligned)
        correlation[row] = _coefficient(aligned, pilots[row])
    return delay, correlation


@inline
def _add(total: np.ndarray, trace: np.ndarray, sign: int) -> None:
    for sample in range(total.size):
        total[sample] += np.float32(sign) * trace[sample]


@jit
def _balance(trace: np.ndarray, position: float, taper: np.ndarray, out: np.ndarray) -> bool:
    """The tapered window at unit energy, so that no wild trace rules the pilot. False if empty."""
    if is_silent(trace):
        return False
    read_from(trace, position, out)
    for sample in range(out.size):
        out[sample] *= taper[sample]
    energy = np.dot(out, out)
    # The slower `norm` scales as it sums, for amplitudes whose squares leave float32's range.
    norm = math.sqrt(energy) if 1e-20 < energy < 1e30 else np.linalg.norm(out)
    if norm < 1e-36:
        return False
    scale = np.float32(1 / norm)
    for sample in range(out.size):
        out[sample] *= scale
    return True


@jit
def _coefficient(trace: np.ndarray, pilot: np.ndarray) -> float:
    """The correlation coefficient over the samples where the trace is not muted."""
    heard = np.empty_like(pilot)
    for sample in range(pilot.size):
        heard[sample] = pilot[sample] if trace[sample] != 0 else 0
    energy = np.dot(trace, trace) * np.dot(heard, heard)
    # Below this the pilot is only the rounding left by taking traces out of it.
    return min(np.dot(trace, heard) / math.sqrt(energy), 1.0) if energy > 1e-8 else 0.0


@jit
def _best_match(trace: np.ndarray, pilot: np.ndarray, centre: float, reach: float) -> float:
    """The fractional sample, within `reach` of `centre`, where the trace is most like `pilot`."""
    lowest = math.floor(centre - reach) - 1
    scores = np.zeros(math.ceil(centre + reach) + 2 - lowest)
    near = np.empty(pilot.size + scores.size + _SPARE_LAGS, np.float32)
    excerpt(trace, lowest, near)
    _add_correlation(near, pilot, scores)
    place, height, _ = _highest_peak(scores)
    return min(max(lowest + place, centre - reach), centre + reach) if height > 0 else centre


@jit
def _add_correlation(trace: np.ndarray, pilot: np.ndarray, scores: np.ndarray) -> None:
    """Add the dot product of `pilot` and `trace[lag:]` to each `scores[lag]`."""
    whole = pilot.size - pilot.size % WIDTH
    for lag in range(0, scores.size, _SPARE_LAGS + 1):
        a = b = c = d = splat(np.float32(0))
        for at in range(0, whole, WIDTH):
            weights, first = load(pilot, at), lag + at
            a = a + weights * load(trace, first)
            b = b + weights * load(trace, first + 1)
            c = c + weights * load(trace, first + 2)
            d = d + weights * load(trace, first + 3)
        sums = add_up(a), add_up(b), add_up(c), add_up(d)
        for own in range(lag, min(lag + len(sums), scores.size)):
            total = sums[own - lag]
            for at in range(whole, pilot.size):
                total += pilot[at] * trace[own + at]
            scores[own] += total


@jit
def _highest_peak(scores: np.ndarray) -> tuple[float, float, float]:
    """The place, height and period of the highest peak. Its height is zero if none is positive.

    Peaks are compared by their interpolated heights: coarse sampling can make a side lobe's
    sample higher than the main lobe's.
    """
    best, highest, period = 0.0, 0.0, 0.0
    for lag in range(1, scores.size - 1):
        before, height, after = scores[lag - 1], scores[lag], scores[lag + 1]
        fraction = turn = 0.0
        if height > 0 and before < height >= after:
            # A cosine through three points fits a band-limited peak better than a parabola.
            # Near Nyquist, though, it would make a tall peak of any small ripple.
            turn = math.acos(max((before + after) / (2 * height), -0.7))
            phase = math.atan((after - before) / (2 * height * math.sin(turn)))
            fraction, height = phase / turn, height / math.cos(phase)
        if height > highest:
            best, highest, period = lag + fraction, height, 2 * math.pi / turn if turn else math.inf
    return best, highest, period


@jit
def highest_peaks(scores: np.ndarray) -> np.ndarray:
    """The places, the heights and the periods of the highest peak in each row."""
    out = np.empty((3, len(scores)))
    for row in range(len(scores)):
        out[0, row], out[1, row], out[2, row] = _highest_peak(scores[row])
    return out


@jit
def sum_correlations(
    firsts: np.ndarray,
    seconds: np.ndarray,
    matches: np.ndarray,
    first: int,
    taper: np.ndarray,
    scores: np.ndarray,
) -> None:
    """Add the correlations of pairs of traces to `scores`, whose middle column is lag zero.

    A row of `matches` holds a row of `firsts`, one of `seconds`, and the row of `scores` for them.
    """
    lags, size = scores.shape[1] // 2, taper.size
    later = np.zeros((len(seconds), size + 2 * lags + _SPARE_LAGS), np.float32)
    for row in range(len(seconds)):
        _balance(seconds[row], first, taper, later[row, lags : lags + size])
    earlier, loaded = np.empty(size, np.float32), -1
    for match in range(len(matches)):
        if matches[match, 0] != loaded:
            loaded = matches[match, 0]
            if not _balance(firsts[loaded], first, taper, earlier):
                earlier[:] = 0
        _add_correlation(later[matches[match, 1]], earlier, scores[matches[match, 2]])
