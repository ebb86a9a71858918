"""Reading parts of one stored array, and noticing when they are damaged."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from stratawave._core.engine import Positions, Wanted, remembered
from stratawave.errors import InputError
from stratawave.io._location import Location
from stratawave.io._store import _bricks, _shards
from stratawave.io._store._damage import damaged, lacking
from stratawave.io._store._shards import Layout
from stratawave.io._store._zarr_array import Edition, unchanged

#: A brick's number along each axis of its shard.
Brick = tuple[int, ...]
_BYTES = {"name": "bytes", "configuration": {"endian": "little"}}
#: Bricks are so small that threads mostly wait for each other, unless there is this much to do.
_QUICK_BYTES = 2**26
#: For this share of its bricks, a shard in an object store is fetched whole, in one request.
_MOSTLY = 0.75


@dataclass(frozen=True)
class ShardReader:
    """An array of format 2."""

    layout: Layout
    #: The store's root as it was on opening and, unless we wrote it, the array's metadata.
    editions: tuple[Edition, ...]
    #: Whether what is missing stands for fill values, as it does for zarr.
    allow_missing: bool

    @property
    def dtype(self) -> np.dtype:
        return self.layout.dtype

    def read(self, positions: Sequence[Positions], wanted: Wanted | None = None) -> np.ndarray:
        """The values at every combination of positions. Parts not `wanted` may hold anything."""
        read = partial(self._read, positions, wanted)
        if self.allow_missing:
            with unchanged(self.editions):
                return read()
        return self.layout.folder.together(*(e.check_unchanged for e in self.editions), read)[-1]

    def _read(self, positions: Sequence[Positions], wanted: Wanted | None) -> np.ndarray:
        result = np.empty([len(along) for along in positions], self.dtype)
        axes = list(map(_bricks.runs, positions, self.layout.brick, self.layout.shard))
        touched = math.prod(sum(map(len, along.values())) for along in axes)
        sliced = result.ndim and all(map(_bricks.is_sliced, positions))
        for shard in itertools.product(*(along.items() for along in axes)):
            index, runs = zip(*shard, strict=True)
            copies = {}
            for run in itertools.product(*runs):
                brick, source, target = zip(*run, strict=True)
                if wanted is None or wanted(target):
                    copies[brick] = source, target
            fetch, owner = partial(self._bricks, self.layout.file(index)), self.layout.folder.url
            for brick, values in remembered(owner, index, list(copies), fetch, touched):
                source, target = copies[brick]
                if sliced:
                    _bricks.copy(result[target], values[source])
                else:
                    part = values[_bricks.index(source, values.shape)]
                    result[_bricks.index(target, result.shape)] = part
        return result

    @property
    def brick(self) -> Sequence[int]:
        return self.layout.brick

    def is_quick(self, positions: Sequence[Positions]) -> bool:
        """Whether these positions lie in a few bricks on a local disk."""
        sides = zip(positions, self.layout.brick, strict=True)
        touched = (side * np.unique(np.asarray(along) // side).size for along, side in sides)
        return (
            self.layout.folder.is_local and math.prod(touched) * self.dtype.itemsize <= _QUICK_BYTES
        )

    def _bricks(self, file: Location, bricks: list[Brick]) -> Iterator[tuple[Brick, np.ndarray]]:
        """Each brick's values, in one array that is used again for the next."""
        values = np.empty(self.layout.brick, self.dtype)
        with file.failing_as(InputError, "read"):
            try:
                found = self._fetch(file, bricks) if bricks else {}
            except (FileNotFoundError, NotADirectoryError):
                if not self.allow_missing:
                    raise lacking(str(file)) from None
                found = {}
            except EOFError:
                raise damaged(file, "its end is missing or damaged") from None
        for brick in bricks:
            if brick not in found:
                if not self.allow_missing:
                    raise lacking(f"Brick {brick} of {file}")
                values.fill(self.layout.fill)
            elif not _shards.unpack(found[brick], values):
                raise damaged(file, f"brick {brick} is missing or damaged")
            yield brick, values

    def _fetch(self, file: Location, bricks: list[Brick]) -> dict[Brick, np.ndarray]:
        """The compressed bytes of those bricks that the shard has."""
        length, whole = self.layout.index_bytes, None
        if len(bricks) >= _MOSTLY * math.prod(self.layout.bricks) and not (
            file.is_local or file.is_web
        ):
            whole = np.frombuffer(bytes(file.read_bytes()), np.uint8)
        tail = file.read_tail(length) if whole is None else whole[-length:].tobytes()
        if len(tail) != length or not _shards.is_intact(tail):
            raise damaged(file, "the index at its end is missing or damaged")
        index = np.ndarray((*self.layout.bricks, 2), _shards.INDEX_TYPE, tail)
        entries = {brick: tuple(index[brick].tolist()) for brick in bricks}
        ranges = {brick: entry for brick, entry in entries.items() if entry[0] != _shards.ABSENT}
        if whole is None:
            pieces = file.read_pieces(list(ranges.values()))
        else:
            pieces = [whole[start : start + size] for start, size in ranges.values()]
        found = {}
        for brick, packed in zip(ranges, pieces, strict=True):
            if not _shards.is_intact(packed):
                raise damaged(file, f"brick {brick} is damaged, and fails its checksum")
            found[brick] = packed[: -_shards.CHECKSUM_BYTES]
        return found


