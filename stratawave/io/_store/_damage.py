"""Checksums of a store's metadata, and the errors for what is missing or damaged.

Zarr has no checksum for its JSON files, and users may rightly edit them. We write them without
spaces, and zarr writes them with indents. So a file of another length has been edited, while one
of the same length and another checksum has been damaged.
"""

import json
from collections.abc import Mapping
from typing import Any

from stratawave.errors import InputError, option
from stratawave.io._location import Location
from stratawave.io._store._format import CHECKSUMS, ROOT
from stratawave.io._store._shards import checksum

_REMEDY = "Copy or make the store again."


def damaged(file: Location, how: str) -> InputError:
    """The error for an object that has been corrupted."""
    return InputError(f"Cannot read {file}: {how}. {_REMEDY}")


def lost(what: str) -> InputError:
    """The error for a part without which a store cannot be read."""
    return InputError(f"{what} is missing, so the store is damaged. {_REMEDY}")


def lacking(what: str) -> InputError:
    """The error for values that are not there, which zarr would read as fill values."""
    return InputError(
        f"{what} is missing or damaged. {_REMEDY} If you have edited it with zarr, which leaves "
        f"out what holds only fill values, pass {option(allow_missing=True)}."
    )


def seal(objects: Mapping[str, bytes]) -> dict[str, bytes]:
    """The objects with their metadata made compact, and the file of its checksums."""
    metadata = {
        key: _compact(_in_order(json.loads(objects[key])))
        for key in sorted(objects)
        if key.endswith(ROOT)
    }
    marks = {key: _mark(content) for key, content in metadata.items()}
    return {**objects, **metadata, CHECKSUMS: _sealed(marks)}


def _in_order(metadata: dict[str, Any]) -> dict[str, Any]:
    """Older versions of zarr list a group's arrays in another order in each process."""
    if listing := metadata.get("consolidated_metadata"):
        listing["metadata"] = dict(sorted(listing["metadata"].items()))
    return metadata


class Checksums:
    """What a store says of its metadata files. A store that is not of format 2 says nothing."""

    def __init__(self, store: Location) -> None:
        self._store = store
        self.marks: dict[str, Any] = {}
        content = (store / CHECKSUMS).read_if_there()
        # With indents, it has been copied by zarr, and no longer describes the store around it.
        if content is not None and not content.startswith(b"{\n "):
            self.marks = _parse(store / CHECKSUMS, content).get("attributes", {}).get("files", {})
            if content != _sealed(self.marks):
                raise damaged(store / CHECKSUMS, "it is damaged, and fails its own checksum")

    def is_as_written(self, key: str, content: bytes) -> bool:
        """Whether this metadata file is byte for byte what we wrote."""
        return self.marks.get(key) == _mark(content)

    def parse(self, key: str, content: bytes) -> dict[str, Any]:
        """The content of a metadata file, unless it is damaged."""
        same_length = key in self.marks and self.marks[key]["bytes"] == len(content)
        if same_length and not self.is_as_written(key, content):
            raise damaged(self._store / key, "it is damaged, and fails its checksum")
        return _parse(self._store / key, content)

    def require(self, root: bytes) -> None:
        """Refuse a store that has a root of our own writing, but has lost the checksums."""
        if not self.marks and root == _compact(json.loads(root)):
            raise lost(str(self._store / CHECKSUMS))


def _parse(file: Location, content: bytes) -> dict[str, Any]:
    try:
        return dict(json.loads(content))
    except (ValueError, TypeError):
        raise damaged(file, "it is damaged, and is not valid JSON") from None


def _compact(content: Any) -> bytes:
    return json.dumps(content, separators=(",", ":")).encode()


def _mark(content: bytes) -> dict[str, Any]:
    return {"bytes": len(content), "crc32c": checksum(content).hex()}


def _sealed(marks: Mapping[str, Any]) -> bytes:
    attributes = {"files": marks, "crc32c": checksum(_compact(marks)).hex()}
    return _compact({"attributes": attributes, "zarr_format": 3, "node_type": "group"})
