"""Workers as batch jobs, through dask-jobqueue."""

import contextlib
import shutil
import threading
import time
from collections.abc import Iterable
from typing import Any

import dask

from stratawave._core import execute
from stratawave.errors import ClusterError

#: dask-jobqueue's class for each queue system, and the command that it submits with.
CLASSES = {
    "slurm": ("SLURMCluster", "sbatch"),
    "pbs": ("PBSCluster", "qsub"),
    "sge": ("SGECluster", "qsub"),
    "lsf": ("LSFCluster", "bsub"),
}
#: A job's size where neither the call nor Dask's configuration gives one.
_DEFAULTS = {"cores": 2, "memory": "4GB", "processes": 1}
_POLL_SECONDS = 1.0
#: A job has ended once its workers are gone for this long. Until then, Dask may restart them.
_GRACE_SECONDS = 10.0
#: A job that the queue has refused is submitted again after this long.
_REFUSED_SECONDS = 60.0


def start(
    stack: contextlib.ExitStack,
    kind: str,
    jobs: int,
    threads: int | None,
    memory: str | int | None,
    options: dict[str, Any],
) -> Any:
    """Start a scheduler here and keep `jobs` workers submitted; `stack` cancels them."""
    try:
        import dask_jobqueue
    except ImportError:
        raise ClusterError(
            f"The cluster {kind!r} needs dask-jobqueue: install the extra `hpc`."
        ) from None
    name, command = CLASSES[kind]
    if not shutil.which(command):
        raise ClusterError(
            f"The cluster {kind!r} submits jobs with `{command}`, which is not on the PATH. Run "
            "this on a node that can submit jobs."
        )
    settings = {
        key: dask.config.get(f"jobqueue.{kind}.{key}", None) or value
        for key, value in _DEFAULTS.items()
    }
    settings |= {key: value for key, value in {"cores": threads, "memory": memory}.items() if value}
    # Compute nodes must reach the scheduler, but nobody needs to reach the dashboard.
    scheduler = {
        "dashboard_address": "127.0.0.1:0",
        **(dask.config.get(f"jobqueue.{kind}.scheduler-options", None) or {}),
        **options.get("scheduler_options", {}),
    }
    cluster = stack.enter_context(
        getattr(dask_jobqueue, name)(**settings | options | {"scheduler_options": scheduler})
    )

    cluster.sync(_submit, cluster, jobs)
    stop = threading.Event()
    keeper = threading.Thread(target=_keep_up, args=(cluster, stop), daemon=True)
    keeper.start()
    stack.callback(keeper.join)
    stack.callback(stop.set)
    return cluster


def _keep_up(cluster: Any, stop: threading.Event) -> None:
    due: dict[str, float] = {}
    while not stop.wait(_POLL_SECONDS) and cluster.status.name == "running":
        try:
            cluster.sync(_replace_ended, cluster, due)
        except (OSError, RuntimeError, ValueError) as error:
            execute.log.warning(
                "The queue refused a batch job, which will be submitted again: %s",
                " ".join(str(error).split()),
            )


async def _replace_ended(cluster: Any, due: dict[str, float]) -> None:
    """Submit a job for each that has ended. `due` says when those that once ran count as ended.

    dask-jobqueue does that only for an adaptive cluster, which would size itself by our few tasks.
    """
    scheduler, now = cluster.scheduler, time.monotonic()
    names = {str(worker.name) for worker in scheduler.workers.values()}
    # The processes of one job add their numbers to its name.
    for name in (names | {name.rpartition("-")[0] for name in names}) & cluster.worker_spec.keys():
        due[name] = now + _GRACE_SECONDS
    for name, job in cluster.workers.items():
        if job.job_id is None:
            due.setdefault(name, now + _REFUSED_SECONDS)
    ended = [name for name in cluster.worker_spec if due.get(name, now) < now]
    # An idle session should not use up an allocation.
    is_busy = any(worker.processing for worker in scheduler.workers.values())
    if ended and (is_busy or scheduler.unrunnable or scheduler.queued):
        execute.log.warning("Replacing %d batch job(s) whose workers are gone.", len(ended))
        await _submit(cluster, len(ended), ended)


async def _submit(cluster: Any, jobs: int, ended: Iterable[str] = ()) -> None:
    """`cluster.scale` would only log a job that the queue refuses, and leave us waiting."""
    from distributed import Status

    for _ in range(jobs):
        cluster.worker_spec.update(cluster.new_worker_spec())
    # Only now, or the new jobs would get the old names, and be taken as submitted.
    for name in ended:
        del cluster.worker_spec[name]
    try:
        await cluster
    finally:
        # Closing the cluster cancels its jobs, but then fails if any is still in memory and is not
        # marked as closed. dask-jobqueue never marks one, and nothing else reads the mark.
        for job in cluster.workers.values():
            job.status = Status.closed
