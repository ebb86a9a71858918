"""Splitting a survey's picked delays into source, receiver, moveout and CMP terms, all in ms."""

import itertools
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsmr

#: The error of a pick that correlates perfectly.
_PICK_ERROR = 2.0
#: The misfit at which a pick loses half its weight, as a likely cycle skip.
_OUTLIER = 3.0
_REWEIGHTINGS = 2
#: The expected size of a term that the picks alone should settle.
_FREE = 1000.0
#: The expected drift of the far offset's moveout, between nodes one such offset apart.
_DRIFT = 5.0
#: The squared misfit that each of those nodes must save; chance saves about 1.
_EVIDENCE = 3.0


class Geometry(NamedTuple):
    """For each live trace: the index of its source, receiver and gather, and where it lies.

    `midpoint` is `x + iy`, and `distance` runs from source to receiver in the same unit.
    """

    source: np.ndarray
    receiver: np.ndarray
    gather: np.ndarray
    midpoint: np.ndarray
    distance: np.ndarray


class Terms(NamedTuple):
    """Each live trace's share of the model, less its gather's own term."""

    source: np.ndarray
    receiver: np.ndarray
    moveout: np.ndarray


class Decomposition:
    """A robust, damped least-squares model that is refined pass by pass.

    A trace's delay is `source + receiver + moveout * distance² + its gather's term`. That alone
    leaves groups of stations adrift, such as odd and even receivers that share no gather. So each
    column of `neighbours`, three gathers in a row, adds that their stacks should lie on a line.
    """

    def __init__(
        self, geometry: Geometry, gathers: int, neighbours: np.ndarray, max_shift: float
    ) -> None:
        far = max(float(np.percentile(geometry.distance, 99)), 1e-9)
        square = (geometry.distance[:, None] / far) ** 2
        parts = [
            _indicator(geometry.source, geometry.source.max() + 1),
            _indicator(geometry.receiver, geometry.receiver.max() + 1),
            sparse.csr_array(square),
            _bilinear(geometry.midpoint / far) * square,
            _indicator(geometry.gather, gathers),
        ]
        sizes = [part.shape[1] for part in parts]
        edges = np.cumsum([0, *sizes])
        self._source, self._receiver, _, self._drift, own = (
            slice(*pair) for pair in itertools.pairwise(edges)
        )
        self._traces = geometry.source.size
        before, middle, after = (_indicator(row + own.start, own.stop) for row in neighbours)
        self._matrix = sparse.vstack([sparse.hstack(parts), (before + after) / 2 - middle], "csr")
        self._spread = np.repeat([max_shift / 4, max_shift / 4, _FREE, _DRIFT, _FREE], sizes)
        self._terms = np.zeros(own.stop)

    def fit(self, delay: np.ndarray, correlation: np.ndarray) -> Terms:
        """Fit the picks: one per trace, then one per middle gather against its neighbours."""
        trust = np.maximum(correlation, 0) / _PICK_ERROR
        self._terms, _ = self._solve(delay, trust, self._spread)
        for _ in range(_REWEIGHTINGS):
            weight = trust / np.hypot(1, (delay - self._matrix @ self._terms) / _OUTLIER)
            self._terms, cost = self._solve(delay, weight, self._spread)
        # Moveout that drifts along the line and long-wavelength statics mimic each other. Ruling
        # the drift out finds those statics, but invents false ones if it is there: so test for it.
        spread = self._spread.copy()
        spread[self._drift] = 1 / _FREE
        steady, steady_cost = self._solve(delay, weight, spread)
        drifts = steady_cost - cost > _EVIDENCE * spread[self._drift].size
        terms = self._terms if drifts else steady
        parts = self._source, self._receiver, slice(self._receiver.stop, self._drift.stop)
        return Terms(*(self._matrix[: self._traces, part] @ terms[part] for part in parts))

    def _solve(
        self, delay: np.ndarray, weight: np.ndarray, spread: np.ndarray
    ) -> tuple[np.ndarray, float]:
        """The best terms, given the size expected of each, and their squared misfit."""
        system = sparse.vstack(
            [sparse.diags_array(weight) @ self._matrix, sparse.diags_array(1 / spread)], "csr"
        )
        start = np.clip(self._terms, -10 * spread, 10 * spread)
        misfit = np.append(weight * delay, np.zeros(spread.size)) - system @ start
        # Columns of one length take far fewer iterations.
        scale = 1 / np.sqrt(np.bincount(system.indices, system.data**2))
        system.data *= scale[system.indices]
        step, _, _, left, *_ = lsmr(system, misfit, atol=1e-5, btol=1e-5, maxiter=1000)
        return start + scale * step, left**2


def _indicator(column: np.ndarray, columns: int) -> sparse.csr_array:
    """A matrix with a single 1 in each row."""
    rows = np.arange(column.size + 1)
    return sparse.csr_array((np.ones(column.size), column, rows), (column.size, columns))


def _bilinear(places: np.ndarray) -> sparse.csr_array:
    """The weights that interpolate at `places` (`x + iy`) from the nodes of a unit grid."""
    x, y = places.real - places.real.min(), places.imag - places.imag.min()
    corners = np.floor(x)[:, None] + [0, 1, 0, 1], np.floor(y)[:, None] + [0, 0, 1, 1]
    weights = (1 - np.abs(corners[0] - x[:, None])) * (1 - np.abs(corners[1] - y[:, None]))
    used = weights > 0
    _, node = np.unique(
        (corners[0] * (corners[1].max() + 1) + corners[1])[used], return_inverse=True
    )
    return sparse.csr_array((weights[used], node, np.append(0, np.cumsum(used.sum(axis=1)))))
