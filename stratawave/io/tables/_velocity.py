"""NMO velocity functions from text files."""

import os
import re

import numpy as np
import pandas as pd

from stratawave.errors import InputError, warn
from stratawave.io.tables._columns import Column
from stratawave.io.tables._numbers import restarts
from stratawave.io.tables._source import read_text
from stratawave.io.tables._table import Table
from stratawave.model import FilePath

#: No record ends this early in ms, and no wave is this slow in m/s or ft/s.
_TOO_SMALL = 20
_HEADINGS = "Head the columns 'time' and 'velocity', and 'cdp' if there are several functions."
_GRID = ("inline", "crossline")
#: The place of a function, on a line of its own above the picks: `# CDP 100`, `IL=10 XL=20`.
_PLACES = {
    role: re.compile(rf"\b(?:{words})(?:[ _]?(?:no\.?|number))?[\s:=#,;]*(\d+)\b", re.IGNORECASE)
    for role, words in {
        "cdp": "cdp|cmp|vfunc|handvel",
        "inline": "in-?line|iline|il",
        "crossline": "cross-?line|x-?line|xl",
    }.items()
}
#: A list in a parameter file of Seismic Unix.
_SU_LIST = re.compile(r"\b(cdp|tnmo|vnmo)=((?:[-+.\de]+(?:,[\s\\]*)?)+)")


def read_velocity(path: FilePath) -> pd.DataFrame:
    """Velocity picks in order: `time` (ms), `velocity`, and any `cdp`, `inline` and `crossline`."""
    text = read_text(name := os.fspath(path), None, None, [])
    text, marks = _place_marks(_from_su(text, name))
    table = Table(name, text=text)
    columns = _columns(table)
    picks = table.frame(columns, gaps=False)
    if len(marks) > 1 and len(columns) == 2:
        lines = [number for number, _ in table.rows(list(columns.values()))]
        above = (
            marks.reindex(lines, method="ffill").reset_index(drop=True).dropna(axis=1, how="all")
        )
        if len(above.drop_duplicates()) > 1 and ("cdp" in above or set(_GRID) <= set(above)):
            picks = above.join(picks)
    # People name a place once, beside its first pick.
    places = [role for role in picks if role not in ("time", "velocity")]
    picks[places] = picks[places].ffill()
    complete = picks.dropna().drop_duplicates()
    if complete.empty:
        raise InputError(f"{table.name} holds no velocities: every row has a null. Fill them in.")
    if nulls := int(picks.isna().any(axis=1).sum()):
        warn(f"{table.name}: {nulls} of {len(picks)} picks have a null, and were left out.")
    picks = _in_working_units(complete, columns, table.name)
    keys = [*places, "time"]
    if "cdp" in picks:
        picks = picks.assign(cdp=_cdp_numbers(picks["cdp"], columns.get("cdp"), table))
    for _, times in picks.groupby(places)["time"] if places else [(None, picks["time"])]:
        if (again := restarts(times.to_numpy())).size:
            raise InputError(
                f"{name}: the times start again at {times.iloc[again[0]]:g} ms, as if a second "
                "function began. Give each function its CDP, in a 'cdp' column or on a line such "
                "as '# CDP 100' above it. If it is all one function, sort it by time."
            )
    if (repeated := picks.duplicated(keys)).any():
        raise InputError(
            f"{table.name} has two velocities at {picks['time'][repeated].iloc[0]:g} ms. Keep one, "
            "or add a 'cdp' column if there are several functions."
        )
    return picks.sort_values(keys, ignore_index=True)


def _from_su(text: str, name: str) -> str:
    """The `cdp=`, `tnmo=` and `vnmo=` lists of Seismic Unix as a table, if there are any."""
    lists: dict[str, list[list[str]]] = {"cdp": [], "tnmo": [], "vnmo": []}
    for key, numbers in _SU_LIST.findall(re.sub("#.*", "", text)):
        lists[key].append(re.findall(r"[^,\s\\]+", numbers))
    if not lists["vnmo"]:
        return text
    cdps = [cdp for own in lists["cdp"] for cdp in own] or ["0"]
    times, velocities = lists["tnmo"] or [["0"]], lists["vnmo"]
    if len(cdps) != len(times) or list(map(len, times)) != list(map(len, velocities)):
        raise InputError(
            f"{name} has the layout of Seismic Unix, but its lists do not match. Each CDP in cdp= "
            "needs one tnmo= and one vnmo=, of equal length."
        )
    functions = zip(cdps, times, velocities, strict=True)
    rows = [f"{cdp} {t} {v}" for cdp, *own in functions for t, v in zip(*own, strict=True)]
    return "\n".join(["cdp time velocity", *rows])


