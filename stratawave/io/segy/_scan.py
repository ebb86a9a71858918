"""Reading some words of every trace header: here, or for a large file on a cluster's workers."""

import contextlib
import math
import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from stratawave._core import execute, progress
from stratawave.io._inputs import check_visible
from stratawave.io.segy._fields import TRACE_HEADER_BYTES, Field
from stratawave.io.segy._layout import Layout
from stratawave.model import CHUNK_BYTES

_THREADS = 4
#: A larger file gets longer tasks, so that the scheduler is not kept busy.
_MOST_TASKS = 4096
_SETTINGS: ContextVar[tuple[Callable[[], object], bool | None]] = ContextVar(
    "scanning", default=(lambda: None, None)
)


class _Piece(NamedTuple):
    """A word in a run of traces, as its least value and each trace's excess over that."""

    span: range
    least: Any
    excess: np.ndarray | int


Reader = Callable[[range], list[_Piece]]


class Column:
    """A word of every trace. Most words change little between neighbours, so they are packed."""

    def __init__(self, word: Field, count: int) -> None:
        self._dtype, self._count = word.dtype, count
        self.pieces: list[_Piece] = []

    @classmethod
    def of(cls, word: Field, values: np.ndarray) -> "Column":
        column = cls(word, len(values))
        column.pieces.append(_pack(range(len(values)), values))
        return column

    def values(self) -> np.ndarray:
        """The word in each trace, as a new array. It is zero where there is no piece."""
        values = np.zeros(self._count, self._dtype)
        for span, least, excess in self.pieces:
            values[span.start : span.stop] = excess
            values[span.start : span.stop] += least
        return values


def _pack(span: range, values: np.ndarray) -> _Piece:
    if values.dtype.kind == "f":
        return _Piece(span, 0, values)
    least = values.min()
    # An excess that overflows the word's type wraps around, and wraps back when it is added.
    most = int(values.max()) - int(least)
    return _Piece(span, least, (values - least).astype(np.min_scalar_type(most)) if most else 0)


@contextlib.contextmanager
def scanning(prepare: Callable[[], object], show: bool | None) -> Iterator[None]:
    """Call `prepare`, which may start a cluster, before any long scan. `show` asks for a bar."""
    token = _SETTINGS.set((prepare, show))
    try:
        yield
    finally:
        _SETTINGS.reset(token)


def scan(layout: Layout, wanted: Iterable[Field]) -> dict[Field, Column]:
    """These words of every trace, read a block at a time."""
    columns = {word: Column(word, layout.count) for word in wanted}
    read = partial(execute.patiently, _read, layout, tuple(columns))
    spans = _split(range(layout.count), max(_block(layout), math.ceil(layout.count / _MOST_TASKS)))
    prepare, show = _SETTINGS.get()
    client = None
    if not layout.is_small:
        prepare()
        # Each worker would have to inflate a gzipped file from its start.
        client = None if layout.is_gzipped else _client()
    if client:
        check_visible(*layout.files)
    results = _on_workers(client, read, spans) if client else _on_threads(read, spans)
    title = f"Reading the headers of {layout.name}"
    with progress.bar(title, len(spans), False if layout.is_small else show) as advance:
        for found in results:
            for column, piece in zip(columns.values(), found, strict=True):
                column.pieces.append(piece)
            advance()
    return columns


def _block(layout: Layout) -> int:
    return max(CHUNK_BYTES // layout.trace_bytes, 1)


def _split(traces: range, size: int) -> list[range]:
    return [traces[first : first + size] for first in range(0, len(traces), size)]


def _read(layout: Layout, words: Sequence[Field], span: range) -> list[_Piece]:
    columns = {word: np.empty(len(span), word.dtype) for word in words}
    for block in _split(range(len(span)), _block(layout)):
        traces = layout.read_traces(span.start + np.arange(block.start, block.stop))
        headers = traces[:, :TRACE_HEADER_BYTES].copy()
        for word, column in columns.items():
            column[block.start : block.stop] = word.get(headers, layout.order)
    return [_pack(span, column) for column in columns.values()]


def _client() -> Any:
    """The active client, except inside a task, which must not wait for other tasks."""
    if client := execute.active_client():
        from distributed import get_worker

        try:
            get_worker()
        except ValueError:
            return client
    return None


def _on_threads(read: Reader, spans: list[range]) -> Iterator[list[_Piece]]:
    with ThreadPoolExecutor(_THREADS) as pool:
        yield from pool.map(read, spans)


def _on_workers(client: Any, read: Reader, spans: list[range]) -> Iterator[list[_Piece]]:
    from distributed import as_completed

    # The layout of thousands of files is large, so it travels once and not with every task.
    reader = client.submit(partial(partial, read), pure=False)
    # Nothing else holds the futures, so a worker forgets each result once it has been fetched.
    finished = as_completed(
        client.map(operator.call, [reader] * len(spans), spans, pure=False), loop=client.loop
    )
    for future in finished:
        yield future.result()
