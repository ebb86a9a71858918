"""The overrides that `stratawave.open` takes for SEG-Y and SU."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from stratawave import model
from stratawave.errors import ParameterError, check_choice, option, suggest
from stratawave.io.segy import _words
from stratawave.io.segy._fields import FORMATS, TRACE_HEADER_BYTES
from stratawave.model import check_count, check_number

#: Coordinates that have an option of their own.
_OWN_OPTION = {
    **dict.fromkeys((model.INLINE, model.CROSSLINE), option(inline_byte="N", crossline_byte="M")),
    **dict.fromkeys(_words.MIDPOINT, option(x_byte="N", y_byte="M")),
    model.CDP: option(cdp_byte="N"),
}
_RESERVED = (
    *(model.GATHER, model.TRACE, model.TIME, model.DEPTH, model.HEADER_BYTE, model.AMPLITUDE),
    *(model.TRACE_MASK, model.TRACE_INDEX, model.TRACE_HEADER, "header_cdp", *model.STATICS),
)


@dataclass(frozen=True)
class Options:
    """Each is None, or False, to let the file decide."""

    inline_byte: int | str | None = None
    crossline_byte: int | str | None = None
    cdp_byte: int | str | None = None
    x_byte: int | str | None = None
    y_byte: int | str | None = None
    gather: Literal["cdp", "shot"] | None = None
    geometry: Literal["volume", "line"] | None = None
    duplicates: Literal["first", "last"] | None = None
    domain: Literal["time", "depth"] | None = None
    sample_interval: float | None = None
    delay: float | None = None
    coordinate_scalar: float | None = None
    samples: int | None = None
    sample_format: int | None = None
    byte_order: Literal["big", "little"] | None = None
    allow_truncated: bool = False
    full_scan: bool = False
    apply_weighting: bool = False
    headers: Mapping[str, int | str] | Sequence[str] | None = None

    def __post_init__(self) -> None:
        given = {name: value for name, value in vars(self).items() if value is not None}
        choices = {
            "gather": ("cdp", "shot"),
            "geometry": ("volume", "line"),
            "duplicates": ("first", "last"),
            "domain": ("time", "depth"),
            "byte_order": ("big", "little"),
            "sample_format": tuple(FORMATS),
        }
        for name, value in given.items():
            if name in choices:
                check_choice(name, value, choices[name])
            elif name.endswith("_byte"):
                byte, code = _words.parse(name, value)
                if not code:
                    check_count(name, byte, most=TRACE_HEADER_BYTES - 3)
            elif name == "samples":
                check_count(name, value)
            elif name == "sample_interval":
                check_number(name, value, above=0)
            elif name in ("delay", "coordinate_scalar"):
                check_number(name, value)
        for first, second in (("inline_byte", "crossline_byte"), ("x_byte", "y_byte")):
            if (first in given) != (second in given):
                raise ParameterError(f"{first} and {second} go together: give both.")
        if self.gather and self.geometry:
            raise ParameterError(
                "gather is for pre-stack data and geometry for post-stack: give one."
            )
        self.asked_words()

    def asked_words(self) -> dict[str, int | str]:
        """The word of each coordinate that `headers` names."""
        asked = [self.headers] if isinstance(self.headers, str) else self.headers or {}
        if isinstance(asked, list | tuple):
            asked = dict(str(item).partition("=")[::2] for item in asked)
        if not isinstance(asked, Mapping):
            raise ParameterError(
                f"headers must map names to bytes, as in {{'angle': 233}}, not be {asked!r}."
            )
        return {name: _checked_word(name, word) for name, word in asked.items()}


def _checked_word(name: str, word: int | str | None) -> int | str:
    if name in _OWN_OPTION:
        raise ParameterError(f"{name} has an option of its own. Pass {_OWN_OPTION[name]}.")
    if not (isinstance(name, str) and name.isidentifier()) or name in _RESERVED:
        raise ParameterError(f"{name!r} cannot name a header word. Choose another name.")
    if word is not None and word != "":
        _words.parse(f"The byte of {name}", word)
        return word
    if name not in _words.STANDARD:
        known = [each for each in _words.STANDARD if each not in _OWN_OPTION]
        raise ParameterError(
            f"{name} is no standard header word, so give its byte, as in {name}=233. "
            + suggest(name, known).partition("Choose")[0]
        )
    return _words.spell(_words.STANDARD[name].field)
