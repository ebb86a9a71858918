"""Writing any dataset as netCDF-4, and a grid so that GDAL and GMT can place it."""

import json
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from stratawave._core.history import plain
from stratawave.errors import OutputError, warn
from stratawave.io.grids._export import OWN_MARK, own_attributes, writing
from stratawave.io.grids._frame import UNKNOWN, parse_crs
from stratawave.io.tables import as_blocks, stream_blocks
from stratawave.model import EASTING, LATITUDE, LONGITUDE, NORTHING, grid_dims, labels

GRID_MAPPING = "spatial_ref"
_PACKING = ("scale_factor", "add_offset", "missing_value", "valid_range", "valid_min", "valid_max")
_LEGAL_NAME = re.compile(r"[\w\x80-\U0010ffff][^/\x00-\x1f\x7f]*(?<! )")
_CF_AXES = {
    EASTING: ("X", "projection_x_coordinate"),
    NORTHING: ("Y", "projection_y_coordinate"),
    LONGITUDE: ("X", "longitude"),
    LATITUDE: ("Y", "latitude"),
}


def library_lock() -> Any:
    """The netCDF library is not thread-safe. This is the lock under which xarray calls it too."""
    from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

    return NETCDF4_PYTHON_LOCK


def write_netcdf(data: xr.Dataset, path: str) -> None:
    """Write every variable, coordinate and attribute, block by block."""
    for name in map(str, (*data.variables, *data.dims)):
        if not _LEGAL_NAME.fullmatch(name):
            raise OutputError(
                f"netCDF cannot hold the name {name!r}. A name must begin with a letter or a "
                "digit, and have no '/' in it and no space at its end. Rename it."
            )
    with writing(path):
        _write(data, path)


def _write(data: xr.Dataset, path: str) -> None:
    import netCDF4

    dims = grid_dims(data)
    if dims:
        data = data.drop_vars(GRID_MAPPING, errors="ignore").transpose(..., *dims)
    lock = library_lock()
    with lock:
        file = netCDF4.Dataset(path, "w")
    try:
        with lock:
            targets = _define(file, data)
            if dims:
                _place(file, data, dims)
        streamed = [name for name, variable in data.variables.items() if is_streamed(variable)]
        for name in set(targets) - set(streamed):
            values = data.variables[name].values
            with lock:
                targets[name][...] = values.astype(object) if values.dtype.kind in "OUT" else values

        def write(at: int, window: tuple[slice, ...], block: np.ndarray) -> None:
            with lock:
                targets[streamed[at]][window] = block

        stream_blocks([as_blocks(data.variables[name]) for name in streamed], write)
    finally:
        with lock:
            _close(file)


def _close(file: Any) -> None:
    try:
        file.close()
    finally:
        # After a failure the garbage collector would close it again, on any thread and without the
        # lock, which can crash the process. No public method gives a file up.
        if file.isopen():
            file._close(False)


def is_streamed(variable: xr.Variable) -> bool:
    """Whether a variable goes to and from the file in blocks, unlike text and scalars."""
    return variable.dtype.kind in "biuf" and variable.ndim > 0 and variable.size > 0


def _define(file: Any, data: xr.Dataset) -> dict[Any, Any]:
    """Declare the dimensions, variables and attributes."""
    attrs = own_attributes(data, placing=True)
    as_json = [key for key, value in attrs.items() if not _is_native(value)]
    file.setncatts(_native(attrs) | {"Conventions": "CF-1.8", OWN_MARK: json.dumps(as_json)})
    targets = {}
    for name, variable in data.variables.items():
        kind = variable.dtype.kind
        if kind not in "biufOUT":
            raise OutputError(
                f"netCDF cannot hold {name!r} of type {variable.dtype}: it takes real numbers and "
                "text. Convert or drop it, or write Zarr (.zarr)."
            )
        for dim, size in variable.sizes.items():
            if str(dim) not in file.dimensions:
                file.createDimension(str(dim), size)
        stored: Any = {"b": "i1", "f": np.result_type(variable.dtype, np.float32)}.get(
            kind, variable.dtype
        )
        is_tiled = variable.ndim > 1 and variable.size
        target = targets[name] = file.createVariable(
            str(name),
            str if kind in "OUT" else np.dtype(stored).newbyteorder("="),
            tuple(map(str, variable.dims)),
            fill_value=np.nan if kind == "f" and name not in data.dims else None,
            # Tiles like the blocks let each block go to disk in one piece.
            chunksizes=as_blocks(variable).chunksize if is_tiled else None,
        )
        target.set_auto_maskandscale(False)
        target.set_var_chunk_cache(0)
        target.setncatts(_native(variable.attrs) | ({"dtype": "bool"} if kind == "b" else {}))
    if others := [str(name) for name in data.coords if name not in data.dims]:
        file.setncattr("coordinates", " ".join(others))
    return targets


def _is_native(value: Any) -> bool:
    """Whether netCDF gives this attribute back as it was."""
    items = value if isinstance(value, list) and len(value) > 1 else [value]
    return isinstance(value, str) or all(type(item) in (int, float) for item in items)


def _native(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """Attributes as text, numbers or JSON, without those that change how values are read."""
    simple = {
        str(key): value if isinstance(value, str) else plain(value)
        for key, value in attrs.items()
        if _LEGAL_NAME.fullmatch(str(key)) and not str(key).startswith("_") and key not in _PACKING
    }
    return {key: value if _is_native(value) else json.dumps(value) for key, value in simple.items()}


def _place(file: Any, data: xr.Dataset, dims: tuple[str, str]) -> None:
    """Describe the axes and the CRS in CF's terms."""
    for dim in set(dims) & set(data.coords):
        axis, values = file[dim], data[dim].values
        axis.axis, axis.standard_name = _CF_AXES[dim]
        if dim in (LATITUDE, LONGITUDE):
            axis.units = labels(dim)["units"]
        elif data[dim].attrs.get("units") == UNKNOWN:
            axis.delncattr("units")
        if values.size:
            # GMT tells from this range that the values lie on the nodes, not in cells between.
            axis.actual_range = [values.min(), values.max()]
    if rotation := data.attrs.get("rotation"):
        warn(
            f"The grid is turned by {rotation:g} degrees. Stratawave restores that from netCDF, "
            "but a GIS will not: write GeoTIFF (.tif) for it."
        )
    elif data.attrs.get("crs"):
        description = parse_crs(data.attrs["crs"], "crs").to_cf()
        mapping = file.createVariable(GRID_MAPPING, "i4")
        mapping.setncatts(description | {"spatial_ref": description["crs_wkt"]})
        for name, variable in data.data_vars.items():
            if set(dims) <= set(variable.dims):
                file[str(name)].grid_mapping = GRID_MAPPING
