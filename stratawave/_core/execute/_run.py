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

from stratawave._core.execute._graph import Job
from stratawave.errors import ClusterError

#: Steps in a batch: enough that the threads seldom wait, few enough to build in a blink.
BATCH = 256


def _scheduler() -> Callable[..., Any]:
    # Dask would import distributed, which takes longer than a small job, just to find no client.
    plain = "distributed" not in sys.modules and not dask.config.get("scheduler", None)
    return (None if plain else get_scheduler()) or dask.threaded.get


def active_client() -> Any:
    """The `distributed.Client` that computations go to, or None."""
    client = getattr(_scheduler(), "__self__", None)
    return client if hasattr(client, "scheduler_info") else None


def run(job: Job, advance: Callable[[], None]) -> None:
    """Do every step of `job`, calling `advance` after each."""
    if client := active_client():
        _run_on_cluster(job, client, advance)
        return
    get = _scheduler()
    threads = dask.config.get("num_workers", None) or CPU_COUNT
    # A pool of our own is drained on the way out, so nothing writes after a failure is reported.
    with threadpool_limits(1), ThreadPoolExecutor(threads) as pool:
        options = {"pool": pool} if get is dask.threaded.get else {}
        for graph, keys in job.batches(max(BATCH, 8 * threads)):
            with _Counter(set(keys), advance):
                get(graph, keys, **options)


class _Counter(Callback):
    def __init__(self, keys: set[Any], advance: Callable[[], None]) -> None:
        super().__init__()
        self.keys, self.advance = keys, advance

    def _posttask(self, key: Any, *details: Any) -> None:
        if key in self.keys:
            self.advance()


def _run_on_cluster(job: Job, client: Any, advance: Callable[[], None]) -> None:
    from distributed import KilledWorker, as_completed

    size = max(BATCH, 4 * sum(client.nthreads().values()))
    finished = as_completed(loop=client.loop)
    running: set[Any] = set()

    def wait_until(most: int) -> None:
        while len(running) > most:
            future = next(finished)
            if future.status != "finished":
                future.result()
            running.discard(future)
            advance()

    try:
        for graph, keys in job.batches(size):
            futures = client.get(graph, keys, sync=False)
            running.update(futures)
            finished.update(futures)
            del futures
            # The next batch goes in while this one still has work for every thread.
            wait_until(size // 2)
        wait_until(0)
    except KilledWorker as error:
        raise ClusterError(
            "Workers died again and again on one block, most likely for want of memory. Give each "
            "more, or fewer threads, then run again with --resume (resume=True)."
        ) from error
    finally:
        if running and client.status == "running":
            client.cancel(list(running), force=True)
