"""Tables of stations as surveyors write them, and the grids of interpretation programs."""

import json
import struct
import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import stratawave as sw
from stratawave import io
from stratawave.errors import InputError, ParameterError, StratawaveWarning
from stratawave.io.grids._request import Request
from stratawave.io.grids._survey import read_survey

SMALL = np.array([[0, 1, 2, 3], [10, 11, 12, 13], [20, 21, 22, np.nan]])
RANDOM = np.random.default_rng(0)
EAST, NORTH = RANDOM.uniform(0, 1000, (2, 60))
LOW = -2 / (1 + ((EAST - 500) ** 2 + (NORTH - 500) ** 2) / 300**2) ** 1.5


@pytest.fixture
def put(tmp_path):
    def write(content, name="input"):
        if isinstance(content, dict):
            content = pd.DataFrame(content).to_csv(index=False)
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return str(tmp_path / name)

    return write


def record(layout, *values):
    body = struct.pack(">" + layout, *values)
    return struct.pack(">i", len(body)) + body + struct.pack(">i", len(body))


def irap_binary(lengths, rotation=0.0):
    head = record("2i6f", -996, 3, 1000, 1300, 2000, 2200, 100, 100)
    head += record("i3f", 4, rotation, 1000, 2000) + record("7i", *[0] * 7)
    parts = np.split(np.nan_to_num(SMALL.ravel(), nan=1e30), np.cumsum(lengths)[:-1])
    return head + b"".join(record(f"{part.size}f", *part) for part in parts)


COLUMNS = "20 10 0\n21 11 1\n22 12 2\n{} 13 3\n"
SURFACES = {
    "zmap": "! by hand\n@top HEADER, GRID, 3\n15, -99999.0, , 4, 1\n3, 4, 1000, 1300, 2000, 2200,\n"
    "0.0, 0.0, 0.0\n@\n+ Grid data starts after this line\n" + COLUMNS.format(-99999),
    "zmap with a text null": "@top, GRID, 3\r\n15, , -7.5, 4, 1\r\n3, 4, 1000, 1300, 2000, 2200\r\n"
    "0, 0, 0\r\n@\r\n" + COLUMNS.format(-7.5),
    "cps3": 'FSASCI 0 1 "Top of sand" 0 -5 0\nFSATTR 0 0\nFSLIMI 1000 1300 2000 2200 0 22\n'
    "FSNROW 3 4\nFSXINC 100 100\n-> top\n" + COLUMNS.format(-5),
    "irap": "-996 3 100 100\n1000 1300 2000 2200\n4 0 1000 2000\n0 0 0 0 0 0 0\n"
    "0 1 2 3 10 11\n12 13 20 21 22 9999900\n",
    "irap by rows": irap_binary([4, 4, 4]),
    "irap in odd records": irap_binary([5, 1, 6]),
    "openworks": "! value:#POINTS\n! 7\n"
    * 600
    + '#POINTS\n"4"\n#ROWS\n"3"\n#PTSEPARATION\n"100"\n#RWSEPARATION\n"100"\n#XORIGIN\n"1000"\n'
    '#YORIGIN\n"2000"\n#DUMMY\n"77"\n##XMAX\n"1300"\n#GRID\n0 1 2 3\n10 11 12 13\n20 21 22 77\n',
}


@pytest.mark.parametrize("content", SURFACES.values(), ids=SURFACES)
def test_an_interpreters_surface_is_a_grid_and_a_horizon(put, content):
    grid = sw.open(put(content), chunks={"northing": 2, "easting": 3})
    np.testing.assert_array_equal(grid["gravity"], SMALL)
    assert list(grid["easting"]) == [1000, 1100, 1200, 1300]
    assert list(grid["northing"]) == [2000, 2100, 2200]
    picks = io.read_horizon(put(content))
    assert len(picks) == 11
    np.testing.assert_allclose(picks.time, (picks.x - 1000) / 100 + (picks.y - 2000) / 10)
    with pytest.raises(InputError, match="truncated"):
        sw.open(put(content[:-9]))


def test_a_turned_surface_gives_picks_in_map_coordinates(put):
    picks = io.read_horizon(put(irap_binary([12], rotation=90))).set_index("time")
    np.testing.assert_allclose(picks.loc[13], [900, 2300])


