"""The statistical model of a survey, and fitting it by likelihood.

The field is a plane, plus the pull of layers of random point masses, plus noise at each station.
A layer at depth `d / 2` gives the covariance `(1 + r^2 / d^2)^-1.5` at distance `r`, and the power
spectrum `2 pi d^2 exp(-k d)`. Layers at several depths can describe a cavity as well as a province.
"""

from dataclasses import dataclass

import numpy as np
import scipy

#: The layers' `d`, in station spacings. A shallower layer could not be told from noise.
_SCALES = 1.5 * 1.7 ** np.arange(7)
#: The fit uses all of a small survey, and so many windows of a large one.
_MOST_AT_ONCE, _WINDOWS, _WINDOW_STATIONS = 600, 8, 200
#: The gain in log-likelihood from which a survey is taken to hold more than noise.
_LEAST_EVIDENCE = 6.0
#: The same for groups of stations to have shifts of their own.
_LEAST_STEPS = 3.0
#: Limits on each variance, as shares of the stations' own. They keep the equations solvable.
_LEAST_SHARE, _MOST_SHARE = 1e-8, 1e3


@dataclass(frozen=True)
class Stations:
    """Positions as `(n, 2)` lengths, with the mean of `counts` readings at each."""

    positions: np.ndarray
    values: np.ndarray
    counts: np.ndarray
    #: The variance of each mean according to the table's error column, or zeros.
    stated: np.ndarray
    #: The number of each one's group, which may have a shift of its own; or zeros.
    groups: np.ndarray

    def __len__(self) -> int:
        return self.values.size

    def __getitem__(self, which: np.ndarray) -> "Stations":
        return Stations(*(column[which] for column in vars(self).values()))

    def plane_terms(self) -> np.ndarray:
        """Orthonormal columns that span every plane through these positions."""
        centred = self.positions - self.positions.mean(axis=0)
        return scipy.linalg.orth(
            np.column_stack([np.ones(len(self)), centred / np.abs(centred).max()])
        )

    def off_plane(self) -> np.ndarray:
        """The values less the plane that fits them best."""
        terms, values = self.plane_terms(), self.values - self.values.mean()
        return values - terms @ (terms.T @ values)


