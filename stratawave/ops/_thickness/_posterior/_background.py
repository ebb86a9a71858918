"""The reflectors around the bed, treated as coloured noise. Lengths are in samples."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from stratawave._core.jit import jit
from stratawave.ops._samples import TAPS, value_at
from stratawave.ops._thickness._wavelet import Wavelet
from stratawave.ops._thickness._window import edge_taper

#: In periods: the window above the top and below the deepest base, and each flank beyond that.
_CLEARANCE, _FLANK = 1.6, 7.0
#: White noise added to the background, over its peak power. Without it the whitening would trust
#: the edges of the band, where any wavelet is poorly known.
_DAMPING = 0.02
#: The least background, over the window's peak. No wavelet is better than this, even in clean data.
_QUIETEST = 1 / 25
#: Flanks that correlate by less than this have different backgrounds.
_UNRELATED = 0.4
#: The logarithm of the most by which a window's unit may differ from its own background's RMS.
_MOST_STEADYING = 0.4


@dataclass(frozen=True)
class Layout:
    """A slab about the horizon: a flank, the window that holds the bed, and another flank."""

    period: float
    thickest: float
    #: The window has `above` samples above the horizon, one on it, and `below` below.
    above: int
    below: int
    flank: int

    @classmethod
    def of(cls, period: float, thickest: float, window: tuple[int, int] | None) -> "Layout":
        clearance = _CLEARANCE * period
        above, below = window or (math.ceil(clearance), math.ceil(thickest + clearance))
        return cls(period, thickest, above, below, max(math.ceil(_FLANK * period), TAPS))

    @property
    def length(self) -> int:
        """Of the window."""
        return self.above + 1 + self.below

    @property
    def slab_length(self) -> int:
        return self.length + 2 * self.flank

    @property
    def lead(self) -> int:
        """The samples of the slab above the horizon."""
        return self.flank + self.above


@jit
def level_windows(
    slabs: np.ndarray, fractions: np.ndarray, flank: int, probe: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each slab's window, in units of its flanks' RMS; and that RMS, or 0 if the window is empty.

    The windows are moved up by their `fractions` of a sample, and turned over where they are
    negative at the sample `probe`.
    """
    length = slabs.shape[1] - 2 * flank
    windows, levels = np.zeros((len(slabs), length), np.float32), np.zeros(len(slabs))
    for row in range(len(slabs)):
        slab, window, start = slabs[row], windows[row], flank + fractions[row]
        if not math.isfinite(start) or not slab[flank : flank + length].any():
            continue
        peak = squares = 0.0
        for sample in range(length):
            window[sample] = value_at(slab, start + sample)
            peak = max(peak, abs(window[sample]))
        # Mutes and the ends of the trace are zeros, which say nothing of the background.
        live = 0
        for sample in range(flank):
            for value in (slab[sample], slab[flank + length + sample]):
                squares += np.float64(value) ** 2
                live += value != 0
        levels[row] = math.sqrt(squares / max(live, 1) + (_QUIETEST * peak) ** 2)
        scale = math.copysign(1 / levels[row], value_at(slab, start + probe))
        for sample in range(length):
            window[sample] *= scale
    return windows, levels


@dataclass(frozen=True)
class Scale:
    """The unit of amplitude in which the bed varies least from trace to trace.

    Where the traces differ in gain, that is each one's own background. Where only the geology of
    the flanks differs, it is the survey's usual background.
    """

    usual_level: float = 1.0
    #: 0 in the first case, and 1 in the second.
    steadiness: float = 0.0

    @classmethod
    def measure(cls, windows: np.ndarray, levels: np.ndarray, layout: Layout) -> "Scale":
        """By regressing the peaks of levelled windows on their levels."""
        if not len(windows):
            return cls()
        usual, reach = float(np.median(levels)), math.ceil(layout.period / 2)
        near = windows[:, max(layout.above - reach, 0) : layout.above + reach + 1]
        peaks = np.log(np.maximum(np.abs(near).max(axis=1), 1))
        departures = _departures(levels, usual)
        departures -= departures.mean()
        slope = departures @ peaks / (departures @ departures + _MOST_STEADYING**2)
        return cls(usual, float(np.clip(-slope, 0, 1)))

    def apply(self, windows: np.ndarray, levels: np.ndarray) -> np.ndarray:
        """Levelled windows, in this unit."""
        factors = np.exp(self.steadiness * _departures(levels, self.usual_level))
        return windows * factors.astype(np.float32)[:, None]


def _departures(levels: np.ndarray, usual: float) -> np.ndarray:
    return np.clip(np.log(levels / usual), -_MOST_STEADYING, _MOST_STEADYING)


@dataclass(frozen=True)
class Background:
    """The matrix that whitens a window, and the background's degrees of freedom in it."""

    whitener: np.ndarray
    freedom: float
    #: The number of independent traces that the sample is worth.
    weight: float

    @classmethod
    def measure(
        cls, slabs: np.ndarray, levels: np.ndarray, layout: Layout, wavelet: Wavelet
    ) -> "Background":
        """From the flanks of a sample. As far as those are empty, it has the wavelet's spectrum."""
        flank, size = layout.flank, 4 * layout.slab_length
        taper = edge_taper(flank, layout.period)
        flanks = np.stack([slabs[:, :flank], slabs[:, -flank:]]) / levels[:, None] * taper
        power = np.sum(np.abs(np.fft.rfft(flanks, size)) ** 2, axis=(0, 1))
        power /= max(2 * len(slabs), 1) * np.sum(taper**2)
        shape = np.abs(wavelet.spectrum(size)) ** 2
        power += max(1 - power.mean(), 0) * shape / shape.mean()

        lags = np.arange(layout.length)
        fading = np.cos(np.pi / 3 * lags / layout.length) ** 2
        covariance = scipy.linalg.toeplitz(np.fft.irfft(power, size)[lags] * fading)
        damped = covariance + _DAMPING * power.max() * np.eye(layout.length)
        whitener = scipy.linalg.inv(scipy.linalg.cholesky(damped, lower=True))
        freedom = float(np.trace(whitener @ covariance @ whitener.T))
        return cls(whitener, freedom, _worth(np.hstack(list(flanks))))


def _worth(flanks: np.ndarray) -> float:
    """Traces whose flanks look alike count as one, and that as half: they share geology too."""
    flanks = flanks / np.maximum(np.linalg.norm(flanks, axis=1, keepdims=True), 1e-300)
    alike = np.clip((flanks @ flanks.T - _UNRELATED) / (1 - _UNRELATED), 0, 1)
    return float(np.sum(0.5 / np.maximum(alike.sum(axis=1), 1)))
