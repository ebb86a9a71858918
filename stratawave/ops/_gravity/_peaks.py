"""Finding summits and crests in one tile, to a fraction of a cell.

Both are judged by their prominence: how far the values fall on every side before they rise above
the peak again. Height alone would make a peak of every ripple on a regional gradient.
"""

import numpy as np

from stratawave._core.jit import inline, jit
from stratawave.ops._gravity._grid import Cells
from stratawave.ops._gravity._stencils import correlate
from stratawave.ops._gravity._tiles import Tile, halo_for

#: A cell is trusted if at least this share of the nodes under its filter hold data.
_LEAST_COVER = 0.8
#: Prominence below this share of a peak's height is rounding error.
ROUNDING = 1e-3
#: How much a crest may climb over its own half-width, as a share of its height.
_STEEPEST_CREST = 0.6
_RAYS = 16

#: The columns of what `summits` and `crests` return. `normal` is in radians from east to north.
ROW, COLUMN, HEIGHT, PROMINENCE, NORMAL = range(5)


def halo(lag: int, reach: int) -> int:
    """The halo that `summits` and `crests` need."""
    return max(look_out(lag) + 2 + reach, halo_for(lag + 1))


def summits(lag: int, reach: int, least: float, tile: Tile) -> np.ndarray:
    """The highs and lows of at least `least` prominence, in a band of filters with that `reach`."""
    known = trusted(tile, look_out(lag) + 2, reach)
    values = tile.surrounded(1).astype(np.float32, copy=False)
    found = [_summits(sign * values, sign * known, look_out(lag), least) for sign in (1, -1)]
    return placed(np.vstack(found), tile)


def crests(
    lag: int, reach: int, cells: Cells, least: float, tile: Tile, across: np.ndarray | None = None
) -> np.ndarray:
    """The points on ridges of at least `least` prominence, about one for each cell of length.

    `across` is the direction in which to cross a ridge, at each node of the tile's core. By
    default it is the direction of sharpest curvature.
    """
    known = trusted(tile, look_out(lag) + 2, reach)
    values = tile.surrounded(lag + 1).astype(np.float32, copy=False)
    north, east = cells.lengths(np.array(tile.rows))
    given = np.empty((0, 0)) if across is None else across.astype(float)
    return placed(_crests(values, known, given, north / east, lag, look_out(lag), least), tile)


def look_out(lag: int) -> int:
    """Cells within which the flanks of a peak are followed."""
    return max(8 * lag, 24)


def trusted(tile: Tile, margin: int, reach: int) -> np.ndarray:
    """The core and a margin, NaN wherever the band owes much to blanks or to the border."""
    values = tile.padded(margin + reach)
    box = np.ones(2 * reach + 1)
    cover = correlate(np.isfinite(values).astype(np.float32), box, box)
    inner = values[reach:-reach, reach:-reach]
    return np.where(cover >= _LEAST_COVER * box.size**2, inner, np.float32(np.nan))


def strongest_first(found: np.ndarray) -> np.ndarray:
    """Put what the tiles found in an order that does not depend on the tiles."""
    # Rounded, because the last bits depend on where a tile starts, and would break ties.
    found[:, [ROW, COLUMN]] = found[:, [ROW, COLUMN]].round(6)
    found[:, HEIGHT] = found[:, HEIGHT].astype(np.float32)
    return found[np.lexsort((found[:, COLUMN], found[:, ROW], -found[:, HEIGHT]))]


def placed(found: np.ndarray, tile: Tile) -> np.ndarray:
    """Count rows and columns from the grid's first node rather than from the tile's."""
    found[:, [ROW, COLUMN]] += tile.rows.start, tile.columns.start
    return found


@inline
def _sample(values: np.ndarray, row: float, column: float) -> float:
    i, j = int(row), int(column)
    up, right = row - i, column - j
    below = (1 - right) * values[i, j] + right * values[i, j + 1]
    above = (1 - right) * values[i + 1, j] + right * values[i + 1, j + 1]
    return (1 - up) * below + up * above


@jit
def _quadric(values: np.ndarray, i: int, j: int, lag: int) -> tuple[float, ...]:
    """Slopes (north, east), bends (north, east) and twist, per `lag` cells, from nine nodes."""
    north = east = north_bend = east_bend = twist = 0.0
    for up in range(-1, 2):
        for right in range(-1, 2):
            value = values[i + up * lag, j + right * lag]
            row_weight, column_weight = (2 - abs(up)) / 4, (2 - abs(right)) / 4
            north += value * column_weight * up / 2
            east += value * row_weight * right / 2
            north_bend += value * column_weight * (3 * abs(up) - 2)
            east_bend += value * row_weight * (3 * abs(right) - 2)
            twist += value * up * right / 4
    return north, east, north_bend, east_bend, twist


