"""Fitting first breaks with a delay time for each station, and a refractor that may vary.

A pick is its source's delay, plus its receiver's, plus the time along the refractor. That time is a
curve of offset, which bends a little where the waves dive, and a smooth change of slowness from
place to place. Lengths are in the survey's unit, places are `x + iy`, and times are in ms.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import lsmr
from scipy.spatial import KDTree

from stratawave.ops._processing import as_points

#: The time-offset curve is looked at in so many bins, and modelled with so many knots.
_BINS, _KNOTS = 40, 6
#: A branch of the curve ends where the velocity rises by this factor.
_CROSSOVER = 1.2
#: The deepest branch that has this share of the picks is the one to use.
_LEAST_BRANCH = 0.3
#: More picks than this for each station add nothing but time.
_MOST_PER_STATION = 60
#: Weights, beside a pick's 1, of the ties between neighbouring stations and slownesses.
_STATION_TIE, _SLOWNESS_TIE = 0.15, 0.1
_ROUNDS, _BATCH = 8, 100_000


class Rays(NamedTuple):
    """The number of each trace's source and receiver among all the stations, and its offset."""

    source: np.ndarray
    receiver: np.ndarray
    offset: np.ndarray

    def only(self, rows: np.ndarray | slice) -> "Rays":
        return Rays(*(column[rows] for column in self))


@dataclass(frozen=True)
class Refractor:
    """The fitted model. Only differences between the `delays` of one kind of station count."""

    delays: np.ndarray
    #: Whether each station has a pick, and the modelled time of each trace in the offsets used.
    seen: np.ndarray
    times: np.ndarray
    #: In ms per length: between the curve's knots; and the survey's high, usual and low one.
    slopes: np.ndarray
    slownesses: np.ndarray


def choose_offsets(offset: np.ndarray, time: np.ndarray) -> list[tuple[float, float]]:
    """The offsets of one straight branch of the picks, and shorter ranges to try if it bends."""
    far = np.percentile(offset, 99.5)
    bins = np.minimum(offset * (_BINS / max(far, 1e-9)), _BINS).astype(int)
    filled = np.flatnonzero(np.bincount(bins) >= max(offset.size / _BINS / 20, 3))
    x, t = (np.array([np.median(own[bins == each]) for each in filled]) for own in (offset, time))
    edges = [0.0, *_crossovers(x, t), far]
    shares = np.histogram(offset, edges)[0] / offset.size
    large = np.flatnonzero(shares >= _LEAST_BRANCH)
    branch = large[-1] if large.size else shares.argmax()
    near, end = edges[branch], edges[branch + 1]
    # The crossover moves with the ground, so the branch's first offsets are left out.
    last = end if end < far else offset.max()
    return [(near + share * (end - near), last) for share in (0.1, 0.35, 0.6)[: 3 if branch else 1]]


def _crossovers(x: np.ndarray, t: np.ndarray) -> Iterator[float]:
    if x.size < 5:
        return
    fits = []
    for split in range(2, x.size - 2):
        near, far = (
            np.polyfit(x[own], t[own], 1, full=True) for own in (np.s_[:split], np.s_[split:])
        )
        fits.append((near[1].sum() + far[1].sum(), split, near[0][0], far[0][0]))
    _, split, slow, fast = min(fits)
    if slow > _CROSSOVER * fast > 0:
        yield from _crossovers(x[:split], t[:split])
        yield (x[split - 1] + x[split]) / 2
        yield from _crossovers(x[split:], t[split:])


def fit_refractor(rays: Rays, time: np.ndarray, places: np.ndarray, buried: int) -> Refractor:
    """Fit the picks that are not NaN. The first so many `places` are those of `buried` shots."""
    picked = np.flatnonzero(np.isfinite(time))
    if picked.size > (most := _MOST_PER_STATION * places.size):
        picked = np.sort(np.random.default_rng(0).choice(picked, most, replace=False))
    own, observed = rays.only(picked), time[picked]
    design = _Design(own, places)
    matrix, ties = design.rows(own), design.ties(buried)
    unknowns = np.zeros(matrix.shape[1])
    nearest = np.abs(own.offset[:, None] - design.knots).argmin(axis=1)
    slope = np.polyfit(own.offset, observed, 1)[0]
    reduced = observed - slope * own.offset
    starts = [np.median(reduced[nearest == k]) if k in nearest else 0 for k in range(_KNOTS)]
    unknowns[design.curve] = slope * design.knots + starts
    for _ in range(_ROUNDS):
        misfit = observed - matrix @ unknowns
        weights = 1 / np.sqrt(1 + (misfit / (2 * max(spread(misfit), 0.5))) ** 2)
        system = sparse.vstack([sparse.diags(weights) @ matrix, ties], format="csr")
        scale = 1 / np.sqrt(system.power(2).sum(axis=0).ravel() + 1e-9)
        wanted = np.append(weights * misfit, -(ties @ unknowns))
        step = lsmr(system @ sparse.diags(scale), wanted, atol=1e-5, btol=1e-5, maxiter=300)[0]
        unknowns += scale * step
    batches = (rays.only(np.s_[at : at + _BATCH]) for at in range(0, time.size, _BATCH))
    slopes = np.diff(unknowns[design.curve]) / np.diff(design.knots)
    local = (matrix[:, design.field] @ unknowns[design.field]) / own.offset + slopes.mean()
    return Refractor(
        unknowns[: places.size],
        np.bincount(np.append(own.source, own.receiver), minlength=places.size) > 0,
        np.concatenate([design.rows(batch) @ unknowns for batch in batches]),
        slopes,
        np.percentile(local, [98, 50, 2]),
    )


