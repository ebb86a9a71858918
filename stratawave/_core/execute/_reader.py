"""Computing small windows of lazy arrays of any size, at once, with a bounded cache."""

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
from dask.highlevelgraph import HighLevelGraph
from dask.sizeof import sizeof
from dask.task_spec import DataNode

from stratawave._core import engine
from stratawave._core.execute._graph import BATCH
from stratawave._core.execute._run import cached_windows, scheduler, threads
from stratawave.errors import ParameterError

#: Evenly spaced positions along some dimensions. The others are taken whole.
Window = Mapping[Hashable, range]

#: What a cached value costs beside its own bytes.
_ENTRY_BYTES = 1024
_MOST_BLOCKS = 20_000


class Reader:
    """Reads windows for several threads at once. `report` is told the share done, and may raise.

    The tasks are those of a full run, and so are the values. The latest results of tasks are kept,
    so a survey-wide value is computed once, and another option does not read the file again.
    """

    def __init__(self, cache_bytes: int, report: Callable[[float], None] = lambda _: None) -> None:
        self._report = report
        self._cache: LRUCache = LRUCache(cache_bytes, lambda value: sizeof(value) + _ENTRY_BYTES)
        self._lock = threading.Lock()
        self._pool = ThreadPoolExecutor(threads())
        #: For windows with margins, which share their bricks.
        bricks = engine.Cache(cached_windows(threads()))
        self._sharing = ThreadPoolExecutor(threads(), initializer=bricks.serve_thread)

    def close(self) -> None:
        """Let go of the threads and the cache."""
        self._pool.shutdown(wait=False)
        self._sharing.shutdown(wait=False)
        with self._lock:
            self._cache.clear()

    def read(self, variables: Sequence[xr.Variable], window: Window) -> list[xr.Variable]:
        """The same window of each variable, computed together so that they share their reads."""
        results, lazies = [], []
        for variable in variables:
            ranges = [window.get(dim, range(size)) for dim, size in variable.sizes.items()]
            keys = tuple(slice(at.start, at.stop, at.step) for at in ranges)
            if variable.chunks and all(ranges):
                values = np.empty(list(map(len, ranges)), variable.dtype)
                lazies.append((engine.crop(variable.data, keys), values))
            else:
                values = variable[keys].values
            results.append(xr.Variable(variable.dims, values))
        if lazies:
            self._fill(lazies)
        return results

    def _fill(self, lazies: list[tuple[da.Array, np.ndarray]]) -> None:
        if (count := max(array.npartitions for array, _ in lazies)) > _MOST_BLOCKS:
            raise ParameterError(
                f"This view crosses {count:,} blocks of the data, and the limit is "
                f"{_MOST_BLOCKS:,}. Zoom in."
            )
        graph = HighLevelGraph.merge(*(array.dask for array, _ in lazies))
        overlaps = any(getattr(layer, "overlaps", False) for layer in graph.layers.values())
        culler, pool = engine.Culler(graph), self._sharing if overlaps else self._pool
        batches: list[list[Any]] = [[] for _ in range(math.ceil(count / BATCH))]
        for array, values in lazies:
            places = zip(
                np.ndindex(array.numblocks), da.core.slices_from_chunks(array.chunks), strict=True
            )
            for number, (index, place) in enumerate(places):
                batch = batches[number * len(batches) // array.npartitions]
                batch.append(((array.name, *index), values[place]))
        for number, batch in enumerate(batches):
            keys = [key for key, _ in batch]
            tasks = culler.tasks_for(keys, self._cached)
            blocks = self._compute(tasks, keys, pool, number, len(batches))
            for (_, target), block in zip(batch, blocks, strict=True):
                target[...] = block

    def _compute(
        self,
        tasks: engine.Graph,
        keys: list[Any],
        pool: ThreadPoolExecutor,
        batch: int,
        batches: int,
    ) -> Any:
        if (get := scheduler()) is not dask.threaded.get:
            self._report(batch / batches)
            return get(tasks, keys)
        done = itertools.count(1)

        def finished(key: Any, value: Any, *details: Any) -> None:
            if sizeof(value) <= self._cache.maxsize // 8:
                with self._lock:
                    self._cache[key] = value
            self._report((batch + next(done) / len(tasks)) / batches)

        return get(tasks, keys, pool=pool, callbacks=[(None, None, None, finished, None)])

    def _cached(self, key: Any) -> DataNode | None:
        with self._lock:
            return None if (value := self._cache.get(key)) is None else DataNode(key, value)
