"""The refraction statics operator."""

import math
import os
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial import KDTree

from stratawave import io, model
from stratawave._core import blocks, engine
from stratawave._core.options import SideFile
from stratawave.errors import ParameterError, option, warn
from stratawave.io.tables import read_first_breaks
from stratawave.model import Data
from stratawave.ops import _statics
from stratawave.ops._operator import operator, stands_in_for
from stratawave.ops._processing import ENDS, as_points
from stratawave.ops._refraction import _delays, _scale
from stratawave.ops._refraction._breaks import first_breaks
from stratawave.ops._refraction._delays import Refractor
from stratawave.ops._refraction._spread import Spread, read_spread
from stratawave.ops._statics import Elevations, Stations
from stratawave.ops._traces import Traces

Picks: TypeAlias = xr.Dataset | pd.DataFrame | SideFile | None

#: Picks fit if this share of the traces has one within so many ms of the model.
_LEAST_FITTING, _CLOSE = 0.4, 6.0
#: A refractor's velocity in m/s; and how much slower than at near offsets it may be at far ones.
_SLOWEST, _FASTEST, _MOST_SLOWING = 500.0, 8000.0, 1.3
#: Fewer offsets are preferred if they leave less than this share of the misfit.
_BETTER = 0.75
#: Delays are long if they last over about this many receivers to each side.
_LONG = 3.0
#: Delays that vary by less than this many ms are too small for their share to matter.
_SLIGHT = 8.0


@operator
def refraction_statics(
    data: Data,
    *,
    picks: Picks = None,
    offsets: Sequence[float] | None = None,
    datum: float | None = None,
    replacement_velocity: float | None = None,
    weathering_velocity: float | None = None,
    elevations: Elevations = None,
    variable: str | None = None,
) -> xr.Dataset:
    """Remove the delays of hills and weathering from raw 2-D or 3-D gathers, by their first breaks.

    `picks` is a result of `first_breaks`, or a table or file saved from one; by default the traces
    are picked during this call. Those within `offsets=(near, far)` are fitted with a delay time
    for each station, and a refractor whose velocity may vary. By default the offsets are those of
    one straight branch. If the picks do not fit, you get a warning and no refraction statics.

    `datum`, `replacement_velocity` and `elevations` are as for `datum_statics`. They default to
    the level at which the mean static is zero, and to the refractor's velocity.
    `weathering_velocity` turns the delays into statics; without it, a sample of the reflections
    does. The weathering's mean delay stays in the data.

    Gives what `datum_statics` does, and in ms each trace's `first_break` and `modelled_break`.
    The attributes of the latter describe the fit.

    >>> line = sw.synthetic.land_survey(40, samples=200, velocity=2500)
    >>> picks = line.assign(first_break=20 + abs(line.offset) / 2.5 + line.true_static)
    >>> corrected = sw.ops.refraction_statics(line, picks=picks)
    """
    traces = _statics.select_shots(data, variable, datum, replacement_velocity)
    if weathering_velocity is not None:
        model.check_number("weathering_velocity", weathering_velocity, above=50)
    span = None if offsets is None else _check_offsets(offsets)
    spread = read_spread(traces, _picks(traces, picks))
    ground, depth = _statics.survey_ground(traces, spread.stated, elevations)
    heights = np.concatenate([ground[end].statics for end in ENDS])
    if datum is not None and not heights.any():
        raise _statics.no_elevations()

    burial = _usual_depth(depth)
    used, refractor = _fit(spread, span, spread.sources * (burial > 0))
    modelled = np.full(used.size, np.nan)
    attrs: dict[str, Any] = {"picked": float(np.isfinite(spread.time).mean())}
    fault = "there are too few of them"
    if refractor is not None:
        modelled[used] = refractor.times
        attrs |= _describe(spread, used, refractor)
        fault = _fault(attrs, refractor, _statics.metres_in(traces.dataset))
    if fault or refractor is None:
        warn(
            f"The first breaks do not fit a refractor: {fault}. No refraction statics were "
            f"applied. Look at the picks, and mend them or choose {option(offsets='NEAR FAR')}."
        )
        result = _without_refraction(traces, datum, replacement_velocity, elevations)
    else:
        velocity = replacement_velocity or attrs["velocity"]
        level = np.mean(heights[spread.rays.source] + heights[spread.rays.receiver]) / 2
        if datum is not None:
            _statics.check_datum(ground, datum, velocity)
        parts = _parts(spread, refractor, (heights - level) * 1000 / velocity)
        if weathering_velocity is None:
            shares = _measured(traces, spread, parts, depth * 1000 / velocity, attrs["velocity"])
        else:
            shares = _by_velocities(weathering_velocity, attrs["velocity"], velocity)
        datum = round(level - burial / 2, 1) if datum is None and heights.any() else datum
        statics = (
            parts @ shares + (level - (-burial / 2 if datum is None else datum)) * 1000 / velocity
        )
        terms = {
            end: Stations(ground[end].positions, own)
            for end, own in zip(ENDS, np.split(statics, [spread.sources]), strict=True)
        }
        result = _statics.to_datum(traces, terms, depth * 1000 / velocity, datum, velocity)
        attrs |= {"relief_share": float(shares[0]), "delay_share": float(shares[1])}
    result = result.assign(
        {
            model.FIRST_BREAK: _per_trace(traces, spread, spread.time, "First break", {}),
            model.MODELLED_BREAK: _per_trace(traces, spread, modelled, "Modelled break", attrs),
        }
    )
    return result if model.GATHER in data.dims else result.squeeze(model.GATHER)