@pytest.mark.parametrize(
    ("latitude", "longitude"),
    [
        ("33°30'36.0\"S", "0°15'18\"W"),
        ('"33°30\'36.0""S"', '"0°15\'18""W"'),
        ("S 33° 30\u2032 36\u2033", "W 0° 15\u2032 18\u2033"),
        ("-33º30'36''", "-0º15'18''"),
        ("33°30.6'S", "0°15.3'W"),
        ("33d30m36sS", "0d15m18sW"),
        ("33 30 36.0 S", "0 15 18 W"),
        ("33-30-36S", "000-15-18W"),
        ("-33:30:36", "-0:15:18"),
        ("-33 30 36", "-0 15 18"),
        ("33.51S", "W0.255"),
        ("33.51° S", "0.255° W"),
    ],
)
@pytest.mark.parametrize("delimiter", ",;\t")
def test_angles_are_read_in_any_usual_spelling(put, latitude, longitude, delimiter):
    rows = [("Lat", "Lon", "Time", "Bouguer"), *[(latitude, longitude, "10:30:15", "-1.25")] * 3]
    survey = read_survey(Request(put("\n".join(map(delimiter.join, rows)))))
    np.testing.assert_allclose([survey.points.y, survey.points.x], [[-33.51] * 3, [-0.255] * 3])
    assert list(survey.values) == [-1.25] * 3


@pytest.mark.parametrize(
    ("headings", "row"),
    [
        ("lat_deg,lat_min,lat_sec,lon_deg,lon_min,lon_sec,g", "-33,30,36,-0,15,18,1.5"),
        ("LatD LatM LatS NS LonD LonM LonS EW g", "33 30 36 S 0 15 18 W 1.5"),
        ("Latitude;Min;Longitude;Min;g", "-33;30,6;0;-15,3;1,5"),
        ("lat,hem,lon,hem,g", "33.51,S,0.255,W,1.5"),
        ("lat;lon;g", "33°30'36,0\"S;0°15'18,0\"W;1,5"),
        ("lat lon g", "33 30 36.0 S 0 15 18.0 W 1.5"),
        ("", "33°30'36\"S 0°15'18\"W 1.5"),
    ],
)
def test_angles_are_put_together_from_their_parts(put, headings, row):
    survey = read_survey(Request(put("\n".join([headings, row, row, row]))))
    assert survey.points.unit == "degrees"
    np.testing.assert_allclose([survey.points.y[0], survey.points.x[0]], [-33.51, -0.255])
    assert list(survey.values) == [1.5] * 3


def test_a_flag_beside_a_number_is_not_a_hemisphere(put):
    survey = read_survey(Request(put("x y g kind\n" + "500 600 12.5 S\n" * 3)))
    assert list(survey.values) == [12.5] * 3


def test_seventy_minutes_are_refused(put):
    with pytest.raises(InputError, match="line 4"):
        read_survey(Request(put("lat,lon,g\n" + "1°10'N,2°10'E,3\n" * 2 + "1°70'N,2°10'E,3\n")))


