"""Horizons: matching them to a survey, and reading the data along them."""

from stratawave.ops._horizons._along import along_horizon as along_horizon
from stratawave.ops._horizons._along import flatten as flatten
from stratawave.ops._horizons._along import isochron as isochron
from stratawave.ops._horizons._along import proportional_slices as proportional_slices
from stratawave.ops._horizons._match import MapSource as MapSource
from stratawave.ops._horizons._match import horizon_on as horizon_on
from stratawave.ops._horizons._match import match_horizon as match_horizon
from stratawave.ops._horizons._match import match_marks as match_marks
from stratawave.ops._horizons._match import match_velocity as match_velocity
from stratawave.ops._horizons._match import read_map as read_map
from stratawave.ops._horizons._outlines import Outline as Outline
from stratawave.ops._horizons._outlines import barriers as barriers
from stratawave.ops._horizons._outlines import inside as inside
from stratawave.ops._horizons._outlines import read_outline as read_outline
from stratawave.ops._horizons._places import find_trace as find_trace
from stratawave.ops._horizons._places import plan_dims as plan_dims
