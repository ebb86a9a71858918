"""Where the bed is, given that it is one rock and so reflects about as strongly everywhere.

Any weak reflection can be fitted by a weak bed of some thickness. A bed of the survey's own
strength must be thin to reflect so weakly. Where it is absent, there is at most a lone reflector.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from stratawave.ops._thickness._posterior._background import Background
from stratawave.ops._thickness._posterior._evidence import weigh
from stratawave.ops._thickness._posterior._hypotheses import KIND_ODDS, LONE, STRENGTHS, Hypotheses

#: The bed's strengths that are tried, and the spread about each, as places in `STRENGTHS`.
_CENTRES, _SPREAD = np.arange(2, STRENGTHS.size - 0.9, 0.5), 0.4
#: The kinds in a bed whose base has the opposite sign, and the same sign; and the odds of the two.
_FAMILIES, _FAMILY_ODDS = np.array([[0.5, 0.5, 0, 0], [0, 0, 1, 0]]), np.array([1, 0.002])
#: The shares of the map that the bed may cover, and the traces with and without it in their prior.
_COVERS, _PRIOR_COVER = scipy.special.expit(np.linspace(-5, 5, 21)), (8, 3)
#: The odds of background alone. They exceed 1 because a horizon seeks out its peaks or troughs.
_NOTHING = 3.0
#: The odds of the weakest lone reflector, and of one that is more than half as strong as the bed.
_LONE, _STRONG_LONE = 0.06, 0.01
#: The odds fall by this factor with each step in strength, for beds and lone reflectors alike.
_RARER = 0.72
#: The background's own beds are up to this strong.
_ORDINARY = 1.5
#: The doubt that there is a bed at all, where the background's own could pass for it.
_DOUBT = 0.12
#: The log odds over the background from which a bed stands out.
_DISTINCT = 1.5
#: A bed is not yet bright at the first of these places in `STRENGTHS`, and fully so at the second.
_BRIGHT = (3, 4)
#: A trace is sure from these log odds. The bed reaches as far as this share of the neighbours are.
_SURE, _ENOUGH_SURE = 6.0, 0.15
#: The weights of the neighbours, and the odds that remain to a bright bed far from any sure trace.
REACH = 3
_NEIGHBOURS, _STRAY = np.exp(-0.5 * np.arange(-REACH, REACH + 1) ** 2), 0.003
#: What `Body.summarise` gives for each trace.
SUMMARY = ("chance", "mean", "square", "exists", "brightness")


@dataclass(frozen=True)
class Body:
    """The beds of the survey's own strength, and the lone reflectors that may lie beside them."""

    hypotheses: Hypotheses
    weights: np.ndarray
    #: The probability that the survey has such a bed anywhere.
    exists: float
    #: From 0 to 1. A bright bed is unmistakable wherever it is thick.
    brightness: float

    @classmethod
    def learn(cls, hypotheses: Hypotheses, windows: np.ndarray, background: Background) -> "Body":
        """From a sample of windows, which may be empty."""
        groups = hypotheses.strengths * KIND_ODDS.size + hypotheses.kinds
        odds = weigh(windows, background, hypotheses, hypotheses.weights, groups)[0] + 1e-30
        beds, others = _priors()
        present, absent = np.tensordot(beds, odds.T, 1), np.tensordot(others, odds.T, 1)
        covers = _COVERS[:, None]
        fits = np.log(covers * present[..., None, :] + (1 - covers) * absent[:, None, :])
        fits = fits.sum(axis=-1) / max(len(windows), 1)
        merits = 2 * background.weight * fits + np.log(_FAMILY_ODDS)[:, None, None]
        merits += np.log(_RARER) * _CENTRES[:, None]
        merits += np.log([_COVERS, 1 - _COVERS]).T @ _PRIOR_COVER
        chances = scipy.special.softmax(merits)
        prior = np.tensordot(chances @ _COVERS, beds, 2)
        prior += chances.sum(axis=0) @ (1 - _COVERS) @ others

        gain = background.weight * (np.sum(chances * fits) - _fit_without_bed(odds))
        exists = 1 - _DOUBT * scipy.special.expit(4 * (_DISTINCT - gain))
        kept = (hypotheses.kinds == LONE) | (prior[groups] > 0.01 * (chances @ _COVERS).sum())
        weights = (hypotheses.weights * prior[groups])[kept]
        brightness = np.interp(chances.sum(axis=(0, 2)) @ _CENTRES, _BRIGHT, (0, 1))
        return cls(hypotheses.only(kept), weights, exists, float(brightness))

    def probabilities(self, windows: np.ndarray, background: Background, count: int) -> np.ndarray:
        """The probability of each of `count` thicknesses, and what they lack of 1 is "no bed"."""
        own = self.hypotheses
        groups = np.where(own.kinds == LONE, count, own.bins)
        return weigh(windows, background, own, self.weights, groups)[0][:, :count]

    def summarise(self, probabilities: np.ndarray, thicknesses: np.ndarray) -> np.ndarray:
        """The `SUMMARY` of each row. The mean and the mean square assume that the bed is there."""
        chance, *sums = (np.sum(probabilities * thicknesses**power, axis=1) for power in range(3))
        moments = [each / np.maximum(chance, 1e-30) for each in sums]
        return np.column_stack(np.broadcast_arrays(chance, *moments, self.exists, self.brightness))


