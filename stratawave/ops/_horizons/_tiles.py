"""Growing a horizon over a survey of any size, one tile of traces at a time.

The tiles are fixed by the survey's shape, not by its chunks, so the chunks cannot change a pick.
"""

import math
from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from stratawave import model
from stratawave._core import execute, watching
from stratawave.ops._horizons import _grow
from stratawave.ops._horizons._grow import COLUMN, ROW, TIME, Lengths
from stratawave.ops._traces import Traces

_TILE_SIDE = 128
#: Enough to keep survey-wide values, but no slabs.
_CACHE_BYTES = 2**22
#: The most samples between the earliest and the latest step that share one slab.
_TALLEST = 512

Tile = tuple[int, int]


@dataclass(frozen=True)
class Volume:
    """Traces seen as `(rows, columns, samples)`. A line is a single row."""

    traces: Traces
    #: The dimensions of the rows and the columns; None where there is only one.
    dims: tuple[Hashable | None, Hashable | None]
    reader: execute.Reader = field(default_factory=lambda: execute.Reader(_CACHE_BYTES))

    @property
    def shape(self) -> tuple[int, int]:
        rows, columns = (self.traces.array.sizes.get(dim, 1) for dim in self.dims)
        return rows, columns

    def read(self, rows: slice, columns: slice, top: int, bottom: int) -> np.ndarray:
        """These samples, with zeros for dead traces, for NaN, and beyond the ends of the traces."""
        traces = self.traces
        sizes = zip(self.dims, (rows, columns), self.shape, strict=True)
        plan = {dim: range(size)[part] for dim, part, size in sizes if dim}
        first, last = (min(max(end, 0), traces.size) for end in (top, bottom))
        mask = traces.dataset.get(model.TRACE_MASK, xr.DataArray(True))
        window = {**plan, traces.dim: range(first, last)}
        samples, live = self.reader.read([traces.array.variable, mask.variable], window)
        values = samples.where(np.equal(live, True)).transpose(*plan, traces.dim).values
        shape = [samples.sizes.get(dim, 1) for dim in self.dims]
        slab = np.zeros((*shape, bottom - top), np.float32)
        slab[..., first - top : last - top] = values.reshape(*shape, last - first)
        return np.nan_to_num(slab, copy=False, posinf=0, neginf=0)


class Tracker:
    """The horizon so far, in samples, and the steps that wait in each tile."""

    def __init__(self, volume: Volume, lengths: Lengths, least: float) -> None:
        self._volume, self._lengths, self._least = volume, lengths, least
        self.horizon = np.full(volume.shape, np.nan)
        self.correlation = np.full(volume.shape, np.nan, np.float32)
        rows = min(volume.shape[0], _TILE_SIDE)
        self._side = rows, _TILE_SIDE**2 // rows
        self._picked = 0

    def times(self) -> np.ndarray:
        """The horizon so far, in ms or units of depth. A pick beyond the traces' ends is none."""
        traces = self._volume.traces
        inside = (self.horizon >= 0) & (self.horizon <= traces.size - 1)
        return np.where(inside, traces.start + traces.interval * self.horizon, np.nan)

    def grow_from(self, steps: np.ndarray) -> None:
        """Take the sure steps all over the survey first, so that each seed claims its own block."""
        doubtful = self._sweep(steps, _grow.SURE)
        self._sweep(doubtful, 0.0)

    def _sweep(self, steps: np.ndarray, wait_below: float) -> np.ndarray:
        """Take these steps and all that follow from them; give those that were told to wait."""
        waiting: dict[Tile, list[np.ndarray]] = defaultdict(list)
        self._file(steps, waiting)
        doubtful = [steps[:0]]
        while waiting:
            tile = next(iter(waiting))
            steps = self._unpicked(np.concatenate(waiting.pop(tile)))
            # A horizon that leaves its slab is followed at once, into a taller one.
            margin = self._lengths.wide
            while len(steps):
                left, reasons = self._grow_in(tile, steps, margin, wait_below)
                doubtful.append(self._unpicked(left[reasons == _grow.DOUBTFUL]))
                steps = self._unpicked(left[reasons == _grow.ELSEWHERE])
                here = (self._tiles_of(steps) == tile).all(axis=1)
                self._file(steps[~here], waiting)
                steps, margin = steps[here], min(2 * margin, _TALLEST // 2)
        return np.concatenate(doubtful)

    def _grow_in(
        self, tile: Tile, steps: np.ndarray, margin: int, wait_below: float
    ) -> tuple[np.ndarray, np.ndarray]:
        rows, columns = (
            slice(at * side, (at + 1) * side) for at, side in zip(tile, self._side, strict=True)
        )
        earliest = math.floor(steps[:, TIME].min())
        latest = min(math.ceil(steps[:, TIME].max()), earliest + _TALLEST)
        room = margin + self._lengths.reach
        top = earliest - room
        slab = _grow.smooth(self._volume.read(rows, columns, top, latest + room + 1), self._lengths)
        before = np.isfinite(self.horizon[rows, columns]).sum()
        corner = (rows.start, columns.start, top)
        left = _grow.grow(
            slab,
            corner,
            steps,
            self._lengths,
            self._least,
            wait_below,
            self.horizon,
            self.correlation,
        )
        self._picked += int(np.isfinite(self.horizon[rows, columns]).sum() - before)
        watching.report(self._picked / self.horizon.size, self.times)
        return left

    def _unpicked(self, steps: np.ndarray) -> np.ndarray:
        rows, columns = steps[:, [ROW, COLUMN]].astype(int).T
        return steps[np.isnan(self.horizon[rows, columns])]

    def _tiles_of(self, steps: np.ndarray) -> np.ndarray:
        return steps[:, [ROW, COLUMN]].astype(int) // self._side

    def _file(self, steps: np.ndarray, waiting: dict[Tile, list[np.ndarray]]) -> None:
        """Add each step that stays on the map to the list of its tile."""
        places = steps[:, [ROW, COLUMN]]
        steps = steps[((places >= 0) & (places < self.horizon.shape)).all(axis=1)]
        tiles, which = np.unique(self._tiles_of(steps), axis=0, return_inverse=True)
        order = np.argsort(which, kind="stable")
        groups = np.split(steps[order], np.cumsum(np.bincount(which, minlength=len(tiles)))[:-1])
        for (row, column), group in zip(tiles.tolist(), groups, strict=False):
            waiting[row, column].append(group)
