"""Grids in and out. Nothing here is public: users go through `open` and `save`."""

from stratawave.io.grids._geotiff_writer import write_geotiff
from stratawave.io.grids._netcdf_writer import write_netcdf
from stratawave.io.grids._open import open_grid, recognise
from stratawave.io.grids._surfer import write_surfer

__all__ = ["open_grid", "recognise", "write_geotiff", "write_netcdf", "write_surfer"]
