"""Files on a disk, read and written without fsspec."""

import contextlib
import os
from collections.abc import Iterator, Sequence

from stratawave.io import _disk


def contents(top: str) -> Iterator[tuple[str, int, str]]:
    """The relative name, size and modification time of each file below a folder."""
    for folder, _, names in os.walk(top, followlinks=True):
        for path in (os.path.join(folder, name) for name in names):
            status, key = os.stat(path), path[len(top) + 1 :].replace(os.sep, "/")
            yield key, status.st_size, str(status.st_mtime_ns)


def contains(outer: str, inner: str) -> bool:
    """Whether `inner` is `outer` or lies inside it, under whatever name."""
    with contextlib.suppress(OSError):
        if os.path.samefile(outer, inner):
            return True
    return (os.path.realpath(inner) + os.sep).startswith(os.path.realpath(outer) + os.sep)


def read_tail(path: str, length: int) -> bytes:
    """Up to `length` bytes from the end of a file."""
    with open(path, "rb", buffering=0) as file:
        file.seek(max(file.seek(0, os.SEEK_END) - length, 0))
        return file.read()


def write(path: str, pieces: Sequence[bytes]) -> None:
    """Make the file appear whole or not at all."""
    # A worker given up for dead may still be writing the same chunk.
    draft = f"{path}.{os.urandom(4).hex()}.draft"
    os.makedirs(os.path.dirname(draft), exist_ok=True)
    try:
        with open(draft, "wb", _disk.WRITE_BYTES) as file:
            _disk.reserve(file, sum(map(len, pieces)))
            file.writelines(pieces)
        os.replace(draft, path)
    except OSError:
        with contextlib.suppress(OSError):
            os.remove(draft)
        raise
