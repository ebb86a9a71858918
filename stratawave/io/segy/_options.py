"""The overrides that `stratawave.open` takes for SEG-Y and SU."""

from dataclasses import dataclass
from typing import Literal

from stratawave.errors import ParameterError, check_choice
from stratawave.io.segy._fields import FORMATS, TRACE_HEADER_BYTES
from stratawave.model import check_count, check_number


@dataclass(frozen=True)
class Options:
    """Each is None, or False, to let the file decide."""

    inline_byte: int | None = None
    crossline_byte: int | None = None
    cdp_byte: int | None = None
    x_byte: int | None = None
    y_byte: int | None = None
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
                check_count(name, value, most=TRACE_HEADER_BYTES - 3)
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
