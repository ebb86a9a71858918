"""Real surveys, and the small files that stand for faults in them."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial import KDTree

import stratawave as sw
from stratawave.errors import InputError, StratawaveWarning
from stratawave.io.grids._request import Request
from stratawave.io.grids._survey import read_survey


@pytest.fixture
def cases(data_folder):
    return data_folder.parent / "cases/grids"


@pytest.fixture
def surveys(data_folder):
    return data_folder / "grids/surveys"


@pytest.mark.parametrize("name", ["gxf_quoted.gxf", "grid.zmap", "grid.cps3", "grid.irap"])
def test_the_small_grid_in_each_format(cases, name):
    assert sw.open(cases / name)["gravity"].equals(sw.open(cases / "gxf_plain.gxf")["gravity"])


@pytest.mark.parametrize(
    "name", ["dms.csv", "stations.xlsx", "ubc.grv", "greenwich_0_360.csv", "station_at_0_0.csv"]
)
def test_the_sixty_stations_in_each_form(cases, name):
    grid = sw.open(cases / name).compute()
    assert int(grid["stations"].sum()) == 60
    assert -2.1 < grid["gravity"].min() < -1.6
    assert max(grid.sizes.values()) < 60


def test_meter_readings_and_observed_gravity_give_the_same_low(cases):
    readings = sw.open(cases / "cg6.dat", variable="CorrGrav")["gravity"]
    assert readings.dims == ("latitude", "longitude")
    assert 3997.9 < readings.min() < 3998.4
    with pytest.warns(StratawaveWarning, match="observed"):
        sw.open(cases / "observed.csv")
    reduced = read_survey(Request(str(cases / "observed.csv"), density=2670)).values
    stations = pd.read_csv(cases / "stations.csv")
    # The made-up values lack the rise of normal gravity to the north, 0.8 mGal a kilometre.
    assert np.std(reduced - stations["Bouguer"] + 0.8e-3 * stations["Northing"]) < 0.05


def test_stations_of_noise_give_no_picks(cases):
    bands = sw.ops.wavelet_edges(sw.open(cases / "noise_only_stations.csv")).compute()
    assert bands["modulus"].attrs["noise"] == pytest.approx(0.007, rel=0.1)
    assert sw.ops.pick_edges(bands).empty
    assert sw.ops.pick_corners(bands).empty


def test_a_hollow_border_is_right_or_blank(cases):
    grid = sw.open(cases / "hollow_border.csv")["gravity"].compute()
    assert abs(grid - 50 * np.cos(2 * np.pi * grid["easting"] / 600_000)).max() < 0.1
    assert grid.notnull().mean() > 0.8


def test_grids_in_degrees(cases):
    assert sw.open(cases / "undeclared_null.nc")["gravity"].isnull().sum() == 132
    old = sw.open(cases / "gmt3_degrees.grd")
    assert (list(old["longitude"]), list(old["latitude"])) == ([10, 11, 12, 13], [60, 61, 62])
    wrapped = sw.open(cases / "dateline_wrapped.nc")
    np.testing.assert_allclose(wrapped["longitude"], np.linspace(179.5, 180.5, 61))
    bands = sw.ops.wavelet_edges(sw.open(cases / "global.nc")).compute()
    assert (bands["modulus"].isnull() == (abs(bands["latitude"]) > 85)).all()
    assert len(sw.ops.pick_edges(bands)) > 20


@pytest.mark.parametrize(
    ("name", "shape", "blanks", "limits"),
    [
        ("topreek_nonrota.zmap", (209, 205), 14_338, (1554.6122, 1932.127)),
        ("zmap_example3.zmap", (4, 3), 1, (44.0108, 55.9614)),
        ("EMAG2_V2_1x1.grd", (181, 361), 6167 + 722, None),
    ],
)
def test_surfaces_and_their_blanks(surveys, name, shape, blanks, limits):
    grid = sw.open(surveys / name)["gravity"].compute()
    assert (grid.shape, int(grid.isnull().sum())) == (shape, blanks)
    assert limits is None or (grid.min(), grid.max()) == limits


def test_an_openworks_grid_is_turned_and_placed(surveys):
    grid = sw.open(surveys / "fangst_top_rot_gxf.dat")
    assert grid["gravity"].shape == (128, 202)
    assert np.diff(grid["easting"]) == pytest.approx(50)
    assert grid.attrs["rotation"] == pytest.approx(66.58, abs=0.01)
    assert "ED50" in grid.attrs["crs"]


def test_readings_at_one_place_are_refused(surveys):
    with pytest.raises(InputError, match="1 distinct station"):
        sw.open(surveys / "CG-6_TestData.dat")


def test_laguna_del_maule_has_an_outline_round_its_low(surveys):
    values = read_survey(Request(str(surveys / "LdM_grav_obs.grv"))).values
    assert (values.size, values.min(), values.max()) == (191, -18.6309, 9.917)
    grid = sw.open(surveys / "LdM_grav_obs.grv")["gravity"].compute()
    low = grid[grid.argmin(...)]
    picks = sw.ops.pick_edges(sw.ops.wavelet_edges(grid).compute())
    offsets = picks.easting - float(low.easting) + 1j * (picks.northing - float(low.northing))
    sectors = np.angle(offsets[offsets.abs() < 3500], deg=True) // 45
    assert len(set(sectors)) >= 7


def test_bushveld_is_reduced_and_gridded_within_the_range_of_its_stations(surveys):
    path = surveys / "bushveld-gravity.csv"
    survey = read_survey(Request(str(path), density=2670))
    assert (survey.values.min(), survey.values.max()) == pytest.approx((-185.3, 68.7), abs=0.1)
    grid = sw.open(path, density=2670)
    assert "off by -9" in grid.attrs["rejected_stations"].splitlines()[0]
    nodes = grid["gravity"].to_series().dropna().reset_index()
    tree = KDTree(np.column_stack([survey.points.x * 0.9, survey.points.y]))
    near = survey.values[tree.query(nodes[["longitude", "latitude"]] * [0.9, 1], 12)[1]]
    beyond = np.maximum(nodes["gravity"] - near.max(axis=1), near.min(axis=1) - nodes["gravity"])
    assert beyond.max() < 12
    assert (beyond < np.ptp(near, axis=1)).all()
