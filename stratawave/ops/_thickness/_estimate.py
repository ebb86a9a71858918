"""Estimating the wavelet from a bounded sample of traces."""

import math

import numpy as np
import xarray as xr

from stratawave import model
from stratawave._core.variables import windowed
from stratawave.errors import InputError, option
from stratawave.model import Data
from stratawave.ops import _survey
from stratawave.ops._horizons import MapSource
from stratawave.ops._thickness._wavelet import Wavelet, mean_frequency, tabulate
from stratawave.ops._thickness._window import Span, Window, edge_taper, place_window, scale_windows
from stratawave.ops._traces import Traces, select_traces

#: Patches of traces in the sample. The second, denser pattern is for surveys that are mostly empty.
PATCHES = (36, 576)
#: Traces that must hold signal before the denser pattern is spared.
ENOUGH_TRACES = 50
#: Length in ms (or m) from which other reflectors outweigh the bed's own mark on the spectrum.
SHORTEST_SPAN = 1000.0
_PERIODS = 4


def estimate_wavelet(
    data: Data,
    *,
    window: Span | None = None,
    horizon: MapSource | None = None,
    length: float | None = None,
    phase: float = 0.0,
    variable: str | None = None,
) -> xr.DataArray:
    """Estimate the wavelet from the mean amplitude spectrum of the data.

    `window` is `(start, end)` in ms, relative to `horizon` if there is one. It should hold many
    reflectors. By default it is the whole trace, or 1000 ms about the horizon. `length` is the
    wavelet's length in ms, by default four periods. Amplitudes cannot show the phase, so it is zero
    unless you give `phase` in degrees.

    Gives a DataArray over `time` whose largest magnitude is 1. This call reads about 900 traces.

    >>> wavelet = sw.ops.estimate_wavelet(sw.synthetic.cube(inlines=10, crosslines=10))
    """
    traces = select_traces(data, variable)
    angle = math.radians(model.check_number("phase", phase))
    if length is not None:
        longest = 2 * traces.size * traces.interval
        length = model.check_number("length", length, above=4 * traces.interval, below=longest)
    placed = place_window(traces, window, horizon)
    span = _long_span(placed) if window is None else placed.length
    return _from_windows(_sample(placed, span), traces, length, angle)


def estimate_around(window: Window) -> Wavelet:
    """The zero-phase wavelet of a long stretch, centred on `window` as far as it can be."""
    values = _from_windows(_sample(window, _long_span(window)), window.traces, None, 0.0).values
    return tabulate(values, -(values.size // 2), 1.0)


def _long_span(window: Window) -> int:
    return min(max(window.traces.samples_in(SHORTEST_SPAN), window.length), window.traces.size)


def _sample(window: Window, span: int) -> np.ndarray:
    """`span` samples about the window, from live traces chosen without regard to chunks."""
    traces = window.traces
    sizes = dict(zip(traces.array.dims[:-1], traces.array.shape[:-1], strict=True))
    for patches in PATCHES:
        chosen = _survey.spread_patches(sizes, patches)
        few = _survey.subset(traces, chosen)
        first = windowed(window.first).isel(chosen, missing_dims="ignore").compute()
        if first.notnull().any():
            # The wavelet is the same beside a horizon as on it.
            first = first.fillna(np.floor(first.median()))
        else:
            first = xr.DataArray((traces.size - window.length) // 2)
        first = (first - (span - window.length) // 2).clip(0, traces.size - span)
        windows = _survey.summarise(np.asarray, few.windows(first, span)).compute().item()
        if len(windows) >= ENOUGH_TRACES or not chosen:
            break
    if not len(windows):
        raise no_signal()
    return scale_windows(windows)[0].astype(float)


def no_signal() -> InputError:
    """The error for a sample of traces from which no wavelet can be estimated."""
    return InputError(
        "None of the traces sampled holds signal in the window, so the wavelet cannot be "
        f"estimated. Crop the data to its live part, or give {option(wavelet=30)}."
    )


def mean_power(windows: np.ndarray, size: int) -> tuple[np.ndarray, float]:
    """The windows' mean power spectrum, padded to `size`, and the level of its white noise."""
    span = windows.shape[1]
    windows = (windows - windows.mean(axis=1, keepdims=True)) * edge_taper(span, span / 20)
    windows /= np.maximum(np.linalg.norm(windows, axis=1, keepdims=True), 1e-300)
    power = np.zeros(size // 2 + 1)
    for batch in np.array_split(windows, len(windows) // 64 + 1):
        power += np.sum(np.abs(np.fft.rfft(batch, size)) ** 2, axis=0)
    # White noise lifts the whole spectrum, and is all that is left in its emptiest eighth.
    return power, min(np.median(part) for part in np.array_split(power, 8))


def _from_windows(
    windows: np.ndarray, traces: Traces, length: float | None, angle: float
) -> xr.DataArray:
    size = 8 * max(windows.shape[1], traces.samples_in((length or 0) / 2))
    values = shape_wavelet(*mean_power(windows, size), length and length / traces.interval, angle)
    lags = traces.interval * (np.arange(values.size) - values.size // 2)
    axis = (traces.dim, lags, model.labels(traces.dim, units=traces.axis_units))
    return xr.DataArray(values, coords=[axis], name="wavelet", attrs={"long_name": "Wavelet"})


def shape_wavelet(
    power: np.ndarray, floor: float, length: float | None = None, angle: float = 0.0
) -> np.ndarray:
    """The centred wavelet of `length` samples, from the result of `mean_power` and a phase."""
    size = 2 * (power.size - 1)
    signal = power - floor
    spread = np.std(signal[signal < 0]) if (signal < 0).any() else 0.0
    amplitude = np.sqrt(np.where(signal > min(6 * spread, signal.max() / 2), signal, 0))

    whole = np.fft.fftshift(np.fft.irfft(amplitude * np.exp(1j * angle), size))
    half = _PERIODS / 2 / mean_frequency(whole) if length is None else length / 2
    reach = min(round(half), size // 2 - 1)
    lags = np.arange(-reach, reach + 1)
    # Cutting off the tails smooths the geology out of the spectrum. The middle half is untouched.
    taper = np.sin(np.pi * np.minimum(1 - np.abs(lags) / reach, 0.5)) ** 2
    values = whole[size // 2 + lags] * taper
    return values / np.abs(values).max()


def without_colour(values: np.ndarray, blueness: float, sharpness: float = 1.0) -> np.ndarray:
    """A centred, zero-phase estimate, less a reflectivity that rises as `frequency ** blueness`.

    A `sharpness` above 1 also lowers the flanks of the spectrum, which noise has lifted.
    """
    size = 8 * values.size
    amplitude = np.abs(np.fft.rfft(values, size))
    # Below a quarter of the mean frequency there is little signal, and no trend to trust.
    frequency = np.maximum(np.fft.rfftfreq(size), mean_frequency(values) / 4)
    return zero_phase(amplitude**sharpness / frequency**blueness, values.size + 4)


def zero_phase(amplitude: np.ndarray, length: int) -> np.ndarray:
    """The middle `length` samples of the wavelet that has this amplitude spectrum, tapered."""
    values = np.fft.irfft(amplitude)[np.arange(length) - length // 2]
    values *= edge_taper(length, length / 8)
    return values / np.abs(values).max()
