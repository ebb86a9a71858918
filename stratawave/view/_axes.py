"""Describing an array to the page: its name, its units and the labels along each axis."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from stratawave import model

#: An axis of more than the first number of blocks opens zoomed in, to the second.
_MANY_BLOCKS, _OPENING_BLOCKS = 128, 16


def numbers(values: Any) -> Any:
    """Nested lists for JSON, which has no NaN."""
    values = np.asarray(values, float)
    return np.where(np.isfinite(values), values, np.array(None)).tolist()


def naming(array: xr.DataArray) -> dict[str, str]:
    """The `name`, the `title` and the `units`, which are empty where there are none."""
    name = str(array.name)
    attrs = {**model.labels(name), **array.attrs}
    title = str(attrs.get("long_name", name.replace("_", " ").capitalize()))
    if name == model.GATHER and model.GATHER_KIND in attrs:
        title = "CDP" if attrs[model.GATHER_KIND] == model.CDP else "Shot"
    units = str(attrs.get("units", "1"))
    units = "degrees" if units.startswith("degrees_") else units
    return {"name": name, "title": title, "units": "" if units in ("1", "unknown") else units}


def axis(array: xr.DataArray, dim: Hashable) -> dict[str, Any]:
    """An axis has `first` and `step` if it is even, and otherwise `labels`."""
    values, size = array[dim].values, array.sizes[dim]
    described = {**naming(array[dim]), "size": size, "opening": _opening(array, dim)}
    if values.dtype.kind not in "iuf" or not np.isfinite(values).all():
        return described | {"labels": list(map(str, values))}
    rounding = 2 * np.spacing(np.abs(values).max()) if values.dtype.kind == "f" else 0
    values = values.astype(float)
    step = (values[-1] - values[0]) / (size - 1) if size > 1 else 1.0
    drift = np.abs(values - values[0] - step * np.arange(size)).max()
    if step and drift <= max(1e-6 * abs(step), rounding):
        return described | {"first": values[0], "step": step}
    return described | {"labels": values.tolist()}


def _opening(array: xr.DataArray, dim: Hashable) -> int:
    """How many positions the first view shows, so that a huge volume appears at once."""
    chunks = array.variable.chunksizes.get(dim, ())
    if len(chunks) <= _MANY_BLOCKS or model.sample_dim(array) is None:
        return array.sizes[dim]
    return min(max(_OPENING_BLOCKS * max(chunks), 200), array.sizes[dim])
