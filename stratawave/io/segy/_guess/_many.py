"""One layout for all the files of a survey, provided that they agree."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

from stratawave.errors import InputError
from stratawave.io._location import Location, Source
from stratawave.io.segy import _fields as fields
from stratawave.io.segy import _words
from stratawave.io.segy._fields import FILE_HEADER_BYTES, TEXT_BYTES, TRACE_HEADER_BYTES
from stratawave.io.segy._guess._domain import stated_domain
from stratawave.io.segy._guess._foreign import HEAD_BYTES
from stratawave.io.segy._guess._layout import guess_layout
from stratawave.io.segy._joined import Joined
from stratawave.io.segy._layout import Layout
from stratawave.io.segy._options import Options
from stratawave.io.segy._wrappers import unwrap

#: An object store answers slowly, but many requests at once.
_REMOTE_THREADS = 16
#: The parts of the binary header that say where the traces lie.
_FRAMING = (slice(3216, 3226), slice(3260, FILE_HEADER_BYTES))

Facts = dict[str, str | None]


def guess_survey_layout(files: Sequence[Location], options: Options, notes: list[str]) -> Layout:
    """The traces of all `files` in turn. No file is held open."""
    content, head = unwrap(Source.at(files[0]), HEAD_BYTES, notes)
    first = guess_layout(content, head, options, notes)
    if len(files) == 1:
        return first
    layouts = [first]
    agreed: dict[str, tuple[str, Location]] = {}
    _check_agreement(first, _facts(first, head, options), agreed)
    pool = ThreadPoolExecutor(1 if files[0].is_local else _REMOTE_THREADS)
    try:
        for layout, facts in pool.map(partial(_inspect, first, head, options), files[1:]):
            _check_agreement(layout, facts, agreed)
            layouts.append(layout)
    finally:
        pool.shutdown(cancel_futures=True)
    notes.append(
        f"{len(files):,} files, from {files[0].name} to {files[-1].name}, make one survey."
    )
    return Joined.of(first, layouts)


def _inspect(
    first: Layout, first_head: bytes, options: Options, file: Location
) -> tuple[Layout, Facts]:
    content, head = unwrap(Source.at(file), HEAD_BYTES, [])
    lengths = slice(first.start + fields.SAMPLES.byte - 1, first.start + fields.INTERVAL.byte + 1)
    telling = (lengths,) if first.is_su else (*_FRAMING, lengths)
    # Shots from one recorder are all alike, and then need no guess of their own.
    alike = content.size == first.source.size and all(head[at] == first_head[at] for at in telling)
    if alike and not (first.is_ragged or first.left_over):
        layout = replace(first, source=content)
    else:
        layout = guess_layout(content, head, options, [])
    return layout, _facts(layout, head, options)


def _facts(layout: Layout, head: bytes, options: Options) -> Facts:
    """What must be the same in every file; None where this file does not say."""
    trace = head[layout.start : layout.start + TRACE_HEADER_BYTES]
    if len(trace) < TRACE_HEADER_BYTES:
        trace = layout.source.read(layout.start, TRACE_HEADER_BYTES)
    binary, order = bytes(FILE_HEADER_BYTES) if layout.is_su else head, layout.order
    interval = int(fields.FILE_INTERVAL.get(binary, order) or fields.INTERVAL.get(trace, order))
    code = int(fields.COORDINATE_UNITS.get(trace, order))
    text = "".join(binary[:TEXT_BYTES].decode(name) for name in ("latin-1", "cp037"))
    return {
        "kind of file": "SU" if layout.is_su else "SEG-Y",
        "byte order": "big-endian" if order == ">" else "little-endian",
        "sample format": fields.FORMATS[layout.format][2],
        "trace length": None if layout.is_ragged else f"{layout.samples} samples",
        "trace header length": f"{layout.header_bytes} bytes",
        "sample interval": (
            f"{interval} microseconds" if interval and not options.sample_interval else None
        ),
        "unit of length": _words.LENGTHS.get(int(fields.MEASUREMENT.get(binary, order))),
        "unit of position": _words.ANGLES.get(code, "length" if code == 1 else None),
        "domain": None if options.domain else stated_domain(text),
    }


def _check_agreement(layout: Layout, facts: Facts, agreed: dict[str, tuple[str, Location]]) -> None:
    """Refuse a file that contradicts an earlier one, and add what it is the first to say."""
    file = layout.source.location
    for what, value in facts.items():
        if value is None:
            continue
        usual, witness = agreed.setdefault(what, (value, file))
        if value != usual:
            raise InputError(
                f"{file} does not belong with {witness.name}: its {what} is {value}, not {usual}. "
                "Leave it out, or open it by itself."
            )
