"""Surface-consistent statics: passes over the survey that keep only numbers per trace."""

from functools import partial

import dask
import dask.array as da
import numpy as np
import xarray as xr

from stratawave import model
from stratawave._core import blocks
from stratawave.errors import InputError, option, warn
from stratawave.ops import _processing
from stratawave.ops._processing import bin_table
from stratawave.ops._statics._decompose import Decomposition, Geometry
from stratawave.ops._statics._picking import Window, pick_against, pick_delays
from stratawave.ops._traces import Output, Traces

#: Each pass's search about the model so far, as a multiple of the largest shift. Narrowing it
#: lets the whole survey overrule a trace that skipped a cycle.
_REACHES = (1.5, 0.75, 0.4)
_PER_TRACE = (model.GATHER, model.TRACE)
_ENDS = ("source", "receiver")


def solve_survey(traces: Traces, window: Window, max_shift: float) -> list[xr.DataArray]:
    """Each trace's source term, receiver term (both in ms) and correlation; NaN if it is dead."""
    _processing.require_cmp(traces.dataset, "The surface-consistent method")
    if traces.array.ndim != 3:
        raise InputError(
            f"The surface-consistent method needs dimensions gather, trace and {traces.dim}, but "
            f"the data has {', '.join(map(str, traces.array.dims))}. Select one survey with isel."
        )
    live, geometry = _read_geometry(traces)
    neighbours = _neighbours(traces.dataset)
    decomposition = Decomposition(geometry, len(live), neighbours, max_shift)
    del geometry
    expected = np.zeros(live.shape, np.float32)
    for reach in _REACHES:
        delay, correlation, bend, likeness = _measure(
            traces, window, expected, neighbours, reach * max_shift / traces.interval
        )
        terms = decomposition.fit(
            np.nan_to_num(np.append(delay[live], bend)) * traces.interval,
            np.nan_to_num(np.append(correlation[live], likeness)),
        )
        expected[live] = sum(terms) / traces.interval
    results = np.full((3, *live.shape), np.nan, np.float32)
    results[:, live] = terms.source, terms.receiver, correlation[live]
    return [xr.DataArray(values, dims=_PER_TRACE) for values in results]


def _read_geometry(traces: Traces) -> tuple[np.ndarray, Geometry]:
    """Which traces are live, and their stations. A station is known by its position."""
    dataset = traces.dataset
    sizes = {dim: traces.array.sizes[dim] for dim in _PER_TRACE}
    names = [f"{end}_{axis}" for end in _ENDS for axis in "xy"]
    mask = dataset.get(model.TRACE_MASK, xr.DataArray(True))
    lazy = [mask, *(_processing.header(dataset, name) for name in names)]
    live, *places = dask.compute(*(array.variable.set_dims(sizes).data for array in lazy))
    live = np.equal(live, True) & np.all([np.isfinite(values) for values in places], axis=0)
    source, receiver = (x[live] + 1j * y[live] for x, y in (places[:2], places[2:]))
    indices = []
    for end, positions in zip(_ENDS, (source, receiver), strict=True):
        # Stored coordinates wobble in their last digits when the scalar changes between traces.
        stations, index = np.unique(positions.round(6), return_inverse=True)
        if stations.size < 2:
            raise InputError(
                f"The surface-consistent method tells {end}s apart by {end}_x and {end}_y, but the "
                f"live traces have {stations.size} such positions. Add the geometry, or use "
                f"{option(method='tqwt')}, which needs none."
            )
        if index.size < 2 * stations.size:
            warn(
                f"{index.size} traces have {stations.size} different {end} positions, so most "
                f"{end} terms rest on one trace. Round {end}_x and {end}_y to the stations, or "
                f"use {option(method='tqwt')}."
            )
        indices.append(index)
    midpoint, distance = (source + receiver) / 2, np.abs(receiver - source)
    return live, Geometry(indices[0], indices[1], np.nonzero(live)[0], midpoint, distance)


def _neighbours(dataset: xr.Dataset) -> np.ndarray:
    """`(3, n)` indices of gathers that lie evenly in a row, along the line or either grid axis."""
    if not _processing.is_3d(dataset):
        steps = np.diff(dataset[model.GATHER].values)
        return np.flatnonzero(steps[1:] == steps[:-1]) + np.arange(3)[:, None]
    table, _ = bin_table(dataset)
    runs = [np.stack([rows[:, :-2], rows[:, 1:-1], rows[:, 2:]]) for rows in (table, table.T)]
    triples = np.concatenate([run[:, (run >= 0).all(axis=0)] for run in runs], axis=1)
    return triples[:, np.argsort(triples[1], kind="stable")]


def _measure(
    traces: Traces, window: Window, expected: np.ndarray, neighbours: np.ndarray, reach: float
) -> tuple[np.ndarray, ...]:
    """One pass: delay (samples) and correlation of every trace, then of every middle stack."""
    lag = xr.DataArray(np.arange(window.size), dims="lag", name="lag")
    picks = traces.map(
        partial(_pick_traces, window, reach),
        [
            Output("delay", "Delay", sampled=False),
            Output("correlation", "Correlation", sampled=False),
            Output("pilot", "Pilot", sampled=False, per_gather=True, axes=(lag,)),
        ],
        inputs=[xr.DataArray(expected, dims=_PER_TRACE)],
        gathers=True,
    )
    bends: list[da.Array] = [da.zeros(0), da.zeros(0)]
    if neighbours.size:
        pilot = picks["pilot"].data
        before, middle, after = (pilot[row] for row in neighbours)
        bends = blocks.map_blocks(
            partial(_pick_stacks, reach),
            [middle, before.rechunk(middle.chunks), after.rechunk(middle.chunks)],
            [((), float)] * 2,
            leading=1,
            name="pick_stacks",
        )
    return dask.compute(picks["delay"].data, picks["correlation"].data, *bends)


def _pick_traces(
    window: Window, reach: float, samples: np.ndarray, live: np.ndarray, expected: np.ndarray
) -> tuple[np.ndarray, ...]:
    return pick_delays(samples, window, start=expected, centre=expected, reach=reach, sweeps=2)


def _pick_stacks(reach: float, *stacks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    middle, before, after = (np.nan_to_num(stack) for stack in stacks)
    norms = [np.linalg.norm(side, axis=1, keepdims=True) for side in (before, after)]
    # Both sides must count alike, or dip would read as a bend. A silent side silences both.
    return pick_against(middle, before * norms[1] + after * norms[0], reach)
