"""Weighing every hypothesis on every trace."""

import numpy as np

from stratawave._core.jit import inline, jit
from stratawave.ops._thickness._posterior._background import Background
from stratawave.ops._thickness._posterior._hypotheses import Hypotheses

#: The background's level in the window is unknown, and the flanks count as this many values of it.
_FLANK_FREEDOM = 8.0
#: The background counts as this much more than its own degrees of freedom. It makes up for the
#: damping, which alone would leave the 80% interval holding the truth nine times in ten.
_SHARPENING = 1.4
#: Traces that are weighed side by side, in vector registers.
_LANES = 64


def weigh(
    windows: np.ndarray,
    background: Background,
    hypotheses: Hypotheses,
    weights: np.ndarray,
    groups: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The probability of each group of hypotheses, which have these prior `weights`.

    Gives the `(traces, groups)` probabilities, the mean time of the top, and the log evidence.
    """
    sums = np.zeros((len(windows), groups.max() + 1))
    tops, misfits = np.empty((2, len(windows)))
    freedom = _FLANK_FREEDOM + _SHARPENING * background.freedom
    _weigh(
        windows,
        background.whitener.astype(np.float32),
        (hypotheses.pulses, hypotheses.places, hypotheses.terms, hypotheses.tops),
        (weights / weights.max()).astype(np.float32),
        groups,
        freedom,
        (sums, tops, misfits),
    )
    totals = sums.sum(axis=1)
    evidence = np.log(totals * weights.max()) - freedom / 2 * np.log(misfits)
    return sums / totals[:, None], tops / totals, evidence


@inline
def _explained(terms: tuple, x: np.float32, y: np.float32) -> np.float32:
    return (terms[0] * x + terms[1] * y + terms[3]) * x + (terms[2] * y + terms[4]) * y + terms[5]


@jit
def _multiply(matrix: np.ndarray, columns: np.ndarray, out: np.ndarray) -> None:
    """A matrix product whose rounding, unlike that of BLAS, is the same in every column."""
    out[:] = 0
    for row in range(len(matrix)):
        for inner in range(len(columns)):
            factor = matrix[row, inner]
            for lane in range(_LANES):
                out[row, lane] += factor * columns[inner, lane]


@jit
def _weigh(
    windows: np.ndarray,
    whitener: np.ndarray,
    tables: tuple,
    weights: np.ndarray,
    groups: np.ndarray,
    freedom: float,
    results: tuple,
) -> None:
    """Sum Student's likelihood, as `(1 + excess misfit * scale) ** -16`, over each group.

    The fixed power takes four multiplications, and `scale` gives it the right width at its peak.
    """
    pulses, places, terms, times = tables
    all_sums, all_tops, misfits = results
    raw, white = np.zeros((2, windows.shape[1], _LANES), np.float32)
    correlations = np.empty((len(pulses), _LANES), np.float32)
    sums = np.empty((all_sums.shape[1], _LANES), np.float32)
    best, scale, tops = np.empty((3, _LANES), np.float32)
    one, cap = np.float32(1), np.float32(16)
    for first in range(0, len(windows), _LANES):
        count = min(_LANES, len(windows) - first)
        raw[:, :count] = windows[first : first + count].T
        _multiply(whitener, raw, white)
        _multiply(pulses, white, correlations)
        best[:], tops[:], sums[:] = -np.inf, 0, 0
        for bed in range(len(terms)):
            x, y, t = correlations[places[bed, 0]], correlations[places[bed, 1]], terms[bed]
            own = (t[0], t[1], t[2], t[3], t[4], t[5])
            for lane in range(_LANES):
                explained = _explained(own, x[lane], y[lane])
                best[lane] = explained if explained > best[lane] else best[lane]
        for lane in range(count):
            misfit = _FLANK_FREEDOM + max(np.sum(white[:, lane] ** 2) - best[lane], 0)
            misfits[first + lane], scale[lane] = misfit, freedom / (32 * misfit)
        scale[count:] = 0
        for bed in range(len(terms)):
            x, y, t = correlations[places[bed, 0]], correlations[places[bed, 1]], terms[bed]
            own = (t[0], t[1], t[2], t[3], t[4], t[5])
            weight, time, total = weights[bed], times[bed], sums[groups[bed]]
            for lane in range(_LANES):
                excess = one + (best[lane] - _explained(own, x[lane], y[lane])) * scale[lane]
                # The cap keeps the power clear of subnormal numbers, which are slow.
                odds = one / (excess if excess < cap else cap)
                odds *= odds
                odds *= odds
                odds *= odds
                odds *= odds * weight
                total[lane] += odds
                tops[lane] += odds * time
        all_sums[first : first + count] = sums[:, :count].T
        all_tops[first : first + count] = tops[:count]
