"""Source and receiver statics from text files."""

import pandas as pd

from stratawave.errors import InputError
from stratawave.io.tables._table import Table
from stratawave.model import FilePath

_STATICS = {"sourcestatic": "source_static", "receiverstatic": "receiver_static"}


def read_station_statics(path: FilePath) -> pd.DataFrame:
    """`x`, `y`, and in ms whichever of `source_static` and `receiver_static` the file has."""
    table = Table(path)
    x, y = table.find("x", "longitude"), table.find("y", "latitude")
    statics = {_STATICS[column.key]: column for column in table.columns if column.key in _STATICS}
    if x is None or y is None or not statics:
        raise InputError(
            f"{table.name} has {table.describe()}. A table of station statics needs the headings "
            "x, y, and source_static or receiver_static, as the statics command writes them."
        )
    stations = table.frame({"x": x, "y": y, **statics}, gaps=False)
    for name, column in statics.items():
        if column.unit == "s":
            stations[name] *= 1000
    return stations
