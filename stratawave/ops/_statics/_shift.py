"""Shifting whole traces in time."""

import math
import os
from collections.abc import Iterable, Mapping
from functools import partial
from typing import TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from stratawave import io, model
from stratawave._core.jit import jit
from stratawave._core.options import SideFile
from stratawave.errors import InputError, ParameterError, option, warn
from stratawave.io.tables import read_station_statics
from stratawave.model import Data
from stratawave.ops._operator import operator
from stratawave.ops._processing import amplitude_output
from stratawave.ops._samples import is_silent, read_from, unmuted
from stratawave.ops._statics._stations import DATUM_COLUMNS, from_table, look_up
from stratawave.ops._traces import Output, Traces, select_traces

#: A warning is given when more than this share of the shifts sit at their limit.
_MOST_AT_LIMIT = 0.05
_DATUM = [name for names in DATUM_COLUMNS.values() for name in names]

Static: TypeAlias = xr.DataArray | xr.Dataset | pd.DataFrame | ArrayLike | SideFile


@operator
def apply_statics(data: Data, *, static: Static, variable: str | None = None) -> xr.Dataset:
    """Move each trace earlier by its `static` in ms, which is positive where it came late.

    `static` is one number, an array with a value for each trace, or the result of
    `residual_statics` for the same traces. It can also be a table from `station_statics`, or a
    file saved from one. Each trace then gets the statics of the stations at its source and
    receiver positions, so the data may be sorted in any way. NaN leaves a trace where it is.
    Interpolation is band-limited, zeros enter at the ends, and mutes move with the trace.

    Field statics, from `datum_statics` or `refraction_statics` or in a table, take the place of
    whatever statics the traces already have. Any others are added to those.

    Gives `amplitude` and `static`, and from a table `source_static` and `receiver_static`. Data
    that had been shifted before also gets `total_static`.

    >>> line = sw.synthetic.land_survey(20, samples=100)
    >>> aligned = sw.ops.apply_statics(line, static=line["true_static"])
    """
    traces = select_traces(data, variable)
    if isinstance(static, str | os.PathLike):
        static = read_station_statics(static)
    if isinstance(static, pd.DataFrame):
        return _apply_table(traces, static)
    if isinstance(static, xr.Dataset):
        if model.FIELD_STATICS[0] in static.variables:
            return _repeat(traces, static)
        static = model.pick_variable(static, model.STATIC)
    return add_earlier_statics(_shifted(traces, static), traces)


def _shifted(traces: Traces, static: xr.DataArray | ArrayLike) -> xr.Dataset:
    return traces.map(
        partial(_apply_statics, traces.interval),
        shifted_outputs(traces),
        inputs=[_per_trace(static, traces)],
    )


def replace_statics(
    traces: Traces, total: xr.DataArray, terms: Mapping[str, xr.DataArray]
) -> xr.Dataset:
    """Shift the traces until they have this `total` static, which is made of these `terms`."""
    result = add_earlier_statics(
        _shifted(traces, total - io.applied_static(traces.dataset)), traces
    )
    result = result.drop_vars([*model.STATION_STATICS, *_DATUM], errors="ignore")
    return result.assign({name: own.variable for name, own in terms.items()})


def _repeat(traces: Traces, other: xr.Dataset) -> xr.Dataset:
    """Give the traces the statics that `other`, which has field statics, has."""
    total = io.applied_static(other).assign_coords(other[model.FIELD_STATICS[0]].indexes)
    terms = {name: other[name] for name in model.STATION_STATICS if name in other.variables}
    levels = {name: other[name].variable for name in _DATUM if name in other.coords}
    return replace_statics(traces, total, terms).assign_coords(levels)


def _apply_table(traces: Traces, table: pd.DataFrame) -> xr.Dataset:
    kinds = {kind: own for kind in ("field_static", "static") if (own := from_table(table, kind))}
    if not kinds:
        raise ParameterError(
            "A station table needs values in the columns x, y, and source_static or "
            "receiver_static. Make one with station_statics."
        )
    require_positions(traces.dataset, {end for own in kinds.values() for end in own})
    found = [look_up(traces, stations, kind) for kind, stations in kinds.items()]
    total, *more = (own.pop(model.STATIC) for own in found)
    terms = {name: term for own in found for name, term in own.items()}
    if "field_static" not in kinds:
        return add_earlier_statics(_shifted(traces, total).assign(terms), traces)
    levels = {
        name: float(table[column].median())
        for column, names in DATUM_COLUMNS.items()
        for name in names
        if column in table and table[column].notna().any()
    }
    total = sum((own.fillna(0) for own in more), total)
    return replace_statics(traces, total, terms).assign_coords(levels)


