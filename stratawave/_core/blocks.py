"""Making arrays ready to be the inputs of a function of blocks."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import dask
import dask.array as da
import numpy as np
import xarray as xr

from stratawave import model
from stratawave._core import engine, execute
from stratawave._core.scratch import Parked
from stratawave.errors import InputError


def flat_positions(shape: Sequence[int], chunks: Sequence[int]) -> da.Array:
    """The lazy table that numbers its cells row by row."""
    return engine.generated(partial(_numbers, shape[1]), shape, tuple(chunks), np.int64)


def _numbers(width: int, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return width * rows[:, None] + columns


def chunked(variable: xr.Variable, chunks: Sequence[int | Sequence[int]]) -> da.Array:
    """The variable's values as a lazy array with these chunks."""
    if variable.chunks is None:
        return engine.held(variable.values, tuple(chunks))
    return engine.rechunk(variable.data, tuple(chunks))


def keep_whole(array: xr.DataArray, dims: Sequence[str]) -> xr.DataArray:
    """`array` as Dask chunks that do not split `dims`; its own chunks, if they will do."""
    if array.chunks and all(len(array.variable.chunksizes[dim]) == 1 for dim in dims):
        return array
    chunks = model.default_chunks(array.sizes)
    return array.copy(deep=False, data=chunked(array.variable, list(chunks.values())))


def spread(values: xr.DataArray, traces: xr.DataArray) -> da.Array:
    """Per-trace `values`, broadcast and chunked like the traces. Samples, if any, stay last."""
    is_sampled = model.sample_dim(traces) == traces.dims[-1]
    count = traces.ndim - (is_sampled and traces.dims[-1] not in values.dims)
    leading, chunks = traces.dims[:count], traces.data.chunks[:count]
    for dim in values.dims:
        labelled = dim in values.indexes and dim in traces.indexes
        if (
            dim not in leading
            or values.sizes[dim] != traces.sizes[dim]
            or (labelled and not values.indexes[dim].equals(traces.indexes[dim]))
        ):
            raise InputError(
                f"{values.name or 'An input'} does not match the traces along {dim!r}. Give it one "
                "value per trace, on the same coordinates (see reindex_like)."
            )
    axes = [leading.index(dim) for dim in values.dims]
    return engine.broadcast(chunked(values.variable, [chunks[axis] for axis in axes]), axes, chunks)


def park(arrays: Sequence[da.Array], *, leading: int = 1) -> list[da.Array]:
    """Compute the arrays now, in one pass, and leave each block parked where it was computed.

    The arrays are split alike along their first `leading` axes, and along no others. The results
    have their shapes, but each block is a `Parked`: hand it to a task, or call `unpark`.
    """
    tails = [(array.shape[leading:], array.dtype) for array in arrays]
    # One task parks all of a block, so that nothing waits in memory for its turn.
    parked = engine.map_blocks(_park, arrays, tails, leading=leading, name="park", separable=False)
    return list(dask.persist(*execute.guarded(*parked)))


def unpark(parked: da.Array) -> da.Array:
    """The ordinary lazy array that reads the blocks of a result of `park`."""
    return parked.map_blocks(Parked.load, meta=np.empty((0,) * parked.ndim, parked.dtype))


def _park(*arrays: np.ndarray) -> list[Any]:
    return [Parked(array) for array in arrays]
