"""Running block-by-block writes on whichever Dask scheduler is active."""

from stratawave._core.execute._graph import Job, Restart, Write
from stratawave._core.execute._passes import collect, collect_at_once, first_passes, rehearse_passes
from stratawave._core.execute._reader import Reader, Window
from stratawave._core.execute._run import active_client, cached_windows, run, scheduler, threads
from stratawave._core.execute._workers import check_workers

__all__ = [
    "Job",
    "Reader",
    "Restart",
    "Window",
    "Write",
    "active_client",
    "cached_windows",
    "check_workers",
    "collect",
    "collect_at_once",
    "first_passes",
    "rehearse_passes",
    "run",
    "scheduler",
    "threads",
]
