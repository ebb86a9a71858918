"""The caller's share of tracking: asking for blocks, and joining their sheets into surfaces.

The blocks are fixed by the survey's shape and period, so neither chunks nor seeds change a sheet.
Blocks are asked for wherever a seed's surface leads. The sheets around it are then joined afresh,
so that the way by which they were reached leaves no trace.
"""

import itertools
from collections.abc import Callable, Iterable

import numpy as np

from stratawave.ops._tracking._blocks import Blocks
from stratawave.ops._tracking._votes import Borders, Rule, join

_RULE, _ON_A_LINE = Rule(0.2, 2.0, 20.0), Rule(0.2, 0.3, 20.0)
#: Joining afresh may lead to other blocks, and is then done again, up to so many times.
_MOST_FRESH = 3
#: A seed may move so many traces and periods to find a sheet, since its own trace may be poor.
_TRACES, _PERIODS = 2, 0.3
#: A seed within so many samples of a pick stays on it.
_ON_A_PICK = 0.75


class Search:
    """The surfaces through some seeds, which are rows of (row, column, time, given time)."""

    def __init__(self, blocks: Blocks, seeds: np.ndarray) -> None:
        self.blocks, self._rule = blocks, _ON_A_LINE if blocks.shape[0] == 1 else _RULE
        #: The surface that each sheet belongs to, and the borders between the surfaces.
        self.labels, self._borders = np.zeros(0, np.int32), Borders.of()
        corners = np.array(list(itertools.product((-1, 1), repeat=3)))
        reach = corners * (_TRACES, _TRACES, _PERIODS * blocks.period)
        places = (np.vstack([seed[:3] + reach, seed[[0, 1, 3]]]) for seed in seeds)
        around = [set(blocks.at(*own.T).tolist()) for own in places]
        self._add(set().union(*around))
        #: The sheet that each seed lies on, or -1.
        self.seeded = np.array(list(map(self._sheet_at, seeds, around)))

    def follow(self, report: Callable[[], None]) -> None:
        """Follow the seeds' surfaces to their ends. `report` is called after each round."""
        used: set[int] = set()
        report()
        for _ in range(_MOST_FRESH):
            while missing := (wanted := self._wanted()) - self.blocks.found.keys():
                self._add(missing)
                report()
            if wanted == used:
                return
            used = wanted
            self._join_afresh(used)

    def members(self) -> np.ndarray:
        """Whether each sheet lies on the surface of a seed."""
        return np.isin(self.labels, self.labels[self.seeded[self.seeded >= 0]])

    def _wanted(self) -> set[int]:
        sheets, numbers = self.blocks.needs
        return set(np.flatnonzero(np.bincount(numbers[self.members()[sheets]])).tolist())

    def _sheet_at(self, seed: np.ndarray, numbers: Iterable[int]) -> int:
        picks = np.concatenate([self.blocks.found[number].picks.load() for number in numbers])
        away = np.hypot(picks["row"] - seed[0], picks["column"] - seed[1])
        near = (away <= _TRACES) & (abs(picks["time"] - seed[2]) <= _PERIODS * self.blocks.period)
        # A weak peak that its neighbours confirm may be a mere shoulder on the seed's own trace.
        given = (away == 0) & (abs(picks["time"] - seed[3]) <= _ON_A_PICK)
        near = given if given.any() else near
        sheets = picks["sheet"][near]
        # The nearest is taken, unless it is a scrap beside a real surface.
        is_scrap = (
            np.bincount(self.labels, self.blocks.sizes)[self.labels[sheets]]
            < (2 * _TRACES + 1) ** 2
        )
        return int(sheets[np.lexsort((away[near], is_scrap))[0]]) if sheets.size else -1

    def _add(self, numbers: Iterable[int]) -> None:
        """Find these blocks, and join their sheets to the surfaces that they touch."""
        new, known = Borders.of(*self.blocks.add(numbers)), self.labels.size
        # A surface is labelled by one of its sheets, so the others keep their labels.
        labels = np.append(self.labels, np.arange(known, self.blocks.sizes.size, dtype=np.int32))
        new, old = new.renamed(labels), self._borders
        touched = np.zeros(labels.size, bool)
        touched[new.first] = touched[new.second] = True
        among, names = touched[old.first] & touched[old.second], np.flatnonzero(touched)
        sizes = np.bincount(labels, self.blocks.sizes)[names].astype(float)
        borders = Borders.of(new, old.only(among)).renamed(np.cumsum(touched, dtype=np.int32) - 1)
        self._rename(labels, names, *join(borders, sizes, self._rule), old.only(~among))

    def _join_afresh(self, used: set[int]) -> None:
        """Join the sheets of these blocks alone, in an order that does not depend on the seeds."""
        found, pairs = self.blocks.found, sorted(self.blocks.borders.items())
        names = np.concatenate([np.array(found[number].sheets, int) for number in sorted(used)])
        places = np.zeros(self.labels.size, np.int32)
        places[names] = np.arange(names.size)
        borders = Borders.of(*(each for pair, each in pairs if used.issuperset(pair)))
        others = Borders.of(*(each for pair, each in pairs if not used.issuperset(pair)))
        joined = join(borders.renamed(places), self.blocks.sizes[names], self._rule)
        self._rename(np.arange(places.size, dtype=np.int32), names, *joined, others)

    def _rename(
        self,
        labels: np.ndarray,
        names: np.ndarray,
        joined: np.ndarray,
        left: Borders,
        others: Borders,
    ) -> None:
        """Take in the result of `join` for the surfaces with these `names`."""
        chosen, renamed = np.zeros(names.size, np.int32), np.arange(labels.size, dtype=np.int32)
        chosen[joined] = names
        renamed[names] = chosen[joined]
        self.labels = renamed[labels]
        self._borders = Borders.of(left.renamed(chosen), others.renamed(renamed))
