"""Scattered stations to a smooth grid, with verde. Nothing is fitted until values are needed."""

import math
import warnings
from dataclasses import replace
from functools import partial
from typing import Any

import dask
import dask.array as da
import numpy as np
import xarray as xr

from stratawave.errors import InputError, ParameterError, option
from stratawave.io.grids._frame import DEGREES, Frame, nodes, round_step
from stratawave.io.grids._lazy import MAX_SIDE, choose_chunks
from stratawave.io.grids._request import Request

MAX_NODES = 10**8
#: A spline solves a dense system, whose memory and time grow as the square and the cube of this.
MOST_FOR_SPLINE = 3000
_DAMPINGS = (1e-8, 1e-6, 1e-5, 1e-4, 1e-3)


def grid_stations(points: Frame, values: np.ndarray, request: Request) -> tuple[Frame, xr.Variable]:
    """Grid the stations at `points`, leaving blank the nodes that are far from all of them."""
    # Degrees of longitude are the shorter ones; distances are measured in those of latitude.
    squeeze = math.cos(math.radians(points.y.mean())) if points.unit == DEGREES else 1.0
    stations = np.column_stack([points.x * squeeze, points.y])
    gap = _typical_gap(stations, request.path)
    step = request.spacing or round_step(gap / 3)
    reach = request.blank_distance or max(round_step(2 * gap, digits=2), step)
    x, y = _axes(points, step, request.path)
    cells = np.round((np.column_stack([points.x, points.y]) - (x[0], y[0])) / step)
    cell = np.unique(cells[:, 1] * x.size + cells[:, 0], return_inverse=True)[1]
    # Stations that share a cell are averaged: a surface forced through both would overshoot.
    *centres, means = (
        np.bincount(cell, part) / np.bincount(cell) for part in (*stations.T, values)
    )
    if means.size < 4:
        raise ParameterError(
            f"A spacing of {step:g} puts the stations of {request.path} in {means.size} cells. "
            f"Pass a smaller one, such as {option(spacing=round_step(gap / 3))}."
        )
    method = "a spline" if means.size <= MOST_FOR_SPLINE else "cubic patches"
    notes = [
        f"{values.size} scattered stations were gridded with {method}, at a spacing of {step:g} "
        f"and blank beyond {reach:g} from a station (--spacing, --blank-distance)."
    ]
    frame = replace(points, x=x, y=y, notes=points.notes + notes)
    chunks = choose_chunks(
        dict(zip(frame.dims, (y.size, x.size), strict=True)), float, request.chunks
    )
    surface = dask.delayed(_Surface, pure=True)(np.column_stack(centres), means, stations)
    rows, columns = (
        da.from_array(axis, chunks=chunks[dim])
        for dim, axis in zip(frame.dims, (y, x * squeeze), strict=True)
    )
    grid = da.blockwise(
        partial(_evaluate, reach),
        "ij",
        *(surface, None, rows, "i", columns, "j"),
        meta=np.empty((0, 0)),
        align_arrays=False,
    )
    return frame, xr.Variable(frame.dims, grid)


def _typical_gap(stations: np.ndarray, path: str) -> float:
    """The radius of the empty circles between stations: half of a survey's line spacing."""
    from scipy.spatial import Delaunay

    distinct = np.unique(stations - stations.mean(axis=0), axis=0)
    spread = np.linalg.svd(distinct, compute_uv=False)
    if len(distinct) < 4 or spread[1] < 1e-3 * spread[0]:
        raise InputError(
            f"{path} has {len(distinct)} distinct stations"
            f"{', all along one line' * (len(distinct) > 3)}. A grid needs at least 4 that cover "
            f"an area. Check {option(x_column='NAME', y_column='NAME')}."
        )
    corners = distinct[Delaunay(distinct, qhull_options="QJ").simplices] @ np.array([1, 1j])
    sides = corners - np.roll(corners, 1, axis=1)
    doubled_area = np.abs((sides[:, 0] * sides[:, 1].conj()).imag)
    lengths = np.abs(sides)
    with np.errstate(divide="ignore"):
        radius = lengths.prod(axis=1) / (2 * doubled_area)
    # Slivers along a line or a border have huge circles that lie outside the survey.
    return float(np.quantile(np.minimum(radius, lengths.max(axis=1)), 0.6))


def _axes(points: Frame, step: float, path: str) -> tuple[np.ndarray, np.ndarray]:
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


class _Surface:
    """The surface through `values` at `centres`, and the distance to the nearest station."""

    def __init__(self, centres: np.ndarray, values: np.ndarray, stations: np.ndarray) -> None:
        from scipy.linalg import LinAlgWarning
        from scipy.spatial import KDTree

        self.tree = KDTree(stations)
        # In units of the survey's size, so that the damping means the same in metres and degrees.
        self._middle, self._size = centres.mean(axis=0), np.ptp(centres, axis=0).max()
        with warnings.catch_warnings():
            # verde announces changes to defaults that are not used here. A damping too small for
            # the solver loses the cross-validation, so it needs no warning either.
            warnings.simplefilter("ignore", FutureWarning)
            warnings.simplefilter("ignore", LinAlgWarning)
            self._gridder = _gridder(values.size).fit(self._scaled(centres), values)

    def __call__(self, points: np.ndarray) -> np.ndarray:
        return np.asarray(self._gridder.predict(self._scaled(points)))

    def _scaled(self, points: np.ndarray) -> tuple[np.ndarray, ...]:
        return tuple(np.ascontiguousarray(((points - self._middle) / self._size).T))


def _gridder(count: int) -> Any:
    import verde
    from sklearn.model_selection import ShuffleSplit

    if count > MOST_FOR_SPLINE:
        return verde.Cubic()
    # Noisy stations need damping and clean ones suffer from it, so the stations themselves choose:
    # the damping wins that best predicts a fifth of them from the others.
    rounds = min(MOST_FOR_SPLINE // count, 8)
    splits = ShuffleSplit(rounds, test_size=0.2, random_state=0)
    spline = verde.SplineCV(dampings=_DAMPINGS, cv=splits, scoring="neg_mean_squared_error")
    return verde.Chain([("plane", verde.Trend(1)), ("spline", spline)])


def _evaluate(reach: float, surface: _Surface, y: np.ndarray, x: np.ndarray) -> np.ndarray:
    points = np.stack(np.meshgrid(x, y), axis=-1)
    near = np.isfinite(surface.tree.query(points, distance_upper_bound=reach)[0])
    block = np.full(near.shape, np.nan)
    if near.any():
        block[near] = surface(points[near])
    return block
