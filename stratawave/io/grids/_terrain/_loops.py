"""The compiled sum over one zone's cells. It stands apart so that only terrain loads numba."""

import math

import numpy as np

from stratawave._core.jit import inline, jit

#: Cells up to this many from a station are exact prisms. The others are four vertical lines.
_EXACT = 3
_GAUSS = 0.5 / math.sqrt(3)


@jit
def sum_zone(
    moments: np.ndarray, stations: np.ndarray, hole: int, reach: int, totals: np.ndarray
) -> None:
    """Add the pull, over G times density, of cells from beyond `hole` to `reach` from each station.

    `moments` holds each node's share of known ground, and that share times the mean height and the
    mean squared height. Each station has a row and column in it, a height, and a cell's north and
    east side in m. The cells are centred on the station, so none makes a false cliff beside it.
    """
    for at in range(len(stations)):
        row, column, height, north, east = stations[at]
        top, left = math.floor(row), math.floor(column)
        down, right, total = row - top, column - left, 0.0
        for i in range(-reach, reach + 1):
            for j in range(-reach, reach + 1):
                if max(abs(i), abs(j)) <= hole:
                    continue
                share = _between(moments[0], top + i, left + j, down, right)
                if share < 1e-6:
                    continue
                mean = _between(moments[1], top + i, left + j, down, right) / share
                square = (mean - height) ** 2
                if hole:
                    square += max(
                        _between(moments[2], top + i, left + j, down, right) / share - mean**2, 0
                    )
                if max(abs(i), abs(j)) <= _EXACT:
                    total += share * _prism(i * north, j * east, north, east, math.sqrt(square))
                else:
                    total += share * _lines(i * north, j * east, north, east, square)
        totals[at] += total


@inline
def _between(values: np.ndarray, row: int, column: int, down: float, right: float) -> float:
    upper = values[row, column] * (1 - right) + values[row, column + 1] * right
    lower = values[row + 1, column] * (1 - right) + values[row + 1, column + 1] * right
    return upper * (1 - down) + lower * down


@inline
def _lines(y: float, x: float, north: float, east: float, square: float) -> float:
    total = 0.0
    for along in (-_GAUSS, _GAUSS):
        for across in (-_GAUSS, _GAUSS):
            flat = (y + along * north) ** 2 + (x + across * east) ** 2
            total += 1 / math.sqrt(flat) - 1 / math.sqrt(flat + square)
    return total * north * east / 4


@inline
def _prism(y: float, x: float, north: float, east: float, height: float) -> float:
    """Nagy's closed form. No corner lies on an axis, since the station is a cell's centre."""
    total = 0.0
    for up in (-1, 1):
        for right in (-1, 1):
            b, a = y + up * north / 2, x + right * east / 2
            for sign, z in ((1, 0.0), (-1, height)):
                term = a * math.asinh(b / math.hypot(a, z)) + b * math.asinh(a / math.hypot(b, z))
                term -= z * math.atan2(a * b, z * math.sqrt(a * a + b * b + z * z))
                total += up * right * sign * term
    return total
