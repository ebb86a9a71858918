"""Checking trace lengths against the file: they may be wrong, vary, or be cut short."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from stratawave.errors import InputError, option, warn
from stratawave.io.segy import _fields as fields
from stratawave.io.segy import _text
from stratawave.io.segy._fields import TRACE_HEADER_BYTES
from stratawave.io.segy._joined import Joined
from stratawave.io.segy._layout import Layout
from stratawave.io.segy._options import Options

MOST_SAMPLES = 2**24
_PROBES = 24
_WINDOW_BYTES = 2**20


def checked(layout: Layout, options: Options, notes: list[str]) -> Layout:
    """The layout, or one of varying lengths in its place, if it accounts for the whole file."""
    if layout.samples > MOST_SAMPLES:
        raise InputError(
            f"{layout.name}: traces of {layout.samples:,} samples exceed the limit of "
            f"{MOST_SAMPLES:,}. If the count is wrong, pass {option(samples='N')}."
        )
    stated = set(stated_lengths(layout).tolist())
    if layout.left_over >= TRACE_HEADER_BYTES:
        # What looks like a trace cut short may be a shorter one.
        last = layout.read_headers(np.array([layout.count]))
        stated.update(fields.SAMPLES.get(last, layout.order).tolist())
    uniform = layout.count > 1 and len(stated) == 1
    if parts := [] if uniform or options.samples else stretches(layout):
        joined = Joined.of(layout, parts)
        shortest = min(part.samples for part in parts)
        if left_over := layout.end - parts[-1].end:
            _allow_truncated(_truncation(joined, left_over), options)
        notes.append(
            f"The traces have {shortest} to {joined.samples} samples. The shorter ones are padded "
            "with NaN."
        )
        return joined
    if layout.left_over or not layout.count:
        _accept_truncated(layout, options)
    return layout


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


def headers_line_up(layout: Layout) -> bool:
    """Whether most places that should hold a trace header resemble the first one."""
    if layout.count < 2:
        return False
    headers = layout.read_headers(layout.spread(_PROBES))
    first, others = headers[0], headers[1:]
    # Padding traces have blank headers, which speak neither for nor against.
    others = others[np.count_nonzero(others, axis=1) >= min(np.count_nonzero(first) / 2, 4)]
    if _text.is_text(first.tobytes()) or not len(others):
        return False
    shared = ((others == first) & (first != 0)).sum(axis=1)
    used = ((others != 0) | (first != 0)).sum(axis=1)
    alike = (shared > 0) & (shared >= 0.15 * used)
    alike |= fields.SAMPLES.get(others, layout.order) == layout.samples
    return bool(alike.mean() > 0.7)


def stated_lengths(layout: Layout) -> np.ndarray:
    """The sample counts at a few of the places that should hold a trace header."""
    return fields.SAMPLES.get(layout.read_headers(layout.spread(_PROBES)), layout.order)


def _truncation(layout: Layout, left_over: int) -> str:
    return (
        f"{layout.name} is truncated: it holds {layout.count} whole traces of {layout.samples} "
        f"samples, and {max(left_over, 0)} bytes more."
    )


def _accept_truncated(layout: Layout, options: Options) -> None:
    found = _truncation(layout, layout.left_over)
    blank = layout.count > 1 and not layout.read_headers(layout.spread(_PROBES)).any()
    if layout.count > 1 and not (options.samples or blank or headers_line_up(layout)):
        raise InputError(
            f"{found} Its trace headers do not line up, so the count or the format may be wrong: "
            f"pass {option(samples='N')} or {option(sample_format='CODE')}."
        )
    if not layout.count:
        raise InputError(
            f"{found} Copy it again or, if the count is wrong, pass {option(samples='N')}."
        )
    _allow_truncated(found, options)


def _allow_truncated(found: str, options: Options) -> None:
    if not options.allow_truncated:
        raise InputError(
            f"{found} Copy it again, or read the whole traces with {option(allow_truncated=True)}."
        )
    warn(f"{found} Only the whole traces are read.")
