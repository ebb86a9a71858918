"""The operator `arbitrary_line`: a section along any path through a volume."""

import itertools
import os
from collections.abc import Mapping
from typing import Any

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr
from dask.base import tokenize

from stratawave import model
from stratawave._core import engine
from stratawave.errors import InputError, ParameterError
from stratawave.model import Data
from stratawave.ops._horizons import Outline, read_outline
from stratawave.ops._operator import operator
from stratawave.ops._wells._route import in_volume, index_of

_LINES = (model.INLINE, model.CROSSLINE)
#: Where the data has no bricks, the path is read in squares of this many traces.
_SIDE = 16


@operator
def arbitrary_line(data: Data, *, points: Outline) -> xr.Dataset:
    """Cut a section through a volume, along straight legs from one point to the next.

    `points` is a list of `(inline, crossline)` or `(x, y)`, a table or a file of them. Bare pairs
    are line numbers if any lies on the survey's lines; to be sure, name the columns. A result of
    `tie_well` in the list stands for the well's path, from its head down. Maps, such as a horizon,
    are cut in the same way.

    Gives a lazy 2-D line whose `cdp` counts its traces, with `inline` and `crossline` as
    coordinates. The traces are the nearest ones, unchanged, so they lie up to 1.4 times farther
    apart on a diagonal. From a store, only the bricks that the path crosses are read.

    >>> section = sw.ops.arbitrary_line(sw.synthetic.cube(), points=[(2, 3), (20, 30), (5, 40)])
    """
    dataset = model.as_dataset(data)
    if not set(_LINES) <= set(dataset.indexes):
        raise InputError(
            "An arbitrary line is cut through a volume or a map with the dimensions inline and "
            f"crossline, but the data has {', '.join(map(str, dataset.dims))}."
        )
    path = _path(_corners(dataset, points))
    cut = {
        name: _along(own, path)
        for name, own in dataset.variables.items()
        if set(own.dims) & set(_LINES) and name != model.CDP
    }
    coords = {name: cut.pop(name) for name in dataset.coords if name in cut}
    count = np.arange(path.shape[1]) + 1
    coords[model.CDP] = xr.Variable(model.CDP, count, {"long_name": "Trace along the line"})
    rest = dataset.drop_dims(_LINES).drop_vars(model.CDP, errors="ignore")
    return rest.assign_coords(coords).assign(cut)


def _corners(dataset: xr.Dataset, points: Any) -> np.ndarray:
    """The row and the column of the trace at each point."""
    is_list = not isinstance(points, str | os.PathLike | Mapping | pd.DataFrame)
    items = list(points) if is_list and np.iterable(points) else []
    if any(isinstance(item, xr.Dataset) for item in items):
        return np.hstack([_placed(dataset, _of_well(item)) for item in items])
    return _placed(dataset, points)


def _of_well(item: Any) -> Any:
    if not isinstance(item, xr.Dataset):
        return [item]
    for names in (_LINES, ("x", "y")):
        for prefix in ("path_", ""):
            if all(prefix + name in item.variables for name in names):
                table = pd.DataFrame({name: np.ravel(item[prefix + name]) for name in names})
                return table.dropna()
    raise ParameterError("A Dataset among the points must be a well that was tied to a volume.")


def _placed(dataset: xr.Dataset, points: Any) -> np.ndarray:
    shapes = read_outline(points, "line")
    if len(shapes.parts) != 1:
        raise InputError(f"The line must be one run of points, but there are {len(shapes.parts)}.")
    (given,) = shapes.parts
    found = np.full(given.T.shape, np.nan)
    if shapes.columns != ("x", "y"):
        found = np.array(
            [index_of(dataset[dim].values, own) for dim, own in zip(_LINES, given.T, strict=True)]
        )
    is_off = np.isnan(found).any(axis=0).all()
    if is_off and shapes.columns != _LINES and "cdp_x" in dataset.coords:
        found = in_volume(dataset["cdp_x"].transpose(*_LINES), given @ [1, 1j])[0]
    if (outside := np.isnan(found).any(axis=0)).any():
        ranges = (
            f"{dim} {dataset[dim].values.min():g} to {dataset[dim].values.max():g}"
            for dim in _LINES
        )
        raise InputError(
            "The line's point {:.10g}, {:.10g} lies off the survey, which has ".format(
                *given[outside][0]
            )
            + f"{' and '.join(ranges)}. Give line numbers, or X and Y in the survey's projection."
        )
    return np.rint(found).astype(int)


def _path(corners: np.ndarray) -> np.ndarray:
    """Every trace on the way, as rows and columns. Each is a neighbour of the last."""
    legs = [
        np.linspace(start, end, np.abs(end - start).max() + 1)[1:]
        for start, end in itertools.pairwise(corners.T)
    ]
    path = np.rint(np.vstack([corners.T[:1], *legs])).astype(int).T
    if path.shape[1] < 2:
        raise ParameterError("A line needs at least two points, at different traces.")
    return path


def _along(variable: xr.Variable, path: np.ndarray) -> xr.Variable:
    places = {dim: own for dim, own in zip(_LINES, path, strict=True) if dim in variable.dims}
    variable = variable.transpose(*places, ...)
    dims = (model.CDP, *variable.dims[len(places) :])
    if not variable.chunks:
        return xr.Variable(dims, variable.values[tuple(places.values())], variable.attrs)
    return xr.Variable(dims, _lazily(variable.data, list(places.values())), variable.attrs)


def _lazily(array: da.Array, places: list[np.ndarray]) -> da.Array:
    """One block for each run of the path that lies in one brick, cut from that run's own box."""
    bricks = engine.bricks_of(array) or [np.arange(size) // _SIDE for size in array.shape]
    numbers = np.array([own[at] for own, at in zip(bricks, places, strict=False)])
    runs = np.split(np.array(places), np.flatnonzero(np.diff(numbers).any(axis=0)) + 1, axis=1)
    spans = [
        engine.Cut.of([range(run[axis].min(), run[axis].max() + 1) for run in runs])
        for axis in range(len(places))
    ]
    tails = [(size,) for size in array.shape[len(places) :]]
    boxes = engine.take(array, [*spans, *map(engine.Cut.whole, tails)])
    # Of all the pairs of spans, only each run's own is ever computed.
    stride = len(runs) + 1 if len(places) == 2 else 1
    calls = [
        (engine.Block(boxes, number * stride), run - run.min(axis=1, keepdims=True))
        for number, run in enumerate(runs)
    ]
    chunks = (tuple(run.shape[1] for run in runs), *tails)
    line = engine.gather(_traces, calls, chunks, array.dtype, tokenize(boxes.name, places))
    engine.mark_inputs(line, engine.marked_inputs(*array.dask.layers.values()))
    return line


def _traces(box: np.ndarray, places: np.ndarray) -> np.ndarray:
    return box[tuple(places)]
