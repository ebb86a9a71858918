"""The one reader of tables: stations, XYZ grids, horizons, velocities and wavelets."""

import math
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice

import numpy as np
import pandas as pd

from stratawave.errors import InputError, ParameterError, option, suggest
from stratawave.io.tables import _angles, _numbers
from stratawave.io.tables._columns import ROLES, Column, simplify
from stratawave.io.tables._layout import NOT_A_ROW, find_layout, split
from stratawave.io.tables._source import read_text, tidy
from stratawave.io.tables._text import quote
from stratawave.model import FilePath

MAX_LINE = 100_000
_HEAD_LINES = 2000
_HEAD_CHARACTERS = 2**18
_BATCH_CHARACTERS = 2**20

_STATED_NULL = re.compile(
    r"\b(?:null|no[ _]?data|dummy|undef(?:ined)?|missing)(?:[ _]?values?)?\s*[:=]\s*"
    r"([-+]?\d+\.?\d*(?:e[-+]?\d+)?)\s*$",
    re.IGNORECASE,
)


class Table:
    """A text table whose headings are known, and whose columns are parsed when asked for.

    `has_options` says whether the user can pass `decimal=` and the like, which decides the remedy
    that a message names. `notes` gathers what had to be guessed. If `text` is given, the file is
    not read, and `path` only names it.
    """

    def __init__(
        self,
        path: FilePath,
        *,
        decimal: str | None = None,
        has_options: bool = False,
        delimiters: str = ";\t|,",
        text: str | None = None,
    ) -> None:
        self.name = os.fspath(path)
        self.notes: list[str] = []
        self._decimal, self._has_options = decimal, has_options
        text = read_text(self.name, None, None, self.notes) if text is None else text
        self._text, labelled = tidy(text)
        head = self._head()
        self._layout = find_layout(head, self.name, delimiters)
        self.columns, self._parts = _angles.name_angles(self._layout.columns, self._layout.sample)
        if labelled and len(self.columns) == 5:
            names = ("inline", "crossline", "x", "y", "z")
            self.columns = [Column.from_heading(at, name) for at, name in enumerate(names)]
        #: The columns that hold numbers.
        joined = {part.index for parts in self._parts.values() for part in parts}
        self.numeric = [self.columns[at] for at in self._layout.numeric if at not in joined]
        self._preamble = head[: self._layout.skipped]
        self._headings = [split(line, self._layout.delimiter) for line in self._preamble[-5:]]

    def find(self, *roles: str) -> Column | None:
        """The column with the best heading for the first of these roles that has one."""
        for key in (key for role in roles for key in ROLES[role]):
            matches = [column for column in self.columns if column.key == key]
            if len(matches) > 1:
                raise InputError(
                    f"{self.name} has {len(matches)} columns called {quote(matches[0].name)} or "
                    "much the same. Rename or delete all but the one to use."
                )
            if matches:
                return matches[0]
        return None

    def named(self, name: str | int) -> Column:
        """The column that a user asked for, by its heading or its number."""
        wanted = str(name)
        for matches in (
            [column for column in self.columns if column.name == wanted],
            [column for column in self.columns if simplify(column.name) == simplify(wanted)],
            [column for column in self.columns if column.key == simplify(wanted)],
            [column for column in self.columns if str(column.index + 1) == wanted],
        ):
            if len(matches) > 1:
                numbers = " or ".join(str(column.index + 1) for column in matches)
                raise ParameterError(
                    f"{self.name} has several columns called {wanted!r}. "
                    f"Give the column's number instead: {numbers}."
                )
            if matches:
                return matches[0]
        choices = [column.name for column in self.numeric]
        raise ParameterError(f"{self.name} has no column {wanted!r}. {suggest(wanted, choices)}")

    def describe(self) -> str:
        """The columns of numbers, for a message."""
        if all(column.name == str(column.index + 1) for column in self.columns):
            return f"{len(self.numeric)} columns of numbers and no headings"
        names = ", ".join(column.name for column in self.numeric[:30])
        return f"the columns {names}{', ...' * (len(self.numeric) > 30)}"

    def read(
        self, columns: Sequence[Column], *, null_value: float | None = None, gaps: bool = True
    ) -> list[np.ndarray]:
        """The numbers in these columns, NaN where null. The last holds readings, not positions.

        With `gaps`, a row that ends before one of the columns is left out; without, it is refused.
        """
        extra = [part for column in columns for part in self._parts.get(column.index, [])]
        numbers = self._parse_all([*columns, *extra], gaps)
        values = numbers[: len(columns)]
        parts = dict(zip(extra, numbers[len(columns) :], strict=True))
        for at, column in enumerate(columns):
            measured = at == len(columns) - 1
            self._blank_nulls(values[at], column, measured, null_value if measured else None)
            if own := {part.key: parts[part] for part in self._parts.get(column.index, [])}:
                values[at] = _angles.join_parts(values[at], own)
        return values

    def frame(self, columns: Mapping[str, Column], *, gaps: bool = True) -> pd.DataFrame:
        """What `read` gives, under these names."""
        values = self.read(list(columns.values()), gaps=gaps)
        return pd.DataFrame(dict(zip(columns, values, strict=True)))

    def rows(self, columns: Sequence[Column]) -> Iterator[tuple[int, list[str]]]:
        """The line number and the cells of each row that `read` gives for these columns."""
        for number, batch in self._batches():
            yield from self._rows(batch, number, columns, [], True)

    def words(self, column: Column, beside: Sequence[Column]) -> np.ndarray:
        """The text of a column, in the rows that `read` gives for the columns `beside` it."""
        cells = (row[column.index : column.index + 1] for _, row in self.rows(beside))
        return np.array(["".join(cell) for cell in cells], object)

    def stated(self, pattern: str) -> str:
        """What the first group of `pattern` matches above the rows, in lower case; or nothing."""
        found = re.search(pattern, "\n".join(self._preamble), re.IGNORECASE)
        return found[1].lower() if found else ""

    @property
    def delimiter(self) -> str | None:
        return self._layout.delimiter

    def _parse_all(self, columns: Sequence[Column], gaps: bool) -> list[np.ndarray]:
        marks = [self._marks(column) for column in columns]
        parts = [np.empty((0, len(columns)))]
        footer: list[str] = []
        for number, batch in self._batches():
            part = None if footer else self._parse_regular(batch, columns, marks)
            if part is None:
                rows = self._rows(batch, number, columns, footer, gaps)
                part = np.array([self._parse(*row, columns, marks) for row in rows])
            parts.append(part.reshape(-1, len(columns)))
        return [np.concatenate([part[:, at] for part in parts]) for at in range(len(columns))]

    def _head(self) -> list[str]:
        """The first lines: all the comments at the top, and enough rows to judge by."""
        head: list[str] = []
        rows = length = 0
        for _, batch in islice(self._batches(start=0), 8):
            for line in batch.split("\n"):
                head.append(line)
                if _is_row(line):
                    rows, length = rows + 1, length + len(line)
                if rows == _HEAD_LINES or length > _HEAD_CHARACTERS:
                    return head
        return head

    def _batches(self, start: int | None = None) -> Iterator[tuple[int, str]]:
        """Runs of whole lines, by default those of the data, each with its first line's number."""
        text = self._text
        start = sum(len(line) + 1 for line in self._preamble) if start is None else start
        number, end = 1, 0
        while start < len(text):
            number += text.count("\n", end, start) + text.count("\v", end, start)
            stop = text.find("\n", start + _BATCH_CHARACTERS)
            batch = text[start : len(text) if stop < 0 else stop]
            if max(map(len, batch.split("\n"))) > MAX_LINE:
                raise InputError(
                    f"{self.name} has a line of more than {MAX_LINE:,} characters. "
                    "A table needs one row to a line."
                )
            yield number, batch
            end, start = start, start + len(batch) + 1

    def _marks(self, column: Column) -> _numbers.Marks:
        if self._decimal:
            return {mark: mark == self._decimal for mark in ".,"}
        sample = self._layout.sample
        own = _numbers.decimal_marks(row[column.index] for row in sample if column.index < len(row))
        shared = own or _numbers.decimal_marks(
            row[at] for row in sample for at in self._layout.numeric if at < len(row)
        )
        marks = _numbers.settle_marks(own, shared, self._layout.delimiter)
        if marks.get(",") and "," in shared:
            self._note("Commas in numbers were read as decimal marks.")
        return marks

    def _parse_regular(
        self, batch: str, columns: Sequence[Column], marks: list[_numbers.Marks]
    ) -> np.ndarray | None:
        """Parse plain, complete rows at NumPy's speed; None if any needs a closer look."""
        delimiter = self._layout.delimiter
        if "." in batch and not all(mark.get(".") for mark in marks):
            return None
        if delimiter != "," and all(mark.get(",") for mark in marks):
            batch = batch.replace(",", ".")
        lines = [line for line in batch.split("\n") if line[:1].isdigit() or _is_row(line)]
        if not lines:
            return np.empty(0)
        if "*" in batch or delimiter:
            lines = _spell_nulls("\n".join(lines), delimiter).split("\n")
        wanted = {column.index for column in columns}
        fields = [(str(at), "f8" if at in wanted else "U1") for at in range(len(self.columns))]
        try:
            rows = np.loadtxt(lines, fields, None, delimiter, quotechar='"', ndmin=1)
        except ValueError:
            return None
        if len(rows) != len(lines):
            return None
        return np.column_stack([rows[str(column.index)] for column in columns])

    def _rows(
        self, batch: str, number: int, columns: Sequence[Column], footer: list[str], gaps: bool
    ) -> Iterator[tuple[int, list[str]]]:
        """The line number and cells of each row; `footer` holds the complaint about any prose."""
        width, delimiter = len(self.columns), self._layout.delimiter
        needed = max(column.index for column in columns) + 1
        for line in batch.split("\n"):
            here, number = number, number + 1 + line.count("\v")
            if not _is_row(line):
                continue
            cells = split(line, delimiter)
            counted = any(map(_numbers.is_number, cells))
            if not counted and len(cells) == width and cells not in self._headings:
                # A name beside nothing but nulls is a row too.
                counted = all(_numbers.is_null(cells[column.index]) for column in columns)
            if not counted and (cells in self._headings or (width > 1 and _is_wordy(line))):
                continue
            if not counted and re.search(r"[^\W\d_]{3}", line) and not _numbers.is_null(cells[0]):
                # Words may close a file, but not interrupt it.
                footer.append(self._misfit(here, line, "is not a row of numbers"))
                continue
            if footer:
                raise InputError(footer[0])
            if gaps and counted and len(cells) < needed:
                self._note(f"Rows that end early were left out, such as {quote(line)}.", 30)
            elif len(cells) < max(needed, self._layout.numeric[-1] + 1) or any(
                map(_numbers.is_number, cells[width:])
            ):
                found = f"has {len(cells)} cells where the other rows have {width}"
                raise InputError(self._misfit(here, line, found))
            else:
                yield here, cells

    def _misfit(self, number: int, line: str, found: str) -> str:
        return (
            f"{self.name}, line {number}: {quote(line)} {found}. Mend the line (write NaN for a "
            "missing value), or begin it with # to leave it out."
        )

    def _parse(
        self, number: int, cells: list[str], columns: Sequence[Column], marks: list[_numbers.Marks]
    ) -> list[float]:
        values = []
        for column, column_marks in zip(columns, marks, strict=True):
            cell = cells[column.index]
            value = _numbers.parse(cell, column_marks)
            value = _angles.parse_angle(cell, column) if value is None else value
            if value is None:
                where = f"{self.name}, line {number}, column {column.name}: {quote(cell)}"
                raise InputError(f"{where} {self._explain(cell)}")
            values.append(value)
        return values

    def _explain(self, cell: str) -> str:
        if not _numbers.is_number(cell):
            return "is not a number. Mend it, or write NaN for a missing value."
        whole, fraction = re.split("[.,]", cell)
        doubt = f"could be {whole}{fraction} or {float(f'{whole}.{fraction}'):g}."
        if self._has_options:
            return f"{doubt} Name the decimal mark: {option(decimal='.')} or {option(decimal=',')}."
        return f"{doubt} Write the column without thousands separators, or as {cell}0 if decimal."

    def _blank_nulls(
        self, values: np.ndarray, column: Column, measured: bool, null_value: float | None
    ) -> None:
        values[~(np.abs(values) < _numbers.HUGE)] = math.nan
        if null_value is not None:
            values[values == null_value] = math.nan
            return
        stated = map(_STATED_NULL.search, self._preamble if measured else [])
        values[np.isin(values, [float(match[1]) for match in stated if match])] = math.nan
        for sentinel, sure in _numbers.find_sentinels(values, measured=measured).items():
            null = values == sentinel
            found = f"{sentinel:.12g} in column {column.name} ({null.sum()} rows)"
            if sure:
                values[null] = math.nan
                self._note(f"{found} was taken as null.")
            else:
                self._note(f"{found} stands out, but was kept. If it is null, pass --null-value.")

    def _note(self, note: str, stem: int | None = None) -> None:
        """Add a note, unless there is one that begins with the same `stem` characters."""
        if not any(known.startswith(note[:stem]) for known in self.notes):
            self.notes.append(note)


def _is_row(line: str) -> bool:
    return not NOT_A_ROW.match(line)


def _spell_nulls(rows: str, delimiter: str | None) -> str:
    """Write `*` and empty cells as `nan`, the one null that NumPy knows."""
    if delimiter is None:
        return re.sub(r"(?<!\S)\*+(?!\S)", "nan", rows)
    return re.sub(rf"[{delimiter}]\**(?![^{delimiter}\n])", f"{delimiter}nan", rows)


def _is_wordy(line: str) -> bool:
    return not any(map(str.isdigit, line))
