"""The Dataset that a tie gives."""

import re
from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr
from scipy import signal

from stratawave import model
from stratawave.model import LAG, MEASURED_DEPTH, TIME
from stratawave.ops._traces import Traces
from stratawave.ops._wells._logs import Logs
from stratawave.ops._wells._path import Path
from stratawave.ops._wells._route import Route
from stratawave.ops._wells._search import FINE, Match, Synthetic
from stratawave.ops._wells._time_depth import TimeDepth

_IN_TIME = {"long_name": "Two-way time", "units": "ms"}


def labelled(
    traces: Traces,
    position: dict[Hashable, int],
    logs: Logs,
    synthetic: Synthetic,
    match: Match,
    trace: np.ndarray,
) -> xr.Dataset:
    """The wavelet, the two traces and the logs, with the labels of the trace at `position`."""
    turn = np.exp(1j * match.phase)
    # A turned wavelet has longer tails.
    padded = np.pad(synthetic.wavelet, synthetic.wavelet.size // 4)
    wavelet = (signal.hilbert(padded, 8 * padded.size)[: padded.size] * turn).real
    wavelet *= signal.windows.tukey(padded.size, 0.3)
    modelled = (synthetic.analytic(match.shift, match.stretch, 0)[::FINE] * turn * match.scale).real
    times = traces.start + traces.interval * synthetic.moved(match.shift, match.stretch)
    units = {"units": traces.units} if traces.units else {}
    place = traces.array.isel(position).drop_vars(
        [TIME, model.TRACE_MASK, model.TRACE_INDEX], errors="ignore"
    )
    at_well = {name: own.variable.compute() for name, own in place.coords.items() if not own.ndim}
    depth_labels = {"long_name": "Measured depth", "units": logs.depth_unit}
    lags = traces.interval * (np.arange(wavelet.size) - wavelet.size // 2)
    return xr.Dataset(
        {
            model.WAVELET: (LAG, wavelet / np.abs(wavelet).max(), {"long_name": "Wavelet"}),
            "synthetic": (TIME, modelled, {"long_name": "Synthetic", **units}),
            "seismic": (TIME, trace[synthetic.window], {"long_name": "Seismic", **units}),
            "time_depth": (MEASURED_DEPTH, times, _IN_TIME),
            "velocity": (MEASURED_DEPTH, logs.velocity, {"long_name": "Velocity", "units": "m/s"}),
            "density": (MEASURED_DEPTH, logs.density, {"long_name": "Density", "units": "kg/m3"}),
        },
        {
            LAG: (LAG, lags, {"long_name": "Time", "units": "ms"}),
            TIME: (TIME, traces.array[TIME].values[synthetic.window], model.labels(TIME)),
            MEASURED_DEPTH: (MEASURED_DEPTH, logs.depth, depth_labels),
            **at_well,
        },
    )


def along_path(
    result: xr.Dataset,
    traces: Traces,
    path: Path,
    route: Route,
    curve: TimeDepth,
    untied: np.ndarray,
    tops: pd.Series,
) -> xr.Dataset:
    """Add the path and the tops. Beyond the logs, their times move as the logs' ends did."""
    depth, unit = result[MEASURED_DEPTH].attrs, result[MEASURED_DEPTH].attrs["units"]

    def time_at(measured: np.ndarray) -> np.ndarray:
        times = curve.at(path.vertical_at(measured))
        return times + np.interp(times, untied, result["time_depth"].values - untied)

    along = {
        "time": (time_at(path.measured), _IN_TIME),
        "tvd": (path.vertical / path.metres, {"long_name": "Vertical depth", "units": unit}),
    }
    if np.isfinite(route.on_map).all():
        along |= {"x": (route.on_map.real, {}), "y": (route.on_map.imag, {})}
    for name in (model.INLINE, model.CROSSLINE, model.CDP):
        labels = traces.array.coords.get(name)
        if labels is not None and labels.ndim == 1 and labels.dims[0] in route.places:
            values = np.interp(route.places[labels.dims[0]], np.arange(labels.size), labels)
            along[name] = (values, model.labels(name))
    result = result.assign_coords(path_depth=("path_depth", path.measured / path.metres, depth))
    result = result.assign({f"path_{name}": ("path_depth", *own) for name, own in along.items()})
    if tops.empty:
        return result
    # Zarr and netCDF have no type of text in common, so the names are an attribute.
    names = {"long_name": "Top", "names": "\n".join(" ".join(own.split()) for own in tops.index)}
    return result.assign_coords(top=("top", np.arange(tops.size), names)).assign(
        top_depth=("top", tops.to_numpy() / path.metres, depth),
        top_time=("top", time_at(tops.to_numpy()), _IN_TIME),
    )


def other_logs(curves: xr.Dataset, logs: Logs) -> dict[str, tuple]:
    """Every curve of the well as `log_NAME`, so that any can be posted."""
    kept = curves.sel({MEASURED_DEPTH: logs.depth})
    return {
        "log_" + re.sub(r"\W", "_", str(name)): (
            MEASURED_DEPTH,
            own.values.astype(np.float32),
            {"long_name": str(name), "units": str(own.attrs.get("units", ""))},
        )
        for name, own in kept.items()
        if own.count()
    }
