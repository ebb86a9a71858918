"""Coherence as the semblance of neighbouring traces along the dip (Marfurt et al., 1998)."""

import math

import numpy as np

from stratawave._core import engine
from stratawave._core.jit import jit
from stratawave.ops._structure import _loops
from stratawave.ops._structure._block import Block, flat
from stratawave.ops._structure._loops import HALF, ONE, ZERO, known
from stratawave.ops._structure._scale import Scale

#: The default window along the trace, in periods.
_WINDOW = 2.0


def semblance(
    radius: int,
    window: float | None,
    factors: list[float],
    scale: Scale,
    place: engine.Place,
    values: np.ndarray,
    *dips: np.ndarray,
) -> list[np.ndarray]:
    """The coherence of the core. `window` is in samples. Without `dips`, the layers are flat."""
    block, traces = Block(place), scale.prepared(values)
    half = max(round((window or _WINDOW * scale.period) / 2), 1)
    taper = np.hanning(2 * half + 3)[1:-1].astype(np.float32)
    # An axis that has no dip takes any array, and a factor of zero.
    down, across = [*[traces] * (2 - len(dips)), *map(flat, dips)]
    gains = np.array([*[0] * (2 - len(dips)), *factors[: len(dips)]], np.float32)
    fine = _loops.fine_traces((2 * radius + 1) ** 2, traces.shape[1])
    (rows, columns), result = block.core(), block.new(traces.shape[1])
    corner = rows.start, columns.start
    _semblance(traces, down, across, gains, block.shape, corner, radius, taper, fine, result)
    return [block.shaped(result)]


@jit
def _semblance(
    traces: np.ndarray,
    down: np.ndarray,
    across: np.ndarray,
    gains: np.ndarray,
    shape: tuple[int, int],
    corner: tuple[int, int],
    radius: int,
    taper: np.ndarray,
    fine: np.ndarray,
    out: np.ndarray,
) -> None:
    size, side = traces.shape[1], 2 * radius + 1
    work = np.empty((5, size), np.float32)
    shifts, moved, total, energy, count = work[0], work[1], work[2], work[3], work[4]
    padded, ticks = np.empty(size + 2 * _loops.PAD, np.float32), np.empty(size, np.int32)
    # The trace that each place of the ring holds.
    held = np.full(len(fine), -1)
    for row in range(corner[0], corner[0] + out.shape[0]):
        for column in range(corner[1], corner[1] + out.shape[1]):
            own = row * shape[1] + column
            trace, own_down, own_across = traces[own], down[own], across[own]
            for sample in range(size):
                total[sample], energy[sample] = trace[sample], trace[sample] * trace[sample]
                count[sample] = ONE
            for i in range(max(row - radius, 0), min(row + radius + 1, shape[0])):
                for j in range(max(column - radius, 0), min(column + radius + 1, shape[1])):
                    other, slot = i * shape[1] + j, i % side * side + j % side
                    if other == own:
                        continue
                    if held[slot] != other:
                        _loops.refine(traces[other], padded, fine[slot])
                        held[slot] = other
                    by_row = HALF * gains[0] * np.float32(i - row)
                    by_column = HALF * gains[1] * np.float32(j - column)
                    its_down, its_across = down[other], across[other]
                    for sample in range(size):
                        shifts[sample] = by_row * known(own_down[sample] + its_down[sample]) + (
                            by_column * known(own_across[sample] + its_across[sample])
                        )
                    _loops.follow(fine[slot], shifts, ticks, moved)
                    for sample in range(size):
                        value = known(moved[sample])
                        total[sample] += value
                        energy[sample] += value * value
                        count[sample] += ZERO if math.isnan(moved[sample]) else ONE
            for sample in range(size):
                total[sample] = known(total[sample] * total[sample])
                energy[sample] = known(energy[sample] * count[sample])
            _loops.convolve(total, taper, 1, moved)
            _loops.convolve(energy, taper, 1, shifts)
            result = out[row - corner[0], column - corner[1]]
            for sample in range(size):
                # A mute shows no break in the layers.
                ratio = moved[sample] / shifts[sample] + ZERO * trace[sample]
                result[sample] = ratio if ratio < 1 else ONE
