"""Workers as batch jobs, through dask-jobqueue."""

import contextlib
import shutil
from typing import Any

import dask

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


def start(
    stack: contextlib.ExitStack,
    kind: str,
    jobs: int,
    threads: int | None,
    memory: str | int | None,
    options: dict[str, Any],
) -> Any:
    """Start a scheduler here and submit `jobs` workers; `stack` cancels them."""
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
    return cluster


async def _submit(cluster: Any, jobs: int) -> None:
    """`cluster.scale` would only log a job that the queue refuses, and leave us waiting."""
    from distributed import Status

    for _ in range(jobs):
        cluster.worker_spec.update(cluster.new_worker_spec())
    try:
        await cluster
    finally:
        # The cluster cannot close while it holds jobs that never started.
        for job in cluster.workers.values():
            if job.status == Status.created:
                job.status = Status.closed
