"""From the probability of each thickness to a median, an interval and a confidence.

Probabilities have a last axis with one entry for each thickness, and a final one for "no base".
"""

import math

import numpy as np
import scipy

from stratawave._core.jit import jit

#: Confidence is the probability that the median is within this share of the truth.
TOLERANCE = 0.2
#: Neighbours share their background, so any number of them is worth only this many traces.
_MOST_SHARED = 1.25
#: One neighbour cannot rule a thickness out by more than this.
_LEAST_ODDS = 1e-4


def share(probabilities: np.ndarray, width: int) -> np.ndarray:
    """Pool the evidence of the traces in a box `width` wide, as a mean of its logarithm."""
    known = np.isfinite(probabilities[..., :1])
    logs, counts = np.where(known, np.log(probabilities + _LEAST_ODDS), 0), known.astype(np.float32)
    for axis in range(probabilities.ndim - 1):
        # A running sum would be quicker, but its rounding would depend on where the block starts.
        logs, counts = (
            scipy.ndimage.correlate1d(values, np.ones(width), axis, mode="constant")
            for values in (logs, counts)
        )
    counts = np.maximum(counts, 1)
    pooled = np.exp(logs / counts * (_MOST_SHARED - (_MOST_SHARED - 1) / counts))
    return np.where(known, pooled / pooled.sum(axis=-1, keepdims=True), np.float32(np.nan))


def blurring(count: int, width: float) -> np.ndarray:
    """The matrix that spreads `count` thicknesses by an error of `width` squared in their squares.

    An error in the wavelet's frequency does that: it matters most for the thinnest beds.
    """
    squares = np.arange(1.0, count + 1) ** 2
    spread = np.exp(-0.5 * ((squares[:, None] - squares) / max(width**2, 1e-3)) ** 2)
    return spread / spread.sum(axis=1, keepdims=True)


def describe(step: float, blur: np.ndarray, probabilities: np.ndarray) -> list[np.ndarray]:
    """The median, the 10th and 90th percentiles and the confidence, for bins `step` apart."""
    rows = np.ascontiguousarray(probabilities).reshape(-1, probabilities.shape[-1])
    return list(
        _describe(rows, step, np.cumsum(blur, axis=1)).reshape(4, *probabilities.shape[:-1])
    )


@jit
def _describe(rows: np.ndarray, step: float, cumulative: np.ndarray) -> np.ndarray:
    results = np.full((4, len(rows)), np.nan, np.float32)
    count = rows.shape[1] - 1
    # Thickness number k, from 1, covers k - 1/2 to k + 1/2 steps.
    below = np.zeros(count + 1)
    for row in range(len(rows)):
        below[:] = 0
        for number in range(count):
            probability = rows[row, number] + 1e-30
            for edge in range(count):
                below[edge + 1] += probability * cumulative[number, edge]
        if not math.isfinite(below[count]):
            continue
        for column, level in enumerate((0.5, 0.1, 0.9)):
            wanted = level * below[count]
            number = np.searchsorted(below, wanted) - 1
            within = (wanted - below[number]) / (below[number + 1] - below[number])
            results[column, row] = (number + 0.5 + within) * step
        median = results[0, row] / step
        most = _below(below, median / (1 - TOLERANCE))
        least = _below(below, median / (1 + TOLERANCE))
        results[3, row] = min(most - least, 1.0)
    return results


@jit
def _below(below: np.ndarray, steps: float) -> float:
    """The probability of a base less than so many steps below the top."""
    position = min(max(steps - 0.5, 0.0), below.size - 1.0)
    number = min(int(position), below.size - 2)
    return below[number] + (position - number) * (below[number + 1] - below[number])
