"""Logs, checkshots and tops as people have them: each gives the plain file's tie, or a reason."""

import fsspec
import numpy as np
import pandas as pd
import pytest

import stratawave as sw
from stratawave import io

MODEL = sw.synthetic.well(seed=11).isel(measured_depth=slice(0, 2401, 4))
Z, DT, RHOB, TIME = (MODEL[name].values for name in ("measured_depth", "DT", "RHOB", "true_time"))
UPPER, FOOT = Z < 1300, 0.3048
PLAIN = {"DEPT.M": Z, "DT.US/M": DT, "RHOB.G/CC": RHOB / 1000}


def rows(columns, delimiter=" ", kept=...):
    table = np.nan_to_num(np.column_stack(list(columns.values()))[kept], nan=-999.25)
    return "".join(delimiter.join(f"{value:.4f}" for value in row) + "\n" for row in table)


def run(columns=PLAIN, curves="~Curve", data="~ASCII", **options):
    listed = "".join(f"{name}{' :' * (':' not in name)}\n" for name in columns)
    return f"{curves}\n{listed}{data}\n{rows(columns, **options)}"


def las(body=None, version="2.0", wrap="NO", more=""):
    head = f"~V\nVERS. {version} :\nWRAP. {wrap} :\n~W\nNULL. -999.25 :\nWELL. A-1 :\n{more}"
    return head + (body or run())


def beside(**curves):
    """The plain curves, after others that a careless choice would take."""
    return las(run({"DEPT.M": Z} | curves | PLAIN))


def only(values, kept):
    return np.where(kept, values, np.nan)


def wrapped():
    head, data = las(wrap="YES").split("~ASCII\n")
    return f"{head}~ASCII\n" + "".join(row.replace(" ", "\n", 1) for row in data.splitlines(True))


@pytest.fixture
def tie(tmp_path):
    def call(well=None, time_depth=None, encoding="utf-8", **options):
        files = {"well": well or las(), "time_depth": time_depth or {1000: 900}, **options}
        for name in {"well", "time_depth", "tops"} & set(files):
            if isinstance(files[name], str) and "\n" in files[name]:
                (tmp_path / name).write_text(files[name], encoding=encoding)
                files[name] = tmp_path / name
        return sw.ops.tie_well(MODEL.amplitude, max_shift=12, **files)

    return call


def is_the_tie(result, metres=1.0):
    assert result.tied
    assert result.attrs["shift"] == pytest.approx(0, abs=1)
    np.testing.assert_allclose(result.measured_depth[[0, -1]] * metres, [1000, 1600], atol=1.1)
    at = result.measured_depth.values * metres
    np.testing.assert_allclose(result.time_depth, np.interp(at, Z, TIME), atol=1.5)
    assert result.velocity.median() == pytest.approx(np.median(1e6 / DT), rel=0.005)
    assert result.density.median() == pytest.approx(np.median(RHOB), rel=0.005)


LOGS = {
    "shear with a suffix": beside(**{"DT_FAST.US/M": 1.7 * DT, "DT_XX.US/M": 1.7 * DT}),
    "shear under the same name": beside(**{"DT.us/m : Shear slowness": 1.7 * DT}),
    "an unknown suffix and a lesser name": las(
        run({"DEPT.M": Z, "DT_Q.US/M": 1.5 * DT, "DTCO.US/M": DT, "RHOZ.K/M3": RHOB})
    ),
    "matrix": beside(**{"RHOB_MA.G/CC": 2.6 + Z / 1e5, "RHOB_1.G/CC": 2.65 + 0 * Z}),
    "runs in two columns and units": las(
        run(PLAIN | {"DT.US/M": only(DT, UPPER), "DT.US/F": only(DT * FOOT, Z > 1280)})
    ),
    "numbered runs": las(
        run(PLAIN | {"DT.US/M": only(DT, UPPER), "DT_RUN2.US/M": only(DT, ~UPPER)})
    ),
    "two runs": las(run(kept=UPPER) + run(kept=~UPPER), "3.0"),
    "indexed runs in two units of depth": las(
        run(PLAIN, "~Log_Definition[1]", "~Log_Data[1] | Log_Definition[1]", kept=Z < 1350)
        + run({"TOP.M": Z[:3], "RHOB.G/CC": Z[:3]}, "~Core_Definition", "~Core_Data")
        + run(
            {"DEPT.F": Z / FOOT, "RHOB.K/M3": RHOB, "DT.US/M": DT},
            "~LOG_DEFINITION[2]",
            "~LOG_DATA[2] | LOG_DEFINITION[2]",
            kept=~UPPER,
        ),
        "3.0",
    ),
    "commas": las(run(delimiter=",")),
    "commas and spaces": las(run(delimiter=", "), "3.0"),
    "tabs": las(run(delimiter="\t"), "3.0"),
    "empty cells": las(run(PLAIN | {"GR.API": only(Z, UPPER)}, delimiter=",")).replace(
        ",-999.2500", ","
    ),
    "decimal commas": las(run(kept=slice(0)) + rows(PLAIN).replace(".", ",")),
    "dates": las(run(PLAIN | {"DATE.": 0 * Z + 7777})).replace("7777.0000", "14.03.2020"),
    "quoted text": las(run(PLAIN | {"L.": 0 * Z + 7777})).replace("7777.0000", '"fine sand"'),
    "touching columns": las(run(PLAIN | {"SP.MV": -Z})).replace(" -1", "-1"),
    "wrapped": wrapped(),
    "version 1.2": las(version="1.2").replace("WELL. A-1 :", "WELL. WELL : A-1"),
    "depth in another column": las(run({"INDEX.": Z - 999} | PLAIN)),
    "subsea index": las(
        run({"TVDSS.M": Z - 30, "DT.US/M": DT, "RHOB.K/M3": RHOB}), more="EKB.M 30 :\n"
    ),
}


