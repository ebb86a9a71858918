"""Sorting traces into CMP gathers by the positions of their sources and receivers."""

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any

import dask
import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize

from stratawave import model
from stratawave._core import blocks, engine
from stratawave._core.scratch import Parked
from stratawave.errors import InputError, ParameterError, option, warn
from stratawave.model import Data
from stratawave.ops._operator import operator, stands_in_for
from stratawave.ops._processing import _angles, _gathers
from stratawave.ops._processing._bin_grid import BinGrid, fit_grid
from stratawave.ops._processing._cache import park_variables, with_parked
from stratawave.ops._traces import Traces

_PER_TRACE = (model.GATHER, model.TRACE)
#: What the new gathers replace.
_OLD_BINS = (model.CDP, model.INLINE, model.CROSSLINE, "cdp_x", "cdp_y")
#: The grid is fitted to about this many traces, in whole gathers from all over the survey.
_SAMPLED_TRACES = 50_000
#: Padded gathers, and the grid of bins, may have at most this many cells for each trace.
_MOST_CELLS_PER_TRACE = 50


@operator
def bin_midpoints(
    data: Data,
    *,
    size: float | Sequence[float],
    azimuth: float | None = None,
    variable: str | None = None,
) -> xr.Dataset:
    """Sort traces into CMP gathers by their midpoints, for data that has no CDP numbers.

    `size` is in the unit of the coordinates. One number makes a 2-D line with bins of that length.
    Two make a 3-D grid: a bin's length along the inlines, and its width across them. `azimuth` is
    the direction of the line or the inlines, in degrees clockwise from north. By default they
    follow the line, or the receiver lines.

    Gives gathers sorted by offset, with `cdp`, `cdp_x` and `cdp_y`, and in 3-D `inline` and
    `crossline`. The data is read once during this call, and kept on scratch disk as by `cache`.

    >>> line = sw.synthetic.land_survey(20, samples=100)
    >>> coarser = sw.ops.bin_midpoints(line, size=50)
    """
    traces, sizes = _check(data, size, azimuth, variable)
    parked = park_variables(traces)
    dataset = with_parked(traces.dataset, parked)
    source, receiver, offset = _geometry(dataset, traces.array.name)
    grid, zero_is_real = _fit(source, receiver, sizes, azimuth)
    table, column, row = _sort(partial(_locate, grid, zero_is_real), source, receiver, offset)

    lengths = dict(zip(traces.array.dims, (*table.shape, traces.size), strict=True))
    chunk = model.default_chunks(lengths)[model.GATHER]
    pieces = np.split(table, range(chunk, len(table), chunk))
    index = da.from_array(table, chunks=(chunk, -1))
    edges = np.cumsum([0, *source.chunks[0]]) * source.shape[1]
    needs = [np.unique(np.searchsorted(edges, piece[piece >= 0], "right") - 1) for piece in pieces]
    result = dataset.drop_dims(_PER_TRACE)
    for name, each in parked.items():
        result[name] = each.dims, _regather(each.data, name, index, edges, needs), each.attrs
    result = result.set_coords([name for name in parked if name in dataset.coords])
    return _label(result, grid, index, column, row)


@stands_in_for(bin_midpoints)
def _rehearse(
    data: Data, *, size: Any, azimuth: float | None = None, variable: str | None = None
) -> xr.Dataset:
    """The same traces, called CMP gathers: only reading them tells how many bins they fill."""
    dataset = _check(data, size, azimuth, variable)[0].dataset
    return dataset.assign_coords({model.GATHER: np.arange(dataset.sizes[model.GATHER]) + 1})


