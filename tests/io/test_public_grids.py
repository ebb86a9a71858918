"""Grids written by other people's software."""

import json

import numpy as np
import pyproj
import pytest
import rasterio
import xarray as xr

from stratawave.errors import InputError
from stratawave.io.grids import open_grid, recognise
from stratawave.model import true_position


@pytest.fixture
def grid(data_folder):
    return lambda name, **options: open_grid(str(data_folder / "grids" / name), **options)


@pytest.mark.parametrize(
    ("name", "shape", "blanks"),
    [
        ("fatiando/simple_surfer_masked.grd", (3, 11), 2),
        ("field/alps_bouguer.grd", (182, 222), 0),
        ("field/eigen-6c3stat-havai.gdf", (151, 151), 0),
        ("field/elevation", (126, 199), 4875),
        ("field/elevation.ers", (126, 199), 4875),
        ("field/mag5001_gxf", (148, 132), 6126),
        ("field/mag_data.csv", (70, 181), 0),
        ("field/tasman_grav.nc", (964, 750), 0),
        ("gdal/float64.asc", (5, 5), 24),
        ("gdal/small2.gxf", (8, 10), 59),
        ("gdal/starting_with_nan.asc", (5, 5), 24),
    ],
)
def test_size_and_blanks(grid, name, shape, blanks):
    found = grid(name)
    assert found["gravity"].shape == shape
    assert np.isnan(found["gravity"].values).sum() == blanks
    assert json.loads(json.dumps(found.attrs)) == found.attrs


@pytest.mark.parametrize(
    "name",
    [
        "fatiando/simple_surfer.grd",
        "field/alps_bouguer.grd",
        "field/elevation.ers",
        "field/elevation_surfer.GRD",
        "field/grav.V18.par.surf.1km.sq.nc",
        "field/mag5001_gxf",
        "field/tasman_grav.nc",
        "gdal/byte.tif",
        "gdal/int16.tif",
        "gdal/nodata_float.asc",
        "gdal/nodata_int.asc",
        "gdal/pixel_per_line.asc",
        "gdal/pixel_per_line_comma.asc",
        "gdal/small.gxf",
    ],
)
def test_values_and_nodes_agree_with_gdal(grid, data_folder, name):
    found = grid(name, chunks={"northing": 100, "easting": 130})
    with rasterio.open(data_folder / "grids" / name) as source:
        truth = source.read(1, masked=True).astype(float).filled(np.nan)[::-1]
        corners = [source.xy(source.height - 1, 0), source.xy(0, source.width - 1)]
    np.testing.assert_allclose(found["gravity"], truth, rtol=1e-6)
    ours = [(found["easting"][end], found["northing"][end]) for end in (0, -1)]
    np.testing.assert_allclose(ours, corners, atol=1e-6)


@pytest.mark.parametrize(
    "name",
    ["sample-1-surfer10.grd", "sample-1-surfer6.grd", "sample1.binary.grd", "sample1.surfer7.grd"],
)
def test_surfer_formats_give_one_grid(grid, name):
    truth = [[0, 1, 1, 2], [2, 3, 3, 1], [1, 3, np.nan, 1]]
    np.testing.assert_array_equal(grid(f"surfer-js/{name}")["gravity"], truth)


@pytest.mark.parametrize(
    "name", ["byte", "short", "long", "float", "double", "compress", "order", "rotate"]
)
def test_geosoft_variants_give_the_expected_grid(grid, name):
    found, truth = grid(f"harmonica/om_{name}.grd"), grid("harmonica/om_expected.nc")
    assert np.isnan(truth["gravity"].values).sum() == 655
    xr.testing.assert_allclose(
        found, truth, atol={"byte": 46.3 / 254, "short": 46.3 / 65534}.get(name, 1e-5)
    )
    assert found.attrs.get("rotation") == (-30 if name == "rotate" else None)


def test_geosoft_blocks_and_rotation_agree_with_harmonica(grid, data_folder):
    from harmonica import load_oasis_montaj_grid

    packed = grid("field/TMI.GRD", chunks={"northing": 50})
    truth = load_oasis_montaj_grid(data_folder / "grids/field/TMI.GRD")
    np.testing.assert_array_equal(packed["gravity"], truth)
    assert pyproj.CRS(packed.attrs["crs"]).to_epsg() == 20253
    turned = grid("harmonica/om_rotate.grd")
    truth = load_oasis_montaj_grid(data_folder / "grids/harmonica/om_rotate.grd")
    x, y = true_position(*np.meshgrid(turned["easting"], turned["northing"]), turned.attrs)
    np.testing.assert_allclose([x, y], [truth["easting"], truth["northing"]], atol=1e-9)


@pytest.mark.parametrize(
    ("name", "message"),
    [("harmonica/incomplete_grid.grd", "truncated"), ("field/gravity-yx.grd", "-1 x -1")],
)
def test_broken_grids_are_refused(grid, name, message):
    with pytest.raises(InputError, match=message):
        grid(name)


def test_degrees_are_never_guessed_from_the_range(grid):
    assert grid("field/tasman_grav.nc")["gravity"].dims == ("northing", "easting")
    assert grid("field/tasman_grav.nc", crs="EPSG:4326")["gravity"].dims[0] == "latitude"


def test_icgem_gives_its_last_column_unless_asked(grid):
    name = "harmonica/icgem-sample-with-height.gdf"
    assert grid(name)["gravity"].sel(latitude=28, longitude=152) == 1
    assert grid(name, variable="h_over_geoid")["gravity"].sel(latitude=26, longitude=150) == 176


def test_gxf_projections_place_the_grid(grid):
    wyoming = grid("field/mag5001_gxf")
    longitude, latitude = pyproj.Proj(wyoming.attrs["crs"])(235000, 378000, inverse=True)
    assert (round(longitude), round(latitude)) == (-105, 44)
    # Ohio North has a false easting of two million feet, which the file gives in metres.
    ohio = pyproj.Proj(grid("gdal/small2.gxf").attrs["crs"])
    assert ohio(82.5, 39.6666666667)[0] == pytest.approx(2e6)


def test_station_tables_pass_through_their_stations(grid, data_folder):
    with pytest.raises(InputError, match=r"C_bb.*--variable"):
        grid("field/gravity.csv")
    table = np.genfromtxt(data_folder / "grids/field/gravity.csv", delimiter=",", names=True)
    found = grid("field/gravity.csv", variable="C_bb")["gravity"].compute()
    at = found.interp(easting=("station", table["X"]), northing=("station", table["Y"]))
    assert np.median(np.abs(at - table["C_bb"])) < 0.15
    assert grid("field/ynp1_grav.csv")["gravity"].attrs["long_name"] == "C_Bouguer"


def test_no_seismic_file_passes_for_a_grid(data_folder):
    files = [path for path in (data_folder / "segy").rglob("*") if path.is_file()]
    assert files
    assert not [path for path in files if recognise(str(path), path.read_bytes()[:8192])]
