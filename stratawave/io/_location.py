"""Paths and URLs, and reading byte ranges from them."""

import contextlib
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import fsspec
import numpy as np

from stratawave.errors import InputError, ParameterError, StratawaveError, redact
from stratawave.model import FilePath


@dataclass(frozen=True)
class Location:
    """A path or URL with its storage options. It prints, and is hashed, without credentials."""

    url: str
    options: Mapping[str, Any] = field(default_factory=dict, compare=False)

    @classmethod
    def of(cls, where: FilePath, options: Mapping[str, Any] | None = None) -> "Location":
        """Local paths become absolute, since workers have working folders of their own."""
        if not isinstance(where, str | os.PathLike) or not os.fspath(where):
            raise ParameterError(
                "Expected a path or a URL, but got "
                f"{type(where).__name__ if where != '' else 'nothing'}. "
                "Check the order of the arguments."
            )
        url = os.fspath(where).removeprefix("file://")
        if "://" in url:
            return cls(url.rstrip("/"), dict(options or {}))
        return cls(os.path.abspath(os.path.expanduser(url)))

    def __repr__(self) -> str:
        return redact(self.url)

    def __dask_tokenize__(self) -> str:
        return repr(self)

    def __truediv__(self, name: str) -> "Location":
        return replace(self, url=f"{self.url}/{name}")

    def __add__(self, suffix: str) -> "Location":
        return replace(self, url=self.url + suffix)

    @property
    def is_local(self) -> bool:
        return "://" not in self.url

    @property
    def name(self) -> str:
        return re.split(r"[/\\]", repr(self))[-1]

    @property
    def suffix(self) -> str:
        return os.path.splitext(self.name)[1].lower()

    @property
    def fs(self) -> Any:
        return self._resolve()[0]

    @property
    def path(self) -> str:
        """The name by which `fs` knows this place."""
        return self.url if self.is_local else self._resolve()[1]

    def _resolve(self) -> tuple[Any, str]:
        if self.is_local:
            return fsspec.filesystem("file"), self.url
        try:
            # A cached listing would hide what other processes have written.
            return fsspec.url_to_fs(self.url, **{"use_listings_cache": False, **self.options})
        except (ImportError, ValueError) as error:
            raise InputError(
                f"Cannot reach {self}: {self._scrub(str(error))}. Check the URL; S3 and Google "
                "Cloud Storage need the extra `cloud` to be installed."
            ) from None

    def exists(self) -> bool:
        return bool(self.fs.exists(self.path))

    def is_folder(self) -> bool:
        return bool(self.fs.isdir(self.path))

    def contains(self, other: "Location") -> bool:
        """Whether `other` is this place or lies inside it, under whatever name."""
        if not (self.is_local and other.is_local):
            return f"{other}/".startswith(f"{self}/")
        with contextlib.suppress(OSError):
            if os.path.samefile(self.url, other.url):
                return True
        outer, inner = (os.path.realpath(place.url) + os.sep for place in (self, other))
        return inner.startswith(outer)

    def read_bytes(self) -> bytes:
        return self.fs.cat_file(self.path)

    def write_bytes(self, content: bytes) -> None:
        """Make the object appear whole or not at all."""
        if not self.is_local:
            self.fs.pipe_file(self.path, content)
            return
        # A worker given up for dead may still be writing the same chunk.
        draft = f"{self.url}.{os.urandom(4).hex()}.draft"
        os.makedirs(os.path.dirname(draft), exist_ok=True)
        try:
            with open(draft, "wb") as file:
                file.write(content)
            os.replace(draft, self.url)
        except OSError:
            with contextlib.suppress(OSError):
                os.remove(draft)
            raise

    def remove(self) -> None:
        with contextlib.suppress(FileNotFoundError):
            self.fs.rm(self.path, recursive=True)

    @contextlib.contextmanager
    def failing_as(self, kind: type[StratawaveError], action: str) -> Iterator[None]:
        """Turn a storage failure into our own error, with no credential in it or behind it."""
        try:
            yield
        except StratawaveError:
            raise
        except Exception as error:
            # Each object store's client has exceptions of its own.
            if self.is_local and not isinstance(error, OSError):
                raise
            reason = getattr(error, "strerror", None) or f"{type(error).__name__}: {error}"
            check = (
                "path, permissions and free space" if self.is_local else "URL and storage_options"
            )
            raise kind(
                f"Cannot {action} {self}: {self._scrub(reason)}. Check the {check}."
            ) from None

    def _scrub(self, text: str) -> str:
        pending = list(self.options.values())
        while pending:
            value = pending.pop()
            if isinstance(value, Mapping):
                pending += value.values()
            elif isinstance(value, str) and len(value) > 3:
                text = text.replace(value, "***")
        return text


@dataclass(frozen=True)
class Source:
    """A file as it was when it was opened."""

    location: Location
    size: int
    stamp: str

    @classmethod
    def at(cls, location: Location) -> "Source":
        with location.failing_as(InputError, "read"):
            if location.is_local:
                status = os.stat(location.url)
                return cls(location, status.st_size, str(status.st_mtime_ns))
            info = location.fs.info(location.path)
        marks = ("ETag", "etag", "generation", "LastModified", "mtime", "created")
        return cls(location, info["size"], str(next((info[m] for m in marks if m in info), "")))

    def read(self, start: int, length: int) -> bytes:
        """Up to `length` bytes."""
        length = max(min(length, self.size - start), 0)
        return self.gather(np.array([start]), np.array([length])).tobytes() if length else b""

    def gather(self, starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
        """The given byte ranges, end to end."""
        buffer = np.empty(int(lengths.sum()), np.uint8)
        if not buffer.size:
            return buffer
        self.check_unchanged()
        with self.location.failing_as(InputError, "read"):
            fill = self._fill_from_disk if self.location.is_local else self._fill_from_store
            if fill(buffer.data, starts.tolist(), lengths.tolist()) != buffer.size:
                raise OSError("the file ended early")
        return buffer

    def check_unchanged(self) -> None:
        """Refuse to mix what was read on opening with the bytes of a newer file."""
        if Source.at(self.location) != self:
            raise InputError(f"{self.location} has changed since it was opened. Open it again.")

    def _fill_from_disk(self, buffer: memoryview, starts: list[int], lengths: list[int]) -> int:
        filled = 0
        with open(self.location.url, "rb", buffering=0) as file:
            for start, length in zip(starts, lengths, strict=True):
                file.seek(start)
                end = filled + length
                while filled < end and (count := file.readinto(buffer[filled:end])):
                    filled += count
                if filled < end:
                    break
        return filled

    def _fill_from_store(self, buffer: memoryview, starts: list[int], lengths: list[int]) -> int:
        ends = [start + length for start, length in zip(starts, lengths, strict=True)]
        paths = [self.location.path] * len(starts)
        filled = 0
        for piece, length in zip(
            self.location.fs.cat_ranges(paths, starts, ends), lengths, strict=True
        ):
            if isinstance(piece, Exception):
                raise piece
            if len(piece) != length:
                break
            buffer[filled : filled + length] = piece
            filled += length
        return filled
