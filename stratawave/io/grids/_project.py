"""Projecting grids and stations, mostly from degrees to metres."""

from __future__ import annotations

import itertools
import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import dask.array as da
import numpy as np
import xarray as xr
from dask.array.core import normalize_chunks
from dask.base import tokenize

from stratawave._core import engine
from stratawave.errors import InputError, ParameterError, option
from stratawave.io._location import Location
from stratawave.io.grids._frame import DEGREES, Frame, find_crs, nodes, parse_crs, round_step
from stratawave.io.grids._lazy import MAX_SIDE, choose_chunks
from stratawave.io.grids._request import Request
from stratawave.model import GUESSES, LONGITUDE, PLACEMENT, Data, grid_dims, spacing, true_position

if TYPE_CHECKING:
    import pyproj

#: Beyond this many degrees from its central meridian, UTM stretches lengths by more than 3%.
_UTM_REACH = 15
_MOST_GROWTH = 100
#: Nodes of the source kept around a block's outline: the stencil, and the outline's curvature.
_MARGIN = 4


def project_points(points: Frame, target: str, path: Location) -> Frame:
    """The same points in the CRS `target`, or in their UTM zone if that is "utm"."""
    import pyproj

    source, notes = points.crs, list(points.notes)
    if source is None and points.unit == DEGREES:
        source = pyproj.CRS("EPSG:4326")
        notes.append("The datum is not stated, and was taken as WGS 84.")
    if source is None:
        raise ParameterError(
            f"{path} does not say what CRS it is in, so it cannot be projected. State it too: "
            f"{option(crs='EPSG:4326')} for degrees."
        )
    crs = _utm(points, source) if str(target).lower() == "utm" else parse_crs(target, "project")
    if not crs.is_projected:
        raise ParameterError(f"{target!r} is not a projected CRS. Try {option(project='utm')}.")
    x, y = transformer(source, crs).transform(points.x, points.y)
    if not (np.isfinite(x).all() and np.isfinite(y).all()):
        raise ParameterError(
            f"{path} reaches beyond where {crs.name} is defined. Project it to a CRS that covers "
            "it, or cut out a region first."
        )
    return Frame(x, y, crs=crs, notes=[*notes, f"Projected to {crs.name}."]).settled(None)


def project_grid(grid: xr.Dataset, request: Request) -> xr.Dataset:
    """Resample a grid lazily, by cubic convolution, onto square cells in `request.project`."""
    dims = grid_dims(grid)
    if dims is None or any(variable.dims != dims for variable in grid.data_vars.values()):
        raise InputError(f"{request.path} is not a plain 2-D grid, so it cannot be projected.")
    source = _Source(grid, dims)
    frame = _target_frame(source, grid, request)
    sizes = dict(zip(frame.dims, (frame.y.size, frame.x.size), strict=True))
    # A block's positions and weights take several times the memory of its values.
    chunks = choose_chunks(sizes, "V32", request.chunks)
    shape = (chunks[frame.dims[0]], chunks[frame.dims[1]])
    variables = {
        name: xr.Variable(frame.dims, _resample(array.data, source, frame, shape), _unplaced(array))
        for name, array in grid.data_vars.items()
    }
    projected = frame.dataset(request.path, grid.attrs["format"], variables)
    return projected.assign_attrs(_unplaced(grid) | projected.attrs)


def _unplaced(data: Data) -> dict[str, Any]:
    return {key: value for key, value in data.attrs.items() if key not in PLACEMENT}


