"""Finding a trace by the numbers that an interpreter knows it by."""

from collections.abc import Hashable, Sequence

import numpy as np
import xarray as xr

from stratawave import model
from stratawave.errors import InputError, ParameterError
from stratawave.ops._traces import Traces

_LINES = (model.INLINE, model.CROSSLINE)


def plan_dims(traces: Traces) -> tuple[Hashable, ...]:
    """The horizontal dimensions of a stacked line or volume."""
    dims = traces.array.dims[:-1]
    if len(dims) > 1 and set(dims) != set(_LINES):
        raise InputError(
            f"This needs a stacked line or volume, but the data has {', '.join(map(str, dims))}. "
            "Stack the gathers, or select one label of the extra dimension."
        )
    return dims


def find_trace(traces: Traces, labels: Sequence[float], what: str) -> dict[Hashable, int]:
    """The position of the trace with this CDP number, or this inline and crossline."""
    array, dims = traces.array, plan_dims(traces)
    if len(labels) == 2 and set(_LINES) <= set(array.coords):
        names: Sequence[Hashable] = _LINES
    elif len(labels) == 1 and (len(dims) == 1 or model.CDP in array.coords):
        names = dims or (model.CDP,)
    else:
        needed = "an inline and a crossline" if len(dims) == 2 else "one CDP number"
        raise ParameterError(
            f"{what} has {len(labels)} trace number(s), but this data needs {needed}."
        )
    matches = [
        xr.DataArray(array[name].variable.compute() == model.check_number(what, label))
        for name, label in zip(names, labels, strict=True)
    ]
    if len(dims) == 1:
        matches = [matches[0] & matches[-1]]
    if not all(match.any() for match in matches):
        asked = ", ".join(f"{name} {label:g}" for name, label in zip(names, labels, strict=True))
        known = ", ".join(
            f"{name} {np.min(array[name].values):g} to {np.max(array[name].values):g}"
            for name in names
        )
        raise ParameterError(
            f"{what} lies at {asked}, where there is no trace. The data has {known}."
        )
    return {match.dims[0]: int(match.values.argmax()) for match in matches if match.ndim}
