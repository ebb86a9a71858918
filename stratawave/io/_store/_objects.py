"""A place of ours as a store for zarr to read. Importing this loads zarr."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from typing import Any

from zarr.abc.store import Store

from stratawave.errors import InputError
from stratawave.io._location import Location


class Objects(Store):
    """zarr then shares our remembered answers, our errors and a worker's copies."""

    supports_writes = supports_deletes = False
    supports_listing = True

    def __init__(self, folder: Location, arrays: Sequence[str] = ()) -> None:
        super().__init__(read_only=True)
        self.folder, self._arrays = folder, arrays
        #: For each array, the key of the last object that was not there.
        self.absent: dict[str, str] = {}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Objects) and other.folder == self.folder

    def __repr__(self) -> str:
        return str(self.folder)

    async def get(self, key: str, prototype: Any, byte_range: Any = None) -> Any:
        content = await asyncio.to_thread(self._read, self.folder / key, byte_range)
        if content is None and "/.z" not in key:
            self.absent[key.partition("/")[0]] = key
        return None if content is None else prototype.buffer.from_bytes(content)

    def _read(self, file: Location, part: Any) -> bytes | None:
        with file.failing_as(InputError, "read"):
            if part is None:
                return file.read_if_there()
            try:
                if hasattr(part, "suffix"):
                    return file.read_tail(part.suffix)
                if hasattr(part, "offset"):
                    return file.read_bytes()[part.offset :]
                return file.read_ranges([(part.start, part.end - part.start)]).tobytes()
            except (FileNotFoundError, NotADirectoryError):
                return None

    async def get_partial_values(self, prototype: Any, key_ranges: Any) -> list[Any]:
        return await asyncio.gather(*(self.get(key, prototype, part) for key, part in key_ranges))

    async def exists(self, key: str) -> bool:
        return await asyncio.to_thread((self.folder / key).is_file)

    async def list_dir(self, prefix: str) -> AsyncIterator[str]:
        for name in () if prefix else self._arrays:
            yield name

    def _refuse(self, *arguments: Any) -> Any:
        raise NotImplementedError("This store is only read, and only its arrays are listed.")

    set = set_partial_values = delete = list = list_prefix = _refuse  # type: ignore[assignment]
    supports_partial_writes: Any = False
