import pandas as pd
import pytest
import xarray as xr

import stratawave as sw


@pytest.fixture
def cube(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sw.save(sw.synthetic.cube(inlines=12, crosslines=14, samples=150, noise=0.5), "in.sgy")
    return sw.open("in.sgy")


def test_coherence_of_the_smoothed_data_goes_to_seg_y_and_over_a_picture(cli, cube):
    assert cli("structure", "in.sgy", "faults.sgy")[0] == 0
    expected = sw.ops.coherence(cube, smooth=True).coherence
    assert (sw.open("faults.sgy").amplitude.values == expected.values).all()
    assert cli("plot", "in.sgy", "a.png", "--time", 200, "--coherence", "faults.sgy")[0] == 0


def test_a_recipe_gives_one_dip_to_several_steps(cli, cube, tmp_path):
    (tmp_path / "job.yaml").write_text(
        "input: in.sgy\nsteps: [keep_as: seismic, dip, keep_as: dips, back_to: seismic,\n"
        "  smooth_along_dip: {dip: {result: dips}}]\noutputs: [smooth.zarr]\n"
    )
    assert cli("run", "job.yaml")[0] == 0
    xr.testing.assert_equal(sw.open("smooth.zarr"), sw.ops.smooth_along_dip(cube))


def test_one_flag_smooths_first(cli, cube):
    smooth = sw.ops.smooth_along_dip(cube).compute()
    assert cli("thin-beds", "in.sgy", "a.zarr", "--smooth")[0] == 0
    xr.testing.assert_equal(sw.open("a.zarr").band, sw.ops.thin_beds(smooth).band)
    assert cli("track", "in.sgy", "a.csv", "--seed", "3,3,300", "--smooth")[0] == 0
    picks = sw.ops.track_horizon(smooth, seeds=(3, 3, 300)).horizon.to_series().dropna()
    assert pd.read_csv("a.csv").horizon.values == pytest.approx(picks.values)
    assert cli("thickness", "in.sgy", "b.zarr", "--horizon", 300, "--smooth")[0] == 0
    expected = sw.ops.thickness(smooth, horizon=300).thickness
    xr.testing.assert_allclose(sw.open("b.zarr").thickness, expected)
