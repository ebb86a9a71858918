import pickle

import numpy as np
import pyproj
import pytest
import xarray as xr

from stratawave.errors import InputError, ParameterError, StratawaveWarning
from stratawave.io.grids import open_grid, write_geotiff
from stratawave.io.grids._kriging import _surface


def sphere(x, y):
    """The anomaly of a sphere 250 m deep, with a peak of 1."""
    return (1 + ((x - 500) ** 2 + (y - 400) ** 2) / 250**2) ** -1.5


@pytest.fixture
def table(tmp_path):
    def opened(x, y, values, headings="x y gravity", **options):
        columns = [np.ravel(column) for column in np.broadcast_arrays(x, y, values)]
        np.savetxt(tmp_path / "table.txt", np.column_stack(columns), "%.10g", header=headings)
        return open_grid(str(tmp_path / "table.txt"), **options)

    return opened


def misfit(grid):
    return np.abs(grid["gravity"] - sphere(grid["easting"], grid["northing"])).compute()


def test_lattice_with_rounded_coordinates_and_a_ragged_outline_is_kept_as_it_is(table):
    x, y = np.meshgrid(np.arange(40) * 100 / 3, np.arange(30) * 25.0)
    inside = np.hypot(x - 650, y - 362) < 380
    grid = table(x[inside].round(1), y[inside], sphere(x, y)[inside])
    assert grid.attrs["format"] == "XYZ grid"
    assert grid["gravity"].count() == inside.sum()
    assert np.diff(grid["easting"]) == pytest.approx(100 / 3, abs=0.01)
    np.testing.assert_allclose(
        np.sort(grid["gravity"].values, None)[: inside.sum()], np.sort(sphere(x, y)[inside])
    )


def test_stations_with_round_coordinates_are_not_a_lattice(table):
    x, y = np.random.default_rng(0).integers(0, 30, (2, 300)) * 30
    assert table(x, y, sphere(x, y)).attrs["format"] == "Table of stations"


def test_two_layers_on_one_lattice_are_not_averaged_in_silence(table):
    x, y, layer = np.meshgrid(range(4), range(3), [1, 3])
    with pytest.warns(StratawaveWarning, match="12 nodes have several values"):
        assert (table(x, y, layer)["gravity"] == 2).all()


@pytest.mark.parametrize(("most", "tolerance"), [(1000, 0.01), (100, 0.01)])
def test_scattered_stations_give_the_field(table, no_compute, monkeypatch, most, tolerance):
    monkeypatch.setattr(_surface, "_MOST_AT_ONCE", most)
    x, y = np.random.default_rng(1).uniform(0, 1000, (2, 300))
    with no_compute():
        grid = table(x, y, sphere(x, y), spacing=20, chunks={"easting": 17})
    assert np.diff(grid["northing"]) == pytest.approx(20)
    inner = misfit(grid).sel(easting=slice(100, 900), northing=slice(100, 900))
    assert inner.notnull().mean() > 0.97
    assert inner.quantile(0.99) < tolerance
    xr.testing.assert_allclose(
        pickle.loads(pickle.dumps(grid)), table(x, y, sphere(x, y), spacing=20)
    )


def test_noisy_stations_are_smoothed(table):
    random = np.random.default_rng(2)
    x, y = random.uniform(0, 1000, (2, 300))
    grid = table(x, y, sphere(x, y) + random.normal(0, 0.05, x.size))
    assert np.sqrt((misfit(grid) ** 2).mean()) < 0.03


def test_lines_are_bridged_but_ground_far_from_stations_is_blank(table):
    random = np.random.default_rng(3)
    x, y = np.meshgrid([0, 100, 200, 300, 400, 1000], np.arange(0, 800, 20.0))
    x, y = x + random.normal(0, 3, x.shape), y + random.normal(0, 3, x.shape)
    row = table(x, y, sphere(x, y))["gravity"].sel(northing=400, method="nearest").compute()
    assert row.sel(easting=slice(0, 400)).notnull().all()
    assert row.sel(easting=slice(600, 800)).isnull().all()
    assert table(x, y, sphere(x, y), blank_distance=400)["gravity"].notnull().all()


def test_stations_in_degrees_stay_in_degrees_or_are_projected(table):
    x, y = np.random.default_rng(4).uniform(0, 1000, (2, 200))
    longitude, latitude = pyproj.Proj("EPSG:32733")(x + 5e5, y + 7e6, inverse=True)
    arguments = longitude, latitude, sphere(x, y), "lon lat g"
    assert table(*arguments)["gravity"].dims == ("latitude", "longitude")
    grid = table(*arguments, project="utm", spacing=25)
    assert pyproj.CRS(grid.attrs["crs"]).to_epsg() == 32733
    local = grid.assign_coords(easting=grid["easting"] - 5e5, northing=grid["northing"] - 7e6)
    assert misfit(local).median() < 1e-3
    with pytest.raises(ParameterError, match="--project"):
        table(*arguments, crs="EPSG:32733")


def test_lattice_across_the_date_line_is_one_piece(table):
    x, y = np.meshgrid([178, 179, -180, -179], [10, 11])
    assert list(table(x, y, 1.5, "lon lat g")["longitude"]) == [178, 179, 180, 181]


def test_stations_that_cannot_make_a_grid_are_refused(table):
    along = np.arange(20.0)
    with pytest.raises(InputError, match="along one line"):
        table(along, 2 * along, 1.5)
    x, y = np.random.default_rng(5).uniform(0, 1000, (2, 50))
    with pytest.raises(ParameterError, match="larger --spacing"):
        table(x, y, 1.5, spacing=1e-3)
    with pytest.raises(ParameterError, match="smaller"):
        table(x, y, 1.5, spacing=1e5)


def test_projected_grid_holds_the_field_whatever_the_chunks(tmp_path, no_compute):
    coords = {"latitude": np.linspace(60, 60.012, 61), "longitude": np.linspace(195, 195.024, 81)}
    x, y = pyproj.Proj("EPSG:32603")(*np.meshgrid(coords["longitude"], coords["latitude"]))
    values = sphere(x - x.min(), y - y.min())
    values[:10, :10] = np.nan
    path = str(tmp_path / "degrees.tif")
    write_geotiff(xr.Dataset({"gravity": (tuple(coords), values)}, coords), path)
    with no_compute():
        grid = open_grid(path, project="utm", chunks={"northing": 30, "easting": 45})
    xr.testing.assert_equal(grid, open_grid(path, project="EPSG:32603"))
    local = grid.assign_coords(
        easting=grid["easting"] - x.min(), northing=grid["northing"] - y.min()
    )
    assert misfit(local).max() < 1e-3
    assert np.isnan(grid["gravity"][3, 3])
    assert grid["gravity"].notnull().mean() > 0.95


def test_projecting_straightens_a_turned_grid(tmp_path):
    axis = np.arange(0, 1000.0, 20)
    turned = (axis + 1j * axis[:, None]) * np.exp(1j * np.radians(-20))
    attrs = {"crs": "EPSG:32633", "rotation": -20, "rotation_origin": [0, 0]}
    values = (("northing", "easting"), sphere(turned.real, turned.imag))
    path = str(tmp_path / "turned.tif")
    write_geotiff(xr.Dataset({"gravity": values}, {"easting": axis, "northing": axis}, attrs), path)
    grid = open_grid(path, project="EPSG:32633")
    assert "rotation" not in grid.attrs
    assert misfit(grid).max() < 2e-3
