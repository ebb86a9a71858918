"""Keeping a computed result on scratch disk, for the steps that read it again and again."""

from collections.abc import Hashable

import dask.array as da
import xarray as xr

from stratawave import model
from stratawave._core import blocks
from stratawave.model import Data
from stratawave.ops._operator import operator, stands_in_for
from stratawave.ops._traces import Traces, select_traces


@operator
def cache(data: Data, *, variable: str | None = None) -> xr.Dataset:
    """Compute seismic data once, and keep it on scratch disk for the steps that follow.

    Gives the same data, still lazy. Use it after sorting and filtering, when later steps pass over
    the traces several times. The disk space is freed when the result is no longer used. The
    environment variable `DASK_TEMPORARY_DIRECTORY` names the folder.

    >>> raw = sw.synthetic.land_survey(20, samples=100)
    >>> conditioned = sw.ops.cache(sw.ops.agc(raw))
    """
    traces = select_traces(data, variable)
    return with_parked(traces.dataset, park_variables(traces))


@stands_in_for(cache)
def _rehearse(data: Data, *, variable: str | None = None) -> xr.Dataset:
    return select_traces(data, variable).dataset


def park_variables(traces: Traces) -> dict[Hashable, xr.Variable]:
    """Park, in one pass, every variable that has values for each gather or trace and is lazy."""
    whole = model.whole_dims(traces.array.dims)
    split = [dim for dim in traces.array.dims if dim not in whole]
    chunks = blocks.keep_whole(traces.array, sorted(map(str, whole))).variable.chunksizes
    variables = {
        name: variable.transpose(*split, ...).chunk(
            {dim: chunks[dim] if dim in split else -1 for dim in variable.dims}
        )
        for name, variable in traces.dataset.variables.items()
        if variable.chunks and set(split) <= set(variable.dims)
    }
    arrays: list[da.Array] = [variable.data for variable in variables.values()]
    parked = blocks.park(arrays, leading=len(split)) if arrays else []
    return {
        name: _holding(variable, array)
        for (name, variable), array in zip(variables.items(), parked, strict=True)
    }


def with_parked(dataset: xr.Dataset, parked: dict[Hashable, xr.Variable]) -> xr.Dataset:
    """The dataset, reading these results of `park_variables` in place of its own."""
    return dataset.assign(
        {name: _holding(each, blocks.unpark(each.data)) for name, each in parked.items()}
    )


def _holding(variable: xr.Variable, array: da.Array) -> xr.Variable:
    return xr.Variable(variable.dims, array, variable.attrs, variable.encoding)