def locate(summaries: np.ndarray) -> list[np.ndarray]:
    """Maps of the presence, the expected thickness and its error, from a map of `SUMMARY`.

    Far from the traces that surely have a bright bed, what looks like it is the background's own.
    """
    chance, mean, square, exists, brightness = np.moveaxis(summaries.astype(float), -1, 0)
    odds = scipy.special.logit(chance.clip(1e-9, 1 - 1e-6))
    sure, known = np.nan_to_num(scipy.special.expit(2 * (odds - _SURE))), np.isfinite(odds) * 1.0
    for axis in range(chance.ndim):
        sure, known = (
            scipy.ndimage.correlate1d(each, _NEIGHBOURS, axis, mode="constant")
            for each in (sure, known)
        )
    support = np.clip(sure / np.maximum(known, 1e-9) / _ENOUGH_SURE, _STRAY, 1)
    presence = exists * scipy.special.expit(odds + brightness * np.log(support))
    # What was set aside as background may still be a thin fringe of the bed.
    variance = presence * (square - presence * mean**2) + ((exists * chance - presence) * mean) ** 2
    maps = presence, presence * mean, np.sqrt(np.maximum(variance, 0))
    return [np.asarray(each, np.float32) for each in maps]


def _priors() -> tuple[np.ndarray, np.ndarray]:
    """The odds of each strength and kind where the bed is, and where it is not.

    The first is for each family and centre, and the second for each centre.
    """
    places = np.arange(STRENGTHS.size)
    near = scipy.special.softmax(-0.5 * ((places - _CENTRES[:, None]) / _SPREAD) ** 2, axis=1)
    beds = near[:, :, None] * _FAMILIES[:, None, None]
    others = np.zeros(beds.shape[1:])
    is_strong = places > _CENTRES[:, None] - 2
    others[..., LONE] = _LONE * _RARER ** (places - 1) * np.where(is_strong, _STRONG_LONE, 1)
    others[:, 0, LONE] = _NOTHING
    return beds.reshape(*beds.shape[:2], -1), others.reshape(len(others), -1)


def _fit_without_bed(odds: np.ndarray) -> float:
    """The mean log likelihood of the best mixture of lone reflectors and ordinary beds."""
    if not len(odds):
        return 0.0
    allowed = (STRENGTHS[:, None] < _ORDINARY) | (np.arange(KIND_ODDS.size) == LONE)
    own = (odds * np.repeat(np.where(STRENGTHS < 1, _NOTHING, 1), KIND_ODDS.size))[
        :, allowed.ravel()
    ]
    shares = np.ones(own.shape[1])
    for _ in range(20):
        shares *= (1 / (own @ shares)) @ own / len(own)
    return float(np.log(own @ shares).mean())
