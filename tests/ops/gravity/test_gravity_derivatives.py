import numpy as np
import pytest
import xarray as xr

import stratawave as sw
from examples.gravity import harmonica_field
from stratawave.errors import ParameterError


@pytest.fixture(scope="module", params=[(1.0, 1.0), (1.1, 0.7)])
def model(request):
    return sw.synthetic.prisms(shape=(181, 263), spacing=request.param).compute()


def misfit(ours, true):
    return np.nanmax(np.abs(np.asarray(ours) - true)) / np.abs(true).max()


def slope(model, height=0.0):
    return np.array([harmonica_field(model, name, height) for name in ("g_ez", "g_nz")])


def test_continuation_agrees_with_the_prisms_field_higher_up(model):
    ours = sw.ops.upward_continuation(model, height=10).gravity
    assert misfit(ours, harmonica_field(model, "g_z", 10)) < 0.005
    assert ours.units == "mGal"


def test_order_zero_and_tilt_agree_with_the_prisms_gradients(model):
    true = np.hypot(*slope(model))
    assert misfit(sw.ops.ehd(model, order=0).ehd, true) < 0.01
    error = sw.ops.tilt(model).tilt.values - np.arctan2(harmonica_field(model, "g_zz"), true)
    assert np.abs(error[true > 0.05 * true.max()]).max() < np.radians(1)


@pytest.mark.parametrize("weights", [(1, 1, 1), (0, 2, 0), (0.5, 0, 1, 3)])
def test_higher_orders_agree_with_the_prisms_field_differenced_in_depth(model, weights):
    height, step = 2.0, 0.05
    raised = model.gravity.copy(data=harmonica_field(model, "g_z", height))
    below, low, middle, high, above = (slope(model, height + step * n) for n in range(-2, 3))
    downward = [
        middle,
        (low - high) / (2 * step),
        (low - 2 * middle + high) / step**2,
        (below - 2 * low + 2 * high - above) / (2 * step**3),
    ]
    true = np.hypot(*sum(weight * term for weight, term in zip(weights, downward, strict=False)))
    ours = sw.ops.ehd(raised, order=len(weights) - 1, weights=list(weights)).ehd
    assert misfit(ours, true) < 0.04


def test_default_weights_make_the_result_independent_of_the_unit_of_length(clean):
    grid = clean.gravity
    in_km = grid.assign_coords(northing=grid.northing / 1000, easting=grid.easting / 1000)
    assert (
        misfit(sw.ops.ehd(in_km, order=3).ehd / 1000, sw.ops.ehd(grid, order=3).ehd.values) < 1e-4
    )


def test_blanks_and_a_regional_plane_leave_the_continued_field_alone(clean):
    plane = 980_000 + 0.2 * clean.northing - 0.1 * clean.easting
    known = (np.hypot(clean.northing - 50, clean.easting - 50) > 25) & (clean.northing < 185)
    grid = (clean.gravity + plane).where(known, np.inf)
    ours = sw.ops.upward_continuation(grid, height=5).gravity.compute()
    np.testing.assert_array_equal(ours.notnull(), known)
    assert misfit(ours - plane, harmonica_field(clean, "g_z", 5)) < 0.005


def test_a_plane_has_no_edge_at_a_border_or_a_blank(ragged):
    plane = ragged.astype(float) * 0 + 500 + 0.03 * ragged.easting - 0.04 * ragged.northing
    for order in (0, 2):
        np.testing.assert_allclose(sw.ops.ehd(plane, order=order).ehd, ragged * 0 + 0.05, rtol=1e-3)


@pytest.mark.parametrize("centre", [42.0, 58.0])
def test_a_tall_grid_in_degrees_is_continued_with_the_spacing_of_each_latitude(centre):
    from pyproj import Geod

    latitude, longitude = np.arange(38, 62, 0.05), np.arange(-4, 4, 0.05)
    east, north = np.meshgrid(longitude, latitude)
    distance = Geod(ellps="WGS84").inv(east, north, 0 * east, 0 * north + centre)[2]

    def point_mass(depth):
        return depth / np.hypot(distance, depth) ** 3

    grid = xr.DataArray(point_mass(15e3), [("latitude", latitude), ("longitude", longitude)])
    assert misfit(sw.ops.upward_continuation(grid, height=10e3).gravity, point_mass(25e3)) < 0.005


def test_a_blank_grid_stays_blank(as_grid):
    assert sw.ops.tilt(as_grid(np.full((9, 12), np.nan))).tilt.isnull().all()


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("ehd", {"order": -1}, "from 0 to"),
        ("ehd", {"weights": [1, 2]}, "--order 1"),
        ("ehd", {"weights": 2}, "list of 3"),
        ("ehd", {"weights": [0, 0, 0]}, "other than zero"),
        ("ehd", {"weights": [1, np.nan, 1]}, "must be a number"),
        ("upward_continuation", {"height": -5}, "above 0"),
    ],
)
def test_bad_options_are_refused(clean, name, options, message):
    with pytest.raises(ParameterError, match=message):
        getattr(sw.ops, name)(clean, **options)
