"""The beds that are tried on each trace, and what each is worth before the trace is seen.

A bed is `a w(t - top) + b w(t - top - thickness)`. Its strengths `(a, b)` have a Gaussian prior, so
they integrate out. What is left is a quadratic in the trace's correlations with the two pulses.
"""

import math
from dataclasses import dataclass, fields

import numpy as np

from stratawave.ops._thickness._posterior._background import Background, Layout
from stratawave.ops._thickness._wavelet import Wavelet

#: The kinds of bed: between two like rocks, between unlike ones, a step in one direction, no base.
ENCLOSED, OPPOSITE, SAME, LONE = range(4)
KIND_ODDS = np.array([0.2, 0.52, 0.08, 0.2])
#: For each kind, the mean and the standard deviation of the base's strength over the top's.
_BASE_SIGNS, _BASE_SPREADS = (-1, -1, 1, 0), (0.08, 0.32, 0.32, 0.0)
#: The top's strength over the background's RMS. Each stands for a range of `_STRENGTH_SPREAD`.
#: The first stands for a horizon on nothing at all.
STRENGTHS = np.r_[0.25, 2 ** np.arange(0, 7.1, 0.5)]
_STRENGTH_SPREAD = 0.2

_STEPS_IN_PERIOD = 64
#: Tops are tried so many steps apart. Closer ones cost time, and do not improve the thickness.
_TOP_STEPS = 2
_MOST_THICKNESSES = 96
#: In periods: the error of a horizon, and how far from a reflector its own extreme can lie.
_PICK_ERROR, _LONGEST_LEAD = 0.15, 0.36
#: The odds that a horizon marks the top itself, and not the peak or trough that the top makes.
_ON_TOP = 0.2
#: Tops less likely than this share of the likeliest are not tried.
_UNLIKELY = 0.15
#: A gradational top is a ramp of so many steps, or a multiple of that up to this one.
_RAMP_STEPS, _MOST_RAMPS = 8, 6


def thicknesses(layout: Layout) -> np.ndarray:
    """The thicknesses that are tried, in samples. Each is the middle of a bin, a step wide."""
    fine = layout.period / _STEPS_IN_PERIOD
    step = fine * max(2, math.ceil(layout.thickest / fine / _MOST_THICKNESSES))
    return step * np.arange(1, max(round(layout.thickest / step), 2) + 1)


@dataclass(frozen=True)
class Hypotheses:
    """One entry for each top, thickness, kind and strength."""

    #: Turns whitened windows into their correlations with a pulse at each possible time.
    pulses: np.ndarray
    #: The rows of `pulses` for top and base, and the top's time from the horizon.
    places: np.ndarray
    tops: np.ndarray
    #: The energy that the bed explains is these times `x², xy, y², x, y, 1` of the correlations.
    terms: np.ndarray
    #: The prior of the top and the thickness, times the cost of fitting the strengths.
    weights: np.ndarray
    kinds: np.ndarray
    strengths: np.ndarray
    #: The index into `thicknesses`; 0 where there is no base.
    bins: np.ndarray

    @classmethod
    def of(
        cls,
        wavelet: Wavelet,
        beds: list[np.ndarray],
        layout: Layout,
        background: Background,
        grading: float = 0.0,
    ) -> "Hypotheses":
        """For the `beds` that `positions` lists.

        Each top is a ramp, `grading` times as long as the bed is thick. The thickness counts from
        the ramp's middle, which makes it the net thickness.
        """
        step = layout.period / _STEPS_IN_PERIOD
        gaps = np.rint(thicknesses(layout) / step).astype(int)
        kinds, bins, signs, tops, odds = beds
        bases = tops + np.where(kinds == LONE, 0, gaps[bins])
        times = step * np.arange(tops.min(), bases.max() + 1)
        samples = np.arange(-layout.above, layout.below + 1)
        ramps = np.rint(grading * (bases - tops) / _RAMP_STEPS).clip(0, _MOST_RAMPS).astype(int)
        lags, along = samples - times[:, None], _RAMP_STEPS * step * (np.arange(7) - 3) / 7
        graded = [
            np.mean([wavelet.at(lags + ramp * shift) for shift in along], axis=0)
            for ramp in range(1, ramps.max() + 1)
        ]
        pulses = np.vstack([wavelet.at(lags), *graded]) @ background.whitener.T
        places = np.column_stack([tops + ramps * times.size, bases]) - tops.min()
        terms, cost = _integrate_strengths(pulses @ pulses.T, places, signs, kinds)

        def each_strength(values: np.ndarray) -> np.ndarray:
            return np.repeat(values, STRENGTHS.size, axis=0)

        return cls(
            pulses.astype(np.float32),
            each_strength(places),
            each_strength(tops * step).astype(np.float32),
            terms.reshape(-1, 6).astype(np.float32),
            (odds[:, None] * cost).ravel(),
            each_strength(kinds),
            np.tile(np.arange(STRENGTHS.size), len(kinds)),
            each_strength(bins),
        )

    def only(self, kept: np.ndarray) -> "Hypotheses":
        """Those that are flagged."""
        return Hypotheses(self.pulses, *(getattr(self, f.name)[kept] for f in fields(self)[1:]))


