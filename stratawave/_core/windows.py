"""A window of samples from each trace, as about a horizon."""

from collections.abc import Sequence
from functools import partial

import dask.array as da
import numpy as np
from dask.base import tokenize
from numpy.lib.stride_tricks import sliding_window_view

from stratawave._core import blocks, selections


def cut(traces: da.Array, first: np.ndarray | da.Array, length: int) -> da.Array:
    """The lazy `(..., length)` samples of each trace that begin at the index `first`.

    `traces` has its samples last. `first` broadcasts against the other axes, is rounded down, and
    is NaN where no window is needed. Such windows, and samples beyond the ends of a trace, are NaN.
    The result is chunked like the traces, and is float32 unless they need more.

    Of traces that come straight from a store, only the bricks that the windows touch are read.
    """
    shape, chunks = traces.shape[:-1], traces.chunks[:-1]
    if isinstance(first, da.Array):
        starts = da.broadcast_to(first, shape).rechunk(chunks)
    else:
        starts = da.from_array(np.broadcast_to(first, shape), chunks)
    dtype = np.result_type(traces.dtype, np.float32)
    if selection := selections.behind(traces):
        return _from_store(selection, traces.name, starts, length, dtype)
    (windows,) = blocks.map_blocks(
        partial(_cut_block, length),
        [traces.rechunk({len(shape): -1}), starts],
        [((length,), dtype)],
        leading=len(shape),
        name="windows",
    )
    return windows


def _from_store(
    selection: selections.Selection, name: str, starts: da.Array, length: int, dtype: np.dtype
) -> da.Array:
    axes = tuple(range(starts.ndim))
    rows = [
        item
        for axis, chunks in enumerate(starts.chunks)
        for item in (da.from_array(np.arange(sum(chunks)), (chunks,)), (axis,))
    ]
    windows = da.blockwise(
        partial(_read_block, selection, length),
        (*axes, starts.ndim),
        *(starts, axes, *rows),
        new_axes={starts.ndim: length},
        name=f"windows-{tokenize(name, starts.name, length)}",
        meta=np.empty((0,) * selection.ndim, dtype),
    )
    selections.mark_reader(windows, selection)
    return windows


def _read_block(
    selection: selections.Selection, length: int, first: np.ndarray, *rows: np.ndarray
) -> np.ndarray:
    first = np.floor(np.asarray(first, np.float64))
    touching = first[(first > -length) & (first < selection.shape[-1])]
    top = max(int(touching.min()), 0) if touching.size else 0
    bottom = int(touching.max()) + length if touching.size else 0
    first = first - top
    slab = selection.narrow([*(slice(row[0], row[-1] + 1) for row in rows), slice(top, bottom)])
    samples = np.arange(slab.shape[-1])

    def is_touched(part: Sequence[slice | np.ndarray]) -> bool:
        starts, span = first, samples[part[-1]]
        for axis, key in enumerate(part[:-1]):
            starts = starts[(slice(None),) * axis + (key,)]
        return bool(((starts <= span[-1]) & (starts > span[0] - length)).any())

    return _cut_block(length, slab.read(is_touched), first)[0]


def _cut_block(length: int, block: np.ndarray, first: np.ndarray) -> list[np.ndarray]:
    size = block.shape[-1]
    starts = np.floor(np.asarray(first, np.float64)).ravel()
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
