import numpy as np
import pandas as pd
import pytest
import xarray as xr

import stratawave as sw
from tests.las_files import write_las


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_a_seed_leads_to_a_horizon_and_a_trusted_map(cli, folder):
    cube = sw.synthetic.channel(
        inlines=24, crosslines=30, samples=300, signal_to_noise=10
    ).compute()
    sw.save(cube[["amplitude"]], "in.sgy")
    at = cube.horizon[cube.true_thickness.argmax(...)]
    seed = f"{at.inline.item()},{at.crossline.item()},{at.item():.0f}"
    code, text, _ = cli("track", "in.sgy", "top.txt", "--seed", seed, "--plot", "top.png")
    picks = pd.read_csv("top.txt", sep=" ", index_col=["inline", "crossline"]).time
    assert code == 0
    assert f"Tracked {len(picks)} of 720 traces" in text
    assert abs(picks - cube.horizon.to_series()).median() < 2

    options = ["--method", "posterior", "--plot", "map.png"]
    code, text, _ = cli("thickness", "in.sgy", "map.csv", "--horizon", "top.txt", *options)
    table = pd.read_csv("map.csv", index_col=["inline", "crossline"])
    assert f"{(table.confidence > 0.5)[table.presence > 0.5].mean():.0%} of the thick" in text
    assert (
        abs(table.thickness - cube.true_thickness.to_series())[
            table.index[table.confidence > 0.5]
        ].median()
        < 1.5
    )
    assert text in cli("thickness", "in.sgy", "map.zarr", "--seed", seed, *options)[1]
    assert (
        cli("plot", "in.sgy", "line.png", "--horizon", "top.txt", "--thickness", "map.zarr")[0] == 0
    )
    assert len(list(folder.glob("*.png"))) == 3


def test_a_horizon_is_barred_erased_and_filled_by_flags(cli, folder):
    cube = sw.synthetic.channel(
        inlines=12, crosslines=20, samples=300, max_thickness=0.01
    ).compute()
    sw.save(cube[["amplitude"]], "in.sgy")
    (folder / "fault.txt").write_text("inline crossline\n90 314.5\n120 314.5\n")
    (folder / "area.txt").write_text("inline crossline\n103 303\n103 306\n106 306\n106 303\n")
    seed = f"101,301,{cube.horizon[1, 1].item():.0f}"
    text = cli("track", "in.sgy", "raw.txt", "--seed", seed, "--faults", "fault.txt")[1]
    assert "Tracked 180 of 240 traces (75%)" in text
    assert "Holes: 1. Steps: 0." in text
    finishing = ["--erase", "area.txt", "--fill", "--faults", "fault.txt", "--plot", "top.png"]
    text = cli("track", "in.sgy", "top.csv", "--horizon", "raw.txt", *finishing)[1]
    assert "Filled: 16 traces." in text
    table = pd.read_csv("top.csv", index_col=["inline", "crossline"]).dropna(subset="horizon")
    raw = pd.read_csv("raw.txt", sep=" ", index_col=["inline", "crossline"]).time
    assert table.filled.sum() == 16
    assert abs(table.horizon - raw).max() < 1


def test_a_map_that_cannot_be_trusted_says_what_to_try(cli):
    sw.save(sw.synthetic.cube(inlines=5, crosslines=5, samples=200, noise=3), "in.sgy")
    code, text, _ = cli("thickness", "in.sgy", "map.nc", "--horizon", 400)
    assert code == 0
    assert "Of 25 thicknesses, 0% have a confidence above 0.5" in text
    assert "--method posterior" in text


def test_a_tie_reports_its_null_and_writes_a_wavelet(cli, folder):
    model = sw.synthetic.well(phase=-50, signal_to_noise=5)
    line = xr.concat(
        [model.amplitude, model.amplitude.copy(data=model.amplitude[::-1].values)], "cdp"
    )
    sw.save(line.assign_coords(cdp=[7, 8]), "in.zarr")
    options = ["--well", write_las(folder / "w.las", model), "--time-depth", "1000:900"]
    code, text, _ = cli("tie", "in.zarr", "wavelet.csv", *options, "--at", 7, "--plot", "tie.png")
    assert code == 0
    assert "Blåbær 1 is tied: correlation 0.9" in text
    assert "by chance" in text
    curve = pd.read_csv("wavelet_time_depth.csv")
    np.testing.assert_allclose(curve.time_depth, model.true_time, atol=1.5)
    assert (
        cli("thickness", "in.zarr", "map.csv", "--wavelet", "wavelet.csv", "--horizon", 1200)[0]
        == 0
    )
    assert "NOT tied" in cli("tie", "in.zarr", "other.nc", *options, "--at", 8)[1]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("track in.sgy top.txt", "--seed CDP,TIME"),
        ("track in.sgy top.txt --seed 1;1;400", "commas"),
        ("track in.sgy top.txt --seed 1,400", "an inline and a crossline"),
        ("track in.sgy top.sgy --seed 1,1,400", "this is a map"),
        ("thickness in.sgy map.csv --seed 1,1,400 --horizon 400", "Give one"),
        ("thickness in.sgy map.csv --method posterior", "--seed"),
        ("tie in.sgy tie.nc --well absent.las --time-depth 1:1", "does not exist"),
        ("tie in.sgy tie.nc --well in.sgy --time-depth 1000", "DEPTH:MS"),
    ],
)
def test_mistakes_get_a_remedy_and_leave_nothing(cli, folder, call, message):
    sw.save(sw.synthetic.cube(inlines=3, crosslines=3, samples=200), "in.sgy")
    code, _, error = cli(*call.split())
    assert code == 2
    assert message in error
    assert [path.name for path in folder.iterdir()] == ["in.sgy"]
