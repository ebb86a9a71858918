import os
import pickle
import struct
import zlib

import netCDF4
import numpy as np
import pyproj
import pytest
import rasterio
import xarray as xr

from stratawave.errors import InputError, ParameterError, StratawaveError
from stratawave.io.grids import _text_rows, open_grid, recognise
from stratawave.io.tables import read_horizon, read_velocity, read_wavelet

X, Y = 1000 + 10.0 * np.arange(7), 5000 + 20.0 * np.arange(5)
TRUTH = np.arange(35).reshape(5, 7) / 4 - 3
TRUTH[1, 2] = np.nan
NORTH_UP = rasterio.Affine(10, 0, 995, 0, -20, 5090)


def words(values, blank):
    return "\n".join(" ".join(map(str, row)) for row in np.nan_to_num(values, nan=blank)) + "\n"


def by_gdal(driver, null=-9999.0, values=TRUTH[::-1], transform=NORTH_UP, **profile):
    def write(path):
        with rasterio.open(
            path, "w", driver, 7, 5, 1, dtype="float32", transform=transform, nodata=null, **profile
        ) as file:
            file.write(np.nan_to_num(values, nan=null), 1)

    return write


def by_xarray(arrange=lambda grid: grid, **options):
    grid = xr.Dataset({"z": (("y", "x"), TRUTH)}, {"x": X, "y": Y})
    return lambda path: arrange(grid).to_netcdf(path, **options)


def text(content):
    return lambda path: path.write_bytes(content.encode())


def gxf(sense, stored):
    steps = (10, 20) if stored.shape == TRUTH.shape else (20, 10)
    return text(
        f"Title\n#POINTS\n{stored.shape[1]}\n#ROWS\n{stored.shape[0]}\n#PTSEPARATION\n{steps[0]}\n"
        f"#RWSEPARATION\n{steps[1]}\n#XORIGIN\n1000\n#YORIGIN\n5000\n#SENSE\n{sense}\n"
        f"#TRANSFORM\n0.25, 1\n#DUMMY\n-77\n#GRID\n{words((stored - 1) * 4, -77)}"
    )


def geosoft(packed):
    header = struct.pack("<5i7d", 4 + 1024 * packed, 2, 7, 5, 1, 10, 20, 1000, 5000, 0, 0, 1)
    values = np.nan_to_num(TRUTH, nan=-1e32).astype("<f4")
    blocks = [bytes(16) + zlib.compress(values[row : row + 2].tobytes()) for row in (0, 2, 4)]
    sizes = [len(block) for block in blocks]
    table = struct.pack("<4i3q3i", 0, 2, 3, 2, *np.cumsum([564, *sizes[:2]]), *sizes)
    body = table + b"".join(blocks) if packed else values.tobytes()
    return lambda path: path.write_bytes(header.ljust(512, b"\0") + body)


def old_gmt(path):
    ranges = {"x_range": [995.0, 1065], "y_range": [4990.0, 5090], "dimension": [7, 5]}
    variables = {name: ("side", values) for name, values in ranges.items()}
    z = ("xysize", TRUTH[::-1].ravel(), {"node_offset": 1})
    xr.Dataset(variables | {"z": z}).to_netcdf(path, format="NETCDF3_CLASSIC")


