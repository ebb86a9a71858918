"""MDIO stores, as written by version 1 and later.

They are Zarr groups, but hold their trace headers in a structured type that not every release of
zarr can open. So each array is opened by itself, and those that are not plain numbers are skipped.
"""

import os
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from dask.base import tokenize

from stratawave import model
from stratawave._core import engine
from stratawave._core.variables import windowed
from stratawave.errors import InputError, printable
from stratawave.io._location import Location, Source

_ROOT, _FILE_HEADER = "zarr.json", "segy_file_header"
_MILLISECONDS = {"ns": 1e-6, "µs": 1e-3, "ms": 1, "s": 1000}


def is_mdio(store: Location) -> bool:
    """Whether a Zarr group was written by MDIO. One of an early version is refused."""
    if {"api_version", "trace_count"} <= (store / ".zattrs").read_json().keys():
        raise InputError(
            f"{store.name} was written by MDIO before version 1, whose layout is not read. Export "
            "it with `mdio segy export`."
        )
    return "apiVersion" in (store / _ROOT).read_json().get("attributes", {})


def open_mdio(store: Location, chunks: Mapping[str, int] | None) -> xr.Dataset:
    """The samples, the live flags and the coordinates of an MDIO store, lazily."""
    root = (store / _ROOT).read_json()["attributes"]
    main = root.get("attributes", {}).get("defaultVariableName", model.AMPLITUDE)
    listed = sorted(os.path.basename(path.rstrip("/")) for path in store.fs.ls(store.path, False))
    described = {name: (store / name / _ROOT).read_json() for name in listed if name != _ROOT}
    token = tokenize(Source.at(store / _ROOT))
    variables = {
        name: _variable(store / name, metadata, token)
        for name, metadata in described.items()
        if isinstance(metadata.get("data_type"), str) and metadata.get("dimension_names")
    }
    if main not in variables:
        raise InputError(f"The MDIO store {store} has no array {main!r}. Copy or make it again.")
    samples = variables.pop(main)
    coords = {name: item for name, item in variables.items() if set(item.dims) <= set(samples.dims)}
    text = described.get(_FILE_HEADER, {}).get("attributes", {}).get("textHeader", "")
    attrs = {
        "format": f"MDIO {root['apiVersion']} store",
        "text_header": "\n".join(line.rstrip() for line in printable(text).splitlines()),
    }
    samples.attrs = model.labels(model.AMPLITUDE) | samples.attrs
    dataset = xr.Dataset({model.AMPLITUDE: samples}, coords, attrs)
    return windowed(dataset).chunk(_whole_traces(samples, chunks or {}))


def _variable(folder: Location, metadata: dict[str, Any], token: str) -> xr.Variable:
    import zarr

    name, dims = folder.name, metadata["dimension_names"]
    try:
        array = zarr.open_array(folder.url, mode="r", storage_options=folder.settings or None)
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{folder} cannot be decoded ({str(error)[:120]}). If it was compressed with ZFP, "
            "export it with `mdio segy export`."
        ) from None
    stated = metadata.get("attributes", {}).get("unitsV1")
    units = {"units": next(iter(stated.values()))} if isinstance(stated, dict) and stated else {}
    attrs = model.labels(name) | units
    if dims != [name]:
        read, own = partial(_read, array), f"mdio-{name}-{token}"
        lazy = engine.in_blocks(read, array.shape, array.chunks, array.dtype, own)
        return xr.Variable(dims, lazy, attrs)
    labels = np.asarray(array[:])
    if name == model.TIME:
        labels, attrs["units"] = labels * float(_MILLISECONDS.get(attrs["units"], 1)), "ms"
    return xr.Variable(dims, labels, attrs)


def _read(array: Any, *window: slice) -> np.ndarray:
    return array[window]


def _whole_traces(samples: xr.Variable, wanted: Mapping[str, int]) -> dict[Any, int]:
    """Chunks of whole traces that each lie within one column of stored chunks."""
    first, *_, last = samples.dims
    sizes = {dim: chunks[0] for dim, chunks in samples.chunksizes.items()}
    sizes[last] = samples.sizes[last]
    while sizes[first] % 2 == 0 and 4 * np.prod([*sizes.values()]) > 2 * model.CHUNK_BYTES:
        sizes[first] //= 2
    chosen = model.choose_chunks(samples.sizes, wanted)
    return sizes | {dim: chosen[dim] for dim in wanted}
