"""Lifting a NumPy kernel that needs its neighbours to a lazy, labelled operator."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from stratawave import model
from stratawave._core import blocks, engine
from stratawave.ops._traces import Output, frame

#: Takes the block's place, its window of values with NaN for every gap and dead trace, and then
#: any further inputs. It must not change them. Gives a new array of the core for each output.
MarginKernel = Callable[..., Sequence[np.ndarray]]


def split_dims(array: xr.DataArray) -> list[Hashable]:
    """The dimensions along which blocks lie side by side. A kernel gets them first."""
    return [dim for dim in array.dims if dim not in model.whole_dims(array.dims)]


def map_margins(
    dataset: xr.Dataset,
    array: xr.DataArray,
    kernel: MarginKernel,
    outputs: Sequence[Output],
    margin: Mapping[Any, engine.Reach],
    *,
    inputs: Sequence[xr.DataArray] = (),
    shared: da.Array | None = None,
    multiples: Mapping[Any, int] | None = None,
) -> xr.Dataset:
    """Apply `kernel` to each block of `array` with its margin, and label what it returns.

    The outputs have the dimensions of `array`, and are NaN where it is. The sides of the blocks
    are `multiples` of these numbers, if any are given. `shared` is as in `Traces.map`.
    """
    split = split_dims(array)
    whole = [str(dim) for dim in array.dims if dim not in split]
    ordered = blocks.keep_whole(array.transpose(*split, ...), whole)
    chunks = [ordered.variable.chunksizes[dim] for dim in split]
    if multiples:
        sides = (
            max(own) + -max(own) % multiples.get(dim, 1)
            for dim, own in zip(split, chunks, strict=True)
        )
        chunks = list(da.core.normalize_chunks(tuple(sides), ordered.shape[: len(split)]))
    mask = dataset.get(model.TRACE_MASK, xr.DataArray(True))
    mask = mask if set(mask.dims) <= set(array.dims) else xr.DataArray(True)
    reaches = [margin.get(dim, 0) for dim in split]
    dtype = np.result_type(array.dtype, np.float32) if not whole else np.dtype(np.float32)
    results = engine.map_blocks(
        partial(
            _run if shared is None else _run_sharing,
            kernel,
            dtype,
            [np.dtype(output.dtype) for output in outputs],
        ),
        [ordered.data, *(blocks.spread(each, ordered) for each in (mask, *inputs))],
        [(ordered.shape[len(split) :], output.dtype) for output in outputs],
        leading=len(split),
        name=engine.name_of(kernel),
        margin=reaches,
        shared=[] if shared is None else [shared],
        chunks=chunks,
    )
    placement = {key: array.attrs[key] for key in model.PLACEMENT if key in array.attrs}
    variables = {
        each.name: xr.Variable(ordered.dims, own, each.labels | placement).transpose(*array.dims)
        for each, own in zip(outputs, results, strict=True)
    }
    return in_step(frame(dataset, [array.dims]).assign(variables))


def in_step(result: xr.Dataset) -> xr.Dataset:
    """Give all that is lazy the first variable's chunks, which a margin may have widened."""
    sizes = next(iter(result.data_vars.values())).variable.chunksizes
    for variable in result.variables.values():
        if variable.chunks:
            own = [sizes.get(dim, chunks) for dim, chunks in variable.chunksizes.items()]
            variable.data = blocks.chunked(variable, own)
    return result


def _run_sharing(
    kernel: MarginKernel, dtype: np.dtype, types: Any, shared: np.ndarray, *others: Any
) -> list[np.ndarray]:
    return _run(partial(kernel, shared.item()), dtype, types, *others)


def _run(
    kernel: MarginKernel,
    dtype: np.dtype,
    types: Sequence[np.dtype],
    place: engine.Place,
    block: np.ndarray,
    mask: np.ndarray,
    *inputs: np.ndarray,
) -> list[np.ndarray]:
    values = np.ascontiguousarray(block, dtype)
    # A mask that went through reindex or where is float, with NaN for the traces it gained.
    live = np.equal(mask, True).reshape(mask.shape + (1,) * (values.ndim - mask.ndim))
    with np.errstate(over="ignore", invalid="ignore"):
        is_whole = live.all() and np.isfinite(np.einsum("...i->...", values)).all()
    if not is_whole:
        values = np.where(live & np.isfinite(values), values, dtype.type(np.nan))
    results = list(map(np.asarray, kernel(place, values, *inputs), types))
    for result in () if is_whole else results:
        np.copyto(result, np.nan, where=np.isnan(place.trim(values)))
    return results
