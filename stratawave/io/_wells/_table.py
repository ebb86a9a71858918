"""The rows of one well in a table, a LAS file or a DataFrame, by the roles of their columns."""

import os
import re
from dataclasses import replace
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from stratawave._core.options import file_and_name
from stratawave.errors import InputError, warn
from stratawave.io import tables
from stratawave.io._wells._headings import METRES, Depths, role_of, unit_in, words
from stratawave.io._wells._las import NULLS, Las, is_las
from stratawave.io.tables import Column, quote
from stratawave.model import FilePath

Source: TypeAlias = xr.Dataset | pd.DataFrame | FilePath

_WELL = re.compile(r"(well ?(bore)?|borehole)( ?(name|id|identifier|no|number))?|uwi|api")
_WELL_LINE = re.compile(r"(?im)^\W*well(?:[ _]?name)?[ \t]*[:=][ \t]*(\S.*?)[ \t,;]*$")
#: A line above the rows that gives the unit of depth, and not a depth or the unit of X and Y.
_DEPTH_UNIT = (
    r"(?m)^(?!.*\b(?:d?x|coord\w*|velocit\w*)\b).*\b(?:depths?|md|z|units?)\b[^\n\d]*?"
    r"\b(ft|feet|m|met(?:er|re)s)\b(?!/)"
)
_SUBSEA = r"(?m)^(?!.*\b(?:r?kb|rt|md|water)\b).*(tvd.?ss|sstvd|sub-?sea|depth.*(?:msl|sea.level))"


class WellTable:
    """`section` is the kind of LAS 3 section to look in. `well` picks the rows, if several fit."""

    def __init__(self, source: Source, what: str, section: str, well: str) -> None:
        #: What a LAS header or a Dataset's attributes say of the well.
        self.facts: dict[Any, Any] = {}
        self.name, wanted = what, None
        # Checkshots side by side may be of two wells, so each series is kept together.
        self._order: Literal["C", "F"] = "F" if what == "time_depth" else "C"
        if isinstance(source, str | os.PathLike):
            self.name, wanted = file_and_name(source)
            text = self._text(tables.read_text(self.name, None, None, []), section)
        else:
            text = self._spelt(source, section)
        self._table = table = tables.Table(self.name, text=text)
        self.stated, self.describe = table.stated, table.describe
        self._roles = {own: role_of(own.name, *own.below) for own in table.numeric}
        self._named = next((own for own in table.columns if _WELL.fullmatch(words(own.name))), None)
        #: The columns that hold numbers, and those of text, other than the well's name.
        self.numeric = [own for own in table.numeric if own != self._named]
        self.texts = [own for own in table.columns if own not in (*table.numeric, self._named)]
        self.is_bare = not any(self._roles.values())
        self._used = [own for own in self.numeric if self.is_bare or self._roles[own]]
        self._values = dict(zip(self._used, table.read(self._used), strict=True))
        for note in (own for own in table.notes if own.startswith("Rows that end early")):
            warn(f"{self.name}: {note}")
        self._rows = self._rows_of(wanted, well, _WELL_LINE.findall(text))

    def _text(self, text: str, section: str) -> str:
        if not is_las(text):
            return _quote_names(text) if section == "tops" else _uncommented(text)
        las = Las(text, self.name)
        if (run := next(las.runs(section), None)) is None:
            return self._spelt(las.logs(), section)
        self.facts = las.facts(run.columns[0].unit)
        headings = [f"{item.name} ({item.unit})" for item in run.columns]
        return pd.DataFrame([cells for _, cells in run.rows], columns=headings).to_csv(index=False)

    def _spelt(self, source: xr.Dataset | pd.DataFrame, section: str) -> str:
        """As text, so that one set of rules reads every source."""
        self.facts = dict(source.attrs)
        if isinstance(source, xr.Dataset):
            role = "inclination" if section == "inclinometry" else "time"
            found = [own for own in source.values() if (role_of(str(own.name)) or "_")[0] == role]
            if not found or section == "tops":
                raise InputError(f"{self.name} has no {section.replace('inclinometry', role)}.")
            beside = {
                key: own for key, own in source.variables.items() if own.dims == found[0].dims
            }
            names = {found[0].dims[0]: self.facts.get("index", found[0].dims[0])}
            source = pd.DataFrame(
                {
                    f"{names.get(key, key)} ({own.attrs.get('units', '')})": own.values
                    for key, own in beside.items()
                }
            )
        return source.to_csv(index=bool(source.index.name), na_rep="NaN", float_format="%.12e")

    def _rows_of(self, wanted: str | None, well: str, titled: list[str]) -> np.ndarray | slice:
        """The rows of the well that `FILE#NAME` picks, or else of the one that the logs name."""
        if len(set(titled)) > 1 and not self._named:
            listed = ", ".join(map(quote, dict.fromkeys(titled)))
            raise InputError(f"{self.name} holds the wells {listed}. Export one well to a file.")
        names = pd.Series(self._table.words(self._named, self._used) if self._named else titled[:1])
        # People name a well once, beside its first row.
        names = names.where(names != "").ffill()
        found = list(names.dropna().unique())
        same = [name for name in found if _parts(name) == _parts(wanted or well)]
        if not same and (wanted or len(found) > 1):
            listed = ", ".join(map(quote, found[:10])) or "of no name"
            sought = f", and none is {quote(wanted or well)}" if wanted or well else ""
            raise InputError(
                f"{self.name} holds the wells {listed}{sought}. Pick one as FILE#NAME."
            )
        if found and well and not same:
            warn(
                f"{self.name} is of the well {quote(found[0])}, but the logs are of {quote(well)}. "
                f"If they are one well, give the file as 'FILE#{found[0]}'."
            )
        return names.isin(same).to_numpy() if len(found) > 1 else slice(None)

    def assume(self, *headings: str) -> None:
        """Give these headings to the columns of a table that has none, if there are as many."""
        if not self.is_bare or len(self.numeric) != len(headings):
            return
        # Headings that could not be matched to the columns may still show another order.
        said = (role_of(word) for word in self.stated(r"([^\n]*)\s*\Z").split())
        roles = [role_of(heading) for heading in headings]
        order = list(dict.fromkeys(role[0] for role in said if role))
        if len(order) < 2 or order == list(dict.fromkeys(role[0] for role in roles if role)):
            for own, heading, role in zip(self.numeric, headings, roles, strict=True):
                named = replace(own, below=(*own.below, heading))
                self._values[named], self._roles[named] = self._values[own], role

    def columns(self, role: str) -> list[Column]:
        """The columns of a role that hold any values, the best first, without repeated headings."""
        ranks = {own: found[1] for own, found in self._roles.items() if found and found[0] == role}
        first = {heading(own): own for own in reversed(ranks)}.values()
        held = (own for own in first if np.isfinite(self.values(own)).any())
        return sorted(held, key=lambda own: (ranks[own], own.index))

    def values(self, column: Column) -> np.ndarray:
        """The numbers under a heading. A report may print several stations side by side."""
        alike = [own for own in self._values if heading(own) == heading(column)]
        values = np.column_stack([self._values[own][self._rows] for own in alike])
        values = values.ravel(self._order)
        return np.where(np.isin(values, NULLS), np.nan, values)

    def words(self, column: Column) -> np.ndarray:
        """The text of a column."""
        return self._table.words(column, self._used)[self._rows]

    @property
    def depth_unit(self) -> str | None:
        """The unit of depth that the lines above the rows state."""
        return unit_in(self.stated(_DEPTH_UNIT), *METRES)

    def depths(self) -> list[Depths]:
        """Every column of depths, the nearest to measured depth first."""
        found = []
        for own in self.columns("depth"):
            # Beside X and Y, Z counts from sea level.
            is_height = own.key == "z" and self.columns("east")
            title = heading(own) + " (subsea)" * bool(is_height)
            found.append(Depths.headed(self.values(own), title, self.depth_unit))
        if len(found) == 1 and found[0].is_plain and (said := self.stated(_SUBSEA)):
            warn(
                f"{self.name} says {quote(said)} above its rows, so its depths are taken as below "
                "sea level. Head the column 'md' or 'tvdss' to settle it."
            )
            found = [replace(found[0], vertical=True, subsea=True)]
        return sorted(found, key=lambda own: own.rank)


