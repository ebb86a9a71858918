"""From dips between traces to the map: the size and azimuth of the dip, and curvature."""

import math
from typing import Any

import numpy as np

from stratawave._core import engine
from stratawave._core.jit import helper, jit
from stratawave.errors import warn
from stratawave.ops._structure._block import Block, flat
from stratawave.ops._structure._loops import HALF, ONE, ZERO, Real, known


def fit_bins(to_lengths: Any, x: np.ndarray, y: np.ndarray, *places: np.ndarray) -> np.ndarray:
    """The traces that a unit step east, and one north, passes along each of the two axes.

    `places` count the traces of a sample along each axis. A line is taken to run east, with its
    mean spacing.
    """
    placed = np.isfinite(x + y) & ((x != 0) | (y != 0))
    x, y, cells = x[placed], y[placed], np.stack(places, axis=-1)[placed]
    steps = np.zeros((2, 2))
    if len(cells) > 1:
        points = np.column_stack(to_lengths((x[0], y[0]), (x, y)))
        if len(places) == 2:
            steps = np.linalg.lstsq(cells - cells.mean(axis=0), points - points.mean(axis=0))[0]
        else:
            # Over several traces at once, since headers round positions.
            lag = min(8, len(cells) - 1)
            spans = np.abs(cells[lag:, 0] - cells[:-lag, 0])
            spacings = np.hypot(*(points[lag:] - points[:-lag]).T) / spans
            steps = np.fliplr(np.eye(2)) * spacings[spans == spans.min()].mean()
    if not abs(np.linalg.det(steps)) > 1e-4 * np.sum(steps**2):
        warn(
            "The traces' positions (cdp_x and cdp_y) do not form bins, so dip per length, azimuth "
            "and curvature are blank. Open the file with the right --x-byte and --y-byte, or drop "
            "those coordinates to get curvature per trace."
        )
        return np.full((2, 2), np.nan)
    return np.linalg.inv(steps)


def on_map(bins: np.ndarray, place: engine.Place, *dips: np.ndarray) -> list[np.ndarray]:
    """The dip per length and, in a volume, the azimuth in which the layers go down."""
    if len(dips) == 1:
        return [np.abs(dips[0] * np.float32(bins[0, 1]))]
    size, azimuth = np.empty_like(dips[0]), np.empty_like(dips[0])
    # Line by line, so that what lies between the steps stays in the processor's cache.
    for line, (down, across) in enumerate(zip(*dips, strict=True)):
        west, south = (-own[0] * down - own[1] * across for own in bins.astype(np.float32))
        np.sqrt(west * west + south * south, out=size[line])
        np.arctan2(west, south, out=azimuth[line])
        azimuth[line] = azimuth[line] * np.float32(180 / math.pi) + 180
        azimuth[line][azimuth[line] >= 360] = 0
    return [size, azimuth]


def curvatures(
    radius: int,
    signs: list[float],
    interval: float,
    bins: np.ndarray,
    place: engine.Place,
    *dips: np.ndarray,
) -> list[np.ndarray]:
    """The eigenvalues of the layers' second derivatives (Roberts, 2001), the larger first."""
    block, size = Block(place), dips[0].shape[-1]
    down, across = map(flat, [np.zeros_like(dips[0])] * (2 - len(dips)) + list(dips))
    (rows, columns), results = block.core(), [block.new(size), block.new(size)]
    turns = np.array([*[1] * (2 - len(signs)), *signs], np.float32)
    corner, step = (rows.start, columns.start), np.float32(interval)
    _bend(
        down,
        across,
        turns,
        step,
        bins.astype(np.float32),
        block.shape,
        corner,
        radius,
        *results,
    )
    return list(map(block.shaped, results))


@helper
def _gradient(
    field: np.ndarray,
    own: int,
    stride: int,
    first: int,
    last: int,
    work: np.ndarray,
    out: np.ndarray,
) -> None:
    """The least-squares slope of the live traces from `first` to `last` steps away; 0 for one."""
    work[:] = 0
    count, places, squares, values, products = work[0], work[1], work[2], work[3], work[4]
    for step in range(first, last + 1):
        trace, place = field[own + step * stride], np.float32(step)
        for at in range(out.size):
            live = ZERO if math.isnan(trace[at]) else ONE
            count[at] += live
            places[at] += live * place
            squares[at] += live * place * place
        for at in range(out.size):
            values[at] += known(trace[at])
            products[at] += known(trace[at]) * place
    for at in range(out.size):
        spread = count[at] * squares[at] - places[at] * places[at]
        out[at] = (count[at] * products[at] - places[at] * values[at]) / spread if spread else ZERO


@jit
def _bend(
    down: np.ndarray,
    across: np.ndarray,
    turns: np.ndarray,
    interval: Real,
    bins: np.ndarray,
    shape: tuple[int, int],
    corner: tuple[int, int],
    radius: int,
    most: np.ndarray,
    least: np.ndarray,
) -> None:
    size = down.shape[1]
    work, second = np.empty((5, size), np.float32), np.empty((2, 2, size), np.float32)
    (a, b), (c, d) = (bins[0, 0], bins[0, 1]), (bins[1, 0], bins[1, 1])
    for row in range(corner[0], corner[0] + most.shape[0]):
        for column in range(corner[1], corner[1] + most.shape[1]):
            own = row * shape[1] + column
            for axis, (place, stride) in enumerate(((row, shape[1]), (column, 1))):
                first, last = -min(radius, place), min(radius, shape[axis] - 1 - place)
                dip = (down, across)[axis][own][1:]
                for number, field in enumerate((down, across)):
                    out = second[axis, number]
                    _gradient(field, own, stride, first, last, work, out)
                    for at in range(size):
                        out[at] *= turns[axis]
                    # Along the layer, which meets the next trace at another time.
                    earlier, later, inner = field[own], field[own][2:], out[1:]
                    for at in range(later.size):
                        inner[at] += known(dip[at] * (later[at] - earlier[at]) * (HALF / interval))
            high, low = (
                most[row - corner[0], column - corner[1]],
                least[row - corner[0], column - corner[1]],
            )
            for at in range(size):
                rows, columns = second[0, 0, at], second[1, 1, at]
                mixed = second[0, 1, at] + second[1, 0, at]
                east = a * a * rows + a * b * mixed + b * b * columns
                north = c * c * rows + c * d * mixed + d * d * columns
                twist = a * c * rows + HALF * (a * d + b * c) * mixed + b * d * columns
                gap = HALF * (east - north)
                spread = np.sqrt(gap * gap + twist * twist)
                high[at], low[at] = HALF * (east + north) + spread, HALF * (east + north) - spread
