"""The demo, and the manual's walk-throughs on the files that it leaves."""

import contextlib
import io
import json
import re

import numpy as np
import pandas as pd
import pyproj
import pytest
import segyio
from matplotlib.image import imread

import stratawave as sw
from stratawave.cli import _demo_surveys as surveys
from stratawave.cli import main
from tests.pages import ROOT, blocks, command_lines


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """The folder of one run of the demo, and what that run printed."""
    folder = tmp_path_factory.mktemp("demo")
    with contextlib.redirect_stdout(io.StringIO()) as printed, pytest.raises(SystemExit) as stop:
        main(["demo", str(folder)])
    assert not stop.value.code
    return folder, printed.getvalue()


@pytest.fixture
def follow(demo, cli, monkeypatch):
    """Run a page's commands in the demo's folder, and give what they printed."""
    monkeypatch.chdir(demo[0])

    def run(page):
        printed = ""
        for arguments in command_lines(ROOT / "docs" / page):
            code, output, errors = cli(*arguments)
            assert code == 0, errors
            assert "Warning" not in errors
            printed += output
        return printed

    return run


def test_the_demo_runs_all_four_methods_and_says_where_the_pictures_are(demo, cli):
    folder, summary = demo
    for name in ("thin-beds.png", "thickness.png", "statics.png", "edges.png", "faults.png"):
        assert name in summary
        assert imread(folder / name).std() > 0.05
    assert summary.startswith("1/4 Bed thickness")
    assert summary.endswith(f" view {folder}/layers.zarr {folder}/thin-beds.zarr\n")
    truth = surveys.channel().true_thickness.to_series()
    found = pd.read_csv(folder / "thickness.csv", index_col=["inline", "crossline"]).thickness
    assert np.median(np.abs(found - truth)[truth > 8]) < 1.5
    # The fault of the generated cube is where its layers step down by 24 ms.
    steps = abs(surveys.layers().true_shift.diff("crossline")) > 20
    faults = sw.open(folder / "coherence.zarr").coherence.sel(time=400).idxmin("crossline")
    assert (abs(faults - steps.idxmax("crossline")) <= 2).all()
    assert cli("demo", folder)[0] == 2


def test_the_interpreter_gets_the_thickness_of_the_channel(follow):
    printed = follow("start-interpreter.md")
    (quoted,) = blocks(ROOT / "docs" / "start-interpreter.md", "text")
    assert printed.endswith(quoted)
    assert len(pd.read_csv("sand_top.txt", sep=" ")) == 8800
    truth = surveys.channel().true_thickness.to_series()
    volume = pd.read_csv("sand_volume.csv").iloc[0]
    assert volume.volume_low < truth.sum() * 1.5 * 25**2 < volume.volume_high
    found = pd.read_csv("sand.csv", index_col=["inline", "crossline"])
    kept = found.confidence > 0.5
    assert kept[truth > 8].mean() > 0.8
    assert not kept[truth == 0].any()
    assert (found.thickness - truth)[kept].abs().median() < 0.5
    at_seed = found.loc[140, 330]
    metres = truth[140, 330] * 3000 / 2000
    assert at_seed.thickness_depth == pytest.approx(metres, abs=1)
    assert at_seed.thickness_depth_low < metres < at_seed.thickness_depth_high


def test_the_land_processor_gets_the_velocity_and_the_statics(follow):
    assert float(re.search(r"after, ([\d.]+) times", follow("start-land.md"))[1]) > 4
    picks = pd.read_csv("flat_velocity.csv").query("400 <= time <= 1700")
    np.testing.assert_allclose(picks.velocity, 2500, rtol=0.05)
    truth = surveys.land_line().drop_dims("time").to_dataframe()
    found = pd.read_csv("flat_stations.csv", index_col="x")
    for end in ("source", "receiver"):
        true_static = truth.groupby(f"{end}_x")[f"true_{end}_static"].first()
        assert (found[f"{end}_static"][true_static.index] - true_static).std(skipna=False) < 1.5
    assert sw.open("stack.sgy").sizes["cdp"] == truth.cdp.max()
    with segyio.open("shifted.sgy", ignore_geometry=True) as shifted:
        assert (np.diff(shifted.attributes(segyio.su.fldr)[:]) >= 0).all()
        assert shifted.attributes(segyio.su.tstat)[:].std() > 5


def test_the_gravity_surveyor_gets_the_outline_and_the_depth(follow, demo):
    printed = follow("start-gravity.md")
    blunder = surveys.stations().iloc[surveys.BLUNDER]
    assert f"neighbours: 1\n  {blunder.easting:.10g}, {blunder.northing:.10g}:" in printed
    lines = json.loads((demo[0] / "outlines.geojson").read_text())["features"]
    degrees = np.concatenate([line["geometry"]["coordinates"] for line in lines])
    east, north = pyproj.Transformer.from_crs(4326, 32633, always_xy=True).transform(*degrees.T)
    ends = (surveys.prisms().true_outline.values + surveys.GRAVITY_ORIGIN) @ [1, 1j]
    walls = np.linspace(ends[:, 0], ends[:, 1], 200).ravel()
    distances = np.abs(walls[:, None] - (east + 1j * north))
    assert np.median(distances.min(axis=0)) < 1.5
    assert (distances.min(axis=1) < 4).mean() > 0.8
    depths = pd.DataFrame(line["properties"] for line in lines)
    assert abs(depths.depth.median() - 4) < depths.depth_spread.median() < 3
    assert "33N" in sw.open("bouguer.tif").attrs["crs"]
