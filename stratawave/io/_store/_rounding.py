"""Storing within a stated error.

Values are rounded to multiples of a power of two. They stay ordinary floats, so no reader needs a
codec for them, but their low bits are zero and compress to nothing.
"""

import math
import re
from collections.abc import Hashable, Mapping
from typing import Any, TypeAlias

import dask.array as da
import numpy as np
import xarray as xr

from stratawave import model
from stratawave._core import engine, execute
from stratawave.errors import ParameterError
from stratawave.io._store._format import ERROR_ATTRIBUTE

#: A number in the units of the data, or a percentage of their RMS such as "1%".
MaxError: TypeAlias = float | str


def check_max_error(max_error: Any) -> MaxError:
    """Refuse anything but a positive number or a percentage. A number may come as text."""
    if not isinstance(max_error, str):
        return model.check_number("max_error", max_error, above=0)
    if not (match := re.fullmatch(r"\s*(\d*\.?\d+(?:[eE][-+]?\d+)?)\s*(%?)\s*", max_error)):
        raise ParameterError(
            "max_error must be a number in the units of the data, or a percentage of their RMS "
            f"such as '1%', not {max_error!r}."
        )
    if not match[2]:
        return check_max_error(float(match[1]))
    percent = model.check_number("The percentage in max_error", float(match[1]), above=0, below=100)
    return f"{percent:g}%"


def choose_steps(dataset: xr.Dataset, max_error: MaxError | None) -> dict[Hashable, float]:
    """The step for each variable that is rounded. A percentage costs a pass over the data."""
    if max_error is None:
        return {}
    arrays = {
        name: array.data
        for name, array in dataset.data_vars.items()
        if array.chunks and _is_rounded(array, dataset)
    }
    if isinstance(max_error, str):
        sums, share = execute.collect(*map(_sums, arrays.values())), float(max_error[:-1]) / 100
        bounds = {name: share * _rms(own) for name, own in zip(arrays, sums, strict=True)}
    else:
        bounds = dict.fromkeys(arrays, max_error)
    # Rounding errs by half a step at most.
    steps = {
        name: 2.0 ** math.frexp(bound)[1] for name, bound in bounds.items() if 0 < bound < 1e30
    }
    return {name: step for name, step in steps.items() if step >= np.finfo(arrays[name].dtype).tiny}


def _is_rounded(array: xr.DataArray, dataset: xr.Dataset) -> bool:
    # Beside traces, statics and picks take no room worth saving, and must stay exact.
    is_bulk = model.sample_dim(array) is not None or model.sample_dim(dataset) is None
    # A value that marks blanks must stay that value, and scaled values have other units.
    is_coded = array.attrs.keys() & {"_FillValue", "missing_value", "scale_factor"}
    return is_bulk and not is_coded and array.dtype.kind == "f" and array.dtype.itemsize >= 4


def _sums(array: da.Array) -> da.Array:
    """For each block: the count and mean of its finite values, and their squares about that."""
    outputs = [((), object)]
    return engine.map_blocks(_block_sums, [array], outputs, leading=array.ndim, name="sums")[0]


def _block_sums(block: np.ndarray) -> list[tuple[float, float, float]]:
    finite = np.isfinite(block)
    values = block.ravel() if finite.all() else block[finite]
    if not values.size:
        return [(0, 0.0, 0.0)]
    # Squares of the values themselves would lose a small anomaly on a large mean.
    with np.errstate(over="ignore", invalid="ignore"):
        rest = values - values[0]
        mean, squares = rest.mean(dtype=float), np.einsum("i,i", rest, rest, dtype=float)
        return [(values.size, values[0] + mean, max(squares - values.size * mean**2, 0))]


def _rms(blocks: list[tuple[float, float, float]]) -> float:
    # About the mean, or 1% of observed gravity would wipe out every anomaly.
    counts, means, squares = np.array(blocks, float).T
    if not counts.any():
        return 0.0
    with np.errstate(over="ignore", invalid="ignore"):
        means -= means[counts.argmax()]
        between = counts * (means - np.average(means, weights=counts)) ** 2
        return math.sqrt((squares + between).sum() / counts.sum())


def round_to(block: np.ndarray, step: float) -> np.ndarray:
    """The nearest multiples of `step`, a power of two."""
    with np.errstate(over="ignore"):
        rounded = np.divide(block, step)
        np.rint(rounded, out=rounded)
        rounded *= step
    rounded += 0  # Turns -0 into 0, which compresses better.
    # Only a value that has no bits below the step can overflow.
    np.copyto(rounded, block, where=np.isinf(rounded))
    return rounded


def recorded(attrs: Mapping[Any, Any], step: float) -> dict[Any, Any]:
    """A variable's attributes once it is rounded to `step`. Errors of earlier roundings add."""
    error = {ERROR_ATTRIBUTE: attrs.get(ERROR_ATTRIBUTE, 0) + step / 2} if step else {}
    return {**attrs, **error}


def still_true(variable: xr.Variable) -> dict[Any, Any]:
    """A variable's attributes, less an earlier bound if it is no longer a part of its store.

    xarray keeps attributes through arithmetic, which changes the error.
    """
    if ERROR_ATTRIBUTE not in variable.attrs or (
        variable.chunks and engine.selection_of(variable.data)
    ):
        return variable.attrs
    return {key: value for key, value in variable.attrs.items() if key != ERROR_ATTRIBUTE}
