"""Full disks, awkward names, and our files after other programs have worked on them."""

import subprocess
import sys

import numpy as np
import pyproj
import pytest
import rioxarray
import xarray as xr

import stratawave as sw
from stratawave.errors import OutputError
from stratawave.io.grids import write_geotiff, write_netcdf

LIMITED = """
import gc, netCDF4, resource, numpy as np, xarray as xr, os
from stratawave.errors import OutputError
from stratawave.io import grids, tables

gc.disable()
axis = np.arange(300.0)
values = np.random.default_rng(0).random((300, 300))
grid = xr.DataArray(values, [("latitude", axis / 9), ("longitude", axis / 9)]).to_dataset(name="g")
small = grid.isel(latitude=slice(20))
table = small.to_dataframe().reset_index()
for write, data in [
    (grids.write_geotiff, grid), (grids.write_geotiff, small), (grids.write_netcdf, grid),
    (grids.write_surfer, grid), (tables.write_csv, small), (tables.write_csv, table),
    (tables.write_geojson, table),
]:
    hard = resource.getrlimit(resource.RLIMIT_FSIZE)[1]
    write(data, "whole")
    size = os.path.getsize("whole")
    for limit in (100, size // 2, size - 1):
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, hard))
        try:
            write(data, f"{write.__name__}-{size}-{limit}")
            print(write.__name__, limit, "succeeded")
        except (OSError, OutputError) as error:
            print(write.__name__, limit, error)
        resource.setrlimit(resource.RLIMIT_FSIZE, (hard, hard))
# The collector would close such a file on another thread, and crash.
assert not any(type(each) is netCDF4.Dataset and each.isopen() for each in gc.get_objects())
"""


@pytest.fixture
def grid():
    feet = {"units": "ft"}
    coords = {
        "northing": ("northing", 2e5 + 100.0 * np.arange(20), feet),
        "easting": ("easting", 1e6 + 100.0 * np.arange(30), feet),
    }
    values = np.random.default_rng(0).random((20, 30))
    return xr.Dataset({"gravity": (tuple(coords), values)}, coords, {"crs": "EPSG:2263"})


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no limit on file size")
def test_every_writer_reports_a_file_that_was_cut_short(tmp_path):
    done = subprocess.run(
        [sys.executable, "-c", LIMITED], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert [line for line in done.stdout.splitlines() if "File too large" not in line] == []
    assert len(done.stdout.splitlines()) == 21


@pytest.mark.parametrize("target", [32618, 4326])
@pytest.mark.parametrize("suffix", [".tif", ".nc", ".renamed.nc"])
def test_a_file_reprojected_by_another_program_lies_where_that_put_it(
    grid, tmp_path, suffix, target
):
    ours, theirs = (tmp_path / f"{name}{suffix}" for name in ("ours", "theirs"))
    sw.save(grid, ours)
    if suffix == ".tif":
        with rioxarray.open_rasterio(ours) as source:
            moved = source.rio.reproject(target)
        moved.rio.to_raster(theirs)
    else:
        moved = xr.load_dataset(ours, decode_coords="all").rio.reproject(target)
        names = {"x": "easting", "y": "northing"} if "renamed" in suffix else {}
        moved.rename(names).to_netcdf(theirs)
    reopened = sw.open(theirs)
    assert pyproj.CRS(reopened.attrs["crs"]).to_epsg() == target
    assert reopened["gravity"].attrs["crs"] == reopened.attrs["crs"]
    np.testing.assert_allclose(reopened[reopened["gravity"].dims[1]], moved["x"])


def test_slashes_in_a_name_are_written_or_refused_plainly(grid, tmp_path):
    odd = grid.rename(gravity="dg/dz").assign({"a\\b": grid["gravity"]})
    write_geotiff(odd, str(tmp_path / "odd.tif"))
    assert list(sw.open(tmp_path / "odd.tif")) == ["dg_dz", "a_b"]
    with pytest.raises(OutputError, match="dg/dz"):
        write_netcdf(odd, str(tmp_path / "odd.nc"))
    write_netcdf(odd[["a\\b"]].assign_attrs({"m/s": 1}), str(tmp_path / "odd.nc"))
    np.testing.assert_array_equal(sw.open(tmp_path / "odd.nc")["a\\b"], grid["gravity"])


@pytest.mark.parametrize("suffix", [".tif", ".nc", ".grd", ".csv"])
def test_xarray_can_write_what_we_read(grid, tmp_path, suffix):
    sw.save(sw.ops.tilt(grid), tmp_path / f"ours{suffix}")
    opened = sw.open(tmp_path / f"ours{suffix}")
    opened.to_netcdf(tmp_path / "theirs.nc")
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "theirs.nc"), opened)
