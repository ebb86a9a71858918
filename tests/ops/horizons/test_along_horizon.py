import numpy as np
import pytest
import xarray as xr

import stratawave as sw

TIME = np.arange(0, 800, 4.0)
HERTZ = 45.0


def tone(time):
    return np.cos(2e-3 * np.pi * HERTZ * time)


@pytest.fixture
def cube():
    coords = {"inline": [1, 2, 3], "crossline": np.arange(10, 15), "time": TIME}
    return xr.DataArray(np.broadcast_to(tone(TIME), (3, 5, 200)), coords).to_dataset(
        name="amplitude"
    )


@pytest.fixture
def horizon(cube):
    return 300 + 17.3 * cube.inline + 1.7 * cube.crossline


def test_values_between_samples_are_band_limited(cube, horizon):
    found = sw.ops.along_horizon(cube, horizon=horizon).amplitude
    np.testing.assert_allclose(found, tone(horizon), atol=3e-3)
    assert abs(cube.amplitude.interp(time=horizon) - tone(horizon)).max() > 0.1


@pytest.mark.parametrize(
    ("statistic", "expected"), [("mean", 0), ("rms", 0.5**0.5), ("min", -1), ("max", 1)]
)
def test_statistics_over_whole_periods(cube, horizon, statistic, expected):
    period = 1000 / HERTZ
    by_window = sw.ops.along_horizon(
        cube, horizon=horizon, window=(-period, period), statistic=statistic
    )
    by_base = sw.ops.along_horizon(
        cube, horizon=horizon, base=horizon + period * cube.inline, statistic=statistic
    )
    for result in (by_window, by_base):
        np.testing.assert_allclose(result.amplitude, expected, atol=0.012)


def test_a_window_moves_the_top_and_the_base(cube, horizon):
    ramp = cube.time.broadcast_like(cube.amplitude).rename("ramp")
    result = sw.ops.along_horizon(
        ramp, horizon=horizon, base=horizon.chunk() + 50, window=(10, -20)
    )
    np.testing.assert_allclose(result.ramp, horizon + 20, atol=0.05)


@pytest.mark.parametrize("attributes", [["phase"], ["phase", "envelope"]])
def test_phase_is_not_averaged_across_its_wrap(cube, attributes):
    phase = sw.ops.instantaneous(cube, attributes=attributes)
    trough = 15.5 * 1000 / HERTZ
    for options in ({}, {"window": (-3, 3)}):
        found = sw.ops.along_horizon(phase, horizon=trough + 0.5, **options).phase
        np.testing.assert_allclose(found, -np.pi + 1e-3 * np.pi * HERTZ, atol=0.02)
    flat = sw.ops.flatten(phase, horizon=trough + 0.5, window=(-40, 40)).phase
    np.testing.assert_allclose(np.cos(flat[0, 0]), tone(flat.time + trough + 0.5), atol=0.02)


def test_every_variable_and_extra_dimension_is_mapped(cube, horizon, tmp_path):
    spectra = sw.ops.spectral_decomposition(cube, frequencies=[20, HERTZ, 80])
    result = sw.ops.along_horizon(spectra.assign(amplitude=cube.amplitude), horizon=horizon)
    assert result.magnitude.dims == ("inline", "crossline", "frequency")
    np.testing.assert_allclose(result.magnitude.sel(frequency=HERTZ), 1, atol=0.01)
    assert set(sw.ops.along_horizon(spectra, horizon=horizon, variable="magnitude")) == {
        "magnitude"
    }
    assert sw.plot.rgb_blend(result[["magnitude"]]).axes[0].images[0].get_array().shape == (3, 5, 3)


def test_flatten_puts_the_horizon_at_zero(cube, horizon):
    flat = sw.ops.flatten(cube, horizon=horizon, window=(-42, 81)).amplitude
    np.testing.assert_array_equal(flat.time, np.arange(-40, 81, 4))
    np.testing.assert_allclose(flat, tone(horizon + flat.time), atol=3e-3)


def test_what_is_missing_is_nan_and_the_ends_do_not_droop(cube, horizon):
    ones = xr.ones_like(cube).assign_coords(trace_mask=cube.inline != 3)
    horizon[0] = [np.nan, 1.0, 795.0, 797.0, -1.0]
    found = sw.ops.along_horizon(ones, horizon=horizon).amplitude
    np.testing.assert_allclose(
        found, [[np.nan, 1, 1, np.nan, np.nan], [1] * 5, [np.nan] * 5], atol=1e-5
    )
    assert sw.ops.along_horizon(ones, horizon=horizon, window=(-4, 4)).amplitude[0].isnull().all()
    flat = sw.ops.flatten(ones, horizon=horizon, window=(-8, 8)).amplitude
    np.testing.assert_allclose(flat[0, 1], [np.nan, np.nan, 1, 1, 1], atol=1e-5)
    crossing = sw.ops.along_horizon(ones, horizon=horizon, base=354).amplitude[1]
    np.testing.assert_array_equal(crossing.isnull(), horizon[1] > 354)


@pytest.mark.parametrize("name", ["along_horizon", "flatten"])
def test_it_is_lazy_and_independent_of_chunks(name, no_compute):
    cube = sw.synthetic.channel(inlines=9, crosslines=11, samples=300, signal_to_noise=3)
    operator = getattr(sw.ops, name)
    with no_compute():
        cut = operator(
            cube.chunk(inline=4, crossline=5, time=64), horizon=cube.horizon, window=(-9, 30)
        )
    xr.testing.assert_equal(
        cut, operator(cube.compute(), horizon=cube.horizon.compute(), window=(-9, 30))
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"horizon": 5000}, "data runs from 0 to 796"),
        ({"horizon": 300, "base": 200}, "nowhere below"),
        ({"horizon": 300, "window": (10, -10)}, "window's end"),
        ({"horizon": 300, "statistic": "median"}, "Did you mean 'mean'"),
        ({"horizon": 300, "variable": "phase"}, "no variable 'phase'"),
    ],
)
def test_mistakes_name_their_remedy(cube, options, message):
    with pytest.raises(sw.StratawaveError, match=message):
        sw.ops.along_horizon(cube, **options)
