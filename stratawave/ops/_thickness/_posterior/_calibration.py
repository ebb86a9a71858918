"""What a sample of the survey teaches: the background, and the usual bed."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from stratawave.ops._thickness._posterior._background import Background, Layout, level_windows
from stratawave.ops._thickness._posterior._evidence import weigh
from stratawave.ops._thickness._posterior._hypotheses import (
    KIND_ODDS,
    LONE,
    STRENGTHS,
    Hypotheses,
    positions,
)
from stratawave.ops._thickness._wavelet import Wavelet

_MOST_TRACES = 1000
#: Learning stops early, so that it stays vague where thickness and strength trade off.
_ROUNDS = 8
#: The share of each prior that is never learnt, and the traces that the starting prior counts as.
_KEPT_STRENGTHS, _KEPT_KINDS, _KEPT_THICKNESSES, _PRIOR_TRACES = 0.15, 0.3, 0.15, 10
#: Room that is left above the sample's thickest bed, over the range that is searched.
_MARGIN = 0.1
#: The least strength, over the background's RMS, of a bed that shows how thick the beds get.
_CLEAR_STRENGTH = 1.4


@dataclass(frozen=True)
class Calibration:
    """All that is needed to weigh the hypotheses on any trace of the survey."""

    background: Background
    hypotheses: Hypotheses
    #: The prior of each hypothesis.
    weights: np.ndarray

    @classmethod
    def of(
        cls, wavelet: Wavelet, layout: Layout, windows: np.ndarray, background: Background
    ) -> "Calibration":
        hypotheses = Hypotheses.of(wavelet, positions(wavelet, layout), layout, background)
        weights = hypotheses.weights * learn_prior(hypotheses, windows, background)
        weights *= _learn_thickest(hypotheses, weights, windows, background)
        return cls(background, hypotheses, weights)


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
    slabs, fractions = thinned(slabs, fractions, _MOST_TRACES)
    windows, levels, live = windows_of(slabs, fractions, layout)
    return Calibration.of(
        wavelet, layout, windows, Background.measure(slabs[live], levels, layout, wavelet)
    )


def thinned(slabs: np.ndarray, fractions: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
    """At most so many slabs, evenly chosen, with their fractions."""
    step = math.ceil(len(slabs) / most) or 1
    return np.ascontiguousarray(slabs[::step]), fractions[::step]


def learn_prior(hypotheses: Hypotheses, windows: np.ndarray, background: Background) -> np.ndarray:
    """The odds of each hypothesis's strength and kind of bed, fitted to the sample.

    A thin, strong bed looks like a thicker, weaker one. Where the bed is thick enough to show its
    strength, it tells which of the two is likelier elsewhere.
    """
    groups = hypotheses.strengths * KIND_ODDS.size + hypotheses.kinds
    odds = weigh(windows, background, hypotheses, hypotheses.weights, groups)[0]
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
    return prior.ravel()[groups]


def _learn_thickest(
    hypotheses: Hypotheses, weights: np.ndarray, windows: np.ndarray, background: Background
) -> np.ndarray:
    """Lower odds for beds that are thicker than any in the sample.

    This keeps a deeper reflector from passing for the base. Nothing more is learnt of thickness,
    because that would pull the weak beds towards the usual one and make their intervals too narrow.
    """
    count = hypotheses.bins.max() + 1
    groups = np.where(hypotheses.kinds == LONE, count, hypotheses.bins)
    odds = weigh(windows, background, hypotheses, weights, groups)[0]
    # Noise alone looks more like a thin bed than a thick one, so only clear reflections have a say.
    is_clear = STRENGTHS[hypotheses.strengths] >= _CLEAR_STRENGTH
    clear = weigh(windows, background, hypotheses, weights, is_clear.astype(int))[0][:, 1]
    merits = (clear > 0.5) @ np.log(odds @ _even_priors(count, 0)) / max(len(windows), 1)
    chances = scipy.special.softmax(background.weight * merits)
    learnt = _even_priors(count, round(_MARGIN * count)) @ chances
    # With few such beds all limits are equally likely, and their mean would favour thin ones.
    say = background.weight * np.sum(clear > 0.5) / max(len(windows), 1)
    return (1 + say / (say + _PRIOR_TRACES) * (learnt - 1))[groups]


def _even_priors(count: int, margin: int) -> np.ndarray:
    """Each column is even up to `margin` bins past its own. The last row is for "no base"."""
    even = np.triu(np.ones((count, count)), -margin)
    even *= count / even.sum(axis=0)
    return np.vstack([even + _KEPT_THICKNESSES * (1 - even), np.ones(count)])
