"""What happens while a job runs, counted for its report."""

import contextlib
import logging
import math
import sys
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass

#: With no logging configured, Python prints its warnings on standard error.
log = logging.getLogger("stratawave")
_SECONDS_BETWEEN_LINES = 10


@dataclass(eq=False)
class Tally:
    """The counts of one job."""

    blocks: int = 0
    retries: int = 0
    #: The most memory that any one worker process has held.
    worker_bytes: int | None = None


_open: list[Tally] = []
_lock, _said = threading.Lock(), -math.inf


@contextlib.contextmanager
def tallied() -> Iterator[Tally]:
    """Count what this process runs, here or on a cluster."""
    _open.append(tally := Tally())
    try:
        yield tally
    finally:
        _open.remove(tally)


def is_wanted() -> bool:
    return bool(_open)


def note_blocks(count: int) -> None:
    for tally in _open:
        tally.blocks += count


def note_worker_memory(size: int) -> None:
    for tally in _open:
        tally.worker_bytes = max(tally.worker_bytes or 0, size)


def note_retry(reason: str) -> None:
    """Count a retry and log it, but not those of a thousand workers at once."""
    global _said
    with _lock:
        for tally in _open:
            tally.retries += 1
        if time.monotonic() > _said + _SECONDS_BETWEEN_LINES:
            _said = time.monotonic()
            log.warning("Trying a block again after this error: %s", reason)


def peak_memory() -> int:
    """The most bytes that this process has held."""
    # On Linux, getrusage starts from the size of the parent process.
    with contextlib.suppress(OSError, IndexError), open("/proc/self/status", "rb") as status:
        return 1024 * int(status.read().split(b"VmHWM:")[1].split()[0])
    if sys.platform == "win32":
        import psutil

        return int(psutil.Process().memory_info().peak_wset)
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
