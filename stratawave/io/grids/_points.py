"""Tables of x, y and value as grids: as they are if on a lattice, and gridded if scattered."""

import re
from dataclasses import replace

import numpy as np
import xarray as xr

from stratawave.errors import InputError, option, warn
from stratawave.io.grids._frame import DEGREES, LENGTHS, Frame, crs_beside
from stratawave.io.grids._gridding import grid_stations
from stratawave.io.grids._lattice import find_lattice
from stratawave.io.grids._lazy import choose_chunks
from stratawave.io.grids._project import project_points
from stratawave.io.grids._request import Request
from stratawave.io.tables import Column, Table
from stratawave.model import GRAVITY

STATIONS = "Table of stations"
_POSITIONS = ("x", "y", "longitude", "latitude")
_BOUGUER = re.compile(r"boug|^s?c?ba\d*$")
_HEIGHT = re.compile(r"elev|height|alt|topo|h$")
_COMPLETE = re.compile(r"complete|^c(ba|boug)")
#: Headings of a term in the reduction, rather than of its result.
_CORRECTION = re.compile(r"corr(?!ected)|slab|plate|dens|err|std|sigma")


def read_points(request: Request) -> xr.Dataset:
    """Open a table of stations or of grid nodes."""
    table = Table(
        request.path, encoding=request.encoding, decimal=request.decimal, has_options=True
    )
    x_column, y_column = _position_columns(table, request)
    column = _value_column(table, request, (x_column, y_column))
    x, y, values = table.read([x_column, y_column, column], null_value=request.null_value)
    placed = np.isfinite(x) & np.isfinite(y)
    if unplaced := np.count_nonzero(~placed & np.isfinite(values)):
        table.notes.append(f"{unplaced} rows have no position, and were left out.")
    x, y, values = x[placed], y[placed], values[placed]
    if not np.isfinite(values).any():
        raise InputError(
            f"{table.name}: no row has both a position and a value in column {column.name}. "
            f"Pick another with {option(variable='NAME')}."
        )
    unit = DEGREES if x_column.role == "longitude" else x_column.unit
    unit = unit if unit in (DEGREES, *LENGTHS) else None
    points = Frame(x, y, unit, crs_beside(request.path), notes=table.notes).settled(request.crs)
    points.check_latitudes(request.path)
    if points.unit == DEGREES and np.ptp(points.x % 360) < np.ptp(points.x) - 180:
        # A survey across the 180th meridian is one piece, not two at the ends of the world.
        points = replace(points, x=points.x % 360)
    regrid = request.blank_distance is not None or (request.spacing and not request.project)
    lattice = None if regrid else find_lattice(points.x, points.y)
    if lattice is None:
        live = np.isfinite(values)
        points = replace(points, x=points.x[live], y=points.y[live])
        if request.project:
            points = project_points(points, request.project, request.path)
        frame, variable = grid_stations(points, values[live], request)
    else:
        frame = replace(points, x=lattice.x, y=lattice.y)
        variable = xr.Variable(frame.dims, _fill(lattice.node, values, frame, table))
        variable = variable.chunk(choose_chunks(variable.sizes, float, request.chunks))
    variable.attrs = {"long_name": column.name} if not column.name.isdigit() else {}
    variable.attrs |= {"units": column.unit} if column.unit else {}
    kind = STATIONS if lattice is None else "XYZ grid"
    return frame.dataset(request.path, kind, {GRAVITY: variable})


def _position_columns(table: Table, request: Request) -> tuple[Column, Column]:
    given = [
        None if name is None else table.named(name) for name in (request.x_column, request.y_column)
    ]
    # One column in degrees calls for its partner, even where the table has x and y as well.
    angular = any(column and column.role in ("longitude", "latitude") for column in given)
    for roles in (("x", "y"), ("longitude", "latitude"))[angular:]:
        x, y = (column or table.find(role) for column, role in zip(given, roles, strict=True))
        if x and y and x != y:
            if None in given and len(table.numeric) > 3:
                table.notes.append(f"Positions are from the columns {x.name} and {y.name}.")
            return x, y
    unknown = all(column.role is None for column in table.numeric[:2])
    if given == [None, None] and len(table.numeric) == 3 and unknown:
        table.notes.append("The three columns of numbers were taken as x, y and value.")
        return table.numeric[0], table.numeric[1]
    raise InputError(
        f"{table.name} has {table.describe()}, and it is not clear which two give the position. "
        f"A grid needs x, y and a value: pass {option(x_column='NAME', y_column='NAME')}, each a "
        "heading or a column's number."
    )


def _value_column(table: Table, request: Request, position: tuple[Column, Column]) -> Column:
    if request.variable is not None:
        return table.named(request.variable)
    # Columns that do not parse count too: a spoilt anomaly must not give way to the elevation.
    others = [
        column
        for column in table.columns
        if column not in position and column.role not in (*_POSITIONS, "label")
    ]
    bouguer = [c for c in others if _BOUGUER.search(c.key) and not _CORRECTION.search(c.key)]
    for likely in (
        [column for column in bouguer if _COMPLETE.search(column.key)],
        bouguer,
        [column for column in others if column.role == "gravity"],
        # Beside other numbers, Z is as likely to be the station's height.
        [column for column in others if column.role == "value" and column.key != "z"],
        [column for column in others if column in table.numeric],
    ):
        height = likely and _HEIGHT.match(likely[0].key) and len(others) > 1
        if len(likely) == 1 and not height:
            if len(others) > 1:
                table.notes.append(f"Values are from the column {likely[0].name} (--variable).")
            return likely[0]
        if likely:
            break
    raise InputError(
        f"{table.name} has {table.describe()}, and it is not clear which holds the values. "
        f"Name it with {option(variable='NAME')}, a heading or a column's number."
    )


def _fill(node: np.ndarray, values: np.ndarray, frame: Frame, table: Table) -> np.ndarray:
    """The lattice's values: the mean where a node is repeated, and NaN where it is absent."""
    live = np.isfinite(values)
    node, values = node[live], values[live]
    size = frame.y.size * frame.x.size
    counts = np.bincount(node, minlength=size)
    with np.errstate(invalid="ignore"):
        grid = np.bincount(node, values, size) / counts
    if (
        counts.max() > 1
        and (differing := np.unique(node[~np.isclose(values, grid[node], 1e-12, 0)])).size
    ):
        table.notes.append(f"{differing.size} nodes have several values, which were averaged.")
        if 2 * differing.size > np.count_nonzero(counts):
            warn(f"{table.name}: {table.notes[-1]} If it holds several layers, keep only one.")
    return grid.reshape(frame.y.size, frame.x.size)
