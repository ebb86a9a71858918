"""Text tables in and out. Nothing here is public: users go through `open`, `save` and operators."""

from stratawave.io.tables._columns import Column as Column
from stratawave.io.tables._columns import standard_unit as standard_unit
from stratawave.io.tables._csv import write_csv as write_csv
from stratawave.io.tables._geojson import write_geojson as write_geojson
from stratawave.io.tables._horizon import read_horizon as read_horizon
from stratawave.io.tables._horizon_writer import as_horizon as as_horizon
from stratawave.io.tables._horizon_writer import write_charisma as write_charisma
from stratawave.io.tables._horizon_writer import write_horizon as write_horizon
from stratawave.io.tables._iesx import is_iesx as is_iesx
from stratawave.io.tables._layout import NOT_A_ROW as NOT_A_ROW
from stratawave.io.tables._numbers import HUGE as HUGE
from stratawave.io.tables._numbers import find_sentinels as find_sentinels
from stratawave.io.tables._numbers import is_number as is_number
from stratawave.io.tables._numbers import parse as parse
from stratawave.io.tables._numbers import restarts as restarts
from stratawave.io.tables._shapes import Shapes as Shapes
from stratawave.io.tables._shapes import read_shapes as read_shapes
from stratawave.io.tables._shapes import vertices as vertices
from stratawave.io.tables._source import head_ubc as head_ubc
from stratawave.io.tables._source import read_bytes as read_bytes
from stratawave.io.tables._source import read_text as read_text
from stratawave.io.tables._stations import read_elevations as read_elevations
from stratawave.io.tables._stations import read_first_breaks as read_first_breaks
from stratawave.io.tables._stations import read_station_statics as read_station_statics
from stratawave.io.tables._stream import as_blocks as as_blocks
from stratawave.io.tables._stream import stream_blocks as stream_blocks
from stratawave.io.tables._table import Table as Table
from stratawave.io.tables._text import decode as decode
from stratawave.io.tables._text import decode_text as decode_text
from stratawave.io.tables._text import looks_like_text as looks_like_text
from stratawave.io.tables._text import quote as quote
from stratawave.io.tables._velocity import read_velocity as read_velocity
from stratawave.io.tables._wavelet import read_wavelet as read_wavelet
from stratawave.io.tables._workbook import is_workbook as is_workbook

__all__: list[str] = []
