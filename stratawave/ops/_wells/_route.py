"""Where a well's path runs among the traces, and the seismic along it."""

import itertools
import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass

import dask
import numpy as np
import pandas as pd
import xarray as xr

from stratawave import model
from stratawave.errors import InputError, ParameterError, option, warn
from stratawave.ops._horizons import find_trace, plan_dims
from stratawave.ops._traces import Traces
from stratawave.ops._wells._curves import FOOT
from stratawave.ops._wells._path import Path

_XY = ("cdp_x", "cdp_y")
#: The traces along each side of a volume whose positions give its grid, and of each piece read.
_SIDE = 16
#: In trace spacings: how far from a 2-D line a well brings a warning, and how far it is off it.
_BESIDE, _OFF = 4, 100


@dataclass(frozen=True)
class Route:
    """For each point of a path, its place among the traces."""

    #: Fractional positions along each horizontal dimension; NaN outside the survey.
    places: dict[Hashable, np.ndarray]
    #: X + i Y, and the distance from a 2-D line where that is too far to ignore.
    on_map: np.ndarray
    astray: np.ndarray

    @property
    def inside(self) -> np.ndarray:
        return np.isfinite(self.astray + sum(self.places.values()))


def find_route(
    traces: Traces,
    path: Path,
    at: Sequence[float] | float | None,
    xy: Sequence[float] | None,
    stated: complex | None,
) -> Route:
    """The wellhead is at the trace `at`, at `xy`, or else where the well's files have `stated`."""
    if at is not None and xy is not None:
        raise ParameterError("at and xy both place the wellhead. Give one.")
    if xy is not None and np.shape(xy) != (2,):
        raise ParameterError(f"xy must be the wellhead's X and Y, not {xy!r}.")
    still = np.zeros(path.measured.size)
    unit = traces.array[_XY[0]].attrs.get("units") if _XY[0] in traces.array.coords else None
    offsets = still if path.offsets is None else path.offsets / (FOOT if unit == "ft" else 1)
    if path.on_map is not None:
        offsets, stated = path.on_map - path.on_map[0], path.on_map[0]
    head = stated if xy is None else complex(*(model.check_number("xy", own) for own in xy))
    start = None if at is None else find_trace(traces, np.ravel(at).tolist(), "The well")
    if traces.array.size == traces.size:  # One trace is the trace along the well.
        places = dict.fromkeys(traces.array.dims[:-1], still)
        return Route(places, offsets + (np.nan if head is None else head), still)
    if start is not None:
        head = _positions(traces.array.isel(start)).item()
        if not offsets.any() or np.isnan(head):
            if offsets.any():
                warn(
                    "The data has no X and Y there, so one trace stands for the whole path, which "
                    f"strays {np.abs(offsets).max():.0f} m from it."
                )
            return Route({dim: still + own for dim, own in start.items()}, still + head, still)
    if head is None:
        raise ParameterError(
            f"Say where the well is, with {option(at='PLACE')}: its CDP, or inline and crossline; "
            f"or with {option(xy='X,Y')}."
        )
    dims, on_map = plan_dims(traces), head + offsets
    is_volume = sum(traces.array.sizes[dim] > 1 for dim in dims) == 2
    indices, astray = (in_volume if is_volume else _on_line)(traces.array, on_map)
    if not offsets.any():
        indices = np.rint(indices)
    return Route(dict(zip(dims, indices, strict=True)), on_map, astray)


def _positions(array: xr.DataArray) -> np.ndarray:
    """X + i Y of each trace; NaN where it has none, or only angles."""
    plan = array.isel({model.TIME: 0}, missing_dims="ignore")
    if not set(_XY) <= set(plan.coords) or model.angle_unit(plan[_XY[0]].attrs.get("units")):
        return np.full(plan.shape, complex(np.nan))
    x, y = dask.compute(*(plan[name].variable.set_dims(dict(plan.sizes)).data for name in _XY))
    return np.where((x == 0) & (y == 0), np.nan, x + 1j * y)


def _no_positions(what: str) -> InputError:
    return InputError(
        f"The data's X and Y {what}, so they cannot place the well. Correct them with "
        f"{option(x_byte='N', y_byte='M')}, or tie to one trace with {option(at='PLACE')}."
    )