class _Source:
    """The geometry of the grid that is being projected; small enough to travel with each task."""

    def __init__(self, grid: xr.Dataset, dims: tuple[str, str]) -> None:
        self.shape = [grid.sizes[dim] for dim in dims]
        self.first = [float(grid[dim][0]) for dim in dims]
        self.steps = [spacing(grid, dim) for dim in dims]
        self.geographic = LONGITUDE in dims
        self.wkt = grid.attrs.get("crs")
        self.turn = {
            key: grid.attrs[key] for key in ("rotation", "rotation_origin") if key in grid.attrs
        }

    def position(self, row: np.ndarray, column: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        y, x = self.first[0] + row * self.steps[0], self.first[1] + column * self.steps[1]
        return true_position(x, y, self.turn)

    def index(self, wkt: str, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The fractional row and column under each node of a block in the CRS `wkt`."""
        x, y = transformer(wkt, self.wkt or "EPSG:4326").transform(x, y)
        with np.errstate(invalid="ignore"):
            if self.geographic:
                middle = self.first[1] + self.steps[1] * (self.shape[1] - 1) / 2
                x = (x - middle + 180) % 360 + middle - 180
            x, y = true_position(x, y, self.turn | {"rotation": -self.turn.get("rotation", 0)})
        return (y - self.first[0]) / self.steps[0], (x - self.first[1]) / self.steps[1]


def transformer(source: pyproj.CRS | str, target: pyproj.CRS | str) -> pyproj.Transformer:
    """From one CRS to another, with x or longitude first in both."""
    import pyproj

    return pyproj.Transformer.from_crs(source, target, always_xy=True)


def _utm(points: Frame, source: pyproj.CRS) -> pyproj.CRS:
    longitude, latitude = transformer(source, "EPSG:4326").transform(points.x, points.y)
    middle = math.degrees(np.angle(np.exp(1j * np.radians(longitude)).mean()))
    zone = int((middle + 180) // 6) % 60 + 1
    reach = np.abs((longitude - (6 * zone - 183) + 180) % 360 - 180).max()
    if not reach <= _UTM_REACH or np.abs(latitude).max() > 85:
        raise ParameterError(
            f"The data is too wide or too near a pole for one UTM zone ({reach:.0f} degrees from "
            f"its middle). Name a CRS that suits the region: {option(project='EPSG:CODE')}."
        )
    return parse_crs(str((32600 if np.mean(latitude) >= 0 else 32700) + zone), "project")


def _target_frame(source: _Source, grid: xr.Dataset, request: Request) -> Frame:
    samples = 101
    rows, columns = (np.linspace(0, size - 1, samples) for size in source.shape)
    x, y = source.position(*np.meshgrid(rows, columns, indexing="ij"))
    crs = find_crs(source.wkt) if source.wkt else None
    mesh = Frame(x, y, DEGREES if source.geographic else None, crs, notes=grid.attrs[GUESSES])
    mesh = project_points(mesh, str(request.project), request.path)
    positions = mesh.x + 1j * mesh.y
    finest = min(
        float(np.median(np.abs(np.diff(positions, axis=axis)))) * (samples - 1) / (size - 1)
        for axis, size in enumerate(source.shape)
    )
    step = request.spacing or round_step(finest, digits=2)
    spans = [(np.ceil(axis.min() / step), np.floor(axis.max() / step)) for axis in (mesh.x, mesh.y)]
    counts = [last - first + 1 for first, last in spans]
    most = max(_MOST_GROWTH * math.prod(source.shape), 10**7)
    if not (2 <= min(counts) <= max(counts) <= MAX_SIDE and math.prod(counts) <= most):
        raise ParameterError(
            f"At a spacing of {step:g} {mesh.unit}, {request.path} would have {counts[1]:.0f} x "
            f"{counts[0]:.0f} nodes. Its own cells are about {finest:.3g} {mesh.unit}: pass a "
            f"{option(spacing='DISTANCE')} near that, and a CRS that suits the region."
        )
    x, y = (nodes(first * step, step, int(last - first + 1)) for first, last in spans)
    note = f"Resampled at {step:g} {mesh.unit} (--spacing)."
    return replace(mesh, x=x, y=y, notes=[*mesh.notes, note])


def _resample(values: da.Array, source: _Source, frame: Frame, shape: tuple[int, int]) -> da.Array:
    """Each block draws on just the window of the source that its outline covers."""
    assert frame.crs is not None
    wkt = frame.crs.to_wkt()
    chunks = normalize_chunks(shape, (frame.y.size, frame.x.size))
    ys, xs = (
        np.split(at, np.cumsum(own)[:-1])
        for at, own in zip((frame.y, frame.x), chunks, strict=True)
    )
    calls = []
    for y, x in itertools.product(ys, xs):
        mesh = np.meshgrid(*(np.linspace(axis[0], axis[-1], 33) for axis in (x, y)))
        spans = list(map(_span, source.index(wkt, *mesh), source.shape))
        window = engine.take(values, [engine.Cut(span, [len(span)]) for span in spans])
        calls.append((engine.Block(window, 0), [span.start for span in spans], source, wkt, x, y))
    token = tokenize(values.name, vars(source), wkt, frame.x, frame.y, shape)
    return engine.gather(_interpolate, calls, chunks, np.result_type(values.dtype, "f4"), token)


def _span(index: np.ndarray, size: int) -> range:
    known = index[np.isfinite(index)]
    if not known.size:
        return range(0, 1)
    margin = _MARGIN + 0.02 * np.ptp(known)
    start = int(np.clip(known.min() - margin, 0, size - 1))
    return range(start, int(np.clip(known.max() + margin, start + 1, size)))


def _interpolate(
    window: np.ndarray, corner: list[int], source: _Source, wkt: str, x: np.ndarray, y: np.ndarray
) -> np.ndarray:
    """Cubic convolution, which keeps slopes continuous; bilinear beside blanks and borders."""
    window = window.astype(np.result_type(window.dtype, np.float32), copy=False)
    padded = np.pad(window, 3, constant_values=np.nan)
    bases, fractions = [], []
    for index, start, size in zip(
        source.index(wkt, *np.meshgrid(x, y)), corner, window.shape, strict=True
    ):
        inside = np.clip(np.nan_to_num(index - start, nan=-2), -2, size)
        bases.append(np.floor(inside).astype(np.intp) + 3)
        fractions.append(inside - np.floor(inside))

    def convolve(weights: list[dict[int, np.ndarray]]) -> np.ndarray:
        total = np.zeros((y.size, x.size))
        for down, row_weight in weights[0].items():
            for across, weight in weights[1].items():
                total += row_weight * weight * padded[bases[0] + down, bases[1] + across]
        return total

    cubic = convolve([_catmull_rom(t) for t in fractions])
    linear = convolve([{0: 1 - t, 1: t} for t in fractions])
    return np.where(np.isnan(cubic), linear, cubic).astype(window.dtype)


def _catmull_rom(t: np.ndarray) -> dict[int, np.ndarray]:
    return {
        -1: ((2 - t) * t - 1) * t / 2,
        0: ((3 * t - 5) * t * t + 2) / 2,
        1: ((4 - 3 * t) * t + 1) * t / 2,
        2: (t - 1) * t * t / 2,
    }