@pytest.mark.parametrize("form", LOGS)
def test_logs_give_the_tie(tie, form):
    is_the_tie(tie(LOGS[form]))


@pytest.mark.parametrize("encoding", ["utf-8", "cp1251", "cp866"])
def test_russian_units(tie, encoding):
    curves = {"DEPT.м": Z, "DT.мкс/м": DT, "RHOB.г/см3": RHOB / 1000}  # noqa: RUF001
    is_the_tie(tie(las(run(curves)), encoding=encoding))


def test_the_tie_says_what_it_used(tie):
    shots = "TVDSS (ft),OWT (s)\n" + rows({"z": (Z - 30) / FOOT, "t": TIME / 2000}, ",")
    used = tie(LOGS["numbered runs"], shots, kb=30).attrs
    assert (used["sonic"], used["sonic_unit"]) == ("DT + DT_RUN2", "US/M")
    assert (used["density"], used["density_unit"], used["depth_unit"]) == ("RHOB", "G/CC", "m")
    assert used["checkshots"] == "TVDSS (ft) as TVDSS in ft; OWT (s) as one-way"
    assert used["datum"] == "rig floor, 30 m above sea level (given)"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (las().replace(f"1100.0000 {DT[100]:.4f}", "1100.0000"), "line 112: the row has 2 values"),
        (wrapped().replace(f"1100.0000\n{DT[100]:.4f}", "1100.0000\n"), "line 212"),
        (las().replace("~ASCII", "GR.API :\n~ASCII"), "names 4 curves"),
        (las(run(PLAIN | {"RHOB.G/CC": only(Z, False)})), "RHOB is all nulls"),
        (beside(**{"DT.us/m": 1.7 * DT}), "DT:1 and DT:2, which disagree"),
        (las().replace("DT.US/M", "DT_SLOW.US/M"), "DT_SLOW seems to be another quantity"),
        (las() + las().replace("A-1", "B-2"), "the wells 'A-1', 'B-2'"),
    ],
    ids=range(7),
)
def test_logs_that_cannot_be_trusted_are_refused(tie, text, message):
    with pytest.raises(sw.StratawaveError, match=message):
        tie(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (las(more="STRT.M 1000 :\nSTOP.M 2000 :\n"), "header says 1000 to 2000"),
        (las(more="STRT.F 1000 :\nSTOP.F 1600 :\n"), "the unit of its depths"),
        (las() + rows(PLAIN, kept=slice(50)), "line 613: the depths turn back"),
        (las().replace("DT.US/M", "DT_JB.US/M"), "DT_JB is taken for the sonic"),
        (las(run(PLAIN | {"DT.US/M": only(DT, Z < 1400), "AC.US/M": only(DT, ~UPPER)})), "AC has"),
        (las(run(kept=abs(Z - 1300) > 100)), "gaps in 3"),
    ],
    ids=range(6),
)
def test_doubtful_logs_bring_a_warning(tie, text, message):
    with pytest.warns(sw.StratawaveWarning, match=message):
        tie(text)


def test_the_sonic_above_the_density_carries_the_time():
    model = sw.synthetic.well(seed=5)
    logs = model.assign(RHOB=model.RHOB.where(model.measured_depth >= 1600))
    result = sw.ops.tie_well(model, well=logs, time_depth={1000: 900}, tops={"Above": 1200})
    assert result.tied
    assert result.measured_depth[0] == 1600
    assert abs(result.time_depth - model.true_time).max() < 1
    assert result.top_time.item() == pytest.approx(model.true_time.sel(measured_depth=1200), abs=1)


