"""The text and binary headers of an export: the source's own, corrected, or new ones."""

from dataclasses import dataclass

import numpy as np

import stratawave
from stratawave import model
from stratawave.io.segy import _fields as fields
from stratawave.io.segy import _text
from stratawave.io.segy._export_axis import SHORT, Axis
from stratawave.io.segy._fields import FILE_HEADER_BYTES, TEXT_BYTES
from stratawave.io.segy._guess import domain_of
from stratawave.io.segy._origin import Origin


@dataclass(frozen=True)
class Contents:
    """What a binary header says of the traces that follow it."""

    count: int
    #: The sorting code, or 0 if the traces do not lie gather by gather.
    sorting: int
    #: The most traces in any gather; 1 for stacked data.
    fold: int
    #: "m" or "ft", if the dataset says.
    length_unit: str | None

    def set_ensembles(self, header: np.ndarray, order: str) -> None:
        fields.SORTING.set(header, order, self.sorting)
        for word in (fields.FILE_ENSEMBLE_TRACES, fields.FILE_FOLD):
            word.set(header, order, min(self.fold, SHORT))


def kept_file_header(
    origin: Origin, code: int, contents: Contents, axis: Axis | None, resorted: bool
) -> bytes:
    """The source's text, binary and extended headers, with what has changed put right."""
    header = np.frombuffer(origin.file_header, np.uint8).copy()
    order = origin.order
    fields.FORMAT.set(header, order, code)
    is_second = fields.REVISION.get(header, order) == 2
    if is_second and contents.count != origin.count and fields.TRACE_COUNT.get(header, order):
        fields.TRACE_COUNT.set(header, order, contents.count)
    in_feet = fields.MEASUREMENT.get(header, order) == fields.FEET
    if contents.length_unit and in_feet != (contents.length_unit == "ft"):
        fields.MEASUREMENT.set(header, order, fields.METRES if in_feet else fields.FEET)
    if resorted:
        contents.set_ensembles(header, order)
    if origin.ragged:
        fields.FIXED_LENGTH.set(header, order, 1)
    if axis:
        _set_file_axis(header, order, axis)
        if axis.delay[1] != 1 and not fields.REVISION.get(header, order):
            fields.REVISION.set(header, order, 1)  # The first to define a time scalar.
    return header.tobytes()


def new_file_header(
    origin: Origin | None, axis: Axis, description: list[str], contents: Contents
) -> bytes:
    """Big-endian revision 1 headers for IEEE floats, quoting any text header of the source."""
    paragraphs = [
        f"Written by Stratawave {stratawave.__version__}",
        f"{_text.DOMAIN_MARK}{axis.dim}. {axis.size} samples from {axis.start:g}, every "
        f"{axis.interval:g}",
        "Bytes: inline 189, crossline 193, CDP 21, X 181, Y 185, scalar 71",
        *description,
    ]
    if origin and origin.file_header:
        quoted = _text.decode(origin.file_header[:TEXT_BYTES])
        paragraphs += ["From the source's text header:", *quoted.splitlines()]
    header = np.zeros(FILE_HEADER_BYTES, np.uint8)
    header[:TEXT_BYTES] = np.frombuffer(_text.compose(paragraphs), np.uint8)
    fields.FORMAT.set(header, ">", fields.IEEE)
    unit = fields.FEET if contents.length_unit == "ft" else fields.METRES
    fields.MEASUREMENT.set(header, ">", unit)
    fields.REVISION.set(header, ">", 1)
    fields.FIXED_LENGTH.set(header, ">", 1)
    contents.set_ensembles(header, ">")
    _set_file_axis(header, ">", axis)
    return header.tobytes()


def _set_file_axis(header: np.ndarray, order: str, axis: Axis) -> None:
    fields.FILE_SAMPLES.set(header, order, axis.short_size)
    fields.FILE_INTERVAL.set(header, order, axis.short_interval)
    is_second = fields.REVISION.get(header, order) == 2
    if not (is_second or (axis.short_size and axis.short_interval)):
        # Only revision 2 can say it, and then whatever lay in the bytes that it defines must go.
        header[3260:3500], header[3506:FILE_HEADER_BYTES] = 0, 0
        fields.REVISION.set(header, order, 2)
        fields.MINOR_REVISION.set(header, order, 0)
        is_second = True
    if is_second:
        fields.LONG_SAMPLES.set(header, order, 0 if axis.short_size else axis.size)
        fields.LONG_INTERVAL.set(header, order, 0 if axis.short_interval else 1000 * axis.interval)


def with_domain(head: bytes, origin: Origin, dim: str, name: str, changed: bool) -> bytes:
    """Kept file headers, with a card that states the domain if a file of this name needs one."""
    block = head[:TEXT_BYTES]
    was_depth = origin.sampling.dim == model.DEPTH
    misread = domain_of(_text.decode(block), name, was_depth and not origin.uncoded_depth) != dim
    if misread or origin.overridden or (changed and (was_depth or dim == model.DEPTH)):
        block = _text.mark_domain(block, dim)
    return block + head[TEXT_BYTES:]