def shifted_outputs(traces: Traces) -> list[Output]:
    """The description of shifted samples and of their shifts."""
    static = Output(model.STATIC, "Static", traces.axis_units, sampled=False)
    return [amplitude_output(traces), static]


def add_earlier_statics(result: xr.Dataset, traces: Traces) -> xr.Dataset:
    """After a second shift, also record the sums of all, which is what the trace headers need."""
    before = traces.dataset
    earlier = before.get(model.TOTAL_STATIC, before.get(model.STATIC))
    if earlier is None:
        return result
    sums = {model.TOTAL_STATIC: _add(result[model.STATIC], earlier, long_name="Total static")}
    for name in model.STATION_STATICS:
        if name in before.data_vars:
            own = result.data_vars.get(name)
            sums[name] = before[name].variable if own is None else _add(own, before[name])
    return result.assign(sums)


def _add(own: xr.DataArray, earlier: xr.DataArray, **attrs: str) -> xr.Variable:
    total = (own.variable + earlier.variable.fillna(0)).astype(own.dtype)
    total.attrs = own.attrs | attrs
    return total


def check_limit(share: float, max_shift: float) -> None:
    """Warn if a large `share` of the shifts were cut to `max_shift`."""
    if share > _MOST_AT_LIMIT:
        warn(
            f"More than {_MOST_AT_LIMIT:.0%} of the shifts sit at the limit of {max_shift:g} ms. "
            "Either the statics are larger, or the velocities are wrong and cycles were skipped. "
            f"Check the velocities, or raise {option(max_shift='MS')}."
        )


def require_positions(dataset: xr.Dataset, ends: Iterable[str]) -> None:
    """Refuse traces that do not say where these ends of theirs lie."""
    for end in sorted(ends):
        if f"{end}_x" not in dataset.variables:
            raise InputError(
                f"Stations are matched to the traces by {end}_x and {end}_y, but the data "
                "has no such positions. Open a pre-stack file that has its geometry."
            )


def _per_trace(static: xr.DataArray | ArrayLike, traces: Traces) -> xr.DataArray:
    if not isinstance(static, xr.DataArray):
        values, shape = np.asarray(static), traces.array.shape[:-1]
        if values.dtype.kind not in "iuf" or values.shape not in ((), shape):
            raise ParameterError(
                f"static must be a number, a DataArray, or numbers of shape {shape}, but it is a "
                f"{type(static).__name__} of shape {values.shape}. To reuse the shifts of "
                "residual_statics, pass its result's static variable."
            )
        return xr.DataArray(values, dims=traces.array.dims[: values.ndim], name=model.STATIC)
    units = static.attrs.get("units", traces.axis_units)
    if static.dtype.kind not in "iuf" or units in ("s", "sec", "second", "seconds", "samples"):
        raise ParameterError(
            f"static must hold numbers in {traces.axis_units}, but it holds {static.dtype} in "
            f"{units}. Convert it, and its units attribute."
        )
    return static


def _apply_statics(interval: float, samples: np.ndarray, static: np.ndarray) -> list[np.ndarray]:
    static = np.where(np.isfinite(static), static, 0.0)
    return [advance(samples, static / interval), static]


def advance(samples: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """Move traces earlier by `shifts` samples."""
    size = samples.shape[-1]
    out = np.empty_like(samples)
    limited = np.clip(shifts, -size, size).astype(float).ravel()
    _advance(samples.reshape(-1, size), limited, out.reshape(-1, size))
    return out


@jit
def _advance(samples: np.ndarray, shifts: np.ndarray, out: np.ndarray) -> None:
    for row in range(len(samples)):
        if is_silent(samples[row]):
            out[row] = 0
            continue
        read_from(samples[row], shifts[row], out[row])
        # The interpolator rings into a mute, where the stack would count it as live.
        start, stop = unmuted(samples[row])
        nearest = math.floor(shifts[row] + 0.5)
        out[row, : max(start - nearest, 0)] = 0
        out[row, max(stop - nearest, 0) :] = 0
