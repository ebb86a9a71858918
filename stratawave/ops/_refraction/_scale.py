"""Asking the reflections how much of the relief and of the delay times is static.

First breaks cannot tell. A delay is a part of the static that depends on the weathering's velocity,
and it holds a hill too if the refractor runs level beneath it. Within a CMP gather the structure is
the same for every trace, so the right shares are those that flatten the gathers best.
"""

from functools import partial

import numpy as np
import xarray as xr
from scipy import ndimage
from scipy.spatial import KDTree

from stratawave import model
from stratawave._core import execute
from stratawave.ops import _processing, _survey
from stratawave.ops._processing import as_points, remove_moveout
from stratawave.ops._refraction._delays import spread
from stratawave.ops._statics import Window, advance, pick_delays
from stratawave.ops._traces import Traces, select_traces

#: The shares of the relief, the long delays and the short ones over a weathering that has a fifth
#: of the refractor's velocity, and how far each may be from that.
USUAL, _DOUBT = np.array([1.0, 0.8, 0.8]), np.array([0.6, 0.3, 0.3])
_STARTS = np.array([USUAL, [1, 0.5, 0.5], [0.5, 0.9, 0.9], [0, 1, 1]])
_SAMPLED_TRACES, _LEAST_FOLD, _MOST_FOLD = 1200, 4, 20
#: The band in Hz, which leaves out most ground roll; and the ms that are looked at.
_BAND, _LONGEST = (18.0, 80.0), 2500.0
#: In ms: the first arrival's length, the window for velocities, and the reach of a pick.
_ARRIVAL, _GATE, _REACH = 60.0, 200.0, 10.0
_STRETCH, _VELOCITIES, _ROUNDS = 0.25, 32, 4
#: Gathers hold reflections if their traces correlate this well, on average.
_LEAST_LIKENESS = 0.05
#: Neighbouring traces share their errors, so this many count as one.
_ALIKE = 4


def sample_gathers(midpoints: np.ndarray, offset: np.ndarray, radius: float) -> list[np.ndarray]:
    """The traces around each of some midpoints from all over the survey."""
    tree = KDTree(as_points(midpoints), balanced_tree=False)
    used = np.zeros(tree.n, bool)
    gathers: list[np.ndarray] = []
    for centre in np.random.default_rng(0).choice(tree.n, min(tree.n, 1000), replace=False):
        own = np.array(tree.query_ball_point(tree.data[centre], radius))
        own = own[~used[own]]
        if own.size >= _LEAST_FOLD and sum(map(len, gathers)) < _SAMPLED_TRACES:
            used[own] = True
            chosen = np.linspace(0, own.size - 1, min(own.size, _MOST_FOLD)).round().astype(int)
            gathers.append(own[np.argsort(offset[own], kind="stable")][chosen])
    return gathers


def measure_shares(
    traces: Traces,
    cells: np.ndarray,
    applied: xr.DataArray,
    velocity: float,
    columns: list[np.ndarray],
) -> np.ndarray | None:
    """The share of each part that is static, or None if the gathers show no reflections.

    `cells` are the sampled traces' places in the flattened data. `applied` is every trace's static
    so far. `columns` give each sampled one's gather, offset and first break, and then its parts.
    """
    sizes = dict(zip(traces.array.dims[:-1], traces.array.shape[:-1], strict=True))
    places = np.unravel_index(cells, traces.array.shape[:-1])
    chosen = {
        dim: xr.DataArray(own, dims="sampled") for dim, own in zip(sizes, places, strict=True)
    }
    few = xr.DataArray(traces.array.variable, {model.TIME: traces.array[model.TIME].variable})
    few = few.isel(time=slice(traces.samples_in(_LONGEST))).isel(chosen)
    low, high = np.minimum(_BAND, 0.4 * traces.rate * np.array([0.3, 1]))
    balanced = _processing.agc(_processing.bandpass(few, low=low, high=high), window=2 * _GATE)
    summary = _survey.summarise(
        partial(_measure, traces.start, traces.interval, velocity),
        select_traces(balanced, None),
        xr.DataArray(
            applied.variable.set_dims(sizes).isel(
                {dim: own.variable for dim, own in chosen.items()}
            )
        ),
        *(xr.DataArray(column, dims="sampled") for column in columns),
    )
    return execute.collect(summary)[0][0].item()


