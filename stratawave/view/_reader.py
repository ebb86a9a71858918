"""Computing a small part of a lazy array of any size, with a bounded cache.

Dask lists every block of an array before it computes one, and computes whole blocks before it
slices them. Here only the blocks in view are listed. Where a layer of the graph allows it, the
slice is also handed on to that layer's inputs, so that a section through a preview of a SEG-Y file
reads and transforms only its own traces. The tasks are those of a full run, and so are the values.
"""

import itertools
import math
import threading
from collections.abc import Callable, Hashable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import dask.array as da
import dask.threaded
import numpy as np
import xarray as xr
from cachetools import LRUCache
from dask.sizeof import sizeof
from dask.system import CPU_COUNT
from dask.task_spec import DataNode, Task, TaskRef

from stratawave._core import blocks, execute, selections, watching
from stratawave.errors import ParameterError

#: Evenly spaced positions along some dimensions. The others are taken whole.
Window = Mapping[Hashable, range]
#: What is wanted of one block, along its first axes.
Picks = tuple[slice, ...]
#: A block's index, what is wanted of it, and where that goes in the result.
Piece = tuple[tuple[int, ...], Picks, Picks]

CACHE_BYTES = 256 * 2**20
#: What a cached value costs beside its own bytes.
_ENTRY_BYTES = 1024
_MOST_BLOCKS = 20_000
_BATCH = 256
_ALL = slice(None)


