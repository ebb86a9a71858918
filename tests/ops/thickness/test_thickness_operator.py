import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

import stratawave as sw
from examples.thickness import METHODS, errors, layered, measure
from stratawave.errors import InputError, ParameterError


@pytest.fixture(scope="module")
def cube():
    return sw.synthetic.channel(inlines=9, crosslines=13, samples=300, signal_to_noise=4).compute()


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("cepstrum", {}),
        *(("thickness", {"method": method}) for method in METHODS),
        ("thickness", {"method": "fit", "beds": 2, "velocity": 2500}),
    ],
)
def test_results_do_not_depend_on_chunks_or_scheduler(cube, name, options):
    operator = getattr(sw.ops, name)
    whole = operator(cube, horizon=cube.horizon, **options).compute(scheduler="synchronous")
    pieces = cube.chunk(inline=4, crossline=5)
    for data in (pieces, pieces.chunk(time=70)):
        result = operator(data, horizon=data.horizon, **options).compute(scheduler="threads")
        xr.testing.assert_equal(result, whole)


def test_nothing_is_read_when_the_wavelet_is_given(no_compute):
    with no_compute():
        huge = sw.synthetic.channel(inlines=5000, crosslines=5000, samples=1500)
        options = {"horizon": huge.horizon, "wavelet": 30}
        results = [sw.ops.thickness(huge, method=m, velocity=2400, **options) for m in METHODS]
        results.append(sw.ops.cepstrum(huge, **options))
    assert all(array.chunks for result in results for array in result.values())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "cepstrum"}, "Did you mean 'cepstral'"),
        ({"beds": 2}, "--method fit"),
        ({"beds": 0, "method": "fit"}, "from 1 to 5"),
        ({"window": 40}, "pair"),
        ({"window": (300, 200)}, "above 300"),
        ({"window": (0.2, 0.4)}, "holds 0 samples"),
        ({"window": (5000, 5100)}, "runs from 0 to 998 ms"),
        ({"window": (100, 120), "wavelet": 20}, "Widen"),
        ({"max_thickness": -1}, "max_thickness"),
        ({"velocity": 2.5}, "km/s"),
        ({"velocity": True}, "velocity must be a number"),
        ({"horizon": np.zeros((120, 160))}, "DataArray"),
        ({"wavelet": 400}, "this data needs"),
        ({"wavelet": 0}, "above 0"),
        ({"wavelet": {"frequency": 30}}, "Ricker frequency"),
    ],
)
def test_bad_options_are_refused_before_any_reading(options, message, no_compute):
    with no_compute(), pytest.raises(ParameterError, match=message):
        sw.ops.thickness(sw.synthetic.channel(), **options)


def test_graph_names_are_the_same_in_another_process():
    code = (
        "import stratawave as sw; cube = sw.synthetic.channel();"
        "names = [sw.ops.thickness(cube, method=m, horizon=cube.horizon, wavelet=30)"
        ".thickness.data.name for m in ('cepstral', 'fit')]; print(names)"
    )
    other = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    here = {}
    exec(code, here)
    assert other.stdout.strip() == str(here["names"])


@pytest.mark.parametrize("method", METHODS)
def test_dead_traces_and_unplaced_windows_give_nan(method):
    traces = layered([24] * 7)
    traces[1], traces[2] = 0, np.nan
    traces.coords["trace_mask"] = traces.cdp != 3
    horizon = traces.cdp.copy(data=[110, 110, 110, 110, np.nan, 20, 250])
    result = measure(traces, method=method, horizon=horizon, wavelet=50, velocity=2000)
    for array in result.values():
        assert np.isfinite(array).values.tolist() == [True] + [False] * 6


def test_samples_outside_the_window_play_no_part():
    traces = layered([12, 15])
    spoilt = traces.where((traces.time >= 70) & (traces.time <= 170), 1e6)
    for options in ({"window": [70, 170]}, {"window": (-40, 60), "horizon": 110}):
        assert errors(measure(spoilt, wavelet=50, **options), [12, 15]).max() < 0.1


def test_a_fixed_window_is_cropped_to_the_data():
    assert errors(measure(layered([12]), window=(-500, 9000), wavelet=50), 12) < 0.1


def test_top_follows_a_dipping_horizon():
    cube = sw.synthetic.channel(inlines=12, crosslines=6, samples=300).compute()
    result = measure(cube, method="fit", horizon=cube.horizon, wavelet=30)
    assert abs(result.top - cube.horizon).where(cube.true_thickness > 5).max() < 0.1


def test_velocity_turns_two_way_time_into_depth():
    traces = layered([10, 20])
    depth = measure(traces, method="fit", wavelet=50, velocity=5000).thickness_depth
    np.testing.assert_allclose(depth, [25, 50], atol=0.05)
    assert depth.units == "m"
    speeds = xr.DataArray([9000.0], coords={"cdp": [1]}, attrs={"units": "ft/s"})
    depth = measure(traces, method="fit", wavelet=50, velocity=speeds).thickness_depth
    np.testing.assert_allclose(depth, [np.nan, 90], atol=0.05)
    assert depth.units == "ft"


def test_depth_data_gives_metres_and_needs_no_velocity():
    traces = layered([12]).rename(time="depth")
    result = measure(traces, wavelet=50)
    assert errors(result, 12) < 0.1
    assert result.thickness.units == "m"
    with pytest.raises(ParameterError, match="Leave out velocity"):
        sw.ops.thickness(traces, wavelet=50, velocity=2000)


def test_a_grid_is_refused():
    with pytest.raises(InputError, match="needs traces"):
        sw.ops.thickness(xr.DataArray(np.ones((9, 9)), dims=("northing", "easting")))


@pytest.mark.parametrize("name", ["F3_very_small.sgy", "penobscot_xl1155.sgy"])
def test_methods_agree_on_field_data_where_both_are_confident(data_folder, name):
    survey = sw.open(data_folder / "segy/field" / name)
    cepstral, fit = (measure(survey, method=method) for method in ("cepstral", "fit"))
    for result in (cepstral, fit):
        assert ((result.confidence >= 0) & (result.confidence <= 1)).all()
        assert (result.thickness <= result.thickness.max_thickness + 0.01).all()
    trust = np.minimum(cepstral.confidence, fit.confidence)
    best = trust >= trust.quantile(0.8)
    assert abs(cepstral.thickness / fit.thickness - 1).where(best).median() < 0.15
