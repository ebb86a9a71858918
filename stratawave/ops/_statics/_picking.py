"""Measuring each trace's delay against the other traces of its gather. Times are in samples."""

import math
from typing import NamedTuple

import numpy as np

from stratawave._core.jit import inline, jit
from stratawave.ops._samples import excerpt, read_from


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
    read_from(trace, position, out)
    for sample in range(out.size):
        out[sample] *= taper[sample]
    # BLAS scales as it sums, so amplitudes whose squares leave float32's range are safe.
    norm = np.linalg.norm(out)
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
    """The fractional sample, within `reach` of `centre`, from which the trace is most like `pilot`.

    Peaks are compared by their interpolated heights: coarse sampling can make a side lobe's
    sample higher than the main lobe's.
    """
    lowest = math.floor(centre - reach) - 1
    scores = np.empty(math.ceil(centre + reach) + 2 - lowest)
    near = np.empty(pilot.size + scores.size, np.float32)
    excerpt(trace, lowest, near)
    for lag in range(scores.size):
        scores[lag] = np.dot(near[lag : lag + pilot.size], pilot)
    best, highest = centre, 0.0
    for lag in range(1, scores.size - 1):
        before, height, after = scores[lag - 1], scores[lag], scores[lag + 1]
        fraction = 0.0
        if height > 0 and before < height >= after:
            # A cosine through three points fits a band-limited peak better than a parabola.
            # Near Nyquist, though, it would make a tall peak of any small ripple.
            turn = math.acos(max((before + after) / (2 * height), -0.7))
            phase = math.atan((after - before) / (2 * height * math.sin(turn)))
            fraction, height = phase / turn, height / math.cos(phase)
        if height > highest:
            best, highest = lowest + lag + fraction, height
    return min(max(best, centre - reach), centre + reach)
