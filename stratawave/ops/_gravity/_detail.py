"""Giving each part of a gridded survey as much detail as its own signal supports.

Gridding smooths a whole survey alike. That pushes the edges of shallow bodies outwards, and still
lets noise bend those of deep ones. So short waves are raised where they stand well above their
noise, and dropped where they do not. Widths are in cells, and `steps` are a cell's two sides.
"""

import math

import numpy as np
from scipy import ndimage

from stratawave.ops._gravity._stencils import correlate
from stratawave.ops._gravity._tiles import Tile

#: Detail is what a blur of one station spacing removes. Its power is averaged over so many.
_WINDOW = 2.0
#: Detail gets at most this weight, and half of it where its power is so many times its noise's.
_MOST_WEIGHT, _HALF_WEIGHTED = 3.0, 5.0
_STEEPNESS = 4


def reach(width: float, steps: tuple[float, float]) -> int:
    """The cells around a node that `reweighted` looks at."""
    return sum(_bells(each * width, steps)[0].size // 2 for each in (1, _WINDOW))


def noise_share(noise: np.ndarray, width: float, steps: tuple[float, float]) -> float:
    """How much of the standard deviation of a periodic grid of noise lies in its detail."""
    smooth = ndimage.gaussian_filter(noise, _widths(width, steps), mode="wrap")
    return float((noise - smooth).std() / noise.std())


def reweighted(
    east: Tile, north: Tile, width: float, steps: tuple[float, float], noise: float
) -> np.ndarray:
    """The slopes as `east + i north`. The detail of each has the standard deviation `noise`."""
    blur, window = _bells(width, steps), _bells(_WINDOW * width, steps)
    inner, outer = blur[0].size // 2, window[0].size // 2
    wide = [tile.surrounded(inner + outer) for tile in (east, north)]
    details = [each[inner:-inner, inner:-inner] - correlate(each, *blur) for each in wide]
    power = correlate(details[0] ** 2 + details[1] ** 2, *window) / (2 * noise**2)
    odds = (power.astype(float) / _HALF_WEIGHTED) ** _STEEPNESS
    detail = (details[0] + 1j * details[1])[outer:-outer, outer:-outer]
    return east.core + 1j * north.core + (_MOST_WEIGHT * odds / (1 + odds) - 1) * detail


def _widths(width: float, steps: tuple[float, float]) -> np.ndarray:
    return width * math.sqrt(math.prod(steps)) / np.array(steps)


def _bells(width: float, steps: tuple[float, float]) -> np.ndarray:
    """The taps of a round Gaussian blur, northward and eastward."""
    widths = _widths(width, steps)
    half = math.ceil(3 * widths.max())
    taps = np.exp(-((np.arange(-half, half + 1) / widths[:, None]) ** 2) / 2)
    return taps / taps.sum(axis=1, keepdims=True)
