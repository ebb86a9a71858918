import numpy as np
import pandas as pd
import pytest

import stratawave as sw
from examples.gravity import corner_errors, models, outline_distances
from stratawave.errors import InputError, ParameterError


def bands_of(grid, **options):
    return sw.ops.wavelet_edges(grid, **options).compute()


@pytest.fixture(scope="module")
def noisy():
    return sw.synthetic.prisms(noise=0.01, shift=(0.3, -0.4), seed=7).compute()


@pytest.mark.parametrize(("noise", "limit"), [(0.01, 0.6), (0.04, 1.2), (0.10, 1.6)])
def test_the_eight_corners_are_found_in_noise(noise, limit):
    errors = []
    for model in models(6, noise=noise):
        picks = sw.ops.pick_corners(bands_of(model.gravity))
        assert len(picks) == 8
        errors.append(corner_errors(model, picks))
    assert np.mean(errors) <= limit


def test_corners_of_a_deeper_cavity_on_oblong_cells_are_found_between_the_nodes():
    model = sw.synthetic.prisms(spacing=(0.6, 0.9), depth=(3, 9), density=-2000, shift=(0.4, 0.3))
    picks = sw.ops.pick_corners(bands_of(model.gravity))
    assert len(picks) == 8
    assert corner_errors(model, picks).max() < 0.35


def test_the_decimated_form_finds_the_corners_as_well_as_the_study(noisy):
    picks = sw.ops.pick_corners(bands_of(noisy.gravity, level=2, decimated=True))
    errors = corner_errors(noisy, picks)
    assert errors.size == 8
    assert errors.mean() < 1.1


@pytest.mark.parametrize("noise", [0.01, 0.04])
def test_oblique_edges_are_placed_as_well_as_straight_ones(noise):
    medians = []
    for rotation in (0, 30, 45):
        (model,) = models(1, noise=noise, rotation=rotation)
        picks = sw.ops.pick_edges(bands_of(model.gravity))
        distances = outline_distances(model, picks)
        assert len(picks) > 240
        assert distances.max() < 3
        medians.append(np.median(distances))
    assert np.abs(np.array(medians) - medians[0]).max() <= 0.3


@pytest.mark.parametrize("order", [0, 2])
def test_edges_are_picked_on_ehd_too(order):
    model = sw.synthetic.prisms(rotation=30, noise=0.0005).compute()
    picks = sw.ops.pick_edges(sw.ops.ehd(model.gravity, order=order))
    assert len(picks) > 240
    assert np.median(outline_distances(model, picks)) < 0.4


@pytest.mark.parametrize("strike", [0, 25, 90, 135])
def test_a_fault_is_one_line_with_its_strike_across_chunks_and_oblong_cells(as_grid, strike):
    north, east = np.mgrid[:110, :150] * np.array([1.5, 1.0])[:, None, None]
    normal = np.cos(np.radians(strike)), -np.sin(np.radians(strike))
    fault = as_grid(np.arctan(((east - 75.3) * normal[0] + (north - 80.4) * normal[1]) / 4), 1.5)
    picks = sw.ops.pick_edges(sw.ops.wavelet_edges(fault.chunk(40), level=1))
    assert set(picks.line) == {0}
    assert np.abs((picks.strike - strike + 90) % 180 - 90).quantile(0.98) < 2
    east, north = picks.sort_values("point")[["easting", "northing"]].values.T
    assert np.abs((east - 75.3) * normal[0] + (north - 80.4) * normal[1]).max() < 0.15
    along = np.diff(north * normal[0] - east * normal[1])
    assert (along > 0).all() or (along < 0).all()
    assert abs(along.sum()) > 135


def test_a_ring_is_one_closed_line(as_grid):
    radius = np.hypot(*np.mgrid[-50:50, -50:50] + 0.3)
    picks = sw.ops.pick_edges(bands_of(as_grid(np.tanh((25 - radius) / 3)), level=1))
    assert set(picks.line) == {0}
    assert picks.strength.is_monotonic_decreasing
    ring = picks.sort_values("point")[["easting", "northing"]].values
    assert np.hypot(*(ring - np.roll(ring, 1, axis=0)).T).max() < 1.6


