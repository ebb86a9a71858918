"""Which files a lazy dataset reads from.

Attributes get lost in arithmetic and when a variable is taken out of its dataset. The layers of
the Dask graph do not, so those are what is marked.
"""

import contextlib
import os
from collections.abc import Iterable
from typing import Any

import xarray as xr

from stratawave._core import engine, execute
from stratawave.io import _aliases
from stratawave.io._location import Location


def remember(dataset: xr.Dataset, *locations: Location) -> None:
    """Note that the arrays of `dataset` come from `locations`."""
    # Not the coordinates: two files of one geometry give those the same names.
    for variable in dataset.data_vars.values():
        engine.mark_inputs(variable.data, locations)
    if client := execute.active_client():
        _send(client, locations)


def of(dataset: xr.Dataset | xr.DataArray) -> set[Location]:
    """Every file or store that computing `dataset` would read."""
    return engine.marked_inputs(*getattr(dataset.__dask_graph__(), "layers", {}).values())


def with_source(dataset: xr.Dataset) -> set[Location]:
    """What `of` gives, and the folder from which xarray itself may have opened `dataset`."""
    places = of(dataset)
    source = dataset.encoding.get("source")
    if dataset.__dask_graph__() and isinstance(source, str) and os.path.isdir(source):
        places.add(Location.of(source))
    return places


def borrowing_options(*data: Any) -> contextlib.AbstractContextManager[None]:
    """Within this, a URL gets the storage options of an input of `data` in the same bucket."""
    lazy = (each for each in data if isinstance(each, xr.Dataset | xr.DataArray))
    places = (place for each in lazy for place in of(each))
    return _aliases.lending({place.url: place.options for place in places})


def hold(dataset: xr.Dataset) -> xr.Dataset:
    """`dataset.persist()`, but without forgetting where it came from."""
    remember(held := dataset.persist(), *of(dataset))
    return held


def check_visible(*locations: Location) -> None:
    """On a cluster, make sure that the workers can run our code and read these local places."""
    if client := execute.active_client():
        execute.check_workers(client)
        if paths := {place.url for place in locations if place.is_local}:
            execute.check_workers(client, sorted(paths - _send(client, locations)))


def _send(client: Any, locations: Iterable[Location]) -> set[str]:
    from stratawave.io import _carry  # It loads distributed.

    return _carry.send(client, locations)
