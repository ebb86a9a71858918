"""An export that the workers upload to an object store in parts.

A part is one stretch of the file, but a block's traces usually lie scattered through it. So tasks
first store each block as a piece beside the target, and other tasks then collect the parts from
those pieces. A block that is a part by itself is uploaded at once.
"""

import contextlib
from dataclasses import dataclass
from functools import partial

import dask.array as da
import numpy as np
from dask.base import tokenize

from stratawave._core.execute import Write, patiently
from stratawave.errors import OutputError
from stratawave.io import _multipart
from stratawave.io._location import Location
from stratawave.io._store import PARTIAL, fingerprint
from stratawave.io.segy._block_encoder import BlockEncoder
from stratawave.io.segy._draft import Export
from stratawave.io.segy._parts import Part, divide


class UploadedDraft:
    """The pieces outlast a failure, for `resume`. The upload does not."""

    def __init__(self, target: Location, resume: bool, inputs: set[Location]) -> None:
        self._target, self._resume, self._inputs = target, resume, inputs
        self._folder = target + PARTIAL
        self._records = self._folder / "upload"
        self._pieces: Location | None = None

    def start(self, export: Export) -> None:
        if not self._resume:
            _multipart.abort(self._target, self._records)
            self._folder.remove()
        self._export, self._division = export, divide(export)
        # A store that was edited in place keeps its root, and so the names of its arrays.
        editions = sorted(filter(None, map(fingerprint, self._inputs)))
        names = [array.name for array in export.arrays]
        self._pieces = self._folder / tokenize(export.encoder, export.positions, names, editions)
        self._sender = _Sender(
            self._target,
            _multipart.begin(self._target, self._records),
            self._pieces,
            export.head,
            export.trailer,
            export.encoder.trace_bytes,
            self._division.count,
        )

    def writes(self) -> list[Write]:
        export, own_parts = self._export, self._division.own_parts
        shape = tuple(map(len, export.chunks))
        missing = np.ones(own_parts.size, bool)
        missing[self._stored_blocks()] = False
        write = partial(self._sender.send_block, export.encoder, shape)
        parts = da.from_array(own_parts.reshape(shape), chunks=1, name=False)
        return [Write(write, [parts, *export.arguments()], missing)]

    def uploads(self) -> list[Write]:
        parts = np.fromiter(self._division.collected, object)
        if not parts.size:
            return []
        return [Write(self._sender.send_collected, [da.from_array(parts, chunks=1, name=False)])]

    def finish(self) -> None:
        self._sender.upload.complete(self._division.count)
        self._folder.remove()

    def abandon(self) -> bool:
        _multipart.abort(self._target, self._records)
        return bool(self._stored_blocks())

    def _stored_blocks(self) -> list[int]:
        with contextlib.suppress(FileNotFoundError):
            return [int(name) for name, _, _ in self._pieces.contents()] if self._pieces else []
        return []


@dataclass(frozen=True)
class _Sender:
    """What the tasks do."""

    target: Location
    upload: _multipart.Upload
    pieces: Location
    head: bytes
    trailer: bytes
    trace_bytes: int
    part_count: int

    @property
    def _record(self) -> np.dtype:
        """A trace as a piece holds it."""
        return np.dtype([("position", "<i8"), ("trace", np.uint8, (self.trace_bytes,))])

    def send_block(
        self,
        encoder: BlockEncoder,
        shape: tuple[int, ...],
        index: tuple[int, ...],
        own_part: np.ndarray,
        *blocks: np.ndarray,
    ) -> None:
        positions, traces = encoder(*blocks)
        with self.target.failing_as(OutputError, "write"):
            if (part := own_part.item()) >= 0:
                content, room = self._empty_part(part, len(traces))
                room[:] = traces
                self.upload.put(part, content)
            elif positions.size:
                piece = np.empty(len(traces), self._record)
                piece["position"], piece["trace"] = positions, traces
                (self.pieces / str(np.ravel_multi_index(index, shape))).write_bytes(piece.tobytes())

    def send_collected(self, index: tuple[int, ...], parts: np.ndarray) -> None:
        part: Part = parts.item()
        content, room = self._empty_part(part.number, len(part.traces))
        blocks, firsts, counts = part.shares.T
        starts, ends = np.array([firsts, firsts + counts]) * self._record.itemsize
        paths, filled = (
            [f"{self.pieces.path}/{block}" for block in blocks],
            np.zeros(len(room), bool),
        )
        wanted = list(zip(paths, starts.tolist(), ends.tolist(), strict=True))

        def fetch() -> None:
            """Of hundreds of requests one may well fail, so the next attempt keeps the others."""
            with self.target.failing_as(OutputError, "write"):
                shares = self.pieces.fs.cat_ranges(*map(list, zip(*wanted, strict=True)))
                for request, share in zip(wanted.copy(), shares, strict=True):
                    if not isinstance(share, Exception):
                        records = np.frombuffer(share, self._record)
                        rows = records["position"] - part.traces.start
                        room[rows], filled[rows] = records["trace"], True
                        wanted.remove(request)
                if wanted:
                    raise next(share for share in shares if isinstance(share, Exception))

        patiently(fetch)
        if not filled.all():
            raise OutputError(f"{self.pieces} is damaged. Run the job again from its start.")
        with self.target.failing_as(OutputError, "write"):
            self.upload.put(part.number, content)

    def _empty_part(self, number: int, count: int) -> tuple[bytearray, np.ndarray]:
        """A part with the file's head or trailer where they belong, and its room for traces."""
        head = self.head if number == 0 else b""
        trailer = self.trailer if number == self.part_count - 1 else b""
        size = count * self.trace_bytes
        content = bytearray(len(head) + size + len(trailer))
        content[: len(head)], content[len(head) + size :] = head, trailer
        return content, np.frombuffer(content, np.uint8, size, len(head)).reshape(count, -1)
