"""On export, the dataset's coordinates, axis and flags win over the kept headers."""

import json
import struct

import numpy as np
import pytest
import segyio
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import stratawave as sw
from tests import segy_files as make
from tests.segy_files import column

PLACES = {181: 500_000 + 25 * np.arange(12), 185: 6_000_000 + np.arange(12)}


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out.sgy"


def binary_word(path, byte):
    return struct.unpack_from(">h", path.read_bytes(), byte - 1)[0]


@pytest.mark.parametrize("other", [{"order": "<"}, {"samples": 8, "delay": -8}, {}])
def test_joined_files_keep_their_own_words_and_get_one_sampling(file, out, other):
    words = {233: 2, 109: other.pop("delay", 0)}
    second = sw.open(make.volume(file.with_name("b.sgy"), (4, 5), words=words, **other)[0])
    first = sw.open(make.volume(file, words={233: 1}, code=1)[0])
    joined = xr.concat([first, second.sel(time=slice(0, None))], "inline")
    sw.save(joined, out)
    assert_array_equal(segyio.tools.cube(str(out)), joined.amplitude)
    assert_array_equal(column(out, 233), [1] * 12 + [2] * 8)
    assert [set(column(out, byte)) for byte in (109, 115, 117)] == [{0}, {6}, {4000}]


def test_joined_shots_of_different_fold_keep_their_words(file, out):
    files = [make.shots(file, [1, 2]), make.shots(file.with_name("b.sgy"), [3], channels=2)]
    sw.save(
        xr.concat([sw.open(each, gather="shot") for each in files], "gather", join="outer"), out
    )
    assert_array_equal(column(out, 41), [301, 302, 303, 304] * 2 + [301, 302])


def test_an_edit_changes_its_own_word_and_nothing_else(file, out):
    cube = sw.open(make.volume(file, words=PLACES | {89: 1}, code=1)[0])
    sw.save(cube.assign_coords(cdp_x=cube.cdp_x - 1e5), out)
    make.volume(file, words=PLACES | {89: 1, 181: PLACES[181] - 100_000}, code=1)
    assert out.read_bytes() == file.read_bytes()


def test_a_finer_position_takes_the_other_positions_to_its_scalar(file, out):
    cube = sw.open(make.volume(file, words=PLACES | {73: 1234})[0])
    sw.save(cube.assign_coords(cdp_x=cube.cdp_x + 0.25), out)
    assert [column(out, byte)[0] for byte in (71, 73, 181, 185)] == [-100, 123400, 50000025, 6e8]


@pytest.mark.parametrize(
    "name", ["offset", "source_x", "source_y", "receiver_x", "cdp_x", "cdp_y", "cdp"]
)
def test_every_coordinate_of_shots_is_written(file, out, name):
    shots = sw.open(make.shots(file), gather="shot")
    # Only one shot, so that the others must still be read as they were.
    edited = shots.assign_coords({name: shots[name].variable + 100 * (shots.gather == 2).variable})
    sw.save(edited, out)
    back = sw.open(out, gather="shot")
    for each in edited.coords.keys() - {"trace_header"}:
        assert_array_equal(back[each], edited[each], err_msg=each)


@pytest.mark.parametrize(("name", "other"), [("gather", "shot"), ("shot", "gather")])
def test_of_two_names_for_one_word_the_edited_one_wins(file, out, name, other):
    shots = sw.open(make.shots(file), gather="shot")
    with pytest.warns(sw.StratawaveWarning, match=f"hold {other} exactly: it shares byte 9"):
        sw.save(shots.assign_coords({name: (shots[name].dims, shots[name].values + 10)}), out)
    assert_array_equal(np.unique(column(out, 9)), [11, 12, 13])


@pytest.mark.parametrize("words", [{}, {189: 5, 193: [1, 2, 3, 4]}], ids=["unnumbered", "inline"])
def test_cdp_numbers_that_had_no_word_of_their_own(file, out, words):
    line = sw.open(make.write(file, make.ramps(4), words))
    for edited in (line.assign_coords(cdp=line.cdp + 100), line.isel(cdp=slice(2, None))):
        sw.save(edited, out, overwrite=True)
        for name in edited.coords.keys() & {"cdp", "crossline"}:
            assert_array_equal(sw.open(out)[name], edited[name])


