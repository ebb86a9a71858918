"""Feeding a job to the workers of a Dask scheduler.

Spelling out a block's tasks takes about a millisecond, and so does scheduling one. To feed many
workers, each gets the job once and then only runs of block numbers, which it spells out itself.
"""

import math
import operator
import time
import uuid
from collections import Counter, deque
from collections.abc import Callable
from functools import partial
from typing import Any

import cloudpickle
import dask
import numpy as np

from stratawave._core.engine import Cache
from stratawave._core.execute import _tally, _workers
from stratawave._core.execute._graph import BATCH, COPIED_BYTES, STRIP, Job, Steps
from stratawave.errors import ClusterError

#: A brick is next needed one column of a strip later, and a column touches up to so many windows.
CACHED_WINDOWS = 3
#: The most steps in a run, and the most that a worker spells out at a time.
_LONGEST_RUN, _LONGEST_STRIDE = 512, 32
#: A worker hands back the rest of its run after this long, so that progress shows and a lost
#: worker loses little. With many threads it waits longer, to keep to this many runs a second.
_SECONDS, _RUNS_PER_SECOND = 1.0, 200
#: Dask gives a task up when a few workers have died with it, which also happens when many reach
#: their walltime together. So a step gets this many rounds, with a pause between them.
_ROUNDS, _PAUSE_SECONDS = 3, 2.0

#: Takes a group, those of its blocks that have just been done, and what they returned.
Record = Callable[[int, np.ndarray, list[Any]], None]


def run(
    job: Job, client: Any, advance: Callable[[int], None], receive: Callable[[Any], object]
) -> None:
    """Do every step of `job` on the cluster, telling `advance` how many more are done."""
    from distributed import KilledWorker

    feed, steps = _in_batches if job.obstacle() else _in_runs, job.pending()
    done = {group: np.zeros(group, bool) for group in steps}
    rounds: Counter[Any] = Counter()

    def record(group: int, blocks: np.ndarray, found: list[Any]) -> None:
        done[group][blocks] = True
        for each in found:
            receive(each)
        advance(len(blocks))

    while any(map(len, steps.values())):
        running: dict[Any, Any] = {}
        try:
            feed(job, steps, client, running, record)
            break
        except KilledWorker:
            steps = {group: blocks[~done[group][blocks]] for group, blocks in steps.items()}
            rounds[first := tuple(tuple(blocks[:1]) for blocks in steps.values())] += 1
            if rounds[first] == _ROUNDS:
                raise
        finally:
            if running and client.status == "running":
                client.cancel(list(running), force=True)
        _tally.note_retry("Several workers were lost with it.")
        time.sleep(_PAUSE_SECONDS)


def _in_runs(job: Job, steps: Steps, client: Any, running: dict[Any, Any], record: Record) -> None:
    from distributed import as_completed

    # Unlike scattered data, the result of a task is made again if its worker is lost.
    parcel = _workers.parcel(partial(_do_run, job, Cache(0)))
    shared = client.submit(
        cloudpickle.loads, cloudpickle.dumps(parcel), key=f"job-{uuid.uuid4().hex}"
    )
    waiting = deque((*group, None) for group in steps.items() if len(group[1]))
    left, crew = sum(map(len, steps.values())), _Crew(client)
    finished = as_completed(loop=client.loop)
    while waiting or running:
        threads = crew.threads()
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
            arguments = group, blocks[:size], max(_SECONDS, threads / _RUNS_PER_SECOND)
            key = f"run-{uuid.uuid4().hex}"
            place = crew.place(key, worker)
            future = client.submit(operator.call, shared, *arguments, key=key, **place)
            running[future] = group, blocks[:size]
            finished.add(future)
        futures = finished.next_batch()
        for future, (worker, answer) in zip(futures, client.gather(futures), strict=True):
            group, blocks = running.pop(future)
            crew.release(future.key)
            if isinstance(answer, str):
                crew.leave_out(worker, answer)
                waiting.appendleft((group, blocks, None))
                continue
            done, found, memory = answer
            if done < len(blocks):
                waiting.appendleft((group, blocks[done:], worker if job.overlaps else None))
            left -= done
            _tally.note_worker_memory(memory)
            record(group, blocks[:done], found)


class _Crew:
    """The workers that can do the job. They may come and go, as they do from a batch queue."""

    def __init__(self, client: Any) -> None:
        self._client, self._counted = client, -math.inf
        self._fit: dict[str, int] = {}
        self._faults: dict[str, str] = {}
        #: Where each run was sent, and so how many each worker has.
        self._sent: dict[str, str] = {}
        self._loads: Counter[str] = Counter()

    def threads(self) -> int:
        """How many they have. If only unfit workers are left, the job ends."""
        if time.monotonic() > self._counted + _SECONDS:
            present, self._counted = self._client.nthreads(), time.monotonic()
            self._fit = {name: count for name, count in present.items() if name not in self._faults}
            if present and not self._fit:
                raise ClusterError(f"Worker {min(present)} {self._faults[min(present)]}")
        return max(sum(self._fit.values()), 1)

    def leave_out(self, worker: str, fault: str) -> None:
        if worker not in self._faults:
            self._faults[worker], self._counted = fault, -math.inf
            _tally.log.warning("Leaving out worker %s, which %s", worker, fault)

    def place(self, key: str, worker: str | None) -> dict[str, Any]:
        """Where a run should go. That is only a wish, for the worker may be lost.

        Left to itself, Dask would queue a short job's runs on the worker that got the job first.
        """
        if worker not in self._fit:
            worker = min(self._fit, key=lambda n: self._loads[n] / self._fit[n], default=None)
        if worker is None:
            return {}
        self._sent[key] = worker
        self._loads[worker] += 1
        return {"workers": [worker], "allow_other_workers": True}

    def release(self, key: str) -> None:
        if worker := self._sent.pop(key, None):
            self._loads[worker] -= 1


def _do_run(
    job: Job, cache: Cache, group: int, blocks: np.ndarray, seconds: float
) -> tuple[int, list[Any], int]:
    """Do a run's first steps, for about so many seconds. Tell how many, and the peak memory."""
    from distributed import get_worker

    worker, results = get_worker(), []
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
    return done, results, _tally.peak_memory()


def _in_batches(
    job: Job, steps: Steps, client: Any, running: dict[Any, Any], record: Record
) -> None:
    """Steps that share work go to the scheduler as a graph, so that each part is done once."""
    from distributed import as_completed

    size = max(BATCH, 4 * sum(client.nthreads().values()))
    finished = as_completed(loop=client.loop)

    def wait_until(most: int) -> None:
        while len(running) > most:
            future = next(finished)
            found = future.result() if future.status != "finished" or job.returns else []
            _, group, _, block = running.pop(future)
            record(group, np.array([block]), found)

    for graph, keys in job.batches(size, COPIED_BYTES, steps, _workers.worker_check()):
        futures = client.get(graph, keys, sync=False)
        running.update(zip(futures, keys, strict=True))
        finished.update(futures)
        del futures
        # The next batch goes in while this one still has work for every thread.
        wait_until(size // 2)
    wait_until(0)
