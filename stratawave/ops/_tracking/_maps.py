"""From the sheets of a surface to its picks on the map, and the trust in each."""

from typing import NamedTuple

import numpy as np
import scipy

from stratawave.ops._tracking._links import LAG
from stratawave.ops._tracking._search import Search
from stratawave.ops._tracking._votes import Borders

#: A border with so many votes, and no rival, is trusted by half. A line has few to give.
_DOUBT, _DOUBT_ON_A_LINE = 2.0, 0.25
#: A link with this vote shows that the reflection goes on.
_GOES_ON = 0.3
#: From a place where the reflection forks, trust rises to 1 over so many traces.
_REACH = 6


class Maps(NamedTuple):
    """Each is `(rows, columns)`, and NaN where there is no pick. Times are in samples."""

    time: np.ndarray
    correlation: np.ndarray
    trust: np.ndarray

    @classmethod
    def empty(cls, shape: tuple[int, int]) -> "Maps":
        return cls(*np.full((3, *shape), np.nan, np.float32))


def maps_of(search: Search, seeded: np.ndarray) -> Maps:
    """The picks of the one surface that these sheets lie on.

    A trace is left out if the surface passes through it twice, or if its reflection goes on to
    another time than the surface has on the next trace.
    """
    members, blocks = search.labels == search.labels[seeded[0]], search.blocks
    trust, maps = _trust(search, members, seeded), Maps.empty(blocks.shape)
    holes, forks, onward = np.zeros(blocks.shape, bool), np.zeros(blocks.shape, bool), []
    for block in blocks.found.values():
        if not members[block.sheets.start : block.sheets.stop].any():
            continue
        picks, links = block.load()
        links = links[members[picks["sheet"][links["pick"]]] & (2 * links["vote"] > _GOES_ON)]
        onward.append((picks[links["pick"]], links))
        picks = picks[members[picks["sheet"]]]
        at = picks["row"], picks["column"]
        again = np.append((np.diff(at[0]) == 0) & (np.diff(at[1]) == 0), False)
        twice = picks[np.isfinite(maps.time[at]) | again]
        holes[twice["row"], twice["column"]] = True
        maps.time[at], maps.correlation[at] = picks["time"], picks["correlation"]
        maps.trust[at] = trust[picks["sheet"]]
    maps.time[holes] = np.nan
    for picks, links in onward:
        apart = abs(maps.time[links["row"], links["column"]] - links["time"]) / blocks.period
        for flags, chosen in ((holes, picks[apart > LAG]), (forks, picks[~(apart <= LAG)])):
            flags[chosen["row"], chosen["column"]] = True
    if (forks := forks | holes).any():
        np.minimum(
            maps.trust, scipy.ndimage.distance_transform_cdt(~forks) / _REACH, out=maps.trust
        )
    for each in maps:
        each[holes] = np.nan
    return maps


def _trust(search: Search, members: np.ndarray, seeded: np.ndarray) -> np.ndarray:
    """Each sheet's trust: that of the weakest border on the best way to it from a seed.

    A border's trust is its share of the votes, beside those that both its sheets have for rivals:
    other surfaces that lie over or under this one.
    """
    count, labels = members.size, search.labels
    touching = (
        b.only(members[b.first] | members[b.second]) for b in search.blocks.borders.values()
    )
    first, second, votes, overlap = Borders.of(*touching)
    own, other = np.where(members[first], [first, second], [second, first])
    is_rival = (np.bincount(labels[other], overlap, count)[labels[other]] > 0) & ~members[other]
    against = np.bincount(own, votes.clip(0) * is_rival, count)
    own, other, votes = (each[members[other] & (votes > 0)] for each in (own, other, votes))
    doubt = _DOUBT_ON_A_LINE if search.blocks.shape[0] == 1 else _DOUBT
    shares = votes / (votes + doubt + np.minimum(against[own], against[other]))

    # The best ways form a spanning tree, from one more node that stands for the seeds.
    seeded = np.unique(seeded)
    ends = np.append(own, np.full(seeded.size, count)), np.append(other, seeded)
    costs = scipy.sparse.csr_array(
        (2 - np.append(shares, np.ones(seeded.size)), ends), (count + 1,) * 2
    )
    tree = scipy.sparse.csgraph.minimum_spanning_tree(costs)
    order, parents = scipy.sparse.csgraph.breadth_first_order(tree, count, directed=False)
    steps = 2 - np.ravel((tree + tree.T).tocsr()[order[1:], parents[order[1:]]])
    trust = np.append(np.zeros(count), 1)
    for sheet, step in zip(order[1:].tolist(), steps.tolist(), strict=True):
        trust[sheet] = min(trust[parents[sheet]], step)
    return trust[:count]
