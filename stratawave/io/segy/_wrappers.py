"""Seeing through what a SEG-Y file may be wrapped in: gzip, and a tape label."""

import re
import threading
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from stratawave.errors import InputError
from stratawave.io._location import Content, Source

_GZIP = b"\x1f\x8b\x08"
_LABEL_BYTES = 128
#: The index of a gzipped file keeps 32 kB for each place where inflating can begin.
_ENTRY_POINTS, _LEAST_SPACING = 512, 2**20
#: An index has one position in its file, so threads take turns.
_INFLATING = threading.Lock()


def unwrap(source: Source, length: int, notes: list[str]) -> tuple[Content, bytes]:
    """The SEG-Y or SU content of a file, and up to `length` bytes from its start."""
    content: Content = source
    head = content.read(0, length)
    if head.startswith(_GZIP):
        with _INFLATING:
            content = _Inflated(source.location, _indexed(source)[1], source)
        head = content.read(0, length)
        notes.append("Gzipped. It is inflated as it is read, so convert it if you use it often.")
    if any(re.match(r"....SY\d\.\d", head[:9].decode(name)) for name in ("latin-1", "cp037")):
        content = _Unlabelled(source.location, max(content.size - _LABEL_BYTES, 0), content)
        head = content.read(0, length)
        notes.append(f"The first {_LABEL_BYTES} bytes are a tape label, and are skipped.")
    return content, head


def is_gzipped(content: Content) -> bool:
    """Whether reading `content` means inflating it."""
    return isinstance(content.whole if isinstance(content, _Unlabelled) else content, _Inflated)


@dataclass(frozen=True)
class _Unlabelled(Content):
    whole: Content

    def gather(self, starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
        return self.whole.gather(starts + _LABEL_BYTES, lengths)


@dataclass(frozen=True)
class _Inflated(Content):
    packed: Source

    def gather(self, starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
        self.packed.check_unchanged()
        content = bytearray()
        with _INFLATING, self.location.failing_as(InputError, "read"):
            file, _ = _indexed(self.packed)
            for start, length in zip(starts.tolist(), lengths.tolist(), strict=True):
                file.seek(start)
                content += file.read(length)
        return np.frombuffer(content, np.uint8)


@lru_cache(maxsize=16)
def _indexed(packed: Source) -> tuple[Any, int]:
    """A gzipped file that can seek, and its inflated size. This costs each process one pass."""
    import indexed_gzip

    place, spacing = packed.location, max(packed.size // _ENTRY_POINTS, _LEAST_SPACING)
    # Given a name, the library holds no handle between reads.
    opened = place.url if place.is_local else place.fs.open(place.path, "rb")
    file = indexed_gzip.IndexedGzipFile(opened, spacing=spacing, buffer_size=_LEAST_SPACING)
    try:
        file.build_full_index()
        size = file.seek(0, 2)
    except (OSError, ValueError):
        size = -1
    # The last four bytes give the length of the last member, and are noise if the file was cut.
    if not 0 <= int.from_bytes(packed.read(packed.size - 4, 4), "little") <= size:
        raise InputError(f"{place.name} is a damaged or truncated gzip file. Copy it again.")
    return file, size
