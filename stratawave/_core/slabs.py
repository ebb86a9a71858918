"""A run of samples from each trace, as about a horizon."""

from collections.abc import Sequence
from functools import partial

import dask.array as da
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from stratawave._core import engine


def cut(traces: da.Array, first: da.Array, length: int) -> da.Array:
    """The lazy `(..., length)` samples of each trace that begin at the index `first`.

    `traces` has its samples last. `first` has the other axes, is rounded down, and is NaN where no
    samples are needed. Those, and samples beyond the ends of a trace, are NaN. The result is
    chunked like the traces, and is float32 unless they need more.

    Of traces that come straight from a store, only the bricks that the runs touch are read.
    """
    (slab,) = engine.map_blocks(
        partial(_cut_block, length),
        [engine.unread(traces), first],
        [((length,), np.result_type(traces.dtype, np.float32))],
        leading=first.ndim,
        name="slab",
    )
    return slab


def _read_slab(
    length: int, traces: engine.Selection, first: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The samples between the highest run and the lowest, and where each run begins in them."""
    touching = first[(first > -length) & (first < traces.shape[-1])]
    top = max(int(touching.min()), 0) if touching.size else 0
    bottom = int(touching.max()) + length if touching.size else 0
    slab = traces[*[slice(None)] * first.ndim, top:bottom]
    first, samples = first - top, np.arange(slab.shape[-1])

    def is_touched(part: Sequence[slice | np.ndarray]) -> bool:
        starts, span = first, samples[part[-1]]
        for axis, key in enumerate(part[:-1]):
            starts = starts[(slice(None),) * axis + (key,)]
        return bool(((starts <= span[-1]) & (starts > span[0] - length)).any())

    return slab.read(is_touched), first


def _cut_block(
    length: int, block: np.ndarray | engine.Selection, first: np.ndarray
) -> list[np.ndarray]:
    first = np.floor(np.asarray(first, np.float64))
    if isinstance(block, engine.Selection):
        block, first = _read_slab(length, block, first)
    size, starts = block.shape[-1], first.ravel()
    samples = block.reshape(len(starts), size)
    windows = np.full((len(samples), length), np.nan, np.result_type(block.dtype, np.float32))
    inside = (starts >= 0) & (starts + length <= size)
    if inside.any():
        rows = np.flatnonzero(inside)
        windows[rows] = sliding_window_view(samples, length, axis=1)[rows, starts[rows].astype(int)]
    rows = np.flatnonzero(~inside & (starts > -length) & (starts < size) & (size > 0))
    columns = starts[rows, None].astype(int) + np.arange(length)
    clipped = np.clip(columns, 0, size - 1)
    windows[rows] = np.where(columns == clipped, samples[rows[:, None], clipped], np.nan)
    return [windows.reshape(*block.shape[:-1], length)]
