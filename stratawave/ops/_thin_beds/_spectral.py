"""Spectral decomposition: the strength of chosen frequencies at every sample."""

from collections.abc import Sequence
from functools import partial
from typing import Literal, get_args

import numpy as np
import scipy
import xarray as xr

from stratawave._core.previews import Control, Sampling, Setting, Tool
from stratawave.errors import ParameterError, check_choice
from stratawave.model import Data, check_number
from stratawave.ops._operator import operator, previewed
from stratawave.ops._traces import Output, Traces, select_traces

Method = Literal["stft", "cwt"]

_BATCH_BYTES = 2**19
#: A Morlet wavelet is cut off this many standard deviations from its centre.
_MORLET_REACH = 4


def _controls(sampling: Sampling) -> list[Control]:
    colours = {"red": 0.12, "green": 0.24, "blue": 0.36}
    return [
        *(sampling.frequency(name, name.capitalize(), share) for name, share in colours.items()),
        sampling.length("window", "Window", 100 / sampling.interval, 4, 200),
    ]


def _setting(_: str, red: float, green: float, blue: float, window: float) -> Setting:
    return {"frequencies": [red, green, blue], "window": window}, "magnitude"


@previewed(Tool("blend", "Spectral blend", "traces", _controls, _setting, rank=3))
@operator
def spectral_decomposition(
    data: Data,
    *,
    frequencies: Sequence[float],
    method: Method = "stft",
    window: float = 100.0,
    cycles: float = 6.0,
    variable: str | None = None,
) -> xr.Dataset:
    """Measure how strong each of the `frequencies` (Hz) is at every sample.

    `method="stft"` uses one Hann `window` (ms) for all frequencies. `method="cwt"` uses Morlet
    wavelets with a standard deviation of `cycles / (2 pi f)`, so that higher frequencies get
    shorter windows.

    Gives `magnitude`, with one whole volume for each frequency. A pure tone gives its own
    amplitude.

    >>> cube = sw.synthetic.cube(inlines=4, crosslines=5)
    >>> spectra = sw.ops.spectral_decomposition(cube, frequencies=[15, 25, 40])
    """
    check_choice("method", method, get_args(Method))
    check_number("window", window, above=0)
    check_number("cycles", cycles, above=0)
    traces = select_traces(data, variable)
    name = f"Each frequency, to stay under Nyquist ({traces.frequency_units}),"
    values = [
        check_number(name, value, above=0, below=traces.rate / 2)
        for value in np.ravel(frequencies).tolist()
    ]
    if not values or len(set(values)) < len(values):
        raise ParameterError(f"frequencies must list one or more different values, not {values}.")
    filters = [_filter(traces, value, method, window, cycles) for value in values]
    attrs = {"long_name": "Frequency", "units": traces.frequency_units}
    axis = xr.DataArray(values, dims="frequency", name="frequency", attrs=attrs)
    return traces.map(
        partial(magnitudes, filters=filters),
        [Output("magnitude", "Spectral magnitude", traces.units, axes=(axis,))],
    )


def _filter(
    traces: Traces, frequency: float, method: Method, window: float, cycles: float
) -> np.ndarray:
    radians = 2 * np.pi * frequency / traces.rate
    reach = window / 2 / traces.interval if method == "stft" else _MORLET_REACH * cycles / radians
    if reach <= 1:
        raise ParameterError(
            f"The window at {frequency:g} {traces.frequency_units} holds a single sample. "
            "Raise window, or cycles."
        )
    half = min(int(reach), traces.size)
    lags = np.arange(-half, half + 1)
    if method == "stft":
        taper = np.cos(np.pi / 2 * lags / reach) ** 2
    else:
        taper = np.exp(-0.5 * (lags * radians / cycles) ** 2)
    return 2 * taper / taper.sum() * np.exp(1j * radians * lags)


def magnitudes(traces: np.ndarray, *, filters: list[np.ndarray]) -> np.ndarray:
    """The modulus of the traces convolved with each centred filter, without wrap-around."""
    samples = traces.shape[1]
    length = scipy.fft.next_fast_len(samples + max(map(len, filters)))
    responses = [scipy.fft.fft(taps, length).astype(np.complex64) for taps in filters]
    result = np.empty((len(traces), len(filters), samples), np.float32)
    batch = max(_BATCH_BYTES // (8 * length), 1)
    for first in range(0, len(traces), batch):
        spectra = scipy.fft.fft(traces[first : first + batch], length)
        for number, (taps, response) in enumerate(zip(filters, responses, strict=True)):
            filtered = scipy.fft.ifft(spectra * response, overwrite_x=True)
            centred = filtered[:, len(taps) // 2 :][:, :samples]
            np.abs(centred, out=result[first : first + batch, number])
    return result
