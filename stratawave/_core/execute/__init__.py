"""Running block-by-block writes on whichever Dask scheduler is active."""

from stratawave._core.execute._cull import Culler
from stratawave._core.execute._graph import Job, Restart, Write
from stratawave._core.execute._run import active_client, run, scheduler, threads
from stratawave._core.execute._workers import check_workers

__all__ = [
    "Culler",
    "Job",
    "Restart",
    "Write",
    "active_client",
    "check_workers",
    "run",
    "scheduler",
    "threads",
]
