"""Numbers as people write them: decimal commas, thousands separators and stand-ins for null."""

import math
import re
from collections.abc import Iterable

import numpy as np

from stratawave.io.tables._angles import SPELT

#: What "." and "," mean in a number like 1.234, which could go either way: True for a decimal
#: mark, False for a thousands separator. A mark that is left out is unsettled.
Marks = dict[str, bool]

_NULL = re.compile(
    r"|\*+|[-\u2013\u2014]+|[.?]|[-+]?(nan|inf(inity)?)|n/?a|n\.[ad]\.|null|none|nil|undef(ined)?"
    r"|missing|no ?data|#n/?[av]|#[a-z/0]+[!?]|-?1\.#[a-z]+0*|\\n|<na>",
    re.IGNORECASE,
)
_PLAIN = re.compile(r"[-+]?([0-9]+([.,][0-9]*)?|[.,][0-9]+)([eEdD][-+]?[0-9]+)?")
_GROUPED = re.compile(
    r"[-+]?[1-9][0-9]{0,2}(?P<separator>[.,' \u2019])([0-9]{2,3}(?P=separator))*[0-9]{3}"
    r"((?!(?P=separator))[.,][0-9]*)?"
)
_EITHER = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_TO_PYTHON = str.maketrans(",dD", ".ee")

#: No measurement is this large; 1e30, -1e32 and 1.70141e38 all mean "no value".
HUGE = 1e29
_NINES = [10.0**digits - 1 for digits in range(3, 10)]
_SENTINELS = sorted(
    {sign * (nines + part) for nines in _NINES for part in (0, 0.25, 0.9, 0.99) for sign in (1, -1)}
    | {-32767.0, -32768.0, 9999900.0}
)


def is_null(cell: str) -> bool:
    """Whether a cell is empty, or says so in one of the usual ways."""
    return bool(_NULL.fullmatch(cell))


def is_number(cell: str) -> bool:
    """Whether a cell is a number under some convention."""
    return bool(_PLAIN.fullmatch(cell) or _GROUPED.fullmatch(cell) or SPELT.fullmatch(cell))


def parse(cell: str, marks: Marks) -> float | None:
    """The value of a cell: NaN for a null, None for text and for a number left in doubt."""
    if either := _EITHER.fullmatch(cell):
        if either[1] not in marks:
            return None
        return float(cell.replace(either[1], "." if marks[either[1]] else ""))
    if _PLAIN.fullmatch(cell):
        return float(cell.translate(_TO_PYTHON))
    if grouped := _GROUPED.fullmatch(cell):
        return float(cell.replace(grouped["separator"], "").translate(_TO_PYTHON))
    return math.nan if is_null(cell) else None


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that these cells prove to be in use."""
    found = set()
    for cell in cells:
        if _EITHER.fullmatch(cell):
            continue
        if _PLAIN.fullmatch(cell):
            found |= set(cell) & set(".,")
        elif grouped := _GROUPED.fullmatch(cell):
            separator = grouped["separator"]
            found |= set(".,") - {separator} if separator in ".," else set(cell) & set(".,")
    return found


def settle_marks(column: set[str], table: set[str], delimiter: str | None) -> Marks:
    """How to read 1.234 and 1,234, from the decimal marks proved in its column and its table."""
    if column:
        # Among 1,5 and 2,25, a 1.234 is as likely a slip of the hand as a thousand.
        return dict.fromkeys(column, True)
    if len(table) == 1:
        return {mark: mark in table for mark in ".,"}
    # Spreadsheets turn to semicolons where the comma is taken by the decimals.
    return {",": True} if delimiter == ";" else {".": True}


def find_sentinels(values: np.ndarray, *, measured: bool) -> dict[float, bool]:
    """The customary nulls, such as -9999, that stand out among these values: True where surely so.

    A `measured` column is one of readings rather than positions; there -999.25 is always null.
    """
    suspect = np.isin(values, _SENTINELS)
    if not suspect.any():
        return {}
    rest, repeats = np.unique(values[~suspect & np.isfinite(values)], return_counts=True)
    found = {}
    for value, count in zip(*np.unique(values[suspect], return_counts=True), strict=True):
        if measured and (value == -999.25 or not rest.size):
            found[float(value)] = bool(value < 0 or value > 9999)
        if value in found or not rest.size:
            continue
        gap, spread = max(rest[0] - value, value - rest[-1]), np.ptp(rest)
        if not measured:
            if gap > max(spread, abs(value) / 2):
                found[float(value)] = True
            continue
        apart = gap > 0.1 * max(spread, abs(value))
        frequent = count > 3 * repeats.max() + 2
        # Positive runs of nines are also honest velocities and times, so they need more proof.
        sure = (apart or frequent) if value < 0 else apart and (frequent or gap > 2 * spread)
        if sure or apart:
            found[float(value)] = bool(sure)
    return found


def restarts(values: np.ndarray) -> np.ndarray:
    """Where values start again, as the times of one velocity function after another do.

    Values that are merely out of order give none: there, some stand alone between two falls.
    """
    steps = np.diff(values)
    falls = np.flatnonzero(steps * (np.sign(np.sign(steps).sum()) or 1) < 0) + 1
    return falls if np.diff(np.r_[0, falls, len(values)]).min() > 1 else falls[:0]
