import numpy as np
import pandas as pd
import pytest
import segyio
import xarray as xr

import stratawave as sw
from examples import hill_scenes as scenes
from examples import hills
from stratawave.errors import InputError, ParameterError, StratawaveWarning

TO_DATUM = {"datum": 280, "replacement_velocity": 2000}
SEED = 1100


@pytest.fixture(scope="module")
def survey():
    return scenes.shots(SEED, relief=60, weathering=20, stations=64)


@pytest.fixture
def shots(survey, tmp_path, monkeypatch):
    """The survey as a file, in which only the trace headers know the elevations."""
    monkeypatch.chdir(tmp_path)
    sw.save(survey[["amplitude"]], "shots.sgy")
    return sw.open("shots.sgy", gather="shot")


def by_hand(survey, datum=280):
    heights = survey.source_elevation - survey.source_depth + survey.receiver_elevation
    return ((heights - 2 * datum) / 2).values


def words(path, *bytes_):
    with segyio.open(path, ignore_geometry=True) as file:
        return [file.attributes(byte)[:] for byte in bytes_]


def edit(path, change):
    with segyio.open(path, "r+", ignore_geometry=True) as file:
        for header in file.header:
            header.update(change(header))


def live(survey, values):
    return np.asarray(values)[survey.trace_mask.values]


@pytest.mark.parametrize("buried", [False, True])
@pytest.mark.parametrize("suffix", [".sgy", ".su", ".zarr"])
def test_datum_statics_follow_elevations_and_depths_in_the_headers(tmp_path, buried, suffix):
    survey = scenes.shots(SEED, relief=60, weathering=10, buried=buried, stations=32)
    sw.save(survey[["amplitude"]], tmp_path / "raw.sgy")
    sw.save(sw.open(tmp_path / "raw.sgy", gather="shot"), tmp_path / f"copy{suffix}")
    options = {} if suffix == ".zarr" else {"gather": "shot"}
    data = sw.open(tmp_path / f"copy{suffix}", chunks={"gather": 5}, **options)
    result = sw.ops.datum_statics(data, **TO_DATUM).compute()
    np.testing.assert_allclose(result.static, by_hand(survey), atol=1e-3)
    expected = sw.ops.apply_statics(survey, static=by_hand(survey)).amplitude
    np.testing.assert_allclose(result.amplitude, expected, atol=0.01)


def test_statics_are_never_applied_twice(survey, shots):
    once = sw.ops.datum_statics(shots, **TO_DATUM)
    sw.save(once, "once.sgy")
    table = sw.ops.station_statics(once)
    for shifted, rounding in ((once, 0.002), (sw.open("once.sgy", gather="shot"), 0.502)):
        for again in (
            sw.ops.datum_statics(shifted, **TO_DATUM),
            sw.ops.apply_statics(shifted, static=once),
            sw.ops.apply_statics(shifted, static=table),
        ):
            assert abs(again.static).max() <= rounding
            sw.save(again, "again.sgy", overwrite=True)
            np.testing.assert_allclose(
                words("again.sgy", 99, 101, 103), words("once.sgy", 99, 101, 103), atol=1
            )
    lower = sw.ops.datum_statics(once, datum=270, replacement_velocity=2000)
    np.testing.assert_allclose(live(survey, lower.static), 10, atol=1e-3)


def test_statics_that_were_only_computed_are_applied_and_scaled_times_are_honoured(survey, shots):
    edit("shots.sgy", lambda header: {99: -30, 101: -40})
    result = sw.ops.datum_statics(sw.open("shots.sgy", gather="shot"), **TO_DATUM)
    np.testing.assert_allclose(result.static, by_hand(survey), atol=1e-3)
    edit("shots.sgy", lambda header: {103: -70, 215: -10})
    with pytest.warns(StratawaveWarning, match="take the place of"):
        result = sw.ops.datum_statics(sw.open("shots.sgy", gather="shot"), **TO_DATUM)
    np.testing.assert_allclose(result.static, by_hand(survey) - 7, atol=1e-3)


def test_field_and_residual_statics_stay_apart_in_tables_and_headers(survey, shots):
    field = sw.ops.datum_statics(shots, **TO_DATUM)
    stations = sw.ops.station_statics(field)
    residual = stations[["x", "y"]].assign(source_static=3.0, receiver_static=2.0)
    both = sw.ops.apply_statics(sw.ops.agc(field), static=residual)
    sw.save(table := sw.ops.station_statics(both), "stations.csv")
    pd.testing.assert_frame_equal(table[list(stations)], stations)
    assert (table.receiver_static == 2).all()

    sw.save(field, "field.sgy")
    sw.save(both, "both.sgy")
    sw.save(sw.ops.apply_statics(shots, static="stations.csv"), "from_table.sgy")
    sw.save(sw.ops.apply_statics(sw.open("field.sgy"), static=residual), "in_two_runs.sgy")
    for name in ("both", "from_table", "in_two_runs"):
        source, receiver, total, velocity, datum, scalar = words(
            f"{name}.sgy", 99, 101, 103, 93, 53, 69
        )
        np.testing.assert_allclose(
            source, live(survey, 140 - survey.source_elevation / 2), atol=0.51
        )
        np.testing.assert_allclose(
            receiver, live(survey, 140 - survey.receiver_elevation / 2), atol=0.51
        )
        np.testing.assert_allclose(total, -5 - live(survey, by_hand(survey)), atol=0.51)
        assert (set(velocity), set(datum / np.maximum(-scalar, 1))) == ({2000}, {280})