@dataclass(frozen=True)
class Covariance:
    """Each layer's `d` and variance, and the variance of one reading beyond any stated error."""

    scales: np.ndarray
    variances: np.ndarray
    nugget: float
    #: The variance of the groups' shifts.
    shift: float = 0.0

    def noise(self, stations: Stations) -> np.ndarray:
        """The variance of each station's error."""
        return stations.stated + self.nugget / stations.counts

    def between(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The covariance of the field, without noise, between two sets of positions."""
        return self.at(scipy.spatial.distance.cdist(first, second, "sqeuclidean"))

    def at(self, squared_distances: np.ndarray) -> np.ndarray:
        """The covariance of the field at these squared distances."""
        from stratawave.io.grids._kriging._loops import sum_layers

        total = sum_layers(squared_distances.ravel(), self.scales, self.variances)
        return total.reshape(squared_distances.shape)


def fit_covariance(stations: Stations, spacing: float) -> Covariance:
    """The most likely model of stations that lie about `spacing` apart."""
    windows = [_Window(each, spacing * _SCALES) for each in _sample_windows(stations)]
    spread = float(np.mean([np.mean(window.values**2) for window in windows]))
    spread = max(spread, (1e-12 * np.abs(stations.values).max()) ** 2, 1e-100)

    def most_likely(layers: np.ndarray, *others: float) -> tuple[float, np.ndarray]:
        """The least cost, and its variances. Those that start at zero stay there."""
        start = np.append(layers, others)
        free = start > 0

        def variances_of(logarithms: np.ndarray) -> np.ndarray:
            variances = np.zeros(start.size)
            variances[free] = spread * np.exp(logarithms)
            return variances

        def cost(logarithms: np.ndarray) -> tuple[float, np.ndarray]:
            variances = variances_of(logarithms)
            costs, slopes = zip(*(window.cost(variances) for window in windows), strict=True)
            return sum(costs), (variances * sum(slopes))[free]

        limits = [(np.log(_LEAST_SHARE), np.log(_MOST_SHARE))] * free.sum()
        options = {"ftol": 1e-6, "gtol": 0.05, "maxfun": 60}
        found = scipy.optimize.minimize(
            cost, np.log(start[free]), jac=True, bounds=limits, options=options
        )
        return found.fun, variances_of(found.x)

    usual = 0.01 * _SCALES**1.5 / 2
    cost, (*variances, shift, nugget) = most_likely(usual, 0, 0.03)
    if stations.groups.any():
        stepped = most_likely(usual, 0.1, 0.01)
        if cost - stepped[0] > _LEAST_STEPS:
            cost, (*variances, shift, nugget) = stepped
    bare_cost, (*_, bare_shift, bare_nugget) = most_likely(0 * usual, bool(shift), 1)
    if bare_cost - cost < _LEAST_EVIDENCE:
        return Covariance(np.empty(0), np.empty(0), float(bare_nugget), float(bare_shift))
    # A layer that adds next to nothing to the curvature, or to the field, only costs time.
    shares = np.array(variances) / _SCALES ** np.array([[0], [2], [8]])
    kept = (shares > 0.003 * shares.max(axis=1, keepdims=True)).any(axis=0)
    return Covariance(
        spacing * _SCALES[kept], np.array(variances)[kept], float(nugget), float(shift)
    )


def _sample_windows(stations: Stations) -> list[Stations]:
    """Groups of neighbours: half from the liveliest parts of the survey, and half from all over.

    A model of quiet ground alone would smooth a survey's few anomalies away.
    """
    if len(stations) <= _MOST_AT_ONCE:
        return [stations]
    tree = scipy.spatial.KDTree(stations.positions)
    count = min(len(stations) // 50, 20_000)
    centres = np.random.default_rng(0).choice(len(stations), count, replace=False)
    groups = tree.query(stations.positions[centres], _WINDOW_STATIONS)[1]
    liveliest = np.argsort([-stations[group].off_plane().var() for group in groups])
    windows: list[Stations] = []
    used = np.zeros(len(stations), bool)
    for group in groups[np.column_stack([liveliest, np.arange(count)]).ravel()]:
        if used[group].mean() < 0.3 and len(windows) < _WINDOWS:
            windows.append(stations[group])
            used[group] = True
    return windows


class _Window:
    """The likelihood of one group of stations, whatever plane may lie under them."""

    def __init__(self, stations: Stations, scales: np.ndarray) -> None:
        from stratawave.io.grids._kriging._loops import sum_layers

        self.values, self._stations = stations.off_plane(), stations
        self._plane = stations.plane_terms()
        squares = scipy.spatial.distance.cdist(
            stations.positions, stations.positions, "sqeuclidean"
        ).ravel()
        layers = [sum_layers(squares, one, np.ones(1)) for one in scales[:, None]]
        self._layers = np.array([*layers, np.equal.outer(stations.groups, stations.groups).ravel()])

    def cost(self, variances: np.ndarray) -> tuple[float, np.ndarray]:
        """Minus the restricted log-likelihood, and its slopes. Shift and nugget come last."""
        size, counts = self.values.size, self._stations.counts
        matrix = (variances[:-1] @ self._layers).reshape(size, size)
        matrix.flat[:: size + 1] += self._stations.stated + variances[-1] / counts
        inverse, volume = precision(matrix, self._plane)
        weights = inverse @ self.values
        inverse -= np.outer(weights, weights)
        slopes = np.append(self._layers @ inverse.ravel(), inverse.diagonal() @ (1 / counts))
        return (volume + weights @ self.values) / 2, slopes / 2


def precision(matrix: np.ndarray, plane: np.ndarray) -> tuple[np.ndarray, float]:
    """The inverse of a covariance that is blind to any `plane`, and its log-determinant."""
    factor = scipy.linalg.cholesky(matrix, lower=True, check_finite=False)
    half = scipy.linalg.lapack.dpotri(factor, lower=True)[0]
    inverse = half + np.tril(half, -1).T
    across = inverse @ plane
    normal = plane.T @ across
    inverse -= across @ np.linalg.solve(normal, across.T)
    return inverse, 2 * np.log(factor.diagonal()).sum() + np.linalg.slogdet(normal)[1]
