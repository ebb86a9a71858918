"""Arrays that make any window from nothing else: stores, generators, and arrays in memory."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Protocol

import dask.array as da
import numpy as np
from dask.array.core import normalize_chunks
from dask.base import tokenize
from numpy.typing import DTypeLike

from stratawave._core.engine import _tiling
from stratawave._core.engine._cache import remembered
from stratawave._core.engine._layer import (
    Chunks,
    Take,
    Window,
    call,
    data_node,
    layer_of,
    lazy,
    mark_inputs,
    marked_inputs,
)
from stratawave._core.engine._take import take
from stratawave._core.engine._tiling import Cut, Positions

#: Tells whether anything is wanted of this part of a result, given as an index for each axis.
Wanted = Callable[[Sequence[slice | np.ndarray]], bool]


class Stored(Protocol):
    """An array of which a part costs less to read than the whole."""

    @property
    def dtype(self) -> np.dtype: ...

    @property
    def brick(self) -> Sequence[int]:
        """The sides of the smallest part that can be read."""

    def read(self, positions: Sequence[Positions], wanted: Wanted | None = None) -> np.ndarray:
        """The values at every combination of positions. Parts not `wanted` may hold anything."""

    def is_quick(self, positions: Sequence[Positions]) -> bool:
        """Whether threads would cost more than they save in reading these positions."""


@dataclass(frozen=True)
class _Source:
    """The rule of an array whose blocks are `function(window)`."""

    function: Callable[..., Any]
    dtype: DTypeLike
    #: Its own chunks, if reading a part of one costs about as much as reading all of it.
    units: Chunks | None = None
    stored: Stored | None = None
    held: int | None = None

    def whole(self, name: str, chunks: Chunks) -> da.Array:
        array = self(name, list(map(Cut.whole, chunks)), take)
        layer_of(array).rule = self
        return array

    def __call__(self, name: str, cuts: Sequence[Cut], take: Take) -> da.Array:
        make: Any = call(self.function, Window(cuts))
        if self.held is not None:
            make = partial(data_node, partial(_of_window, self.function, Window(cuts)))
        spans = (cut.blocks_in(own) for cut, own in zip(cuts, self.units or (), strict=False))
        overlaps = any((last[:-1] >= first[1:]).any() for first, last in spans if len(first) > 1)
        chunks = [cut.chunks for cut in cuts]
        return lazy(name, make, chunks, self.dtype, held=self.held, overlaps=overlaps)


def _of_window(function: Callable[..., Any], window: Window, index: tuple[int, ...]) -> Any:
    return function(window(index))


def generated(
    function: Callable[..., np.ndarray], shape: Sequence[int], chunks: Any, dtype: DTypeLike
) -> da.Array:
    """The array whose value at any positions is `function(*positions)`, with one for each axis."""
    chunks = normalize_chunks(chunks, tuple(shape))
    name = f"generate-{tokenize(function, chunks)}"
    return _Source(partial(_generate, function), dtype).whole(name, chunks)


def _generate(function: Callable[..., np.ndarray], window: Sequence[Positions]) -> np.ndarray:
    return function(*map(_tiling.as_array, window))


def held(values: np.ndarray, chunks: Any, token: str | None = None) -> da.Array:
    """An array in memory, lazily. It is copied, so that later changes do not reach the result."""
    chunks = normalize_chunks(chunks, values.shape)
    source = _Source(partial(_tiling.pick, values.copy()), values.dtype, held=values.nbytes)
    return source.whole(f"array-{tokenize(token or values, chunks)}", chunks)


def in_blocks(
    function: Callable[..., np.ndarray],
    shape: Sequence[int],
    chunks: Any,
    dtype: DTypeLike,
    name: str,
) -> da.Array:
    """An array that can only be made in whole chunks, each `function(*its slices)`."""
    chunks = normalize_chunks(chunks, tuple(shape))
    join = partial(_join_blocks, function, name, [np.cumsum([0, *own]) for own in chunks], dtype)
    return _Source(join, dtype, chunks).whole(name, chunks)


def _join_blocks(
    function: Callable[..., np.ndarray],
    name: str,
    edges: list[np.ndarray],
    dtype: DTypeLike,
    window: Sequence[Positions],
) -> np.ndarray:
    def make(keys: list[Any]) -> list[tuple[Any, np.ndarray]]:
        return [(key, np.asarray(function(*itertools.starmap(slice, key)))) for key in keys]

    values = np.empty(list(map(len, window)), dtype)
    axes = list(map(_tiling.runs, window, edges))
    for run in itertools.product(*axes):
        numbers, positions, places = zip(*run, strict=True)
        spans = tuple(
            tuple(own[at : at + 2].tolist()) for own, at in zip(edges, numbers, strict=True)
        )
        ((_, block),) = remembered(name, spans, [spans], make, math.prod(map(len, axes)))
        within = [
            _tiling.counted_from(at, own) for (at, _), own in zip(spans, positions, strict=True)
        ]
        values[_tiling.index(places)] = _tiling.pick(block, within)
    return values


def stored(reader: Stored, shape: Sequence[int], chunks: Any, name: str) -> da.Array:
    """All of a stored array, lazily."""
    chunks = normalize_chunks(chunks, tuple(shape))
    return _Source(reader.read, reader.dtype, chunks, reader).whole(name, chunks)


@dataclass(frozen=True, eq=False)
class Selection:
    """A part of a stored array that has not been read yet."""

    stored: Stored
    #: For each stored axis. A single number means that the axis has been dropped.
    positions: tuple[int | Positions, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(along) for along in self.positions if not isinstance(along, int))

    def __getitem__(self, keys: Sequence[int | slice]) -> "Selection":
        pending = iter(keys)
        picked: Any = (at if isinstance(at, int) else at[next(pending)] for at in self.positions)
        return replace(self, positions=tuple(at if np.ndim(at) else int(at) for at in picked))

    def read(self, wanted: Wanted | None = None) -> np.ndarray:
        """The values. Parts that are not `wanted` may hold anything."""
        kept = [axis for axis, along in enumerate(self.positions) if not isinstance(along, int)]
        values = self.stored.read(
            self._on_every_axis(), wanted and (lambda part: wanted([part[axis] for axis in kept]))
        )
        return values.reshape(self.shape)

    def is_quick(self) -> bool:
        """Whether `read` is done sooner than Dask's threads would be."""
        return self.stored.is_quick(self._on_every_axis())

    def _on_every_axis(self) -> list[Positions]:
        return [range(at, at + 1) if isinstance(at, int) else at for at in self.positions]


