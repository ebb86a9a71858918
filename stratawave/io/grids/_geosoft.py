"""Geosoft (Oasis montaj) binary grids, version 2.

harmonica reads these whole; reading them here keeps them lazy. The tests compare the two.
"""

import html
import math
import re
import struct
import zlib
from functools import partial

import numpy as np
import xarray as xr

from stratawave.errors import InputError, option
from stratawave.io import _opened
from stratawave.io._location import Location
from stratawave.io.grids._beside import companion
from stratawave.io.grids._frame import Frame, OptionalCrs, crs_beside, find_crs, nodes
from stratawave.io.grids._lazy import Reader, check_length, check_shape, read_part, unpack
from stratawave.io.grids._raster import Band, binary_rows
from stratawave.io.grids._request import Request
from stratawave.io.tables import standard_unit

#: Element size, sign flag, elements, vectors, ordering; two steps, origin, rotation, base, factor.
_HEADER = struct.Struct("<5i7d")
_START = 512
#: At the start of compressed values: the number of blocks, and the rows in each.
_BLOCKS = struct.Struct("<8x2i")
_COMPRESSED = 1024
_BLOCK_HEADER = 16
#: The type and the blank for each element size and sign flag.
_TYPES = {
    (1, 0): ("u1", 255),
    (1, 1): ("i1", -127),
    (2, 0): ("<u2", 65535),
    (2, 1): ("<i2", -32767),
    (4, 0): ("<u4", 4294967295),
    (4, 1): ("<i4", -2147483647),
    (4, 2): ("<f4", None),
    (8, 1): ("<f8", None),
    (8, 2): ("<f8", None),
}


def is_geosoft(head: bytes) -> bool:
    """The format has no signature, so every field of its header must make sense."""
    if len(head) < _HEADER.size:
        return False
    size, sign, elements, vectors, ordering, *reals = _HEADER.unpack_from(head)
    return (
        size - _COMPRESSED * (size > _COMPRESSED) in (1, 2, 4, 8)
        and 0 <= sign <= 3
        and min(elements, vectors) > 0
        and 1 <= abs(ordering) <= 4
        and all(1e-12 < abs(real) < 1e30 for real in (reals[0], reals[1], reals[6]))
        and all(map(math.isfinite, reals))
        and abs(reals[4]) <= 360
    )


def read_geosoft(request: Request) -> xr.Dataset:
    """Open a Geosoft grid, with the CRS from the `.xml` file beside it."""
    path = request.path
    size, sign, elements, vectors, ordering, *reals = unpack(path, _HEADER)
    element_step, vector_step, west, south, rotation, base, factor = reals
    shape = check_shape(path, vectors, elements)
    if (size % _COMPRESSED, sign) not in _TYPES or abs(ordering) != 1:
        found = "colours" if sign == 3 else f"type {size}/{sign} in order {ordering}"
        raise InputError(
            f"{path} is a Geosoft grid of {found}, which cannot be read. Export its values as a "
            "float grid, or as GXF."
        )
    stored, null = _TYPES[size % _COMPRESSED, sign]
    packed = size > _COMPRESSED
    read = _packed_rows(path, stored, shape) if packed else binary_rows(path, _START, stored, shape)
    band = Band(read, stored, null, 1 / factor, base, transposed=ordering < 0, by_rows=packed)
    x_axis, y_axis = [(element_step, elements), (vector_step, vectors)][::ordering]
    unit, crs, notes = _georeference(path)
    x, y = nodes(west, *x_axis), nodes(south, *y_axis)
    frame = Frame(x, y, unit, crs or crs_beside(path), rotation, (west, south), notes)
    return band.dataset(request, "Geosoft grid", frame)


def _packed_rows(path: Location, stored: str, shape: tuple[int, int]) -> Reader:
    blocks, rows_per_block = unpack(path, _BLOCKS, _START)
    if rows_per_block < 1 or blocks != math.ceil(shape[0] / rows_per_block):
        raise InputError(
            f"{path} has {blocks} compressed blocks of {rows_per_block} rows for {shape[0]} "
            "rows. It is damaged: export it again."
        )
    table = _START + _BLOCKS.size
    check_length(path, table + 12 * blocks)
    starts = np.frombuffer(read_part(path, 8 * blocks, table), "<i8")
    lengths = np.frombuffer(read_part(path, 4 * blocks, table + starts.nbytes), "<u4")
    check_length(path, int(starts.max()) + int(lengths[starts.argmax()]))
    # Deflate packs at most 1032 to 1.
    least = math.prod(shape) * np.dtype(stored).itemsize // 1032
    check_length(path, max(least, int(lengths.max())))
    return partial(_read_packed, path, stored, shape[1], rows_per_block, starts, lengths)


def _read_packed(
    path: Location,
    stored: str,
    width: int,
    rows_per_block: int,
    starts: np.ndarray,
    lengths: np.ndarray,
    rows: slice,
    columns: slice,
) -> np.ndarray:
    first = rows.start // rows_per_block
    most = rows_per_block * width * np.dtype(stored).itemsize
    parts = []
    with _opened.stream(path) as file:
        for block in range(first, math.ceil(rows.stop / rows_per_block)):
            file.seek(starts[block])
            inflater = zlib.decompressobj()
            parts.append(inflater.decompress(file.read(lengths[block])[_BLOCK_HEADER:], most + 1))
            if not inflater.eof or (len(parts[-1]) != most and block < len(starts) - 1):
                raise ValueError(f"compressed block {block} has the wrong length")
    skip, count = rows.start - first * rows_per_block, rows.stop - rows.start
    values = np.frombuffer(b"".join(parts), stored)[skip * width : (skip + count) * width]
    return values.reshape(count, width)[:, columns]


def _georeference(path: Location) -> tuple[str | None, OptionalCrs, list[str]]:
    """The unit and the CRS in the metadata, and a note if it names a CRS that we cannot place."""
    if (found := companion(path, ".xml")) is None:
        return None, None, []
    text = read_part(found, 2**23).decode(errors="replace")
    # Elsewhere the file also describes the grids that this one was made from.
    section = text.partition("<georeference")[2].partition("</georeference>")[0]

    def attribute(element: str, name: str) -> str:
        match = re.search(rf'<(?:\w+:)?{element}\b[^<>]*?\s{name}="([^"]*)"', section)
        return html.unescape(match[1]) if match else ""

    unit = standard_unit(attribute("units", "name"))
    code, name = attribute("projection", "wellknown_epsg"), attribute("projection", "name")
    own = re.search(r"<gco:CharacterString>((?:PROJCS|GEOGCS)\[[^<]*)", text)
    crs = find_crs(code) if code else find_crs(html.unescape(own[1])) if own else None
    if crs is None and name:
        return unit, None, [f"Its CRS was not recognised: pass {option(crs='EPSG:CODE')}."]
    return unit, crs, []
