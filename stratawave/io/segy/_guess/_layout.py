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
from stratawave.io.segy import _fields as fields
from stratawave.io.segy import _text
from stratawave.io.segy._fields import FILE_HEADER_BYTES, FORMATS, TEXT_BYTES, TRACE_HEADER_BYTES
from stratawave.io.segy._guess import _foreign, _lengths
from stratawave.io.segy._joined import Joined
from stratawave.io.segy._layout import Layout
from stratawave.io.segy._options import Options
from stratawave.io.segy._wrappers import Content

MOST_SAMPLES = 2**24
MOST_TEXT_BLOCKS = 10_000
_MOST_EXTRA_HEADERS = 255
_PROBES = 24
_PAIRS_SWAPPED = (0x02010403, 0x03040102)


def guess_layout(source: Content, head: bytes, options: Options, notes: list[str]) -> Layout:
    """The layout of a SEG-Y or SU file that starts with `head`, or a refusal that says why not."""
    orders = {None: "><", "big": ">", "little": "<"}[options.byte_order]
    name, file_header = source.location.name, head[:FILE_HEADER_BYTES]
    if passcal := _as_passcal(source, head, orders, options):
        notes.append("PASSCAL: one trace of integers with no file header. The samples are counts.")
        return passcal
    layout = _as_su(source, file_header, orders, options)
    if not (layout and _headers_line_up(layout)):
        _foreign.refuse_by_content(name, head)
    try:
        if layout:
            notes.append(
                "Seismic Unix: there is no file header, and the trace headers fit the file."
            )
        return _checked(
            layout or _as_segy(source, file_header, orders, options, notes), options, notes
        )
    except InputError:
        _foreign.refuse_by_suffix(name)
        raise


def _checked(layout: Layout, options: Options, notes: list[str]) -> Layout:
    if layout.samples > MOST_SAMPLES:
        raise InputError(
            f"{layout.name}: traces of {layout.samples:,} samples exceed the limit of "
            f"{MOST_SAMPLES:,}. If the count is wrong, pass {option(samples='N')}."
        )
    uniform = layout.count > 1 and len(set(_stated_lengths(layout).tolist())) == 1
    if parts := [] if uniform or options.samples else _lengths.stretches(layout):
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


def _as_passcal(source: Content, head: bytes, orders: str, options: Options) -> Layout | None:
    for order in orders if len(head) > TRACE_HEADER_BYTES else ():
        code = {0: fields.INT16, 1: fields.INT32}.get(int(fields.PASSCAL_FORMAT.get(head, order)))
        samples = int(fields.PASSCAL_SAMPLES.get(head, order))
        if code and TRACE_HEADER_BYTES + samples * FORMATS[code][1] == source.size:
            code = options.sample_format or code
            samples = (source.size - TRACE_HEADER_BYTES) // FORMATS[code][1]
            return Layout(source, order, code, samples, 0, source.size)
    return None


def _as_su(source: Content, head: bytes, orders: str, options: Options) -> Layout | None:
    if len(head) < TRACE_HEADER_BYTES or _text.is_text(head[:TRACE_HEADER_BYTES]):
        return None
    has_format = len(head) == FILE_HEADER_BYTES and any(
        int(fields.FORMAT.get(head, order)) in FORMATS for order in "><"
    )
    found, code = [], options.sample_format or fields.IEEE
    for order in orders:
        stated = int(fields.SAMPLES.get(head, order))
        layout = Layout(source, order, code, options.samples or stated, 0, source.size)
        if not (stated and layout.count):
            continue
        repeats = _stated_lengths(layout) == stated
        named = source.location.name.lower().endswith((".su", ".su.gz"))
        convincing = layout.count > 1 and (repeats.all() or (not has_format and repeats[1]))
        if convincing or (
            not has_format and (named or not layout.left_over or _lengths.stretches(layout))
        ):
            found.append(layout)
    # A count such as 1028 reads the same both ways round; then only the samples can tell.
    return min(found, key=lambda layout: (layout.left_over > 0, _wildness(layout)), default=None)


def _wildness(layout: Layout) -> float:
    """How widely the exponents of IEEE samples scatter: far more so in the wrong byte order."""
    if layout.format != fields.IEEE:
        return 0.0
    words = layout.read_traces(layout.spread(4))[:, layout.header_bytes :].view(layout.order + "u4")
    exponents = (words[words != 0] >> 23 & 0xFF).astype(float)
    return float(np.abs(exponents - 127).mean()) if exponents.size else 0.0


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
        remedy, layout = (
            option(sample_format=fields.DOUBLE),
            replace(layout, format=code, samples=stated),
        )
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
    raise InputError(
        f"{name} is not SEG-Y, SU, a grid or a table, and is no other format that Stratawave "
        "knows. Check the path, or export the data as SEG-Y."
    )


def _frames(source: Content, head: bytes, order: str, code: int) -> Iterator[Layout]:
    """Each reading of where the traces start and end and how long their headers are, best first."""
    starts, ends, extras = _starts(source, head, order), [source.size], [0]
    if 2 in (fields.REVISION.get(head, order), fields.MINOR_REVISION.get(head, order)):
        if FILE_HEADER_BYTES <= (first := int(fields.FIRST_TRACE.get(head, order))) < source.size:
            starts.insert(0, first)
        end = source.size - TEXT_BYTES * int(fields.TRAILER_BLOCKS.get(head, order))
        if starts[0] < end < source.size <= end + MOST_TEXT_BLOCKS * TEXT_BYTES:
            ends.insert(0 if _text.is_text(source.read(end, TEXT_BYTES)) else 1, end)
        stated = (
            int(word.get(head, order)) for word in (fields.EXTRA_HEADERS, fields.EXTRA_HEADERS_WIDE)
        )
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
    aligned = [layout for layout in stated if _headers_line_up(layout)]
    if aligned:
        # Twice the true length lines up too, so of those that fit, the shortest is right.
        return min(aligned, key=lambda layout: (layout.left_over > 0, layout.trace_bytes))
    whole = [layout for layout in stated if layout.count and not layout.left_over]
    sized = next(filter(_headers_line_up, _by_size(frame)), None) if search else None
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


def _headers_line_up(layout: Layout) -> bool:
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


def _stated_lengths(layout: Layout) -> np.ndarray:
    return fields.SAMPLES.get(layout.read_headers(layout.spread(_PROBES)), layout.order)


def _truncation(layout: Layout, left_over: int) -> str:
    return (
        f"{layout.name} is truncated: it holds {layout.count} whole traces of {layout.samples} "
        f"samples, and {max(left_over, 0)} bytes more."
    )


def _accept_truncated(layout: Layout, options: Options) -> None:
    found = _truncation(layout, layout.left_over)
    blank = layout.count > 1 and not layout.read_headers(layout.spread(_PROBES)).any()
    if layout.count > 1 and not (options.samples or blank or _headers_line_up(layout)):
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
