"""Lazy arrays that remember which part of a stored array they are.

Dask computes a whole block before it slices it. An array that is made here can be narrowed
instead, so that its tasks ask the store for less.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import dask.array as da
import numpy as np
from dask.base import tokenize

#: Positions along one axis.
Positions = range | np.ndarray
#: Picks from one axis.
Key = int | slice | np.ndarray
#: Tells whether anything is wanted of this part of a result, given as an index for each axis.
Wanted = Callable[[Sequence[slice | np.ndarray]], bool]


class Stored(Protocol):
    """An array of which a part costs less to read than the whole."""

    @property
    def dtype(self) -> np.dtype: ...

    def read(self, positions: Sequence[Positions], wanted: Wanted | None = None) -> np.ndarray:
        """The values at every combination of positions. Parts not `wanted` may hold anything."""

    def is_quick(self, positions: Sequence[Positions]) -> bool:
        """Whether threads would cost more than they save in reading these positions."""


@dataclass(frozen=True, eq=False)
class Selection:
    """A part of a stored array, which reads itself when it is indexed."""

    stored: Stored
    #: The Dask name of the whole array.
    origin: str
    #: For each stored axis. A single number means that the axis has been dropped.
    positions: tuple[int | Positions, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(along) for along in self.positions if not isinstance(along, int))

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def dtype(self) -> np.dtype:
        return self.stored.dtype

    def __getitem__(self, keys: tuple[Key, ...]) -> np.ndarray:
        return self.narrow(keys).read()

    def narrow(self, keys: Sequence[Key]) -> "Selection":
        """The part that these keys pick, each from its own axis."""
        pending = iter(keys)
        positions = tuple(
            along if isinstance(along, int) else _pick(along, next(pending, slice(None)))
            for along in self.positions
        )
        return replace(self, positions=positions)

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


def whole(stored: Stored, shape: Sequence[int], chunks: Sequence[int], name: str) -> da.Array:
    """All of a stored array, lazily."""
    return _lazy(Selection(stored, name, tuple(map(range, shape))), tuple(chunks), name)


def behind(array: Any) -> Selection | None:
    """The selection that `array` reads, if nothing else has been done to it."""
    if not isinstance(array, da.Array):
        return None
    return getattr(array.dask.layers.get(array.name), "stratawave_selection", None)


def behind_block(layer: Any, index: tuple[int, ...]) -> Selection | None:
    """The selection that one block of a graph's layer reads, if that is all the layer does."""
    if (selection := getattr(layer, "stratawave_selection", None)) is None:
        return None
    (slices,) = layer.io_deps.values()
    return selection.narrow(slices[index])


def origins(layers: Iterable[Any]) -> set[str]:
    """The names of the whole arrays of which these layers of a graph read parts."""
    return {layer.stratawave_origin for layer in layers if hasattr(layer, "stratawave_origin")}


def mark_reader(array: da.Array, selection: Selection) -> None:
    """Note for `origins` that the tasks of `array` read from `selection`."""
    array.dask.layers[array.name].stratawave_origin = selection.origin


def narrow(array: da.Array, keys: Sequence[Key]) -> da.Array | None:
    """What `keys` pick from each axis of `array`; None if it is no selection, or they pick none."""
    if (selection := behind(array)) is None or 0 in (part := selection.narrow(keys)).shape:
        return None
    chunks = tuple(
        _chunks_after(along, key)
        for along, key in zip(array.chunks, keys, strict=True)
        if not isinstance(key, int)
    )
    if chunks == array.chunks and all(isinstance(key, slice) and not key.step for key in keys):
        return array
    return _lazy(part, chunks, f"{part.origin}-{tokenize(part.positions, chunks)}")


def in_few_blocks(array: da.Array, count: int) -> da.Array:
    """A selection in about `count` blocks, cut along the borders of its own; else `array`."""
    if (selection := behind(array)) is None or array.npartitions <= count:
        return array
    chunks = []
    for along in array.chunks:
        groups = np.array_split(along, min(count, len(along)))
        chunks.append(tuple(int(group.sum()) for group in groups))
        count = math.ceil(count / len(groups))
    return _lazy(selection, tuple(chunks), f"{array.name}-in-{tuple(map(len, chunks))}")


def _lazy(selection: Selection, chunks: tuple[Any, ...], name: str) -> da.Array:
    meta = np.empty((0,) * selection.ndim, selection.dtype)
    array = da.from_array(selection, chunks, name=name, meta=meta, inline_array=True)
    # On the layer, it lives exactly as long as the graph reads the store: `persist` drops it.
    array.dask.layers[name].stratawave_selection = selection
    mark_reader(array, selection)
    return array


def _pick(positions: Positions, key: Key) -> int | Positions:
    if isinstance(key, slice):
        return positions[key]
    return np.asarray(positions)[key] if np.ndim(key) else int(positions[key])


def _chunks_after(chunks: tuple[int, ...], key: slice | np.ndarray) -> tuple[int, ...]:
    """One chunk for each that the key passes through, unless it jumps to and fro."""
    numbers = np.repeat(np.arange(len(chunks)), chunks)[key]
    ends = np.flatnonzero(np.diff(numbers)) + 1
    if len(ends) >= len(chunks):
        ends = np.arange(max(chunks), len(numbers), max(chunks))
    return tuple(np.diff([0, *ends, len(numbers)]).tolist())
