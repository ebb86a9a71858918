"""Reading netCDF: CF and COARDS grids, GMT's old layout, and any dataset that we wrote."""

import json
import math
import re
import warnings
from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from stratawave._core.history import plain
from stratawave.errors import InputError, option, printable
from stratawave.io import _opened
from stratawave.io._location import Location
from stratawave.io.grids._export import OWN_MARK
from stratawave.io.grids._frame import DEGREES, LENGTHS, Frame, OptionalCrs, find_crs, nodes
from stratawave.io.grids._lazy import (
    check_length,
    check_shape,
    choose_chunks,
    lazy_variable,
    read_part,
)
from stratawave.io.grids._netcdf_writer import GRID_MAPPING, is_streamed, library_lock
from stratawave.io.grids._raster import Band
from stratawave.io.grids._request import Request
from stratawave.io.grids._station_error import ERROR_ATTRIBUTES, MAGNETIC_FILTER
from stratawave.io.tables import Column, standard_unit
from stratawave.model import GUESSES, PLACEMENT, ascending, grid_dims

_FORMAT = "netCDF"


def read_netcdf(request: Request) -> xr.Dataset:
    """Open a netCDF file as a grid or, if it is ours or a seismic map, as whatever it holds."""
    _check_classic_length(request.path)
    with (
        _opened.on_disk(request.path) as path,
        xr.open_dataset(
            path,
            engine="netcdf4",
            decode_times=False,
            decode_timedelta=False,
            create_default_indexes=False,
        ) as file,
    ):
        if _is_as_we_wrote_it(file) or {"inline", "cdp"} & set(file.dims):
            return _read_as_it_is(request, file)
        if {"x_range", "y_range", "dimension", "z"} <= set(file.variables):
            return _read_old_gmt(request, file)
        return _read_grid(request, file)


def _is_as_we_wrote_it(file: xr.Dataset) -> bool:
    """A program that reprojects a grid copies our mark along, but gives the axes its own names."""
    mapped = any("grid_mapping" in array.attrs for array in file.data_vars.values())
    return OWN_MARK in file.attrs and (grid_dims(file) is not None or not mapped)


