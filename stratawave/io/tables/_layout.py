"""The shape of a table, worked out from its first lines: delimiter, headings and first row."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from stratawave.errors import InputError
from stratawave.io.tables._columns import Column, standard_unit
from stratawave.io.tables._numbers import is_null, is_number
from stratawave.io.tables._text import quote

#: Comments, segment marks (GMT's `>`, Geosoft's `Line 10`), rules and a spreadsheet's totals.
NOT_A_ROW = re.compile(
    r"""[\s,;|"]*$|\s*"?(\#(?!N/A|[A-Z/0]+[!?])|[!%/>]"""
    r"""|[-=_]{3}[-=_+|\s,;]*$|(line|tie)\ +[\w.:]+\s*$"""
    r"""|(grand\ )?(totals?|sum|mean|average)\b:?"?\s*([,;|\t]|[-+.\d]))""",
    re.IGNORECASE | re.VERBOSE,
)
_COMMENT_MARK = re.compile(r'^\s*"?[#!%/]+ *')
_TRAILING_COMMENT = re.compile(r"\s(#(?!N/A|[A-Z/0]+[!?])|!|//).*")
#: An accountant's negative numbers, (1.5) and 1.5-, which spreadsheets offer as a format.
_NEGATIVE = re.compile(r"\(([0-9][0-9.,]*)\)|([0-9][0-9.,]*)-")
_NUMERAL = re.compile(r"(?<![\w^/-])-?\d")
_WORD = re.compile(r'"([^"]*)"|(\S+)')
#: Headings given one to a line: by EarthVision (`# Field: 1 x`) and OpendTect (`# 1: X`).
_NUMBERED = re.compile(r'\s*#\s*(?:Field:\s*(\d{1,4})|(\d{1,4}):)\s+"?([^"]+)', re.IGNORECASE)
#: A heading of several words, where single spaces also part the headings.
_PHRASE = re.compile(
    r"(?:(?:measured|true|vertical|two|one|way|travel|(?:two|one)-way) )*[^\s(\[]+"
    r"(?: (?:ss|r?kb|msl|name|m|ft|ms|s|sec|deg)\b(?![/-]))*(?:\s*[(\[][^)\]]*[)\]])?",
    re.IGNORECASE,
)
#: How many lines above the first row the headings may stand.
_HEADING_REACH = 100
_PAIRS = (("x", "y"), ("longitude", "latitude"), ("inline", "crossline"), ("time", "velocity"))


@dataclass(frozen=True)
class Layout:
    """How to cut up a table. A `delimiter` of None stands for any run of spaces and tabs."""

    delimiter: str | None
    columns: list[Column]
    #: The cells of the first rows of data, and the places of those that mostly hold numbers.
    sample: list[list[str]]
    numeric: list[int]
    #: How many lines come before the data.
    skipped: int


def split(line: str, delimiter: str | None) -> list[str]:
    """The cells of a line, without quotes and padding."""
    if '"' not in line:
        cells = _TRAILING_COMMENT.sub("", line).split(delimiter)
    elif delimiter is None:
        cells = [quoted or bare for quoted, bare in _WORD.findall(line)]
    else:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    cells = [cell.strip().strip("'") for cell in cells]
    return [_signed(cell) if cell.endswith((")", "-")) else cell for cell in cells]


def _signed(cell: str) -> str:
    negative = _NEGATIVE.fullmatch(cell)
    return f"-{negative[1] or negative[2]}" if negative else cell


def find_layout(lines: Sequence[str], name: str, delimiters: str) -> Layout:
    """Work out the layout from the first `lines` of the file called `name`."""
    candidates = {at: line for at, line in enumerate(lines) if not NOT_A_ROW.match(line)}
    delimiter = _find_delimiter(list(candidates.values())[-200:], delimiters)
    rows = {at: split(line, delimiter) for at, line in candidates.items()}
    counted = [row for row in rows.values() if any(map(is_number, row))]
    if not counted:
        raise InputError(
            f"{name} has no rows of numbers. A table needs one row to a line, with its cells "
            "separated by commas, semicolons, tabs or spaces."
        )
    # Titles may hold numbers too, so the later rows decide.
    typical = counted[len(counted) // 2 :]
    width = Counter(map(len, typical)).most_common(1)[0][0]
    numeric = [at for at in range(width) if _holds_numbers(typical, counted, at, width)]
    start = _below_headings(rows, width) if len(numeric) == 1 < width else 0
    data = (at for at, row in rows.items() if at >= start and _is_data(row, numeric, width))
    first = next(data, len(lines))
    sample = [row for at, row in rows.items() if at >= first and any(map(is_number, row))]
    if not sample or not numeric:
        raise InputError(f"{name} has no columns of numbers, only numbers here and there in text.")
    columns, end = _find_headings(lines[:first], delimiter, sample, width, name)
    if end is not None and any(column.role for column in columns):
        # Below the headings, a line with a number is a faulty row and not one more title.
        first = next(at for at in rows if at > end and (at == first or _NUMERAL.search(lines[at])))
    return Layout(delimiter, columns, sample, numeric, first)


def _find_delimiter(lines: list[str], delimiters: str) -> str | None:
    """The delimiter that lays bare the most numbers."""

    def numbers(delimiter: str | None) -> int:
        rows = (split(line, delimiter) for line in lines)
        return sum(sum(map(is_number, row)) for row in rows if len(row) > 1)

    scores = {delimiter: numbers(delimiter) for delimiter in delimiters}
    best = max(scores, key=scores.__getitem__, default=None)
    if best is None or not scores[best]:
        return None
    if scores[best] > numbers(None):
        return best
    # Spaces do as well. They are the true delimiter if the other leaves numbers side by side in
    # a cell, as in "1,5 2,5", or if tabs only line the columns up.
    counted = [line for line in lines if sum(map(is_number, line.split())) > 1]
    rows = [split(line, best) for line in counted]
    crowded = sum(any(_holds_two_numbers(cell, best) for cell in row) for row in rows)
    widths, word_counts = set(map(len, rows)), {len(line.split()) for line in counted}
    lined_up = best == "\t" and len(word_counts) == 1 < len(widths)
    return None if lined_up or 2 * crowded > len(rows) else best


def _holds_two_numbers(cell: str, delimiter: str) -> bool:
    if delimiter != "," and is_number(cell):
        return False
    return any(is_number(left) and is_number(right) for left, right in pairwise(cell.split()))


def _holds_numbers(typical: list[list[str]], rows: list[list[str]], at: int, width: int) -> bool:
    for group in (typical, rows):
        cells = [row[at] for row in group if len(row) == width and not is_null(row[at])]
        if cells:
            return 2 * sum(map(is_number, cells)) >= len(cells)
    # Nothing but `*` so far: the blank margin of a grid.
    return any(row[at] for row in rows if len(row) == width)


def _below_headings(rows: dict[int, list[str]], width: int) -> int:
    """Where rows are names with one number, a title such as "Well 12" looks like one of them."""
    headed = (
        at + 1
        for at, row in rows.items()
        if len(row) == width
        and not any(is_number(cell) or is_null(cell) for cell in row)
        and _roles(row) - {"label"}
    )
    return next(headed, 0)


def _is_data(row: list[str], numeric: list[int], width: int) -> bool:
    numbers = sum(is_number(row[at]) for at in numeric if at < len(row))
    # "Ricker 30 Hz" is a title, even above a single column.
    mostly = 2 * numbers > len(numeric) and (len(numeric) > 1 or len(row) == width)
    # A mistyped first row must be reported, not passed over as a title.
    wordless = all(is_null(cell) or re.match(r"[-+.]*\d|.[\d.,]+$", cell) for cell in row)
    return mostly or (wordless and any(map(is_number, row)))


def _find_headings(
    lines: Sequence[str], delimiter: str | None, sample: list[list[str]], width: int, name: str
) -> tuple[list[Column], int | None]:
    """The columns, and the line that names them if there is one."""
    if len(listed := _listed_headings(lines)) == width:
        return _columns(listed), None
    filled = [at for at in range(width) if any(at < len(row) and row[at] for row in sample)]
    best, best_line, best_score = _columns([""] * width), None, -1
    misfit = None
    for at, line in list(enumerate(lines))[-_HEADING_REACH:]:
        comment = bool(NOT_A_ROW.match(line))
        for headings in _readings(line, delimiter):
            roles = _roles(headings)
            placed = _place(headings, filled, width, delimiter)
            is_opendtect = re.match(r'#?\s*"(Inline|X)"', line) and not is_number(sample[0][0])
            if placed is None and is_opendtect:
                # OpendTect gives its first column, the horizon's name, no heading.
                placed = _place(["name", *headings], filled, width, delimiter)
            if placed is None:
                if not comment and any(set(pair) <= roles for pair in _PAIRS):
                    misfit = misfit or (at, len(headings))
                continue
            # A comment counts only if it reads like headings; so does a line above other ones.
            score = len(roles)
            are_units = 2 * sum(bool(standard_unit(cell)) for cell in headings) >= len(headings)
            if score >= max(best_score + are_units, min(2, width) if comment else 0):
                below = _further_headings(lines[at + 1 :], delimiter, filled, width)
                best, best_line, best_score = _columns(placed, below), at, score
    if misfit and best_score < 2:
        at, count = misfit
        raise InputError(
            f"{name}, line {at + 1}: {quote(lines[at])} names {count} columns, but the rows have "
            f"{width}. Give each column one heading, and put quotes around any cell that holds "
            "the delimiter. If the line is a title, begin it with #."
        )
    return best, best_line


def _readings(line: str, delimiter: str | None) -> Iterator[list[str]]:
    """The ways in which a line may be a row of headings."""
    bare = _COMMENT_MARK.sub("", line).replace("#", "")
    readings = [split(bare, delimiter)]
    if delimiter in (None, "\t") or delimiter not in bare:
        readings += [
            re.findall(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?", bare),
            re.split(r"\s{2,}|\s*[\t,;]\s*", bare.strip()),
            _PHRASE.findall(bare),
        ]
    for headings in readings:
        if any(map(str.isalpha, "".join(headings))) and not any(map(is_number, headings)):
            yield headings


def _place(
    headings: list[str], filled: list[int], width: int, delimiter: str | None
) -> list[str] | None:
    """Give each column its heading, or None if the line does not fit the rows."""
    given = [heading for heading in headings if heading]
    if len(given) == len(filled):
        named = dict(zip(filled, given, strict=True))
        return [named.get(at, "") for at in range(width)]
    fits = len(headings) == width or (len(headings) > width and not any(headings[width:]))
    # Empty columns may have headings, and a row index may lack one.
    return headings[:width] if delimiter and fits and 2 * len(given) > len(filled) else None


def _further_headings(
    lines: Sequence[str], delimiter: str | None, filled: list[int], width: int
) -> list[list[str]]:
    """The lines right below the headings that have a cell for each column."""
    found = []
    for line in lines[:3]:
        fitting = (_place(cells, filled, width, delimiter) for cells in _readings(line, delimiter))
        own = split(_COMMENT_MARK.sub("", line), delimiter)
        cells = own if len(own) == width else next(filter(None, fitting), [])
        # Of comments, only a row of units counts.
        if cells and (not NOT_A_ROW.match(line) or any(map(standard_unit, cells))):
            found.append(cells)
    return found


def _listed_headings(lines: Sequence[str]) -> list[str]:
    """Headings given one to a line, in Petrel's `BEGIN HEADER` block or in numbered comments."""
    stripped = [line.strip() for line in lines]
    if "BEGIN HEADER" in stripped and "END HEADER" in stripped:
        block = stripped[stripped.index("BEGIN HEADER") + 1 : stripped.index("END HEADER")]
        return [line.split(",")[-1] for line in block]
    return [
        match[3].strip().removesuffix(" unknown") for match in map(_NUMBERED.match, lines) if match
    ]


def _columns(headings: Sequence[str], below: Sequence[Sequence[str]] = ()) -> list[Column]:
    return [
        Column.from_heading(at, heading, [line[at] for line in below])
        for at, heading in enumerate(headings)
    ]


def _roles(headings: Sequence[str]) -> set[str | None]:
    return {column.role for column in _columns(headings)} - {None}
