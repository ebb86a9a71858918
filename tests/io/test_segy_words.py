"""Header words of any place and type, and traces that are not part of the survey."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import stratawave as sw
from tests import segy_files as make
from tests.segy_files import as_floats, column

INLINE, CROSSLINE = make.grid(range(10, 16), range(100, 107))
X, Y = 431_007 + 20 * CROSSLINE + 15 * INLINE, 7_100_003 - 15 * CROSSLINE + 20 * INLINE
TRACES = make.ramps(len(INLINE))
LINES = {189: INLINE, 193: CROSSLINE}


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out.sgy"


def assert_cube(dataset, x=None):
    assert (list(dataset.inline), list(dataset.crossline)) == ([*range(10, 16)], [*range(100, 107)])
    assert_array_equal(dataset.amplitude.values.reshape(TRACES.shape), TRACES)
    if x is not None:
        assert_array_equal(dataset.cdp_x.values.ravel(), x)


@pytest.mark.parametrize("order", "><")
@pytest.mark.parametrize(
    "words",
    [
        {189: as_floats(INLINE), 193: as_floats(CROSSLINE)},
        {189: as_floats(INLINE, "ibm"), 193: as_floats(CROSSLINE, "ibm")},
        {9: as_floats(INLINE), 21: as_floats(CROSSLINE)},
        {189: INLINE << 16, 193: CROSSLINE << 16},
        {221: INLINE << 16 | 7, 225: CROSSLINE << 16 | 7},
    ],
    ids=["ieee", "ibm", "ieee-at-9", "two-byte", "two-byte-beside-another"],
)
def test_float_and_two_byte_line_numbers(file, out, words, order):
    dataset = sw.open(make.write(file, TRACES, words, order=order))
    assert_cube(dataset)
    sw.save(dataset, out)
    assert out.read_bytes() == file.read_bytes()
    sw.save(dataset.assign_coords(inline=dataset.inline + 5), out, overwrite=True)
    assert_array_equal(sw.open(out).inline, range(15, 21))


def test_both_line_numbers_in_one_word(file):
    assert_cube(sw.open(make.write(file, TRACES, {189: INLINE << 16 | CROSSLINE})))


def test_options_state_a_type(file, cli):
    make.write(file, TRACES, {61: INLINE << 16 | CROSSLINE, 49: as_floats(X), 53: as_floats(Y)})
    options = {"inline_byte": "61:int16", "crossline_byte": "63:uint16"}
    assert_cube(sw.open(file, x_byte="49:float32", y_byte=53, **options), X)
    shown = cli("info", file, "--inline-byte", "61:int16", "--crossline-byte", "63:int16")[1]
    assert "inline: 6, from 10 to 15" in shown


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cdp_byte": "21:flaot32"}, "Did you mean 'float32'"),
        ({"cdp_byte": "239:int32"}, "from 1 to 237"),
        ({"cdp_byte": 2.5}, "such as 189"),
        ({"cdp_byte": "189:float32"}, "whole numbers"),
        ({"headers": ["reciever_elevation"]}, "Did you mean 'receiver_elevation'"),
        ({"headers": {"inline": 9}}, "--inline-byte"),
        ({"headers": {"time": 9}}, "another name"),
        ({"headers": 233}, "names to bytes"),
    ],
)
def test_wrong_words_are_explained(file, options, message):
    with pytest.raises(sw.StratawaveError, match=message):
        sw.open(make.write(file, TRACES, LINES), **options)


@pytest.mark.parametrize("kind", ["ieee", "ibm"])
def test_float_positions_with_some_unset(file, out, kind):
    known = np.arange(len(X)) % 5 > 0
    words = {181: as_floats(X * known, kind), 185: as_floats(Y * known, kind)}
    dataset = sw.open(make.write(file, TRACES, LINES | words))
    assert_cube(dataset, X * known)
    sw.save(dataset.assign_coords(cdp_x=dataset.cdp_x + 1000 * (dataset.cdp_x > 0)), out)
    assert_cube(sw.open(out), (X + 1000) * known)


def test_floats_that_could_be_either_kind_bring_a_warning(file):
    words = {181: as_floats(X + 0.3125, "ibm"), 185: as_floats(Y, "ibm")}
    with pytest.warns(sw.StratawaveWarning, match="IBM floats.*--x-byte 181:float32"):
        assert_cube(sw.open(make.write(file, TRACES, LINES | words)), X + 0.3125)


def test_line_numbers_are_not_taken_for_positions_nor_the_reverse(file):
    copied = {9: INLINE, 21: CROSSLINE, 181: INLINE, 185: CROSSLINE, 73: X, 77: Y}
    assert_cube(sw.open(make.write(file, TRACES, copied)), X)
    aligned = {233: INLINE, 237: CROSSLINE, 181: 25 * CROSSLINE, 185: 50 * INLINE}
    assert_cube(sw.open(make.write(file, TRACES, aligned)), 25 * CROSSLINE)


@pytest.mark.parametrize("crosslines", [[7], [7, 8, 9]])
def test_positions_that_move_like_one_line_number_are_still_positions(file, crosslines):
    words = {189: 5, 193: crosslines, 181: np.add(crosslines, 4000), 185: 9000, 73: crosslines}
    dataset = sw.open(make.write(file, make.ramps(len(crosslines)), words))
    assert_array_equal(dataset.cdp_x, words[181])


def test_separate_lines_in_one_file_bring_a_warning(file):
    places = 25 * (CROSSLINE - 100) * np.exp(1j * INLINE) + 900 * (INLINE % 2)
    make.write(file, TRACES, LINES | {181: 5e5 + places.real, 185: 6e6 + places.imag})
    with pytest.warns(sw.StratawaveWarning, match="6 separate 2-D lines"):
        assert_array_equal(sw.open(file).amplitude.sel(inline=11), TRACES[7:14])


@pytest.mark.parametrize("angles", [[25, 5, 15], [2.5, 7.5, 12.5]])
def test_any_word_can_be_a_coordinate_and_order_the_gathers(file, out, cli, angles):
    stored = angles if isinstance(angles[0], int) else as_floats(angles)
    words = {189: INLINE.repeat(3), 193: CROSSLINE.repeat(3), 233: np.tile(stored, 42)}
    make.write(file, make.ramps(126), words)
    assert "--header NAME=233" in cli("info", file)[2]
    assert "angle" in cli("info", file, "--header", "angle=233")[1]
    gathers = sw.open(file, headers={"angle": 233})
    assert_array_equal(gathers.angle, [sorted(angles)] * 42)
    sw.save(gathers.amplitude, out)
    assert_array_equal(sw.open(out, headers={"angle": 233}).angle, gathers.angle)


def test_standard_words_have_names_scalars_and_units(file, out):
    make.shots(file, words={69: -10, 45: 2995}, binary={3255: ("h", 2)})
    shots = sw.open(file, gather="shot", headers=["receiver_elevation"])
    assert_allclose(shots.receiver_elevation[0], [30.1, 30.2, 30.3, 30.4])
    assert shots.receiver_elevation.units == "ft"
    sw.save(shots.assign_coords(receiver_elevation=shots.receiver_elevation + 0.05), out)
    assert [column(out, byte)[0] for byte in (41, 45, 69)] == [3015, 29950, -100]


@pytest.mark.parametrize("gather", [None, "shot"])
@pytest.mark.parametrize("code", [4, 6, 21])
def test_auxiliary_traces_are_masked_and_kept(file, out, code, gather):
    shot, channel = make.grid(range(1, 7), range(1, 7))
    live = channel > 2
    words = {
        29: np.where(live, 1, code),
        21: (100 + shot + channel) * live,
        37: 50 * channel * live,
    }
    dataset = sw.open(make.shots(file, range(1, 7), 6, words), gather=gather)
    assert (dataset.trace_mask.sum().values, dataset.gather.min()) == (24, 1 if gather else 104)
    sw.save(dataset, out)
    assert out.read_bytes() == file.read_bytes()


def test_a_file_of_nothing_but_sweeps_is_live(file):
    assert sw.open(make.write(file, TRACES, {29: 6})).trace_mask.all()


@pytest.mark.parametrize("keys", [(21,), (189, 193)])
def test_unbinned_traces_do_not_pad_the_gathers(file, keys):
    inline, crossline = INLINE.repeat(3), CROSSLINE.repeat(3)
    numbers = [inline, crossline] if len(keys) == 2 else [7 * inline + crossline - 169]
    words = {byte: np.append(values, [0] * 20) for byte, values in zip(keys, numbers, strict=True)}
    make.write(file, make.ramps(146), words | {9: np.arange(146) // 10 + 1, 37: np.arange(146)})
    with pytest.warns(sw.StratawaveWarning, match="20 traces have .* 0.*--gather shot"):
        gathers = sw.open(file)
    assert_array_equal(gathers.amplitude, make.ramps(126).reshape(42, 3, 6))
    assert sw.open(file, gather="shot").trace_mask.sum() == 146


@pytest.mark.parametrize("count", [1, 3])
def test_unbinned_traces_do_not_stretch_a_volume(file, count):
    words = {byte: np.append([0] * count, values) for byte, values in LINES.items()}
    with pytest.warns(sw.StratawaveWarning, match="never binned"):
        assert_cube(sw.open(make.write(file, np.vstack([TRACES[:count], TRACES]), words)))


def test_a_survey_may_start_at_bin_zero(file):
    assert sw.open(make.volume(file, range(3), range(4))[0]).trace_mask.all()
    cdp, offset = make.grid(range(5), range(8))
    assert sw.open(make.write(file, make.ramps(40), {21: cdp, 37: offset})).trace_mask.shape == (
        5,
        8,
    )


@pytest.mark.parametrize("blank", [(21,), (21, 37), (21, 37, 13), (21, 37, 13, 9)])
def test_positions_without_cdp_numbers_open_as_shots(file, blank):
    shots = sw.open(make.shots(file, words=dict.fromkeys(blank, 0)))
    assert (shots.gather.kind, shots.amplitude.shape) == ("shot", (3, 4, 6))
    assert_array_equal(shots.receiver_x[1], [1250, 1300, 1350, 1400])
    assert_array_equal(shots.cdp_x[1], [1225, 1250, 1275, 1300])


@pytest.mark.parametrize("su", [False, True])
def test_a_shot_and_one_more_trace_are_two_shots(file, su):
    record = np.append([7] * 12, 9)
    words = {9: record, 13: np.arange(13) % 12 + 1, 21: np.arange(13) + 5, 225: record}
    shots = sw.open(make.write(file, make.ramps(13), words, su=su))
    assert_array_equal(shots.trace_mask.sum("trace"), [12, 1])


@pytest.mark.parametrize("gather", [None, "cdp", "shot"])
def test_offsets_alone_make_one_gather(file, out, gather):
    dataset = sw.open(make.write(file, make.ramps(5), {37: np.arange(5) * 50}), gather=gather)
    assert_array_equal(dataset.offset, [[0, 50, 100, 150, 200]])
    sw.save(dataset, out)
    assert out.read_bytes() == file.read_bytes()


def test_midpoints_in_minutes_and_seconds(file):
    words = {
        89: 4,
        73: 45_950,
        81: 50_020,
        77: 600_000 + np.arange(12),
        85: 600_000 + np.arange(12),
    }
    shots = sw.open(make.shots(file, words=words), gather="shot")
    assert_array_equal(shots.cdp_x, 50_005)
    assert shots.cdp_x.units == "DDDMMSS"


def test_weighting_factors(file, out):
    weights = np.arange(len(X)) % 4
    make.write(file, TRACES * 2.0 ** weights[:, None], LINES | {169: weights}, code=3)
    with pytest.warns(sw.StratawaveWarning, match="byte 169.*--apply-weighting"):
        sw.open(file)
    sw.save(sw.open(file, apply_weighting=True), out)
    assert_cube(sw.open(out))