def _check_classic_length(path: Location) -> None:
    """The netCDF library reads zeros past the end of a classic file; SciPy's reader notices."""
    if read_part(path, 4) not in (b"CDF\x01", b"CDF\x02"):
        return
    from scipy.io import netcdf_file

    with _opened.on_disk(path) as copy, open(copy, "rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        try:
            netcdf_file(file, mmap=True).close()
        except (ValueError, TypeError, IndexError, KeyError, OverflowError, MemoryError):
            raise InputError(
                f"{path} is truncated or damaged: it does not hold what its header lists. Copy "
                "or export it again."
            ) from None


def _read_as_it_is(request: Request, file: xr.Dataset) -> xr.Dataset:
    attrs = _plain(file.attrs, without=("Conventions", OWN_MARK))
    for key in set(json.loads(file.attrs.get(OWN_MARK, "[]"))) & set(attrs):
        attrs[key] = json.loads(attrs[key])
    mapped = [array for array in file.data_vars.values() if "grid_mapping" in array.attrs]
    if mapped and (crs := _crs(file, mapped[0])):
        # Other programs update the grid mapping, and leave our attributes as they were.
        attrs = {key: attrs[key] for key in attrs if key not in PLACEMENT} | {"crs": crs.to_wkt()}
    mappings = [GRID_MAPPING, *(array.attrs["grid_mapping"] for array in mapped)]
    file = file.drop_vars(mappings, errors="ignore")
    names = [str(name) for name in file.data_vars]
    file = file[list(request.choose_variables(names, keep_names=True))]
    largest = max(file.variables.values(), key=lambda variable: (variable.ndim, variable.size))
    chunks = {**file.sizes, **choose_chunks(largest.sizes, largest.dtype, request.chunks)}
    variables = {}
    for name, stored in file.variables.items():
        if name in file.dims or not is_streamed(stored):
            variable = xr.Variable(stored.dims, stored.values)
        else:
            read = partial(_read_window, request.path, str(name), stored.dtype.kind == "f")
            variable = lazy_variable(read, request.path, stored.sizes, stored.dtype, chunks)
        variable.attrs = _plain(stored.attrs, without=("grid_mapping", "actual_range", *PLACEMENT))
        variables[name] = variable
    coords = {name: variables.pop(name) for name in file.coords}
    dataset = xr.Dataset(variables, coords, attrs | {"format": _FORMAT, GUESSES: []})
    dims = grid_dims(dataset)
    return _placed(request, ascending(dataset, dims), dims) if dims else dataset


def _placed(request: Request, grid: xr.Dataset, dims: tuple[str, str]) -> xr.Dataset:
    """One of our own grids, on the axes that it has once the user's CRS is taken into account."""
    y, x = (grid[dim] for dim in dims)
    crs = find_crs(grid.attrs["crs"]) if "crs" in grid.attrs else None
    turn = grid.attrs.get("rotation", 0), grid.attrs.get("rotation_origin")
    frame = Frame(x.values, y.values, _unit(x), crs, *turn).settled(request.crs)
    empty = frame.dataset(request.path, _FORMAT, {})
    renamed = {old: new for old, new in zip(dims, frame.dims, strict=True) if old != new}
    return grid.rename(renamed).assign_coords(empty.coords).assign_attrs(empty.attrs)


def _read_grid(request: Request, file: xr.Dataset) -> xr.Dataset:
    path = request.path
    bounds = {variable.attrs.get("bounds") for variable in file.variables.values()}
    names = [
        str(name)
        for name, variable in file.data_vars.items()
        if variable.ndim >= 2 and variable.dtype.kind in "iuf" and name not in bounds
    ]
    if not names:
        raise InputError(f"{path} has no variable of two dimensions, so no grid. Export a grid.")
    chosen = request.choose_variables(names, keep_names=OWN_MARK in file.attrs)
    first = file[next(iter(chosen.values()))]
    y_dim, x_dim = _grid_axes(first)
    for array in (file[name] for name in chosen.values()):
        layers = {dim: size for dim, size in array.sizes.items() if dim not in (y_dim, x_dim)}
        if array.ndim - len(layers) != 2 or math.prod(layers.values()) != 1:
            advice = (
                f"Pick another with {option(variable='NAME')}, or save" if names[1:] else "Save"
            )
            raise InputError(
                f"{path}: {printable(f'{array.name!r} has the dimensions {dict(array.sizes)}')}, "
                f"but a grid has only {y_dim} and {x_dim}. {advice} one layer to a file of its own."
            )
    check_shape(path, first.sizes[y_dim], first.sizes[x_dim])
    notes: list[str] = []
    x, y = (_axis(first, dim, path, notes) for dim in (x_dim, y_dim))
    frame = Frame(x, y, _unit(first[x_dim]), _crs(file, first), notes=notes).settled(request.crs)
    variables = {}
    for name, stored in chosen.items():
        array = file[stored]
        places = sorted(array.dims.index(dim) for dim in (y_dim, x_dim))
        read = partial(_read_layer, path, stored, array.ndim, places)
        band = Band(read, array.dtype, transposed=array.dims[places[0]] == x_dim)
        variables[name] = band.lazy(request, frame)
        variables[name].attrs = {
            key: printable(str(array.attrs[key]))
            for key in ("long_name", "units", MAGNETIC_FILTER, *ERROR_ATTRIBUTES)
            if key in array.attrs
        }
    return frame.dataset(path, _FORMAT, variables)


def _read_old_gmt(request: Request, file: xr.Dataset) -> xr.Dataset:
    """GMT 3's layout: one long vector of values, with rows from the north."""
    columns, rows = file["dimension"].values
    rows, columns = check_shape(request.path, rows, columns)
    check_length(request.path, rows * columns, found=file["z"].size)
    centred = int(file["z"].attrs.get("node_offset", 0))

    def axis(name: str, count: int) -> np.ndarray:
        low, high = file[name].values
        step = (high - low) / max(count - 1 + centred, 1)
        return nodes(low + centred * step / 2, step, count)

    frame = Frame(axis("x_range", columns), axis("y_range", rows)[::-1], _unit(file["x_range"]))
    band = Band(partial(_read_vector, request.path, columns), file["z"].dtype, by_rows=True)
    return band.dataset(request, "netCDF (GMT 3)", frame)


def _direction(axis: xr.DataArray) -> str | None:
    """Which of x and y a coordinate is, if its attributes or its name tell."""
    described = " ".join(str(axis.attrs.get(key, "")) for key in ("axis", "standard_name", "units"))
    role = Column.from_heading(0, str(axis.name)).role
    for direction, angle, side in (("x", "longitude", "e"), ("y", "latitude", "n")):
        marks = rf"^{direction} |_{direction}_coord|{angle}|degrees?_?{side}"
        if role in (direction, angle) or re.search(marks, described, re.IGNORECASE):
            return direction
    return None


def _grid_axes(array: xr.DataArray) -> tuple[Hashable, Hashable]:
    found = {_direction(array[dim]): dim for dim in array.dims}
    if "x" in found and "y" in found:
        return found["y"], found["x"]
    return array.dims[-2], array.dims[-1]


def _axis(array: xr.DataArray, dim: Hashable, path: Location, notes: list[str]) -> np.ndarray:
    stored = array[dim].values
    if dim not in array.coords:
        notes.append(f"The dimension {printable(str(dim))} has no coordinate, so it counts cells.")
    values = stored.astype(float)
    if _unit(array[dim]) == DEGREES:
        # A grid may run on across the end of the longitudes' range, as in 179, 180, -179.
        values = np.unwrap(values, period=360) if values.size > 2 else values
    even = np.linspace(values[0], values[-1], values.size)
    # Coordinates kept as float32 wander by more than a derivative can bear.
    if np.abs(values - even).max() <= 2 * np.spacing(np.abs(stored).max()):
        return even if stored.dtype == np.float32 else values
    steps = np.diff(values)
    if not ((steps > 0).all() or (steps < 0).all()):
        raise InputError(
            f"{path}: the coordinate {printable(str(dim))} neither rises nor falls throughout. "
            "Sort the grid along it, and save it again."
        )
    return values


def _unit(axis: xr.DataArray) -> str | None:
    stated = str(axis.attrs.get("units", ""))
    if re.search(r"(?i)(^|[\[(])degree", stated):
        return DEGREES
    unit = standard_unit(stated)
    names = (str(axis.name), str(axis.attrs.get("standard_name", "")))
    named = any(Column.from_heading(0, name).role == "longitude" for name in names)
    return unit if unit in LENGTHS else DEGREES if named else None


def _crs(file: xr.Dataset, array: xr.DataArray) -> OptionalCrs:
    name = array.attrs.get("grid_mapping")
    holder = file[name].attrs if name in file.variables else file.attrs
    for key in ("crs_wkt", "spatial_ref", "crs"):
        if isinstance(holder.get(key), str):
            return find_crs(holder[key])
    if "grid_mapping_name" not in holder:
        return None
    import pyproj

    try:
        return find_crs(pyproj.CRS.from_cf(holder).to_wkt())
    except (pyproj.exceptions.CRSError, KeyError):
        return None


def _plain(attrs: dict[Any, Any], without: tuple[str, ...] = ()) -> dict[str, Any]:
    return {
        key: value if isinstance(value, str) else plain(value)
        for key, value in attrs.items()
        if key not in without
    }


def _read_window(path: Location, name: str, masked: bool, *window: slice | int) -> np.ndarray:
    import netCDF4

    with _opened.on_disk(path) as copy, library_lock(), netCDF4.Dataset(copy) as file:
        file.set_auto_mask(masked)
        values = file[name][window]
    if np.ma.is_masked(values):
        return np.ma.filled(values.astype(float), np.nan)
    return np.asarray(values)


def _read_layer(
    path: Location, name: str, rank: int, places: list[int], *window: slice
) -> np.ndarray:
    spans = dict(zip(places, window, strict=True))
    return _read_window(path, name, True, *(spans.get(axis, 0) for axis in range(rank)))


def _read_vector(path: Location, width: int, rows: slice, columns: slice) -> np.ndarray:
    values = _read_window(path, "z", True, slice(rows.start * width, rows.stop * width))
    return values.reshape(-1, width)[:, columns]
