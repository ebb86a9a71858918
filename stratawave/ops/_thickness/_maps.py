"""The posterior's maps as the input of a further step, and their thickness in depth."""

from collections.abc import Collection

import numpy as np
import xarray as xr

from stratawave import model
from stratawave._core import blocks
from stratawave.errors import InputError, option
from stratawave.ops._horizons import plan_dims
from stratawave.ops._traces import Traces

METRES = {"m": 1.0, "ft": 0.3048}
#: Each thickness in two-way time, and its name in depth.
IN_DEPTH = {
    "expected_thickness": "expected_thickness_depth",
    "thickness": "thickness_depth",
    "thickness_low": "thickness_depth_low",
    "thickness_high": "thickness_depth_high",
}


def as_survey(result: xr.Dataset, needed: Collection[str]) -> Traces:
    """The maps as traces of one sample, so that horizons and places can be matched to them."""
    if not isinstance(result, xr.Dataset) or not set(needed) <= set(result.data_vars):
        raise InputError(
            f"This needs a Dataset with {', '.join(needed)}. Give it the whole result of "
            f"thickness with {option(method='posterior')}, or open that from .nc or .zarr."
        )
    units = result["thickness"].attrs.get("units", "ms")
    dim = model.TIME if units == "ms" else model.DEPTH
    array = result["thickness"].expand_dims({dim: [0.0]}, axis=-1)
    traces = Traces(result, array.assign_coords({dim: (dim, [0.0], {"units": units})}), dim, 1.0)
    plan_dims(traces)
    return traces


def length_unit(stated: object) -> str:
    """Metres, unless it says feet."""
    return "ft" if str(stated).lower().startswith(("ft", "feet", "foot")) else "m"


def with_depth(result: xr.Dataset, speeds: xr.DataArray) -> xr.Dataset:
    """Add the thickness in the velocity's unit of length: metres, unless something says feet."""
    units = length_unit(speeds.attrs.get("units") or result.get("cdp_x", speeds).attrs.get("units"))
    lazy = result["thickness"].variable.chunksizes
    speed = speeds.variable
    if lazy:
        speed = xr.Variable(speeds.dims, blocks.chunked(speed, [lazy[dim] for dim in speeds.dims]))
    depths = {}
    for name in filter(result.__contains__, IN_DEPTH):
        two_way = result[name].variable
        depth = (two_way * speed / 2000).astype(np.float32)
        title = two_way.attrs.get("long_name", name).replace("Two-way t", "T")
        depth.attrs = {"long_name": title, "units": units}
        depths[IN_DEPTH[name]] = depth
    return result.assign(depths)
