"""Where the traces lie in a file, and reading them as bytes."""

from dataclasses import dataclass

import numpy as np

from stratawave.io._location import Content, Location
from stratawave.io.segy._fields import FORMATS, TRACE_HEADER_BYTES
from stratawave.io.segy._wrappers import is_gzipped

#: Up to this size, reading every header takes no time worth saving.
SCANNED_BYTES = 256 * 2**20


@dataclass(frozen=True)
class Layout:
    """Equally long traces from byte `start` to byte `end`. An SU file starts at byte 0."""

    source: Content
    order: str
    format: int
    samples: int
    start: int
    end: int
    header_bytes: int = TRACE_HEADER_BYTES

    @property
    def name(self) -> str:
        return self.source.location.name

    @property
    def is_su(self) -> bool:
        return self.start == 0

    @property
    def trace_bytes(self) -> int:
        return self.header_bytes + self.samples * FORMATS[self.format][1]

    @property
    def count(self) -> int:
        """Whole traces."""
        return max(self.end - self.start, 0) // self.trace_bytes

    @property
    def left_over(self) -> int:
        """Bytes after the last whole trace."""
        return self.end - self.start - self.count * self.trace_bytes

    @property
    def is_ragged(self) -> bool:
        """Whether some traces have fewer than `samples` samples."""
        return False

    @property
    def is_small(self) -> bool:
        return self.count * self.trace_bytes <= SCANNED_BYTES

    @property
    def is_gzipped(self) -> bool:
        return is_gzipped(self.source)

    @property
    def seams(self) -> np.ndarray:
        """The traces on both sides of each place where one file, or trace length, meets another."""
        return np.empty(0, np.int64)

    @property
    def files(self) -> list[Location]:
        return [self.source.location]

    def file_of(self, numbers: np.ndarray) -> np.ndarray:
        """Which of `files` holds each of these traces."""
        return np.zeros(len(numbers), np.int8)

    def lengths(self, numbers: np.ndarray) -> np.ndarray:
        """How many samples these traces have."""
        return np.full(len(numbers), self.samples)

    def spread(self, most: int) -> np.ndarray:
        """Numbers of up to `most` traces: the first two, the last, and others in no rhythm."""
        if self.count <= most:
            return np.arange(self.count)
        # Even spacing could fall in step with the length of a line and see one crossline only.
        others = np.arange(1, most - 2) * ((5**0.5 - 1) / 2) % 1 * self.count
        return np.unique([0, 1, self.count - 1, *others.astype(int)])

    def read_headers(self, numbers: np.ndarray) -> np.ndarray:
        """The standard headers of a few traces."""
        lengths = np.full(len(numbers), TRACE_HEADER_BYTES)
        raw = self.source.gather(self.start + numbers * self.trace_bytes, lengths)
        return raw.reshape(-1, TRACE_HEADER_BYTES)

    def read_traces(self, numbers: np.ndarray) -> np.ndarray:
        """Whole traces as `(traces, bytes)`, one request for each run of neighbours."""
        firsts, counts = runs(numbers)
        raw = self.source.gather(self.start + firsts * self.trace_bytes, counts * self.trace_bytes)
        return raw.reshape(-1, self.trace_bytes)


def runs(numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first number and the length of each run of consecutive numbers."""
    starts = np.flatnonzero(np.diff(numbers, prepend=numbers[:1] - 2) != 1)
    return numbers[starts], np.diff(starts, append=len(numbers))
