"""Known answers: the traces are sums of wavelets in closed form."""

import numpy as np
import pytest
import xarray as xr

import stratawave as sw
from examples.thickness import METHODS, ONE_BED, THREE_BEDS, errors, layered, measure, sampled
from stratawave.synthetic import gaussian_derivative, ricker


@pytest.mark.parametrize("table", ONE_BED)
@pytest.mark.parametrize(("method", "tolerance"), [("cepstral", 0.5), ("fit", 0.1)])
def test_the_studys_single_beds_are_recovered(table, method, tolerance):
    pulse, (top, base), truth, _ = ONE_BED[table]
    result = measure(
        layered(truth, (top, base), pulse=pulse), method=method, wavelet=sampled(pulse)
    )
    assert errors(result, truth).max() < tolerance
    assert (result.polarity == np.sign(top * base)).all()


@pytest.mark.parametrize("coefficients", [(1, -0.6), (-0.4, -1), (-0.3, 1), (1, 0.8)])
@pytest.mark.parametrize(("frequency", "interval"), [(25, 4), (45, 4), (35, 2)])
@pytest.mark.parametrize(("method", "periods"), [("cepstral", 0.03), ("fit", 0.002)])
def test_unequal_beds_between_samples(coefficients, frequency, interval, method, periods):
    truth = np.linspace(0.3, 1.6, 23) * 1000 / frequency
    traces = layered(truth, coefficients, frequency=frequency, interval=interval, seed=5)
    result = measure(traces, method=method, wavelet=frequency)
    assert errors(result, truth).max() < periods * 1000 / frequency
    assert (result.polarity == np.sign(np.prod(coefficients))).all()


@pytest.mark.parametrize("method", ["spectral-peak", "time-difference"])
@pytest.mark.parametrize("base", [0.8, -0.8])
@pytest.mark.parametrize("pulse", [ricker, gaussian_derivative])
def test_baselines_read_beds_above_tuning(method, base, pulse):
    truth = [24.3, 28.5, 35.8]
    result = measure(layered(truth, (1, base), pulse=pulse), method=method, wavelet=sampled(pulse))
    assert errors(result, truth).max() < 0.4
    assert (result.confidence > 0.8).all()


def test_time_difference_stalls_below_tuning_and_admits_it():
    result = measure(layered([2, 3]), method="time-difference", wavelet=50)
    # A thin bed reflects the wavelet's derivative, whose extremes lie 0.334 periods apart.
    np.testing.assert_allclose(result.thickness, 6.7, atol=0.4)
    assert (result.confidence < 0.05).all()


def test_three_beds_come_in_order():
    truth = THREE_BEDS + [beds[::-1] for beds in THREE_BEDS]
    traces = layered(truth, (0.7, -0.7, 0.7, -0.7), pulse=gaussian_derivative)
    result = measure(traces, method="fit", beds=3, wavelet=sampled(gaussian_derivative))
    assert result.bed.values.tolist() == [1, 2, 3]
    assert errors(result, truth).max() < 0.5


def test_random_stacks_of_three_beds_are_found():
    random = np.random.default_rng(3)
    truth = random.uniform(9, 35, (40, 3))
    strengths = random.uniform(0.4, 1, (40, 4)) * random.choice([-1, 1], (40, 4))
    traces = layered(truth, strengths, frequency=35, interval=2)
    result = measure(traces, method="fit", beds=3, wavelet=35)
    assert errors(result, truth).max() < 0.1
    np.testing.assert_allclose(result.top_strength, strengths[:, :-1], atol=0.02)


def test_beds_that_are_not_there_get_no_confidence():
    result = measure(layered([14] * 20, signal_to_noise=8), method="fit", beds=2, wavelet=50)
    assert (result.confidence.min("bed") < 0.2).all()


def test_fit_gives_the_top_and_strengths_even_in_a_tight_window():
    time = np.arange(1000.0, 1200.0, 2)
    trace = 300 * ricker(time - 1101.3, frequency=30) - 200 * ricker(time - 1112, frequency=30)
    traces = xr.DataArray(trace, coords={"time": time})
    result = measure(traces, method="fit", wavelet=30, window=(1086, 1126))
    found = [result[name].item() for name in ("thickness", "top_strength", "base_strength")]
    np.testing.assert_allclose(found, [10.7, 300, -200], rtol=0.005)
    assert result.top.item() == pytest.approx(1101.3, abs=0.02)


