"""The usual bed of a survey, learnt from a sample of its windows."""

import numpy as np
import scipy

from stratawave.ops._thickness._posterior._background import Background
from stratawave.ops._thickness._posterior._evidence import weigh
from stratawave.ops._thickness._posterior._hypotheses import KIND_ODDS, LONE, STRENGTHS, Hypotheses

#: Learning stops early, so that it stays vague where thickness and strength trade off.
_ROUNDS = 25
#: The share of each prior that is never learnt, and the traces that the starting prior counts as.
_KEPT_STRENGTHS, _KEPT_KINDS, _KEPT_THICKNESSES, _PRIOR_TRACES = 0.15, 0.15, 0.05, 10
#: Room that is left above the sample's thickest bed, over the range that is searched.
_MARGIN = 0.03
#: The least strength, over the background's RMS, of a bed that shows how thick the beds get.
_CLEAR_STRENGTH = 1.4


def learn_strengths(
    hypotheses: Hypotheses, windows: np.ndarray, background: Background
) -> np.ndarray:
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


def learn_thickest(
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
