import json

import dask.array as da
import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import xarray as xr

import stratawave as sw
from stratawave.errors import OutputError, StratawaveWarning
from stratawave.io.grids import open_grid, write_geotiff, write_netcdf, write_surfer
from stratawave.io.tables import _csv, read_horizon, write_csv, write_geojson

UTM = pyproj.CRS(32633).to_wkt()
DIMS = ("northing", "easting")
WRITERS = {".tif": write_geotiff, ".nc": write_netcdf, ".grd": write_surfer, ".csv": write_csv}


@pytest.fixture
def grid():
    values = np.random.default_rng(0).normal(size=(9, 11))
    values[2, 3] = np.nan
    coords = {"northing": 6e6 + 20 * np.arange(9), "easting": 5e5 + 10 * np.arange(11)}
    dataset = xr.Dataset({"gravity": (DIMS, values, {"units": "mGal"})}, coords, {"crs": UTM})
    return dataset.chunk(northing=4, easting=5)


@pytest.fixture
def thickness():
    values = np.arange(24, dtype="f4").reshape(3, 4, 2)
    values[0, 1] = np.nan
    lines = ("inline", "crossline")
    coords = {
        "inline": [10, 12, 14],
        "crossline": [1, 2, 3, 4],
        "bed": ["top", "base"],
        "cdp_x": (lines, 100.5 + np.arange(12).reshape(3, 4)),
        "cdp_y": (lines, 900.5 - np.arange(12).reshape(3, 4)),
        "trace_mask": (lines, np.arange(12).reshape(3, 4) != 11),
        "trace_index": (lines, np.arange(12).reshape(3, 4)),
    }
    variables = {
        "thickness": ((*lines, "bed"), values, {"units": "ms"}),
        "polarity": (lines, np.full((3, 4), -127, "i1")),
    }
    attrs = {"source": "https://host/a?b", "window": [5], "nested": {"a": None}, "flag": True}
    return xr.Dataset(variables, coords, attrs).chunk(inline=2, crossline=3)


@pytest.fixture
def written(tmp_path):
    def write(data, suffix):
        path = str(tmp_path / f"out{suffix}")
        WRITERS.get(suffix, write_geojson)(data, path)
        return path

    return write


@pytest.mark.parametrize("suffix", WRITERS)
def test_saved_grid_opens_as_it_was(grid, tmp_path, suffix):
    sw.save(grid, tmp_path / f"out{suffix}")
    xr.testing.assert_equal(sw.open(tmp_path / f"out{suffix}"), grid)
    assert len(list(tmp_path.iterdir())) == 1


@pytest.mark.parametrize("suffix", [".tif", ".nc", ".grd"])
@pytest.mark.parametrize("awkward", [False, True])
def test_gdal_places_every_value(grid, written, suffix, awkward):
    data = grid.compute().isel(northing=slice(None, None, -1)).transpose() if awkward else grid
    with rasterio.open(written(data, suffix)) as file:
        values = file.read(1, masked=True).filled(np.nan)
        np.testing.assert_array_equal(values[::-1], grid["gravity"])
        assert file.xy(0, 0) == pytest.approx((5e5, 6e6 + 160), abs=1e-6)
        assert suffix == ".grd" or file.crs.to_epsg() == 32633


@pytest.mark.parametrize("suffix", [".tif", ".nc"])
def test_names_units_and_attributes_come_back(grid, written, suffix):
    bands = xr.Dataset({"modulus": grid["gravity"], "diagonal": -grid["gravity"]}, attrs=grid.attrs)
    found = open_grid(written(bands.assign_attrs(level=2), suffix))
    xr.testing.assert_equal(found, bands)
    assert list(found) == ["modulus", "diagonal"]
    assert (found.attrs["level"], found["modulus"].attrs["units"]) == (2, "mGal")
    assert pyproj.CRS(found.attrs["crs"]).to_epsg() == 32633


def test_further_dimension_becomes_bands(grid, written):
    with rasterio.open(written(grid.expand_dims(height=[0, 50]), ".tif")) as file:
        assert file.descriptions == ("gravity_height_0", "gravity_height_50")


def test_cropped_turned_grid_lands_in_the_right_place(grid, written):
    turned = grid.assign_attrs(rotation=90.0, rotation_origin=[5e5, 6e6]).isel(
        easting=slice(2, None)
    )
    # A quarter turn takes the node 20 m east of the origin to 20 m north of it.
    first = (5e5, 6e6 + 20)
    with rasterio.open(path := written(turned, ".tif")) as file:
        assert file.xy(file.height - 1, 0) == pytest.approx(first, abs=1e-6)
    found = open_grid(path)
    assert (found.attrs["rotation"], *found.attrs["rotation_origin"]) == pytest.approx((90, *first))
    np.testing.assert_array_equal(found["gravity"], turned["gravity"])
    row = pd.read_csv(written(turned, ".csv")).iloc[0]
    assert (row["easting"], row["northing"]) == pytest.approx(first, abs=1e-6)
    with pytest.warns(StratawaveWarning, match="GeoTIFF"):
        path = written(turned, ".nc")
    assert open_grid(path).attrs["rotation_origin"] == [5e5, 6e6]
    with pytest.raises(OutputError, match="turned by 90"):
        written(turned, ".grd")


def test_a_variable_taken_out_of_an_opened_grid_keeps_its_place(grid, written):
    found = sw.open(written(grid.assign_attrs(rotation=30.0, rotation_origin=[5e5, 6e6]), ".tif"))
    result = sw.ops.ehd(found["gravity"], order=0)
    assert result.attrs["rotation"] == pytest.approx(30)
    assert pyproj.CRS(result.attrs["crs"]).to_epsg() == 32633


