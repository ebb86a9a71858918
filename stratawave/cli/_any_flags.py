"""The reading flags of commands that take any kind of input."""

from dataclasses import dataclass

from stratawave.cli._grid_flags import GridReading
from stratawave.cli._seismic_flags import SeismicReading


@dataclass(frozen=True)
class AnyReading(GridReading, SeismicReading):
    """For commands that take any kind of input."""
