"""One tile of a grid with its halo, and how it is carried across blanks and borders."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np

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
        return values[spare : values.shape[0] - spare, spare : values.shape[1] - spare].copy()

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


def ranges(sizes: Sequence[int]) -> list[range]:
    """The nodes in each of the chunks `sizes`."""
    return [range(stop - size, stop) for size, stop in zip(sizes, accumulate(sizes), strict=True)]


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
