"""Filling blank cells, so that a filter sees no step where the data end.

Each blank takes the value of a plane fitted to the data around it, with weights that fall as the
sixth power of distance. The fill therefore continues both the value and the slope of the data.
The weighted sums behind the fits, the moments, are spread through a pyramid of ever coarser cells,
at a cost that does not depend on the size of the gap. The pyramid's cells are aligned with the
whole grid, so that every tile gives a blank the same value.
"""

import numpy as np
from scipy import ndimage

from stratawave._core.jit import inline, jit

#: Sums of 1, r, c, rr, rc, cc, v, vr and vc, for row r, column c and value v.
_MOMENTS = 9
#: Weight of a pyramid level against the next finer one.
_DECAY = 2.0**-6
_SMOOTHING = np.array([1.0, 2.0, 1.0]) / 4

Origin = tuple[int, int]


def levels_to_reach(distance: int) -> int:
    """The pyramid levels that fill every blank within `distance` cells of data."""
    return max((distance - 1).bit_length(), 1)


def footprint(levels: int) -> int:
    """How far away, in cells, data can still affect a fill of that many levels."""
    return 3 * 2**levels


def fill(
    values: np.ndarray, origin: Origin, levels: int, coarse: np.ndarray | None = None
) -> np.ndarray:
    """Fill the NaNs of a window whose first node is node `origin` of the grid.

    Blanks out of the pyramid's reach stay NaN, unless `coarse` supplies its top level: the whole
    grid's `moments` in cells of `2**levels` nodes, after `spread`.
    """
    side = 2**levels
    margins = [
        (start % side, -(start + size) % side)
        for start, size in zip(origin, values.shape, strict=True)
    ]
    aligned = np.pad(values, margins, constant_values=np.nan)
    row, column = (start - start % side for start in origin)
    if coarse is not None:
        coarse = coarse[row // side :, column // side :]
        coarse = coarse[: aligned.shape[0] // side, : aligned.shape[1] // side]
    parents = spread(moments(aligned, (row, column), 2), levels - 1, coarse)
    filled = _fit_blanks(aligned, row, column, parents)
    return filled[margins[0][0] :, margins[1][0] :][: values.shape[0], : values.shape[1]]


def moments(values: np.ndarray, origin: Origin, side: int) -> np.ndarray:
    """The `(rows, columns, moment)` sums over square cells of `side` nodes."""
    return _sum_moments(np.ascontiguousarray(values), *origin, side)


def spread(sums: np.ndarray, levels: int, top: np.ndarray | None = None) -> np.ndarray:
    """Add to each cell, in place, the moments of its surroundings from `levels` coarser levels."""
    if levels:
        quarters = [sums[row::2, column::2] for row, column in np.ndindex(2, 2)]
        pooled = np.zeros_like(quarters[0])
        for quarter in quarters:
            pooled[: quarter.shape[0], : quarter.shape[1]] += quarter
        parents = _DECAY * spread(pooled, levels - 1, top)
        for quarter in quarters:
            quarter += parents[: quarter.shape[0], : quarter.shape[1]]
    elif top is not None:
        return top
    for axis in (0, 1):
        ndimage.correlate1d(sums, _SMOOTHING, axis=axis, output=sums, mode="constant")
    return sums


def rim_plane(sums: np.ndarray) -> tuple[float, float, float]:
    """The plane through the outermost data: its value at node 0, and slopes per row and column."""
    inside = ndimage.binary_fill_holes(sums[..., 0] > 0)
    if not inside.any():
        return 0.0, 0.0, 0.0
    return _plane(sums[inside & ~ndimage.binary_erosion(inside)].sum(axis=0))


@inline
def _add_node(sums: np.ndarray, weight: float, row: float, column: float, value: float) -> None:
    sums[0] += weight
    sums[1] += weight * row
    sums[2] += weight * column
    sums[3] += weight * row * row
    sums[4] += weight * row * column
    sums[5] += weight * column * column
    sums[6] += weight * value
    sums[7] += weight * value * row
    sums[8] += weight * value * column


@jit
def _plane(sums: np.ndarray) -> tuple[float, float, float]:
    row, column, value = sums[1] / sums[0], sums[2] / sums[0], sums[6] / sums[0]
    # Just above rounding error: data on one line get no slope across it, and others keep theirs.
    damping = 1e-9 + 1e-13 * (row * row + column * column)
    rows = sums[3] / sums[0] - row * row + damping
    mixed = sums[4] / sums[0] - row * column
    columns = sums[5] / sums[0] - column * column + damping
    by_row, by_column = sums[7] / sums[0] - value * row, sums[8] / sums[0] - value * column
    if abs(by_row) + abs(by_column) < 1e-14 * abs(value) * (row + column):
        return value, 0.0, 0.0  # Flat, but for rounding error.
    determinant = rows * columns - mixed * mixed
    row_slope = (by_row * columns - by_column * mixed) / determinant
    column_slope = (by_column * rows - by_row * mixed) / determinant
    return value - row_slope * row - column_slope * column, row_slope, column_slope


@jit
def _sum_moments(values: np.ndarray, first_row: int, first_column: int, side: int) -> np.ndarray:
    rows, columns = values.shape
    sums = np.zeros((-(-rows // side), -(-columns // side), _MOMENTS))
    for i in range(rows):
        for j in range(columns):
            if np.isfinite(values[i, j]):
                cell = sums[i // side, j // side]
                _add_node(cell, 1.0, first_row + i, first_column + j, values[i, j])
    return sums


@jit
def _fit_blanks(
    values: np.ndarray, first_row: int, first_column: int, parents: np.ndarray
) -> np.ndarray:
    rows, columns = values.shape
    filled = values.copy()
    sums = np.empty(_MOMENTS)
    for i in range(rows):
        for j in range(columns):
            if np.isfinite(values[i, j]):
                continue
            sums[:] = 0.0
            for k in range(max(i - 1, 0), min(i + 2, rows)):
                for m in range(max(j - 1, 0), min(j + 2, columns)):
                    weight = _SMOOTHING[k - i + 1] * _SMOOTHING[m - j + 1]
                    if np.isfinite(values[k, m]):
                        _add_node(sums, weight, first_row + k, first_column + m, values[k, m])
                    for moment in range(_MOMENTS):
                        sums[moment] += weight * _DECAY * parents[k // 2, m // 2, moment]
            level, row_slope, column_slope = _plane(sums)
            filled[i, j] = level + row_slope * (first_row + i) + column_slope * (first_column + j)
    return filled
