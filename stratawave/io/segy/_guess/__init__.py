"""Everything that is guessed about a SEG-Y or SU file.

Headers lie, so each guess is weighed against the file itself, leaves a note for `info`, and
yields to an option. Nothing outside this package guesses.
"""

from dataclasses import dataclass

from stratawave.io._location import Source
from stratawave.io.segy._guess._coordinates import Coordinates, guess_coordinates
from stratawave.io.segy._guess._geometry import guess_geometry
from stratawave.io.segy._guess._headers import Headers
from stratawave.io.segy._guess._layout import guess_layout
from stratawave.io.segy._guess._placement import Placement
from stratawave.io.segy._guess._sampling import Sampling, guess_sampling
from stratawave.io.segy._layout import Layout
from stratawave.io.segy._options import Options

__all__ = ["Coordinates", "Placement", "Sampling", "Survey", "guess"]


@dataclass(frozen=True)
class Survey:
    """All that must be known of a file before its traces can be read."""

    layout: Layout
    file_header: bytes
    placement: Placement
    sampling: Sampling
    coordinates: Coordinates
    notes: list[str]


def guess(source: Source, options: Options) -> Survey:
    """Work out how to read `source`."""
    notes: list[str] = []
    headers = Headers(guess_layout(source, options, notes), notes)
    placement = guess_geometry(headers, options)
    sampling = guess_sampling(headers, options)
    coordinates = guess_coordinates(headers, placement, options)
    return Survey(headers.layout, headers.file, placement, sampling, coordinates, notes)
