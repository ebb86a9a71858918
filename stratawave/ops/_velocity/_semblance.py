"""The semblance of gathers along trial hyperbolas."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from stratawave._core.jit import jit
from stratawave.ops._processing import scale_by_rms

#: In ms: the window of the gain that balances the traces, and the standard deviation of the one
#: over which semblance is summed.
_BALANCE, _SMOOTHING = 500.0, 16.0
#: Where few traces escape the mute, semblance is damped by this share of the fullest sum.
_DAMPING = 0.1


@dataclass(frozen=True)
class Scan:
    """The trial velocities, the traces' times in ms, and the most stretch that is kept."""

    velocities: np.ndarray
    start: float
    interval: float
    stretch: float
    #: The result has every `step`-th sample.
    step: int

    def sums(self, samples: np.ndarray, offset: np.ndarray) -> np.ndarray:
        """`(2, velocities, times)`: the summed products of different traces, and their upper bound.

        A trace's product with itself is left out, or the low fold beside a mute would look
        coherent. Each gather is stacked on its own, so dip between them does no harm.
        """
        sums = np.zeros((2, self.velocities.size, samples.shape[-1]))
        slowness = 1000 / self.interval / self.velocities
        for traces, distance in zip(samples, np.abs(offset), strict=True):
            live = np.isfinite(distance) & (np.nan_to_num(traces) != 0).any(axis=1)
            if live.sum() > 1:
                balanced = scale_by_rms(
                    np.nan_to_num(traces[live], posinf=0, neginf=0).astype(np.float32),
                    half_width=math.ceil(_BALANCE / 2 / self.interval),
                )
                first = self.start / self.interval
                _add_gather(
                    balanced, distance[live].astype(float), slowness, first, self.stretch, sums
                )
        smooth = gaussian_filter1d(sums, _SMOOTHING / self.interval, mode="constant")
        return smooth[..., :: self.step]


def semblance(*parts: np.ndarray) -> np.ndarray:
    """The `(1, velocities, times)` semblance of a supergather, from the sums of its parts."""
    products, bound = np.sum(parts, axis=0)
    damped = np.maximum(bound, _DAMPING * bound.max())
    return (products / np.maximum(damped, 1e-30)).astype(np.float32)[None]


@jit
def _add_gather(
    traces: np.ndarray,
    distance: np.ndarray,
    slowness: np.ndarray,
    start: float,
    stretch: float,
    sums: np.ndarray,
) -> None:
    """Add one gather to the sums. Times are in samples."""
    size = traces.shape[1]
    squares = ((start + np.arange(size)) ** 2).astype(np.float32)
    total, energy = np.empty(size, np.float32), np.empty(size, np.float32)
    fold, moved = np.empty(size, np.float32), np.empty(size, np.float32)
    for trial in range(slowness.size):
        total[:], energy[:], fold[:] = 0, 0, 0
        for row in range(len(traces)):
            slant = (distance[row] * slowness[trial]) ** 2
            first = max(math.ceil(math.sqrt(slant / (stretch * (2 + stretch))) - start), 0)
            stop = math.floor(math.sqrt(max((start + size - 1) ** 2 - slant, 0)) - start)
            if first < stop:
                _read_hyperbola(
                    traces[row], squares[first:stop], slant, start, moved[: stop - first]
                )
                _accumulate(moved[: stop - first], total[first:], energy[first:], fold[first:])
        products, bound = sums[0, trial], sums[1, trial]
        for sample in range(size):
            products[sample] += total[sample] ** 2 - energy[sample]
            bound[sample] += (fold[sample] - 1) * energy[sample]


@jit
def _read_hyperbola(
    trace: np.ndarray, squares: np.ndarray, slant: float, start: float, out: np.ndarray
) -> None:
    """Linear interpolation is enough to compare trials, and several times quicker than NMO's."""
    for sample in range(out.size):
        out[sample] = np.sqrt(squares[sample] + np.float32(slant)) - np.float32(start)
    last = np.uint32(trace.size - 2)
    for sample in range(out.size):
        before = min(np.uint32(max(out[sample], np.float32(0))), last)
        share = out[sample] - np.float32(before)
        out[sample] = trace[before] + share * (trace[before + np.uint32(1)] - trace[before])


@jit
def _accumulate(trace: np.ndarray, total: np.ndarray, energy: np.ndarray, fold: np.ndarray) -> None:
    for sample in range(trace.size):
        total[sample] += trace[sample]
        energy[sample] += trace[sample] * trace[sample]
        fold[sample] += np.float32(trace[sample] != 0)
