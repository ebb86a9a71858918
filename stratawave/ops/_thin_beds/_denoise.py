"""Measuring the white noise in a trace, and shrinking a band by it."""

import math

import numpy as np

from stratawave._core.jit import helper
from stratawave.ops._thin_beds import _bands

#: An eighth difference of unit energy: it passes white noise, and next to no seismic signal.
_NOISE_PROBE = np.array(
    [(-1) ** k * math.comb(8, k) / math.comb(16, 8) ** 0.5 for k in range(9)], np.float32
)
#: Noise alone exceeds its own variance half the time, so more than the variance is taken off.
_MARGIN = 2.0


@helper
def noise_level(trace: np.ndarray) -> float:
    """The standard deviation of the white noise in a trace, leaving out any mute."""
    probed = np.empty(max(len(trace) - len(_NOISE_PROBE) + 1, 0), np.float32)
    _bands.correlate(trace, _NOISE_PROBE, 1, probed)
    count = 0
    for value in probed:
        probed[count] = abs(value)
        count += value != 0
    # The median, by bisection: np.median would take longer to compile than all else here.
    low, high = 0.0, 0.0
    for value in probed[:count]:
        high = max(high, value)
    for _ in range(32):
        middle, below = 0.5 * (low + high), 0
        for at in range(count):
            below += probed[at] < middle
        low, high = (middle, high) if 2 * below < count else (low, middle)
    return low / 0.6745


@helper
def shrink(band: np.ndarray, noise: float, level: int) -> None:
    """Scale each sample by the share of the energy around it that is not noise.

    Thresholding sample by sample would cut into every zero crossing, and so distort the phase.
    """
    if not noise:
        return
    half = 4 * level
    taper = np.empty(2 * half + 1, np.float32)
    for at in range(len(taper)):
        taper[at] = math.sin(math.pi * (at + 1) / (2 * half + 2)) ** 2 / (half + 1)
    squares, energy = np.zeros(len(band) + 2 * half, np.float32), np.empty(len(band), np.float32)
    for at in range(len(band)):
        squares[half + at] = (band[at] / noise) ** 2
    _bands.correlate(squares, taper, 1, energy)
    for at in range(len(band)):
        band[at] *= 1 - _MARGIN / energy[at] if energy[at] > _MARGIN else 0
