import boule
import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr

import stratawave as sw
from examples import field_corrections as study
from examples import gravity_scenes as scenes
from examples.field_corrections import BODIES
from examples.gravity_surveys import edges
from stratawave.errors import InputError, OutputError, ParameterError, StratawaveWarning

SEED = 2100
UTM, ORIGIN = "EPSG:32633", {"easting": 5e5, "northing": 4e6}


def lattice(dem, step=11, count=4):
    """Stations on a lattice, which opens without smoothing, with an anomaly of zero."""
    middle = {
        dim: size // 2 + step * (np.arange(count) - count // 2) for dim, size in dem.sizes.items()
    }
    table = dem.isel(middle).to_dataframe("elevation").reset_index()
    return table.rename(columns={"easting": "x", "northing": "y"}).assign(bouguer=0.0)


def corrected(stations, dem, **options):
    return scenes.opened(stations, terrain=dem, **options).gravity.values.ravel()


@pytest.fixture(scope="module")
def dem():
    hills = 200 + study.ground(SEED, 600)
    return hills.assign_coords({dim: hills[dim] + at for dim, at in ORIGIN.items()})


@pytest.fixture(scope="module")
def truth(dem):
    stations = lattice(dem)
    return study.prism_terrain(dem, stations.x, stations.y, stations.elevation)


def test_the_correction_is_that_of_harmonicas_prisms(dem, truth):
    np.testing.assert_allclose(corrected(lattice(dem), dem), truth, rtol=0.02)
    half = corrected(lattice(dem).drop(columns="elevation"), dem, density=1335)
    np.testing.assert_allclose(half, truth / 2, rtol=0.02)


def test_coarse_zones_tiles_and_oblong_cells_agree_with_the_prisms_too():
    dem = study.ground(SEED, 1500, 15.0, 1500)[::2]
    stations = lattice(dem, 101, 2)
    truth = study.prism_terrain(dem, stations.x, stations.y, stations.elevation)
    np.testing.assert_allclose(corrected(stations, dem.chunk(400)), truth, rtol=0.02)


@pytest.mark.parametrize(
    "form", ["tif", "nc", "grd", "zarr", "csv", "feet", "degrees", "turned", "datum"]
)
def test_any_form_of_the_dem_gives_the_same(dem, truth, form, tmp_path):
    given, tolerance = dem.assign_attrs(crs=pyproj.CRS(UTM).to_wkt()), 0.02
    if form == "feet":
        given = (dem / 0.3048).assign_attrs(units="ft")
    elif form == "datum":
        given = dem + 35
    elif form == "turned":
        east, north = (dem[dim].values for dim in ("easting", "northing"))
        axes = {"easting": east[-1] + north - north[0], "northing": north[0] + east - east[0]}
        given = xr.DataArray(dem.values.T[::-1], axes, dem.dims)
        given = given.assign_attrs(rotation=90.0, rotation_origin=[east[-1], north[0]])
    elif form == "degrees":
        to_degrees = pyproj.Transformer.from_crs(UTM, 4326)
        ends = to_degrees.transform(dem.easting[[0, -1]], dem.northing[[0, -1]])
        axes = {
            dim: np.linspace(*own, 124)
            for dim, own in zip(("latitude", "longitude"), ends, strict=True)
        }
        places = to_degrees.transform(
            *np.meshgrid(*axes.values(), indexing="ij"), direction="INVERSE"
        )
        east, north = (xr.DataArray(own, axes) for own in places)
        # Resampling smooths the ground a little.
        given, tolerance = dem.interp(easting=east, northing=north).reset_coords(drop=True), 0.1
    else:
        sw.save(given, given := tmp_path / f"dem.{form}")
        if form == "csv":
            given = sw.open(given, variable="elevation")
    np.testing.assert_allclose(corrected(lattice(dem), given, crs=UTM), truth, rtol=tolerance)


