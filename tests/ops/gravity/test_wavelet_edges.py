import numpy as np
import pytest
import pywt
import xarray as xr

import stratawave as sw
from stratawave.errors import InputError, ParameterError

BANDS = ("horizontal", "vertical", "diagonal")
NOISE = np.random.default_rng(1).standard_normal((96, 128))


@pytest.mark.parametrize("level", [1, 2, 3])
def test_undecimated_bands_are_those_of_pywavelets_moved_half_a_cell(as_grid, level):
    bands = sw.ops.wavelet_edges(as_grid(NOISE), level=level).compute()
    details = pywt.swt2(NOISE, "rbio3.1", level)[0][1]
    # PyWavelets' filters are centred (2**level - 1) / 2 cells ahead, and gain 2**level in all.
    ahead = 2 ** (level - 1)
    slope = 1.5 * 2 ** (level - 1)  # What its high-pass makes of a unit slope.
    for name, detail, order in zip(BANDS, details, (1, 1, 2), strict=True):
        moved = [np.roll(detail, (ahead - i, ahead - j), (0, 1)) for i, j in np.ndindex(2, 2)]
        expected = np.mean(moved, axis=0) / (2**level * slope**order)
        np.testing.assert_allclose(bands[name][12:-12, 12:-12], expected[12:-12, 12:-12], atol=1e-6)


@pytest.mark.parametrize(("wavelet", "level"), [("rbio3.1", 1), ("rbio3.1", 3), ("db2", 2)])
def test_decimated_bands_are_those_that_pywavelets_rebuilds(as_grid, wavelet, level):
    bands = sw.ops.wavelet_edges(as_grid(NOISE), wavelet=wavelet, level=level, decimated=True)
    coefficients, places = pywt.coeffs_to_array(pywt.wavedec2(NOISE, wavelet, level=level))
    for name, key in zip(BANDS, ("da", "ad", "dd"), strict=True):
        alone = np.zeros_like(coefficients)
        alone[places[1][key]] = coefficients[places[1][key]]
        expected = pywt.waverec2(pywt.array_to_coeffs(alone, places, "wavedec2"), wavelet)
        np.testing.assert_allclose(bands[name][22:-22, 22:-22], expected[22:-22, 22:-22], atol=1e-5)


@pytest.mark.parametrize("wavelet", ["rbio3.1", "haar", "bior1.3"])
def test_bands_are_centred_derivatives_per_metre(as_grid, wavelet):
    north, east = np.mgrid[:70, :81] * np.array([2.0, 0.5])[:, None, None]
    grid = as_grid(north**2 - 3 * east**2 + 5 * north * east, north=2.0, east=0.5)
    bands = sw.ops.wavelet_edges(grid, wavelet=wavelet, level=3).compute()
    inner = np.s_[20:-20, 20:-20]
    np.testing.assert_allclose(bands.horizontal[inner], (2 * north + 5 * east)[inner], rtol=1e-6)
    np.testing.assert_allclose(bands.vertical[inner], (5 * north - 6 * east)[inner], rtol=1e-6)
    np.testing.assert_allclose(bands.diagonal[inner], 5, rtol=1e-6)


@pytest.mark.parametrize("decimated", [False, True])
def test_a_plane_has_one_slope_up_to_every_border_and_blank(ragged, decimated):
    plane = ragged.astype(float) * 0 + 980_000 + 0.03 * ragged.easting - 0.04 * ragged.northing
    modulus = sw.ops.wavelet_edges(plane, level=3, decimated=decimated).modulus
    np.testing.assert_allclose(modulus, ragged * 0 + 0.05, rtol=1e-4)


def test_borders_are_no_noisier_than_the_interior(as_grid):
    noise = np.random.default_rng(2).standard_normal((4000, 60))
    spread = sw.ops.wavelet_edges(as_grid(noise), level=3).vertical.std("northing").values
    assert spread.max() < 1.4 * spread[30]


