"""The operator `tie_well`."""

import math
import os
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from scipy import signal

from stratawave import io, model
from stratawave._core.options import SideFile
from stratawave.errors import InputError, ParameterError, option, warn
from stratawave.model import TIME, Data
from stratawave.ops._operator import operator
from stratawave.ops._thickness import estimate_wavelet, without_colour
from stratawave.ops._traces import Traces, select_traces
from stratawave.ops._wells._logs import Logs, WellSource, by_depth, open_curves, prepare_logs
from stratawave.ops._wells._path import Path, find_path
from stratawave.ops._wells._result import along_path, labelled, other_logs
from stratawave.ops._wells._route import Route, find_route, read_along, read_box
from stratawave.ops._wells._search import FINE, Synthetic, best_match
from stratawave.ops._wells._time_depth import TimeDepthSource, hang_sonic, open_checkshots

Tops: TypeAlias = Mapping[str, float] | pd.DataFrame | SideFile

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
    xy: Sequence[float] | None = None,
    deviation: WellSource | None = None,
    kb: float | None = None,
    tops: Tops | None = None,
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
    """Tie a well to the seismic, and find the wavelet with its phase.

    `well` is a LAS file, or a Dataset of curves over measured depth. `time_depth` is a file of
    checkshots, or maps measured depth to two-way ms; one pair is enough to hang the integrated
    sonic on. `window=(start, end)` is in ms, and by default covers the logs. The synthetic may move
    by `max_shift` ms and stretch by 3%.

    The wellhead lies `at` a CDP or an `(inline, crossline)`, or at `xy`, or where its files say.
    With a `deviation` survey, the seismic is read along the path. `tops` is a file, or maps names
    to measured depths. `kb`, the rig floor's height in the logs' unit, converts subsea depths.

    The curves, their units and the kind of checkshot times are recognised where possible. If they
    are not, give `sonic`, `density` (a curve, or "gardner"), the three units, or `one_way`.

    Gives the `wavelet`, the `synthetic` beside the `seismic`, `time_depth` with the logs, the path
    and `top_time`. The attributes are `correlation`, `shift` (ms), `stretch` (a fraction), `phase`
    (degrees), `null_correlation` (the best that the same search finds on the trace rolled or
    reversed), `tied` (1 if the correlation clearly beats the null, else 0), and the curves, units
    and datum that were used. Pass the result to `thickness` as its `wavelet`. This call reads the
    traces beside the well at once.

    >>> model = sw.synthetic.well(phase=40)
    >>> tie = sw.ops.tie_well(model, well=model, time_depth={1000: 900})
    """
    traces = select_traces(data, variable)
    if traces.dim != TIME:
        raise InputError("A well is tied to seismic in time, but this data is in depth.")
    model.check_number("max_shift", max_shift, above=-1e-9, below=(traces.end - traces.start) / 4)
    kb = None if kb is None else model.check_number("kb", kb)
    curves, index = open_curves(well, depth_unit)
    name = str(curves.attrs.get("well", ""))
    checkshots = open_checkshots(time_depth, name)
    survey = None if deviation is None else io.read_deviation(deviation, name)
    path = find_path(curves, index, checkshots.depths, survey, kb)
    is_measured = not (index.vertical or index.subsea)
    depth = index.values if is_measured else path.measured_at(index, "logs") / path.metres
    curves = by_depth(curves, depth)
    given = {"sonic": sonic, "density": density}
    logs = prepare_logs(
        curves, path.metres, given | {"sonic_unit": sonic_unit, "density_unit": density_unit}
    )
    logs = _cut(logs, logs.depth * logs.metres <= path.level_from, "is horizontal")
    curve = hang_sonic(logs, path, checkshots, one_way)
    stated = complex(curves.attrs.get("x", 0), curves.attrs.get("y", 0)) or None
    route = find_route(traces, path, at, xy, (survey and survey.head) or stated)
    logs = _on_survey(logs.where(np.isfinite(logs.density)), path, route)
    times = curve.at(path.vertical_at(logs.depth * logs.metres))
    samples = _window(traces, window, times, logs)

    in_samples = (times - traces.start) / traces.interval
    places = _places(traces, logs, path, route, in_samples)
    middle = {dim: round(own[samples[len(samples) // 2]]) for dim, own in places.items()}
    trace = _trace(traces, places, samples)
    estimate = _wavelet(traces, middle, samples)
    impedance = np.log(logs.velocity * logs.density)
    blueness = _blueness(Synthetic(in_samples, impedance, estimate, samples))
    synthetic = Synthetic(in_samples, impedance, without_colour(estimate, blueness), samples)
    match, null = best_match(synthetic, trace, max_shift / traces.interval)
    if any(map(np.ptp, places.values())):
        # A shift in time also moves each sample along the path.
        places = _places(traces, logs, path, route, synthetic.moved(match.shift, match.stretch))
        trace = _trace(traces, places, samples)
        match, null = best_match(synthetic, trace, max_shift / traces.interval)

    result = labelled(traces, middle, logs, synthetic, match, trace)
    tied = int(
        math.atanh(min(match.correlation, 0.999999)) > math.atanh(min(null, 0.9999)) + _MARGIN
    )
    result[model.WAVELET].attrs["tied"] = tied
    result = along_path(result, traces, path, route, curve, times, _tops(tops, name, path))
    datum = "rig floor"
    if path.kb is not None:
        datum += (
            f", {path.kb / path.metres:.5g} {logs.depth_unit} above sea level ({path.kb_source})"
        )
    return result.assign(other_logs(curves, logs)).assign_attrs(
        well=name,
        correlation=match.correlation,
        null_correlation=null,
        tied=tied,
        shift=float(match.shift * traces.interval),
        stretch=match.stretch,
        phase=math.degrees(match.phase),
        **logs.used,
        depth_unit=logs.depth_unit,
        checkshots=curve.used,
        datum=datum,
    )


def _tops(source: Any, well: str, path: Path) -> pd.Series:
    """The measured depth of each top, in metres."""
    if isinstance(source, str | os.PathLike | pd.DataFrame):
        names, depths = io.read_tops(source, well)
        return pd.Series(path.measured_at(depths, "tops' depths"), names)
    if not isinstance(source, Mapping | None):
        raise ParameterError("tops must be a file, or map names to depths, as in {'Chalk': 1500}.")
    given = {str(name): model.check_number("tops", own) for name, own in (source or {}).items()}
    return pd.Series(given, dtype=float) * path.metres


def _cut(logs: Logs, usable: np.ndarray, reason: str) -> Logs:
    """The first unbroken stretch of the logs that is `usable`."""
    if usable.all():
        return logs
    usable = usable & (np.cumsum(np.diff(usable, prepend=False)) == 1)
    if (usable & logs.measured).sum() < 10:
        raise InputError(f"The well {reason} wherever it has logs, so it cannot be tied.")
    logs = logs.where(usable)
    warn(
        f"The well {reason} in part, so only the logs from {logs.depth[0]:.0f} to "
        f"{logs.depth[-1]:.0f} {logs.depth_unit} are used."
    )
    return logs


def _on_survey(logs: Logs, path: Path, route: Route) -> Logs:
    """The logs as far as the path has traces beside it."""
    depth = logs.depth * logs.metres
    path.warn_if_unsurveyed(depth[[0, -1]])
    inside = np.interp(depth, path.measured, route.inside) == 1
    if not inside.any():
        point = np.interp(depth[0], path.measured, route.on_map)
        raise InputError(
            f"The logs begin at X {point.real:.0f}, Y {point.imag:.0f}, and lie outside the data. "
            "Check that the well and the seismic have one projection and unit, or place the "
            f"wellhead with {option(at='PLACE')} or {option(xy='X,Y')}."
        )
    logs = _cut(logs, inside, "lies outside the data")
    if astray := np.interp(logs.depth * logs.metres, path.measured, route.astray).max():
        warn(
            f"The well lies up to {astray:.0f} map units from the line, and is tied to the nearest "
            "traces. Where beds dip, their times differ."
        )
    return logs


def _places(
    traces: Traces, logs: Logs, path: Path, route: Route, in_samples: np.ndarray
) -> dict[Hashable, np.ndarray]:
    """Where the well is at each sample. Above and below the logs, it stays at their ends."""
    depth = np.interp(np.arange(traces.size), in_samples, logs.depth * logs.metres)
    points = path.measured[route.inside]
    return {dim: np.interp(depth, points, own[route.inside]) for dim, own in route.places.items()}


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


def _trace(traces: Traces, places: Mapping[Hashable, np.ndarray], window: range) -> np.ndarray:
    trace = read_along(traces, places)
    if not np.ptp(trace[window]):
        raise InputError(
            f"The trace at the well is dead or muted in the window. Check {option(at='PLACE')}."
        )
    return trace


def _wavelet(traces: Traces, position: Mapping[Hashable, int], window: range) -> np.ndarray:
    """The zero-phase wavelet of the trace at the well and its neighbours."""
    around = {
        dim: slice(max(at - _NEIGHBOURS, 0), at + _NEIGHBOURS + 1) for dim, at in position.items()
    }
    middle = traces.start + traces.interval * (window[0] + window[-1]) / 2
    half = max(len(window) * traces.interval, _SHORTEST_SPAN) / 2
    near = read_box(traces, around).compute()
    return estimate_wavelet(near, window=(middle - half, middle + half)).values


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
