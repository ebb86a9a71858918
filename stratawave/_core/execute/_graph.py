"""Task graphs for writes, built a batch at a time so that a huge job starts at once."""

import math
import uuid
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import dask.array as da
import numpy as np
from dask.core import reverse_dict, toposort
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import DataNode, Task, TaskRef

from stratawave._core.execute._cull import Culler, Graph

#: Constants up to this size are copied into each task that uses them.
_COPIED_BYTES = 2**16


class Restart(Exception):
    """Raised by a write whose target, named in the message, must be begun again another way."""


@dataclass(frozen=True)
class Write:
    """`function(block index, *blocks)` for each block of `arrays`, which are split alike."""

    function: Callable[..., None]
    arrays: Sequence[da.Array]
    #: One flag for each block, in C order: still to be written. None for all.
    missing: np.ndarray | None = None


class Job:
    """Writes that share one pass. A step writes the same block of every array that has it."""

    def __init__(self, writes: Sequence[Write]) -> None:
        self._name = f"write-{uuid.uuid4().hex}"
        self._culler = Culler(
            HighLevelGraph.merge(*(array.dask for write in writes for array in write.arrays))
        )
        self._groups: dict[int, list[Write]] = defaultdict(list)
        for write in writes:
            self._groups[write.arrays[0].npartitions].append(write)
        self._blocks = {
            count: np.flatnonzero(np.any([_missing(write, count) for write in group], axis=0))
            for count, group in self._groups.items()
        }
        self.steps = sum(len(blocks) for blocks in self._blocks.values())

    def batches(self, size: int) -> Iterator[tuple[Graph, list[Any]]]:
        """A graph and its final keys for about `size` steps at a time."""
        count = 1 if self.steps <= size or self._is_entangled() else math.ceil(self.steps / size)
        parts = {group: np.array_split(blocks, count) for group, blocks in self._blocks.items()}
        for batch in range(count if self.steps else 0):
            graph, keys = self._build({group: split[batch] for group, split in parts.items()})
            yield _fuse(graph), keys

    def _is_entangled(self) -> bool:
        """Whether one block needs the whole input, so that each batch would repeat all the work."""
        largest = max(self._blocks, key=lambda count: len(self._blocks[count]))
        return len(self._build({largest: self._blocks[largest][:1]})[0]) > largest

    def _build(self, blocks: dict[int, np.ndarray]) -> tuple[Graph, list[Any]]:
        graph: Graph = {}
        needed, keys = set(), []
        for count, numbers in blocks.items():
            for number in numbers.tolist():
                parts = []
                for position, write in enumerate(self._groups[count]):
                    if write.missing is None or write.missing[number]:
                        inputs = [(array.name, *_unravel(number, array)) for array in write.arrays]
                        key = (f"part{position}-{self._name}", count, number)
                        graph[key] = Task(key, write.function, inputs[0][1:], *map(TaskRef, inputs))
                        needed.update(inputs)
                        parts.append(TaskRef(key))
                keys.append((self._name, count, number))
                graph[keys[-1]] = Task(keys[-1], _nothing, *parts)
        return graph | self._culler.tasks_for(needed), keys


def _missing(write: Write, count: int) -> np.ndarray:
    return np.ones(count, bool) if write.missing is None else write.missing


def _unravel(number: int, array: da.Array) -> tuple[int, ...]:
    return tuple(map(int, np.unravel_index(number, array.numblocks)))


def _nothing(*parts: None) -> None:
    pass


def _fuse(graph: Graph) -> Graph:
    """Merge the tasks that serve only one other task into it.

    A block is then read, transformed and written by a single task: its data never crosses the
    network, nor waits in memory for a scheduler's whim.
    """
    constants = {
        key
        for key, node in graph.items()
        if isinstance(node, DataNode) and getattr(node.value, "nbytes", math.inf) <= _COPIED_BYTES
    }
    dependencies = {
        key: {need for need in node.dependencies if need in graph} - constants
        for key, node in graph.items()
        if key not in constants
    }
    dependents = reverse_dict(dependencies)
    head: dict[Any, Any] = {}
    groups: dict[Any, list[Any]] = defaultdict(list)
    for key in reversed(toposort(dependencies, dependencies)):
        heads = {head[dependent] for dependent in dependents[key]}
        head[key] = heads.pop() if len(heads) == 1 else key
        groups[head[key]].append(key)

    fused = {}
    for members in groups.values():
        layers = {member[0] if isinstance(member, tuple) else member for member in members}
        # Many blocks of one layer, as under a reduction, are better left to run in parallel.
        for part in [members] if len(layers) == len(members) else [[member] for member in members]:
            used = {need for member in part for need in graph[member].dependencies & constants}
            nodes = [graph[member] for member in (*part, *used)]
            fused[part[0]] = Task.fuse(*nodes, key=part[0]) if len(nodes) > 1 else nodes[0]
    return fused