SURFER = "DSAA\n7 5\n1000 1060\n5000 5080\n-3 6\n" + words(TRUTH, 1.70141e38)
ESRI = "NCOLS 7\nNROWS 5\nXLLCENTER 1000\nYLLCENTER 5000\nDX 10\nDY 20\n" + words(
    TRUTH[::-1], -9999
)
PACKED = {"z": {"dtype": "i2", "scale_factor": 0.25, "add_offset": 1.0, "_FillValue": -99}}
FORMATS = {
    "surfer ascii": text(SURFER),
    "surfer ascii from notepad": text("\ufeff" + SURFER.replace("\n", "\r\n") + "\x1a"),
    "surfer ascii with decimal commas": text(SURFER.replace(".", ",")),
    "surfer 6": by_gdal("GSBG", 1.701410009187828e38),
    "surfer 7": by_gdal("GS7BG", 1.701410009187828e38),
    "esri": by_gdal("AAIGrid"),
    "esri by centres": text(ESRI),
    "esri with separating commas": text(ESRI.replace("5 -", "5,-")),
    "geotiff": by_gdal("GTiff"),
    "geotiff in compressed strips": by_gdal("GTiff", compress="deflate"),
    "geotiff south up": by_gdal(
        "GTiff", values=TRUTH, transform=rasterio.Affine(10, 0, 995, 0, 20, 4990)
    ),
    "er mapper": by_gdal("ERS"),
    "geosoft": geosoft(packed=False),
    "geosoft compressed": geosoft(packed=True),
    "gxf 1": gxf(1, TRUTH),
    "gxf -1": gxf(-1, TRUTH.T),
    "gxf 2": gxf(2, TRUTH[::-1].T),
    "gxf -2": gxf(-2, TRUTH[::-1]),
    "gxf 3": gxf(3, TRUTH[::-1, ::-1]),
    "gxf -3": gxf(-3, TRUTH[::-1, ::-1].T),
    "gxf 4": gxf(4, TRUTH[:, ::-1].T),
    "gxf -4": gxf(-4, TRUTH[:, ::-1]),
    "netcdf": by_xarray(),
    "netcdf classic, packed": by_xarray(format="NETCDF3_CLASSIC", encoding=PACKED),
    "netcdf by columns from the north": by_xarray(
        lambda grid: grid.transpose().isel(y=slice(None, None, -1))
    ),
    "netcdf with one time": by_xarray(lambda grid: grid.expand_dims("time")),
    "netcdf of gmt 3": old_gmt,
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "grid"


@pytest.mark.parametrize("name", FORMATS)
def test_every_format_opens_lazily_to_the_same_ascending_grid(name, path, no_compute, monkeypatch):
    monkeypatch.setattr(_text_rows, "_SEGMENT", 32)
    FORMATS[name](path)
    assert recognise(str(path), path.read_bytes()[:8192])
    with no_compute():
        tiled = open_grid(str(path), chunks={"northing": 3, "easting": 4})
    assert tiled["gravity"].chunks == ((3, 2), (4, 3))
    for grid in (pickle.loads(pickle.dumps(tiled)), open_grid(str(path))):
        np.testing.assert_array_equal(grid["gravity"], TRUTH)
        np.testing.assert_allclose(grid["easting"], X)
        np.testing.assert_allclose(grid["northing"], Y)


@pytest.mark.parametrize("name", FORMATS)
def test_truncated_grid_is_refused_when_opened(name, path):
    FORMATS[name](path)
    os.truncate(path, path.stat().st_size - 30)
    with pytest.raises(InputError):
        open_grid(str(path))


def test_graph_names_follow_the_file_and_a_changed_file_is_not_read(path):
    text(SURFER)(path)
    first = open_grid(str(path))["gravity"]
    assert open_grid(str(path))["gravity"].data.name == first.data.name
    text(SURFER.replace("-3.0", "-13.0"))(path)
    assert open_grid(str(path))["gravity"].data.name != first.data.name
    with pytest.raises(InputError, match="has changed"):
        first.compute()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (SURFER.replace("7 5", "2000000000 2000000000").encode(), "claims 2000000000 x"),
        (SURFER.replace("7 5", "1000000 1000000").encode(), "truncated"),
        (SURFER.replace("7 5", "7 4").encode(), "does not match its header"),
        (SURFER.replace("1060", "1000").encode(), "distinct"),
        (SURFER.replace("-2.75", "-2.7S").encode(), r"'-2\.7S' among its values"),
        (SURFER.encode("utf-16"), "UTF-16"),
        (ESRI.replace("DX 10\n", "").encode(), "no cellsize or dx"),
        (struct.pack("<4s2h6d", b"DSBB", 32000, 32000, 0, 1, 0, 1, 0, 1), "truncated"),
    ],
    ids=range(8),
)
def test_damaged_grid_is_refused_by_its_cause(path, content, message):
    path.write_bytes(content)
    with pytest.raises(InputError, match=message):
        open_grid(str(path)).compute()


def test_crs_comes_from_a_prj_file_or_the_user(path):
    text(SURFER)(path)
    assert open_grid(str(path))["easting"].attrs["units"] == "unknown"
    path.with_suffix(".prj").write_text(pyproj.CRS(2277).to_wkt("WKT1_ESRI"))
    assert open_grid(str(path))["easting"].attrs["units"] == "ft"
    assert pyproj.CRS(open_grid(str(path), crs="32633").attrs["crs"]).to_epsg() == 32633
    with pytest.raises(InputError, match="latitudes reach 5080"):
        open_grid(str(path), crs="EPSG:4326")


