"""Any positions of any lazy array, in any blocks: the one way to crop, rechunk and add a margin.

An array of ours has a rule that asks the same of its own inputs, so the result reads and computes
only its windows. Any other array has its blocks cut into pieces, which are joined again.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
from dask.array.core import normalize_chunks
from dask.base import tokenize
from dask.task_spec import List, TaskRef
from dask.utils import key_split

from stratawave import model
from stratawave._core.engine import _dask, _tiling
from stratawave._core.engine._layer import (
    Aligned,
    Index,
    Take,
    Window,
    call,
    layer_of,
    lazy,
    mark_inputs,
    marked_inputs,
)
from stratawave._core.engine._tiling import Cut, Positions, Tiling
from stratawave._core.scratch import Parked

#: Overlapping pieces of an array that has no rule wait for their neighbours, about three rows of
#: them. If a row is larger than this many default chunks, they wait on disk.
_WIDEST_FRONT = 12
#: Arithmetic is followed to its inputs only in a graph that Python's stack has room for.
_MOST_LAYERS = 150


def take(array: da.Array, tiling: Tiling, memo: dict[str, da.Array] | None = None) -> da.Array:
    """The lazy array that holds these positions of `array`, in these blocks."""
    pairs = zip(tiling, array.chunks, strict=True)
    if all(isinstance(cut, Cut) and cut.is_whole(chunks) for cut, chunks in pairs):
        return array
    layer = layer_of(array)
    if origin := getattr(layer, "origin", None):
        later = iter(tiling)
        both = [cut if isinstance(cut, int) else cut.then(next(later)) for cut in origin[1]]
        result = take(origin[0], both, memo)
    else:
        name = f"{key_split(array.name)}-{tokenize(array.name, token_of(tiling))}"
        memo = {} if memo is None else memo
        if name not in memo:
            memo[name] = _make(array, name, tiling, partial(take, memo=memo))
            layer_of(memo[name]).origin = (
                array.copy(),
                tiling,
            )  # `array[key] = ...` changes it in place.
        result = memo[name]
    mark_inputs(result, marked_inputs(layer))
    return result


def token_of(tiling: Tiling) -> str:
    return " ".join(str(cut) if isinstance(cut, int) else cut.token for cut in tiling)


def rechunk(array: da.Array, chunks: Any) -> da.Array:
    """`array` in other blocks, given as to Dask."""
    if not array.size:
        return array.rechunk(chunks)
    own = normalize_chunks(chunks, array.shape, dtype=array.dtype, previous_chunks=array.chunks)
    return take(array, [Cut.whole([size for size in along if size]) for along in own])


def crop(array: da.Array, keys: Sequence[int | slice | np.ndarray]) -> da.Array:
    """What each key picks from its own axis, in one block for each that it passes through."""
    tiling: list[Cut | int] = []
    for key, chunks in zip(keys, array.chunks, strict=True):
        if isinstance(key, int):
            tiling.append(key)
            continue
        positions = range(sum(chunks))[key] if isinstance(key, slice) else key
        numbers = np.searchsorted(np.cumsum(chunks), _tiling.as_array(positions), "right")
        ends = np.flatnonzero(np.diff(numbers)) + 1
        if len(ends) >= len(chunks):  # The key jumps to and fro.
            ends = np.arange(max(chunks), len(numbers), max(chunks))
        tiling.append(Cut(positions, np.diff([0, *ends, len(numbers)]).tolist()))
    shape = [len(cut.positions) for cut in tiling if isinstance(cut, Cut)]
    return take(array, tiling) if all(shape) else da.empty(shape, dtype=array.dtype, chunks=-1)


def _make(array: da.Array, name: str, tiling: Tiling, take: Take) -> da.Array:
    cuts = [Cut(range(cut, cut + 1), (1,)) if isinstance(cut, int) else cut for cut in tiling]
    kept = [axis for axis, cut in enumerate(tiling) if isinstance(cut, Cut)]
    if len(kept) < len(cuts):
        thin = take(array, cuts)
        axes = [kept.index(axis) if axis in kept else None for axis in range(array.ndim)]
        keys = tuple(0 if axis is None else slice(None) for axis in axes)
        make = call(partial(_drop_axes, keys), Aligned(thin.name, axes))
        return lazy(name, make, [cuts[axis].chunks for axis in kept], array.dtype, [thin])
    rule = getattr(layer_of(array), "rule", None) or partial(_through_arithmetic, array)
    if (result := rule(name, cuts, take)) is not None:
        return result
    chunks = [cut.chunks for cut in cuts]
    spans = [cut.blocks_in(own) for cut, own in zip(cuts, array.chunks, strict=True)]
    if all((first == last).all() for first, last in spans):
        holders = Window([first.tolist() for first, _ in spans])
        starts = Window(
            [np.cumsum([0, *own])[at] for own, (at, _) in zip(array.chunks, spans, strict=True)]
        )
        make = call(_cut_out, partial(_holder, array.name, holders), starts, Window(cuts))
        return lazy(name, make, chunks, array.dtype, [array])
    size = math.prod(map(sum, chunks)) * array.dtype.itemsize
    is_wide = (
        size > array.nbytes and size / max(map(len, chunks)) > _WIDEST_FRONT * model.CHUNK_BYTES
    )
    pieces = regroup(array, cuts, park=is_wide)
    make = call(Pieces.load, Aligned(pieces.name, range(array.ndim)))
    return lazy(name, make, chunks, array.dtype, [pieces])


def _drop_axes(keys: tuple[Any, ...], block: Any) -> Any:
    return block[keys]


def _holder(name: str, numbers: Window, index: Index) -> TaskRef:
    return TaskRef((name, *numbers(index)))


def _cut_out(block: np.ndarray, starts: Sequence[int], window: Sequence[Positions]) -> np.ndarray:
    return own_copy(block, list(map(_tiling.counted_from, starts, window)))


def own_copy(block: np.ndarray, window: Sequence[Positions]) -> np.ndarray:
    """A part of a block that does not keep the rest of it in memory."""
    if all(map(_tiling.is_all, window, block.shape)):
        return block
    return _tiling.pick(block, window).copy()


def _through_arithmetic(
    array: da.Array, name: str, cuts: Sequence[Cut], take: Take
) -> da.Array | None:
    """The rule for what xarray's arithmetic makes: the same function, of the inputs' windows."""
    if len(array.dask.layers) > _MOST_LAYERS or not (found := _dask.pointwise(array)):
        return None
    function, operands = found
    inputs, arguments = [], []
    for operand, axes in operands:
        own = [
            axis if size == array.shape[axis] else None
            for axis, size in zip(axes, operand.shape, strict=True)
        ]
        inputs.append(take(operand, [Cut.whole((1,)) if at is None else cuts[at] for at in own]))
        arguments.append(Aligned(inputs[-1].name, own))
    largest = max(math.prod(each.chunksize) * each.dtype.itemsize for each in inputs)
    if is_too_large(largest, math.prod(array.chunksize) * array.dtype.itemsize):
        return None
    return lazy(name, call(function, *arguments), [cut.chunks for cut in cuts], array.dtype, inputs)


def is_too_large(size: int, usual: int) -> bool:
    """Whether a block of so many bytes should rather be joined from pieces of the usual ones."""
    return size > max(4 * usual, 16 * model.CHUNK_BYTES)


@dataclass(frozen=True)
class Pieces:
    """One block that has not yet been joined. Its pieces may be on scratch disk."""

    #: Its positions in the array that it was taken from.
    window: tuple[Positions, ...]
    #: For each axis, where in the block each row of pieces goes.
    places: Sequence[Sequence[Positions]]
    pieces: Sequence[np.ndarray | Parked]

    def load(self) -> np.ndarray:
        values = np.empty(list(map(len, self.window)), self.pieces[0].dtype)
        for place, piece in zip(itertools.product(*self.places), self.pieces, strict=True):
            values[_tiling.index(place)] = piece.load() if isinstance(piece, Parked) else piece
        return values

    def __sizeof__(self) -> int:
        return sum(piece.nbytes for piece in self.pieces)


def regroup(array: da.Array, cuts: Sequence[Cut], *, park: bool) -> da.Array:
    """What `take` gives, but each block is `Pieces`. With `park`, only receipts wait in memory."""
    fine, numbers, places = [], [], []
    for cut, chunks in zip(cuts, array.chunks, strict=True):
        edges = np.cumsum([0, *chunks])
        runs = [_tiling.runs(piece, edges) for piece in cut]
        fine.append(Cut.of([positions for own in runs for _, positions, _ in own]))
        ends = itertools.accumulate(map(len, runs), initial=0)
        numbers.append(list(itertools.starmap(range, itertools.pairwise(ends))))
        places.append([[place for _, _, place in own] for own in runs])
    # One task for each piece, so that a worker fetches only the pieces that it needs.
    pieces = take(array, fine)
    if park:
        make: Callable[..., Any] = call(Parked, Aligned(pieces.name, range(array.ndim)))
        pieces = lazy(f"park-{pieces.name}", make, pieces.chunks, object, [pieces])
    make = call(Pieces, Window(cuts), Window(places), partial(_all, pieces.name, Window(numbers)))
    name = f"regroup-{tokenize(pieces.name, token_of(cuts))}"
    return lazy(name, make, [cut.chunks for cut in cuts], object, [pieces])


def _all(name: str, numbers: Window, index: Index) -> List:
    return List(*(TaskRef((name, *each)) for each in itertools.product(*numbers(index))))
