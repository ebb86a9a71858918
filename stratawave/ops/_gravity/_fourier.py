"""Exact whole-grid filters in the wavenumber domain, for grids larger than memory.

The passes are: fill the blanks and take out a plane, tile by tile; transform strips of rows;
transform strips of columns, filter them and transform them back; transform the rows back; and
finish tile by tile. The grid waits on scratch disk between them. Tiles and strips follow from the
grid's shape alone, so the input's chunks cannot affect the result.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
from dask.array.core import normalize_chunks
from scipy import fft

from stratawave import model
from stratawave._core import engine
from stratawave._core.engine import Pieces
from stratawave.ops._gravity import _blanks
from stratawave.ops._gravity._grid import Cells, Grid
from stratawave.ops._gravity._tiles import Tile, halo_for

#: The gain, given the radial wavenumber (radians per unit of length) and the gain of minus the
#: horizontal Laplacian, as a local stencil would measure it.
Response = Callable[[np.ndarray, np.ndarray], np.ndarray]
#: Makes the result from a tile of the filtered grid, which has no blanks, and one of the input.
Finish = Callable[[Tile, Tile], np.ndarray]

Chunks = tuple[tuple[int, ...], tuple[int, ...]]
#: A block that is one Python object.
_OBJECT = np.empty((0, 0), dtype=object)

#: Nodes along a side of the coarse copy that steers the fill across wide gaps.
_COARSE_SIDE = 256
#: A transposition into more pieces than this goes through square tiles, which needs far fewer.
_MOST_PIECES = 10_000
#: Cells over which the padding gives up the slope of the border, and that a gentle one averages.
_SLOPE_CELLS, _GENTLE_CELLS = 3.0, 4
#: Largest ratio between the east spacings for which a grid in degrees is filtered exactly.
_SPACING_RATIO = 1.04


@dataclass(frozen=True)
class _Overview:
    """What every tile needs to know of the whole grid."""

    coarse: np.ndarray
    plane: tuple[float, float, float]

    def trend(self, tile: Tile) -> np.ndarray:
        level, row_slope, column_slope = self.plane
        rows, columns = map(np.array, tile.spans)
        return np.add.outer(level + row_slope * rows, column_slope * columns)


def _regroup(values: da.Array, chunks: Chunks, halo: int = 0) -> da.Array:
    """Other blocks, as parked `Pieces`. A transposition would otherwise hold the grid in memory."""
    windows = [engine.Cut.whole(own).widened(halo, sum(own)) for own in chunks]
    return engine.regroup(values, windows, park=True)


def _map_squares(kernel: Callable, squares: Chunks, *inputs: da.Array, meta: Any) -> da.Array:
    """Apply `kernel` to each square. What comes from `_regroup` reaches it as a `Tile`."""
    call = partial(_as_tiles, kernel, list(map(engine.Cut.whole, squares)))
    return da.map_blocks(call, *inputs, chunks=squares, meta=meta)


def _as_tiles(kernel: Callable, cores: list[Any], *blocks: Any, block_id: tuple[int, int]) -> Any:
    def tile(pieces: Pieces) -> Tile:
        origin = pieces.window[0][0], pieces.window[1][0]
        return Tile(pieces.load(), origin, cores[0][block_id[0]], cores[1][block_id[1]])

    return kernel(*(tile(each) if isinstance(each, Pieces) else each for each in blocks))


def filter_grid(
    grid: Grid,
    response: Response,
    finish: Finish | None = None,
    *,
    dtype: Any,
    reach: int = 0,
    turning: Response | None = None,
) -> da.Array:
    """Multiply the grid's spectrum by `response`, lazily. `finish` may look `reach` cells away.

    `turning` gives a further, complex gain from the northward and the eastward wavenumber.
    """
    values = grid.values
    rows, columns = grid.shape
    levels = max(math.ceil(math.log2(math.sqrt(values.size) / _COARSE_SIDE)), 1)
    squares = _squares(grid.shape, multiple=2**levels)
    source = _regroup(values, squares, halo=max(2 * 2**levels, halo_for(reach)))
    overview = _overview(source, squares, levels)
    real = np.empty((0, 0), values.dtype)
    spectral = np.empty((0, 0), np.result_type(values.dtype, np.complex64))
    waves = _padded_size(columns) // 2 + 1
    row_strips = _strips(rows, waves * spectral.itemsize)
    column_strips = _strips(waves, rows * spectral.itemsize)

    residual = _map_squares(partial(_residual, levels), squares, source, overview, meta=real)
    strips = _regroup(residual, (row_strips, (columns,)))
    kernel = partial(_transform_rows, turning is not None)
    spectra = da.map_blocks(kernel, strips, chunks=(row_strips, (waves,)), meta=spectral)
    strips = _transpose(spectra, ((rows,), column_strips))
    kernel = partial(_filter_columns, response, turning, grid.cells, _padded_size(columns))
    strips = _transpose(da.map_blocks(kernel, strips, meta=spectral), (row_strips, (waves,)))
    kernel = partial(_restore_rows, columns)
    filtered = da.map_blocks(kernel, strips, chunks=(row_strips, (columns,)), meta=real)
    tiles = _regroup(filtered, squares, halo=2 * reach)
    kernel = partial(_finish, finish, dtype, float(response(np.zeros(1), np.zeros(1))[0]))
    return _map_squares(kernel, squares, tiles, source, overview, meta=np.empty((0, 0), dtype))


def _squares(shape: tuple[int, int], multiple: int = 1) -> Chunks:
    sides = model.default_chunks(dict(enumerate(shape))).values()
    return normalize_chunks(tuple(math.ceil(side / multiple) * multiple for side in sides), shape)


def _strips(lines: int, line_bytes: int) -> tuple[int, ...]:
    return normalize_chunks(max(4 * model.CHUNK_BYTES // line_bytes, 1), (lines,))[0]


def _transpose(strips: da.Array, chunks: Chunks) -> da.Array:
    if strips.npartitions * len(chunks[0]) * len(chunks[1]) > _MOST_PIECES:
        squares = _regroup(strips, _squares(strips.shape, 2))
        strips = da.map_blocks(Pieces.load, squares, meta=strips._meta)
    return _regroup(strips, chunks)


def _overview(source: da.Array, squares: Chunks, levels: int) -> da.Array:
    """A lazy array of one block, which is the `_Overview`."""
    sums = _map_squares(partial(_coarse_moments, 2**levels), squares, source, meta=_OBJECT)
    # With two axes it is no survey-wide value, for which a first pass would read the grid again.
    return da.blockwise(_join_moments, "kl", sums, "ij", new_axes={"k": 1, "l": 1}, meta=_OBJECT)


def _coarse_moments(side: int, tile: Tile) -> np.ndarray:
    return _blanks.moments(tile.core, (tile.rows.start, tile.columns.start), side)


def _join_moments(blocks: list[list[np.ndarray]]) -> _Overview:
    sums = np.vstack([np.hstack(row) for row in blocks])
    plane = _blanks.rim_plane(sums)
    return _Overview(_blanks.spread(sums, max(sums.shape[:2]).bit_length()), plane)


def _residual(levels: int, tile: Tile, overview: _Overview) -> np.ndarray:
    if not tile.complete:
        filled = _blanks.fill(tile.window, tile.origin, levels, overview.coarse)
        tile = replace(tile, window=filled)
    tile = tile.cropped(0)
    return (tile.window - overview.trend(tile)).astype(tile.window.dtype)


def _padded_size(size: int) -> int:
    return fft.next_fast_len(size + max(size // 2, 64), real=True)


def _pad(lines: np.ndarray, gently: bool) -> np.ndarray:
    """Lengthen each row: it leaves each end with the value and slope it has there, and fades to 0.

    This is linear, so padding the columns of the rows' spectra is padding the grid itself.
    That draws the border's noise out into stripes, which a filter that favours one direction would
    carry into the grid. `gently` goes on with the mean of the last few cells instead.
    """
    size = lines.shape[1]
    padded = np.zeros((len(lines), _padded_size(size)), lines.dtype)
    padded[:, :size] = lines
    width = (padded.shape[1] - size) // 2
    steps = np.arange(1, width + 1, dtype=lines.real.dtype)
    fade = (1 + np.cos(np.pi * steps / (width + 1))) / 2
    run_on = fade * _SLOPE_CELLS * -np.expm1(-steps / _SLOPE_CELLS)
    # The transform is periodic, so the far end of the padding lies before the first node.
    for margin, inward in ((padded[:, size:], lines[:, ::-1]), (padded[:, ::-1], lines)):
        if gently:
            margin[:, :width] = np.outer(inward[:, :_GENTLE_CELLS].mean(axis=1), fade)
            continue
        slope = (inward[:, 0] - inward[:, 2]) / 2
        margin[:, :width] = np.outer(inward[:, 0], fade) + np.outer(slope, run_on)
    return padded


def _batches(lines: np.ndarray) -> list[slice]:
    """Groups of rows small enough that their padded copies add little to a task's memory."""
    count = max(2**20 // lines[0].nbytes, 1)
    return [slice(start, start + count) for start in range(0, len(lines), count)]


def _transform_rows(gently: bool, strip: Pieces) -> np.ndarray:
    lines = strip.load()
    return np.vstack([fft.rfft(_pad(lines[batch], gently)) for batch in _batches(lines)])


def _restore_rows(columns: int, strip: Pieces) -> np.ndarray:
    return fft.irfft(strip.load(), _padded_size(columns))[:, :columns]


def _filter_columns(
    response: Response, turning: Response | None, cells: Cells, width: int, strip: Pieces
) -> np.ndarray:
    lines, rows = strip.load().T, len(strip.window[0])
    per_row = 2 * np.pi * fft.fftfreq(_padded_size(rows))
    per_column = 2 * np.pi * np.array(strip.window[1])[:, None] / width
    spacings = _reference_spacings(cells, rows)
    for batch in _batches(lines):
        spectrum = fft.fft(_pad(lines[batch], turning is not None))
        lines[batch] = 0
        for north, east, share in spacings:
            gain = response(
                np.sqrt((per_row / north) ** 2 + (per_column[batch] / east) ** 2),
                _bend(per_row) / north**2 + _bend(per_column[batch]) / east**2,
            )
            gain = gain.astype(lines.real.dtype)
            if turning:
                gain = gain * turning(per_row / north, per_column[batch] / east).astype(lines.dtype)
            lines[batch] += share * fft.ifft(spectrum * gain)[:, :rows]
    return lines.T


def _bend(per_cell: np.ndarray) -> np.ndarray:
    """The gain of minus the five-point second difference."""
    square = np.sin(per_cell / 2) ** 2
    return 4 * square * (1 + square / 3)


def _reference_spacings(cells: Cells, rows: int) -> list[tuple[float, float, np.ndarray]]:
    """North spacing, east spacing, and each row's share of the grid as filtered with them.

    On a grid in degrees the cells narrow towards the poles, so each row is interpolated between
    the results for two spacings close to its own. A projected grid needs only one.
    """
    north, east = cells.lengths(np.arange(rows))
    count = math.ceil(math.log(east.max() / east.min(), _SPACING_RATIO)) + 1
    references = np.geomspace(east.min(), east.max(), count)
    shares = [np.interp(east, references, one).astype(np.float32) for one in np.eye(count)]
    return [
        (north[np.abs(east - reference).argmin()], reference, share)
        for reference, share in zip(references, shares, strict=True)
    ]


def _finish(
    finish: Finish | None, dtype: Any, gain: float, tile: Tile, source: Tile, overview: _Overview
) -> np.ndarray:
    # A plane is harmonic and has no wavenumber but zero, at which the filter has this `gain`.
    tile = replace(tile, window=tile.window + gain * overview.trend(tile))
    return source.masked(finish(tile, source) if finish else tile.core.astype(dtype))[0]
