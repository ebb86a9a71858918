"""Seismic wavelets from text files."""

import numpy as np
import xarray as xr

from stratawave.errors import InputError, warn
from stratawave.io.tables._columns import Column
from stratawave.io.tables._table import Table
from stratawave.model import AMPLITUDE, LAG, TIME, FilePath, labels

#: A sample interval below this is in seconds: 0.02 ms would be 50 kHz, and 0.02 s is 50 Hz.
_LONGEST_STEP_IN_SECONDS = 0.02


def read_wavelet(path: FilePath) -> xr.DataArray:
    """A wavelet over `time` in ms; a lone column of amplitudes gives no `time` coordinate."""
    table = Table(path)
    try:
        return _read(table)
    except InputError as error:
        # "0,25" on every line is either a time and an amplitude, or one decimal comma.
        try:
            single = Table(path, delimiters="")
            if len(single.columns) == 1 and not table.find("time"):
                return _read(single)
        except InputError:
            pass
        raise error from None


def _read(table: Table) -> xr.DataArray:
    columns = _columns(table)
    *axes, amplitude = table.read(columns, gaps=False)
    missing = np.flatnonzero(np.isnan([*axes, amplitude]).any(axis=0))
    if missing.size:
        raise InputError(
            f"{table.name}: sample {missing[0] + 1} of the wavelet is null. Give every sample."
        )
    if amplitude.size < 3 or not amplitude.any():
        raise InputError(
            f"{table.name} has {amplitude.size} samples, {np.count_nonzero(amplitude)} of them "
            "not zero. A wavelet needs at least 3 samples, one to a line, and some amplitude."
        )
    wavelet = xr.DataArray(amplitude, dims=TIME, name=AMPLITUDE, attrs=labels(AMPLITUDE))
    if not axes:
        return wavelet
    is_unnamed = columns[0].role is None and columns[0].key != LAG
    if is_unnamed and axes[0][0] in (0, 1) and (np.diff(axes[0]) == 1).all():
        warn(
            f"{table.name}: the first column counts up in ones, and is taken as time in ms. Head "
            "the columns 'time amplitude' if that is right, or 'sample amplitude' if not."
        )
    time = _in_milliseconds(axes[0], columns[0].unit, table.name)
    return wavelet.assign_coords({TIME: (TIME, time, labels(TIME))}).sortby(TIME)


def _columns(table: Table) -> list[Column]:
    """The column of times, if there is one, and that of amplitudes."""
    # The wavelet of a well tie runs over `lag`, and carries the well's place in other columns.
    lag = next((column for column in table.numeric if column.key == LAG), None)
    time, amplitude = lag or table.find("time"), table.find("amplitude", "value")
    others = [
        column
        for column in table.numeric
        if column not in (time, amplitude) and column.role != "label"
    ]
    if amplitude is None and others:
        amplitude = others.pop()
    elif time is not None:
        others = []
    if time is None and others:
        time = others.pop()
    if amplitude is None or others:
        raise InputError(
            f"{table.name} has {table.describe()}. A wavelet needs one column of amplitudes, or "
            "columns headed 'time' and 'amplitude'."
        )
    return [time, amplitude] if time else [amplitude]


def _in_milliseconds(time: np.ndarray, unit: str | None, name: str) -> np.ndarray:
    step = (time[-1] - time[0]) / (time.size - 1)
    even = np.linspace(time[0], time[-1], time.size)
    if step == 0 or np.abs(time - even).max() > 0.2 * abs(step):
        steps = np.diff(time)
        raise InputError(
            f"{name}: a wavelet's times must run in equal steps, but they step by {steps.min():g} "
            f"to {steps.max():g}. Give every sample, with the time first and the amplitude second."
        )
    seconds = unit == "s" or (unit is None and abs(step) < _LONGEST_STEP_IN_SECONDS)
    return np.round(even * (1000 if seconds else 1), 9)
