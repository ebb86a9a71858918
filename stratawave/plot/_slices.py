"""Cutting the two-dimensional view that a picture shows, before anything is read."""

from collections.abc import Hashable, Mapping

import dask
import numpy as np
import xarray as xr

from stratawave import model
from stratawave.errors import InputError, ParameterError, check_choice
from stratawave.plot import _style

_SPATIAL = (
    *(model.INLINE, model.CDP, model.GATHER, model.CROSSLINE, model.TRACE, model.TIME, model.DEPTH),
    *(model.NORTHING, model.EASTING, model.LATITUDE, model.LONGITUDE),
)


def cut(array: xr.DataArray, at: Mapping[str, float]) -> xr.DataArray:
    """The lazy `(rows, columns)` view at the labels nearest to `at`; by default, the middle one."""
    for dim, label in at.items():
        check_choice("dimension", dim, array.dims)
        array = array.isel({dim: _nearest(array[dim], label)})
    # Level and frequency go first, then the slowest direction of the survey.
    for extra in sorted(array.dims, key=lambda dim: _SPATIAL.index(dim) if dim in _SPATIAL else -1)[
        :-2
    ]:
        array = array.isel({extra: array.sizes[extra] // 2 if extra in _SPATIAL else 0})
    if array.ndim < 2 or not array.size:
        raise InputError(
            f"A picture needs two dimensions, but {array.name!r} is left with {dict(array.sizes)}. "
            "Select less, or draw it with xarray's own plot method."
        )
    down = model.sample_dim(array)
    return array.transpose(*([down, ...] if down else model.grid_dims(array) or array.dims))


def shared_part(arrays: list[xr.DataArray]) -> list[xr.DataArray]:
    """Crop the arrays to the lines and times that all of them cover."""
    for dim in {dim for array in arrays for dim in array.indexes if dim in _SPATIAL}:
        spans = [
            array[dim].values
            for array in arrays
            if dim in array.coords and array[dim].dims in ((), (dim,))
        ]
        low, high = max(span.min() for span in spans), min(span.max() for span in spans)
        if low > high:
            raise InputError(f"The datasets have no {dim} in common. Draw them one at a time.")
        picked = any(span.ndim == 0 for span in spans)
        arrays = [_crop(array, dim, float(low), float(high), picked) for array in arrays]
    return arrays


def _crop(
    array: xr.DataArray, dim: Hashable, low: float, high: float, picked: bool
) -> xr.DataArray:
    """If another array was `picked` at one label, this one loses the dimension too."""
    if dim not in array.indexes:
        return array
    if picked:
        return array.isel({dim: _nearest(array[dim], low)})
    inside = (array[dim].values >= low) & (array[dim].values <= high)
    return array.isel({dim: slice(inside.argmax(), len(inside) - inside[::-1].argmax())})


def narrow(dataset: xr.Dataset, at: Mapping[str, float]) -> xr.Dataset:
    """Keep only the labels nearest to `at`, and their dimensions."""
    for dim, label in at.items():
        check_choice("dimension", dim, dataset.dims)
        position = _nearest(dataset[dim], label)
        dataset = dataset.isel({dim: slice(position, position + 1)})
    return dataset


def _nearest(coordinate: xr.DataArray, label: float) -> int:
    values = coordinate.values
    if not values.min() <= model.check_number(str(coordinate.name), label) <= values.max():
        raise ParameterError(
            f"{coordinate.name} {label:g} lies outside the data. Choose one from {values.min():g} "
            f"to {values.max():g}."
        )
    if coordinate.name == model.TIME and 0 < label <= model.MOST_SECONDS and label not in values:
        raise ParameterError(f"No sample lies at {label:g} ms. Give the time in ms, not seconds.")
    return int(np.abs(values - label).argmin())


def read(views: list[xr.DataArray]) -> list[xr.DataArray]:
    """Compute the views together, at no more than a picture's resolution, dead traces blank."""
    shown = []
    for view in map(_style.thin, views):
        live = view.coords.get(model.TRACE_MASK)
        bare = view.reset_coords(drop=True)
        shown.append(
            bare
            if live is None
            else bare.copy(data=bare.variable.where(live.variable).transpose(*bare.dims).data)
        )
    return list(dask.compute(*shown))


def place(view: xr.DataArray) -> str:
    """Where the view lies: `Inline 120`."""
    fixed = [
        view[dim]
        for dim in (*_SPATIAL, "level", "frequency", "bed")
        if dim in view.coords and view[dim].ndim == 0 and view[dim].chunks is None
    ]
    named = (
        f"{str(value.name).capitalize()} {value.item():g} {value.attrs.get('units', '')}"
        for value in fixed
    )
    return ", ".join(_style.literal(text.strip()) for text in named)
