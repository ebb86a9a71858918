"""Compiled loops that read slabs of traces between their samples.

A slab has NaN where its trace has no data, and at least `MARGIN` samples beyond what is read.
"""

import math

import numpy as np

from stratawave._core.jit import jit
from stratawave.ops._samples import TAPS, value_at

MARGIN = TAPS // 2 + 1
#: Points per sample in a statistic: a peak at half Nyquist is then missed by at most 2%.
_DENSITY = 4


@jit
def _bridge(slab: np.ndarray, out: np.ndarray) -> None:
    """Copy `slab`, holding the nearest value across NaNs. Zeros would make an envelope ring."""
    held = np.float32(0)
    for value in slab:
        if math.isfinite(value):
            held = value
            break
    for sample in range(slab.size):
        if math.isfinite(slab[sample]):
            held = slab[sample]
        out[sample] = held


@jit
def _is_known(slab: np.ndarray, position: float) -> bool:
    """Whether the samples on both sides of `position` exist."""
    before, after = math.floor(position + 1e-4), math.ceil(position - 1e-4)
    return math.isfinite(slab[before]) and math.isfinite(slab[after])


@jit
def resample(slabs: np.ndarray, starts: np.ndarray, count: int) -> np.ndarray:
    """`count` values of each slab, one sample apart, from its fractional start."""
    values = np.full((len(slabs), count), np.nan, np.float32)
    bridged = np.empty(slabs.shape[1], np.float32)
    for row in range(len(slabs)):
        if math.isfinite(starts[row]):
            _bridge(slabs[row], bridged)
            for sample in range(count):
                if _is_known(slabs[row], starts[row] + sample):
                    values[row, sample] = value_at(bridged, starts[row] + sample)
    return values


@jit
def summarise(
    slabs: np.ndarray,
    sines: np.ndarray,
    starts: np.ndarray,
    ends: np.ndarray,
    statistic: int,
) -> np.ndarray:
    """A statistic of each slab from its start to its end; NaN if any of that is missing.

    `statistic` is 0 to 3, for the mean, the RMS, the minimum and the maximum. If there are `sines`,
    then `slabs` are the cosines of an angle, and the result is in radians.
    """
    results = np.full(len(slabs), np.nan, np.float32)
    real, imaginary = np.empty((2, slabs.shape[1]), np.float32)
    angular = len(sines) > 0
    for row in range(len(slabs)):
        if not ends[row] >= starts[row]:
            continue
        _bridge(slabs[row], real)
        if angular:
            _bridge(sines[row], imaginary)
        steps = math.ceil((ends[row] - starts[row]) * _DENSITY - 1e-6)
        total, across, squares, least, most = 0.0, 0.0, 0.0, np.inf, -np.inf
        for step in range(steps + 1):
            position = starts[row] + (ends[row] - starts[row]) * step / max(steps, 1)
            if not _is_known(slabs[row], position):
                break
            weight = (0.5 if step == 0 or step == steps else 1.0) / steps if steps else 1.0
            value = float(value_at(real, position))
            if angular:
                value = math.atan2(value_at(imaginary, position), value)
                across += weight * math.sin(value)
            total += weight * (math.cos(value) if angular else value)
            squares += weight * value * value
            least, most = min(least, value), max(most, value)
        else:
            mean = math.atan2(across, total) if angular else total
            results[row] = (mean, math.sqrt(squares), least, most)[statistic]
    return results
