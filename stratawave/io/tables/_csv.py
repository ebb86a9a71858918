"""Datasets and tables as CSV."""

import contextlib
import os
import tempfile
from collections.abc import Callable, Hashable, Iterable, Mapping
from functools import partial
from typing import Any, BinaryIO

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr
from dask.array.core import normalize_chunks

from stratawave._core import blocks, engine, execute
from stratawave.errors import OutputError, printable
from stratawave.io._location import Location
from stratawave.io.tables._stream import run_here
from stratawave.model import TRACE_HEADER, TRACE_INDEX, TRACE_MASK, grid_dims, true_position

_ROWS_PER_BLOCK = 200_000
_BOOKKEEPING = (TRACE_HEADER, TRACE_INDEX, TRACE_MASK)


def write_csv(data: xr.Dataset | pd.DataFrame, path: str, shared: Location | None = None) -> None:
    """Write a table as it is, or a dataset with one row for each cell that has a value.

    Given a folder that they share with this process, a cluster's workers format the rows.
    """
    if isinstance(data, pd.DataFrame):
        table = data.reset_index(allow_duplicates=True) if any(data.index.names) else data
        with open(path, "wb") as file:
            file.write(_format(table, header=True))
    else:
        write_cells(data, path, shared=shared)


def _format(table: pd.DataFrame, *, header: bool, separator: str = ",") -> bytes:
    safe = table.copy(deep=False)
    for at, dtype in enumerate(table.dtypes):
        if dtype.kind not in "biufcmM":
            safe.isetitem(at, table.iloc[:, at].astype(object).map(_inert))
        elif dtype in (np.float32, np.float64):
            spelled = _spelled(table.iloc[:, at].to_numpy())
            safe.isetitem(at, pd.Series(spelled, table.index, object))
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


def write_cells(
    data: xr.Dataset, path: str, separator: str = ",", shared: Location | None = None
) -> None:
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
            sizes = {dim: data.sizes[dim] for dim in dims}
            arrays = _in_runs(columns.values(), sizes or {"row": 1})
            _write_in_order(rows, arrays, file, shared if arrays[0].npartitions > 1 else None)


def _in_runs(columns: Iterable[xr.Variable], sizes: Mapping[Hashable, int]) -> list[da.Array]:
    """The columns with a value in every cell, all in the same blocks."""
    # Blocks take whole runs of the last dimensions, so that their rows follow one another.
    sides: list[int] = []
    room = _ROWS_PER_BLOCK
    for size in reversed(list(sizes.values())):
        sides.insert(0, max(min(size, room), 1))
        room //= size
    chunks, arrays = normalize_chunks(tuple(sides), tuple(sizes.values())), []
    for column in columns:
        axes = [list(sizes).index(dim) for dim in column.dims]
        own = blocks.chunked(column, [chunks[axis] for axis in axes])
        arrays.append(engine.broadcast(own, axes, chunks))
    return arrays


def _format_block(
    names: list[Hashable],
    values: list[Hashable],
    grid: tuple[str, str] | None,
    turn: Mapping[str, Any],
    separator: str,
    *columns: np.ndarray,
) -> bytes:
    table = pd.DataFrame({name: own.ravel() for name, own in zip(names, columns, strict=True)})
    # Whole numbers and flags cannot be null, so they say nothing about whether a cell has a value.
    telling = [name for name in values if table[name].dtype.kind == "f"] or values
    keep = table[telling].notna().any(axis=1)
    if TRACE_MASK in table:
        keep &= table.pop(TRACE_MASK).astype(bool)
    table = table[keep].copy()
    if grid and set(grid) <= set(table):
        y, x = grid
        table[x], table[y] = true_position(table[x], table[y], turn)
    return _format(table, header=False, separator=separator)


def _write_in_order(
    rows: Callable[..., bytes], columns: list[da.Array], file: BinaryIO, shared: Location | None
) -> None:
    """Blocks finish in any order, so their text waits in storage, not in memory, for its turn."""
    beside, name = os.path.split(os.path.abspath(file.name))
    with tempfile.TemporaryDirectory(prefix=name[:100], dir=beside) as own:
        folder = shared or Location.of(own)
        writes = [execute.Write(partial(_put_rows, rows, folder), columns)]
        if shared:
            execute.run(execute.Job(writes), lambda steps: None)
        else:
            run_here(writes)
        for index in np.ndindex(columns[0].numblocks):
            file.write(execute.patiently(_take_rows, _piece(folder, index)))


def _piece(folder: Location, index: tuple[int, ...]) -> Location:
    return folder / "-".join(map(str, index))


def _put_rows(
    rows: Callable[..., bytes], folder: Location, index: tuple[int, ...], *block: np.ndarray
) -> None:
    text = rows(*block)
    with folder.failing_as(OutputError, "write"):
        _piece(folder, index).write_bytes(text)


def _take_rows(piece: Location) -> bytes:
    with piece.failing_as(OutputError, "read"):
        text = piece.read_bytes()
    if piece.is_local:
        with contextlib.suppress(OSError):
            os.remove(piece.url)
    return text