def test_a_table_in_feet_replaces_the_elevations(survey, shots):
    table = pd.DataFrame(
        {
            "Easting": live(survey, survey.receiver_x),
            "Northing": live(survey, survey.receiver_y),
            "Elev (ft)": live(survey, survey.receiver_elevation) / 0.3048,
            "Shot depth": 8,
        }
    ).drop_duplicates()
    table.to_csv("ground.csv", index=False)
    edit("shots.sgy", lambda header: {41: 0, 45: 0})
    bare = sw.open("shots.sgy", gather="shot")
    with pytest.raises(InputError, match="--elevations"):
        sw.ops.datum_statics(bare, **TO_DATUM)
    result = sw.ops.datum_statics(bare, elevations="ground.csv", **TO_DATUM)
    np.testing.assert_allclose(result.static, by_hand(survey) - 4, atol=1e-3)
    table.assign(Easting=table.Easting + 1e4).to_csv("elsewhere.csv", index=False)
    with pytest.raises(InputError, match="same coordinates"):
        sw.ops.datum_statics(bare, elevations="elsewhere.csv", **TO_DATUM)


@pytest.mark.parametrize("null", [0, -9999])
def test_a_missing_elevation_is_not_taken_for_a_pit(survey, null):
    holed = survey.receiver_elevation.where(survey.receiver_x != 500_250, null)
    with pytest.warns(StratawaveWarning, match="1 of 96 .* x 500250"):
        result = sw.ops.datum_statics(survey.assign_coords(receiver_elevation=holed), **TO_DATUM)
    np.testing.assert_allclose(result.static, by_hand(survey), atol=1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"datum": 0}, "near the ground"), ({"replacement_velocity": 9000}, "is in m/s")],
)
def test_an_unlikely_datum_is_warned_of(survey, options, message):
    with pytest.warns(StratawaveWarning, match=message):
        sw.ops.datum_statics(survey, **TO_DATUM | options)
    with pytest.raises(ParameterError, match="in m/s"):
        sw.ops.datum_statics(survey, datum=280, replacement_velocity=2.0)


def test_ignored_relief_is_warned_of_until_statics_are_applied(shots):
    def solve(data):
        flat = sw.ops.nmo(sw.ops.bin_midpoints(data, size=12.5), velocity=2400)
        return sw.ops.residual_statics(flat, method="surface-consistent", max_shift=60)

    with pytest.warns(StratawaveWarning, match=r"about \d\d m of relief.*--datum"):
        solve(shots)
    sw.save(sw.ops.datum_statics(shots, **TO_DATUM), "levelled.sgy")
    assert "source_static" in solve(sw.open("levelled.sgy"))


def test_first_breaks_are_lazy_exact_and_blind_to_polarity_bias_and_statics(no_compute):
    survey = scenes.shots(SEED, stations=32, reflections=0, slow=1999.9)
    with no_compute():
        picks = sw.ops.first_breaks(survey.chunk(gather=3))
    far = abs(survey.offset) > 200
    error = (picks.first_break - abs(survey.offset) / 2).where(far).compute()
    assert abs(error - error.median()).quantile(0.95) < 1.5
    assert 0 < error.median() < 5
    changed = survey.assign(amplitude=7 - 100 * survey.amplitude)
    xr.testing.assert_allclose(
        sw.ops.first_breaks(changed).first_break.where(far), picks.first_break.where(far), atol=0.05
    )
    moved = sw.ops.first_breaks(sw.ops.apply_statics(survey, static=-40))
    assert abs(moved.first_break - picks.first_break).where(far).quantile(0.9) < 0.5


@pytest.mark.parametrize("name", list(scenes.SCENES)[1:])
def test_refraction_statics_leave_no_false_relief(name):
    survey = scenes.shots(SEED, **scenes.SCENES[name])
    result = sw.ops.refraction_statics(survey[["amplitude"]].drop_vars("true_static"))
    assert scenes.static_relief(survey, result.static) <= 5 < scenes.static_relief(survey, 0) / 3
    assert abs(result.static.mean()) < 1


def test_a_hill_that_the_delays_already_hold_is_not_counted_twice():
    flat = scenes.shots(SEED)
    hill = {end: 30 * np.sin(flat[f"{end}_x"] / 260) for end in ("source", "receiver")}
    late = (sum(hill.values()) / 2).values
    survey = sw.ops.apply_statics(flat, static=-late - 30).drop_vars("static")
    survey = survey.assign_coords({f"{end}_elevation": 300 + own for end, own in hill.items()})
    result = sw.ops.refraction_statics(survey)
    assert (
        scenes.static_relief(
            survey.assign_coords(true_static=flat.true_static + late), result.static
        )
        <= 5
    )


