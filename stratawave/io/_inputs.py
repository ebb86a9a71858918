"""Which files a lazy dataset reads from.

Attributes get lost in arithmetic and when a variable is taken out of its dataset. The names in
the Dask graph do not, so those are what is remembered.
"""

import dask.array as da
import xarray as xr

from stratawave._core import execute
from stratawave.io._location import Location

_BY_LAYER: dict[str, Location] = {}


def remember(dataset: xr.Dataset, location: Location) -> None:
    """Note that the arrays of `dataset` come from `location`."""
    # Not the coordinates: two files of one geometry give those the same names.
    for variable in dataset.data_vars.values():
        if isinstance(variable.data, da.Array):
            _BY_LAYER[variable.data.name] = location


def of(dataset: xr.Dataset) -> set[Location]:
    """Every file or store that computing `dataset` would read."""
    layers = getattr(dataset.__dask_graph__(), "layers", ())
    return {_BY_LAYER[name] for name in layers if name in _BY_LAYER}


def check_visible(*locations: Location) -> None:
    """On a cluster, make sure that the workers can run our code and see these local places."""
    if client := execute.active_client():
        execute.check_workers(client, [place.url for place in locations if place.is_local])