@stands_in_for(refraction_statics)
def _rehearse(data: Data, *, variable: str | None = None, **options: Any) -> xr.Dataset:
    given = options.get("datum"), options.get("replacement_velocity")
    result = _statics.without_statics(_statics.select_shots(data, variable, *given))
    times = dict.fromkeys((model.FIRST_BREAK, model.MODELLED_BREAK), result[model.STATIC].variable)
    return result.assign(times)


def _check_offsets(offsets: Sequence[float]) -> tuple[float, float]:
    if np.shape(offsets) != (2,):
        raise ParameterError(f"offsets must be (near, far), not {offsets!r}.")
    near = model.check_number("The near offset", offsets[0], above=-1e-9)
    return near, model.check_number("The far offset", offsets[1], above=near)


def _picks(traces: Traces, picks: Picks) -> xr.DataArray | pd.DataFrame:
    if picks is None:
        return first_breaks(traces.dataset, variable=str(traces.array.name))[model.FIRST_BREAK]
    if isinstance(picks, str | os.PathLike):
        return read_first_breaks(picks)
    names = [*(f"{end}_{axis}" for end in ENDS for axis in "xy"), model.FIRST_BREAK]
    if not isinstance(picks, xr.Dataset | pd.DataFrame) or not all(name in picks for name in names):
        raise ParameterError(
            f"picks must be a result of first_breaks, or a file or table with {', '.join(names)}."
        )
    if isinstance(picks, pd.DataFrame):
        return picks
    return xr.Dataset({name: picks[name].variable for name in names}).to_dataframe()


