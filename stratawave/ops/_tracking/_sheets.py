"""The workers' share of tracking: the peaks of one block, joined into sheets.

A sheet is a piece of one reflection that is beyond doubt within its block. Nothing here depends on
the seeds. A window is `(rows, columns, samples)`, and a line is a single row.
"""

import math
from typing import NamedTuple

import numpy as np

from stratawave._core import engine
from stratawave.ops._structure import Scale, smooth_line
from stratawave.ops._tracking._links import MOST_DEAD, find_links
from stratawave.ops._tracking._peaks import WIDE, find_peaks, low_pass
from stratawave.ops._tracking._votes import Borders, Rule, connect, join

#: What a block needs around it: traces, fewer of them if none is dead, and periods.
MARGIN, _LIVE_MARGIN, PERIODS = MOST_DEAD + 1, 3, WIDE + 0.2
#: Periods above and below a block in which peaks are found too, for the links that lead there.
_SPARE = 0.7
#: Within a block, only what a vote has above this counts. A doubtful border is then left for the
#: caller, which sees whether its two sides lie over each other elsewhere.
_SURE = 0.6
#: To save time, one link with this vote joins two peaks within a patch of so many traces.
_CERTAIN, _PATCH = 0.9, 4
_RULE, _ON_A_LINE = Rule(0.7, np.inf, 0.0), Rule(0.7, 0.7, 0.0)
#: A smaller sheet is dropped, unless it goes on in another block.
_FEWEST_PICKS = 3

#: Rows, columns and times are those of the whole survey. Times are in samples.
_PLACE = [("row", "i4"), ("column", "i4"), ("time", "f4")]
_PICK = np.dtype([*_PLACE, ("sheet", "i4"), ("correlation", "f4")])
#: From a pick to the place of a peak on another sheet. Each end lists it, with half its vote.
_LINK = np.dtype([("pick", "i4"), *_PLACE, ("vote", "f4")])


class Sheets(NamedTuple):
    """The picks are in the order of their rows, columns and times."""

    picks: np.ndarray
    links: np.ndarray


def find_sheets(
    sign: float,
    least: float,
    scale: Scale,
    place: engine.Place,
    values: np.ndarray,
    live: np.ndarray,
    barred: np.ndarray,
) -> Sheets:
    """The sheets of a block's peaks, or of its troughs if `sign` is -1.

    `live` and `barred` are maps. Bits 0 and 1 of `barred` bar the way to the next row and column.
    """
    values = np.where(live[..., None] & np.isfinite(values), values, 0).astype("f4", copy=False)
    live, (*plan, samples), core = np.asarray(values.any(axis=-1)), place.window, place.core[2]
    if live.all():
        near = engine.Place(tuple(plan), tuple(map(_widened, place.core, plan, [_LIVE_MARGIN] * 2)))
        plan, (values, live, barred) = list(near.core), map(near.trim, (values, live, barred))
    is_line = len(live) == 1
    raw = low_pass(values * np.float32(sign * scale.gain), scale.period)
    smooth, dips = _smoothed(raw, scale._replace(gain=1.0), 1 + is_line)
    span = _widened(core, samples, math.ceil(_SPARE * scale.period))
    within = range(span.start - samples.start, span.stop - samples.start)
    peaks = find_peaks(raw, smooth, within, scale.period)

    # A line has no way round poor traces, so its links also go over a few.
    found = [(np.zeros((2, 0), int), np.zeros(0), np.zeros(0))] + [
        find_links(peaks, live, barred & (1 << axis) > 0, axis, dip, scale.period, least, skipped)
        for axis, dip in dips.items()
        for skipped in range(1 + MOST_DEAD * is_line)
    ]
    ends, votes, matches = map(np.hstack, zip(*found, strict=True))
    totals = np.bincount(ends.ravel(), np.tile(matches, 2), peaks.traces.size)
    matched = totals / np.bincount(ends.ravel(), minlength=totals.size).clip(1)
    correlations = np.minimum(peaks.correlations, matched)
    rows, columns = np.divmod(peaks.traces, live.shape[1])
    times = (peaks.picks + samples.start).astype(np.float32)
    places = rows + plan[0].start, columns + plan[1].start, times
    spans = zip(place.core, places, strict=True)
    in_core = np.all([(along.start <= own) & (own < along.stop) for along, own in spans], axis=0)
    cells = rows // _PATCH * live.shape[1] + columns // _PATCH
    sheets = _join(peaks.traces, cells, in_core, ends, votes, _ON_A_LINE if is_line else _RULE)

    crossing = np.flatnonzero(sheets[ends[0]] != sheets[ends[1]])
    ends, votes = ends[:, crossing], np.tile(votes[crossing] / 2, 2)
    own, other = np.hstack([ends, ends[::-1]])
    is_kept = np.bincount(sheets) >= _FEWEST_PICKS
    is_kept[sheets[own[(votes > 0) & ~in_core[other]]]] = True
    kept = in_core & is_kept[sheets]
    numbers = np.cumsum(np.bincount(sheets[kept], minlength=is_kept.size) > 0)[sheets] - 1
    leaves = kept[own] & (kept[other] | ~in_core[other]) & (votes != 0)
    own, other = (np.cumsum(kept) - 1)[own[leaves]], other[leaves]
    return Sheets(
        _table(_PICK, *(each[kept] for each in (*places, numbers, correlations))),
        _table(_LINK, own, *(each[other] for each in places), votes[leaves]),
    )


