"""The exceptions that Stratawave raises, and the wording they share."""

import contextlib
import difflib
import re
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from typing import Any

__all__ = [
    "ClusterError",
    "InputError",
    "OutputError",
    "ParameterError",
    "StratawaveError",
    "StratawaveWarning",
]


class StratawaveError(Exception):
    """A problem that the user can mend. The message names the cause and the remedy."""

    def __init__(self, message: str) -> None:
        super().__init__(redact(message))


class InputError(StratawaveError):
    """A file or dataset cannot be read, or is not what the call needs."""


class ParameterError(StratawaveError, ValueError):
    """An option has a value that cannot work."""


class OutputError(StratawaveError):
    """A result cannot be written where it was asked for."""


class ClusterError(StratawaveError):
    """A cluster cannot be reached, or cannot run the job."""


class StratawaveWarning(UserWarning):
    """The work went ahead, but the result needs a second look."""


_heard: ContextVar[list[str] | None] = ContextVar("heard", default=None)


@contextlib.contextmanager
def overheard() -> Iterator[list[str]]:
    """Give the list of the warnings that this thread issues meanwhile."""
    messages: list[str] = []
    token = _heard.set(messages)
    try:
        yield messages
    finally:
        _heard.reset(token)


def warn(message: str) -> None:
    """Issue a `StratawaveWarning`. From a task on a cluster, it goes to the client."""
    if (heard := _heard.get()) is not None:
        heard.append(redact(message))
    if distributed := sys.modules.get("distributed"):
        # Outside a task there is no worker to be found.
        with contextlib.suppress(ValueError):
            distributed.get_worker()
            distributed.warn(redact(message), StratawaveWarning)
            return
    warnings.warn(redact(message), StratawaveWarning, stacklevel=3)


def redact(text: str) -> str:
    """Drop the password and the query (a signature or token) from every URL in `text`."""
    text = re.sub(r"(?<=://)(?:[^/\s@:]*:[^\s@]*|[^/\s@]+)@", "", text)
    return re.sub(r"(://[^\s?]*)\?[^\s'\"]*[^\s'\":,.]", r"\1", text)


def printable(text: str) -> str:
    """Blank out control characters, so that text from a file cannot drive a terminal."""
    return "".join(char if char.isprintable() or char == "\n" else " " for char in text)


def option(**values: Any) -> str:
    """Spell options for both interfaces: `--inline-byte 9 (inline_byte=9)`."""
    flags = " ".join(
        f"--{name.replace('_', '-')}" + ("" if value is True else f" {value}")
        for name, value in values.items()
    )
    keywords = ", ".join(
        f"{name}={value}" if str(value).isupper() else f"{name}={value!r}"
        for name, value in values.items()
    )
    return f"{flags} ({keywords})"


def suggest(name: object, choices: Iterable[object]) -> str:
    """Say what a mistyped `name` may have meant, and what else there is."""
    names = [str(choice) for choice in choices]
    close = difflib.get_close_matches(str(name).lower(), names, n=1)
    hint = f"Did you mean {close[0]!r}? " if close else ""
    more = ", ..." if len(names) > 30 else "."
    return f"{hint}Choose from: {', '.join(names[:30])}{more}"


def check_choice(what: str, value: object, choices: Iterable[object]) -> None:
    """Refuse a `value` that is not among `choices`."""
    known = list(choices)
    if value not in known:
        raise ParameterError(f"Unknown {what} {value!r}. {suggest(value, known)}")
