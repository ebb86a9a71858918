"""What a sample of the survey teaches: the background, and the usual bed."""

import math
from dataclasses import dataclass

import numpy as np

from stratawave.ops._thickness._posterior import _prior
from stratawave.ops._thickness._posterior._background import (
    Background,
    Layout,
    Scale,
    level_windows,
)
from stratawave.ops._thickness._posterior._hypotheses import Hypotheses, positions
from stratawave.ops._thickness._wavelet import Wavelet


@dataclass(frozen=True)
class Sample:
    """The windows of some traces that hold signal, their unit, and their background."""

    windows: np.ndarray
    scale: Scale
    background: Background

    @classmethod
    def of(
        cls, wavelet: Wavelet, layout: Layout, slabs: np.ndarray, fractions: np.ndarray, most: int
    ) -> "Sample":
        """From at most so many of the slabs, evenly chosen."""
        step = math.ceil(len(slabs) / most) or 1
        slabs, fractions = np.ascontiguousarray(slabs[::step]), fractions[::step]
        windows, levels, live = windows_of(slabs, fractions, layout)
        scale = Scale.measure(windows, levels, layout)
        background = Background.measure(slabs[live], levels, layout, wavelet)
        return cls(scale.apply(windows, levels), scale, background)


@dataclass(frozen=True)
class Calibration:
    """All that is needed to weigh the hypotheses on any trace of the survey."""

    scale: Scale
    background: Background
    hypotheses: Hypotheses
    #: The prior of each hypothesis.
    weights: np.ndarray

    @classmethod
    def of(
        cls, wavelet: Wavelet, layout: Layout, sample: Sample, grading: float = 0.0
    ) -> "Calibration":
        windows, background = sample.windows, sample.background
        hypotheses = Hypotheses.of(wavelet, positions(wavelet, layout), layout, background, grading)
        weights = hypotheses.weights * _prior.learn_strengths(hypotheses, windows, background)
        weights *= _prior.learn_thickest(hypotheses, weights, windows, background)
        return cls(sample.scale, background, hypotheses, weights)


def windows_of(slabs: np.ndarray, fractions: np.ndarray, layout: Layout) -> tuple[np.ndarray, ...]:
    """The levelled windows of the slabs that hold signal, their levels, and the flags of those."""
    # Just above the horizon, the trace has the top's sign even if the horizon is the very top.
    probe = layout.above - layout.period / 16
    windows, levels = level_windows(slabs, fractions.astype(float), layout.flank, probe)
    return windows[levels > 0], levels[levels > 0], levels > 0
