"""Which header words give each trace's coordinates, and in what units."""

from dataclasses import dataclass

import numpy as np

from stratawave import model
from stratawave.errors import option
from stratawave.io.segy import _fields as fields
from stratawave.io.segy import _words
from stratawave.io.segy._fields import Field
from stratawave.io.segy._guess import _evidence, _types
from stratawave.io.segy._guess._headers import Headers
from stratawave.io.segy._guess._placement import Placement
from stratawave.io.segy._options import Options
from stratawave.io.segy._words import ENDS, MIDPOINT, Word

Pair = tuple[Field, Field]

_STANDARD, _SWAPPED = (fields.CDP_X, fields.CDP_Y), (fields.INLINE, fields.CROSSLINE)
_SOURCE, _RECEIVER = (fields.SOURCE_X, fields.SOURCE_Y), (fields.RECEIVER_X, fields.RECEIVER_Y)


@dataclass(frozen=True)
class Coordinates:
    """The coordinates that are read from each trace's header. One that has no word is NaN."""

    names: tuple[str, ...]
    words: dict[str, Word]
    #: Whether a midpoint that no word states lies halfway between source and receiver.
    midway: bool
    #: The unit of each thing that a word can measure, where it is known.
    units: dict[str, str]
    scalar: float | None

    def decode(self, headers: np.ndarray, order: str) -> list[np.ndarray]:
        """The coordinates of each header, scalars applied."""
        values = {name: word.read(headers, order, self.scalar) for name, word in self.words.items()}
        if self.midway:
            halfway = _words.midway([values[name] for name in ENDS], self.units.get("position"))
            stated = [values.get(name, 0) for name in MIDPOINT]
            unset = np.equal(stated[0], 0) & np.equal(stated[1], 0)
            for name, between, own in zip(MIDPOINT, halfway, stated, strict=True):
                values[name] = np.where(unset, between, own)
        return [values.get(name, np.full(headers.shape[:-1], np.nan)) for name in self.names]

    def unit_of(self, name: str) -> str | None:
        word = self.words.get(name) or _words.STANDARD.get(name)
        return self.units.get(word.measures or "") if word else None


def guess_coordinates(headers: Headers, placement: Placement, options: Options) -> Coordinates:
    """The coordinates that suit the file's geometry, and those that the user asked for."""
    prestack, units = model.GATHER in placement.dims, _units(headers)
    in_degrees = units.get("position") == model.DEGREE
    both_ends = all(
        any(headers.sampled(word).any() for word in end) for end in (_SOURCE, _RECEIVER)
    )
    midway = both_ends and (prestack or headers.layout.is_su) and options.x_byte is None
    midway = midway and _moves(headers, _SOURCE + _RECEIVER)

    places: dict[str, Field] = {}
    if pair := _midpoint_fields(headers, placement, options, midway, in_degrees):
        places |= dict(zip(MIDPOINT, pair, strict=True))
    if prestack or midway:
        ends = [word for end in (_SOURCE, _RECEIVER) for word in _typed(headers, end, in_degrees)]
        places |= dict(zip(ENDS, ends, strict=True))
    names = [*MIDPOINT, *["offset", *ENDS] * prestack, *placement.per_trace, *headers.asked]
    places |= {"offset": fields.OFFSET} if prestack else {}
    places |= placement.per_trace | headers.asked
    return Coordinates(
        tuple(name for name in dict.fromkeys(names) if name not in placement.labelled),
        {name: _words.word_at(field, name) for name, field in places.items()},
        midway,
        units,
        options.coordinate_scalar,
    )


