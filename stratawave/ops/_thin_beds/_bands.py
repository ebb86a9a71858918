"""One band of the undecimated wavelet transform, centred on the trace."""

from typing import Literal, NamedTuple

import numpy as np
import pywt
from numpy.typing import DTypeLike

from stratawave._core.jit import helper, inline
from stratawave.errors import check_choice
from stratawave.model import check_count

Mode = Literal["symmetric", "reflect", "periodic", "constant", "zero"]
Kind = Literal["detail", "approximation"]

_PADDING = {
    "symmetric": "symmetric",
    "reflect": "reflect",
    "periodic": "wrap",
    "constant": "edge",
    "zero": "constant",
}


class Band(NamedTuple):
    """A cascade of filters, each with twice the holes of the one before."""

    #: `(levels, taps)`, reversed for correlation. No rows means the trace itself.
    taps: np.ndarray
    #: The samples that extend the trace before and after; -1 stands for zero.
    before: np.ndarray
    after: np.ndarray


def design(
    wavelet: str, level: int, kind: Kind, mode: Mode, samples: int, dtype: DTypeLike
) -> Band:
    """The band, shifted so that the energy of its impulse response is centred on the impulse."""
    check_choice("wavelet", wavelet, pywt.wavelist(kind="discrete"))
    check_choice("band", kind, ("detail", "approximation"))
    check_choice("mode", mode, _PADDING)
    check_count(
        f"For traces of {samples} samples, the level", level, most=max(samples.bit_length() - 1, 1)
    )
    bank = pywt.Wavelet(wavelet)
    last = bank.dec_hi if kind == "detail" else bank.dec_lo
    taps = np.array([bank.dec_lo] * (level - 1) + [last])[:, ::-1]
    energy = combined(taps) ** 2
    # Symmetric filters of even length sit on a half sample; rounding must not toss a coin there.
    before = int(np.floor(np.round(np.arange(energy.size) @ energy / energy.sum(), 6) + 0.5))
    padding = before, energy.size - 1 - before
    extended = np.pad(np.arange(1, samples + 1), padding, _PADDING[mode]) - 1  # type: ignore[call-overload]
    return Band(np.ascontiguousarray(taps, dtype), extended[:before], extended[before + samples :])


def whole_trace() -> Band:
    """The band that changes nothing."""
    return Band(np.empty((0, 1), np.float32), np.empty(0, np.int64), np.empty(0, np.int64))


def combined(taps: np.ndarray) -> np.ndarray:
    """The single filter that a cascade amounts to."""
    result = np.ones(1)
    for level, stage in enumerate(taps):
        widened = np.zeros(len(result) + (len(stage) - 1) * 2**level)
        for number, tap in enumerate(stage):
            widened[number * 2**level :][: len(result)] += tap * result
        result = widened
    return result


def workspace(band: Band, samples: int) -> np.ndarray:
    """Room for the extended trace, twice."""
    return np.empty((2, len(band.before) + samples + len(band.after)), band.taps.dtype)


@helper
def apply(trace: np.ndarray, band: Band, work: np.ndarray, result: np.ndarray) -> None:
    """Fill `result` with the band of one trace."""
    samples, lead, levels = len(trace), len(band.before), len(band.taps)
    source = work[0] if levels else result
    for at in range(lead):
        source[at] = trace[band.before[at]] if band.before[at] >= 0 else 0
    copy(trace, source[lead:])
    for at in range(len(band.after)):
        source[lead + samples + at] = trace[band.after[at]] if band.after[at] >= 0 else 0
    length = work.shape[1]
    for level in range(levels):
        length -= (band.taps.shape[1] - 1) << level
        target = result if level == levels - 1 else work[1 - level % 2, :length]
        correlate(source, band.taps[level], 1 << level, target)
        source = target


@inline
def copy(source: np.ndarray, target: np.ndarray) -> None:
    """Numba's slice assignment is several times slower than this loop."""
    for at in range(len(source)):
        target[at] = source[at]


@helper
def correlate(source: np.ndarray, taps: np.ndarray, spacing: int, target: np.ndarray) -> None:
    """`target[n] = sum(taps[k] * source[n + k * spacing])`."""
    target[:] = 0
    for number in range(len(taps)):
        tap, shifted = taps[number], source[number * spacing :]
        for at in range(len(target)):
            target[at] += tap * shifted[at]
