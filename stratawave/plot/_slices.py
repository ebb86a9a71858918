"""Cutting the two-dimensional view that a picture shows, before anything is read."""

from collections.abc import Mapping

import dask
import numpy as np
import xarray as xr

from stratawave import model
from stratawave.errors import InputError, ParameterError, check_choice
from stratawave.plot import _style


def cut(array: xr.DataArray, at: Mapping[str, float]) -> xr.DataArray:
    """The lazy `(rows, columns)` view at the labels nearest to `at`; by default, the middle one."""
    for dim, label in at.items():
        check_choice("dimension", dim, array.dims)
        array = array.isel({dim: _nearest(array[dim], label)})
    # Level and frequency go first, then the slowest direction of the survey.
    kept = (
        model.INLINE,
        model.CDP,
        model.GATHER,
        model.CROSSLINE,
        model.TRACE,
        model.TIME,
        model.DEPTH,
        *(model.grid_dims(array) or ()),
    )
    for extra in sorted(array.dims, key=lambda dim: kept.index(dim) if dim in kept else -1)[:-2]:
        array = array.isel({extra: array.sizes[extra] // 2 if extra in kept else 0})
    if array.ndim < 2 or not array.size:
        raise InputError(
            f"A picture needs two dimensions, but {array.name!r} is left with {dict(array.sizes)}. "
            "Select less, or draw it with xarray's own plot method."
        )
    down = model.sample_dim(array)
    return array.transpose(*([down, ...] if down else model.grid_dims(array) or array.dims))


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


def place(view: xr.DataArray, whole: xr.DataArray) -> str:
    """Where in `whole` the view lies: `Inline 120`."""
    fixed = [view[dim] for dim in whole.dims if dim not in view.dims and dim in view.coords]
    named = (
        f"{str(value.name).capitalize()} {value.item():g} {value.attrs.get('units', '')}"
        for value in fixed
    )
    return ", ".join(_style.literal(text.strip()) for text in named)
