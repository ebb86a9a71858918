"""Splitting a survey's picked delays into source, receiver, moveout and CMP terms, all in ms."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, lsmr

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
        source, receiver, gather, midpoint, distance = geometry
        far = max(float(np.percentile(distance, 99)), 1e-9)
        centres = np.full(gathers, midpoint[0])
        centres[gather] = midpoint
        nodes = _bilinear(centres / far)
        stations = source.max() + receiver.max() + 2
        self._receivers = slice(source.max() + 1, stations)
        self._moveouts = slice(stations, stations + gathers)
        self._drift = slice(stations + 1, stations + 1 + nodes.shape[1])
        self._traces = source.size

        # Two factors, so that the one with a row per trace holds just four numbers in each.
        own, width = self._moveouts.stop, self._moveouts.stop + gathers
        columns = source, receiver + self._receivers.start, gather + stations, gather + own
        by_trace = _rows(columns, (1, 1, (distance / far) ** 2, 1), width)
        self._picks = sparse.vstack([by_trace, _rows(neighbours + own, (0.5, -1, 0.5), width)])
        moveout = sparse.hstack([sparse.csr_array(np.ones((gathers, 1))), nodes])
        blocks = sparse.eye_array(stations), moveout, sparse.eye_array(gathers)
        self._expand = sparse.block_diag(blocks, "csr")
        self._spread = np.repeat(
            [max_shift / 4, _FREE, _DRIFT, _FREE], [stations, 1, nodes.shape[1], gathers]
        )
        self._terms = np.zeros(self._spread.size)

    def fit(self, delay: np.ndarray, correlation: np.ndarray) -> Terms:
        """Fit the picks: one per trace, then one per middle gather against its neighbours."""
        trust = np.maximum(correlation, 0) / _PICK_ERROR
        self._terms, _ = self._solve(delay, trust, self._spread)
        for _ in range(_REWEIGHTINGS):
            misfit = delay - self._picks @ (self._expand @ self._terms)
            weight = trust / np.hypot(1, misfit / _OUTLIER)
            self._terms, cost = self._solve(delay, weight, self._spread)
        # Moveout that drifts along the line and long-wavelength statics mimic each other. Ruling
        # the drift out finds those statics, but invents false ones if it is there: so test for it.
        spread = self._spread.copy()
        spread[self._drift] = 1 / _FREE
        steady, steady_cost = self._solve(delay, weight, spread)
        drifts = steady_cost - cost > _EVIDENCE * spread[self._drift].size
        terms = self._expand @ (self._terms if drifts else steady)
        parts = slice(self._receivers.start), self._receivers, self._moveouts
        return Terms(*(self._picks[: self._traces, part] @ terms[part] for part in parts))

    def _solve(
        self, delay: np.ndarray, weight: np.ndarray, spread: np.ndarray
    ) -> tuple[np.ndarray, float]:
        """The best terms, given the size expected of each, and their squared misfit."""
        picks, expand = self._picks, self._expand
        # Columns of one length take far fewer iterations.
        scale = (weight**2 @ picks.power(2) @ expand.power(2) + spread**-2) ** -0.5

        def forward(scaled: np.ndarray) -> np.ndarray:
            terms = scale * scaled
            return np.append(weight * (picks @ (expand @ terms)), terms / spread)

        def adjoint(misfit: np.ndarray) -> np.ndarray:
            of_picks, of_terms = np.split(misfit, [weight.size])
            return scale * (weight * of_picks @ picks @ expand + of_terms / spread)

        wanted = np.append(weight * delay, np.zeros(spread.size))
        system = LinearOperator((wanted.size, spread.size), forward, adjoint, dtype=float)
        start = np.clip(self._terms, -10 * spread, 10 * spread) / scale
        step, _, _, left, *_ = lsmr(
            system, wanted - forward(start), atol=1e-5, btol=1e-5, maxiter=1000
        )
        return scale * (start + step), left**2


def _rows(
    columns: Sequence[np.ndarray] | np.ndarray, values: Sequence[ArrayLike], width: int
) -> sparse.csr_array:
    """A matrix in which every row has one of each of the `values`, in each of the `columns`."""
    index = np.int32 if len(columns) * max(len(columns[0]), width) < 2**31 else np.int64
    places = np.stack(list(columns), axis=1, dtype=index)
    data = np.empty(places.shape)
    for entry, value in zip(data.T, values, strict=True):
        entry[:] = value
    starts = np.arange(0, places.size + 1, len(columns), dtype=index)
    return sparse.csr_array((data.ravel(), places.ravel(), starts), (len(places), width))


def _bilinear(places: np.ndarray) -> sparse.csr_array:
    """The weights that interpolate at `places` (`x + iy`) from the nodes of a unit grid."""
    x, y = places.real - places.real.min(), places.imag - places.imag.min()
    east, north = np.floor(x)[:, None] + [0, 1, 0, 1], np.floor(y)[:, None] + [0, 0, 1, 1]
    weights = (1 - np.abs(east - x[:, None])) * (1 - np.abs(north - y[:, None]))
    used = weights > 0
    _, node = np.unique((east + 1j * north)[used], return_inverse=True)
    return sparse.csr_array((weights[used], node, np.append(0, np.cumsum(used.sum(axis=1)))))