@jit
def _fall(
    values: np.ndarray, row: float, column: float, up: float, right: float, steps: int, peak: float
) -> float:
    """How far the values drop along a ray before they pass `peak`. Blanks are stepped over."""
    lowest = peak
    for step in range(1, steps + 1):
        value = _sample(values, row + step * up, column + step * right)
        if value > peak:
            break
        if value < lowest:
            lowest = value
    return peak - lowest


@jit
def prominence_of(values: np.ndarray, i: int, j: int, steps: int) -> float:
    """The least that the values fall from a summit in any direction, within `steps` cells."""
    least = height = float(values[i, j])
    for angle in np.arange(_RAYS) * 2 * np.pi / _RAYS:
        least = min(least, _fall(values, i, j, np.sin(angle), np.cos(angle), steps, height))
    return least


@jit
def is_summit(values: np.ndarray, i: int, j: int) -> bool:
    """Whether a node is above its eight neighbours."""
    # Of two equal neighbours, only the first is a summit.
    earlier = max(values[i - 1, j - 1], values[i - 1, j], values[i - 1, j + 1], values[i, j - 1])
    later = max(values[i + 1, j - 1], values[i + 1, j], values[i + 1, j + 1], values[i, j + 1])
    return earlier < values[i, j] >= later


@jit
def top_offset(values: np.ndarray, i: int, j: int) -> tuple[float, float]:
    """Where the quadric around a summit peaks, if that is within a cell of it."""
    north, east, north_bend, east_bend, twist = _quadric(values, i, j, 1)
    determinant = north_bend * east_bend - twist**2
    up = (twist * east - east_bend * north) / determinant
    right = (twist * north - north_bend * east) / determinant
    return (up, right) if determinant > 0 and max(abs(up), abs(right)) < 1 else (0.0, 0.0)


@jit
def _summits(values: np.ndarray, trusted: np.ndarray, steps: int, least: float) -> np.ndarray:
    margin = steps + 2
    found = [(0.0, 0.0, 0.0, 0.0)]  # Dropped below: numba cannot make an array of an empty list.
    for row in range(trusted.shape[0] - 2 * margin):
        for column in range(trusted.shape[1] - 2 * margin):
            y, x, i, j = row + margin, column + margin, row + 1, column + 1
            height = float(trusted[y, x])
            if not (height > least and is_summit(values, i, j)):
                continue
            prominence = prominence_of(trusted, y, x, steps)
            if prominence > max(least, ROUNDING * height):
                up, right = top_offset(values, i, j)
                found.append((row + up, column + right, height, prominence))
    return np.array(found)[1:]


@jit
def _normal(values: np.ndarray, i: int, j: int, lag: int, aspect: float) -> float:
    """The direction of sharpest downward curvature, in true proportions; NaN off any ridge."""
    north, east, north_bend, east_bend, twist = _quadric(values, i, j, lag)
    north, north_bend, twist = north / aspect, north_bend / aspect**2, twist / aspect
    sharpest = np.sqrt((east_bend - north_bend) ** 2 / 4 + twist**2) - (east_bend + north_bend) / 2
    if not sharpest > 0:
        return np.nan
    normal = np.arctan2(-2 * twist, north_bend - east_bend) / 2
    # A spur that runs down the flank of an edge is not an edge itself.
    climb = abs(north * np.cos(normal) - east * np.sin(normal))
    return normal if climb < _STEEPEST_CREST * np.sqrt(sharpest * values[i, j]) else np.nan


@jit
def _crests(
    values: np.ndarray,
    trusted: np.ndarray,
    across: np.ndarray,
    aspects: np.ndarray,
    lag: int,
    steps: int,
    least: float,
) -> np.ndarray:
    margin = steps + 2
    found = [(0.0, 0.0, 0.0, 0.0, 0.0)]
    for row, aspect in enumerate(aspects):
        for column in range(trusted.shape[1] - 2 * margin):
            y, x, i, j = row + margin, column + margin, row + lag + 1, column + lag + 1
            top = float(trusted[y, x])
            if not top > least:
                continue
            normal = across[row, column] if across.size else _normal(values, i, j, lag, aspect)
            if np.isnan(normal):
                continue
            up, right = np.sin(normal) / aspect, np.cos(normal)
            stride = max(abs(up), abs(right))
            up, right = up / stride, right / stride
            before, after = _sample(values, i - up, j - right), _sample(values, i + up, j + right)
            if not before < top >= after:
                continue
            offset = (before - after) / (2 * (before - 2 * top + after))
            height = top + (after - before) * offset / 4
            prominence = min(
                _fall(trusted, y, x, up, right, steps, height),
                _fall(trusted, y, x, -up, -right, steps, height),
            )
            if prominence > max(least, ROUNDING * height):
                found.append(
                    (row + offset * up, column + offset * right, height, prominence, normal)
                )
    return np.array(found)[1:]
