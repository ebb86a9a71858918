"""Picks on stations, under regional fields and in correlated noise, against known outlines."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import stratawave as sw
from examples import gravity_scenes as scenes
from examples.gravity_scenes import CAVITIES, FIVE_BODIES, Body
from examples.gravity_surveys import bands, depths, edges
from stratawave.errors import InputError, ParameterError


@pytest.fixture(scope="module")
def stations():
    return scenes.karst_stations(CAVITIES[1], 500, 0.005)


@pytest.fixture(scope="module")
def karst(stations):
    return scenes.opened(stations)


def assert_outlines(picks, bodies, recall, precision):
    found = scenes.recall_and_precision(picks, bodies)
    assert found[0] >= recall
    assert found[1] >= precision


def test_cavities_are_outlined_and_the_noise_is_known(karst):
    assert_outlines(edges(karst), CAVITIES[1], 0.9, 0.8)
    assert bands(karst)["modulus"].attrs["noise"] == pytest.approx(0.005, rel=0.15)


def test_deep_and_shallow_cavities_in_heavy_noise():
    surveys = [scenes.karst_stations(CAVITIES[0], seed, 0.01) for seed in range(510, 514)]
    found = [scenes.recall_and_precision(edges(scenes.opened(s)), CAVITIES[0]) for s in surveys]
    assert (np.mean(found, axis=0) >= [0.85, 0.7]).all()


def test_chunks_do_not_change_the_picks_on_stations(karst):
    picks, expected = sw.ops.pick_edges(bands(karst).chunk(40)), edges(karst)
    assert len(picks) == pytest.approx(len(expected), abs=3)
    np.testing.assert_allclose(picks.iloc[:, :3].mean(), expected.iloc[:, :3].mean(), rtol=5e-3)


@pytest.mark.parametrize("suffix", [".zarr", ".nc", ".tif", ".grd"])
def test_a_saved_grid_is_still_judged_by_its_error(karst, tmp_path, suffix):
    sw.save(karst, tmp_path / f"grid{suffix}")
    pd.testing.assert_frame_equal(edges(sw.open(tmp_path / f"grid{suffix}")), edges(karst))


def test_the_error_follows_a_grid_through_other_operators(karst):
    higher = sw.ops.upward_continuation(sw.ops.remove_regional(karst), height=3).compute()
    assert higher["gravity"].attrs["height_above_stations"] == 3
    assert_outlines(edges(higher), CAVITIES[1], 0.8, 0.8)
    assert_outlines(sw.ops.pick_edges(sw.ops.ehd(karst, order=1)), CAVITIES[1], 0.7, 0.7)


def test_an_exact_lattice_stays_as_it_is_and_is_picked_as_well():
    grid = scenes.opened(scenes.karst_stations(CAVITIES[1], 501, 0.005, scatter=0))
    result = bands(grid)
    assert result["modulus"].shape == grid["gravity"].shape == (15, 31)
    assert result["modulus"].attrs["noise"] == pytest.approx(0.005, rel=0.15)
    assert_outlines(sw.ops.pick_edges(result), CAVITIES[1], 0.9, 0.8)


@pytest.mark.parametrize("scatter", [0.4, 0])
def test_blunders_in_noise_are_listed_and_do_not_become_bodies(scatter):
    stations = scenes.karst_stations((), 502, 0.007, scatter)
    stations.loc[[100, 101, 300], "bouguer"] += [0.3, 0.2, -0.08]
    result = bands(scenes.opened(stations))
    listed = [float(line.split(",")[0]) for line in result.attrs["rejected_stations"].splitlines()]
    assert listed == pytest.approx(list(stations.x[[100, 101, 300]]))
    assert result["modulus"].attrs["noise"] == pytest.approx(0.007, rel=0.15)
    assert sw.ops.pick_edges(result).empty
    assert sw.ops.pick_corners(result).empty


def test_the_seams_between_windows_are_not_picked():
    random = np.random.default_rng(507)
    x, y = random.uniform(0, 250, (2, 2000))
    result = bands(scenes.opened(pd.DataFrame({"x": x, "y": y, "g": random.normal(size=x.size)})))
    assert sw.ops.pick_edges(result).empty
    assert sw.ops.pick_corners(result).empty


def test_no_sound_station_is_rejected_and_blunders_can_be_kept(stations, karst):
    assert "rejected_stations" not in karst.attrs
    spoilt = stations.assign(bouguer=stations.bouguer + (stations.index == 200))
    assert int(scenes.opened(spoilt)["stations"].min()) == -1
    assert int(scenes.opened(spoilt, keep_outliers=True)["stations"].min()) == 0


def test_an_error_column_keeps_poor_stations_from_making_edges(stations):
    error = np.where(np.arange(len(stations)) % 5, 0.005, 0.05)
    extra = np.random.default_rng(0).normal(0, np.sqrt(error**2 - 0.005**2))
    poor = stations.assign(bouguer=stations.bouguer + extra, error=error)
    assert_outlines(edges(scenes.opened(poor)), CAVITIES[1], 0.88, 0.8)


@pytest.mark.parametrize("options", [{}, {"heights": "auto"}, {"depth": True}])
def test_neither_a_regional_gradient_nor_chunks_change_the_edges(options):
    grid = scenes.regional_grid(FIVE_BODIES[1], 503)
    expected = edges(grid, **options)
    tilted = (grid - 4e-3 * grid.easting + 1e-3 * grid.northing).chunk(110)
    picks = sw.ops.pick_edges(sw.ops.wavelet_edges(tilted), **options)
    assert len(picks) == pytest.approx(len(expected), abs=3)
    shown = [name for name in picks if name not in ("line", "point")]
    np.testing.assert_allclose(picks[shown].mean(), expected[shown].mean(), rtol=3e-3)
    assert_outlines(picks, FIVE_BODIES[1], 0.93, 0.9)


def test_heights_see_through_correlated_noise():
    # One seed scatters widely; examples/gravity_surveys.py gives the mean of twenty.
    grid = scenes.regional_grid(FIVE_BODIES[1], 504, correlated=0.08)
    assert_outlines(edges(grid, heights="auto"), FIVE_BODIES[1], 0.7, 0.78)
    assert set(edges(grid, heights=[300, 50]).height) == {50, 300}
    assert edges(scenes.regional_grid((), 504, correlated=0.08), heights="auto", depth=True).empty


@pytest.mark.parametrize(
    ("turn", "width"), [(0, 2000), (15, 2000), (30, 2000), (45, 2000), (0, None)]
)
def test_corners_are_found_at_any_strike_and_not_on_a_disc(turn, width):
    body = Body(4700 + 5200j, 3000, width, turn, 120, 600, 300)
    result = bands(scenes.regional_grid((body,), 505))
    assert scenes.corners_found(sw.ops.pick_corners(result), (body,)) == (4 if width else 0, 0)
    if turn == 30:
        assert len(sw.ops.pick_corners(result, method="diagonal")) > 10


@pytest.mark.parametrize("factor", [0.6, 1.6])
def test_depths_follow_the_top_and_not_the_bottom(factor):
    bodies = tuple(replace(b, bottom=b.top + factor * (b.bottom - b.top)) for b in FIVE_BODIES[1])
    depth, spread = depths(bodies, 506).T
    errors = np.abs(depth - [body.top for body in bodies])
    shares = errors / [body.top for body in bodies]
    # On a single map the second body, which barely rises above the noise, can be 45% off.
    assert (shares < [0.35, 0.45, 0.35, 0.35, 0.35]).all()
    assert np.median(shares) < 0.2
    assert (errors < 3 * spread).all()
    assert (spread < 0.6 * depth).all()


def test_the_regional_is_removed_lazily_and_the_anomaly_kept(clean, no_compute):
    x, y = clean.easting, clean.northing
    grid = (clean.gravity + 5 + 0.01 * x - 0.02 * y + 1e-4 * x * y).where(x + y > 60)
    with no_compute():
        residual = sw.ops.remove_regional(grid.chunk(70), order=2)["gravity"]
    assert abs(residual - clean.gravity).max() < 0.03 * clean.gravity.max()
    xr.testing.assert_allclose(residual, sw.ops.remove_regional(grid, order=2)["gravity"])
    assert abs(sw.ops.remove_regional(grid)["gravity"] - clean.gravity).max() > 0.5


def test_options_that_cannot_work_are_refused(clean):
    result = sw.ops.wavelet_edges(clean, level=1)
    for heights in ("high", [], [-1], 5):
        with pytest.raises(ParameterError, match="heights"):
            sw.ops.pick_edges(result, heights=heights)
    with pytest.raises(ParameterError, match="threshold out"):
        sw.ops.pick_edges(result, heights="auto", threshold=1)
    with pytest.raises(InputError, match="whole result"):
        sw.ops.pick_edges(result["modulus"], depth=True)


def test_one_command_maps_the_stations_and_lists_a_blunder(cli, stations, tmp_path):
    spoilt = stations.assign(bouguer=stations.bouguer + (stations.index == 200))
    spoilt.to_csv(tmp_path / "in.csv", index=False)
    code, output, _ = cli(
        "edges", tmp_path / "in.csv", tmp_path / "out.csv", "--depth", "--regional", 1
    )
    assert code == 0
    assert f"{stations.x[200]:.10g}" in output
    assert 4 < pd.read_csv(tmp_path / "out.csv").depth.median() < 12
    axes = sw.plot.edges(scenes.opened(spoilt)).axes[0]
    assert [len(marks.get_xdata()) for marks in axes.lines] == [464, 1]
    assert axes.get_xlabel() == "Easting (map units)"
