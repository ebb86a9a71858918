"""Scattered stations to a smooth grid. The model is fitted at once; the nodes are lazy."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import dask
import dask.array as da
import numpy as np
import pandas as pd
import scipy
import xarray as xr
from dask.array.core import normalize_chunks

from stratawave._core import engine, progress
from stratawave._core.blas import one_blas_thread
from stratawave.errors import InputError, ParameterError, option
from stratawave.io._location import Location
from stratawave.io.grids import _coverage
from stratawave.io.grids._frame import DEGREES, Frame, metres_in, nodes, round_step
from stratawave.io.grids._kriging import Stations, Surface, fit_shifts, fit_without_outliers
from stratawave.io.grids._lazy import MAX_SIDE, choose_chunks
from stratawave.io.grids._request import Request
from stratawave.io.grids._station_error import StationError
from stratawave.model import GRAVITY

MAX_NODES = 10**8
STATIONS = "Table of stations"
#: A coordinate of the grid: the stations nearest to each node, or -1 for a rejected one.
STATION_COUNT = "stations"
#: An attribute of the dataset: each levelled group, and how high it read, one to a line.
SHIFTS = "level_shifts"
_STATION_LABELS = {"long_name": "Stations at each node, -1 where rejected"}


def grid_stations(
    points: Frame,
    values: np.ndarray,
    errors: np.ndarray | None,
    groups: np.ndarray | None,
    request: Request,
) -> tuple[xr.Dataset, np.ndarray]:
    """Grid the stations at `points`, which may have standard `errors`, and `groups` to level.

    Also gives how far each station was off if it was rejected, and 0 if it was used.
    """
    # Degrees of longitude are the shorter ones; distances are measured in those of latitude.
    squeeze = math.cos(math.radians(points.y.mean())) if points.unit == DEGREES else 1.0
    positions = np.column_stack([points.x * squeeze, points.y])
    gap = _coverage.typical_gap(_distinct(positions, request.path))[0]
    step = request.spacing or round_step(gap / 3)
    reach = request.blank_distance or max(round_step(2 * gap, digits=2), step)
    x, y = _axes(points, step, request.path)
    row, column = np.round((points.y - y[0]) / step), np.round((points.x - x[0]) / step)
    taken, cell = np.unique((row * x.size + column).astype(int), return_inverse=True)
    if taken.size < 4:
        raise ParameterError(
            f"A spacing of {step:g} puts the stations of {request.path} in {taken.size} cells. "
            f"Pass a smaller one, such as {option(spacing=round_step(gap / 3))}."
        )
    merged = partial(_cell_means, positions=positions, errors=errors)
    stations = merged(cell, values)
    spacing = _coverage.typical_gap(stations.positions)[1]
    with one_blas_thread(), progress.bar("Fitting the stations", None, progress.shown()):
        shifts: dict[str, float] = {}
        if groups is not None:
            shifts, values = _levelled(merged, cell, values, groups, spacing, request.keep_outliers)
            points.notes.append(_levelling_note(shifts, str(request.level_by)))
            stations = merged(cell, values)
        covariance, misfits = fit_without_outliers(stations, spacing, keep=request.keep_outliers)
    sound = stations[misfits == 0]
    noise = math.sqrt(covariance.noise(sound).mean())
    error = StationError(noise, spacing, tuple(covariance.scales), tuple(covariance.variances))
    note = (
        f"{values.size} stations were gridded at a spacing of {step:g}, and left blank beyond "
        f"{reach:g} from a station (--spacing, --blank-distance). Their noise is {noise:.2g}."
    )
    frame = replace(points, x=x, y=y, notes=[*points.notes, note])
    sizes = dict(zip(frame.dims, (y.size, x.size), strict=True))
    chunks = tuple(choose_chunks(sizes, float, request.chunks).values())

    bounds = np.array([[x[0] * squeeze, y[0]], [x[-1] * squeeze, y[-1]]])
    surface = dask.delayed(Surface, pure=True)(sound, covariance, bounds)
    tree = dask.delayed(scipy.spatial.KDTree, pure=True)(positions)
    steps = None if request.blank_distance else (step * squeeze, step)
    kernel = partial(_field, reach, steps)
    field = _by_blocks(kernel, [surface, tree], x * squeeze, y, chunks, float)
    counts = np.where(misfits == 0, stations.counts, -1).astype(np.int32)
    places = dask.delayed(np.array([*np.divmod(taken, x.size), counts]), pure=True)
    marks = _by_blocks(_marks, [places], np.arange(x.size), np.arange(y.size), chunks, np.int32)
    variable = xr.Variable(frame.dims, field, error.scaled(metres_in(points.unit)).attributes())
    dataset = frame.dataset(request.path, STATIONS, {GRAVITY: variable})
    coords = {STATION_COUNT: (frame.dims, marks, _STATION_LABELS)}
    own = np.where(misfits[cell], misfits[cell] + values - stations.values[cell], 0)
    if any(shifts.values()):
        dataset.attrs[SHIFTS] = "\n".join(f"{name}: {by:+.4g}" for name, by in shifts.items())
    return dataset.assign_coords(coords), own


def _levelled(
    merged: Callable[..., Stations],
    cell: np.ndarray,
    values: np.ndarray,
    groups: np.ndarray,
    spacing: float,
    keep_outliers: bool,
) -> tuple[dict[str, float], np.ndarray]:
    """How high each group reads, in the table's order; and the values without those shifts."""
    number, names = pd.factorize(groups)
    # A place that was read on two days ties them together, so its readings are kept apart.
    pairs, pair = np.unique(cell * names.size + number, return_inverse=True)
    readings = replace(merged(pair, values), groups=pairs % names.size)
    shifts = fit_shifts(readings, spacing, names.size)
    if not keep_outliers:
        misfits = fit_without_outliers(merged(cell, values - shifts[number]), spacing, keep=False)[
            1
        ]
        if misfits.any():
            shifts = fit_shifts(readings[misfits[pairs // names.size] == 0], spacing, names.size)
    return dict(zip(map(str, names), shifts.tolist(), strict=True)), values - shifts[number]


def _levelling_note(shifts: dict[str, float], column: str) -> str:
    if not any(shifts.values()):
        return f"Levelled by {column}: its {len(shifts)} groups agree, so none was shifted."
    return (
        f"Levelled by {column}: its {len(shifts)} groups read from {min(shifts.values()):+.3g} to "
        f"{max(shifts.values()):+.3g} off, which was taken out."
    )


def _distinct(positions: np.ndarray, path: Location) -> np.ndarray:
    """The positions without repeats, provided that they cover an area."""
    unique = np.unique(positions @ np.array([1, 1j]))
    distinct = np.column_stack([unique.real, unique.imag])
    spread = np.linalg.svd(distinct - distinct.mean(axis=0), compute_uv=False)
    if len(distinct) < 4 or spread[1] < 1e-3 * spread[0]:
        raise InputError(
            f"{path} has {len(distinct)} distinct station{'s' * (len(distinct) > 1)}"
            f"{', all along one line' * (len(distinct) > 3)}. A grid needs at least 4 that cover "
            f"an area. Check {option(x_column='NAME', y_column='NAME')}."
        )
    return distinct


def _axes(points: Frame, step: float, path: Location) -> tuple[np.ndarray, np.ndarray]:
    """Nodes at whole multiples of `step` that enclose the stations."""
    spans = [
        (np.floor(axis.min() / step), np.ceil(axis.max() / step)) for axis in (points.x, points.y)
    ]
    columns, rows = (last - first + 1 for first, last in spans)
    if rows * columns > MAX_NODES or max(rows, columns) > MAX_SIDE:
        raise ParameterError(
            f"At a spacing of {step:g}, the stations of {path} (x {points.x.min():g} to "
            f"{points.x.max():g}, y {points.y.min():g} to {points.y.max():g}) need {rows:.0f} x "
            f"{columns:.0f} nodes; the limit is {MAX_NODES:,}. Look for a stray position, or pass "
            f"a larger {option(spacing='DISTANCE')}."
        )
    x, y = (nodes(first * step, step, int(last - first + 1)) for first, last in spans)
    return x, y


def _cell_means(
    cell: np.ndarray, values: np.ndarray, *, positions: np.ndarray, errors: np.ndarray | None
) -> Stations:
    """One station for each cell, so that dense lines and repeats do not fill a window."""
    counts = np.bincount(cell)
    weights = np.ones(values.size) if errors is None else errors**-2.0
    total = np.bincount(cell, weights)
    *place, means = (np.bincount(cell, weights * part) / total for part in (*positions.T, values))
    stated = np.zeros(counts.size) if errors is None else 1 / total
    return Stations(np.column_stack(place), means, counts, stated, np.zeros(counts.size, int))


def _by_blocks(
    kernel: Callable, shared: list, x: np.ndarray, y: np.ndarray, chunks: tuple, dtype: type
) -> da.Array:
    """A lazy grid whose blocks are `kernel(*shared, x, y)` of their own parts of the axes."""
    return engine.map_blocks(
        partial(_on_nodes, kernel, x, y),
        [],
        [((), dtype)],
        leading=2,
        name=engine.name_of(kernel),
        margin=[0, 0],
        shared=[da.from_delayed(each, (), object) for each in shared],
        chunks=normalize_chunks(chunks, (y.size, x.size)),
    )[0]


def _on_nodes(kernel: Callable, x: np.ndarray, y: np.ndarray, *given: Any) -> list[np.ndarray]:
    *shared, place = given
    return [kernel(*shared, x[place.core[1]], y[place.core[0]])]


def _field(
    reach: float,
    steps: tuple[float, float] | None,
    surface: Surface,
    tree: _coverage.Tree,
    x: np.ndarray,
    y: np.ndarray,
) -> np.ndarray:
    """One block. Without `steps`, the user's blank distance is the only rule."""
    with one_blas_thread():
        return surface.on_nodes(x, y, _coverage.within_reach(tree, x, y, reach, steps))


def _marks(places: np.ndarray, columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
    row, column, count = places - np.array([[rows[0]], [columns[0]], [0]])
    inside = (row >= 0) & (row < rows.size) & (column >= 0) & (column < columns.size)
    block = np.zeros((rows.size, columns.size), np.int32)
    block[row[inside], column[inside]] = count[inside]
    return block
