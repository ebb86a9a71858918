"""`xarray.open_dataset(path, engine="stratawave")`.

xarray imports this module whenever it lists its engines, so nothing heavy is imported here.
"""

import os
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray, BackendEntrypoint
from xarray.core import indexing

import stratawave

_SUFFIXES = (".sgy", ".segy", ".su", ".sgy.gz", ".segy.gz", ".su.gz")


class Backend(BackendEntrypoint):
    """Gives what `stratawave.open` gives, and takes the same options."""

    description = "Open SEG-Y, SU, gravity grids and stores with Stratawave"
    open_dataset_parameters = ("filename_or_obj", "drop_variables")

    def open_dataset(
        self,
        filename_or_obj: Any,
        *,
        drop_variables: str | Iterable[str] | None = None,
        **options: Any,
    ) -> xr.Dataset:
        dataset = stratawave.open(filename_or_obj, **options)
        dataset = dataset.drop_vars(drop_variables or (), errors="ignore")
        for variable in dataset.variables.values():
            if variable.chunks:
                variable.encoding["preferred_chunks"] = dict(variable.chunksizes)
                variable.data = indexing.LazilyIndexedArray(_OnDemand(variable.data))
        return dataset

    def guess_can_open(self, filename_or_obj: Any) -> bool:
        is_path = isinstance(filename_or_obj, str | os.PathLike)
        return is_path and str(filename_or_obj).lower().endswith(_SUFFIXES)


class _OnDemand(BackendArray):
    """A Dask array in the form that xarray asks of an engine, which adds Dask itself."""

    def __init__(self, array: Any) -> None:
        self.array, self.shape, self.dtype = array, array.shape, array.dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        return indexing.explicit_indexing_adapter(
            key, self.shape, indexing.IndexingSupport.OUTER_1VECTOR, self._read
        )

    def _read(self, key: tuple[Any, ...]) -> np.ndarray:
        part = self.array
        # Last axis first, so that an axis that is dropped does not renumber the others.
        for axis in reversed(range(len(key))):
            part = part[(*[slice(None)] * axis, key[axis])]
        # The caller is often a Dask task already, and must not wait for its own scheduler.
        return np.asarray(part.compute(scheduler="sync"))
