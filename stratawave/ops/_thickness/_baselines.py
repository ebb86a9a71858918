"""The two classical readings of thickness. Times are in samples.

Both need the bed's polarity, which they take from the cepstrum.
"""

import numpy as np
import scipy

from stratawave._core.jit import jit
from stratawave.ops._samples import vertex
from stratawave.ops._thickness._cepstral import Matcher


def spectral_peak(matcher: Matcher, spectra: np.ndarray, polarity: np.ndarray) -> np.ndarray:
    """Thickness from the first peak of the spectrum, once the wavelet is divided out."""
    band = matcher.transform.band
    # Peaks at lower frequencies would belong to beds beyond the limit of the search.
    lowest = min(0.4 / matcher.thickest, band.frequencies[np.argmax(band.power)])
    bins = np.flatnonzero(band.power * (band.frequencies >= lowest))
    weights = band.power[bins] / band.power[bins].sum()
    balanced = np.abs(spectra[:, bins]) ** 2 / band.power[bins]
    peaks = _first_peaks(balanced, weights, polarity)
    frequency = np.interp(peaks, np.arange(bins.size), band.frequencies[bins])
    return np.minimum(np.where(polarity > 0, 1.0, 0.5) / frequency, matcher.thickest)


def time_difference(matcher: Matcher, spectra: np.ndarray, polarity: np.ndarray) -> np.ndarray:
    """Thickness from peak to peak or peak to trough, once the wavelet is turned to zero phase."""
    band, size = matcher.transform.band, matcher.transform.size
    half = np.zeros((len(spectra), size // 2 + 1), np.complex64)
    half[:, band.bins] = spectra * np.exp(-1j * np.angle(band.wavelet))
    # The cepstrum's length interpolates the trace as finely as it does quefrency.
    step = band.size / size
    fine = scipy.fft.irfft(half, size, overwrite_x=True)[:, : round(band.taper.size / step)]
    return step * _strongest_pairs(fine, polarity, matcher.places.shape[1] - 2)


@jit
def _first_peaks(power: np.ndarray, weights: np.ndarray, polarity: np.ndarray) -> np.ndarray:
    """The top of each row's first hump above its mean; the band's end if there is none."""
    size = power.shape[1]
    peaks = np.full(len(power), size - 1.0)
    for row in range(len(power)):
        values, mean = power[row], 0.0
        for index in range(size):
            mean += values[index] * weights[index]
        # Under the same polarity, the hump at zero frequency does not count.
        armed, best = polarity[row] < 0, -1
        for index in range(size):
            if values[index] <= mean:
                if best > 0:
                    break
                armed, best = True, -1
            elif armed and (best < 0 or values[index] > values[best]):
                best = index
        if 0 < best < size - 1:
            peaks[row] = best + vertex(values[best - 1], values[best], values[best + 1])
    return peaks


@jit
def _strongest_pairs(traces: np.ndarray, polarity: np.ndarray, farthest: int) -> np.ndarray:
    """The spacing of the two extremes of the right signs with the largest product, or NaN."""
    spacings = np.full(len(traces), np.nan)
    times, values = np.empty(traces.shape[1]), np.empty(traces.shape[1])
    for row in range(len(traces)):
        count, best = 0, 0.0
        for index in range(1, traces.shape[1] - 1):
            before, at, after = traces[row, index - 1], traces[row, index], traces[row, index + 1]
            if at * (at - before) <= 0 or at * (at - after) < 0:
                continue
            times[count], values[count] = index + vertex(before, at, after), at
            for other in range(count - 1, -1, -1):
                if times[count] - times[other] > farthest:
                    break
                if polarity[row] * at * values[other] > best:
                    best = polarity[row] * at * values[other]
                    spacings[row] = times[count] - times[other]
            count += 1
    return spacings
