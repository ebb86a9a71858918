"""How a shard is divided into bricks, and which bricks hold a selection."""

import functools
import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple, TypeGuard

import numpy as np

from stratawave import model
from stratawave._core.engine import Positions

#: Smaller bricks fit a slice more closely, but each costs a few calls from Python.
_TRACES, _SAMPLES = 1024, 32
#: A brick of short traces is thinner, so that a time slice still reads a small part of them.
_FEWEST_LAYERS, _FEWEST_SAMPLES = 16, 8
_VALUES_OF_A_MAP = 2**16
#: So much fits in a processor core's own cache.
_STAGED_BYTES = 2**18


def choose(sizes: Mapping[Hashable, int], block: Sequence[int]) -> tuple[int, ...]:
    """The shape of the bricks for an array that is written in blocks of this shape."""
    blocks = dict(zip(sizes, block, strict=True))
    brick: dict[Hashable, int] = {}
    room: float = _VALUES_OF_A_MAP
    for dim in sizes.keys() & {model.TIME, model.DEPTH}:
        thickness = min(max(sizes[dim] // _FEWEST_LAYERS, _FEWEST_SAMPLES), _SAMPLES)
        brick[dim], room = _side(thickness, blocks[dim], sizes[dim]), _TRACES
        if len(sizes) == 1:
            brick[dim] = blocks[dim]
    if model.HEADER_BYTE in sizes:
        brick[model.HEADER_BYTE], room = blocks[model.HEADER_BYTE], 4 * _TRACES
    free = sorted((dim for dim in sizes if dim not in brick), key=blocks.__getitem__)
    for done, dim in enumerate(free):
        brick[dim] = _side(room ** (1 / (len(free) - done)), blocks[dim], sizes[dim])
        room = max(room / brick[dim], 1)
    return tuple(brick[dim] for dim in sizes)


def _side(ideal: float, block: int, size: int) -> int:
    if block >= size:
        # The only shard along this axis may reach past the end, so any side will do.
        return math.ceil(size / math.ceil(size / ideal))
    divisors = [side for side in range(1, block + 1) if block % side == 0]
    return min(divisors, key=lambda side: abs(math.log(side / ideal)))


class Run(NamedTuple):
    """The positions along one axis that fall in one brick."""

    brick: int
    #: Where the positions lie in the brick, and in the result.
    source: slice | np.ndarray
    target: slice | np.ndarray


def runs(positions: Positions, brick: int, shard: int) -> dict[int, list[Run]]:
    """For each shard along one axis, the runs into which its bricks cut `positions`.

    Bricks are numbered from the start of their shard.
    """
    found: dict[int, list[Run]] = {}
    for number, source, target in _cut(positions, brick):
        outer, inner = divmod(number, shard // brick)
        found.setdefault(outer, []).append(Run(inner, source, target))
    return found


def is_sliced(positions: Positions) -> TypeGuard[range]:
    """Whether the runs of these positions are slices."""
    return isinstance(positions, range) and positions.step > 0


def _cut(positions: Positions, brick: int) -> list[Run]:
    if not is_sliced(positions):
        numbers, within = np.divmod(np.asarray(positions), brick)
        places = {number: np.flatnonzero(numbers == number) for number in set(numbers.tolist())}
        return [Run(number, within[at], at) for number, at in places.items()]
    pieces: list[Run] = []
    done = 0
    while done < len(positions):
        number, start = divmod(positions[done], brick)
        count = min(len(range(start, brick, positions.step)), len(positions) - done)
        source = slice(start, start + count * positions.step, positions.step)
        pieces.append(Run(number, source, slice(done, done + count)))
        done += count
    return pieces


def index(keys: Sequence[slice | np.ndarray], shape: Sequence[int]) -> tuple:
    """The NumPy index that applies each key to its own axis."""
    if sum(isinstance(key, np.ndarray) for key in keys) < 2:
        return tuple(keys)
    return np.ix_(*(np.arange(size)[key] for key, size in zip(keys, shape, strict=True)))


def split(column: np.ndarray, bricks: np.ndarray, fill: Any) -> None:
    """Cut a column of traces into `bricks`, from the top down, and pad them with `fill`."""
    if column.ndim == 1:
        column, bricks = column[None], bricks[:, None]
    if column.shape[:-1] != bricks.shape[1:-1]:
        bricks.fill(fill)
    target = bricks[:, *map(slice, column.shape[:-1])]
    # Memory gives whole traces twice as fast as slivers of each, so a few are fetched at a time.
    step = min(max(_STAGED_BYTES // column[0].nbytes, 1), len(column))
    stage = np.empty((step, *column.shape[1:-1], len(bricks), bricks.shape[-1]), bricks.dtype)
    traces, layers = stage.reshape(*stage.shape[:-2], -1), np.moveaxis(stage, -2, 0)
    traces[..., column.shape[-1] :].fill(fill)
    for first in range(0, len(column), step):
        part = column[first : first + step]
        traces[: len(part), ..., : column.shape[-1]] = part
        copy(target[:, first : first + step], layers[:, : len(part)])


def copy(target: np.ndarray, source: np.ndarray) -> None:
    """`target[...] = source`. NumPy copies short rows faster if it sees each as one item."""
    size, length = target.itemsize, target.shape[-1]
    is_dense = source.strides[-1] == target.strides[-1] == size
    if length > 1 and is_dense and source.dtype == target.dtype:
        row = _row_type(size * length)
        target, source = target.view(row), source.view(row)
    target[...] = source


@functools.lru_cache
def _row_type(size: int) -> np.dtype:
    return np.dtype(f"V{size}")
