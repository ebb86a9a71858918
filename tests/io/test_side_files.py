import numpy as np
import pandas as pd
import pytest

from stratawave.errors import InputError, StratawaveWarning
from stratawave.io.tables import read_horizon, read_velocity, read_wavelet

PICKS = [
    (inline, crossline, 605000.5 + 25 * crossline + inline, 6073000.5 + 25 * inline - crossline, t)
    for inline, crossline, t in [
        (100, 300, 1200.5),
        (100, 301, 1201.25),
        (101, 300, 1199.0),
        (101, 302, 1204.75),
    ]
]
TRUTH = pd.DataFrame(PICKS, columns=["inline", "crossline", "x", "y", "time"])
LINES, WORLD, BOTH = ["inline", "crossline"], ["x", "y"], ["inline", "crossline", "x", "y"]


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "side.txt").write_text(text, encoding="utf-8")
        return tmp_path / "side.txt"

    return write


def rows(pattern):
    return "".join(pattern.format(*pick) + "\n" for pick in PICKS)


HORIZONS = {
    "opendtect": ('"Inline"\t"Crossline"\t"Z"\n' + rows("{0}\t{1}\t{4}") + "9\t9\t1e30\n", LINES),
    "opendtect numbered": (
        "# 1: X\n# 2: Y\n# 3: Inline\n# 4: Crossline\n# 5: Z (ms)\n# - - - - -\n"
        + rows("{2}\t{3}\t{0}\t{1}\t{4}"),
        BOTH,
    ),
    "named in each row": ('# "Name" "X" "Y" "Z"\n' + rows('"Top 2 sand" {2} {3} {4}'), WORLD),
    "charisma": (rows("INLINE :   {0} XLINE :   {1}   {2}   {3}   {4}"), BOTH),
    "petrel points": (
        "# Petrel Points with attributes\n# Unit in X and Y direction: m\nVERSION 1\nBEGIN HEADER\n"
        "X\nY\nZ\nFLOAT,Amplitude\nEND HEADER\n" + rows("{2} {3} {4} 0.5") + "1 2 -999 3\n",
        WORLD,
    ),
    "earthvision": (
        "# Type: scattered data\n# Field: 1 x\n# Field: 2 y\n# Field: 3 z milliseconds\n"
        "# Field: 4 column\n# Field: 5 row\n# Null_value: 0\n# End:\n"
        + rows("{2} {3} {4} {0} {1}")
        + "1 2 0 3 4\n",
        WORLD,
    ),
    "five bare columns": (rows("{0} {1} {2} {3} {4}"), BOTH),
    "five bare columns, coordinates first": (rows("{2} {3} {0} {1} {4}"), BOTH),
    "line and trace": ("Line,Trace,Time\n" + rows("{0},{1},{4}"), LINES),
    "horizon's name as heading": ("XL;IL;Top Chalk\n" + rows("{1};{0};{4}") + "9;9;\n", LINES),
    "nulls": ("il xl twt\n1 1 -999.25\n1 2 *\n" + rows("{0} {1} {4}") + "1 3\n1 4 NaN", LINES),
    "repeated picks": ("il xl twt\n" + rows("{0} {1} {4}") * 2, LINES),
}


@pytest.mark.parametrize("form", HORIZONS)
def test_horizon_exports_give_the_picks(file, form):
    text, position = HORIZONS[form]
    pd.testing.assert_frame_equal(read_horizon(file(text)), TRUTH[[*position, "time"]])


def test_bare_horizon_is_left_for_the_survey_to_place(file):
    picks = read_horizon(file(rows("{2} {3} -{4}")))
    assert list(picks) == ["first", "second", "time"]
    np.testing.assert_array_equal(picks["time"], -TRUTH["time"])
    assert read_horizon(file("7 100\n8 104\n")).to_dict("list") == {
        "cdp": [7, 8],
        "time": [100, 104],
    }


def test_horizon_in_seconds_is_converted_if_it_says_so_and_doubted_if_not(file):
    assert list(read_horizon(file("cdp,TWT [s]\n1,1.25\n2,1.5\n"))["time"]) == [1250, 1500]
    with pytest.warns(StratawaveWarning, match=r"time \(s\)"):
        read_horizon(file("cdp,twt\n1,1.25\n2,1.5\n"))


