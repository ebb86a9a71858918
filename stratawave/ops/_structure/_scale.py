"""What the structural kernels need to know of a whole survey, from a sample of its traces."""

import math
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from stratawave.errors import warn
from stratawave.ops._structure import _loops

#: The range of the dominant period, in samples. The kernels' filters suit no shorter one.
SHORTEST, LONGEST = 4.0, 200.0
#: Neighbours that correlate this well at a shift of this many periods are about to be aliased.
_ALIKE, _STEEPEST = 0.6, 0.4


class Scale(NamedTuple):
    """Lengths are in samples."""

    #: The dominant period, which sets every window along the trace.
    period: float
    #: A power of two that brings the amplitudes near 1, so that their squares fit float32.
    gain: float

    @property
    def cell(self) -> int:
        """Whatever varies slowly is worked out for cells of this many samples, a power of two."""
        return 2 ** max(round(math.log2(self.period / 3)), 1)

    def bell(self, periods: float) -> np.ndarray:
        """The weights, over cells, of a Gaussian window whose deviation is so many periods."""
        return _loops.bell(periods * self.period / self.cell)

    def prepared(self, values: np.ndarray) -> np.ndarray:
        """The window as `(traces, samples)`, with this gain, and NaN in its mutes."""
        traces = values.reshape(-1, values.shape[-1])
        out = np.empty_like(traces)
        _loops.prepare(traces, np.float32(self.gain), math.ceil(self.period), out)
        return out


def measure_scale(
    period: float | None, dims: Sequence[Hashable], sample: np.ndarray, *places: np.ndarray
) -> Scale:
    """The scale of a sample of traces, which lie at these `places` along each of `dims`."""
    if not len(sample):
        return Scale(period or SHORTEST, 1.0)
    traces, size = sample.astype(float), 2 * sample.shape[1]
    gain = 2.0 ** -np.clip(round(math.log2(np.median(np.abs(traces).max(axis=1)))), -100, 100)
    traces -= traces.mean(axis=1, keepdims=True)
    traces *= np.hanning(traces.shape[1] + 2)[1:-1] ** 0.25
    spectra = np.fft.rfft(traces / np.linalg.norm(traces, axis=1, keepdims=True), size)
    if period is None:
        power = np.mean(np.abs(spectra) ** 2, axis=0)
        # White noise lifts the whole spectrum, and would pull its mean frequency up.
        signal = np.maximum(power - min(map(np.median, np.array_split(power, 4))), 0) ** 1.5
        period = signal.sum() / max(signal @ np.fft.rfftfreq(size), 1e-30)
        period = float(np.clip(period, SHORTEST, LONGEST))
    cells = np.column_stack(places)
    for step, dim in zip(np.eye(len(dims)), dims, strict=True):
        first, second = np.nonzero((cells[:, None] + step == cells).all(axis=-1))
        likeness = np.fft.irfft(spectra[first] * spectra[second].conj())
        shifts = np.abs(np.fft.fftfreq(size, 1 / size))[likeness.argmax(axis=1)]
        steep = (likeness.max(axis=1) > _ALIKE) & (shifts > max(_STEEPEST * period, 2.5))
        if steep.sum() > steep.size / 4:
            warn(
                f"The layers step by about {np.median(shifts[steep]) / period:.1f} periods from "
                f"one {dim} to the next, so their dip is aliased, and coherence and smoothing go "
                "wrong with it. Use every trace, or first lower the frequencies with bandpass."
            )
    return Scale(period, float(gain))
