"""Normal-moveout correction."""

import math
import numbers
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from stratawave import model
from stratawave._core.jit import jit
from stratawave.errors import InputError, ParameterError, warn
from stratawave.io import tables
from stratawave.model import Data
from stratawave.ops._operator import operator
from stratawave.ops._processing import _gathers
from stratawave.ops._samples import read_at
from stratawave.ops._traces import Traces

Velocity: TypeAlias = (
    float | Mapping[float, float] | Sequence[Sequence[float]] | pd.DataFrame | model.FilePath
)


@dataclass(frozen=True)
class _Field:
    """Velocity functions, as rows of (time, velocity), at ascending CDP numbers."""

    cdps: np.ndarray
    functions: list[np.ndarray]

    def at(self, cdps: np.ndarray, times: np.ndarray) -> np.ndarray:
        """`(cdps, times)` velocities: linear between the picks, constant beyond them."""
        place = np.interp(cdps, self.cdps, np.arange(self.cdps.size))
        before, after = np.floor(place).astype(int), np.ceil(place).astype(int)
        needed, rows = np.unique([before, after], return_inverse=True)
        sampled = np.array([np.interp(times, *self.functions[index].T) for index in needed])
        share = (place - before)[:, None]
        return sampled[rows[0]] * (1 - share) + sampled[rows[1]] * share


@operator
def nmo(
    data: Data,
    *,
    velocity: Velocity,
    stretch_mute: float | None = 0.5,
    variable: str | None = None,
) -> xr.Dataset:
    """Flatten hyperbolic reflections: the sample at `t0` comes from `sqrt(t0² + (offset / v)²)`.

    `velocity` is in the offsets' unit per second: one number, `{ms: velocity}`, or a table (file
    or DataFrame) with `time`, `velocity` and, for one function per CDP, `cdp`. It is linear
    between the picks and constant beyond them. Samples whose stretch `(t - t0) / t0` exceeds
    `stretch_mute` become zero; None keeps them.
    """
    traces = _gathers.select_gathers(data, variable)
    if traces.dim != model.TIME:
        raise InputError("NMO needs traces in time, but these are in depth.")
    limit = math.inf
    if stretch_mute is not None:
        limit = model.check_number("stretch_mute", stretch_mute, above=0)
    field = _read_field(velocity, traces)
    if not {"offset", "receiver_x"} & set(traces.dataset.variables):
        raise InputError(
            "NMO needs each trace's offset, but the data has neither offsets nor source and "
            "receiver positions. Open a pre-stack file, or add them with assign_coords(offset=...)."
        )
    result = _gathers.map_amplitude(
        traces,
        partial(_nmo, field, traces.start, traces.interval, limit),
        inputs=[_gathers.offsets(traces.dataset), _cdp_numbers(traces.dataset, field)],
        gathers=True,
    )
    return result if model.GATHER in data.dims else result.squeeze(model.GATHER)


def _read_field(velocity: Any, traces: Traces) -> _Field:
    if isinstance(velocity, str | os.PathLike):
        velocity = tables.read_velocity(velocity)
    elif isinstance(velocity, numbers.Real):
        velocity = {0: velocity}
    try:
        if not isinstance(velocity, pd.DataFrame):
            pairs = velocity.items() if isinstance(velocity, Mapping) else velocity
            velocity = pd.DataFrame(list(pairs), columns=["time", "velocity"])
        table = velocity.assign(cdp=velocity.get("cdp", 0))[["cdp", "time", "velocity"]]
        table = table.astype(float).drop_duplicates().sort_values(["cdp", "time"])
    except (KeyError, TypeError, ValueError) as error:
        raise ParameterError(
            "velocity must be a number, {ms: velocity}, or a table with the columns time and "
            f"velocity, but it could not be read as one ({error})."
        ) from error
    _check_picks(table, traces)
    functions = [rows[["time", "velocity"]].to_numpy() for _, rows in table.groupby("cdp")]
    return _Field(table["cdp"].unique(), functions)


