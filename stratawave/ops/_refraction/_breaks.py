"""Picking the onset of the first arrival on each trace."""

import math
from functools import partial

import numpy as np
import xarray as xr

from stratawave import io, model
from stratawave._core.jit import jit
from stratawave.errors import InputError
from stratawave.model import Data
from stratawave.ops import _processing
from stratawave.ops._operator import operator
from stratawave.ops._traces import Output

#: An arrival's window must have this many times the energy of every earlier one.
_LEAST_RATIO = 4.0
#: The first jump of this ratio is the arrival, even if a later one is larger.
_CLEAR_RATIO = 12.0
#: Energy below this share of the trace's strongest window is a precursor or rounding.
_FAINTEST = 1e-4
#: Above this share, what follows a run of zeros is no noise but the arrival itself.
_LOUD = 0.1
#: The first lobe reaches this share of the arrival's peak, and this many times the noise.
_LEAST_LOBE, _ABOVE_NOISE = 0.04, 4.0
_FEWEST_SAMPLES = 4


@operator
def first_breaks(data: Data, *, period: float = 24.0, variable: str | None = None) -> xr.Dataset:
    """Pick the time of the first arrival on each trace of raw gathers, lazily.

    Pick before any filter, gain or mute. `period` is about that of the arrivals, in ms. Gives
    `first_break` in ms, which is NaN where no arrival stands clear of the noise. Statics that have
    been applied are taken out of it, so it is the time as recorded. Saved as CSV, the picks can be
    edited and given to `refraction_statics`.

    >>> picks = sw.ops.first_breaks(sw.synthetic.gathers(2))
    """
    traces = _processing.select_gathers(data, variable)
    if traces.dim != model.TIME:
        raise InputError("First breaks need traces in time, but these are in depth.")
    model.check_number("period", period, above=0, below=traces.size * traces.interval / 4)
    width = max(traces.samples_in(period), _FEWEST_SAMPLES)
    result = traces.map(
        partial(_first_breaks, width, traces.start, traces.interval),
        [Output(model.FIRST_BREAK, "First break", "ms", sampled=False)],
        inputs=[io.applied_static(traces.dataset)],
    )
    return result if model.GATHER in data.dims else result.squeeze(model.GATHER)


def _first_breaks(
    width: int, start: float, interval: float, samples: np.ndarray, applied: np.ndarray
) -> np.ndarray:
    # Raw traces often carry a constant bias, which would pass for noise.
    centred = samples - samples.mean(axis=1, keepdims=True)
    onsets = np.full(len(samples), np.nan)
    _pick(samples, centred, width, np.empty(samples.shape[1] - width), onsets)
    return (start + interval * onsets + applied).round(2)


@jit
def _pick(
    samples: np.ndarray, centred: np.ndarray, width: int, energy: np.ndarray, onsets: np.ndarray
) -> None:
    for row in range(len(samples)):
        trace, total = centred[row], 0.0
        for at in range(trace.size - 1):
            total += float(trace[at]) ** 2
            if at >= width:
                total -= float(trace[at - width]) ** 2
            if at >= width - 1:
                energy[at - width + 1] = max(total, 0.0)
        # A shift leaves zeros at the top, and noise that follows them is no arrival.
        top = 0
        while top < energy.size - 1 and samples[row, top] == 0:
            top += 1
        if energy[top] > _LOUD * energy.max():
            top = 0
        jump = _first_jump(energy[top:], width) if energy.max() > 0 else -1
        if jump >= 0:
            onsets[row] = top + _onset(trace[top:], jump, width)


@jit
def _first_jump(energy: np.ndarray, width: int) -> int:
    """Where the window begins whose energy first leaps above all before it; -1 for nowhere."""
    floor = _FAINTEST * energy.max()
    best, where, loudest = _LEAST_RATIO, -1, 0.0
    for at in range(width, energy.size):
        loudest = max(loudest, energy[at - width])
        # The first few windows may be quiet by chance, so they are trusted less.
        ratio = energy[at] / (loudest + floor) * min(at / (4 * width), 1.0) ** 2
        if best > _CLEAR_RATIO and at > where + width:
            break
        if ratio > best:
            best, where = ratio, at
    return where


@jit
def _onset(trace: np.ndarray, jump: int, width: int) -> float:
    """Where the steepest tangent of the first lobe meets zero, whatever its size and polarity."""
    first = jump - width // 2
    before = trace[max(first - 4 * width, 0) : first]
    level, noise = before.mean(), before.std()
    peak = np.abs(trace[jump : jump + width] - level).max()
    least = min(max(_LEAST_LOBE * peak, _ABOVE_NOISE * noise), 0.9 * peak)
    at = first
    while abs(trace[at] - level) < least:
        at += 1
    sign = math.copysign(1.0, trace[at] - level)
    while at + 2 < trace.size and sign * (trace[at + 1] - trace[at]) > 0:
        at += 1
    steepest, onset = 0.0, math.nan
    for step in range(at, 0, -1):
        height, rise = sign * (trace[step] - level), sign * (trace[step] - trace[step - 1])
        if min(height, rise) <= 0:
            break
        if rise > steepest:
            steepest, onset = rise, step - height / rise
    return onset
