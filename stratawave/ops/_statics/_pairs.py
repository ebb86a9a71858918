"""First estimates of the station terms, from pairs of neighbouring stations.

Two receivers that heard the same shot differ only by their own statics, since the shot's cancels.
Summed over all such shots, their correlation has a clear peak even where no single trace matches a
pilot. The same holds for two sources. Times are in samples.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import dask.array as da
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import cg
from scipy.spatial import KDTree

from stratawave._core import engine, execute
from stratawave._core.engine import Block
from stratawave._core.scratch import Parked
from stratawave.ops._processing import ENDS, as_points
from stratawave.ops._statics._picking import Window, highest_peaks, sum_correlations
from stratawave.ops._statics._survey import Survey

#: Each station is paired with this many of its nearest: on a line, six to each side.
_NEAREST = 12
#: A station needs about this many traces in its pairs. More would only cost time.
_ENOUGH_SHARED = 64
#: Partial sums are merged this many at a time, on the workers.
_MERGED = 8
#: The misfit at which a pair loses weight as a likely cycle skip, as a share of the period.
_OUTLIER = 0.06
#: The size expected of a term, as a share of the largest shift.
_SPREAD = 0.25
_GENTLE_ROUNDS, _STRICT_ROUNDS = 10, 6


class Sums(NamedTuple):
    """The numbers of some pairs, and for each its summed correlation at every lag."""

    pairs: np.ndarray
    scores: np.ndarray


class _Piece(NamedTuple):
    """One block of a survey, and the cell of each of its gathers."""

    samples: Parked
    table: Parked
    cells: np.ndarray


@dataclass(frozen=True)
class _Pairing:
    """The pairs of one kind of station, and how their traces are correlated."""

    end: str
    other_end: str
    #: The second station of each pair. Those of station `n` are from `starts[n]` on.
    starts: np.ndarray
    seconds: np.ndarray
    #: One in this many of the stations at the other end is used.
    thinning: int
    window: Window
    lags: int


def pair_statics(survey: Survey, traces: int, max_shift: float) -> tuple[list[np.ndarray], float]:
    """The source and receiver terms of a survey of so many `traces`, and its signal's period."""
    links = [_link(places) for places in survey.places]
    lags = math.ceil(1.2 * max_shift) + 1
    jobs = []
    for ends, (graph, span) in zip((ENDS, ENDS[::-1]), links, strict=True):
        thinning = max(traces // (graph.shape[0] * _ENOUGH_SHARED), 1)
        pairing = _Pairing(*ends, graph.indptr, graph.indices, thinning, survey.window, lags)
        jobs.append(engine.gather(_pick_pairs, [[Block(_sum_survey(survey, pairing, span), 0)]]))
    picks = [own for (own,) in execute.collect_at_once(*jobs)]
    periods = np.concatenate([period[height > 0] for _, _, height, period in picks])
    period = float(np.median(periods)) if periods.size else math.inf
    terms = [
        _fit_pairs(graph, pairs, lag - lags, height, _OUTLIER * period, _SPREAD * max_shift)
        for (graph, _), (pairs, lag, height, _) in zip(links, picks, strict=True)
    ]
    return terms, period


def _link(places: np.ndarray) -> tuple[sparse.csr_array, float]:
    """Each pair of near stations once, and the usual distance of a station's farthest partner."""
    points = as_points(places)
    count = min(_NEAREST, places.size - 1)
    distance, nearest = KDTree(points).query(points, list(range(2, count + 2)))
    own = np.repeat(np.arange(places.size), count)
    graph = sparse.coo_array((np.ones(own.size), (own, nearest.ravel())), (places.size,) * 2)
    return sparse.triu(graph + graph.T, 1, "csr"), float(np.median(distance[:, -1]))


def _sum_survey(survey: Survey, pairing: _Pairing, span: float) -> da.Array:
    """The correlations of all pairs, summed block by block and merged on the workers."""
    # A pair's midpoints lie half as far apart as its stations, so in the same or adjacent cells.
    centres = np.nan_to_num(survey.centres) / (0.51 * span)
    cells = np.floor(as_points(centres))
    cells = cells.astype(np.int16 if np.abs(cells).max() < 2**14 else np.int32)
    parts = enumerate(np.split(cells, survey.edges[1:-1]))
    pieces = engine.gather(
        _Piece, [(Block(survey.samples, n), Block(survey.table, n), own) for n, own in parts]
    )
    shared = engine.shared(pairing)
    calls = [
        (shared, *(Block(pieces, n) for n in (block, *partners)))
        for block, partners in enumerate(_partners(survey, cells))
    ]
    sums = engine.gather(_sum_block, calls)
    while len(each := [Block(sums, n) for n in range(len(sums))]) > 1:
        sums = engine.gather(_merge, [each[n : n + _MERGED] for n in range(0, len(each), _MERGED)])
    return sums


def _partners(survey: Survey, cells: np.ndarray) -> list[np.ndarray]:
    """For each block, the blocks that have gathers in its own cells or next to them."""
    occupied, cell = np.unique(cells, axis=0, return_inverse=True)
    holds = sparse.csr_array((np.ones(len(cells), bool), cell.ravel(), survey.edges.copy()))
    holds.sum_duplicates()
    first, second = KDTree(occupied).query_pairs(1, p=np.inf, output_type="ndarray").T
    beside = sparse.coo_array((np.ones(first.size, bool), (first, second)), (len(occupied),) * 2)
    around = beside + beside.T + sparse.eye_array(len(occupied), dtype=bool)
    near = (holds @ around @ holds.T).tocsr()
    near.sort_indices()
    return np.split(near.indices, near.indptr[1:-1])


def _sum_block(pairing: _Pairing, block: _Piece, *partners: _Piece) -> Sums:
    """Correlate the block's traces with those of their pairs' second stations."""
    samples, table, cells = block.samples.load(), block.table.load(), block.cells
    # The numbers are scrambled, so that no regular layout loses whole lines.
    scrambled = table[pairing.other_end].astype(np.int64) * 2654435761 >> 16
    gather, trace = np.nonzero((table["source"] >= 0) & (scrambled % pairing.thinning == 0))
    rows = table[gather, trace]
    counts = np.diff(pairing.starts)[rows[pairing.end]]
    own = np.repeat(np.arange(rows.size), counts)
    pair = (
        np.arange(own.size) + (pairing.starts[rows[pairing.end]] - np.cumsum(counts) + counts)[own]
    )
    wanted = _key(pairing.seconds[pair], rows[pairing.other_end][own])
    pairs, slot = np.unique(pair, return_inverse=True)
    scores = np.zeros((pairs.size, 2 * pairing.lags + 1))
    firsts, window = samples[gather, trace], pairing.window
    for their_samples, their_table, their_cells in partners:
        asked, at = _look_up(wanted, their_table.load(), pairing)
        near = (np.abs(their_cells[at[0]] - cells[gather[own[asked]]]) <= 1).all(axis=1)
        if near.any():
            flat, second = np.unique(
                np.ravel_multi_index(at, their_table.shape)[near], return_inverse=True
            )
            seconds = their_samples.take(*np.unravel_index(flat, their_table.shape))
            matches = np.column_stack([own[asked[near]], second, slot[asked[near]]])
            sum_correlations(firsts, seconds, matches, window.first, window.taper(), scores)
    heard = scores.any(axis=1)
    return Sums(pairs[heard], scores[heard])


def _key(station: np.ndarray, other: np.ndarray) -> np.ndarray:
    return (station.astype(np.int64) << 32) + other


def _look_up(
    wanted: np.ndarray, table: np.ndarray, pairing: _Pairing
) -> tuple[np.ndarray, tuple[np.ndarray, ...]]:
    """Which of the `wanted` traces a block's table has, and their gathers and places in those."""
    keys = _key(table[pairing.end], table[pairing.other_end]).ravel()
    order = np.argsort(keys, kind="stable")
    found = order[np.minimum(np.searchsorted(keys[order], wanted), keys.size - 1)]
    asked = np.flatnonzero(keys[found] == wanted)
    return asked, np.unravel_index(found[asked], table.shape)


def _merge(*parts: Sums) -> Sums:
    pairs = np.unique(np.concatenate([part.pairs for part in parts]))
    scores = np.zeros((pairs.size, parts[0].scores.shape[1]))
    for part in parts:
        scores[np.searchsorted(pairs, part.pairs)] += part.scores
    return Sums(pairs, scores)


def _pick_pairs(sums: Sums) -> tuple[np.ndarray, ...]:
    """The pairs, and the place, height and period of each one's highest peak."""
    return sums.pairs, *highest_peaks(sums.scores.astype(np.float32).astype(float))


def _fit_pairs(
    graph: sparse.csr_array,
    pairs: np.ndarray,
    delay: np.ndarray,
    height: np.ndarray,
    outlier: float,
    spread: float,
) -> np.ndarray:
    """The terms whose differences best match the pairs' delays, in spite of skipped cycles."""
    terms = np.zeros(graph.shape[0])
    if not (height > 0).any():
        return terms
    identity = sparse.eye_array(terms.size, format="csr")
    differences = identity[graph.indices[pairs]] - identity[graph.tocoo().row[pairs]]
    weight = trust = (height / np.median(height[height > 0]) / outlier) ** 2
    for done in range(_GENTLE_ROUNDS + _STRICT_ROUNDS):
        weighted = differences.T * weight
        terms, _ = cg(
            weighted @ differences + identity / spread**2, weighted @ delay, terms, rtol=1e-8
        )
        misfit = np.hypot(1, (delay - differences @ terms) / outlier)
        # The gentle loss has one minimum. Once near it, the strict one can drop the skips.
        weight = trust / misfit ** (1 if done < _GENTLE_ROUNDS else 2)
    return terms
