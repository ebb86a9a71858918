"""The operator `tie_well`."""

import math
from collections.abc import Hashable, Sequence

import numpy as np
import xarray as xr
from scipy import signal

from stratawave import model
from stratawave.errors import InputError, ParameterError, option, warn
from stratawave.model import LAG, MEASURED_DEPTH, TIME, Data
from stratawave.ops._horizons import find_trace
from stratawave.ops._operator import operator
from stratawave.ops._thickness import estimate_wavelet, without_colour
from stratawave.ops._traces import Traces, select_traces
from stratawave.ops._wells._logs import Logs, WellSource, prepare_logs
from stratawave.ops._wells._search import FINE, Match, Synthetic, best_match
from stratawave.ops._wells._time_depth import TimeDepthSource, log_times

_FEWEST_SAMPLES = 20
#: The wavelet's spectrum comes from this many traces either side, over at least this many ms.
_NEIGHBOURS, _SHORTEST_SPAN = 3, 600.0
#: A tie must beat the null by this much in Fisher's z, since the null is only a sample of chance.
_MARGIN = 0.2
#: The share of the window that may be bridged gaps without a warning.
_MOST_BRIDGED = 0.1


@operator
def tie_well(
    data: Data,
    *,
    well: WellSource,
    time_depth: TimeDepthSource,
    at: Sequence[float] | float | None = None,
    window: Sequence[float] | None = None,
    max_shift: float = 30.0,
    one_way: bool | None = None,
    sonic: str | None = None,
    density: str | None = None,
    sonic_unit: str | None = None,
    density_unit: str | None = None,
    depth_unit: str | None = None,
    variable: str | None = None,
) -> xr.Dataset:
    """Tie a vertical well to the seismic, and find the wavelet with its phase.

    `well` is a LAS file, or a Dataset of curves over measured depth. `at` is the well's CDP or its
    `(inline, crossline)`. `time_depth` is a file of checkshots, or maps measured depth to two-way
    ms; one pair is enough to hang the integrated sonic on. `window=(start, end)` is in ms, and by
    default covers the logs. The synthetic may move by `max_shift` ms and stretch by 3%.

    The curves, their units and the kind of checkshot times are recognised where possible. If they
    are not, give `sonic`, `density` (a curve, or "gardner"), the three units, or `one_way`.

    Gives the `wavelet`, the `synthetic` beside the `seismic`, and `time_depth` with the `velocity`
    and `density` logs. The attributes are `correlation`, `shift` (ms), `stretch` (a fraction),
    `phase` (degrees), `null_correlation` (the best that the same search finds on the trace rolled
    or reversed) and `tied` (1 if the correlation clearly beats the null, else 0). Pass the result
    to `thickness` as its `wavelet`. This call reads a few traces at once.

    >>> model = sw.synthetic.well(phase=40)
    >>> tie = sw.ops.tie_well(model, well=model, time_depth={1000: 900})
    """
    traces = select_traces(data, variable)
    if traces.dim != TIME:
        raise InputError("A well is tied to seismic in time, but this data is in depth.")
    model.check_number("max_shift", max_shift, above=-1e-9, below=(traces.end - traces.start) / 4)
    position = _position(traces, at)
    names = {"sonic": sonic, "density": density}
    logs = prepare_logs(
        well, names, {"sonic": sonic_unit, "density": density_unit, "depth": depth_unit}
    )
    times = log_times(logs, time_depth, one_way)
    samples = _window(traces, window, times, logs)

    trace, estimate = _read(traces, position, samples)
    in_samples = (times - traces.start) / traces.interval
    impedance = np.log(logs.velocity * logs.density)
    blueness = _blueness(Synthetic(in_samples, impedance, estimate, samples))
    synthetic = Synthetic(in_samples, impedance, without_colour(estimate, blueness), samples)
    match, null = best_match(synthetic, trace, max_shift / traces.interval)
    result = _labelled(traces, position, logs, synthetic, match, trace)
    tied = int(
        math.atanh(min(match.correlation, 0.999999)) > math.atanh(min(null, 0.9999)) + _MARGIN
    )
    result[model.WAVELET].attrs["tied"] = tied
    return result.assign_attrs(
        well=logs.name,
        correlation=match.correlation,
        null_correlation=null,
        tied=tied,
        shift=float(match.shift * traces.interval),
        stretch=match.stretch,
        phase=math.degrees(match.phase),
    )


def _position(traces: Traces, at: Sequence[float] | float | None) -> dict[Hashable, int]:
    if at is not None:
        return find_trace(traces, np.ravel(at).tolist(), "The well")
    if traces.array.size > traces.size:
        raise ParameterError(
            f"Say where the well is, with {option(at='PLACE')}: its CDP, or inline and crossline."
        )
    return dict.fromkeys(traces.array.dims[:-1], 0)


