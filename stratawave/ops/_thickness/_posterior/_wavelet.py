"""The wavelet, where none is given: first from the background, and then from the beds."""

import numpy as np

from stratawave.ops._thickness import _estimate
from stratawave.ops._thickness._posterior import _prior
from stratawave.ops._thickness._posterior._background import Layout
from stratawave.ops._thickness._posterior._calibration import Calibration, Sample
from stratawave.ops._thickness._posterior._evidence import weigh
from stratawave.ops._thickness._posterior._hypotheses import (
    LONE,
    Hypotheses,
    positions,
    thicknesses,
)
from stratawave.ops._thickness._wavelet import Wavelet, mean_frequency, tabulate

#: The flanks show the wavelet if they are this loud beside the bed, and this far above white noise.
_FAINTEST_FLANKS, _LEAST_CONTRAST = 0.03, 4.0
#: Reflectivity usually rises as this power of frequency. The second power undoes the lift that
#: noise gives to the edges of the band.
_BLUENESS, _SHARPNESS = 0.35, 1.1
#: Any one stretch of rock departs from that, by a slope and by bumps in the log of its spectrum.
#: These are their standard deviations, and the bumps' centres and width over the mean frequency.
_SLOPE_SPREAD, _BUMP_SPREAD = 0.3, 0.3
_BUMPS, _BUMP_WIDTH = np.linspace(0.3, 2.05, 6), 0.27

_MOST_TRACES = 512
#: The beds never count as more traces than this, because the model of a bed is not exact.
_MOST_WEIGHT = 100
_ROUNDS, _MOMENTUM, _NUDGE = 8, 0.5, 0.03
#: The doubt in the wavelet with no beds above tuning, and with this share of them. They stand for
#: errors of about 4% and 1.5% in frequency. The second falls once the beds weigh more than this.
_DOUBTS, _ENOUGH_THICK, _USUAL_WEIGHT = (0.22, 0.135), 0.2, 5


def from_background(spans: np.ndarray, thickest: float | None) -> np.ndarray:
    """The zero-phase wavelet of long spans that have the horizon in their middle.

    The bed is left out where there are other reflectors. A bed of even thickness would become part
    of the wavelet, and then be measured as thicker than it is.
    """
    size = 8 * spans.shape[1]
    spans = spans / np.abs(spans).max(axis=1, keepdims=True).astype(float)
    values = _estimate.shape_wavelet(*_estimate.mean_power(spans, size))
    period = 1 / mean_frequency(values)
    below = np.arange(spans.shape[1]) - spans.shape[1] // 2
    clear = np.maximum(-below, below - (thickest or period)) / period
    flanks = spans * np.sin(np.pi / 2 * np.clip(clear - 1, 0, 1)) ** 2
    if np.median(np.abs(flanks).max(axis=1)) >= _FAINTEST_FLANKS:
        power, floor = _estimate.mean_power(flanks, size)
        if max(part.mean() for part in np.array_split(power, 32)) > _LEAST_CONTRAST * floor:
            values = _estimate.shape_wavelet(power, floor)
    return _estimate.without_colour(values, _BLUENESS, _SHARPNESS)


def from_beds(
    values: np.ndarray, layout: Layout, slabs: np.ndarray, fractions: np.ndarray
) -> tuple[Wavelet, float]:
    """The result of `from_background`, reshaped so that the sample's beds are likeliest.

    Also gives the width of `_summary.blurring`, in periods, that this wavelet calls for.
    """
    spectrum = _Spectrum(values)
    colour = np.zeros(len(spectrum.shapes))
    sample = Sample.of(spectrum.wavelet(colour), layout, slabs, fractions, _MOST_TRACES)
    if not len(sample.windows):
        return spectrum.wavelet(colour), _DOUBTS[0]
    weight = min(sample.background.weight, _MOST_WEIGHT)

    step = 0 * colour
    for _ in range(_ROUNDS):
        # Fisher scoring. It holds the priors of the beds fixed, which makes its steps too short.
        slopes = _slopes(spectrum, colour, layout, sample)
        curvature = weight * slopes.T @ slopes / len(slopes) + np.eye(colour.size)
        uphill = np.linalg.solve(curvature, weight * slopes.mean(axis=0) - colour)
        step = uphill + _MOMENTUM * step * (uphill @ step > 0)
        colour = colour + step
    wavelet = spectrum.wavelet(colour)
    return wavelet, _doubt(wavelet, layout, sample, weight)


class _Spectrum:
    """A zero-phase wavelet that can be recoloured, in standard deviations of each of `shapes`."""

    def __init__(self, values: np.ndarray) -> None:
        self.length, size = values.size + 4, 8 * values.size
        self.amplitude = np.abs(np.fft.rfft(values, size))
        frequency = np.fft.rfftfreq(size) / mean_frequency(values)
        bumps = np.exp(-0.5 * ((frequency - _BUMPS[:, None]) / _BUMP_WIDTH) ** 2)
        slope = np.log(np.maximum(frequency, 0.25))
        self.shapes = np.vstack([_BUMP_SPREAD * bumps, _SLOPE_SPREAD * slope])

    def wavelet(self, colour: np.ndarray) -> Wavelet:
        values = _estimate.zero_phase(self.amplitude * np.exp(colour @ self.shapes), self.length)
        return tabulate(values, -(values.size // 2), 1.0)


def _slopes(spectrum: _Spectrum, colour: np.ndarray, layout: Layout, sample: Sample) -> np.ndarray:
    """How each window's log evidence changes with each element of `colour`."""
    wavelet, windows, background = spectrum.wavelet(colour), sample.windows, sample.background
    # The same beds are tried with every nudge, or the evidence would jump.
    beds = positions(wavelet, layout)
    hypotheses = Hypotheses.of(wavelet, beds, layout, background)
    prior = _prior.learn_strengths(hypotheses, windows, background)

    def evidence(own: Hypotheses) -> np.ndarray:
        return weigh(windows, background, own, own.weights * prior, own.kinds)[2]

    nudged = (spectrum.wavelet(colour + nudge) for nudge in _NUDGE * np.eye(colour.size))
    changed = [evidence(Hypotheses.of(own, beds, layout, background)) for own in nudged]
    return (np.array(changed) - evidence(hypotheses)).T / _NUDGE


def _doubt(wavelet: Wavelet, layout: Layout, sample: Sample, weight: float) -> float:
    """Beds above tuning show whether the wavelet's frequency is right. Thinner ones cannot."""
    learnt = Calibration.of(wavelet, layout, sample)
    hypotheses = learnt.hypotheses
    is_thick = thicknesses(layout)[hypotheses.bins] > layout.period / 2
    groups = np.where(hypotheses.kinds == LONE, 2, is_thick)
    odds = weigh(sample.windows, sample.background, hypotheses, learnt.weights, groups)[0]
    thin, thick, _ = odds.sum(axis=0)
    most, least = _DOUBTS
    least *= min(_USUAL_WEIGHT / weight, 1) ** 0.5
    return float(np.interp(thick / (thin + thick + 1e-9), [0, _ENOUGH_THICK], [most, least]))
