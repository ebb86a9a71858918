"""Band-pass, AGC, NMO, shifts and stacking."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import signal

import stratawave as sw
from stratawave.errors import InputError, ParameterError, StratawaveWarning

TIME = np.arange(100, 1700, 4.0)
OFFSETS = np.arange(-1200, 1201, 200.0)


def line(values):
    return xr.DataArray(np.atleast_2d(values), dims=("cdp", "time"), coords={"time": TIME})


def noise(rows=2):
    return np.random.default_rng(1).standard_normal((rows, TIME.size))


def pulses(arrivals):
    return sw.synthetic.ricker(TIME - np.asarray(arrivals)[..., None], frequency=25)


def gathers(values, **coords):
    coords = {"time": TIME, "offset": ("trace", OFFSETS[: np.shape(values)[1]]), **coords}
    return xr.DataArray(values, dims=("gather", "trace", "time"), coords=coords)


def hyperbola(time, velocity):
    return pulses(np.hypot(time, 1000 * OFFSETS / velocity))


@pytest.fixture(scope="module")
def survey():
    return sw.synthetic.land_survey(12, lines=2, channels=8, samples=64, signal_to_noise=5)


@pytest.mark.parametrize(
    "operator",
    [
        partial(sw.ops.bandpass, low=10, high=60),
        partial(sw.ops.agc, window=100),
        partial(sw.ops.nmo, velocity={0: 1800, 200: 2500}),
        partial(sw.ops.apply_statics, static=3.3),
        sw.ops.stack,
    ],
    ids=["bandpass", "agc", "nmo", "apply_statics", "stack"],
)
def test_operators_are_lazy_and_independent_of_chunks(operator, survey, no_compute):
    bins = {dim: survey[dim].variable for dim in ("inline", "crossline")}
    with no_compute():
        results = [
            operator(survey.chunk(size).assign_coords(bins))
            for size in ({"gather": 47}, {"time": 40})
        ]
    whole = operator(survey.compute()).compute()
    assert (whole.amplitude.notnull().all("time") == whole.trace_mask).all()
    for result in results:
        xr.testing.assert_allclose(result.compute(), whole, atol=1e-6)


def test_bandpass_is_scipy_s_butterworth_run_both_ways():
    values = noise()
    expected = values
    for corner, kind in ((15, "highpass"), (60, "lowpass")):
        expected = signal.sosfiltfilt(
            signal.butter(4, corner, kind, fs=250, output="sos"), expected
        )
    result = sw.ops.bandpass(line(values), low=15, high=60).amplitude
    np.testing.assert_allclose(result[:, 100:-100], expected[:, 100:-100], atol=1e-4)


def test_bandpass_does_not_wrap_and_lets_a_spike_ring():
    result = sw.ops.bandpass(line(1.0 * (TIME == 1680)), high=40).amplitude.values[0]
    assert np.abs(result[:50]).max() < 1e-6 < 0.1 < result[-6]


def test_bandpass_keeps_mutes_unless_told_not_to():
    muted = line(noise() * (TIME >= 500) * (TIME < 1500))
    kept, filled = (sw.ops.bandpass(muted, low=8, keep_mute=keep) for keep in (True, False))
    np.testing.assert_array_equal(kept.amplitude != 0, muted != 0)
    assert (filled.amplitude.sel(time=496) != 0).all()


def test_agc_divides_by_the_rms_of_live_samples_over_any_dynamic_range():
    values = noise() * np.logspace(15, -15, TIME.size) * (TIME >= 300)
    squares = np.pad(
        np.where(values == 0, np.nan, values**2),
        ((0, 0), (25, 25)),
        "constant",
        constant_values=np.nan,
    )
    windows = np.lib.stride_tricks.sliding_window_view(squares, 51, axis=1)
    result = sw.ops.agc(line(values), window=200).amplitude.values
    expected = values[:, 50:] / np.sqrt(np.nanmean(windows[:, 50:], axis=-1))
    np.testing.assert_allclose(result[:, 50:], expected, rtol=1e-5)
    assert not result[:, :50].any()


def test_a_positive_static_moves_a_trace_earlier_by_fractions_of_a_sample():
    static = np.array([0, 1.3, -7.9, 12, np.nan])
    result = sw.ops.apply_statics(line(pulses([800] * 5)), static=static)
    np.testing.assert_allclose(result.amplitude, pulses(800 - np.nan_to_num(static)), atol=2e-3)
    np.testing.assert_allclose(result.static, np.nan_to_num(static), rtol=1e-6)


def test_shifts_bring_in_zeros_and_move_the_mute():
    values = line(noise(3) * (TIME >= 500))
    result = sw.ops.apply_statics(values, static=[9.0, -9.0, 1e30]).amplitude.values
    np.testing.assert_array_equal(result[0] != 0, (TIME >= 492) & (TIME <= 1688))
    np.testing.assert_array_equal(result[1] != 0, TIME >= 508)
    assert not result[2].any()


def test_repeated_shifts_are_summed_and_outlive_other_steps():
    data = line(noise())
    for static in (4, 2, -1):
        data = sw.ops.agc(sw.ops.apply_statics(data, static=static))
    assert data.static.values.tolist() == [-1, -1]
    assert data.total_static.values.tolist() == [5, 5]


@pytest.mark.parametrize(
    "velocity",
    [
        {500: 2000, 1300: 3000},
        {"1300": 3000, "500": 2000},
        [[500, 2000], [1300, 3000]],
        pd.DataFrame({"time": [500, 1300], "velocity": [2000, 3000]}),
        2500,
    ],
)
def test_nmo_flattens_a_hyperbola_on_delayed_traces(velocity):
    result = sw.ops.nmo(gathers([hyperbola(900, 2500)]), velocity=velocity)
    np.testing.assert_allclose(result.amplitude.sel(time=900), 1, atol=2e-3)


def test_nmo_interpolates_a_file_s_functions_between_cdps(tmp_path):
    path = tmp_path / "velocity.csv"
    path.write_text("cdp,time,velocity\n10,0,2000\n10,2000,2000\n30,0,3000\n30,2000,3000\n")
    data = gathers([hyperbola(900, v) for v in (2000, 2250, 3000)], gather=[5, 15, 30])
    np.testing.assert_allclose(
        sw.ops.nmo(data, velocity=path).amplitude.sel(time=900), 1, atol=2e-3
    )
    with pytest.warns(StratawaveWarning, match="for CDPs 10 to 30"):
        sw.ops.nmo(data.assign_coords(gather=[105, 115, 130]), velocity=path)


def test_the_stretch_mute_ends_where_the_stretch_falls_to_its_limit():
    data = gathers(np.ones((1, OFFSETS.size, TIME.size))).isel(gather=0)
    slanted = np.hypot(TIME, OFFSETS[:, None] / 2)
    for limit, stretched in ((0.3, slanted > 1.3 * TIME), (None, False)):
        result = sw.ops.nmo(data, velocity=2000, stretch_mute=limit).amplitude
        np.testing.assert_array_equal(result == 0, stretched | (slanted >= TIME[-1] + 2))


def test_nmo_takes_missing_offsets_from_positions_or_refuses():
    data = gathers([hyperbola(900, 2500)], offset=("trace", 0 * OFFSETS))
    placed = data.assign_coords(source_x=50.0, receiver_x=("trace", 50 + OFFSETS))
    np.testing.assert_allclose(
        sw.ops.nmo(placed, velocity=2500).amplitude.sel(time=900), 1, atol=2e-3
    )
    for bare in (data, data.drop_vars("offset")):
        with pytest.raises(InputError, match="needs each trace's offset"):
            sw.ops.nmo(bare, velocity=2500).compute()


def test_stack_divides_by_the_live_fold_at_each_time():
    values = np.ones((2, 4, TIME.size)) * np.array([1, 2, 6, np.nan])[:, None]
    values[0, 2, :100] = 0
    values[0, 2, 200] = 0
    values[1] = np.nan
    result = sw.ops.stack(gathers(values, gather=[7, 8], cdp_x=("gather", [10.0, 20.0])))
    assert result.amplitude.dims == ("cdp", "time")
    np.testing.assert_allclose(result.amplitude.sel(cdp=7)[[50, 150, 200]], [1.5, 3, 1])
    assert result.amplitude.sel(cdp=8).isnull().all()
    assert result.fold.values.tolist() == [3, 0]
    assert result.trace_mask.values.tolist() == [True, False]
    assert result.cdp_x[0] == 10


def test_a_3d_stack_puts_each_gather_in_its_bin(survey):
    kept = survey.isel(gather=np.random.default_rng(2).permutation(survey.sizes["gather"])[:150])
    kept = kept.assign_coords(inline=kept.inline * 2 + 100).compute()
    volume = sw.ops.stack(kept.chunk(gather=40)).compute()
    assert volume.amplitude.dims == ("inline", "crossline", "time")
    assert set(np.diff(volume.inline)) == {2}
    assert volume.trace_mask.sum() == volume.amplitude.notnull().any("time").sum() == 150
    found = volume.sel(inline=kept.inline.variable, crossline=kept.crossline.variable)
    np.testing.assert_allclose(found.amplitude, kept.amplitude.mean("trace"), atol=1e-6)
    np.testing.assert_allclose(found.cdp_y, kept.cdp_y.mean("trace"))


@pytest.mark.parametrize("lines", [1, 2])
def test_a_stack_survives_seg_y(lines, tmp_path):
    stacked = sw.ops.stack(sw.synthetic.land_survey(12, lines=lines, channels=8, samples=64))
    sw.save(stacked, tmp_path / "stack.sgy")
    reread = sw.open(tmp_path / "stack.sgy")
    np.testing.assert_array_equal(reread.amplitude, stacked.amplitude)
    np.testing.assert_allclose(reread.cdp_x, stacked.cdp_x)


def test_stacking_shot_gathers_says_how_to_open_by_cmp():
    shots = gathers([noise()], gather=("gather", [1], {"kind": "shot"}))
    with pytest.raises(InputError, match="gather='cdp'"):
        sw.ops.stack(shots)


@pytest.mark.parametrize(
    ("operator", "options", "message"),
    [
        ("bandpass", {}, "low, high or both"),
        ("bandpass", {"low": 60, "high": 10}, "low must be below high"),
        ("bandpass", {"high": 125}, "Nyquist"),
        ("agc", {"window": 0.5}, "only one sample"),
        ("nmo", {"velocity": 2.5}, "km/s"),
        ("nmo", {"velocity": {0.3: 1800, 1.5: 2500}}, "multiply seconds"),
        ("nmo", {"velocity": [[300, 1800], [300, 1900]]}, "several values at 300"),
        ("nmo", {"velocity": [1800, 2500]}, "must be a number, {ms"),
        ("nmo", {"velocity": None}, "must be a number, {ms"),
        ("nmo", {"velocity": {}}, "no picks"),
        ("apply_statics", {"static": [1, 2, 3]}, r"shape \(1, 2\)"),
        ("apply_statics", {"static": xr.DataArray(0.01, attrs={"units": "s"})}, "in ms"),
    ],
)
def test_bad_options_are_refused_at_once(operator, options, message, no_compute):
    with no_compute(), pytest.raises(ParameterError, match=message):
        getattr(sw.ops, operator)(gathers([noise()]).chunk(), **options)
