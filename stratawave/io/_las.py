"""Well logs from LAS files, through lasio."""

import contextlib
import io
import logging
import os
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from stratawave import model
from stratawave.errors import InputError, printable
from stratawave.io import tables
from stratawave.model import FilePath

#: Many files use one of these, whatever null their header declares.
_NULLS = (-999.25, -999.0, -9999.0, -9999.25, -99999.0, -32767.0)


def read_las(path: FilePath) -> xr.Dataset:
    """Every numeric curve over `measured_depth`, with its `units` as written and NaN for nulls."""
    import lasio

    name = os.fspath(path)
    text, _ = tables.decode(tables.read_bytes(name), name, None)
    try:
        with _quiet("lasio"):
            las = lasio.read(io.StringIO(text), ignore_header_errors=True)
    except Exception as error:  # lasio passes on whatever NumPy and its own parser raise.
        reason = printable(str(error).strip().splitlines()[0][:120] if str(error).strip() else "")
        raise InputError(
            f"{name} cannot be read as LAS ({reason or type(error).__name__}). Export the logs "
            "again as LAS 2.0."
        ) from None
    curves = {curve.mnemonic: (_numbers(curve.data), curve.unit) for curve in las.curves}
    if len(curves) < 2 or not np.isfinite(next(iter(curves.values()))[0]).any():
        raise InputError(f"{name} holds no logs. It needs a ~Curve section and rows after ~ASCII.")
    if any(mnemonic.startswith("UNKNOWN") for mnemonic in curves):
        raise InputError(
            f"{name} has more columns than its ~Curve section names, so they cannot be told apart. "
            "Add the missing curve there, or export the logs again."
        )
    depth, unit = curves.pop(las.curves[0].mnemonic)
    header = {item.mnemonic: item for item in las.well}
    unit = unit or (header["STRT"].unit if "STRT" in header else "")
    return xr.Dataset(
        {key: (model.MEASURED_DEPTH, data, {"units": own}) for key, (data, own) in curves.items()},
        {model.MEASURED_DEPTH: (model.MEASURED_DEPTH, depth, {"units": unit})},
        {"well": printable(str(header["WELL"].value)) if "WELL" in header else ""},
    )


def _numbers(data: Any) -> np.ndarray:
    values = np.array(pd.to_numeric(data, errors="coerce"), float)
    values[np.isin(values, _NULLS) | (np.abs(values) >= tables.HUGE)] = np.nan
    return values


@contextlib.contextmanager
def _quiet(name: str) -> Iterator[None]:
    """lasio logs its doubts as bare lines on the terminal. Those that matter become our errors."""
    logger = logging.getLogger(name)
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)
