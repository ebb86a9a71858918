"""Text tables in and out. Nothing here is public: users go through `open`, `save` and operators."""

from stratawave.io.tables._columns import Column, standard_unit
from stratawave.io.tables._csv import write_csv
from stratawave.io.tables._geojson import write_geojson
from stratawave.io.tables._horizon import read_horizon
from stratawave.io.tables._horizon_writer import as_horizon, write_horizon
from stratawave.io.tables._numbers import HUGE, find_sentinels, parse
from stratawave.io.tables._source import head_ubc, read_bytes, read_text
from stratawave.io.tables._stations import read_station_statics
from stratawave.io.tables._stream import as_blocks, stream_blocks
from stratawave.io.tables._table import Table
from stratawave.io.tables._text import decode, decode_text, looks_like_text, quote
from stratawave.io.tables._time_depth import read_time_depth
from stratawave.io.tables._velocity import read_velocity
from stratawave.io.tables._wavelet import read_wavelet

__all__ = [
    "HUGE",
    "Column",
    "Table",
    "as_blocks",
    "as_horizon",
    "decode",
    "decode_text",
    "find_sentinels",
    "head_ubc",
    "looks_like_text",
    "parse",
    "quote",
    "read_bytes",
    "read_horizon",
    "read_station_statics",
    "read_text",
    "read_time_depth",
    "read_velocity",
    "read_wavelet",
    "standard_unit",
    "stream_blocks",
    "write_csv",
    "write_geojson",
    "write_horizon",
]
