"""Laying a grid of bins over a survey's midpoints. Positions are `x + iy`."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from stratawave.errors import warn
from stratawave.ops._processing._gathers import as_points

#: A line's midpoints scatter sideways by less than this share of their scatter along it.
_WIDEST_LINE = 0.2


@dataclass(frozen=True)
class BinGrid:
    """Bins in rows. A line is one row, whose bins are endlessly wide."""

    #: The centre of bin (0, 0), and the direction of the rows as a unit vector.
    origin: complex
    direction: complex
    #: The length of a bin along the rows and, in 3-D, its width across them.
    size: tuple[float, ...]

    def locate(self, midpoints: np.ndarray) -> np.ndarray:
        """The column and the row of each midpoint's bin, along a last axis."""
        local = (midpoints - self.origin) / self.direction
        row = local.imag / self.size[1] if len(self.size) > 1 else 0 * local.imag
        return np.floor(np.stack([local.real / self.size[0], row], axis=-1) + 0.5)

    def centres(self, column: np.ndarray, row: np.ndarray) -> np.ndarray:
        """The centres of these bins."""
        return self.origin + self.direction * (column * self.size[0] + 1j * row * self.size[-1])


def fit_grid(
    sources: np.ndarray, receivers: np.ndarray, size: tuple[float, ...], azimuth: float | None
) -> BinGrid:
    """The grid that follows the receiver lines, and has these midpoints near its bins' centres."""
    midpoints = (sources + receivers) / 2
    centre = midpoints.mean()
    if azimuth is not None:
        direction = np.exp(1j * math.radians(90 - azimuth))
    elif len(size) == 1:
        direction = _axis((midpoints - centre) ** 2)
    else:
        direction = _along_receiver_lines(np.unique(receivers))
    local = (midpoints - centre) / direction
    if len(size) == 1 and local.imag.std() > _WIDEST_LINE * local.real.std():
        warn(
            "The midpoints cover an area, but one bin size makes a 2-D line of them. For a 3-D "
            "survey, give two sizes: along the receiver lines, and across them."
        )
    along = _phase(local.real, size[0])
    across = _phase(local.imag, size[1]) if len(size) > 1 else 0.0
    return BinGrid(complex(centre + direction * complex(along, across)), complex(direction), size)


def _axis(doubled: np.ndarray) -> complex:
    """The mean of lines whose angles have been doubled, pointing east or else north."""
    angle = np.angle(doubled.sum()) / 2
    return complex(np.exp(1j * (angle + np.pi * (angle < -np.pi / 2 + 1e-3))))


def _along_receiver_lines(receivers: np.ndarray) -> complex:
    """The direction in which receivers lie closest together."""
    if receivers.size < 3:
        return 1 + 0j
    points = as_points(receivers)
    # Both neighbours count, so that each station's error of position cancels along its line.
    distance, nearest = KDTree(points).query(points, [2, 3])
    steps = (receivers[nearest] - receivers[:, None])[distance < 1.5 * np.median(distance[:, 0])]
    # Four times the angle is the same along and across the lines, as a square layout needs.
    rough = np.exp(1j * np.angle(np.sum((steps / np.abs(steps)) ** 4)) / 4)
    turned = steps / rough
    if np.sum(np.abs(turned.imag)) > np.sum(np.abs(turned.real)):
        rough, turned = rough * 1j, turned / 1j
    inline = np.abs(turned.imag) < np.abs(turned.real) / 2
    return _axis(np.sum(steps[inline] * np.sign(turned.real[inline]), keepdims=True) ** 2)


def _phase(places: np.ndarray, size: float) -> float:
    """Where, within a bin's length, the places cluster.

    If a bin holds several evenly spaced clusters, its edges are put between two of them.
    """
    for clusters in range(1, 5):
        step = size / clusters
        mean = np.exp(2j * np.pi * places / step).mean()
        if abs(mean) > 0.3:
            return float(step * (np.angle(mean) / (2 * np.pi) + (clusters - 1) / 2))
    return 0.0
