"""Large sorted volumes, which open without a pass over the file."""

import gzip

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import stratawave as sw
from stratawave.io._location import Location
from stratawave.io.segy import _layout
from tests import segy_files as make


@pytest.fixture(autouse=True)
def _treat_as_large(monkeypatch):
    monkeypatch.setattr(_layout, "SCANNED_BYTES", 0)


@pytest.fixture
def requests(monkeypatch):
    """The length of each byte range that is read."""
    lengths, read_ranges = [], Location.read_ranges

    def counting(self, ranges):
        lengths.extend(length for _, length in ranges)
        return read_ranges(self, ranges)

    monkeypatch.setattr(Location, "read_ranges", counting)
    return lengths


def ellipse(rows=60, columns=150):
    """Flags the cells of a tilted ellipse."""
    row, column = np.ogrid[-1 : 1 : rows * 1j, -1 : 1 : columns * 1j]
    return row**2 + column**2 + 0.8 * row * column < 0.8


def was_searched(dataset):
    return any("sampled headers" in note for note in dataset.attrs["guesses"])


def assert_placed(dataset, inline, crossline):
    expected = np.full(dataset.trace_mask.shape, np.nan)
    cells = (
        dataset.indexes["inline"].get_indexer(inline),
        dataset.indexes["crossline"].get_indexer(crossline),
    )
    assert np.min(cells) >= 0
    expected[cells] = np.arange(len(inline))
    loaded = dataset.compute()
    assert_array_equal(loaded.amplitude[..., -1], expected)
    assert_array_equal(loaded.trace_mask, np.isfinite(expected))
    assert_array_equal(loaded.trace_index, np.nan_to_num(expected, nan=-1))


@pytest.mark.parametrize("seed", range(12))
def test_a_search_finds_what_a_scan_finds(file, seed):
    random = np.random.default_rng(seed)
    rows, columns = random.integers(30, 90, 2)
    place = np.arange(columns)
    rough = (place >= random.integers(0, 12, (rows, 1))) & (
        place < columns - random.integers(0, 12, (rows, 1))
    )
    live = [ellipse(rows, columns), rough, np.ones_like(rough)][seed % 3]
    live &= random.random(live.shape) >= random.choice([0, 0.001, 0.05])
    live[random.integers(rows, size=seed % 4)] = False
    live[10:20, 15 : 15 + seed % 5 * 3] = False
    keys = [
        random.integers(-40, 900) + random.choice([1, 1, 2, 5, -1, -3]) * index
        for index in np.nonzero(live)
    ]
    inline, crossline = keys[:: random.choice([1, -1])]
    make.numbered(file, inline, crossline, pair=[(189, 193), (9, 21)][seed % 2])
    dataset = sw.open(file, chunks={"inline": 25, "crossline": 32})
    assert was_searched(dataset)
    assert_placed(dataset, inline, crossline)
    xr.testing.assert_equal(dataset, sw.open(file, full_scan=True))


@pytest.mark.parametrize("by_crossline", [False, True])
def test_opening_reads_a_small_share_of_the_file(file, requests, by_crossline):
    live = ellipse(100, 200)
    live[40:50, 80:95] = live[70] = False
    lines, places = np.nonzero(live)
    keys = (2 * lines + 100, 4 * places + 7)[:: -1 if by_crossline else 1]
    dataset = sw.open(make.numbered(file, *keys, samples=250))
    assert sum(requests) < 0.03 * file.stat().st_size
    assert len(requests) < 600 + 6 * 100
    assert_placed(dataset, *keys)


def test_a_hole_is_found_though_the_count_is_that_of_a_full_grid(file):
    live = np.ones((1500, 13), bool)
    live[:, -1] = False
    live[700, [5, -1]] = False, True
    assert_placed(sw.open(make.numbered(file, *np.nonzero(live))), *np.nonzero(live))


def test_staggered_lines_are_searched(file):
    inline, place = np.nonzero(ellipse())
    dataset = sw.open(make.numbered(file, inline, 2 * place + inline % 2))
    assert was_searched(dataset)
    assert_placed(dataset, inline, 2 * place + inline % 2)


def test_a_file_for_each_line_is_searched(tmp_path):
    inline, crossline = np.nonzero(ellipse(20))
    for line in np.unique(inline):
        own = inline == line
        make.numbered(tmp_path / f"{line}.sgy", inline[own], crossline[own])
    dataset = sw.open(tmp_path)
    assert was_searched(dataset)
    xr.testing.assert_equal(dataset, sw.open(tmp_path, full_scan=True))


