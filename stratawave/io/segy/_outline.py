"""Which trace lies in each cell of a sorted volume, without a table of all the cells."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import dask.array as da
import numpy as np
from dask.array.core import normalize_chunks
from dask.base import tokenize

from stratawave._core import engine


@dataclass(frozen=True)
class Outline:
    """The file as runs of neighbouring traces. A line that has no hole is one run."""

    #: The line that each run lies in.
    lines: np.ndarray
    #: For each run: its first trace's place along the line and in the file, and its length.
    runs: np.ndarray
    #: From one trace's place along its line to the next one's.
    step: int
    #: 0 if the lines are inlines, 1 if they are crosslines.
    line_axis: int

    def places(self) -> np.ndarray:
        """Every place along a line at which some line has a trace, ascending."""
        firsts, _, counts = self.runs.T
        lows = np.minimum(firsts, firsts + (counts - 1) * self.step)
        starts, stride = lows - lows.min(), abs(self.step)
        stops = starts + counts * stride
        used = np.zeros(stops.max(), bool)
        for start, stop in zip(starts, stops, strict=True):
            used[start:stop:stride] = True
        return lows.min() + np.flatnonzero(used)

    def trace_index(self, axes: Sequence[np.ndarray], chunks: Sequence[int]) -> da.Array:
        """The lazy table of trace numbers by inline and crossline, -1 where there is none."""
        lines, across = axes[self.line_axis], 1 - self.line_axis
        own = normalize_chunks(tuple(chunks), tuple(map(len, axes)))
        # A task is then given the runs of its own lines, and not those of the whole survey.
        token = tokenize(self.lines, self.runs, lines)
        runs = engine.held(self._runs_by_line(lines), (own[self.line_axis],), token)
        inputs = [engine.broadcast(runs, [self.line_axis], own), spread(axes[across], across, own)]
        kernel = partial(_numbers, self.step, self.line_axis)
        outputs = [((), np.int64)]
        return engine.map_blocks(kernel, inputs, outputs, leading=2, name="trace-numbers")[0]

    def _runs_by_line(self, labels: np.ndarray) -> np.ndarray:
        order = np.argsort(self.lines, kind="stable")
        pieces = np.split(self.runs[order], np.searchsorted(self.lines[order], labels[1:]))
        return np.fromiter(pieces, object, len(labels))


def spread(labels: np.ndarray, axis: int, chunks: Sequence[Sequence[int]]) -> da.Array:
    """Each cell's label along one axis, lazily."""
    return engine.broadcast(engine.held(labels, (chunks[axis],)), [axis], chunks)


def _numbers(step: int, line_axis: int, runs: np.ndarray, labels: np.ndarray) -> list[np.ndarray]:
    lines, places = runs.take(0, 1 - line_axis), labels.take(0, line_axis)
    first_places, first_numbers, counts = np.concatenate(list(lines)).T
    line_of_run = np.repeat(np.arange(len(lines)), list(map(len, lines)))
    steps, between = np.divmod(places - first_places[:, None], step)
    run, column = np.nonzero((between == 0) & (steps >= 0) & (steps < counts[:, None]))
    table = np.full((len(lines), len(places)), -1)
    table[line_of_run[run], column] = first_numbers[run] + steps[run, column]
    return [np.ascontiguousarray(table.T) if line_axis else table]