def _check(
    data: Data, size: Any, azimuth: float | None, variable: str | None
) -> tuple[Traces, tuple[float, ...]]:
    """The traces, with all that moves with them lazy and given per trace; and the bin's sides."""
    sizes = tuple(model.check_number("size", side, above=0) for side in np.ravel(size).tolist())
    if len(sizes) not in (1, 2):
        raise ParameterError(f"size must be one length for a line or two for a grid, not {size!r}.")
    if azimuth is not None:
        model.check_number("azimuth", azimuth)
    traces = _gathers.select_gathers(data, variable)
    dataset = traces.dataset.drop_vars(_OLD_BINS, errors="ignore")
    if traces.array.ndim != 3 or not {"source_x", "receiver_x"} <= set(dataset.variables):
        raise InputError(
            "Binning needs one set of gathers with source and receiver positions (bytes 73-88). "
            "Add the geometry to the headers, or with assign_coords."
        )
    if _angles.unit_of(dataset):
        raise InputError(
            "Binning needs positions in metres or feet, but these are angles. Project them, "
            "and put them back with assign_coords."
        )
    if _gathers.by_shot(dataset) and "shot" not in dataset.variables:
        dataset = dataset.assign_coords(shot=(model.GATHER, dataset[model.GATHER].values))
    dataset = dataset.drop_vars(_PER_TRACE, errors="ignore").transpose(*_PER_TRACE, ...)
    lengths = {dim: dataset.sizes[dim] for dim in _PER_TRACE}
    for name, each in list(dataset.variables.items()):
        if set(each.dims) & set(_PER_TRACE):
            spread = each.set_dims(lengths | dict(each.sizes))
            lazy = spread if spread.chunks else spread.chunk(model.default_chunks(spread.sizes))
            dataset.update({name: lazy})
    return _gathers.select_gathers(dataset, str(traces.array.name)), sizes


def _geometry(dataset: xr.Dataset, name: Hashable) -> list[da.Array]:
    """Each trace's source and receiver, which are NaN if it is dead, and its offset."""
    live = dataset.get(model.TRACE_MASK, xr.DataArray(True)).variable == 1
    ends = [_gathers.position(dataset, end).where(live) for end in _gathers.ENDS]
    return [blocks.spread(each, dataset[name]) for each in (*ends, _gathers.offsets(dataset))]