def test_positions_can_be_given_to_a_file_with_line_numbers_in_their_place(file, out):
    inline, crossline = make.grid([1, 2, 3], [10, 11, 12, 13])
    cube = sw.open(make.write(file, make.ramps(12), {181: inline, 185: crossline}))
    x, y = (PLACES[byte].reshape(3, 4) + 1 / 4 for byte in (181, 185))
    sw.save(cube.assign_coords(cdp_x=(cube.cdp_x.dims, x), cdp_y=(cube.cdp_x.dims, y)), out)
    assert_array_equal(sw.open(out).crossline, cube.crossline)
    assert_array_equal(sw.open(out).cdp_x, x)


@pytest.mark.parametrize(
    ("code", "scalar", "unit"),
    [(2, -1000, "arcsecond"), (3, -10_000, "degree"), (4, -100, "DDDMMSS")],
)
def test_angles_keep_their_unit_and_precision(file, out, code, scalar, unit):
    words = {89: code, 71: scalar, 181: -450_001 - np.arange(12), 185: 540_003 + np.arange(12)}
    cube = sw.open(make.volume(file, words=words)[0])
    sw.save(cube.amplitude, out)
    assert_allclose(sw.open(out).cdp_x, cube.cdp_x, rtol=1e-12)
    assert sw.open(out).cdp_y.units == unit


def test_a_change_of_unit_is_written(file, out):
    words = {89: 3, 71: -10_000, 181: 45_000 + np.arange(12), 185: 540_000, 73: 45_000}
    cube = sw.open(make.volume(file, words=words)[0])
    x, y = ((cube.cdp_x.dims, PLACES[byte].reshape(3, 4)) for byte in (181, 185))
    with pytest.raises(sw.StratawaveError, match="positions are angles"):
        sw.save(cube.assign_coords(cdp_x=x, cdp_y=y), out)
    sw.save(cube.assign_coords(cdp_x=(*x, {"units": "ft"}), cdp_y=(*y, {"units": "ft"})), out)
    assert_array_equal(sw.open(out).cdp_x, x[1])
    assert (sw.open(out).cdp_x.units, column(out, 73)[0]) == ("ft", 0)


def test_what_a_word_cannot_hold_brings_a_warning(file, out):
    shots = sw.open(make.shots(file), gather="shot")
    degrees = {
        name: (shots[name] / 7001).assign_attrs(units="degree") for name in ("cdp_x", "cdp_y")
    }
    edits = {
        "rounded to fit": shots.assign_coords(offset=shots.offset / 3),
        "no header word for azimuth": shots.assign_coords(azimuth=shots.offset.variable),
        "four decimals": shots.amplitude.reset_coords(drop=True).assign_coords(
            {name: values.variable for name, values in degrees.items()}
        ),
        "one unit of length": shots.assign_coords(offset=shots.offset.assign_attrs(units="km")),
    }
    for message, edited in edits.items():
        with pytest.warns(sw.StratawaveWarning, match=message):
            sw.save(edited, out, overwrite=True)


def test_a_new_coordinate_can_name_its_word(file, out):
    cube = sw.open(make.volume(file)[0])
    dip = ("inline", [0.5, 1.5, 2.5], {"header_word": "233:float32"})
    sw.save(cube.assign_coords(dip=dip), out)
    assert_array_equal(sw.open(out, headers={"dip": 233}).dip[:, 0], dip[1])


def test_masked_traces_are_dead_zeros_but_the_files_own_nans_stay(file, out):
    traces = make.ramps(4)
    traces[3] = np.nan
    line = sw.open(make.write(file, traces))
    sw.save(line.where(line.cdp > 1), out)
    traces[0] = 0
    assert out.read_bytes() == make.write(file, traces, {29: [2, 1, 1, 1]}).read_bytes()


def test_the_mask_kills_and_revives(file, out):
    line = sw.open(make.write(file, make.ramps(3), {21: [5, 6, 7], 29: [1, 2, 2]}))
    sw.save(line.assign_coords(cdp=line.cdp + 1, trace_mask=("cdp", [False, True, False])), out)
    assert (list(column(out, 29)), list(column(out, 21))) == ([2, 1, 2], [6, 7, 8])


