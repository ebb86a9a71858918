"""Writing a store so that a crash loses neither the old result nor the finished blocks."""

import functools
import json
import os
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import xarray as xr
from dask.base import tokenize

from stratawave._core import engine, history
from stratawave._core.execute import Write
from stratawave.errors import InputError, OutputError, option
from stratawave.io import _disk, _inputs, _requests
from stratawave.io._location import Location
from stratawave.io._store import _arrays, _format, _names, _rounding, _shards
from stratawave.io._store._damage import Checksums
from stratawave.io._store._fingerprint import fingerprint
from stratawave.io._store._read import open_store
from stratawave.io._writing import Sink


@dataclass
class StoreSink(Sink):
    """A new store is written in place; a replacement beside the old one, until it is whole."""

    dataset: xr.Dataset
    target: Location
    overwrite: bool
    resume: bool
    max_error: _rounding.MaxError | None = None

    def __post_init__(self) -> None:
        if self.target.is_local and os.path.islink(self.target.url):
            # A link to a larger disk should stay one.
            self.target = Location.of(os.path.realpath(self.target.url))
        _names.check(self.dataset)
        self._inputs = _inputs.with_source(self.dataset)
        self.dataset = _arrays.as_stored(self.dataset)
        steps = history.read(self.dataset)
        attrs = _format.without_marks(self.dataset.attrs)
        self.dataset.attrs = attrs | {history.ATTRIBUTE: json.dumps(steps)}
        self._stored = _names.made_portable(self.dataset)
        self._recipe = tokenize([step | {"extent": None} for step in steps], self.max_error)
        self._folder: Location | None = None
        self._writers: dict[Hashable, _arrays.Writer] = {}
        self._leftovers: list[Location] = []
        self._resuming = False

    @functools.cached_property
    def _job(self) -> str:
        contents = {
            str(name): (variable.dims, variable.data, variable.attrs)
            for name, variable in self.dataset.variables.items()
        }
        # A store that was edited in place keeps its root, and so the names of its arrays.
        editions = sorted(filter(None, map(fingerprint, self._inputs)))
        return tokenize(contents, self.dataset.attrs, editions, self.max_error, _format.VERSION)

    def check(self) -> None:
        """Decide where to write, or refuse. Nothing is touched."""
        target, partial = self.target, self.target + _format.PARTIAL
        marks = (*_format.ZARR_ROOTS, _format.CHECKSUMS, _format.UNFINISHED)
        files = target, partial / _format.UNFINISHED, *(target / key for key in marks)
        with _requests.remembering():
            asked = [target.is_folder, partial.is_folder, *(file.info for file in files)]
            target.ask_ahead(*asked, lambda: self._job)
            self._choose_folder(target, partial)
            places = {self._folder or target, partial}
            self._leftovers = [place for place in places if place.is_folder()]

    def _choose_folder(self, target: Location, partial: Location) -> None:
        begun = partial if (partial / _format.UNFINISHED).is_file() else None
        begun = begun or (target if _format.is_unfinished(target) else None)
        if self.resume and begun:
            self._check_same_job(begun)
            self._folder, self._resuming = begun, True
            return
        if self.resume and self._is_finished():
            if self._has_lost_parts():
                self._folder, self._resuming = target, True
            return
        finished = _format.is_zarr(target) or (target.exists() and not target.is_folder())
        # A store that has lost its root is still known by its checksums.
        finished |= (target / _format.CHECKSUMS).is_file() and not _format.is_unfinished(target)
        if not (finished or begun) and target.exists() and target.names():
            raise OutputError(
                f"{target} is a folder, but not a Zarr store, and is never replaced. Choose "
                "another name."
            )
        if finished and not self.overwrite:
            other = ", and is not this job's result" if self.resume else ""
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
        record = self._folder / _format.UNFINISHED
        steps = record.read_json().get("steps") if self._resuming else None
        if steps is None:
            steps = _rounding.choose_steps(self._stored, self.max_error)
        claim = json.dumps({"job": self._job, "recipe": self._recipe, "steps": steps}).encode()
        large = self._folder.is_local and _disk.is_large(self.dataset.nbytes)
        self._writers = {
            name: _arrays.Writer(layout, steps.get(name, 0), (record, claim), large)
            for name, layout in _arrays.layouts(self._stored, self._folder).items()
        }
        marks = {
            _format.VERSION_ATTRIBUTE: _format.VERSION,
            _format.COMPLETE_ATTRIBUTE: 1,
            _format.JOB_ATTRIBUTE: self._job,
        }
        objects = _arrays.metadata(self._stored.assign_attrs(marks), self._writers)
        self._root = objects.pop(_format.ROOT)
        if not self._resuming:
            for folder in self._leftovers:
                _clear(folder)
        record.write_bytes(claim)
        files = {self._folder / key: content for key, content in objects.items()}
        record.together(*(functools.partial(file.write_bytes, own) for file, own in files.items()))

    def writes(self) -> list[Write]:
        """What is still to be written."""
        groups: dict[Hashable, list[Hashable]] = {}
        for name in self._writers:
            # In an object store, the arrays of one step share their rounds of requests.
            key = name if self.target.is_local else self._stored.variables[name].data.npartitions
            groups.setdefault(key, []).append(name)
        return list(map(self._write, groups.values()))

    def _write(self, names: list[Hashable]) -> Write:
        writers = [self._writers[name] for name in names]
        arrays = [self._stored.variables[name].data for name in names]
        missing = None
        if self._resuming:
            listings = (functools.partial(self._missing, n, self._writers[n].layout) for n in names)
            missing = np.any(self.target.together(*listings), axis=0)
        if self.target.is_local:
            return Write(writers[0].write, arrays, missing)
        write = functools.partial(_arrays.write_together, writers, [a.numblocks for a in arrays])
        # What is merely copied from a store is then read together too. Samples that a kernel also
        # needs would be read twice.
        is_copy = all(map(engine.selection_of, arrays))
        late = [is_copy or name in self._stored.coords for name in names]
        arrays = [engine.unread(a) if own else a for a, own in zip(arrays, late, strict=True)]
        return Write(write, arrays, missing)

    def finish(self) -> None:
        """Mark the store complete, and put it in the old one's place."""
        if self._folder is None:
            return
        (self._folder / _format.ROOT).write_bytes(self._root)
        if self._folder != self.target:
            (_swap_folders if self.target.is_local else _swap_objects)(self._folder, self.target)
        (self.target / _format.UNFINISHED).remove_file()

    def abandon(self) -> bool:
        """Tidy up after a failure; tell whether there is something to resume."""
        if self._folder is None or not (self._folder / _format.UNFINISHED).exists():
            return False
        shards = (writer.layout.folder / "c" for writer in self._writers.values())
        if self._resuming or any(folder.exists() for folder in shards):
            return True
        self._folder.remove()
        return False

    def _missing(self, name: Hashable, layout: _shards.Layout) -> np.ndarray:
        return _shards.missing(layout, self._stored.variables[name].data.numblocks)

    def _is_finished(self) -> bool:
        """Whether the target is this job's result. Copies made by xarray carry its hash too."""
        root = (self.target / _format.ROOT).read_if_there()
        try:
            if not root or not Checksums(self.target).is_as_written(_format.ROOT, root):
                return False
        except InputError:
            return False
        return bool(json.loads(root)["attributes"][_format.JOB_ATTRIBUTE] == self._job)

    def _has_lost_parts(self) -> bool:
        try:
            open_store(self.target, None)
        except InputError:
            return True
        layouts = _arrays.layouts(self._stored, self.target)
        return any(self._missing(name, layout).any() for name, layout in layouts.items())

    def _check_same_job(self, folder: Location) -> None:
        record = (folder / _format.UNFINISHED).read_json()
        if record.get("job") == self._job:
            return
        same_recipe = record.get("recipe") == self._recipe
        changed = "input, or a library that reads it," if same_recipe else "recipe"
        raise OutputError(
            f"Cannot resume {self.target}: the {changed} has changed since it was begun. Restore "
            f"it, or start again with {option(overwrite=True)} in place of resume."
        )


def _clear(folder: Location) -> None:
    """Remove an unfinished store, its mark last so that a crash here leaves it recognisable."""
    parts = (folder / name for name in folder.names() if name != _format.UNFINISHED)
    folder.together(*(part.remove for part in parts))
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
    (target / _format.ROOT).remove_file()
    target.remove()
    paths = [path for path in new.fs.find(new.path) if path != (new / _format.ROOT).path]
    new.fs.copy(paths, [target.path + path.removeprefix(new.path) for path in paths])
    (target / _format.ROOT).write_bytes((new / _format.ROOT).read_bytes())
    new.remove()
