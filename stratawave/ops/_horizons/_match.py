"""Matching a horizon or a velocity map to the traces of a survey."""

import numbers
import os
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from stratawave import io, model
from stratawave._core.options import SideFile
from stratawave._core.variables import windowed
from stratawave.errors import InputError, ParameterError, option, warn
from stratawave.ops._traces import Traces, select_traces

MapSource: TypeAlias = float | xr.DataArray | xr.Dataset | pd.DataFrame | SideFile

_LINES = (model.INLINE, model.CROSSLINE)
_POSITION = ("cdp_x", "cdp_y")
#: The columns that can place a table's rows, most exact first, and the coordinates they match.
_READINGS = (
    (_LINES, _LINES),
    (("first", "second"), _LINES),
    (("x", "y"), _POSITION),
    (("first", "second"), _POSITION),
    ((model.CDP,), (model.CDP,)),
)
#: How far a pick serves, in pick spacings: past the middle of a cell, short of the next node.
_PICK_REACH = 0.75
#: No reflection worth mapping is this early in ms, and none is later in seconds.
_LATEST_SECONDS = 15.0
_METRES = {"m": 1.0, "ft": 0.3048}


def match_horizon(source: MapSource, traces: Traces, what: str = "horizon") -> xr.DataArray:
    """The horizon's time at each trace, NaN where it has no pick."""
    picks = _match(source, traces, what)
    if picks.attrs.get("units") in ("s", "sec", "second", "seconds"):
        raise InputError("The horizon's units are seconds, but ms are needed. Multiply it by 1000.")
    if picks.chunks is not None:
        return picks
    tabular = isinstance(source, str | os.PathLike | pd.DataFrame)
    if tabular and picks.max() <= 0 and picks.median() < traces.start:
        # Petrel exports elevations: times below the datum are negative.
        picks = -picks
    latest = min(_LATEST_SECONDS, traces.end / 500)
    if traces.dim == model.TIME and picks.min() > 0 and picks.max() < latest:
        raise InputError(
            f"The horizon runs from {picks.min():g} to {picks.max():g}, which looks like seconds, "
            f"but the data runs to {traces.end:g} ms. Export the horizon in ms."
        )
    return picks


def match_marks(marks: xr.DataArray, traces: Traces) -> xr.DataArray:
    """A map that goes with a horizon, such as its trust, at each trace."""
    return _match(marks.astype(float), traces, str(marks.name))


def horizon_on(data: model.Data, source: MapSource) -> xr.DataArray:
    """The horizon's time at each trace of `data`, for a picture of the two."""
    return match_horizon(source, select_traces(data, None))


def match_velocity(source: MapSource, traces: Traces) -> xr.DataArray:
    """The interval velocity at each trace, NaN where the map has none."""
    if traces.dim != model.TIME:
        raise ParameterError("The data is in depth, and so is its thickness. Leave out velocity.")
    speeds = _match(source, traces, "velocity")
    if speeds.chunks is None and not speeds.min() > 100:
        raise ParameterError(
            f"velocity is as low as {speeds.min():g}, but an interval velocity in m/s or ft/s is "
            "needed, such as 2500. Convert km/s, and mark gaps with NaN."
        )
    return speeds.where(speeds > 0)


def read_map(source: MapSource) -> Any:
    """What a text file, a grid, a store or a netCDF file holds. Anything else stays as it is."""
    if not isinstance(source, str | os.PathLike):
        return source
    if io.Location.of(source).suffix not in (io.ZARR, ".nc"):
        return io.read_horizon(source)
    stored = io.open(source)
    return stored if model.HORIZON in stored else model.pick_variable(stored, None)