def heading(column: Column) -> str:
    """All the lines of a column's heading."""
    lines = column.below if column.name.isdigit() and column.below else (column.name, *column.below)
    return " ".join(lines).removesuffix(" ()").strip()


def _parts(name: str) -> list[str]:
    """A well's name without its case, punctuation and leading zeros."""
    return [part.lstrip("0") for part in re.findall(r"[^\W\d_]+|\d+", name.casefold())]


def _uncommented(text: str) -> str:
    """Some survey reports put every row behind a comment mark."""
    hidden, plain = (re.findall(rf"(?m)^{start}\d", text) for start in (r"\s*#\s*-?", r"[^#\n]*"))
    is_hidden = len(hidden) > len(plain) and not re.search(r"(?m)^[ \t]*[-+]?[\d.]", text)
    return re.sub(r"(?m)^[ \t]*#[ \t]*", "", text) if is_hidden else text


def _quote_names(text: str) -> str:
    """Put quotes around names such as `Top Sand 2`, where only spaces part them from the depths."""
    lines = text.split("\n")
    rows = {at: line.split() for at, line in enumerate(lines) if not tables.NOT_A_ROW.match(line)}
    rows = {at: row for at, row in rows.items() if any(map(tables.is_number, row))}
    if not rows or any(re.search(r'["\t;|]|,(?!\d)|\D,', lines[at]) for at in rows):
        return text
    numbers = [[*map(tables.is_number, row), False] for row in rows.values()]
    before = min(own.index(False) for own in numbers)
    after = min([*own[-2::-1], False].index(False) for own in numbers)
    for at, row in rows.items():
        cells = re.split(r" {2,}", lines[at].strip())
        if len(cells) <= before + after:
            end = len(row) - after
            cells = [*row[:before], " ".join(row[before:end]), *row[end:]]
        lines[at] = " ".join(f'"{cell}"' for cell in cells)
    return "\n".join(lines)
