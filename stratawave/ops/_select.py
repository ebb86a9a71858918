"""Cropping as operators, so that a recipe can hold it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from stratawave.errors import ParameterError, check_choice
from stratawave.model import (
    DEPTH,
    MOST_SECONDS,
    TIME,
    TRACE_HEADER,
    TRACE_INDEX,
    TRACE_MASK,
    Data,
    as_dataset,
    check_count,
    check_number,
    keep_variables,
)
from stratawave.ops._operator import operator


@operator
def select(data: Data, *, variables: Sequence[str] | None = None, **ranges: Any) -> xr.Dataset:
    """Crop the data by its coordinate labels, and give the part that you chose.

    Each option names a dimension. Give it one label, `(first, last)` with both ends included,
    `(first, last, stride)` to keep every stride-th label, or `{"labels": [...]}`. `variables` names
    the variables to keep.

    >>> part = sw.ops.select(sw.synthetic.cube(), time=(800, 1600), inline=20)
    """
    dataset = as_dataset(data) if variables is None else keep_variables(as_dataset(data), variables)
    for dim, wanted in ranges.items():
        check_choice("dimension", dim, dataset.indexes)
        dataset = dataset.isel({dim: _positions(dim, dataset[dim].values, wanted)})
    return dataset


@operator
def trace_values(data: Data) -> xr.Dataset:
    """Drop the samples, and keep what has one value for each trace, such as statics or offsets.

    Saved as CSV, the result is a table with one row for each live trace.

    >>> sw.save(sw.ops.trace_values(sw.synthetic.gathers(2)), "traces.csv")
    """
    dataset = as_dataset(data).drop_dims([TIME, DEPTH], errors="ignore")
    if dataset.data_vars:
        return dataset
    hidden = {*dataset.indexes, TRACE_HEADER, TRACE_INDEX, TRACE_MASK}
    return dataset.reset_coords([name for name in dataset.coords if name not in hidden])


def _positions(dim: str, labels: np.ndarray, wanted: Any) -> Any:
    if isinstance(wanted, Mapping) and isinstance(wanted.get("labels"), list | tuple):
        return [_positions(dim, labels, label) for label in wanted["labels"]]
    if isinstance(wanted, str):
        raise ParameterError(f"Select {dim} by a number or by [first, last], not by {wanted!r}.")
    ranged = isinstance(wanted, list | tuple) and len(wanted) in (2, 3)
    low, high = sorted(check_number(dim, end) for end in (wanted[:2] if ranged else [wanted] * 2))
    slack = 1e-9 * max(abs(low), abs(high))
    found = np.flatnonzero((labels >= low - slack) & (labels <= high + slack))
    if not found.size:
        raise ParameterError(
            f"{dim}={wanted} selects nothing: choose among the data's {labels.size} labels, "
            f"from {labels.min():g} to {labels.max():g}."
        )
    if ranged and dim == TIME and found.size == 1 < labels.size and low < high <= MOST_SECONDS:
        raise ParameterError(f"time={wanted} holds a single sample. Give times in ms, not seconds.")
    if not ranged:
        return int(found[0])
    stride = check_count(f"The stride of {dim}", wanted[2]) if len(wanted) == 3 else 1
    contiguous = found[-1] - found[0] + 1 == found.size
    return slice(found[0], found[-1] + 1, stride) if contiguous else found[::stride]
