import numpy as np
import pandas as pd
import pytest
import xarray as xr

import stratawave as sw


@pytest.fixture(scope="module")
def survey(tmp_path_factory):
    """A SEG-Y file, its horizon as Petrel exports it, and the truth at each X and Y."""
    folder = tmp_path_factory.mktemp("channel")
    cube = sw.synthetic.channel(inlines=16, crosslines=20, signal_to_noise=8)
    sw.save(cube[["amplitude"]], folder / "channel.sgy")
    truth = cube[["horizon", "true_thickness"]].to_dataframe()
    np.savetxt(folder / "top.txt", truth[["cdp_x", "cdp_y", "horizon"]] * [1, 1, -1], fmt="%.2f")
    return folder / "channel.sgy", folder / "top.txt", truth


@pytest.mark.parametrize("suffix", ["zarr", "nc", "csv"])
def test_a_map_is_written_with_its_positions(cli, survey, tmp_path, suffix):
    source, horizon, truth = survey
    target = tmp_path / f"map.{suffix}"
    options = ["--horizon", horizon, "--window", -40, 60, "--velocity", 3000, "--method", "fit"]
    code, _, error = cli("thickness", source, target, *options, "--plot", tmp_path / "map.png")
    assert code == 0, error
    if suffix == "csv":
        table = pd.read_csv(target, comment="#").set_index(["inline", "crossline"])
    else:
        table = xr.load_dataset(target).to_dataframe()
    misses = abs(table["thickness"] - truth["true_thickness"])[truth["true_thickness"] > 8]
    assert misses.median(skipna=False) < 1
    np.testing.assert_allclose(table["thickness_depth"], 1.5 * table["thickness"], rtol=1e-4)
    np.testing.assert_allclose(table.loc[truth.index, "cdp_x"], truth["cdp_x"], atol=0.1)
    assert (tmp_path / "map.png").stat().st_size > 10_000


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--beds", 3], "--method fit"),
        (["--horizon", "absent.txt"], "absent.txt"),
        (["--window", 4000, 4100], "--window"),
        (["--wavelet", "nan"], "wavelet must be a number"),
        (["--contact", 500], "--volume"),
        (["--volume", "volume.csv"], "--method posterior"),
    ],
)
def test_mistakes_get_a_remedy_and_leave_nothing(cli, survey, tmp_path, options, message):
    code, _, error = cli("thickness", survey[0], tmp_path / "map.zarr", *options)
    assert code == 2
    assert message in " ".join(error.split())
    assert not list(tmp_path.iterdir())


def test_a_volume_is_printed_and_written_with_its_interval(cli, survey, tmp_path):
    source, horizon, truth = survey
    drilled = truth.nlargest(3, "true_thickness")
    drilled = drilled[["cdp_x", "cdp_y", "true_thickness"]] * [1, 1, 1.5]
    drilled.to_csv(tmp_path / "wells.csv", index=False, header=["x", "y", "thickness (m)"])
    options = ["--method", "posterior", "--horizon", horizon, "--velocity", 3000]
    options += ["--wells", tmp_path / "wells.csv", "--volume", tmp_path / "volume.csv"]
    code, output, error = cli("thickness", source, tmp_path / "map.csv", *options)
    assert code == 0, error
    found = pd.read_csv(tmp_path / "volume.csv").iloc[0]
    area = (truth[["cdp_x", "cdp_y"]].diff().median() ** 2).sum()
    assert found.volume == pytest.approx(1.5 * truth["true_thickness"].sum() * area, rel=0.1)
    assert found.volume_low < found.volume < found.volume_high
    assert "80% interval" in output
    assert "leave_one_out_error" in output
