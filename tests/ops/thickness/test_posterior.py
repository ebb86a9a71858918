from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.signal import hilbert

import stratawave as sw
from examples import log_scenes
from examples.thickness_in_logs import constant_answer, measure


def posterior(data, **options):
    return sw.ops.thickness(data, method="posterior", **options)


@pytest.fixture(scope="module")
def wells(data_folder):
    names = (*log_scenes.TUNED, *log_scenes.HELD_OUT)
    return {name: log_scenes.log_impedance(data_folder, name) for name in names}


@pytest.fixture(scope="module")
def generated():
    """Log impedance of random beds, for the tests that need no outside file."""
    random = np.random.default_rng(5)
    return [random.normal(size=4000)[np.cumsum(random.random(8000) < 0.1)]]


@pytest.fixture(scope="module")
def channel():
    return sw.synthetic.channel(inlines=24, crosslines=30, samples=300, signal_to_noise=4).compute()


@pytest.mark.parametrize("interval", [4, 2])
@pytest.mark.parametrize(
    "names",
    [log_scenes.TUNED + log_scenes.HELD_OUT, log_scenes.HELD_OUT],
    ids=["all wells", "wells left out of tuning"],
)
@pytest.mark.parametrize(("strength", "seeds", "least"), [(1, 4, 0.55), (2, 1, 0.72), (4, 1, 0.82)])
def test_beds_among_real_reflectors(wells, names, interval, strength, seeds, least):
    among = [wells[name] for name in names]
    scenes = [
        log_scenes.inserted_beds(among, strength, count=3000, seed=200 + seed, interval=interval)
        for seed in range(seeds)
    ]
    table = measure(scenes)
    assert table.right.mean() >= least > constant_answer(scenes) + 0.2
    assert 0.72 <= table.held.mean() <= 0.90
    assert table.confidence.mean() == pytest.approx(table.right.mean(), abs=0.1)


@pytest.mark.parametrize("varied", [{"uneven": 0.3}, {"thinnest": 0.5}, {"thinnest": 2}])
def test_the_interval_holds_where_the_beds_strength_varies(generated, varied):
    scenes = [log_scenes.inserted_beds(generated, 3, count=900, seed=4, **varied)]
    table = measure(scenes, wavelet=30)
    assert table.held.mean() >= 0.72
    assert table.right.mean() > constant_answer(scenes) + 0.4


@pytest.mark.parametrize("spared", [0, 80], ids=["whole traces", "the flanks alone"])
def test_amplitudes_that_vary_from_trace_to_trace_cost_little(generated, spared):
    scene = log_scenes.inserted_beds(generated, 4, count=1500, seed=5)
    gain = scene.horizon.copy(data=np.exp(np.random.default_rng(0).uniform(-0.4, 0.4, 1500)))
    varied = replace(scene, line=scene.line * gain.where(abs(scene.line.time - 524) >= spared, 1))
    plain, gained = (measure([each], wavelet=30).right.mean() for each in (scene, varied))
    assert gained > plain - 0.03


@pytest.mark.parametrize("lifted", [15, 45])
def test_the_colour_of_the_reflectors_is_kept_out_of_the_wavelet(generated, lifted):
    frequency = np.fft.rfftfreq(generated[0].size, log_scenes.FINE / 1000)
    colour = 1 + np.exp(-(((frequency - lifted) / 12) ** 2))
    log = np.fft.irfft(np.fft.rfft(generated[0]) * colour)
    scenes = [log_scenes.inserted_beds([log], 4, count=600, seed=3)]
    assert measure(scenes).right.mean() > measure(scenes, wavelet=30).right.mean() - 0.04


def test_the_interval_holds_for_the_logs_own_beds_and_on_a_real_line(wells, data_folder):
    assert measure([log_scenes.own_beds(list(wells.values()))]).held.mean() >= 0.72
    wedges = log_scenes.penobscot_wedges(data_folder, 2, offsets=(-300, 200, 600))
    alone, pooled = measure(wedges), measure(wedges, smoothing=15)
    assert min(alone.held.mean(), pooled.held.mean()) >= 0.72
    assert np.abs(np.diff(pooled.thickness)).mean() < 0.7 * np.abs(np.diff(alone.thickness)).mean()


@pytest.mark.parametrize("strength", [0, 2, 8])
def test_background_alone_and_lone_reflectors_get_no_confidence(generated, strength):
    table = measure([log_scenes.inserted_beds(generated, strength, count=400, seed=1, base=0)])
    assert (table.confidence > 0.8).mean() <= 0.03
    assert table.confidence.median() < 0.35


@pytest.mark.parametrize("base", [-1, 1])
def test_either_polarity_of_top_and_base_is_read_from_the_data(generated, base):
    table = measure([log_scenes.inserted_beds(generated, 4, count=400, seed=2, base=base)])
    thick = table[table.truth > 10]
    assert thick.right.mean() > 0.85
    assert (thick.polarity == base).mean() > 0.95
    assert abs(thick.top - 512).median() < 2


