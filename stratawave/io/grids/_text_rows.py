"""Lazy reading of the numbers in a text grid, however they are spread over lines.

GDAL reads these formats too, but takes a mistyped or missing value for zero, and scans from the top
of the file for every window. Counting the values once finds both faults and lets a window seek.
"""

import math
import re
from functools import partial

import numpy as np

from stratawave.errors import InputError
from stratawave.io import _opened
from stratawave.io._location import Location
from stratawave.io.grids._lazy import Reader, read_part
from stratawave.io.tables import parse, quote

_SEGMENT = 2**18
_BLANKS = bytes(range(33))


def header_number(path: Location, text: str, what: str) -> float:
    """A number in the header of a text grid, where a comma can only be a decimal mark."""
    value = parse(text, {".": True, ",": True})
    if value is None:
        raise InputError(f"{path}: its {what} is {quote(text)}, not a number. Mend the header.")
    return value


def read_header(path: Location, size: int = 2**16) -> str:
    """The start of a text grid, one character to a byte and with any UTF-8 mark blanked."""
    head = read_part(path, size)
    if head.count(0) > len(head) // 3:
        raise InputError(f"{path} is a text grid in UTF-16. Save it as UTF-8 or ANSI.")
    return head.replace(b"\xef\xbb\xbf", b"   ").decode("latin-1")


def text_rows(path: Location, start: int, shape: tuple[int, int]) -> Reader:
    """A reader of the `shape` values that follow byte `start`."""
    counts = []
    # A comma is a decimal mark or a separator, whichever gives the right count.
    for table in (_translation(comma=b"."), _translation(comma=b" ")):
        offsets, before = _index(path, start, table)
        if before[-1] == math.prod(shape):
            return partial(_read, path, table, offsets, before, shape[1])
        counts.append(int(before[-1]))
    problem = "is truncated" if counts[0] < math.prod(shape) else "does not match its header"
    raise InputError(
        f"{path} {problem}: {shape[0]} x {shape[1]} nodes need {math.prod(shape):,} values, but "
        f"there are {counts[0]:,}. Copy or export it again."
    )


def _translation(comma: bytes) -> bytes:
    return bytes.maketrans(_BLANKS + b";,", b" " * (len(_BLANKS) + 1) + comma)


def _index(path: Location, start: int, table: bytes) -> tuple[np.ndarray, np.ndarray]:
    """The byte offsets of segments that begin between values, and the values before each."""
    offsets, before = [start], [0]
    with _opened.stream(path) as file:
        file.seek(start)
        while segment := file.read(_SEGMENT).translate(table):
            if len(segment) == _SEGMENT:
                segment = segment[: segment.rfind(b" ") + 1 or None]
            filled = np.frombuffer(segment, np.uint8) != ord(" ")
            starts = filled[0] + np.count_nonzero(filled[1:] > filled[:-1])
            before.append(before[-1] + int(starts))
            offsets.append(file.seek(offsets[-1] + len(segment)))
    return np.array(offsets), np.array(before)


def _read(
    path: Location,
    table: bytes,
    offsets: np.ndarray,
    before: np.ndarray,
    width: int,
    rows: slice,
    columns: slice,
) -> np.ndarray:
    first = np.searchsorted(before, rows.start * width, side="right") - 1
    last = np.searchsorted(before, rows.stop * width)
    with _opened.stream(path) as file:
        file.seek(offsets[first])
        parts = [
            _parse(path, file.read(length).translate(table).decode("latin-1"))
            for length in np.diff(offsets[first : last + 1])
        ]
    skip = rows.start * width - before[first]
    values = np.concatenate(parts)[skip : skip + (rows.stop - rows.start) * width]
    return values.reshape(-1, width)[:, columns]


def _parse(path: Location, text: str) -> np.ndarray:
    if text.isascii() and not text.isspace():
        try:
            return np.loadtxt([text], comments=None, ndmin=1)
        except ValueError:
            pass
    values = []
    for word in re.findall("[^ ]+", text):
        if (value := parse(word, {".": True})) is None:
            raise InputError(
                f"{path} has {quote(word)} among its values. Mend it, or export the grid again."
            )
        values.append(value)
    return np.array(values, float)
