import numpy as np
import pytest
import xarray as xr

import stratawave as sw
from examples import field_corrections as study
from examples.field_corrections import BODIES, DECLINATION
from examples.gravity_surveys import edges
from stratawave.errors import InputError, StratawaveWarning

SEED = 2100


@pytest.fixture(scope="module")
def field():
    return study.total_field(BODIES, 60, DECLINATION)


def misfit(found, truth):
    return float(sw.ops.remove_regional(found - truth).gravity.std() / truth.max())


@pytest.mark.parametrize("inclination", [30, 60, 90, -50])
def test_edges_and_depths_are_those_of_the_bodies(inclination):
    field = study.noisy(study.total_field(BODIES, inclination, DECLINATION), SEED)
    recall, precision, depth_error = study.magnetic_scores(field, inclination)
    assert recall >= 0.85
    assert precision >= 0.92
    assert depth_error <= 0.2


@pytest.mark.parametrize("magnetisation", [None, (-40, 70)])
def test_the_filters_give_harmonicas_fields(magnetisation, no_compute):
    field = study.total_field(BODIES, 60, 25, magnetisation)
    angles = {"inclination": 60, "declination": 25, "magnetisation": magnetisation}
    with no_compute():
        at_pole, pull = (
            sw.ops.reduce_to_pole(field, **angles),
            sw.ops.pseudogravity(field, **angles),
        )
    nodes = (field.easting + 1j * field.northing).T.values
    assert misfit(at_pole.gravity, study.total_field(BODIES, 90, 0)) < 0.02
    assert misfit(pull.gravity, field.copy(data=sum(own.gravity(nodes) for own in BODIES))) < 0.02


def test_chunks_turned_axes_and_their_unit_change_nothing(field):
    expected = sw.ops.pseudogravity(field, inclination=60, declination=DECLINATION).gravity
    in_km = {dim: (dim, field[dim].values / 1000, {"units": "km"}) for dim in field.dims}
    turned = field.assign_coords(in_km).assign_attrs(rotation=30.0, rotation_origin=[0, 0])
    found = sw.ops.pseudogravity(turned.chunk(37), inclination=60, declination=DECLINATION - 30)
    np.testing.assert_allclose(found.gravity, expected, atol=1e-6)


@pytest.mark.parametrize("inclination", [30, 70])
def test_noise_gives_no_edges_even_after_a_save(field, inclination, tmp_path):
    for seed in range(SEED, SEED + 3):
        noise = study.noisy(0 * field, seed)
        grid = sw.ops.pseudogravity(noise, inclination=inclination, declination=5)
        sw.save(grid, tmp_path / "pull.tif", overwrite=True)
        assert edges(sw.open(tmp_path / "pull.tif")).empty


@pytest.mark.parametrize(
    ("file", "heading", "warns"),
    [
        ("a.csv", "TMI", True),
        ("a.csv", "anomaly (nT)", True),
        ("aeromag_2020.csv", "value", True),
        ("magadi.csv", "value", False),
        ("mag_and_more.csv", "bouguer", False),
    ],
)
def test_a_magnetic_grid_is_not_silently_taken_for_gravity(
    cli, tmp_path, field, file, heading, warns
):
    field.to_dataframe(heading).to_csv(tmp_path / file)
    call = ["edges", tmp_path / file, tmp_path / "edges.csv", "--quiet", "--overwrite"]
    assert ("--inclination I --declination D" in cli(*call)[2]) == warns
    assert cli(*call, "--inclination", 60, "--declination", DECLINATION)[::2] == (0, "")


def test_what_defeats_the_filters_is_said(field):
    with pytest.warns(StratawaveWarning, match="north-south"):
        equator = sw.ops.reduce_to_pole(field, inclination=0, declination=0)
    assert np.isfinite(equator.gravity).all()
    at_pole = sw.ops.reduce_to_pole(field, inclination=60, declination=DECLINATION)
    with pytest.warns(StratawaveWarning, match="too shallow"):
        edges(at_pole, depth=True)
    with pytest.raises(InputError, match="already"):
        sw.ops.pseudogravity(at_pole, inclination=60, declination=DECLINATION)
    with pytest.raises(InputError, match="not magnetic"):
        sw.ops.pseudogravity(
            xr.DataArray(field).assign_attrs(units="mGal"), inclination=60, declination=0
        )
