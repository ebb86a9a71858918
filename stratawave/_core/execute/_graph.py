"""Task graphs for writes, built a batch at a time so that a huge job starts at once."""

import math
import uuid
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import dask.array as da
import numpy as np
from dask.core import reverse_dict, toposort
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import DataNode, Task, TaskRef

from stratawave._core.engine import Culler, Graph
from stratawave._core.execute._retry import Check, guarded, patiently

#: Steps in a batch: enough that the threads seldom wait, few enough to build in a blink.
BATCH = 256
#: A batch of steps that each need many blocks, as a reduction's do, has about this many tasks.
MOST_TASKS = 50_000
#: Where blocks share bricks, they are taken in strips this many blocks wide. A margin then adds two
#: rows of bricks to each strip, and not to each row of blocks.
STRIP = 4
#: On a cluster, constants up to this size are copied into each task that uses them.
COPIED_BYTES = 2**16
#: A job that holds more data than this is not copied to every worker.
PORTABLE_BYTES = 2**28
#: About so many tasks are spelled out to see whether neighbours share work.
_TRIED = 1000


class Restart(Exception):
    """Raised by a write whose target, named in the message, must be begun again another way."""


@dataclass(frozen=True)
class Write:
    """`function(block index, *blocks)` for each block of `arrays`, which are split alike."""

    function: Callable[..., Any]
    arrays: Sequence[da.Array]
    #: One flag for each block, in C order: still to be written. None for all.
    missing: np.ndarray | None = None
    #: Whether the caller wants what the function returns.
    returns: bool = False


#: The blocks of a job's steps, by the number of blocks that their arrays have.
Steps = dict[int, np.ndarray]


def graph_of(writes: Sequence[Write]) -> HighLevelGraph:
    """All the layers that these writes need."""
    return HighLevelGraph.merge(*(array.dask for write in writes for array in write.arrays))


