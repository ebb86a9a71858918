"""Spectral whitening: one zero-phase filter for the whole survey."""

from functools import partial

import numpy as np
import scipy
import xarray as xr

from stratawave import model
from stratawave._core.previews import Control, Sampling, Setting, Tool
from stratawave.model import Data
from stratawave.ops import _survey
from stratawave.ops._operator import operator, previewed
from stratawave.ops._traces import Output, select_traces

_PATCHES = 9
#: The spectrum is smoothed over this share of the band, so that the geology's notches survive.
_SMOOTHING = 1 / 25
#: No frequency is raised by more than this over the strongest.
_MOST_GAIN = 100.0
#: The filter falls to zero at these multiples of the low and the high end of the band.
_ROLL_OFF = (0.5, 4 / 3)
_BATCH_BYTES = 2**19


def _controls(sampling: Sampling) -> list[Control]:
    return [sampling.frequency("low", "Low", 0.064), sampling.frequency("high", "High", 0.48)]


def _setting(_: str, **band: float) -> Setting:
    return band, model.AMPLITUDE


@previewed(Tool("whiten", "Whitening", "traces", _controls, _setting, rank=2))
@operator
def whiten(data: Data, *, low: float, high: float, variable: str | None = None) -> xr.Dataset:
    """Flatten the amplitude spectrum between `low` and `high` Hz, which sharpens reflections.

    The spectrum falls smoothly to zero at half of `low` and at 4/3 of `high`. All traces get the
    same zero-phase filter, so amplitudes can still be compared along a horizon. It is designed on
    about 200 traces from across the survey, when the result is computed, and keeps their RMS.
    Gives `amplitude`.

    >>> sharper = sw.ops.whiten(sw.synthetic.cube(inlines=10, crosslines=10), low=8, high=60)
    """
    traces = select_traces(data, variable)
    nyquist = traces.rate / 2
    low = model.check_number(f"low ({traces.frequency_units})", low, above=-1e-9, below=nyquist)
    high = model.check_number(
        f"high ({traces.frequency_units})", high, above=low, below=nyquist * (1 + 1e-9)
    )
    sizes = dict(zip(traces.array.dims[:-1], traces.array.shape[:-1], strict=True))
    few = _survey.subset(traces, _survey.spread_patches(sizes, _PATCHES))
    response = _survey.summarise(partial(_design, low / traces.rate, high / traces.rate), few)
    return traces.map(
        _filter, [Output(model.AMPLITUDE, "Whitened amplitude", traces.units)], shared=response
    )


def _design(low: float, high: float, sample: np.ndarray) -> np.ndarray:
    """The filter's gain at each frequency of a padded trace. The band is in cycles per sample."""
    size = 2 * scipy.fft.next_fast_len(sample.shape[1], real=True)
    frequency = scipy.fft.rfftfreq(size)
    corners = [_ROLL_OFF[0] * low - 1e-9, low, high, _ROLL_OFF[1] * high]
    band = np.sin(np.pi / 2 * np.interp(frequency, corners, [0, 1, 1, 0])) ** 2
    if not len(sample):
        return band.astype(np.float32)
    traces = sample - sample.mean(axis=1, keepdims=True, dtype=float)
    norms = np.linalg.norm(traces, axis=1, keepdims=True)
    traces *= scipy.signal.windows.tukey(traces.shape[1], 0.1) / norms
    power = np.mean(np.abs(scipy.fft.rfft(traces, size)) ** 2, axis=0)
    width = max(_SMOOTHING * (high - low) * size, 1)
    # Smoothing lifts a steep flank. Measuring again after each correction takes that error out.
    trend = np.ones(power.size)
    for _ in range(3):
        trend *= scipy.ndimage.gaussian_filter1d(power / trend, width, mode="mirror") + 1e-30
        trend = np.maximum(trend, trend.max() / _MOST_GAIN**2)
    gain = band / np.sqrt(trend)
    return (gain * np.sqrt(power.sum() / max(np.sum(power * gain**2), 1e-300))).astype(np.float32)


def _filter(response: np.ndarray, traces: np.ndarray) -> np.ndarray:
    size, samples = 2 * (response.size - 1), traces.shape[1]
    result = np.empty_like(traces)
    batch = max(_BATCH_BYTES // (4 * size), 1)
    for first in range(0, len(traces), batch):
        rows = slice(first, first + batch)
        spectra = scipy.fft.rfft(traces[rows], size) * response
        result[rows] = scipy.fft.irfft(spectra, size)[:, :samples]
    return result
