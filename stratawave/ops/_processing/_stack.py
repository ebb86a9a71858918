"""Stacking CMP gathers into a line or a volume."""

from functools import partial

import numpy as np
import xarray as xr

from stratawave import model
from stratawave._core.jit import jit
from stratawave.errors import InputError
from stratawave.model import Data
from stratawave.ops._operator import operator
from stratawave.ops._processing import _angles, _gathers
from stratawave.ops._samples import mark_live
from stratawave.ops._traces import Output, Traces

FOLD = "fold"


@operator
def stack(data: Data, *, variable: str | None = None) -> xr.Dataset:
    """Average each CMP gather, at every time over the traces that are not dead or muted there.

    Gives `amplitude` and `fold`: a `cdp, time` line or, where the gathers have `inline` and
    `crossline` numbers, an `inline, crossline, time` volume in which empty bins are dead traces.
    Only those numbers are read at once, since they make the axes.

    >>> section = sw.ops.stack(sw.synthetic.land_survey(20, samples=100))
    """
    _gathers.require_cmp(model.as_dataset(data), "Stacking")
    traces = _gathers.select_gathers(data, variable)
    stacked = _stack_gathers(traces)
    if _gathers.is_3d(traces.dataset):
        return _as_volume(stacked, *bin_table(traces.dataset))
    line = stacked.drop_vars(model.CDP, errors="ignore").rename({model.GATHER: model.CDP})
    if model.CDP not in line.coords:
        return line
    return line.assign_coords({model.CDP: (model.CDP, line.cdp.values, model.labels(model.CDP))})


def _stack_gathers(traces: Traces) -> xr.Dataset:
    """One trace per gather, still along `gather`."""
    dataset = traces.dataset
    outputs = [
        Output(model.AMPLITUDE, "Amplitude", traces.units, per_gather=True),
        Output(FOLD, "Fold", sampled=False, per_gather=True, dtype=np.int32),
    ]
    positions, unit = [], _angles.unit_of(dataset)
    for axis in "xy":
        name, ends = f"cdp_{axis}", (f"source_{axis}", f"receiver_{axis}")
        if {name, *ends} & set(dataset.variables):
            stated, source, receiver = (
                model.to_degrees(_gathers.header(dataset, key), unit or model.DEGREE)
                for key in (name, *ends)
            )
            positions.append(xr.where(stated != 0, stated, (source + receiver) / 2))
            attrs = model.labels(name) | (dataset[name].attrs if name in dataset else {})
            attrs |= {"units": unit} if unit else {}
            outputs.append(
                Output(name, name, sampled=False, per_gather=True, dtype=float, attrs=attrs)
            )
    result = traces.map(partial(_stack, unit), outputs, inputs=positions, gathers=True)
    mask = (result[FOLD].dims, result[FOLD].data > 0, model.labels(model.TRACE_MASK))
    placed = result.set_coords([output.name for output in outputs[2:]])
    return placed.assign_coords({model.TRACE_MASK: mask})


def _stack(
    unit: str | None, samples: np.ndarray, live: np.ndarray, *positions: np.ndarray
) -> list[np.ndarray]:
    centres = []
    for values in positions:
        known = live & np.isfinite(values)
        with np.errstate(invalid="ignore"):
            centres.append(np.where(known, values, 0).sum(axis=1) / known.sum(axis=1))
    # Minutes and seconds cannot be averaged as plain numbers, so angles come here in degrees.
    centres = [model.from_degrees(values, unit) if unit else values for values in centres]
    return [_live_mean(samples), live.sum(axis=1), *centres]


@jit
def _live_mean(samples: np.ndarray) -> np.ndarray:
    size = samples.shape[2]
    out = np.empty((len(samples), size), np.float32)
    live = np.empty(size)
    for gather in range(len(samples)):
        total, fold = np.zeros(size), np.zeros(size)
        for row in range(samples.shape[1]):
            trace = samples[gather, row]
            mark_live(trace, live)
            for sample in range(size):
                total[sample] += trace[sample]
                fold[sample] += live[sample]
        for sample in range(size):
            out[gather, sample] = total[sample] / max(fold[sample], 1.0)
    return out


def bin_table(dataset: xr.Dataset) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Which gather lies in each bin of the 3-D grid (-1 for none), and the grid's axes."""
    axes, places = {}, []
    for dim in (model.INLINE, model.CROSSLINE):
        if not set(dataset[dim].dims) <= {model.GATHER}:
            raise InputError(
                f"{dim} varies within a gather, so these are not CMP gathers. Open the file with "
                "gather='cdp'."
            )
        numbers = np.broadcast_to(dataset[dim].values, dataset.sizes[model.GATHER]).astype(int)
        step = max(np.gcd.reduce(numbers - numbers.min()), 1)
        axes[dim] = np.arange(numbers.min(), numbers.max() + 1, step)
        places.append((numbers - numbers.min()) // step)
    table = np.full([axis.size for axis in axes.values()], -1)
    table[tuple(places)] = np.arange(numbers.size)
    if repeats := numbers.size - np.count_nonzero(table >= 0):
        raise InputError(
            f"{repeats} gathers repeat the inline and crossline of another, but a volume needs one "
            "per bin. Correct the numbers, or drop them with drop_vars to get a line."
        )
    return table, axes


def _as_volume(stacked: xr.Dataset, table: np.ndarray, axes: dict[str, np.ndarray]) -> xr.Dataset:
    """Lay the stacked traces out on the grid, a few whole inlines to a chunk."""
    stacked = stacked.drop_vars([model.GATHER, *axes], errors="ignore")
    inline_bytes = table.shape[1] * stacked[model.AMPLITUDE].nbytes // stacked.sizes[model.GATHER]
    inlines = max(model.CHUNK_BYTES // inline_bytes, 1)
    # An empty bin borrows the trace before it, which is in a block that is needed there anyway.
    filled = np.where(table.ravel() >= 0, np.arange(table.size), np.argmax(table >= 0))
    order = table.ravel()[np.maximum.accumulate(filled)]
    present = xr.Variable(tuple(axes), table >= 0).chunk({model.INLINE: inlines})

    volume = stacked.drop_dims(model.GATHER)
    for name, variable in stacked.variables.items():
        if model.GATHER in variable.dims and variable.chunks:
            rows = variable.transpose(model.GATHER, ...)
            data = rows.data[order].rechunk({0: inlines * table.shape[1]})
            data = data.reshape(*table.shape, *rows.shape[1:])
            laid = xr.Variable((*axes, *rows.dims[1:]), data, rows.attrs)
            blank = np.nan if laid.dtype.kind == "f" else laid.dtype.type(0)
            volume[name] = laid.where(present, blank)
    volume = volume.set_coords([name for name in stacked.coords if name in volume])
    return volume.assign_coords({dim: (dim, axis, model.labels(dim)) for dim, axis in axes.items()})
