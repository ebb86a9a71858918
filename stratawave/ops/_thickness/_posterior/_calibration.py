"""What a sample of the survey teaches: the background, the usual bed, and the wavelet."""

import math
from dataclasses import dataclass

import numpy as np

from stratawave.ops._thickness import _estimate
from stratawave.ops._thickness._posterior._background import Background, Layout, level_windows
from stratawave.ops._thickness._posterior._evidence import weigh
from stratawave.ops._thickness._posterior._hypotheses import (
    KIND_ODDS,
    LONE,
    STRENGTHS,
    Hypotheses,
    thicknesses,
)
from stratawave.ops._thickness._wavelet import Wavelet, mean_frequency, tabulate

_MOST_TRACES = 1000
#: Learning stops early, so that it stays vague where thickness and strength trade off.
_ROUNDS = 8
#: The share of each prior that is never learnt, and the traces that the starting prior counts as.
_KEPT_STRENGTHS, _KEPT_KINDS, _PRIOR_TRACES = 0.15, 0.3, 10

#: The usual values of the two corrections to an estimated wavelet's spectrum.
_BLUENESS, _SHARPNESS = 0.35, 1.1
#: Their standard deviations. Less blueness is held more tightly than more, because a thin bed of
#: even thickness fits a little better as a thicker one in a higher wavelet.
_TO_WHITE, _TO_BLUE, _SHARPNESS_SPREAD = 0.15, 0.5, 0.1
#: Neighbours share their background, so the sample counts as no more independent traces than this.
_INDEPENDENT_TRACES = 6
#: The doubt in an estimated wavelet with no beds above tuning, and with this share of them. They
#: stand for errors of about 4% and 1.5% in frequency, which no number of traces averages away.
_DOUBTS, _ENOUGH_THICK = (0.22, 0.135), 0.2
#: The flanks show the wavelet if they are this loud beside the bed, and this far above white noise.
_FAINTEST_FLANKS, _LEAST_CONTRAST = 0.03, 4.0


@dataclass(frozen=True)
class Calibration:
    """All that is needed to weigh the hypotheses on any trace of the survey."""

    background: Background
    hypotheses: Hypotheses
    #: The prior of each hypothesis.
    weights: np.ndarray
    #: The mean log evidence of the sample.
    evidence: float


def windows_of(slabs: np.ndarray, fractions: np.ndarray, layout: Layout) -> tuple[np.ndarray, ...]:
    """The levelled windows of the slabs that hold signal, their levels, and the flags of those."""
    # Just above the horizon, the trace has the top's sign even if the horizon is the very top.
    probe = layout.above - layout.period / 16
    windows, levels = level_windows(slabs, fractions.astype(float), layout.flank, probe)
    return windows[levels > 0], levels[levels > 0], levels > 0


def calibrate(
    wavelet: Wavelet, layout: Layout, slabs: np.ndarray, fractions: np.ndarray
) -> Calibration:
    """Learn from a sample of slabs, which may be empty."""
    slabs, fractions = _thinned(slabs, fractions, _MOST_TRACES)
    windows, levels, live = windows_of(slabs, fractions, layout)
    return _learn(
        wavelet, layout, windows, Background.measure(slabs[live], levels, layout, wavelet)
    )


