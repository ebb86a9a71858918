"""Where the traces of an export wait until all of them are there.

A draft has the methods of a sink, but its `start` takes the export and may be called again.
"""

import glob
import os
import uuid
from dataclasses import dataclass
from functools import partial

import dask.array as da
import numpy as np

from stratawave._core import engine
from stratawave._core.execute import Write, active_client
from stratawave.errors import OutputError
from stratawave.io import _disk
from stratawave.io._location import Location
from stratawave.io._store import PARTIAL
from stratawave.io.segy._block_encoder import BlockEncoder
from stratawave.io.segy._layout import runs


@dataclass(frozen=True)
class Export:
    """All that goes into a file."""

    head: bytes
    trailer: bytes
    encoder: BlockEncoder
    #: Where in the file each cell's trace goes, or -1.
    positions: np.ndarray
    #: The samples, and then the encoder's `inputs`.
    arrays: list[da.Array]

    @property
    def count(self) -> int:
        return int(self.positions.max()) + 1

    @property
    def chunks(self) -> tuple[tuple[int, ...], ...]:
        return self.arrays[0].chunks[:-1]

    def arguments(self) -> list[da.Array]:
        """The arrays whose blocks the encoder takes."""
        positions = engine.held(self.positions, self.chunks, uuid.uuid4().hex)
        return [self.arrays[0], positions, *self.arrays[1:]]


class FileDraft:
    """A file of the full length beside the target. Each task puts its traces at their offsets."""

    def __init__(self, target: Location) -> None:
        self._target = target

    def start(self, export: Export) -> None:
        self.abandon()
        self._export = export
        # Each attempt gets its own file: stragglers of an earlier one may still be writing.
        self._file = self._target + f"{PARTIAL}-{uuid.uuid4().hex[:4]}"
        with open(self._file.url, "wb") as file:
            file.write(export.head)
            file.seek(len(export.head) + export.count * export.encoder.trace_bytes)
            file.write(export.trailer)
            _disk.reserve(file, file.truncate())

    def writes(self) -> list[Write]:
        export = self._export
        large = _disk.is_large(export.count * export.encoder.trace_bytes)
        shared = active_client() is not None
        write = partial(_write_block, export.encoder, self._file, len(export.head), large, shared)
        return [Write(write, export.arguments())]

    def uploads(self) -> list[Write]:
        return []

    def finish(self) -> None:
        os.replace(self._file.url, self._target.url)

    def abandon(self) -> bool:
        for path in glob.glob(glob.escape(self._target.url + PARTIAL) + "*"):
            Location(path).remove()
        return False


def _write_block(
    encoder: BlockEncoder,
    draft: Location,
    start: int,
    large: bool,
    shared: bool,
    index: tuple[int, ...],
    *blocks: np.ndarray,
) -> None:
    positions, traces = encoder(*blocks)
    with draft.failing_as(OutputError, "write"), _disk.patching(draft.url, shared) as put:
        done = 0
        for first, count in zip(*runs(positions), strict=True):
            put(start + int(first) * encoder.trace_bytes, traces[done : done + count].data)
            done += count
    if large and positions.size and positions[0]:
        # Blocks come roughly in the file's order, so what lies before this one is finished.
        _disk.release(draft.url, start + int(positions[0]) * encoder.trace_bytes)
