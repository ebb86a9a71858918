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
from dask.base import tokenize
from numpy.typing import DTypeLike

#: The trailing shape and the type of one output.
Tail = tuple[tuple[int, ...], DTypeLike]


def map_blocks(
    function: Callable[..., Sequence[np.ndarray]],
    inputs: Sequence[da.Array],
    outputs: Sequence[Tail],
    *,
    leading: int,
    name: str,
) -> list[da.Array]:
    """Call `function` once per block, and give one lazy array for each array that it returns.

    The inputs share their first `leading` axes and those axes' chunks; any further axes are one
    chunk each. An output has the leading axes followed by its own trailing shape.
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
    return results


def _call(function: Callable[..., Sequence[np.ndarray]], *blocks: Any) -> tuple[np.ndarray, ...]:
    return tuple(function(*map(_unwrap, blocks)))


def _unwrap(block: Any) -> np.ndarray:
    # Dask wraps a block in one list per dropped axis; asking it to concatenate would copy.
    while isinstance(block, list):
        (block,) = block
    return block


def flat_positions(
    shape: tuple[int, int], chunks: tuple[int, int], steps: tuple[int, int]
) -> da.Array:
    """The lazy table `row * steps[0] + column * steps[1]`."""
    rows, columns = (
        da.arange(size, chunks=chunk, dtype=np.int64) * step
        for size, chunk, step in zip(shape, chunks, steps, strict=True)
    )
    return da.blockwise(
        np.add.outer, "ij", rows, "i", columns, "j", meta=np.empty((0, 0), np.int64)
    )
