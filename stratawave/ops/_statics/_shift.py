"""Shifting whole traces in time."""

import math
from functools import partial

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from stratawave import model
from stratawave._core.jit import jit
from stratawave.errors import ParameterError
from stratawave.model import Data
from stratawave.ops._operator import operator
from stratawave.ops._processing import amplitude_output
from stratawave.ops._samples import read_from, unmuted
from stratawave.ops._traces import Output, Traces, select_traces


@operator
def apply_statics(
    data: Data, *, static: xr.DataArray | ArrayLike, variable: str | None = None
) -> xr.Dataset:
    """Move each trace earlier by its `static` in ms, which is positive where it came late.

    `static` is one number, a DataArray over some or all of the traces' dimensions, or a plain
    array with one value per trace. NaN leaves a trace where it is. Interpolation is band-limited,
    zeros enter at the ends, and mutes move with the trace.

    Gives `amplitude` and `static`. Data that had been shifted before also gets `total_static`.
    """
    traces = select_traces(data, variable)
    result = traces.map(
        partial(_apply_statics, traces.interval),
        shifted_outputs(traces),
        inputs=[_per_trace(static, traces)],
    )
    return add_total_static(result, traces)


def shifted_outputs(traces: Traces) -> list[Output]:
    """The description of shifted samples and of their shifts."""
    static = Output(model.STATIC, "Static", traces.axis_units, sampled=False)
    return [amplitude_output(traces), static]


def add_total_static(result: xr.Dataset, traces: Traces) -> xr.Dataset:
    """After a second shift, also record the sum of all, which is what the trace headers need."""
    earlier = traces.dataset.get(model.TOTAL_STATIC, traces.dataset.get(model.STATIC))
    if earlier is None:
        return result
    own = result[model.STATIC].variable
    total = (own + earlier.variable.fillna(0)).astype(own.dtype)
    total.attrs = own.attrs | {"long_name": "Total static"}
    return result.assign({model.TOTAL_STATIC: total})


def _per_trace(static: xr.DataArray | ArrayLike, traces: Traces) -> xr.DataArray:
    if not isinstance(static, xr.DataArray):
        values, shape = np.asarray(static), traces.array.shape[:-1]
        if values.dtype.kind not in "iuf" or values.shape not in ((), shape):
            raise ParameterError(
                f"static must be a number, a DataArray, or numbers of shape {shape}, but it is a "
                f"{type(static).__name__} of shape {values.shape}. To reuse the shifts of "
                "residual_statics, pass its result's static variable."
            )
        return xr.DataArray(values, dims=traces.array.dims[: values.ndim], name=model.STATIC)
    units = static.attrs.get("units", traces.axis_units)
    if static.dtype.kind not in "iuf" or units in ("s", "sec", "second", "seconds", "samples"):
        raise ParameterError(
            f"static must hold numbers in {traces.axis_units}, but it holds {static.dtype} in "
            f"{units}. Convert it, and its units attribute."
        )
    return static


def _apply_statics(interval: float, samples: np.ndarray, static: np.ndarray) -> list[np.ndarray]:
    static = np.where(np.isfinite(static), static, 0.0)
    return [advance(samples, static / interval), static]


def advance(samples: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """Move traces earlier by `shifts` samples."""
    size = samples.shape[-1]
    out = np.empty_like(samples)
    limited = np.clip(shifts, -size, size).astype(float).ravel()
    _advance(samples.reshape(-1, size), limited, out.reshape(-1, size))
    return out


@jit
def _advance(samples: np.ndarray, shifts: np.ndarray, out: np.ndarray) -> None:
    for row in range(len(samples)):
        read_from(samples[row], shifts[row], out[row])
        # The interpolator rings into a mute, where the stack would count it as live.
        start, stop = unmuted(samples[row])
        nearest = math.floor(shifts[row] + 0.5)
        out[row, : max(start - nearest, 0)] = 0
        out[row, max(stop - nearest, 0) :] = 0
