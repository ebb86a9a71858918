"""Which files a lazy dataset reads from.

Attributes get lost in arithmetic and when a variable is taken out of its dataset. The names in
the Dask graph do not, so those are what is remembered.
"""

import os

import dask.array as da
import xarray as xr

from stratawave._core import execute, selections
from stratawave.io._location import Location

_BY_LAYER: dict[str, tuple[Location, ...]] = {}


def remember(dataset: xr.Dataset, *locations: Location) -> None:
    """Note that the arrays of `dataset` come from `locations`."""
    # Not the coordinates: two files of one geometry give those the same names.
    for variable in dataset.data_vars.values():
        if isinstance(variable.data, da.Array):
            _BY_LAYER[variable.data.name] = locations


def of(dataset: xr.Dataset) -> set[Location]:
    """Every file or store that computing `dataset` would read."""
    layers = getattr(dataset.__dask_graph__(), "layers", {})
    names = {*layers, *selections.origins(layers.values())}
    return {place for name in names for place in _BY_LAYER.get(name, ())}


def with_source(dataset: xr.Dataset) -> set[Location]:
    """What `of` gives, and the folder from which xarray itself may have opened `dataset`."""
    places = of(dataset)
    source = dataset.encoding.get("source")
    if dataset.__dask_graph__() and isinstance(source, str) and os.path.isdir(source):
        places.add(Location.of(source))
    return places


def hold(dataset: xr.Dataset) -> xr.Dataset:
    """`dataset.persist()`, but without forgetting where it came from."""
    remember(held := dataset.persist(), *of(dataset))
    return held


def check_visible(*locations: Location) -> None:
    """On a cluster, make sure that the workers can run our code and see these local places."""
    if client := execute.active_client():
        execute.check_workers(client, [place.url for place in locations if place.is_local])
