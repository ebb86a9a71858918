"""Linking the points of crests into lines."""

import numpy as np
from scipy.spatial import KDTree

from stratawave._core.jit import jit
from stratawave.ops._gravity._grid import Cells
from stratawave.ops._gravity._peaks import COLUMN, NORMAL, ROW

#: Longest link, in cells: it bridges one missing point, even on a diagonal.
_LONGEST_LINK = 2.9
#: A link may leave the strike at either of its ends by this angle, in degrees.
_WIDEST_TURN = 50.0


def link_crests(found: np.ndarray, cells: Cells) -> tuple[np.ndarray, np.ndarray]:
    """Each point's line, and its place along that line, from what `_peaks.crests` found.

    Lines do not branch: a point has one neighbour ahead and one behind, and the shortest and
    straightest links are made first. Lines are numbered in the order of their first points.
    """
    positions, (north, east) = found[:, [ROW, COLUMN]], cells.lengths(found[:, ROW])
    tangents = np.column_stack([np.cos(found[:, NORMAL]) / north, -np.sin(found[:, NORMAL]) / east])
    tangents /= np.hypot(*tangents.T)[:, None]
    pairs = KDTree(positions).query_pairs(_LONGEST_LINK, output_type="ndarray")
    steps = positions[pairs[:, 1]] - positions[pairs[:, 0]]
    distances = np.maximum(np.hypot(*steps.T), 1e-9)
    leaving = np.einsum("ij,ij->i", steps, tangents[pairs[:, 0]]) / distances
    arriving = np.einsum("ij,ij->i", steps, tangents[pairs[:, 1]]) / distances
    straightness = np.minimum(np.abs(leaving), np.abs(arriving))
    allowed = np.flatnonzero(straightness > np.cos(np.radians(_WIDEST_TURN)))
    cost = distances[allowed] / straightness[allowed]
    order = allowed[np.lexsort((*pairs[allowed].T, cost))]
    sides = np.column_stack([leaving > 0, arriving < 0]).astype(np.int64)
    return _trace(_neighbours(len(positions), pairs[order], sides[order]))


@jit
def _neighbours(count: int, pairs: np.ndarray, sides: np.ndarray) -> np.ndarray:
    neighbours = np.full((count, 2), -1)
    for number in range(len(pairs)):
        first, second = pairs[number]
        first_side, second_side = sides[number]
        if neighbours[first, first_side] < 0 and neighbours[second, second_side] < 0:
            neighbours[first, first_side], neighbours[second, second_side] = second, first
    return neighbours


@jit
def _onward(neighbours: np.ndarray, previous: int, current: int) -> int:
    return neighbours[current, 1 if neighbours[current, 0] == previous else 0]


@jit
def _trace(neighbours: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    lines, places = np.full(len(neighbours), -1), np.zeros(len(neighbours), np.int64)
    line = 0
    for seed in range(len(neighbours)):
        if lines[seed] >= 0:
            continue
        # Walk to one end of the line, or once round if it is closed, and number it from there.
        current, onward = seed, neighbours[seed, 0]
        while onward >= 0 and onward != seed:
            current, onward = onward, _onward(neighbours, current, onward)
        previous, place = onward, 0
        while current >= 0 and lines[current] < 0:
            lines[current], places[current] = line, place
            previous, current, place = current, _onward(neighbours, previous, current), place + 1
        line += 1
    return lines, places
