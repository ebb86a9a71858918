"""Splitting a survey's picked delays into source, receiver, moveout and CMP terms, all in ms."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg

from stratawave._core.jit import inline, jit
from stratawave.ops._statics._survey import OFFSET_STEP, Geometry, Survey

#: The error of a pick that correlates perfectly.
_PICK_ERROR = 2.0
#: The misfit at which a pick loses half its weight, as a likely cycle skip.
_OUTLIER = 3.0
_REWEIGHTINGS = 3
#: The expected size of a term that the picks alone should settle.
_FREE = 1000.0
#: The expected drift of the far offset's moveout, between nodes one such offset apart.
_DRIFT = 5.0
#: The squared misfit that each of those nodes must save; chance saves about 1.
_EVIDENCE = 3.0
_TOLERANCE, _MOST_ITERATIONS = 1e-5, 1000


class Terms(NamedTuple):
    """A term for each source and each receiver, and each gather's moveout at the far offset."""

    source: np.ndarray
    receiver: np.ndarray
    moveout: np.ndarray


#: A pick in three bytes: its delay in steps of a size that goes with it, and its correlation.
PICK = np.dtype([("delay", np.int16), ("correlation", np.uint8)])
#: Weights take 16 bits, in steps of this size.
_WEIGHT_STEP = 1 / _PICK_ERROR**2 / 255**2


def pack_picks(delay: np.ndarray, correlation: np.ndarray, step: float) -> np.ndarray:
    """The picks as `PICK`. One that lies beyond its range is far from any model, and is dropped."""
    picks, steps = np.zeros(delay.size, PICK), np.rint(delay / step)
    fits = np.abs(steps) < 2**15
    picks["delay"][fits] = steps[fits]
    picks["correlation"][fits] = np.rint(255 * np.nan_to_num(correlation[fits]).clip(0, 1))
    return picks


class _Equations(NamedTuple):
    """One equation for each live trace, and then one for each row of three `neighbours`."""

    source: np.ndarray
    receiver: np.ndarray
    offset: np.ndarray
    starts: np.ndarray
    neighbours: np.ndarray
    #: Where the terms of the receivers, the moveouts and the gathers begin.
    receivers_at: int
    moveouts_at: int
    gathers_at: int


class _Measured(NamedTuple):
    """Each equation's delay, in steps of `step` ms, and its weight in steps of `_WEIGHT_STEP`."""

    delay: np.ndarray
    step: float
    weight: np.ndarray


