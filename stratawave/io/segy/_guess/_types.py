"""The type of a header word. The standard says four-byte integers, but writers use others."""

import numpy as np

from stratawave.errors import option
from stratawave.io.segy import _fields as fields
from stratawave.io.segy import _words
from stratawave.io.segy._fields import Field
from stratawave.io.segy._guess._headers import Headers

_FLOATS = {"f4": "IEEE floats", "ibm": "IBM floats"}
#: Any float of a sensible size is larger than this when it is read as an integer.
_LARGEST_NUMBER = 2**24
#: Small integers read as far smaller floats than this.
_LEAST_FLOAT = 1e-3
#: A two-byte line number spans less than this, and the low half of a growing integer more.
_SHORT_SPAN = 2**14


def number_fields(headers: Headers, places: list[int]) -> dict[int, Field]:
    """The word at each byte that may hold line numbers, and any second word packed into it."""
    found = {byte: Field(byte) for byte in places}
    floats = [byte for byte in places if _whole_readings(headers, byte)]
    for byte in places:
        if byte in floats:
            found[byte] = Field(byte, _float_type(headers, byte, floats))
        elif _is_two_words(headers, byte):
            found |= {at: Field(at, "i2") for at in (byte, byte + 2)}
    return found


def given_number(headers: Headers, what: str, given: int | str) -> Field:
    """The word of line numbers that an option names."""
    byte, code = _words.parse(what, given)
    if code or byte + 3 > fields.TRACE_HEADER_BYTES:
        return _words.field_of(what, given)
    return number_fields(headers, [byte])[byte]


def given_value(headers: Headers, what: str, given: int | str) -> Field:
    """The word that an option names, whatever it holds."""
    field = _words.field_of(what, given)
    if _words.parse(what, given)[1] or field.width == 2:
        return field
    if (number := number_fields(headers, [field.byte])[field.byte]) != field:
        return number
    # A count of a billion is rarer than a float, and IEEE floats are by far the commoner kind.
    is_float = _plausible(headers, [field.byte], "f4", _LEAST_FLOAT)
    return field._replace(type="f4") if is_float else field


def position_type(headers: Headers, places: list[int], in_degrees: bool) -> str:
    """The type of an X and a Y. As integers, floats would both lie near 1.2 billion."""
    least = _LEAST_FLOAT if in_degrees else 100
    fine_scalar = (headers.sampled(fields.COORDINATE_SCALAR) <= -1000).any()
    viable = [code for code in _FLOATS if _plausible(headers, places, code, least)]
    if fine_scalar or not viable:
        return "i4"
    code, sure = (viable[0], True) if len(viable) == 1 else _likelier_float(headers, places)
    note = f"X and Y at bytes {places[0]} and {places[1]} are {_FLOATS[code]}, not integers."
    if sure:
        headers.notes.append(note)
    else:
        (other,) = set(_FLOATS) - {code}
        x, y = (_words.spell(Field(byte, other)) for byte in places)
        headers.doubt(f"{note} If they are {_FLOATS[other]}, pass {option(x_byte=x, y_byte=y)}.")
    return code


def _likelier_float(headers: Headers, places: list[int]) -> tuple[str, bool]:
    """IBM floats of a map projection read as IEEE floats of a few thousand, but not round ones."""
    ieee, ibm = (_set_values(headers, places, code) for code in _FLOATS)
    if not (ieee * 4 % 1).any():
        return "f4", True
    on_a_map = bool((np.abs(ibm) >= 1e5).all())
    # From a million upwards, every IBM float is whole.
    telling = ibm[np.abs(ibm) < 2**20]
    return "ibm" if on_a_map else "f4", bool(on_a_map and telling.size and not (telling % 1).any())


def _set_values(headers: Headers, places: list[int], code: str) -> np.ndarray:
    """The sampled values of these words, without those that were left at zero."""
    return np.concatenate(
        [headers.sampled(Field(at, code))[headers.sampled(Field(at)) != 0] for at in places]
    )


def _plausible(headers: Headers, places: list[int], code: str, least: float) -> bool:
    sizes = np.abs(_set_values(headers, places, code))
    # An IBM float's first hexadecimal digit is never zero.
    normal = code != "ibm" or (_set_values(headers, places, "i4") & 0x00F00000).all()
    return bool(sizes.size and normal and ((sizes >= least) & (sizes < 1e8)).all())


def _whole_readings(headers: Headers, byte: int) -> dict[str, float]:
    """The float types in which the word holds whole numbers, and the least step in each."""
    steps = {}
    for code in _FLOATS:
        if _plausible(headers, [byte], code, 1):
            values = np.unique(_set_values(headers, [byte], code))
            if not (values % 1).any() and np.abs(values).max() < _LARGEST_NUMBER:
                steps[code] = float(np.diff(values).min(initial=_LARGEST_NUMBER))
    return steps


def _float_type(headers: Headers, byte: int, floats: list[int]) -> str:
    """A writer uses one kind of float. Failing that clue, lines count in small steps."""
    own = _whole_readings(headers, byte)
    votes = [code for other in floats for code in _whole_readings(headers, other)]
    as_samples = "ibm" if headers.layout.format == fields.IBM else "f4"
    return min(own, key=lambda code: (-votes.count(code), own[code], code != as_samples))


def _is_two_words(headers: Headers, byte: int) -> bool:
    if _plausible(headers, [byte], "f4", _LEAST_FLOAT):
        return False
    high, low = np.divmod(headers.sampled(Field(byte)).astype(np.int64), 2**16)
    return bool(np.ptp(high) and np.median(high) > 0 and np.ptp(low) < _SHORT_SPAN)
