"""The most likely field between the stations, solved in overlapping windows and blended."""

import numpy as np
import scipy

from stratawave.io.grids._kriging._covariance import Covariance, Stations

#: A survey up to this size is one window. A larger one is cut into windows of so many stations.
_MOST_AT_ONCE, _WINDOW_STATIONS = 1000, 200
#: A window's weight fades out at this many half-widths of its box from the box's middle.
_FADED = 1.5
#: Its stations reach at least this many half-diagonals, so that it never has to extrapolate.
_COVERED = 1.8
_NODES_AT_ONCE = 500


class Surface:
    """The kriged field. Its windows follow from the stations alone, so chunks cannot affect it."""

    def __init__(self, stations: Stations, covariance: Covariance, bounds: np.ndarray) -> None:
        """`bounds` holds the south-western and north-eastern corner of the area to be served."""
        self._stations, self._covariance = stations, covariance
        self._tree = scipy.spatial.KDTree(stations.positions)
        self._count = len(stations) if len(stations) <= _MOST_AT_ONCE else _WINDOW_STATIONS
        self._middles, self._halves = self._cut(bounds)

    def _cut(self, bounds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Halve the area until each box has few enough stations around it; middles, half-widths."""
        middles, half = bounds.mean(axis=0)[None], np.ptp(bounds, axis=0) / 2
        boxes = []
        while len(middles):
            radius = _COVERED * np.hypot(*half)
            crowded = self._tree.query_ball_point(middles, radius, return_length=True) > self._count
            boxes.append(np.hstack(np.broadcast_arrays(middles[~crowded], half)))
            shift = np.where(np.arange(2) == half.argmax(), half / 2, 0)
            middles = np.vstack([middles[crowded] - shift, middles[crowded] + shift])
            half = half - shift
        joined = np.vstack(boxes)
        return joined[:, :2], joined[:, 2:]

    def on_nodes(self, x: np.ndarray, y: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        """The field at the `wanted` nodes of the ascending axes `x` and `y`, and NaN elsewhere."""
        total, weights = np.zeros((2, y.size, x.size))
        low, high = self._middles - _FADED * self._halves, self._middles + _FADED * self._halves
        for box in np.flatnonzero(((low < (x[-1], y[-1])) & (high > (x[0], y[0]))).all(axis=1)):
            columns, rows = (
                slice(*np.searchsorted(axis, (low[box, at], high[box, at])))
                for at, axis in enumerate((x, y))
            )
            row, column = np.nonzero(wanted[rows, columns])
            if row.size:
                points = np.column_stack([x[columns][column], y[rows][row]])
                weight = _fade((points - self._middles[box]) / self._halves[box])
                total[rows, columns][row, column] += weight * self._solve(int(box), points)
                weights[rows, columns][row, column] += weight
        return np.divide(total, weights, out=np.full(total.shape, np.nan), where=wanted)

    def _solve(self, box: int, points: np.ndarray) -> np.ndarray:
        """The field at `points` according to the stations nearest to one box."""
        near = self._stations[self._tree.query(self._middles[box], self._count)[1]]
        middle, level = near.positions.mean(axis=0), near.values.mean()
        size = np.ptp(near.positions, axis=0).max()

        def plane(positions: np.ndarray) -> np.ndarray:
            return np.column_stack([np.ones(len(positions)), (positions - middle) / size])

        matrix = self._covariance.between(near.positions, near.positions)
        matrix.flat[:: len(near) + 1] += self._covariance.noise(near)
        factor = scipy.linalg.cho_factor(matrix.T, lower=True, overwrite_a=True, check_finite=False)
        terms = plane(near.positions)
        solved = scipy.linalg.cho_solve(factor, np.column_stack([terms, near.values - level]))
        normal = terms.T @ solved
        trend = np.linalg.lstsq(normal[:, :3], normal[:, 3], rcond=1e-10)[0]
        masses = solved[:, 3] - solved[:, :3] @ trend
        batches = np.array_split(points, len(points) // _NODES_AT_ONCE + 1)
        pulls = [self._covariance.between(batch, near.positions) @ masses for batch in batches]
        return level + plane(points) @ trend + np.concatenate(pulls)


def _fade(offsets: np.ndarray) -> np.ndarray:
    """Weights that fall from 1 to 0 across a box's border with no kink for a filter to find."""
    inward = np.clip((_FADED - np.abs(offsets)) / (2 * _FADED - 2), 0, 1)
    return (inward**3 * (10 - 15 * inward + 6 * inward**2)).prod(axis=1)