def test_positions_that_arithmetic_dropped_bring_a_warning(file, out):
    moved = make.volume(file.with_name("b.sgy"), words=PLACES | {181: PLACES[181] + 1})[0]
    with pytest.warns(sw.StratawaveWarning, match="zeros for cdp_x"):
        sw.save(sw.open(moved) - sw.open(make.volume(file, words=PLACES)[0]), out)


def test_headers_outlive_the_attributes(file, out):
    cube = sw.open(make.volume(file, words={233: 77}, order="<")[0])
    sw.save(cube.drop_attrs(deep=False), out)
    assert_array_equal(segyio.tools.cube(str(out)), cube.amplitude)
    assert_array_equal(column(out, 233), 77)


@pytest.mark.filterwarnings("ignore:.*Depth, from the file's name")
@pytest.mark.parametrize(("source", "target"), [("depth", "out"), ("out", "depth")])
def test_the_domain_does_not_depend_on_the_new_name(tmp_path, source, target):
    dataset = sw.open(make.volume(tmp_path / f"{source}.sgy")[0])
    sw.save(dataset, tmp_path / f"{target}.sgy")
    assert sw.open(tmp_path / f"{target}.sgy").amplitude.dims == dataset.amplitude.dims


def test_an_interpolated_cube_can_be_stored(file, tmp_path):
    between = sw.open(make.volume(file)[0]).interp(inline=[1.5, 2.5])
    sw.save(between, tmp_path / "between.zarr")
    assert_allclose(sw.open(tmp_path / "between.zarr").amplitude, between.amplitude)


def test_gathers_can_be_written_sorted(file, out, cli):
    gathers = sw.open(make.shots(file, range(1, 7), 6))
    assert cli("convert", file, out, "--sort")[0] == 0
    live = gathers.trace_mask.values
    with segyio.open(out, ignore_geometry=True) as opened:
        assert_array_equal(opened.trace.raw[:], gathers.amplitude.values[live])
    assert_array_equal(column(out, 41), 300 + gathers.offset.values[live] / 50)
    assert [binary_word(out, byte) for byte in (3213, 3227, 3229)] == [3, 3, 2]


def test_new_gather_files_fill_the_mandatory_words(out):
    sw.save(sw.synthetic.gathers(3, fold=5, samples=50), out)
    words = (3213, 3215, 3221, 3225, 3227, 3229, 3255, 3501, 3503)
    assert [binary_word(out, byte) for byte in words] == [5, 0, 50, 5, 5, 2, 1, 256, 1]


def test_station_statics_reach_their_words(file, out):
    shots = sw.open(make.shots(file, words={99: 1}), gather="shot")
    source, receiver = shots.shot.variable * 2, shots.offset.variable / -50
    statics = {"source_static": source, "receiver_static": receiver, "static": source + receiver}
    sw.save(shots.assign(statics), out, variable="amplitude")
    assert_array_equal(column(out, 99), 1 - 2 * column(out, 9))
    assert_array_equal(column(out, 101), column(out, 13))
    assert_array_equal(column(out, 103), column(out, 99) - 1 + column(out, 101))


def test_one_unnormalised_float_anywhere_brings_a_warning(file, out):
    content = bytearray(make.write(file, make.ramps(300, 1000), code=1).read_bytes())
    for trace in range(100, 110):
        at = 3600 + trace * 4240 + 240
        file.write_bytes(content[:at] + struct.pack(">I", 0x42010000) + content[at + 4 :])
        with pytest.warns(sw.StratawaveWarning, match="unnormalised"):
            sw.save(sw.open(file), out, overwrite=True)


@pytest.mark.parametrize("words", [{}, {9: 0, 17: np.arange(12) // 4 + 5}, {181: PLACES[181]}])
def test_records_that_list_no_words_export_unchanged_and_take_edits(file, out, words):
    shots = sw.open(make.shots(file, words=words), gather="shot")
    record = json.loads(shots.attrs["segy"])
    shots.attrs["segy"] = json.dumps(dict(list(record.items())[:12]))
    sw.save(shots, out)
    assert out.read_bytes() == file.read_bytes()
    sw.save(shots.assign_coords(cdp_x=shots.cdp_x + 1), out, overwrite=True)
    assert_array_equal(sw.open(out, gather="shot").cdp_x, shots.cdp_x + 1)
