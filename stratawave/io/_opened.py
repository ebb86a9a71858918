"""A path or URL in the forms that other libraries read: a seekable stream, or a file on disk."""

import contextlib
import io
import math
import os
import shutil
import tempfile
import threading
from collections.abc import Iterator
from typing import Any, BinaryIO

import cachetools
import dask

from stratawave.errors import InputError
from stratawave.io._location import Location, Source

_PAGE_BYTES, _PAGES_KEPT = 2**18, 64
_MOST_PAGES = 32
_COPIES_KEPT = 8


def stream(location: Location) -> BinaryIO:
    """The file, open for reading. Of a remote one, only the pages that are read are fetched."""
    if location.is_local:
        return open(location.on_disk, "rb")
    return io.BufferedReader(_Pages(Source.at(location)))


class _Pages(io.RawIOBase):
    def __init__(self, source: Source) -> None:
        self._source, self._at = source, 0
        self._pages: Any = cachetools.LRUCache(_PAGES_KEPT)
        #: The pages last fetched in a row. The more they are, the more the next request gets.
        self._run = range(0)

    def readable(self) -> bool:
        return True

    seekable = readable

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._at = int(offset) + (0, self._at, self._source.size)[whence]
        return self._at

    def readinto(self, buffer: Any) -> int:
        if self._at >= self._source.size:
            return 0
        number, start = divmod(self._at, _PAGE_BYTES)
        if number not in self._pages:
            first = self._run.start if number == self._run.stop else number
            needed = math.ceil((start + len(buffer)) / _PAGE_BYTES)
            count = min(max((number - first) // 2, needed, 1), _MOST_PAGES)
            self._run = range(first, number + count)
            content = self._source.read(number * _PAGE_BYTES, count * _PAGE_BYTES)
            for page, at in enumerate(range(0, len(content), _PAGE_BYTES), number):
                self._pages[page] = content[at : at + _PAGE_BYTES]
        part = self._pages[number][start : start + len(buffer)]
        buffer[: len(part)] = part
        self._at += len(part)
        return len(part)


@contextlib.contextmanager
def on_disk(location: Location, *others: Location) -> Iterator[str]:
    """The path of the file. A remote one is copied to scratch disk once, with the `others`."""
    if location.is_local:
        yield location.on_disk
    else:
        # The folder lasts as long as anything refers to it.
        folder = _download(*map(Source.at, (location, *others)))
        yield os.path.join(folder.name, location.name)


@cachetools.cached(cachetools.LRUCache(_COPIES_KEPT), condition=threading.Condition())
def _download(*sources: Source) -> tempfile.TemporaryDirectory:
    try:
        folder = tempfile.TemporaryDirectory(dir=dask.config.get("temporary-directory", None))
        for source in sources:
            with open(os.path.join(folder.name, source.location.name), "wb") as copy:
                shutil.copyfileobj(_Pages(source), copy, _PAGE_BYTES)
    except OSError as error:
        raise InputError(
            f"{sources[0].location} cannot be copied to scratch disk: {error.strerror}. "
            "Name another folder with the environment variable DASK_TEMPORARY_DIRECTORY."
        ) from error
    return folder
