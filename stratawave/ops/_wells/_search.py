"""The search for the shift, stretch and phase that best match a synthetic to a trace."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

#: The logs are sampled this many times more finely than the seismic, and shifted in such steps.
FINE = 4
_MOST_STRETCH = 0.03
#: The most rolls of the trace, each way round, that make up the null.
_MOST_ROLLS = 100


@dataclass(frozen=True)
class Match:
    """Times are in samples of the seismic. The stretch is a fraction, about the window's middle."""

    correlation: float
    shift: float
    stretch: float
    #: Radians by which the wavelet is turned, and the factor that scales it to the trace.
    phase: float
    scale: float


@dataclass(frozen=True)
class Synthetic:
    """A well's reflectivity and a zero-phase wavelet, to be laid over a window of samples."""

    #: The time of each log sample, in samples of the seismic, and its log impedance.
    times: np.ndarray
    log_impedance: np.ndarray
    wavelet: np.ndarray
    window: range

    def moved(self, shift: float, stretch: float) -> np.ndarray:
        """The times of the log samples after a shift and a stretch."""
        middle = (self.window[0] + self.window[-1]) / 2
        return middle + (self.times - middle) * (1 + stretch) + shift

    def reflectivity(self, times: np.ndarray, first: float, count: int) -> np.ndarray:
        """`count` fine samples from `first`. Impedance is averaged over each, against aliasing."""
        steps = np.diff(times) * (self.log_impedance[1:] + self.log_impedance[:-1]) / 2
        area = np.r_[0, np.cumsum(steps)]
        edges = first + (np.arange(count + 2) - 1) / FINE
        within = np.clip(edges, times[0], times[-1])
        outside = np.where(edges < within, self.log_impedance[0], self.log_impedance[-1])
        return np.diff(np.interp(within, times, area) + outside * (edges - within), 2) * FINE / 2

    def analytic(self, shift: float, stretch: float, margin: int) -> np.ndarray:
        """The complex synthetic, finely sampled from `margin` above the window to as far below."""
        padding = margin + self.wavelet.size
        count = (len(self.window) + 2 * padding) * FINE
        series = self.reflectivity(self.moved(shift, stretch), self.window[0] - padding, count)
        size = 2 * (count // FINE)
        padded = np.pad(self.wavelet, (0, size - self.wavelet.size))
        response = fft.rfft(np.roll(padded, -(self.wavelet.size // 2)))
        spectrum = np.zeros(size * FINE, complex)
        spectrum[: response.size] = fft.rfft(series, size * FINE)[: response.size] * response
        whole = 2 * FINE * fft.ifft(spectrum)
        return whole[self.wavelet.size * FINE : count - self.wavelet.size * FINE]


def best_match(synthetic: Synthetic, trace: np.ndarray, most_shift: float) -> tuple[Match, float]:
    """The best match to the trace's window, and the null: the best to any wrong part of the trace.

    Any search finds some correlation, so the same search is run on the trace rolled and reversed.
    """
    window, margin = synthetic.window, math.ceil(most_shift)
    candidates = _windows(trace, window, most_shift, synthetic.wavelet.size)
    candidates -= candidates.mean(axis=1, keepdims=True)
    norms = np.linalg.norm(candidates, axis=1)
    candidates /= np.where(norms > 0, norms, np.inf)[:, None]
    shifts = np.arange(-math.floor(most_shift * FINE), math.floor(most_shift * FINE) + 1)
    picked = (margin * FINE - shifts)[:, None] + FINE * np.arange(len(window))
    # Neighbouring stretches move the window's ends by one fine sample.
    steps = min(math.ceil(_MOST_STRETCH * len(window) / 2 * FINE), 40)

    best, null = Match(-1.0, 0.0, 0.0, 0.0, 0.0), 0.0
    for stretch in _MOST_STRETCH * np.arange(-steps, steps + 1) / steps:
        trials = synthetic.analytic(0.0, stretch, margin)[picked]
        correlations, weights = _least_squares(
            trials - trials.mean(axis=1, keepdims=True), candidates
        )
        null = max(null, correlations[:, 1:].max(initial=0))
        row = int(correlations[:, 0].argmax())
        if correlations[row, 0] > best.correlation:
            weight = complex(weights[row] * norms[0])
            angle = math.atan2(weight.imag, weight.real)
            best = Match(
                float(correlations[row, 0]), shifts[row] / FINE, float(stretch), angle, abs(weight)
            )
    return best, float(null)


def _windows(trace: np.ndarray, window: range, most_shift: float, clearance: int) -> np.ndarray:
    """The window of the trace, then of its rolled and its reversed copies."""
    step = max(math.ceil(2 * most_shift), math.ceil(trace.size / _MOST_ROLLS), 1)
    rolls = np.arange(0, trace.size, step)
    # A small roll would only find the true tie again.
    far = np.minimum(rolls, trace.size - rolls) > 2 * most_shift + clearance / 2
    samples = np.asarray(window)
    mirrored = trace.size - 1 - samples
    places = [samples[None], samples + rolls[far, None], mirrored - rolls[:, None]]
    return trace[np.vstack(places) % trace.size].astype(float)


def _least_squares(trials: np.ndarray, candidates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The correlation of each unit candidate with `Re(weight * trial)` at the best complex weight.

    Also gives those weights for the first candidate.
    """
    x, y = trials.real, -trials.imag
    xx, yy, xy = (np.sum(a * b, axis=1, keepdims=True) for a, b in ((x, x), (y, y), (x, y)))
    on_x, on_y = x @ candidates.T, y @ candidates.T
    determinant = np.maximum(xx * yy - xy**2, 1e-300)
    a, b = (yy * on_x - xy * on_y) / determinant, (xx * on_y - xy * on_x) / determinant
    return np.sqrt(np.clip(a * on_x + b * on_y, 0, 1)), a[:, 0] + 1j * b[:, 0]
