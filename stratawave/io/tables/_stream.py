"""Bringing the blocks of lazy arrays, in one pass, to a file that only this process has open."""

import threading
from collections.abc import Callable, Sequence
from functools import partial
from itertools import accumulate

import dask
import dask.array as da
import numpy as np
import xarray as xr

from stratawave._core import execute
from stratawave.model import default_chunks

#: Takes the number of an array, the window of a block in it, and the block.
Write = Callable[[int, tuple[slice, ...], np.ndarray], None]


def as_blocks(variable: xr.Variable) -> da.Array:
    """The variable's Dask array, or one made of it if it is in memory."""
    if variable.chunks is not None:
        return variable.data
    chunks = default_chunks(variable.sizes, variable.dtype.itemsize)
    return da.from_array(variable.values, tuple(chunks.values()), name=False)


def stream_blocks(arrays: Sequence[da.Array], write: Write) -> None:
    """Call `write` for every block, one call at a time and in any order.

    All arrays are computed together, so that work they share is done once.
    """
    lock = threading.Lock()

    def send(number: int, index: tuple[int, ...], block: np.ndarray) -> None:
        spans = zip(edges[number], index, strict=True)
        with lock:
            write(number, tuple(slice(own[at], own[at + 1]) for own, at in spans), block)

    edges = [[[0, *accumulate(along)] for along in array.chunks] for array in arrays]
    run_here([execute.Write(partial(send, number), [each]) for number, each in enumerate(arrays)])


def run_here(writes: Sequence[execute.Write]) -> None:
    """Do the writes in this process. None is still running when this returns or fails."""
    # Only threads share the open file. `save` first computes a result, on any cluster, into a
    # store, so all that is left to do here is to read that.
    with dask.config.set(scheduler="threads"):
        execute.run(execute.Job(writes), lambda steps: None)