def _window(traces: Traces, window: Sequence[float] | None, times: np.ndarray, logs: Logs) -> range:
    """The samples of the window that both the logs and the trace cover."""
    start, end = (-math.inf, math.inf) if window is None else model.check_span(window)
    samples = traces.within(max(start, times[0]), min(end, times[-1]))
    if len(samples) < _FEWEST_SAMPLES:
        named = "" if window is None else f", and the window from {start:g} to {end:g}"
        raise InputError(
            f"A tie needs {_FEWEST_SAMPLES} samples, but the logs run from {times[0]:.0f} to "
            f"{times[-1]:.0f} ms, the seismic from {traces.start:g} to {traces.end:g}{named}. "
            f"Check {option(window='START END')}, the checkshots and {option(one_way=True)}."
        )
    centres = traces.start + traces.interval * np.asarray(samples)
    bridged = 1 - np.interp(centres, times, logs.measured).mean()
    if bridged > _MOST_BRIDGED:
        warn(
            f"The logs have gaps in {bridged:.0%} of the window. Straight lines bridge them, so "
            f"the synthetic is quiet there. Choose a {option(window='START END')} that avoids them."
        )
    return samples


def _read(
    traces: Traces, position: dict[Hashable, int], window: range
) -> tuple[np.ndarray, np.ndarray]:
    """The trace at the well, and the zero-phase wavelet of it and its neighbours."""
    around = {
        dim: slice(max(at - _NEIGHBOURS, 0), at + _NEIGHBOURS + 1) for dim, at in position.items()
    }
    near = traces.array.isel(around)
    if model.TRACE_MASK in traces.dataset:
        near = near.where(traces.dataset[model.TRACE_MASK].isel(around, missing_dims="ignore") == 1)
    near = near.reset_coords(drop=True).compute()
    own = near.isel({dim: at - around[dim].start for dim, at in position.items()})
    trace = np.nan_to_num(own.values, posinf=0, neginf=0)
    if not np.ptp(trace[window]):
        raise InputError(
            f"The trace at the well is dead or muted in the window. Check {option(at='PLACE')}."
        )
    middle = traces.start + traces.interval * (window[0] + window[-1]) / 2
    half = max(len(window) * traces.interval, _SHORTEST_SPAN) / 2
    return trace, estimate_wavelet(near, window=(middle - half, middle + half)).values


def _blueness(synthetic: Synthetic) -> float:
    """The power of frequency with which the well's reflectivity rises, in the wavelet's band."""
    window = synthetic.window
    series = synthetic.reflectivity(synthetic.times, window[0], len(window) * FINE)
    size = max(8 * synthetic.wavelet.size, len(window))
    power = np.abs(np.fft.rfft(series * signal.windows.tukey(series.size, 0.2), size * FINE)) ** 2
    weights = np.abs(np.fft.rfft(synthetic.wavelet, size))[1:]
    logs = np.log(power[1 : weights.size + 1] + 1e-12 * power.max() + 1e-300) / 2
    slope = np.polyfit(np.log(np.arange(1, weights.size + 1)), logs, 1, w=weights)[0]
    return float(np.clip(slope, 0, 1))


def _labelled(
    traces: Traces,
    position: dict[Hashable, int],
    logs: Logs,
    synthetic: Synthetic,
    match: Match,
    trace: np.ndarray,
) -> xr.Dataset:
    turn = np.exp(1j * match.phase)
    # A turned wavelet has longer tails.
    padded = np.pad(synthetic.wavelet, synthetic.wavelet.size // 4)
    wavelet = (signal.hilbert(padded, 8 * padded.size)[: padded.size] * turn).real
    wavelet *= signal.windows.tukey(padded.size, 0.3)
    modelled = (synthetic.analytic(match.shift, match.stretch, 0)[::FINE] * turn * match.scale).real
    times = traces.start + traces.interval * synthetic.moved(match.shift, match.stretch)
    units = {"units": traces.units} if traces.units else {}
    place = traces.array.isel(position).drop_vars(
        [TIME, model.TRACE_MASK, model.TRACE_INDEX], errors="ignore"
    )
    at_well = {name: own.variable.compute() for name, own in place.coords.items() if not own.ndim}
    depth_labels = {"long_name": "Measured depth", "units": logs.depth_unit}
    lags = traces.interval * (np.arange(wavelet.size) - wavelet.size // 2)
    return xr.Dataset(
        {
            model.WAVELET: (LAG, wavelet / np.abs(wavelet).max(), {"long_name": "Wavelet"}),
            "synthetic": (TIME, modelled, {"long_name": "Synthetic", **units}),
            "seismic": (TIME, trace[synthetic.window], {"long_name": "Seismic", **units}),
            "time_depth": (MEASURED_DEPTH, times, {"long_name": "Two-way time", "units": "ms"}),
            "velocity": (MEASURED_DEPTH, logs.velocity, {"long_name": "Velocity", "units": "m/s"}),
            "density": (MEASURED_DEPTH, logs.density, {"long_name": "Density", "units": "kg/m3"}),
        },
        {
            LAG: (LAG, lags, {"long_name": "Time", "units": "ms"}),
            TIME: (TIME, traces.array[TIME].values[synthetic.window], model.labels(TIME)),
            MEASURED_DEPTH: (MEASURED_DEPTH, logs.depth, depth_labels),
            **at_well,
        },
    )