def test_a_workbook_gives_its_fullest_sheet_or_the_one_named(tmp_path):
    def sheet(name, rows):
        def cell(value):
            if isinstance(value, str):
                return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'  # noqa: E501
            return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

        body = "".join(f"<table:table-row>{''.join(map(cell, r))}</table:table-row>" for r in rows)
        return f'<table:table table:name="{name}">{body}</table:table>'

    rows = [("x", "y", "Note, if any", "Bouguer"), *zip(EAST, NORTH, "a" * 60, LOW, strict=True)]
    path = str(tmp_path / "survey.ods")
    with zipfile.ZipFile(path, "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        sheets = sheet("Base", [rows[0], (1.234, 2, "b", 3)]) + sheet("Stations", rows)
        book.writestr("content.xml", f"<office:spreadsheet>{sheets}</office:spreadsheet>")
    np.testing.assert_array_equal(read_survey(Request(path)).values, LOW)
    assert "'Stations'" in sw.open(path).attrs["guesses"][0]
    assert list(read_survey(Request(path, sheet="Base")).points.x) == [1.234]
    with pytest.raises(ParameterError, match="Base, Stations"):
        sw.open(path, sheet="Other")


def test_ubc_observations_bring_their_errors_and_must_be_complete(put):
    rows = "".join(f"{x} {y} 300 {g} 0.05\n" for x, y, g in zip(EAST, NORTH, LOW, strict=True))
    grid = sw.open(put(f"! made up\n60 ! stations\n{rows}"))["gravity"]
    assert float(grid.min()) == pytest.approx(-2, abs=0.15)
    assert grid.attrs["station_noise"] == pytest.approx(0.05, rel=0.1)
    with pytest.raises(InputError, match="61 stations, but has 60"):
        sw.open(put(f"61\n{rows}"))


def test_a_meters_tilts_are_not_positions(put):
    tilts = {"X": RANDOM.normal(size=60), "Y": RANDOM.normal(size=60)}
    place = {"LatUser": 37 + NORTH / 1e5, "LonUser": 15 + EAST / 1e5}
    survey = read_survey(Request(put({"CorrGrav": 4000 + LOW, "RawGrav": LOW, **tilts, **place})))
    np.testing.assert_allclose([survey.points.x, survey.values], [place["LonUser"], 4000 + LOW])


def test_observed_gravity_warns_and_is_reduced_on_request(put):
    height, latitude = 200 + EAST / 10, 45 + NORTH / 1e5
    # The textbook's series for normal gravity, free-air gradient and slab.
    square = np.sin(np.radians(latitude)) ** 2
    normal = 978032.53359 * (1 + 0.00193185265 * square) / np.sqrt(1 - 0.00669437999 * square)
    observed = normal - 0.3086 * height + 0.04193 * 2.3 * height + LOW
    path = put({"lat": latitude, "lon": EAST / 1e5, "height (ft)": height / 0.3048, "g": observed})
    with pytest.warns(StratawaveWarning, match="observed gravity.*--density"):
        read_survey(Request(path))
    np.testing.assert_allclose(read_survey(Request(path, density=2300)).values, LOW, atol=0.03)
    with pytest.raises(ParameterError, match="kg/m3"):
        sw.open(path, density=2.3)
    with pytest.raises(ParameterError, match="not observed gravity"):
        sw.open(put({"lat": latitude, "lon": EAST / 1e5, "height": height, "g": LOW}), density=2300)
    with pytest.raises(InputError, match="--crs"):
        sw.open(put({"x": EAST, "y": NORTH, "height": height, "g": observed}), density=2300)


def test_heights_are_not_gridded_in_silence(put):
    with pytest.warns(StratawaveWarning, match="no column of gravity"):
        read_survey(Request(put({"x": EAST, "y": NORTH, "Elevation": LOW})))


def test_a_station_without_a_fix_is_left_out_and_a_mistyped_one_is_named(put):
    x, y = np.append(EAST + 5e5, 0), np.append(NORTH + 4e6, 0)
    grid = sw.open(put({"x": x, "y": y, "g": np.append(LOW, 1)}))
    assert float(grid["easting"].min()) > 499_000
    assert "row 61" in grid.attrs["guesses"][0]
    with pytest.raises(InputError, match="station at 1, 1"):
        sw.open(put({"x": x + 1, "y": y + 1, "g": np.append(LOW, 1)}))


@pytest.mark.parametrize(("middle", "start"), [(0, 0), (180, -180)])
def test_stations_across_the_end_of_the_longitudes_are_one_survey(put, middle, start):
    longitude = (middle - 0.5 + EAST / 1000 - start) % 360 + start
    grid = sw.open(put({"lon": longitude, "lat": NORTH / 1000, "g": LOW}))["gravity"]
    assert float(grid.sel(longitude=middle, latitude=0.5, method="nearest")) < -1.8
    assert np.ptp(grid["longitude"].values) < 1.2


def test_a_ring_across_the_date_line_is_cut_there_in_geojson(tmp_path):
    axis = np.linspace(-0.5, 0.5, 81)
    bump = np.tanh((0.3 - np.hypot(axis, axis[:, None])) / 0.05)
    coords = [("lat", axis), ("lon", (axis + 360) % 360 - 180)]
    xr.DataArray(bump, coords, name="z").to_netcdf(tmp_path / "in.nc")
    grid = sw.open(tmp_path / "in.nc")
    np.testing.assert_allclose(grid["longitude"], 180 + axis)
    sw.save(sw.ops.pick_edges(sw.ops.wavelet_edges(grid)), tmp_path / "out.geojson")
    (ring,) = json.loads((tmp_path / "out.geojson").read_text())["features"]
    for part in map(np.array, ring["geometry"]["coordinates"]):
        assert np.abs(part[:, 0]).max() == 180
        assert np.ptp(part[:, 0]) < 0.4


@pytest.mark.parametrize(("side", "null"), [(40, -99999), (40, -32768), (1000, -9999)])
def test_undeclared_nulls_are_blank(tmp_path, side, null):
    values = RANDOM.normal(0, 30, (side, side)).astype("f4")
    values[side * 3 // 10 :][:5, 5:15] = null
    xr.DataArray(values, dims=("y", "x"), name="z").to_netcdf(tmp_path / "in.nc")
    np.testing.assert_array_equal(sw.open(tmp_path / "in.nc")["gravity"].isnull(), values == null)
    assert sw.open(tmp_path / "in.nc", null_value=1e6)["gravity"].notnull().all()


def test_a_depth_that_only_looks_like_a_null_is_kept(tmp_path):
    depths = np.linspace(-10_500, -9000, 1501).repeat(4).reshape(-1, 4)
    xr.DataArray(depths, dims=("y", "x"), name="z").to_netcdf(tmp_path / "in.nc")
    assert sw.open(tmp_path / "in.nc")["gravity"].notnull().all()


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b"!CBD" + bytes(range(256)) * 20, "Geosoft database"),
        (b"\0\0\x27\x0a" + bytes(5000), "shapefile"),
        ("GOCAD TSurf 1\nVRTX 1 0 0 0\nVRTX 2 1 0 0\n", "GOCAD"),
        ('{"type": "FeatureCollection", "features": []}', "GeoJSON"),
    ],
)
def test_a_format_that_is_not_read_is_named(put, content, name):
    for read in (sw.open, io.read_horizon):
        with pytest.raises(InputError, match=f"{name}.*does not read"):
            read(put(content))
