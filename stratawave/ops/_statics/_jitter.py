"""Statics gather by gather: the part of the delays that jitters from trace to trace."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import fft

from stratawave.ops._statics._picking import Window, pick_delays, split_window, stack_energy
from stratawave.ops._tqwt import FilterBank, low_band_gain

#: Each round's search about the smooth delays, as a multiple of the largest shift. The first
#: must also span the moveout, which is not known yet.
_REACHES = (2.0, 1.25, 1.25)
_SWEEPS = 2
#: The held-out gain that chance can give, for each trace that is all noise.
_CHANCE = 1.0
#: A trace that correlates less than this share as well as its gather's others is not moved.
_LEAST_LIKENESS = 0.5
#: A term of the trend must leave this many traces per term, or it would swallow the statics.
_TRACES_PER_TERM = 3
#: The default cut-off for short gathers, whose few statics a low band would mostly keep.
_LEAST_CUTOFF = 50


@dataclass(frozen=True)
class Jitter:
    """The settings of the TQWT method, with times in samples."""

    window: Window
    max_shift: float
    bank: FilterBank
    cutoff: float | None
    by_shot: bool

    def estimate(
        self, samples: np.ndarray, live: np.ndarray, *geometry: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each trace's static and correlation. `geometry` is the offset, and its x and y."""
        position, terms = self._layout(live, *geometry)
        static, _, correlation = self._statics(samples, self.window, position, terms, _REACHES)
        typical = np.sum(correlation**2, axis=1) / np.maximum(np.abs(correlation).sum(axis=1), 1e-9)
        chance = _CHANCE * live.sum(axis=1) * (1 - typical**2)
        confirmed = self._held_out_gain(samples, position, terms) > chance
        supported = confirmed[:, None] & (correlation > _LEAST_LIKENESS * typical[:, None])
        return np.where(supported, static, 0.0), correlation

    def _statics(
        self,
        samples: np.ndarray,
        window: Window,
        position: np.ndarray,
        terms: np.ndarray,
        reaches: tuple[float, ...],
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each trace's static, the smooth part of its delay that stays, and its correlation."""
        delay = smooth = np.zeros(position.shape)
        for reach in reaches:
            delay, correlation, _ = pick_delays(
                samples,
                window,
                start=delay,
                centre=smooth,
                reach=reach * self.max_shift,
                sweeps=_SWEEPS,
            )
            weight = np.maximum(correlation, 0) ** 2
            trend = _fit_trend(delay, weight, terms)
            smooth = trend + self._low_band(delay - trend, weight, position)
        static = np.clip(delay - smooth, -self.max_shift, self.max_shift)
        return np.where(weight > 0, static, 0.0), smooth, correlation

    def _held_out_gain(
        self, samples: np.ndarray, position: np.ndarray, terms: np.ndarray
    ) -> np.ndarray:
        """How much better each gather stacks in one half of the data, with the other's statics.

        Aligning noise always improves the stack of that noise, but spoils any other.
        """
        margin = math.ceil(_REACHES[0] * self.max_shift)
        halves = split_window(samples, self.window, margin)
        window = Window(margin, self.window.size // 2)
        gain = np.zeros(len(samples))
        for seen, unseen in (halves, halves[::-1]):
            static, smooth, _ = self._statics(seen, window, position, terms, _REACHES[:1])
            energy = partial(stack_energy, unseen, window)
            # Moveout that stays would blur both stacks. But it may be false, so flat is tried too.
            gain += energy(smooth + static) - np.maximum(energy(smooth), energy(0 * smooth))
        return gain

    def _layout(self, live: np.ndarray, *geometry: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each trace's place along its gather, and the `(gathers, traces, terms)` of the trend.

        A CMP's times are even in offset, so the sides of a split spread are folded together. A
        shot's also dip. Without offsets, the trace's number stands in and either may be so.
        """
        offset, east, north = (np.where(live, np.nan_to_num(values), 0.0) for values in geometry)
        unknown = ~offset.any(axis=1, keepdims=True)
        offset = np.where(unknown, np.arange(live.shape[1]) * live, offset)
        placed = np.hypot(east, north).any(axis=1, keepdims=True)
        dips = unknown | self.by_shot
        terms = [live, offset**2, np.where(placed, east, offset) * dips, north * dips]
        return np.where(dips, offset, np.abs(offset)), np.stack(terms, axis=-1)

    def _low_band(self, values: np.ndarray, weight: np.ndarray, position: np.ndarray) -> np.ndarray:
        """The TQWT low band of the picked values, in order of position and mirrored at the ends."""
        picked = weight > 0
        order = np.argsort(np.where(picked, position, np.inf), axis=1, kind="stable")
        folds = picked.sum(axis=1)
        low = np.zeros(values.shape)
        for fold in np.unique(folds[folds > 1]):
            gathers = np.flatnonzero(folds == fold)[:, None]
            chosen = gathers, order[gathers[:, 0], :fold]
            trust = np.minimum(weight[chosen] / np.median(weight[chosen], axis=1, keepdims=True), 1)
            # Endless mirroring is a cosine series, on which the low band acts as a plain gain.
            wavelength = min(self.cutoff or max(fold, _LEAST_CUTOFF), 4 * fold)
            response = low_band_gain(self.bank, float(wavelength))
            gain = np.interp(np.arange(fold) / (2 * fold), *response)
            low[chosen] = fft.idct(fft.dct(values[chosen] * trust) * gain)
        return low


def _fit_trend(delay: np.ndarray, weight: np.ndarray, terms: np.ndarray) -> np.ndarray:
    """Each gather's weighted least-squares fit, by as many of the terms as its fold can bear."""
    allowed = np.maximum(np.count_nonzero(weight, axis=1) // _TRACES_PER_TERM, 1)
    terms = terms * (np.arange(terms.shape[-1]) < allowed[:, None, None])
    terms = terms / np.maximum(np.abs(terms).max(axis=1, keepdims=True), 1e-30)
    weighted = (terms * weight[..., None]).transpose(0, 2, 1)
    inverse = np.linalg.pinv(weighted @ terms, rcond=1e-6, hermitian=True)
    return (terms @ (inverse @ (weighted @ delay[..., None])))[..., 0]