class Decomposition:
    """A robust, damped least-squares model that is refined pass by pass.

    A trace's delay is `source + receiver + moveout * offset² + its gather's term`. That alone
    leaves groups of stations adrift, such as odd and even receivers that share no gather. So each
    row of `neighbours`, three gathers side by side, adds that their stacks should lie on a line.
    No matrix with a row for each trace is ever made.
    """

    def __init__(
        self,
        survey: Survey,
        geometry: Geometry,
        neighbours: np.ndarray,
        start: Terms,
        max_shift: float,
    ) -> None:
        sources, gathers = start.source.size, start.moveout.size
        stations = sources + start.receiver.size
        self._equations = _Equations(*geometry, neighbours, sources, stations, stations + gathers)
        self._nodes = _bilinear(survey.centres / survey.far_offset)
        nodes = self._nodes.shape[1]
        # The unknowns: the stations, the mean moveout, its drift at each node, and the gathers.
        self._drift = slice(stations + 1, stations + 1 + nodes)
        self._counts, self._station_spread = [stations, 1, nodes, gathers], max_shift / 4
        self._unknowns = np.concatenate(
            [start.source, start.receiver, np.zeros(1 + nodes + gathers)]
        )

    def fit(self, picks: np.ndarray, step: float) -> Terms:
        """Fit the picks: one per trace, then one per middle gather against its neighbours.

        They come from `pack_picks`, with delays in steps of so many ms.
        """
        # Each pass picks about the stations' terms alone, so the gathers' own begin anew.
        self._unknowns[self._drift.stop :] = 0
        measured = _Measured(picks["delay"], step, np.empty(len(picks), np.uint16))
        for _ in range(_REWEIGHTINGS):
            _weigh(self._equations, self._expand(self._unknowns), measured, picks["correlation"])
            self._unknowns, cost = self._solve(measured, _DRIFT)
        # Moveout that drifts along the line and long-wavelength statics mimic each other. Ruling
        # the drift out finds those statics, but invents false ones if it is there: so test for it.
        steady, steady_cost = self._solve(measured, 1 / _FREE)
        drifts = steady_cost - cost > _EVIDENCE * self._nodes.shape[1]
        terms = self._expand(self._unknowns if drifts else steady)
        return Terms(*np.split(terms, self._equations[-3:])[:3])

    def _expand(self, unknowns: np.ndarray) -> np.ndarray:
        """The terms of the equations, in which each gather has a moveout of its own."""
        stations, mean, drift, gathers = np.split(
            unknowns, [self._drift.start - 1, self._drift.start, self._drift.stop]
        )
        moveouts = self._nodes @ drift
        moveouts += mean
        return np.concatenate([stations, moveouts, gathers])

    def _contract(self, terms: np.ndarray) -> np.ndarray:
        """The adjoint of `_expand`."""
        stations, moveouts, gathers = np.split(terms, self._equations[-2:])
        return np.concatenate([stations, [moveouts.sum()], self._nodes.T @ moveouts, gathers])

    def _solve(self, measured: _Measured, drift: float) -> tuple[np.ndarray, float]:
        """The best unknowns, given the expected size of the `drift`, and their squared misfit."""
        spreads = np.array([self._station_spread, _FREE, drift, _FREE], np.float32)
        damping = np.repeat(spreads**-2, self._counts)

        def slope(unknowns: np.ndarray, share: float = 0.0) -> tuple[np.ndarray, float]:
            gradient, cost = _gradient(self._equations, self._expand(unknowns), measured, share)
            gradient = self._contract(gradient)
            pull = damping * unknowns
            gradient += pull
            return gradient, cost + pull @ unknowns

        # Unknowns of one scale take far fewer iterations.
        diagonal = self._contract(_diagonal(self._equations, measured.weight)) + damping
        diagonal = diagonal.astype(np.float32)
        shape = (damping.size, damping.size)
        unknowns, _ = cg(
            LinearOperator(shape, lambda unknowns: slope(unknowns)[0], dtype=float),
            -slope(np.zeros(damping.size), 1.0)[0],
            np.clip(self._unknowns, -10 * damping**-0.5, 10 * damping**-0.5),
            rtol=_TOLERANCE,
            maxiter=_MOST_ITERATIONS,
            M=LinearOperator(shape, lambda residual: residual / diagonal, dtype=float),
        )
        return unknowns, slope(unknowns, 1.0)[1]


@inline
def _square(rows: _Equations, trace: int) -> float:
    return (rows.offset[trace] * OFFSET_STEP) ** 2


@inline
def _of_trace(rows: _Equations, terms: np.ndarray, gather: int, trace: int) -> float:
    stations = terms[rows.source[trace]] + terms[rows.receivers_at + rows.receiver[trace]]
    moveout = terms[rows.moveouts_at + gather] * _square(rows, trace)
    return stations + moveout + terms[rows.gathers_at + gather]


@inline
def _of_bend(own: np.ndarray, before: int, middle: int, after: int) -> float:
    return (own[before] + own[after]) / 2 - own[middle]


@inline
def _weight(correlation: int, misfit: float) -> int:
    return int(float(correlation) ** 2 / (1 + (misfit / _OUTLIER) ** 2) + 0.5)


