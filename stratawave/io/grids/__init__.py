"""Grids in and out. Nothing here is public: users go through `open` and `save`."""

from stratawave.io.grids._beside import read_with as read_with
from stratawave.io.grids._frame import metres_in as metres_in
from stratawave.io.grids._geotiff_writer import write_geotiff as write_geotiff
from stratawave.io.grids._gridding import SHIFTS as SHIFTS
from stratawave.io.grids._gridding import STATION_COUNT as STATION_COUNT
from stratawave.io.grids._netcdf_writer import write_netcdf as write_netcdf
from stratawave.io.grids._open import open_grid as open_grid
from stratawave.io.grids._open import recognise as recognise
from stratawave.io.grids._points import REJECTED as REJECTED
from stratawave.io.grids._points import regrid as regrid
from stratawave.io.grids._request import Request as Request
from stratawave.io.grids._station_error import MAGNETIC_FILTER as MAGNETIC_FILTER
from stratawave.io.grids._station_error import StationError as StationError
from stratawave.io.grids._surfer import write_surfer as write_surfer

__all__: list[str] = []
