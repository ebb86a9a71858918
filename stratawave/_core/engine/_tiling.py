"""Which positions of an array are wanted, and in what blocks."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

#: Positions along one axis.
Positions = range | np.ndarray
#: A margin along one axis: so many positions on each side, or the window for any run of them.
Reach = int | Callable[[range], range]


class Cut:
    """Positions along one axis, divided into blocks. Blocks overlap where positions repeat."""

    def __init__(self, positions: Positions, chunks: Sequence[int]) -> None:
        self.positions, self.chunks = _compact(positions), tuple(chunks)

    @classmethod
    def whole(cls, chunks: Sequence[int]) -> "Cut":
        return cls(range(sum(chunks)), chunks)

    @classmethod
    def of(cls, pieces: Sequence[Positions]) -> "Cut":
        return cls(np.concatenate([as_array(piece) for piece in pieces]), list(map(len, pieces)))

    @cached_property
    def edges(self) -> np.ndarray:
        return np.cumsum([0, *self.chunks])

    @cached_property
    def token(self) -> str:
        own = self.positions
        spelled = repr(own).encode() if isinstance(own, range) else own.tobytes()
        return hashlib.sha1(spelled + self.edges.tobytes(), usedforsecurity=False).hexdigest()

    def __getitem__(self, block: int) -> Positions:
        return _compact(self.positions[self.edges[block] : self.edges[block + 1]])

    def __iter__(self) -> Iterator[Positions]:
        return map(self.__getitem__, range(len(self.chunks)))

    def is_whole(self, chunks: tuple[int, ...]) -> bool:
        """Whether this is all of an axis that has these chunks, as it is."""
        return self.chunks == chunks and is_all(self.positions, sum(chunks))

    def lies_in(self, other: "Cut") -> bool:
        """Whether each block is a run of neighbours within the other's, which is one too."""
        return all(
            isinstance(own, range)
            and isinstance(wide, range)
            and own.step == wide.step == 1
            and wide.start <= own.start < own.stop <= wide.stop
            for own, wide in zip(self, other, strict=True)
        )

    def then(self, other: "Cut | int") -> "Cut | int":
        """What `other` takes of the axis that this cut makes."""
        if isinstance(other, int):
            return int(self.positions[other])
        return Cut(among(self.positions, other.positions), other.chunks)

    def widened(self, reach: Reach, size: int) -> "Cut":
        """Each block's hull with its margin, as far as an axis of this size goes."""
        if callable(reach):
            return Cut.of([reach(hull(piece)) for piece in self])
        spans = map(hull, self)
        return Cut.of([range(max(at.start - reach, 0), min(at.stop + reach, size)) for at in spans])

    def blocks_in(self, chunks: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
        """The first and the last of these chunks that each block touches."""
        numbers = np.searchsorted(np.cumsum(chunks), as_array(self.positions), "right")
        starts = self.edges[:-1]
        return np.minimum.reduceat(numbers, starts), np.maximum.reduceat(numbers, starts)


#: A cut for each axis. A single position drops its axis.
Tiling = Sequence[Cut | int]


def as_array(positions: Positions) -> np.ndarray:
    if isinstance(positions, range):
        return np.arange(positions.start, positions.stop, positions.step)
    return positions


def is_all(positions: Positions, size: int) -> bool:
    return isinstance(positions, range) and positions == range(size)


def hull(positions: Positions) -> range:
    """The shortest run of neighbours that holds the positions."""
    if isinstance(positions, range):
        return range(positions.start, positions[-1] + 1) if positions else positions
    return range(positions.min(), positions.max() + 1)


def among(positions: Positions, chosen: Positions) -> Positions:
    """`positions[chosen]`."""
    if isinstance(chosen, range):
        return positions[chosen.start : chosen.stop : chosen.step]
    return as_array(positions)[chosen]


def counted_from(start: int, positions: Positions) -> Positions:
    if isinstance(positions, range):
        return range(positions.start - start, positions.stop - start, positions.step)
    return positions - start


def pick(values: np.ndarray, window: Sequence[Positions]) -> np.ndarray:
    """The values at every combination of positions; a view where they are evenly spaced."""
    return values[(*index(window), ...)]


def index(window: Sequence[Positions]) -> tuple[Any, ...]:
    """The NumPy index that applies each of the positions to its own axis."""
    if sum(isinstance(along, np.ndarray) for along in window) > 1:
        return np.ix_(*map(as_array, window))
    return tuple(slice(a.start, a.stop, a.step) if isinstance(a, range) else a for a in window)


def runs(positions: Positions, edges: np.ndarray) -> list[tuple[int, Positions, Positions]]:
    """Each block between `edges` that holds any positions; these; and their place among all."""
    values = as_array(positions)
    numbers = np.searchsorted(edges, values, "right") - 1
    places = {number: np.flatnonzero(numbers == number) for number in np.unique(numbers).tolist()}
    return [(number, _compact(values[at]), _compact(at)) for number, at in places.items()]


def _compact(positions: Positions) -> Positions:
    """An ascending range if there is one for these positions, and else an array."""
    if len(positions) < 2:
        return range(positions[0], positions[0] + 1) if len(positions) else range(0)
    first, step = int(positions[0]), int(positions[1] - positions[0])
    if step > 0 and (isinstance(positions, range) or (np.diff(positions) == step).all()):
        return range(first, int(positions[-1]) + 1, step)
    return np.asarray(as_array(positions), np.int64)