def _match(source: MapSource, traces: Traces, what: str) -> xr.DataArray:
    source = read_map(source)
    if isinstance(source, xr.Dataset) and model.HORIZON in source:
        source = source[model.HORIZON]
    if what != "velocity":
        source = _in_units_of(traces, source, what)
    if isinstance(source, numbers.Number):
        return xr.DataArray(model.check_number(what, source))
    if isinstance(source, pd.DataFrame):
        return _from_table(source, traces, what)
    if not isinstance(source, xr.DataArray) or source.dtype.kind not in "iuf":
        raise ParameterError(
            f"{what} must be a number, a DataArray of numbers, a table or a file, not "
            f"{type(source).__name__}. Wrap an array in xarray.DataArray with the survey's "
            "dimensions, or pick one variable of a Dataset."
        )
    for name, label in traces.array.coords.items():
        # Either may be one line that was selected from a volume.
        if label.ndim == 0 and name in source.indexes:
            source = source.reindex({name: [label.item()]}).squeeze(name)
        elif name in traces.array.dims[:-1] and name in source.coords and not source[name].ndim:
            source = source.expand_dims(name)
    if not set(source.dims) <= set(traces.array.dims[:-1]):
        return _from_table(_as_table(source, traces, what), traces, what)
    values = _aligned(source.reset_coords(drop=True), traces, what)
    if values.chunks is None and not np.isfinite(values).any():
        raise InputError(
            f"The {what} has no value on the survey. It has {_ranges(source, source.dims)}; the "
            f"survey has {_ranges(traces.array, source.dims)}."
        )
    return values


def _in_units_of(traces: Traces, source: Any, what: str) -> Any:
    """A table or a tracked horizon in the data's unit of length, if it states one of its own."""
    is_table = isinstance(source, pd.DataFrame)
    if not is_table and getattr(source, "name", None) != model.HORIZON:
        return source
    stated, own = source.attrs.get("units"), traces.axis_units
    if stated in ("ms", "depth", *_METRES) and (stated == "ms") != (traces.dim == model.TIME):
        kind = "time" if stated == "ms" else "depth"
        raise InputError(
            f"The {what} says that it is in {kind}, but the data is in {traces.dim} ({own}). "
            f"Export it in {traces.dim}, or correct its heading. If the data's domain is wrong, "
            f"open it with {option(domain=kind)}."
        )
    if stated == own or not {stated, own} <= _METRES.keys():
        return source
    factor = _METRES[stated] / _METRES[own]
    return source.assign(time=source[model.TIME] * factor) if is_table else source * factor


def _aligned(values: xr.DataArray, traces: Traces, what: str) -> xr.DataArray:
    """`values` on the survey's own labels, lazily if they are lazy."""
    for dim in values.dims:
        wanted, given = traces.array.indexes.get(dim), values.indexes.get(dim)
        if wanted is None or given is None:
            if values.sizes[dim] != traces.array.sizes[dim]:
                raise InputError(
                    f"The {what} has {values.sizes[dim]} values along {dim!r} and the survey "
                    f"{traces.array.sizes[dim]}. Give both a {dim} coordinate."
                )
        elif not given.equals(wanted):
            if not given.is_unique:
                raise InputError(f"The {what} repeats labels of {dim!r}. Use drop_duplicates.")
            # `reindex` would list every block of a lazy map.
            found = xr.Variable(dim, given.get_indexer(wanted))
            values = windowed(values).isel({dim: found.clip(0)}).assign_coords({dim: wanted})
            values = values if (found >= 0).all() else values.where(found >= 0)
    return values.astype(float).rename(what)


def _as_table(values: xr.DataArray, traces: Traces, what: str) -> pd.DataFrame:
    """A map on other axes than the survey's, such as a 3-D horizon for a 2-D line."""
    names = {model.EASTING: "x", model.NORTHING: "y", "cdp_x": "x", "cdp_y": "y"}
    keys = {*names, *names.values(), *_LINES, model.CDP}
    if not set(values.dims) <= keys & set(values.coords):
        raise InputError(
            f"The {what} has dimensions {', '.join(map(str, values.dims))}, but needs the survey's "
            f"({', '.join(map(str, traces.array.dims[:-1]))}), or easting and northing, with "
            "coordinates. Rename them."
        )
    bare = values.drop_vars(set(values.coords) - keys)
    return bare.to_dataframe(model.TIME).reset_index().rename(columns=names)


