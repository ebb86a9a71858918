"""Running a local filter tile by tile, each tile with a halo of its neighbours."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate
from typing import Any

import dask.array as da
import numpy as np
from dask.array.overlap import ensure_minimum_chunksize

from stratawave import _blocks
from stratawave._jit import jit
from stratawave.ops._gravity import _blanks

#: A block that is one Python object, such as a `Tile`.
OBJECT = np.empty((0, 0), dtype=object)


@dataclass(frozen=True)
class Tile:
    """The nodes `rows` by `columns` of a grid, inside a larger window of its values.

    The window starts at node `origin`, and stops short of its halo only at the grid's borders.
    """

    window: np.ndarray
    origin: tuple[int, int]
    rows: range
    columns: range

    @property
    def core(self) -> np.ndarray:
        """The tile's own values."""
        return self.cropped(0).window

    def cropped(self, halo: int) -> "Tile":
        """The same tile with a halo no wider than `halo`."""
        row, column = self.origin
        top, left = max(self.rows.start - halo, row), max(self.columns.start - halo, column)
        window = self.window[
            top - row : self.rows.stop + halo - row,
            left - column : self.columns.stop + halo - column,
        ]
        return replace(self, window=window, origin=(top, left))

    def filled(self, distance: int) -> "Tile":
        """The same tile with values for the blanks that lie within `distance` cells of data."""
        if np.isfinite(self.cropped(distance).window).all():
            return self
        levels = _blanks.levels_to_reach(distance)
        return replace(self, window=_blanks.fill(self.window, self.origin, levels))

    def margins(self, width: int) -> list[tuple[int, int]]:
        """How much of a halo of `width` lies beyond the window, before and after, on each axis."""
        return [
            (max(start - own.start + width, 0), max(own.stop + width - start - size, 0))
            for own, start, size in zip(
                (self.rows, self.columns), self.origin, self.window.shape, strict=True
            )
        ]

    def surrounded(self, reach: int) -> np.ndarray:
        """The core and `reach` more nodes on each side, carried across blanks and borders."""
        span = _slope_span(reach)
        tile = self.filled(span).cropped(span)
        values, margins = tile.window, tile.margins(span)
        for axis, (before, after) in enumerate(margins):
            if before or after:
                values = _mirror_about_trend(values, axis, before, after, span)
        spare = span - reach
        return values[spare : values.shape[0] - spare, spare : values.shape[1] - spare]

    def masked(self, *results: np.ndarray) -> tuple[np.ndarray, ...]:
        """`results`, which are changed in place, with NaN where the core is blank."""
        known = np.isfinite(self.core)
        if not known.all():
            for result in results:
                result[~known] = np.nan
        return results


def halo_for(reach: int) -> int:
    """The halo that `Tile.surrounded(reach)` needs."""
    span = _slope_span(reach)
    return span + _blanks.footprint(_blanks.levels_to_reach(span))


def tiles(values: da.Array, halo: int) -> da.Array:
    """A lazy array whose blocks are `Tile`s. Chunks narrower than the halo are merged."""
    chunks = tuple(
        ensure_minimum_chunksize(min(halo, sum(sizes)), sizes) for sizes in values.chunks
    )
    depth = {axis: halo * (len(sizes) > 1) for axis, sizes in enumerate(chunks)}
    windows = values.rechunk(chunks)
    if any(depth.values()):
        windows = da.overlap.overlap(windows, depth, boundary="none")
    make = partial(_make_tile, [ranges(sizes) for sizes in chunks], halo)
    return da.map_blocks(make, windows, chunks=chunks, meta=OBJECT)


def map_tiles(
    kernel: Callable[[Tile], Sequence[np.ndarray]], values: da.Array, *, halo: int, outputs: int
) -> list[da.Array]:
    """One lazy float32 grid for each array that `kernel` makes of a tile."""
    name = getattr(kernel, "func", kernel).__name__.strip("_")
    tails: list[_blocks.Tail] = [((), np.float32)] * outputs
    return _blocks.map_blocks(kernel, [tiles(values, halo)], tails, leading=2, name=name)


