import re

import numpy as np
import pandas as pd
import pytest
import segyio

import stratawave as sw
from examples.statics import EAST_TEXAS_VELOCITY, power_gain


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def saved(**options):
    data = sw.synthetic.gathers(2, samples=200, signal_to_noise=9, **options)
    sw.save(data, "in.sgy")
    return data


def reported_gain(output):
    return float(re.search(r"([\d.]+) times", output)[1])


def test_gathers_shifts_power_and_picture_are_written(cli, folder):
    truth = saved()
    code, output, errors = cli("statics", "in.sgy", "out.sgy", "--plot", "qc.png", "--quiet")
    assert (code, errors) == (0, "")
    shifts = pd.read_csv("out_shifts.csv")
    assert {"offset", "shot", "correlation"} <= set(shifts)
    expected = sw.ops.residual_statics(truth).static.values.ravel()
    np.testing.assert_allclose(shifts.static, expected, atol=1e-3)
    with segyio.open("out.sgy", ignore_geometry=True) as file:
        applied = file.attributes(segyio.TraceField.TotalStaticApplied)[:]
    np.testing.assert_allclose(applied, -shifts.static, atol=0.501)
    gain = power_gain(truth, sw.open("out.sgy"), (0, 800))
    assert reported_gain(output) == pytest.approx(gain, abs=0.01)
    assert "even for noise" in output
    assert "surface-consistent" not in output
    assert len(pd.read_csv("out_power.csv")) == 2
    assert (folder / "qc.png").stat().st_size > 10_000


def test_gathers_with_their_moveout_draw_a_warning_until_it_is_removed(cli):
    saved(velocity=5000)
    code, _, errors = cli("statics", "in.sgy", "raw.zarr", "--quiet")
    assert code == 0
    assert "do not look NMO-corrected" in errors
    assert cli("statics", "in.sgy", "flat.zarr", "--velocity", 5000, "--quiet")[::2] == (0, "")


def test_a_3d_survey_goes_to_a_stacked_volume(cli):
    sw.save(sw.synthetic.land_survey(12, lines=2, channels=12, samples=64), "in.sgy")
    options = ["--method", "surface-consistent", "--stack", "stack.sgy", "--shifts", "terms.csv"]
    assert cli("statics", "in.sgy", "out.zarr", "--gather", "cdp", *options)[0] == 0
    expected = sw.ops.stack(sw.open("out.zarr"))
    np.testing.assert_array_equal(sw.open("stack.sgy").amplitude, expected.amplitude)
    terms = pd.read_csv("terms.csv").groupby(["receiver_x", "receiver_y"]).receiver_static
    assert terms.nunique().tolist() == [1] * 24


def test_raw_field_shots_go_all_the_way(cli, data_folder):
    picks = ",".join(f"{time}:{speed}" for time, speed in EAST_TEXAS_VELOCITY.items())
    options = (
        f"--method surface-consistent --bandpass 15 60 --agc 500 --velocity {picks} --quiet "
        "--window 800 1800 --score-window 1900 2800 --max-shift 16"
    )
    source = data_folder / "segy/gathers/east_texas.sgy"
    code, output, errors = cli("statics", source, "out.sgy", *options.split())
    assert (code, errors) == (0, "")
    assert reported_gain(output) >= 1.33
    assert "noise" not in output


def header_words(path, *fields):
    with segyio.open(path, ignore_geometry=True) as file:
        return [file.attributes(getattr(segyio.TraceField, name))[:] for name in fields]


def raw_line():
    data = sw.synthetic.land_survey(30, samples=200, velocity=2500, moveout=0, signal_to_noise=3)
    sw.save(data, "in.sgy")
    return data


def test_shots_without_bins_or_velocities_go_to_a_stack_as_does_the_recipe(cli, folder):
    raw_line()
    with segyio.open("in.sgy", "r+", ignore_geometry=True) as file:
        for header in file.header:
            header.update({21: 0, 181: 0, 189: 0, 193: 0})
    call = "statics in.sgy out.sgy --bin 25 --mute 0:20,1000:300 --velocity auto --quiet "
    call += "--method surface-consistent --stack stack.sgy --plot qc.png"
    code, output, errors = cli(*call.split())
    assert (code, errors) == (0, "")
    assert "Residual moveout" in output
    picks = pd.read_csv("out_velocity.csv")
    np.testing.assert_allclose(picks.velocity[picks.time.between(300, 600)], 2500, rtol=0.03)
    assert sw.open("stack.sgy").sizes["cdp"] == sw.open("out.sgy").sizes["gather"] == 58
    written = {path: path.read_bytes() for path in folder.iterdir()}
    assert {"qc_velocity.png", "qc_stations.png"} <= {path.name for path in written}

    (folder / "job.yaml").write_text(cli(*call.split(), "--print-recipe")[1])
    assert cli("run", "job.yaml", "--dry-run")[0] == 0
    assert cli("run", "job.yaml", "--overwrite")[0] == 0
    assert all(path.read_bytes() == content for path, content in written.items())


def test_station_statics_go_on_the_raw_shots_and_into_their_headers(cli):
    truth = raw_line()
    options = ["--agc", 300, "--velocity", 2500, "--method", "surface-consistent"]
    assert cli("statics", "in.sgy", "out.zarr", *options)[0] == 0
    applying = ["--apply", "out_stations.csv", "--gather", "shot", "--quiet"]
    assert cli("statics", "in.sgy", "raw.sgy", *applying)[::2] == (0, "")
    found = sw.open("out.zarr")
    expected = sw.ops.apply_statics(truth, static=found.static.values).amplitude
    np.testing.assert_allclose(sw.open("raw.sgy", gather="cdp").amplitude, expected, atol=0.01)
    table = pd.read_csv("out_stations.csv").set_index("x")
    for end, place, word in (
        ("source", "SourceX", "SourceStaticCorrection"),
        ("receiver", "GroupX", "GroupStaticCorrection"),
    ):
        x, scalar, applied = header_words("raw.sgy", place, "SourceGroupScalar", word)
        np.testing.assert_allclose(
            applied, -table[f"{end}_static"][x / np.maximum(-scalar, 1)], atol=0.501
        )


def test_wrong_velocities_are_warned_of_and_repeating_stations_pointed_out(cli):
    raw_line()
    _, output, errors = cli("statics", "in.sgy", "out.zarr", "--velocity", 3300, "--quiet")
    assert "stacks better than 3300" in errors
    assert "--method surface-consistent" in output


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--velocity 300:1800,900", "MS:SPEED"),
        ("--bin 25by25", "such as 25 or 25x50"),
        ("--min-velocity 2000", "--velocity auto"),
        ("--apply missing.csv", "does not exist"),
        ("--velocity missing.txt", "does not exist"),
        ("--score-window 5000 6000", "from 0 to 796 ms"),
        ("--gather shot --stack stack.sgy", "--gather cdp"),
        ("--shifts in.sgy", "never replaced"),
    ],
)
def test_mistakes_get_a_message_and_write_nothing(options, message, cli, folder):
    saved(fold=6)
    code, _, errors = cli("statics", "in.sgy", "out.sgy", *options.split())
    assert code == 2
    assert message in errors
    assert [path.name for path in folder.iterdir()] == ["in.sgy"]
