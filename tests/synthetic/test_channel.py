import numpy as np
import pytest

import stratawave as sw
from stratawave.errors import ParameterError
from stratawave.synthetic import ricker


def test_the_traces_hold_the_stated_truth():
    cube = sw.synthetic.channel(
        inlines=20, crosslines=24, samples=400, frequency=40, max_thickness=18, seed=3
    ).compute()
    delay = cube.time - cube.horizon
    top, base = (
        lag.copy(data=ricker(lag, frequency=40)) for lag in (delay, delay - cube.true_thickness)
    )
    assert abs(cube.amplitude + 0.2 * top - 0.16 * base).where(abs(delay) < 40).max() < 1e-4
    assert cube.true_thickness.min() == 0
    assert 17.5 < cube.true_thickness.max() <= 18
    assert np.ptp(cube.horizon.values) > 100
    np.testing.assert_allclose(
        np.hypot(cube.cdp_x.diff("inline"), cube.cdp_y.diff("inline")), 25, 1e-3
    )


def test_noise_has_the_stated_level():
    clean, noisy = (
        sw.synthetic.channel(inlines=40, crosslines=40, samples=300, signal_to_noise=r)
        for r in (np.inf, 4)
    )
    bed = (abs(clean.time - clean.horizon) <= 64) & (clean.true_thickness > 0)
    ratio = clean.amplitude.where(bed).std() / (noisy.amplitude - clean.amplitude).std()
    # The channel's cross-section holds more thick traces than thin ones.
    assert 4 < ratio.compute() < 4.8


def test_any_size_is_lazy_and_repeatable(no_compute):
    with no_compute():
        one, other = (
            sw.synthetic.channel(inlines=2000, crosslines=2000, samples=1000, signal_to_noise=4)
            for _ in "12"
        )
    assert one.amplitude.data.name == other.amplitude.data.name
    np.testing.assert_array_equal(one.amplitude[777, 999], other.amplitude[777, 999])


@pytest.mark.parametrize(
    "options",
    [{"inlines": 0}, {"samples": 20}, {"frequency": 300}, {"signal_to_noise": 0}],
)
def test_impossible_models_are_refused(options):
    with pytest.raises(ParameterError):
        sw.synthetic.channel(**options)
