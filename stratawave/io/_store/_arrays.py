"""A dataset as the arrays and metadata of a store. xarray and zarr write the metadata."""

import warnings
from collections.abc import Hashable
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from stratawave import model
from stratawave.errors import OutputError
from stratawave.io._location import Location
from stratawave.io._store._chunks import EVERY_CHUNK, LEVEL, Chunks

#: A user's own chunks are kept up to this size.
_LARGEST_CHUNK_BYTES = 32 * model.CHUNK_BYTES


def rechunk(dataset: xr.Dataset) -> xr.Dataset:
    """Chunk the numeric variables evenly, so that each Zarr chunk has exactly one writer."""
    bulk = {
        name: variable
        for name, variable in dataset.variables.items()
        if name not in dataset.indexes
        and variable.ndim
        and variable.size
        and variable.dtype.kind in "biufc"
    }
    sizes: dict[Hashable, int] = {}
    for variable in sorted(bulk.values(), key=lambda variable: -variable.size):
        sizes = _chunk_sizes(variable) | sizes
    chunked = dataset.drop_encoding()
    for name, variable in chunked.variables.items():
        if name in bulk:
            variable.data = variable.chunk({dim: sizes[dim] for dim in variable.dims}).data
        elif name not in dataset.indexes:
            # Zarr has no standard type for NumPy's fixed-width text.
            variable.data = (
                variable.values.astype(object) if variable.dtype.kind == "U" else variable.values
            )
    return chunked


def _chunk_sizes(variable: xr.Variable) -> dict[Hashable, int]:
    default = model.default_chunks(variable.sizes, variable.dtype.itemsize)
    if variable.chunks is None:
        return default
    own = {dim: max(chunks) for dim, chunks in variable.chunksizes.items()}
    splits_traces = any(own[dim] < variable.sizes[dim] for dim in model.whole_dims(variable.sizes))
    too_large = np.prod(list(own.values())) * variable.dtype.itemsize > _LARGEST_CHUNK_BYTES
    return default if splits_traces or too_large else own


def chunk_writers(dataset: xr.Dataset, folder: Location) -> dict[Hashable, Chunks]:
    """A writer for each lazy variable of a dataset that has been through `rechunk`."""
    writers: dict[Hashable, Chunks] = {}
    for name, variable in dataset.variables.items():
        if not isinstance(name, str) or "/" in name or name.strip(".") == "":
            raise OutputError(f"{name!r} cannot name an array in a store. Rename the variable.")
        if isinstance(array := variable.data, da.Array):
            blank = {"f": np.nan, "c": np.nan, "b": False}.get(array.dtype.kind, 0)
            writers[name] = Chunks(
                folder / name,
                tuple(map(int, array.chunksize)),
                array.dtype.newbyteorder("<"),
                -1 if name == model.TRACE_INDEX else blank,
                240 if name == model.TRACE_HEADER else array.dtype.itemsize,
            )
    return writers


def metadata(dataset: xr.Dataset, writers: dict[Hashable, Chunks]) -> dict[str, bytes]:
    """Every object of the store but the chunks of the lazy variables."""
    from zarr.codecs import BloscCodec
    from zarr.storage import MemoryStore

    template = dataset.copy()
    encoding = {}
    for name, writer in writers.items():
        variable = template.variables[name]
        variable.data = da.empty(variable.shape, dtype=writer.dtype, chunks=-1)
        codec = BloscCodec(cname="lz4", clevel=LEVEL, shuffle="shuffle", typesize=writer.shuffle)
        encoding[name] = {"chunks": writer.shape, "fill_value": writer.fill, "compressors": [codec]}
    objects: dict[str, Any] = {}
    with warnings.catch_warnings():
        # Consolidated metadata is not yet in the Zarr 3 text, but xarray warns without it.
        warnings.filterwarnings("ignore", "Consolidated metadata")
        try:
            template.to_zarr(
                MemoryStore(objects),
                compute=False,
                encoding=encoding,
                zarr_format=3,
                consolidated=True,
            )
        except (TypeError, ValueError, NotImplementedError) as error:
            raise OutputError(
                f"Zarr cannot hold this dataset: {error}. Drop or convert that part."
            ) from error
    marks = {f"{name}/{EVERY_CHUNK}": b"" for name in writers}
    return {key: value.to_bytes() for key, value in objects.items()} | marks
