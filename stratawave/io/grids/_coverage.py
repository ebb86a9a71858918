"""How closely stations cover the ground, and which nodes they say nothing about."""

from typing import TypeAlias

import numpy as np
import scipy

Tree: TypeAlias = "scipy.spatial.KDTree"

#: A large survey's gaps are measured in so many groups of so many neighbours.
_GROUPS, _GROUP_STATIONS = 12, 4000
#: A disc of this radius, rolled round the survey, traces its border. In blank distances.
_ROLLED = 2.0
#: Nodes are kept this far beyond that border, so that the outermost stations lie on the grid.
_RIM = 0.3


def typical_gap(positions: np.ndarray) -> tuple[float, float]:
    """The radius of the empty circles between distinct stations, and the stations' mean spacing.

    On a survey of lines, the radius is about half the distance between them.
    """
    groups = [positions]
    if len(positions) > _GROUPS * _GROUP_STATIONS:
        centres = np.random.default_rng(0).choice(positions, _GROUPS)
        groups = list(positions[scipy.spatial.KDTree(positions).query(centres, _GROUP_STATIONS)[1]])
    triangles = [
        each[scipy.spatial.Delaunay(each - each[0], qhull_options="QJ").simplices]
        for each in groups
    ]
    corners = np.vstack(triangles) @ np.array([1, 1j])
    sides = corners - np.roll(corners, 1, axis=1)
    doubled_area = np.abs((sides[:, 0] * sides[:, 1].conj()).imag)
    lengths = np.abs(sides)
    with np.errstate(divide="ignore"):
        radius = lengths.prod(axis=1) / (2 * doubled_area)
    # Slivers along a line or a border have huge circles that lie outside the survey.
    gap = float(np.quantile(np.minimum(radius, lengths.max(axis=1)), 0.6))
    return gap, float(np.sqrt(doubled_area[radius < 2 * gap].mean()))


def within_reach(
    tree: Tree, x: np.ndarray, y: np.ndarray, reach: float, steps: tuple[float, float] | None
) -> np.ndarray:
    """Which nodes have a station within `reach` and, given `steps`, lie inside the survey too."""
    if steps is None:
        return np.isfinite(_distances(tree, x, y, reach))
    radius = _ROLLED * reach
    columns, rows = (int(radius / step) + 1 for step in steps)
    wide_x = x[0] + steps[0] * np.arange(-columns, x.size + columns)
    wide_y = y[0] + steps[1] * np.arange(-rows, y.size + rows)
    distances = _distances(tree, wide_x, wide_y, radius)
    inside = distances <= reach
    if np.isinf(distances).any():
        from_outside = scipy.ndimage.distance_transform_edt(np.isfinite(distances), steps[::-1])
        inside &= from_outside > radius - _RIM * reach
    return inside[rows:-rows, columns:-columns]


def _distances(tree: Tree, x: np.ndarray, y: np.ndarray, most: float) -> np.ndarray:
    return tree.query(np.stack(np.meshgrid(x, y), axis=-1), distance_upper_bound=most)[0]
