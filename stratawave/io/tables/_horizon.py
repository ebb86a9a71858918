"""Picked horizons, and other maps of one value over a seismic survey."""

import numpy as np
import pandas as pd

from stratawave.errors import InputError, warn
from stratawave.io.tables._columns import Column
from stratawave.io.tables._table import Table
from stratawave.model import FilePath

_TO_WORKING_UNITS = {"s": 1000.0, "km/s": 1000.0, "km": 1000.0}
_HEADINGS = "Begin the file with a line of headings, such as 'inline crossline time' or 'x y time'."


def read_horizon(path: FilePath) -> pd.DataFrame:
    """The picks in a text file, one row to a position and without nulls.

    The columns are `time` (signed as in the file; ms where the heading says seconds) and any of
    `inline` and `crossline`, `x` and `y`, and `cdp`. Three columns without headings come as
    `first`, `second` and `time`, since only the survey can tell line numbers from coordinates.
    """
    table = Table(path)
    columns = _by_heading(table) or _by_order(table)
    factors = [_TO_WORKING_UNITS.get(column.unit or "", 1.0) for column in columns.values()]
    picks = (table.frame(columns) * factors).dropna()
    if picks.empty:
        raise InputError(f"{table.name} holds no picks: every row has a null. Export it again.")
    if "third" in picks:
        picks = _name_two_pairs(picks, table)
    for name in {"inline", "crossline", "cdp"} & set(picks):
        if (picks[name] % 1 == 0).all() and picks[name].abs().max() < 2**53:
            picks[name] = picks[name].astype(np.int64)
    largest = picks["time"].abs().max()
    if columns["time"].unit is None and 0 < largest < 10:
        warn(
            f"{table.name}: no value exceeds {largest:g}, yet times are taken to be in ms. If they "
            "are seconds, head the column 'time (s)'; to silence this, 'time (ms)'."
        )
    return _merge_repeats(picks, table.name).reset_index(drop=True)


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
        5: ("first", "second", "third", "fourth", "time"),
    }.get(len(table.numeric))
    # A heading that we know, in a place where we would not expect it, rules the usual order out.
    expected = (None, "label", "cdp")
    if names is None or any(column.role not in expected for column in table.numeric[:-1]):
        raise InputError(
            f"{table.name} has {table.describe()}, which does not tell where the picks lie. "
            + _HEADINGS
        )
    return dict(zip(names, table.numeric, strict=True))


def _name_two_pairs(picks: pd.DataFrame, table: Table) -> pd.DataFrame:
    """Tell line numbers from coordinates: they are whole, and the coordinates follow from them."""
    pairs = [["first", "second"], ["third", "fourth"]]
    for lines, world in sorted(
        (pairs, pairs[::-1]), key=lambda way: picks[way[0]].abs().max().max()
    ):
        numbers, positions = picks[lines].to_numpy(), picks[world].to_numpy()
        centred, offsets = numbers - numbers.mean(axis=0), positions - positions.mean(axis=0)
        steps = np.linalg.lstsq(centred, offsets)[0]
        misfit = np.abs(centred @ steps - offsets).max()
        bin_size = np.hypot(*steps.T)[np.ptp(numbers, axis=0) > 0].min(initial=np.inf)
        if (numbers % 1 == 0).all() and misfit <= 0.2 * bin_size:
            names = dict(zip(lines + world, ("inline", "crossline", "x", "y"), strict=True))
            return picks.rename(columns=names)[[*names.values(), "time"]]
    raise InputError(
        f"{table.name} has {table.describe()}, and they are not inline, crossline, X, Y and time. "
        + _HEADINGS
    )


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