def test_times_come_from_a_curve_of_the_logs(tie):
    text = las(run(PLAIN | {"TENS.LB": Z, "OWT.S": only(TIME / 2000, Z > 1050)}))
    is_the_tie(tie(text, text))


def shots(heading, row, step=100):
    return "\n".join([heading, *map(row, Z[::step], TIME[::step])]) + "\n"


def petrel(row, unit="m", columns="X\nY\nZ\nTWT picked\nTWT auto\nMD\nWell"):
    head = f"# Unit in X and Y direction: m\n# Unit in depth: {unit}\nVERSION 1\nBEGIN HEADER\n"
    return shots(f"{head}{columns}\nEND HEADER", lambda z, t: f"500100 6100200 {row(z, t)}")


CHECKSHOTS = {
    "another well first": petrel(
        lambda z, t: f'{30 - z} {-t - 40} -999 {z} "A-10"\n5 6 {30 - z} {-t} -999 {z} "a 01"'
    ),
    "petrel in feet": petrel(lambda z, t: f'{(30 - z) / FOOT} -999 {-t} {z / FOOT} "A-1"', "ft"),
    "petrel without measured depths": petrel(lambda z, t: f'{30 - z} {-t} -999 -999 "A-1"'),
    "above the datum": shots("md twt\n0 25", lambda z, t: f"{z} {-t}"),
    "wells named once": shots("Well,MD,TWT\nB-2,0,0\n,1000,940\nA-1,0,0", ",{},{}".format),
    "unit with a datum": shots("MD (ftKB),TWT (ms)", lambda z, t: f"{z / FOOT},{t}"),
    "unit in words": shots("Depth [feet below RT];TWT_s", lambda z, t: f"{z / FOOT};{t / 1e3}"),
    "unit in a title": shots("# Depths in feet\nMD TWT", lambda z, t: f"{z / FOOT} {t}"),
    "row of units": shots("MD TVD OWT\nft ft ms", lambda z, t: f"{z / FOOT} {z / FOOT} {t / 2}"),
    "row of datums": shots("Depth,Depth,TWT\nmSS,ftKB,", lambda z, t: f"{z - 9},{z / FOOT},{t}"),
    "two rows of headings": shots("Depth Time\nTVDSS OWT", lambda z, t: f"{z - 30} {t / 2}"),
    "headings in a comment": shots("# OWT TVDSS", lambda z, t: f"{t / 2} {z - 30}"),
    "headings with spaces": shots("Two way time ms TVD SS m", lambda z, t: f"{t} {z - 30}"),
    "a title like headings": shots("Time Depth\nMD_KB TWT_SRD", "{} {}".format),
    "subsea": shots("Depth (TVDSS),TWT (ms)", lambda z, t: f"{z - 30},{t}"),
    "below sea level": shots("Depth (m MSL),TWT", lambda z, t: f"{z - 30},{t}"),
    "units after a stroke": shots("MD/ft,Check shot TWT/s", lambda z, t: f"{z / FOOT},{t / 1e3}"),
    "elevations": shots("Z,TWT", lambda z, t: f"{30 - z},{-t}"),
    "vertical": shots("TVD TVDSS TWT", lambda z, t: f"{z} {25 - z} {t}"),
    "a whole report": shots(
        "No,Source depth (m),MD (m),Raw OWT (ms),Vertical OWT (ms),Interval velocity (m/s)",
        lambda z, t: f"1,5,{z},{t / 2 + 9},{t / 2},2500",
    ),
}


@pytest.mark.parametrize("form", CHECKSHOTS)
def test_checkshots_give_the_tie(tie, form):
    is_the_tie(tie(las(more="EKB.F 98.425 :\n"), CHECKSHOTS[form]))


TWICE = shots("md twt", "{} {}".format) + shots("", lambda z, t: f"{z + 50} {t + 78}")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CHECKSHOTS["subsea"], "--kb HEIGHT"),
        (CHECKSHOTS["another well first"].replace("a 01", "B"), "'A-10', 'B'.*FILE#NAME"),
        (TWICE, r"times 4\d ms apart"),
        (shots("md twt", lambda z, t: f"{z} {t}\n{z} {t + 40}"), "40 ms apart"),
        (shots("md twt md twt", lambda z, t: f"{z} {t} {z + 50} {t + 78}"), "apart|fall at"),
        (shots("md twt_a twt_b", lambda z, t: f"{z} {t} {t + 40}"), "which times"),
        ("# Well: A-1\n1000 900\n# Well: B-2\n1500 1300\n", "'A-1', 'B-2'"),
        (shots("Depth below seabed,TWT", "{},{}".format), "a depth and a time are needed"),
        (shots("The time and then the depth", lambda z, t: f"{t} {z}"), "a depth and a time"),
    ],
    ids=range(9),
)
def test_checkshots_that_cannot_be_trusted_are_refused(tie, text, message):
    with pytest.raises(sw.StratawaveError, match=message):
        tie(time_depth=text)


