"""Opening a store."""

from collections.abc import Hashable, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from dask.base import tokenize

from stratawave import model
from stratawave._core import engine, history
from stratawave._core.variables import windowed
from stratawave.errors import InputError, StratawaveError
from stratawave.io._location import Location, Source
from stratawave.io._store import _format, _shards
from stratawave.io._store._damage import Checksums, damaged, lacking, lost
from stratawave.io._store._find import refuse_unfinished
from stratawave.io._store._format import ROOT
from stratawave.io._store._reader import has_plain_keys, reader_for


def open_store(
    location: Location, chunks: Mapping[str, int] | None, allow_missing: bool = False
) -> xr.Dataset:
    """A finished store, ours or any that xarray reads, as a lazy dataset."""
    store = _Store(location, allow_missing)
    dataset = store.open(chunks or {})
    # Zarr lists arrays by name; the history remembers the order that they were made in.
    made = [name for step in history.read(dataset)[-1:] for name in step["variables"]]
    ordered = {name: dataset.variables[name] for name in made if name in dataset.data_vars}
    dataset = dataset.drop_vars(ordered).assign(ordered)
    if _format.COMPLETE_ATTRIBUTE in dataset.attrs:
        dataset.attrs[_format.COMPLETE_ATTRIBUTE] = 1  # Format 1 has True, which netCDF refuses.
    dataset.attrs["format"] = "Zarr store" + f", format {store.version}" * bool(store.version)
    return dataset


