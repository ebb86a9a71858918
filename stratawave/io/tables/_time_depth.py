"""Checkshots and other tables of time against depth along a well."""

import os
import re

import numpy as np
import pandas as pd

from stratawave.errors import InputError
from stratawave.io.tables._columns import Column
from stratawave.io.tables._source import read_bytes
from stratawave.io.tables._table import Table
from stratawave.io.tables._text import decode
from stratawave.model import FilePath

#: The headings of each role, as patterns over a column's key. The best come first.
_HEADINGS = {
    "depth": (r"(md|measureddepth|ahd|mdkb|mdrt|mdrkb)\w*", r"depth|dept|z"),
    "vertical": (r"tvd\w*|trueverticaldepth",),
    "time": (r"(twt|twoway)\w*", r"(owt|oneway)\w*", r"time|t|traveltime|verticaltime"),
}
_ROW = re.compile(r"(?m)^[ \t]*[-+]?[\d.]")
_COMMENT_MARK = re.compile(r"(?m)^[ \t]*#[ \t]*")


def read_time_depth(path: FilePath) -> pd.DataFrame:
    """The columns `depth` and `time` as they stand in the file, and `vertical` if it has one.

    `attrs` has what the headings say: `depth_unit`, `time_unit` and `one_way`, each possibly None.
    """
    name = os.fspath(path)
    text, _ = decode(read_bytes(name), name, None)
    # Some survey reports put every row behind a comment mark.
    table = Table(name) if _ROW.search(text) else Table(name, text=_COMMENT_MARK.sub("", text))
    columns = {role: found for role in _HEADINGS if (found := _headed(table, role))}
    if not columns and len(table.numeric) == 2:
        columns = {"depth": table.numeric[:1], "time": table.numeric[1:]}
    if not {"depth", "time"} <= columns.keys() or len(columns["depth"]) != len(columns["time"]):
        raise InputError(
            f"{name} has {table.describe()}, but measured depth and time are needed. Head them "
            "'md' and 'twt' (two-way) or 'owt' (one-way), with any unit, as in 'twt (ms)'."
        )
    # A report may print several stations side by side.
    count = len(columns["depth"])
    columns = {role: found for role, found in columns.items() if len(found) == count}
    groups = zip(*columns.values(), strict=True)
    stations = pd.concat(table.frame(dict(zip(columns, group, strict=True))) for group in groups)
    stations = stations[np.isfinite(stations[["depth", "time"]]).all(axis="columns")]
    time = columns["time"][0]
    ways = [bool(re.fullmatch(pattern, time.key)) for pattern in _HEADINGS["time"][:2]]
    stations.attrs = {
        "depth_unit": columns["depth"][0].unit,
        "time_unit": time.unit,
        "one_way": ways[1] if any(ways) else None,
    }
    return stations


def _headed(table: Table, role: str) -> list[Column]:
    for pattern in _HEADINGS[role]:
        if found := [column for column in table.numeric if re.fullmatch(pattern, column.key)]:
            return [column for column in found if column.key == found[0].key]
    return []
