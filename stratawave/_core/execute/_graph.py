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

#: Steps in a batch: enough that the threads seldom wait, few enough to build in a blink.
BATCH = 256
#: Constants up to this size are copied into each task that uses them.
_COPIED_BYTES = 2**16
#: A job that holds more data than this is not copied to every worker.
_PORTABLE_BYTES = 2**27
#: The steps that are spelled out to see whether neighbours share work.
_TRIED = 32


class Restart(Exception):
    """Raised by a write whose target, named in the message, must be begun again another way."""


@dataclass(frozen=True)
class Write:
    """`function(block index, *blocks)` for each block of `arrays`, which are split alike."""

    function: Callable[..., None]
    arrays: Sequence[da.Array]
    #: One flag for each block, in C order: still to be written. None for all.
    missing: np.ndarray | None = None


#: The blocks of a job's steps, by the number of blocks that their arrays have.
Steps = dict[int, np.ndarray]


class Job:
    """Writes that share one pass. A step writes the same block of every array that has it."""

    def __init__(self, writes: Sequence[Write]) -> None:
        self._name = f"write-{uuid.uuid4().hex}"
        self._culler = Culler(
            HighLevelGraph.merge(*(array.dask for write in writes for array in write.arrays))
        )
        self._groups: dict[int, list[_Part]] = defaultdict(list)
        for write in writes:
            inputs = [(array.name, array.numblocks) for array in write.arrays]
            part = _Part(write.function, inputs, write.missing)
            self._groups[write.arrays[0].npartitions].append(part)
        self.steps = sum(map(len, self.pending().values()))

    def pending(self) -> Steps:
        """All the steps that have something to write."""
        return {
            count: np.flatnonzero(np.any([_missing(part, count) for part in group], axis=0))
            for count, group in self._groups.items()
        }

    def batches(self, size: int) -> Iterator[tuple[Graph, list[Any]]]:
        """A graph and its final keys for about `size` steps at a time."""
        count = 1 if self.steps <= size or self._is_entangled() else math.ceil(self.steps / size)
        parts = {group: np.array_split(blocks, count) for group, blocks in self.pending().items()}
        for batch in range(count if self.steps else 0):
            yield self.graph_for({group: split[batch] for group, split in parts.items()})

    def graph_for(self, steps: Steps) -> tuple[Graph, list[Any]]:
        """The fused graph of these steps, and their final keys."""
        graph, keys = self._build(steps)
        return _fuse(graph), keys

    def is_portable(self) -> bool:
        """Whether any worker could do any step alone, from a small copy of this job.

        It could not if steps share work, or need results that already lie on the cluster.
        """
        if self._culler.held_bytes() > _PORTABLE_BYTES:
            return False
        graph, keys = self.graph_for({count: own[:_TRIED] for count, own in self.pending().items()})
        return len(graph) == len(keys) and not any(node.dependencies for node in graph.values())

    def _is_entangled(self) -> bool:
        """Whether one block needs the whole input, so that each batch would repeat all the work."""
        largest, blocks = max(self.pending().items(), key=lambda group: len(group[1]))
        return len(self._build({largest: blocks[:1]})[0]) > largest

    def _build(self, steps: Steps) -> tuple[Graph, list[Any]]:
        graph: Graph = {}
        needed, keys = set(), []
        for count, numbers in steps.items():
            for number in numbers.tolist():
                parts = []
                for position, part in enumerate(self._groups[count]):
                    if part.missing is None or part.missing[number]:
                        inputs: list[Any] = [
                            (name, *_unravel(number, grid)) for name, grid in part.inputs
                        ]
                        key = (f"part{position}-{self._name}", count, number)
                        graph[key] = Task(key, part.function, inputs[0][1:], *map(TaskRef, inputs))
                        needed.update(inputs)
                        parts.append(TaskRef(key))
                keys.append((self._name, count, number))
                graph[keys[-1]] = Task(keys[-1], _nothing, *parts)
        return graph | self._culler.tasks_for(needed), keys


@dataclass(frozen=True)
class _Part:
    """A `Write` that knows each array only by its name and its number of blocks along each axis."""

    function: Callable[..., None]
    inputs: list[tuple[str, tuple[int, ...]]]
    missing: np.ndarray | None


def _missing(part: _Part, count: int) -> np.ndarray:
    return np.ones(count, bool) if part.missing is None else part.missing


def _unravel(number: int, grid: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(map(int, np.unravel_index(number, grid)))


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