@pytest.mark.parametrize("field", ["noise", "sloping noise", "plane", "constant"])
def test_a_grid_without_sources_has_no_picks(ragged, field):
    flat = ragged * 0
    noise = np.random.default_rng(5).standard_normal(flat.shape)
    plane = flat + 2.37 * flat.easting - 1.29 * flat.northing
    grid = {
        "noise": flat + noise,
        "sloping noise": plane + noise,
        "plane": plane.astype(np.float32),
        "constant": flat.astype(float) + 981.3,
    }[field]
    for options in ({"level": 1}, {"level": 3}, {"level": 2, "decimated": True}):
        bands = bands_of(grid, **options)
        assert sw.ops.pick_corners(bands).empty
        assert sw.ops.pick_edges(bands).empty
    picks = sw.ops.pick_edges(sw.ops.ehd(grid).compute())
    assert picks.empty
    assert list(picks) == ["easting", "northing", "strength", "strike", "line", "point"]


def test_a_body_cut_by_a_border_and_a_blank_gains_no_false_edge(noisy):
    known = np.hypot(noisy.northing - 135, noisy.easting - 100) > 12
    picks = sw.ops.pick_edges(bands_of(noisy.gravity.where(known).sel(easting=slice(85, None))))
    assert len(picks) > 150
    assert outline_distances(noisy, picks).max() < 2


def test_picks_on_a_turned_grid_are_in_map_coordinates(noisy):
    placed = noisy.assign_attrs(rotation=30.0, rotation_origin=[100.0, 100.0], crs="a CRS")
    turned = sw.synthetic.prisms(rotation=30, shift=(0.46, -0.2))
    bands = bands_of(placed)
    assert corner_errors(turned, sw.ops.pick_corners(bands)).mean() < 0.6
    edges = sw.ops.pick_edges(bands.modulus)
    assert np.median(outline_distances(turned, edges)) < 0.6
    assert set(edges.strike.round(-1).value_counts().index[:2]) == {60, 150}
    assert edges.attrs["crs"] == "a CRS"


def test_picks_on_a_grid_in_degrees_are_in_degrees(noisy):
    grid = noisy.gravity.rename(northing="latitude", easting="longitude")
    grid = grid.assign_coords(latitude=60 + grid.latitude / 1e4, longitude=grid.longitude / 5e3)
    picks = sw.ops.pick_corners(bands_of(grid))
    in_cells = pd.DataFrame(
        {"easting": picks.longitude * 5e3, "northing": (picks.latitude - 60) * 1e4}
    )
    assert corner_errors(noisy, in_cells).mean() < 0.6


@pytest.mark.parametrize("suffix", [".zarr", ".nc"])
def test_a_reopened_result_gives_the_same_picks(noisy, tmp_path, suffix):
    for name, result in (("bands", bands_of(noisy)), ("ehd", sw.ops.ehd(noisy, order=0))):
        sw.save(result, tmp_path / f"{name}{suffix}")
        expected = sw.ops.pick_edges(result)
        assert len(expected) > 100
        reopened = sw.open(tmp_path / f"{name}{suffix}")
        pd.testing.assert_frame_equal(sw.ops.pick_edges(reopened), expected)


def test_a_threshold_overrides_the_noise(noisy):
    bands = bands_of(noisy)
    usual = sw.ops.pick_corners(bands).attrs["threshold"]
    assert len(sw.ops.pick_corners(bands, threshold=usual / 3)) > 20
    assert sw.ops.pick_edges(bands, threshold=1.0).empty
    with pytest.raises(ParameterError, match="above 0"):
        sw.ops.pick_edges(bands, threshold=0)


def test_what_cannot_be_picked_on_is_refused(noisy):
    with pytest.raises(InputError, match="Pass the result of wavelet_edges or ehd"):
        sw.ops.pick_edges(noisy)
    with pytest.raises(InputError, match="without them"):
        sw.ops.pick_corners(bands_of(noisy, level=2).drop_attrs())
    with pytest.raises(ParameterError, match="flank an edge"):
        sw.ops.pick_corners(sw.ops.wavelet_edges(noisy, wavelet="db2", level=2))
