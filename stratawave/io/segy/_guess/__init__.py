"""Everything that is guessed about a SEG-Y or SU file.

Headers lie, so each guess is weighed against the file itself, leaves a note for `info`, and
yields to an option. Nothing outside this package guesses.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stratawave.errors import option
from stratawave.io._location import Location
from stratawave.io.segy import _fields as fields
from stratawave.io.segy._guess._coordinates import (
    Coordinates,
    doubt_separate_lines,
    guess_coordinates,
)
from stratawave.io.segy._guess._domain import domain_of, is_coded_as_depth
from stratawave.io.segy._guess._geometry import guess_geometry
from stratawave.io.segy._guess._headers import Headers
from stratawave.io.segy._guess._many import guess_survey_layout
from stratawave.io.segy._guess._placement import Placement
from stratawave.io.segy._guess._sampling import Sampling, guess_sampling
from stratawave.io.segy._guess._types import given_value
from stratawave.io.segy._layout import Layout
from stratawave.io.segy._options import Options

__all__ = ["Coordinates", "Placement", "Sampling", "Survey", "domain_of", "guess"]

#: No sample format has more bits than this, so a larger weighting factor is junk.
_LARGEST_WEIGHT = 64


@dataclass(frozen=True)
class Survey:
    """All that must be known of a file before its traces can be read."""

    layout: Layout
    file_header: bytes
    placement: Placement
    sampling: Sampling
    coordinates: Coordinates
    #: The identification codes of the traces that are not live seismic.
    masked_codes: tuple[int, ...]
    coded_as_depth: bool
    #: The distinct sample counts and intervals in the trace headers, each pair as one number.
    #: None if the headers are junk.
    stated: list[int] | None
    notes: list[str]


def guess(files: Sequence[Location], options: Options) -> Survey:
    """Work out how to read the files of one survey."""
    notes: list[str] = []
    headers = Headers(guess_survey_layout(files, options, notes), notes)
    headers.asked = {
        name: given_value(headers, name, word) for name, word in options.asked_words().items()
    }
    placement = guess_geometry(headers, options)
    sampling = guess_sampling(headers, options)
    coordinates = guess_coordinates(headers, placement, options)
    if not (options.geometry or options.inline_byte):
        doubt_separate_lines(headers, placement, coordinates)
    _note_traces(headers, options)
    return Survey(
        headers.layout,
        headers.file,
        placement,
        sampling,
        coordinates,
        headers.masked_codes,
        is_coded_as_depth(headers),
        None if headers.junk else np.unique(headers[fields.SAMPLING]).tolist(),
        notes,
    )


def _note_traces(headers: Headers, options: Options) -> None:
    live = headers.live
    if auxiliary := np.count_nonzero(~live & ~fields.is_dead(headers[fields.TRACE_KIND])):
        headers.notes.append(f"{auxiliary} auxiliary traces (byte 29) are masked.")
    weights = headers[fields.WEIGHTING][live].astype(int)
    differ = weights.size and np.ptp(weights) and np.abs(weights).max() <= _LARGEST_WEIGHT
    if differ and not options.apply_weighting:
        headers.doubt(
            f"The trace weighting factor (byte 169) varies from {weights.min()} to "
            f"{weights.max()}, so the traces are not on one scale. To undo that, pass "
            f"{option(apply_weighting=True)}."
        )