class ChunkReader(ShardReader):
    """An array of format 1, where each object is one brick with no index and no checksum."""

    def _fetch(self, file: Location, bricks: list[Brick]) -> dict[Brick, np.ndarray]:
        return {bricks[0]: np.frombuffer(file.read_bytes(), np.uint8)}


def reader_for(
    folder: Location,
    metadata: Mapping[str, Any],
    dtype: np.dtype,
    editions: tuple[Edition, ...],
    lenient: bool,
) -> ShardReader | None:
    """The reader of an array that is encoded as we encode them; None for any other."""
    if dtype.kind not in "biufc" or not has_plain_keys(metadata):
        return None
    shard = tuple(metadata["chunk_grid"]["configuration"]["chunk_shape"])
    codecs, inner = metadata["codecs"], metadata["codecs"][0].get("configuration", {})
    if _are(codecs, "blosc"):
        kind: type[ShardReader] = ChunkReader
    elif (
        [codec["name"] for codec in codecs] == ["sharding_indexed"]
        and _are(inner["codecs"], "blosc", "crc32c")
        and _are(inner["index_codecs"], "crc32c")
        and inner.get("index_location", "end") == "end"
    ):
        kind = ShardReader
    else:
        return None
    brick = tuple(inner.get("chunk_shape", shard))
    native = np.dtype(dtype.str.replace("<", "="))
    layout = Layout(folder, shard, brick, native, _fill(metadata["fill_value"], native))
    return kind(layout, editions, lenient)


def _fill(stated: Any, dtype: np.dtype) -> Any:
    """Zarr spells NaN and infinities as text, a complex number as a pair, and any bits in hex."""
    if isinstance(stated, list):
        return complex(*(_fill(part, np.finfo(dtype).dtype) for part in stated))
    if isinstance(stated, str) and stated.startswith("0x"):
        return np.array(int(stated, 16), f"u{dtype.itemsize}").view(dtype)[()]
    return float(stated) if isinstance(stated, str) else stated


def has_plain_keys(metadata: Mapping[str, Any]) -> bool:
    """Whether an array's objects are named `c/0/0`."""
    keys = metadata.get("chunk_key_encoding", {})
    return keys == {"name": "default", "configuration": {"separator": "/"}}


def _are(codecs: Sequence[Mapping[str, Any]], *names: str) -> bool:
    """Whether these codecs lay values out little-endian, and then are the named ones."""
    plain = codecs[0] in (_BYTES, {"name": "bytes"})
    return plain and tuple(codec["name"] for codec in codecs[1:]) == names
