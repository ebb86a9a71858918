"""A dataset as the arrays and metadata of a store. xarray and zarr write the metadata."""

import warnings
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from stratawave import model
from stratawave._core import blocks, engine
from stratawave.errors import OutputError
from stratawave.io import _disk
from stratawave.io._location import Location
from stratawave.io._store import _bricks, _damage, _rounding, _shards
from stratawave.io._store._shards import Layout, Packing

#: A user's own chunks are kept up to this size.
_LARGEST_CHUNK_BYTES = 32 * model.CHUNK_BYTES


def as_stored(dataset: xr.Dataset) -> xr.Dataset:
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
        variable.attrs = _rounding.still_true(variable)
        if name in bulk:
            variable.data = blocks.chunked(variable, [sizes[dim] for dim in variable.dims])
        elif name not in dataset.indexes:
            # Zarr has no standard type for NumPy's fixed-width text.
            values = variable.values
            variable.data = values.astype(object) if values.dtype.kind == "U" else values
    return chunked


def _chunk_sizes(variable: xr.Variable) -> dict[Hashable, int]:
    default = model.default_chunks(variable.sizes, variable.dtype.itemsize)
    if variable.chunks is None:
        return default
    own = {dim: max(chunks) for dim, chunks in variable.chunksizes.items()}
    splits_traces = any(own[dim] < variable.sizes[dim] for dim in model.whole_dims(variable.sizes))
    too_large = np.prod(list(own.values())) * variable.dtype.itemsize > _LARGEST_CHUNK_BYTES
    return default if splits_traces or too_large else own


@dataclass(frozen=True)
class Writer:
    """Stores each block of one lazy variable as one shard."""

    layout: Layout
    #: Values are rounded to multiples of this. 0 keeps them as they are.
    step: float
    #: The file that says which job the store belongs to, and what it must say.
    claim: tuple[Location, bytes]
    #: Whether the store is too large to be kept in the system's file cache.
    large: bool

    @property
    def packing(self) -> Packing:
        header = self.layout.folder.name == model.TRACE_HEADER
        shuffle = 240 if header else self.layout.dtype.itemsize
        # Zstandard is slower, and gains little until rounding has cleared the low bits.
        return Packing("zstd", 2, shuffle) if self.step else Packing("lz4", 5, shuffle)

    def write(self, index: tuple[int, ...], block: np.ndarray) -> None:
        """Store one block."""
        pieces = self.encode(block)
        self.check_claim()
        self.put(index, pieces)

    def encode(self, block: np.ndarray | engine.Selection) -> list[bytes]:
        values = block.read() if isinstance(block, engine.Selection) else np.asarray(block)
        values = _rounding.round_to(values, self.step) if self.step else values
        return _shards.encode(values, self.layout, self.packing)

    def check_claim(self) -> None:
        """A writer that stalled until its lease lapsed must not add to its successor's store."""
        record, ours = self.claim
        with self.layout.folder.failing_as(OutputError, "write"):
            if record.read_if_there() != ours:
                raise OutputError(
                    f"Another writer has taken over {self.layout.folder}, or it has been "
                    "deleted. Let the other job finish."
                )

    def put(self, index: tuple[int, ...], pieces: list[bytes]) -> None:
        file = self.layout.file(index)
        with self.layout.folder.failing_as(OutputError, "write"):
            file.write_bytes(*pieces)
        if self.large:
            _disk.pass_through(file.url)


def write_together(
    writers: Sequence[Writer], grids: Sequence[tuple[int, ...]], index: tuple[int, ...], *own: Any
) -> None:
    """Store the same block of several arrays, in two rounds of requests.

    `grids` count each array's blocks along each axis, and `index` is that of the first array.
    """
    number, together = np.ravel_multi_index(index, grids[0]), writers[0].layout.folder.together
    encodings = (partial(writer.encode, block) for writer, block in zip(writers, own, strict=True))
    _, *shards = together(writers[0].check_claim, *encodings)
    together(
        *(
            partial(writer.put, tuple(map(int, np.unravel_index(number, grid))), pieces)
            for writer, grid, pieces in zip(writers, grids, shards, strict=True)
        )
    )


def layouts(dataset: xr.Dataset, folder: Location) -> dict[Hashable, Layout]:
    """The layout of each lazy variable of a dataset that has been through `as_stored`."""
    found: dict[Hashable, Layout] = {}
    for name, variable in dataset.variables.items():
        if isinstance(array := variable.data, da.Array):
            block = tuple(map(int, array.chunksize))
            brick = _bricks.choose(variable.sizes, block)
            blank = {"f": np.nan, "c": np.nan, "b": False}.get(array.dtype.kind, 0)
            found[name] = Layout(
                folder / str(name),
                tuple(size + -size % side for size, side in zip(block, brick, strict=True)),
                brick,
                array.dtype.newbyteorder("<"),
                -1 if name == model.TRACE_INDEX else blank,
            )
    return found


def metadata(dataset: xr.Dataset, writers: Mapping[Hashable, Writer]) -> dict[str, bytes]:
    """Every object of the store but the shards of the lazy variables."""
    from zarr.storage import MemoryStore

    template = dataset.copy()
    encoding = {}
    for name, variable in template.variables.items():
        encoding[name] = _encoding(variable, writers.get(name))
        if writer := writers.get(name):
            variable.data = da.empty(variable.shape, dtype=writer.layout.dtype, chunks=-1)
            variable.attrs = _rounding.recorded(variable.attrs, writer.step)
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
                write_empty_chunks=True,
            )
        except (TypeError, ValueError, NotImplementedError) as error:
            raise OutputError(
                f"Zarr cannot hold this dataset: {error}. Drop or convert that part."
            ) from error
    return _damage.seal({key: value.to_bytes() for key, value in objects.items()})


def _encoding(variable: xr.Variable, writer: Writer | None) -> dict[str, Any]:
    from zarr.codecs import BloscCodec, Crc32cCodec, ZstdCodec

    if writer is None:
        whole = tuple(max(size, 1) for size in variable.shape)
        return {"chunks": whole, "compressors": [ZstdCodec(), Crc32cCodec()]}
    layout, packing = writer.layout, writer.packing
    blosc = BloscCodec(
        cname=packing.name, clevel=packing.level, shuffle="shuffle", typesize=packing.shuffle
    )
    return {
        "shards": layout.shard,
        "chunks": layout.brick,
        "fill_value": layout.fill,
        "compressors": [blosc, Crc32cCodec()],
    }
