"""Finding corners of any strike in one tile.

Over a corner the field is a saddle. The mixed derivative along the corner's own two sides peaks
there, as the diagonal band does for sides that run with the grid. So each saddle is a seed; the
curvatures around it give the strike of the sides; and the corner is the nearest summit of the
mixed derivative for that strike. Around a round body that derivative is zero.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from stratawave._core.jit import jit
from stratawave.ops._gravity import _peaks
from stratawave.ops._gravity._grid import Cells
from stratawave.ops._gravity._stencils import FIVE_POINT_SAME, FIVE_POINT_SLOPE, correlate
from stratawave.ops._gravity._tiles import Tile


class _Guide(NamedTuple):
    """One way of finding the strike, and what it asks of a corner."""

    #: The width of its Gaussian window, in widths of the saddle.
    window: float
    #: How far the directions in that window must agree.
    agreement: float
    #: Beside a straight or rounded edge one curvature far exceeds the other. This limits their
    #: sum, as a multiple of the mixed derivative.
    lopsided: float


_LONG_BODY, _SIDES = _Guide(2.5, 0.6, 1.6), _Guide(1.2, 0.36, 0.9)
#: A saddle is looked into if it reaches this share of the threshold.
_LEAST_SEED = 0.7
#: The layers of the array that is searched. The shear is the mixed derivative
#: for a strike of 45 degrees, as the twist is for 0.
_SADDLE, _SLOPE, _TWIST, _SHEAR, _LAPLACIAN = range(5)

#: Row, column, height and prominence.
_Corner = tuple[float, float, float, float]


def halo(lag: int, reach: int) -> int:
    """The halo that `corners` needs."""
    return 2 * _peaks.look_out(lag) + 4 + reach


def corners(
    lag: int, reach: int, cells: Cells, least: float, east: Tile, north: Tile, diagonal: Tile
) -> np.ndarray:
    """Corners of at least `least` prominence, as `_peaks.summits` gives them; some come twice."""
    steps = _peaks.look_out(lag)
    margin = 2 * steps + 2
    eastward, northward = (tile.padded(margin + 2) for tile in (east, north))
    rows = np.arange(diagonal.rows.start - margin, diagonal.rows.stop + margin)
    per_row, per_column = cells.lengths(rows)
    east_bend = correlate(eastward, FIVE_POINT_SAME, FIVE_POINT_SLOPE, 1 / per_column)
    north_bend = correlate(northward, FIVE_POINT_SLOPE, FIVE_POINT_SAME, 1 / per_row)
    twist = _peaks.trusted(diagonal, margin, reach)
    saddle = np.sqrt(np.maximum(twist**2 - east_bend * north_bend, 0))
    slope = np.hypot(eastward, northward)[2:-2, 2:-2]
    layers = np.array([saddle, slope, twist, (north_bend - east_bend) / 2, north_bend + east_bend])
    saddle[np.isnan(saddle)] = 0
    seeds = (saddle > _LEAST_SEED * least) & (saddle == ndimage.maximum_filter(saddle, 3))
    found = []
    for row, column in np.argwhere(seeds[margin:-margin, margin:-margin]):
        patch = layers[:, row : row + 2 * margin + 1, column : column + 2 * margin + 1].copy()
        lengths = per_row[row + margin], per_column[row + margin]
        for up, right, height, prominence in _near_seed(patch, *lengths, steps):
            if prominence > least:
                found.append((row + up, column + right, height, prominence))
    return _peaks.placed(np.array(found, float).reshape(-1, 4), diagonal)


@jit
def _agreed(directions: np.ndarray, north: float, east: float, width: float) -> complex:
    """The mean of exp(4i angle) about the middle of `directions`, in which long ones count most.

    Four times the angle is the same on all sides of a rectangle.
    """
    middle = len(directions) // 2
    total, weights = 0j, 1e-300
    for i in range(len(directions)):
        for j in range(len(directions)):
            square = (((i - middle) * north) ** 2 + ((j - middle) * east) ** 2) / width**2
            if square < 9 and np.isfinite(directions[i, j]):
                doubled = complex(directions[i, j]) * directions[i, j]
                fourth = doubled * doubled * np.exp(-square / 2)
                total, weights = total + fourth, weights + abs(fourth)
    return total / weights


@jit
def _gradient(values: np.ndarray, north: float, east: float, reach: float) -> np.ndarray:
    """East + i north, from differences about `reach` to each side, on the middle of a square."""
    rim = len(values) // 8
    up, right = min(max(round(reach / north), 1), rim), min(max(round(reach / east), 1), rim)
    gradient = np.empty((len(values) - 2 * rim, len(values) - 2 * rim), np.complex128)
    for i, j in np.ndindex(gradient.shape):
        y, x = i + rim, j + rim
        eastward = (values[y, x + right] - values[y, x - right]) / (right * east)
        gradient[i, j] = complex(eastward, (values[y + up, x] - values[y - up, x]) / (up * north))
    return gradient


def _strike(patch: np.ndarray, north: float, east: float, width: float) -> tuple[complex, _Guide]:
    """How the directions around the middle of `patch` agree, by the guide that suits them."""
    # A narrow body's two sides blur into one ridge, which is curved across its length.
    bends = 1j * patch[_TWIST] - patch[_SHEAR]
    agreed = _agreed(np.sqrt(bends * np.abs(bends)), north, east, _LONG_BODY.window * width)
    if abs(agreed) > _LONG_BODY.agreement:
        return agreed, _LONG_BODY
    # The Laplacian steps across each side, and is flat along it right up to the corner.
    steps = _gradient(patch[_LAPLACIAN], north, east, width / 5)
    return _agreed(steps, north, east, _SIDES.window * width), _SIDES


@jit
def _climb(values: np.ndarray, i: int, j: int, most: int) -> tuple[int, int]:
    """The summit that lies uphill of a node, or (-1, -1) if it is more than `most` steps away."""
    for _ in range(most + 1):
        around = values[i - 1 : i + 2, j - 1 : j + 2]
        if np.isnan(around).any():
            break
        up, right = divmod(int(np.argmax(around)), 3)
        if around[up, right] == values[i, j]:
            return i, j
        i, j = i + up - 1, j + right - 1
    return -1, -1


def _near_seed(patch: np.ndarray, north: float, east: float, steps: int) -> Iterator[_Corner]:
    """The corners that the saddle in the middle of `patch` leads to, in cells from that middle."""
    middle = len(patch[0]) // 2
    width = float(patch[_SLOPE, middle, middle] / patch[_SADDLE, middle, middle])
    agreed, guide = _strike(patch, north, east, width) if width > 0 else (0j, _SIDES)
    if not abs(agreed) > guide.agreement:
        return
    turn = np.sqrt(agreed / abs(agreed))
    mixed = np.float32(turn.real) * patch[_TWIST] + np.float32(turn.imag) * patch[_SHEAR]
    most = min(math.ceil(2 * width / min(north, east)), steps)
    # The two corners of a narrow body's end may share one saddle.
    for signed in (mixed, -mixed):
        i, j = _climb(signed, middle, middle, most)
        if i >= 0 and abs(patch[_LAPLACIAN, i, j]) < guide.lopsided * signed[i, j]:
            up, right = _peaks.top_offset(signed, i, j)
            prominence = _peaks.prominence_of(signed, i, j, steps)
            yield i + up - middle, j + right - middle, signed[i, j], prominence