class Job:
    """Writes that share one pass. A step writes the same block of every array that has it.

    `graph` stands in for the arrays' own, once first passes have put values into it.
    """

    def __init__(self, writes: Sequence[Write], graph: HighLevelGraph | None = None) -> None:
        graph = graph_of(writes) if graph is None else graph
        self._name, self._culler = f"write-{uuid.uuid4().hex}", Culler(graph)
        self._tasks = sum(map(len, graph.layers.values()))
        #: Whether neighbouring blocks read the same bricks, so that a cache will help.
        self.overlaps = any(getattr(layer, "overlaps", False) for layer in graph.layers.values())
        self.returns = any(write.returns for write in writes)
        self._groups: dict[int, list[_Part]] = defaultdict(list)
        for write in writes:
            inputs = [(array.name, array.numblocks) for array in write.arrays]
            # A write that fails is tried again without computing its block again.
            part = _Part(partial(patiently, write.function), inputs, write.missing)
            self._groups[write.arrays[0].npartitions].append(part)
        self.steps = sum(map(len, self.pending().values()))

    def pending(self) -> Steps:
        """All the steps that have something to write, in the order in which to do them."""
        steps = {}
        for count, group in self._groups.items():
            numbers = np.flatnonzero(np.any([_missing(part, count) for part in group], axis=0))
            grid = [side for side in group[0].inputs[0][1] if side > 1]
            if len(grid) > 1 and (self.overlaps or (count > BATCH and self._shares_work)):
                row, rest = np.divmod(numbers, count // grid[0])
                numbers = numbers[np.lexsort((row, rest, row // STRIP))]
            steps[count] = numbers
        return steps

    def batches(
        self, size: int, copied: float = math.inf, steps: Steps | None = None, check: Check = None
    ) -> Iterator[tuple[Graph, list[Any]]]:
        """A graph and its final keys for about `size` of these steps, or of all, at a time."""
        steps = self.pending() if steps is None else steps
        total = sum(map(len, steps.values()))
        count = max(math.ceil(total / size), min(self._tasks // MOST_TASKS, total))
        count = 1 if count > 1 and self.is_entangled() else count
        parts = {group: np.array_split(blocks, count or 1) for group, blocks in steps.items()}
        for batch in range(count):
            chosen = {group: split[batch] for group, split in parts.items()}
            yield self.graph_for(chosen, copied, check)

    def graph_for(
        self, steps: Steps, copied: float = math.inf, check: Check = None
    ) -> tuple[Graph, list[Any]]:
        """The fused graph of these steps, and their final keys, which sort in the steps' order."""
        graph, keys = self._build(steps)
        return guarded(_fuse(graph, copied), check), keys

    def obstacle(self) -> str | None:
        """Why a worker could not do any step alone, from a small copy of this job; or None."""
        if self._culler.held_bytes() > PORTABLE_BYTES:
            return "it holds large arrays in memory"
        if self.is_entangled():
            return "each block needs all of its input"
        if self._shares_work:
            return "its blocks share work, or results that lie on the cluster"
        # A reduction to a few blocks is quicker with a task for each block that it reads.
        return "it has few blocks" if self.steps < 64 and self._work > 100 else None

    def is_entangled(self) -> bool:
        """Whether one block needs the whole input, so that each batch would repeat all the work."""
        count = max(self._groups)
        return self._work > count and self._work * count > 2 * self._tasks

    @cached_property
    def _work(self) -> int:
        """The tasks behind one block."""
        inputs = (each for part in self._groups[max(self._groups)] for each in part.inputs)
        tasks = self._culler.tasks_for((name, *[0] * len(grid)) for name, grid in inputs)
        return max(sum(not isinstance(task, DataNode) for task in tasks.values()), 1)

    @cached_property
    def _shares_work(self) -> bool:
        """Whether some steps from the start and from the next row need the same tasks."""
        if self._work * max(self._groups) > 2 * self._tasks + _TRIED:
            return True
        tried, steps = min(max(_TRIED // self._work, 2), 16), {}
        for count, group in self._groups.items():
            row = count // next((side for side in group[0].inputs[0][1] if side > 1), 1)
            steps[count] = np.unique((np.arange(tried) + np.array([[0], [row]])) % count)
        graph, keys = self._build(steps, every=True)
        owners: dict[Any, Any] = {key: key for key in keys}
        pending = list(keys)
        while pending:
            for need in graph[key := pending.pop()].dependencies:
                if need not in graph or owners.get(need, owners[key]) != owners[key]:
                    return True
                if need not in owners and not isinstance(graph[need], DataNode):
                    owners[need] = owners[key]
                    pending.append(need)
        return False

    def _build(self, steps: Steps, every: bool = False) -> tuple[Graph, list[Any]]:
        graph: Graph = {}
        needed, keys = set(), []
        for count, numbers in steps.items():
            for place, number in enumerate(numbers.tolist()):
                parts = []
                for position, part in enumerate(self._groups[count]):
                    if every or part.missing is None or part.missing[number]:
                        inputs: list[Any] = [
                            (name, *_unravel(number, grid)) for name, grid in part.inputs
                        ]
                        key = (f"part{position}-{self._name}", count, number)
                        graph[key] = Task(key, part.function, inputs[0][1:], *map(TaskRef, inputs))
                        needed.update(inputs)
                        parts.append(TaskRef(key))
                keys.append((self._name, count, place, number))
                graph[keys[-1]] = Task(keys[-1], _returned, *parts)
        return graph | self._culler.tasks_for(needed), keys


@dataclass(frozen=True)
class _Part:
    """A `Write` that knows each array only by its name and its number of blocks along each axis."""

    function: Callable[..., Any]
    inputs: list[tuple[str, tuple[int, ...]]]
    missing: np.ndarray | None


def _missing(part: _Part, count: int) -> np.ndarray:
    return np.ones(count, bool) if part.missing is None else part.missing


def _unravel(number: int, grid: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(map(int, np.unravel_index(number, grid)))


def _returned(*parts: Any) -> list[Any]:
    return [part for part in parts if part is not None]


def _is_constant(node: Any, most: float) -> bool:
    if not isinstance(node, DataNode) or most == math.inf:
        return isinstance(node, DataNode)
    return (
        isinstance(value := node.value, np.ndarray)
        and value.dtype != object
        and value.nbytes <= most
    )


def _fuse(graph: Graph, copied: float) -> Graph:
    """Merge the tasks that serve only one other task into it.

    A block is then read, transformed and written by a single task: its data never crosses the
    network, nor waits in memory for a scheduler's whim.
    """
    constants = {key for key, node in graph.items() if _is_constant(node, copied)}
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
