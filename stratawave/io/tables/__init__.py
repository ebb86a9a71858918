"""Text tables in and out. Nothing here is public: users go through `open`, `save` and operators."""

from stratawave.io.tables._csv import write_csv
from stratawave.io.tables._geojson import write_geojson
from stratawave.io.tables._horizon import read_horizon
from stratawave.io.tables._text import decode_text, looks_like_text
from stratawave.io.tables._velocity import read_velocity
from stratawave.io.tables._wavelet import read_wavelet

__all__ = [
    "decode_text",
    "looks_like_text",
    "read_horizon",
    "read_velocity",
    "read_wavelet",
    "write_csv",
    "write_geojson",
]