@pytest.mark.parametrize(("ratio", "limit"), [(4, 0.03), (3, 0.05), (2, 0.08)])
def test_fit_in_noise_is_accurate_and_knows_its_error(ratio, limit):
    truth = np.repeat(range(4, 11), 100)
    traces = layered(truth, pulse=gaussian_derivative, signal_to_noise=ratio, seed=10 + ratio)
    result = measure(traces, method="fit", wavelet=sampled(gaussian_derivative))
    assert np.mean(errors(result, truth) / truth) <= limit
    scores = errors(result, truth) / result.standard_error.values
    assert np.mean(scores <= 2) >= 0.9
    assert np.mean(scores <= 0.5) < 0.55, "the standard error is too cautious to be of use"


def in_band_noise(like, seed):
    white = np.random.default_rng(seed).normal(size=like.shape)
    noise = np.fft.irfft(np.fft.rfft(white) * np.fft.rfft(sampled(ricker).values))
    return like.copy(data=noise / noise.std())


def test_standard_error_holds_for_noise_in_the_wavelets_band():
    clean = layered([12] * 400)
    result = measure(clean + in_band_noise(clean, 0) * clean.std() / 3, method="fit", wavelet=50)
    assert np.mean(errors(result, 12) <= 2 * result.standard_error.values) >= 0.9


@pytest.mark.parametrize("method", METHODS)
def test_what_is_no_bed_gets_low_confidence(method):
    lone = layered([10] * 200, (1, 0), signal_to_noise=4)
    white = lone.copy(data=np.random.default_rng(7).normal(size=lone.shape))
    for traces in (layered([10] * 20, (1, 0)), lone, white, in_band_noise(lone, 8)):
        confidence = measure(traces, method=method, wavelet=50).confidence
        assert confidence.min() >= 0
        assert confidence.quantile(0.95) < 0.25
    assert measure(white, method=method).confidence.quantile(0.95) < 0.25


@pytest.mark.parametrize("method", ["cepstral", "fit"])
def test_confidence_falls_as_an_opposite_bed_thins(method):
    confidence = measure(layered([1, 2, 4, 6, 12]), method=method, wavelet=50).confidence.values
    assert (np.diff(confidence) > 0).all()
    assert confidence[1] < 0.3 < 0.9 < confidence[-1] <= 1


@pytest.mark.parametrize("method", ["cepstral", "fit"])
def test_max_thickness_bounds_the_search(method):
    traces = layered([80])
    assert measure(traces, method=method, wavelet=50).confidence < 0.1
    assert errors(measure(traces, method=method, wavelet=50, max_thickness=100), 80) < 0.1
    cramped = measure(layered([14]), method=method, wavelet=50, max_thickness=12)
    assert cramped.thickness <= 12.001
    assert cramped.confidence < 0.5


@pytest.mark.parametrize("method", METHODS)
def test_a_long_trace_gives_its_strongest_bed(method):
    time = np.arange(0.0, 3000.0, 2)
    reflectors = {300: 0.5, 321: 0.4, 1701: 1, 1727.5: -1, 2500: -0.6, 2540: 0.3}
    trace = sum(size * ricker(time - at, frequency=40) for at, size in reflectors.items())
    result = measure(xr.DataArray(trace, coords={"time": time}), method=method, wavelet=40)
    assert errors(result, 26.5) < 0.3


@pytest.mark.parametrize("scale", [1e-30, 1e30])
@pytest.mark.parametrize("method", ["cepstral", "fit"])
def test_the_scale_of_amplitudes_does_not_matter(method, scale):
    assert errors(measure(layered([12]) * scale, method=method, wavelet=50), 12) < 0.1


@pytest.mark.parametrize("echo", [0.5, -0.5])
def test_the_cepstrum_peaks_at_the_thickness_with_the_echos_sign(echo):
    truth = [11, 14, 20, 41]
    cepstra = sw.ops.cepstrum(layered(truth, (1, echo)), wavelet=50).cepstrum.compute()
    peaks = abs(cepstra).idxmax("quefrency")
    assert peaks.values.tolist() == truth
    np.testing.assert_allclose(cepstra.sel(quefrency=peaks), echo, atol=0.15)


@pytest.mark.parametrize("method", ["cepstral", "fit"])
@pytest.mark.parametrize("seed", [1, 2])
def test_the_channel_is_mapped_with_an_estimated_wavelet(method, seed):
    cube = sw.synthetic.channel(
        inlines=30, crosslines=40, samples=500, signal_to_noise=4, seed=seed
    ).compute()
    result = measure(cube.amplitude, method=method, horizon=cube.horizon)
    truth = cube.true_thickness.values
    assert np.median(errors(result, truth)[truth > 8]) < 1.5
    assert np.mean(result.confidence.values[truth > 8] > 0.5) > 0.9
    assert np.mean(result.confidence.values[truth == 0] > 0.5) < 0.01
