"""Sending requests together, and sending each only once.

An object store answers in tens of milliseconds, however little is asked. So a small job's time is
set by how often it waits.
"""

import contextlib
import contextvars
from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

Answer = TypeVar("Answer")

MOST_AT_ONCE = 64

#: Holds one dictionary while answers are kept. Tasks that outlive that time find it empty.
_ANSWERS: contextvars.ContextVar[list[dict[Hashable, Future]]] = contextvars.ContextVar("answers")


def together(*calls: Callable[[], Any]) -> list[Any]:
    """What each call gives, or the error of the first that fails, once all have ended.

    The last runs in the calling thread.
    """
    with ThreadPoolExecutor(MOST_AT_ONCE) as pool:
        futures = [pool.submit(contextvars.copy_context().run, call) for call in calls[:-1]]
        futures += map(_outcome, calls[-1:])
    return [future.result() for future in futures]


def _outcome(call: Callable[[], Any]) -> Future:
    future: Future = Future()
    try:
        future.set_result(call())
    except Exception as error:
        future.set_exception(error)
    return future


@contextlib.contextmanager
def remembering() -> Iterator[None]:
    """Keep the answers to what is asked here. Nothing may be written meanwhile."""
    if is_remembering():
        yield
        return
    kept: list[dict[Hashable, Future]] = [{}]
    token = _ANSWERS.set(kept)
    try:
        yield
    finally:
        kept.clear()
        _ANSWERS.reset(token)


def is_remembering() -> bool:
    """Whether answers are being kept."""
    return bool(_ANSWERS.get(None))


def once(question: Hashable, ask: Callable[[], Answer]) -> Answer:
    """`ask()`, unless its answer or its error has been kept."""
    for answers in _ANSWERS.get([]):
        if question not in answers:
            answers[question] = _outcome(ask)
        return answers[question].result()
    return ask()