def test_white_noise_gets_no_confidence():
    noise = xr.DataArray(np.random.default_rng(0).normal(size=(300, 250)), dims=("cdp", "time"))
    result = posterior(noise.assign_coords(time=4.0 * np.arange(250)), horizon=500, wavelet=30)
    assert result.confidence.max() < 0.8
    assert np.median((result.thickness_high - result.thickness_low).values) > 15


@pytest.mark.parametrize("phase", [0, 90, 180])
def test_a_wedge_in_an_empty_trace_with_a_given_wavelet(phase):
    time, truth = np.arange(0, 600, 2.0), np.linspace(10, 26, 33)
    lags = np.arange(-200, 200, 0.25)
    pulse = (hilbert(sw.synthetic.ricker(lags, frequency=30)) * np.exp(1j * np.radians(phase))).real
    traces = np.interp(time - 301, lags, pulse) - np.interp(
        time - 301 - truth[:, None], lags, pulse
    )
    line = xr.DataArray(traces, {"cdp": np.arange(33), "time": time})
    picks = line.sel(time=slice(288, 302)).pipe(
        lambda near: near.idxmin("time") if phase == 180 else near.idxmax("time")
    )
    result = posterior(line, horizon=picks, wavelet=xr.DataArray(pulse, {"time": lags})).compute()
    np.testing.assert_allclose(result.thickness, truth, rtol=0.08)
    np.testing.assert_allclose(result.top, 301, atol=1)


def test_the_channel_is_found_and_nothing_beside_it(channel):
    result = posterior(channel, horizon=channel.horizon, velocity=3000).compute()
    truth = channel.true_thickness
    assert abs(result.thickness - truth).where(truth > 8).median() < 1
    assert result.confidence.where(truth > 12).median() > 0.8
    assert result.confidence.where(truth == 0).max() < 0.8
    assert (result.thickness_low < result.thickness).all()
    assert (result.thickness < result.thickness_high).all()
    np.testing.assert_allclose(result.thickness_depth_high, 1.5 * result.thickness_high, rtol=1e-5)


@pytest.mark.parametrize("smoothing", [None, 5])
def test_it_is_lazy_and_independent_of_chunks(channel, no_compute, smoothing, tmp_path):
    options = {"horizon": channel.horizon, "wavelet": 30, "smoothing": smoothing}
    with no_compute():
        cut = posterior(channel.chunk(inline=7, crossline=11, time=100), **options)
    whole = posterior(channel, **options).compute()
    xr.testing.assert_equal(cut.compute(), whole)
    sw.save(cut, tmp_path / "map.zarr")
    np.testing.assert_array_equal(sw.open(tmp_path / "map.zarr").thickness, whole.thickness)


def test_depth_and_the_scale_of_the_amplitudes_change_nothing(channel):
    expected = posterior(channel, horizon=channel.horizon, wavelet=30).thickness.values
    deep = (channel.amplitude * 1e-20).rename(time="depth")
    deep = deep.assign_coords(depth=("depth", 2 * deep.depth.values, {"units": "m"}))
    result = posterior(deep, horizon=2 * channel.horizon.drop_attrs(), wavelet=15)
    assert result.thickness.attrs["units"] == "m"
    np.testing.assert_allclose(result.thickness, 2 * expected, rtol=0.01)


def test_gaps_dead_traces_and_the_ends_of_the_data_give_nan(channel):
    horizon = channel.horizon.copy()
    horizon[0, :3] = [np.nan, 4, 590]
    data = channel.assign_coords(trace_mask=channel.inline != 105)
    result = posterior(data, horizon=horizon).compute()
    expected = np.zeros(horizon.shape, bool)
    expected[0, :3] = expected[5] = True
    for name in result.data_vars:
        np.testing.assert_array_equal(result[name].isnull(), expected)


def test_a_horizon_on_a_small_part_of_the_survey_is_enough():
    cube = sw.synthetic.channel(inlines=70, crosslines=70, samples=300, signal_to_noise=8)
    part = cube.isel(inline=slice(36, 39), crossline=slice(36, 39))
    result = posterior(cube, horizon=part.horizon.compute())
    assert result.thickness.count() == 9


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"horizon": None}, "--horizon"),
        ({"horizon": 5000}, "No window lies inside"),
        ({"horizon": 590, "wavelet": 30}, "No window lies inside"),
        ({"window": (0, 10)}, "whole reflection"),
        ({"smoothing": 4}, "odd number"),
        ({"beds": 2}, "--method fit"),
        ({"horizon": pd.DataFrame({"inline": [1], "crossline": [1], "time": [9]})}, "No point"),
    ],
)
def test_mistakes_name_their_remedy(channel, options, message):
    with pytest.raises(sw.StratawaveError, match=message):
        posterior(channel, **{"horizon": 300} | options)


def test_a_thin_bed_of_even_thickness_does_not_become_part_of_the_wavelet(wells):
    scene = log_scenes.inserted_beds(list(wells.values()), 3, count=600, seed=202, between=(7, 7))
    table = measure([scene])
    assert table.held.mean() >= 0.72
    assert (table.confidence > 0.8).mean() < 0.03
