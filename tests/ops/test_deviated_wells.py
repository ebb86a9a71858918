import numpy as np
import pandas as pd
import pytest
import xarray as xr

import stratawave as sw
from tests.las_files import write_las

HUNG, FOOT = {1000: 900}, 0.3048
#: The generated well's path, from the formulas of an arc and a straight line.
MD = np.arange(0, 2201, 25.0)
ANGLE, RADIUS = np.radians(np.interp(MD, (200, 800), (0, 40))), 600 / np.radians(40)
HELD = np.maximum(MD - 800, 0)
TVD = np.minimum(MD, 200) + RADIUS * np.sin(ANGLE) + HELD * np.cos(ANGLE)
REACH = RADIUS * (1 - np.cos(ANGLE)) + HELD * np.sin(ANGLE)


@pytest.fixture(scope="module")
def model():
    return sw.synthetic.well(inclination=40, phase=30, signal_to_noise=4, seed=2)


@pytest.fixture(scope="module")
def survey(model):
    azimuth = model.azimuth.values[0]
    east, north = REACH * np.sin(np.radians(azimuth)), REACH * np.cos(np.radians(azimuth))
    columns = {"md": MD, "inc": np.degrees(ANGLE), "azi": azimuth, "tvd": TVD, "z": 30 - TVD}
    return pd.DataFrame(columns).assign(dx=east, dy=north, x=model.x + east, y=model.y + north)


@pytest.fixture(scope="module")
def tied(model):
    return tie(model, deviation=model, tops={"Sand": 1500}).assign_attrs(well="A-1")


def tie(model, data=None, **options):
    options = {"well": model, "time_depth": HUNG, "max_shift": 12} | options
    return sw.ops.tie_well(model if data is None else data, **options)


def follows_the_path(result, model):
    assert result.correlation > 0.95
    assert abs(result.attrs["shift"]) < 2
    assert abs(result.time_depth - model.true_time).max() < 2


@pytest.mark.parametrize("seed", [20, 21, 22])
def test_a_well_that_leans_40_degrees_ties_along_its_path_and_not_at_its_head(seed):
    model = sw.synthetic.well(inclination=40, signal_to_noise=4, seed=seed)
    follows_the_path(sw.ops.tie_well(model, well=model, time_depth=HUNG, deviation=model), model)
    with pytest.warns(sw.StratawaveWarning, match="40 degrees from the vertical"):
        assert abs(tie(model).time_depth - model.true_time).max() > 5


def table(survey, columns, heading=None, scale=1):
    heading = columns if heading is None else heading
    return f"{heading}\n" + (survey[columns.split()] * scale).to_csv(
        sep=" ", header=False, index=False
    )


PETREL = "# WELL HEAD X-COORDINATE: 500000.0 (m)\n# WELL HEAD Y-COORDINATE: 6000000.0 (m)\n"
SURVEYS = {
    "bare angles": lambda s: table(s, "md inc azi", ""),
    "feet, in another order": lambda s: table(
        s, "azi md inc", "Azimuth MD Inclination\ndeg ft deg", [1, 1 / FOOT, 1]
    ),
    "radians": lambda s: table(s, "md inc azi", "md inc(rad) az(rad)", [1, *[np.pi / 180] * 2]),
    "upwards": lambda s: table(s[:0:-1], "md inc azi"),
    "offsets": lambda s: table(s, "tvd dy dx", "TVD North East"),
    "petrel": lambda s: PETREL + table(s, "md x y z tvd dx dy azi inc"),
    "wellhead in the header": lambda s: PETREL + table(s, "md inc azi"),
    "opendtect": lambda s: table(s, "x y z md", "", [1, 1, -1, 1]),
}


