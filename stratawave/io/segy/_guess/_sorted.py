"""Recognising a large, sorted volume from a few of its headers.

This spares a pass over the whole file. Every trace is checked against the guess when it is read.
"""

import numpy as np

from stratawave import model
from stratawave.io.segy import _fields as fields
from stratawave.io.segy._guess import _line_ends
from stratawave.io.segy._guess._headers import Headers
from stratawave.io.segy._guess._keys import Pair
from stratawave.io.segy._guess._placement import MOST_CELLS_PER_TRACE, Placement, axis
from stratawave.io.segy._outline import Outline

#: Numbers along a line that span more steps than this are no line numbers.
_WIDEST_LINE = 2**24


def as_sorted(headers: Headers, pair: Pair, least_fill: float = 0) -> Placement | None:
    """The volume, if the file is sorted by one of the keys, and within that by the other."""
    layout = headers.layout
    # Each round of a search would inflate a gzipped file once more.
    if layout.is_small or layout.is_gzipped or headers.varies(fields.DELAY):
        return None
    for line_axis in (0, 1):
        if known := _line_ends.search(headers, pair[line_axis], pair[1 - line_axis]):
            break
    else:
        return None
    if not _covers_an_area(known):
        return None
    outline = _outline(known, line_axis)
    labels = [axis(outline.lines), axis(outline.places())][:: -1 if line_axis else 1]
    fill = layout.count / (len(labels[0]) * len(labels[1]))
    if fill < max(least_fill, 1 / MOST_CELLS_PER_TRACE):
        return None
    dims = model.INLINE, model.CROSSLINE
    headers.notes.append(
        f"3-D volume: in {len(known.numbers):,} sampled headers, bytes {pair[0].byte} and "
        f"{pair[1].byte} form a {len(labels[0])} x {len(labels[1])} grid, sorted by "
        f"{dims[line_axis]} and {fill:.0%} filled. Each trace is checked as it is read."
    )
    axes = dict(zip(dims, labels, strict=True))
    return Placement(axes, None, dict(zip(dims, pair, strict=True)), outline=outline)


def _covers_an_area(known: _line_ends.Known) -> bool:
    """Whether the lines lie side by side, and not end to end as the pieces of a path do."""
    if not known.step or np.ptp(known.places) > _WIDEST_LINE:
        return False
    breaks = np.flatnonzero(~known.in_one_line)
    places = known.places / known.step
    firsts, lasts = places[np.append(0, breaks + 1)], places[np.append(breaks, -1)]
    shared = np.minimum(lasts[1:], lasts[:-1]) - np.maximum(firsts[1:], firsts[:-1])
    return bool(shared.clip(0).sum() >= known.numbers[-1] / 4)


def _outline(known: _line_ends.Known, line_axis: int) -> Outline:
    starts = np.append(0, np.flatnonzero(~known.unbroken) + 1)
    firsts = known.numbers[starts]
    counts = np.diff(firsts, append=known.numbers[-1] + 1)
    runs = np.stack([known.places[starts], firsts, counts], axis=1)
    return Outline(known.lines[starts], runs, known.step, line_axis)
