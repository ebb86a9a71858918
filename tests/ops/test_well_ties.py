import numpy as np
import pytest
import xarray as xr
from scipy.signal import hilbert

import stratawave as sw
from tests.las_files import write_las

HUNG = {1000: 900}


@pytest.fixture(scope="module")
def model():
    return sw.synthetic.well(phase=40, shift=7, signal_to_noise=5, seed=3)


@pytest.fixture(scope="module")
def reference(model):
    return sw.ops.tie_well(model, well=model, time_depth=HUNG)


def same_tie(result, reference):
    assert result.correlation == pytest.approx(reference.correlation, abs=0.01)
    assert result.time_depth[0] == pytest.approx(reference.time_depth[0].item(), abs=1.1)
    assert result.phase == pytest.approx(reference.phase, abs=12)


@pytest.mark.parametrize(("phase", "shift"), [(0, 0), (60, -14), (-110, 21), (180, 5)])
def test_shift_phase_and_wavelet_are_recovered(phase, shift):
    model = sw.synthetic.well(phase=phase, shift=shift, signal_to_noise=4, seed=abs(phase))
    tie = sw.ops.tie_well(model, well=model, time_depth=HUNG)
    assert tie.tied
    assert tie.correlation > 0.9 > 0.65 > tie.null_correlation
    assert tie.attrs["shift"] == pytest.approx(shift, abs=1)
    assert abs((tie.phase - phase + 180) % 360 - 180) < 12
    assert abs(tie.time_depth - model.true_time).max() < 1.5
    assert np.corrcoef(tie.synthetic, tie.seismic)[0, 1] == pytest.approx(
        tie.correlation, abs=0.005
    )
    lags = tie.lag.values
    true = (hilbert(sw.synthetic.ricker(lags, frequency=30)) * np.exp(1j * np.radians(phase))).real
    assert np.corrcoef(tie.wavelet, true)[0, 1] > 0.93


def test_a_sonic_that_reads_slow_is_stretched_back(model):
    tie = sw.ops.tie_well(
        model, well=model.assign(DT=model.DT.copy(data=model.DT * 1.02)), time_depth=HUNG
    )
    assert tie.stretch == pytest.approx(1 / 1.02 - 1, abs=0.002)
    assert abs(tie.time_depth - model.true_time).max() < 1.5


@pytest.mark.parametrize("seed", range(4))
def test_another_wells_trace_is_not_tied(model, seed):
    other = sw.synthetic.well(seed=50 + seed)
    assert not sw.ops.tie_well(other, well=model, time_depth=HUNG, window=(1000, 1400)).tied


@pytest.mark.parametrize(
    "options",
    [
        lambda m: {"curves": {"DTCO.US/F": m.DT * 0.3048, "RHOZ.G/C3": m.RHOB / 1000}},
        lambda m: {
            "curves": {"DT_S.us/m": 2 * m.DT, "ac.µs/m": m.DT, "den.g/cm³": m.RHOB / 1e3},
            "encoding": "cp1252",
        },
        lambda m: {"curves": {"VP.km/s": 1000 / m.DT, "RHOB.K/M3": m.RHOB}, "encoding": "utf-16"},
        lambda m: {
            "curves": {"DT.us/m": m.DT.where(m.measured_depth % 100 > 1), "RHOB.kg/m3": m.RHOB},
            "null": -9999,
        },
    ],
)
def test_las_files_as_people_write_them(model, reference, tmp_path, options):
    path = write_las(tmp_path / "well.las", model, **options(model))
    tie = sw.ops.tie_well(model, well=path, time_depth=HUNG)
    same_tie(tie, reference)
    assert tie.well == "Blåbær 1"


def test_a_log_in_feet_and_logged_upwards(model, reference, tmp_path):
    upwards = model.isel(measured_depth=slice(None, None, -1))
    path = write_las(tmp_path / "well.las", upwards, depth=("F", 0.3048))
    same_tie(sw.ops.tie_well(model, well=path, time_depth={1000 / 0.3048: 900}), reference)


def checkshots(model):
    stations = model.true_time[::400]
    return stations.measured_depth.values, stations.values - 7


@pytest.mark.parametrize(
    ("heading", "row"),
    [
        ("MD,TWT", lambda z, t: f"{z},{t}"),
        ("", lambda z, t: f"{z} {t / 1000}"),
        ("OWT (s);MD (ft)", lambda z, t: f"{t / 2000};{z / 0.3048}".replace(".", ",")),
        ("md tvdss twt", lambda z, t: f"{z} {z - 25} {-t}"),
        ("# Depth\tOWT(sec)", lambda z, t: f"#\t{z}\t{t / 2000}"),
    ],
)
def test_checkshot_files(model, reference, tmp_path, heading, row):
    (tmp_path / "td.txt").write_text("\n".join([heading, *map(row, *checkshots(model))]))
    same_tie(sw.ops.tie_well(model, well=model, time_depth=tmp_path / "td.txt"), reference)


def test_unnamed_one_way_times_are_told_by_the_sonic(model, reference, tmp_path):
    depth, time = checkshots(model)
    np.savetxt(tmp_path / "td.txt", np.c_[depth, time / 2])
    with pytest.warns(sw.StratawaveWarning, match="taken as one-way"):
        same_tie(sw.ops.tie_well(model, well=model, time_depth=tmp_path / "td.txt"), reference)
    with pytest.raises(sw.StratawaveError, match=r"0\.50 times as long"):
        sw.ops.tie_well(model, well=model, time_depth=tmp_path / "td.txt", one_way=False)


