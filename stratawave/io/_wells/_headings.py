"""What the heading of a column says in a well's table: its role, its unit and its datum."""

import re
from dataclasses import dataclass

import numpy as np

METRES = {"m": 1.0, "ft": 0.3048, "km": 1000.0}

#: Each role's headings, as patterns over lower-case words. The best of a role come first.
_ROLES = {
    "time": (
        r"(twt|two ?way)(?!.*(auto|raw|observed|slant)).*",
        r"(owt|one ?way).*(vert|corr|srd).*|(vert|corr).*(owt|one ?way|time).*",
        r"(twt|two ?way|owt|one ?way).*",
        r"(travel ?)?times?|t[0v]?",
    ),
    "inclination": (r"inc(l\w*)?|dev(i\w*)?|drift|hole angle",),
    "azimuth": (r"az\w* (gn|grid)|grid az\w*", r"h?az\w*|bearing|direction"),
    "east": (r"(utm ?)?x(coord\w*|pos|loc)?(?! ?off)|easting|utm ?e", r"dx|x ?off\w*|e ?w|east"),
    "north": (r"(utm ?)?y(coord\w*|pos|loc)?(?! ?off)|northing|utm ?n", r"dy|y ?off\w*|n ?s|north"),
    "depth": (
        r"\w*tvd\w*|\w*depth?s?|(m|ft)?md(r?kb|b?rt|df|ss|msl|m|ft)*|ahd\w*|z|topt?|sub ?sea",
    ),
}
#: Headings that name one of those, but of something else.
_OTHER = re.compile(
    r"\b(veloc|interval|delta|source|(?<!check )shot|water|"
    r"err|date|thick|base|bottom|dogleg|section)"
)
_ALONG_HOLE = r"\b((m|ft)?md|measured|ahd|along)"
_SUBSEA = (
    r"\b(\w*(tvd|md|m|ft))?(ss|[ab]?m?sl|srd|sd|btdd|lat)(tvd|m|ft)?\b|sub ?sea|sea level|datum"
)
_BELOW_GROUND = r"\b(tvd|md)?(b?gl|b?ml|bsf|ground|sea ?(bed|floor)|mud ?line)\b"
_BESIDE = r"(?:md|tvd|ss|depth|r?kb|b?rt|df|msl|twt|owt|us(?=f))*"
_UNITS = {
    "ft": "f|ft|feet|foot|фут",
    "m": "m|met(?:er|re)s?|м",
    "km": "km",
    "ms": r"ms|msecs?|milli\w+|мс",
    "s": "s|secs?|seconds?",
    "rad": r"rad(?:ians?)?",
}


@dataclass(frozen=True)
class Depths:
    """Depths down a well, positive downwards, and how they were measured."""

    values: np.ndarray
    heading: str = ""
    #: Their unit in metres, if it is stated.
    metres: float | None = None
    #: True vertical, and not along the hole; from sea level, and not from the rig floor.
    vertical: bool = False
    subsea: bool = False

    @classmethod
    def headed(cls, values: np.ndarray, heading: str, unit: str | None = None) -> "Depths":
        """`unit` serves if the heading has none. Depths that are negative are elevations."""
        text, upwards = words(heading), is_negative(values)
        along = bool(re.search(_ALONG_HOLE, text))
        subsea = bool(re.search(_SUBSEA, text)) or (upwards and not re.search("md|tvd", text))
        subsea = subsea and not re.search(r"\b(r?kb|b?rt|df)\b", text)
        vertical = not along and (subsea or bool(re.search("tvd|vertical", text)))
        metres = METRES.get(unit_in(heading, *METRES) or unit or "")
        return cls(-values if upwards else values, heading, metres, vertical, subsea)

    @property
    def kind(self) -> str:
        return ("TVD" if self.vertical else "MD") + "SS" * self.subsea

    @property
    def is_plain(self) -> bool:
        """Whether nothing says what kind of depth these are."""
        return not (self.vertical or self.subsea or re.search(_ALONG_HOLE, words(self.heading)))

    @property
    def rank(self) -> tuple[bool, bool, bool]:
        """The less that must be known to make measured depths of them, the lower."""
        return self.vertical, self.subsea, self.is_plain


def words(heading: str) -> str:
    """`MD (ftKB)` as `md ft kb`."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading)
    return " ".join(re.findall(r"[^\W_]+", parted.casefold()))


def role_of(*lines: str) -> tuple[str, int] | None:
    """The role that the lines of a heading name, and its rank. The last line that tells counts."""
    whole = words(" ".join(lines))
    if _OTHER.search(whole) or re.search(r"(?i)\b(k?m|ft|deg)/", " ".join(lines)):
        return None
    for line in map(words, reversed(lines)):
        for role, patterns in _ROLES.items():
            if any(re.search(rf"\b({pattern})\b", line) for pattern in patterns):
                found = (re.search(rf"\b({pattern})\b", whole) for pattern in patterns)
                rank = next((at for at, match in enumerate(found) if match), len(patterns))
                return None if role == "depth" and re.search(_BELOW_GROUND, whole) else (role, rank)
    return None


def unit_in(heading: str, *units: str) -> str | None:
    """The one of these `units` that a heading names, also within a word, as in `ftKB`."""
    text = words(heading)
    found = (own for own in units if re.search(rf"\b{_BESIDE}({_UNITS[own]}){_BESIDE}\b", text))
    return next(found, None)


def is_negative(values: np.ndarray) -> bool:
    """Whether a column counts downwards in negative numbers, as Petrel's do."""
    known = values[np.isfinite(values)]
    return bool(known.size and -known.min() > known.max())
