"""Formats, file headers, trace lengths and damage."""

import contextlib
import struct
import warnings

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import stratawave as sw
from tests import segy_files as make


def guesses(dataset):
    return " ".join(dataset.attrs["guesses"])


@pytest.mark.parametrize("order", "><")
@pytest.mark.parametrize("code", make.FORMATS)
def test_every_sample_format_in_either_byte_order(file, code, order):
    traces = make.ramps(3) * (1 if code in (10, 11, 12, 15, 16) else [1, -1] * 3)
    make.write(file, traces, code=code, order=order)
    amplitude = sw.open(file).amplitude
    assert amplitude.dtype == np.float32
    assert_array_equal(amplitude, traces)


def test_ibm_floats_match_their_definition_even_unnormalised(file):
    words = {
        0xC276A000: -118.625,
        0x41100000: 1.0,
        0x42010000: 1.0,
        0x46000001: 1.0,
        0x40000000: 0.0,
        0x21100000: 16.0**-32,
        0x60FFFFFF: np.finfo("f4").max,
    }
    make.write(file, np.zeros((1, len(words))), code=1)
    file.write_bytes(file.read_bytes()[:3840] + struct.pack(f">{len(words)}I", *words))
    dataset = sw.open(file)
    assert_array_equal(dataset.amplitude[0], np.float32(list(words.values())))
    assert "unnormalised" in guesses(dataset)


def test_format_4_is_refused_by_name_and_can_be_overridden(file):
    _, cube = make.volume(file, code=1, binary={3225: ("h", 4)})
    with pytest.raises(sw.StratawaveError, match=r"format 4.*--sample-format 1"):
        sw.open(file)
    assert_array_equal(sw.open(file, sample_format=1).amplitude, cube)


def test_missing_format_code_is_settled_by_options(file):
    _, cube = make.volume(file, order="<", binary={3225: ("h", 0)})
    with pytest.raises(sw.StratawaveError, match="--sample-format"):
        sw.open(file)
    assert_array_equal(sw.open(file, sample_format=5, byte_order="little").amplitude, cube)


def test_nan_samples_stay_where_they_are(file):
    traces = make.ramps(3)
    traces[1, 2] = np.nan
    assert_array_equal(sw.open(make.write(file, traces)).amplitude, traces)


@pytest.mark.parametrize(
    ("code", "value"), [(2, 2**24 + 1), (6, 0.1), (9, 2**40 + 1), (10, 2**32 - 1)]
)
def test_samples_that_float32_must_round_bring_a_warning(file, code, value):
    make.write(file, np.full((2, 4), value), code=code)
    with pytest.warns(sw.StratawaveWarning, match="cannot hold"):
        assert_array_equal(sw.open(file).amplitude, np.float32(value))


@pytest.mark.parametrize("order", "><")
@pytest.mark.parametrize("samples", [6, 1028])
@pytest.mark.parametrize("name", ["line.su", "line.sgy", "line"])
def test_su_is_told_by_content(tmp_path, name, samples, order):
    traces = make.ramps(5, samples) * 1.37
    dataset = sw.open(make.write(tmp_path / name, traces, order=order, su=True))
    assert_array_equal(dataset.amplitude, traces.astype("f4"))


@pytest.mark.parametrize("name", ["survey", "survey.su", "survey.grd", "a b [1]*.zarr"])
def test_segy_is_told_by_content(tmp_path, name):
    path, cube = make.volume(tmp_path / name)
    assert_array_equal(sw.open(path).amplitude, cube)


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("C 1 CLIENT ACME".ljust(3200).encode("cp037"), "C 1 CLIENT ACME"),
        (b"C 1 CLIENT ACME".ljust(3200), "C 1 CLIENT ACME"),
        (bytes(3200), ""),
        ("C 1 Tromsø".encode().ljust(3200), "C 1 Tromsø"),
        ("C 1 Tromsø".encode("cp1252").ljust(3200, b"\0"), "C 1 Tromsø"),
        (b"1,2,3\r\n" * 4 + b" " * 3172, "\n".join(["1,2,3"] * 4)),
        (b"C 1 \x1b[2J\x07 cleared".ljust(3200), "C 1  [2J  cleared"),
    ],
)
def test_text_headers_in_any_encoding(file, text, shown):
    _, cube = make.volume(file, text=text)
    dataset = sw.open(file)
    assert dataset.attrs["text_header"] == shown
    assert_array_equal(dataset.amplitude, cube)


STANZAS = b"((ACME: notes))".ljust(3200) * 2 + b"((SEG: EndText))".ljust(3200)


@pytest.mark.parametrize("samples", [6, 40])  # With 40, a text block is exactly eight traces long.
@pytest.mark.parametrize(
    ("count", "extended"),
    [
        (3, STANZAS),
        (-1, STANZAS),
        (0, STANZAS),
        (-1, STANZAS.decode().encode("cp037")),
        (1, bytes(3200)),
        (1, b""),
        (12336, b""),
        (-1, b""),
        (-7, b""),
    ],
    ids=lambda value: value if isinstance(value, int) else len(value),
)
def test_extended_text_headers_whatever_their_stated_count(file, count, extended, samples):
    _, cube = make.volume(file, samples=samples, binary={3505: ("h", count)}, extended=extended)
    assert_array_equal(sw.open(file).amplitude, cube)


@pytest.mark.parametrize("revision", [0, 0x0100, 0x0001, 0x0200, 0x0201, 0x3030, 0xFFFF])
def test_junk_in_the_revision_and_unassigned_bytes_is_harmless(file, revision):
    junk = {3269: ("i", 0x30303030), 3507: ("i", 0x30303030), 3521: ("q", 2**60), 3529: ("i", 99)}
    _, cube = make.volume(file, binary={3501: ("h", revision)} | junk)
    assert_array_equal(sw.open(file).amplitude, cube)