def test_a_ragged_volume_is_exported_as_it_was(file, tmp_path):
    make.numbered(file, *np.nonzero(ellipse())[::-1])
    sw.save(sw.open(file, chunks={"inline": 40}), tmp_path / "back.sgy")
    assert (tmp_path / "back.sgy").read_bytes() == file.read_bytes()


def test_the_same_file_gives_the_same_graph_and_another_outline_does_not(file):
    def name(hole):
        live = ellipse()
        live[30, hole] = False
        return sw.open(make.numbered(file, *np.nonzero(live))).trace_index.data.name

    assert name(70) == name(70) != name(71)


@pytest.mark.parametrize(
    "kind", ["one line reversed", "lines swapped", "one line late", "gathers", "path", "shots"]
)
def test_other_files_are_scanned(file, kind):
    inline, crossline = np.nonzero(ellipse(900, 24))
    pair, words = (189, 193), {}
    if kind == "one line reversed":
        crossline[inline == 450] = crossline[inline == 450][::-1]
    elif kind == "lines swapped":
        inline = np.select([inline == 450, inline == 451], [451, 450], inline)
    elif kind == "one line late":
        words = {109: 8 * (inline == 450)}
    elif kind == "gathers":
        inline, crossline = np.repeat(inline[:3000], 2), np.repeat(crossline[:3000], 2)
        words = {37: np.arange(6000) % 2}
    elif kind == "path":
        inline, crossline = np.arange(2000) // 100 + 1, np.arange(2000) + 1
    else:
        inline, channel = make.grid(range(1, 61), range(1, 25))
        crossline, pair, words = 2 * inline + channel, (9, 21), {13: channel}
    dataset = sw.open(make.numbered(file, inline, crossline, pair=pair, words=words))
    assert not was_searched(dataset)
    xr.testing.assert_equal(dataset, sw.open(file, full_scan=True))


def test_a_gzipped_file_is_scanned(file, tmp_path):
    make.numbered(file, *np.nonzero(ellipse()))
    (packed := tmp_path / "survey.sgy.gz").write_bytes(gzip.compress(file.read_bytes(), 1))
    assert not was_searched(sw.open(packed))


def test_a_search_of_a_file_full_of_holes_gives_up(file, requests):
    keys = np.nonzero(np.random.default_rng(0).random((6, 4000)) < 0.7)
    dataset = sw.open(make.numbered(file, *keys))
    assert len(requests) < 600 + 256 * 6
    assert_placed(dataset, *keys)


def open_with_an_unseen(file, changes):
    """A volume in which one trace, that opening does not read, has other words; and its number."""
    inline, crossline = np.nonzero(ellipse())
    for odd in range(3000, 3010):
        words = {189: inline + 1, 193: crossline + 1, 109: 0 * inline, 29: 0 * inline + 1}
        for byte, value in changes.items():
            words[byte][odd] = value
        if was_searched(dataset := sw.open(make.numbered(file, inline, crossline, words=words))):
            return dataset, odd
    raise AssertionError("opening read every one of those traces")


@pytest.mark.parametrize("byte", [193, 109])
def test_a_trace_out_of_place_is_caught_when_read(file, byte):
    dataset, odd = open_with_an_unseen(file, {byte: 164})
    with pytest.raises(sw.StratawaveError, match=f"trace {odd + 1} .*--full-scan"):
        dataset.compute()
    assert sw.open(file, full_scan=True).amplitude.count() == ellipse().sum() * 6


def test_a_dead_trace_without_numbers_fills_a_hole(file):
    dataset, _ = open_with_an_unseen(file, {189: 0, 193: 0, 29: 2})
    assert_array_equal(dataset.trace_mask, sw.open(file, full_scan=True).trace_mask)


@pytest.mark.parametrize("code", [0, 1])
def test_any_other_trace_without_numbers_is_a_hole_too(file, code):
    dataset, _ = open_with_an_unseen(file, {189: 0, 193: 0, 29: code})
    with pytest.warns(sw.StratawaveWarning, match="inline and crossline 0"):
        dataset = dataset.compute()
    with pytest.warns(sw.StratawaveWarning, match="left out"):
        scanned = sw.open(file, full_scan=True)
    assert_array_equal(dataset.trace_mask, scanned.trace_mask)
    assert_array_equal(dataset.amplitude, scanned.amplitude)
