"""Trying a task again after an error of storage or network that may pass."""

import contextlib
import errno
import random
import sys
import threading
from collections.abc import Callable
from functools import partial
from typing import Any

from dask.task_spec import Task, TaskRef

from stratawave._core.engine import Graph
from stratawave._core.execute import _tally
from stratawave.errors import InputError, OutputError, printable, redact

#: Workers tell the caller of their retries under this topic.
TOPIC = "stratawave-retry"
#: About so many seconds pass before each further attempt.
_PAUSES = (0.1, 0.5, 2.0, 8.0, 20.0)

_CODES = (
    "ESTALE EIO EREMOTEIO EAGAIN EBUSY ETIMEDOUT ECONNRESET ECONNABORTED ECONNREFUSED ENOTCONN "
    "ESHUTDOWN ENETDOWN ENETRESET ENETUNREACH EHOSTDOWN EHOSTUNREACH"
)
_ERRNOS = {getattr(errno, name) for name in _CODES.split() if hasattr(errno, name)}
_STATUSES = (408, 429, 500, 502, 503, 504)
#: What Python, aiohttp, botocore and Azure's client call a broken connection.
_BROKEN = {
    *("ConnectionError", "TimeoutError", "ClientConnectionError", "ClientPayloadError"),
    *("HTTPClientError", "IncompleteReadError", "ServiceRequestError", "ServiceResponseError"),
}

#: Raises on a worker that must not do the task.
Check = Callable[[], None] | None

_thread, _never = threading.local(), threading.Event()


def patiently(function: Callable[..., Any], *arguments: Any) -> Any:
    """`function(*arguments)`, which must do no harm if it is called twice."""
    pauses = iter(_PAUSES)
    while True:
        try:
            return function(*arguments)
        except Exception as error:
            if hasattr(error, "attempts") or not _may_pass(error):
                raise
            if (pause := next(pauses, None)) is None:
                # The mark keeps an outer call from trying it all again.
                error.attempts = attempts = len(_PAUSES) + 1  # type: ignore[attr-defined]
                error.add_note(f"It failed {attempts} times in about {sum(_PAUSES):.0f} s.")
                raise
            _announce(printable(redact(str(error))))
            # Workers that failed together should not come back together.
            pause *= random.SystemRandom().uniform(0.7, 1.3)
            if getattr(_thread, "stop", _never).wait(pause):
                raise


def give_up_at(stop: threading.Event) -> None:
    """Have the calling thread make no further attempts once `stop` is set."""
    _thread.stop = stop


def guarded(graph: Graph, check: Check = None) -> Graph:
    """The graph with each task done patiently, and only where `check` does not raise."""
    tasks = dict(graph)
    for key, node in graph.items():
        if isinstance(node, Task):
            needs = tuple(node.dependencies)
            tasks[key] = Task(key, partial(_attempt, node, needs, check), *map(TaskRef, needs))
    return tasks


def _attempt(task: Task, needs: tuple[Any, ...], check: Check, *values: Any) -> Any:
    if check:
        check()
    return patiently(task, dict(zip(needs, values, strict=True)))


def _may_pass(error: BaseException | None) -> bool:
    from_storage = isinstance(error, InputError | OutputError)
    while isinstance(error, InputError | OutputError):
        error = error.__context__
    # fsspec turns its clients' exceptions into OSErrors, and loses some of their meaning.
    chain = [error.__cause__, error] if isinstance(error, OSError) else [error]
    for each in chain if from_storage else ():
        if status := _http_status(each):
            return status in _STATUSES
        if _BROKEN & {kind.__name__ for kind in type(each).__mro__}:
            return True
    return isinstance(error, OSError) and error.errno in _ERRNOS


def _http_status(error: BaseException | None) -> int | None:
    statuses = [getattr(error, name, None) for name in ("status", "status_code")]
    if isinstance(answer := getattr(error, "response", None), dict):
        statuses.append(answer.get("ResponseMetadata", {}).get("HTTPStatusCode"))
    statuses.append(getattr(error, "__dict__", {}).get("code"))
    return next((status for status in statuses if isinstance(status, int)), None)


def _announce(reason: str) -> None:
    if distributed := sys.modules.get("distributed"):
        # Outside a task there is no worker to be found.
        with contextlib.suppress(ValueError):
            distributed.get_worker().log_event(TOPIC, reason)
            return
    _tally.note_retry(reason)
