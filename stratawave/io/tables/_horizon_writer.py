"""Horizons as the columns of text that interpretation programs import."""

import itertools
import os
import tempfile

import xarray as xr

from stratawave import model
from stratawave.errors import ParameterError, option
from stratawave.io.tables._csv import write_cells

_PLACES = {"cdp_x": "x", "cdp_y": "y"}


def as_horizon(dataset: xr.Dataset) -> xr.Dataset:
    """The positions and the one value that a horizon file holds, under the file's headings.

    A thickness takes its confidence along, and all that was measured with it.
    """
    if model.HORIZON in dataset:
        names = [model.HORIZON]
    elif model.CONFIDENCE in dataset and any(map(model.is_thickness, dataset.data_vars)):
        trust = [name for name in model.TRUST if name in dataset.coords]
        names = [*map(str, dataset.data_vars), *trust]
    else:
        names = [str(model.pick_variable(dataset, None).name)]
    values = dataset.reset_coords([name for name in names if name in dataset.coords])[names]
    if not set(values.dims) <= {model.INLINE, model.CROSSLINE, model.CDP} or not values.dims:
        raise ParameterError(
            "A .txt file holds a horizon or a map on inline and crossline, or on cdp, but the data "
            f"has {', '.join(map(str, values.dims)) or 'one value'}. Use .csv, .nc or .zarr."
        )
    # Inline and crossline come first, also for one line that was selected from a volume.
    lines = [dim for dim in (model.INLINE, model.CROSSLINE) if dim in values.coords]
    values = values.expand_dims([dim for dim in lines if not values[dim].ndim])
    values = values.transpose(*(dim for dim in lines if dim in values.dims), ...)
    places = {
        heading: dataset[own].variable for own, heading in _PLACES.items() if own in dataset.coords
    }
    values = values.reset_coords(drop=True).assign_coords(places).drop_attrs(deep=False)
    if model.HORIZON in values:
        is_timed = values[model.HORIZON].attrs.get("units", "ms") == "ms"
        return values.rename({model.HORIZON: model.TIME if is_timed else "z"})
    # A blank would shift the columns that follow it.
    return values.where(values.notnull().to_dataarray().all("variable")) if names[1:] else values


def write_horizon(dataset: xr.Dataset, path: str) -> None:
    """Write the result of `as_horizon`: a line of headings, then one pick to a line."""
    order = [heading for heading in _PLACES.values() if heading in dataset.coords]
    places = {heading: dataset[heading].variable.astype(float).round(6) for heading in order}
    # A blank would shift the columns that follow it.
    filled = {heading: place.fillna(0) for heading, place in places.items()}
    write_cells(dataset.drop_vars(order).assign_coords(filled), path, separator=" ")


def write_charisma(dataset: xr.Dataset, path: str) -> None:
    """Write the result of `as_horizon` as Petrel's Charisma 3D interpretation lines."""
    if not {model.INLINE, model.CROSSLINE, *_PLACES.values()} <= set(dataset.coords):
        raise ParameterError(
            "A Charisma file needs inline, crossline, X and Y for each pick. Use .txt instead."
        )
    if len(dataset.data_vars) > 1:
        raise ParameterError(
            "A Charisma file holds one value at each trace, so a thickness would lose its "
            f"confidence. Use .txt or .csv, or write the bed's top with {option(variable='top')}."
        )
    row = "INLINE : {:>7} XLINE : {:>7} {:>14} {:>14} {:>12}\n"
    with tempfile.TemporaryDirectory(dir=os.path.dirname(path)) as folder:
        write_horizon(dataset, plain := os.path.join(folder, "picks"))
        with open(plain) as picks, open(path, "w") as file:
            file.writelines(row.format(*line.split()) for line in itertools.islice(picks, 1, None))
