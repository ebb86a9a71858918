import subprocess
import sys

import numpy as np
import pytest

from stratawave.errors import InputError, ParameterError, StratawaveWarning
from stratawave.io.grids import open_grid
from stratawave.io.tables import _source, _table, decode_text, looks_like_text

VALUES = np.array([[-67.491, 1250.5, 0.25], [3.125, -0.5, 12.0]])
NODES = [
    (f"Süd {3 * row + column}", 500000 + 250 * column, 4100000 + 100 * row, float(value))
    for (row, column), value in np.ndenumerate(VALUES)
]
HEADINGS = "Station,Easting,Northing,Bouguer\n"


def rows(pattern):
    return "".join(pattern.format(*node) + "\n" for node in NODES)


def german(text):
    return text.translate(str.maketrans(".,", ",."))


PLAIN = HEADINGS + rows("{},{},{},{}")


@pytest.fixture
def read(tmp_path):
    def opened(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return open_grid(str(path), **options)

    return opened


FORMS = {
    **{
        encoding: PLAIN.encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "cyrillic": PLAIN.replace("Süd", "Станция").encode("cp1251"),
    "chinese": PLAIN.replace("Süd", "重力测点").encode("gbk"),
    "windows line ends": PLAIN.replace("\n", "\r\n") + "\x1a",
    "old mac line ends": PLAIN.replace("\n", "\r"),
    "semicolons": german(PLAIN.replace(",", ";")),
    "tabs": german(PLAIN.replace(",", "\t")),
    "bars": PLAIN.replace(",", " | "),
    "padded commas": PLAIN.replace(",", ", "),
    "spaces": "X (m)  Y (m)  Gravity (mGal)\n" + rows("  {1}  {2} {3:12.3f}"),
    "spaces and decimal commas": german(rows("{1} {2} {3}")),
    "tabs that line columns up": rows("{1}\t{2}\t{3}").replace("\t0.25", "\t\t0.25"),
    "quoted": HEADINGS + rows('"{}, by the\n""old"" road","{}","{}","{}"'),
    "quoted decimal commas": "x,y,g\n" + german(rows('{1};{2};"{3}"')).replace(";", ","),
    "thousands commas": HEADINGS + rows('{},"{:,}","{:,}","{:,}"'),
    "thousands points": "x;y;g\n" + german(rows("{1:,};{2:,};{3:,}")),
    "thousands spaces": "x;y;g\n" + rows("{1:_};{2:_};{3:_}").replace("_", "\u00a0"),
    "fortran exponents": rows("{1} {2} {3:.6E}").replace("E", "D"),
    "typographic minus": PLAIN.replace("-", "\u2212"),
    "bracketed negatives": PLAIN.replace("-67.491", "(67.491)").replace("-0.5", "0.5-"),
    "titles": "Gravity survey 2019,,,\nDensity,2.67,,\n,,,\n" + PLAIN,
    "comments": "# X, Y in metres, zone 15\n" + PLAIN.replace("Süd 3", "# moved\n\n \nSüd 3"),
    "commented headings": "# northing easting g\n" + rows("{2} {1} {3}  # read twice"),
    "row of units": HEADINGS + ",m,m,mGal\n" + rows("{},{},{},{}"),
    "totals and footer": PLAIN + "Mean,500250,4100050,7\n\nExported on 3 May by the office\n",
    "repeated headings": PLAIN.replace("Süd 3", HEADINGS + "Süd 3"),
    "geosoft lines": "/ X Y Mag\n/==== ====\nLine 10\n" + rows("{1} {2} {3}\nTie 20"),
    "synonyms in another order": "UTM_N,Elev,CBA_mGal,utm e\n" + rows("{2},911.5,{3},{1}"),
    "trailing delimiters": PLAIN.replace("\n", ",\n"),
    "row index": ",x,y,gravity\n" + rows("7,{1},{2},{3}"),
    "reversed": HEADINGS + "".join(reversed(rows("{},{},{},{}").splitlines(keepends=True))),
}


@pytest.mark.parametrize("form", FORMS)
def test_resaved_table_gives_the_same_grid(read, form):
    grid = read(FORMS[form])
    np.testing.assert_array_equal(grid["gravity"], VALUES)
    assert list(grid["easting"]) == [500000, 500250, 500500]
    assert list(grid["northing"]) == [4100000, 4100100]


@pytest.mark.parametrize(
    "null", ["-999.25", "1e30", "*", "", "NaN", "#N/A", "#DIV/0!", "-99999", "1.70141e38", "n/a"]
)
def test_nulls_become_blanks(read, null):
    grid = read(PLAIN.replace("0.25", null))
    np.testing.assert_array_equal(grid["gravity"], np.where(VALUES == 0.25, np.nan, VALUES))


def test_stated_null_replaces_the_guess(read):
    text = PLAIN.replace("0.25", "-9999")
    assert "-9999 in column Bouguer (1 rows) was taken as null." in read(text).attrs["guesses"]
    values = read(text, null_value=12)["gravity"].values
    assert values[0, 2] == -9999
    assert np.isnan(values[1, 2])


def test_a_coordinate_of_minus_999_is_a_coordinate(read):
    grid = read("".join(f"{x} {y} 1.5\n" for x in (-999, -998, -997) for y in (0, 1)))
    assert list(grid["easting"]) == [-999, -998, -997]


def test_number_that_could_go_either_way_needs_the_decimal_mark(read):
    text = "x\ty\tg\n0\t0\t1,250\n1\t0\t2,500\n0\t1\t3,750\n1\t1\t4,125\n"
    with pytest.raises(InputError, match=r"line 2.*could be 1250 or 1\.25.*--decimal"):
        read(text)
    assert read(text, decimal=",")["gravity"].values[0, 0] == 1.25
    assert read(text, decimal=".")["gravity"].values[0, 0] == 1250


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN.replace("3.125", "3.l25"), r"line 5, column Bouguer: '3\.l25' is not a number"),
        (PLAIN.replace("-67.491", "about 67"), "line 2, column Bouguer"),
        (PLAIN.replace("3.125", "3,125"), "line 5.*5 cells"),
        (PLAIN.replace("Süd 3,500000,4100100,3.125", "Süd;500000;4100100;3.125"), "line 5"),
        (HEADINGS + german(rows("{};{};{};{}")).replace(";", ","), "names 4 columns"),
        ("x,y,elevation,bouguer\n" + rows("{1},{2},911.5,{3} mGal"), "column bouguer"),
        ("x,y,elevation,reading\n" + rows("{1},{2},911.5,{3} mGal"), "--variable"),
        ("x,y,freeair,terrain\n" + rows("{1},{2},{3},1.5"), "freeair, terrain.*--variable"),
        (rows("7 {1} {2} {3}"), "--x-column"),
        ("x,x,y,g\n" + rows("{1},{2},{2},{3}"), "2 columns called 'x'"),
        (HEADINGS, "no rows"),
        ("1 " * 60_000, "more than 100,000 characters"),
        (b"PK\x03\x04" + bytes(99), "workbook"),
        (PLAIN.encode("utf-16")[:-1], "not valid utf-16"),
    ],
    ids=range(14),
)
def test_faulty_table_is_refused_by_line_and_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_columns_are_picked_by_heading_or_number(read):
    by_number = read(rows("7 {1} {2} {3}"), x_column="2", y_column="3", variable="4")
    by_name = read("a,b,c,d\n" + rows("{3},{2},{1},5"), x_column="C", y_column="b", variable="a")
    np.testing.assert_array_equal(by_number["gravity"], VALUES)
    np.testing.assert_array_equal(by_name["gravity"], VALUES)
    with pytest.raises(ParameterError, match="Bouguer"):
        read(PLAIN, variable="bouger")


