"""A horizon from any file: a table of picks, or a grid."""

import os

import pandas as pd

from stratawave._core.options import file_and_name
from stratawave.errors import InputError
from stratawave.io import _requests, grids, tables
from stratawave.io._location import Location, Source
from stratawave.model import HORIZON, TIME, FilePath, grid_dims, true_position

_HEAD_BYTES = 8192


@_requests.remembering()
def read_horizon(path: FilePath) -> pd.DataFrame:
    """The picks in a file, as `tables.read_horizon` gives them. A grid gives x, y and time."""
    file, name = file_and_name(path)
    with (place := Location.of(path)).failing_as(InputError, "read"):
        # An object's own name may hold the mark.
        if not (name and place.is_web) and place.is_file():
            file, name = os.fspath(path), None
            head = Source.at(place).read(0, _HEAD_BYTES)
            if not tables.is_iesx(head.decode("latin-1")) and grids.recognise(place, head):
                return _from_grid(place)
    return tables.read_horizon(file, name)


def may_be_horizon(path: FilePath) -> bool:
    """Whether this is one text file or grid, and so no seismic file, store or netCDF file."""
    with (place := Location.of(file_and_name(path)[0])).failing_as(InputError, "read"):
        if place.suffix == ".nc" or not place.is_file():
            return False
        head = Source.at(place).read(0, _HEAD_BYTES)
        return tables.looks_like_text(head) or grids.recognise(place, head)


def _from_grid(path: Location) -> pd.DataFrame:
    grid = grids.open_grid(path)
    every = list(map(str, grid.data_vars))
    names = [name for name in every if name in (HORIZON, TIME)] or every
    dims = grid_dims(grid)
    if dims is None or len(names) > 1 or grid[names[0]].ndim != 2:
        raise InputError(
            f"{path} holds {', '.join(every)} on "
            f"{', '.join(map(str, grid.dims))}, but a horizon is one map. Open the file with "
            "stratawave.open, and pass the variable that you mean."
        )
    surface = grid[names[0]]
    nodes = surface.to_series().dropna()
    if nodes.empty:
        raise InputError(f"{path} holds no picks: every node is blank. Export it again.")
    y, x = (nodes.index.get_level_values(dim).to_numpy() for dim in dims)
    x, y = true_position(x, y, grid.attrs)
    in_seconds = tables.standard_unit(surface.attrs.get("units", "")) == "s"
    return pd.DataFrame({"x": x, "y": y, TIME: nodes.to_numpy(float) * (1000 if in_seconds else 1)})
