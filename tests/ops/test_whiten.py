import numpy as np
import pytest
import xarray as xr
from scipy.signal import welch

import stratawave as sw
from examples.thin_bed_models import WEDGE_METRES, resolution_limit


@pytest.fixture(scope="module")
def line():
    """White reflectivity in a 25 Hz Ricker wavelet, different on every trace."""
    spikes = np.random.default_rng(0).normal(size=(200, 600))
    pulse = sw.synthetic.ricker(np.arange(-100, 101, 4.0), frequency=25)
    traces = np.array([np.convolve(row, pulse, "same") for row in spikes])
    return xr.DataArray(traces, {"cdp": np.arange(200), "time": 4.0 * np.arange(600)})


def levels(traces, low, high):
    frequency, power = welch(traces.values, 250, nperseg=128)
    return 10 * np.log10(power.mean(axis=0)[(frequency >= low) & (frequency <= high)])


def test_the_band_is_flat_and_the_rms_is_kept(line):
    white = sw.ops.whiten(line, low=10, high=60).amplitude
    assert np.ptp(levels(white, 11, 59)) < 1.5 < 20 < np.ptp(levels(line, 11, 59))
    assert levels(white, 85, 125).max() < levels(white, 11, 59).min() - 30
    assert white.std() == pytest.approx(line.std().item(), rel=0.05)


def test_a_reflection_keeps_its_time_and_its_share_of_strength():
    time = 4.0 * np.arange(200)
    traces = np.outer([1, -2, 5], sw.synthetic.ricker(time - 400, frequency=25))
    white = sw.ops.whiten(xr.DataArray(traces, {"cdp": [1, 2, 3], "time": time}), low=8, high=60)
    np.testing.assert_allclose(
        white.amplitude[:, 100] / white.amplitude[0, 100], [1, -2, 5], rtol=1e-5
    )
    np.testing.assert_allclose(
        white.amplitude[0, 80:100], white.amplitude[0, 120:100:-1], atol=1e-5
    )


def test_thinner_beds_are_resolved():
    wedge = sw.synthetic.wedge(thickness=WEDGE_METRES[::3], samples=256)
    white = sw.ops.whiten(wedge, low=8, high=70).amplitude.compute()
    assert resolution_limit(white) < 0.85 * resolution_limit(wedge.amplitude)


def test_it_is_lazy_and_independent_of_chunks(line, no_compute, tmp_path):
    with no_compute():
        cut = sw.ops.whiten(line.chunk(cdp=37, time=100), low=10, high=60)
    sw.save(cut, tmp_path / "white.zarr")
    whole = sw.ops.whiten(line, low=10, high=60).amplitude
    np.testing.assert_allclose(sw.open(tmp_path / "white.zarr").amplitude, whole, atol=1e-5)


def test_dead_traces_stay_dead_and_an_empty_survey_stays_empty(line):
    white = sw.ops.whiten(line.assign_coords(trace_mask=line.cdp != 5), low=10, high=60).amplitude
    np.testing.assert_array_equal(white.isnull().any("time"), line.cdp == 5)
    assert not sw.ops.whiten(0 * line, low=10, high=60).amplitude.any()


@pytest.mark.parametrize(("low", "high"), [(-1, 60), (60, 10), (10, 130)])
def test_an_impossible_band_is_refused(line, low, high):
    with pytest.raises(sw.StratawaveError, match="Hz"):
        sw.ops.whiten(line, low=low, high=high)
