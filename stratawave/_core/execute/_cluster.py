"""Feeding a job to the workers of a Dask scheduler.

Spelling out a block's tasks takes about a millisecond, and so does scheduling one. To feed many
workers, each gets the job once and then only runs of block numbers, which it spells out itself.
"""

import math
import time
from collections import deque
from collections.abc import Callable
from typing import Any

import cloudpickle
import dask
import numpy as np

from stratawave._core.engine import Cache
from stratawave._core.execute._graph import BATCH, COPIED_BYTES, STRIP, Job
from stratawave.errors import ClusterError

#: A brick is next needed one column of a strip later, and a column touches up to so many windows.
CACHED_WINDOWS = 3
#: The most steps in a run, and the most that a worker spells out at a time.
_LONGEST_RUN, _LONGEST_STRIDE = 512, 32
#: A worker hands back the rest of its run after this long, so that progress shows and a lost
#: worker loses little. With many threads it waits longer, to keep to this many runs a second.
_SECONDS, _RUNS_PER_SECOND = 1.0, 200


def run(job: Job, client: Any, advance: Callable[[int], None]) -> list[Any]:
    """Do every step of `job` on the cluster, telling `advance` how many more are done."""
    from distributed import KilledWorker

    running: dict[Any, Any] = {}
    try:
        return (_in_batches if job.obstacle() else _in_runs)(job, client, running, advance)
    except KilledWorker as error:
        raise ClusterError(
            "Workers died again and again on one block, most likely for want of memory. Give each "
            "more, or fewer threads, then run again with --resume (resume=True)."
        ) from error
    finally:
        if running and client.status == "running":
            client.cancel(list(running), force=True)


def _in_runs(
    job: Job, client: Any, running: dict[Any, Any], advance: Callable[[int], None]
) -> list[Any]:
    from distributed import as_completed

    # Unlike scattered data, the result of a task is made again if its worker is lost.
    shared = client.submit(cloudpickle.loads, cloudpickle.dumps((job, Cache(0))), pure=False)
    waiting = deque((*group, None) for group in job.pending().items() if len(group[1]))
    left, threads, counted, results = job.steps, 1, -math.inf, []
    finished = as_completed(loop=client.loop)
    while waiting or running:
        # Workers may come and go, as they do from a batch queue.
        if time.monotonic() > counted + _SECONDS:
            threads, counted = max(sum(client.nthreads().values()), 1), time.monotonic()
        # A cache serves one run for each thread, so neighbours' runs are long and are not queued.
        shortest = min(8 * STRIP, math.ceil(job.steps / threads)) if job.overlaps else 1
        while waiting and len(running) < (1 if job.overlaps else 2) * threads:
            group, blocks, worker = waiting.popleft()
            # Runs shorten towards the end, so that the workers finish together. One that has been
            # begun stays whole, with the worker that has its bricks.
            size = (
                len(blocks) if worker else min(max(left // (2 * threads), shortest), _LONGEST_RUN)
            )
            if len(blocks) > size:
                waiting.appendleft((group, blocks[size:], None))
            seconds = max(_SECONDS, threads / _RUNS_PER_SECOND)
            place: Any = {"workers": [worker], "allow_other_workers": True} if worker else {}
            future = client.submit(
                _do_run, shared, group, blocks[:size], seconds, pure=False, **place
            )
            running[future] = group, blocks[:size]
            finished.add(future)
        futures = finished.next_batch()
        for future, (done, found, worker) in zip(futures, client.gather(futures), strict=True):
            group, blocks = running.pop(future)
            if done < len(blocks):
                waiting.appendleft((group, blocks[done:], worker if job.overlaps else None))
            left -= done
            results += found
            advance(done)
    return results


def _do_run(
    shared: tuple[Job, Cache], group: int, blocks: np.ndarray, seconds: float
) -> tuple[int, list[Any], str]:
    """Do the first steps of a run, for about so many seconds. Tell how many, and on what worker."""
    from distributed import get_worker

    (job, cache), worker, results = shared, get_worker(), []
    cache.windows = CACHED_WINDOWS * worker.state.nthreads * job.overlaps
    start, done, stride = time.monotonic(), 0, 1
    while done < len(blocks) and (spent := time.monotonic() - start) < seconds:
        if done:
            stride = max(
                min(2 * stride, _LONGEST_STRIDE, int(done * seconds / (4 * spent + 1e-9))), 1
            )
        graph, keys = job.graph_for({group: blocks[done : done + stride]})
        with cache.used():
            # One by one, so that neighbours follow each other.
            steps = (
                graph[key]({}) if len(graph) == len(keys) else dask.get(graph, key) for key in keys
            )
            results += [each for step in steps for each in step]
        done += len(keys)
    return done, results, worker.address


def _in_batches(
    job: Job, client: Any, running: dict[Any, Any], advance: Callable[[int], None]
) -> list[Any]:
    """Steps that share work go to the scheduler as a graph, so that each part is done once."""
    from distributed import as_completed

    size = max(BATCH, 4 * sum(client.nthreads().values()))
    finished, results = as_completed(loop=client.loop), []

    def wait_until(most: int) -> None:
        while len(running) > most:
            future = next(finished)
            if future.status != "finished" or job.returns:
                results.extend(future.result())
            del running[future]
            advance(1)

    for graph, keys in job.batches(size, COPIED_BYTES):
        futures = client.get(graph, keys, sync=False)
        running.update(dict.fromkeys(futures))
        finished.update(futures)
        del futures
        # The next batch goes in while this one still has work for every thread.
        wait_until(size // 2)
    wait_until(0)
    return results