def _origin(array: Any) -> tuple[Any, Any, Any]:
    if (layer := layer_of(array)) is None:
        return None, None, None
    whole, tiling = getattr(layer, "origin", None) or (array, list(map(Cut.whole, array.chunks)))
    return whole, tiling, getattr(getattr(layer_of(whole), "rule", None), "stored", None)


def selection_of(array: Any) -> Selection | None:
    """The part of a stored array that `array` is, if nothing else has been done to it."""
    _, tiling, reader = _origin(array)
    return reader and Selection(reader, tuple(getattr(cut, "positions", cut) for cut in tiling))


def bricks_of(array: Any) -> list[np.ndarray] | None:
    """If `array` is part of a stored one: along each axis, the number of each position's brick."""
    if not (selection := selection_of(array)):
        return None
    sides = zip(selection.positions, selection.stored.brick, strict=True)
    return [_tiling.as_array(own) // side for own, side in sides if not isinstance(own, int)]


def unread(array: da.Array) -> da.Array:
    """If `array` is part of a stored one: the same, but each block is a `Selection`."""
    whole, tiling, reader = _origin(array)
    if reader is None:
        return array
    source = _Source(partial(Selection, reader), whole.dtype, whole.chunks)
    result = source.whole(f"unread-{whole.name}", whole.chunks)
    mark_inputs(result, marked_inputs(layer_of(array)))
    return take(result, tiling)
