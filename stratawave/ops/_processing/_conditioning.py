"""Band-pass filtering and automatic gain control."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr
from scipy import fft

from stratawave import model
from stratawave._core.jit import jit
from stratawave._core.previews import Control, Sampling, Tool
from stratawave.errors import ParameterError
from stratawave.model import Data
from stratawave.ops._operator import operator, previewed
from stratawave.ops._processing._gathers import amplitude_output, map_amplitude
from stratawave.ops._samples import is_silent, mark_live, unmuted
from stratawave.ops._traces import select_traces


@operator
def bandpass(
    data: Data,
    *,
    low: float | None = None,
    high: float | None = None,
    order: int = 4,
    keep_mute: bool = True,
    variable: str | None = None,
) -> xr.Dataset:
    """Keep the frequencies between `low` and `high` Hz, with zero phase. Either may be left out.

    The response is that of Butterworth filters of this `order` run forwards and backwards: one
    half at each corner, then falling by 12 dB per octave and order. The trace is mirrored at its
    ends. With `keep_mute`, a top or bottom mute stays zero, so that `stack` still knows the fold.
    Gives `amplitude`.

    >>> filtered = sw.ops.bandpass(sw.synthetic.gathers(2), low=8, high=70)
    """
    traces = select_traces(data, variable)
    model.check_count("order", order, most=32)
    if low is None and high is None:
        raise ParameterError(f"Give low, high or both, in {traces.frequency_units}.")
    nyquist = traces.rate / 2
    size = fft.next_fast_len(traces.size, real=True)
    warped = np.tan(np.pi / 2 * np.arange(size) / size)
    gain = np.ones(size)
    for name, corner, sign in (("low", low, -1), ("high", high, 1)):
        if corner is None or (name == "low" and corner == 0):
            continue
        if model.check_number(name, corner, above=0) >= nyquist:
            raise ParameterError(
                f"{name} is {corner:g} {traces.frequency_units}, but the data holds nothing from "
                f"{nyquist:g} up (its Nyquist frequency). Lower it, or leave it out."
            )
        with np.errstate(divide="ignore", over="ignore"):
            gain /= 1 + (warped / math.tan(np.pi / 2 * corner / nyquist)) ** (2 * order * sign)
    if low is not None and high is not None and low >= high:
        raise ParameterError(f"low must be below high, but they are {low:g} and {high:g}.")
    return map_amplitude(traces, partial(_bandpass, gain.astype(np.float32), keep_mute))


def _controls(sampling: Sampling) -> list[Control]:
    return [sampling.length("window", "Window", 500 / sampling.interval, 10, 500)]


@previewed(
    Tool("gain", "Gain", "display", _controls, lambda _, **window: (window, model.AMPLITUDE))
)
@operator
def agc(data: Data, *, window: float = 500.0, variable: str | None = None) -> xr.Dataset:
    """Divide each sample by the RMS amplitude of the `window` ms around it.

    Muted samples stay zero and do not count, so the gain does not swell beside a mute. Gives
    `amplitude`.

    >>> gained = sw.ops.agc(sw.synthetic.gathers(2), window=500)
    """
    traces = select_traces(data, variable)
    half_width = traces.samples_in(model.check_number("window", window, above=0) / 2)
    if half_width < 1:
        raise ParameterError(
            f"An AGC window of {window:g} {traces.axis_units} holds only one sample. Give at "
            f"least {2 * traces.interval:g} {traces.axis_units}; 500 is usual."
        )
    kernel = partial(scale_by_rms, half_width=min(half_width, traces.size))
    return map_amplitude(traces, kernel, output=replace(amplitude_output(traces), units="1"))


def _bandpass(gain: np.ndarray, keep_mute: bool, samples: np.ndarray) -> np.ndarray:
    size = samples.shape[-1]
    # The cosine transform mirrors the trace, where the Fourier transform would wrap it round.
    mirrored = np.pad(samples, ((0, 0), (0, gain.size - size)), "symmetric")
    spectrum = fft.dct(mirrored, overwrite_x=True)
    spectrum *= gain
    filtered = np.ascontiguousarray(fft.idct(spectrum, overwrite_x=True)[:, :size])
    if keep_mute:
        _copy_mutes(samples, filtered)
    return filtered


@jit
def _copy_mutes(source: np.ndarray, target: np.ndarray) -> None:
    for row in range(len(source)):
        if is_silent(source[row]):
            continue
        start, stop = unmuted(source[row])
        target[row, :start] = 0
        target[row, stop:] = 0


def scale_by_rms(samples: np.ndarray, *, half_width: int) -> np.ndarray:
    """AGC of `(traces, samples)`, over `half_width` samples to each side."""
    out = np.empty_like(samples)
    _scale_by_rms(samples, half_width, out)
    return out


@jit
def _scale_by_rms(samples: np.ndarray, half_width: int, out: np.ndarray) -> None:
    size, width = samples.shape[1], 2 * half_width + 1
    padded = (size // width + 2) * width
    squares, live = np.zeros(padded), np.zeros(padded)
    energy, count = np.empty(padded), np.empty(padded)
    inner = slice(half_width, half_width + size)
    for row in range(len(samples)):
        trace, own = samples[row], squares[inner]
        if is_silent(trace):
            out[row] = 0
            continue
        for sample in range(size):
            own[sample] = np.float64(trace[sample]) ** 2
        mark_live(trace, live[inner])
        _window_sums(squares, live, width, energy, count)
        for sample in range(size):
            gain = math.sqrt(count[sample] / energy[sample]) if energy[sample] > 0 else 0.0
            out[row, sample] = trace[sample] * gain


@jit
def _window_sums(
    squares: np.ndarray, live: np.ndarray, width: int, energy: np.ndarray, count: np.ndarray
) -> None:
    """The sums of the `width` values from each one on, as one block's tail plus the next's head.

    A running sum would subtract, and lose weak samples in the rounding of earlier strong ones.
    Each addition waits for the one before, so two sums side by side cost no more than one.
    """
    for start in range(0, squares.size - width, width):
        values, flags, sums, counts = squares[start:], live[start:], energy[start:], count[start:]
        total = number = 0.0
        for index in range(width - 1, -1, -1):
            total, number = total + values[index], number + flags[index]
            sums[index], counts[index] = total, number
        values, flags = values[width:], flags[width:]
        total = number = 0.0
        for index in range(width):
            sums[index] += total
            counts[index] += number
            total, number = total + values[index], number + flags[index]