def test_a_known_weathering_velocity_needs_no_reflections():
    survey = scenes.shots(SEED, relief=60, weathering=30, reflections=0)
    with pytest.warns(StratawaveWarning, match="--weathering-velocity"):
        sw.ops.refraction_statics(survey)
    result = sw.ops.refraction_statics(survey, weathering_velocity=700, **TO_DATUM)
    assert scenes.static_relief(survey, result.static) <= 5
    assert result.static.mean() == pytest.approx(20, abs=3)
    assert result.modelled_break.attrs["velocity"] == pytest.approx(2000, rel=0.01)


def test_the_stack_is_flat_under_hills_and_unmoved_on_flat_ground(capsys):
    survey = scenes.shots(SEED, relief=60, weathering=20, rough=True)
    assert hills.false_relief(survey, "--refraction") <= 5
    flat = scenes.shots(SEED, stations=64)
    plain, *others = (hills.stack_lags(flat, flags) for flags in ("", hills.DATUM, "--refraction"))
    assert np.abs(np.subtract(others, plain)).max() <= 2
    # Older versions of xarray load the ZGY library, which lists the extras that it lacks.
    assert all("is not available" in line for line in capsys.readouterr().err.splitlines())


@pytest.mark.parametrize("kind", ["noise", "reflections", "scrambled", "seconds"])
def test_picks_that_fit_no_refractor_apply_nothing(survey, kind):
    data, picks = survey, sw.ops.first_breaks(survey).compute()
    if kind in ("noise", "reflections"):
        data = scenes.shots(
            SEED, relief=60, stations=64, breaks=0, reflections=4 * (kind != "noise")
        )
        picks = None
    elif kind == "seconds":
        picks["first_break"] /= 1000
    else:
        picks["first_break"] += np.random.default_rng(0).uniform(-30, 30, picks.first_break.shape)
    with pytest.warns(StratawaveWarning, match="do not fit a refractor.*No refraction statics"):
        result = sw.ops.refraction_statics(data, picks=picks)
    np.testing.assert_allclose(result.amplitude, data.amplitude, atol=1e-4)
    assert "source_field_static" not in result


def test_the_command_saves_picks_that_can_be_edited_and_given_back(cli, shots, tmp_path):
    call = ["statics", "shots.sgy", "--bin", 12.5, "--velocity", 2400, "--agc", 400, "--quiet"]
    call += ["--method", "surface-consistent", "--mute", "0:80,600:430"]
    code, output, _ = cli(*call[:2], "a.sgy", *call[2:], "--refraction", "--plot", "qc.png")
    assert code == 0
    assert "fit a refractor of velocity" in output
    assert (tmp_path / "qc_breaks.png").exists()
    picks = pd.read_csv("a_picks.csv").sample(frac=1, random_state=0)
    picks.loc[picks.receiver_x == 500_800, "first_break"] += 10
    picks.loc[picks.index[:100], "first_break"] = np.nan
    picks.iloc[50:].to_csv("edited.csv", index=False)
    given = [*call[:2], "b.sgy", *call[2:], "--picks", "edited.csv", "--weathering-velocity", 700]
    (tmp_path / "job.yaml").write_text(cli(*given, "--print-recipe")[1])
    assert cli("run", "job.yaml", "--dry-run")[0] == cli("run", "job.yaml")[0] == 0
    first, second = (pd.read_csv(f"{name}_stations.csv", index_col="x") for name in "ab")
    change = second.receiver_field_static - first.receiver_field_static
    assert change[500_800] - change[[500_775, 500_825]].mean() == pytest.approx(7, abs=1)


def test_sorting_and_chunks_do_not_change_refraction_statics(survey):
    by_shot = sw.ops.station_statics(sw.ops.refraction_statics(survey, weathering_velocity=700))
    binned = sw.ops.bin_midpoints(survey, size=12.5).chunk(gather=17)
    by_cmp = sw.ops.station_statics(sw.ops.refraction_statics(binned, weathering_velocity=700))
    pd.testing.assert_frame_equal(by_shot, by_cmp, atol=0.05)


def test_east_texas_stacks_no_worse_and_its_statics_follow_the_uphole_times(data_folder):
    path = data_folder / "segy/gathers/east_texas.sgy"
    without, with_them = hills.east_texas_powers(path, "auto")
    assert with_them >= without
    data = sw.open(path, headers=["source_uphole"])
    at_shots = sw.ops.refraction_statics(data).receiver_field_static.where(data.offset == 0)
    assert xr.corr(at_shots, data.source_uphole) > 0.7


def test_a_run_whose_picks_do_not_fit_still_writes_them(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sw.save(scenes.shots(SEED, stations=48, breaks=0)[["amplitude"]], "shots.sgy")
    flags = "--refraction --bin 12.5 --velocity 2400 --plot qc.png --quiet"
    code, _, errors = cli("statics", "shots.sgy", "out.sgy", *flags.split())
    assert code == 0
    assert "No refraction statics were applied" in errors
    assert pd.read_csv("out_picks.csv").first_break.notna().any()
    assert (tmp_path / "qc_breaks.png").exists()
