"""Opening a store."""

import contextlib
import operator
from collections.abc import Hashable, Iterator, Mapping
from typing import Any

import xarray as xr
from dask.base import tokenize

from stratawave import model
from stratawave._core import engine, history
from stratawave._core.variables import windowed
from stratawave.errors import InputError, StratawaveError
from stratawave.io import _requests
from stratawave.io._location import Location
from stratawave.io._store import _format, _names, _shards
from stratawave.io._store._damage import Checksums, damaged, lacking, lost
from stratawave.io._store._find import ask_about_store, refuse_unfinished
from stratawave.io._store._format import ROOT
from stratawave.io._store._reader import has_plain_keys, reader_for
from stratawave.io._store._zarr_array import Edition, ZarrArray


def open_store(
    location: Location, chunks: Mapping[str, int] | None, allow_missing: bool = False
) -> xr.Dataset:
    """A finished store, ours or any that xarray reads, as a lazy dataset."""
    with _requests.remembering(), _understanding(location):
        ask_about_store(location)
        store = _Store(location, allow_missing)
        dataset = windowed(_names.restored(store.open(chunks or {})))
    # Zarr lists arrays by name; the history remembers the order that they were made in.
    made = [name for step in history.read(dataset)[-1:] for name in step["variables"]]
    ordered = {name: dataset.variables[name] for name in made if name in dataset.data_vars}
    dataset = dataset.drop_vars(ordered).assign(ordered)
    if _format.COMPLETE_ATTRIBUTE in dataset.attrs:
        dataset.attrs[_format.COMPLETE_ATTRIBUTE] = 1  # Format 1 has True, which netCDF refuses.
    dataset.attrs["format"] = "Zarr store" + f", format {store.version}" * bool(store.version)
    return dataset


@contextlib.contextmanager
def _understanding(location: Location) -> Iterator[None]:
    try:
        yield
    except StratawaveError:
        raise
    except (ValueError, LookupError, TypeError, RuntimeError, ArithmeticError) as error:
        raise InputError(
            f"{location} is not a Zarr group that xarray can read ({error}). If it is damaged, "
            "copy or make it again."
        ) from error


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
        self.edition = Edition.at(location / (ROOT if self.root else ".zgroup"))
        #: The file that describes an array. A group's own copy of it may be out of date.
        self.key = ROOT if self.root else ".zarray"
        listed = self._list_arrays()
        location.ask_ahead(*(call for item in listed.items() for call in self._questions(*item)))
        self.arrays = {name: self._read_array(name) for name in sorted(listed)}

    def _list_arrays(self) -> dict[str, Any]:
        """The names of the arrays, with what the group's metadata says of each."""
        location = self.location
        nodes = {} if self.root else (location / _format.LISTING_2).read_json().get("metadata", {})
        listed = _format.arrays_in(self.root) or {
            name: node
            for key, node in nodes.items()
            if key == f"{(name := key.partition('/')[0])}/{self.key}"
        }
        if listed:
            return listed
        files = {name: location / name / self.key for name in location.names()}
        location.ask_ahead(*(file.read_bytes for file in files.values()))
        names = [key.split("/")[0] for key in self.checksums.marks if key != ROOT]
        for name, file in files.items():
            if (content := file.read_if_there()) is not None:
                names += [name] * ("shape" in self.checksums.parse(f"{name}/{self.key}", content))
        if not (names or location.is_local or self.version):
            raise InputError(
                f"{location} does not list its arrays, and neither does its server. Run "
                "zarr.consolidate_metadata on the store, or copy it here."
            )
        return {name: files[name].read_json() if name in files else {} for name in names}

    def _questions(self, name: str, stated: Mapping[str, Any]) -> Iterator[Any]:
        """The requests that opening an array is likely to need."""
        folder, rank = self.location / name, len(stated.get("shape", ()))
        yield (folder / self.key).read_bytes
        if self.version == 1:
            yield (folder / _format.EVERY_CHUNK).read_bytes
        if f"{name}/{ROOT}" not in self.checksums.marks or self.allow_missing:
            yield (folder / self.key).info
        if not self.root:
            yield from ((folder / key).read_bytes for key in (_format.ATTRIBUTES_2, ".zgroup"))
        if stated.get("dimension_names", [name] * rank) in ([], [name]):
            yield (folder / ("/".join(["c", *"0" * rank]) if self.root else "0")).read_bytes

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
        if (content := (file := self.location / name / self.key).read_if_there()) is None:
            raise lost(f"The array {name} ({file})")
        metadata = self.checksums.parse(f"{name}/{self.key}", content)
        if self.version and has_plain_keys(metadata) and 0 not in metadata["shape"]:
            checked = metadata["codecs"][-1]["name"] == "crc32c"
            sides = metadata["chunk_grid"]["configuration"]["chunk_shape"]
            is_one_chunk = all(map(operator.le, metadata["shape"], sides))
            if is_one_chunk and (checked or metadata.get("dimension_names") == [name]):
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
        from stratawave.io._store._objects import Objects

        raw = xr.open_zarr(
            objects := Objects(self.location, list(self.arrays)),
            chunks=None,
            decode_cf=False,
            consolidated=False,
            zarr_format=3 if self.root else 2,
            create_default_indexes=False,
        )
        variables = {name: raw.variables[name] for name in self.arrays}
        wanted = model.choose_chunks(raw.sizes, chunks) if chunks else {}
        for name, variable in variables.items():
            folder, is_ours = self.location / name, self._is_ours(name)
            lenient = self.allow_missing or not is_ours
            editions = self.edition, *([Edition.at(folder / self.key)] if lenient else [])
            encoding = variable.encoding
            stored = encoding.get("shards") or encoding.get("chunks") or variable.shape
            array = ZarrArray(variable.copy(deep=False), objects, name, tuple(stored), editions)
            if variable.dims == (name,):
                variable.data = array.labels(self.allow_missing)
            elif not (variable.ndim and variable.size):
                variable.data = array.read()
            else:
                sizes = zip(variable.dims, stored, strict=True)
                own = {dim: wanted[dim] if dim in chunks else size for dim, size in sizes}
                variable.data = self._lazy(array, own, lenient)
            if not is_ours:  # A copy may have been through any arithmetic.
                variable.attrs.pop(_format.ERROR_ATTRIBUTE, None)
        dataset = xr.Dataset(variables, attrs=raw.attrs)
        return xr.decode_cf(dataset, decode_timedelta=False).drop_encoding()

    def _lazy(self, array: ZarrArray, chunks: Mapping[Hashable, int], lenient: bool) -> Any:
        # The name must change with the content, and must not with the credentials.
        job, sizes = self.attrs.get(_format.JOB_ATTRIBUTE), tuple(chunks.values())
        token = f"zarr-{array.name}-{tokenize(array.editions, job, chunks, self.allow_missing)}"
        metadata, values = self.arrays[array.name], array.values
        if reader := reader_for(array.folder, metadata, values.dtype, array.editions, lenient):
            return engine.stored(reader, values.shape, sizes, token)
        own = engine.in_blocks(array.read, values.shape, array.chunks, values.dtype, token)
        return engine.rechunk(own, sizes)
