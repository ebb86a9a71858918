"""Reading many byte ranges of one file or object."""

from collections.abc import Sequence
from typing import Any

import numpy as np

#: A start and a length.
Range = Sequence[int]


def merge(ranges: Sequence[Range], most: int | None) -> tuple[list[Range], list[int]]:
    """Join the ranges that touch, and then the nearest ones until there are at most `most`.

    Gives the joined ranges, and where each given one starts when those are laid end to end.
    """
    starts, lengths = np.array(ranges, np.int64).T
    order = np.argsort(starts)
    ends = np.maximum.accumulate((starts + lengths)[order])
    gaps = starts[order][1:] - ends[:-1]
    breaks = np.flatnonzero(gaps > 0)
    if most and len(breaks) >= most:
        breaks = np.sort(breaks[np.argsort(-gaps[breaks], kind="stable")[: most - 1]])
    firsts = starts[order][np.append(0, breaks + 1)]
    sizes = ends[np.append(breaks, -1)] - firsts
    member = np.searchsorted(firsts, starts, side="right") - 1
    places = (np.cumsum(sizes) - sizes)[member] + starts - firsts[member]
    return list(zip(firsts.tolist(), sizes.tolist(), strict=True)), places.tolist()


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