class _Store:
    """A store whose metadata and axes have been checked."""

    def __init__(self, location: Location, allow_missing: bool) -> None:
        self.location, self.allow_missing = location, allow_missing
        self.checksums = Checksums(location)
        self.root = self._read_root()
        self.attrs = self.root.get("attributes", {})
        self.version = self.attrs.get(_format.VERSION_ATTRIBUTE)
        if self.version and not self.attrs.get(_format.COMPLETE_ATTRIBUTE):
            raise refuse_unfinished(location)
        if self.version not in (None, *range(1, _format.VERSION + 1)):
            raise InputError(
                f"{location} has store format {self.version}, and this Stratawave reads up to "
                f"{_format.VERSION}. Upgrade Stratawave."
            )
        self.edition = Source.at(location / (ROOT if self.root else ".zgroup"))
        listed = _format.arrays_in(self.root)
        self.consolidated = bool(listed) if self.root else (location / ".zmetadata").is_file()
        names = listed or [key.split("/")[0] for key in self.checksums.marks if key != ROOT]
        # Each array costs a round trip or two, which an object store is slow to answer.
        with ThreadPoolExecutor(1 if location.is_local else 8) as pool:
            self.arrays = dict(zip(names, pool.map(self._read_array, names), strict=True))

    def _read_root(self) -> dict[str, Any]:
        location = self.location
        if (content := (location / ROOT).read_if_there()) is not None:
            root = self.checksums.parse(ROOT, content)
            if root.get("attributes", {}).get(_format.VERSION_ATTRIBUTE) == _format.VERSION:
                self.checksums.require(content)
            return root
        if _format.is_unfinished(location):
            raise refuse_unfinished(location)
        if self.checksums.marks:
            raise lost(str(location / ROOT))
        if not _format.is_zarr(location):
            raise InputError(
                f"{location} is a folder, but not a Zarr store: it has no {ROOT}. Name a file, a "
                "store, or a folder of .sgy, .segy or .su files."
            )
        return {}

    def _read_array(self, name: str) -> dict[str, Any]:
        """An array's metadata. One that xarray reads on opening is checked here."""
        if (content := (self.location / name / ROOT).read_if_there()) is None:
            raise lost(f"The array {name} ({self.location / name / ROOT})")
        metadata = self.checksums.parse(f"{name}/{ROOT}", content)
        if self.version and has_plain_keys(metadata) and 0 not in metadata["shape"]:
            checked = metadata["codecs"][-1]["name"] == "crc32c"
            if checked or metadata.get("dimension_names") == [name]:
                self._check_small(name, metadata["shape"], checked)
        return metadata

    def _check_small(self, name: str, shape: list[int], checked: bool) -> None:
        file = self.location / "/".join([name, "c", *"0" * len(shape)])
        if (content := file.read_if_there()) is None:
            if not self.allow_missing and self._must_have_values(name, shape):
                raise lacking(f"The content of {name} ({file})")
        elif checked and not _shards.is_intact(content):
            raise damaged(file, "it is damaged, and fails its checksum")

    def _must_have_values(self, name: str, shape: list[int]) -> bool:
        if self._is_ours(name):
            return True
        # Format 1, like zarr, left out an axis whose only label is 0.
        steps = history.read(xr.Dataset(attrs=self.attrs))[-2:]
        labels = [step["extent"][name][0] for step in steps if name in step["extent"]]
        return len(shape) == 1 and (shape[0] > 1 or any(labels[-1:]))

    def _is_ours(self, name: str) -> bool:
        """Whether we wrote this array, and so left out nothing of it."""
        if self.version == 1:
            return (self.location / name / _format.EVERY_CHUNK).read_if_there() is not None
        return f"{name}/{ROOT}" in self.checksums.marks

    def open(self, chunks: Mapping[str, int]) -> xr.Dataset:
        """The dataset, with one Dask block for each stored object unless `chunks` say otherwise."""
        try:
            raw = self._open_raw()
            wanted = model.choose_chunks(raw.sizes, chunks) if chunks else {}
            for name, variable in raw.variables.items():
                if name not in raw.indexes and variable.ndim:
                    variable.data = self._lazy(name, variable, {dim: wanted[dim] for dim in chunks})
            dataset = xr.decode_cf(raw, decode_timedelta=False).drop_encoding()
        except (ValueError, KeyError, TypeError, RuntimeError) as error:
            if isinstance(error, StratawaveError):
                raise
            raise InputError(
                f"{self.location} is not a Zarr group that xarray can read ({error}). If it is "
                "damaged, copy or make it again."
            ) from error
        return windowed(dataset)

    def _open_raw(self) -> xr.Dataset:
        raw = xr.open_zarr(
            self.location.url,
            chunks=None,
            decode_cf=False,
            consolidated=self.consolidated,
            zarr_format=3 if self.root else 2,
            storage_options=self.location.settings or None,
        )
        if not (raw.variables or self.consolidated or self.location.is_local or self.version):
            raise InputError(
                f"{self.location} does not list its arrays, and neither does its server. Run "
                "zarr.consolidate_metadata on the store, or copy it here."
            )
        return raw

    def _lazy(self, name: Hashable, variable: xr.Variable, wanted: Mapping[Any, int]) -> Any:
        stored = variable.encoding.get("shards") or variable.encoding.get("chunks", variable.shape)
        chunks = {
            dim: wanted.get(dim, size) for dim, size in zip(variable.dims, stored, strict=True)
        }
        # The name must change with the content, and must not with the credentials.
        job = self.attrs.get(_format.JOB_ATTRIBUTE)
        token = f"zarr-{name}-{tokenize(self.edition, job, chunks, self.allow_missing)}"
        lenient = self.allow_missing or not self._is_ours(str(name))
        metadata = self.arrays.get(str(name), {})
        folder = self.location / str(name)
        reader = reader_for(folder, metadata, variable.dtype, self.edition, lenient)
        if not variable.size or variable.dtype.kind not in "biufc":
            return variable.chunk(chunks, name=token).data
        if reader is not None:
            return engine.stored(reader, variable.shape, tuple(chunks.values()), token)
        read = partial(_read_by_xarray, variable.copy(deep=False))
        own = engine.in_blocks(read, variable.shape, tuple(stored), variable.dtype, token)
        return engine.rechunk(own, tuple(chunks.values()))


def _read_by_xarray(variable: xr.Variable, *window: slice) -> np.ndarray:
    return variable[window].values
