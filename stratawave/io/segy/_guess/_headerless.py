"""Files that start with a trace header: Seismic Unix, and PASSCAL's files of one trace."""

import numpy as np

from stratawave.io._location import Content
from stratawave.io.segy import _fields as fields
from stratawave.io.segy import _text
from stratawave.io.segy._fields import FILE_HEADER_BYTES, FORMATS, TRACE_HEADER_BYTES
from stratawave.io.segy._guess import _lengths
from stratawave.io.segy._layout import Layout
from stratawave.io.segy._options import Options


def as_passcal(source: Content, head: bytes, orders: str, options: Options) -> Layout | None:
    """The layout, if PASSCAL's own count and format account for the whole file."""
    for order in orders if len(head) > TRACE_HEADER_BYTES else ():
        code = {0: fields.INT16, 1: fields.INT32}.get(int(fields.PASSCAL_FORMAT.get(head, order)))
        samples = int(fields.PASSCAL_SAMPLES.get(head, order))
        if code and TRACE_HEADER_BYTES + samples * FORMATS[code][1] == source.size:
            code = options.sample_format or code
            samples = (source.size - TRACE_HEADER_BYTES) // FORMATS[code][1]
            return Layout(source, order, code, samples, 0, source.size)
    return None


def as_su(source: Content, head: bytes, orders: str, options: Options) -> Layout | None:
    """The layout, if the first header's sample count recurs or fits the file."""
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
        repeats = _lengths.stated_lengths(layout) == stated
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