def _thinned(slabs: np.ndarray, fractions: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
    step = math.ceil(len(slabs) / most) or 1
    return np.ascontiguousarray(slabs[::step]), fractions[::step]


def _learn(
    wavelet: Wavelet, layout: Layout, windows: np.ndarray, background: Background
) -> Calibration:
    """Fit the odds of each strength and each kind of bed to the sample.

    A thin, strong bed looks like a thicker, weaker one. Where the bed is thick enough to show its
    strength, it tells which of the two is likelier elsewhere.
    """
    hypotheses = Hypotheses.of(wavelet, layout, background)
    groups = hypotheses.strengths * KIND_ODDS.size + hypotheses.kinds
    odds, _, evidence = weigh(windows, background, hypotheses, hypotheses.weights, groups)
    odds = odds.reshape(len(windows), STRENGTHS.size, KIND_ODDS.size)
    flat = np.full(STRENGTHS.size, 1 / STRENGTHS.size)
    strengths, kinds = flat, KIND_ODDS
    for _ in range(_ROUNDS):
        shares = odds * np.outer(strengths, kinds)
        counts = np.sum(shares / shares.sum(axis=(1, 2), keepdims=True), axis=0)
        total = len(windows) + _PRIOR_TRACES
        strengths = (counts.sum(axis=1) + _PRIOR_TRACES * flat) / total
        kinds = (counts.sum(axis=0) + _PRIOR_TRACES * KIND_ODDS) / total
    prior = np.outer(
        strengths + _KEPT_STRENGTHS * (flat - strengths), kinds + _KEPT_KINDS * (KIND_ODDS - kinds)
    )
    evidence = evidence + np.log(np.sum(odds * prior, axis=(1, 2)))
    mean = float(evidence.sum() / max(len(windows), 1))
    return Calibration(background, hypotheses, hypotheses.weights * prior.ravel()[groups], mean)


def first_wavelet(spans: np.ndarray, thickest: float | None) -> np.ndarray:
    """The zero-phase wavelet of long spans that have the horizon in their middle.

    The bed is left out where there are other reflectors. A bed of even thickness would become part
    of the wavelet, and then be measured as thicker than it is.
    """
    size = 8 * spans.shape[1]
    spans = spans / np.abs(spans).max(axis=1, keepdims=True).astype(float)
    whole = _estimate.shape_wavelet(*_estimate.mean_power(spans, size))
    period = 1 / mean_frequency(whole)
    below = np.arange(spans.shape[1]) - spans.shape[1] // 2
    clear = np.maximum(-below, below - (thickest or period)) / period
    flanks = spans * np.sin(np.pi / 2 * np.clip(clear - 1, 0, 1)) ** 2
    if np.median(np.abs(flanks).max(axis=1)) < _FAINTEST_FLANKS:
        return whole
    power, floor = _estimate.mean_power(flanks, size)
    loudest = max(part.mean() for part in np.array_split(power, 32))
    return _estimate.shape_wavelet(power, floor) if loudest > _LEAST_CONTRAST * floor else whole


def corrected(
    values: np.ndarray, blueness: float = _BLUENESS, sharpness: float = _SHARPNESS
) -> Wavelet:
    """The result of `first_wavelet`, less the colour of the reflectivity and of the noise."""
    reshaped = _estimate.without_colour(values, blueness, sharpness)
    return tabulate(reshaped, -(reshaped.size // 2), 1.0)


def best_wavelet(
    values: np.ndarray, layout: Layout, slabs: np.ndarray, fractions: np.ndarray
) -> Wavelet:
    """The correction of `first_wavelet` under which the sample's beds are likeliest."""
    slabs, fractions = _thinned(slabs, fractions, _MOST_TRACES // 4)
    windows, levels, live = windows_of(slabs, fractions, layout)
    background = Background.measure(slabs[live], levels, layout, corrected(values))

    def merit(blueness: float, sharpness: float) -> float:
        learnt = _learn(corrected(values, blueness, sharpness), layout, windows, background)
        spread = _TO_BLUE if blueness > _BLUENESS else _TO_WHITE
        misses = (blueness - _BLUENESS) / spread, (sharpness - _SHARPNESS) / _SHARPNESS_SPREAD
        surprise = math.hypot(*misses) ** 2 / 2
        return min(len(windows), _INDEPENDENT_TRACES) * learnt.evidence - surprise

    blueness = max(np.arange(11) / 10, key=lambda tried: merit(tried, _SHARPNESS))
    sharpness = max(1 + np.arange(6) / 16, key=lambda tried: merit(blueness, tried))
    return corrected(values, blueness, sharpness)


def wavelet_doubt(
    wavelet: Wavelet, layout: Layout, slabs: np.ndarray, fractions: np.ndarray
) -> float:
    """The width of `_summary.blurring`, in periods, that an estimated wavelet calls for.

    Beds above tuning show whether the wavelet's frequency is right. Thinner ones cannot.
    """
    slabs, fractions = _thinned(slabs, fractions, _MOST_TRACES // 4)
    calibration = calibrate(wavelet, layout, slabs, fractions)
    hypotheses = calibration.hypotheses
    windows, _, _ = windows_of(slabs, fractions, layout)
    is_thick = thicknesses(layout)[hypotheses.bins] > layout.period / 2
    groups = np.where(hypotheses.kinds == LONE, 2, is_thick)
    odds = weigh(windows, calibration.background, hypotheses, calibration.weights, groups)[0]
    thin, thick, _ = odds.sum(axis=0)
    return float(np.interp(thick / (thin + thick + 1e-9), [0, _ENOUGH_THICK], _DOUBTS))
