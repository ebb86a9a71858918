"""Horizons: tracking them, matching them to a survey, and reading the data along them."""

from stratawave.ops._horizons._along import along_horizon as along_horizon
from stratawave.ops._horizons._along import flatten as flatten
from stratawave.ops._horizons._match import MapSource as MapSource
from stratawave.ops._horizons._match import horizon_on as horizon_on
from stratawave.ops._horizons._match import match_horizon as match_horizon
from stratawave.ops._horizons._match import match_velocity as match_velocity
from stratawave.ops._horizons._outlines import Outline as Outline
from stratawave.ops._horizons._outlines import inside as inside
from stratawave.ops._horizons._places import find_trace as find_trace
from stratawave.ops._horizons._places import plan_dims as plan_dims
from stratawave.ops._horizons._track import track_horizon as track_horizon
