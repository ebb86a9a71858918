"""The tunable-Q wavelet transform on plain arrays, along their last axis.

After Selesnick, IEEE Transactions on Signal Processing 59(8), 2011. Every stage only weights and
cuts the spectrum that it is given, so the signal is transformed once and each band once.
"""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from stratawave import model
from stratawave.errors import ParameterError


@dataclass(frozen=True)
class Stage:
    """One two-channel split: the lengths of its input and of its two outputs."""

    size: int
    low: int
    high: int

    @property
    def passed(self) -> int:
        """The last bin that goes wholly to the low band, and so the high band's bin 0."""
        return (self.size - self.high) // 2

    @property
    def shared(self) -> int:
        """How many bins go to both bands."""
        return (self.low + self.high - self.size) // 2 - 1

    def weights(self, dtype: np.dtype) -> tuple[np.ndarray, np.ndarray]:
        """The weights of the low and the high band's bins, from zero to their Nyquist."""
        cosine = np.cos(np.linspace(0, np.pi, self.shared + 2))
        falling = (1 + cosine) * np.sqrt(2 - cosine) / 2
        low, high = np.ones(self.low // 2 + 1, dtype), np.ones(self.high // 2 + 1, dtype)
        low[-falling.size :] = falling
        high[: falling.size] = falling[::-1]
        return low, high


@dataclass(frozen=True)
class FilterBank:
    """The transform of one Q factor and redundancy."""

    q: float
    redundancy: float

    def __post_init__(self) -> None:
        if model.check_number("q", self.q) < 1:
            raise ParameterError(f"q must be at least 1, not {self.q!r}.")
        model.check_number("redundancy", self.redundancy, above=1)

    @property
    def beta(self) -> float:
        """The share of a stage's bandwidth that its high band keeps."""
        return 2 / (self.q + 1)

    @property
    def alpha(self) -> float:
        """The share of a stage's bandwidth that its low band keeps."""
        return 1 - self.beta / self.redundancy

    def stages(self, length: int) -> list[Stage]:
        """Every stage that `length` samples allow, once padded to suit at least one."""
        for padded in itertools.count(_even(length), 2):
            if stages := list(self._stages(padded)):
                break
        return stages

    def _stages(self, length: int) -> Iterator[Stage]:
        size = length
        most = math.floor(math.log(self.beta * length / 8) / -math.log(self.alpha) + 1e-9)
        for level in range(most):
            share = self.alpha**level * length
            stage = Stage(size, _even(self.alpha * share), _even(self.beta * share))
            # With a redundancy near 1, rounding can leave a bin to neither band.
            if stage.shared < 0:
                return
            yield stage
            size = stage.low


def _even(length: float) -> int:
    """The nearest even number. Ties go up, even those that floating point puts a hair below."""
    return 2 * math.floor(length / 2 + 0.5 + 1e-9)


def analyse(signal: np.ndarray, stages: Sequence[Stage]) -> list[np.ndarray]:
    """The high band of each stage, then the low band of the last."""
    spectrum = fft.rfft(signal, stages[0].size, norm="ortho")
    bands = []
    for stage in stages:
        low, high = stage.weights(signal.dtype)
        bands.append(fft.irfft(spectrum[..., stage.passed :] * high, stage.high, norm="ortho"))
        spectrum = spectrum[..., : low.size] * low
    return [*bands, fft.irfft(spectrum, stages[-1].low, norm="ortho")]


def synthesise(bands: Sequence[np.ndarray], stages: Sequence[Stage]) -> np.ndarray:
    """The adjoint of `analyse`, which is also its inverse; the padding is still on."""
    spectrum = fft.rfft(bands[-1], norm="ortho")
    for stage, band in zip(stages[::-1], bands[-2::-1], strict=True):
        low, high = stage.weights(band.dtype)
        merged = np.zeros((*band.shape[:-1], stage.size // 2 + 1), spectrum.dtype)
        merged[..., : low.size] = spectrum * low
        merged[..., stage.passed :] += fft.rfft(band, norm="ortho") * high
        spectrum = merged
    return fft.irfft(spectrum, stages[0].size, norm="ortho")


@functools.lru_cache(maxsize=1024)
def low_band_gain(bank: FilterBank, wavelength: float) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies (cycles per sample), and the gain of rebuilding a signal from its low band.

    The level is the one that comes nearest to halving a wave of `wavelength` samples. Counting
    levels this way, on however long a padding it takes, is what frees the result from Q.
    """
    # The bin of that wave: far enough up for the bands about it to be many bins wide.
    cut = math.ceil(16 / (bank.beta * min(bank.alpha, bank.redundancy - 1)))
    stages = bank.stages(round(cut * wavelength))
    gain = np.ones(stages[0].size // 2 + 1)
    for stage in stages:
        low, _ = stage.weights(gain.dtype)
        finer, gain = gain, np.append(gain[: low.size] * low**2, 0.0)
        reached = gain[min(cut, low.size)]
        if reached < 0.5:
            gain = finer if finer[cut] - 0.5 < 0.5 - reached else gain
            break
    return np.arange(gain.size) / stages[0].size, gain
