"""LAS 1.2, 2 and 3. lasio parses the header lines.

The rows are cut up here, since lasio lets the columns slip after a short one, and loses runs.
"""

import csv
import os
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from stratawave import model
from stratawave.errors import InputError, printable, warn
from stratawave.io import tables
from stratawave.io._wells._headings import METRES, unit_in
from stratawave.model import FilePath

#: Many files use one of these, whatever null their header declares.
NULLS = (-999.25, -999.0, -9999.0, -9999.25, -99999.0, -32767.0)
#: The header items that give the height of the rig floor, and X and Y. The best come first.
_KB = "EREF EKB KB KBE ELKB EDF DF ERT RT RTE"
_POSITIONS = ("X Y", "XCOORD YCOORD", "XWELL YWELL", "XCRD YCRD", "EAST NORTH", "EASTING NORTHING")

Lines = list[tuple[int, str]]


class Item(NamedTuple):
    """One line of a header."""

    name: str
    unit: str = ""
    value: str = ""
    description: str = ""

    @property
    def number(self) -> float:
        number = tables.parse(self.value.partition(" ")[0], dict.fromkeys(".,", True))
        return np.nan if number is None or number in NULLS else number


class Run(NamedTuple):
    """A section of data: its columns, and the line number and the cells of each row."""

    columns: list[Item]
    rows: list[tuple[int, list[str]]]


def is_las(text: str) -> bool:
    return bool(re.match(r"(\s*#.*\n)*\s*~[A-Za-z]", text))


def read_las(path: FilePath) -> xr.Dataset:
    """Every curve over `measured_depth`, with its `units` as written and NaN for nulls.

    A name that comes again, in one run or in several, is numbered: DT:1, DT:2.
    """
    raw = tables.read_bytes(name := os.fspath(path))
    # A few units are too little text to guess a code page from, but the sonic's gives it away.
    russian = (page for page in ("cp1251", "cp866") if ".мкс".encode(page) in raw)
    return Las(tables.decode(raw, name, next(russian, None))[0], name).logs()


