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

from stratawave._core.execute._graph import BATCH, Job
from stratawave.errors import ClusterError

#: The most steps in a run, and the most that a worker spells out at a time.
_LONGEST_RUN, _LONGEST_STRIDE = 512, 32
#: A worker hands back the rest of its run after this long, so that progress shows and a lost
#: worker loses little. With many threads it waits longer, to keep to this many runs a second.
_SECONDS, _RUNS_PER_SECOND = 1.0, 200


def run(job: Job, client: Any, advance: Callable[[int], None]) -> None:
    """Do every step of `job` on the cluster, telling `advance` how many more are done."""
    from distributed import KilledWorker

    running: dict[Any, Any] = {}
    try:
        (_in_runs if job.is_portable() else _in_batches)(job, client, running, advance)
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
) -> None:
    from distributed import as_completed

    # Unlike scattered data, the result of a task is made again if its worker is lost.
    shared = client.submit(cloudpickle.loads, cloudpickle.dumps(job), pure=False)
    waiting = deque(group for group in job.pending().items() if len(group[1]))
    left, threads, counted = job.steps, 1, -math.inf
    finished = as_completed(loop=client.loop)
    while waiting or running:
        # Workers may come and go, as they do from a batch queue.
        if time.monotonic() > counted + _SECONDS:
            threads, counted = max(sum(client.nthreads().values()), 1), time.monotonic()
        while waiting and len(running) < 2 * threads:
            group, blocks = waiting.popleft()
            # Runs shorten towards the end, so that the workers finish together.
            size = min(max(left // (4 * threads), 1), _LONGEST_RUN)
            if len(blocks) > size:
                waiting.appendleft((group, blocks[size:]))
            seconds = max(_SECONDS, threads / _RUNS_PER_SECOND)
            future = client.submit(_do_run, shared, group, blocks[:size], seconds, pure=False)
            running[future] = group, blocks[:size]
            finished.add(future)
        futures = finished.next_batch()
        for future, done in zip(futures, client.gather(futures), strict=True):
            group, blocks = running.pop(future)
            if done < len(blocks):
                waiting.appendleft((group, blocks[done:]))
            left -= done
            advance(done)


def _do_run(job: Job, group: int, blocks: np.ndarray, seconds: float) -> int:
    """Do the first steps of a run, for about so many seconds; tell how many."""
    start, done, stride = time.monotonic(), 0, 1
    while done < len(blocks) and (spent := time.monotonic() - start) < seconds:
        if done:
            stride = max(
                min(2 * stride, _LONGEST_STRIDE, int(done * seconds / (4 * spent + 1e-9))), 1
            )
        graph, keys = job.graph_for({group: blocks[done : done + stride]})
        dask.get(graph, keys)
        done += len(keys)
    return done


def _in_batches(
    job: Job, client: Any, running: dict[Any, Any], advance: Callable[[int], None]
) -> None:
    """Steps that share work go to the scheduler as a graph, so that each part is done once."""
    from distributed import as_completed

    size = max(BATCH, 4 * sum(client.nthreads().values()))
    finished = as_completed(loop=client.loop)

    def wait_until(most: int) -> None:
        while len(running) > most:
            future = next(finished)
            if future.status != "finished":
                future.result()
            del running[future]
            advance(1)

    for graph, keys in job.batches(size):
        futures = client.get(graph, keys, sync=False)
        running.update(dict.fromkeys(futures))
        finished.update(futures)
        del futures
        # The next batch goes in while this one still has work for every thread.
        wait_until(size // 2)
    wait_until(0)