def spread(misfit: np.ndarray) -> float:
    """The standard deviation of the misfits, blunders aside."""
    return 1.48 * float(np.median(np.abs(misfit)))


class _Design:
    """The unknowns: delays, the times at the curve's knots, and slownesses on a lattice."""

    def __init__(self, rays: Rays, places: np.ndarray) -> None:
        self.knots = np.linspace(rays.offset.min(), rays.offset.max(), _KNOTS)
        self._places, self._far = places - places.mean(), self.knots[-1]
        self._nodes = np.unique(np.hstack([pd.unique(node) for node, _ in self._along(rays)]))
        self.curve = slice(places.size, places.size + _KNOTS)
        self.field = slice(self.curve.stop, self.curve.stop + self._nodes.size)

    def _along(self, rays: Rays) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The lattice's nodes around two points of each ray, and their shares of its slowness."""
        start, end = self._places[rays.source], self._places[rays.receiver]
        for share in (0.21, 0.79):
            cell = (start + share * (end - start)) / (self._far / 2)
            corner = np.floor(cell.real) + 1j * np.floor(cell.imag)
            for node in (corner, corner + 1, corner + 1j, corner + 1 + 1j):
                yield node, (1 - np.abs((cell - node).real)) * (1 - np.abs((cell - node).imag)) / 2

    def rows(self, rays: Rays) -> sparse.csr_array:
        """The matrix that gives these rays' times."""
        along = (rays.offset - self.knots[0]) / (self.knots[1] - self.knots[0])
        knot = np.clip(along, 0, _KNOTS - 2).astype(int)
        ones = np.ones(knot.size)
        entries = [(rays.source, ones), (rays.receiver, ones)]
        entries += [
            (self.curve.start + knot + k, 1 - k + (2 * k - 1) * (along - knot)) for k in (0, 1)
        ]
        for node, share in self._along(rays):
            at = np.minimum(np.searchsorted(self._nodes, node), self._nodes.size - 1)
            known = self._nodes[at] == node
            entries.append((self.field.start + at, known * share * rays.offset / self._far))
        columns, values = (np.column_stack(own).ravel() for own in zip(*entries, strict=True))
        starts = np.arange(knot.size + 1) * len(entries)
        matrix = sparse.csr_array((values, columns, starts), (knot.size, self.field.stop))
        matrix.sum_duplicates()
        return matrix

    def ties(self, buried: int) -> sparse.csr_array:
        """Weak equations that make neighbours alike, and so give a delay where there is no pick."""
        points = as_points(self._places)
        # A shot at the surface has the delay of the ground around it. A buried one has less.
        groups = np.split(np.arange(len(points)), [buried] if buried else [])
        near = [own[KDTree(points[own]).query(points[own], min(4, own.size))[1]] for own in groups]
        first = np.concatenate(
            [own.repeat(each.shape[1]) for own, each in zip(groups, near, strict=True)]
        )
        second = np.concatenate([each.ravel() for each in near])
        stations = self._equations((first, 1.0), (second, -1.0))
        nodes = self.field.start + KDTree(as_points(self._nodes)).query_pairs(
            1.1, output_type="ndarray"
        )
        lattice = self._equations((nodes[:, 0], 1.0), (nodes[:, 1], -1.0))
        level = self._equations((np.arange(self.field.start, self.field.stop), 0.1))
        # Slowness is hard to tell from delay without near offsets, or with no tie to the shots.
        is_weak = buried or self.knots[0] > 0.4 * self._far
        stiffness = _SLOWNESS_TIE * (5 if is_weak else 1)
        return sparse.vstack(
            [_STATION_TIE * stations, stiffness * lattice, stiffness * level], format="csr"
        )

    def _equations(self, *terms: tuple[np.ndarray, np.ndarray | float]) -> sparse.csr_array:
        count = terms[0][0].size
        values = np.concatenate([np.broadcast_to(factor, count) for _, factor in terms])
        cells = np.tile(np.arange(count), len(terms)), np.concatenate([own for own, _ in terms])
        return sparse.csr_array((values, cells), (count, self.field.stop))