def test_long_table_is_read_and_faulted_across_batches(read, monkeypatch):
    monkeypatch.setattr(_table, "_BATCH_CHARACTERS", 500)
    lines = [f"{x} {y} {x + y / 4}" for y in range(30) for x in range(40)]
    lines[700] = "20 17 *"
    truth = np.add.outer(np.arange(30) / 4, np.arange(40))
    truth[17, 20] = np.nan
    np.testing.assert_array_equal(read("\n".join(lines))["gravity"], truth)
    lines[1000] = "0 25 6..25"
    with pytest.raises(InputError, match="line 1002,"):
        read("x y z\n" + "\n".join(lines))


def test_oversized_table_is_refused_unread(read, monkeypatch):
    monkeypatch.setattr(_source, "MAX_BYTES", 10)
    with pytest.raises(InputError, match="at most"):
        read(PLAIN)


def test_text_from_a_file_cannot_drive_the_terminal(read):
    with pytest.raises(InputError) as refusal:
        read("x,y,a\x1b[2J,b\n" + rows("{1},{2},{3},1"))
    assert "\x1b" not in str(refusal.value)


def test_guessed_code_page_is_announced_unless_only_comments_depend_on_it():
    assert decode_text("# Süd\r\na: 1".encode("cp1252"), "job.yml") == "# Süd\na: 1"
    with pytest.warns(StratawaveWarning, match="line 2 should not read 'b: Süd'"):
        decode_text("a: 1\nb: Süd".encode("cp1252"), "job.yml")
    assert decode_text("b: Юг".encode("cp1251"), "job.yml", "cp1251") == "b: Юг"
    with pytest.raises(ParameterError, match="Unknown encoding"):
        decode_text(b"a: 1", "job.yml", "klingon")


def test_seismic_headers_are_not_text():
    for encoding in ("ascii", "cp037"):
        assert not looks_like_text("C 1 CLIENT".ljust(3200).encode(encoding) + bytes(99) + b"\1")
    assert not looks_like_text(np.arange(4096, dtype="<i2").tobytes())


def test_importing_the_readers_loads_no_heavy_library():
    code = "import sys, stratawave.io.grids; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"rasterio", "harmonica", "verde", "pyproj", "netCDF4"} & set(loaded)