def _fit(
    source: da.Array, receiver: da.Array, sizes: tuple[float, ...], azimuth: float | None
) -> tuple[BinGrid, bool]:
    """The grid for a sample of the traces, and whether position (0, 0) is a real station."""
    step = max(source.size // _SAMPLED_TRACES, 1)
    sources, receivers = dask.compute(source[::step], receiver[::step])
    placed = _is_placed(sources, receivers, zero_is_real=False)
    if not placed.any():
        raise InputError(
            "Binning needs source and receiver positions, but those of the live traces (bytes "
            "73-88) are all zero. Add the geometry to the headers, or with assign_coords."
        )
    # Headers that were never filled in hold zeros, but local coordinates may begin at a station.
    longest = np.abs(sources - receivers)[placed].max()
    one_at_zero = (sources == 0) != (receivers == 0)
    zero_is_real = bool(np.any(np.abs(sources - receivers)[one_at_zero] <= longest))
    return fit_grid(sources[placed], receivers[placed], sizes, azimuth), zero_is_real


def _is_placed(source: np.ndarray, receiver: np.ndarray, zero_is_real: bool) -> np.ndarray:
    return np.isfinite(source + receiver) & (zero_is_real | ((source != 0) & (receiver != 0)))


def _sort(
    locate: Callable[..., list[np.ndarray]], source: da.Array, receiver: da.Array, offset: da.Array
) -> tuple[np.ndarray, ...]:
    """The table of the traces in each bin, padded with -1; and each bin's column and row."""
    ends = [source, receiver]
    (lazy,) = engine.map_blocks(locate, ends, [((), np.int64)], leading=2, name="bins")
    bins, offsets, live = dask.compute(lazy, offset.astype(np.float32), da.isfinite(source).sum())
    bins = bins.ravel()
    placed = np.count_nonzero(bins != _NOWHERE)
    if live > placed:
        warn(f"{live - placed} of {live} traces have no position, and were left out of the bins.")
    order = np.lexsort((offsets.ravel(), bins))[:placed]
    bins = bins[order]
    starts = np.flatnonzero(np.append(True, bins[1:] != bins[:-1]))
    folds = np.diff(starts, append=placed)
    row, column = (index - _HALF for index in np.divmod(bins[starts], 2 * _HALF))
    if folds.size * folds.max() > max(_MOST_CELLS_PER_TRACE * placed, 100_000):
        raise InputError(
            f"One bin has {folds.max()} traces and the median one {np.median(folds):g}, so the "
            "gathers would be almost empty. Check the positions, and "
            f"{option(coordinate_scalar='N')}."
        )
    table = np.full((folds.size, folds.max()), -1, np.min_scalar_type(-source.size))
    table[np.arange(folds.max()) < folds[:, None]] = order
    return table, column, row


#: A bin's row and column are packed into one number, each counted from minus this.
_HALF = 2**30
_NOWHERE = np.iinfo(np.int64).max


def _locate(
    grid: BinGrid, zero_is_real: bool, source: np.ndarray, receiver: np.ndarray
) -> list[np.ndarray]:
    placed = _is_placed(source, receiver, zero_is_real)
    places = grid.locate((source[placed] + receiver[placed]) / 2)
    column, row = (places.clip(-_HALF, _HALF - 1).astype(np.int64) + _HALF).T
    bins = np.full(source.shape, _NOWHERE)
    bins[placed] = row * 2 * _HALF + column
    return [bins]


def _regather(
    parked: da.Array, name: Hashable, index: da.Array, edges: np.ndarray, needs: list[np.ndarray]
) -> da.Array:
    """The lazy array whose traces are those of `parked` that `index` names."""
    blank = {"f": np.nan, "c": np.nan}.get(parked.dtype.kind, -(name == model.TRACE_INDEX))
    calls = [
        (blank, engine.Block(index, block), edges[own], *(engine.Block(parked, n) for n in own))
        for block, own in enumerate(needs)
    ]
    chunks = (*index.chunks, *parked.chunks[2:])
    return engine.gather(_take, calls, chunks, parked.dtype, tokenize(parked.name, index.name))


def _take(blank: float, index: np.ndarray, firsts: np.ndarray, *sources: Parked) -> np.ndarray:
    out = np.full((*index.shape, *sources[0].shape[2:]), blank, sources[0].dtype)
    for source, first in zip(sources, firsts, strict=True):
        gathers, fold = source.shape[:2]
        held = (index >= first) & (index < first + gathers * fold)
        out[held] = source.take(*np.divmod(index[held] - first, fold))
    return out


def _label(
    result: xr.Dataset, grid: BinGrid, index: da.Array, column: np.ndarray, row: np.ndarray
) -> xr.Dataset:
    """Number the bins from 1, row after row, and say where they lie."""
    centres = grid.centres(column, row)
    inline, crossline = row - row.min() + 1, column - column.min() + 1
    numbers = (inline - 1) * crossline.max() + crossline
    coords: dict[str, Any] = {
        model.GATHER: (model.GATHER, numbers, {"long_name": "CDP", model.GATHER_KIND: "cdp"}),
        model.TRACE: np.arange(index.shape[1]),
        model.TRACE_MASK: (_PER_TRACE, index >= 0, model.labels(model.TRACE_MASK)),
    }
    units = {key: unit for key, unit in result["source_x"].attrs.items() if key == "units"}
    for name, values, more in (
        (model.CDP, numbers, {}),
        ("cdp_x", centres.real, units),
        ("cdp_y", centres.imag, units),
    ):
        own = da.from_array(values[:, None], chunks=(index.chunks[0], 1))
        coords[name] = (_PER_TRACE, da.where(index >= 0, own, np.nan), model.labels(name, **more))
    if len(grid.size) > 1:
        lines = {model.INLINE: inline, model.CROSSLINE: crossline}
        coords |= {dim: (model.GATHER, values, model.labels(dim)) for dim, values in lines.items()}
    return result.assign_coords(coords)
