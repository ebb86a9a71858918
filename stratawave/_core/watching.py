"""Following, and stopping, an operator that does its work when it is called."""

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any

#: Takes the share of the work that is done, and a function that gives the result so far.
#: It may raise an exception to stop the work.
Watcher = Callable[[float, Callable[[], Any]], None]

_WATCHER: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


@contextlib.contextmanager
def watched_by(watcher: Watcher) -> Iterator[None]:
    """Have the operators that this thread calls report to `watcher`."""
    token = _WATCHER.set(watcher)
    try:
        yield
    finally:
        _WATCHER.reset(token)


def report(share: float, so_far: Callable[[], Any]) -> None:
    """Tell the watcher, if there is one, how far the work has come."""
    if watcher := _WATCHER.get():
        watcher(share, so_far)
