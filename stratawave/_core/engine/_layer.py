"""A layer of a Dask graph that makes the task for a block only when it is asked for it."""

import itertools
import math
import operator
import uuid
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
from dask.highlevelgraph import HighLevelGraph, Layer, MaterializedLayer
from dask.task_spec import DataNode, Task, TaskRef
from numpy.typing import DTypeLike

from stratawave._core.engine._tiling import Cut, Tiling

Index = tuple[int, ...]
Chunks = tuple[tuple[int, ...], ...]
Take = Callable[[da.Array, Tiling], da.Array]
#: Makes these cuts of an array, under this name, from what it takes of the array's inputs.
#: Gives None if its blocks would be too large.
Rule = Callable[[str, Sequence[Cut], Take], da.Array | None]


class Blocks(Layer):
    """The tasks of one array. `make` takes a block's key."""

    has_legacy_tasks = False
    #: How to make another tiling of the array; or the array of which this is one, and which.
    rule: Rule | None = None
    origin: tuple[da.Array, Tiling] | None = None
    #: The kernel that its tasks call, and for which positions.
    calls: tuple[str, Sequence[Cut]] | None = None
    #: The bytes that the layer holds, if it is data and not work.
    held: int | None = None
    #: Whether neighbouring blocks read from the same stored ones.
    overlaps = False

    def __init__(self, name: str, grid: Index, make: Callable[[Any], Any]) -> None:
        super().__init__()
        self.name, self.grid, self.make = name, grid, make

    def __contains__(self, key: object) -> bool:
        return (
            isinstance(key, tuple)
            and len(key) == 1 + len(self.grid)
            and key[0] == self.name
            and all(0 <= at < count for at, count in zip(key[1:], self.grid, strict=True))
        )

    def __getitem__(self, key: Any) -> Any:
        if key not in self:
            raise KeyError(key)
        return self.make(key)

    def __iter__(self) -> Iterator[Any]:
        return itertools.product([self.name], *map(range, self.grid))

    def __len__(self) -> int:
        return math.prod(self.grid)

    def __getstate__(self) -> dict[str, Any]:
        # These hold whole other graphs, which no worker needs.
        return {**self.__dict__, "rule": None, "origin": None}

    def is_materialized(self) -> bool:
        return False

    def get_output_keys(self) -> set[Any]:
        return set(self)

    def cull(self, keys: set[Any], all_hlg_keys: Collection[Any]) -> tuple[Layer, Mapping]:
        tasks = {key: self.make(key) for key in keys if key in self}
        needs = {key: set(task.dependencies) for key, task in tasks.items()}
        return MaterializedLayer(tasks, annotations=self.annotations), needs


def lazy(
    name: str,
    make: Callable[[Any], Any],
    chunks: Sequence[Sequence[int]],
    dtype: DTypeLike,
    inputs: Sequence[Any] = (),
    **marks: Any,
) -> da.Array:
    """The array of a new layer, whose tasks may refer to the blocks of `inputs`."""
    layer = Blocks(name, tuple(map(len, chunks)), make)
    vars(layer).update(marks)
    graph = HighLevelGraph.from_collections(name, layer, inputs)
    return da.Array(graph, name, tuple(chunks), meta=np.empty((0,) * len(chunks), dtype))


def layer_of(array: Any) -> Any:
    """The layer that makes the blocks of a Dask array, or None."""
    return array.dask.layers.get(array.name) if isinstance(array, da.Array) else None


def call(function: Callable[..., Any], *arguments: Callable[[Index], Any]) -> Callable[[Any], Task]:
    """Makes tasks that call `function`. Each argument is worked out from the block's index."""
    return partial(_task, function, arguments)


def _task(function: Callable[..., Any], arguments: Sequence[Callable[..., Any]], key: Any) -> Task:
    return Task(key, function, *(argument(key[1:]) for argument in arguments))


@dataclass(frozen=True)
class Aligned:
    """An input's block. Each of its axes follows one of the result's, or has a single block."""

    name: str
    axes: Sequence[int | None]

    def __call__(self, index: Index) -> TaskRef:
        return TaskRef((self.name, *(0 if axis is None else index[axis] for axis in self.axes)))


@dataclass(frozen=True)
class Window:
    """What a block has along each of its first axes, such as its positions."""

    cuts: Sequence[Any]

    def __call__(self, index: Index) -> tuple[Any, ...]:
        return tuple(cut[number] for cut, number in zip(self.cuts, index, strict=False))


class Block(NamedTuple):
    """Stands for one block of an array, counted in C order, among the arguments of a call."""

    array: da.Array
    number: int


def gather(
    function: Callable[..., Any],
    calls: Sequence[Sequence[Any]],
    chunks: Sequence[Sequence[int]] | None = None,
    dtype: DTypeLike = object,
    token: str | None = None,
) -> da.Array:
    """The array whose blocks, in C order, are `function(*arguments)` for each of `calls`.

    This is for blocks whose inputs are no window, such as the gathers that share a station. By
    default each block is one object. A result that may be saved needs a `token` to be resumed by.
    """
    inputs = {each.array.name: each.array for own in calls for each in own if type(each) is Block}
    listed = [[_refer(*each) if type(each) is Block else each for each in own] for own in calls]
    chunks = chunks or ((1,) * len(calls),)
    name = f"{name_of(function)}-{token or uuid.uuid4().hex}"
    make = partial(_listed_task, function, listed, tuple(map(len, chunks)))
    return lazy(name, make, chunks, dtype, list(inputs.values()))


def shared(value: Any) -> Block:
    """Stands for a value that many calls need, so that it travels to each worker once."""
    return Block(gather(operator.getitem, [[[value], 0]]), 0)


def name_of(function: Callable[..., Any]) -> str:
    """What to call the tasks of a function."""
    return getattr(getattr(function, "func", function), "__name__", "kernel").strip("_<>")


def _refer(array: da.Array, number: int) -> TaskRef:
    return TaskRef((array.name, *map(int, np.unravel_index(number, array.numblocks))))


def _listed_task(function: Callable[..., Any], calls: list[Any], grid: Index, key: Any) -> Task:
    return Task(key, function, *calls[np.ravel_multi_index(key[1:], grid)])


def data_node(value: Callable[[Index], Any], key: Any) -> DataNode:
    return DataNode(key, value(key[1:]))


def known(array: da.Array, blocks: Mapping[Index, Any]) -> Blocks:
    """A layer to stand for that of `array`, whose blocks have been computed."""
    layer = layer_of(lazy(array.name, partial(data_node, blocks.get), array.chunks, array.dtype))
    layer.held = 0  # It was small enough to travel, whatever else the job holds.
    return layer


def mark_inputs(array: da.Array, places: Collection[Any]) -> None:
    """Note the files that `array` comes from. The note lasts as long as any graph reads them."""
    if places and (layer := layer_of(array)) is not None:
        layer.stratawave_inputs = tuple(places)


def marked_inputs(*layers: Any) -> set[Any]:
    """The files that were noted for these layers."""
    return {place for layer in layers for place in getattr(layer, "stratawave_inputs", ())}
