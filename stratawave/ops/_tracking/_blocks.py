"""The blocks whose sheets have been found, and the borders between those sheets."""

import functools
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
import scipy

from stratawave._core.scratch import Parked
from stratawave.ops._tracking._sheets import Sheets
from stratawave.ops._tracking._votes import Borders

#: In periods. Each block smooths on its own, so two of them time the same peak a little apart.
_SAME_PEAK = 1 / 8


class Block(NamedTuple):
    """A block's sheets are numbered among all that were found. Their picks wait on scratch disk."""

    sheets: range
    picks: Parked
    links: Parked

    def load(self) -> Sheets:
        return Sheets(self.picks.load(), self.links.load())


class Blocks:
    """`compute` gives the sheets of blocks by their numbers. `chunks` are the blocks' sizes."""

    def __init__(
        self,
        compute: Callable[[Sequence[int]], Sequence[Sheets]],
        chunks: Sequence[Sequence[int]],
        period: float,
    ) -> None:
        self._compute, self.period = compute, period
        self._edges = [np.cumsum([0, *along]) for along in chunks]
        self._grid = tuple(map(len, chunks))
        self.shape = sum(chunks[0]), sum(chunks[1])
        self.found: dict[int, Block] = {}
        #: Every border between two sheets, by the two blocks that they lie in.
        self.borders: dict[tuple[int, int], Borders] = {}
        #: The picks in each sheet; and pairs of a sheet and a block that it lies in or leads to.
        self.sizes: np.ndarray = np.zeros(0)
        self.needs: np.ndarray = np.zeros((2, 0), np.int32)
        #: For each block, the links that lead to it from others, until it is found itself.
        self._waiting: dict[int, dict[int, tuple[np.ndarray, np.ndarray]]] = {}

    def at(self, *places: np.ndarray) -> np.ndarray:
        """The numbers of the blocks that hold these rows, columns and times."""
        pairs = zip(self._edges, places, strict=True)
        return np.ravel_multi_index(
            [np.searchsorted(e[1:-1], at, "right") for e, at in pairs], self._grid
        )

    def add(self, wanted: Iterable[int]) -> list[Borders]:
        """Find the sheets of these blocks. Gives the borders that they bring."""
        numbers, count, borders = sorted(wanted), self.sizes.size, []
        sizes, needs = [self.sizes], [self.needs]
        load = functools.lru_cache(32)(lambda number: self.found[number].picks.load())
        for number, (picks, links) in zip(numbers, self._compute(numbers), strict=True):
            sizes.append(np.bincount(picks["sheet"]))
            picks["sheet"] += count
            sheets, count = range(count, count + sizes[-1].size), count + sizes[-1].size
            self.found[number] = Block(sheets, Parked(picks), Parked(links))
            sources = picks["sheet"][links["pick"]]
            targets = self.at(links["row"], links["column"], links["time"])
            onward = links["vote"] > 0
            own = np.array(sheets, int), np.full(len(sheets), number)
            pairs = np.hstack([own, (sources[onward], targets[onward])]).astype(np.int32)
            needs.append(np.unique(pairs.T.copy().view(np.int64)).view(np.int32).reshape(-1, 2).T)
            for other in np.unique(targets).tolist():
                leading = targets == other
                self._waiting.setdefault(other, {})[number] = sources[leading], links[leading]
            tile = number - number % self._grid[2]
            stacked = range(tile, tile + self._grid[2])
            for other in {*targets.tolist(), *self._waiting.get(number, ()), *stacked}:
                if other in self.found:
                    theirs = picks if other == number else load(other)
                    parts = [
                        *self._across(number, other, theirs),
                        *self._across(other, number, picks),
                    ]
                    if other in stacked:
                        parts.append(self._overlaps(number, picks, other, theirs))
                    borders.append(Borders.of(*parts).summed())
                    self.borders[min(number, other), max(number, other)] = borders[-1]
        self.sizes, self.needs = np.concatenate(sizes, dtype=float), np.hstack(needs)
        return borders

    def _across(self, source: int, target: int, picks: np.ndarray) -> list[tuple]:
        """The borders made by the links from one block to the `picks` of another."""
        waiting = self._waiting.get(target, {}).pop(source, None)
        if waiting is None or not len(picks):
            return []
        length, slack = self._edges[2][-1] + 2 * self.period, _SAME_PEAK * self.period
        keys, wanted = (
            (each["row"] * float(self.shape[1]) + each["column"]) * length + each["time"]
            for each in (picks, waiting[1])
        )
        at = np.searchsorted(keys, wanted - slack).clip(0, len(keys) - 1)
        met = abs(keys[at] - wanted) <= slack
        return [(waiting[0][met], picks["sheet"][at[met]], waiting[1]["vote"][met], 0)]

    def _overlaps(self, number: int, picks: np.ndarray, other: int, theirs: np.ndarray) -> tuple:
        """The traces that the sheets of two blocks of one tile have in common."""
        row, column, _ = np.unravel_index(number, self._grid)
        (top, bottom), (left, right) = self._edges[0][row:][:2], self._edges[1][column:][:2]
        covers, firsts = [], []
        for own, sheets in ((picks, self.found[number].sheets), (theirs, self.found[other].sheets)):
            cells = (
                own["sheet"] - sheets.start,
                (own["row"] - top) * (right - left) + own["column"] - left,
            )
            shape = len(sheets), (bottom - top) * (right - left)
            covers.append(scipy.sparse.csr_array((np.ones(len(own), np.int32), cells), shape))
            firsts.append(sheets.start)
        shared = (covers[0] @ covers[1].T).tocoo()
        once = (shared.row < shared.col) | (number != other)
        return firsts[0] + shared.row[once], firsts[1] + shared.col[once], 0, shared.data[once]
