"""Telling the grid formats apart by their content, and opening them."""

import re
from collections.abc import Callable
from typing import Any

import xarray as xr

from stratawave._core import history
from stratawave.errors import InputError, ParameterError, option, suggest
from stratawave.io._location import Location
from stratawave.io.grids._esri import read_esri_ascii
from stratawave.io.grids._gdal import er_mapper_header, read_er_mapper, read_geotiff
from stratawave.io.grids._geosoft import is_geosoft, read_geosoft
from stratawave.io.grids._gridding import STATIONS
from stratawave.io.grids._gxf import read_gxf
from stratawave.io.grids._icgem import read_icgem
from stratawave.io.grids._lazy import read_part, reading
from stratawave.io.grids._netcdf import read_netcdf
from stratawave.io.grids._nulls import blank_nulls
from stratawave.io.grids._points import read_points
from stratawave.io.grids._project import project_grid
from stratawave.io.grids._request import Request
from stratawave.io.grids._surfaces import read_cps3, read_irap_binary, read_irap_text, read_zmap
from stratawave.io.grids._surfer import read_surfer_6, read_surfer_7, read_surfer_ascii
from stratawave.io.grids._unread import unread_format
from stratawave.io.tables import looks_like_text
from stratawave.model import GRAVITY, PLACEMENT, FilePath

_Read = Callable[[Request], xr.Dataset]
_HEAD = 8192
#: Comments can put a text grid's first keyword this far into the file.
_TEXT_HEAD = 2**16

_SIGNATURES: list[tuple[bytes, _Read]] = [
    (rb"DSBB", read_surfer_6),
    (rb"DSRB", read_surfer_7),
    (rb"II\*\0|MM\0\*|II\+\0\x08\0|MM\0\+\0\x08", read_geotiff),
    (rb"CDF[\x01\x02\x05]|\x89HDF\r\n", read_netcdf),
    (rb"\0\0\0\x20\xff\xff\xfc\x1c", read_irap_binary),
]
_TEXT_SIGNATURES: list[tuple[bytes, _Read]] = [
    (rb"\A\W*DSAA\b", read_surfer_ascii),
    (rb"(?i)\A\W*(ncols|nrows|[xy]llc\w+|cellsize)[ \t]+[-+.,\d]", read_esri_ascii),
    (rb"(?i)\A\W*DatasetHeader\s+Begin", read_er_mapper),
    (rb"(?im)^#(POIN(TS?)?|ROWS)[ \t]*\n\s*\"?-?\d+\"?[ \t]*$", read_gxf),
    (rb"(?im)^@[^\n]*,[ \t]*GRID[ \t]*,", read_zmap),
    (rb"(?m)^\W*FSASCI\b", read_cps3),
    (rb"\A\W*?-996\s+\d+(\s+[-+.\deE]+){10}(\s+-?\d+){7}\s", read_irap_text),
    (rb"(?ms)^\s*latitude_parallels\s.*^\s*end_of_head", read_icgem),
]
_FOR_TABLES = (
    "blank_distance",
    "x_column",
    "y_column",
    "error_column",
    "density",
    "keep_outliers",
    "sheet",
    "level_by",
)
#: These choose among their file's layers. Any other format has one.
_LAYERED = (read_geotiff, read_er_mapper, read_netcdf, read_icgem)


def recognise(path: FilePath | Location, head: bytes) -> bool:
    """Whether the file that begins with `head` is in a grid format, as opposed to a plain table."""
    return _reader(Location.of(path), head) is not None or unread_format(head) is not None


def open_grid(path: FilePath | Location, **options: Any) -> xr.Dataset:
    """Open a grid, or a table of stations or nodes, as a lazy dataset on ascending axes.

    The `options` are the fields of a `Request`.
    """
    request = Request(Location.of(path), **options)
    with reading(request.path):
        grid = _read(request)
        if request.project is not None and grid.attrs["format"] != STATIONS:
            grid = project_grid(grid, request)
    for dim in set(request.chunks or {}) - set(grid.dims):
        raise ParameterError(f"There is no dimension {dim!r} to chunk. {suggest(dim, grid.dims)}")
    # Each variable keeps its place on the map even when it is taken out of the dataset.
    for array in grid.data_vars.values():
        array.attrs |= {key: grid.attrs[key] for key in PLACEMENT if key in grid.attrs}
    return grid


def _read(request: Request) -> xr.Dataset:
    head = read_part(request.path, _HEAD)
    read = _reader(request.path, head)
    if read is None:
        if problem := unread_format(head):
            raise InputError(f"{request.path} is {problem}")
        return read_points(request)
    if read not in _LAYERED:
        request.choose_variables([GRAVITY], keep_names=False)
    grid = read(request)
    unused = [*_FOR_TABLES] + ["spacing"] * (request.project is None)
    for name in (name for name in unused if getattr(request, name)):
        raise ParameterError(
            f"{request.path} is already a grid ({grid.attrs['format']}), and "
            f"{option(**{name: getattr(request, name)})} is for tables. Leave it out."
        )
    if request.terrain is not None:
        raise ParameterError(
            f"{request.path} is already a grid ({grid.attrs['format']}), and terrain is corrected "
            "at the stations. Give their table, or leave the terrain out."
        )
    # Our own files hold NaN for blanks, so every number in them is a value.
    binary = read is read_er_mapper or not looks_like_text(head)
    own = request.null_value is None and history.read(grid)
    return grid if own else blank_nulls(grid, request.null_value, binary=binary)


def _reader(path: Location, head: bytes) -> _Read | None:
    for signature, read in _SIGNATURES:
        if re.match(signature, head):
            return read
    if looks_like_text(head):
        text = read_part(path, _TEXT_HEAD)
        text = text.replace(b"\0", b"").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        for signature, read in _TEXT_SIGNATURES:
            if re.search(signature, text):
                return read
    if is_geosoft(head):
        return read_geosoft
    return read_er_mapper if er_mapper_header(path) else None