@pytest.mark.parametrize("form", SURVEYS)
def test_surveys_give_the_path(model, survey, tmp_path, form):
    (tmp_path / "path.dev").write_text(text := SURVEYS[form](survey))
    xy = None if "500000" in text else (model.x, model.y)
    result = tie(model, well=model.drop_attrs(deep=False), deviation=tmp_path / "path.dev", xy=xy)
    follows_the_path(result, model)
    path = result[["path_x", "path_y", "path_tvd"]].interp(path_depth=MD)
    np.testing.assert_allclose(path.to_dataarray().T, survey[["x", "y", "tvd"]], rtol=0, atol=0.3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lambda s: table(s, "md azi inc", ""), "no deviation survey|not one smooth hole"),
        (lambda s: table(s, "md inc azi") + table(s, "md inc azi", ""), "Keep one survey"),
        (lambda s: table(s, "md inc"), "a survey needs"),
        (lambda s: table(s, "md x y tvd", scale=[1, 3.28, 3.28, 1]), "do not fit"),
    ],
)
def test_wrong_surveys_are_refused(model, survey, tmp_path, text, message):
    (tmp_path / "path.dev").write_text(text(survey))
    with pytest.raises(sw.StratawaveError, match=message):
        tie(model, deviation=tmp_path / "path.dev")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda s: s[s.md < 1500], "go straight on"),
        (lambda s: s[s.md > 900], "begins far down"),
        (lambda s: s.assign(tvd=s.md), "disagree with its angles"),
        (lambda s: s.assign(inc=np.interp(s.md, (1500, 1900), (0, 50)) + s.inc), "horizontal"),
    ],
)
@pytest.mark.filterwarnings("ignore::stratawave.StratawaveWarning")
def test_doubtful_surveys_bring_a_warning(model, survey, change, message):
    with pytest.warns(sw.StratawaveWarning, match=message):
        tie(model, deviation=change(survey[["md", "inc", "azi", "tvd"]]))


def test_subsea_checkshots_and_tops_follow_the_path(model, survey):
    logged = survey[survey.md >= 1000][::8]
    times = model.true_time.sel(measured_depth=logged.md.values).values
    shots = pd.DataFrame({"tvdss": logged.z, "twt": times})
    tops = pd.DataFrame({"name": ["Sand"], "tvdss": [TVD[60] - 30]})
    result = tie(model, deviation=survey, time_depth=shots, tops=tops)
    follows_the_path(result, model)
    assert result.top_depth.item() == pytest.approx(1500, abs=0.1)


def test_the_grid_may_be_in_feet_reversed_ragged_and_lazy(model):
    feet = {name: (model[name] / FOOT).assign_attrs(units="ft") for name in ("cdp_x", "cdp_y")}
    cube = model.amplitude.assign_coords(feet).isel(inline=slice(None, None, -1))
    cube = cube.assign_coords(
        cdp_x=cube.cdp_x.where(cube.crossline > 302), crossline=2 * cube.crossline
    )
    cube = cube.transpose("crossline", ...).chunk(inline=7)
    follows_the_path(tie(model, cube, deviation=model, xy=(model.x / FOOT, model.y / FOOT)), model)


def test_the_wellhead_is_given_by_a_trace_or_lies_off_the_survey(model, tied):
    head = round(tied.path_inline.item(0)), round(tied.path_crossline.item(0))
    follows_the_path(tie(model, deviation=model, at=head), model)
    with pytest.raises(sw.StratawaveError, match="lie outside the data"):
        tie(model, deviation=model, xy=(model.y, model.x))
    part = model.amplitude.sel(inline=slice(int(tied.inline), None))
    with pytest.warns(sw.StratawaveWarning, match="outside the data in part"):
        result = tie(model, part, deviation=model)
    assert result.tied
    assert abs(result.time_depth - model.true_time).max() < 2


def test_a_vertical_well_is_placed_on_a_line_by_x_and_y():
    model = sw.synthetic.well()
    line = xr.concat([-model.amplitude] * 6 + [model.amplitude, -model.amplitude], "cdp")
    east = ("cdp", 1000 + 25.0 * np.arange(8))
    line = line.assign_coords(cdp=np.arange(11, 19), cdp_x=east, cdp_y=("cdp", np.full(8, 70.0)))
    result = tie(model, line, xy=(1158, 90))
    assert (result.cdp, round(result.phase / 20)) == (17, 0)
    with pytest.warns(sw.StratawaveWarning, match="up to 500 map units from the line"):
        tie(model, line, xy=(1150, 570))


