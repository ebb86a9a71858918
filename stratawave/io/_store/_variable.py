"""A variable whose selections reach the store, so that only their bricks are read.

xarray passes every `sel` and `isel` of a dataset or an array to `Variable.isel`. Dask offers no
such place: xarray refuses to mix subclasses of its array with plain ones.
"""

from collections.abc import Hashable, Mapping
from typing import Any, Self

import dask.array as da
import dask.threaded
import numpy as np
import xarray as xr

from stratawave import model
from stratawave._core import execute, selections, windows


class StoredVariable(xr.Variable):
    """Behaves as any other variable, and is one as soon as its data has been changed."""

    __slots__ = ()

    @property
    def values(self) -> np.ndarray:
        """A slice is a sliver of many blocks. A task for each would cost more than the reading."""
        data = self.data
        if not (selection := selections.behind(data)) or execute.active_client():
            return super().values
        if execute.scheduler() is dask.threaded.get and selection.is_quick():
            return selection.read()
        count = max(execute.threads(), data.nbytes // model.CHUNK_BYTES)
        return np.asarray(
            selections.in_few_blocks(data, count).compute(scheduler=execute.scheduler())
        )

    @values.setter
    def values(self, values: Any) -> None:
        self.data = values

    def isel(
        self, indexers: Mapping[Any, Any] | None = None, missing_dims: Any = "raise", **more: Any
    ) -> Self:
        given = {**(indexers or {}), **more}
        if selections.behind(self.data) and given.keys() <= set(self.dims):
            keys = {
                dim: _outer_key(dim, given.get(dim, slice(None)), size)
                for dim, size in self.sizes.items()
            }
            if all(key is not None for key in keys.values()):
                dims = tuple(dim for dim, key in keys.items() if not isinstance(key, int))
                data = selections.narrow(self.data, list(keys.values()))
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
        first = _positions(key.data, self.shape[-1])
        return (
            None if first is None else windows.cut(self.data, first, 1)[..., 0].astype(self.dtype)
        )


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