@pytest.mark.parametrize("word", ["h", "i"])
def test_revision_2_extra_headers_and_trailer(file, word):
    binary = {3501: ("B", 2), 3507: (word, 2), 3529: ("i", 1)}
    _, cube = make.volume(file, binary=binary, extra_headers=2, trailer=STANZAS[-3200:])
    dataset = sw.open(file)
    assert_array_equal(dataset.amplitude, cube)
    assert dataset.sizes["header_byte"] == 720


@pytest.mark.parametrize(
    ("samples", "binary"),
    [(40_000, {}), (70_000, {}), (70_000, {3501: ("B", 2), 3221: ("h", 0), 3269: ("i", 70_000)})],
    ids=["unsigned", "wrapped", "extended"],
)
def test_long_traces(file, samples, binary):
    traces = make.ramps(3, samples)
    assert_array_equal(sw.open(make.write(file, traces, code=8, binary=binary)).amplitude, traces)


@pytest.mark.parametrize(
    ("in_file", "in_trace"),
    [(0, 6), (6, 0), (0, 0), (-5, 6), (6, 462), (9, 6), (9, 9), (72, 6), (-1, -1)],
)
def test_sample_count_is_settled_by_the_file_size(file, in_file, in_trace):
    _, cube = make.volume(file, words={115: in_trace}, binary={3221: ("h", in_file)})
    dataset = sw.open(file)
    assert_array_equal(dataset.amplitude, cube)
    assert "6 samples per trace, settled by the file size" in guesses(dataset)


def test_truncated_file_is_refused_with_its_whole_traces_counted(file):
    _, cube = make.volume(file)
    file.write_bytes(file.read_bytes()[:-300])
    with pytest.raises(sw.StratawaveError, match=r"truncated.* 10 whole traces.*--allow-truncated"):
        sw.open(file)
    with pytest.warns(sw.StratawaveWarning, match="10 whole"):
        dataset = sw.open(file, allow_truncated=True)
    assert_array_equal(dataset.amplitude.values[dataset.trace_mask], cube.reshape(-1, 6)[:10])


@pytest.mark.parametrize("su", [False, True])
@pytest.mark.parametrize("lengths", [(6, 6, 9, 4), (6, 9, 3), (9, 9, 9, 4), (8,) * 40 + (5,) * 40])
def test_traces_of_varying_length_are_padded(file, lengths, su):
    make.write(file, [np.arange(1.0, count + 1) for count in lengths], su=su)
    ramp = np.arange(1.0, max(lengths) + 1)
    right = np.where(ramp <= np.array(lengths)[:, None], ramp, np.nan)
    assert_array_equal(sw.open(file, chunks={"cdp": 3}).amplitude, right)
    with pytest.warns(sw.StratawaveWarning, match="padded with zeros"):
        sw.save(sw.open(file), file.with_name("fixed.sgy"))
    assert_array_equal(sw.open(file.with_name("fixed.sgy")).amplitude, np.nan_to_num(right))


@pytest.mark.parametrize("content", [b"", b"\x00\x01" * 50, bytes(range(256)) * 40, bytes(5000)])
def test_other_files_are_refused(file, content):
    file.write_bytes(content)
    with pytest.raises(sw.StratawaveError, match=r"survey\.sgy"):
        sw.open(file)


def test_an_impossible_size_is_refused_without_allocating(file):
    make.volume(file)
    with pytest.raises(sw.StratawaveError, match="exceed the limit"):
        sw.open(file, samples=2**40)


def test_a_file_changed_after_opening_is_not_misread(file):
    dataset = sw.open(make.volume(file)[0])
    make.volume(file, samples=9)
    with pytest.raises(sw.StratawaveError, match="changed since it was opened"):
        dataset.compute()


@pytest.mark.parametrize("seed", range(4))
def test_damaged_files_give_data_or_our_own_error(file, seed):
    random = np.random.default_rng(seed)
    words = [
        {},
        {109: 8, 181: np.arange(12)},
        {189: 0, 193: 0, 21: np.arange(12) // 3 + 1, 37: np.arange(12)},
        {},
    ][seed]
    make.volume(file, words=words, code=[1, 3, 5, 5][seed], su=seed == 3)
    whole = np.frombuffer(file.read_bytes(), np.uint8)
    start = 0 if seed == 3 else 3600
    telling = [3216, 3220, 3224, 3500, 3504, 3506, 3268, 3272] * (start > 0) + [
        start + at for at in (20, 28, 36, 70, 108, 114, 116, 188, 192, 214)
    ]
    opened = 0
    for _ in range(75):
        damaged = whole.copy()
        places = [
            *(random.choice(telling, 3) + random.integers(2, size=3)),
            *random.integers(len(whole), size=20),
        ]
        chosen = random.permutation(places[: random.choice([1, 3, 23])])
        damaged[chosen] = random.choice([0, 1, 2, 127, 128, 255, 77], len(chosen))
        file.write_bytes(damaged[: random.integers(len(whole)) if random.random() < 0.3 else None])
        with contextlib.suppress(sw.StratawaveError), warnings.catch_warnings():
            warnings.simplefilter("ignore", sw.StratawaveWarning)
            dataset = sw.open(file, allow_truncated=bool(random.integers(2)))
            assert dataset.nbytes < 1e7
            opened += dataset.compute(scheduler="sync").amplitude.size > 0
    assert 10 < opened < 75
