"""Values that many blocks need, computed once and ahead of them.

A mean, a wavelet or any other small array that is broadcast over a large one is such a value. If it
stayed in the graph, each batch would compute it again, or every block would wait in memory for it.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
from dask.core import toposort
from dask.highlevelgraph import HighLevelGraph

from stratawave._core import engine, progress
from stratawave._core.execute._graph import MOST_TASKS, PORTABLE_BYTES, Job, Write, graph_of
from stratawave._core.execute._run import run, scheduler

#: The blocks of some arrays, by their names and then their indices.
Values = dict[str, dict[tuple[int, ...], Any]]
#: A value is at most this share of the array that needs it.
_SMALL = 1 / 8


def first_passes(writes: Sequence[Write], show: bool | None = False) -> Job:
    """Compute the survey-wide values that the writes need, and give the job that carries them."""
    return Job(writes, _settled(writes, partial(_compute, show)))


def rehearse_passes(arrays: Sequence[da.Array]) -> tuple[list[tuple[int, int]], Job]:
    """The bytes that each first pass would go through and keep, and the job that would be left."""
    passes: list[Any] = []

    def pretend(wanted: list[da.Array], graph: HighLevelGraph) -> Values:
        every: Any = filter(_has_values, (engine.array_of(graph, name) for name in graph.layers))
        passes.append((max(each.nbytes for each in every), sum(each.nbytes for each in wanted)))
        return {each.name: {} for each in wanted}

    writes = [Write(_tagged, [array]) for array in arrays]
    return passes, Job(writes, _settled(writes, pretend))


def collect(*arrays: da.Array) -> list[list[Any]]:
    """Compute the blocks of each array, in C order. They come to the caller, so must be small."""
    values = _compute(False, arrays)
    return [[block for _, block in sorted(values[each.name].items())] for each in arrays]


def collect_at_once(*arrays: da.Array) -> list[list[Any]]:
    """`collect` in one graph, for blocks that need each other's results in no regular way."""
    keys = [[(each.name, *index) for index in np.ndindex(each.numblocks)] for each in arrays]
    culler = engine.Culler(HighLevelGraph.merge(*(each.dask for each in arrays)))
    return list(map(list, scheduler()(culler.tasks_for(itertools.chain(*keys)), keys)))


def on_demand(array: da.Array) -> Callable[[Sequence[int]], list[Any]]:
    """Like `collect`, for the blocks of the rising numbers that each call names.

    Survey-wide values are computed once, for all the calls.
    """
    write = Write(_tagged, [array], returns=True)
    graph = _settled([write], partial(_compute, False))

    def compute(numbers: Sequence[int]) -> list[Any]:
        missing = np.zeros(array.npartitions, bool)
        missing[numbers] = True
        blocks = dict(run(Job([replace(write, missing=missing)], graph), lambda _: None))
        return [blocks[index] for index in sorted(blocks)]

    return compute


def _compute(
    show: bool | None, arrays: Sequence[da.Array], graph: HighLevelGraph | None = None
) -> Values:
    values: Values = {array.name: {} for array in arrays}
    writes = [Write(partial(_tagged, each.name), [each], returns=True) for each in arrays]
    job = first_passes(writes) if graph is None else Job(writes, graph)
    # A few steps say little of how far the work has come.
    total = job.steps if job.steps >= 20 else None
    with progress.bar("Finding survey-wide values", total, show) as advance:
        for name, index, block in run(job, advance if total else lambda _: None):
            values[name][index] = block
    return values


def _tagged(*arguments: Any) -> tuple[Any, ...]:
    return arguments


def _settled(
    writes: Sequence[Write], compute: Callable[[list[da.Array], HighLevelGraph], Values]
) -> HighLevelGraph:
    graph = graph_of(writes)
    outputs = [array.name for write in writes for array in write.arrays]
    while wanted := _next_pass(graph):
        values = compute(wanted, graph.cull_layers([each.name for each in wanted]))
        known = {each.name: engine.known(each, values[each.name]) for each in wanted}
        needs = {**graph.dependencies, **{name: set() for name in known}}
        graph = HighLevelGraph({**graph.layers, **known}, needs).cull_layers(outputs)
    return engine.share_calls(graph).cull_layers(outputs)


def _next_pass(graph: HighLevelGraph) -> list[da.Array]:
    """The survey-wide values that need no others."""
    arrays = {name: engine.array_of(graph, name) for name in graph.layers}
    shared = {
        name
        for user, needs in graph.dependencies.items()
        for name in needs
        if _is_work(graph, name) and _is_broadcast(arrays[name], arrays[user])
    }
    later: set[str] = set()
    for name in toposort(graph.dependencies, graph.dependencies):
        if graph.dependencies[name] & (shared | later):
            later.add(name)
    first = sorted(shared - later)
    if sum(map(len, graph.cull_layers(first).layers.values())) > MOST_TASKS:
        # Too large for one graph. Only reductions of one shape can then share their batches.
        first = [[name, *_partial_sums(graph, arrays, name)][-1] for name in first]
        first = [name for name in first if len(graph.layers[name]) == len(graph.layers[first[0]])]
    return [array for name in dict.fromkeys(first) if (array := arrays[name]) is not None]


def _is_work(graph: HighLevelGraph, name: str) -> bool:
    layer = graph.layers[name]
    is_data = layer.is_materialized() or getattr(layer, "held", None) is not None
    return bool(graph.dependencies[name]) or not is_data


def _has_values(array: da.Array | None) -> bool:
    """Blocks that are Python objects may hold any amount, unless there is only one."""
    return array is not None and (array.dtype != object or not array.ndim)


def _is_broadcast(array: da.Array | None, user: da.Array | None) -> bool:
    if array is None or user is None or not _has_values(array):
        return False
    is_small = array.size <= _SMALL * user.size and array.nbytes <= PORTABLE_BYTES
    return is_small and array.npartitions < user.npartitions


def _partial_sums(
    graph: HighLevelGraph, arrays: dict[str, da.Array | None], name: str
) -> Iterator[str]:
    """The steps of a reduction that are still small, down to one that makes many runs of work."""
    most = math.sqrt(max(map(len, graph.cull_layers([name]).layers.values())))
    while len(graph.layers[name]) < most and len(graph.dependencies[name]) == 1:
        (name,) = graph.dependencies[name]
        array = arrays[name]
        if array is None or not array.nbytes <= PORTABLE_BYTES / 8 or not _is_work(graph, name):
            return
        yield name
