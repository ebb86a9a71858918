"""A window of samples from each trace, as about a horizon."""

from functools import partial

import dask.array as da
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from stratawave._core import blocks


def cut(traces: da.Array, first: np.ndarray | da.Array, length: int) -> da.Array:
    """The lazy `(..., length)` samples of each trace that begin at the index `first`.

    `traces` has its samples last. `first` broadcasts against the other axes, is rounded down, and
    is NaN where no window is needed. Such windows, and samples beyond the ends of a trace, are NaN.
    The result is chunked like the traces, and is float32 unless they need more.
    """
    traces = traces.rechunk({traces.ndim - 1: -1})
    shape, chunks = traces.shape[:-1], traces.chunks[:-1]
    if isinstance(first, da.Array):
        starts = da.broadcast_to(first, shape).rechunk(chunks)
    else:
        starts = da.from_array(np.broadcast_to(first, shape), chunks)
    dtype = np.result_type(traces.dtype, np.float32)
    (windows,) = blocks.map_blocks(
        partial(_cut_block, length),
        [traces, starts],
        [((length,), dtype)],
        leading=len(shape),
        name="windows",
    )
    return windows


def _cut_block(length: int, block: np.ndarray, first: np.ndarray) -> list[np.ndarray]:
    size = block.shape[-1]
    samples = block.reshape(-1, size)
    starts = np.floor(np.asarray(first, np.float64)).ravel()
    windows = np.full((len(samples), length), np.nan, np.result_type(block.dtype, np.float32))
    inside = (starts >= 0) & (starts + length <= size)
    if inside.any():
        rows = np.flatnonzero(inside)
        windows[rows] = sliding_window_view(samples, length, axis=1)[rows, starts[rows].astype(int)]
    rows = np.flatnonzero(~inside & (starts > -length) & (starts < size))
    columns = starts[rows, None].astype(int) + np.arange(length)
    clipped = np.clip(columns, 0, size - 1)
    windows[rows] = np.where(columns == clipped, samples[rows[:, None], clipped], np.nan)
    return [windows.reshape(*block.shape[:-1], length)]
