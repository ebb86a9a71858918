"""The files that go with a grid, such as its .prj."""

import os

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
    """The files that GDAL reads beside `path`. ER Mapper has a header and a data file."""
    found = companions(path, *_FOR_GDAL, "" if path.suffix == ".ers" else ".ers")
    return [file for file in found if file != path]