def _place_marks(text: str) -> tuple[str, pd.DataFrame]:
    """The text without the lines that name a function's place, and those places by line number."""
    lines, marks, in_pairs = text.split("\n"), {}, False
    for at, line in enumerate(lines):
        found = {role: float(m[1]) for role, own in _PLACES.items() if (m := own.search(line))}
        # A row may carry such a label too, before its time and velocity or in a comment.
        if found and not re.search(r"^\s*[\d.]|[\d.][\s,;]+[\d.]+[\s,;]+[\d.]", line):
            marks[at + 1], lines[at] = found, ""
            in_pairs = bool(re.search("(?i)vfunc|handvel", line))
        elif in_pairs:  # These cards hold several picks to a line.
            lines[at] = re.sub(r"([\d.]+[\s,]+[\d.]+)[\s,]+(?=[\d.])", "\\1\0", line)
    extra = np.cumsum([0, *(line.count("\0") for line in lines)])
    places = pd.DataFrame(list(marks.values()), [number + extra[number] for number in marks])
    places = places[[role for role in _PLACES if role in places]].ffill()
    return "\n".join(lines).replace("\0", "\n"), places


def _cdp_numbers(numbers: pd.Series, column: Column | None, table: Table) -> pd.Series:
    lone_picks = column and column.role is None and numbers.is_unique
    if lone_picks or (numbers % 1 != 0).any() or numbers.abs().max() > 2**53:
        raise InputError(
            f"{table.name} has {table.describe()}, but the CDPs among them do not look like CDP "
            f"numbers. {_HEADINGS}"
        )
    return numbers.astype(np.int64)


def _columns(table: Table) -> dict[str, Column]:
    """The columns of a function's place, if it has one, and of its times and velocities."""
    found = {role: column for role in ("cdp", "time", "velocity") if (column := table.find(role))}
    if "velocity" not in found:
        _refuse_interval_velocities(table)
    if not {"time", "velocity"} <= set(found):
        found |= _by_order(table, found)
    found |= _grid_columns(table, has_cdp="cdp" in found)
    return {role: found[role] for role in ("cdp", *_GRID, "time", "velocity") if role in found}


def _refuse_interval_velocities(table: Table) -> None:
    if any(re.search("^v?int|intv|interval", column.key) for column in table.numeric[1:]):
        raise InputError(
            f"{table.name} has {table.describe()}. NMO needs RMS (stacking) velocities, not "
            "interval velocities: convert them, and head the column 'velocity'."
        )


def _by_order(table: Table, found: dict[str, Column]) -> dict[str, Column]:
    """Columns without a known heading fill the missing roles: CDP, time and velocity."""
    others = [column for column in table.numeric if column not in found.values()]
    missing = [role for role in ("time", "velocity") if role not in found]
    if not found and len(others) == 3:
        missing.insert(0, "cdp")
    if len(others) != len(missing) or any(column.role for column in others):
        raise InputError(f"{table.name} has {table.describe()}. {_HEADINGS}")
    filled = found | dict(zip(missing, others, strict=True))
    if filled["time"].index > filled["velocity"].index:
        # A title such as "Velocity picks" passes for headings, and would swap the columns.
        raise InputError(f"{table.name} has {table.describe()}. {_HEADINGS} Begin a title with #.")
    return filled


def _grid_columns(table: Table, has_cdp: bool) -> dict[str, Column]:
    """Inline and crossline. Any other sign of several places needs a column of CDPs."""
    grid = {role: column for role in _GRID if (column := table.find(role))}
    if len(grid) == len(_GRID):
        return grid
    places = [column for column in table.numeric if column.role in (*_GRID, "x", "y")]
    if places and not has_cdp and any(np.ptp(place) for place in table.read(places)):
        raise InputError(
            f"{table.name} has functions at several places, but no 'cdp' column to tell which "
            "gather each belongs to. Add one, or 'inline' and 'crossline', or keep one function."
        )
    return {}


def _in_working_units(picks: pd.DataFrame, columns: dict[str, Column], name: str) -> pd.DataFrame:
    unit = columns["time"].unit
    if unit == "s" or (unit is None and picks["time"].max() <= _TOO_SMALL):
        picks = picks.assign(time=(picks["time"] * 1000).round(9))
    if columns["velocity"].unit == "km/s":
        picks = picks.assign(velocity=(picks["velocity"] * 1000).round(9))
    if picks["velocity"].min() < _TOO_SMALL:
        raise InputError(
            f"{name} has a velocity of {picks['velocity'].min():g}. Give the time first and then "
            "the velocity, in m/s or ft/s as the offsets are, without thousands separators; or "
            "head the column 'velocity (km/s)'."
        )
    if picks["time"].min() < 0:
        raise InputError(f"{name} has a time of {picks['time'].min():g} ms. Give positive times.")
    return picks
