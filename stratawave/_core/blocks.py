"""Lazy block-by-block functions with several outputs.

`xarray.apply_ufunc` lists every chunk when a function has several outputs. These graphs stay
symbolic, so building one costs the same for a megabyte and for ten terabytes.
"""

import operator
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize
from numpy.typing import DTypeLike

from stratawave import model
from stratawave.errors import InputError

#: The trailing shape and the type of one output.
Tail = tuple[tuple[int, ...], DTypeLike]


def map_blocks(
    function: Callable[..., Sequence[np.ndarray]],
    inputs: Sequence[da.Array],
    outputs: Sequence[Tail],
    *,
    leading: int,
    name: str,
    separable: bool = False,
) -> list[da.Array]:
    """Call `function` once per block, and give one lazy array for each array that it returns.

    The inputs share their first `leading` axes and those axes' chunks; any further axes are one
    chunk each. An output has the leading axes followed by its own trailing shape.

    `separable` promises that each position on the leading axes is worked out on its own, so that
    `function` may be given any part of a block. The viewer then computes only what it shows.
    """
    shared = tuple(f"axis{axis}" for axis in range(leading))
    arguments: list[Any] = []
    for number, array in enumerate(inputs):
        own = tuple(f"input{number}-{axis}" for axis in range(array.ndim - leading))
        arguments += [array, shared + own]
    call = partial(_call, function)
    token = tokenize(call, [array.name for array in inputs])
    meta = np.empty((0,) * leading, dtype=object)
    packed = da.blockwise(call, shared, *arguments, name=f"{name}-{token}", meta=meta)
    results = []
    for number, (shape, dtype) in enumerate(outputs):
        axes = {f"output{axis}": size for axis, size in enumerate(shape)}
        results.append(
            da.blockwise(
                operator.getitem,
                shared + tuple(axes),
                *(packed, shared, number, None),
                new_axes=axes,
                name=f"{name}_{number}-{token}",
                meta=np.empty((0,) * (leading + len(shape)), dtype=dtype),
            )
        )
    if separable:
        for array in (packed, *results):
            array.dask.layers[array.name].stratawave_separable = leading
    return results


def separable_axes(layer: Any) -> int:
    """Along how many leading axes the tasks of a graph's layer accept parts of their inputs."""
    return getattr(layer, "stratawave_separable", 0)


def _call(function: Callable[..., Sequence[np.ndarray]], *blocks: Any) -> tuple[np.ndarray, ...]:
    return tuple(function(*map(_unwrap, blocks)))


def _unwrap(block: Any) -> np.ndarray:
    # Dask wraps a block in one list per dropped axis; asking it to concatenate would copy.
    while isinstance(block, list):
        (block,) = block
    return block


def outer(
    function: Callable[..., np.ndarray],
    *vectors: da.Array,
    dtype: DTypeLike = np.int64,
    name: str | None = None,
) -> da.Array:
    """The lazy array with one axis for each vector, whose blocks are `function(*pieces)`."""
    axes = tuple(range(len(vectors)))
    arguments = [item for axis, vector in enumerate(vectors) for item in (vector, (axis,))]
    meta = np.empty((0,) * len(axes), dtype)
    return da.blockwise(function, axes, *arguments, name=name, meta=meta, align_arrays=False)


def flat_positions(shape: Sequence[int], chunks: Sequence[Any], steps: Sequence[int]) -> da.Array:
    """The lazy table `row * steps[0] + column * steps[1]`."""
    rows, columns = (
        da.from_array(np.arange(size) * step, chunks=(chunk,))
        for size, chunk, step in zip(shape, chunks, steps, strict=True)
    )
    return outer(_add_outer, rows, columns)


def _add_outer(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return rows[:, None] + columns


def keep_whole(array: xr.DataArray, dims: Sequence[str]) -> xr.DataArray:
    """`array` as Dask chunks that do not split `dims`; its own chunks, if they will do."""
    if array.chunks and all(len(array.variable.chunksizes[dim]) == 1 for dim in dims):
        return array
    return array.copy(data=array.variable.chunk(model.default_chunks(array.sizes)).data)


def spread(values: xr.DataArray, traces: xr.DataArray) -> da.Array:
    """Per-trace `values`, broadcast and chunked like the traces. Samples, if any, stay last."""
    count = traces.ndim - (traces.dims[-1] not in values.dims)
    leading, shape, chunks = traces.dims[:count], traces.shape[:count], traces.data.chunks[:count]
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
    if values.ndim == 0 and values.chunks is None:
        return da.full(shape, values.item(), chunks=chunks, dtype=values.dtype)
    own = values.variable.to_base_variable().chunk(
        {dim: chunks[leading.index(dim)] for dim in values.dims}
    )
    if set(own.dims) == set(leading):
        return own.transpose(*leading).data
    return da.broadcast_to(own.set_dims(leading).data, shape, chunks=chunks)
