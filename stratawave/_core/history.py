"""The record of how a dataset was made, kept as JSON in one of its attributes."""

import contextlib
import hashlib
import inspect
import json
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

import stratawave
from stratawave.errors import redact
from stratawave.model import Data

ATTRIBUTE = "stratawave_history"
#: Key of the stand-in for a value, such as an array, that a recipe cannot hold.
UNRECORDED = "unrecorded"
_LONGEST_LIST = 2000


def read(data: Data) -> list[dict[str, Any]]:
    """The steps that led to `data`, with any selection made since the last of them."""
    steps: list[dict[str, Any]] = json.loads(data.attrs.get(ATTRIBUTE, "[]"))
    if not steps:
        return steps
    fewer_variables = set(_variables(data)) < set(steps[-1]["variables"])
    ranges = _selection(steps[-1]["extent"], data, fewer_variables)
    if fewer_variables:
        ranges["variables"] = _variables(data)
    if ranges:
        steps.append(_entry("select", ranges, data))
    return steps


def record(
    result: xr.Dataset,
    step: str,
    parameters: Mapping[str, Any],
    source: Data | None = None,
    function: Any = None,
) -> xr.Dataset:
    """Give `result` the history of `source`, then this step; `function` if it is a user's own."""
    entry = _entry(step, parameters, result) | ({"function": plain(function)} if function else {})
    steps = [] if source is None else read(source)
    return result.assign_attrs({ATTRIBUTE: json.dumps([*steps, entry])})


def plain(value: Any) -> Any:
    """Reduce a parameter to what JSON and YAML can hold, without credentials."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, bool | int | float):
        return value
    if isinstance(value, str | os.PathLike):
        return redact(str(os.fspath(value)))
    if isinstance(value, Mapping):
        return {plain(key): plain(item) for key, item in value.items()}
    listed = isinstance(value, list | tuple | range) or (
        isinstance(value, np.ndarray) and value.ndim
    )
    if (
        listed
        and np.size(value if isinstance(value, np.ndarray) else range(len(value))) <= _LONGEST_LIST
    ):
        return [plain(item) for item in value]
    stand_in = {UNRECORDED: getattr(value, "__name__", type(value).__name__)}
    # Dask knows a function only by its name, so a resumed job would not notice an edit to it.
    with contextlib.suppress(OSError, TypeError):
        stand_in["source_digest"] = hashlib.sha256(inspect.getsource(value).encode()).hexdigest()[
            :16
        ]
    return stand_in


def _entry(step: str, parameters: Mapping[str, Any], result: Data) -> dict[str, Any]:
    return {
        "step": step,
        "parameters": plain(parameters),
        "version": stratawave.__version__,
        "extent": _extent(result),
        "variables": _variables(result),
    }


def _variables(data: Data) -> list[str]:
    return list(map(str, data.data_vars if isinstance(data, xr.Dataset) else [data.name]))


def _extent(data: Data) -> dict[str, list[Any]]:
    """First label, last label, count and step (None if uneven) of each numeric dimension."""
    extent = {}
    for dim, index in data.indexes.items():
        if dim in data.dims and index.dtype.kind in "iuf" and index.size:
            steps = np.diff(index.values)
            even = steps.size > 0 and np.allclose(steps, steps[0], rtol=1e-6, atol=0)
            step = steps[0] if even else None
            extent[str(dim)] = plain([index[0], index[-1], index.size, step])
    return extent


def _lies_within(new: list[Any], old: list[Any]) -> bool:
    low, high = sorted(old[:2])
    # Uneven labels in any order say nothing by their ends.
    return new[2] <= old[2] and (old[3] is None or all(low <= end <= high for end in new[:2]))


def _selection(
    before: Mapping[str, list[Any]], data: Data, fewer_variables: bool
) -> dict[str, Any]:
    """The `select` options that explain how `data` differs from the extent last recorded."""
    now = _extent(data)
    ranges: dict[str, Any] = {}
    for dim, old in before.items():
        if dim in data.coords and data[dim].ndim == 0:
            ranges[dim] = data[dim].item()
        elif dim not in now or not _lies_within(now[dim], old):
            if dim in now or not fewer_variables:
                ranges[dim] = {UNRECORDED: "a change that is no selection"}
        elif now[dim][:3] != old[:3]:
            first, last, count, step = now[dim]
            stride = step / old[3] if step and old[3] else None
            if count == 1 or (stride and stride > 0 and np.isclose(stride, round(stride))):
                ranges[dim] = [first, last] + [round(stride or 1)] * (round(stride or 1) > 1)
            else:
                ranges[dim] = {"labels": data[dim].values}
    return ranges