class Las:
    """The sections of a LAS file."""

    def __init__(self, text: str, name: str) -> None:
        self.name = name
        self._sections: list[tuple[str, Lines]] = [("", [])]
        for number, line in enumerate(map(str.strip, text.split("\n")), 1):
            if line.startswith("~"):
                self._sections.append((line[1:].strip().lower(), []))
            elif line and not line.startswith("#"):
                self._sections[-1][1].append((number, line))
        items = [item for title, lines in self._sections for item in _header(title, lines)]
        if any(item.name == "VERS" and item.number < 2 for item in items):
            # LAS 1.2 puts the values of ~Well, but for the depths and the null, after the colon.
            items = [own._replace(value=own.description) if _is_late(own) else own for own in items]
        if len(wells := {own.value for own in items if own.name == "WELL" and own.value}) > 1:
            listed = ", ".join(map(tables.quote, sorted(wells)))
            raise InputError(f"{name} holds the wells {listed}. Export one well to a file.")
        self._header = {item.name: item for item in reversed(items)}

    def __getitem__(self, name: str) -> Item:
        return self._header.get(name, Item(name))

    def facts(self, unit: str = "") -> dict[str, Any]:
        """The `well`'s name and, where stated, its `x` and `y`, and its `kb` in metres."""
        facts: dict[str, Any] = {"well": printable(self["WELL"].value)}
        heights = [self[name] for name in _KB.split()]
        if re.search("(?i)sl|sea", self["PDAT"].value):
            heights += [self["APD"], self["APDAT"]]
        # Zero is what many programs write for a value that nobody gave.
        for item in (own for own in reversed(heights) if abs(own.number) > 0):
            stated = item.unit or item.value.partition(" ")[2]
            if own := unit_in(stated or unit, *METRES):
                facts["kb"] = item.number * METRES[own]
        places = [[self[name].number for name in pair.split()] for pair in _POSITIONS]
        places.append(re.findall(r"(?i)\b[xy]\s*=\s*(-?\d+\.?\d*)", self["LOC"].value))
        known = (own for own in places if len(own) == 2 and abs(np.array(own, float).prod()) > 0)
        return facts | dict(zip("xy", map(float, next(known, ())), strict=False))

    def runs(self, kind: str) -> Iterator[Run]:
        """The sections of data of one kind, such as "log" or "tops"."""
        defined: dict[str, list[Item]] = {}
        for title, lines in self._sections:
            own, part = _kind(title)
            if own == kind and part == "definition":
                defined[title] = defined[""] = _items(lines, "Curves")
            elif own == kind and part == "data" and lines and defined:
                columns = defined.get(title.partition("|")[2].strip(), defined[""])
                yield Run(columns, self._rows(lines, len(columns)))

    def logs(self) -> xr.Dataset:
        """What `read_las` gives."""
        runs = [self._curves(run) for run in self.runs("log") if run.rows and len(run.columns) > 1]
        if not runs:
            raise InputError(
                f"{self.name} holds no logs. It needs a ~Curve section and rows after ~ASCII."
            )
        index, depth = runs[0][0]
        if len(runs) > 1:
            own_depths = [self._in_unit(*run[0], index) for run in runs]
            depth = np.unique(np.concatenate(own_depths))
            runs = [_resampled(*each, depth) for each in zip(runs, own_depths, strict=True)]
        self._check_range(depth, index)
        curves = [curve for run in runs for curve in run[1:]]
        counts, seen, variables = Counter(item.name for item, _ in curves), Counter[str](), {}
        for item, values in curves:
            seen[item.name] += 1
            name = item.name + f":{seen[item.name]}" * (counts[item.name] > 1)
            variables[name] = (model.MEASURED_DEPTH, values, _labels(item))
        coords = {model.MEASURED_DEPTH: (model.MEASURED_DEPTH, depth, _labels(index))}
        return xr.Dataset(variables, coords, self.facts(index.unit) | {"index": index.name})

    def _rows(self, lines: Lines, width: int) -> list[tuple[int, list[str]]]:
        lines = [(number, line) for number, line in lines if _NUMBER.search(line)]
        sample = [line for _, line in lines[:: len(lines) // 50 + 1]]
        wrapped = self["WRAP"].value.upper().startswith("Y")
        wrapped |= width > 1 and bool(lines) and tables.is_number(lines[0][1])

        def numbers(delimiter: str | None) -> int:
            rows = (_cells(line, delimiter, width) for line in sample)
            return sum(sum(map(tables.is_number, row)) for row in rows if len(row) == width)

        delimiter = max((",", ";", None, "\t"), key=numbers)
        delimiter = delimiter if numbers(delimiter) else None
        rows: list[tuple[int, list[str]]] = []
        for number, line in lines:
            cells = _cells(line, delimiter, 0 if wrapped else width)
            if wrapped and rows and len(rows[-1][1]) < width:
                rows[-1][1].extend(cells)
                continue
            # In a wrapped file, a row that lacks a value takes the next one's depth in its place.
            if wrapped and rows and len(cells) != len(_cells(lines[0][1], delimiter, 0)):
                rows[-1][1].pop()
            rows.append((number, cells))
        for number, cells in rows:
            if len(cells) != width:
                raise InputError(
                    f"{self.name}, line {number}: the row has {len(cells)} values, but its section "
                    f"names {width} curves, so they cannot be told apart. Mend the row (write "
                    "-999.25 for a missing value) or the list of curves, or export the logs again."
                )
        return rows

    def _curves(self, run: Run) -> list[tuple[Item, np.ndarray]]:
        """The curves of a run, the depth first, in the rows that have one."""
        lines, rows = zip(*run.rows, strict=True)
        values = [_numbers(cells, self["NULL"].number) for cells in zip(*rows, strict=True)]
        curves = list(zip(run.columns, values, strict=True))
        # Logs may be listed by time, by sample or by vertical depth, beside the measured depth.
        named = (at for at, own in enumerate(run.columns) if own.name in ("DEPT", "DEPTH", "MD"))
        index, depth = curves.pop(next(named, 0))
        known = np.isfinite(depth)
        if not known.any():
            raise InputError(f"{self.name} has no depths in {index.name}. Export the logs again.")
        steps = np.diff(depth[known])
        if (back := np.flatnonzero(steps * np.sign(np.sign(steps).sum()) < 0)).size:
            warn(
                f"{self.name}, line {np.array(lines)[known][back[0] + 1]}: the depths turn back, "
                f"here and {back.size - 1} more times. The rows were sorted. If they are a "
                "repeated pass or a wrong depth, delete them."
            )
        index = index._replace(unit=index.unit or self["STRT"].unit)
        return [(item, own[known]) for item, own in [(index, depth), *curves]]

    def _in_unit(self, own: Item, depth: np.ndarray, wanted: Item) -> np.ndarray:
        sizes = [METRES.get(unit_in(item.unit, *METRES) or "", 1.0) for item in (own, wanted)]
        return depth * (sizes[0] / sizes[1])

    def _check_range(self, depth: np.ndarray, index: Item) -> None:
        """The header's first and last depth tell of a file that is cut short, or a wrong unit."""
        ends = np.array([self["STRT"].number, self["STOP"].number])
        stated, own = (unit_in(item.unit, *METRES) for item in (self["STRT"], index))
        if not (stated and np.ptp(ends) > 0):
            return
        ends = self._in_unit(self["STRT"], ends, index) if own else ends
        if np.abs(np.sort(ends) - [depth.min(), depth.max()]).max() > 0.05 * np.ptp(ends):
            warn(
                f"{self.name} has rows from {depth.min():g} to {depth.max():g} {index.unit}, but "
                f"its header says {self['STRT'].value} to {self['STOP'].value} "
                f"{self['STRT'].unit}. Check that the file is whole, and the unit of its depths."
            )


_NUMBER = re.compile(r"(?<![^\s,;])[-+]?\.?\d")


def _kind(title: str) -> tuple[str, str]:
    """What a section is about, and whether it holds the "definition" or the "data"."""
    if found := re.match(r"(\w+?)_(definition|data|parameter)", title):
        return re.sub("^(asc|curve).*", "log", found[1]), found[2]
    if re.match(r"a|log\b", title):
        return "log", "data"
    return ("log", "definition") if re.match("c(?!o)", title) else ("", "")


def _header(title: str, lines: Lines) -> list[Item]:
    kind, part = _kind(title)
    wanted = (kind, part) == ("log", "parameter") or (not part and title[:1] in ("v", "w", "p"))
    items = _items(lines, "Well") if wanted else []
    return [item for item in items if item.name != "WELL" or title.startswith("w")]


def _is_late(item: Item) -> bool:
    return item.name in ("WELL", "LOC") and not re.fullmatch(
        r"(?i)(well|location)?( name)?", item.description
    )


def _items(lines: Lines, section: str) -> list[Item]:
    from lasio.reader import read_header_line

    parsed = (
        read_header_line(line, section_name=section) for _, line in lines if re.search("[.:]", line)
    )
    return [
        Item(own["name"].upper(), own["unit"].strip("[]:"), own["value"], own["descr"])
        for own in parsed
    ]


def _cells(line: str, delimiter: str | None, width: int) -> list[str]:
    if delimiter:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        return [cell.strip() for cell in (cells[:-1] if cells[width:] == [""] else cells)]
    cells = re.findall(r'"[^"]*"|\S+', line) if '"' in line else line.split()
    # In columns of fixed width, a negative number may touch the one before it.
    if len(cells) != width and re.search(r"\.\d+-\d", line):
        return re.sub(r"(\.\d+)(?=-\d)", r"\1 ", line).split()
    return [cell.strip('"') for cell in cells] if '"' in line else cells


def _numbers(cells: tuple[str, ...], null: float) -> np.ndarray:
    values = np.array(pd.to_numeric(np.array(cells, object), errors="coerce"), float)
    marks, odd = dict.fromkeys(".,", True), np.flatnonzero(np.isnan(values))
    values[odd] = np.array([tables.parse(cells[at], marks) for at in odd], float)
    values[np.isin(values, (*NULLS, null)) | (np.abs(values) >= tables.HUGE)] = np.nan
    return values


def _resampled(
    run: list[tuple[Item, np.ndarray]], own: np.ndarray, depth: np.ndarray
) -> list[tuple[Item, np.ndarray]]:
    order = np.argsort(own)
    return [
        (item, np.interp(depth, own[order], values[order], np.nan, np.nan)) for item, values in run
    ]


def _labels(item: Item) -> dict[str, str]:
    return {"units": printable(item.unit), "description": printable(item.description)}
