"""Where things lie on the ground: the survey, one trace or node, stations and picks."""

import math
from collections.abc import Hashable, Mapping
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from stratawave import model, ops
from stratawave._core.execute import Reader, Window
from stratawave.io.grids import STATION_COUNT
from stratawave.view._axes import naming, numbers

#: The coordinates that can place a trace, best first.
_POSITIONS = (("cdp_x", "cdp_y"), ("source_x", "source_y"))
_SHOWN_FIRST = ("offset", "cdp_x", "cdp_y")
#: How many traces are asked for their position: along a line, and along each side of a volume.
_ON_A_PATH, _ON_A_SIDE = 64, (4, 16)
#: More marks than these would only hide the map.
_MOST_MARKS, _MOST_CORNERS = 50_000, 50


def footprint(array: xr.DataArray, reader: Reader) -> dict[str, Any] | None:
    """For the base map: a plane that places a volume's or a grid's cells, or a line's path."""
    if dims := model.grid_dims(array):
        return _grid_plane(array, dims)
    names = next((pair for pair in _POSITIONS if set(pair) <= set(array.coords)), None)
    if names is None or not array[names[0]].ndim:
        return None
    if {model.INLINE, model.CROSSLINE} <= set(array[names[0]].dims):
        return _volume_plane(array, names, reader)
    return _path(array, names, reader)


def _grid_plane(array: xr.DataArray, dims: tuple[str, str]) -> dict[str, Any] | None:
    rows, columns = (array[dim].values.astype(float) for dim in dims)
    if min(rows.size, columns.size) < 2:
        return None
    x, y = model.true_position(columns[[0, 0, -1]], rows[[0, -1, 0]], array.attrs)
    corners = np.column_stack([x * _shrink(rows, dims[0] == model.LATITUDE), y])
    steps = (corners[1:] - corners[0]) / [[rows.size - 1], [columns.size - 1]]
    return {"dims": dims, "origin": numbers(corners[0]), "steps": numbers(steps)}


def _shrink(y: np.ndarray, is_latitude: bool) -> float:
    """The length of a unit of x over that of y."""
    return math.cos(math.radians(np.nanmean(y))) if is_latitude else 1.0


def _sample(
    array: xr.DataArray, names: tuple[str, str], count: int, reader: Reader
) -> tuple[Window, xr.Variable, xr.Variable]:
    """The positions of about `count` traces along each dimension, NaN where they have none."""
    window = {
        dim: range(0, size, max((size - 1) // (count - 1), 1))
        for dim, size in array[names[0]].sizes.items()
    }
    x, y = reader.read([array[name].variable for name in names], window)
    placed = (x != 0) | (y != 0)
    x, y = x.where(placed), y.where(placed)
    if placed.any() and (unit := model.angle_unit(array[names[0]].attrs.get("units"))):
        x, y = (each.copy(data=model.to_degrees(each.values, unit)) for each in (x, y))
        x = x * _shrink(y.values, True)
    return window, x, y


def _volume_plane(
    array: xr.DataArray, names: tuple[str, str], reader: Reader
) -> dict[str, Any] | None:
    for count in _ON_A_SIDE:
        window, x, y = _sample(array, names, count, reader)
        cells = np.stack(np.meshgrid(*window.values(), indexing="ij"), axis=-1)
        known = np.isfinite(x.values + y.values)
        design = np.column_stack([np.ones(known.sum()), cells[known]])
        fit, _, rank, _ = np.linalg.lstsq(
            design, np.column_stack([x.values[known], y.values[known]])
        )
        # Traces that all claim one place, or one line, say nothing of the survey's shape.
        if rank == 3 and x.ndim == 2 and abs(np.linalg.det(fit[1:])) > 1e-18 * np.sum(fit**2):
            return {"dims": x.dims, "origin": numbers(fit[0]), "steps": numbers(fit[1:])}
    return None


def _path(array: xr.DataArray, names: tuple[str, str], reader: Reader) -> dict[str, Any] | None:
    window, x, y = _sample(array, names, _ON_A_PATH, reader)
    dim = model.GATHER if model.GATHER in x.dims else x.dims[0]
    others = [other for other in x.dims if other != dim]
    points = np.column_stack([window[dim], x.mean(others).values, y.mean(others).values])
    points = points[np.isfinite(points).all(axis=1)]
    if len(points) < 2 or not np.ptp(points[:, 1:], axis=0).any():
        return None
    return {"dims": [dim], "path": numbers(points)}


def point(array: xr.DataArray, at: Mapping[Hashable, int], reader: Reader) -> list[dict[str, Any]]:
    """The named values that place one cell: a trace's headers, or a turned grid's true position."""
    if (dims := model.grid_dims(array)) and array.attrs.get("rotation") and set(dims) <= set(at):
        y, x = (float(array[dim][at[dim]]) for dim in dims)
        true = zip(("Map X", "Map Y"), model.true_position(x, y, array.attrs), strict=True)
        return [{"title": title, "units": "", "value": value} for title, value in true]
    names = [
        name
        for name, each in array.coords.items()
        if name not in (*array.dims, model.TRACE_INDEX) and each.dtype.kind in "iuf"
        if each.ndim and set(each.dims) <= set(at) and not model.grid_dims(each)
    ]
    names = list(dict.fromkeys([*(name for name in _SHOWN_FIRST if name in names), *names]))
    window = {dim: range(index, index + 1) for dim, index in at.items()}
    values = reader.read([array[name].variable for name in names], window)
    return [
        naming(array[name]) | {"value": numbers(value.values.item())}
        for name, value in zip(names, values, strict=True)
    ]


def stations(dataset: xr.Dataset) -> dict[str, Any]:
    """The nodes of a grid at which there is a station, and at which one was rejected."""
    if STATION_COUNT not in dataset.coords or (dims := model.grid_dims(dataset)) is None:
        return {}
    counts = da.asarray(dataset[STATION_COUNT].transpose(*dims).data)
    found = {}
    for name, marked in (("stations", counts > 0), ("rejected", counts < 0)):
        if int(marked.sum()) <= _MOST_MARKS:
            row, column = da.argwhere(marked).compute().T
            x, y = dataset[dims[1]].values[column], dataset[dims[0]].values[row]
            found[name] = numbers(np.column_stack([x, y]))
    return found


def picks(bands: xr.Dataset) -> dict[str, Any]:
    """The strongest edges, as lines, and corners of a result of `wavelet_edges`."""
    position = list(reversed(model.grid_dims(bands) or ()))
    # Picks are in map coordinates, but a turned grid is drawn in its own frame.
    back = bands.attrs | {"rotation": -(bands.attrs.get("rotation") or 0)}

    def in_frame(table: Any) -> Any:
        x, y = table[position].to_numpy().T
        return numbers(np.column_stack(model.true_position(x, y, back)))

    edges = ops.pick_edges(bands).sort_values(["line", "point"]).head(_MOST_MARKS)
    breaks = (edges["line"].diff() != 0) | (edges["point"].diff() != 1)
    return {
        "edges": [in_frame(run) for _, run in edges.groupby(breaks.cumsum())],
        "corners": in_frame(ops.pick_corners(bands).head(_MOST_CORNERS)),
    }
