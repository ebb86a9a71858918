"""Watching over work on a cluster: saying what it waits for, and why it has stopped."""

import contextlib
import os
import threading
import time
import weakref
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from typing import Any

from stratawave._core.execute import _retry, _tally
from stratawave.errors import ClusterError, StratawaveError, option, redact

_POLL_SECONDS, _LONGEST_SILENCE = 3.0, 600.0
_RESUME = f"run the same job with {option(resume=True)}"

#: The client that is being watched, and for some folders a file there that its workers must see.
_ATTENDED: ContextVar[tuple[Any, dict[str, str]]] = ContextVar("attended")
_subscribed: weakref.WeakSet[Any] = weakref.WeakSet()


@contextlib.contextmanager
def attended(client: Any) -> Iterator[None]:
    """Watch over the work on `client`, if any. Calls may be nested."""
    if client is None:
        yield
        return
    from distributed import KilledWorker

    outer, needed = _ATTENDED.get((None, {}))
    token, stop = _ATTENDED.set((client, dict(needed))), threading.Event()
    try:
        if client not in _subscribed:
            client.subscribe_topic(_retry.TOPIC, lambda event: _tally.note_retry(event[1]))
            _subscribed.add(client)
        if outer is not client:
            threading.Thread(target=_watch, args=(client, stop), daemon=True).start()
        yield
        if outer is not client and _tally.is_wanted():
            for size in client.run(_tally.peak_memory, on_error="ignore").values():
                _tally.note_worker_memory(size)
    except KilledWorker as error:
        raise ClusterError(
            "Workers died again and again on one block, most likely for want of memory or time. "
            f"Give each more memory, fewer threads or a longer walltime, then {_RESUME}."
        ) from error
    except Exception as error:
        if isinstance(error, StratawaveError) or not _has_lost_scheduler(client, error):
            raise
        raise ClusterError(
            f"The connection to the Dask scheduler was lost. Once it runs again, {_RESUME}."
        ) from error
    finally:
        stop.set()
        _ATTENDED.reset(token)


def need_paths(paths: Iterable[str]) -> None:
    """Keep the rest of the work that is being watched from workers that cannot see `paths`."""
    # One file speaks for its folder, so that thousands need not travel with each task.
    _ATTENDED.get((None, {}))[1].update((os.path.dirname(path), path) for path in paths)


def needed_paths() -> tuple[str, ...]:
    return tuple(_ATTENDED.get((None, {}))[1].values())


def _has_lost_scheduler(client: Any, error: Exception) -> bool:
    from distributed.comm import CommClosedError

    was_cut = getattr(error, "reason", None) == "scheduler-connection-lost"
    return client.status != "running" or was_cut or isinstance(error, CommClosedError)


def _watch(client: Any, stop: threading.Event) -> None:
    """Say that there is no worker: soon, and then at ever longer intervals."""
    since, due = time.monotonic(), 0.0
    while not stop.wait(_POLL_SECONDS):
        # The waiting thread learns of a lost scheduler by itself.
        with contextlib.suppress(Exception):
            is_awaited = any(
                each.status in ("pending", "lost") for each in [*client.futures.values()]
            )
            if not is_awaited or client.nthreads():
                since, due = time.monotonic(), 0.0
            elif (waited := time.monotonic() - since) >= due:
                due = waited + min(max(waited, 60), _LONGEST_SILENCE)
                _tally.log.warning(redact(_awaited(client, waited)))


def _awaited(client: Any, seconds: float) -> str:
    address = client.scheduler.address
    remedy = (
        "If the batch jobs are no longer queued, look at their logs."
        if hasattr(client.cluster, "job_script")
        else f"If none is on its way, start one with `dask worker {address}`."
    )
    return f"Waiting for a worker: {address} has had none for {seconds:.0f} s. {remedy}"