def test_axes_in_kilometres_are_brought_to_the_unit_of_the_crs(path):
    by_xarray(lambda grid: grid.assign_coords(x=("x", X, {"units": "km"})))(path)
    np.testing.assert_array_equal(open_grid(str(path), crs="EPSG:32633")["northing"], Y * 1000)


def test_gxf_keeps_its_rotation(path):
    gxf("1\n#ROTATION\n25", TRUTH)(path)
    attrs = open_grid(str(path)).attrs
    assert (attrs["rotation"], attrs["rotation_origin"]) == (25, [1000, 5000])


def test_netcdf_variables_are_all_opened_or_picked(path):
    by_xarray(lambda grid: grid.assign(error=grid["z"] * 2))(path)
    assert list(open_grid(str(path))) == ["z", "error"]
    np.testing.assert_array_equal(open_grid(str(path), variable="error")["gravity"], TRUTH * 2)
    by_xarray(lambda grid: grid.expand_dims(height=[0, 1]))(path)
    with pytest.raises(InputError, match="one layer"):
        open_grid(str(path))


def test_netcdf_in_degrees_has_even_axes_despite_float32(path):
    coords = {"lon": np.float32(170 + np.arange(7) / 600), "lat": np.float32(np.arange(5) / 600)}
    xr.Dataset({"z": (("lat", "lon"), TRUTH)}, coords).to_netcdf(path)
    assert np.ptp(np.diff(open_grid(str(path))["longitude"])) < 1e-12


def test_netcdf_that_claims_a_vast_size_allocates_nothing(path):
    with netCDF4.Dataset(path, "w") as file:
        for dim in "yx":
            file.createDimension(dim, 10**10)
            file.createVariable(dim, "f8", (dim,), chunksizes=[10])
        file.createVariable("z", "f4", ("y", "x"), chunksizes=[10, 10])
    with pytest.raises(InputError, match="claims"):
        open_grid(str(path))


def test_stated_null_is_blanked(path):
    text(SURFER)(path)
    assert np.isnan(open_grid(str(path), null_value=-3)["gravity"].values).sum() == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"spacing": 5}, "already a grid"),
        ({"spacing": -5}, "above 0"),
        ({"variable": "bouguer"}, "no variable"),
        ({"chunks": {"inline": 4}}, "no dimension 'inline'"),
        ({"crs": "somewhere"}, "EPSG"),
        ({"project": "utm"}, "--crs"),
        ({"decimal": ";"}, "decimal mark"),
    ],
)
def test_options_that_cannot_work_are_refused(path, options, message):
    text(SURFER)(path)
    with pytest.raises(ParameterError, match=message):
        open_grid(str(path), **options)


def opened(path):
    return open_grid(str(path)).compute(scheduler="sync")


TABLE = "x,y,g\n" + "".join(f"{X[j]},{Y[i]},{g}\n" for (i, j), g in np.ndenumerate(TRUTH))
VICTIMS = {
    **{name: (FORMATS[name], opened) for name in FORMATS if "," in name or name.count(" ") < 2},
    "xyz": (text(TABLE), open_grid),
    "horizon": (text(TABLE.replace("g", "time (ms)")), read_horizon),
    "wavelet": (text("time amp\n-4 -0.3\n-2 0.5\n0 1\n2 0.5\n4 -0.3\n"), read_wavelet),
    "velocity": (text('"cdp";t;v\n1;0;1500,5\n1;900;2000\n2;0;1600\n'), read_velocity),
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", [name for name in VICTIMS if not name.startswith("gxf -")])
def test_altered_files_give_data_or_our_error(name, path):
    write, read = VICTIMS[name]
    write(path)
    original = path.read_bytes()
    random = np.random.default_rng(zlib.crc32(name.encode()))
    refused = 0
    for _ in range(20):
        content = bytearray(original)
        for _ in range(random.integers(1, 4)):
            at = int(len(content) * random.random() ** 2)
            typed = random.choice(list(b'09 -.,e"\n#'))
            content[at] = random.choice(
                [typed, random.integers(256), 0, 255], p=[0.5, 0.3, 0.1, 0.1]
            )
        path.write_bytes(
            content[: random.integers(len(content))] if random.random() < 0.3 else content
        )
        try:
            read(path)
        except StratawaveError:
            refused += 1
    assert refused
