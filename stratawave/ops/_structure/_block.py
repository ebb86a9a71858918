"""One window of a line or a volume, as the structural kernels see it."""

import math

import numpy as np

from stratawave._core import engine


class Block:
    """The traces of a window, numbered row by row. A line is a single row."""

    def __init__(self, place: engine.Place) -> None:
        extra = 2 - len(place.window)
        rows, columns = [1] * extra + list(map(len, place.window))
        self.shape = rows, columns
        #: The axes along which there are neighbours.
        self.axes = range(extra, 2)
        self._core = [range(1)] * extra + [
            range(core.start - window.start, core.stop - window.start)
            for core, window in zip(place.core, place.window, strict=True)
        ]

    def core(self, *margins: int) -> tuple[slice, ...]:
        """The rows and columns of the core, with a margin for each."""
        return tuple(
            slice(max(own.start - margin, 0), min(own.stop + margin, size))
            for own, margin, size in zip(self._core, margins or (0, 0), self.shape, strict=True)
        )

    def numbers(self, *margins: int) -> np.ndarray:
        """The numbers of the traces in the core, with a margin for each axis."""
        return np.arange(math.prod(self.shape)).reshape(self.shape)[self.core(*margins)].copy()

    def new(self, samples: int) -> np.ndarray:
        """Room for the traces of the core."""
        return np.empty((*map(len, self._core), samples), np.float32)

    def shaped(self, result: np.ndarray) -> np.ndarray:
        """A result for the core, without the row that a line was given."""
        return result.reshape(result.shape[2 - len(self.axes) :])


def lines(numbers: np.ndarray, axis: int) -> np.ndarray:
    """A table of traces, turned so that each of its rows runs along `axis`."""
    return np.ascontiguousarray(numbers if axis else numbers.T)


def flat(values: np.ndarray) -> np.ndarray:
    """`values` as `(traces, samples)`, without a copy if they are in order."""
    return np.ascontiguousarray(values, np.float32).reshape(-1, values.shape[-1])