class Reader:
    """Reads windows for several threads at once. Each can be stopped by its watcher."""

    def __init__(self) -> None:
        self._cache: LRUCache = LRUCache(CACHE_BYTES, lambda value: sizeof(value) + _ENTRY_BYTES)
        self._lock = threading.Lock()
        self._pool = ThreadPoolExecutor(dask.config.get("num_workers", None) or CPU_COUNT)

    def close(self) -> None:
        """Let go of the threads and the cache."""
        self._pool.shutdown(wait=False)
        with self._lock:
            self._cache.clear()

    def read(self, variables: Sequence[xr.Variable], window: Window) -> list[xr.Variable]:
        """The same window of each variable, computed together so that they share their reads."""
        results, lazies = [], []
        for variable in variables:
            ranges = [window.get(dim, range(size)) for dim, size in variable.sizes.items()]
            if variable.chunks:
                values = np.empty([len(along) for along in ranges], variable.dtype)
                lazies.append((variable.data, _pieces(variable.data, ranges), values))
            else:
                values = variable[tuple(slice(at.start, at.stop, at.step) for at in ranges)].values
            results.append(xr.Variable(variable.dims, values))
        if lazies:
            self._fill(lazies)
        return results

    def _fill(self, lazies: list[tuple[da.Array, list[Piece], np.ndarray]]) -> None:
        cullers = [execute.Culler(array.dask) for array, _, _ in lazies]
        batches = math.ceil(max(len(pieces) for _, pieces, _ in lazies) / _BATCH)
        for batch in range(batches):
            graph = _Graph(self._cached)
            targets: dict[Any, list[np.ndarray]] = {}
            for (array, pieces, values), culler in zip(lazies, cullers, strict=True):
                own = pieces[batch * len(pieces) // batches : (batch + 1) * len(pieces) // batches]
                graph.offer(array, culler.tasks_for((array.name, *index) for index, _, _ in own))
                for index, picks, place in own:
                    key = graph.part((array.name, *index), picks)
                    targets.setdefault(key, []).append(values[place])
            parts = self._compute(graph.tasks, list(targets), batch, batches)
            for views, part in zip(targets.values(), parts, strict=True):
                for view in views:
                    view[...] = part

    def _compute(self, tasks: dict[Any, Any], keys: list[Any], batch: int, batches: int) -> Any:
        if client := execute.active_client():
            watching.report(batch / batches, lambda: None)
            return client.get(tasks, keys)
        done = itertools.count(1)

        def finished(key: Any, value: Any, *details: Any) -> None:
            if sizeof(value) <= CACHE_BYTES // 8:
                with self._lock:
                    self._cache[key] = value
            watching.report((batch + next(done) / len(tasks)) / batches, lambda: None)

        callbacks = [(None, None, None, finished, None)]
        return dask.threaded.get(tasks, keys, pool=self._pool, callbacks=callbacks)

    def _cached(self, key: Any) -> Any:
        with self._lock:
            return self._cache.get(key)


class _Graph:
    """The tasks for parts of blocks, which stop at whatever is cached."""

    def __init__(self, cached: Callable[[Any], Any]) -> None:
        self.tasks: dict[Any, Any] = {}
        self._cached = cached
        self._layers: dict[str, Any] = {}
        self._whole: dict[Any, Any] = {}

    def offer(self, array: da.Array, tasks: Mapping[Any, Any]) -> None:
        """Make known the tasks that compute whole blocks of `array`."""
        self._layers |= array.dask.layers
        self._whole |= tasks

    def part(self, block: Any, picks: Picks) -> Any:
        """The key of `picks` of a block."""
        if all(pick == _ALL for pick in picks):
            return self._add_whole(block)
        key = (f"part-{block[0]}", *block[1:], repr(picks))
        if key not in self.tasks and not self._add_cached(key):
            self.tasks[key] = self._task_for(key, block, picks)
        return key

    def _task_for(self, key: Any, block: Any, picks: Picks) -> Any:
        layer = self._layers.get(block[0])
        if block in self._whole and not self._add_cached(block):
            if selection := selections.behind_block(layer, block[1:]):
                return Task(key, selection.narrow(picks).read)
            leading = blocks.separable_axes(layer)
            if len(picks) <= leading:
                task = self._whole[block]
                narrowed = {need: self.part(need, picks) for need in task.dependencies}
                return task.substitute(narrowed, key=key)
            if leading:
                traces = self.part(block, picks[:leading])
                return Task(key, _take, TaskRef(traces), (_ALL,) * leading + picks[leading:])
        return Task(key, _take, TaskRef(self._add_whole(block)), picks)

    def _add_whole(self, block: Any) -> Any:
        pending = [block]
        while pending:
            key = pending.pop()
            # A result that already lies on a cluster has no task.
            if key not in self.tasks and not self._add_cached(key) and key in self._whole:
                self.tasks[key] = self._whole[key]
                pending += self._whole[key].dependencies
        return block

    def _add_cached(self, key: Any) -> bool:
        if (value := self._cached(key)) is not None:
            self.tasks[key] = DataNode(key, value)
        return value is not None


def _take(block: Any, picks: Picks) -> Any:
    """A copy, so that the cache does not hold on to the block."""
    if isinstance(block, tuple):
        return tuple(_take(output, picks) for output in block)
    # What all traces share, such as a filter, has no axes.
    return block[picks].copy() if block.ndim else block


def _pieces(array: da.Array, ranges: Sequence[range]) -> list[Piece]:
    axes = [_runs(along, chunks) for along, chunks in zip(ranges, array.chunks, strict=True)]
    if (count := math.prod(map(len, axes))) > _MOST_BLOCKS:
        raise ParameterError(
            f"This view crosses {count:,} blocks of the data, and the limit is {_MOST_BLOCKS:,}. "
            "Zoom in."
        )
    return [tuple(zip(*runs, strict=True)) for runs in itertools.product(*axes)]


def _runs(positions: range, chunks: Sequence[int]) -> list[tuple[int, slice, slice]]:
    """Each chunk that the positions touch, with their places in it and in the result."""
    edges = np.cumsum([0, *chunks])
    before = np.searchsorted(np.asarray(positions), edges)
    runs = []
    for number in np.flatnonzero(np.diff(before)).tolist():
        first, stop, edge = int(before[number]), int(before[number + 1]), int(edges[number])
        inside = slice(positions[first] - edge, positions[stop - 1] - edge + 1, positions.step)
        runs.append(
            (number, _ALL if stop - first == chunks[number] else inside, slice(first, stop))
        )
    return runs
