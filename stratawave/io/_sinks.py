"""Outputs that one process writes from start to end."""

import os
import tempfile
import uuid
from collections.abc import Callable

import dask
import xarray as xr

from stratawave._core import execute
from stratawave.errors import OutputError, StratawaveError, option
from stratawave.io import _requests
from stratawave.io._location import Location
from stratawave.io._store import PARTIAL, StoreSink, can_name_array, open_store
from stratawave.io._writing import Sink
from stratawave.io.tables import write_csv

_STAGED = ".stratawave-staged"


def check_replaceable(target: Location, overwrite: bool, resume: bool = False) -> None:
    """Refuse to put a file in the place of a folder, or of another file unasked."""
    with _requests.remembering():
        target.ask_ahead(target.is_folder, target.info)
        is_folder, exists = target.is_folder(), target.exists()
    if is_folder:
        raise OutputError(
            f"{target} is a folder, and is never replaced by a file. Choose another name."
        )
    if exists and not overwrite:
        why = ", and only a store can show that it is this job's" if resume else ""
        too = " as well" if resume else ""
        raise OutputError(
            f"{target} exists{why}. Pass {option(overwrite=True)}{too} to replace it."
        )


def is_sent_whole(dataset: xr.Dataset, target: Location) -> bool:
    """Whether a result is one block for a URL. Staged there, it would wait on many requests."""
    arrays = (variable.chunks or () for variable in dataset.variables.values())
    is_one_block = all(len(along) == 1 for chunks in arrays for along in chunks)
    return not target.is_local and is_one_block and dataset.nbytes <= execute.PORTABLE_BYTES


class FileSink(Sink):
    """A file that this process writes in one go."""

    def __init__(self, target: Location, overwrite: bool, write: Callable[[str], None]) -> None:
        self.target, self._overwrite, self._write = target, overwrite, write
        self._draft = target + PARTIAL

    def check(self) -> None:
        check_replaceable(self.target, self._overwrite)

    def finish(self) -> None:
        if self.target.is_local:
            self._draft.remove()
            self._write(self._draft.url)
            os.replace(self._draft.url, self.target.url)
        else:
            with self.target.uploading() as path:
                self._write(path)

    def abandon(self) -> bool:
        if self.target.is_local:
            self._draft.remove()
        return False


class StagedSink(FileSink):
    """A file whose content is first computed into a store beside it.

    The computation then shares a pass with other outputs, runs on any cluster and can be resumed,
    while the file's own writer only has to stream from the store.
    """

    def __init__(
        self,
        dataset: xr.Dataset,
        target: Location,
        overwrite: bool,
        resume: bool,
        write: Callable[[xr.Dataset, str], None],
    ) -> None:
        super().__init__(target, overwrite, self._convert)
        # A column may be called mGal/km, but an array of a store may not.
        self._aliases = {
            name: f"stratawave-{number}"
            for number, name in enumerate(dataset.variables)
            if not can_name_array(name)
        }
        self.writes_here, place = is_sent_whole(dataset, target), target + _STAGED
        if self.writes_here:
            scratch = dask.config.get("temporary-directory", None) or tempfile.gettempdir()
            place = Location.of(scratch) / f"{uuid.uuid4().hex}{_STAGED}"
        self._store = StoreSink(dataset.rename(self._aliases), place, overwrite=True, resume=resume)
        self._write_dataset = write
        self._is_staged = False

    def check(self) -> None:
        super().check()
        self._store.check()

    def start(self) -> None:
        self._store.start()

    def writes(self) -> list[execute.Write]:
        return self._store.writes()

    def finish(self) -> None:
        self._store.finish()
        self._is_staged = True
        super().finish()
        self._store.target.remove()

    def abandon(self) -> bool:
        super().abandon()
        if self.writes_here:
            self._store.target.remove()
            return False
        return self._is_staged or self._store.abandon()

    def _staged(self) -> xr.Dataset:
        staged = open_store(self._store.target, None)
        staged.attrs = self._store.dataset.attrs
        # A store lists its arrays by name; columns and bands should keep the operator's order.
        staged = staged[list(self._store.dataset.variables)]
        return staged.rename({alias: name for name, alias in self._aliases.items()})

    def _convert(self, path: str) -> None:
        staged = self._staged()
        try:
            with dask.config.set(scheduler="threads"):
                self._write_dataset(staged, path)
        except StratawaveError as error:
            if not isinstance(error.__context__, OSError):
                # The format cannot hold this result, so there is no point in resuming.
                self._is_staged = False
                self._store.target.remove()
            raise


class CsvSink(StagedSink):
    """Formatting takes far longer than writing, so a cluster's workers do it, if they can."""

    def _convert(self, path: str) -> None:
        store = self._store.target
        alone = self.writes_here or not execute.active_client()
        if alone or execute.unseen([store.url] * store.is_local):
            super()._convert(path)
        else:
            # Within the store, the pieces of text are cleared away with it.
            write_csv(self._staged(), path, store / f".rows-{uuid.uuid4().hex}")
