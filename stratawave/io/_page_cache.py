"""Passing a large output through the system's file cache, instead of filling that cache.

Left alone, it would push the input out of the cache, and each write would wait for fresh memory.
All of this is advice to the system: it changes no file, and does nothing where it is not offered.
"""

import contextlib
import os
from collections import deque

#: A smaller output, over the machine's memory, is left in the cache for whatever reads it next.
_LARGE_SHARE = 1 / 8
#: By the time that so many more files have been written, the first has reached the disk.
_FILES_IN_FLIGHT = 64

_in_flight: deque[str] = deque()


def is_large(size: int) -> bool:
    """Whether an output of so many bytes should be passed through."""
    if not hasattr(os, "posix_fadvise"):
        return False
    return size > _LARGE_SHARE * os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


def release(path: str, end: int = 0) -> None:
    """Start writing a file to disk, and forget what is there already; all of it, or up to `end`."""
    with contextlib.suppress(OSError, AttributeError), open(path, "rb", buffering=0) as file:
        os.posix_fadvise(file.fileno(), 0, end, os.POSIX_FADV_DONTNEED)


def pass_through(path: str) -> None:
    """Send a finished file on its way, and forget an earlier one that has arrived."""
    release(path)
    _in_flight.append(path)
    if len(_in_flight) > _FILES_IN_FLIGHT:
        release(_in_flight.popleft())