def _check_picks(table: pd.DataFrame, traces: Traces) -> None:
    if table.empty or not np.isfinite(table.to_numpy()).all():
        raise ParameterError("velocity has no picks, or has blank ones. Give {ms: velocity}.")
    if (repeated := table[table.duplicated(["cdp", "time"])]).size:
        raise ParameterError(
            f"velocity has several values at {repeated['time'].iloc[0]:g} ms. Keep one, or tell "
            "the functions apart with a cdp column."
        )
    # Both slips would otherwise give a plausible but wrong section.
    if (slowest := table["velocity"].min()) < 30:
        raise ParameterError(
            f"velocity goes down to {slowest:g}, but it must be in the offsets' unit per second "
            "(m/s or ft/s). Multiply km/s by 1000."
        )
    latest, end = table["time"].max(), traces.end
    if table["time"].nunique() > 1 and latest < min(end / 50, 30):
        raise ParameterError(
            f"The velocity's times end at {latest:g} and the traces at {end:g} ms. Times must be "
            "in ms: multiply seconds by 1000."
        )


def _cdp_numbers(dataset: xr.Dataset, field: _Field) -> xr.DataArray:
    if field.cdps.size == 1:
        return xr.DataArray(0.0)
    numbered = model.GATHER in dataset.coords and not _gathers.by_shot(dataset)
    if _gathers.is_3d(dataset):
        warn(
            "These gathers are 3-D, but the velocity functions are interpolated by CDP number, "
            "not by distance. Give a function for every CDP, or one for the whole survey."
        )
    elif numbered:
        cdps = dataset[model.GATHER].values
        if cdps.max() < field.cdps[0] or cdps.min() > field.cdps[-1]:
            warn(
                f"The velocity functions are for CDPs {field.cdps[0]:g} to {field.cdps[-1]:g}, but "
                f"the gathers are {cdps.min():g} to {cdps.max():g}: all get the nearest function."
            )
        return _gathers.header(dataset, model.GATHER)
    if model.CDP not in dataset.variables:
        raise InputError(
            "The velocity varies by CDP, but the traces have no CDP numbers. Give one function, "
            "or add them with assign_coords(cdp=...)."
        )
    return _gathers.header(dataset, model.CDP)


def _nmo(
    field: _Field,
    start: float,
    interval: float,
    limit: float,
    samples: np.ndarray,
    live: np.ndarray,
    offset: np.ndarray,
    cdp: np.ndarray,
) -> np.ndarray:
    # Offsets are lazy, so this is the first chance to see them.
    known = np.isfinite(offset) & (offset != 0)
    if (~known.any(axis=1) & (live.sum(axis=1) > 3)).any():
        raise InputError(
            "NMO needs each trace's offset, but a whole gather has none (bytes 37-40), nor source "
            "and receiver positions. Add the geometry to the headers, or with assign_coords."
        )
    size = samples.shape[-1]
    cdps, rows = np.unique(np.nan_to_num(cdp).ravel(), return_inverse=True)
    slowness = 1000 / interval / field.at(cdps, start + interval * np.arange(size))
    traces = samples.reshape(-1, size)
    moved = flatten(traces, offset.astype(float).ravel(), slowness, rows, start / interval, limit)
    return moved.reshape(samples.shape)


@jit
def flatten(
    samples: np.ndarray,
    offset: np.ndarray,
    slowness: np.ndarray,
    rows: np.ndarray,
    start: float,
    limit: float,
) -> np.ndarray:
    """NMO with all times in samples. Each trace has one of the `rows` of `slowness`."""
    out = np.empty_like(samples)
    positions = np.empty(samples.shape[1])
    for row in range(len(samples)):
        own, distance = slowness[rows[row]], offset[row]
        for sample in range(positions.size):
            vertical = start + sample
            slanted = math.sqrt(vertical**2 + (distance * own[sample]) ** 2)
            muted = (vertical < 0) | (slanted - vertical > limit * vertical)
            positions[sample] = math.nan if muted else slanted - start
        read_at(samples[row], positions, out[row])
    return out
