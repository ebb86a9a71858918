"""Whether the vertical axis is time or depth. SEG-Y has no word that says so."""

import re

from stratawave import model
from stratawave.errors import option
from stratawave.io.segy import _fields as fields
from stratawave.io.segy._guess._headers import Headers
from stratawave.io.segy._text import DOMAIN_MARK

#: Sample intervals, in thousandths, that are usual in depth and rare in time.
_RARE_IN_TIME = (5000, 10_000, 12_500, 15_000, 20_000, 25_000)
_STATES_DOMAIN = re.compile(
    r"(?:domain|vertical axis|z.?axis) *[:=] *(depth|time)\b(?!.migr)", re.IGNORECASE
)
_HINTS_DEPTH = re.compile(
    r"depth[ -]domain|^.{0,4}depth min\b|(?:sample (?:interval|rate)|^.{0,4}depth step)"
    r"\W{0,12}[\d.]+ ?(?:m|met(?:er|re)s?|ft|feet)\b(?![./ ]?s(?:ec)?\b)",
    re.IGNORECASE | re.MULTILINE,
)
_HINTS_TIME = re.compile(
    r"time[ -]domain|\btwt\b|(?:to|in) time\b|(?:interval|rate)\W{0,12}[\d.]+ ?ms", re.IGNORECASE
)
_BY_CODE, _BY_TEXT, _BY_NAME = "trace identification code 25", "the text header", "the file's name"


def stated_domain(text: str) -> str | None:
    """The domain, if the text header states it outright."""
    stated = re.search(f"{DOMAIN_MARK}(depth|time)", text) or _STATES_DOMAIN.search(text)
    return stated[1].lower() if stated else None


def domain_of(text: str, name: str, coded: bool) -> str:
    """The domain of a file with this text header and name; `coded` if its traces say depth."""
    return stated_domain(text) or (model.DEPTH if _depth_clue(text, name, coded) else model.TIME)


def is_coded_as_depth(headers: Headers) -> bool:
    """Whether any trace has the identification code of depth data."""
    return bool((headers[fields.TRACE_KIND] == fields.DEPTH_TRACE).any())


def guess_domain(headers: Headers) -> str:
    """Time or depth, with a note on the reason."""
    if stated := stated_domain(headers.text):
        headers.notes.append(f"{stated.capitalize()}, as the text header says.")
        return stated
    coarse = headers.of_file(fields.FILE_INTERVAL) in _RARE_IN_TIME
    if clue := _depth_clue(headers.text, headers.layout.name, is_coded_as_depth(headers)):
        # A depth migration is often delivered in time, under the same name and description.
        say = headers.notes.append if clue == _BY_CODE or coarse else headers.doubt
        say(f"Depth, from {clue}; if it is time, pass {option(domain='time')}.")
        return model.DEPTH
    remedy = f"if it is depth, pass {option(domain='depth')}."
    if coarse:
        headers.doubt(f"Read as time, though the sample interval is long for that; {remedy}")
    else:
        headers.notes.append(f"Time, since nothing says depth; {remedy}")
    return model.TIME


def _depth_clue(text: str, name: str, coded: bool) -> str | None:
    words = set(re.split(r"[^a-z]+", name.lower()))
    hints_time = _HINTS_TIME.search(text) or {"time", "twt"} & words
    clues = {
        _BY_CODE: coded,
        _BY_TEXT: _HINTS_DEPTH.search(text) and not hints_time,
        _BY_NAME: "depth" in words and not hints_time,
    }
    return next((clue for clue, found in clues.items() if found), None)