def _from_table(table: pd.DataFrame, traces: Traces, what: str) -> xr.DataArray:
    """Place the rows by whichever of their columns reach the most traces."""
    survey = traces.dataset
    readings = [
        (list(columns), coordinates)
        for columns, coordinates in _READINGS
        if {*columns, model.TIME} <= set(table) and set(coordinates) <= set(survey.variables)
    ]
    if not readings:
        known = [name for name in (*_LINES, model.CDP, *_POSITION) if name in survey.variables]
        raise InputError(
            f"The {what} has columns {', '.join(map(str, table))}, and the survey has "
            f"{', '.join(known) or 'no positions'}. A column named time is needed, and inline "
            "and crossline, x and y, or cdp, to match the survey's."
        )
    best, misses = None, []
    for columns, coordinates in readings:
        rows = table[[*columns, model.TIME]].astype(float).drop_duplicates()
        rows = rows[np.isfinite(rows).all(axis="columns")]
        places = [survey[name].variable.compute() for name in coordinates]
        values = _look_up(rows, places, what, nearest=coordinates == _POSITION)
        if values.count() > (0 if best is None else best.count()):
            best = values
            if columns[0] != "first":
                break
            if coordinates == _LINES:
                _check_order(rows, places, int(values.count()), what)
            if values.count() >= len(rows):
                break
        found = dict(zip(coordinates, places, strict=True))
        misses.append(f"{_ranges(rows, columns)} against {_ranges(found, coordinates)}")
    if best is None:
        raise InputError(
            f"No point of the {what} lies on the survey: {'; '.join(misses)}. Check that both "
            "have the same numbering or projection. If the file's columns are in another order, "
            "name them in a first line."
        )
    return xr.DataArray(best, name=what)


def _look_up(
    rows: pd.DataFrame, places: Sequence[xr.Variable], what: str, *, nearest: bool
) -> xr.Variable:
    """The last column's value at each place, found by the columns before it."""
    keys, values = rows.iloc[:, :-1], rows.iloc[:, -1].to_numpy()
    spread = [place.values.ravel() for place in xr.broadcast(*map(xr.DataArray, places))]
    found = _nearest(keys.to_numpy(), np.column_stack(spread)) if nearest else _exact(keys, spread)
    repeated = np.append(keys.duplicated(keep=False), False)[found]
    if repeated.any():
        where = ", ".join(f"{key:.10g}" for key in keys.iloc[found[repeated][0]])
        raise InputError(
            f"The {what} has several values at {repeated.sum()} traces, the first at {where}. "
            "Export one surface, or one 2-D line, to a file."
        )
    sizes = {dim: size for place in places for dim, size in place.sizes.items()}
    return xr.Variable(sizes, np.append(values, np.nan)[found].reshape(tuple(sizes.values())))


def _exact(keys: pd.DataFrame, places: Sequence[np.ndarray]) -> np.ndarray:
    """The number of a row with each place's labels, or -1."""
    unique = np.flatnonzero(~keys.duplicated())
    wanted = pd.MultiIndex.from_arrays([place.astype(float) for place in places])
    found = pd.MultiIndex.from_frame(keys.iloc[unique]).get_indexer(wanted)
    return np.append(unique, -1)[found]


def _nearest(points: np.ndarray, places: np.ndarray) -> np.ndarray:
    """The number of the row nearest to each place, or -1 in gaps and beyond the edges."""
    from scipy.spatial import KDTree

    found = np.full(len(places), -1)
    if not len(points):
        return found
    tree = KDTree(points)
    neighbours = tree.query(points[:: len(points) // 5000 + 1], k=2)[0][:, 1]
    neighbours = neighbours[np.isfinite(neighbours) & (neighbours > 0)]
    reach = _PICK_REACH * np.median(neighbours) if neighbours.size else 1.0
    # A header without a position holds zeros.
    known = np.isfinite(places).all(axis=1) & places.any()
    distance, row = tree.query(places[known], distance_upper_bound=reach)
    found[known] = np.where(np.isfinite(distance), row, -1)
    return found


def _check_order(rows: pd.DataFrame, places: Sequence[xr.Variable], count: int, what: str) -> None:
    swapped = int(_look_up(rows, places[::-1], what, nearest=False).count())
    if count < swapped == len(rows):
        warn(
            f"The {what}'s first two columns were read as inline and crossline, which puts {count} "
            f"of its {len(rows)} points on the survey; the other order would put all there. "
            "Name the columns in the file's first line."
        )


def _ranges(data: Any, names: Sequence[object]) -> str:
    """`inline 100 to 200, crossline 1 to 50`."""
    columns = {name: pd.Series(np.ravel(data[name])) for name in names}
    spans = (f"{name} {own.min():.10g} to {own.max():.10g}" for name, own in columns.items())
    return ", ".join(spans) or "one value"
