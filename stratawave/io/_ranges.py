"""Reading many byte ranges of one file or object."""

import bisect
import heapq
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

#: A start and a length.
Range = tuple[int, int]

#: To fetch a gap of this size takes less time than one more request.
_GAP_BYTES = 2**15
_SPAN_BYTES, _ROUND_BYTES, _ROUND_REQUESTS = 2**23, 2**26, 1024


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
    """Lay the ranges end to end in `buffer`, or raise EOFError. Near ones share a request."""
    targets = itertools.accumulate((length for _, length in ranges), initial=0)
    spans = _spans(sorted((*own, at) for own, at in zip(ranges, targets, strict=False)))
    # A web server may answer with the whole file. One request finds that out.
    done, most = 0, 1 if "http" in fs.protocol else _ROUND_REQUESTS
    while done < len(spans):
        sizes = itertools.accumulate(span.end - span.start for span in spans[done : done + most])
        count = max(sum(size <= _ROUND_BYTES for size in sizes), 1)
        asked, most, done = spans[done : done + count], _ROUND_REQUESTS, done + count
        for span, piece in _fetch(fs, path, asked):
            if len(piece) > span.end - span.start:
                buffer[:] = cut(piece, ranges).data
                return
            _copy(buffer, piece, span)


def cut(content: bytes, ranges: Sequence[Range]) -> np.ndarray:
    """The ranges of `content`, end to end, or EOFError."""
    if len(content) < max(map(sum, ranges)):
        raise EOFError
    whole = np.frombuffer(content, np.uint8)
    return np.concatenate([whole[start : start + length] for start, length in ranges])


@dataclass
class _Span:
    """One request, and the start, length and place in the buffer of each range that it serves."""

    start: int
    end: int
    members: list[tuple[int, int, int]]


def _spans(members: Sequence[tuple[int, int, int]]) -> list[_Span]:
    spans: list[_Span] = []
    for start, length, at in members:
        if not spans or start > spans[-1].end + _GAP_BYTES or start > spans[-1].start + _SPAN_BYTES:
            spans.append(_Span(start, start, []))
        spans[-1].end = max(spans[-1].end, start + length)
        spans[-1].members.append((start, length, at))
    return spans


def _fetch(fs: Any, path: str, spans: list[_Span]) -> Iterator[tuple[_Span, bytes]]:
    """Each span's bytes. Those that fail are asked for again, as long as any others arrive."""
    while spans:
        starts, ends = [span.start for span in spans], [span.end for span in spans]
        answers = list(zip(spans, fs.cat_ranges([path] * len(spans), starts, ends), strict=True))
        spans = [span for span, piece in answers if isinstance(piece, Exception)]
        if len(spans) == len(answers):
            raise answers[0][1]
        yield from (answer for answer in answers if not isinstance(answer[1], Exception))


def _copy(buffer: memoryview, content: bytes, span: _Span) -> None:
    if len(content) < span.end - span.start:
        raise EOFError
    view = memoryview(content)
    for start, length, at in span.members:
        buffer[at : at + length] = view[start - span.start :][:length]
