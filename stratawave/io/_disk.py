"""Advice to the system that makes writing faster. It changes no file, and may go unheeded.

A large output is passed through the file cache. Left alone, it would push the input out of that
cache, and each write would wait for fresh memory.
"""

import contextlib
import ctypes
import functools
import os
import sys
from collections import deque
from collections.abc import Callable
from typing import BinaryIO

#: Writes of this size fill the file cache in large pages, which is quicker.
WRITE_BYTES = 2**21
#: A smaller output, over the machine's memory, is left in the cache for whatever reads it next.
_LARGE_SHARE = 1 / 8
#: By the time that so many more files have been written, the first has reached the disk.
_FILES_IN_FLIGHT = 64
#: The file keeps its length, so that a power cut cannot leave one that is whole but full of zeros.
_KEEP_SIZE = 1
_SMALLEST_RESERVED = 2**20

_in_flight: deque[str] = deque()


def reserve(file: BinaryIO, size: int) -> None:
    """Set room aside for a file in one step, which costs less than finding it write by write."""
    if size >= _SMALLEST_RESERVED and (allocate := _fallocate()):
        allocate(file.fileno(), _KEEP_SIZE, ctypes.c_int64(0), ctypes.c_int64(size))


@functools.cache
def _fallocate() -> Callable[..., int] | None:
    # Where a file system cannot reserve, os.posix_fallocate would write to every block instead.
    return getattr(ctypes.CDLL(None), "fallocate64", None) if sys.platform == "linux" else None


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
