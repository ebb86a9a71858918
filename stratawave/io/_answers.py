"""Making sense of what file systems and servers answer. Each has its own words."""

from collections.abc import Mapping
from typing import Any


def stamp(info: Mapping[str, Any]) -> str:
    """Text that changes when the object with this fsspec `info` does."""
    marks = ("ETag", "etag", "generation", "LastModified", "mtime", "created")
    return str(next((info[mark] for mark in marks if mark in info), ""))


def means_absent(error: BaseException, is_local: bool) -> bool:
    """Whether a file is not there. A server that forbids listing says that it is forbidden."""
    if (status := _http_status(error)) is not None:
        return status in (403, 404)
    cause = error.__cause__
    if isinstance(cause, OSError) and not isinstance(cause, FileNotFoundError):
        error = cause  # The connection failed.
    forbidden = isinstance(error, PermissionError) and not is_local
    return forbidden or isinstance(error, FileNotFoundError | NotADirectoryError)


def reason(error: BaseException) -> str:
    """What went wrong, in a few words."""
    if (status := _http_status(error)) is not None:
        return f"the server answers {status}"
    if isinstance(error, FileNotFoundError) and isinstance(error.__cause__, OSError):
        error = error.__cause__
    return getattr(error, "strerror", None) or f"{type(error).__name__}: {error}"


def _http_status(error: BaseException) -> int | None:
    # fsspec reports whatever keeps it from a web page as a missing file.
    status = getattr(error.__cause__ or error, "status", None)
    return status if isinstance(status, int) else None


def scrub(text: str, options: Mapping[str, Any]) -> str:
    """`text` without any of the storage options, which may be credentials."""
    pending = list(options.values())
    while pending:
        value = pending.pop()
        if isinstance(value, Mapping):
            pending += value.values()
        elif isinstance(value, str) and len(value) > 3:
            text = text.replace(value, "***")
    return text
