"""Sending small local inputs to workers that cannot see them."""

import asyncio
import os
import shutil
import tempfile
import weakref
from collections.abc import Iterable, Iterator
from typing import Any

from dask.base import tokenize
from distributed import SchedulerPlugin, WorkerPlugin

from stratawave._core import execute
from stratawave.errors import InputError
from stratawave.io import _aliases, _lock, grids
from stratawave.io._location import Location

MOST_BYTES = 2**28

#: For each client: the paths that it has sent, each with a token of its files' sizes and times.
_SENT: weakref.WeakKeyDictionary[Any, dict[str, str]] = weakref.WeakKeyDictionary()


def send(client: Any, places: Iterable[Location]) -> set[str]:
    """Send those local places that some worker cannot see, if they are small; give their paths."""
    # A writer's claim stands for its target, of which a copy is no use.
    local = {at.url: at for at in places if at.is_local and at.suffix != _lock.SUFFIX}
    if not local:
        return set()
    answers = client.run(
        lambda paths: [path for path in paths if not os.path.exists(path)],
        list(local),
        on_error="ignore",
    )
    unseen, size = {path: local[path] for paths in answers.values() for path in paths}, 0
    for place in list(unseen.values()):
        unseen |= {each.url: each for each in grids.read_with(place)}
    files: dict[str, dict[str, tuple[int, int]]] = {}
    for path, place in unseen.items():
        with place.failing_as(InputError, "read"):
            for file, length, time in _files(place):
                files.setdefault(path, {})[file] = length, time
                if (size := size + length) > MOST_BYTES:
                    return set()
    sent = _SENT.setdefault(client, {})
    if new := {path: own for path, own in files.items() if sent.get(path) != tokenize(own)}:
        execute.check_workers(client)
        name = f"stratawave-{client.id}-{tokenize(new)}"
        client.register_plugin(_Recall(client.id, name), name)
        client.register_plugin(_Parcel(new), name)
        sent |= {path: tokenize(own) for path, own in new.items()}
    return set(files)


def _files(place: Location) -> Iterator[tuple[str, int, int]]:
    """The path, size and modification time of a file, or of each file of a store."""
    if place.is_file():
        yield place.url, (info := place.info())["size"], info["mtime"]
    for key, size, time in place.contents():
        yield (place / key).url, size, int(time)


class _Parcel(WorkerPlugin):
    """Each worker unpacks this on its own disk, even one that joins later."""

    def __init__(self, places: dict[str, dict[str, tuple[int, int]]]) -> None:
        self._places = list(places)
        self._files = {
            file: (Location(file).read_bytes(), time)
            for files in places.values()
            for file, (_, time) in files.items()
        }

    def setup(self, worker: Any) -> None:
        self._folder = tempfile.mkdtemp(dir=worker.local_directory)
        for file, (content, time) in self._files.items():
            Location(copy := self._copy_of(file)).write_bytes(content)
            # A reader compares this with the time that it saw on opening the file.
            os.utime(copy, ns=(time, time))
        self._files = {}
        unseen = (path for path in self._places if not os.path.exists(path))
        _aliases.COPIES.update({path: self._copy_of(path) for path in unseen})

    def teardown(self, worker: Any) -> None:
        for path in self._places:
            if _aliases.COPIES.get(path) == self._copy_of(path):
                del _aliases.COPIES[path]
        shutil.rmtree(self._folder, ignore_errors=True)

    def _copy_of(self, path: str) -> str:
        return os.path.join(self._folder, path.replace(":", "").replace("\\", "/").lstrip("/"))


class _Recall(SchedulerPlugin):
    """Has the workers drop a parcel when the client that sent it leaves."""

    def __init__(self, client: str, name: str) -> None:
        self._client, self.name = client, name

    def remove_client(self, scheduler: Any, client: str) -> None:
        if client == self._client:
            self._task = asyncio.ensure_future(self._recall(scheduler))

    async def _recall(self, scheduler: Any) -> None:
        scheduler.remove_plugin(self.name)
        await scheduler.unregister_worker_plugin(None, self.name)
