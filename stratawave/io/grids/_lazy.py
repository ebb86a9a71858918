"""Lazy arrays over a file that can be read one window at a time."""

import contextlib
import struct
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from dask.array.core import normalize_chunks
from numpy.typing import DTypeLike

from stratawave import model
from stratawave._core import engine
from stratawave.errors import InputError, StratawaveError, printable
from stratawave.io import _answers, _opened, _requests
from stratawave.io._location import Location, Source

#: Reads the window given by one slice for each axis, in the file's own order.
Reader = Callable[..., np.ndarray]
Chunks = Mapping[str, int] | None

MAX_SIDE = 2_000_000


@contextlib.contextmanager
def reading(path: Location) -> Iterator[None]:
    """Report whatever a library raises on a damaged file as an `InputError`."""
    try:
        with _requests.remembering():
            yield
    except (StratawaveError, MemoryError, Warning):
        raise
    except Exception as error:
        reason = _answers.scrub(str(error.__cause__ or error), path.options)
        detail = printable(reason or type(error).__name__)[:200].rstrip(".")
        raise InputError(
            f"{path} cannot be read: {detail}. If it is damaged, copy or export it again."
        ) from (error if path.is_local else None)


def check_shape(path: Location, rows: float, columns: float) -> tuple[int, int]:
    """Refuse a size that no grid has, before anything of that size is allocated."""
    if not all(1 <= side <= MAX_SIDE and side % 1 == 0 for side in (rows, columns)):
        raise InputError(
            f"{path} claims {rows:.12g} x {columns:.12g} nodes, but a grid has 1 to {MAX_SIDE:,} "
            "along each side. Its header is damaged: export the grid again."
        )
    return int(rows), int(columns)


def check_length(path: Location, needed: int, found: int | None = None) -> None:
    """Refuse a file that is shorter than its header says."""
    found = Source.at(path).size if found is None else found
    if found < needed:
        raise InputError(
            f"{path} is truncated: its header calls for {needed:,} bytes, but there are "
            f"{found:,}. Copy or export it again."
        )


def read_part(path: Location, length: int, start: int = 0) -> bytes:
    """Up to `length` bytes of a file."""
    with _opened.stream(path) as file:
        file.seek(start)
        return file.read(length)


def unpack(path: Location, layout: struct.Struct, start: int = 0) -> tuple[Any, ...]:
    """The fields of a binary header, unless the file ends within it."""
    check_length(path, start + layout.size)
    return layout.unpack(read_part(path, layout.size, start))


def choose_chunks(
    sizes: Mapping[Any, int], dtype: DTypeLike, chunks: Chunks
) -> dict[Hashable, int]:
    """The default chunk sizes for this type, or the user's where they concern these axes."""
    wanted = {dim: size for dim, size in (chunks or {}).items() if dim in sizes}
    if wanted:
        return model.choose_chunks(sizes, wanted)
    return model.default_chunks(sizes, max(np.dtype(dtype).itemsize, 1))


def lazy_variable(
    read: Reader,
    path: Location,
    sizes: Mapping[Any, int],
    dtype: DTypeLike,
    chunks: Mapping[Hashable, int],
    *,
    reverse: Collection[Hashable] = (),
    by_rows: bool = False,
) -> xr.Variable:
    """An array whose axes are `sizes` in the file's order, those in `reverse` turned round.

    `by_rows` is for files that cannot skip part of a row. They are read in strips, which are then
    cut into tiles, so that no row is decoded once for every tile that it crosses.
    """
    tiles = [chunks[dim] for dim in sizes]
    pieces = list(tiles)
    if by_rows:
        width = pieces[1] = list(sizes.values())[1]
        most = max(model.CHUNK_BYTES // (width * np.dtype(dtype).itemsize), 1)
        pieces[0] = min(tiles[0], most)
    shape, turned = tuple(sizes.values()), [dim in reverse for dim in sizes]
    call = partial(_read_block, read, Source.at(path), np.dtype(dtype), shape, turned)
    (array,) = engine.map_blocks(
        call,
        [],
        [((), dtype)],
        leading=len(shape),
        name="read-grid",
        margin=[0] * len(shape),
        separable=not by_rows,
        chunks=normalize_chunks(tuple(pieces), shape),
    )
    return xr.Variable(list(sizes), engine.rechunk(array, tuple(tiles)))


def _read_block(
    read: Reader,
    source: Source,
    dtype: np.dtype,
    shape: tuple[int, ...],
    turned: list[bool],
    place: engine.Place,
) -> list[np.ndarray]:
    spans = [
        slice(size - own.stop, size - own.start) if turn else slice(own.start, own.stop)
        for own, size, turn in zip(place.core, shape, turned, strict=True)
    ]
    with reading(source.location):
        source.check_unchanged()
        block = read(*spans)
    return [np.ascontiguousarray(np.flip(block, tuple(np.flatnonzero(turned))), dtype)]
