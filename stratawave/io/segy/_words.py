"""The one table of trace header words, which guessing, reading and export all use."""

import numbers
import re
from typing import Any, Literal, NamedTuple

import numpy as np
from segyio import TraceField

from stratawave import model
from stratawave.errors import ParameterError, suggest
from stratawave.io.segy import _fields as fields
from stratawave.io.segy._fields import TRACE_HEADER_BYTES, Field

#: The attribute of a coordinate that says which word it belongs in, as in "233:int16".
ATTRIBUTE = "header_word"
#: The types that an option may state, and their codes in a `Field`.
TYPES = {
    **{f"{sign}int{8 * n}": f"{sign or 'i'}{n}" for n in (1, 2, 4) for sign in ("", "u")},
    **{"float32": "f4", "float64": "f8", "ibm": "ibm"},
}
#: The units of positions, by the code in bytes 89-90. Any other code means a length.
ANGLES = {2: model.ARCSECOND, 3: model.DEGREE, 4: model.DMS}
LENGTHS = {fields.METRES: "m", fields.FEET: "ft"}


class Word(NamedTuple):
    """A header word's place and type, the word that scales it, and what it measures."""

    field: Field
    scalar: Field | None = None
    measures: Literal["position", "length", "time"] | None = None

    def read(self, headers: np.ndarray, order: str, scalar: float | None = None) -> np.ndarray:
        """The word from each header, scaled. A position takes `scalar` in place of its own."""
        with np.errstate(invalid="ignore"):
            values = self.field.get(headers, order).astype(float)
            if self.measures == "position" and self.field.width == 4:
                unset = fields.is_unset(self.field, headers, order) | (np.abs(values) > 1e29)
                values = np.where(unset, np.nan, values)
        overridden = scalar is not None and self.measures == "position"
        factor = scalar or 1 if overridden else self.stated_scalar(headers, order)
        return np.asarray(fields.scale(values, factor))

    def stated_scalar(self, headers: np.ndarray, order: str) -> np.ndarray:
        """The scalar that each header applies to this word."""
        if self.scalar is None:
            return np.ones(headers.shape[:-1], int)
        stated = self.scalar.get(headers, order)
        return fields.time_scalar(stated) if self.scalar == fields.TIME_SCALAR else stated


def _position(field: Field) -> Word:
    return Word(field, fields.COORDINATE_SCALAR, "position")


def _height(byte: int) -> Word:
    return Word(Field(byte), Field(TraceField.ElevationScalar, "i2"), "length")


def _time(byte: int) -> Word:
    return Word(Field(byte, "i2"), fields.TIME_SCALAR, "time")


#: Where the standard puts each coordinate that has a name.
STANDARD = {
    "shot": Word(fields.RECORD),
    "channel": Word(fields.CHANNEL),
    "source_point": Word(fields.SOURCE_POINT),
    model.CDP: Word(fields.CDP),
    "trace_code": Word(fields.TRACE_KIND),
    "offset": Word(fields.OFFSET, measures="length"),
    "receiver_elevation": _height(TraceField.ReceiverGroupElevation),
    "source_elevation": _height(TraceField.SourceSurfaceElevation),
    "source_depth": _height(TraceField.SourceDepth),
    "receiver_datum": _height(TraceField.ReceiverDatumElevation),
    "source_datum": _height(TraceField.SourceDatumElevation),
    "source_water_depth": _height(TraceField.SourceWaterDepth),
    "receiver_water_depth": _height(TraceField.GroupWaterDepth),
    "source_x": _position(fields.SOURCE_X),
    "source_y": _position(fields.SOURCE_Y),
    "receiver_x": _position(fields.RECEIVER_X),
    "receiver_y": _position(fields.RECEIVER_Y),
    model.REPLACEMENT_VELOCITY: Word(fields.REPLACEMENT_VELOCITY),
    "source_uphole": _time(TraceField.SourceUpholeTime),
    "receiver_uphole": _time(TraceField.GroupUpholeTime),
    "mute_start": _time(TraceField.MuteTimeStart),
    "mute_end": _time(TraceField.MuteTimeEND),
    "cdp_x": _position(fields.CDP_X),
    "cdp_y": _position(fields.CDP_Y),
    model.INLINE: Word(fields.INLINE),
    model.CROSSLINE: Word(fields.CROSSLINE),
    "shotpoint": Word(Field(TraceField.ShotPoint), Field(TraceField.ShotPointScalar, "i2")),
}
MIDPOINT = ("cdp_x", "cdp_y")
ENDS = ("source_x", "source_y", "receiver_x", "receiver_y")


def word_at(field: Field, name: str) -> Word:
    """The word at `field`, with the scalar and unit that go with its name, or else its place."""
    if name in STANDARD:
        return STANDARD[name]._replace(field=field)
    if field in fields.SCALED_TIMES:
        return _time(field.byte)
    # Past the common bytes, old files and SU keep whatever they like.
    same = [word for word in STANDARD.values() if word.field.byte == field.byte]
    usual = same and field.byte <= fields.COMMON_BYTES
    return same[0]._replace(field=field) if usual else Word(field)


def standard_field(byte: int) -> Field:
    """The integer at `byte`: two bytes long where the standard says so, and otherwise four."""
    starts = {int(word) for word in TraceField.enums()}
    short = {byte, byte + 2} <= starts and byte < TraceField.SourceEnergyDirectionMantissa
    return Field(byte, "i2" if short or byte + 3 > TRACE_HEADER_BYTES else "i4")


def parse(what: str, given: Any) -> tuple[int, str | None]:
    """The byte of `189` or `"189:int16"`, and the code of the type if one is stated."""
    readable = isinstance(given, str | numbers.Integral)
    match = re.fullmatch(r"(\d+)(?::(\w+))?", str(given).strip()) if readable else None
    if not match:
        raise ParameterError(
            f"{what} must be a byte number such as 189, or a byte and a type such as "
            f"'189:int16', not {given!r}."
        )
    byte, name = int(match[1]), match[2] and match[2].lower()
    if name and name not in TYPES:
        raise ParameterError(f"{what} has the unknown type {name!r}. {suggest(name, TYPES)}")
    width = Field(byte, TYPES[name]).width if name else 2
    model.check_count(what, byte, most=TRACE_HEADER_BYTES + 1 - width)
    return byte, TYPES.get(name)


def spell(field: Field) -> str:
    """A word in the form that `parse` reads."""
    return f"{field.byte}:{next(name for name, code in TYPES.items() if code == field.type)}"


def field_of(what: str, given: Any) -> Field:
    """The word that `given` names, of the standard's type unless it states another."""
    byte, code = parse(what, given)
    return Field(byte, code) if code else standard_field(byte)


def midway(ends: list[np.ndarray], unit: str | None) -> list[np.ndarray]:
    """X and Y halfway between the four `ENDS`. Angles are averaged as angles."""
    pairs = [(ends[0], ends[2]), (ends[1], ends[3])]
    if unit != model.DMS:
        return [(first + second) / 2 for first, second in pairs]
    return [
        model.from_degrees(np.mean(model.to_degrees(np.array(pair), unit), axis=0), unit)
        for pair in pairs
    ]
