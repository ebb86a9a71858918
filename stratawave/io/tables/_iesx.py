"""GeoFrame's IESX card images of horizons, as OpendTect and Petrel export them."""

import re

from stratawave.errors import InputError

_START = re.compile(r"\s*PROFILE .*\nSNAPPING PARAMETERS")
#: A horizon's name, and at the end of the line the unit of its picks.
_PROFILE = re.compile(r"PROFILE (.*?)\s*TYPE .*?(\S*)\s*$")
#: X, Y, the segment, a symbol and the pick. In a volume, the crossline follows, and the inline
#: comes after an I. OpendTect puts the EOD that should end a horizon in front of every pick.
_PICK = re.compile(
    r"(?:EOD)?\s*(\S+E[-+]\d\d)\s*(\S+E[-+]\d\d)\s+\d+\s+\d+\s+(\S+?\.\d\d(?:E\S+)?|\S+)"
    r"(?:\s*(\d+)\.\d\d.* I\s*(\d+))?"
)


def is_iesx(text: str) -> bool:
    return bool(_START.match(text, 0, 2**12))


def as_table(text: str, path: str) -> str:
    """The picks as the text of a table with headings. Gaps in a card's columns are no cells."""
    rows, units, name = [], set(), ""
    for number, line in enumerate(text.splitlines(), 1):
        if profile := _PROFILE.match(line):
            name = profile[1].replace('"', "")
            units.add(profile[2])
        elif pick := _PICK.match(line):
            x, y, value, crossline, inline = pick.groups("nan")
            rows.append(f'"{name}",{x},{y},{value},{inline},{crossline}')
        elif line.strip() not in ("", "EOD") and not line.startswith(("SNAPPING", "\t")):
            raise InputError(f"{path}, line {number}, is no IESX pick. Export the horizon again.")
    if len(units) > 1:
        raise InputError(f"{path} mixes the units {' and '.join(sorted(units))}. Export one.")
    headings = f"horizon,x,y,z ({''.join(units)}),inline,crossline"
    if any(row.endswith("nan") for row in rows):  # 2-D lines are placed by X and Y alone.
        headings, *rows = (row.rsplit(",", 2)[0] for row in (headings, *rows))
    return "\n".join([headings, *rows])