def survey_tiles(kernel: Callable[[Tile], Any], values: da.Array, *, halo: int) -> list[Any]:
    """Compute, now, the small summary that `kernel` makes of each tile."""
    summaries = da.map_blocks(kernel, tiles(values, halo), meta=OBJECT)
    return list(da.compute(*summaries.to_delayed().ravel()))


def ranges(sizes: Sequence[int]) -> list[range]:
    """The nodes in each of the chunks `sizes`."""
    return [range(stop - size, stop) for size, stop in zip(sizes, accumulate(sizes), strict=True)]


def correlate(
    values: np.ndarray, north: np.ndarray, east: np.ndarray, scale: np.ndarray | float = 1.0
) -> np.ndarray:
    """Apply a separable filter wherever it fits, then multiply each row by `scale`; float32."""
    rows, columns = values.shape[0] - north.size + 1, values.shape[1] - east.size + 1
    result = np.empty((max(rows, 0), max(columns, 0)), np.float32)
    _correlate(np.ascontiguousarray(values), north, east, scale * np.ones(len(result)), result)
    return result


def length(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """`np.hypot` of two float32 grids, which NumPy does not vectorise."""
    result = np.empty_like(first)
    _length(first.ravel(), second.ravel(), result.ravel())
    return result


def _make_tile(
    spans: list[list[range]], halo: int, window: np.ndarray, block_id: tuple[int, int]
) -> Tile:
    rows, columns = spans[0][block_id[0]], spans[1][block_id[1]]
    return Tile(window, (max(rows.start - halo, 0), max(columns.start - halo, 0)), rows, columns)


def _slope_span(reach: int) -> int:
    # A slope fitted over this many cells is no noisier than the one that the filter measures.
    return 3 * reach // 2


def _mirror_about_trend(
    values: np.ndarray, axis: int, before: int, after: int, span: int
) -> np.ndarray:
    """Extend an axis. A plain mirror would fold a regional slope into a false edge."""
    size = values.shape[axis]
    sources = np.pad(np.arange(size), (before, after), mode="reflect")
    extended = np.take(values, sources, axis=axis)
    lines, old = np.moveaxis(extended, axis, 0), np.moveaxis(values, axis, 0)
    moved = np.arange(-before, size + after) - sources
    offsets = np.arange(min(span + 1, size)) - min(span, size - 1) / 2
    for new, end in (
        (slice(before), old[: offsets.size]),
        (slice(before + size, None), old[-offsets.size :]),
    ):
        slope = np.einsum("i,ij->j", offsets / (offsets @ offsets), end)
        lines[new] += np.outer(moved[new], slope)
    return extended


@jit
def _correlate(
    values: np.ndarray, north: np.ndarray, east: np.ndarray, scale: np.ndarray, result: np.ndarray
) -> None:
    # Sums are in float64, because absolute gravity is a million times its own variations.
    line, total = np.empty(values.shape[1]), np.empty(result.shape[1])
    for row in range(result.shape[0]):
        line[:] = 0.0
        for tap in range(north.size):
            if north[tap]:
                weight, source = north[tap], values[row + tap]
                for column in range(line.size):
                    line[column] += weight * source[column]
        total[:] = 0.0
        for tap in range(east.size):
            if east[tap]:
                weight, shifted = east[tap], line[tap:]
                for column in range(total.size):
                    total[column] += weight * shifted[column]
        factor, target = scale[row], result[row]
        for column in range(total.size):
            target[column] = factor * total[column]


@jit
def _length(first: np.ndarray, second: np.ndarray, result: np.ndarray) -> None:
    for node in range(result.size):
        result[node] = np.sqrt(np.float64(first[node]) ** 2 + np.float64(second[node]) ** 2)