def _usual_depth(depth: xr.DataArray) -> float:
    """The depth of the buried shots, if there are any, as a sample of the traces has it."""
    few = depth[tuple(slice(None, None, max(size // 8, 1)) for size in depth.shape)].values
    return float(np.median(few[few > 0])) if (few > 0).any() else 0.0


def _fit(
    spread: Spread, span: tuple[float, float] | None, buried: int
) -> tuple[np.ndarray, Refractor | None]:
    """Which traces lie in the offsets used, and their model if there are picks enough for one."""
    offset, picked = spread.rays.offset, np.isfinite(spread.time)
    if picked.sum() < 2 * spread.places.size:
        return picked, None
    best: tuple[np.ndarray, Refractor | None] = picked, None
    least = math.inf
    for near, far in (
        [span] if span else _delays.choose_offsets(offset[picked], spread.time[picked])
    ):
        used = (offset >= near) & (offset <= far) & (offset > 0)
        own = offset[used & picked]
        if own.size < 2 * spread.places.size or np.unique(own).size < 4:
            break
        rays, time = spread.rays.only(used), spread.time[used]
        refractor = _delays.fit_refractor(rays, time, spread.places, buried)
        misfit = _delays.spread((time - refractor.times)[picked[used]])
        if misfit > _BETTER * least:
            break
        best, least = (used, refractor), misfit
    return best


def _describe(spread: Spread, used: np.ndarray, refractor: Refractor) -> dict[str, Any]:
    misfit, offset = spread.time[used] - refractor.times, spread.rays.offset[used]
    slow, usual, fast = (1000 / float(own or math.nan) for own in refractor.slownesses)
    return {
        "offsets": [float(offset.min()), float(offset.max())],
        "velocity": usual,
        "velocity_range": [slow, fast],
        "misfit": _delays.spread(misfit[np.isfinite(misfit)]),
        "fitting": float(np.mean(np.abs(misfit) < _CLOSE)),
    }


def _fault(attrs: dict[str, Any], refractor: Refractor, metres: float) -> str:
    """Why the model is not to be believed, if it is not."""
    if attrs["fitting"] < _LEAST_FITTING or attrs["misfit"] > _CLOSE:
        return (
            f"{attrs['fitting']:.0%} of the traces have a pick within {_CLOSE:g} ms of the model, "
            f"and the usual misfit is {attrs['misfit']:.1f} ms"
        )
    if not _SLOWEST < attrs["velocity"] * metres < _FASTEST:
        return f"their velocity of {attrs['velocity']:.4g} is that of no rock"
    if refractor.slopes[-1] > _MOST_SLOWING * refractor.slopes[0]:
        return "they slow down with offset, as a reflection does"
    if refractor.seen.mean() < 0.8:
        warn(
            f"{1 - refractor.seen.mean():.0%} of the stations have no first break in the offsets "
            "used, and got their neighbours' delays. Look at the picks there."
        )
    return ""


def _without_refraction(
    traces: Traces, datum: float | None, velocity: float | None, elevations: Elevations
) -> xr.Dataset:
    name = str(traces.array.name)
    if datum is None or velocity is None:
        result = _statics.apply_statics(traces.dataset, static=0.0, variable=name)
        # With terms of zero, there is still a station table to write.
        terms = {model.SOURCE_STATIC, model.RECEIVER_STATIC} - set(result.variables)
        return result.assign(dict.fromkeys(sorted(terms), result[model.STATIC].variable))
    return _statics.datum_statics(
        traces.dataset,
        datum=datum,
        replacement_velocity=velocity,
        elevations=elevations,
        variable=name,
    )


def _parts(spread: Spread, refractor: Refractor, relief: np.ndarray) -> np.ndarray:
    """For each station in ms: its height, and the long and the short part of its delay."""
    parts = []
    for own, stations in (
        (np.s_[: spread.sources], spread.rays.source),
        (np.s_[spread.sources :], spread.rays.receiver),
    ):
        delays = refractor.delays[own] - refractor.delays[stations].mean()
        points = as_points(spread.places[own])
        distance, near = KDTree(points).query(points, range(1, min(16, len(points)) + 1))
        weights = np.exp(-((distance / (_LONG * spread.spacing)) ** 2))
        long = (weights * delays[near]).sum(axis=1) / weights.sum(axis=1)
        parts.append(np.column_stack([relief[own], long, delays - long]))
    return np.vstack(parts)


def _by_velocities(weathering: float, refractor: float, replacement: float) -> np.ndarray:
    """A layer whose delay is 1 ms is this much slower to cross than rock in its place."""
    if weathering >= 0.9 * min(refractor, replacement):
        raise ParameterError(
            f"The weathering must be slower than the rock under it, which has about "
            f"{min(refractor, replacement):.0f}. Lower weathering_velocity, or leave it out."
        )
    share = (1 - weathering / replacement) / math.sqrt(1 - (weathering / refractor) ** 2)
    return np.array([1.0, share, share])


def _measured(
    traces: Traces, spread: Spread, parts: np.ndarray, burial: xr.DataArray, velocity: float
) -> np.ndarray:
    source, receiver, offset = spread.rays
    midpoints = (spread.places[source] + spread.places[receiver]) / 2
    shares = None
    if gathers := _scale.sample_gathers(midpoints, offset, 0.3 * spread.spacing):
        rows = np.concatenate(gathers)
        picked = np.isfinite(spread.time)
        intercept = np.median(spread.time[picked] - offset[picked] * 1000 / velocity)
        own = parts[source[rows]] + parts[receiver[rows]]
        arrival = intercept + offset[rows] * 1000 / velocity + own[:, 1:].sum(axis=1)
        number = np.arange(len(gathers)).repeat(list(map(len, gathers)))
        shares = _scale.measure_shares(
            traces,
            spread.cells[rows],
            io.applied_static(traces.dataset) + burial,
            velocity,
            [number, offset[rows], arrival, *own.T],
        )
    if shares is None and np.ptp(parts[:, 1]) > _SLIGHT:
        warn(
            "No reflections show how much of the delay times is static, so the weathering is "
            "taken to have a fifth of the refractor's velocity. If you know better, pass "
            f"{option(weathering_velocity='V')}."
        )
    return _scale.USUAL if shares is None else shares


def _per_trace(
    traces: Traces, spread: Spread, times: np.ndarray, name: str, attrs: dict[str, Any]
) -> xr.Variable:
    array = blocks.keep_whole(traces.array, [model.TRACE, traces.dim])
    values = np.full(array.shape[:-1], np.nan, np.float32)
    values.flat[spread.cells] = times.round(2)
    lazy = engine.held(values, array.data.chunks[:-1])
    return xr.Variable(array.dims[:-1], lazy, {"long_name": name, "units": "ms", **attrs})
