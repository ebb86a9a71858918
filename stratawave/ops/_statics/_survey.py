"""A survey made ready for many passes: its windows on scratch disk, and its stations numbered."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
import xarray as xr

from stratawave import model
from stratawave._core import blocks, engine, execute
from stratawave.errors import InputError, option, warn
from stratawave.ops import _processing
from stratawave.ops._processing import ENDS
from stratawave.ops._samples import TAPS
from stratawave.ops._statics._picking import Window
from stratawave.ops._traces import Traces

#: A row of a block's table.
_ROW = np.dtype([("source", np.int32), ("receiver", np.int32), ("offset", np.float32)])
#: Offsets up to eight times the far one then fit 16 bits.
OFFSET_STEP = 2.0**-13


class Geometry(NamedTuple):
    """All that the calling process knows of each live trace, gather after gather."""

    source: np.ndarray
    receiver: np.ndarray
    #: The offset, in `OFFSET_STEP` times the far offset.
    offset: np.ndarray
    #: Where each gather's traces begin in these arrays, and then their length.
    starts: np.ndarray


@dataclass(frozen=True)
class Survey:
    """Windows of CMP gathers, and where they were recorded. Places are `x + iy`."""

    #: Two results of `park`: the samples around the window, and a table of each trace's source
    #: number, receiver number and offset, with -1 for a dead trace.
    samples: da.Array
    table: da.Array
    #: The first gather of each block, and then the number of gathers.
    edges: np.ndarray
    #: The window within the parked samples.
    window: Window
    #: The sources and the receivers, in the data's own coordinates.
    stations: list[np.ndarray]
    #: The same, and then each gather's midpoint (NaN if it is empty), in the unit of the offsets.
    places: list[np.ndarray]
    centres: np.ndarray
    far_offset: float


def read_survey(traces: Traces, window: Window, reach: float) -> tuple[Survey, Geometry]:
    """Pass over the gathers once, keeping the samples within `reach` samples of the window."""
    margin = math.ceil(reach) + TAPS // 2
    first = max(window.first - margin, 0)
    array = traces.array.transpose(model.GATHER, model.TRACE, traces.dim)
    array = blocks.keep_whole(array, [model.TRACE, traces.dim])
    array = array[..., first : window.first + window.size + margin]
    dataset = traces.dataset
    headers = [
        dataset.get(model.TRACE_MASK, xr.DataArray(True)),
        *(_processing.position(dataset, end) for end in ENDS),
        _processing.offsets(dataset),
    ]
    cleaned = engine.map_blocks(
        _clean,
        [array.data, *(blocks.spread(header, array) for header in headers)],
        [(array.shape[1:], np.float32), ((array.shape[1], 3), complex)],
        leading=1,
        name="windows",
    )
    samples, positions = blocks.park(cleaned)
    stations = _find_stations(positions)
    places = _as_lengths(dataset, stations)
    (table,) = blocks.park(
        engine.map_blocks(
            partial(_number_traces, stations),
            [blocks.unpark(positions)],
            [(array.shape[1:2], _ROW)],
            leading=1,
            name="numbers",
        )
    )
    geometry, far_offset = _collect(table, max(own.size for own in stations))
    _check_repeats(stations, geometry.source.size)
    survey = Survey(
        samples,
        table,
        np.cumsum([0, *array.data.chunks[0]]),
        Window(window.first - first, window.size),
        stations,
        places,
        _centres(geometry, places),
        far_offset,
    )
    return survey, geometry


def _clean(
    block: np.ndarray, mask: np.ndarray, *geometry: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Samples with zeros in every gap; and source, receiver and offset, with NaN if dead."""
    positions = np.stack(geometry, axis=-1)
    live = np.equal(mask, True) & np.isfinite(positions).all(axis=-1)
    positions[~live] = np.nan
    samples = np.zeros(block.shape, np.float32)
    np.copyto(samples, block, "unsafe", where=np.isfinite(block) & live[..., None])
    # Stored coordinates wobble in their last digits when the scalar changes between traces.
    return samples, positions.round(7)


