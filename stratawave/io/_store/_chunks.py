"""The chunks of one array, compressed and stored by the task that has the block.

Going past zarr's event loop spares two copies of each block, and lets every chunk appear
atomically: the chunks that exist are then the record of what is finished.
"""

import contextlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from numcodecs import blosc

from stratawave.errors import InputError, OutputError
from stratawave.io._location import Location, Source

LEVEL = 5
#: Lies in an array's folder to say that no chunk was left out for holding only the fill value.
#: Zarr reads a missing chunk as fill values, so a half-copied store would look whole.
EVERY_CHUNK = "stratawave-every-chunk"


@dataclass(frozen=True)
class Chunks:
    """Blosc-LZ4 chunks under Zarr 3's default names."""

    folder: Location
    shape: tuple[int, ...]
    dtype: np.dtype
    fill: Any = 0
    #: Bytes are shuffled in groups of this size: one sample, or one whole trace header.
    shuffle: int = 1

    def _file(self, index: tuple[int, ...]) -> Location:
        return self.folder / "/".join(["c", *map(str, index)])

    def write(self, index: tuple[int, ...], block: np.ndarray) -> None:
        """Store one block as one chunk."""
        chunk = np.ascontiguousarray(block, self.dtype)
        if chunk.shape != self.shape:
            padding = [(0, full - size) for full, size in zip(self.shape, chunk.shape, strict=True)]
            chunk = np.pad(chunk, padding, constant_values=self.fill)
        packed = blosc.compress(chunk, b"lz4", LEVEL, blosc.SHUFFLE, 0, self.shuffle)
        with self.folder.failing_as(OutputError, "write"):
            self._file(index).write_bytes(packed)

    def read(self, root: Source, *positions: np.ndarray) -> np.ndarray:
        """The chunk that covers these positions along each axis, of the store that has `root`."""
        root.check_unchanged()
        file = self._file(
            tuple(int(along[0]) // size for along, size in zip(positions, self.shape, strict=True))
        )
        with file.failing_as(InputError, "read"):
            try:
                packed = file.read_bytes()
            except FileNotFoundError:
                packed = b""
        chunk = np.empty(self.shape, self.dtype)
        # Blosc trusts the sizes in its own header, and would read past a chunk cut short.
        sizes = [int.from_bytes(packed[at : at + 4], "little") for at in (4, 12)]
        with contextlib.suppress(RuntimeError):
            if sizes == [chunk.nbytes, len(packed)]:
                blosc.decompress(packed, chunk)
                return chunk[tuple(slice(len(along)) for along in positions)]
        raise InputError(f"The chunk {file} is missing or damaged. Copy or make the store again.")

    def missing(self, grid: tuple[int, ...]) -> np.ndarray:
        """Which chunks have not been written. Drafts that a killed writer left are removed."""
        missing = np.ones(grid, bool)
        chunks = self.folder / "c"
        for path, info in chunks.fs.find(chunks.path, detail=True).items():
            parts = path.split("/")[-len(grid) :]
            if not all(part.isdigit() for part in parts):
                chunks.fs.rm_file(path)
            elif info["size"]:  # A power cut can leave a renamed file empty.
                missing[tuple(map(int, parts))] = False
        return missing.ravel()