def test_degrees_become_metres_row_by_row():
    from pyproj import Geod

    latitude, longitude = np.linspace(20, 70, 51), np.linspace(0, 5, 21)
    grid = xr.DataArray(
        np.add.outer(2 * latitude, longitude),
        [("latitude", latitude), ("longitude", longitude)],
        attrs={"units": "mGal"},
    )
    bands = sw.ops.wavelet_edges(grid, level=1).isel(longitude=9)
    zero, earth = np.zeros(51), Geod(ellps="WGS84")
    east = earth.inv(zero, latitude, zero + 0.001, latitude)[2] * 1000
    north = earth.inv(zero, latitude - 0.001, zero, latitude + 0.001)[2] * 500
    np.testing.assert_allclose(bands.vertical, 1 / east, rtol=1e-5)
    np.testing.assert_allclose(bands.horizontal, 2 / north, rtol=1e-5)
    assert bands.modulus.units == "mGal/m"
    with pytest.raises(InputError, match="--project EPSG:3413"):
        sw.ops.wavelet_edges(grid.assign_coords(latitude=latitude + 20), level=1)


@pytest.mark.parametrize(("noise", "level"), [(0, 1), (0.01, 2), (0.04, 3), (0.1, 3)])
def test_the_automatic_level_follows_the_noise_and_not_the_regional_field(clean, noise, level):
    bound = noise * float(clean.gravity.max())
    grid = clean.gravity + np.random.default_rng(3).uniform(-bound, bound, (200, 200))
    attrs = sw.ops.wavelet_edges(grid + 0.5 * grid.easting).modulus.attrs
    assert attrs["level"] == level
    assert attrs["noise"] == pytest.approx(bound / np.sqrt(3), rel=0.1, abs=1e-4)


def test_an_area_padded_with_one_value_does_not_hide_the_noise(as_grid):
    padded = np.pad(NOISE, ((0, 200), (0, 0)), constant_values=0.7)
    assert sw.ops.wavelet_edges(as_grid(padded)).modulus.noise == pytest.approx(1, rel=0.06)


def test_a_long_clean_fault_gets_a_fine_level_although_it_has_no_corner(as_grid):
    fault = np.arctan((np.arange(128) - 60.3) / 3) + 0.002 * NOISE
    assert sw.ops.wavelet_edges(as_grid(fault)).modulus.level == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"wavelet": "rbio31"}, "Did you mean 'rbio3.1'"),
        ({"level": 0}, "from 1 to 7"),
        ({"level": "best"}, "unless 'auto'"),
        ({"level": 7}, "needs at least 128 nodes"),
        ({"level": 5, "wavelet": "db20"}, "--level 4"),
        ({"decimated": "no"}, "True or False"),
    ],
)
def test_bad_options_are_refused_before_any_reading(as_grid, no_compute, options, message):
    with no_compute(), pytest.raises(ParameterError, match=message):
        sw.ops.wavelet_edges(as_grid(NOISE).chunk(), **options)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda grid: grid.rename(northing="y", easting="x"), "rename them"),
        (lambda grid: grid.expand_dims(height=2), "Select one layer"),
        (lambda grid: grid[:2], "at least 3 nodes"),
        (lambda grid: grid[[0, 1, 2, 5, 6]], "equal steps"),
        (lambda grid: grid.drop_vars("easting"), "no coordinate"),
        (lambda grid: grid.assign_attrs(rotation=10), "rotation_origin"),
        (lambda grid: grid * np.nan, "Every cell"),
        (
            lambda grid: grid.assign_coords(
                northing=grid.northing.assign_attrs(units="km"),
                easting=grid.easting.assign_attrs(units="m"),
            ),
            "same unit",
        ),
    ],
)
def test_what_is_not_a_grid_is_refused(as_grid, spoil, message):
    with pytest.raises(InputError, match=message):
        sw.ops.wavelet_edges(spoil(as_grid(NOISE)))
