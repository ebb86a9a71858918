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


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--velocity 300:1800,900", "MS:SPEED"),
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
