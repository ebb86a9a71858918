"""What a process knows of a place beyond its name: credentials on loan, and a worker's own copy."""

import contextlib
import contextvars
import os
from collections.abc import Iterator, Mapping
from typing import Any

_LENT: contextvars.ContextVar[dict[str, Mapping[str, Any]]] = contextvars.ContextVar("lent")
#: On a worker: where it keeps the files and stores that came with a job, by the caller's paths.
COPIES: dict[str, str] = {}


@contextlib.contextmanager
def lending(options: Mapping[str, Mapping[str, Any]]) -> Iterator[None]:
    """Use the storage options of these URLs for others in the same bucket, or on the same host."""
    token = _LENT.set(_LENT.get({}) | {_bucket(url): own for url, own in options.items() if own})
    try:
        yield
    finally:
        _LENT.reset(token)


def lent_to(url: str) -> Mapping[str, Any]:
    """The storage options for a URL that has none of its own."""
    return _LENT.get({}).get(_bucket(url), {})


def _bucket(url: str) -> str:
    return "/".join(url.split("/")[:3])


def on_disk(path: str) -> str:
    """Where this process finds the file that the caller has at `path`."""
    whole = path
    while COPIES and whole != (parent := os.path.dirname(whole)):
        if copy := COPIES.get(whole):
            return copy + path[len(whole) :]
        whole = parent
    return path
