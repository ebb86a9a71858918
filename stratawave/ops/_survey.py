"""Learning something about a whole survey from a bounded sample of its traces."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from stratawave import model
from stratawave._core import blocks
from stratawave.ops._traces import Traces

_TRACES_IN_PATCH = 25

Choice = dict[Hashable, np.ndarray]


def spread_patches(sizes: Mapping[Hashable, int], patches: int) -> Choice:
    """Evenly spread runs of positions along each dimension, chosen without regard to chunks.

    The sample is patches of neighbours, since scattered traces would touch every chunk of a store.
    """
    chosen = {}
    runs, width = float(patches), float(_TRACES_IN_PATCH)
    for done, dim in enumerate(sorted(sizes, key=sizes.__getitem__)):
        own_runs, own_width = (max(round(n ** (1 / (len(sizes) - done))), 1) for n in (runs, width))
        if sizes[dim] <= own_runs * own_width:
            # What a short dimension cannot use goes to the longer ones.
            own_width = min(own_width, sizes[dim])
            runs, width = runs * own_width / sizes[dim], width / own_width
            continue
        starts = (np.arange(own_runs) + 0.5) * sizes[dim] / own_runs - own_width / 2
        chosen[dim] = (starts.astype(int)[:, None] + np.arange(own_width)).ravel()
        runs, width = runs / own_runs, width / own_width
    return chosen


def subset(traces: Traces, chosen: Choice) -> Traces:
    """The chosen traces, lazily."""
    return replace(traces, dataset=traces.dataset.isel(chosen), array=traces.array.isel(chosen))


def summarise(function: Callable[..., Any], traces: Traces, *inputs: xr.DataArray) -> da.Array:
    """The lazy 0-d array that holds `function(samples, *inputs)` for all of a few traces.

    The function gets the live traces that hold any signal, as one float32 `(traces, samples)` array
    with zeros for NaN, and their values of each per-trace input.
    """
    array = blocks.keep_whole(traces.array, [traces.dim])
    mask = traces.dataset.get(model.TRACE_MASK, xr.DataArray(True))
    arrays = [array.data, *(blocks.spread(each, array) for each in (mask, *inputs))]
    return of_whole(partial(_summary, function), *arrays)


def of_whole(function: Callable[..., Any], *arrays: Any) -> da.Array:
    """The lazy 0-d array that holds `function(*arrays)`, for arrays that are small."""
    lazies = [da.asarray(each.data if isinstance(each, xr.DataArray) else each) for each in arrays]
    arguments = [item for each in lazies for item in (each, tuple(range(each.ndim)))]
    meta = np.empty((), object)
    return da.blockwise(partial(_boxed, function), (), *arguments, concatenate=True, meta=meta)


def _boxed(function: Callable[..., Any], *arrays: np.ndarray) -> np.ndarray:
    boxed = np.empty((), object)
    boxed[()] = function(*arrays)
    return boxed


def _summary(
    function: Callable[..., Any], block: np.ndarray, mask: np.ndarray, *inputs: np.ndarray
) -> Any:
    samples = np.array(block, np.float32, order="C").reshape(-1, block.shape[-1])
    samples[~np.isfinite(samples)] = 0
    live = np.equal(mask, True).ravel() & (np.ptp(samples, axis=1) > 0)
    return function(samples[live], *(np.ravel(values)[live] for values in inputs))
