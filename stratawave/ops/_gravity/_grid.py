"""Checking a grid, measuring its cells, and labelling what is computed from it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from stratawave import model
from stratawave._core import blocks
from stratawave.errors import InputError, option
from stratawave.io.grids import MAGNETIC_FILTER, StationError, metres_in
from stratawave.model import Data

_WGS84_RADIUS, _WGS84_ECCENTRICITY_SQUARED = 6378137.0, 6.69437999014e-3
_HIGHEST_LATITUDE = 85.0
_FEWEST_NODES = 3


@dataclass(frozen=True)
class Cells:
    """The distance between nodes, in units of length or, with `first_latitude`, in degrees."""

    north: float
    east: float
    first_latitude: float | None = None

    def lengths(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """North and east spacing along each of `rows`; degrees become metres on WGS 84."""
        if self.first_latitude is None:
            return np.full(rows.shape, self.north), np.full(rows.shape, self.east)
        degrees = self.first_latitude + self.north * rows
        latitude = np.radians(np.clip(degrees, -_HIGHEST_LATITUDE, _HIGHEST_LATITUDE))
        flattening = 1 - _WGS84_ECCENTRICITY_SQUARED * np.sin(latitude) ** 2
        normal = _WGS84_RADIUS / np.sqrt(flattening)
        meridian = normal * (1 - _WGS84_ECCENTRICITY_SQUARED) / flattening
        return meridian * np.radians(self.north), normal * np.cos(latitude) * np.radians(self.east)


@dataclass(frozen=True)
class Grid:
    """One variable of a dataset, on evenly spaced, ascending (row, column) axes."""

    dataset: xr.Dataset
    array: xr.DataArray
    cells: Cells

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns."""
        return self.array.shape[0], self.array.shape[1]

    @property
    def values(self) -> da.Array:
        """The values, lazy, in the narrowest floating-point type that holds them."""
        array, data = self.array.variable, self.array.data
        # The caller's chunks are kept, unless they are several times the budget.
        if array.chunks is None or np.prod(array.data.chunksize) > model.CHUNK_BYTES:
            data = blocks.chunked(array, list(model.default_chunks(array.sizes).values()))
        values = data.astype(np.promote_types(array.dtype, np.float32))
        if self.cells.first_latitude is None:
            return values
        polar = np.abs(self.array[self.array.dims[0]].values) > _HIGHEST_LATITUDE
        return (
            da.where(polar[:, None], values.dtype.type(np.nan), values) if polar.any() else values
        )

    def with_values(self, values: da.Array) -> "Grid":
        """The same nodes with other values."""
        return replace(self, array=self.array.copy(deep=False, data=values))

    @property
    def error(self) -> StationError | None:
        """The error of a grid that was made from stations, with lengths in the cells' unit."""
        error = StationError.of(self.array.attrs)
        return error and error.scaled(1 / self.metres)

    def error_attributes(self, raised: float = 0.0) -> dict[str, Any]:
        """The attributes that hand the error on to a result, which may lie `raised` higher."""
        attrs = {key: value for key, value in self.array.attrs.items() if key == MAGNETIC_FILTER}
        if (error := StationError.of(self.array.attrs)) is None:
            return attrs
        return attrs | replace(error, height=error.height + raised * self.metres).attributes()

    @property
    def metres(self) -> float:
        """The metres in the cells' unit of length."""
        in_degrees = self.cells.first_latitude is not None
        return 1.0 if in_degrees else metres_in(self.array[self.array.dims[1]].attrs.get("units"))

    @property
    def middle_spacing(self) -> tuple[float, float]:
        """North and east spacing, as lengths, along the middle row."""
        north, east = self.cells.lengths(np.array([self.shape[0] // 2]))
        return float(north[0]), float(east[0])

    @property
    def placement(self) -> dict[str, Any]:
        """`crs`, `rotation` and `rotation_origin`, as far as the grid has them."""
        known = {**self.array.attrs, **self.dataset.attrs}
        if known.get("rotation") and "rotation_origin" not in known:
            raise InputError(
                f"The grid has a rotation of {known['rotation']} degrees but no point to turn "
                "about. Add one with assign_attrs(rotation_origin=[easting, northing])."
            )
        return {name: known[name] for name in model.PLACEMENT if name in known}

    def units(self, derivative: int = 0) -> dict[str, str]:
        """The `units` attribute of a horizontal derivative of that order, where it is known."""
        own = self.array.attrs.get("units")
        length = self.array[self.array.dims[1]].attrs.get("units", "m")
        length = length if self.cells.first_latitude is None else "m"
        if own in (None, "", "unknown") or (derivative and length == "unknown"):
            return {}
        return {"units": own + ("", f"/{length}", f"/{length}^2")[derivative]}

    def label(self, variables: Mapping[str, tuple[da.Array, Mapping[str, Any]]]) -> xr.Dataset:
        """A dataset of `(values, attributes)` on this grid's coordinates."""
        frame = self.array.coords.to_dataset().assign_attrs(self.dataset.attrs | self.placement)
        # Each variable keeps its place on the map even when it is taken out of the dataset.
        return frame.assign(
            {
                name: (self.array.dims, values, {**attrs, **self.placement})
                for name, (values, attrs) in variables.items()
            }
        )


def select_grid(data: Data, variable: str | None) -> Grid:
    """Pick a variable, check that it is a grid, and order its axes."""
    dataset = model.as_dataset(data, model.GRAVITY)
    array = model.pick_variable(dataset, variable)
    dims = model.grid_dims(array)
    found = ", ".join(f"{dim} ({size})" for dim, size in array.sizes.items()) or "none"
    if dims is None:
        raise InputError(
            "This needs a grid, with dimensions northing and easting, or latitude and longitude, "
            f"but {array.name!r} has {found}. If it is a map on x and y, rename them to easting "
            "and northing; otherwise open a grid or a table of stations."
        )
    array = array.squeeze([dim for dim in array.dims if dim not in dims and array.sizes[dim] == 1])
    if array.ndim > 2 or min(array.shape) < _FEWEST_NODES or array.dtype.kind not in "iuf":
        raise InputError(
            f"This needs one grid of real numbers, at least {_FEWEST_NODES} nodes each way, but "
            f"{array.name!r} has {found} and is of type {array.dtype}. Select one layer with isel, "
            "and check that the selection lies inside the data."
        )
    array = model.ascending(array.transpose(*dims), dims)
    return Grid(dataset, array, _measure(array, dims))


def _measure(array: xr.DataArray, dims: tuple[str, str]) -> Cells:
    north, east = (model.spacing(array, dim) for dim in dims)
    units = [str(array[dim].attrs.get("units", "")) for dim in dims]
    if dims[0] != model.LATITUDE and not all(unit.startswith("deg") for unit in units):
        if all(units) and units[0] != units[1]:
            raise InputError(
                f"Northing is in {units[0]!r} and easting in {units[1]!r}, but both must be in "
                "the same unit. Convert one of the coordinates."
            )
        return Cells(north, east)
    south_end, north_end = (float(value) for value in array[dims[0]].values[[0, -1]])
    # The caps of a global grid are left blank, but a polar grid would lose its subject.
    if max(-south_end, north_end) > _HIGHEST_LATITUDE and north_end - south_end < 60:
        polar = "EPSG:3413" if north_end > -south_end else "EPSG:3031"
        raise InputError(
            f"The latitudes run from {south_end:g} to {north_end:g}, but beyond "
            f"{_HIGHEST_LATITUDE:g} degrees the meridians are too close for these filters. Crop "
            f"the grid, or project it as you open it: {option(project=polar)}."
        )
    return Cells(north, east, south_end)
