"""Dimension and variable names, and the checks on them."""

import math
import numbers
import os
from collections.abc import Collection, Hashable, Mapping
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from stratawave.errors import InputError, ParameterError, check_choice, option, suggest

__all__: list[str] = []

Data = xr.Dataset | xr.DataArray
FilePath = str | os.PathLike[str]
Labelled = TypeVar("Labelled", xr.Dataset, xr.DataArray)

INLINE, CROSSLINE, CDP = "inline", "crossline", "cdp"
GATHER, TRACE = "gather", "trace"
TIME, DEPTH = "time", "depth"
NORTHING, EASTING = "northing", "easting"
LATITUDE, LONGITUDE = "latitude", "longitude"
HEADER_BYTE = "header_byte"
#: In a well tie: time from the wavelet's centre, and depth along the well.
LAG, MEASURED_DEPTH = "lag", "measured_depth"

AMPLITUDE, GRAVITY, HORIZON, WAVELET = "amplitude", "gravity", "horizon", "wavelet"
TRACE_MASK = "trace_mask"
TRACE_INDEX = "trace_index"
TRACE_HEADER = "trace_header"
#: The shift of the last call that applied statics, and the sum where there were several.
STATIC, TOTAL_STATIC = "static", "total_static"
#: The residual statics of each trace's source and receiver, and their field statics.
SOURCE_STATIC, RECEIVER_STATIC = "source_static", "receiver_static"
FIELD_STATICS = ("source_field_static", "receiver_field_static")
STATION_STATICS = (*FIELD_STATICS, SOURCE_STATIC, RECEIVER_STATIC)
STATICS = (STATIC, TOTAL_STATIC, *STATION_STATICS)
REPLACEMENT_VELOCITY = "replacement_velocity"
FIRST_BREAK, MODELLED_BREAK = "first_break", "modelled_break"

#: The variables that say how far to trust a thickness.
CONFIDENCE = "confidence"
TRUST = (CONFIDENCE, "presence")

#: The `units` of positions that are longitude and latitude. Any other position is a length.
ARCSECOND, DEGREE, DMS = "arcsecond", "degree", "DDDMMSS"

#: Attribute of the `gather` coordinate: "cdp" or "shot".
GATHER_KIND = "kind"
#: Attribute of a dataset: one line for each thing that its reader had to guess.
GUESSES = "guesses"
#: Attributes that put a grid on the map. Its variables repeat them, to keep them when taken out.
PLACEMENT = ("crs", "rotation", "rotation_origin")

#: A time up to this, where ms make no sense, was probably meant in seconds.
MOST_SECONDS = 20

#: Bytes of one variable in one chunk of a grid, whose filters hold several float64 copies.
#: Traces get twice as much: their kernels are so quick that a task's overhead would show.
CHUNK_BYTES = 8 * 2**20

_LABELS: dict[str, dict[str, str]] = {
    INLINE: {"long_name": "Inline"},
    CROSSLINE: {"long_name": "Crossline"},
    CDP: {"long_name": "CDP"},
    TIME: {"long_name": "Time", "units": "ms"},
    DEPTH: {"long_name": "Depth", "units": "m"},
    NORTHING: {"long_name": "Northing", "units": "m"},
    EASTING: {"long_name": "Easting", "units": "m"},
    LATITUDE: {"long_name": "Latitude", "units": "degrees_north"},
    LONGITUDE: {"long_name": "Longitude", "units": "degrees_east"},
    AMPLITUDE: {"long_name": "Amplitude"},
    TRACE_MASK: {"long_name": "Live trace"},
    TRACE_INDEX: {"long_name": "Position in the source file, -1 where absent"},
    TRACE_HEADER: {"long_name": "Raw trace header"},
    "cdp_x": {"long_name": "CDP X"},
    "cdp_y": {"long_name": "CDP Y"},
    "offset": {"long_name": "Offset"},
    "source_x": {"long_name": "Source X"},
    "source_y": {"long_name": "Source Y"},
    "receiver_x": {"long_name": "Receiver X"},
    "receiver_y": {"long_name": "Receiver Y"},
    "shot": {"long_name": "Field record"},
}


def labels(name: str, **more: str) -> dict[str, str]:
    """The `long_name` and `units` of a standard variable."""
    return {**_LABELS.get(name, {}), **more}


def as_dataset(data: Data, name: str = AMPLITUDE) -> xr.Dataset:
    """View `data` as a Dataset; an unnamed DataArray is called `name`."""
    if isinstance(data, xr.Dataset):
        # xarray's interp can leave the dimensions that it did not touch without their index.
        bare = [dim for dim in data.dims if dim in data.coords and dim not in data.xindexes]
        labels = {dim: (dim, data[dim].values, data[dim].attrs) for dim in bare}
        return data.assign_coords(labels) if bare else data
    if not isinstance(data, xr.DataArray):
        raise InputError(
            f"Expected an xarray Dataset or DataArray, got {type(data).__name__}. Open a file "
            "with stratawave.open, or wrap an array in xarray.DataArray with named dimensions."
        )
    unnamed = data.name is None or data.name in data.coords
    placement = {key: data.attrs[key] for key in PLACEMENT if key in data.attrs}
    return as_dataset(data.to_dataset(name=name if unnamed else data.name).assign_attrs(placement))


