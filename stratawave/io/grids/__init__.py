"""Grids in and out. Nothing here is public: users go through `open` and `save`."""

from stratawave.io.grids._frame import metres_in
from stratawave.io.grids._geotiff_writer import write_geotiff
from stratawave.io.grids._gridding import STATION_COUNT
from stratawave.io.grids._netcdf_writer import write_netcdf
from stratawave.io.grids._open import open_grid, recognise
from stratawave.io.grids._points import REJECTED, regrid
from stratawave.io.grids._station_error import StationError
from stratawave.io.grids._surfer import write_surfer

__all__ = [
    "REJECTED",
    "STATION_COUNT",
    "StationError",
    "metres_in",
    "open_grid",
    "recognise",
    "regrid",
    "write_geotiff",
    "write_netcdf",
    "write_surfer",
]