def _widened(core: range, window: range, margin: int) -> range:
    return range(max(core.start - margin, window.start), min(core.stop + margin, window.stop))


def _smoothed(
    values: np.ndarray, scale: Scale, radius: int
) -> tuple[np.ndarray, dict[int, np.ndarray]]:
    """A window smoothed along each long axis in turn, and its dip along each."""
    size, dips = values.shape[-1], {}
    # The loops are quickest on long traces, so those across an axis are laid end to end.
    values = np.pad(values, ((0, 0), (0, 0), (0, math.ceil(scale.period))))
    for axis in (axis for axis in (1, 0) if values.shape[axis] > 1):
        turned = np.ascontiguousarray(np.moveaxis(values, axis, 0))
        results = smooth_line(scale, turned.reshape(len(turned), -1), radius)
        values, dips[axis] = (np.moveaxis(each.reshape(turned.shape), 0, axis) for each in results)
    return values[..., :size], dips


def _join(
    traces: np.ndarray,
    cells: np.ndarray,
    in_core: np.ndarray,
    ends: np.ndarray,
    votes: np.ndarray,
    rule: Rule,
) -> np.ndarray:
    """The sheet of each peak. Those outside the core stay alone."""
    inner, core = in_core[ends[0]] & in_core[ends[1]], np.flatnonzero(in_core)
    first = np.arange(traces.size, dtype=np.int32)
    patches = connect(first, ends, inner & (votes > _CERTAIN) & (cells[ends[0]] == cells[ends[1]]))
    inner = np.flatnonzero(inner & (patches[ends[0]] != patches[ends[1]]))
    sure = ((votes[inner] - _SURE) / (1 - _SURE)).clip(-1)
    parts = [(patches[ends[0, inner]], patches[ends[1, inner]], sure, 0.0)]
    for apart in (1, 2):
        above = np.flatnonzero(traces[core[apart:]] == traces[core[:-apart]])
        parts.append((patches[core[above]], patches[core[above + apart]], 0.0, 1.0))
    return join(Borders.of(*parts), np.bincount(patches).astype(float), rule)[0][patches]


def _table(kind: np.dtype, *columns: np.ndarray) -> np.ndarray:
    table = np.empty(len(columns[0]), kind)
    for name, column in zip(kind.names or (), columns, strict=True):
        table[name] = column
    return table
