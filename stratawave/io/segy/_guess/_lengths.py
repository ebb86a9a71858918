"""Files whose traces differ in length, so that each header must be read to find the next."""

from collections.abc import Iterator
from dataclasses import replace

from stratawave.io.segy import _fields as fields
from stratawave.io.segy._fields import TRACE_HEADER_BYTES
from stratawave.io.segy._layout import Layout

_WINDOW_BYTES = 2**20


def stretches(layout: Layout) -> list[Layout]:
    """The runs of equally long traces, if trusting each header in turn works and they differ.

    The last run ends before `layout` does if the file was cut short.
    """
    runs: list[list[int]] = []
    intervals, since_change = set(), 0
    for start, end, samples, interval in _walk(layout):
        if not samples:
            return []
        if end > layout.end:
            break
        intervals.add(interval)
        if not runs or runs[-1][2] != samples:
            runs.append([start, end, samples])
        runs[-1][1] = end
        since_change += len(runs) > 1
    # Chance may lead from one false header to another, but not to the very end of the file, nor
    # to the same interval again and again.
    if len(runs) < 2 or not (
        runs[-1][1] == layout.end or (since_change > 2 and len(intervals) == 1)
    ):
        return []
    return [replace(layout, start=start, end=end, samples=count) for start, end, count in runs]


def _walk(layout: Layout) -> Iterator[tuple[int, int, int, int]]:
    """Where each trace starts and ends, its sample count and its interval."""
    width, order = fields.FORMATS[layout.format][1], layout.order
    at, window_start, window = layout.start, 0, b""
    while at + TRACE_HEADER_BYTES <= layout.end:
        if at + TRACE_HEADER_BYTES > window_start + len(window):
            window_start, window = at, layout.source.read(at, _WINDOW_BYTES)
        header = window[at - window_start : at - window_start + TRACE_HEADER_BYTES]
        samples = int(fields.SAMPLES.get(header, order))
        end = at + layout.header_bytes + samples * width
        yield at, end, samples, int(fields.INTERVAL.get(header, order))
        at = end
