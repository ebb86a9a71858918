"""Feeding a job's batches to threads or to a cluster."""

import contextlib
import itertools
import sys
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import dask
import dask.array as da
import dask.threaded
from dask.array.utils import meta_from_array
from dask.base import get_scheduler
from dask.callbacks import Callback
from dask.core import flatten
from dask.highlevelgraph import HighLevelGraph
from dask.system import CPU_COUNT
from threadpoolctl import threadpool_limits

from stratawave._core.engine import Cache, Culler
from stratawave._core.execute import _cluster, _retry, _tally, _workers
from stratawave._core.execute._attend import attended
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


def unseen(paths: Iterable[str]) -> set[str]:
    """Those of `paths` that some worker of the active cluster cannot see."""
    client, wanted = active_client(), list(paths)
    return _workers.unseen_by(client, wanted) if client and wanted else set()


def run(
    job: Job, advance: Callable[[int], None], receive: Callable[[Any], object] | None = None
) -> list[Any]:
    """Do every step of `job`, telling `advance` how many more are done.

    What they return goes to `receive` as it arrives. Without that, it is given at the end.
    """
    results: list[Any] = []
    receive = receive or results.append

    def count(steps: int) -> None:
        _tally.note_blocks(steps)
        advance(steps)

    if client := active_client():
        with attended(client):
            _cluster.run(job, client, count, receive)
    else:
        _run_here(job, count, receive)
    return results


def _run_here(job: Job, advance: Callable[[int], None], receive: Callable[[Any], object]) -> None:
    get = scheduler()
    cache, stop = Cache(cached_windows(threads()) * job.overlaps), threading.Event()

    def prepare_thread() -> None:
        cache.serve_thread()
        _retry.give_up_at(stop)

    # A pool of our own is drained on the way out, so nothing writes after a failure is reported.
    pool = ThreadPoolExecutor(threads(), initializer=prepare_thread)
    with threadpool_limits(1), pool, cache.used(), contextlib.ExitStack() as stack:
        stack.callback(stop.set)
        options = {"pool": pool} if get is dask.threaded.get else {}
        for graph, keys in job.batches(max(BATCH, 8 * threads())):
            with _Counter(set(keys), advance):
                for each in itertools.chain(*get(graph, keys, **options)):
                    receive(each)


def guarded(*arrays: da.Array) -> list[da.Array]:
    """The arrays for Dask's own `persist` or `compute`, with the retries and checks of a job.

    All their tasks are spelled out.
    """
    culler = Culler(HighLevelGraph.merge(*(each.dask for each in arrays)))
    tasks = culler.tasks_for(flatten([each.__dask_keys__() for each in arrays]))
    graph = _retry.guarded(tasks, _workers.worker_check() if active_client() else None)
    return [da.Array(graph, each.name, each.chunks, meta=meta_from_array(each)) for each in arrays]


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
