"""Opening a store."""

from collections.abc import Mapping

import xarray as xr
from dask.base import tokenize

from stratawave import model
from stratawave.errors import InputError, option
from stratawave.io._location import Location, Source
from stratawave.io._store import _format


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
    stored = {
        dim: size
        for variable in sorted(dataset.variables.values(), key=lambda variable: variable.size)
        for dim, size in variable.encoding.get("preferred_chunks", {}).items()
    }
    wanted = stored | {
        dim: size
        for dim, size in model.choose_chunks(dataset.sizes, chunks or {}).items()
        if dim in (chunks or {})
    }
    # The name must change with the content, and must not with the credentials.
    edition = (
        attrs.get(_format.JOB_ATTRIBUTE),
        Source.at(location / _format.ROOT if root else location).stamp,
    )
    dataset = dataset.drop_encoding().chunk(wanted, token=tokenize(location, edition))
    dataset.attrs["format"] = f"Zarr store, format {version}" if version else "Zarr store"
    return dataset
