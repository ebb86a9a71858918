"""Arrays that zarr decodes. It takes whatever is missing for fill values, so we look twice."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import psutil

from stratawave.errors import InputError, StratawaveError, printable
from stratawave.io._location import Location, Source
from stratawave.io._store._damage import damaged, lacking
from stratawave.io._store._format import ROOT

#: Dask lists the chunks along each axis.
_MOST_CHUNKS = 10**7
_SHORT_AXIS = 10**4


class Edition(Source):
    """A metadata file as it was on opening. It is written anew when its store is replaced."""

    @staticmethod
    def stamp_of(info: Mapping[str, Any]) -> str:
        # S3's tag stays the same if the content does, as that of .zgroup always will.
        return Source.stamp_of(info) + str(info.get("LastModified", ""))


@contextlib.contextmanager
def unchanged(editions: Sequence[Edition]) -> Iterator[None]:
    """Refuse what was read here if the store has been replaced, even in the meantime."""
    try:
        yield
    finally:
        editions[0].location.together(*(edition.check_unchanged for edition in editions))


@dataclass(frozen=True)
class ZarrArray:
    """One array of a group."""

    #: zarr's array, or xarray's lazy variable.
    values: Any
    objects: Any
    name: str
    #: The shape of what one object holds.
    chunks: tuple[int, ...]
    editions: tuple[Edition, ...]

    def __post_init__(self) -> None:
        for size, side in zip(self.values.shape, self.chunks, strict=True):
            if size > _MOST_CHUNKS * side:
                raise self._too_long(size)

    @classmethod
    def at(cls, store: Location, name: str) -> "ZarrArray":
        """Open an array of a Zarr 3 group by itself."""
        import zarr

        from stratawave.io._store._objects import Objects

        editions = Edition.at(store / ROOT), Edition.at(store / name / ROOT)
        array = zarr.open_array(objects := Objects(store), path=name, mode="r", zarr_format=3)
        return cls(array, objects, name, array.shards or array.chunks, editions)

    @property
    def folder(self) -> Location:
        return self.objects.folder / self.name

    def read(self, *window: slice) -> np.ndarray:
        """The values in a window, or all of them."""
        with unchanged(self.editions):
            try:
                return np.asarray(self.values[window])
            except (StratawaveError, MemoryError):
                raise
            except Exception as error:  # Each codec has exceptions of its own.
                reason = printable(str(error))[:120]
                raise damaged(self.folder, f"a chunk cannot be decoded ({reason})") from None

    def labels(self, allow_missing: bool) -> np.ndarray:
        """The values of an axis. Fill values that repeat there stand for a chunk that is lost."""
        (size,) = self.values.shape
        if size * 8 > psutil.virtual_memory().total / 2:
            raise self._too_long(size)
        # The end of a long axis shows at once if it is declared longer than it is.
        for start in (size - 2, 0) if size > _SHORT_AXIS else (0,):
            labels = self.read(slice(start, size))
            key = None if allow_missing else self.objects.absent.get(self.name)
            if key and (pd.isna(labels).any() or pd.Index(labels).has_duplicates):
                raise lacking(f"A part of the axis {self.name} ({self.objects.folder / key})")
        return labels

    def _too_long(self, size: int) -> InputError:
        return damaged(self.folder, f"it claims an axis of {size:,} values, so it is damaged")
