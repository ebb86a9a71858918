"""Longitudes and latitudes in degrees, minutes and seconds, in one cell or in several columns."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from stratawave.io.tables._columns import Column, simplify

_PART = r"\d{1,2}(?:[.,]\d+)?"
_DEGREE, _MINUTE = r"(?:[\u00b0\u00ba\u02da*^]|deg|d)", r"(?:['\u2032\u2019\u00b4`]|min|m)"
_SECOND = r"""(?:""?|''|[\u2033\u201d]|[\u2032\u2019\u00b4]{2}|sec|s)"""
#: Spellings that can only be angles, and those that need a letter for the hemisphere to show it.
_MARKED = (
    rf"\d{{1,3}} ?{_DEGREE} ?\d{{1,2}} ?{_MINUTE} ?{_PART}(?: ?{_SECOND})?"
    rf"|\d{{1,3}} ?{_DEGREE} ?{_PART} ?{_MINUTE}"
    rf"|\d{{1,3}}(?:[.,]\d+)? ?[\u00b0\u00ba\u02da](?: ?{_PART}(?= ?[NSEW]))?"
)
_BARE = (
    rf"\d{{1,3}}(?:[ :-]+\d{{1,2}}[ :-]+{_PART}|[:-]{_PART}|[.,]\d+)"
    rf'|(?<![^,;\t\n"NSEW])\d{{1,3}} {_PART}'
)
_HEMISPHERES = {"N": 1.0, "E": 1.0, "S": -1.0, "W": -1.0}
_AXES = {"latitude": "NS", "longitude": "EW"}
#: What `spell_angles` leaves: decimal degrees, and a letter or a degree sign.
SPELT = re.compile(r"(-?\d{1,3}\.\d{10})([NSEW\u00b0])")
_COLONS = re.compile(rf"([-+]?)(\d{{1,3}}):({_PART})(?::({_PART}))?")
#: Three numbers that share a cell, which is to say that a true delimiter stands beside them.
_SPACED = r"( *[-+]?\d{1,3}) +(\d{1,2}) +(\d{1,2}(?:\.\d+)?)"
_SPACED_CELL = re.compile(rf'(?m)(?<![^,;\t\n"]){_SPACED}(?= *[,;\t"])|(?<=[,;\t"]){_SPACED}$')
_AXIS_WORD = r"(?:lat|latitude|lon|long|lng|longitude)"
_STEM = re.compile(rf"(?:d|deg|degrees?)?({_AXIS_WORD})(?:d|deg|degrees?)?")
_MINUTES, _SECONDS = (
    re.compile(rf"{_AXIS_WORD}?(?:{words}){_AXIS_WORD}?\d?")
    for words in ("m|mm|mins?|minutes?", "s|ss|secs?|seconds?")
)
_SAMPLED = 2**16


def spell_angles(text: str) -> str:
    """Rewrite each angle as one word, which no delimiter or quote can cut."""
    head = text[:_SAMPLED]
    # Between commas, a comma cannot be a decimal mark as well.
    commas = ";" not in head and "\t" not in head and head.count(",") > head.count(" ") / 6
    marked, bare = (each.replace("[.,]", r"\.") if commas else each for each in (_MARKED, _BARE))
    if re.search(rf"(?i)(?<![a-z]){_AXIS_WORD}[ _]?(m|min|minutes?)\b", head):
        bare = marked
    angle = re.compile(
        rf"(?<![^\s,;|\"])(?P<open>\")?(?:(?P<before>[NSEW]) ?(?P<a>{marked}|{bare})"
        rf"|(?P<b>{marked}|{bare}) ?(?P<after>[NSEW])|(?P<sign>[-+]?)(?P<c>{marked}))"
        r"(?(open)\")(?![^\s,;|])"
    )
    # Positions come in pairs. A lone "12.5 S" is a number and a flag.
    if any(len(angle.findall(line)) > 1 for line in head.split("\n")):
        text = angle.sub(_as_decimal, text)
    names_both = re.search(r"(?i)\blat", head) and re.search(r"(?i)\blon", head)
    if names_both and _SPACED_CELL.search(head):
        text = _SPACED_CELL.sub(lambda cell: ":".join(filter(None, cell.groups())), text)
    return text


def _as_decimal(angle: re.Match) -> str:
    parts = re.findall(r"\d+(?:[.,]\d+)?", angle["a"] or angle["b"] or angle["c"])
    if (degrees := _joined(parts)) is None:
        return angle[0]
    mark = angle["before"] or angle["after"] or "\u00b0"
    return f"{'-' * (angle['sign'] == '-')}{degrees:.10f}{mark}"


def _joined(parts: Sequence[str]) -> float | None:
    numbers = [float(part.replace(",", ".")) for part in parts]
    if numbers[0] > 360 or max(numbers[1:], default=0) > 60:
        return None
    return sum(number / 60**place for place, number in enumerate(numbers))


def parse_angle(cell: str, column: Column) -> float | None:
    """The degrees in a cell that is not a plain number, or the sign of a hemisphere."""
    if spelt := SPELT.fullmatch(cell):
        return float(spelt[1]) * _HEMISPHERES.get(spelt[2], 1.0)
    if column.key == "hemisphere":
        return _HEMISPHERES.get(cell.upper())
    # Under any other heading, 10:30:15 is a time of day.
    if column.role in _AXES and (parts := _COLONS.fullmatch(cell)):
        degrees = _joined([part for part in parts.groups()[1:] if part])
        return -degrees if degrees and parts[1] == "-" else degrees
    return None


def name_angles(
    columns: list[Column], sample: list[list[str]]
) -> tuple[list[Column], dict[int, list[Column]]]:
    """The columns, with the roles that their angles show; and the further parts of each angle."""
    named, parts = list(columns), {}
    for at, column in enumerate(columns):
        stem = _STEM.fullmatch(simplify(column.name))
        if stem and (own := _parts_after(at, columns, sample)):
            named[at], parts[at] = replace(column, key=stem[1]), own
            for part in own:
                named[part.index] = part
    for at, column in enumerate(named):
        marks = {
            match[2] if (match := SPELT.fullmatch(cell)) else "?" for cell in _cells(sample, at)
        }
        is_vague = column.role in ("x", "y") or (column.role is None and column.name.isdigit())
        for axis, letters in _AXES.items():
            is_taken = axis in {each.role for each in named}
            if marks and marks <= set(letters) and is_vague and not is_taken:
                named[at] = replace(column, key=axis)
        if marks == {"\u00b0"}:
            named[at] = replace(column, unit="degrees")
    return named, parts


def _cells(sample: list[list[str]], at: int) -> list[str]:
    return [row[at] for row in sample if 0 <= at < len(row) and row[at]]


def _parts_after(at: int, columns: list[Column], sample: list[list[str]]) -> list[Column]:
    """The columns of minutes, seconds and hemisphere that go with the degrees in column `at`."""
    parts = []
    for key, heading, column in zip(
        ("minutes", "seconds"), (_MINUTES, _SECONDS), columns[at + 1 :], strict=False
    ):
        if not heading.fullmatch(simplify(column.name)):
            break
        parts.append(replace(column, key=key, unit=None))
    letters = _AXES["latitude" if "lat" in simplify(columns[at].name) else "longitude"]
    for beside in (at + len(parts) + 1, at - 1):
        cells = {cell.upper() for cell in _cells(sample, beside)}
        if cells and cells <= set(letters) and beside < len(columns):
            return [*parts, replace(columns[beside], key="hemisphere")]
    return parts


def join_parts(degrees: np.ndarray, parts: dict[str, np.ndarray]) -> np.ndarray:
    """Decimal degrees. A minus on any part counts for the whole, since degrees may be 0."""
    numbers = np.array([degrees, *(parts[key] for key in ("minutes", "seconds") if key in parts)])
    negative = np.signbit(numbers).any(axis=0) | (parts.get("hemisphere", 1) < 0)
    return np.where(negative, -1, 1) * (60.0 ** -np.arange(len(numbers)) @ np.abs(numbers))
