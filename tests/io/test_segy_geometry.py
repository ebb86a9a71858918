"""Where each trace ends up, and on what vertical axis."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import stratawave as sw
from tests import segy_files as make


def assert_placed(dataset, traces, inline, crossline):
    assert dataset.amplitude.dims[:2] == ("inline", "crossline")
    loaded = dataset.compute()
    rows, columns = (
        loaded.indexes["inline"].get_indexer(inline),
        loaded.indexes["crossline"].get_indexer(crossline),
    )
    assert_array_equal(loaded.amplitude.values[rows, columns], traces)
    assert loaded.trace_mask.sum() == len(traces)
    assert np.isnan(loaded.amplitude.values[~loaded.trace_mask.values]).all()


@pytest.mark.parametrize("pair", [(189, 193), (9, 21), (5, 21), (221, 21), (17, 13), (233, 237)])
def test_inline_and_crossline_are_found_by_looking_for_a_grid(file, pair):
    inline, crossline = make.grid([100, 102, 104], [7, 8, 9, 10, 11])
    traces = make.ramps(15)
    dataset = sw.open(
        make.write(file, traces, {1: np.arange(15), pair[0]: inline, pair[1]: crossline})
    )
    assert_placed(dataset, traces, inline, crossline)
    assert f"bytes {pair[0]} and {pair[1]}" in dataset.attrs["guesses"][0]


@pytest.mark.parametrize("arrange", ["descending", "crossline-sorted", "shuffled"])
def test_any_order_and_negative_stepped_numbers(file, arrange):
    inline, crossline = make.grid([-4, -2, 0, 2], [-30, -20, -10, 0, 10])
    order = {
        "descending": np.arange(20)[::-1],
        "crossline-sorted": np.lexsort((inline, crossline)),
        "shuffled": np.random.default_rng(0).permutation(20),
    }[arrange]
    traces = make.ramps(20)
    dataset = sw.open(
        make.write(file, traces, {189: inline[order], 193: crossline[order]}),
        chunks={"inline": 3, "crossline": 2},
    )
    assert_array_equal(dataset.inline, [-4, -2, 0, 2])
    assert_placed(dataset, traces, inline[order], crossline[order])


@pytest.mark.parametrize("pair", [(189, 193), (9, 21)])
def test_ragged_outline_and_missing_line_are_masked(file, pair):
    inline, crossline = make.grid(range(1, 13), range(1, 13))
    kept = (np.hypot(inline - 6.5, crossline - 6.5) < 6) & (inline != 4)
    traces = make.ramps(kept.sum())
    dataset = sw.open(make.write(file, traces, {pair[0]: inline[kept], pair[1]: crossline[kept]}))
    assert dataset.amplitude.shape == (12, 12, 6)
    assert_placed(dataset, traces, inline[kept], crossline[kept])


@pytest.mark.parametrize("pair", [(189, 193), (9, 21)])
def test_a_narrow_diagonal_survey_is_still_a_volume(file, pair):
    inline, crossline = make.grid(range(1, 61), range(1, 61))
    kept = np.abs(inline - crossline) < 3
    traces = make.ramps(kept.sum())
    dataset = sw.open(make.write(file, traces, {pair[0]: inline[kept], pair[1]: crossline[kept]}))
    assert_placed(dataset, traces, inline[kept], crossline[kept])


def test_dead_traces_are_masked_and_blank_unless_they_hold_samples(file):
    traces = make.ramps(4)
    traces[1] = 0
    dataset = sw.open(make.write(file, traces, {29: [1, 2, 2, 1]}))
    assert_array_equal(dataset.trace_mask, [True, False, False, True])
    assert np.isnan(dataset.amplitude[1]).all()
    assert_array_equal(dataset.amplitude[2], traces[2])
    assert np.isnan(sw.ops.instantaneous(dataset).envelope[1:3]).all()


def test_dead_fillers_without_numbers_do_not_stretch_the_grid(file):
    inline, crossline = make.grid([101, 102, 103], [7, 8, 9, 10])
    live = np.arange(12) % 5 != 0
    traces = make.ramps(12) * live[:, None]
    make.write(file, traces, {189: inline * live, 193: crossline * live, 29: 2 - live})
    assert_placed(sw.open(file), traces[live], inline[live], crossline[live])
    sw.save(sw.open(file), file.with_name("back.sgy"))
    assert file.with_name("back.sgy").read_bytes() == file.read_bytes()


def test_much_blank_padding_upsets_neither_trace_length_nor_grid(file):
    inline, crossline = make.grid(range(100, 120), range(300, 330))
    live = crossline < 318
    traces = make.ramps(600, 50) * live[:, None]
    make.write(
        file,
        traces,
        {189: inline * live, 193: crossline * live, 29: live, 115: 50 * live, 117: 4000 * live},
    )
    with pytest.warns(sw.StratawaveWarning, match="240 dead or blank traces"):
        assert_placed(sw.open(file), traces[live], inline[live], crossline[live])


@pytest.mark.parametrize("fold", [1, 4])
def test_dead_fillers_make_no_cdp_zero(file, fold):
    cdp, offset = make.grid(range(1001, 1021), range(fold))
    live = np.arange(len(cdp)) % 7 != 3
    dataset = sw.open(
        make.write(file, make.ramps(len(cdp)), {21: cdp * live, 37: offset * live, 29: 2 - live})
    )
    assert_array_equal(dataset["cdp" if fold == 1 else "gather"], range(1001, 1021))
    assert_array_equal(dataset.amplitude.values[dataset.trace_mask], make.ramps(len(cdp))[live])


ROW, COLUMN = make.grid(range(1, 9), range(1, 13))
COUNTER = np.arange(96)
X, Y = 500_000 + 20 * COLUMN + 15 * ROW, 6_000_000 - 15 * COLUMN + 20 * ROW
VOLUME, LINE, GATHERS = {"inline": 8, "crossline": 12}, {"cdp": 96}, {"gather": 8, "trace": 12}


@pytest.mark.parametrize(
    ("words", "sorting", "sizes"),
    [
        ({9: ROW, 21: COLUMN, 37: COUNTER * 7 % 50, 181: X, 185: Y}, 2, VOLUME),
        ({9: ROW, 21: COLUMN, 37: COUNTER * 7 % 50}, 0, VOLUME),
        ({9: ROW, 13: COLUMN, 21: COUNTER + 1, 181: X, 185: Y}, 2, VOLUME),
        ({9: ROW, 17: ROW, 13: COLUMN, 73: X, 77: Y}, 0, VOLUME),
        ({181: ROW, 185: COLUMN, 189: X, 193: Y}, 0, VOLUME),
        (
            {189: ROW, 193: COLUMN, 181: X.astype("f4").view("i4"), 185: Y.astype("f4").view("i4")},
            4,
            VOLUME,
        ),
        ({21: COUNTER + 1, 9: ROW, 13: COLUMN, 37: COLUMN}, 0, LINE),
        ({21: COUNTER + 1, 9: ROW, 13: COLUMN}, 4, LINE),
        ({9: ROW - 1, 13: COLUMN}, 1, GATHERS),
        ({9: ROW, 13: COLUMN, 21: COLUMN}, 1, GATHERS),
        ({9: ROW, 13: np.maximum(COLUMN - 1, 1)}, 1, GATHERS),
        ({21: ROW, 25: COLUMN}, 2, GATHERS),
        ({9: (ROW + 1) // 2, 21: ROW % 2 + 1, 37: COLUMN}, 0, GATHERS),
        (
            {9: 7, 13: COUNTER + 1, 189: ROW, 193: COLUMN, 37: COUNTER, 73: 5, 81: X},
            1,
            {"gather": 1, "trace": 96},
        ),
    ],
    ids=[
        *(
            "stack-with-offsets",
            "stack-with-offsets-alone",
            "stack-at-9-13",
            "stack-at-17-13",
            "stack-at-181",
            "float-positions",
        ),
        *(
            "line-with-offsets",
            "line-with-records",
            "shots-from-0",
            "channel-as-cdp",
            "auxiliary-channel",
        ),
        *("cmp-without-offsets", "3d-gathers-at-9-21", "one-3d-shot"),
    ],
)
def test_leftovers_and_borrowed_words_do_not_mislead(file, words, sorting, sizes):
    dataset = sw.open(make.write(file, make.ramps(96), words, binary={3229: ("h", sorting)}))
    assert dataset.amplitude.sizes == sizes | {"time": 6}
    if sizes == VOLUME and words.keys() & {73, 181}:
        assert_array_equal(dataset.cdp_x.values.ravel(), X)


def test_a_midpoint_needs_both_its_ends(file):
    make.write(file, make.ramps(96), {9: ROW, 13: COLUMN, 37: COLUMN, 73: 500_000 + ROW})
    assert sw.open(file).cdp_x.isnull().all()


def test_a_counter_in_the_time_scalars_bytes_is_left_alone(file):
    make.volume(file, words={109: 100, 213: np.arange(12)})
    assert_array_equal(sw.open(file).time, 100 + 4 * np.arange(6))
    sw.save(sw.open(file).isel(time=slice(2, None)), file.with_name("crop.sgy"))
    assert_array_equal(
        sw.open(file.with_name("crop.sgy")).trace_header[..., 215].values.ravel(), range(12)
    )
    make.volume(file, words={109: 100, 215: 10})
    with pytest.warns(sw.StratawaveWarning, match="revision 0"):
        sw.open(file)


@pytest.mark.parametrize(
    ("words", "labels"),
    [
        ({21: [11, 12, 13, 14]}, [11, 12, 13, 14]),
        ({189: 5, 193: [20, 22, 24, 26]}, [20, 22, 24, 26]),
        ({}, [1, 2, 3, 4]),
        ({21: [7, 7, 8, 9]}, [1, 2, 3, 4]),
        ({21: [7, 8, 9, 10], 9: 1, 37: [5, 9, 2, 4]}, [7, 8, 9, 10]),
        ({189: [9, 8, 8, 7], 193: [1, 2, 3, 4]}, [1, 2, 3, 4]),
        ({189: [1, 10**6, 2 * 10**9, 5], 193: [3, 10**9, 17, -(10**9)]}, [1, 2, 3, 4]),
    ],
    ids=["cdp", "one-inline", "unnumbered", "repeated", "stray-offsets", "arbitrary", "vast"],
)
def test_lines_keep_every_trace_in_order(file, words, labels):
    traces = make.ramps(4)
    dataset = sw.open(make.write(file, traces, words))
    assert_array_equal(dataset.cdp, labels)
    assert_array_equal(dataset.amplitude, traces)


def test_a_long_arbitrary_line_keeps_its_path(file):
    steps = np.arange(300)
    inline, crossline = 100 + np.abs(steps % 100 - 50), 200 + steps // 2
    dataset = sw.open(make.write(file, make.ramps(300), {189: inline, 193: crossline}))
    assert_array_equal(dataset.amplitude, make.ramps(300))
    assert_array_equal(dataset.inline, inline)
    assert_array_equal(dataset.crossline, crossline)


def test_a_line_is_sorted_and_its_gaps_masked(file):
    traces = make.ramps(3)
    dataset = sw.open(make.write(file, traces, {21: [14, 11, 12]}))
    assert_array_equal(dataset.trace_mask, [True, True, False, True])
    assert_array_equal(dataset.amplitude.sel(cdp=[14, 11, 12]), traces)


def test_a_single_trace(file):
    assert sw.open(make.write(file, make.ramps(1))).amplitude.shape == (1, 6)


def test_a_stray_key_does_not_blow_up_the_grid(file):
    inline, crossline = make.grid(range(1, 6), range(1, 6))
    inline[-1] = 2 * 10**9
    traces = make.ramps(25)
    dataset = sw.open(make.write(file, traces, {189: inline, 193: crossline}))
    assert dataset.sizes["inline"] == 6
    assert_placed(dataset, traces, inline, crossline)


def test_an_almost_empty_grid_is_refused_when_demanded(file):
    make.write(file, make.ramps(200), {189: np.arange(200), 193: np.arange(200)})
    with pytest.raises(sw.StratawaveError, match="almost empty"):
        sw.open(file, geometry="volume")


@pytest.mark.parametrize("pair", [(189, 193), (9, 21)])
def test_duplicate_positions_are_never_dropped_silently(file, pair):
    inline, crossline = (
        np.append(keys, keys[5]) for keys in make.grid([1, 2, 3], [10, 11, 12, 13])
    )
    traces = make.ramps(13)
    make.write(file, traces, {pair[0]: inline, pair[1]: crossline})
    with pytest.raises(
        sw.StratawaveError, match=r"2 traces share inline 2, crossline 11.*--duplicates"
    ):
        sw.open(file)
    for keep, trace in (("first", 5), ("last", 12)):
        with pytest.warns(sw.StratawaveWarning, match="left out"):
            assert_array_equal(sw.open(file, duplicates=keep).amplitude[1, 1], traces[trace])
    assert_array_equal(sw.open(file, geometry="line").amplitude, traces)


def test_wrong_bytes_bring_a_suggestion(file):
    inline, crossline = make.grid([1, 2, 3], [10, 11, 12, 13])
    make.write(file, make.ramps(12), {9: inline, 21: crossline})
    with pytest.raises(
        sw.StratawaveError, match="3 x 4 grid: pass --inline-byte 9 --crossline-byte 21"
    ):
        sw.open(file, inline_byte=189, crossline_byte=193)
    assert sw.open(file, inline_byte=21, crossline_byte=9).amplitude.shape == (4, 3, 6)


@pytest.mark.parametrize("byte", [181, 73])
def test_coordinate_scalars_apply_trace_by_trace(file, byte):
    make.write(file, make.ramps(4), {71: [0, 10, -100, 1], byte: [5, 6, 750, 8], byte + 4: 100})
    dataset = sw.open(file)
    assert_array_equal(dataset.cdp_x, [5, 60, 7.5, 8])
    assert_array_equal(dataset.cdp_y, [100, 1000, 1, 100])
    assert_array_equal(sw.open(file, x_byte=byte + 4, y_byte=byte, coordinate_scalar=-10).cdp_x, 10)


@pytest.mark.parametrize(
    ("delay", "scalar", "start"),
    [(100, 0, 100), (-8, 1, -8), (25, -10, 2.5), (25, 10, 250), (4, 10016, 4)],
)
def test_delay_with_its_scalar(file, delay, scalar, start):
    make.volume(file, words={109: delay, 215: scalar}, binary={3501: ("B", 1)})
    assert_array_equal(sw.open(file).time, start + 4 * np.arange(6))


def test_traces_with_different_delays_lie_at_their_own_times(file):
    traces = make.ramps(3)
    dataset = sw.open(make.write(file, traces, {109: [8, 0, 20]}))
    for number, start in enumerate([8, 0, 20]):
        own = dataset.amplitude[number].dropna("time")
        assert_array_equal(own.time, start + 4 * np.arange(6))
        assert_array_equal(own, traces[number])
    assert_array_equal(sw.open(file, delay=0).amplitude, traces)


def test_delays_between_samples_bring_a_warning(file):
    with pytest.warns(sw.StratawaveWarning, match="up to 1 ms"):
        sw.open(make.write(file, make.ramps(2), {109: [0, 5]}))


@pytest.mark.parametrize(
    ("in_file", "in_trace", "step"),
    [
        (0, 2000, 2),
        (2000, 0, 2),
        (-2, 2000, 2),
        (2000, -2000, 2),
        (40_000, 40_000, 40),
        (50_000, 0, 50),
        (125, 125, 0.125),
    ],
)
def test_the_usable_sample_interval_is_taken(file, in_file, in_trace, step):
    make.volume(file, words={117: in_trace}, binary={3217: ("h", in_file)})
    assert_allclose(sw.open(file).time, step * np.arange(6))


def test_contradictory_intervals_bring_a_warning_and_none_a_question(file):
    make.volume(file, words={117: 2000})
    with pytest.warns(sw.StratawaveWarning, match="4000 microseconds, and the trace headers 2000"):
        assert sw.open(file).time[1] == 4
    make.volume(file, interval=0)
    with pytest.raises(sw.StratawaveError, match="--sample-interval"):
        sw.open(file)
    assert sw.open(file, sample_interval=0.5).time[1] == 0.5


@pytest.mark.parametrize(
    "clue",
    [
        {"text": b"C 1 DOMAIN: DEPTH".ljust(3200)},
        {"text": b"C 1 Sample interval: 5 m".ljust(3200)},
        {"words": {29: 25}},
    ],
)
def test_depth_is_recognised_and_can_be_overridden(file, clue):
    make.volume(file, interval=5000, binary={3255: ("h", 2)}, **clue)
    depth = sw.open(file).depth
    assert (depth[1], depth.units) == (5, "ft")
    assert "time" in sw.open(file, domain="time").dims


@pytest.mark.parametrize(
    "text",
    [
        "WATER DEPTH MIN 80 M",
        "GUN DEPTH STEP 1 M",
        "SAMPLE RATE 4 M/S",
        "VELOCITIES IN DEPTH DOMAIN, OUTPUT IN TWT",
        "DATA TYPE: DEPTH MIGRATED STACK",
    ],
)
def test_other_talk_of_depth_does_not_mean_depth(file, text):
    make.volume(file, text=f"C 1 {text}".ljust(3200).encode())
    assert "time" in sw.open(file).dims


@pytest.fixture
def shots():
    shot, channel = make.grid([1, 2, 3, 4], range(6))
    source, receiver = 100 * shot, 100 * shot + 100 * (channel - 2)
    return {
        9: shot,
        13: channel + 1,
        21: (source + receiver) // 100,
        37: receiver - source,
        73: source,
        81: receiver,
    }


@pytest.mark.parametrize("su", [False, True])
@pytest.mark.parametrize("gather", [None, "cdp", "shot"])
def test_gathers_by_cdp_or_shot_whatever_the_order(file, shots, gather, su):
    order = np.random.default_rng(1).permutation(24)
    words, traces = {byte: values[order] for byte, values in shots.items()}, make.ramps(24)
    dataset = sw.open(
        make.write(file, traces, words, su=su), gather=gather, chunks={"gather": 3}
    ).compute()
    assert dataset.amplitude.dims == ("gather", "trace", "time")
    assert dataset.gather.kind == (gather or "cdp")
    keys = words[9 if gather == "shot" else 21]
    for number in np.unique(keys):
        members = np.flatnonzero(keys == number)
        members = members[np.argsort(words[37][members])]
        own = dataset.sel(gather=number)
        assert_array_equal(own.trace_mask, np.arange(own.sizes["trace"]) < len(members))
        assert_array_equal(own.amplitude[: len(members)], traces[members])
        assert_array_equal(own.receiver_x[: len(members)], words[81][members])
        assert_array_equal(own.cdp_x[: len(members)], (words[73] + words[81])[members] / 2)
        assert np.isnan(own.amplitude[len(members) :]).all()


def test_gathers_in_3d_are_binned_by_inline_and_crossline(file):
    inline, crossline = (np.repeat(keys, 3)[:-1] for keys in make.grid([5, 6], [1, 2, 3]))
    traces = make.ramps(17)
    dataset = sw.open(
        make.write(
            file, traces, {189: inline, 193: crossline, 21: crossline, 37: np.arange(17) % 3}
        )
    )
    assert_array_equal(dataset.inline, [5, 5, 5, 6, 6, 6])
    assert_array_equal(dataset.crossline, [1, 2, 3, 1, 2, 3])
    assert_array_equal(dataset.amplitude.values.reshape(-1, 6)[:17], traces)


def test_shots_without_geometry(file, shots):
    make.write(file, make.ramps(24), {9: shots[9], 13: shots[13]})
    assert_array_equal(sw.open(file).amplitude, make.ramps(24).reshape(4, 6, 6))
    assert sw.open(file).gather.kind == "shot"
    with pytest.raises(sw.StratawaveError, match="no CDP numbers"):
        sw.open(file, gather="cdp")
    assert sw.open(file, geometry="volume").amplitude.dims[0] == "inline"


def test_opening_computes_nothing(file, no_compute):
    make.volume(file)
    with no_compute():
        assert sw.open(file).amplitude.chunks


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"inlinebyte": 9}, "Did you mean 'inline_byte'"),
        ({"inline_byte": 9}, "give both"),
        ({"gather": "cmp"}, "cdp"),
        ({"spacing": 5}, "does not apply"),
        ({"chunks": {"x": 1}}, "inline"),
    ],
)
def test_wrong_options_are_explained(file, options, message):
    make.volume(file)
    with pytest.raises(sw.StratawaveError, match=message):
        sw.open(file, **options)


@pytest.mark.parametrize(
    ("name", "interval", "dim"),
    [("depth_migration.sgy", 4000, "depth"), ("velocity.sgy", 20_000, "time")],
)
def test_a_doubtful_domain_brings_a_warning(tmp_path, name, interval, dim):
    make.volume(tmp_path / name, interval=interval)
    with pytest.warns(sw.StratawaveWarning, match="--domain"):
        assert dim in sw.open(tmp_path / name).dims
