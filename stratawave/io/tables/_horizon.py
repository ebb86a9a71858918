"""Picked horizons, and other maps of one value over a seismic survey."""

import os

import numpy as np
import pandas as pd

from stratawave.errors import InputError, warn
from stratawave.io.tables import _iesx
from stratawave.io.tables._columns import Column, standard_unit
from stratawave.io.tables._source import read_text
from stratawave.io.tables._table import Table
from stratawave.io.tables._text import quote
from stratawave.model import FilePath

_TO_WORKING_UNITS = {"s": 1000.0, "km/s": 1000.0, "km": 1000.0}
_FIVE = ("first", "second", "third", "fourth", "time")
#: The headings of one-way times, of depths, and of a column of horizons' names.
_ONE_WAY = ("owt", "owtt", "onewaytime", "onewaytraveltime")
_DEPTHS = ("depth", "tvd", "tvdss", "tvdsubsea")
_NAMES = ("horizon", "horizonname", "surface", "surfacename", "name")
_HEADINGS = "Begin the file with a line of headings, such as 'inline crossline time' or 'x y time'."


def read_horizon(path: FilePath, name: str | None = None) -> pd.DataFrame:
    """The picks in a text file, one row to a position and without nulls. `name` picks a horizon.

    The columns are `time` (signed as in the file; two-way ms where it says seconds or one-way) and
    any of `inline` and `crossline`, `x` and `y`, and `cdp`. Three columns without headings come as
    `first`, `second` and `time`, since only the survey can tell line numbers from coordinates.
    `attrs["units"]` is what the file states: "ms", "m", "ft", "depth" or None.
    """
    text = read_text(path := os.fspath(path), None, None, [])
    table = Table(path, text=_iesx.as_table(text, path) if _iesx.is_iesx(text) else text)
    columns = _by_heading(table) or _by_order(table)
    unit, factor = _stated_unit(table, columns["time"])
    factors = {role: _TO_WORKING_UNITS.get(own.unit or "", 1.0) for role, own in columns.items()}
    picks = table.frame(columns) * (factors | {"time": factor})
    picks = _one_horizon(picks, table, list(columns.values()), name).dropna()
    if picks.empty:
        raise InputError(f"{table.name} holds no picks: every row has a null. Export it again.")
    if "third" in picks:
        picks = _name_two_pairs(picks, table)
    for role in {"inline", "crossline", "cdp"} & set(picks):
        if (picks[role] % 1 == 0).all() and picks[role].abs().max() < 2**53:
            picks[role] = picks[role].astype(np.int64)
    largest = picks["time"].abs().max()
    if columns["time"].unit is None and unit in (None, "ms") and 0 < largest < 10:
        warn(
            f"{table.name}: no value exceeds {largest:g}, yet times are taken to be in ms. If they "
            "are seconds, head the column 'time (s)'; to silence this, 'time (ms)'."
        )
    picks = _merge_repeats(picks, table.name).reset_index(drop=True)
    picks.attrs["units"] = unit
    return picks


def _stated_unit(table: Table, column: Column) -> tuple[str | None, float]:
    """What the heading or the file's header says that the values are, and the factor to that."""
    unit = column.unit or standard_unit(table.stated(r"z[ _]?units?[\W_]+([a-z]+)"))
    domain = table.stated(r"domain[\W_]+(time|depth)")
    if domain == "time" and unit not in ("ms", "s"):
        unit = None  # A project's unit of depth is stated even for a horizon in time.
    factor = _TO_WORKING_UNITS.get(unit or "", 1.0) * (2 if column.key in _ONE_WAY else 1)
    if unit in ("m", "km", "ft"):
        return unit.removeprefix("k"), factor
    if (
        unit in ("ms", "s")
        or domain == "time"
        or column.key.startswith((*_ONE_WAY, "twt", "twoway"))
    ):
        return "ms", factor
    return "depth" if domain == "depth" or column.key in _DEPTHS else None, factor


def _one_horizon(
    picks: pd.DataFrame, table: Table, used: list[Column], name: str | None
) -> pd.DataFrame:
    """The rows of the horizon called `name`, or all of them if they are of a single horizon."""
    texts = [column for column in table.columns if column not in table.numeric]
    headed = [column for column in texts if column.key in _NAMES]
    column = next(iter(headed or [each for each in texts if each.key.isdigit()]), None)
    names = table.words(column, used) if column else np.full(len(picks), "")
    found, places = list(dict.fromkeys(names)), picks.iloc[:, :2].dropna()
    if name is None:
        # Without a heading, names beside X and Y may be those of the 2-D lines of one horizon.
        is_numbered = "third" in picks or (places % 1 == 0).all(axis=None)
        are_lines = not (headed or is_numbered or places.duplicated().mean() > 0.1)
        are_points = len(found) == len(picks) > 2
        if len(found) < 2 or are_lines or are_points:
            return picks
    if name not in found:
        listed = ", ".join(map(quote, found[:10])) if column else "no names"
        asked = f"has no horizon {quote(name)}" if name else "holds several horizons"
        raise InputError(f"{table.name} {asked}: it has {listed}. Pick one horizon as FILE#NAME.")
    return picks[names == name]


