"""The vertical axis of an export, as header words can state it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stratawave import model
from stratawave.errors import OutputError, warn
from stratawave.io.segy import _fields as fields

SHORT = 2**15 - 1


@dataclass(frozen=True)
class Axis:
    """The vertical axis of an export."""

    dim: str
    start: float
    interval: float
    size: int

    @property
    def short_interval(self) -> int:
        """The interval in thousandths, or 0 if the two-byte words cannot hold it."""
        thousandths = 1000 * self.interval
        if self.dim == model.DEPTH and thousandths <= fields.MOST_WHOLE_DEPTH_STEP:
            return 0
        is_whole = abs(thousandths - round(thousandths)) < 1e-3
        return round(thousandths) if is_whole and thousandths < 2**16 else 0

    @property
    def short_size(self) -> int:
        """The sample count, or 0 if the two-byte words cannot hold it."""
        return self.size if self.size < 2**16 else 0

    @cached_property
    def delay(self) -> tuple[int, int]:
        """The start as a two-byte number and its scalar."""
        tried: list[tuple[float, int, int, int]] = []
        for scalar in (1, -10, -100, -1000, -10000, 10, 100):
            unit = float(fields.scale(np.array(1), scalar))
            if abs(count := round(self.start / unit)) <= SHORT:
                tried.append((round(abs(count * unit - self.start), 6), len(tried), count, scalar))
        if not tried:
            raise OutputError(
                f"SEG-Y cannot hold a start of {self.start:g}. Shift the {self.dim} axis."
            )
        error, _, count, scalar = min(tried)
        if error:
            warn(f"SEG-Y cannot hold a start of {self.start:g} exactly: it moves by {error:g}.")
        return count, scalar
