"""The cepstrum with the wavelet removed, and thickness from its series of rahmonics.

Times are in samples. A bed of thickness tau whose second reflection is a times the first adds
`-2 sum_k (-a)^k / k cos(2 pi f k tau)` to the log of the power spectrum.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from stratawave._core.jit import inline, jit
from stratawave.ops._samples import vertex
from stratawave.ops._thickness._wavelet import Wavelet
from stratawave.ops._thickness._window import densest_stretches, edge_taper

#: The band ends where the wavelet's power is this share of its largest.
_BAND_EDGE = 1e-3
_STEPS_PER_PERIOD = 24
_RAHMONICS = 4
#: The length, in periods, that holds nearly all of one reflection.
_PULSE_PERIODS = 1.2
#: Ratios of the weaker reflection to the stronger that are tried.
_ECHOES = np.array([-1.0, 1.0, -0.5, 0.5, -0.25, 0.25])


@dataclass(frozen=True)
class Band:
    """The transform of a window: `size` points, of which the wavelet fills `bins`."""

    taper: np.ndarray
    size: int
    bins: slice
    wavelet: np.ndarray

    @property
    def frequencies(self) -> np.ndarray:
        """Cycles per sample."""
        return np.arange(self.bins.start, self.bins.stop) / self.size

    @property
    def power(self) -> np.ndarray:
        """The wavelet's power, at most 1, and zero in any notch."""
        power = np.abs(self.wavelet) ** 2
        return np.where(power > _BAND_EDGE, power, 0)

    def spectra(self, windows: np.ndarray) -> np.ndarray:
        """The band of each tapered window's spectrum."""
        padded = np.zeros((len(windows), self.size), np.float32)
        np.multiply(windows, self.taper, out=padded[:, : self.taper.size])
        return scipy.fft.rfft(padded, overwrite_x=True)[:, self.bins]


def padded_size(length: int) -> int:
    """Twice the window, so that no echo wraps around."""
    return scipy.fft.next_fast_len(2 * length, real=True)


