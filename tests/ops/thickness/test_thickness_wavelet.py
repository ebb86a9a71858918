import numpy as np
import pytest
import xarray as xr

import stratawave as sw
from examples.thickness import errors, layered, measure, sampled
from stratawave.errors import InputError, ParameterError
from stratawave.synthetic import gaussian_derivative, ricker


def random_earth(shape, frequency, noise=0.0):
    """White reflectivity at 2 ms under a Ricker wavelet."""
    random = np.random.default_rng(0)
    lags = np.fft.fftfreq(shape[-1], 1 / shape[-1]) * 2
    spectra = np.fft.rfft(random.normal(size=shape)) * np.fft.rfft(
        ricker(lags, frequency=frequency)
    )
    traces = np.fft.irfft(spectra)
    traces += noise * traces.std() * random.normal(size=shape)
    dims = ("inline", "crossline", "time")[-len(shape) :]
    return xr.DataArray(traces, dims=dims, coords={"time": 2.0 * np.arange(shape[-1])})


def misfit(wavelet, frequency):
    return abs(wavelet - ricker(wavelet.time, frequency=frequency)).max()


@pytest.mark.parametrize(("frequency", "noise"), [(20, 0), (30, 0.5), (55, 0.25)])
def test_the_estimate_is_the_wavelet_despite_noise_and_bias(frequency, noise):
    wavelet = sw.ops.estimate_wavelet(random_earth((200, 500), frequency, noise) + 100)
    assert misfit(wavelet, frequency) < 0.04
    assert wavelet.time.units == "ms"


def test_the_estimate_comes_from_the_window():
    shallow, deep = random_earth((60, 1200), 50), random_earth((60, 1200), 20)
    traces = shallow.where(shallow.time < 1200, deep)
    assert misfit(sw.ops.estimate_wavelet(traces, window=(0, 1100)), 50) < 0.04
    assert misfit(sw.ops.estimate_wavelet(traces, horizon=1800), 20) < 0.04


def test_length_and_phase_are_as_asked():
    wavelet = sw.ops.estimate_wavelet(random_earth((200, 500), 30), length=200, phase=60)
    assert wavelet.time.values[[0, -1]].tolist() == [-100, 100]
    expected = sampled(ricker, 30, 60).sel(time=wavelet.time)
    assert abs(wavelet - expected / abs(expected).max()).max() < 0.03


def test_the_estimate_reads_few_blocks_of_a_large_volume():
    trace = random_earth((200,), 30)
    read = []

    def block(empty):
        read.append(1)
        return np.broadcast_to(trace.values, empty.shape)

    large = xr.zeros_like(trace).chunk().expand_dims(inline=600, crossline=600)
    large = large.chunk(inline=20, crossline=20)
    sw.ops.estimate_wavelet(large.copy(data=large.data.map_blocks(block, meta=trace.values)))
    assert 0 < len(read) <= 4 * 36 < large.data.npartitions


def test_a_mostly_dead_survey_is_searched_more_closely():
    traces = random_earth((100, 100, 250), 40)
    live = xr.zeros_like(traces.isel(time=0, drop=True), bool)
    live[:4] = True
    spoilt = traces.where(live, np.sin(traces.time)).assign_coords(trace_mask=live)
    assert misfit(sw.ops.estimate_wavelet(spoilt), 40) < 0.06
    with pytest.raises(InputError, match="--wavelet 30"):
        sw.ops.estimate_wavelet(traces * 0)


@pytest.mark.parametrize("step", [0.5, 1, 2])
def test_a_wavelet_keeps_its_own_sampling_time_zero_and_scale(step):
    time = np.arange(0, 120, step)
    late = xr.DataArray(10 * gaussian_derivative(time - 45, frequency=50), coords={"time": time})
    result = measure(layered([9], pulse=gaussian_derivative), method="fit", wavelet=late)
    assert errors(result, 9) < 0.02
    assert 110 - 45 <= result.top <= 111 - 45
    assert result.top_strength.item() == pytest.approx(0.07, rel=0.01)


def test_arrays_and_files_serve_as_wavelets(tmp_path):
    time = np.arange(-40.0, 41.0)
    values = gaussian_derivative(time, frequency=50)
    np.savetxt(tmp_path / "bare.txt", values)
    np.savetxt(tmp_path / "timed.txt", np.column_stack([time, values])[::2])
    traces = layered([7.5], pulse=gaussian_derivative)
    for wavelet in (values, values.tolist(), tmp_path / "bare.txt", str(tmp_path / "timed.txt")):
        result = measure(traces, method="fit", wavelet=wavelet)
        assert errors(result, 7.5) < 0.02
        assert 110 <= result.top <= 111


def test_unusable_wavelets_are_refused():
    good, traces = sampled(ricker), layered([10])
    for wavelet in (good * 0, good.where(good.time != 0), np.ones((4, 9)), good.rename(time="t")):
        with pytest.raises(InputError, match="wavelet"):
            sw.ops.thickness(traces, wavelet=wavelet)
    with pytest.raises(ParameterError, match="time is in ms"):
        sw.ops.thickness(traces, wavelet=good.assign_coords(time=good.time / 1000))