def positions(wavelet: Wavelet, layout: Layout) -> list[np.ndarray]:
    """The kind, bin, top's sign, top's time in steps, and prior of every bed worth trying.

    The windows are positive at the horizon. A thin bed's peak lies above its top, so a picked top
    is sought below the pick by that lead.
    """
    period, gaps = layout.period, thicknesses(layout)
    step = period / _STEPS_IN_PERIOD
    farthest = math.ceil((abs(wavelet.delay) + period) / step / _TOP_STEPS)
    tops = _TOP_STEPS * np.arange(-farthest, farthest + 1)
    times = tops * step
    pulse = wavelet.at(times)

    def near(centres: np.ndarray) -> np.ndarray:
        return np.exp(-0.5 * ((times - centres[:, None]) / (_PICK_ERROR * period)) ** 2)

    found = []
    for sign, share in _sign_odds(pulse):
        own_peak = times[np.argmax(sign * pulse)]
        for kind, ratio in enumerate(_BASE_SIGNS):
            tried = gaps[:1] if kind == LONE else gaps
            response = sign * (pulse + 0.9 * ratio * wavelet.at(times - tried[:, None]))
            response[:, np.abs(times - own_peak) > _LONGEST_LEAD * period] = -np.inf
            leads = times[response.argmax(axis=1)]
            odds = (1 - _ON_TOP) * near(-leads) + _ON_TOP * near(np.zeros(1))
            odds *= share / len(tried) / odds.sum(axis=1, keepdims=True)
            bins, top = np.nonzero(odds > _UNLIKELY * odds.max(axis=1, keepdims=True))
            found.append([0 * bins + kind, bins, 0 * bins + sign, tops[top], odds[bins, top]])
    return [np.concatenate(column) for column in zip(*found, strict=True)]


def _sign_odds(pulse: np.ndarray) -> list[tuple[int, float]]:
    """The signs that a top may have if it makes a peak. Near 90 degrees of phase, either can."""
    main = 1 if pulse.max() >= -pulse.min() else -1
    other = float(np.clip((np.max(-main * pulse) / np.max(main * pulse) - 0.7) / 0.6, 0, 0.5))
    return [(sign, share) for sign, share in ((main, 1 - other), (-main, other)) if share]


def _integrate_strengths(
    gram: np.ndarray, places: np.ndarray, signs: np.ndarray, kinds: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The terms and the cost of each bed at each strength.

    With a prior of mean `m` and covariance `S`, pulses of Gram matrix `G` and correlations `c`, the
    bed explains `2 m'c - m'Gm + (c - Gm)' K (c - Gm)`, where `K = inv(inv(S) + G)`. The cost is
    `det(I + GS) ** -0.5`. Both are written so that they hold where `S` is singular.
    """
    top, base = places.T[..., None]
    g11, g12, g22 = gram[top, top], gram[top, base], gram[base, base]
    m1 = signs[:, None] * STRENGTHS
    ratios, spreads = (np.take(table, kinds)[:, None] for table in (_BASE_SIGNS, _BASE_SPREADS))
    m2 = ratios * m1
    s11 = (_STRENGTH_SPREAD * m1) ** 2
    s12, s22 = ratios * s11, ratios**2 * s11 + (spreads * m1) ** 2
    spread = s11 * s22 - s12**2
    determinant = 1 + g11 * s11 + 2 * g12 * s12 + g22 * s22 + spread * (g11 * g22 - g12**2)
    k11, k12, k22 = (
        np.array([s11 + spread * g22, s12 - spread * g12, s22 + spread * g11]) / determinant
    )
    u, v = g11 * m1 + g12 * m2, g12 * m1 + g22 * m2
    linear = [2 * (m1 - k11 * u - k12 * v), 2 * (m2 - k12 * u - k22 * v)]
    constant = k11 * u**2 + 2 * k12 * u * v + k22 * v**2 - m1 * u - m2 * v
    return np.stack([k11, 2 * k12, k22, *linear, constant], axis=-1), determinant**-0.5
