"""Several stretches of traces seen as one: many files, or one file with varying trace lengths."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from dask.base import tokenize

from stratawave.io._files import title
from stratawave.io._location import Location
from stratawave.io.segy._fields import TRACE_HEADER_BYTES
from stratawave.io.segy._layout import Layout


@dataclass(frozen=True)
class Joined(Layout):
    """The traces of `parts` in turn, padded to the longest. The rest describes the first file."""

    parts: tuple[Layout, ...] = ()

    @classmethod
    def of(cls, first_file: Layout, layouts: Sequence[Layout]) -> "Joined":
        parts = [part for each in layouts for part in getattr(each, "parts", [each])]
        frame = {field.name: getattr(first_file, field.name) for field in fields(Layout)}
        return cls(**frame | {"samples": max(part.samples for part in parts)}, parts=tuple(parts))

    @cached_property
    def files(self) -> list[Location]:
        return list(dict.fromkeys(part.source.location for part in self.parts))

    @property
    def name(self) -> str:
        return title(self.files)

    @property
    def count(self) -> int:
        return int(self._firsts[-1])

    @property
    def left_over(self) -> int:
        return 0

    @cached_property
    def is_ragged(self) -> bool:
        return any(part.samples != self.samples for part in self.parts)

    @property
    def is_gzipped(self) -> bool:
        return any(part.is_gzipped for part in self.parts)

    @property
    def seams(self) -> np.ndarray:
        return np.union1d(self._firsts[1:-1] - 1, self._firsts[1:-1])

    def lengths(self, numbers: np.ndarray) -> np.ndarray:
        return self._lengths[self._part_of(numbers)]

    def file_of(self, numbers: np.ndarray) -> np.ndarray:
        places = {file: place for place, file in enumerate(self.files)}
        by_part = np.array([places[part.source.location] for part in self.parts])
        return by_part[self._part_of(numbers)]

    def read_headers(self, numbers: np.ndarray) -> np.ndarray:
        headers = np.empty((len(numbers), TRACE_HEADER_BYTES), np.uint8)
        for part, rows, own in self._split(numbers):
            headers[rows] = part.read_headers(own)
        return headers

    def read_traces(self, numbers: np.ndarray) -> np.ndarray:
        traces = np.zeros((len(numbers), self.trace_bytes), np.uint8)
        for part, rows, own in self._split(numbers):
            traces[rows, : part.trace_bytes] = part.read_traces(own)
        return traces

    @cached_property
    def _firsts(self) -> np.ndarray:
        return np.cumsum([0, *(part.count for part in self.parts)])

    @cached_property
    def _lengths(self) -> np.ndarray:
        return np.array([part.samples for part in self.parts])

    def _part_of(self, numbers: np.ndarray) -> np.ndarray:
        return np.searchsorted(self._firsts, numbers, "right") - 1

    def _split(self, numbers: np.ndarray) -> Iterator[tuple[Layout, slice, np.ndarray]]:
        """Each part that holds some of the ascending `numbers`: which, and what it calls them."""
        found = np.unique(self._part_of(numbers), return_index=True, return_counts=True)
        for part, start, count in zip(*found, strict=True):
            rows = slice(start, start + count)
            yield self.parts[part], rows, numbers[rows] - self._firsts[part]

    def __dask_tokenize__(self) -> str:
        # Dask would walk through every field of thousands of parts, for each step of the graph.
        return self._digest

    @cached_property
    def _digest(self) -> str:
        return tokenize(repr(self.parts))
