"""Running a local filter tile by tile, each tile with a halo of its neighbours."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
from dask.array.overlap import ensure_minimum_chunksize

from stratawave import model
from stratawave._core import blocks
from stratawave.ops._gravity._regroup import ParkedTile, regroup
from stratawave.ops._gravity._tiles import OBJECT, Tile, ranges

#: About three rows of chunks wait for their neighbours. If a row is larger than this many default
#: chunks, they wait on disk, so that memory does not grow with the grid.
_WIDEST_FRONT = 12


def map_tiles(
    kernel: Callable[[Tile], Sequence[np.ndarray]], values: da.Array, *, halo: int, outputs: int
) -> list[da.Array]:
    """One lazy float32 grid for each array that `kernel` makes of a tile."""
    name = getattr(kernel, "func", kernel).__name__.strip("_")
    tails: list[blocks.Tail] = [((), np.float32)] * outputs
    return blocks.map_blocks(kernel, [_tiles(values, halo)], tails, leading=2, name=name)


def survey_tiles(kernel: Callable[..., Any], *grids: da.Array, halo: int) -> list[Any]:
    """Compute, now, the small summary that `kernel` makes of each tile of these grids."""
    tiles = [_tiles(values.rechunk(grids[0].chunks), halo) for values in grids]
    summaries = da.map_blocks(kernel, *tiles, meta=OBJECT)
    return list(da.compute(*summaries.to_delayed().ravel()))


def _tiles(values: da.Array, halo: int) -> da.Array:
    """A lazy array whose blocks are `Tile`s. Chunks narrower than the halo are merged."""
    chunks = tuple(
        ensure_minimum_chunksize(min(halo, sum(sizes)), sizes) for sizes in values.chunks
    )
    if values.nbytes / max(map(len, chunks)) > _WIDEST_FRONT * model.CHUNK_BYTES:
        return da.map_blocks(ParkedTile.load, regroup(values, chunks, halo), meta=OBJECT)
    depth = {axis: halo * (len(sizes) > 1) for axis, sizes in enumerate(chunks)}
    windows = values.rechunk(chunks)
    if any(depth.values()):
        windows = da.overlap.overlap(windows, depth, boundary="none")
    make = partial(_make_tile, [ranges(sizes) for sizes in chunks], halo)
    return da.map_blocks(make, windows, chunks=chunks, meta=OBJECT)


def _make_tile(
    spans: list[list[range]], halo: int, window: np.ndarray, block_id: tuple[int, int]
) -> Tile:
    rows, columns = spans[0][block_id[0]], spans[1][block_id[1]]
    return Tile(window, (max(rows.start - halo, 0), max(columns.start - halo, 0)), rows, columns)
