"""The survey's own bed: whether its top is gradational, how thick it gets, and where it is."""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy

from stratawave.errors import option, warn
from stratawave.ops._thickness._posterior import _prior
from stratawave.ops._thickness._posterior._background import Background, Layout, Scale
from stratawave.ops._thickness._posterior._calibration import Calibration, Sample, windows_of
from stratawave.ops._thickness._posterior._evidence import weigh
from stratawave.ops._thickness._posterior._hypotheses import Hypotheses, positions, thicknesses
from stratawave.ops._thickness._posterior._presence import Body
from stratawave.ops._thickness._wavelet import Wavelet

#: The traces from which the usual bed is learnt, and those on which its top and limit are checked.
_MOST_TRACES, _CHECKED_TRACES = 1000, 250
#: A top counts as sharp up to the first probability of a ramp, and as a full ramp from the second.
_GRADED = (0.15, 0.6)
#: The shape of the top shows only in a bed that exists with this probability.
_STANDS_OUT = 0.96
#: A base is sought up to this many periods beyond the limit.
_FURTHER = 1.0
#: Thicknesses within this share of the limit are near it.
_NEAR = 0.25
#: The limit is too low if this share of the bed has its base beyond it, with this probability.
_TOO_THICK, _SURELY = 0.06, 0.9


@dataclass(frozen=True)
class Finder:
    """Gives the probability of each thickness of the survey's own bed, within one `layout`."""

    layout: Layout
    scale: Scale
    background: Background
    body: Body

    @classmethod
    def learn(cls, layout: Layout, sample: Sample, hypotheses: Hypotheses) -> "Finder":
        body = Body.learn(hypotheses, sample.windows, sample.background)
        return cls(layout, sample.scale, sample.background, body)

    def __call__(self, slabs: np.ndarray, fractions: np.ndarray) -> np.ndarray:
        """For slabs of the usual layout. Those without signal get zeros."""
        count = thicknesses(self.layout).size
        windows, levels, live = windows_of(_ends(slabs, self.layout), fractions, self.layout)
        found = np.zeros((len(slabs), count))
        windows = self.scale.apply(windows, levels)
        found[live] = self.body.probabilities(windows, self.background, count)
        return found


@dataclass(frozen=True)
class Limit:
    """How `max_thickness` came about, and what the user's units are."""

    is_given: bool
    interval: float
    units: str


def learn(
    wavelet: Wavelet, layout: Layout, limit: Limit, slabs: np.ndarray, fractions: np.ndarray
) -> tuple[Calibration, Finder]:
    """Learn from a sample of slabs, which may be empty. Warn if the bed is beyond the limit."""
    sample = Sample.of(wavelet, layout, slabs, fractions, _MOST_TRACES)
    usual = Calibration.of(wavelet, layout, sample)
    finder = Finder.learn(layout, sample, usual.hypotheses)
    grading = _grading(wavelet, layout, sample) if finder.body.exists > _STANDS_OUT else 0
    if grading == 1:
        warn(
            "The bed's top seems gradational, so `thickness` is net, not gross, and the whole map "
            "may be off by more than its intervals say. A wavelet of the wrong phase looks the "
            "same. Calibrate the map to wells, with calibrate_thickness or --wells."
        )
    if grading:
        usual = Calibration.of(wavelet, layout, sample, grading)
        finder = Finder.learn(layout, sample, usual.hypotheses)

    further = math.ceil(_FURTHER * layout.period)
    wide = replace(
        layout,
        thickest=layout.thickest + further,
        below=layout.below + further,
        flank=layout.flank - further,
    )
    few = Sample.of(wavelet, wide, _ends(slabs, wide), fractions, _CHECKED_TRACES)
    hypotheses = Hypotheses.of(wavelet, positions(wavelet, wide), wide, few.background, grading)
    deeper = Finder.learn(wide, few, hypotheses)
    found = deeper.body.probabilities(few.windows, few.background, thicknesses(wide).size)
    beyond = _beyond(found, thicknesses(wide) / layout.thickest, deeper.body.exists > _STANDS_OUT)
    if beyond.size:
        most = layout.thickest * limit.interval
        needed = math.ceil(1.2 * most * np.percentile(beyond, 95))
        warn(
            f"At least {min(beyond.size / found.sum(), 1):.0%} of the bed seems thicker than "
            f"max_thickness, which is {most:.3g} {limit.units}, so `thickness` is too low there. "
            f"Give {option(max_thickness=needed)}, unless the deeper reflection is not its base."
        )
        finder = finder if limit.is_given else deeper
    return usual, finder


def _beyond(found: np.ndarray, tried: np.ndarray, stands_out: bool) -> np.ndarray:
    """The thicknesses over the limit, as multiples of it, if they are enough to be the bed's.

    A bed that is thinner elsewhere has to pass through the limit. An unrelated reflector does not.
    """
    means = found @ tried / np.maximum(found.sum(axis=1), 1e-9)
    over, under, near = (
        found[:, within].sum(axis=1) > _SURELY
        for within in (tried > 1, tried <= 1, np.abs(tried - 1) < _NEAR)
    )
    enough = max(_TOO_THICK * found.sum(), 1)
    is_joined = near.sum() > enough or (stands_out and under.sum() < over.sum() / 4)
    return means[over & (over.sum() > enough) & is_joined]


def _ends(slabs: np.ndarray, layout: Layout) -> np.ndarray:
    """A window that reaches deeper takes its room from the flanks, so its slab starts later."""
    return np.ascontiguousarray(slabs[:, -layout.slab_length :])


def _grading(wavelet: Wavelet, layout: Layout, sample: Sample) -> float:
    """The length of the top's ramp over the bed's thickness, from 0 to 1.

    A ramp reflects lower frequencies than the base does, and taken for sharp it reads too thick.
    """
    windows = sample.windows[:: math.ceil(len(sample.windows) / _CHECKED_TRACES) or 1]
    beds, background, evidence = positions(wavelet, layout), sample.background, []
    for grading in (0, 1):
        own = Hypotheses.of(wavelet, beds, layout, background, grading)
        weights = own.weights * _prior.learn_strengths(own, windows, background)
        evidence.append(weigh(windows, background, own, weights, own.kinds)[2].sum())
    gain = background.weight * (evidence[1] - evidence[0]) / max(len(windows), 1)
    # A ramp's effect goes with the square of its length.
    return math.sqrt(np.interp(scipy.special.expit(gain), _GRADED, (0, 1)))
