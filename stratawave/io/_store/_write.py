"""Writing a store so that a crash loses neither the old result nor the finished blocks."""

import json
import os
from dataclasses import dataclass

import xarray as xr
from dask.base import tokenize

from stratawave._core import history
from stratawave._core.execute import Write
from stratawave.errors import OutputError, option
from stratawave.io._location import Location
from stratawave.io._store import _arrays, _format


@dataclass
class StoreSink:
    """A new store is written in place; a replacement beside the old one, until it is whole."""

    dataset: xr.Dataset
    target: Location
    overwrite: bool
    resume: bool

    def __post_init__(self) -> None:
        if self.target.is_local and os.path.islink(self.target.url):
            # A link to a larger disk should stay one.
            self.target = Location.of(os.path.realpath(self.target.url))
        self.dataset = _arrays.rechunk(self.dataset)
        contents = {
            str(name): (variable.dims, variable.data, variable.attrs)
            for name, variable in self.dataset.variables.items()
        }
        self._job = tokenize(contents, self.dataset.attrs)
        steps = history.read(self.dataset)
        self.dataset.attrs = self.dataset.attrs | {
            history.ATTRIBUTE: json.dumps(steps),
            _format.VERSION_ATTRIBUTE: _format.VERSION,
            _format.COMPLETE_ATTRIBUTE: True,
            _format.JOB_ATTRIBUTE: self._job,
        }
        self._recipe = tokenize([step | {"extent": None} for step in steps])
        self._folder: Location | None = None
        self._resuming = False

    def check(self) -> None:
        """Decide where to write, or refuse. Nothing is touched."""
        target, partial = self.target, self.target + _format.PARTIAL
        begun = (
            partial
            if (partial / _format.UNFINISHED).exists()
            else target
            if _format.is_unfinished(target)
            else None
        )
        if self.resume and begun:
            self._check_same_job(begun)
            self._folder, self._resuming = begun, True
            return
        if self.resume and self._finished_job() == self._job:
            return
        finished = _format.is_zarr(target) or (target.exists() and not target.is_folder())
        if not (finished or begun) and target.exists() and target.fs.ls(target.path):
            raise OutputError(
                f"{target} is a folder, but not a Zarr store, and is never replaced. Choose "
                "another name."
            )
        if finished and not self.overwrite:
            other = ", and its input or recipe was different" if self.resume else ""
            raise OutputError(
                f"{target} exists{other}. Pass {option(overwrite=True)} to replace it."
            )
        if begun and not self.overwrite:
            raise OutputError(
                f"{target} is unfinished. Pass {option(resume=True)} to complete it, or "
                f"{option(overwrite=True)} to start again."
            )
        self._folder = partial if finished else target

    def start(self) -> None:
        """Claim the folder, and write all metadata but the root."""
        if self._folder is None:
            return
        self._writers = _arrays.chunk_writers(self.dataset, self._folder)
        objects = _arrays.metadata(self.dataset, self._writers)
        self._root = objects.pop(_format.ROOT)
        if not self._resuming:
            for folder in {self._folder, self.target + _format.PARTIAL}:
                _clear(folder)
            record = {"job": self._job, "recipe": self._recipe}
            (self._folder / _format.UNFINISHED).write_bytes(json.dumps(record).encode())
        for key, content in objects.items():
            (self._folder / key).write_bytes(content)

    def writes(self) -> list[Write]:
        """What is still to be written."""
        if self._folder is None:
            return []
        arrays = {name: self.dataset.variables[name].data for name in self._writers}
        return [
            Write(
                writer.write,
                [arrays[name]],
                writer.missing(arrays[name].numblocks) if self._resuming else None,
            )
            for name, writer in self._writers.items()
        ]

    def finish(self) -> None:
        """Mark the store complete, and put it in the old one's place."""
        if self._folder is None:
            return
        (self._folder / _format.ROOT).write_bytes(self._root)
        if self._folder != self.target:
            (_swap_folders if self.target.is_local else _swap_objects)(self._folder, self.target)
        (self.target / _format.UNFINISHED).remove()

    def abandon(self) -> bool:
        """Tidy up after a failure; tell whether there is something to resume."""
        if self._folder is None or not (self._folder / _format.UNFINISHED).exists():
            return False
        if self._resuming or any(
            (writer.folder / "c").exists() for writer in self._writers.values()
        ):
            return True
        self._folder.remove()
        return False

    def _finished_job(self) -> str | None:
        attrs = _format.read_json(self.target / _format.ROOT).get("attributes", {})
        return attrs.get(_format.JOB_ATTRIBUTE)

    def _check_same_job(self, folder: Location) -> None:
        record = _format.read_json(folder / _format.UNFINISHED)
        if record.get("job") == self._job:
            return
        changed = (
            "input, or a library that reads it,"
            if record.get("recipe") == self._recipe
            else "recipe"
        )
        raise OutputError(
            f"Cannot resume {self.target}: the {changed} has changed since it was begun. Restore "
            f"it, or start again with {option(overwrite=True)} in place of resume."
        )


def _clear(folder: Location) -> None:
    """Remove an unfinished store, its mark last so that a crash here leaves it recognisable."""
    if folder.is_folder():
        for path in folder.fs.ls(folder.path, detail=False):
            if not path.endswith(_format.UNFINISHED):
                folder.fs.rm(path, recursive=True)
    folder.remove()


def _swap_folders(new: Location, target: Location) -> None:
    retired = target + _format.RETIRED
    if target.exists():
        retired.remove()
        os.rename(target.url, retired.url)
    os.rename(new.url, target.url)
    retired.remove()


def _swap_objects(new: Location, target: Location) -> None:
    """Object stores cannot rename. The new store stays whole until its copy is."""
    (target / _format.ROOT).remove()
    target.remove()
    paths = [path for path in new.fs.find(new.path) if path != (new / _format.ROOT).path]
    new.fs.copy(paths, [target.path + path.removeprefix(new.path) for path in paths])
    (target / _format.ROOT).write_bytes((new / _format.ROOT).read_bytes())
    new.remove()
