"""Statics, elevations and first breaks from text files."""

import pandas as pd

from stratawave import model
from stratawave.errors import InputError
from stratawave.io.tables._columns import Column
from stratawave.io.tables._table import Table
from stratawave.model import FilePath

_HEIGHTS = {
    "elevation": "elevation elev surfaceelevation height z",
    "source_depth": "sourcedepth shotdepth holedepth depth",
}
_METRES = {"m": 1.0, "km": 1000.0, "ft": 0.3048}
_ENDS = ("source_x", "source_y", "receiver_x", "receiver_y")


def read_station_statics(path: FilePath) -> pd.DataFrame:
    """`x`, `y`, and whichever statics (in ms) and datum the file has."""
    table = Table(path)
    statics = _named(table, *model.STATION_STATICS)
    found = _positions(table) | _named(table, "datum", model.REPLACEMENT_VELOCITY) | statics
    if not (statics and "x" in found):
        raise InputError(
            f"{table.name} has {table.describe()}. A table of station statics needs the headings "
            "x, y, and source_static or receiver_static, as the statics command writes them."
        )
    return _in_ms(table, found)


def read_elevations(path: FilePath, metres: float) -> pd.DataFrame:
    """`x`, `y`, `elevation` and any `source_depth`, in a unit of so many `metres`."""
    table = Table(path)
    keys = {column.key: column for column in table.columns}
    heights = {
        name: keys[key]
        for name, own in _HEIGHTS.items()
        for key in own.split()[::-1]
        if key in keys
    }
    found = _positions(table) | heights
    if not {"x", "y", "elevation"} <= found.keys():
        raise InputError(
            f"{table.name} has {table.describe()}. A table of elevations needs the headings x, y "
            "and elevation."
        )
    stations = table.frame(found, gaps=False)
    for name, column in heights.items():
        stations[name] *= _METRES.get(column.unit or "", metres) / metres
    return stations


def read_first_breaks(path: FilePath) -> pd.DataFrame:
    """Each pick's source and receiver position, and its `first_break` in ms."""
    table = Table(path)
    found = _named(table, *_ENDS, model.FIRST_BREAK)
    if len(found) <= len(_ENDS):
        raise InputError(
            f"{table.name} has {table.describe()}. A table of first breaks needs the headings "
            f"{', '.join(_ENDS)} and first_break, as the statics command writes them."
        )
    return _in_ms(table, found)


def _positions(table: Table) -> dict[str, Column]:
    x, y = table.find("x", "longitude"), table.find("y", "latitude")
    return {"x": x, "y": y} if x and y else {}


def _named(table: Table, *names: str) -> dict[str, Column]:
    keys = {column.key: column for column in table.columns}
    return {name: keys[key] for name in names if (key := name.replace("_", "")) in keys}


def _in_ms(table: Table, columns: dict[str, Column]) -> pd.DataFrame:
    frame = table.frame(columns, gaps=False)
    for name, column in columns.items():
        if column.unit == "s":
            frame[name] *= 1000
    return frame
