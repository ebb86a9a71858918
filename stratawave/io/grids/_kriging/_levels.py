"""One constant for each group of stations, such as a day's, told from the field by its steps."""

import numpy as np
import scipy

from stratawave.io.grids._kriging._covariance import Covariance, Stations, fit_covariance, precision

#: A survey up to this size is one window. A larger one is covered by windows of so many stations.
_MOST_AT_ONCE, _WINDOW_STATIONS = 1000, 300


def fit_shifts(stations: Stations, spacing: float, count: int) -> np.ndarray:
    """The likeliest shift of each of the `count` groups. All are zero if the groups agree."""
    covariance = fit_covariance(stations, spacing)
    if not covariance.shift:
        return np.zeros(count)
    cells, products, sums, visits = [], [], np.zeros(count), 0
    for window in _cover(stations):
        groups, own = np.unique(window.groups, return_inverse=True)
        members = np.equal.outer(np.arange(groups.size), own).astype(float)
        weighted = members @ _precision(window, covariance)
        sums[groups] += weighted @ window.off_plane()
        products.append((weighted @ members.T).ravel())
        cells.append(np.reshape(np.meshgrid(groups, groups, indexing="ij"), (2, -1)))
        visits += len(window)
    normal = scipy.sparse.csc_array((np.hstack(products), tuple(np.hstack(cells))), (count, count))
    # Overlapping windows count each station several times, so the prior must count as often.
    prior = scipy.sparse.identity(count, format="csc") * (visits / len(stations) / covariance.shift)
    return scipy.sparse.linalg.spsolve(normal + prior, sums)


def _precision(window: Stations, covariance: Covariance) -> np.ndarray:
    matrix = covariance.between(window.positions, window.positions)
    return precision(matrix + np.diag(covariance.noise(window)), window.plane_terms())[0]


def _cover(stations: Stations) -> list[Stations]:
    """Groups of neighbours, such that each station lies in the inner half of one."""
    if len(stations) <= _MOST_AT_ONCE:
        return [stations]
    tree, windows = scipy.spatial.KDTree(stations.positions), []
    covered = np.zeros(len(stations), bool)
    for station in tree.indices:
        if not covered[station]:
            near = tree.query(stations.positions[station], _WINDOW_STATIONS)[1]
            covered[near[: _WINDOW_STATIONS // 2]] = True
            windows.append(stations[near])
    return windows
