"""Which header words give each trace's position, and in what units."""

from dataclasses import dataclass

import numpy as np

from stratawave import model
from stratawave.errors import option
from stratawave.io.segy import _fields as fields
from stratawave.io.segy._fields import Field
from stratawave.io.segy._guess._headers import Headers
from stratawave.io.segy._guess._placement import Placement
from stratawave.io.segy._options import Options

_ANGLES = {2: "arcsecond", 3: "degree", 4: "DDDMMSS"}
_LENGTHS = {fields.METRES: "m", fields.FEET: "ft"}
_ENDS = {
    "source_x": fields.SOURCE_X,
    "source_y": fields.SOURCE_Y,
    "receiver_x": fields.RECEIVER_X,
    "receiver_y": fields.RECEIVER_Y,
}


@dataclass(frozen=True)
class Coordinates:
    """Per-trace coordinates: each is the mean of some words, or NaN where there is none."""

    words: dict[str, tuple[Field, ...]]
    units: dict[str, str]
    scalar: float | None

    def decode(self, headers: np.ndarray, order: str) -> list[np.ndarray]:
        """The coordinates of each header, scalar applied."""
        scalar = (
            fields.COORDINATE_SCALAR.get(headers, order) if self.scalar is None else self.scalar
        )
        decoded = []
        for name, words in self.words.items():
            values = [word.get(headers, order) for word in words]
            mean = (
                np.mean(values, axis=0, dtype=float)
                if words
                else np.full(headers.shape[:-1], np.nan)
            )
            decoded.append(
                np.asarray(fields.scale(mean, scalar) if name.endswith(("_x", "_y")) else mean)
            )
        return decoded


def guess_coordinates(headers: Headers, placement: Placement, options: Options) -> Coordinates:
    """The coordinates that suit the file's geometry."""
    prestack = model.GATHER in placement.dims
    x, y = _midpoint_words(headers, placement, options)
    if x and _are_floats(headers, x + y):
        headers.notes.append("X and Y are IEEE floats, not the standard's integers.")
        x, y = (tuple(Field(word.byte, "f4") for word in axis) for axis in (x, y))
    words = {"cdp_x": x, "cdp_y": y}
    if prestack:
        words |= {name: (word,) for name, word in {"offset": fields.OFFSET, **_ENDS}.items()}
    words |= {name: (word,) for name, word in placement.per_trace.items()}
    length = _LENGTHS.get(int(headers.of_file(fields.MEASUREMENT)))
    position = _ANGLES.get(int(headers.sampled(fields.COORDINATE_UNITS)[0]), length)
    units = {name: position for name in words if name.endswith(("_x", "_y"))} | {"offset": length}
    return Coordinates(
        words, {name: unit for name, unit in units.items() if unit}, options.coordinate_scalar
    )


def _are_floats(headers: Headers, words: tuple[Field, ...]) -> bool:
    """As integers, such words would put both X and Y between 1.1 and 1.3 billion."""
    floats = np.abs([headers.sampled(Field(word.byte, "f4")) for word in words])
    fine_scalar = (headers.sampled(fields.COORDINATE_SCALAR) <= -1000).any()
    return bool(((floats > 100) & (floats < 1e8)).all() and not fine_scalar)


def _midpoint_words(
    headers: Headers, placement: Placement, options: Options
) -> tuple[tuple[Field, ...], tuple[Field, ...]]:
    if options.x_byte and options.y_byte:
        return (Field(options.x_byte),), (Field(options.y_byte),)
    choices: dict[str, tuple[tuple[Field, ...], tuple[Field, ...]]] = {}
    prestack = model.GATHER in placement.dims
    if {fields.CDP_X, fields.CDP_Y} & set(placement.keys.values()):
        choices["bytes 189 and 193"] = (fields.INLINE,), (fields.CROSSLINE,)
    elif not headers.layout.is_su:
        choices["bytes 181 and 185"] = (fields.CDP_X,), (fields.CDP_Y,)
    midway = (fields.SOURCE_X, fields.RECEIVER_X), (fields.SOURCE_Y, fields.RECEIVER_Y)
    both_ends = all(
        headers.sampled(x).any() or headers.sampled(y).any() for x, y in zip(*midway, strict=True)
    )
    if both_ends and (prestack or headers.layout.is_su):
        choices["midway between source and receiver"] = midway
    if not prestack:
        choices["bytes 73 and 77"] = (fields.SOURCE_X,), (fields.SOURCE_Y,)
        choices["bytes 81 and 85"] = (fields.RECEIVER_X,), (fields.RECEIVER_Y,)
    for where, (x, y) in choices.items():
        # A position that is the same for different traces is some other use of those bytes.
        moves = any(headers.varies(word) for word in x + y)
        if moves or (headers.layout.count == 1 and any(headers[word].any() for word in x + y)):
            headers.notes.append(f"CDP X and Y: {where}.")
            return x, y
    headers.notes.append(
        f"No CDP X and Y found; pass {option(x_byte='N', y_byte='M')} if there are."
    )
    return (), ()
