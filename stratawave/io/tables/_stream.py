"""Bringing the blocks of lazy arrays, in one pass, to a file that only this process has open."""

import threading
from collections.abc import Callable, Sequence
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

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
    targets: list[Any] = [_Target(number, write, lock) for number in range(len(arrays))]
    try:
        # Only threads share the open file. `save` first computes a result, on any cluster, into a
        # store, so all that is left to do here is to read that.
        da.store(list(arrays), targets, lock=False, scheduler="threads")
    finally:
        # After a failure, tasks still running must not touch a file that is about to be closed.
        with lock:
            for target in targets:
                target.write = None


class _Target:
    def __init__(self, number: int, write: Write, lock: Any) -> None:
        self.write: Write | None = write
        self._number, self._lock = number, lock

    def __setitem__(self, window: tuple[slice, ...], block: np.ndarray) -> None:
        with self._lock:
            if self.write:
                self.write(self._number, window, block)
