"""Blanking the nulls, such as -99999, that a grid holds but does not declare."""

import functools
import itertools
import operator

import numpy as np
import xarray as xr

from stratawave._core.variables import windowed
from stratawave.errors import InputError
from stratawave.io.tables import find_sentinels
from stratawave.model import GUESSES, grid_dims

#: A large grid is judged by windows of this size at its corners, its sides and its middle.
_WINDOW = 256
#: These are blanked even if the windows miss them, provided that they are far from all values.
_COMMON = (-9999.0, -32767.0, -32768.0, -99999.0, -999999.0, -9999999.0)
#: Far means this many times the range of the values.
_FAR = 3.0


def blank_nulls(grid: xr.Dataset, null_value: float | None, *, binary: bool) -> xr.Dataset:
    """Blank the user's `null_value` or, without one, the customary nulls that stand out.

    In a text grid, whose author can see and declare them, they are only pointed out.
    """
    blanked, notes = {}, list(grid.attrs[GUESSES])
    for name, array in grid.data_vars.items():
        if array.dtype.kind != "f":
            continue
        if null_value is not None:
            blanked[name] = array.where(array != np.asarray(null_value, array.dtype))
        elif array.dims == grid_dims(array) and (sample := _sample(array)).size:
            blanked[name] = _without_nulls(array, sample, notes, binary)
    return grid.assign(blanked).assign_attrs({GUESSES: notes})


def _sample(array: xr.DataArray) -> np.ndarray:
    spans = [
        [slice(None)]
        if size <= 3 * _WINDOW
        else [slice(at, at + _WINDOW) for at in (0, (size - _WINDOW) // 2, size - _WINDOW)]
        for size in array.shape
    ]
    array = windowed(array)
    try:
        parts = [array[span].compute(scheduler="synchronous") for span in itertools.product(*spans)]
    except InputError:
        # Damage is reported when the values that it spoils are asked for.
        return np.empty(0)
    values = np.concatenate([part.values.ravel() for part in parts]).astype(float)
    return values[np.isfinite(values)]


def _without_nulls(
    array: xr.DataArray, sample: np.ndarray, notes: list[str], binary: bool
) -> xr.DataArray:
    found = {null: sure and binary for null, sure in find_sentinels(sample, measured=True).items()}
    nulls = [null for null, sure in found.items() if sure]
    notes += [
        f"{null:.12g} is not declared as a null, but was taken as one (--null-value)."
        if sure
        else f"{null:.12g} stands out, but was kept. If it is null, pass --null-value."
        for null, sure in found.items()
    ]
    values = sample[~np.isin(sample, nulls)]
    if binary and values.size and array.size > sample.size:
        nulls += [null for null in _COMMON if values.min() - null > _FAR * np.ptp(values)]
    if not nulls:
        return array
    # Unlike `isin`, comparisons let a window of the result read only that window.
    kept = functools.reduce(operator.and_, (array != float(null) for null in nulls))
    for null in (null for null, sure in found.items() if sure and values.size):
        # Resampling mixes a null with its neighbours, and leaves values on the way to it.
        middle = np.median(values)
        limit = max(abs(null - middle) / 10, _FAR * np.ptp(np.quantile(values, [0.1, 0.9])))
        side = np.sign(null - middle)
        if abs(null - middle) > 2 * limit and (side * (values - middle) > 5 * limit).any():
            kept &= side * (array - middle) < limit
            notes.append(f"Values that resampling had mixed with {null:.12g} were blanked too.")
    return array.where(kept)
