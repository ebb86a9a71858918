"""Bringing the blocks of lazy arrays, in one pass, to a file that only this process has open."""

import threading
from collections.abc import Callable, Sequence
from typing import Any

import dask.array as da
import dask.multiprocessing
import numpy as np
import xarray as xr
from dask.array.core import slices_from_chunks
from dask.base import get_scheduler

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
    if not arrays:
        return
    scheduler = get_scheduler(collections=list(arrays))
    client = getattr(scheduler, "__self__", None)
    if hasattr(client, "gather"):
        _stream_from_cluster(client, arrays, write)
        return
    lock = threading.Lock()
    targets: list[Any] = [_Target(number, write, lock) for number in range(len(arrays))]
    # Other processes would write to copies of the targets.
    chosen = "threads" if scheduler is dask.multiprocessing.get else scheduler
    try:
        da.store(list(arrays), targets, lock=False, scheduler=chosen)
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


def _stream_from_cluster(client: Any, arrays: Sequence[da.Array], write: Write) -> None:
    from distributed import as_completed, futures_of

    places: dict[Any, list[tuple[int, tuple[slice, ...]]]] = {}
    pending = as_completed(loop=client.loop)
    for number, array in enumerate(client.persist(list(arrays))):
        futures = {future.key: future for future in futures_of(array)}
        for index, window in zip(
            np.ndindex(array.numblocks), slices_from_chunks(array.chunks), strict=True
        ):
            key = (array.name, *index)
            if key not in places:
                pending.add(futures[key])
            places.setdefault(key, []).append((number, window))
    for future in pending:
        block = future.result()
        for number, window in places[future.key]:
            write(number, window, block)
        future.release()
