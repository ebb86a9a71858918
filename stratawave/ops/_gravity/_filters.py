"""The centred filters that give one level of the undecimated wavelet transform."""

from dataclasses import dataclass

import numpy as np
import pywt

from stratawave.errors import ParameterError, check_choice, option


@dataclass(frozen=True)
class Filters:
    """Correlation weights of the same odd length. `low` sums to 1.

    If `differentiates`, `high` measures the slope per cell; otherwise it is scaled like `low`.
    """

    low: np.ndarray
    high: np.ndarray
    differentiates: bool

    @property
    def reach(self) -> int:
        """Cells on each side of the centre."""
        return self.low.size // 2


def check_pickable(wavelet: str) -> None:
    """Refuse a wavelet whose bands do not peak over edges."""
    if not level_filters(wavelet, 1).differentiates:
        raise ParameterError(
            f"The bands of {wavelet} are higher derivatives, whose extremes flank an edge rather "
            "than mark it. Picks need a first derivative: bior1.3, bior1.5, haar, or "
            f"{option(wavelet='rbio3.1')}."
        )


def level_filters(wavelet: str, level: int) -> Filters:
    """Collapse the cascade down to `level` into one pair of filters."""
    check_choice("wavelet", wavelet, pywt.wavelist(kind="discrete"))
    bank = pywt.Wavelet(wavelet)
    low_step, high_step = (np.array(taps[::-1]) / np.sqrt(2) for taps in (bank.dec_lo, bank.dec_hi))
    low = high = np.ones(1)
    for done in range(level):
        low, high = (np.convolve(low, _dilate(step, 2**done)) for step in (low_step, high_step))
    nodes = np.arange(low.size)
    # PyWavelets' own count of vanishing moments describes the synthesis filter.
    differentiates = bool(abs(high_step @ np.arange(high_step.size)) > 0.1)
    if differentiates:
        high = high / (high @ nodes)
        high_centre = high @ nodes**2 / 2
    else:
        high_centre = high**2 @ nodes / (high @ high)
    centres = (float(low @ nodes), float(high_centre))
    reach = int(np.ceil(max(max(at, nodes[-1] - at) for at in centres) - 1e-9))
    low, high = (_centre(taps, at, reach) for taps, at in zip((low, high), centres, strict=True))
    return Filters(low, high, differentiates)


def _dilate(taps: np.ndarray, step: int) -> np.ndarray:
    dilated = np.zeros((taps.size - 1) * step + 1)
    dilated[::step] = taps
    return dilated


def _centre(taps: np.ndarray, centre: float, reach: int) -> np.ndarray:
    """Move `centre`, which lies between nodes for every filter of even length, to the middle."""
    wanted = centre + np.arange(-reach, reach + 1)
    return np.interp(wanted, np.arange(-1, taps.size + 1), np.pad(taps, 1))
