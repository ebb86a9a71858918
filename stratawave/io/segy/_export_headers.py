"""Headers for an export: the source's own, corrected, or made up from the coordinates."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

import stratawave
from stratawave import model
from stratawave.errors import OutputError, warn
from stratawave.io.segy import _fields as fields
from stratawave.io.segy import _text
from stratawave.io.segy._fields import FILE_HEADER_BYTES, Field
from stratawave.io.segy._origin import Origin

_SHORT, _LONG = 2**15 - 1, 2**31 - 1
#: Past this byte, SU and SEG-Y give a trace header different meanings.
_COMMON_BYTES = 180
NUMBERS = {
    model.INLINE: fields.INLINE,
    model.CROSSLINE: fields.CROSSLINE,
    model.CDP: fields.CDP,
    "shot": fields.RECORD,
    "offset": fields.OFFSET,
}
POSITIONS = {
    "cdp_x": fields.CDP_X,
    "cdp_y": fields.CDP_Y,
    "source_x": fields.SOURCE_X,
    "source_y": fields.SOURCE_Y,
    "receiver_x": fields.RECEIVER_X,
    "receiver_y": fields.RECEIVER_Y,
}


@dataclass(frozen=True)
class Axis:
    """The vertical axis of an export."""

    dim: str
    start: float
    interval: float
    size: int

    @property
    def short_interval(self) -> int:
        """The interval in thousandths, or 0 if the two-byte words cannot hold it."""
        thousandths = 1000 * self.interval
        if self.dim == model.DEPTH and thousandths <= fields.MOST_WHOLE_DEPTH_STEP:
            return 0
        return (
            round(thousandths)
            if abs(thousandths - round(thousandths)) < 1e-3 and thousandths < 2**16
            else 0
        )

    @property
    def short_size(self) -> int:
        """The sample count, or 0 if the two-byte words cannot hold it."""
        return self.size if self.size < 2**16 else 0

    def delay(self) -> tuple[int, int]:
        """The start as a two-byte number and its scalar."""
        tried: list[tuple[float, int, int, int]] = []
        for scalar in (1, -10, -100, -1000, -10000, 10, 100):
            unit = float(fields.scale(np.array(1), scalar))
            if abs(count := round(self.start / unit)) <= _SHORT:
                tried.append((round(abs(count * unit - self.start), 6), len(tried), count, scalar))
        if not tried:
            raise OutputError(
                f"SEG-Y cannot hold a start of {self.start:g}. Shift the {self.dim} axis."
            )
        error, _, count, scalar = min(tried)
        if error:
            warn(f"SEG-Y cannot hold a start of {self.start:g} exactly: it moves by {error:g}.")
        return count, scalar


@dataclass(frozen=True)
class TraceHeaders:
    """Builds the trace headers of one block."""

    order: str
    size: int
    #: The axis and its delay, unless the source's headers describe it already.
    axis: tuple[Axis, int, int] | None
    #: Words that take their value from a coordinate.
    numbers: Mapping[str, Field]
    #: The byte order of kept SU headers that go into a SEG-Y file.
    from_su: str | None = None
    #: Words that take a scaled position from a coordinate.
    positions: tuple[tuple[str, Field], ...] = ()
    #: Whether SU will take the bytes of CDP X and Y for its sample interval and origin.
    to_su: bool = False
    #: Whether the kept headers' byte 215 is a time scalar.
    scaled_times: bool = True
    coordinate_scalar: float | None = None

    def __call__(
        self, position: np.ndarray, live: np.ndarray, values: Mapping[str, np.ndarray]
    ) -> np.ndarray:
        kept = values.get(model.TRACE_HEADER)
        headers = (
            np.zeros((len(position), self.size), np.uint8)
            if kept is None
            else kept.astype(np.uint8)
        )
        if kept is None:
            fields.LINE_SEQUENCE.set(headers, self.order, position + 1)
            fields.FILE_SEQUENCE.set(headers, self.order, position + 1)
            fields.TRACE_KIND.set(headers, self.order, fields.LIVE)
        elif self.from_su:
            headers[:, _COMMON_BYTES:] = 0
            if self.from_su != self.order:
                fields.swap_words(headers, _COMMON_BYTES)
        if self.coordinate_scalar is not None:
            factor = self.coordinate_scalar
            fields.COORDINATE_SCALAR.set(
                headers, self.order, round(-1 / factor if 0 < factor < 1 else factor)
            )
        if self.positions:
            self._set_positions(headers, values)
        if self.to_su:
            headers[:, _COMMON_BYTES : _COMMON_BYTES + 8] = 0
        was_dead = fields.is_dead(kind := fields.TRACE_KIND.get(headers, self.order))
        fields.TRACE_KIND.set(headers, self.order, np.where(live | was_dead, kind, fields.DEAD))
        for name, word in self.numbers.items():
            numbers = _fit(values[name] + (name == model.TRACE), _LONG, name)
            word.set(
                headers, self.order, np.where(was_dead, word.get(headers, self.order), numbers)
            )
        if self.axis:
            self._set_axis(headers, *self.axis)
        if model.STATIC in values:
            # `static` says how late the trace came; the header, what was added to its times.
            shift = np.nan_to_num(values[model.STATIC]) / self._time_unit(headers)
            total = fields.TOTAL_STATIC.get(headers, self.order) - shift
            fields.TOTAL_STATIC.set(headers, self.order, _fit(total, _SHORT, model.STATIC))
        return headers

    def _time_unit(self, headers: np.ndarray) -> np.ndarray:
        stated = fields.TIME_SCALAR.get(headers, self.order)
        rewritten = self.axis is not None and self.axis[2] != 1
        return fields.scale(
            np.array(1), fields.time_scalar(stated * (self.scaled_times or rewritten))
        )

    def _set_positions(self, headers: np.ndarray, values: Mapping[str, np.ndarray]) -> None:
        largest = np.abs(np.nan_to_num([values[name] for name, _ in self.positions])).max(axis=0)
        factor = np.select([largest * 100 < _LONG, largest * 10 < _LONG], [100, 10], 1)
        fields.COORDINATE_SCALAR.set(headers, self.order, np.where(factor > 1, -factor, 1))
        fields.COORDINATE_UNITS.set(headers, self.order, 1)
        for name, word in self.positions:
            word.set(headers, self.order, _fit(values[name] * factor, _LONG, name))

    def _set_axis(self, headers: np.ndarray, axis: Axis, delay: int, scalar: int) -> None:
        fields.SAMPLES.set(headers, self.order, axis.short_size)
        fields.INTERVAL.set(headers, self.order, axis.short_interval)
        ratio = self._time_unit(headers) / fields.scale(np.array(1), scalar)
        if (ratio != 1).any():
            for word in fields.SCALED_TIMES:
                word.set(
                    headers,
                    self.order,
                    np.rint(word.get(headers, self.order) * ratio).clip(-_SHORT, _SHORT),
                )
            fields.TIME_SCALAR.set(headers, self.order, scalar)
        fields.DELAY.set(headers, self.order, delay)
        if self.size > fields.TRACE_HEADER_BYTES:
            extension = (headers[:, 472:480] == np.frombuffer(b"SEG00001", np.uint8)).all(axis=1)
            stated = fields.EXTENSION_SAMPLES.get(headers, self.order)
            fields.EXTENSION_SAMPLES.set(
                headers, self.order, np.where(extension & (stated != 0), axis.size, stated)
            )


def _fit(values: np.ndarray, largest: int, name: str) -> np.ndarray:
    rounded = np.rint(np.nan_to_num(values))
    if ((rounded > largest) | (rounded < -largest - 1)).any():
        raise OutputError(
            f"{name} reaches {np.abs(rounded).max():g}, more than its SEG-Y header word "
            "holds. Rescale it."
        )
    return rounded


def kept_file_header(origin: Origin, code: int, count: int, axis: Axis | None) -> bytes:
    """The source's text, binary and extended headers, with what has changed put right."""
    header = np.frombuffer(origin.file_header, np.uint8).copy()
    order = origin.order
    fields.FORMAT.set(header, order, code)
    is_second = fields.REVISION.get(header, order) == 2
    if is_second and count != origin.count and fields.TRACE_COUNT.get(header, order):
        fields.TRACE_COUNT.set(header, order, count)
    if axis:
        _set_file_axis(header, order, axis)
        if axis.delay()[1] != 1 and not fields.REVISION.get(header, order):
            fields.REVISION.set(header, order, 1)  # The first to define a time scalar.
    return header.tobytes()


def new_file_header(
    origin: Origin | None, axis: Axis, description: list[str], sorting: int, feet: bool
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
        paragraphs += [
            "From the source's text header:",
            *_text.decode(origin.file_header[: fields.TEXT_BYTES]).splitlines(),
        ]
    header = np.zeros(FILE_HEADER_BYTES, np.uint8)
    header[: fields.TEXT_BYTES] = np.frombuffer(_text.compose(paragraphs), np.uint8)
    for word, value in {
        fields.FORMAT: fields.IEEE,
        fields.SORTING: sorting,
        fields.MEASUREMENT: fields.FEET if feet else fields.METRES,
        fields.REVISION: 1,
        fields.FIXED_LENGTH: 1,
    }.items():
        word.set(header, ">", value)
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