def doubt_separate_lines(headers: Headers, placement: Placement, coordinates: Coordinates) -> None:
    """Warn of a volume whose lines are each in order, but do not lie side by side on the map."""
    if model.INLINE not in placement.dims:
        return
    x, y = coordinates.decode(headers.sample, headers.layout.order)[:2]
    numbers = {dim: headers.sampled(placement.keys[dim]) for dim in placement.dims}
    if dim := _evidence.scattered_lines(x + 1j * y, numbers):
        first = placement.axes[dim][0]
        headers.doubt(
            f"The positions do not form a grid, so these may be {len(placement.axes[dim])} "
            f"separate 2-D lines, numbered by byte {placement.keys[dim].byte}. Each {dim} is one "
            f"of them: take it with --select {dim}={first} (.sel({dim}={first}))."
        )


def _units(headers: Headers) -> dict[str, str]:
    length = _words.LENGTHS.get(int(headers.of_file(fields.MEASUREMENT)))
    # Dead and auxiliary traces often leave the code at zero.
    live = ~np.isin(headers.sampled(fields.TRACE_KIND), headers.masked_codes)
    stated = headers.sampled(fields.COORDINATE_UNITS)[live if live.any() else ...]
    codes, counts = np.unique(stated, return_counts=True)
    angle = _words.ANGLES.get(int(codes[counts.argmax()]))
    units = {"position": angle or length, "length": length, "time": "ms"}
    return {measure: unit for measure, unit in units.items() if unit}


def _typed(headers: Headers, pair: Pair, in_degrees: bool) -> Pair:
    code = _types.position_type(headers, [word.byte for word in pair], in_degrees)
    return Field(pair[0].byte, code), Field(pair[1].byte, code)


def _moves(headers: Headers, words: tuple[Field, ...]) -> bool:
    """A position that is the same for different traces is some other use of those bytes."""
    lone = headers.layout.count == 1
    return any(headers[word].any() if lone else headers.varies(word) for word in words)


def _midpoint_fields(
    headers: Headers, placement: Placement, options: Options, midway: bool, in_degrees: bool
) -> Pair | None:
    if options.x_byte and options.y_byte:
        (x, x_type), (y, y_type) = (
            _words.parse(name, getattr(options, name)) for name in ("x_byte", "y_byte")
        )
        if x_type or y_type:
            return Field(x, x_type or y_type or ""), Field(y, y_type or x_type or "")
        return _typed(headers, (Field(x), Field(y)), in_degrees)
    for pair in _candidates(headers, placement, midway):
        if _moves(headers, pair):
            headers.notes.append(f"CDP X and Y: bytes {pair[0].byte} and {pair[1].byte}.")
            return _typed(headers, pair, in_degrees)
    headers.notes.append(
        "CDP X and Y: midway between source and receiver."
        if midway
        else f"No CDP X and Y found; pass {option(x_byte='N', y_byte='M')} if there are."
    )
    return None


def _candidates(headers: Headers, placement: Placement, midway: bool) -> list[Pair]:
    """The words that may hold CDP X and Y, likeliest first."""
    ends = [] if midway or model.GATHER in placement.dims else [_SOURCE, _RECEIVER]
    lines = [
        word for name, word in placement.keys.items() if name in (model.INLINE, model.CROSSLINE)
    ]
    if {word.byte for word in lines} & {word.byte for word in _STANDARD}:
        # Where nothing else numbers a grid that is aligned with north, X and Y serve as both.
        return [_SWAPPED, *ends, *[_STANDARD] * _evidence.steps_like_positions(headers, _STANDARD)]
    if headers.layout.is_su:
        return ends
    copied = all(any(_is_copy(headers, word, line) for line in lines) for word in _STANDARD)
    if copied and not _evidence.steps_like_positions(headers, _STANDARD):
        return ends + [_SWAPPED] * (not set(_SWAPPED) & set(lines))
    return [_STANDARD, *ends]


def _is_copy(headers: Headers, word: Field, line: Field) -> bool:
    """Line numbers are often given twice, and may since have been renumbered in one place."""
    difference = headers.sampled(word) - headers.sampled(line)
    return not difference.any() or (headers.varies(line) and not np.ptp(difference))
