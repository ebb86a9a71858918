"""Tables of x, y and value as grids: as they are if on a lattice, and gridded if scattered."""

from dataclasses import replace

import numpy as np
import xarray as xr

from stratawave.errors import warn
from stratawave.io._location import Location
from stratawave.io.grids._frame import DEGREES, Frame
from stratawave.io.grids._gridding import grid_stations
from stratawave.io.grids._lattice import Lattice, find_lattice
from stratawave.io.grids._lazy import choose_chunks
from stratawave.io.grids._project import project_points
from stratawave.io.grids._request import Request
from stratawave.io.grids._survey import Survey, read_survey, refuse_strays
from stratawave.model import GRAVITY, GUESSES

#: An attribute of the dataset: x, y, value and misfit of each rejected station, one to a line.
REJECTED = "rejected_stations"
_MOST_IN_NOTES = 10
#: A lattice of more rows than this is a model's output, even if it comes with errors.
_FEWEST_MEASURED, _MOST_MEASURED = 30, 10_000


def read_points(request: Request) -> xr.Dataset:
    """Open a table of stations or of grid nodes."""
    survey = read_survey(request)
    regrid = request.blank_distance or request.error_column or request.level_by
    regrid = regrid or (request.spacing and not request.project)
    lattice = None if regrid else find_lattice(survey.points.x, survey.points.y)
    # Rows with errors of their own are measurements, however neatly they were laid out.
    measured = survey.errors is not None and _FEWEST_MEASURED < survey.values.size < _MOST_MEASURED
    if lattice is None or measured:
        grid = _from_stations(survey.only(np.isfinite(survey.values)), request)
    else:
        grid = _from_nodes(survey, lattice, request)
    grid[GRAVITY].attrs |= survey.labels
    return grid


def regrid(lattice: xr.DataArray, *, in_degrees: bool) -> xr.Dataset:
    """Grid the nodes of a coarse `(y, x)` lattice more finely, as if they were stations."""
    values = lattice.values.astype(float)
    rows, columns = np.nonzero(np.isfinite(values))
    y, x = (lattice[dim] for dim in lattice.dims)
    unit = DEGREES if in_degrees else x.attrs.get("units", "m")
    points = Frame(x.values[columns].astype(float), y.values[rows].astype(float), unit)
    fine = _from_stations(
        Survey(points, values[rows, columns], None, {}), Request(Location("The grid"))
    )
    fine = fine.rename(dict(zip(points.dims, lattice.dims, strict=True)))
    known = xr.DataArray(np.isfinite(values), [y, x]).reindex_like(fine, method="nearest")
    return fine.where(known).assign_attrs(fine.attrs)


def _from_stations(survey: Survey, request: Request) -> xr.Dataset:
    points = survey.points
    refuse_strays(points, request.path)
    if request.project:
        points = project_points(points, request.project, request.path)
    grid, misfits = grid_stations(
        points, survey.values, survey.all_errors(), survey.groups, request
    )
    worst_first = np.argsort(-np.abs(misfits), kind="stable")[: np.count_nonzero(misfits)]
    rows = np.column_stack([survey.points.x, survey.points.y, survey.values, misfits])[worst_first]
    lines = [f"{x:.10g}, {y:.10g}: {value:.6g}, off by {off:+.3g}" for x, y, value, off in rows]
    if lines:
        grid.attrs[REJECTED] = "\n".join(lines)
        grid.attrs[GUESSES] += [
            f"{len(lines)} of the stations disagree grossly with their neighbours, and were left "
            "out (--keep-outliers).",
            *(f"Left out: {line}" for line in lines[:_MOST_IN_NOTES]),
        ]
    return grid


def _from_nodes(survey: Survey, lattice: Lattice, request: Request) -> xr.Dataset:
    frame = replace(survey.points, x=lattice.x, y=lattice.y)
    variable = xr.Variable(frame.dims, _fill(lattice.node, survey.values, frame, request.path))
    variable = variable.chunk(choose_chunks(variable.sizes, float, request.chunks))
    return frame.dataset(request.path, "XYZ grid", {GRAVITY: variable})


def _fill(node: np.ndarray, values: np.ndarray, frame: Frame, path: Location) -> np.ndarray:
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
        frame.notes.append(f"{differing.size} nodes have several values, which were averaged.")
        if 2 * differing.size > np.count_nonzero(counts):
            warn(f"{path}: {frame.notes[-1]} If it holds several layers, keep only one.")
    return grid.reshape(frame.y.size, frame.x.size)
