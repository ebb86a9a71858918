import json

import numpy as np
import pandas as pd
import pytest

import stratawave as sw
from examples.gravity import corner_errors


@pytest.fixture
def model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model = sw.synthetic.prisms(shape=(120, 120), noise=0.01).compute()
    sw.save(model.gravity, "in.grd")
    return model


def test_a_grid_gives_bands_picks_and_a_map(cli, model, tmp_path):
    code, output, _ = cli("edges", "in.grd", "out.zarr", "--ehd", "ehd.tif", "--plot", "map.png")
    assert code == 0
    assert "Level 2" in output
    assert "Corners: 8 " in output
    assert corner_errors(model, pd.read_csv("out_corners.csv")).mean() < 0.6
    assert len(pd.read_csv("out_edges.csv")) > 240
    assert set(sw.open("out.zarr")) == {"horizontal", "vertical", "diagonal", "modulus"}
    (written,) = sw.open("ehd.tif").data_vars.values()
    np.testing.assert_allclose(written, sw.ops.ehd(model).ehd, atol=1e-6)
    assert (tmp_path / "map.png").stat().st_size > 50_000


def test_a_geojson_output_gets_the_outlines(cli, model, tmp_path):
    assert cli("edges", "in.grd", "out.geojson", "--crs", "EPSG:32633", "--level", "3")[0] == 0
    for name, kind in (("out", "LineString"), ("out_corners", "Point")):
        features = json.loads((tmp_path / f"{name}.geojson").read_text())["features"]
        assert {feature["geometry"]["type"] for feature in features} == {kind}


def test_a_surfer_output_holds_the_modulus(cli, model):
    assert cli("edges", "in.grd", "out.grd", "--level", "2", "--decimated")[0] == 0
    expected = sw.ops.wavelet_edges(model, level=2, decimated=True).modulus
    np.testing.assert_allclose(sw.open("out.grd").gravity, expected, atol=1e-6)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("out.nc", "--level", "fine"), "unless 'auto'"),
        (("out.nc", "--wavelet", "db4"), "rbio3.1"),
        (("out.nc", "--corners", "corners.tif"), ".csv or .geojson"),
        (("out.nc", "--edge-threshold", "0"), "--edge-threshold"),
        (("out.nc", "--order", "99"), "order"),
        (("out.csv", "--edges", "edges.csv"), "Leave --edges out"),
        (("in.grd", "--overwrite"), "never replaced"),
    ],
)
def test_mistakes_are_refused_before_anything_is_written(cli, model, tmp_path, arguments, message):
    code, _, error = cli("edges", "in.grd", *arguments)
    assert code == 2
    assert message in error
    assert [path.name for path in tmp_path.iterdir()] == ["in.grd"]


def test_the_strongest_edge_in_the_alps_follows_their_inner_western_arc(cli, data_folder, tmp_path):
    assert cli("edges", data_folder / "grids/field/alps_bouguer.grd", tmp_path / "alps.csv")[0] == 0
    line = pd.read_csv(tmp_path / "alps.csv").query("line == 0")
    assert np.hypot(line.easting - 275e3, line.northing - 300e3).min() < 15e3
    assert np.ptp(line.northing) > 120e3


def test_stations_give_the_fault_that_bounds_their_basin(cli, data_folder, tmp_path):
    stations = data_folder / "grids/field/gravity.csv"
    assert cli("edges", stations, tmp_path / "basin.csv", "--variable", "C_bb")[0] == 0
    picks = pd.read_csv(tmp_path / "basin.csv")
    longest = picks[picks.line == picks.line.mode()[0]]
    assert np.ptp(longest.northing) > 6000
    assert 15 < longest.strike.median() < 40