def _by_heading(table: Table) -> dict[str, Column] | None:
    found = {role: table.find(role) for role in ("inline", "crossline", "x", "y", "cdp")}
    columns: dict[str, Column] = {}
    for group in (("inline", "crossline"), ("x", "y"), ("cdp",)):
        members = {role: column for role in group if (column := found[role])}
        if len(members) == len(group):
            columns |= members
    line = next((column for column in table.numeric if column.key == "line"), None)
    if line and "cdp" in columns and columns["cdp"].key.startswith("trace"):
        # Landmark and Kingdom call the two directions of a 3-D survey line and trace.
        columns = {"inline": line, "crossline": columns.pop("cdp")} | columns
    if not columns:
        return None
    others = [column for column in table.numeric if column not in (*found.values(), line)]
    # In a table of thickness the picks are the bed's top. Beside a base, either could be meant.
    keys = ("horizon", "top") if any(each.key == "thickness" for each in others) else ("horizon",)
    named = [column for key in keys for column in others if column.key == key]
    value = table.find("time", "value") if named else table.find("time", "velocity", "value")
    value = value or next(iter(named), None)
    value = value or next((each for each in others if each.key in (*_ONE_WAY, *_DEPTHS)), None)
    value = value or (others[0] if len(others) == 1 else None)
    if value is None:
        raise InputError(
            f"{table.name} has {table.describe()}, and it is not clear which holds the picks. "
            "Head that column 'time'."
        )
    return columns | {"time": value}


def _by_order(table: Table) -> dict[str, Column]:
    names = {
        2: ("cdp", "time"),
        3: ("first", "second", "time"),
        5: _FIVE,
    }.get(len(table.numeric))
    # OpendTect separates its columns by tabs, and writes any attributes after the picks.
    if table.delimiter == "\t" and len(table.numeric) > 3:
        five = table.frame(dict(zip(_FIVE, table.numeric, strict=False))).dropna()
        is_paired = "time" in five and len(five) and _lines_and_positions(five, strict=True)
        names = _FIVE if is_paired else ("first", "second", "time")
    # A heading that we know, in a place where we would not expect it, rules the usual order out.
    expected = (None, "label", "cdp")
    if names is None or any(
        column.role not in expected for column in table.numeric[: len(names) - 1]
    ):
        raise InputError(
            f"{table.name} has {table.describe()}, which does not tell where the picks lie. "
            + _HEADINGS
        )
    if len(table.numeric) > len(names):
        warn(
            f"{table.name} has no headings, so column {table.numeric[len(names) - 1].index + 1} is "
            f"taken for the picks, and those after it for attributes. {_HEADINGS}"
        )
    return dict(zip(names, table.numeric, strict=False))


def _lines_and_positions(picks: pd.DataFrame, strict: bool = False) -> list[str] | None:
    """The line numbers' columns, which are whole, and then the coordinates', which follow them.

    If `strict`, the lines must also cross at right angles, as attributes that drift will not.
    """
    pairs = [["first", "second"], ["third", "fourth"]]
    ways = sorted((pairs, pairs[::-1]), key=lambda way: picks[way[0]].abs().max().max())
    for lines, world in ways:
        numbers, positions = picks[lines].to_numpy(), picks[world].to_numpy()
        centred, offsets = numbers - numbers.mean(axis=0), positions - positions.mean(axis=0)
        steps = np.linalg.lstsq(centred, offsets)[0]
        misfit = np.abs(centred @ steps - offsets).max()
        sizes = np.hypot(*steps.T)
        bin_size = sizes[np.ptp(numbers, axis=0) > 0].min(initial=np.inf)
        is_skew = strict and abs(steps[0] @ steps[1]) > 0.1 * sizes.prod()
        if (numbers % 1 == 0).all() and misfit <= 0.2 * bin_size and not is_skew:
            return lines + world
    return None


def _name_two_pairs(picks: pd.DataFrame, table: Table) -> pd.DataFrame:
    if (order := _lines_and_positions(picks)) is None:
        raise InputError(
            f"{table.name} has {table.describe()}, and they are not inline, crossline, X, Y and "
            f"time. {_HEADINGS}"
        )
    return picks[[*order, "time"]].set_axis(["inline", "crossline", "x", "y", "time"], axis=1)


def _merge_repeats(picks: pd.DataFrame, name: str) -> pd.DataFrame:
    """Average the picks where lines cross, but not two horizons that share a file."""
    position = [column for column in picks if column != "time"]
    if not picks.duplicated(position).any():
        return picks
    times = picks.groupby(position, sort=False)["time"]
    spread = times.max() - times.min()
    differing = int((spread > 0).sum())
    if 2 * differing > len(spread):
        raise InputError(
            f"{name} has several different picks at {differing} of its {len(spread)} positions. "
            "Export one horizon (and, for 2-D data, one line) to a file."
        )
    if differing:
        warn(
            f"{name} has more than one pick at {differing} positions, up to {spread.max():g} "
            "apart. Their mean is used."
        )
    return times.mean().reset_index()