def pick_variable(dataset: xr.Dataset, variable: str | None) -> xr.DataArray:
    """The variable asked for or, by default, the main or only one."""
    names = [name for name in dataset.data_vars if name not in (TRACE_MASK, TRACE_HEADER)]
    if variable is not None:
        if variable not in names:
            raise ParameterError(f"There is no variable {variable!r}. {suggest(variable, names)}")
        return dataset[variable]
    for main in (AMPLITUDE, GRAVITY):
        if main in names:
            return dataset[main]
    if len(names) != 1:
        raise ParameterError(
            f"The data has {len(names)} variables ({', '.join(map(str, names))}): "
            f"pick one with {option(variable='NAME')}."
        )
    return dataset[names[0]]


def keep_variables(dataset: xr.Dataset, names: Collection[str]) -> xr.Dataset:
    """Drop all other variables, and the coordinates along dimensions that only they had."""
    names = [names] if isinstance(names, str) else names
    dims = {dim for name in names for dim in pick_variable(dataset, name).dims}
    if dims & {TIME, DEPTH}:
        # Shifted traces must not be parted from the record of their shifts.
        dims.add(HEADER_BYTE)
        dataset = dataset.set_coords(set(STATICS) & (set(dataset.data_vars) - set(names)))
    if any(map(is_thickness, names)):
        # Every trace has a thickness, bed or not, so it must not be parted from its confidence.
        dataset = dataset.set_coords(set(TRUST) & (set(dataset.data_vars) - set(names)))
    others = [name for name in dataset.data_vars if name not in (*names, TRACE_MASK, TRACE_HEADER)]
    return dataset.drop_vars(others).drop_dims(set(dataset.dims) - dims, errors="ignore")


def is_thickness(name: Hashable) -> bool:
    """Whether a variable is one of the thicknesses that `ops.thickness` gives."""
    return str(name).startswith(("thickness", "expected_thickness"))


def sample_dim(data: Data) -> str | None:
    """`time` or `depth`, or None for data that has no traces."""
    return next((dim for dim in (TIME, DEPTH) if dim in data.dims), None)


def check_milliseconds(array: xr.DataArray) -> None:
    """Refuse a time axis that says it is in other units."""
    units = array[TIME].attrs.get("units", "ms") if TIME in array.dims else "ms"
    if units not in ("ms", "msec", "millisecond", "milliseconds"):
        raise InputError(
            f"Time must be in ms, but its units are {units!r}. Convert the coordinate."
        )


def grid_dims(data: Data) -> tuple[str, str] | None:
    """The (row, column) dimensions of a grid, or None for other data."""
    pairs = ((NORTHING, EASTING), (LATITUDE, LONGITUDE))
    return next((pair for pair in pairs if set(pair) <= set(data.dims)), None)


def ascending(data: Labelled, dims: Collection[Hashable]) -> Labelled:
    """Turn round those of `dims` that descend."""
    falling = [dim for dim in dims if data.sizes[dim] and data[dim][0] > data[dim][-1]]
    return data.isel(dict.fromkeys(falling, slice(None, None, -1)))


def angle_unit(units: Any) -> str | None:
    """`ARCSECOND`, `DEGREE` or `DMS` if `units` is a way to write one of them, else None."""
    prefixes = {"arcs": ARCSECOND, "deg": DEGREE, "dddmmss": DMS, "dms": DMS}
    spelling = str(units).lower().replace(" ", "").replace("_", "")
    return next((unit for start, unit in prefixes.items() if spelling.startswith(start)), None)


