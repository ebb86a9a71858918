"""Velocity picks, checked, and interpolated to any gather and time."""

import numbers
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from stratawave import model
from stratawave._core.options import SideFile
from stratawave.errors import InputError, ParameterError, warn
from stratawave.io import tables
from stratawave.ops._processing import _gathers
from stratawave.ops._traces import Traces

Velocity: TypeAlias = (
    float | Mapping[float, float] | Sequence[Sequence[float]] | pd.DataFrame | SideFile
)
_GRID = [model.INLINE, model.CROSSLINE]


@dataclass(frozen=True)
class VelocityField:
    """Velocity functions at places `row + i column`: inline and crossline, or zero and CDP."""

    #: Whether the places are inlines and crosslines.
    gridded: bool
    #: The place of each function, in ascending order, and where its picks begin.
    places: np.ndarray
    starts: np.ndarray
    #: Rows of time and velocity.
    picks: np.ndarray

    @classmethod
    def read(cls, velocity: Any, traces: Traces) -> "VelocityField":
        """Check what a user gave as the `velocity` of these traces."""
        try:
            table = _as_table(velocity)
            gridded = set(_GRID) <= set(table) and (
                "cdp" not in table or _gathers.is_3d(traces.dataset)
            )
            row, column = (table[dim] for dim in _GRID) if gridded else (0, table.get("cdp", 0))
            table = table.assign(row=row, column=column)[["row", "column", "time", "velocity"]]
            table = table.astype(float).drop_duplicates().sort_values(["row", "column", "time"])
        except (KeyError, TypeError, ValueError) as error:
            raise ParameterError(
                "velocity must be a number, {ms: velocity}, or a table with the columns time and "
                f"velocity, but it could not be read as one ({error})."
            ) from error
        _check_picks(table, traces)
        values = table.to_numpy()
        places, starts = np.unique(values[:, 0] + 1j * values[:, 1], return_index=True)
        return cls(gridded, places, np.append(starts, len(values)), values[:, 2:].copy())

    def locate(self, dataset: xr.Dataset) -> xr.DataArray:
        """The place of each gather or trace of `dataset`."""
        if self.places.size == 1:
            return xr.DataArray(0j)
        if not self.gridded:
            return 1j * _cdp_numbers(dataset, self.places.imag)
        if not _gathers.is_3d(dataset):
            raise InputError(
                "The velocity varies by inline and crossline, but the gathers have no such "
                "numbers. Bin them, or give one function or a cdp column."
            )
        inline, crossline = (_gathers.header(dataset, dim) for dim in _GRID)
        return inline + 1j * crossline

    def at(self, places: np.ndarray, times: np.ndarray) -> np.ndarray:
        """`(places, times)` velocities: linear along each row of functions, then between rows."""
        rows = np.unique(self.places.real)
        between = np.interp(places.real, rows, np.arange(rows.size))
        velocity = np.zeros((places.size, times.size))
        for row in np.unique([np.floor(between), np.ceil(between)]).astype(int):
            share = 1 - np.abs(between - row)
            near = share > 0
            functions = np.flatnonzero(self.places.real == rows[row])
            velocity[near] += share[near, None] * self._along(functions, places.imag[near], times)
        return velocity

    def _along(self, functions: np.ndarray, columns: np.ndarray, times: np.ndarray) -> np.ndarray:
        place = np.interp(columns, self.places.imag[functions], functions)
        before, after = np.floor(place).astype(int), np.ceil(place).astype(int)
        needed, rows = np.unique([before, after], return_inverse=True)
        picks = (self.picks[self.starts[index] : self.starts[index + 1]] for index in needed)
        sampled = np.array([np.interp(times, *function.T) for function in picks])
        share = (place - before)[:, None]
        return sampled[rows[0]] * (1 - share) + sampled[rows[1]] * share


def _as_table(velocity: Any) -> pd.DataFrame:
    if isinstance(velocity, str | os.PathLike):
        return tables.read_velocity(velocity)
    if isinstance(velocity, pd.DataFrame):
        return velocity
    if isinstance(velocity, numbers.Real):
        velocity = {0: velocity}
    pairs = velocity.items() if isinstance(velocity, Mapping) else velocity
    return pd.DataFrame(list(pairs), columns=["time", "velocity"])


def _check_picks(table: pd.DataFrame, traces: Traces) -> None:
    if table.empty or not np.isfinite(table.to_numpy()).all():
        raise ParameterError("velocity has no picks, or has blank ones. Give {ms: velocity}.")
    if (repeated := table[table.duplicated(["row", "column", "time"])]).size:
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


def _cdp_numbers(dataset: xr.Dataset, picked: np.ndarray) -> xr.DataArray:
    numbered = model.GATHER in dataset.coords and not _gathers.by_shot(dataset)
    if _gathers.is_3d(dataset):
        warn(
            "These gathers are 3-D, but the velocity functions are interpolated by CDP number, "
            "not by distance. Give their inline and crossline, or one function for every CDP."
        )
    elif numbered:
        cdps = dataset[model.GATHER].values
        if cdps.max() < picked[0] or cdps.min() > picked[-1]:
            warn(
                f"The velocity functions are for CDPs {picked[0]:g} to {picked[-1]:g}, but "
                f"the gathers are {cdps.min():g} to {cdps.max():g}: all get the nearest function."
            )
        return _gathers.header(dataset, model.GATHER)
    if model.CDP not in dataset.variables:
        raise InputError(
            "The velocity varies by CDP, but the traces have no CDP numbers. Give one function, "
            "or add them with assign_coords(cdp=...)."
        )
    return _gathers.header(dataset, model.CDP)
