"""Byte order, sample format, trace length and where the traces start.

The headers offer a few readings of each. The right one divides the file into whole traces and
puts, at the start of each, bytes that resemble the first trace header.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from stratawave.errors import InputError, option, warn
from stratawave.io._location import Content
from stratawave.io.segy import _fields as fields
from stratawave.io.segy import _text
from stratawave.io.segy._fields import FILE_HEADER_BYTES, FORMATS, TEXT_BYTES, TRACE_HEADER_BYTES
from stratawave.io.segy._guess import _foreign, _headerless, _lengths
from stratawave.io.segy._guess._lengths import MOST_SAMPLES, headers_line_up
from stratawave.io.segy._layout import Layout
from stratawave.io.segy._options import Options

MOST_TEXT_BLOCKS = 10_000
_MOST_EXTRA_HEADERS = 255
_PAIRS_SWAPPED = (0x02010403, 0x03040102)


def guess_layout(source: Content, head: bytes, options: Options, notes: list[str]) -> Layout:
    """The layout of a SEG-Y or SU file that starts with `head`, or a refusal that says why not."""
    orders = {None: "><", "big": ">", "little": "<"}[options.byte_order]
    name, file_header = source.location.name, head[:FILE_HEADER_BYTES]
    if passcal := _headerless.as_passcal(source, head, orders, options):
        notes.append("PASSCAL: one trace of integers with no file header. The samples are counts.")
        return passcal
    su = _headerless.as_su(source, file_header, orders, options)
    if not (su and headers_line_up(su)):
        _foreign.refuse_by_content(name, head)
    if su:
        notes.append("Seismic Unix: there is no file header, and the trace headers fit the file.")
    try:
        layout = su or _as_segy(source, file_header, orders, options, notes)
        return _lengths.checked(layout, options, notes)
    except InputError:
        _foreign.refuse_by_suffix(name)
        raise


def _as_segy(
    source: Content, head: bytes, orders: str, options: Options, notes: list[str]
) -> Layout:
    order, code = _order_and_format(source, head, orders, options)
    frames = list(_frames(source, head, order, code))
    stated = [
        replace(frame, samples=samples)
        for frame in frames
        for samples in ([options.samples] if options.samples else _stated_counts(frame, head))
    ]
    layout = _best(stated, frames[0], search=not options.samples)
    if layout is None:
        raise InputError(
            f"{source.location.name} holds no traces after its file headers. Copy it again."
            if frames[0].end - frames[0].start <= TRACE_HEADER_BYTES
            else f"{source.location.name}: neither its headers nor its size give the number of "
            f"samples per trace. Pass {option(samples='N')}."
        )
    claims = {
        "binary header": int(fields.FILE_SAMPLES.get(head, order)),
        "first trace header": _first_length(layout),
    }
    if len(set(claims.values())) == 1 and not (options.samples or options.sample_format):
        layout = _with_stated_length(layout, claims["binary header"], notes)
    if wrong := [f"the {name} says {n}" for name, n in claims.items() if n != layout.samples]:
        basis = "as given" if options.samples else "settled by the file size"
        notes.append(f"{layout.samples} samples per trace, {basis}; {' and '.join(wrong)}.")
    if layout.start > FILE_HEADER_BYTES:
        notes.append(f"The traces start at byte {layout.start}, after extended text headers.")
    if layout.header_bytes > TRACE_HEADER_BYTES:
        notes.append(f"Each trace has {layout.header_bytes} header bytes (revision 2).")
    return layout


def _with_stated_length(layout: Layout, stated: int, notes: list[str]) -> Layout:
    """Where both headers agree on a count that does not fit, the format may be the wrong one."""
    width = (layout.trace_bytes - layout.header_bytes) / max(stated, 1)
    code = {1.0: fields.INT8, 2.0: fields.INT16, 4.0: fields.IEEE}.get(width)
    if not (code and stated) or stated == layout.samples:
        return layout
    other = f"{stated} samples as {FORMATS[code][2]}s"
    # Before revision 2 gave code 6 to doubles, writers used it for formats of their own.
    if layout.format == fields.DOUBLE:
        note = f"Format 6 does not fit the stated trace length, so it is read with {other}."
        remedy = option(sample_format=fields.DOUBLE)
        layout = replace(layout, format=code, samples=stated)
    else:
        note = f"The headers would fit {other}, but the stated format leaves {layout.samples}."
        remedy = option(sample_format=code)
    notes.append(note := f"{note} If the samples look wrong, pass {remedy}.")
    warn(f"{layout.name}: {note}")
    return layout


def _order_and_format(
    source: Content, head: bytes, orders: str, options: Options
) -> tuple[str, int]:
    name = source.location.name
    other = InputError(
        f"{name} is not SEG-Y or SU, and is no other format that Stratawave knows. A grid or a "
        "table must be a single, local, unpacked file."
    )
    # A binary header is never text.
    if _text.is_text(head[TEXT_BYTES:]) and b"\0" not in head[TEXT_BYTES:]:
        raise other
    if len(head) < FILE_HEADER_BYTES:
        raise InputError(
            f"{name} has only {len(head)} bytes, fewer than SEG-Y's file headers, and is no other "
            "format that can be read. If it was cut short, copy it again."
        )
    if int(fields.ORDER_MARK.get(head, ">")) in _PAIRS_SWAPPED:
        raise InputError(
            f"{name} has its bytes swapped in pairs. Restore them with `dd conv=swab`."
        )
    codes = {order: int(fields.FORMAT.get(head, order)) for order in orders}
    order = next((order for order in orders if 1 <= codes[order] <= 16), orders[0])
    code = options.sample_format or codes[order]
    if code == fields.GAIN:
        raise InputError(
            f"{name} declares sample format 4, the obsolete fixed point with gain, which is not "
            f"read. Such files often hold IBM floats: if so, pass {option(sample_format=1)}."
        )
    if code in FORMATS:
        return order, code
    frames = (
        Layout(source, each, fields.INT16, 0, FILE_HEADER_BYTES, source.size) for each in orders
    )
    stated = {int(fields.FILE_SAMPLES.get(head, each)) for each in orders} - {0}
    if _text.is_text(head[:TEXT_BYTES]) or stated & set(map(_first_length, frames)):
        raise InputError(
            f"{name} looks like SEG-Y, but its sample format code is {code}. Pass "
            f"{option(sample_format='CODE')}: 1 is IBM and 5 IEEE float."
        )
    raise other


def _frames(source: Content, head: bytes, order: str, code: int) -> Iterator[Layout]:
    """Each reading of where the traces start and end and how long their headers are, best first."""
    starts, ends, extras = _starts(source, head, order), [source.size], [0]
    if 2 in (fields.REVISION.get(head, order), fields.MINOR_REVISION.get(head, order)):
        if FILE_HEADER_BYTES <= (first := int(fields.FIRST_TRACE.get(head, order))) < source.size:
            starts.insert(0, first)
        end = source.size - TEXT_BYTES * int(fields.TRAILER_BLOCKS.get(head, order))
        if starts[0] < end < source.size <= end + MOST_TEXT_BLOCKS * TEXT_BYTES:
            ends.insert(0 if _text.is_text(source.read(end, TEXT_BYTES)) else 1, end)
        words = fields.EXTRA_HEADERS, fields.EXTRA_HEADERS_WIDE
        stated = (int(word.get(head, order)) for word in words)
        extras = [count for count in stated if 0 < count <= _MOST_EXTRA_HEADERS] + extras
    for start, end, extra in dict.fromkeys(itertools.product(starts, ends, extras)):
        if start <= FILE_HEADER_BYTES + MOST_TEXT_BLOCKS * TEXT_BYTES:
            yield Layout(source, order, code, 0, start, end, TRACE_HEADER_BYTES * (1 + extra))


def _starts(source: Content, head: bytes, order: str) -> list[int]:
    """Where the extended text headers may end. Old files have junk where their count belongs."""
    stated = int(fields.TEXT_BLOCKS.get(head, order))
    seen = 0
    while seen < MOST_TEXT_BLOCKS:
        block = source.read(FILE_HEADER_BYTES + seen * TEXT_BYTES, TEXT_BYTES)
        empty = seen < stated and not any(block)
        if len(block) < TEXT_BYTES or not (empty or _text.is_text(block)):
            break
        seen += 1
        if seen >= stated and _text.ends_text(block):
            break
    counts = [seen, stated, 0] if 0 < stated * TEXT_BYTES < source.size else [seen, 0]
    return [FILE_HEADER_BYTES + count * TEXT_BYTES for count in counts]


def _stated_counts(frame: Layout, head: bytes) -> list[int]:
    short = int(fields.FILE_SAMPLES.get(head, frame.order))
    long = int(fields.LONG_SAMPLES.get(head, frame.order))
    counts = [short, _first_length(frame)]
    # The extended count overrides the others, but before revision 2 its bytes held anything.
    if long * FORMATS[frame.format][1] < frame.end:
        counts.insert(0 if fields.REVISION.get(head, frame.order) == 2 else 2, long)
    return [count for count in dict.fromkeys(counts) if count > 0]


def _first_length(layout: Layout) -> int:
    header = layout.source.read(layout.start, TRACE_HEADER_BYTES)
    return int(fields.SAMPLES.get(header, layout.order)) if len(header) == TRACE_HEADER_BYTES else 0


def _best(stated: list[Layout], frame: Layout, search: bool) -> Layout | None:
    aligned = [layout for layout in stated if headers_line_up(layout)]
    if aligned:
        # Twice the true length lines up too, so of those that fit, the shortest is right.
        return min(aligned, key=lambda layout: (layout.left_over > 0, layout.trace_bytes))
    whole = [layout for layout in stated if layout.count and not layout.left_over]
    sized = next(filter(headers_line_up, _by_size(frame)), None) if search else None
    # Every n-th header may line up where all of them do not; that is no case against the headers.
    if sized and not any(sized.trace_bytes % layout.trace_bytes == 0 for layout in whole):
        return sized
    return next(iter(whole or stated), None) if frame.end > frame.start else None


def _by_size(frame: Layout) -> Iterator[Layout]:
    """Every trace length that divides the file evenly, shortest first."""
    body, width = max(frame.end - frame.start, 0), FORMATS[frame.format][1]
    small = np.arange(1, math.isqrt(body) + 1)
    small = small[body % small == 0]
    for length in np.union1d(small, body // small).tolist():
        samples, rest = divmod(length - frame.header_bytes, width)
        if 0 < samples <= MOST_SAMPLES and not rest:
            yield replace(frame, samples=samples)
