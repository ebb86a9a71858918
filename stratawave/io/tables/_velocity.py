"""NMO velocity functions from text files."""

import re

import numpy as np
import pandas as pd

from stratawave.errors import InputError, warn
from stratawave.io.tables._columns import Column
from stratawave.io.tables._table import Table
from stratawave.model import FilePath

#: No record ends this early in ms, and no wave is this slow in m/s or ft/s.
_TOO_SMALL = 20
_HEADINGS = "Head the columns 'time' and 'velocity', and 'cdp' if there are several functions."
_GRID = ("inline", "crossline")


def read_velocity(path: FilePath) -> pd.DataFrame:
    """Velocity picks in order: `time` (ms), `velocity`, and any `cdp`, `inline` and `crossline`."""
    table = Table(path)
    columns = _columns(table)
    picks = table.frame(columns, gaps=False)
    # People name a place once, beside its first pick.
    places = [name for name in picks if name not in ("time", "velocity")]
    picks[places] = picks[places].ffill()
    complete = picks.dropna().drop_duplicates()
    if complete.empty:
        raise InputError(f"{table.name} holds no velocities: every row has a null. Fill them in.")
    if nulls := int(picks.isna().any(axis=1).sum()):
        warn(f"{table.name}: {nulls} of {len(picks)} picks have a null, and were left out.")
    picks = _in_working_units(complete, columns, table.name)
    keys = [name for name in picks if name != "velocity"]
    if "cdp" in picks:
        lone_picks = columns["cdp"].role is None and picks["cdp"].is_unique
        if lone_picks or (picks["cdp"] % 1 != 0).any() or picks["cdp"].abs().max() > 2**53:
            raise InputError(
                f"{table.name} has {table.describe()}, and column {columns['cdp'].name} does not "
                f"look like CDP numbers. {_HEADINGS}"
            )
        picks = picks.astype({"cdp": np.int64})
    if (repeated := picks.duplicated(keys)).any():
        raise InputError(
            f"{table.name} has two velocities at {picks['time'][repeated].iloc[0]:g} ms. Keep one, "
            "or add a 'cdp' column if there are several functions."
        )
    return picks.sort_values(keys, ignore_index=True)


def _columns(table: Table) -> dict[str, Column]:
    found = {role: column for role in ("cdp", "time", "velocity") if (column := table.find(role))}
    if "velocity" not in found and any(
        re.search("^v?int|intv|interval", column.key) for column in table.numeric[1:]
    ):
        raise InputError(
            f"{table.name} has {table.describe()}. NMO needs RMS (stacking) velocities, not "
            "interval velocities: convert them, and head the column 'velocity'."
        )
    others = [column for column in table.numeric if column not in found.values()]
    missing = [role for role in ("time", "velocity") if role not in found]
    if not found and len(others) == 3:
        missing.insert(0, "cdp")
    unsuited = any(column.role or column.key in ("depth", "tvd") for column in others)
    if missing and (len(others) != len(missing) or unsuited):
        raise InputError(f"{table.name} has {table.describe()}. {_HEADINGS}")
    found |= dict(zip(missing, others, strict=False))
    if missing and found["time"].index > found["velocity"].index:
        # A title such as "Velocity picks" passes for headings, and would swap the columns.
        raise InputError(f"{table.name} has {table.describe()}. {_HEADINGS} Begin a title with #.")
    grid = {role: column for role in _GRID if (column := table.find(role))}
    places = [column for column in others if column.role in (*_GRID, "x", "y")]
    if len(grid) == len(_GRID):
        found |= grid
    elif places and "cdp" not in found and any(np.ptp(place) for place in table.read(places)):
        raise InputError(
            f"{table.name} has functions at several places, but no 'cdp' column to tell which "
            "gather each belongs to. Add one, or 'inline' and 'crossline', or keep one function."
        )
    return {role: found[role] for role in ("cdp", *_GRID, "time", "velocity") if role in found}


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