def in_volume(array: xr.DataArray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By the grid that fits a sample of the traces' positions."""
    dims = [dim for dim in array.dims if dim != model.TIME]
    for side in _SIDE * 4 ** np.arange(3):  # A ragged survey may need a closer look.
        part = array.isel(
            {dim: slice(None, None, math.ceil(array.sizes[dim] / side)) for dim in dims}
        )
        positions = _positions(part).ravel()
        lines = np.meshgrid(*(part[dim].values for dim in dims), indexing="ij")
        known = np.isfinite(positions)
        terms = np.c_[np.ones(known.size), lines[0].ravel(), lines[1].ravel()][known]
        if known.sum() > 2 and np.linalg.matrix_rank(terms) == 3:
            break
    else:
        raise _no_positions("are missing, or are not lengths")
    misfit = np.zeros(len(terms))
    for _ in range(3):  # A few wrong headers must not bend the grid.
        good = misfit <= 3 * np.median(misfit) + 1e-3
        origin, *steps = np.linalg.lstsq(terms[good], positions[known][good])[0]
        misfit = np.abs(terms @ [origin, *steps] - positions[known])
    axes = np.array([np.real(steps), np.imag(steps)])
    if not np.median(misfit) < np.linalg.svd(axes)[1][-1] - 1e-6:
        raise _no_positions("do not form a grid")
    labels = np.linalg.solve(axes, [(points - origin).real, (points - origin).imag])
    indices = [index_of(array[dim].values, own) for dim, own in zip(dims, labels, strict=True)]
    return np.array(indices), np.zeros(points.size)


def index_of(labels: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The fractional position of each label, up to half a step beyond the ends."""
    order = np.argsort(labels)
    own = labels[order]
    edges = np.r_[1.5 * own[0] - own[1] / 2, own, 1.5 * own[-1] - own[-2] / 2]
    return np.interp(wanted, edges, np.r_[order[0], order, order[-1]], np.nan, np.nan)


def _on_line(array: xr.DataArray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By the nearest point of the line, which may be crooked."""
    from scipy.spatial import KDTree

    positions = _positions(array).ravel()
    known = np.flatnonzero(np.isfinite(positions))
    if known.size < 2 or not (spacing := np.mean(np.abs(np.diff(positions[known])))):
        raise _no_positions("are missing, or are not lengths")
    fine = np.arange(4 * known[0], 4 * known[-1] + 1) / 4
    line = np.interp(fine, known, positions[known])
    distance, nearest = KDTree(np.c_[line.real, line.imag]).query(np.c_[points.real, points.imag])
    along = np.where(distance > _OFF * spacing, np.nan, fine[nearest])
    indices = np.array([along * (size > 1) for size in array.shape[:-1]])
    return indices, np.where(distance > _BESIDE * spacing, distance, 0)


def read_box(traces: Traces, box: Mapping[Hashable, slice]) -> xr.DataArray:
    """Some traces, lazily, and NaN where they are dead."""
    part = traces.array.isel(box)
    if model.TRACE_MASK in traces.dataset:
        part = part.where(traces.dataset[model.TRACE_MASK].isel(box, missing_dims="ignore") == 1)
    return part.reset_coords(drop=True)


def read_along(traces: Traces, places: Mapping[Hashable, np.ndarray]) -> np.ndarray:
    """The trace whose every sample lies at its own place, between the live traces around it."""
    where = np.reshape([places[dim] for dim in traces.array.dims[:-1]], (-1, traces.size))
    tiles = pd.DataFrame(where.T // _SIDE).assign(all=0)
    pieces = list(tiles.groupby(list(tiles)).indices.values())
    corners = [where[:, samples].min(axis=1).astype(int) for samples in pieces]
    boxes = [
        {
            dim: slice(low, math.ceil(own[samples].max()) + 1)
            for dim, low, own in zip(traces.array.dims, corner, where, strict=False)
        }
        for samples, corner in zip(pieces, corners, strict=True)
    ]
    total, weights = np.zeros((2, traces.size))
    blocks = dask.compute(*(read_box(traces, box).data for box in boxes))
    for samples, corner, block in zip(pieces, corners, blocks, strict=True):
        own = where[:, samples] - corner[:, None]
        sides: tuple[Callable[[np.ndarray], np.ndarray], ...] = (np.floor, np.ceil)
        for side in itertools.product(sides, repeat=len(own)):
            cell = np.reshape([to(each) for to, each in zip(side, own, strict=True)], own.shape)
            values = block[(*cell.astype(int), samples)]
            weight = np.prod(1 - np.abs(cell - own), axis=0) * np.isfinite(values)
            total[samples] += weight * np.nan_to_num(values, posinf=0, neginf=0)
            weights[samples] += weight
    return (total / np.where(weights > 0, weights, 1)).astype(np.result_type(block, np.float32))
