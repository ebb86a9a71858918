"""Least squares for the times and strengths of a few reflectors, from a given start.

Times are in samples from the window's start. The model is cut off by the window just as the data
is, so a tight window causes no bias.
"""

from typing import NamedTuple

import numpy as np

from stratawave._core.jit import inline, jit
from stratawave.ops._thickness._wavelet import PHASES

_MOST_STEPS = 30
_MOST_HALVINGS = 4


class Model(NamedTuple):
    """The wavelet and the limits of a search.

    `table[0, phase, tap]` is the wavelet at `tap - reach - phase / PHASES`, and `table[1]` its
    rate of change as the reflector moves later.
    """

    table: np.ndarray
    reach: int
    period: float
    thinnest: float
    thickest: float


class Scratch(NamedTuple):
    """Work space, so that no trace allocates any."""

    #: For K reflectors: their K wavelets, their K rates of change, and the window.
    rows: np.ndarray
    products: np.ndarray
    trial: np.ndarray
    step: np.ndarray


@inline
def dot(rows: np.ndarray, one: int, other: int, size: int) -> float:
    """The inner product of two rows, in four sums because the compiler may not reorder one."""
    first = second = third = fourth = 0.0
    for block in range(size // 4):
        first += rows[one, 4 * block] * rows[other, 4 * block]
        second += rows[one, 4 * block + 1] * rows[other, 4 * block + 1]
        third += rows[one, 4 * block + 2] * rows[other, 4 * block + 2]
        fourth += rows[one, 4 * block + 3] * rows[other, 4 * block + 3]
    for index in range(size - size % 4, size):
        first += rows[one, index] * rows[other, index]
    return (first + second) + (third + fourth)


@jit
def place(table: np.ndarray, time: float, row: np.ndarray) -> None:
    """Fill `row` with the tabulated wavelet of a reflector at `time`."""
    whole = int(np.floor(time))
    position = (time - whole) * PHASES
    phase = min(int(position), PHASES - 1)
    share = position - phase
    offset = table.shape[1] // 2 - whole
    low, high = max(-offset, 0), min(table.shape[1] - offset, row.size)
    row[:] = 0.0
    early, late, target = table[phase, low + offset :], table[phase + 1, low + offset :], row[low:]
    for index in range(high - low):
        target[index] = early[index] + share * (late[index] - early[index])


@jit
def sweep(products: np.ndarray, size: int, first: int, last: int) -> None:
    """Regress the other rows of a table of inner products on the rows `first` to `last - 1`.

    Those rows then hold the coefficients and, among themselves, the negated inverse. The others
    hold the inner products of what is left unexplained.
    """
    for pivot in range(first, last):
        inverse = 1 / max(products[pivot, pivot], 1e-13)
        for row in range(size):
            if row != pivot:
                factor = products[row, pivot] * inverse
                for column in range(size):
                    if column != pivot:
                        products[row, column] -= factor * products[pivot, column]
        for other in range(size):
            products[pivot, other] *= inverse
            products[other, pivot] = products[pivot, other]
        products[pivot, pivot] = -inverse


@jit
def solve(window: np.ndarray, times: np.ndarray, model: Model, scratch: Scratch) -> float:
    """Solve for the strengths at these times, and give the energy that they explain.

    The strengths are left in column 2K of `scratch.products`.
    """
    count = times.size
    low = max(int(times[0]) - model.reach, 0)
    size = min(int(times[-1]) + model.reach + 2, window.size) - low
    rows, products = scratch.rows, scratch.products
    for reflector in range(count):
        place(model.table[0], times[reflector] - low, rows[reflector, :size])
        place(model.table[1], times[reflector] - low, rows[count + reflector, :size])
    for index in range(size):
        rows[2 * count, index] = window[low + index]
    for row in range(2 * count):
        for column in range(row, 2 * count + 1):
            products[row, column] = products[column, row] = dot(rows, row, column, size)
    products[2 * count, 2 * count] = 0.0
    sweep(products, 2 * count + 1, 0, count)
    return -products[2 * count, 2 * count]


@jit
def refine(window: np.ndarray, times: np.ndarray, model: Model, scratch: Scratch) -> float:
    """Move ascending `times` to the nearest optimum, and give the energy explained there.

    The strengths are solved anew at each step (variable projection). Stepping them along with the
    times would crawl through the curved valley where thickness trades against strength.
    """
    count = times.size
    products, trial, step = scratch.products, scratch.trial[:count], scratch.step
    _confine(times, window.size, model)
    explained = solve(window, times, model, scratch)
    for _ in range(_MOST_STEPS):
        for reflector in range(count):
            step[reflector] = products[reflector, 2 * count]
        sweep(products, 2 * count + 1, count, 2 * count)
        longest = 0.0
        for reflector in range(count):
            strength = step[reflector]
            step[reflector] = products[count + reflector, 2 * count] / strength if strength else 0.0
            longest = max(longest, abs(step[reflector]))
        # The step promises this gain. In noise, one far below the misfit changes nothing.
        promised = -products[2 * count, 2 * count] - explained
        if longest < 1e-4 * model.period or promised < 3e-3 * (1 - explained) / window.size:
            break
        scale, improved = min(model.period / 8 / longest, 1.0), explained
        for _ in range(_MOST_HALVINGS):
            for reflector in range(count):
                trial[reflector] = times[reflector] + scale * step[reflector]
            _confine(trial, window.size, model)
            improved = solve(window, trial, model, scratch)
            if improved > explained:
                break
            scale /= 3
        if not improved > explained:
            break
        moved, explained = 0.0, improved
        for reflector in range(count):
            moved = max(moved, abs(trial[reflector] - times[reflector]))
            times[reflector] = trial[reflector]
        if moved < 1e-3 * model.period:
            break
    return explained


@jit
def _confine(times: np.ndarray, size: int, model: Model) -> None:
    """Keep the reflectors inside the window, and each bed within the limits of thickness."""
    count = times.size
    for lower in range(1, count):
        gap = times[lower] - times[lower - 1]
        times[lower - 1] += (gap - min(max(gap, model.thinnest), model.thickest)) / 2
    earliest, latest = 0.0, np.inf
    for reflector in range(count):
        room = size - 1 - (count - 1 - reflector) * model.thinnest
        times[reflector] = min(max(times[reflector], earliest), latest, room)
        earliest, latest = times[reflector] + model.thinnest, times[reflector] + model.thickest
