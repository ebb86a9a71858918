"""The grid formats of seismic interpretation programs: ZMAP+, CPS-3 and Irap classic."""

import re
import struct
from functools import partial

import numpy as np
import xarray as xr

from stratawave.errors import InputError
from stratawave.io import _opened
from stratawave.io._location import Location, Source
from stratawave.io.grids._frame import Frame, crs_beside, crs_in_comments, nodes
from stratawave.io.grids._lazy import check_length, check_shape, read_part, unpack
from stratawave.io.grids._raster import Band
from stratawave.io.grids._request import Request
from stratawave.io.grids._text_rows import header_number, read_header, text_rows

_ZMAP_HEADER = re.compile(
    r"(?<![^\r\n])@[^\r\n]*[\r\n](?P<fields>[^@]*)@[^\r\n]*(\s*[\r\n]\+(?![\d.])[^\r\n]*|\s*![^\r\n]*)*"
)
_CPS_LINE = re.compile(r"\s*(FS[A-Z]{4}|->|!)([^\r\n]*)")
_IRAP_NULL = 9999900.0
#: Three Fortran records, each between two copies of its length: -996, rows, the limits of x and y,
#: their steps; columns, the angle, the point of turning; and seven unused numbers.
_IRAP_HEADER = struct.Struct(">4x2i6f8xi3f8x28x4x")


def read_zmap(request: Request) -> xr.Dataset:
    """Open a ZMAP+ grid, whose columns run from the north."""
    path, text = request.path, read_header(request.path)
    header = _ZMAP_HEADER.search(text)
    lines = [line for line in (header["fields"] if header else "").splitlines() if line.strip()]
    lines = [line for line in lines if not line.lstrip().startswith("!")]
    if header is None or len(lines) < 2:
        raise InputError(f"{path} is truncated within its header. Copy or export it again.")
    # The null is given either as a number or as text.
    null = next((word.strip() for word in lines[0].split(",")[1:3] if word.strip()), "nan")
    rows, columns, *limits = _numbers(path, " ".join(lines[1:]), 6)
    frame = _from_the_north(path, text, check_shape(path, rows, columns), limits)
    blank = header_number(path, null, "null")
    return _by_columns(request, "ZMAP+ grid", frame, header.end(), blank)


def read_cps3(request: Request) -> xr.Dataset:
    """Open a CPS-3 text grid, whose columns run from the north."""
    path, text = request.path, read_header(request.path)
    header, end = {}, 0
    while line := _CPS_LINE.match(text, end):
        header[line[1]], end = line[2], line.end()
    shape = check_shape(path, *_numbers(path, header.get("FSNROW", ""), 2))
    frame = _from_the_north(path, text, shape, _numbers(path, header.get("FSLIMI", ""), 4))
    null = _numbers(path, re.sub(r'"[^"]*"|\b[A-Za-z]\w*', "0", header.get("FSASCI", "")), 5)[4]
    return _by_columns(request, "CPS-3 grid", frame, end, null)


def read_irap_text(request: Request) -> xr.Dataset:
    """Open an Irap classic text grid, whose rows run from the south."""
    path = request.path
    header = re.match(r"(\s*\S+){19}", read_header(path))
    words = _numbers(path, header[0] if header else "", 19)
    _, rows, x_step, y_step, west, _, south, _, columns, *turn = words[:12]
    shape = check_shape(path, rows, columns)
    assert header is not None
    band = Band(text_rows(path, header.end(), shape), float, null=_IRAP_NULL, by_rows=True)
    frame = _turned(path, nodes(west, x_step, shape[1]), nodes(south, y_step, shape[0]), turn)
    return band.dataset(request, "Irap classic grid", frame)


def read_irap_binary(request: Request) -> xr.Dataset:
    """Open an Irap classic binary grid."""
    path = request.path
    _, rows, west, _, south, _, x_step, y_step, columns, *turn = unpack(path, _IRAP_HEADER)
    shape = check_shape(path, rows, columns)
    read = partial(_read_records, path, _index_records(path, rows * columns), columns)
    frame = _turned(path, nodes(west, x_step, shape[1]), nodes(south, y_step, shape[0]), turn)
    band = Band(read, np.float32, null=_IRAP_NULL, by_rows=True)
    return band.dataset(request, "Irap binary grid", frame)


def _numbers(path: Location, text: str, count: int) -> list[float]:
    words = re.findall(r"[^\s,]+", text)
    if len(words) < count:
        raise InputError(f"{path} lacks part of its header. Copy or export it again.")
    return [header_number(path, word, "size, range or null") for word in words[:count]]


def _from_the_north(
    path: Location, text: str, shape: tuple[int, int], limits: list[float]
) -> Frame:
    west, east, south, north = limits
    x, y = np.linspace(west, east, shape[1]), np.linspace(north, south, shape[0])
    return Frame(x, y, crs=crs_beside(path) or crs_in_comments(text))


def _by_columns(request: Request, name: str, frame: Frame, start: int, null: float) -> xr.Dataset:
    columns = text_rows(request.path, start, (frame.x.size, frame.y.size))
    return Band(columns, float, null, transposed=True, by_rows=True).dataset(request, name, frame)


def _turned(path: Location, x: np.ndarray, y: np.ndarray, turn: list[float]) -> Frame:
    """A negative step in y, which Irap uses for a left-handed survey, gives a descending axis."""
    return Frame(x, y, crs=crs_beside(path), rotation=turn[0], origin=(turn[1], turn[2]))


def _index_records(path: Location, count: int) -> np.ndarray:
    """The number of values before each record, and in all. Writers choose the records' lengths."""
    before, size = [0], Source.at(path).size
    with _opened.stream(path) as file:
        while before[-1] < count:
            start = file.seek(_IRAP_HEADER.size + 4 * before[-1] + 8 * (len(before) - 1))
            length = int.from_bytes(file.read(4), "big")
            check_length(path, start + length + 8, size)
            if not length or length % 4:
                raise InputError(f"{path} is damaged at byte {start:,}. Copy or export it again.")
            before.append(before[-1] + length // 4)
    return np.array(before)


def _read_records(
    path: Location, before: np.ndarray, width: int, rows: slice, columns: slice
) -> np.ndarray:
    wanted = np.arange(rows.start * width, rows.stop * width)
    words = wanted + 2 * np.searchsorted(before, wanted, side="right") - 1
    part = read_part(path, 4 * (words[-1] - words[0] + 1), _IRAP_HEADER.size + 4 * words[0])
    stored = np.frombuffer(part, ">f4")
    return stored[words - words[0]].reshape(-1, width)[:, columns]
