"""Reading further words from the trace headers that a dataset has kept."""

from functools import partial

import numpy as np
import xarray as xr

from stratawave import model
from stratawave._core import blocks, engine
from stratawave.io.segy import _fields as fields
from stratawave.io.segy._origin import Origin
from stratawave.io.segy._words import STANDARD, Word

#: Words that hold small numbers in nearly every file, and so show a header's byte order.
_SMALL_WORDS = (
    *(fields.LINE_SEQUENCE, fields.RECORD, fields.CHANNEL, fields.CDP, fields.TRACE_KIND),
    *(fields.OFFSET, fields.COORDINATE_SCALAR, fields.SAMPLES, fields.INTERVAL),
)


def header_word(dataset: xr.Dataset, name: str) -> xr.DataArray:
    """A standard word of each trace: the coordinate of that name, or else what the header says."""
    if name in dataset.variables:
        return xr.DataArray(dataset[name].variable.astype(float))
    return _read(dataset, STANDARD[name])


def applied_static(dataset: xr.Dataset) -> xr.DataArray:
    """How many ms earlier each trace has been moved: by its header's account, and since."""
    origin = Origin.of(dataset)
    is_scaled = origin is not None and origin.sampling.time_scalar
    before = -_read(dataset, Word(fields.TOTAL_STATIC, fields.TIME_SCALAR if is_scaled else None))
    since = dataset.get(model.TOTAL_STATIC, dataset.get(model.STATIC))
    return before if since is None else before + xr.DataArray(since.variable.fillna(0))


def byte_orders(headers: np.ndarray, origin: Origin | None, order: str) -> tuple[np.ndarray, ...]:
    """Flag the headers of which there is no record, and those that are not in this `order`."""
    # After a concatenation, a trace may come from another file.
    foreign = ~origin.knows(headers) if origin else np.ones(len(headers), bool)
    usual, other = (
        np.log2(np.abs([word.get(headers[foreign], each) * 1.0 for word in _SMALL_WORDS]) + 1)
        for each in (order, "<" if order == ">" else ">")
    )
    turned = foreign.copy()
    turned[foreign] = other.sum(axis=0) + 4 < usual.sum(axis=0)
    return foreign, turned


def _read(dataset: xr.Dataset, word: Word) -> xr.DataArray:
    if model.TRACE_HEADER not in dataset.variables:
        return xr.DataArray(0.0)
    headers = xr.DataArray(dataset[model.TRACE_HEADER].variable.transpose(..., model.HEADER_BYTE))
    (values,) = engine.map_blocks(
        partial(_decode, word, Origin.of(dataset)),
        [blocks.keep_whole(headers, [model.HEADER_BYTE]).data],
        [((), float)],
        leading=headers.ndim - 1,
        name="header-word",
    )
    return xr.DataArray(values, dims=headers.dims[:-1])


def _decode(word: Word, origin: Origin | None, block: np.ndarray) -> list[np.ndarray]:
    headers = np.nan_to_num(block).astype(np.uint8).reshape(-1, block.shape[-1])
    order = origin.order if origin else ">"
    turned = byte_orders(headers, origin, order)[1]
    headers[turned] = fields.swapped(headers[turned])
    return [word.read(headers, order).reshape(block.shape[:-1])]
