"""What a column's heading says: its role and its unit."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from stratawave.errors import printable

#: The headings of each role, in lower case and without punctuation; the best come first.
_SYNONYMS = {
    "x": "x easting eastings east xcoord xcoordinate coordx xutm utmx utme utmeast utmeasting "
    "eastingutm cdpx cmpx binx worldx xpos posx pointx rechtswert este e",
    "y": "y northing northings north ycoord ycoordinate coordy yutm utmy utmn utmnorth utmnorthing "
    "northingutm cdpy cmpy biny worldy ypos posy pointy hochwert norte n",
    "longitude": "longitude lon long lng longitud londd longdd lonuser longps",
    "latitude": "latitude lat latitud latdd latuser latgps",
    "inline": "inline iline il inl inlines inline3d inlineno inlinenumber",
    "crossline": "crossline xline xl crl xln crosslines crossline3d crosslineno xlineno "
    "crosslinenumber",
    "cdp": "cdp cmp cdpno cmpno cdpnumber cmpnumber trace tracenr traceno tracenumber trcnr",
    "time": "time twt twtt t t0 tnmo times twowaytime twowaytraveltime traveltime twtauto",
    "velocity": "velocity vrms vnmo vstack vstk vel v rmsvelocity nmovelocity stackingvelocity "
    "velocities speed",
    "one_way": "owt owtt onewaytime onewaytraveltime",
    "depth": "depth dept md measureddepth tvd tvdss",
    "inclination": "inclination inc incl",
    "azimuth": "azimuth azi azim",
    "amplitude": "amplitude amp ampl amplitudes wavelet",
    "gravity": "gravity grav gz g dg anomaly anom gravityanomaly residual mag tmi magnetic",
    "value": "value values val z zvalue zvalues",
    "label": "id station stationid stn point line no nr number index sample fid name",
}
ROLES = {role: names.split() for role, names in _SYNONYMS.items()}

_UNITS = {
    spelling: unit
    for unit, spellings in {
        "m": "m meter meters metre metres",
        "km": "km kilometer kilometers kilometre kilometres",
        "ft": "ft feet foot",
        "ms": "ms msec msecs millisecond milliseconds",
        "s": "s sec secs second seconds",
        "m/s": "m/s mps m/sec m_s",
        "ft/s": "ft/s fps ft/sec ft_s",
        "km/s": "km/s km/sec km_s",
        "degrees": "deg deg. degree degrees \u00b0",
        "mGal": "mgal mgals milligal",
        "\u00b5Gal": "ugal \u03bcgal microgal",
        "nT": "nt",
    }.items()
    for spelling in spellings.split()
}
_BRACKETED = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]")
_SUFFIXED = re.compile(
    r"(.+?)(?:[\s_/,]+in)?[\s_/,]+(" + "|".join(map(re.escape, _UNITS)) + ")", re.IGNORECASE
)


@dataclass(frozen=True)
class Column:
    """One column of a table. Without a heading, its name is its number, counted from 1."""

    index: int
    name: str
    key: str
    unit: str | None
    #: What further lines of headings say of it, such as a row of units.
    below: tuple[str, ...] = ()

    @classmethod
    def from_heading(cls, index: int, heading: str, below: Sequence[str] = ()) -> "Column":
        """Take a heading such as `TWT (ms)` or `x_km` apart."""
        name = " ".join(printable(heading).split())[:200] or str(index + 1)
        parts = _BRACKETED.fullmatch(name) or _SUFFIXED.fullmatch(name)
        stem, unit = parts.groups() if parts else (name, next(filter(standard_unit, below), ""))
        return cls(index, name, simplify(stem), standard_unit(unit), tuple(below))

    @property
    def role(self) -> str | None:
        """What the heading usually stands for."""
        return next((role for role, keys in ROLES.items() if self.key in keys), None)


def simplify(name: str) -> str:
    """A name without its letter case, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).casefold()))


def standard_unit(text: str) -> str | None:
    """Our spelling of a unit, or None if it is not one that we know."""
    return _UNITS.get(unicodedata.normalize("NFKC", text).casefold().strip("()[] "))
