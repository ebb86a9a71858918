"""Reading many byte ranges of one file or object."""

import bisect
import heapq
import itertools
from collections.abc import Sequence
from typing import Any

#: A start and a length.
Range = tuple[int, int]


def merge(ranges: Sequence[Range], most: int | None) -> list[Range]:
    """Join the ranges that touch, and then the nearest ones until there are at most `most`."""
    ordered = sorted(ranges)
    gaps = [after[0] - sum(before) for before, after in itertools.pairwise(ordered)]
    breaks = [number + 1 for number, gap in enumerate(gaps) if gap > 0]
    if most and len(breaks) >= most:
        breaks = sorted(heapq.nlargest(most - 1, breaks, key=lambda number: gaps[number - 1]))
    return [
        (ordered[first][0], sum(ordered[end - 1]) - ordered[first][0])
        for first, end in itertools.pairwise([0, *breaks, len(ordered)])
    ]


def places(ranges: Sequence[Range], merged: Sequence[Range]) -> list[int]:
    """Where each range starts when the merged ones are laid end to end."""
    firsts = [start for start, _ in merged]
    offsets = [0, *itertools.accumulate(length for _, length in merged)]
    members = (bisect.bisect_right(firsts, start) - 1 for start, _ in ranges)
    return [
        offsets[member] + start - firsts[member]
        for member, (start, _) in zip(members, ranges, strict=True)
    ]


def fill_from_disk(buffer: memoryview, path: str, ranges: Sequence[Range]) -> None:
    """Lay the ranges end to end in `buffer`, or raise EOFError."""
    filled = 0
    with open(path, "rb", buffering=0) as file:
        for start, length in ranges:
            file.seek(start)
            end = filled + length
            while filled < end and (count := file.readinto(buffer[filled:end])):
                filled += count
            if filled < end:
                raise EOFError


def fill_from_store(buffer: memoryview, fs: Any, path: str, ranges: Sequence[Range]) -> None:
    """Lay the ranges end to end in `buffer`, or raise EOFError."""
    # A web server may answer with the whole file. One request finds that out.
    probes = 1 if "http" in fs.protocol else len(ranges)
    pieces = _fetch(fs, path, ranges[:probes])
    if len(pieces[0]) > ranges[0][1]:
        whole = memoryview(pieces[0])
        pieces = [whole[start : start + length] for start, length in ranges]
    else:
        pieces += _fetch(fs, path, ranges[probes:])
    filled = 0
    for piece, (_, length) in zip(pieces, ranges, strict=True):
        if len(piece) != length:
            raise EOFError
        buffer[filled : filled + length] = piece
        filled += length


def _fetch(fs: Any, path: str, ranges: Sequence[Range]) -> list[Any]:
    starts, ends = [start for start, _ in ranges], [start + length for start, length in ranges]
    pieces = fs.cat_ranges([path] * len(ranges), starts, ends) if ranges else []
    for piece in pieces:
        if isinstance(piece, Exception):
            raise piece
    return pieces
