"""Golden Software Surfer grids: ASCII, version 6 and version 7. Rows run from the south."""

import json
import re
import struct
from typing import Any

import numpy as np
import xarray as xr

from stratawave.errors import InputError, OutputError, option
from stratawave.io._location import Location
from stratawave.io.grids._export import Layers
from stratawave.io.grids._frame import Frame, crs_beside, nodes
from stratawave.io.grids._lazy import check_shape, read_part, unpack
from stratawave.io.grids._raster import Band, binary_rows
from stratawave.io.grids._request import Request
from stratawave.io.grids._station_error import StationError
from stratawave.io.grids._text_rows import header_number, read_header, text_rows
from stratawave.io.tables import stream_blocks
from stratawave.model import GRAVITY

_BLANK = 1.70141e38
#: A last section of our own, for the error of a grid made from stations. Readers skip unknown ones.
_ERROR_TAG = b"SWER"
_HEADER_6 = struct.Struct("<4s2h6d")
_SECTION = struct.Struct("<4sI")
#: Rows, columns, south-west x and y, x and y steps, least and greatest value, rotation, blank.
_GRID_7 = struct.Struct("<2i8d")


def read_surfer_ascii(request: Request) -> xr.Dataset:
    """Open a `DSAA` grid."""
    path = request.path
    text = read_header(path)
    header = re.match(r"\W*DSAA\W*?" + r"\s+(\S+)" * 8, text)
    if header is None:
        raise InputError(f"{path} is truncated within its header. Copy or export it again.")
    columns, rows, *limits = (
        header_number(path, word.rstrip(","), "size or range") for word in header.groups()[:6]
    )
    shape = check_shape(path, rows, columns)
    band = Band(text_rows(path, header.end(), shape), float, by_rows=True)
    return band.dataset(request, "Surfer ASCII grid", _frame_between(path, shape, *limits))


def read_surfer_6(request: Request) -> xr.Dataset:
    """Open a `DSBB` grid."""
    path = request.path
    _, columns, rows, *limits = unpack(path, _HEADER_6)
    shape = check_shape(path, rows, columns)
    band = Band(binary_rows(path, _HEADER_6.size, "<f4", shape), np.float32)
    return band.dataset(request, "Surfer 6 grid", _frame_between(path, shape, *limits[:4]))


def read_surfer_7(request: Request) -> xr.Dataset:
    """Open a `DSRB` grid."""
    path = request.path
    grid, start = None, 0
    for _ in range(100):
        tag, length = unpack(path, _SECTION, start)
        start += _SECTION.size
        if tag == b"GRID":
            grid = unpack(path, _GRID_7, start)
        elif tag == b"DATA" and grid:
            break
        start += length
    else:
        raise InputError(f"{path} has no grid among its sections. Export it again.")
    # Surfer stores a rotation but does not use it.
    rows, columns, west, south, x_step, y_step, *_, blank = grid
    shape = check_shape(path, rows, columns)
    frame = Frame(nodes(west, x_step, columns), nodes(south, y_step, rows), crs=crs_beside(path))
    band = Band(binary_rows(path, start, "<f8", shape), float, null=blank)
    dataset = band.dataset(request, "Surfer 7 grid", frame)
    dataset[GRAVITY].attrs |= _read_error(path, start + rows * columns * 8)
    return dataset


def _read_error(path: Location, start: int) -> dict[str, Any]:
    section = read_part(path, 2**12, start)
    own = section.startswith(_ERROR_TAG) and StationError.of(json.loads(section[_SECTION.size :]))
    return own.attributes() if own else {}


def _frame_between(path: Location, shape: tuple[int, int], *limits: float) -> Frame:
    west, east, south, north = limits
    rows, columns = shape
    x = nodes(west, (east - west) / max(columns - 1, 1), columns)
    y = nodes(south, (north - south) / max(rows - 1, 1), rows)
    return Frame(x, y, crs=crs_beside(path))


def write_surfer(data: xr.Dataset, path: str) -> None:
    """Write one variable as a Surfer 7 grid, which has no place for a CRS."""
    layers = Layers.of(data, "A Surfer grid")
    if len(layers.arrays) > 1:
        raise OutputError(
            f"A Surfer grid holds one layer, but there are {len(layers.arrays)} "
            f"({', '.join(layers.arrays)}). Pick one with {option(variable='NAME')}, or write "
            "GeoTIFF (.tif) or netCDF (.nc)."
        )
    if rotation := data.attrs.get("rotation"):
        raise OutputError(
            f"The grid is turned by {rotation:g} degrees, which Surfer would ignore. "
            "Write GeoTIFF (.tif), which keeps the rotation."
        )
    rows, columns = layers.shape
    length = rows * columns * 8
    if length >= 2**31:
        raise OutputError(
            f"A Surfer grid holds under 2 GiB, but {rows} x {columns} nodes need "
            f"{length / 2**30:.1f}. Write GeoTIFF (.tif) or netCDF (.nc), or select less."
        )
    start = 3 * _SECTION.size + 4 + _GRID_7.size
    extremes: list[float] = []
    with open(path, "wb") as file:

        def write(_: int, window: tuple[slice, ...], block: np.ndarray) -> None:
            finite = np.isfinite(block)
            if finite.any():
                extremes.extend((block[finite].min(), block[finite].max()))
            stored = np.where(finite, block.astype("<f8"), _BLANK).astype("<f8", order="C")
            for row, values in enumerate(stored, window[0].start):
                file.seek(start + (row * columns + window[1].start) * 8)
                file.write(values)

        stream_blocks(list(layers.arrays.values()), write)
        limits = min(extremes, default=0), max(extremes, default=0)
        file.seek(0)
        file.write(_SECTION.pack(b"DSRB", 4) + struct.pack("<i", 1))
        file.write(_SECTION.pack(b"GRID", _GRID_7.size))
        file.write(_GRID_7.pack(rows, columns, *layers.first, *layers.steps, *limits, 0, _BLANK))
        file.write(_SECTION.pack(b"DATA", length))
        if error := StationError.of(*layers.labels.values()):
            text = json.dumps(error.attributes()).encode()
            file.seek(start + length)
            file.write(_SECTION.pack(_ERROR_TAG, len(text)) + text)