def test_deviated_wells_and_long_gaps_bring_a_warning(model):
    slanted = model.assign(TVD=(0.8 * model.measured_depth).assign_attrs(units="m"))
    with pytest.warns(sw.StratawaveWarning, match="37 degrees from the vertical"):
        sw.ops.tie_well(model, well=slanted, time_depth=HUNG)
    holed = model.assign(RHOB=model.RHOB.where(abs(model.measured_depth - 1500) > 150))
    with pytest.warns(sw.StratawaveWarning, match="gaps in 2"):
        sw.ops.tie_well(model, well=holed, time_depth=HUNG)


@pytest.mark.parametrize(
    ("curves", "message", "remedy"),
    [
        (lambda m: {"XY.us/m": m.DT, "RHOB.kg/m3": m.RHOB}, "--sonic NAME", {"sonic": "xy"}),
        (lambda m: {"DT.us/m": m.DT}, "--density gardner", {"density": "gardner"}),
        (lambda m: {"DT.": m.DT, "RHOB.kg/m3": m.RHOB}, "--sonic-unit", {"sonic_unit": "us/m"}),
        (lambda m: {"DT.us/ft": m.DT, "RHOB.kg/m3": m.RHOB}, "no rock's", {"sonic_unit": "us/m"}),
        (
            lambda m: {"DT.us/m": m.DT, "RHOB.lb": m.RHOB},
            "--density-unit",
            {"density_unit": "kg/m3"},
        ),
    ],
)
def test_a_missing_curve_or_unit_names_the_option_that_mends_it(
    model, tmp_path, curves, message, remedy
):
    path = write_las(tmp_path / "well.las", model, curves(model))
    with pytest.raises(sw.StratawaveError, match=message):
        sw.ops.tie_well(model, well=path, time_depth=HUNG)
    assert sw.ops.tie_well(model, well=path, time_depth=HUNG, **remedy).correlation > 0.9


@pytest.mark.parametrize("content", [b"", b"depth,dt\n1,2\n", bytes(range(256)) * 9])
def test_other_files_are_refused(model, tmp_path, content):
    (tmp_path / "well.las").write_bytes(content)
    with pytest.raises(sw.StratawaveError, match=r"well\.las"):
        sw.ops.tie_well(model, well=tmp_path / "well.las", time_depth=HUNG)


def test_the_well_is_found_in_a_volume_and_its_wavelet_serves_thickness(model, tmp_path):
    cube = model.amplitude.expand_dims(inline=[4, 5], crossline=[7, 8]).chunk(inline=1)
    cube = cube.where((cube.inline == 5) & (cube.crossline == 7), -cube)
    with pytest.raises(sw.StratawaveError, match="--at"):
        sw.ops.tie_well(cube, well=model, time_depth=HUNG)
    tie = sw.ops.tie_well(cube, well=model, time_depth=HUNG, at=(5, 7))
    assert tie.phase == pytest.approx(40, abs=12)

    def measure(wavelet):
        return sw.ops.thickness(cube, method="posterior", horizon=1200, wavelet=wavelet).thickness

    expected = measure(tie.wavelet.rename(lag="time"))
    xr.testing.assert_equal(measure(tie), expected)
    for name, variable in (("tie.zarr", None), ("tie.nc", None), ("tie.csv", "wavelet")):
        sw.save(tie, tmp_path / name, variable=variable)
        np.testing.assert_allclose(measure(tmp_path / name), expected, rtol=1e-3)
    with pytest.warns(sw.StratawaveWarning, match="did not tie"):
        measure(tie.wavelet.assign_attrs(tied=0))


@pytest.fixture(scope="module")
def torosa(data_folder):
    folder = data_folder / "wells"
    trace = sw.open(folder / "Torosa1_seismic_alongwell_0_0.sgy").compute()
    files = {"well": folder / "Torosa1Decim.LAS", "time_depth": folder / "Torosa1_time_depth.csv"}
    return trace, files | {"window": (2480, 2960)}


def test_torosa_ties(torosa):
    tie = sw.ops.tie_well(torosa[0], **torosa[1])
    assert tie.tied
    assert tie.correlation >= 0.85


@pytest.mark.parametrize("roll", [None, 15, -40, 300])
def test_torosa_does_not_tie_to_its_trace_reversed_or_rolled(torosa, roll):
    trace, options = torosa
    values = trace.amplitude.values
    wrong = values[:, ::-1] if roll is None else np.roll(values, roll, axis=1)
    assert not sw.ops.tie_well(trace.amplitude.copy(data=wrong), **options).tied


def test_boreas_checkshots_behind_comment_marks_and_f3(data_folder):
    folder = data_folder / "wells"
    boreas = sw.ops.tie_well(
        sw.open(folder / "Boreas1_seismic_alongwell_0_0.sgy"),
        well=folder / "Boreas1Decim.las",
        time_depth=folder / "Boreas1_vel.txt",
        window=(2740, 3260),
    )
    # The file has 1.6249 s, one-way, at 5008.1 m.
    assert boreas.time_depth.sel(measured_depth=5008) == pytest.approx(3249.8, abs=10)
    f3 = sw.ops.tie_well(
        sw.open(folder / "f3_il362.sgy"),
        well=folder / "F02-1_logs.las",
        time_depth=folder / "F02-1_checkshot.txt",
        at=336,
        window=(400, 1400),
    )
    assert not f3.tied
    assert f3.correlation < f3.null_correlation
