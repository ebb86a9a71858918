"""Arranging traces, given their keys, as a volume, a line or gathers."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from stratawave import model
from stratawave.errors import InputError, option
from stratawave.io.segy._fields import Field
from stratawave.io.segy._outline import Outline

#: No arrangement may have more cells than this for each trace.
MOST_CELLS_PER_TRACE = 50
#: Gaps in a numbering become masked lines only while they leave it at least this full.
_LEAST_AXIS_FILL = 0.25
#: Keys are looked up this many at a time, since NumPy needs 16 bytes for each.
_BATCH = 2**12


@dataclass(frozen=True)
class Placement:
    """Which trace belongs in each cell."""

    #: Labels along each dimension, then any other coordinates as (dimension, values).
    axes: dict[str, np.ndarray]
    #: Trace numbers by cell, -1 where absent. None for a volume that has an `outline`.
    table: np.ndarray | None
    #: The words that the labels in `axes` and `along` came from.
    keys: dict[str, Field] = field(default_factory=dict)
    along: dict[str, tuple[str, np.ndarray]] = field(default_factory=dict)
    #: Further coordinates, to be read from each trace's header.
    per_trace: dict[str, Field] = field(default_factory=dict)
    attrs: dict[str, dict[str, Any]] = field(default_factory=dict)
    #: Set for a sorted volume of which only some headers were read.
    outline: Outline | None = None

    @property
    def dims(self) -> tuple[str, ...]:
        return tuple(self.axes)

    @property
    def labelled(self) -> tuple[str, ...]:
        """The coordinates that are known without reading any trace."""
        return (*self.axes, *self.along)


def _index_type(count: int) -> type[np.signedinteger]:
    """The type for numbering so many things, with room to step beyond the last."""
    return np.int32 if count < 2**29 else np.int64


def axis(numbers: np.ndarray) -> np.ndarray:
    """Ascending labels for line numbers, with missing lines filled in where that is sensible."""
    distinct = np.unique(numbers).astype(np.int64)
    step = int(np.gcd.reduce(np.diff(distinct))) if distinct.size > 1 else 1
    if distinct.size < _LEAST_AXIS_FILL * ((distinct[-1] - distinct[0]) // step + 1):
        return distinct
    return np.arange(distinct[0], distinct[-1] + 1, step)


class Lattice:
    """Two keys seen as the axes of a grid, which is not allocated until it is asked for."""

    def __init__(self, inline: np.ndarray, crossline: np.ndarray) -> None:
        self.axes = axis(inline), axis(crossline)
        self.shape = len(self.axes[0]), len(self.axes[1])
        self.cells = np.empty(len(inline), _index_type(self.shape[0] * self.shape[1]))
        for first in range(0, len(inline), _BATCH):
            batch = slice(first, first + _BATCH)
            self.cells[batch] = self.cell_at(inline[batch], crossline[batch])
        self.occupied = np.unique(self.cells)
        self.repeats = len(self.cells) - len(self.occupied)
        self.fill = len(self.occupied) / (self.shape[0] * self.shape[1])

    @cached_property
    def is_grid(self) -> bool:
        """Whether the positions cover an area, rather than a path or a scatter."""
        rows, columns = np.divmod(self.occupied, self.shape[1])
        used = len(np.unique(rows)), len(np.unique(columns))
        if min(used) < 2 or len(self.occupied) <= max(used) or self.fill < 1 / MOST_CELLS_PER_TRACE:
            return False
        if self.fill >= 0.75:
            return True
        corners = (1, self.shape[1], self.shape[1] + 1)
        solid = np.all([np.isin(self.occupied + step, self.occupied) for step in corners], axis=0)
        is_path = not solid.any() and all(
            np.abs(np.diff(index)).max() <= 1 for index in np.divmod(self.cells, self.shape[1])
        )
        dense = len(self.occupied) >= 0.25 * used[0] * used[1]
        return not is_path and (dense or bool(solid.mean() >= 0.25))

    def cell_at(self, inline: int | np.ndarray, crossline: int | np.ndarray) -> Any:
        row = np.searchsorted(self.axes[0], inline)
        return row * self.shape[1] + np.searchsorted(self.axes[1], crossline)

    def commonest(self) -> tuple[int, int, int]:
        """The most repeated position: count, inline, crossline."""
        cells, counts = np.unique(self.cells, return_counts=True)
        row, column = divmod(int(cells[counts.argmax()]), self.shape[1])
        return int(counts.max()), int(self.axes[0][row]), int(self.axes[1][column])


def as_volume(lattice: Lattice, keys: tuple[Field, Field], keep_last: bool) -> Placement:
    """Put each trace in its cell; of several in one cell, the first or the last."""
    table = np.full(lattice.shape[0] * lattice.shape[1], -1)
    backwards = slice(None, None, -1 if keep_last else 1)
    cells, chosen = np.unique(lattice.cells[backwards], return_index=True)
    table[cells] = np.arange(len(lattice.cells))[backwards][chosen]
    dims = model.INLINE, model.CROSSLINE
    return Placement(
        dict(zip(dims, lattice.axes, strict=True)),
        table.reshape(lattice.shape),
        dict(zip(dims, keys, strict=True)),
    )


def as_line(
    numbers: np.ndarray, keys: dict[str, Field], others: dict[str, np.ndarray], gaps: bool
) -> Placement:
    """Order traces by their distinct `numbers`; with `gaps`, mask the numbers that are missing."""
    labels = axis(numbers) if gaps else np.sort(numbers).astype(np.int64)
    table = np.full(len(labels), -1)
    table[np.searchsorted(labels, numbers)] = np.arange(len(numbers))
    if len(labels) == len(numbers):
        placed = {name: values[table].astype(np.int64) for name, values in others.items()}
    else:
        placed = {name: np.where(table < 0, np.nan, own[table]) for name, own in others.items()}
    along = {name: (model.CDP, values) for name, values in placed.items()}
    return Placement({model.CDP: labels}, table, keys, along)


def gather_table(
    numbers: np.ndarray, members: list[np.ndarray], name: str
) -> tuple[np.ndarray, np.ndarray]:
    """The distinct gather `numbers`, and each one's traces by `members`, padded with -1."""
    labels, folds = np.unique(numbers, return_counts=True)
    if len(labels) * int(folds.max()) > max(MOST_CELLS_PER_TRACE * len(numbers), 100_000):
        raise InputError(
            f"{name}: gather {labels[folds.argmax()]} has {folds.max()} traces and the median one "
            f"{np.median(folds):g}, so padded gathers would be almost empty. The key is probably "
            f"wrong: try the other {option(gather='KIND')}, or {option(cdp_byte='N')}."
        )
    order = np.lexsort((*members[::-1], numbers)).astype(_index_type(len(numbers)))
    table = np.full((len(labels), folds.max()), -1, order.dtype)
    table[np.arange(folds.max()) < folds[:, None]] = order
    return labels.astype(np.int64), table
