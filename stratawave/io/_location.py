"""Paths and URLs, and reading byte ranges from them."""

import contextlib
import json
import os
import re
import tempfile
import urllib.parse
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Self

import dask
import fsspec
import numpy as np

from stratawave.errors import InputError, OutputError, ParameterError, StratawaveError, redact
from stratawave.io import _aliases, _answers, _local, _ranges, _remote, _requests
from stratawave.model import FilePath

#: Beyond this many requests for one object, reading the gaps between ranges is cheaper.
_MOST_REQUESTS = 32
#: While a file is being opened, so much of its start is fetched at once; then, if small, all.
_HEAD_BYTES, _WHOLE_BYTES = 2**18, 20 * 2**20


@dataclass(frozen=True)
class Location:
    """A path or URL with its storage options. It prints, and is hashed, without credentials."""

    url: str
    options: Mapping[str, Any] = field(default_factory=dict, compare=False)

    @classmethod
    def of(
        cls, where: "FilePath | Location", options: Mapping[str, Any] | None = None
    ) -> "Location":
        """Local paths become absolute, since workers have working folders of their own."""
        if isinstance(where, Location):
            return where
        if not isinstance(where, str | os.PathLike) or not os.fspath(where):
            raise ParameterError(
                "Expected a path or a URL, but got "
                f"{type(where).__name__ if where != '' else 'nothing'}. "
                "Check the order of the arguments."
            )
        url = os.fspath(where).removeprefix("file://")
        if "://" in url:
            return cls(url.rstrip("/"), dict(options or _aliases.lent_to(url)))
        return cls(os.path.abspath(os.path.expanduser(url)))

    def __repr__(self) -> str:
        return redact(self.url)

    def __dask_tokenize__(self) -> str:
        return repr(self)

    def __truediv__(self, name: str) -> "Location":
        name = urllib.parse.quote(name) if self.is_web else name
        return Location(f"{self.url}/{name}", self.options)

    def __add__(self, suffix: str) -> "Location":
        return Location(self.url + suffix, self.options)

    def beside(self, name: str) -> "Location":
        """The file of this name in the same folder. A web address keeps its query."""
        path, mark, query = self.url.partition("?") if self.is_web else (self.url, "", "")
        return Location(path.removesuffix(self.name) + name + mark + query, self.options)

    @property
    def is_local(self) -> bool:
        return "://" not in self.url

    @property
    def is_web(self) -> bool:
        return self.url.startswith(("http://", "https://"))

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

    @property
    def on_disk(self) -> str:
        """The path at which to read a local file. A worker may have been sent a copy."""
        return _aliases.on_disk(self.url)

    def _resolve(self) -> tuple[Any, str]:
        if self.is_local:
            return fsspec.filesystem("file"), self.url
        try:
            scheme = self.url.partition("://")[0]
            return fsspec.url_to_fs(self.url, **_remote.settings(scheme, self.options))
        except (ImportError, ValueError) as error:
            reason = _answers.scrub(str(error), self.options)
            raise InputError(
                f"Cannot reach {self}: {reason}. Check the URL; HTTP, S3, Google "
                "and Azure need the extra `cloud` to be installed."
            ) from None

    def together(self, *calls: Callable[[], Any]) -> list[Any]:
        """What each call gives. If this place is remote, they are made at the same time."""
        return [call() for call in calls] if self.is_local else _requests.together(*calls)

    def ask_ahead(self, *calls: Callable[[], Any]) -> None:
        """While answers are remembered, make now and together the calls that may be made later."""
        if not self.is_local and _requests.is_remembering():
            # An error is remembered too, and is raised if the answer is needed.
            with contextlib.suppress(Exception):
                _requests.together(*calls)

    def _ask(self, request: Callable[..., Any], *details: Any) -> Any:
        question = request, self.url, *details
        return _requests.once(question, lambda: request(*self._resolve(), *details))

    def _unless_absent(self, call: Callable[[], Any]) -> Any:
        try:
            return call()
        except Exception as error:
            if _answers.means_absent(error, self.is_local):
                return None
            raise

    def exists(self) -> bool:
        if self.is_local:
            return bool(self.fs.exists(self.url))
        return any(self.together(partial(self._unless_absent, self.info), self.is_folder))

    def is_folder(self) -> bool:
        """Whether this is a folder that can be listed."""
        try:
            if self.is_local:
                return os.path.isdir(self.url)
            return not self.is_web and self._ask(_remote.is_folder)
        except (PermissionError, FileNotFoundError):
            return False

    def is_file(self) -> bool:
        """Whether this is a file that we may see. A web page is taken for a folder's listing."""
        if self.is_local:
            return os.path.isfile(self.on_disk)
        info = self._unless_absent(self.info) or {"type": None}
        return info["type"] == "file" and info["size"] != 0 and info.get("mimetype") != "text/html"

    def info(self) -> dict[str, Any]:
        """The type, size and stamps of a file."""
        if self.is_local:
            status = os.stat(self.on_disk)
            return {"type": "file", "size": status.st_size, "mtime": status.st_mtime_ns}
        return self._ask(_remote.info)

    def names(self) -> list[str]:
        """What lies directly in this folder; nothing if it may not be listed."""
        paths = self._unless_absent(partial(self.fs.ls, self.path, detail=False)) or ()
        return sorted({os.path.basename(path.rstrip("/")) for path in paths})

    def contents(self) -> Iterator[tuple[str, int, str]]:
        """The relative name, size and stamp of each file below this folder."""
        if self.is_web:
            raise PermissionError("a web server has no listing that can be trusted")
        if self.is_local:
            yield from _local.contents(self.url)
            return
        for path, info in self.fs.find(self.path, detail=True).items():
            yield path.removeprefix(self.path).lstrip("/"), info["size"], _answers.stamp(info)

    def contains(self, other: "Location") -> bool:
        """Whether `other` is this place or lies inside it, under whatever name."""
        if self.is_local and other.is_local:
            return _local.contains(self.url, other.url)
        return f"{other}/".startswith(f"{self}/")

    def read_bytes(self) -> bytes:
        return self.fs.cat_file(self.on_disk) if self.is_local else self._ask(_remote.read)

    def read_if_there(self) -> bytes | None:
        return self._unless_absent(self.read_bytes)

    def read_head(self) -> bytes:
        """The start of a remote file."""
        return self._ask(_remote.read, 0, _HEAD_BYTES)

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
            tail = _local.read_tail(self.on_disk, length)
        else:
            tail = _remote.read_tail(self.fs, self.path, length)
        if len(tail) != length:
            raise EOFError
        return tail

    def read_ranges(self, ranges: Sequence[_ranges.Range]) -> np.ndarray:
        """The bytes of each `(start, length)`, end to end, or EOFError."""
        buffer = np.empty(sum(length for _, length in ranges), np.uint8)
        if self.is_local:
            _ranges.fill_from_disk(buffer.data, self.on_disk, ranges)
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
        if self.is_local:
            _local.write(self.url, pieces)
        else:
            _remote.write(self.fs, self.path, b"".join(pieces))

    def upload(self, path: str) -> None:
        """Copy a local file to this URL."""
        _remote.upload(self.fs, path, self.path)

    @contextlib.contextmanager
    def uploading(self) -> Iterator[str]:
        """A local path to write, whose file is then copied to this URL."""
        with tempfile.TemporaryDirectory(dir=dask.config.get("temporary-directory", None)) as own:
            yield (path := os.path.join(own, self.name))
            with self.failing_as(OutputError, "write"):
                self.upload(path)

    def remove(self) -> None:
        with contextlib.suppress(FileNotFoundError):
            if self.is_local:
                self.fs.rm(self.url, recursive=True)
            elif self.exists():  # fsspec takes five rounds to find that nothing is there.
                _remote.remove(self.fs, self.path)

    def remove_file(self) -> None:
        """`remove` for what is known to be no folder, in one request."""
        with contextlib.suppress(FileNotFoundError):
            self.fs.rm_file(self.path)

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
    def at(cls, location: Location) -> Self:
        with location.failing_as(InputError, "read"):
            info = location.info()
        if info["size"] is None:
            raise InputError(f"The server does not say how large {location} is. Download it first.")
        return cls(location, info["size"], cls.stamp_of(info))

    stamp_of = staticmethod(_answers.stamp)

    def gather(self, starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
        if not lengths.any():
            return np.empty(0, np.uint8)
        ranges = list(zip(starts.tolist(), lengths.tolist(), strict=True))
        read = partial(self._read_ranges, ranges)
        with self.location.failing_as(InputError, "read"):
            try:
                return self.location.together(self.check_unchanged, read)[1]
            except EOFError:
                raise OSError("the file ended early") from None

    def _read_ranges(self, ranges: Sequence[_ranges.Range]) -> np.ndarray:
        if _requests.is_remembering() and not self.location.is_local:
            if max(map(sum, ranges)) <= _HEAD_BYTES:
                return _ranges.cut(self.location.read_head(), ranges)
            if self.size <= _WHOLE_BYTES:
                return _ranges.cut(self.location.read_bytes(), ranges)
        return self.location.read_ranges(ranges)

    def check_unchanged(self) -> None:
        """Refuse to mix what was read on opening with the bytes of a newer file."""
        if self.at(self.location) != self:
            raise InputError(f"{self.location} has changed since it was opened. Open it again.")
