"""The seismic wavelet, brought from any of its forms onto the data's sampling."""

import math
import numbers
import os
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from stratawave import io, model
from stratawave._core.options import SideFile
from stratawave.errors import InputError, ParameterError, option, warn
from stratawave.io import tables
from stratawave.ops._traces import Traces

WaveletSource = float | xr.DataArray | xr.Dataset | np.ndarray | Sequence[float] | SideFile

#: Table entries per sample. Linear interpolation between them errs by less than 1e-4.
PHASES = 64
#: A wavelet whose mean frequency is higher than this, in cycles per sample, is aliased.
_HIGHEST_FREQUENCY = 0.35
_NEGLIGIBLE_ENERGY = 1e-9


@dataclass(frozen=True)
class Wavelet:
    """A wavelet of unit energy, centred on that energy. Times are in samples of the data.

    `fine` runs from `-reach` to `reach` in steps of 1/PHASES. The wavelet as given was `scale`
    times larger, and its centre lay `delay` after its time zero.
    """

    fine: np.ndarray
    scale: float
    delay: float

    @property
    def reach(self) -> int:
        """Samples on either side of the centre."""
        return self.fine.size // (2 * PHASES)

    @property
    def period(self) -> float:
        """The reciprocal of the mean frequency: the yardstick for every length in a search."""
        return 1 / mean_frequency(self.fine[::PHASES])

    def at(self, times: np.ndarray) -> np.ndarray:
        """The wavelet at `times` from its time zero, with a largest magnitude of 1."""
        own = self.delay + np.arange(-self.reach * PHASES, self.reach * PHASES + 1) / PHASES
        return np.interp(times, own, self.fine, left=0, right=0) / np.abs(self.fine).max()

    def spectrum(self, size: int) -> np.ndarray:
        """The real FFT of length `size`, with the centre at time zero and a largest value of 1."""
        wrapped = np.bincount(
            np.arange(-self.reach, self.reach + 1) % size, self.fine[::PHASES], minlength=size
        )
        spectrum = np.fft.rfft(wrapped)
        return spectrum / np.abs(spectrum).max()


def mean_frequency(samples: np.ndarray) -> float:
    """The centroid of the power spectrum, in cycles per sample."""
    size = 8 * samples.size
    power = np.abs(np.fft.rfft(samples / np.abs(samples).max(), size)) ** 2
    return float(np.average(np.fft.rfftfreq(size), weights=power))


def prepare_wavelet(source: WaveletSource, traces: Traces) -> Wavelet:
    """Check a Ricker frequency, an array or a file, and resample it for `traces`."""
    if isinstance(source, str | os.PathLike):
        is_store = io.Location.of(source).suffix in (io.ZARR, ".nc")
        source = io.open(source) if is_store else tables.read_wavelet(source)
    if isinstance(source, xr.Dataset) and model.WAVELET in source:
        source = source[model.WAVELET]
    if isinstance(source, xr.DataArray) and source.dims == (model.LAG,):
        if not source.attrs.get("tied", 1):
            warn("The wavelet comes from a well that did not tie, so its phase means nothing.")
        source = source.rename({model.LAG: model.TIME})
    if isinstance(source, numbers.Number):
        values, start, step = _ricker(model.check_number("wavelet", source, above=0), traces)
    else:
        values, start, step = _samples(source, traces)
    _check_frequency(mean_frequency(values) / step, traces)
    return tabulate(values, start, step)


def tabulate(values: np.ndarray, start: float, step: float) -> Wavelet:
    """Interpolate amplitudes that begin at `start` and lie `step` apart, in samples of the data."""
    times = start + step * np.arange(values.size)
    energy = values**2 / np.sum(values**2)
    delay = float(times @ energy)
    inside = (np.cumsum(energy) > _NEGLIGIBLE_ENERGY) & (
        np.cumsum(energy[::-1])[::-1] > _NEGLIGIBLE_ENERGY
    )
    reach = math.ceil(np.abs(times[inside] - delay).max()) + 1
    fine_times = delay + np.arange(-reach * PHASES, reach * PHASES + 1) / PHASES
    # A wavelet sampled more finely than the data loses what the data cannot hold.
    width = max(step, 1.0)
    fine = np.zeros(fine_times.size)
    for time, value in zip(times[inside], values[inside], strict=True):
        fine += value * step / width * np.sinc((fine_times - time) / width)
    scale = float(np.linalg.norm(fine[::PHASES]))
    return Wavelet(fine / scale, scale, delay)


def _ricker(frequency: float, traces: Traces) -> tuple[np.ndarray, float, float]:
    """The values, first time and step of a Ricker wavelet, with times in samples of the data."""
    period = traces.rate / frequency
    square = (np.pi * np.linspace(-2, 2, 129)) ** 2
    return (1 - 2 * square) * np.exp(-square), -2 * period, period / 32


def _samples(source: object, traces: Traces) -> tuple[np.ndarray, float, float]:
    """As `_ricker`, for an array. One without times is centred, at the data's interval."""
    try:
        values = np.asarray(source, dtype=float)
    except (TypeError, ValueError):
        raise ParameterError(
            "wavelet must be a Ricker frequency, an array of amplitudes, a file, or None to "
            f"estimate it, not {type(source).__name__}."
        ) from None
    if values.ndim != 1 or values.size < 3 or not np.isfinite(values).all() or not np.ptp(values):
        raise InputError(
            "A wavelet needs one row of at least 3 finite amplitudes, not all equal, but this has "
            f"shape {values.shape} and {np.sum(~np.isfinite(values))} missing values."
        )
    if not isinstance(source, xr.DataArray) or source.dims[0] not in source.coords:
        return values, -(values.size - 1) / 2, 1.0
    if source.dims != (traces.dim,):
        raise InputError(
            f"The wavelet runs along {source.dims[0]!r}, but the data along {traces.dim!r}. "
            f"Give a wavelet over {traces.dim}, in {traces.axis_units}."
        )
    step = model.spacing(source, traces.dim)
    return values, float(source[traces.dim][0]) / traces.interval, step / traces.interval


def _check_frequency(per_sample: float, traces: Traces) -> None:
    """Refuse a wavelet too short for the sampling, or far too long for the traces."""
    lowest = 0.5 / max(traces.size, 256)
    if not lowest <= per_sample <= _HIGHEST_FREQUENCY:
        raise ParameterError(
            f"The wavelet's frequency is about {per_sample * traces.rate:.3g} "
            f"{traces.frequency_units}, but this data needs {lowest * traces.rate:.3g} to "
            f"{_HIGHEST_FREQUENCY * traces.rate:.3g}. Check that its {traces.dim} is in "
            f"{traces.axis_units}, or give a Ricker frequency with {option(wavelet='FREQUENCY')}."
        )