@jit
def _weigh(
    rows: _Equations, terms: np.ndarray, measured: _Measured, correlation: np.ndarray
) -> None:
    """Set each pick's weight from its correlation, less if it disagrees with the `terms`."""
    delay, step, weight = measured
    for gather in range(rows.starts.size - 1):
        for trace in range(rows.starts[gather], rows.starts[gather + 1]):
            misfit = _of_trace(rows, terms, gather, trace) - step * delay[trace]
            weight[trace] = _weight(correlation[trace], misfit)
    own, near = terms[rows.gathers_at :], rows.neighbours
    for bend in range(len(near)):
        pick = rows.source.size + bend
        misfit = _of_bend(own, near[bend, 0], near[bend, 1], near[bend, 2]) - step * delay[pick]
        weight[pick] = _weight(correlation[pick], misfit)


@jit
def _gradient(
    rows: _Equations, terms: np.ndarray, measured: _Measured, share: float
) -> tuple[np.ndarray, float]:
    """Half the gradient of the weighted squared misfit to `share * delay`, and that misfit."""
    delay, step, weight = measured
    out, cost = np.zeros(terms.size), 0.0
    for gather in range(rows.starts.size - 1):
        moveout = total = 0.0
        for trace in range(rows.starts[gather], rows.starts[gather + 1]):
            misfit = _of_trace(rows, terms, gather, trace) - share * step * delay[trace]
            pull = _WEIGHT_STEP * weight[trace] * misfit
            out[rows.source[trace]] += pull
            out[rows.receivers_at + rows.receiver[trace]] += pull
            moveout += pull * _square(rows, trace)
            total += pull
            cost += pull * misfit
        out[rows.moveouts_at + gather], out[rows.gathers_at + gather] = moveout, total
    own, pulls, near = terms[rows.gathers_at :], out[rows.gathers_at :], rows.neighbours
    for bend in range(len(near)):
        before, middle, after = near[bend, 0], near[bend, 1], near[bend, 2]
        pick = rows.source.size + bend
        misfit = _of_bend(own, before, middle, after) - share * step * delay[pick]
        pull = _WEIGHT_STEP * weight[pick] * misfit
        pulls[before] += pull / 2
        pulls[middle] -= pull
        pulls[after] += pull / 2
        cost += pull * misfit
    return out, cost


@jit
def _diagonal(rows: _Equations, weight: np.ndarray) -> np.ndarray:
    """The diagonal of the normal equations."""
    out = np.zeros(rows.gathers_at + rows.starts.size - 1)
    for gather in range(rows.starts.size - 1):
        for trace in range(rows.starts[gather], rows.starts[gather + 1]):
            out[rows.source[trace]] += weight[trace]
            out[rows.receivers_at + rows.receiver[trace]] += weight[trace]
            out[rows.moveouts_at + gather] += weight[trace] * _square(rows, trace) ** 2
            out[rows.gathers_at + gather] += weight[trace]
    for bend in range(len(rows.neighbours)):
        for side, share in enumerate((0.25, 1.0, 0.25)):
            out[rows.gathers_at + rows.neighbours[bend, side]] += (
                share * weight[rows.source.size + bend]
            )
    out *= _WEIGHT_STEP
    return out


def _bilinear(places: np.ndarray) -> sparse.csr_array:
    """The weights that interpolate at `places` (`x + iy`) from the nodes of a unit grid."""
    places = np.where(np.isnan(places), places[~np.isnan(places)][0], places)
    x, y = ((axis - axis.min()).astype(np.float32)[:, None] for axis in (places.real, places.imag))
    right, up = np.array([[0, 1, 0, 1], [0, 0, 1, 1]], np.int8)
    east, north = np.floor(x) + right, np.floor(y) + up
    weights = (1 - np.abs(east - x)) * (1 - np.abs(north - y))
    used = weights > 0
    corners = (east + np.complex64(1j) * north)[used]
    node = np.searchsorted(np.unique(corners), corners).astype(np.int32)
    starts = np.append(0, np.cumsum(used.sum(axis=1))).astype(np.int32)
    return sparse.csr_array((weights[used], node, starts))
