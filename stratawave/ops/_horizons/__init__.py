"""Horizons: tracking them, matching them to a survey, and reading the data along them."""

from stratawave.ops._horizons._along import along_horizon, flatten
from stratawave.ops._horizons._match import MapSource, horizon_on, match_horizon, match_velocity
from stratawave.ops._horizons._places import find_trace
from stratawave.ops._horizons._track import track_horizon

__all__ = [
    "MapSource",
    "along_horizon",
    "find_trace",
    "flatten",
    "horizon_on",
    "match_horizon",
    "match_velocity",
    "track_horizon",
]