def test_a_projected_result_keeps_nothing_of_its_old_place(grid, written):
    result = sw.ops.ehd(grid.assign_attrs(rotation=30.0, rotation_origin=[5e5, 6e6]), order=0)
    with pytest.warns(StratawaveWarning, match="GeoTIFF"):
        path = written(result, ".nc")
    attrs = sw.open(path, project="EPSG:32634")["ehd"].attrs
    assert "rotation" not in attrs
    assert pyproj.CRS(attrs["crs"]).to_epsg() == 32634


@pytest.mark.parametrize("suffix", [".tif", ".nc", ".csv"])
def test_work_that_variables_share_is_done_once(grid, written, suffix):
    calls = []

    def count(block):
        calls.append(block.shape)
        return block

    shared = grid["gravity"].data.map_blocks(count, meta=np.empty((0, 0)))
    written(grid.assign(gravity=(DIMS, shared + 1), other=(DIMS, shared * 2)), suffix)
    assert len(calls) == shared.npartitions


def test_what_a_format_cannot_hold_is_refused(grid, thickness, written):
    axes = dict.fromkeys(DIMS, np.arange(20_000.0))
    for data, suffix, message in [
        (thickness, ".tif", "northing and easting"),
        (grid.isel(easting=[0, 1, 5]), ".tif", "regular grid"),
        (grid.assign(other=grid["gravity"]), ".grd", "--variable"),
        (xr.Dataset({"gravity": (DIMS, da.zeros((20_000, 20_000)))}, axes), ".grd", "2 GiB"),
        (grid * 1j, ".tif", "real numbers"),
        (grid * 1j, ".nc", "real numbers"),
        (pd.DataFrame({"strength": [1]}), ".geojson", "easting and northing"),
    ]:
        with pytest.raises(OutputError, match=message):
            written(data, suffix)


def test_seismic_map_comes_back_whole_from_netcdf(thickness, written, no_compute):
    path = written(thickness, ".nc")
    with no_compute():
        found = open_grid(path)
    xr.testing.assert_identical(found, thickness.assign_attrs(format="netCDF", guesses=[]))
    assert found["trace_mask"].dtype == bool
    with xr.open_dataset(path) as plain:
        xr.testing.assert_equal(plain, thickness)


def test_map_as_csv_has_one_ordered_row_for_each_live_cell(thickness, written, monkeypatch):
    monkeypatch.setattr(_csv, "_ROWS_PER_BLOCK", 5)
    table = pd.read_csv(written(thickness, ".csv"))
    assert list(table) == ["inline", "crossline", "bed", "cdp_x", "cdp_y", "thickness", "polarity"]
    assert list(table["thickness"]) == [0, 1, *range(4, 22)]
    assert list(table.iloc[-1]) == [14, 3, "base", 110.5, 890.5, 21, -127]


def test_map_as_csv_serves_as_a_horizon(thickness, written):
    picks = read_horizon(written(thickness[["thickness"]].isel(bed=1), ".csv"))
    assert list(picks.iloc[1]) == [10, 3, 102.5, 898.5, 5]


def test_text_stays_text_in_a_spreadsheet(written):
    table = pd.DataFrame({"=name": ["=1+1", "@a", " -b", "a\x1b[2Jb"], "value": [-1.5, 2, 3, 4]})
    with open(written(table, ".csv")) as file:
        assert file.read() == "'=name,value\n'=1+1,-1.5\n'@a,2.0\n' -b,3.0\na [2Jb,4.0\n"


def features(path):
    with open(path) as file:
        return json.load(file, parse_constant=pytest.fail)["features"]


def test_points_go_to_longitude_and_latitude(written):
    picks = pd.DataFrame({"easting": [5e5], "northing": [0.0], "strength": [np.nan]})
    with pytest.warns(StratawaveWarning, match="CRS is unknown"):
        assert features(written(picks, ".geojson"))[0]["geometry"]["coordinates"] == [5e5, 0]
    picks.attrs["crs"] = UTM
    (feature,) = features(written(picks, ".geojson"))
    assert feature["geometry"] == {"type": "Point", "coordinates": [15, 0]}
    assert feature["properties"] == {"easting": 5e5, "northing": 0, "strength": None}


def test_linked_picks_become_lines_in_their_own_order(written):
    picks = pd.DataFrame(
        [
            (196, 2, 179, 0, 1),
            (10, 0, 90, 1, 0),
            (195, 1, 1, 0, 0),
            (11, 0, 80, 1, 1),
            (15, 0, 5, 1, 5),
        ],
        columns=["longitude", "latitude", "strike", "line", "point"],
    )
    first, second, lone = features(written(picks, ".geojson"))
    assert first["geometry"] == {"type": "LineString", "coordinates": [[-165, 1], [-164, 2]]}
    assert first["properties"] == {"line": 0, "points": 2, "strike": 0}
    assert second["properties"]["strike"] == 85
    assert lone["geometry"] == {"type": "Point", "coordinates": [15, 0]}
    picks.attrs["crs"] = "EPSG:4326"
    assert features(written(picks[:0], ".geojson")) == []


def test_a_thickness_without_its_confidence_is_pointed_out(tmp_path):
    with pytest.warns(sw.StratawaveWarning, match="without its confidence"):
        sw.save(xr.DataArray([1.0], {"cdp": [1]}, name="thickness"), tmp_path / "a.csv")
