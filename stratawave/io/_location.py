"""Paths and URLs, and reading byte ranges from them."""

import contextlib
import json
import os
import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import fsspec
import numpy as np

from stratawave.errors import InputError, ParameterError, StratawaveError, redact
from stratawave.io import _answers, _disk, _http, _ranges
from stratawave.model import FilePath

#: Beyond this many requests for one object, reading the gaps between ranges is cheaper.
_MOST_REQUESTS = 32
_LARGEST_SINGLE_UPLOAD = 8 * 2**20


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
        return Location(f"{self.url}/{name}", self.options)

    def __add__(self, suffix: str) -> "Location":
        return Location(self.url + suffix, self.options)

    @property
    def is_local(self) -> bool:
        return "://" not in self.url

    @property
    def is_web(self) -> bool:
        return self.url.startswith(("http://", "https://"))

    @property
    def settings(self) -> dict[str, Any]:
        """The storage options, with ours beneath them."""
        # A cached listing would hide what other processes have written.
        ours: dict[str, Any] = {} if self.is_local else {"use_listings_cache": False}
        return ours | ({"get_client": _http.open_session} if self.is_web else {}) | {**self.options}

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
            return fsspec.url_to_fs(self.url, **self.settings)
        except (ImportError, ValueError) as error:
            reason = _answers.scrub(str(error), self.options)
            raise InputError(
                f"Cannot reach {self}: {reason}. Check the URL; HTTP, S3, Google "
                "and Azure need the extra `cloud` to be installed."
            ) from None

    def exists(self) -> bool:
        return bool(self.fs.exists(self.path))

    def is_folder(self) -> bool:
        """Whether this is a folder that can be listed."""
        try:
            return not self.is_web and bool(self.fs.isdir(self.path))
        except PermissionError:
            return False

    def is_file(self) -> bool:
        """Whether this is a file that we may see. A web page is taken for a folder's listing."""
        if self.is_local:
            return os.path.isfile(self.url)
        try:
            info = self.fs.info(self.path)
        except Exception as error:
            if _answers.means_absent(error, self.is_local):
                return False
            raise
        return info["type"] == "file" and info["size"] != 0 and info.get("mimetype") != "text/html"

    def contents(self) -> Iterator[tuple[str, int, str]]:
        """The relative name, size and stamp of each file below this folder."""
        if self.is_web:
            raise PermissionError("a web server has no listing that can be trusted")
        if not self.is_local:
            for path, info in self.fs.find(self.path, detail=True).items():
                yield path.removeprefix(self.path).lstrip("/"), info["size"], _answers.stamp(info)
            return
        for folder, _, names in os.walk(self.url, followlinks=True):
            for path in (os.path.join(folder, name) for name in names):
                status, key = os.stat(path), path[len(self.url) + 1 :].replace(os.sep, "/")
                yield key, status.st_size, str(status.st_mtime_ns)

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

    def read_if_there(self) -> bytes | None:
        try:
            return self.read_bytes()
        except Exception as error:
            if _answers.means_absent(error, self.is_local):
                return None
            raise

    def read_json(self) -> dict[str, Any]:
        """The file's content; empty if it is missing or damaged."""
        try:
            content = json.loads(self.read_if_there() or b"{}")
        except ValueError:
            return {}
        return content if isinstance(content, dict) else {}

    def read_tail(self, length: int) -> bytes:
        """The last `length` bytes, or EOFError."""
        if self.is_local:
            with open(self.url, "rb", buffering=0) as file:
                file.seek(max(file.seek(0, os.SEEK_END) - length, 0))
                tail = file.read()
        elif self.is_web or self.url.startswith("s3"):
            tail = self.fs.cat_file(self.path, start=-length)[-length:]
        elif (size := self.fs.size(self.path)) >= length:
            tail = self.fs.cat_file(self.path, start=size - length, end=size)
        else:
            raise EOFError
        if len(tail) != length:
            raise EOFError
        return tail

    def read_ranges(self, ranges: Sequence[_ranges.Range]) -> np.ndarray:
        """The bytes of each `(start, length)`, end to end, or EOFError."""
        buffer = np.empty(sum(length for _, length in ranges), np.uint8)
        if self.is_local:
            _ranges.fill_from_disk(buffer.data, self.url, ranges)
        else:
            _ranges.fill_from_store(buffer.data, self.fs, self.path, ranges)
        return buffer

    def read_pieces(self, ranges: Sequence[_ranges.Range]) -> list[np.ndarray]:
        """The read-only bytes of each `(start, length)`. Neighbours are fetched together."""
        if not ranges:
            return []
        merged = _ranges.merge(ranges, None if self.is_local else _MOST_REQUESTS)
        places = _ranges.places(ranges, merged)
        buffer = self.read_ranges(merged)
        buffer.flags.writeable = False
        return [buffer[at : at + length] for at, (_, length) in zip(places, ranges, strict=True)]

    def write_bytes(self, *pieces: bytes) -> None:
        """Make the object appear whole or not at all."""
        if not self.is_local:
            content = b"".join(pieces)
            # gcsfs sends a small object as one part of a message, followed by a bare line feed. A
            # server can take a last byte of 13 for part of that line ending, and drop it.
            at_risk = "gs" in self.fs.protocol and content.endswith(b"\r")
            options = {"chunksize": len(content)} if at_risk else {}
            self.fs.pipe_file(self.path, content, **options)
            return
        # A worker given up for dead may still be writing the same chunk.
        draft = f"{self.url}.{os.urandom(4).hex()}.draft"
        os.makedirs(os.path.dirname(draft), exist_ok=True)
        try:
            with open(draft, "wb", _disk.WRITE_BYTES) as file:
                _disk.reserve(file, sum(map(len, pieces)))
                file.writelines(pieces)
            os.replace(draft, self.url)
        except OSError:
            with contextlib.suppress(OSError):
                os.remove(draft)
            raise

    def upload(self, path: str) -> None:
        """Copy a local file to this URL."""
        if "gs" in self.fs.protocol and os.path.getsize(path) < _LARGEST_SINGLE_UPLOAD:
            self.write_bytes(Location(path).read_bytes())  # It guards the last byte.
        else:
            self.fs.put_file(path, self.path)

    def remove(self) -> None:
        with contextlib.suppress(FileNotFoundError):
            self.fs.rm(self.path, recursive=True)

    @contextlib.contextmanager
    def failing_as(self, kind: type[StratawaveError], action: str) -> Iterator[None]:
        """Turn a storage failure into our own error, with no credential in it or behind it."""
        try:
            yield
        except (StratawaveError, MemoryError):
            raise
        except Exception as error:
            # Each object store's client has exceptions of its own.
            if self.is_local and not isinstance(error, OSError):
                raise
            check = (
                "path, permissions and free space" if self.is_local else "URL and storage_options"
            )
            reason = _answers.scrub(_answers.reason(error), self.options)
            raise kind(f"Cannot {action} {self}: {reason}. Check the {check}.") from None


