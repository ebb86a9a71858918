"""The trace headers of an export. The dataset decides, and kept headers supply the rest."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from stratawave import model
from stratawave.io.segy import _fields as fields
from stratawave.io.segy._export_axis import SHORT, Axis
from stratawave.io.segy._export_coordinates import CoordinateWriter, fitted
from stratawave.io.segy._fields import COMMON_BYTES
from stratawave.io.segy._kept import byte_orders
from stratawave.io.segy._origin import Origin
from stratawave.io.segy._words import STANDARD

_END_WORDS = (fields.SOURCE_STATIC, fields.RECEIVER_STATIC)
_DATUM = STANDARD["receiver_datum"].field
STATIC_WORDS = dict(zip(model.STATION_STATICS, _END_WORDS * 2, strict=True))
STATIC_WORDS[model.STATIC] = fields.TOTAL_STATIC


@dataclass(frozen=True)
class TraceHeaders:
    """Builds the trace headers of one block, in two steps: `start`, then `finish`."""

    order: str
    size: int
    axis: Axis
    #: Whether the source's own headers state the axis already.
    axis_holds: bool
    coordinates: CoordinateWriter
    #: The record that goes with the kept headers, if there is one.
    origin: Origin | None
    is_su: bool

    def start(
        self, position: np.ndarray, values: Mapping[str, np.ndarray]
    ) -> tuple[np.ndarray, np.ndarray]:
        """Kept or blank headers in the output's byte order, and which state another axis."""
        if model.TRACE_HEADER not in values:
            headers = np.zeros((len(position), self.size), np.uint8)
            fields.LINE_SEQUENCE.set(headers, self.order, position + 1)
            fields.FILE_SEQUENCE.set(headers, self.order, position + 1)
            fields.TRACE_KIND.set(headers, self.order, fields.LIVE)
            return headers, np.ones(len(headers), bool)
        headers, origin = values[model.TRACE_HEADER].astype(np.uint8), self.origin
        usual_order = origin.order if origin else self.order
        foreign, reversed_rows = byte_orders(headers, origin, usual_order)
        turned = reversed_rows != (usual_order != self.order)
        headers[turned] = fields.swapped(headers[turned])
        if origin is None:
            return headers, foreign
        self._apply_options(headers, origin)
        stale = foreign if origin.stated is not None else reversed_rows
        return headers, stale | self._states_other_start(headers, origin) | (not self.axis_holds)

    def finish(
        self,
        headers: np.ndarray,
        stale: np.ndarray,
        empty: np.ndarray,
        values: Mapping[str, np.ndarray],
    ) -> None:
        """Write the axis, the coordinates, the live flags and the statics, in place."""
        live = np.equal(values.get(model.TRACE_MASK, True), True) & ~empty
        if stale.any():
            headers[stale] = self._with_axis(headers[stale])
        self.coordinates.write(headers, self.order, live, values)
        kind = fields.TRACE_KIND.get(headers, self.order)
        flagged = np.isin(kind, (*fields.NO_DATA, *fields.AUXILIARY))
        fields.TRACE_KIND.set(headers, self.order, fields.DEAD, ~live & ~flagged)
        if model.TRACE_MASK in values:
            fields.TRACE_KIND.set(headers, self.order, fields.LIVE, live & fields.is_dead(kind))
        if STATIC_WORDS.keys() & values.keys():
            self._write_statics(headers, values)

    def _write_statics(self, headers: np.ndarray, values: Mapping[str, np.ndarray]) -> None:
        """Where there are field statics, they have bytes 99-102 to themselves."""
        order, unit = self.order, self._time_unit(headers, self.axis.delay[1] != 1)
        has_field = np.any([word.get(headers, order) for word in (*_END_WORDS, _DATUM)], axis=0)
        has_field &= fields.REPLACEMENT_VELOCITY.get(headers, order) != 0
        has_field |= any(name in values for name in model.FIELD_STATICS)
        for name in (name for name in STATIC_WORDS if name in values):
            word = STATIC_WORDS[name]
            # A static says how late the trace came; the header, what was added to its times.
            shift, stated = np.nan_to_num(values[name]) / unit, word.get(headers, order)
            if name in model.FIELD_STATICS:
                stated = np.where(np.isnan(values[name]), stated, 0)
            elif name != model.STATIC:
                shift = np.where(has_field, 0, shift)
            word.set(headers, order, fitted(stated - shift, word, name))

    def _apply_options(self, headers: np.ndarray, origin: Origin) -> None:
        """Make kept headers say what the options of `open` said, in the output's dialect."""
        was_su = not origin.file_header
        if was_su and not self.is_su:
            headers[:, COMMON_BYTES:] = 0
        elif self.is_su and not was_su:
            # SU takes the bytes of CDP X and Y for its sample interval and origin.
            headers[:, COMMON_BYTES : COMMON_BYTES + 8] = 0
        if origin.weighted:
            fields.WEIGHTING.set(headers, self.order, 0)
        if (factor := origin.coordinate_scalar) is not None:
            scalar = round(-1 / factor if 0 < factor < 1 else factor)
            fields.COORDINATE_SCALAR.set(headers, self.order, np.clip(scalar, -10_000, 10_000))

    def _states_other_start(self, headers: np.ndarray, origin: Origin) -> np.ndarray:
        sampling = origin.sampling
        shifts = sampling.shifts(headers, self.order)
        kind = fields.TRACE_KIND.get(headers, self.order)
        # Reading takes no notice of the delays of traces that are not live.
        counts = ~np.isin(kind, (*fields.NO_DATA, *fields.AUXILIARY)) & sampling.own_delays
        return counts & ((shifts < 0) | (shifts > sampling.size - origin.samples))

    def _time_unit(self, headers: np.ndarray, rewritten: bool) -> np.ndarray:
        scaled = rewritten or self.origin is None or self.origin.sampling.time_scalar
        stated = fields.TIME_SCALAR.get(headers, self.order)
        return fields.scale(np.array(1), fields.time_scalar(stated * scaled))

    def _with_axis(self, headers: np.ndarray) -> np.ndarray:
        axis, order, (delay, scalar) = self.axis, self.order, self.axis.delay
        fields.SAMPLES.set(headers, order, axis.short_size)
        fields.INTERVAL.set(headers, order, axis.short_interval)
        ratio = self._time_unit(headers, rewritten=False) / fields.scale(np.array(1), scalar)
        for word in fields.SCALED_TIMES:
            scaled = np.rint(word.get(headers, order) * ratio)
            word.set(headers, order, scaled.clip(-SHORT - 1, SHORT))
        fields.TIME_SCALAR.set(headers, order, scalar, ratio != 1)
        fields.DELAY.set(headers, order, delay)
        if self.size > fields.TRACE_HEADER_BYTES:
            extension = (headers[:, 472:480] == np.frombuffer(b"SEG00001", np.uint8)).all(axis=1)
            stated = fields.EXTENSION_SAMPLES.get(headers, order)
            fields.EXTENSION_SAMPLES.set(headers, order, axis.size, extension & (stated != 0))
        return headers
