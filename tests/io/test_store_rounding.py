"""Storing within a stated error."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import stratawave as sw

ERROR = "stratawave_max_error"


@pytest.fixture(scope="module")
def cube():
    return sw.synthetic.cube(inlines=20, crosslines=20).compute()


def size(store):
    return sum(path.stat().st_size for path in (store / "amplitude").rglob("*") if path.is_file())


def test_the_error_is_bounded_and_recorded_and_the_store_is_smaller(cube, tmp_path):
    sw.save(cube, tmp_path / "exact.zarr")
    sw.save(cube, tmp_path / "small.zarr", max_error="1%")
    small, allowed = xr.open_zarr(tmp_path / "small.zarr"), 0.01 * cube.amplitude.std()
    error = abs(small.amplitude - cube.amplitude).max()
    assert allowed / 2.01 < error <= small.amplitude.attrs[ERROR] <= allowed
    assert size(tmp_path / "small.zarr") < size(tmp_path / "exact.zarr") / 2.5
    xr.testing.assert_equal(small.drop_vars("amplitude"), cube.drop_vars("amplitude"))
    assert ERROR not in sw.open(tmp_path / "exact.zarr").amplitude.attrs


def test_the_result_does_not_depend_on_chunks(cube, tmp_path):
    uneven = cube.amplitude * cube.inline
    sw.save(uneven, tmp_path / "one.zarr", max_error="2%")
    sw.save(uneven.chunk(inline=3), tmp_path / "many.zarr", max_error="2%")
    xr.testing.assert_equal(sw.open(tmp_path / "one.zarr"), sw.open(tmp_path / "many.zarr"))


def test_errors_of_two_roundings_add(cube, tmp_path):
    sw.save(cube, tmp_path / "a.zarr", max_error=0.02)
    sw.save(sw.open(tmp_path / "a.zarr"), tmp_path / "b.zarr", max_error=0.04)
    twice = sw.open(tmp_path / "b.zarr").amplitude
    assert 1 / 32 < abs(twice - cube.amplitude).max() <= twice.attrs[ERROR] == 1 / 32 + 1 / 64


def test_extreme_and_blank_values_survive(tmp_path):
    values = np.float32([np.nan, np.inf, -np.inf, 3e38, -3e38, 1e-40, 0.3])
    sw.save(xr.DataArray(values), tmp_path / "a.zarr", max_error=1 / 16)
    assert_array_equal(sw.open(tmp_path / "a.zarr").amplitude, [*values[:5], 0, 0.25])
    for number, flat in enumerate((np.nan, 0.0, 0.75)):
        sw.save(xr.DataArray([flat] * 3), tmp_path / f"{number}.zarr", max_error="1%")
        assert_array_equal(sw.open(tmp_path / f"{number}.zarr").amplitude, [flat] * 3)


def test_a_large_mean_does_not_wipe_out_an_anomaly(tmp_path):
    anomaly = xr.DataArray(np.sin(np.arange(900.0)), name="gravity")
    sw.save(anomaly + 980_000, tmp_path / "observed.zarr", max_error="1%")
    error = sw.open(tmp_path / "observed.zarr").gravity - 980_000 - anomaly
    assert 0 < abs(error).max() <= 0.01 * anomaly.std()


def test_the_command_its_recipe_and_python_agree(cube, cli, file, tmp_path):
    sw.save(cube, file)
    sw.save(sw.open(file), tmp_path / "python.zarr", max_error="1%")
    assert cli("convert", file, tmp_path / "flag.zarr", "--max-error", "1%")[0] == 0
    recipe = cli("convert", file, tmp_path / "recipe.zarr", "--max-error=1%", "--print-recipe")[1]
    sw.Pipeline.from_yaml(recipe).run()
    for name in ("flag.zarr", "recipe.zarr"):
        xr.testing.assert_identical(sw.open(tmp_path / name), sw.open(tmp_path / "python.zarr"))
    assert ERROR in sw.open(tmp_path / "flag.zarr").amplitude.attrs


def test_resume_does_not_take_a_rounded_store_for_an_exact_one(cube, tmp_path):
    sw.save(cube, tmp_path / "a.zarr", max_error=0.1)
    with pytest.raises(sw.StratawaveError, match="not this job's"):
        sw.save(cube, tmp_path / "a.zarr", resume=True)


@pytest.mark.parametrize("wrong", [0, -1, "0%", "100%", "small", True, np.nan])
def test_a_wrong_error_is_refused(cube, tmp_path, wrong):
    with pytest.raises(sw.StratawaveError, match="max_error"):
        sw.save(cube, tmp_path / "a.zarr", max_error=wrong)


def test_only_a_store_is_rounded(cube, cli, file, tmp_path):
    with pytest.raises(sw.StratawaveError, match=r"applies to a \.zarr"):
        sw.save(cube, file, max_error="1%")
    assert "applies to a .zarr" in cli("convert", file, tmp_path / "a.nc", "--max-error", 1)[2]


@pytest.mark.parametrize("chunk", [-1, 70])
def test_a_tiny_anomaly_on_a_large_mean_keeps_its_bound(tmp_path, chunk):
    for seed in range(3):
        anomaly = 0.002 * np.random.default_rng(seed).standard_normal(900)
        observed = xr.DataArray(981_234.5 + anomaly, name="gravity")
        sw.save(observed.chunk(chunk), tmp_path / f"{seed}.zarr", max_error="1%")
        error = abs(sw.open(tmp_path / f"{seed}.zarr").gravity - observed).max()
        assert 0.004 * anomaly.std() < error <= 0.01 * anomaly.std()


def test_the_bound_goes_with_a_selection_but_not_with_arithmetic(cube, tmp_path):
    sw.save(cube, tmp_path / "a.zarr", max_error=0.02)
    rounded = sw.open(tmp_path / "a.zarr").amplitude
    sw.save(rounded.isel(inline=slice(3)), tmp_path / "part.zarr")
    assert sw.open(tmp_path / "part.zarr").amplitude.attrs[ERROR] == 1 / 64
    scaled = (1000 * rounded).assign_attrs(rounded.attrs)
    sw.save(scaled, tmp_path / "lazy.zarr")
    sw.save(scaled.compute(), tmp_path / "loaded.nc")
    scaled.to_zarr(tmp_path / "by_xarray.zarr", consolidated=False)
    for name in ("lazy.zarr", "loaded.nc", "by_xarray.zarr"):
        assert ERROR not in sw.open(tmp_path / name).amplitude.attrs
    assert rounded.attrs[ERROR] == 1 / 64
