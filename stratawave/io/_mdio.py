"""MDIO stores, as written by version 1 and later.

They are Zarr groups, but hold their trace headers in a structured type that not every release of
zarr can open. So each array is opened by itself, and those that are not plain numbers are skipped.
"""

import itertools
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
from stratawave.io import _requests
from stratawave.io._location import Location
from stratawave.io._store import ZarrArray, lacking, lost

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


@_requests.remembering()
def open_mdio(
    store: Location, chunks: Mapping[str, int] | None, allow_missing: bool = False
) -> xr.Dataset:
    """The samples, the live flags and the coordinates of an MDIO store, lazily."""
    root = (store / _ROOT).read_json()["attributes"]
    main = root.get("attributes", {}).get("defaultVariableName", model.AMPLITUDE)
    files = {name: store / name / _ROOT for name in store.names() if name != _ROOT}
    store.ask_ahead(*(call for file in files.values() for call in (file.read_bytes, file.info)))
    described = {name: file.read_json() for name, file in files.items()}
    for name, metadata in described.items():
        if not metadata and (store / name / "c").is_folder():
            raise lost(f"The description of {name} ({files[name]})")
    arrays = {
        name: _open_array(store, name)
        for name, metadata in described.items()
        if isinstance(metadata.get("data_type"), str) and metadata.get("dimension_names")
    }
    if main not in arrays:
        raise InputError(f"The MDIO store {store} has no array {main!r}. Copy or make it again.")
    if model.TRACE_MASK not in arrays and not allow_missing:
        raise lost(f"The array {store / model.TRACE_MASK}")
    variables = {}
    for name, array in arrays.items():
        other = arrays.get(main if name == model.TRACE_MASK else model.TRACE_MASK)
        variables[name] = _variable(array, None if allow_missing else other)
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


def _open_array(store: Location, name: str) -> ZarrArray:
    try:
        return ZarrArray.at(store, name)
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{store / name} cannot be decoded ({str(error)[:120]}). If it was compressed with "
            "ZFP, export it with `mdio segy export`."
        ) from None


def _variable(array: ZarrArray, witness: ZarrArray | None) -> xr.Variable:
    name, values = array.name, array.values
    stated = values.attrs.get("unitsV1")
    units = {"units": next(iter(stated.values()))} if isinstance(stated, dict) and stated else {}
    attrs = model.labels(name) | units
    if _dims(array) != (name,):
        own = f"mdio-{name}-{tokenize(array.editions, witness is None)}"
        read = partial(_read, array, witness)
        lazy = engine.in_blocks(read, values.shape, values.chunks, values.dtype, own)
        return xr.Variable(_dims(array), lazy, attrs)
    labels = array.labels(allow_missing=witness is None)
    if name == model.TIME:
        labels, attrs["units"] = labels * float(_MILLISECONDS.get(attrs["units"], 1)), "ms"
    return xr.Variable(name, labels, attrs)


def _dims(array: ZarrArray) -> tuple[str, ...]:
    return tuple(array.values.metadata.dimension_names)


def _read(array: ZarrArray, witness: ZarrArray | None, *window: slice) -> np.ndarray:
    """One chunk. MDIO leaves out those of dead traces, so another array must say if one is lost.

    The live flags are the witness for the other arrays, and the samples for the live flags.
    """
    block, fill = array.read(*window), array.values.fill_value
    is_mask = array.name == model.TRACE_MASK
    # Where the fill value is 0, a chunk of zeros on live traces is left out too.
    if witness is None or not (is_mask or fill != 0) or not _is_blank(block, fill):
        return block
    own = dict(zip(_dims(array), window, strict=True))
    sizes = zip(_dims(witness), witness.values.shape, strict=True)
    spans = [own.get(dim, slice(0, size)) for dim, size in sizes]
    file = _file(array, [span.start for span in window])
    with file.failing_as(InputError, "read"):
        is_live = _has_chunks(witness, spans) if is_mask else witness.read(*spans).any()
        if is_live and not file.is_file():
            raise lacking(f"{file}, which holds live traces,")
    return block


def _is_blank(block: np.ndarray, fill: Any) -> bool:
    parts = (block.flat[:1], block)
    return all((np.isnan(part) if np.isnan(fill) else part == fill).all() for part in parts)


def _file(array: ZarrArray, position: Any) -> Location:
    index = tuple(at // side for at, side in zip(position, array.chunks, strict=True))
    return array.folder / array.values.metadata.encode_chunk_key(index)


def _has_chunks(samples: ZarrArray, spans: list[slice]) -> bool:
    """Whether any chunk of samples that lies wholly within these spans is stored."""
    starts = [
        [
            at
            for at in range(0, size, side)
            if span.start <= at and min(at + side, size) <= span.stop
        ]
        for span, size, side in zip(spans, samples.values.shape, samples.chunks, strict=True)
    ]
    return any(_file(samples, (*at, 0)).is_file() for at in itertools.product(*starts[:-1]))


def _whole_traces(samples: xr.Variable, wanted: Mapping[str, int]) -> dict[Any, int]:
    """Chunks of whole traces that each lie within one column of stored chunks."""
    first, *_, last = samples.dims
    sizes = {dim: chunks[0] for dim, chunks in samples.chunksizes.items()}
    sizes[last] = samples.sizes[last]
    while sizes[first] % 2 == 0 and 4 * np.prod([*sizes.values()]) > 2 * model.CHUNK_BYTES:
        sizes[first] //= 2
    chosen = model.choose_chunks(samples.sizes, wanted)
    return sizes | {dim: chosen[dim] for dim in wanted}
