"""What a horizon file says of itself is honoured: its names, its domain and its units."""

import numpy as np
import pytest
import xarray as xr

import stratawave as sw
from stratawave.io import read_horizon

PLACES = [(inline, crossline) for inline in range(10, 14) for crossline in range(50, 55)]
PICKS = np.array([300.0 + 4 * (i - 10) + 2 * (j - 50) for i, j in PLACES])


def position(inline, crossline):
    return 5e5 + 20 * crossline - 15 * inline, 6e6 + 15 * crossline + 20 * inline


def ramp(dim="time", units="ms"):
    """A volume whose samples equal their time or depth, so that a map gives the picks back."""
    axis = np.arange(0, 1400, 4.0)
    coords = {"inline": range(10, 14), "crossline": range(50, 55), dim: axis}
    cube = xr.DataArray(np.tile(axis, (4, 5, 1)).astype("f4"), coords, name="amplitude")
    cube[dim].attrs["units"] = units
    x, y = position(cube.inline, cube.crossline)
    return cube.assign_coords(cdp_x=x.T, cdp_y=y.T)


def mapped(horizon, **axis):
    return sw.ops.along_horizon(ramp(**axis), horizon=horizon).amplitude.values.ravel()


@pytest.fixture
def written(tmp_path):
    def write(head, row, *horizons):
        rows = [
            row.format(name=name, i=i, j=j, z=z, x=position(i, j)[0], y=position(i, j)[1])
            for name, values in horizons or [("Top A", PICKS)]
            for (i, j), z in zip(PLACES, values, strict=True)
        ]
        (path := tmp_path / "picks.dat").write_text(head + "\n".join(rows) + "\n")
        return str(path)

    return write


NAMED = [
    ("horizon,inline,crossline,time\n", "{name},{i},{j},{z}"),
    ("x,y,z,Surface name\n", "{x},{y},{z},{name}"),
    ('# "Inline"\t"Crossline"\t"Z"\n# - - -\n', '"{name}"\t{i}\t{j}\t{z}'),
    ('# "Inline"\t"Crossline"\t"Z"\t"Amplitude"\n', '"{name}"\t{i}\t{j}\t{z}\t0.{j}'),
    ("", '"{name}"\t{i}\t{j}\t{z}'),
    ("", '"{name}"\t{x}\t{y}\t{z}'),
]


@pytest.mark.parametrize(("head", "row"), NAMED)
def test_one_of_several_horizons_is_picked_by_name(written, head, row):
    path = written(head, row, ("Top A", PICKS), ("Base", PICKS + 200))
    with pytest.raises(sw.StratawaveError, match=r"several horizons.*Top A.*Base.*FILE#NAME"):
        mapped(path)
    with pytest.raises(sw.StratawaveError, match=r"no horizon.*Top B.*Top A"):
        mapped(f"{path}#Top B")
    np.testing.assert_allclose(mapped(f"{path}#Top A"), PICKS, atol=0.1)
    np.testing.assert_allclose(mapped(f"{path}#Base"), PICKS + 200, atol=0.1)


@pytest.mark.parametrize(
    ("head", "row"),
    [
        *NAMED,
        ("", "L{i} {x:.0f}.5 {y:.0f}.5 {z}"),
    ],
)
def test_names_and_attributes_beside_a_single_horizon_are_left_out(written, head, row):
    np.testing.assert_allclose(mapped(written(head, row)), PICKS, atol=0.1)


@pytest.mark.parametrize(
    ("row", "column"),
    [
        ("{i}\t{j}\t{z}\t5{j}.5", 3),
        ("{i}\t{j}\t{z}\t5{j}.5\t0.85", 3),
        ("{i}\t{j}\t{z}\t5{j}.5\t0.85\t1\t{j}", 3),
        ("{i}\t{j}\t{x}\t{y}\t{z}\t5{j}.5\t0.85", 5),
    ],
)
def test_attributes_without_headings_bring_a_warning(written, row, column):
    with pytest.warns(sw.StratawaveWarning, match=f"column {column} is taken for the picks"):
        np.testing.assert_allclose(mapped(written("", row)), PICKS, atol=0.1)