def test_a_pick_at_minus_999_among_its_like_is_kept(file):
    text = "".join(f"{cdp} {-990 - cdp}\n" for cdp in range(20))
    assert -999 in read_horizon(file(text))["time"].values


def test_999_is_an_honest_line_number_and_time(file):
    assert len(read_horizon(file("999 1 999\n999 2 1000\n1000 1 1000\n"))) == 3
    assert len(read_horizon(file("999 1 999\n999 2 999\n"))) == 2


def test_crossing_picks_are_averaged_with_a_warning(file):
    with pytest.warns(StratawaveWarning, match="up to 2 apart"):
        picks = read_horizon(file("cdp time\n1 100\n2 110\n3 120\n2 112\n"))
    assert list(picks["time"]) == [100, 111, 120]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (rows("{0} {1} {4} 7.5"), "line of headings"),
        ("10 20 900 1 1\n20 20 950 2 1\n30 20 901 3 1\n10 30 980 1 2\n20 30 905 2 2\n", "headings"),
        (rows("A {0} {1} {4}") + rows("B {0} {1} 2{4}"), "one horizon"),
        ("il xl top base\n" + rows("{0} {1} {4} {4}"), "Head that column 'time'"),
        ("lon lat time\n" + rows("{0} {1} {4}"), "where the picks lie"),
        ("1 1 1e30\n1 2 1e30\n", "no picks"),
        ("", "no rows"),
    ],
)
def test_unclear_horizons_are_refused_with_a_remedy(file, text, message):
    with pytest.raises(InputError, match=message):
        read_horizon(file(text))


def test_missing_side_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"no file .*absent"):
        read_horizon(tmp_path / "absent.txt")


@pytest.mark.parametrize(
    "text",
    [
        "-2 -0.25\n0 1\n2 -0.5\n",
        "-0.002,-0.25\n0,1\n0.002,-0.5\n",
        "Amplitude;Time (s)\n-0,25;-0,002\n1;0\n-0,5;0,002\n",
        "2 -0.5\n0 1\n-2 -0.25\n",
        "WAVELET-NAME w\nWAVELET-TFS -2.0\nSAMPLE-RATE 2.0\nEOH\n-2 -0.25\n0 1\n2 -0.5\nEOD\n",
        "sample,time,amp,phase\n1,-2,-0.25,0\n2,0,1,0\n3,2,-0.5,0\n",
    ],
)
def test_wavelet_comes_over_ascending_milliseconds(file, text):
    wavelet = read_wavelet(file(text))
    assert list(wavelet["time"]) == [-2, 0, 2]
    assert list(wavelet) == [-0.25, 1, -0.5]


@pytest.mark.parametrize(
    "text",
    [
        "-0.25\n1\n-0.5\n",
        "30 Hz Ricker wavelet\n-0.25\n1\n-0.5\n",
        "amplitude\n-0,25\n1,0\n-0,5\n",
        "-0,25\n1\n-0,5\n",
        "sample amplitude\n1 -0.25\n2 1\n3 -0.5\n",
    ],
)
def test_lone_amplitudes_have_no_times(file, text):
    wavelet = read_wavelet(file(text))
    assert "time" not in wavelet.coords
    assert list(wavelet) == [-0.25, 1, -0.5]


def test_wavelet_numbered_by_sample_is_doubted(file):
    with pytest.warns(StratawaveWarning, match="sample amplitude"):
        read_wavelet(file("1 -0.25\n2 1\n3 -0.5\n"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0 0.1\n2 1\n4 0.2\n10 0.1\n", "equal steps"),
        ("0.1\nNaN\n0.3\n0.1\n", "sample 2"),
        ("0.1\noops\n0.3\n0.1\n", "line 2"),
        ("0\n0\n0\n", "some amplitude"),
        ("0 1 2\n1 2 3\n2 3 4\n", "headed 'time' and 'amplitude'"),
    ],
)
def test_faulty_wavelets_are_refused(file, text, message):
    with pytest.raises(InputError, match=message):
        read_wavelet(file(text))


