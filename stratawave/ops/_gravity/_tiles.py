"""One tile of a grid with its halo, and how it is carried across blanks and borders."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import dask.array as da
import numpy as np

from stratawave._core import engine, execute
from stratawave.ops._gravity import _blanks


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

    @property
    def spans(self) -> list[range]:
        """The rows and the columns of the whole window."""
        sizes = zip(self.origin, self.window.shape, strict=True)
        return [range(start, start + size) for start, size in sizes]

    @cached_property
    def complete(self) -> bool:
        """Whether the window has no blank."""
        return bool(np.isfinite(self.window).all())

    def cropped(self, halo: int) -> "Tile":
        """The same tile with a halo no wider than `halo`."""
        row, column = self.origin
        top, left = max(self.rows.start - halo, row), max(self.columns.start - halo, column)
        window = self.window[
            top - row : self.rows.stop + halo - row,
            left - column : self.columns.stop + halo - column,
        ]
        return replace(self, window=window, origin=(top, left))

    def widened(self, margin: int) -> "Tile":
        """The same window, with a core that takes in `margin` cells of the halo."""
        rows, columns = self.cropped(margin).spans
        return replace(self, rows=rows, columns=columns)

    def filled(self, distance: int) -> "Tile":
        """The same tile with values for the blanks that lie within `distance` cells of data."""
        if self.complete:
            return self
        levels = _blanks.levels_to_reach(distance)
        return replace(self, window=_blanks.fill(self.window, self.origin, levels))

    def margins(self, width: int) -> list[tuple[int, int]]:
        """How much of a halo of `width` lies beyond the window, before and after, on each axis."""
        return [
            (max(span.start - own.start + width, 0), max(own.stop + width - span.stop, 0))
            for own, span in zip((self.rows, self.columns), self.spans, strict=True)
        ]

    def padded(self, margin: int) -> np.ndarray:
        """The core and `margin` more nodes on each side, as float32 with NaN beyond the borders."""
        wide = self.cropped(margin)
        return np.pad(wide.window.astype(np.float32), wide.margins(margin), constant_values=np.nan)

    def surrounded(self, reach: int) -> np.ndarray:
        """The core and `reach` more nodes on each side, carried across blanks and borders."""
        span = _slope_span(reach)
        inside = self.filled(span).cropped(span)
        margins = inside.margins(span)
        values = np.pad(inside.window, margins, mode="empty")
        (top, bottom), (left, right) = margins
        _mirror_about_trend(values[:, left : values.shape[1] - right], top, bottom, span)
        _mirror_about_trend(values.T, left, right, span)
        spare = span - reach
        return values[spare : values.shape[0] - spare, spare : values.shape[1] - spare].copy()

    def masked(self, *results: np.ndarray) -> tuple[np.ndarray, ...]:
        """`results`, which are changed in place, with NaN where the core is blank."""
        if not self.complete:
            blank = ~np.isfinite(self.core)
            for result in results:
                result[blank] = np.nan
        return results


def halo_for(reach: int) -> int:
    """The halo that `Tile.surrounded(reach)` needs."""
    span = _slope_span(reach)
    return span + _blanks.footprint(_blanks.levels_to_reach(span))


def map_tiles(
    kernel: Callable[[Tile], Sequence[np.ndarray]], values: da.Array, *, halo: int, outputs: int
) -> list[da.Array]:
    """One lazy float32 grid for each array that `kernel` makes of a tile."""
    return _on_tiles(kernel, [values], halo, [((), np.float32)] * outputs)


def survey_tiles(kernel: Callable[..., Any], *grids: da.Array, halo: int) -> list[Any]:
    """Compute, now, the small summary that `kernel` makes of each tile of these grids."""
    return execute.collect(*_on_tiles(partial(_summary, kernel), grids, halo, [((), object)]))[0]


def _on_tiles(
    kernel: Callable[..., Any], grids: Sequence[da.Array], halo: int, outputs: list[engine.Tail]
) -> list[da.Array]:
    call, name = partial(_as_tiles, kernel), engine.name_of(kernel)
    return engine.map_blocks(call, grids, outputs, leading=2, name=name, margin=[halo] * 2)


def _as_tiles(kernel: Callable[..., Any], place: engine.Place, *windows: np.ndarray) -> Any:
    origin = place.window[0].start, place.window[1].start
    return kernel(*(Tile(window, origin, *place.core) for window in windows))


def _summary(kernel: Callable[..., Any], *tiles: Tile) -> list[Any]:
    return [kernel(*tiles)]


def _slope_span(reach: int) -> int:
    # A slope fitted over this many cells is no noisier than the one that the filter measures.
    return 3 * reach // 2


def _mirror_about_trend(lines: np.ndarray, before: int, after: int, span: int) -> None:
    """Set the first and last rows. A plain mirror would fold a regional slope into a false edge."""
    known = lines[before : len(lines) - after]
    sources = np.pad(np.arange(len(known)), (before, after), mode="reflect")
    moved = np.arange(-before, len(known) + after) - sources
    count = min(span + 1, len(known))
    offsets = np.arange(count) - (count - 1) / 2
    for new, end in (
        (slice(before), known[:count]),
        (slice(len(lines) - after, None), known[-count:]),
    ):
        if sources[new].size:
            slope = np.einsum("i,ij->j", offsets / (offsets @ offsets), end)
            lines[new] = known[sources[new]] + np.outer(moved[new], slope)
