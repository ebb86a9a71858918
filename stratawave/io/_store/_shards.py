"""The shards of one array: Zarr 3's `sharding_indexed` objects, made by the task with the block.

Going past zarr's event loop is several times faster for small bricks, and lets every shard appear
atomically: the shards that exist are then the record of what is finished.
"""

import math
import struct
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import google_crc32c
import numpy as np
from numcodecs import blosc

from stratawave.io._location import Location
from stratawave.io._store import _bricks

CHECKSUM_BYTES = 4
#: The CRC-32C of any bytes that end with their own.
_RESIDUE = 0x48674BC7
#: Blosc's header states the plain and the packed size.
_SIZES = struct.Struct("<4xI4xI")
#: A shard ends with this pair, offset and length, for each brick, and then their checksum.
INDEX_TYPE = np.dtype("<u8")
ABSENT = np.iinfo(INDEX_TYPE).max


def checksum(content: bytes | np.ndarray) -> bytes:
    """What Zarr's `crc32c` codec appends to `content`. An array must be read-only."""
    return google_crc32c.value(content).to_bytes(CHECKSUM_BYTES, "little")


def is_intact(content: bytes | np.ndarray) -> bool:
    """Whether `content` ends with the checksum of the rest."""
    return len(content) > CHECKSUM_BYTES and google_crc32c.value(content) == _RESIDUE


@dataclass(frozen=True)
class Layout:
    """Where an array lies and how it is divided."""

    folder: Location
    shard: tuple[int, ...]
    brick: tuple[int, ...]
    dtype: np.dtype
    fill: Any

    @cached_property
    def bricks(self) -> tuple[int, ...]:
        """The number of bricks along each axis of a shard."""
        return tuple(outer // inner for outer, inner in zip(self.shard, self.brick, strict=True))

    @cached_property
    def index_bytes(self) -> int:
        return 2 * INDEX_TYPE.itemsize * math.prod(self.bricks) + CHECKSUM_BYTES

    def file(self, index: tuple[int, ...]) -> Location:
        return self.folder / "/".join(["c", *map(str, index)])


@dataclass(frozen=True)
class Packing:
    """Blosc's settings."""

    name: Literal["lz4", "zstd"]
    level: int
    #: Bytes are shuffled in groups of this size: one sample, or one whole trace header.
    shuffle: int


def encode(block: np.ndarray, layout: Layout, packing: Packing) -> list[bytes]:
    """The pieces of the shard that holds `block`."""
    index = np.full((*layout.bricks, 2), ABSENT, INDEX_TYPE)
    *columns, layers = (
        math.ceil(size / side) for size, side in zip(block.shape, layout.brick, strict=True)
    )
    bricks = np.empty((layers, *layout.brick), layout.dtype)
    found = {}
    for column in np.ndindex(*columns):
        sides = zip(column, layout.brick[:-1], strict=True)
        keys = (slice(number * side, (number + 1) * side) for number, side in sides)
        _bricks.split(block[*keys, :], bricks, layout.fill)
        for layer, brick in enumerate(bricks):
            found[*column, layer] = blosc.compress(
                brick, packing.name.encode(), packing.level, blosc.SHUFFLE, 0, packing.shuffle
            )
    pieces, offset = [], 0
    # The last axis varies slowest, so that the bricks of a time slice are one range of bytes.
    for numbers, packed in sorted(found.items(), key=lambda item: item[0][-1]):
        pieces += [packed, checksum(packed)]
        index[numbers] = offset, len(packed) + CHECKSUM_BYTES
        offset += len(packed) + CHECKSUM_BYTES
    return [*pieces, index.tobytes(), checksum(index.tobytes())]


def unpack(packed: np.ndarray, brick: np.ndarray) -> bool:
    """Decompress into `brick`; tell whether that worked."""
    # Blosc trusts the sizes in its own header, and would read past a brick that was cut short.
    if len(packed) < _SIZES.size or _SIZES.unpack_from(packed.data) != (brick.nbytes, len(packed)):
        return False
    try:
        blosc.decompress(packed, brick)
    except RuntimeError:
        return False
    return True


def missing(layout: Layout, grid: tuple[int, ...]) -> np.ndarray:
    """Which shards have not been written. Drafts that a killed writer left are removed."""
    absent = np.ones(grid, bool)
    shards = layout.folder / "c"
    for key, size, _ in shards.contents():
        parts = key.split("/")
        if not all(part.isdigit() for part in parts):
            (shards / key).remove()
        elif size:  # A power cut can leave a renamed file empty.
            absent[tuple(map(int, parts))] = False
    return absent.ravel()
