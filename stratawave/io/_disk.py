"""Dealing with the system's file cache while writing.

A large output is passed through the cache. Left alone, it would push the input out, and each write
would wait for fresh memory. That is only advice, which changes no file and may go unheeded.
"""

import contextlib
import ctypes
import functools
import os
import sys
from collections import deque
from collections.abc import Callable, Iterator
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
#: The type that statfs(2) gives for NFS.
_NFS = 0x6969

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


@contextlib.contextmanager
def patching(path: str, shared: bool) -> Iterator[Callable[[int, memoryview], None]]:
    """Give a function that puts bytes at an offset of a file, which other machines may `share`.

    Linux's NFS client rounds a write up to whole pages of its cache, and so can undo what another
    machine has written beside it: see `noalignwrite` in nfs(5). O_DIRECT sends exactly our bytes,
    and on NFS needs no alignment.
    """
    more = getattr(os, "O_DIRECT", 0) if shared and _is_on_nfs(path) else 0
    with open(path, "r+b", 0, opener=lambda name, flags: os.open(name, flags | more)) as file:

        def put(offset: int, content: memoryview) -> None:
            file.seek(offset)
            content = content.cast("B")
            while content:
                content = content[file.write(content) :]

        yield put


def _is_on_nfs(path: str) -> bool:
    if sys.platform != "linux":
        return False
    status = (ctypes.c_long * 32)()
    if ctypes.CDLL(None, use_errno=True).statfs(os.fsencode(path), status):
        raise OSError(code := ctypes.get_errno(), os.strerror(code))
    return bool(status[0] == _NFS)