def test_the_command_reduces_observed_gravity_completely(cli, dem, truth, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    stations = lattice(dem).drop(columns="bouguer")
    latitude = pyproj.Transformer.from_crs(UTM, 4326).transform(stations.x, stations.y)[0]
    normal = boule.WGS84.normal_gravity((None, latitude, stations.elevation.values))
    stations.assign(gobs=normal + 0.111969 * stations.elevation - truth + 5).to_csv(
        "s.csv", index=False
    )
    sw.save(dem, "dem.nc")
    call = ["convert", "s.csv", "out.nc", "--terrain", "dem.nc", "--crs", UTM, "--quiet"]
    (tmp_path / "job.yaml").write_text(cli(*call, "--print-recipe")[1])
    monkeypatch.chdir(tmp_path.parent)
    assert cli("run", tmp_path / "job.yaml")[0] == 0
    np.testing.assert_allclose(sw.open(tmp_path / "out.nc").gravity, 5, atol=0.02 * truth.mean())
    grid = sw.open(tmp_path / "s.csv", terrain=tmp_path / "dem.nc", crs=UTM)
    with pytest.raises(OutputError, match="never replaced"):
        sw.save(grid, tmp_path / "dem.nc", overwrite=True)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: table.assign(x=table.x + 5e4), "no elevation at 16 of"),
        (lambda table: table.assign(elevation=table.elevation / 0.3048), "feet"),
        (lambda table: table.rename(columns={"bouguer": "CBA"}), "already"),
        (lambda table: table.rename(columns={"bouguer": "free_air_anomaly"}), "no Bouguer"),
    ],
)
def test_a_correction_that_would_be_wrong_is_refused(dem, change, message):
    stations = change(lattice(dem))
    with pytest.raises(InputError, match=message):
        corrected(stations, dem, variable=stations.columns[-1])


def test_a_dem_that_ends_at_the_survey_is_warned_of(dem):
    with pytest.warns(StratawaveWarning, match="larger DEM"):
        corrected(lattice(dem), dem[38:76, 38:76])


def test_rugged_ground_is_warned_of_and_with_a_dem_gives_no_edges():
    stations, dem = study.rugged_survey((), SEED)
    with pytest.warns(StratawaveWarning, match="rugged.*--terrain"):
        assert edges(scenes.opened(stations))["line"].nunique() > 20
    assert edges(scenes.opened(stations, terrain=dem))["line"].nunique() <= 3
    # The same heights under an anomaly that owes them nothing.
    noise = np.random.default_rng(0).normal(0, 0.03, len(stations))
    assert edges(scenes.opened(stations.assign(bouguer=noise))).empty


@pytest.mark.parametrize("side", [6400, 9000])
def test_levelling_finds_each_days_shift(side):
    stations = study.days_survey(BODIES, SEED, side=side)
    stations.loc[40, "bouguer"] += 5
    grid = scenes.opened(stations, level_by="date")
    found = pd.Series(dict(line.split(": ") for line in grid.attrs["level_shifts"].splitlines()))
    error = found.astype(float) - stations.groupby("date").true_shift.mean()
    # Shifts that drift smoothly across the survey cannot be told from its regional field.
    assert error.diff().std() < 0.04
    assert scenes.recall_and_precision(edges(grid), BODIES)[1] >= 0.9
    assert len(grid.attrs["rejected_stations"].splitlines()) == 1


def test_levelling_harms_nothing_where_the_days_agree():
    stations = study.days_survey(BODIES, SEED, shift=0)
    levelled = scenes.opened(stations, level_by="date")
    np.testing.assert_array_equal(levelled.gravity, scenes.opened(stations).gravity)
    assert any("agree" in note for note in levelled.attrs["guesses"])


def test_the_command_reports_the_shifts(cli, tmp_path):
    study.days_survey((), SEED).to_csv(tmp_path / "days.csv", index=False)
    call = ["edges", tmp_path / "days.csv", tmp_path / "edges.csv", "--quiet"]
    code, output, errors = cli(*call, "--level-by", "date")
    assert (code, errors) == (0, "")
    assert "  2024-03-02: " in output
    assert "Edges: 0 " in output
    with pytest.raises(ParameterError, match="different values"):
        sw.open(tmp_path / "days.csv", level_by="x")
