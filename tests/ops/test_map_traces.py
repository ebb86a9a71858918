import json

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import stratawave as sw
from tests import segy_files as make


def test_a_users_kernel_keeps_labels_mask_and_headers(file, no_compute):
    _, cube = make.volume(file, words={29: [1] * 11 + [2]})
    dataset = sw.open(file, chunks={"inline": 2})
    with no_compute():
        result = sw.ops.map_traces(
            dataset, kernel=lambda x: (x.cumsum(axis=1), -x), outputs=["total", "flipped"]
        )
    cube[-1, -1] = np.nan
    assert_array_equal(result.total, cube.cumsum(axis=2))
    assert_array_equal(result.flipped, -cube)
    xr.testing.assert_equal(result.coords.to_dataset(), dataset.coords.to_dataset())
    assert [step["step"] for step in json.loads(result.stratawave_history)] == [
        "open",
        "map_traces",
    ]


def test_one_value_per_trace_in_any_dimension_order():
    array = xr.DataArray(
        np.arange(24).reshape(4, 6), dims=("time", "x"), coords={"time": [0, 2, 4, 6]}
    )
    result = sw.ops.map_traces(
        array, kernel=lambda x: x.mean(axis=1), outputs="mean", per_sample=False
    )
    assert_allclose(result["mean"], array.mean("time"))
    assert_array_equal(sw.ops.map_traces(array[:, 0], kernel=np.negative).amplitude, -array[:, 0])


def test_a_kernel_of_the_wrong_shape_is_explained():
    result = sw.ops.map_traces(sw.synthetic.wedge(), kernel=lambda x: x[:, 1:])
    with pytest.raises(sw.StratawaveError, match=r"shape \(85, 127\)"):
        result.compute()


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda data: data.amplitude.values, "Dataset or DataArray"),
        (lambda data: data.rename(time="t"), "time or depth"),
        (lambda data: data.drop_vars("time"), "no coordinate"),
        (lambda data: data.isel(time=[0, 1, 3]), "equal steps"),
        (lambda data: data.isel(time=slice(None, None, -1)), "ascend"),
        (lambda data: data.sel(time=slice(9000, None)), "selection"),
        (lambda data: data.assign_coords(time=data.time.assign_attrs(units="s")), "must be in ms"),
        (lambda data: xr.Dataset({"a": data.amplitude, "b": data.amplitude}), "--variable"),
    ],
)
def test_unsuitable_data_is_explained(spoil, message):
    with pytest.raises(sw.StratawaveError, match=message):
        sw.ops.map_traces(spoil(sw.synthetic.wedge()), kernel=np.abs)


def test_select_crops_by_label(no_compute):
    cube = sw.synthetic.cube(inlines=9, crosslines=9, samples=30)
    with no_compute():
        cropped = sw.ops.select(cube, inline=4, crossline={"labels": [2, 7]}, time=(10, 60, 2))
    xr.testing.assert_equal(cropped, cube.sel(inline=4, crossline=[2, 7], time=slice(10, 60, 2)))
    with pytest.raises(sw.StratawaveError, match="from 0 to 116"):
        sw.ops.select(cube, time=(200, 300))
    with pytest.raises(sw.StratawaveError, match="Did you mean 'time'"):
        sw.ops.select(cube, tim=0)


@pytest.mark.parametrize(
    "operate",
    [
        lambda data: sw.ops.thin_beds(data),
        lambda data: sw.ops.bandpass(data, low=8, high=70),
        lambda data: sw.ops.thickness(data, horizon=200.0, wavelet=30.0),
    ],
)
def test_live_traces_give_the_same_among_many_dead_ones(operate):
    cube = sw.synthetic.cube(inlines=6, crosslines=7)
    live = xr.DataArray(np.random.default_rng(0).random((6, 7)) < 0.5, dims=cube.amplitude.dims[:2])
    whole, sparse = operate(cube), operate(cube.assign_coords(trace_mask=live))
    for name, values in whole.data_vars.items():
        assert_allclose(sparse[name], values.where(live), atol=1e-5)
