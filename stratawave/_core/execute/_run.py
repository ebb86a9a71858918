"""Feeding a job's batches to threads or to a cluster."""

import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import dask
import dask.threaded
from dask.base import get_scheduler
from dask.callbacks import Callback
from dask.system import CPU_COUNT
from threadpoolctl import threadpool_limits

from stratawave._core.engine import Cache
from stratawave._core.execute import _cluster
from stratawave._core.execute._graph import BATCH, Job


def scheduler() -> Callable[..., Any]:
    """The function that Dask would compute with."""
    # Dask would import distributed, which takes longer than a small job, just to find no client.
    plain = "distributed" not in sys.modules and not dask.config.get("scheduler", None)
    return (None if plain else get_scheduler()) or dask.threaded.get


def active_client() -> Any:
    """The `distributed.Client` that computations go to, or None."""
    client = getattr(scheduler(), "__self__", None)
    return client if hasattr(client, "scheduler_info") else None


def threads() -> int:
    """How many tasks run at once where there is no cluster."""
    return dask.config.get("num_workers", None) or CPU_COUNT


def run(job: Job, advance: Callable[[int], None]) -> list[Any]:
    """Do every step of `job`, telling `advance` how many more are done; give what they return."""
    if client := active_client():
        return _cluster.run(job, client, advance)
    get, results = scheduler(), []
    cache = Cache(cached_windows(threads()) * job.overlaps)
    # A pool of our own is drained on the way out, so nothing writes after a failure is reported.
    pool = ThreadPoolExecutor(threads(), initializer=cache.serve_thread)
    with threadpool_limits(1), pool, cache.used():
        options = {"pool": pool} if get is dask.threaded.get else {}
        for graph, keys in job.batches(max(BATCH, 8 * threads())):
            with _Counter(set(keys), advance):
                results += [each for step in get(graph, keys, **options) for each in step]
    return results


def cached_windows(threads: int) -> float:
    """The size of the cache, in windows, for so many threads that work along one strip."""
    return _cluster.CACHED_WINDOWS + (threads - 1) / 2


class _Counter(Callback):
    def __init__(self, keys: set[Any], advance: Callable[[int], None]) -> None:
        super().__init__()
        self.keys, self.advance = keys, advance

    def _start_state(self, graph: Any, state: dict[str, Any]) -> None:
        # Steps that share no work go in the order of the blocks, so that files are read and written
        # from start to end. Dask takes them from the end of this list.
        if self.keys.issuperset(state["ready"]):
            state["ready"].sort(reverse=True)

    def _posttask(self, key: Any, *details: Any) -> None:
        if key in self.keys:
            self.advance(1)
