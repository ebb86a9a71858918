"""Cutting a lazy grid into other windows, by way of scratch disk.

Dask's own rechunk keeps every piece in memory until its last neighbour is ready, which for a
transposition is the whole grid. Here only receipts wait in memory.
"""

import operator
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product

import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import Task, TaskRef
from dask.typing import Key

from stratawave._core.scratch import Parked
from stratawave.ops._gravity._tiles import OBJECT, Tile, ranges

Chunks = tuple[tuple[int, ...], tuple[int, ...]]
#: For one chunk of one axis: the part of it that each new window takes, by the window's number.
_Cuts = dict[int, slice]


@dataclass(frozen=True)
class ParkedTile:
    """A `Tile` whose window is on scratch disk, in pieces listed row by row."""

    pieces: Sequence[Parked]
    window: tuple[range, range]
    core: tuple[range, range]

    def load(self) -> Tile:
        """Read the pieces back and join them."""
        rows, columns = self.window
        values = np.empty((len(rows), len(columns)), self.pieces[0].dtype)
        top = left = 0
        for piece in self.pieces:
            height, width = piece.shape
            values[top : top + height, left : left + width] = piece.load()
            top, left = (top, left + width) if left + width < len(columns) else (top + height, 0)
        return Tile(values, (rows.start, columns.start), *self.core)

    def __sizeof__(self) -> int:
        return sum(piece.nbytes for piece in self.pieces)


def regroup(values: da.Array, chunks: Chunks, halo: int = 0) -> da.Array:
    """A lazy array with new `chunks`, whose blocks are `ParkedTile`s with that `halo`."""
    cores = [ranges(sizes) for sizes in chunks]
    windows = [
        [range(max(core.start - halo, 0), min(core.stop + halo, size)) for core in own]
        for own, size in zip(cores, values.shape, strict=True)
    ]
    cuts = [_cuts(old, new) for old, new in zip(values.chunks, windows, strict=True)]
    parked = da.map_blocks(partial(_cut_and_park, cuts), values, meta=OBJECT)

    name = f"regroup-{tokenize(parked.name, chunks, halo)}"
    graph: dict[Key, Task] = {}
    pieces: dict[tuple[int, int], list[TaskRef]] = {}
    for old in np.ndindex(*values.numblocks):
        for new in product(cuts[0][old[0]], cuts[1][old[1]]):
            # One task for each piece, so that a worker fetches only the pieces that it needs.
            key = (f"piece-{name}", *old, *new)
            graph[key] = Task(key, operator.getitem, TaskRef((parked.name, *old)), new)
            pieces.setdefault(new, []).append(TaskRef(key))
    for (row, column), own in pieces.items():
        spans = (windows[0][row], windows[1][column]), (cores[0][row], cores[1][column])
        graph[name, row, column] = Task((name, row, column), partial(_collect, *spans), *own)
    layers = HighLevelGraph.from_collections(name, graph, dependencies=[parked])
    return da.Array(layers, name, chunks, meta=OBJECT)


def _cuts(old: Sequence[int], windows: Sequence[range]) -> list[_Cuts]:
    return [
        {
            number: slice(max(window.start - chunk.start, 0), window.stop - chunk.start)
            for number, window in enumerate(windows)
            if max(window.start, chunk.start) < min(window.stop, chunk.stop)
        }
        for chunk in ranges(old)
    ]


def _cut_and_park(
    cuts: list[list[_Cuts]], block: np.ndarray, block_id: tuple[int, int]
) -> dict[tuple[int, int], Parked]:
    rows, columns = cuts[0][block_id[0]], cuts[1][block_id[1]]
    return {(i, j): Parked(block[rows[i], columns[j]]) for i, j in product(rows, columns)}


def _collect(window: tuple[range, range], core: tuple[range, range], *pieces: Parked) -> ParkedTile:
    return ParkedTile(pieces, window, core)