@pytest.mark.parametrize(
    ("heading", "factor", "axis"),
    [
        ("OWT (ms)", 0.5, {}),
        ("One-way time (s)", 0.0005, {}),
        ("z (ft)", 1 / 0.3048, {"dim": "depth", "units": "m"}),
        ("depth (m)", 0.3048, {"dim": "depth", "units": "ft"}),
        ("depth (km)", 0.001, {"dim": "depth", "units": "m"}),
        ("z", 1, {"dim": "depth", "units": "ft"}),
    ],
)
def test_stated_units_are_converted(written, heading, factor, axis):
    path = written(f"inline,crossline,{heading}\n", "{i},{j},{z}", ("", PICKS * factor))
    np.testing.assert_allclose(mapped(path, **axis), PICKS, atol=0.1)


@pytest.mark.parametrize(
    ("head", "axis"),
    [
        ("inline,crossline,depth\n", {}),
        ("inline,crossline,z (m)\n", {}),
        ("#Horizon_data_domain___-> DEPTH\ninline,crossline,z\n", {}),
        ("inline,crossline,TWT\n", {"dim": "depth", "units": "m"}),
    ],
)
def test_the_wrong_domain_is_refused(written, head, axis):
    with pytest.raises(sw.StratawaveError, match="says that it is in"):
        mapped(written(head, "{i},{j},{z}"), **axis)


def test_a_projects_unit_of_depth_does_not_make_times_depths(written):
    head = "#Export_Z_Unit__-> meters\n#Horizon_data_domain__-> TIME\ninline,crossline,z\n"
    np.testing.assert_allclose(mapped(written(head, "{i},{j},{z}")), PICKS, atol=0.1)


def test_iesx_is_read_as_a_horizon_but_not_as_a_dataset(written):
    head = "PROFILE Top A    TYPE 1  4     3d_ci7m.ifdf     m ms\nSNAPPING PARAMETERS 5   0 1\n"
    row = "{x:16.8E}{y:16.8E}  0 14{z:9.2f}{j:10.2f}{j:10.2f}{j:5} 1.0000000E+00 I{i:7} XX"
    path = written(head, row)
    np.testing.assert_allclose(mapped(path), PICKS, atol=0.1)
    with pytest.raises(sw.StratawaveError, match=r"IESX.*as its horizon"):
        sw.open(path)
    with pytest.raises(sw.StratawaveError, match="line 3, is no IESX pick"):
        mapped(written(head, "{i} {j}"))


def test_a_named_horizon_serves_a_recipe_and_its_file_is_not_overwritten(written, tmp_path):
    path = written(*NAMED[0], ("Top A", PICKS), ("Base", PICKS + 200))
    (source := tmp_path / "both.csv").write_bytes((tmp_path / path).read_bytes())
    sw.save(ramp(), tmp_path / "ramp.zarr")
    (tmp_path / "job.yaml").write_text(
        "input: ramp.zarr\nsteps:\n  - along_horizon: {horizon: 'both.csv#Base'}\n"
        "outputs: [map.zarr]\n"
    )
    sw.Pipeline.from_yaml(tmp_path / "job.yaml").run()
    found = sw.open(tmp_path / "map.zarr").amplitude.values.ravel()
    np.testing.assert_allclose(found, PICKS + 200, atol=0.1)
    with pytest.raises(sw.StratawaveError, match="input"):
        sw.save(sw.ops.along_horizon(ramp(), horizon=f"{source}#Base"), source, overwrite=True)


def test_charisma_lines_come_back_as_written(tmp_path):
    top = ramp().isel(time=0, drop=True).copy(data=PICKS.reshape(4, 5)).rename("horizon")
    sw.save(top, path := tmp_path / "top.charisma")
    first = path.read_text().splitlines()[0].split()
    assert first == ["INLINE", ":", "10", "XLINE", ":", "50", "500850.0", "6000950.0", "300.0"]
    np.testing.assert_allclose(mapped(path), PICKS, atol=0.1)
    with pytest.raises(sw.StratawaveError, match=r"Use \.txt"):
        sw.save(top.drop_vars(["cdp_x", "cdp_y"]), tmp_path / "bare.charisma")


def test_opendtects_exports_of_one_horizon_agree(data_folder):
    cards, columns = (
        read_horizon(data_folder / "horizons" / f"Segment_{layout}.dat")
        .set_index(["inline", "crossline"])
        .time.sort_index()
        for layout in ("IESX", "ILXL_Single-line-header")
    )
    assert len(cards) == 829
    np.testing.assert_allclose(cards, columns, atol=0.01)
    several = data_folder / "horizons" / "F3_Multi-H2-H4_ILXL_Single-line-header.dat"
    assert len(read_horizon(f"{several}#F3_Demo_2_FS6")) == 3019
