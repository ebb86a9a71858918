"""The files that go with a grid, such as its .prj, and how GDAL gets at them all."""

import os
from typing import Any

from stratawave.io import _opened
from stratawave.io._location import Location

#: What GDAL looks for beside the formats that it reads for us.
_FOR_GDAL = (".aux.xml", ".msk", ".tfw", ".wld", ".tab", ".prj")


def companions(path: Location, *suffixes: str) -> list[Location]:
    """The files beside `path` that have one of these suffixes, in either case, added or swapped."""
    names = dict.fromkeys(
        stem + spelling
        for suffix in suffixes
        for stem in (path.name, os.path.splitext(path.name)[0])
        for spelling in (suffix, suffix.upper())
    )
    files = list(map(path.beside, names))
    found = path.together(*(file.is_file for file in files))
    return [file for file, is_there in zip(files, found, strict=True) if is_there]


def companion(path: Location, *suffixes: str) -> Location | None:
    """The first of `companions`."""
    return next(iter(companions(path, *suffixes)), None)


def read_with(path: Location) -> list[Location]:
    """The files that a worker needs beside `path`. ER Mapper has a header and a data file."""
    return companions(path, *_FOR_GDAL, ".ers", *[""] * (path.suffix == ".ers"))


class RemoteFolder:
    """A remote file's folder, as rasterio's `FileContainer`.

    GDAL would ask for a dozen companions in turn, and would take any failure for their absence.
    """

    NAME = "remote"

    def __init__(self, file: Location) -> None:
        self._file = file
        self._names = [each.name for each in (file, *companions(file, *_FOR_GDAL))]
        self.failure: Exception | None = None

    def _guarded(self, call: Any, otherwise: Any) -> Any:
        def guarded(*arguments: Any) -> Any:
            try:
                return call(*arguments)
            except Exception as error:
                self.failure = self.failure or error
                return otherwise

        return guarded

    def _at(self, path: str) -> Location:
        return self._file.beside(path.removeprefix(self.NAME + "/"))

    def isfile(self, path: str) -> bool:
        is_known = os.path.basename(path) in self._names
        # ER Mapper's header names its data file.
        may_be_data = self._file.suffix == ".ers" and not self.isdir(path)
        return is_known or (may_be_data and self._guarded(self._at(path).is_file, False)())

    def isdir(self, path: str) -> bool:
        return path == self.NAME

    def ls(self, path: str) -> list[str]:
        return self._names

    def size(self, path: str) -> int:
        return self._at(path).info()["size"] if self.isfile(path) else 0

    def mtime(self, path: str) -> int:
        return 0

    def open(self, path: str, mode: str = "rb", **options: Any) -> Any:
        if not self.isfile(path) or mode.strip("btr"):
            raise FileNotFoundError(path)
        stream: Any = _opened.stream(self._at(path))
        stream.read = self._guarded(stream.read, b"")
        return stream
