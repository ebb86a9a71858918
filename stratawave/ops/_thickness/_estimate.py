"""Estimating the wavelet from a bounded sample of traces."""

import math
from collections.abc import Hashable, Mapping

import dask
import numpy as np
import xarray as xr

from stratawave import model
from stratawave.errors import InputError, option
from stratawave.model import Data
from stratawave.ops._thickness._maps import MapSource
from stratawave.ops._thickness._wavelet import Wavelet, mean_frequency, tabulate
from stratawave.ops._thickness._window import Span, Window, cut_windows, edge_taper, place_window
from stratawave.ops._traces import Traces, select_traces

#: The sample is patches of neighbours, since scattered traces would touch every chunk of a store.
#: The second, denser pattern is for surveys that are mostly empty.
_PATCHES = (36, 576)
_TRACES_IN_PATCH = 25
#: Traces that must hold signal before the denser pattern is spared.
_ENOUGH_TRACES = 50
#: Length in ms (or m) from which other reflectors outweigh the bed's own mark on the spectrum.
_SHORTEST_SPAN = 1000.0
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
    """Estimate the wavelet from the mean amplitude spectrum of about 900 traces, read at once.

    `window` is `(start, end)` in ms, relative to `horizon` if there is one. It should hold many
    reflectors: by default it is the whole trace, or 1000 ms about the horizon. `length` is the
    wavelet's, in ms; by default four periods. Amplitudes cannot show the phase, so it is zero
    unless `phase` (degrees) says otherwise. The result runs over `time`, and its largest
    magnitude is 1.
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
    return min(max(window.traces.samples_in(_SHORTEST_SPAN), window.length), window.traces.size)


def _sample(window: Window, span: int) -> np.ndarray:
    """`span` samples about the window, from live traces chosen without regard to chunks."""
    traces = window.traces
    sizes = dict(zip(traces.array.dims[:-1], traces.array.shape[:-1], strict=True))
    mask = traces.dataset.get(model.TRACE_MASK, xr.DataArray(True))
    for patches in _PATCHES:
        chosen = _patches(sizes, patches)
        array, *beside = dask.compute(
            *(
                item.variable.isel(chosen, missing_dims="ignore")
                for item in (traces.array, mask, window.first)
            )
        )
        shape = dict(zip(array.dims[:-1], array.shape[:-1], strict=True))
        live, first = (item.set_dims(shape).values.ravel() for item in beside)
        samples = np.array(array.values, np.float32, order="C").reshape(-1, traces.size)
        samples[~np.isfinite(samples) | ~np.equal(live, True)[:, None]] = 0
        picked = np.isfinite(first)
        if picked.any():
            # The wavelet is the same beside a horizon as on it.
            first = np.where(picked, first, np.floor(np.median(first[picked])))
        else:
            first = np.full(first.shape, (traces.size - window.length) // 2, float)
        first = np.clip(first - (span - window.length) // 2, 0, traces.size - span)
        windows = cut_windows(samples, first, span)[0]
        windows = windows[np.ptp(windows, axis=1) > 0]
        if len(windows) >= _ENOUGH_TRACES or shape == sizes:
            break
    if not len(windows):
        raise InputError(
            f"None of the {len(samples)} traces sampled holds signal in the window, so the wavelet "
            f"cannot be estimated. Crop the data to its live part, or give {option(wavelet=30)}."
        )
    return windows.astype(float)


def _patches(sizes: Mapping[Hashable, int], patches: int) -> dict[Hashable, np.ndarray]:
    """Evenly spread runs of positions along each dimension."""
    chosen = {}
    runs, width = float(patches), float(_TRACES_IN_PATCH)
    for done, dim in enumerate(sorted(sizes, key=sizes.__getitem__)):
        own_runs, own_width = (max(round(n ** (1 / (len(sizes) - done))), 1) for n in (runs, width))
        if sizes[dim] <= own_runs * own_width:
            # What a short dimension cannot use goes to the longer ones.
            own_width = min(own_width, sizes[dim])
            runs, width = runs * own_width / sizes[dim], width / own_width
            continue
        starts = (np.arange(own_runs) + 0.5) * sizes[dim] / own_runs - own_width / 2
        chosen[dim] = (starts.astype(int)[:, None] + np.arange(own_width)).ravel()
        runs, width = runs / own_runs, width / own_width
    return chosen


def _from_windows(
    windows: np.ndarray, traces: Traces, length: float | None, angle: float
) -> xr.DataArray:
    span = windows.shape[1]
    size = 8 * max(span, traces.samples_in((length or 0) / 2))
    windows = (windows - windows.mean(axis=1, keepdims=True)) * edge_taper(span, span / 20)
    windows /= np.linalg.norm(windows, axis=1, keepdims=True)
    power = np.zeros(size // 2 + 1)
    for batch in np.array_split(windows, len(windows) // 64 + 1):
        power += np.sum(np.abs(np.fft.rfft(batch, size)) ** 2, axis=0)
    # White noise lifts the whole spectrum, and is all that is left in its emptiest eighth.
    floor = min(np.median(part) for part in np.array_split(power, 8))
    signal = power - floor
    spread = np.std(signal[signal < 0]) if (signal < 0).any() else 0.0
    amplitude = np.sqrt(np.where(signal > min(6 * spread, signal.max() / 2), signal, 0))

    whole = np.fft.fftshift(np.fft.irfft(amplitude * np.exp(1j * angle), size))
    half = _PERIODS / 2 / mean_frequency(whole) if length is None else length / 2 / traces.interval
    reach = min(round(half), size // 2 - 1)
    lags = np.arange(-reach, reach + 1)
    # Cutting off the tails smooths the geology out of the spectrum. The middle half is untouched.
    taper = np.sin(np.pi * np.minimum(1 - np.abs(lags) / reach, 0.5)) ** 2
    values = whole[size // 2 + lags] * taper
    axis = (traces.dim, lags * traces.interval, model.labels(traces.dim, units=traces.axis_units))
    return xr.DataArray(
        values / np.abs(values).max(), coords=[axis], name="wavelet", attrs={"long_name": "Wavelet"}
    )
