"""Statics that belong to places on the ground: looking them up, and listing them in a table."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial import KDTree

from stratawave import model
from stratawave._core import blocks, engine, execute
from stratawave.errors import InputError, ParameterError, option, warn
from stratawave.model import Data
from stratawave.ops import _processing
from stratawave.ops._operator import operator
from stratawave.ops._processing import ENDS, as_points
from stratawave.ops._traces import Traces

#: A trace belongs to a station within this share of the usual distance between stations.
_TOLERANCE = 0.25
#: That distance is measured at about this many stations.
_SAMPLED_STATIONS = 500
#: The columns of a station table that describe its field statics, and their coordinates.
DATUM_COLUMNS = {
    "datum": ("source_datum", "receiver_datum"),
    model.REPLACEMENT_VELOCITY: (model.REPLACEMENT_VELOCITY,),
}


@dataclass(frozen=True)
class Stations:
    """The positions of the sources or of the receivers, as `x + iy`, and a value for each."""

    positions: np.ndarray
    statics: np.ndarray

    def at(self, positions: np.ndarray) -> np.ndarray:
        """The static of the station at each position, or NaN if there is none."""
        tree = KDTree(as_points(self.positions), balanced_tree=False)
        some = tree.data[:: max(tree.n // _SAMPLED_STATIONS, 1)]
        spacing = np.median(tree.query(some, [2])[0]) if tree.n > 1 else 1e-4
        places, distinct = pd.factorize(positions)
        distance, nearest = tree.query(as_points(distinct))
        return np.where(distance <= _TOLERANCE * spacing, self.statics[nearest], np.nan)[places]


def look_up(
    traces: Traces, stations: Mapping[str, Stations], kind: str = "static"
) -> dict[str, xr.DataArray]:
    """Each trace's term at each of these ends, and their sum `static`. This needs no samples.

    A term is NaN for a dead trace and where there is no station. The sum then leaves it out.
    """
    array = blocks.keep_whole(traces.array, sorted(map(str, model.whole_dims(traces.array.dims))))
    mask = traces.dataset.get(model.TRACE_MASK, xr.DataArray(True))
    positions = [_processing.position(traces.dataset, end) for end in stations]
    names = [*(f"{end}_{kind}" for end in stations), model.STATIC]
    found = engine.map_blocks(
        partial(_look_up, dict(stations)),
        [blocks.spread(each, array) for each in (mask, *positions)],
        [((), np.float32)] * len(names),
        leading=array.ndim - 1,
        name="stations",
    )
    return {
        name: xr.DataArray(values, dims=array.dims[:-1], name=name).assign_attrs(
            long_name=name.replace("_", " ").capitalize(), units=traces.axis_units
        )
        for name, values in zip(names, found, strict=True)
    }


def _look_up(
    stations: dict[str, Stations], mask: np.ndarray, *positions: np.ndarray
) -> list[np.ndarray]:
    terms = np.full((len(stations), *mask.shape), np.nan, np.float32)
    for term, (end, own), position in zip(terms, stations.items(), positions, strict=True):
        live = np.equal(mask, True) & np.isfinite(position)
        term[live] = own.at(position[live])
        if np.isnan(term[live]).any():
            warn(
                f"Some traces have their {end} at none of the table's stations, and get no {end} "
                "static. Check that the table is for this survey, and in the same coordinates."
            )
    return [*terms, np.where(np.isnan(terms).all(axis=0), np.nan, np.nansum(terms, axis=0))]


def from_table(table: pd.DataFrame, kind: str) -> dict[str, Stations]:
    """The sources and the receivers of a table like that of `station_statics`, if it has them."""
    found = {}
    for end in ENDS:
        columns = ["x", "y", f"{end}_{kind}"]
        if set(columns) <= set(table) and len(rows := table[columns].dropna().drop_duplicates()):
            x, y, static = rows.to_numpy(float).T
            if (repeated := rows.duplicated(["x", "y"]).to_numpy()).any():
                raise ParameterError(
                    f"The station table has two {end} statics at x {x[repeated][0]:.10g}, "
                    f"y {y[repeated][0]:.10g}. Keep one."
                )
            found[end] = Stations(x + 1j * y, static)
    return found


@operator
def station_statics(data: Data) -> pd.DataFrame:
    """List the statics of each source and each receiver.

    Gives a table with one row for each position, `x` and `y`. Surface-consistent statics are in
    `source_static` and `receiver_static`. Datum and refraction statics are in `source_field_static`
    and `receiver_field_static`, beside their `datum` and `replacement_velocity`. Statics are in
    ms, positive where the traces came late, and blank where the position has no station of that
    kind. `apply_statics` takes the table, or a file saved from it. The positions are read during
    this call.

    >>> line = sw.synthetic.land_survey(20, samples=100)
    >>> aligned = sw.ops.residual_statics(line, method="surface-consistent")
    >>> stations = sw.ops.station_statics(aligned)
    """
    dataset = model.as_dataset(data)
    terms = {name: dataset[name] for name in model.STATION_STATICS if name in dataset.variables}
    if not terms:
        raise InputError(
            "The data has no source_static or receiver_static. Find them with "
            f"{option(method='surface-consistent')}."
        )
    columns = {}
    for name, own in list_stations(dataset, terms).items():
        index = pd.MultiIndex.from_arrays(
            [own.positions.real, own.positions.imag], names=["x", "y"]
        )
        columns[name] = pd.Series(own.statics.astype(float).round(3), index)
    table = pd.DataFrame(columns).dropna(how="all").sort_index().reset_index()
    for column, (name, *_) in DATUM_COLUMNS.items():
        if model.FIELD_STATICS[0] in terms and name in dataset.coords and not dataset[name].ndim:
            table[column] = float(dataset[name])
    return table


def list_stations(dataset: xr.Dataset, values: Mapping[str, xr.DataArray]) -> dict[str, Stations]:
    """The stations that have each of these per-trace values, whose names begin with their end."""
    live = dataset.get(model.TRACE_MASK, xr.DataArray(True)).variable == 1
    jobs = []
    for name, own in values.items():
        position = _processing.position(dataset, name.split("_")[0]).variable
        both = xr.unify_chunks(
            *(
                each.chunk()
                for each in xr.broadcast(
                    xr.DataArray(position.where(live)), xr.DataArray(own.variable)
                )
            )
        )
        arrays = [each.data for each in both]
        calls = [[engine.Block(each, n) for each in arrays] for n in range(arrays[0].npartitions)]
        jobs.append(engine.gather(_distinct, calls))
    return {
        name: Stations(*_distinct(*map(np.concatenate, zip(*pieces, strict=True))))
        for name, pieces in zip(values, execute.collect_at_once(*jobs), strict=True)
    }


def _distinct(position: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each position once, with a value that is not NaN if it has one."""
    placed = np.isfinite(position)
    order = np.argsort(np.isnan(values[placed]), kind="stable")
    stations, first = np.unique(position[placed][order].round(7), return_index=True)
    return stations, values[placed][order][first]
