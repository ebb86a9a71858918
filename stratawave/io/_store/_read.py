"""Opening a store."""

from collections.abc import Mapping
from functools import partial

import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize

from stratawave import model
from stratawave._core import blocks, history
from stratawave.errors import InputError, option
from stratawave.io._location import Location, Source
from stratawave.io._store import _format
from stratawave.io._store._chunks import EVERY_CHUNK, Chunks

_DECODED = {"scale_factor", "add_offset", "missing_value", "units"}


def refuse_unfinished(location: Location) -> InputError:
    """The error for a store whose job has not been completed."""
    return InputError(
        f"{location} is unfinished: the job that writes it is still running, or was stopped. Run "
        f"the same job again with {option(resume=True)} to compute only what is missing."
    )


def open_store(location: Location, chunks: Mapping[str, int] | None) -> xr.Dataset:
    """A finished store, ours or any that xarray reads, as a lazy dataset."""
    root = _format.read_json(location / _format.ROOT)
    attrs = root.get("attributes", {})
    version = attrs.get(_format.VERSION_ATTRIBUTE)
    if _format.is_unfinished(location) or (version and not attrs.get(_format.COMPLETE_ATTRIBUTE)):
        raise refuse_unfinished(location)
    if not _format.is_zarr(location):
        raise InputError(f"{location} is a folder, but not a Zarr store. Name a file or a store.")
    if version not in (None, _format.VERSION):
        raise InputError(
            f"{location} has store format {version}, and this Stratawave reads up to "
            f"{_format.VERSION}. Upgrade Stratawave."
        )
    try:
        dataset = xr.open_zarr(
            location.url,
            chunks=None,
            consolidated=bool(root.get("consolidated_metadata")),
            storage_options=dict(location.options) or None,
            decode_timedelta=False,
        )
    except (ValueError, KeyError, TypeError, RuntimeError) as error:
        raise InputError(
            f"{location} is not a Zarr group that xarray can read ({error}). If it is damaged, "
            "copy or make it again."
        ) from error
    # The names must change with the content, and must not with the credentials.
    edition = Source.at(location / (_format.ROOT if root else ".zgroup"))
    dataset = _lazy(dataset, location, edition, tokenize(edition, attrs.get(_format.JOB_ATTRIBUTE)))
    # Zarr lists arrays by name; the history remembers the order that they were made in.
    made = [name for step in history.read(dataset)[-1:] for name in step["variables"]]
    ordered = {name: dataset.variables[name] for name in made if name in dataset.data_vars}
    dataset = dataset.drop_vars(ordered).assign(ordered)
    if chunks:
        wanted = model.choose_chunks(dataset.sizes, chunks)
        dataset = dataset.chunk({dim: wanted[dim] for dim in chunks})
    dataset.attrs["format"] = f"Zarr store, format {version}" if version else "Zarr store"
    return dataset


def _lazy(dataset: xr.Dataset, location: Location, edition: Source, token: str) -> xr.Dataset:
    """One Dask block for each stored chunk."""
    lazy = dataset.drop_encoding()
    for name, variable in dataset.variables.items():
        if name in dataset.indexes or not variable.ndim:
            continue
        shape, folder = variable.encoding["chunks"], location / str(name)
        # Attributes such as scale_factor make xarray decode what is stored.
        if (folder / EVERY_CHUNK).exists() and not variable.encoding.keys() & _DECODED:
            chunks = Chunks(folder, shape, np.dtype(variable.dtype.str.replace("<", "=")))
            axes = [
                da.from_array(np.arange(size), chunk)
                for size, chunk in zip(variable.shape, shape, strict=True)
            ]
            array = blocks.outer(
                partial(chunks.read, edition),
                *axes,
                dtype=chunks.dtype,
                name=f"zarr-{name}-{token}",
            )
        else:
            array = variable.chunk(
                dict(zip(variable.dims, shape, strict=True)), name=f"zarr-{name}-{token}"
            ).data
        lazy.variables[name].data = array
    return lazy