def test_a_well_is_picked_by_name_and_another_wells_file_is_doubted(tie, tmp_path):
    (tmp_path / "all.txt").write_text(CHECKSHOTS["another well first"].replace("a 01", "B"))
    is_the_tie(tie(time_depth=f"{tmp_path / 'all.txt'}#B"))
    with pytest.warns(sw.StratawaveWarning, match="of the well 'B', but the logs are of 'A-1'"):
        tie(time_depth=shots("well,md,twt", "B,{},{}".format))


def test_a_seismic_datum_is_not_silently_sea_level(tie):
    with pytest.warns(sw.StratawaveWarning, match="taken to be sea level"):
        tie(las(more="EKB.M 30 :\n"), shots("TVD SRD,TWT", lambda z, t: f"{z - 30},{t}"))


def test_subsea_depths_named_only_in_a_title_are_converted_with_a_warning(tie):
    with pytest.warns(sw.StratawaveWarning, match="below sea level"):
        is_the_tie(tie(None, shots("# Depths are TVDSS", lambda z, t: f"{z - 30} {t}"), kb=30))


TOPS = {
    "bare, with tabs": "1100\tTop Sand 2\n1400.5\tChalk\n",
    "bare, with spaces": "Top Sand 2 1100\nChalk 1400,5\n",
    "under a title": "Well 12\nName MD\nTop Sand 2 1100\n# Gone 1200\nChalk 1400.5\n",
    "several wells": "Well;Top;MD\nB;Chalk;5\nA-1;Top Sand 2;1100\nA-1;Chalk;1400,5\nA-1;Salt;\n",
    "lined up": "Well  Surface     TVDSS\nA-1   Top Sand 2  -1070\nA-1   Chalk       -1370.5\n",
    "tops and bases": "Formation,Base MD,Top MD\nTop Sand 2,1400.5,1100\nChalk,1500,1400.5\n",
    "petrel": "# Unit in depth: ft\nBEGIN HEADER\nZ\nMD\nType\nSurface\nWell\nEND HEADER\n"
    '-3 3608.924 Horizon "Top Sand 2" "A-1"\n-4 4594.816 Horizon "Chalk" "A-1"\n',
    "las 3": las(version="3.0") + "~Tops_Definition\nTOPT.M :\nTOPB.M :\nTOPN. :\n"
    '~Tops_Data | Tops_Definition\n1100,0,"Top Sand 2"\n1400.5,0,Chalk\n',
    "mapping": {"Top Sand 2": 1100, "Chalk": 1400.5},
    "frame": pd.DataFrame({"name": ["Top Sand 2", "Chalk"], "md": [1100, 1400.5]}),
}


@pytest.mark.parametrize("form", TOPS)
def test_tops_get_their_times(tie, form):
    result = tie(tops=TOPS[form], kb=30)
    assert result.top.attrs["names"].split("\n") == ["Top Sand 2", "Chalk"]
    np.testing.assert_allclose(result.top_depth, [1100, 1400.5], atol=0.01)
    np.testing.assert_allclose(result.top_time, np.interp([1100, 1400.5], Z, TIME), atol=1)


def test_every_file_may_be_a_url():
    files = {
        "well": las(),
        "time_depth": CHECKSHOTS["vertical"],
        "tops": TOPS["several wells"],
        "deviation": "0 0 0\n1600 0 0\n",
    }
    memory = fsspec.filesystem("memory")
    memory.pipe({f"/well/{name}": text.encode() for name, text in files.items()})
    result = sw.ops.tie_well(MODEL, **{name: f"memory://well/{name}" for name in files})
    memory.rm("/well", recursive=True)
    is_the_tie(result)
    assert result.sizes["top"] == 2


def test_real_files(data_folder):
    folder = data_folder / "wells"
    logs = io.read_las(folder / "Wellington_LASv3.las")
    assert (logs.sizes["measured_depth"], len(logs)) == (9341, 37)
    assert logs.RHOB.dropna("measured_depth")[0] == 2.2575
    assert logs.attrs["kb"] == pytest.approx(1272 * FOOT)
    names, depths = io.read_tops(folder / "F02-1_markers.txt", "")
    assert (names[8], depths.values[8]) == ("Truncation 1", 1025.42)
    volve = io.read_checkshots(folder / "volve_checkshot_15_9_19A.txt", "")
    assert (volve.times.size, volve.depths[0].values[1], volve.times[1]) == (185, 1078.3, 1102.2)