@pytest.mark.parametrize(
    "text",
    [
        "300 1500\n1350 2400\n",
        "1.35,2400\n0.3,1500\n",
        "Vrms (km/s)\tTWT (s)\n1.5\t0.3\n2.4\t1.35\n",
        "time;velocity\n300,0;1.500,0\n1.350,0;2.400,0\n",
        "Line 12, picked 2019\n\nt0 vnmo vint\nms m/s m/s\n300 1500 1500\n1350 2400 2600\n",
    ],
)
def test_velocities_come_in_order_and_in_milliseconds(file, text):
    expected = {"time": [300, 1350], "velocity": [1500, 2400]}
    assert read_velocity(file(text)).to_dict("list") == expected


@pytest.mark.parametrize(
    "text",
    ["20 0 1600\n10 0 1500\n10 900 2000\n", "CMP,T,V\n10,0,1500\n,900,2000\n20,0,1600\n"],
)
def test_velocity_functions_keep_their_cdps(file, text):
    expected = {"cdp": [10, 10, 20], "time": [0, 900, 0], "velocity": [1500, 2000, 1600]}
    assert read_velocity(file(text)).to_dict("list") == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("300\t1,500\n900\t2,400\n", "could be 1500 or 1.5.*without thousands"),
        ("300\t1.500\n900\t2.400\n", "km/s"),
        ("300 15OO\n900 2400\n1200 2500\n", "line 1.*15OO"),
        ("300 1500\n9002400\n1200 2500\n1300 2600\n", "line 2"),
        ("Velocity picks\n300 1500\n900 2400\n", "Begin a title with #"),
        ("time vint\n300 1500\n900 2400\n", "interval"),
        ("depth velocity\n300 1500\n900 2400\n", "Head the columns"),
        ("300 1500 1500\n900 2400 2700\n", "CDP numbers"),
        ("300 1500\n300 1600\n", "two velocities at 300"),
        ("300 1500\n900 2400\n\n320 1600\n950 2500\n", "start again at 320"),
        ("# Gather A\n900 2400\n300 1500\n# Gather B\n950 2500\n320 1600\n", "start again"),
        ("cdp=1,2\ntnmo=0.3,0.9\nvnmo=1500,2400\n", "Seismic Unix"),
        ("x y t v\n1 1 300 1500\n2 1 400 1600\n", "several places"),
    ],
)
def test_unclear_velocities_are_refused(file, text, message):
    with pytest.raises(InputError, match=message):
        read_velocity(file(text))


@pytest.mark.parametrize(
    "text",
    [
        "# CDP 10\n0 1500\n900 2000\n# CDP 20\n50 1600\n950 2100\n",
        "CDP 10 to 20\nCMP = 10\nt,v\n0,1500\n900,2000\n\nCMP = 20\nt,v\n50,1600\n950,2100",
        "# CDP no. 20, x 605000 y 6073000\n.05 1600\n.95 2100\n# CDP no. 10\n0 1500\n.9 2000\n",
        "CDP;10\n0;1500\n900;2000\nCDP;20\n50;1600\n950;2100\n",
        "VFUNC 10\n0 1500 900 2000\nVFUNC 20\n50 1600\n950 2100\n",
        "cdp=10,20\ntnmo=0,0.9\nvnmo=1500,2000\n#=1,2\ntnmo=0.05,0.95\nvnmo=16e2,2100",
        "sunmo cdp=10,20 \\\n tnmo=0,.9 vnmo=1500,2000 \\\n tnmo=.05,.95 vnmo=1600,\\\n2100 <in",
    ],
)
def test_velocity_functions_in_blocks_keep_their_cdps(file, text):
    expected = {"time": [0, 900, 50, 950], "velocity": [1500, 2000, 1600, 2100]}
    assert read_velocity(file(text)).to_dict("list") == {"cdp": [10, 10, 20, 20], **expected}


def test_velocity_blocks_of_a_volume_keep_their_lines(file):
    picks = read_velocity(file("INLINE 5\nXLINE 7\n0 1500\n900 2000\nXLINE 9\n0 1600\n"))
    assert picks.to_numpy().tolist() == [[5, 7, 0, 1500], [5, 7, 900, 2000], [5, 9, 0, 1600]]