def _measure(
    start: float,
    interval: float,
    velocity: float,
    samples: np.ndarray,
    applied: np.ndarray,
    gather: np.ndarray,
    offset: np.ndarray,
    first_break: np.ndarray,
    *parts: np.ndarray,
) -> np.ndarray | None:
    if not len(samples):
        return None
    times = start + interval * np.arange(samples.shape[1])
    samples = samples * (times > (first_break - applied + _ARRIVAL)[:, None])
    gathers = _Gathers(start, interval, velocity, np.unique(gather, return_inverse=True)[1], offset)
    terms = np.column_stack(parts)

    def flattened(shares: np.ndarray) -> tuple[float, np.ndarray]:
        return gathers.flatten(advance(samples, (terms @ shares - applied) / interval))

    trials = [(*flattened(shares), shares) for shares in _STARTS]
    likeness, flat, shares = max(trials, key=lambda trial: trial[0])
    for turn in range(_ROUNDS):
        if turn:
            likeness, flat = flattened(shares)
        shares = gathers.improve(flat, terms, shares)
    return shares if likeness > _LEAST_LIKENESS else None


class _Gathers:
    """Traces that are listed gather by gather."""

    def __init__(
        self, start: float, interval: float, velocity: float, gather: np.ndarray, offset: np.ndarray
    ) -> None:
        self._start, self._interval, self._gather, self._offset = start, interval, gather, offset
        self._firsts = np.flatnonzero(np.diff(gather, prepend=-1))
        slowest = 1000 / interval / (0.7 * velocity)
        self._slownesses = slowest * np.sqrt(np.linspace(0, 1, _VELOCITIES))

    def flatten(self, samples: np.ndarray) -> tuple[float, np.ndarray]:
        """How alike the traces are after NMO by one velocity function; and those traces."""
        gate = round(_GATE / self._interval) | 1
        scores = [self._products(self._moved(samples, own)) for own in self._slownesses]
        best = self._slownesses[ndimage.uniform_filter1d(scores, gate).argmax(axis=0)]
        flat = self._moved(
            samples, ndimage.uniform_filter1d(ndimage.median_filter(best, 2 * gate + 1), gate)
        )
        perfect = self._products(
            (flat != 0) * np.sqrt(np.mean(flat[flat != 0] ** 2) if flat.any() else 0)
        )
        return float(self._products(flat).sum() / max(perfect.sum(), 1e-30)), flat

    def _moved(self, samples: np.ndarray, slowness: np.ndarray | float) -> np.ndarray:
        each = np.full((1, samples.shape[1]), slowness, float)
        first = self._start / self._interval
        return remove_moveout(samples, self._offset, each, 0 * self._gather, first, _STRETCH)

    def _products(self, flat: np.ndarray) -> np.ndarray:
        """At each time, the sum of the products of the traces that share a gather."""
        stacks = np.add.reduceat(flat, self._firsts)
        return np.einsum("ij,ij->j", stacks, stacks) - np.einsum("ij,ij->j", flat, flat)

    def improve(self, flat: np.ndarray, terms: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """The shares that explain the delays left in `flat`, or the usual ones where none would."""
        cell = self._gather, np.arange(len(flat)) - self._firsts[self._gather]
        padded = np.zeros((self._firsts.size, cell[1].max() + 1, flat.shape[1]), np.float32)
        padded[cell], zeros = flat, np.zeros(padded.shape[:2])
        window, reach = Window(0, flat.shape[1]), _REACH / self._interval
        picks = pick_delays(padded, window, start=zeros, centre=zeros, reach=reach, sweeps=3)
        static = picks.delay[cell] * self._interval + terms @ (shares - USUAL)
        table = np.column_stack([terms, (self._offset / self._offset.max()) ** 2, static])
        quality = np.maximum(picks.correlation[cell], 0) ** 2 + 1e-9
        weights = quality = quality / quality.mean()
        noise, prior = _REACH / 3, np.diag(np.append(_DOUBT, 100) ** -2.0)
        for _ in range(6):
            sums = np.add.reduceat(table * weights[:, None], self._firsts)
            own = table - (sums / np.add.reduceat(weights, self._firsts)[:, None])[self._gather]
            normal = own[:, :-1].T * weights @ own / (_ALIKE * noise**2)
            fit = np.linalg.solve(normal[:, :-1] + prior, normal[:, -1])
            misfit = own[:, -1] - own[:, :-1] @ fit
            noise = max(spread(misfit), 0.5)
            weights = quality / (1 + (misfit / (2 * noise)) ** 2)
        return USUAL + fit[:-1]