def _find_stations(positions: da.Array) -> list[np.ndarray]:
    """The distinct positions of the sources, and of the receivers."""
    found = _of_each_block(_distinct, positions)
    stations = [np.unique(np.concatenate(pieces)) for pieces in zip(*found, strict=True)]
    for end, own in zip(ENDS, stations, strict=True):
        if own.size < 2:
            raise InputError(
                f"The surface-consistent method tells {end}s apart by {end}_x and {end}_y, but the "
                f"live traces have {own.size} such positions. Add the geometry, or use "
                f"{option(method='tqwt')}, which needs none."
            )
    return stations


def _of_each_block(function: Callable[..., Any], parked: da.Array, *arguments: Any) -> list[Any]:
    loaded = blocks.unpark(parked)
    calls = [(engine.Block(loaded, number), *arguments) for number in range(parked.npartitions)]
    return execute.collect_at_once(engine.gather(function, calls))[0]


def _distinct(positions: np.ndarray) -> list[np.ndarray]:
    live = positions[np.isfinite(positions[..., 0])]
    return [np.unique(live[:, 0]), np.unique(live[:, 1])]


def _check_repeats(stations: list[np.ndarray], traces: int) -> None:
    for end, own in zip(ENDS, stations, strict=True):
        if traces < 2 * own.size:
            warn(
                f"{traces} traces have {own.size} different {end} positions, so most "
                f"{end} terms rest on one trace. Round {end}_x and {end}_y to the stations, or "
                f"use {option(method='tqwt')}."
            )


def _as_lengths(dataset: xr.Dataset, stations: list[np.ndarray]) -> list[np.ndarray]:
    origin = stations[0][0].real, stations[0][0].imag
    steps = (_processing.east_and_north(dataset, origin, (own.real, own.imag)) for own in stations)
    return [east + 1j * north for east, north in steps]


def _number_traces(stations: list[np.ndarray], positions: np.ndarray) -> list[np.ndarray]:
    live = np.isfinite(positions[..., 0])
    table = np.full(live.shape, -1, _ROW)
    for column, end in enumerate(ENDS):
        table[end][live] = np.searchsorted(stations[column], positions[live, column])
    table["offset"][live] = np.abs(positions[live, 2])
    return [table]


def _collect(table: da.Array, stations: int) -> tuple[Geometry, float]:
    """The live rows of the table, and the offset that only one trace in a hundred exceeds."""
    number_type = np.uint16 if stations <= 2**16 else np.int32
    source, receiver, offset, folds = map(
        np.concatenate, zip(*_of_each_block(_live_rows, table, number_type), strict=True)
    )
    far = max(float(np.percentile(offset, 99)), 1e-9)
    offset /= np.float32(far * OFFSET_STEP)
    steps = np.minimum(np.rint(offset, out=offset), 2**16 - 1, out=offset).astype(np.uint16)
    starts = np.append(0, np.cumsum(folds)).astype(np.int32 if steps.size < 2**31 else np.int64)
    return Geometry(source, receiver, steps, starts), far


def _live_rows(table: np.ndarray, number_type: type[np.integer]) -> list[np.ndarray]:
    live = table["source"] >= 0
    numbers = (table[end][live].astype(number_type) for end in ENDS)
    return [*numbers, table["offset"][live], live.sum(axis=1)]


def _centres(geometry: Geometry, places: list[np.ndarray]) -> np.ndarray:
    """The midpoint of each gather's first trace."""
    filled = np.diff(geometry.starts) > 0
    first = geometry.starts[:-1][filled]
    centres = np.full(filled.size, np.nan, np.complex64)
    centres[filled] = (places[0][geometry.source[first]] + places[1][geometry.receiver[first]]) / 2
    return centres
