"""Joining pieces of reflections by the votes along their borders.

A link between two peaks votes for joining their pieces, or against it. Each piece goes with the
neighbour that has the most votes, so one bad link cannot outweigh a long border. Two pieces that
lie over each other are different reflections, unless the overlap is small beside the votes.
"""

from typing import NamedTuple

import numpy as np

from stratawave._core.jit import helper, jit


class Borders(NamedTuple):
    """Pairs of pieces, with the votes between them, and the traces that both cover."""

    first: np.ndarray
    second: np.ndarray
    votes: np.ndarray
    overlap: np.ndarray

    @classmethod
    def of(cls, *parts: tuple) -> "Borders":
        """All the pairs of several lists. A number stands for the same value in every pair."""
        columns = zip(*(np.broadcast_arrays(*part) for part in (([],) * 4, *parts)), strict=True)
        pairs = zip(columns, ("i4", "i4", "f4", "f4"), strict=True)
        return cls(*(np.concatenate(own, dtype=kind, casting="unsafe") for own, kind in pairs))

    def only(self, chosen: np.ndarray) -> "Borders":
        return Borders(*(column[chosen] for column in self))

    def renamed(self, labels: np.ndarray) -> "Borders":
        return self._replace(first=labels[self.first], second=labels[self.second])

    def summed(self) -> "Borders":
        """With each pair listed once."""
        names, places = np.unique(self[:2], return_inverse=True)
        first, second = places.reshape(2, -1).astype(np.int32)
        local = self._replace(first=first, second=second)
        return local.between(np.arange(names.size, dtype=np.int32)).renamed(names)

    def between(self, labels: np.ndarray) -> "Borders":
        """The borders once the pieces have these labels, with each pair listed once."""
        out = Borders(*map(np.empty_like, self))
        count = _sum_pairs(self, labels, out, np.zeros((3, labels.size + 1), np.int32))
        return Borders(*(column[:count] for column in out))


class Rule(NamedTuple):
    """When two pieces are joined."""

    #: The votes needed, as a share of the smaller piece's width; and the most that are ever needed.
    share: float
    enough: float
    #: The traces of overlap that each vote outweighs.
    overlap: float


def join(borders: Borders, sizes: np.ndarray, rule: Rule) -> tuple[np.ndarray, Borders]:
    """The label of what each piece of so many traces ends up in, and the borders that are left."""
    labels = np.arange(sizes.size, dtype=np.int32)
    borders = borders.between(labels)
    while True:
        parents = np.arange(sizes.size, dtype=np.int32)
        best = _best_borders(borders, sizes, rule)
        if not best.size:
            return labels, borders
        best = best[np.argsort(-borders.votes[best], kind="stable")]
        _join_along(borders, best, sizes.copy(), rule, parents)
        renamed = (np.cumsum(parents == np.arange(sizes.size), dtype=np.int32) - 1)[parents]
        labels, sizes = renamed[labels], np.bincount(renamed, sizes)
        borders = borders.between(renamed)


@helper
def _is_enough(votes: float, overlap: float, smaller: float, rule: Rule) -> bool:
    # So a lone peak needs less than one good link.
    needed = min(rule.share * (np.sqrt(smaller) - 0.6), rule.enough)
    return votes > 0 and votes >= needed and overlap <= min(rule.overlap * votes, smaller / 2)


@jit
def _best_borders(borders: Borders, sizes: np.ndarray, rule: Rule) -> np.ndarray:
    """The borders that are the best of a piece, and have the votes."""
    best, chosen = np.full(sizes.size, -1), np.zeros(borders.votes.size, np.bool_)
    for border in range(borders.votes.size):
        ends, votes = (borders.first[border], borders.second[border]), borders.votes[border]
        if _is_enough(votes, borders.overlap[border], min(sizes[ends[0]], sizes[ends[1]]), rule):
            for piece in ends:
                if best[piece] < 0 or votes > borders.votes[best[piece]]:
                    best[piece] = border
    for border in best:
        if border >= 0:
            chosen[border] = True
    return np.nonzero(chosen)[0]


@jit
def _join_along(
    borders: Borders, best: np.ndarray, sizes: np.ndarray, rule: Rule, parents: np.ndarray
) -> None:
    """Join across these borders in turn, each time counting all that lies between the two sides."""
    # Each piece has a chain of its borders' ends, and each joined whole a chain of its pieces.
    heads, chain = np.full(sizes.size, -1), np.empty(2 * borders.votes.size, np.int32)
    for end in range(chain.size):
        piece = borders.second[end >> 1] if end & 1 else borders.first[end >> 1]
        chain[end], heads[piece] = heads[piece], end
    members = np.full(sizes.size, -1)
    for border in best:
        ends = parents[borders.first[border]], parents[borders.second[border]]
        if ends[0] == ends[1]:
            continue
        small, large = ends if sizes[ends[0]] < sizes[ends[1]] else (ends[1], ends[0])
        votes, overlap, piece = 0.0, 0.0, np.int64(small)
        while piece >= 0:
            end = heads[piece]
            while end >= 0:
                if (
                    parents[borders.first[end >> 1] if end & 1 else borders.second[end >> 1]]
                    == large
                ):
                    votes += borders.votes[end >> 1]
                    overlap += borders.overlap[end >> 1]
                end = chain[end]
            piece = members[piece]
        if _is_enough(votes, overlap, sizes[small], rule):
            _absorb(large, small, parents, members)
            sizes[large] += sizes[small]


@helper
def _absorb(large: int, small: int, parents: np.ndarray, members: np.ndarray) -> None:
    last = np.int64(small)
    parents[last] = large
    while members[last] >= 0:
        last = members[last]
        parents[last] = large
    members[last], members[large] = members[large], small


@jit
def _sum_pairs(borders: Borders, labels: np.ndarray, out: Borders, work: np.ndarray) -> int:
    heads, owners, places = work[0], work[1], work[2]
    chain, count = np.empty(borders.votes.size + 1, np.int32), 0
    for border in range(borders.votes.size):
        first, second = labels[borders.first[border]], labels[borders.second[border]]
        if first != second:
            chain[border + 1], heads[min(first, second)] = heads[min(first, second)], border + 1
    for low in range(labels.size):
        border = heads[low] - 1
        while border >= 0:
            high = max(labels[borders.first[border]], labels[borders.second[border]])
            if owners[high] != low + 1:
                owners[high], places[high] = low + 1, count
                out.first[count], out.second[count] = low, high
                out.votes[count] = out.overlap[count] = 0
                count += 1
            out.votes[places[high]] += borders.votes[border]
            out.overlap[places[high]] += borders.overlap[border]
            border = chain[border + 1] - 1
    return count


@jit
def connect(parents: np.ndarray, ends: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """Turn `parents`, which numbers the pieces, into labels for what the chosen links connect."""
    for link in range(chosen.size):
        if chosen[link]:
            first, second = ends[0, link], ends[1, link]
            while parents[first] != first:
                first = parents[first]
            while parents[second] != second:
                second = parents[second]
            parents[max(first, second)] = min(first, second)
    count = 0
    for piece in range(parents.size):
        is_root = parents[piece] == piece
        parents[piece] = count if is_root else parents[parents[piece]]
        count += is_root
    return parents