def test_wells_tops_and_logs_are_posted_on_a_section(model, tied):
    axes = sw.plot.section(model.amplitude, tie=[tied], log="rhob").axes[0]
    path = tied[["path_crossline", "path_time"]].to_dataarray().values
    np.testing.assert_allclose(axes.lines[1].get_data(), path)
    log = next(line for line in axes.lines if line.get_color() == "darkgreen")
    beside = log.get_xdata() - tied.path_crossline.interp(path_depth=tied.measured_depth)
    assert np.corrcoef(beside, model.RHOB)[0, 1] > 0.99
    labels = {text.get_text(): text.xy for text in axes.texts}
    assert list(labels) == ["A-1", "Sand"]
    assert labels["Sand"][1] == pytest.approx(model.true_time.sel(measured_depth=1500), abs=2)
    with pytest.raises(sw.StratawaveError, match="No well has the log 'GR'"):
        sw.plot.section(model.amplitude, tie=tied, log="GR")


def test_wells_and_tops_are_posted_on_a_slice_and_a_map(model, survey, tied):
    time = model.true_time.sel(measured_depth=1500).item()
    sand = survey.set_index("md").loc[1500]
    nearest = np.hypot(model.cdp_x - sand.x, model.cdp_y - sand.y).argmin(...)
    place = [model[dim][nearest[dim]].item() for dim in ("crossline", "inline")]
    axes = sw.plot.section(model.amplitude, time=time, tie=tied, log="velocity").axes[0]
    np.testing.assert_allclose(axes.lines[2].get_xydata()[0], place, atol=0.7)
    axes = sw.plot.section(model.amplitude.max("time"), tie=tied).axes[0]
    np.testing.assert_allclose(axes.texts[1].xy, place, atol=0.51)


def test_the_commands_tie_and_post_a_deviated_well(cli, model, survey, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sw.save(model[["amplitude"]], "in.sgy")
    write_las(tmp_path / "a.las", model)
    survey[["md", "inc", "azi"]].to_csv("a.csv", index=False)
    (tmp_path / "tops.txt").write_text("Top sand 1500\nSalt 3000\n")
    call = "tie in.sgy a.nc --well a.las --time-depth 1000:900 --deviation a.csv --tops tops.txt"
    call += " --xy 500000,6000000 --kb 30 --plot tie.png"
    code, text, _ = cli(*call.split())
    assert code == 0
    assert "DT in us/m and RHOB in kg/m3" in text
    assert f"Top sand 1500.0 {model.true_time.sel(measured_depth=1500):.0f}"[:-1] in " ".join(
        text.split()
    )
    (tmp_path / "job.yaml").write_text(
        cli(*call.replace("a.nc", "b.zarr").split()[:-2], "--print-recipe")[1]
    )
    assert cli("run", "job.yaml")[0] == 0
    follows_the_path(sw.open("b.zarr"), model)
    for view in ("--inline=105", "--time=1200"):
        call = f"plot in.sgy a.png --tie a.nc --tie b.zarr --log DT {view}"
        assert cli(*call.split())[::2] == (0, "")


def test_torosas_survey_gives_its_published_vertical_depth(data_folder):
    folder = data_folder / "wells"
    result = sw.ops.tie_well(
        sw.open(folder / "Torosa1_seismic_alongwell_0_0.sgy"),
        well=folder / "Torosa1Decim.LAS",
        time_depth=folder / "Torosa1_time_depth.csv",
        deviation=folder / "Torosa1_dev.txt",
    )
    # The time-depth table has 4629.79 m below sea level there, and the rig floor 20.79 m above.
    assert result.path_tvd.interp(path_depth=4653.75) == pytest.approx(4650.58, abs=0.3)
