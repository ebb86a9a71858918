"""Whether points lie on a regular lattice, allowing for rounded coordinates and missing nodes."""

from typing import NamedTuple

import numpy as np

from stratawave.io.grids._lazy import MAX_SIDE

#: How far from its node, in cells, rounding may have moved a point.
_TOLERANCE = 0.06


class Lattice(NamedTuple):
    """Ascending axes, and the flat index of each point's node."""

    x: np.ndarray
    y: np.ndarray
    node: np.ndarray


def find_lattice(x: np.ndarray, y: np.ndarray) -> Lattice | None:
    """The lattice that the points fill, or fill a solid part of; None if they are scattered."""
    across, down = _axis(x), _axis(y)
    if across is None or down is None:
        return None
    (x_axis, column), (y_axis, row) = across, down
    if x_axis.size * y_axis.size > 25 * x.size:
        return None
    filled = np.zeros((y_axis.size, x_axis.size), bool)
    filled[row, column] = True
    # Stations with round coordinates are on a lattice too, but as lone nodes or lines on it.
    whole_cells = filled[1:, 1:] & filled[1:, :-1] & filled[:-1, 1:] & filled[:-1, :-1]
    if filled.mean() < 0.75 and whole_cells.sum() < 0.7 * filled.sum():
        return None
    return Lattice(x_axis, y_axis, row * x_axis.size + column)


def _axis(positions: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """The evenly spaced nodes that these positions lie on, and the node of each."""
    distinct = np.unique(positions)
    gaps = np.diff(distinct)
    if not gaps.size:
        return None
    # Weighing gaps by length keeps rounding noise, however frequent, from passing for the step.
    ordered = np.sort(gaps)
    step = ordered[np.searchsorted(np.cumsum(ordered), 0.1 * ordered.sum())]
    step = np.mean(gaps[np.abs(gaps - step) < 0.25 * step])
    index = np.concatenate([[0], np.cumsum(np.round(gaps / step))])
    if index[-1] >= MAX_SIDE:
        return None
    axis = np.linspace(distinct[0], distinct[-1], int(index[-1]) + 1)
    index = index.astype(np.int64)
    if np.abs(axis[index] - distinct).max() > _TOLERANCE * step:
        return None
    return axis, index[np.searchsorted(distinct, positions)]