@dataclass(frozen=True)
class Content(ABC):
    """So many bytes, which come from a file."""

    location: Location
    size: int

    def read(self, start: int, length: int) -> bytes:
        """Up to `length` bytes."""
        length = max(min(length, self.size - start), 0)
        return self.gather(np.array([start]), np.array([length])).tobytes() if length else b""

    @abstractmethod
    def gather(self, starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
        """The given byte ranges, end to end."""


@dataclass(frozen=True)
class Source(Content):
    """A file as it was when it was opened."""

    stamp: str

    @classmethod
    def at(cls, location: Location) -> "Source":
        with location.failing_as(InputError, "read"):
            if location.is_local:
                status = os.stat(location.url)
                return cls(location, status.st_size, str(status.st_mtime_ns))
            info = location.fs.info(location.path)
        if info["size"] is None:
            raise InputError(f"The server does not say how large {location} is. Download it first.")
        return cls(location, info["size"], _answers.stamp(info))

    def gather(self, starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
        if not lengths.any():
            return np.empty(0, np.uint8)
        self.check_unchanged()
        ranges = list(zip(starts.tolist(), lengths.tolist(), strict=True))
        with self.location.failing_as(InputError, "read"):
            try:
                return self.location.read_ranges(ranges)
            except EOFError:
                raise OSError("the file ended early") from None

    def check_unchanged(self) -> None:
        """Refuse to mix what was read on opening with the bytes of a newer file."""
        if Source.at(self.location) != self:
            raise InputError(f"{self.location} has changed since it was opened. Open it again.")
