"""Datasets and tables as CSV."""

import os
import tempfile
from collections.abc import Hashable, Mapping
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr

from stratawave.errors import OutputError, printable
from stratawave.io.tables._stream import as_blocks, stream_blocks
from stratawave.model import TRACE_HEADER, TRACE_INDEX, TRACE_MASK, grid_dims, true_position

_ROWS_PER_BLOCK = 200_000
_BOOKKEEPING = (TRACE_HEADER, TRACE_INDEX, TRACE_MASK)


def write_csv(data: xr.Dataset | pd.DataFrame, path: str) -> None:
    """Write a table as it is, or a dataset with one row for each cell that has a value."""
    if isinstance(data, pd.DataFrame):
        table = data.reset_index(allow_duplicates=True) if any(data.index.names) else data
        with open(path, "wb") as file:
            file.write(_format(table, header=True))
    else:
        write_cells(data, path)


def _format(table: pd.DataFrame, *, header: bool, separator: str = ",") -> bytes:
    safe = table.copy(deep=False)
    for at, dtype in enumerate(table.dtypes):
        if dtype.kind not in "biufcmM":
            safe.isetitem(at, table.iloc[:, at].astype(object).map(_inert))
        elif dtype in (np.float32, np.float64):
            safe.isetitem(
                at, pd.Series(_spelled(table.iloc[:, at].to_numpy()), table.index, object)
            )
    safe.columns = pd.Index([_inert(str(name)) for name in table.columns])
    return safe.to_csv(sep=separator, header=header, index=False, lineterminator="\n").encode()


def _spelled(numbers: np.ndarray) -> np.ndarray:
    """Floats as pandas writes them. That is slow, so each distinct one is spelled only once."""
    places, bits = pd.factorize(numbers.view(f"i{numbers.itemsize}"))
    distinct = bits.view(numbers.dtype)
    return np.where(np.isnan(distinct), "", distinct.astype(str)).astype(object)[places]


def _inert(cell: Any) -> Any:
    """Keep a spreadsheet from running text as a formula, and a terminal from obeying it."""
    if not isinstance(cell, str):
        return cell
    text = printable(cell)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def write_cells(data: xr.Dataset, path: str, separator: str = ",") -> None:
    """Write a line of headings, then one row for each cell that has a value."""
    values = [name for name in data.data_vars if name not in _BOOKKEEPING]
    if not values:
        raise OutputError("The dataset has no variables, so there is nothing to write as CSV.")
    widest_first = sorted(values, key=lambda name: -data[name].ndim)
    dims = list(dict.fromkeys(dim for name in widest_first for dim in data[name].dims))
    on_cells = [name for name in data.coords if set(data[name].dims) <= set(dims)]
    names = [*dims, *(name for name in on_cells if name not in (*dims, *_BOOKKEEPING)), *values]
    masked = TRACE_MASK in data.variables and set(data[TRACE_MASK].dims) <= set(dims)
    columns = {name: data[name].variable for name in names + [TRACE_MASK] * masked}
    with open(path, "wb") as file:
        file.write(_format(pd.DataFrame(columns=pd.Index(names)), header=True, separator=separator))
        if all(data.sizes[dim] for dim in dims):
            turn = {key: data.attrs.get(key) for key in ("rotation", "rotation_origin")}
            rows = partial(_format_block, list(columns), values, grid_dims(data), turn, separator)
            _copy_in_order(_lazy_text(rows, columns, {dim: data.sizes[dim] for dim in dims}), file)


def _lazy_text(
    rows: Any, columns: Mapping[Hashable, xr.Variable], sizes: Mapping[Hashable, int]
) -> da.Array:
    """An array with one element to a block: the text of that block's rows."""
    sizes = sizes or {"row": 1}
    # Blocks take whole runs of the last dimensions, so that their rows follow one another.
    chunks, room = {}, _ROWS_PER_BLOCK
    for dim, size in reversed(list(sizes.items())):
        chunks[dim] = max(min(size, room), 1)
        room //= size
    arguments: list[Any] = []
    for column in columns.values():
        if column.chunks is None:
            column = xr.Variable(column.dims, column.values)
        spread = column.set_dims(list(sizes))
        pieces = tuple(chunks[dim] for dim in sizes)
        arguments += [as_blocks(spread).rechunk(pieces, method="tasks"), tuple(range(len(sizes)))]
    return da.blockwise(
        rows,
        tuple(range(len(sizes))),
        *arguments,
        adjust_chunks=dict.fromkeys(range(len(sizes)), 1),
        meta=np.empty((0,) * len(sizes), object),
    )


def _format_block(
    names: list[Hashable],
    values: list[Hashable],
    grid: tuple[str, str] | None,
    turn: Mapping[str, Any],
    separator: str,
    *blocks: np.ndarray,
) -> np.ndarray:
    spread = np.broadcast_arrays(*blocks)
    table = pd.DataFrame({name: block.ravel() for name, block in zip(names, spread, strict=True)})
    # Whole numbers and flags cannot be null, so they say nothing about whether a cell has a value.
    telling = [name for name in values if table[name].dtype.kind == "f"] or values
    keep = table[telling].notna().any(axis=1)
    if TRACE_MASK in table:
        keep &= table.pop(TRACE_MASK).astype(bool)
    table = table[keep].copy()
    if grid and set(grid) <= set(table):
        y, x = grid
        table[x], table[y] = true_position(table[x], table[y], turn)
    text = np.empty((1,) * spread[0].ndim, object)
    text.flat[0] = _format(table, header=False, separator=separator)
    return text


def _copy_in_order(text: da.Array, file: Any) -> None:
    """Blocks finish in any order, so they wait on disk, not in memory, for their turn."""
    spans = {}
    with tempfile.TemporaryFile(dir=os.path.dirname(os.path.abspath(file.name))) as spool:

        def write(_: int, window: tuple[slice, ...], block: np.ndarray) -> None:
            spans[tuple(span.start for span in window)] = spool.tell(), spool.write(block.item())

        stream_blocks([text], write)
        for _, (start, length) in sorted(spans.items()):
            spool.seek(start)
            file.write(spool.read(length))
