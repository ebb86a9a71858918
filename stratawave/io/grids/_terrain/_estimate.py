"""Judging from the stations' heights alone whether the terrain will show in their anomaly."""

import numpy as np
import scipy

from stratawave.io.grids._frame import DEGREES, Frame, metres_in
from stratawave.io.grids._terrain._correction import GRAVITATION

_SAMPLED, _NEIGHBOURS, _NEAREST = 2000, 24, 8
#: Terrain matters if its changes from station to station are this share of the anomaly's.
_LEAST_SHARE = 0.15
#: An anomaly lacks its correction if it correlates with this estimate by less than this.
_UNCORRECTED = -0.35


def terrain_matters(
    points: Frame, heights: np.ndarray, anomaly: np.ndarray, *, density: float, is_simple: bool
) -> float:
    """The mGal by which the terrain changes from station to station, or 0 if that is harmless.

    An anomaly that is not known to be a simple Bouguer one must also show the terrain's mark.
    """
    squeeze = np.cos(np.radians(points.y.mean())) if points.unit == DEGREES else 1.0
    places = (points.x * squeeze + 1j * points.y) * metres_in(points.unit)
    known = np.flatnonzero(np.isfinite(heights + anomaly))
    known = known[np.unique(places[known], return_index=True)[1]]
    if known.size <= 2 * _NEIGHBOURS:
        return 0.0
    heights, anomaly = heights[known], anomaly[known]
    tree = scipy.spatial.KDTree(np.column_stack([places[known].real, places[known].imag]))
    groups = tree.query(tree.data[:: -(-tree.n // _SAMPLED)], _NEAREST + 1)[1]
    distance, near = tree.query(tree.data[groups], range(2, _NEIGHBOURS + 2))
    # Each neighbour stands for an equal share of the disc that holds them all.
    area = np.pi * distance[..., -1:] ** 2 / _NEIGHBOURS
    slope = (heights[near] - heights[groups, None]) / np.maximum(distance, np.sqrt(area) / 2)
    pull = area / np.maximum(distance, np.sqrt(area)) * (1 - 1 / np.hypot(1, slope))
    terrain = GRAVITATION * density * pull.sum(axis=-1)
    own, other = (each[:, 0] - each[:, 1:].mean(axis=1) for each in (terrain, anomaly[groups]))
    size, usual = (float(np.mean(np.abs(each))) for each in (own, other))
    if not size > _LEAST_SHARE * usual > 0:
        return 0.0
    return size if is_simple or np.corrcoef(own, other)[0, 1] < _UNCORRECTED else 0.0