def to_degrees(angles: Any, unit: str) -> Any:
    """Angles in `ARCSECOND`, `DEGREE` or `DMS` as decimal degrees."""
    if unit != DMS:
        return angles / 3600 if unit == ARCSECOND else angles
    size = abs(angles)
    return np.sign(angles) * (size // 10_000 + size // 100 % 100 / 60 + size % 100 / 3600)


def from_degrees(degrees: Any, unit: str) -> Any:
    """Decimal degrees as angles in `ARCSECOND`, `DEGREE` or `DMS`."""
    if unit != DMS:
        return degrees * 3600 if unit == ARCSECOND else degrees
    # Rounded, so that a whole minute does not come out as 59.9999999 seconds.
    seconds = np.round(abs(degrees) * 3600, 6)
    return np.sign(degrees) * (seconds // 3600 * 10_000 + seconds // 60 % 60 * 100 + seconds % 60)


def true_position(x: Any, y: Any, attrs: Mapping[Any, Any]) -> tuple[Any, Any]:
    """The map coordinates of points in the frame of a grid with these attributes."""
    angle = math.radians(attrs.get("rotation") or 0)
    if not angle:
        return x, y
    x0, y0 = attrs["rotation_origin"]
    cos, sin = math.cos(angle), math.sin(angle)
    return x0 + (x - x0) * cos - (y - y0) * sin, y0 + (x - x0) * sin + (y - y0) * cos


def spacing(data: Data, dim: str) -> float:
    """The constant, positive step of the coordinate `dim`."""
    if dim not in data.coords:
        raise InputError(
            f"The dimension {dim!r} has no coordinate, so its spacing is unknown. "
            f"Add one with assign_coords({dim}=...)."
        )
    coordinate = data[dim].values
    if coordinate.dtype.kind not in "iuf" or coordinate.size < 2:
        raise InputError(
            f"{dim!r} needs at least 2 numeric values, but has {coordinate.size} of type "
            f"{coordinate.dtype}. Select a longer range, with plain numbers as coordinates."
        )
    values = coordinate.astype(float)
    step = (values[-1] - values[0]) / (values.size - 1)
    rounding = 2 * np.spacing(np.abs(coordinate).max()) if coordinate.dtype.kind == "f" else 0
    drift = np.abs(values - values[0] - step * np.arange(values.size)).max()
    if not (step > 0 and drift <= max(0.01 * step, rounding)):
        raise InputError(
            f"{dim!r} must ascend in equal steps, but its steps run from {np.diff(values).min():g} "
            f"to {np.diff(values).max():g}. Sort it with sortby, or resample it with interp."
        )
    return float(step)


def check_number(
    name: str, value: Any, *, above: float = -math.inf, below: float = math.inf
) -> float:
    """Refuse anything but a finite number strictly between the limits."""
    if (
        isinstance(value, bool)
        or not isinstance(value, numbers.Real)
        or not above < float(value) < below
    ):
        limits = [f" above {above:g}"] * math.isfinite(above)
        limits += [f" below {below:g}"] * math.isfinite(below)
        raise ParameterError(f"{name} must be a number{' and'.join(limits)}, not {value!r}.")
    return float(value)


def check_span(window: Any) -> tuple[float, float]:
    """Refuse anything but a start and a later end."""
    if not isinstance(window, list | tuple | np.ndarray) or len(window) != 2:
        raise ParameterError(f"window must be a pair (start, end), not {window!r}.")
    start = check_number("The window's start", window[0])
    return start, check_number("The window's end", window[1], above=start)


def check_count(name: str, value: Any, *, least: int = 1, most: int | None = None) -> int:
    """Refuse anything but a whole number within the limits, ends included."""
    whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not whole or value < least or (most is not None and value > most):
        limits = f"of at least {least}" if most is None else f"from {least} to {most}"
        raise ParameterError(f"{name} must be a whole number {limits}, not {value!r}.")
    return int(value)


def whole_dims(dims: Collection[Hashable]) -> set[Hashable]:
    """Those of `dims` that a chunk never splits."""
    return {
        dim
        for dim in dims
        if dim in (TIME, DEPTH, HEADER_BYTE) or (dim == TRACE and GATHER in dims)
    }


def default_chunks(sizes: Mapping[Any, int], itemsize: int = 4) -> dict[Hashable, int]:
    """Chunk sizes within the byte budget: near-square tiles of whole traces and whole gathers."""
    whole = whole_dims(sizes)
    chunks = {dim: max(size, 1) for dim, size in sizes.items() if dim in whole}
    budget = 2 * CHUNK_BYTES if whole else CHUNK_BYTES
    room = max(budget // (itemsize * math.prod(chunks.values())), 1)
    free = sorted((dim for dim in sizes if dim not in whole), key=lambda dim: sizes[dim])
    for done, dim in enumerate(free):
        size = max(sizes[dim], 1)
        side = max(int(room ** (1 / (len(free) - done))), 1)
        # A store divides a chunk into equal bricks, which a side such as 61 would not allow.
        unit = 16 if 32 <= side < size else 1
        # Equal pieces, so that the last chunk is not a sliver.
        chunks[dim] = unit * math.ceil(size / math.ceil(size / (side - side % unit)) / unit)
        room = max(room // chunks[dim], 1)
    return {dim: chunks[dim] for dim in sizes}


def choose_chunks(sizes: Mapping[Any, int], wanted: Mapping[str, int]) -> dict[Hashable, int]:
    """The chunk sizes that the user `wanted` (-1 for all), and default ones for the rest."""
    fixed: dict[Hashable, int] = {}
    for dim, size in wanted.items():
        check_choice("dimension in chunks", dim, sizes)
        fixed[dim] = sizes[dim] if size == -1 else check_count(f"The chunk of {dim}", size)
    rest = {dim: size for dim, size in sizes.items() if dim not in fixed}
    return default_chunks(rest, 4 * math.prod(fixed.values())) | fixed
