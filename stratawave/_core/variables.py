"""A variable whose selections and chunks reach its source, so that only they are computed.

xarray passes every `sel`, `isel` and `chunk` of a dataset or an array to `Variable`. Dask offers no
such place: xarray refuses to mix subclasses of its array with plain ones.
"""

import math
from collections.abc import Hashable, Mapping
from typing import Any, Self

import dask.array as da
import dask.threaded
import numpy as np
import xarray as xr

from stratawave import model
from stratawave._core import engine, execute, slabs


def windowed(data: model.Labelled) -> model.Labelled:
    """The same data, whose lazy variables are cropped and rechunked by the engine."""
    data = data.copy(deep=False)
    own: Any = data.variables.values() if isinstance(data, xr.Dataset) else [data.variable]
    for variable in (*own, *data.coords.variables.values()):
        if type(variable) is xr.Variable and _is_plain(variable):
            variable.__class__ = WindowedVariable
    return data


def _is_plain(variable: xr.Variable) -> bool:
    """Whether it is a Dask array of NumPy blocks that holds anything."""
    if not (variable.chunks and isinstance(data := variable.data, da.Array) and data.size > 0):
        return False
    return type(da.utils.meta_from_array(data)) is np.ndarray


class WindowedVariable(xr.Variable):
    """Behaves as any other variable."""

    __slots__ = ()

    @property
    def values(self) -> np.ndarray:
        """A slice is a sliver of many blocks. A task for each would cost more than the reading."""
        data = self.data
        if not (selection := engine.selection_of(data)) or execute.active_client():
            return super().values
        if execute.scheduler() is dask.threaded.get and selection.is_quick():
            return selection.read()
        count, chunks = max(execute.threads(), data.nbytes // model.CHUNK_BYTES), []
        for along in data.chunks:
            groups = np.array_split(along, min(count, len(along)))
            chunks.append(tuple(int(group.sum()) for group in groups))
            count = math.ceil(count / len(groups))
        few = engine.rechunk(data, tuple(chunks))
        return np.asarray(few.compute(scheduler=execute.scheduler()))

    @values.setter
    def values(self, values: Any) -> None:
        self.data = values

    def chunk(self, chunks: Any = {}, *others: Any, **options: Any) -> Self:  # noqa: B006
        is_simple = isinstance(chunks, Mapping) and not options.keys() & set(self.dims)
        if not (is_simple and _is_plain(self) and all(map(_is_size, chunks.values()))):
            return super().chunk(chunks, *others, **options)
        sizes = tuple(chunks.get(dim, own) for dim, own in self.chunksizes.items())
        return type(self)(self.dims, engine.rechunk(self.data, sizes), self.attrs, self.encoding)

    def isel(
        self, indexers: Mapping[Any, Any] | None = None, missing_dims: Any = "raise", **more: Any
    ) -> Self:
        given = {**(indexers or {}), **more}
        if missing_dims == "ignore":
            given = {dim: key for dim, key in given.items() if dim in self.dims}
        if _is_plain(self) and given.keys() <= set(self.dims):
            keys = {
                dim: _outer_key(dim, given.get(dim, slice(None)), size)
                for dim, size in self.sizes.items()
            }
            data: da.Array | None
            if all(key is not None for key in keys.values()):
                dims = tuple(dim for dim, key in keys.items() if not isinstance(key, int))
                data = engine.crop(self.data, list(keys.values()))
            else:
                dims, data = self.dims[:-1], self._on_surface(given)
            if data is not None:
                return type(self)(dims, data, self.attrs, self.encoding)
        return super().isel(indexers, missing_dims, **more)

    def _on_surface(self, given: Mapping[Hashable, Any]) -> da.Array | None:
        """One sample of each trace, as `sel(time=horizon, method="nearest")` asks for."""
        key = given.get(self.dims[-1])
        if (
            len(given) > 1
            or self.dtype.kind != "f"
            or not isinstance(key, xr.Variable | xr.DataArray)
        ):
            return None
        if (key.dims, key.shape) != (self.dims[:-1], self.shape[:-1]):
            return None
        if (first := _positions(key.data, self.shape[-1])) is None:
            return None
        slab = slabs.cut(self.data, engine.held(first, self.data.chunks[:-1]), 1)
        return engine.crop(slab, [*[slice(None)] * first.ndim, 0]).astype(self.dtype)


def _is_size(chunk: Any) -> bool:
    return isinstance(chunk, int | np.integer | tuple)


def _outer_key(dim: Hashable, key: Any, size: int) -> Any:
    """The key as a number, a slice or a list of positions; None if xarray must deal with it."""
    if isinstance(key, slice):
        return key
    if isinstance(key, xr.Variable | xr.DataArray):
        if key.dims not in ((), (dim,)):
            return None
        key = key.data
    if isinstance(key, np.ndarray) and key.dtype == bool and key.shape == (size,):
        return np.flatnonzero(key)
    positions = _positions(key, size)
    if positions is None or positions.ndim > 1:
        return None
    return positions if positions.ndim else int(positions)


def _positions(key: Any, size: int) -> np.ndarray | None:
    """Whole numbers that lie on an axis of this size, counted from its start; else None."""
    if not isinstance(key, int | np.integer | list | np.ndarray):
        return None
    positions = np.asarray(key)
    if positions.dtype.kind not in "iu" or ((positions < -size) | (positions >= size)).any():
        return None
    return np.asarray(positions.astype(np.int64) % size)