def find_band(wavelet: Wavelet, length: int) -> Band:
    """The band of windows of `length` samples."""
    size = padded_size(length)
    spectrum = wavelet.spectrum(size)
    strong = 1 + np.flatnonzero(np.abs(spectrum[1 : (size + 1) // 2]) ** 2 > _BAND_EDGE)
    bins = slice(int(strong[0]), int(strong[-1]) + 1)
    return Band(edge_taper(length, wavelet.period).astype(np.float32), size, bins, spectrum[bins])


@dataclass(frozen=True)
class Transform:
    """From a band's spectra to cepstra of `size` points, over the same span of quefrency.

    `floor` times the mean power is added before the logarithm, or noise would rule in the
    notches. The sum still has the form of an echo, only a weaker one.
    """

    band: Band
    weights: np.ndarray
    floor: float
    size: int

    def __call__(self, spectra: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The cepstra, and the variance of the log spectrum behind each."""
        power = self.band.power
        whitening = np.divide(1, power, out=np.zeros_like(power), where=power > 0)
        weights = self.weights.astype(np.float32)
        logs = _balanced(spectra, whitening.astype(np.float32), weights, np.float32(self.floor))
        np.log(logs, out=logs)
        half = np.zeros((len(spectra), self.size // 2 + 1), np.complex64)
        variance = _weigh(logs, weights, half[:, self.band.bins])
        return scipy.fft.irfft(half, self.size, norm="forward", overwrite_x=True), variance


def plain_transform(band: Band) -> Transform:
    """For looking at: nearly even weights give narrow peaks, and a low floor their true height."""
    weights = band.power / (band.power + 10 * _BAND_EDGE)
    return Transform(band, weights / weights.sum(), 0.01, band.size)


def window_cepstra(transform: Transform, windows: np.ndarray) -> list[np.ndarray]:
    """The cepstrum of each window, out to the window's length."""
    return [transform(transform.band.spectra(windows))[0][:, : windows.shape[1]]]


@dataclass(frozen=True)
class Matcher:
    """Finds the echo whose rahmonics explain a cepstrum best, in the least-squares sense.

    For each echo and each step of quefrency, `heights` holds the rahmonics, at the cepstrum's
    points `places`, and `norms` the variance of the log spectrum that they stand for.
    """

    transform: Transform
    period: float
    thickest: float
    places: np.ndarray
    heights: np.ndarray
    norms: np.ndarray

    def __call__(
        self, windows: np.ndarray, spectra: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Thickness, polarity and confidence."""
        band, weights = self.transform.band, self.transform.weights
        cepstra, variance = self.transform(spectra)
        steps, echo, gain = _best_echoes(cepstra, self.places, self.heights, self.norms)
        thickness = steps * band.size / self.transform.size
        last = self.places.shape[1] - 2

        explained = np.clip(gain / np.maximum(variance, 1e-12), 0, 1)
        freedom = 2 * band.taper.sum() / band.size / np.sum(weights**2)
        # The odds that noise, given this many tries, would be explained as well.
        chance = 4 * last / _STEPS_PER_PERIOD * (1 - explained) ** max(freedom / 2 - 1, 0)
        # A wavelet that is slightly wrong looks like a faint echo or a very thin bed, above all
        # one of the same polarity.
        polarity = np.sign(_ECHOES[echo])
        strong = np.minimum(2 * np.abs(_ECHOES[echo]), 1)
        resolved = -np.expm1(-((np.where(polarity > 0, 3, 4) * thickness / self.period) ** 2))
        focus = _focus(windows, thickness + _PULSE_PERIODS * self.period)
        confidence = explained / (1 + chance) * strong * resolved * focus**2 * (steps < last)
        return thickness, polarity, confidence


def _focus(windows: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """1 if a stretch of the given length holds all of a window's energy, 0 if only its share.

    A short window's spectrum has so few ripples that noise often passes for an echo. But a bed
    gathers the energy in one place, whatever the wavelet's phase, and noise does not.
    """
    size = windows.shape[1]
    lengths = np.minimum(lengths.astype(np.int64) + 1, 3 * size // 4)
    even = lengths / size
    return np.maximum(densest_stretches(windows, lengths)[1] - even, 0) / (1 - even)


def build_matcher(band: Band, period: float, thickest: float) -> Matcher:
    """Tabulate the rahmonics of every echo up to `thickest` samples."""
    wanted = max(math.ceil(band.size * _STEPS_PER_PERIOD / period), 2 * band.bins.stop)
    size = scipy.fft.next_fast_len(wanted, real=True)
    # The noise in a log spectrum has a variance inverse to the power.
    transform = Transform(band, band.power / band.power.sum(), 1.0, size)
    steps = np.arange(max(int(thickest * size / band.size), 2) + 2)
    orders = np.arange(1, _RAHMONICS + 1)[:, None]

    # The weighted mean of cos(2 pi f q) over the band, at every point q of the cepstrum.
    half = np.zeros(size // 2 + 1)
    half[band.bins] = transform.weights / 2
    mean_cosine = np.fft.irfft(half, size, norm="forward")
    places = orders * steps % size
    echoes = _ECHOES[:, None]
    mean_power = 1 + echoes**2 + 2 * echoes * mean_cosine[places[0]]
    depth = 2 * echoes / (1 + echoes**2 + transform.floor * np.maximum(mean_power, 0))
    floored = depth / (1 + np.sqrt(1 - depth**2))
    heights = -2 * (-floored[:, None]) ** orders / orders

    one, other = places[:, None], places[None]
    covariance = (mean_cosine[(one + other) % size] + mean_cosine[one - other]) / 2
    covariance -= mean_cosine[one] * mean_cosine[other]
    norms = np.einsum("eks,kls,els->es", heights, covariance, heights)
    return Matcher(
        transform,
        period,
        thickest,
        places.astype(np.uint32),
        heights.astype(np.float32),
        norms.astype(np.float32),
    )


@jit
def _balanced(
    spectra: np.ndarray, whitening: np.ndarray, weights: np.ndarray, floor: np.float32
) -> np.ndarray:
    """Power over the wavelet's power, plus `floor` times its weighted mean."""
    result = np.empty(spectra.shape, np.float32)
    for row in range(len(spectra)):
        mean = np.float32(1e-30)
        for index in range(weights.size):
            value = spectra[row, index]
            power = (value.real * value.real + value.imag * value.imag) * whitening[index]
            result[row, index] = power
            mean += power * weights[index]
        for index in range(weights.size):
            result[row, index] += floor * mean
    return result


@jit
def _weigh(logs: np.ndarray, weights: np.ndarray, out: np.ndarray) -> np.ndarray:
    """Write each row, less its mean and times half the weights, to `out`. Give the variances."""
    variances = np.empty(len(logs), np.float32)
    for row in range(len(logs)):
        mean = variance = np.float32(0)
        for index in range(weights.size):
            mean += logs[row, index] * weights[index]
        for index in range(weights.size):
            centred = logs[row, index] - mean
            out[row, index] = np.float32(0.5) * centred * weights[index]
            variance += centred * (centred * weights[index])
        variances[row] = variance
    return variances


@jit
def _best_echoes(
    cepstra: np.ndarray, places: np.ndarray, heights: np.ndarray, norms: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each row's best step (with its fraction), its echo, and the variance that it explains."""
    count, steps = len(cepstra), places.shape[1]
    found, echoes, gains = np.empty(count), np.empty(count, np.int64), np.empty(count)
    rahmonics = np.empty((_RAHMONICS, steps), np.float32)
    highest = np.empty(steps, np.float32)
    for row in range(count):
        for order in range(_RAHMONICS):
            for step in range(steps):
                rahmonics[order, step] = cepstra[row, places[order, step]]
        for step in range(steps):
            peak = np.float32(-np.inf)
            for echo in range(_ECHOES.size):
                score = _score(rahmonics, heights, norms, echo, step)
                peak = score if score > peak else peak
            highest[step] = peak
        best, peak = 1, highest[1]
        for step in range(2, steps - 1):
            if highest[step] > peak:
                best, peak = step, highest[step]
        echo, peak = 0, np.float32(-np.inf)
        for other in range(_ECHOES.size):
            score = _score(rahmonics, heights, norms, other, best)
            if score > peak:
                echo, peak = other, score
        after = _score(rahmonics, heights, norms, echo, best + 1)
        # Step 0 is no bed at all, so the curve does not run on into it.
        before = _score(rahmonics, heights, norms, echo, best - 1) if best > 1 else after
        shift = vertex(float(before), float(peak), float(after))
        found[row], echoes[row] = min(best + shift, steps - 2), echo
        gains[row] = peak + (after - before) * shift / 4
    return found, echoes, gains


@inline
def _score(
    rahmonics: np.ndarray, heights: np.ndarray, norms: np.ndarray, echo: int, step: int
) -> np.float32:
    """The variance of the log spectrum that one echo at one step explains."""
    match = np.float32(0)
    for order in range(_RAHMONICS):
        match += heights[echo, order, step] * rahmonics[order, step]
    return match + match - norms[echo, step]
