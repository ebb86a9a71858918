"""Selections and windows read only their bricks, and give what NumPy gives."""

import itertools
import pickle

import dask
import dask.array as da
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import stratawave as sw
from stratawave import model
from stratawave._core import slabs
from stratawave.io import _ranges
from stratawave.io._location import Location
from stratawave.io._store import _bricks, _reader

SHAPE = {"inline": 70, "crossline": 100, "time": 501}
DIPPING = np.linspace(100, 350, 70)[:, None] + np.zeros(100)


@pytest.fixture(scope="module")
def cube():
    values = np.random.default_rng(0).standard_normal(tuple(SHAPE.values()), np.float32)
    coords = {dim: 4.0 * np.arange(size) for dim, size in SHAPE.items()}
    return xr.Dataset({"amplitude": (tuple(SHAPE), values)}, coords)


@pytest.fixture(scope="module")
def store(cube, tmp_path_factory):
    path = tmp_path_factory.mktemp("bricks") / "cube.zarr"
    sw.save(cube.chunk(inline=64, crossline=64), path)
    return path


@pytest.fixture
def share_read(store, monkeypatch):
    """Gives the share of the store's bricks that has been read since the last call."""
    counts, read = [], Location.read_ranges
    total = sum(path.stat().st_size for path in store.rglob("*") if path.is_file())

    def counting(self, ranges):
        if store.name in self.url:
            counts.extend(length for _, length in ranges)
        return read(self, ranges)

    def share():
        done = sum(counts) / total
        counts.clear()
        return done

    monkeypatch.setattr(Location, "read_ranges", counting)
    return share


def test_plain_xarray_reads_the_shards(cube, store):
    plain = xr.open_zarr(store)
    assert plain.amplitude.encoding["shards"][:2] == (64, 64)
    assert plain.amplitude.encoding["chunks"] == (32, 32, 30)
    xr.testing.assert_equal(plain, cube)


@pytest.mark.parametrize(
    ("select", "most"),
    [
        (lambda data: data.sel(time=800), 0.07),
        (lambda data: data.sel(time=[1600, 40, 44]), 0.14),
        (lambda data: data.sel(time=slice(400, 900)).isel(time=3), 0.07),
        (lambda data: data.amplitude.sel(time=801, method="nearest"), 0.07),
        (lambda data: data.isel(inline=40), 0.5),
        (lambda data: data.isel(inline=3, crossline=70), 0.16),
        (lambda data: sw.ops.select(data, time=800), 0.07),
        (lambda data: sw.ops.agc(sw.ops.select(data, time=(800, 900)), window=40), 0.14),
    ],
)
def test_a_selection_reads_only_its_bricks(cube, store, share_read, tmp_path, select, most):
    chosen = select(sw.open(store))
    assert share_read() == 0
    xr.testing.assert_equal(chosen.compute(), select(cube))
    assert 0 < share_read() < most
    sw.save(chosen, tmp_path / "part.zarr")
    assert 0 < share_read() < most


def test_chunks_of_ones_own_still_read_only_bricks(cube, store, share_read):
    opened = sw.open(store, chunks={"inline": 32, "crossline": -1})
    assert opened.amplitude.data.chunksize == (32, 100, 501)
    xr.testing.assert_equal(opened.isel(time=9), cube.isel(time=9))
    assert 0 < share_read() < 0.07


def keys(size):
    position = st.integers(-size, size - 1)
    return position | st.slices(size) | st.lists(position, max_size=5)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.fixed_dictionaries({}, optional={dim: keys(size) for dim, size in SHAPE.items()}))
def test_any_selection_equals_numpys(cube, store, indexers):
    chosen, expected = sw.open(store).isel(indexers), cube.isel(indexers)
    xr.testing.assert_equal(chosen, expected)
    again = {dim: slice(None, None, -2) for dim in expected.dims}
    xr.testing.assert_equal(chosen.isel(again), expected.isel(again))


def test_other_ways_of_indexing_work_as_ever(cube, store):
    opened = sw.open(store)
    points = {dim: xr.DataArray([1, 65, 3], dims="well") for dim in ("inline", "crossline")}
    for indexers in (points, {"inline": cube.inline > 260}):
        xr.testing.assert_equal(opened.isel(indexers), cube.isel(indexers))
    assert_array_equal(
        opened.amplitude.data[3, None, ::-7, 5], cube.amplitude.data[3, None, ::-7, 5]
    )
    xr.testing.assert_equal(pickle.loads(pickle.dumps(opened)).isel(time=2), cube.isel(time=2))
    with pytest.raises(IndexError):
        opened.isel(inline=70)


def test_changed_data_is_not_read_from_the_store_again(store, share_read):
    opened = sw.open(store).isel(time=slice(5))
    held = opened.persist()
    share_read()
    held.isel(time=1).compute()
    assert share_read() == 0
    opened.amplitude[:, :, 1] = 7
    assert (opened.amplitude.isel(time=1) == 7).all()


def cut(traces, first, length):
    return slabs.cut(traces, da.asarray(first), length)


def test_a_selection_still_protects_its_store(store):
    opened = sw.open(store).amplitude
    bare = xr.DataArray(cut(opened.data, DIPPING, 3))
    for data in (opened.isel(time=1).drop_attrs() * 2, bare):
        with pytest.raises(sw.StratawaveError, match="never replaced"):
            sw.save(data, store, overwrite=True)


def windows_by_loop(values, first, length):
    expected = np.full((*first.shape, length), np.nan, np.float32)
    for at in zip(*np.nonzero(np.isfinite(first)), strict=True):
        for sample in range(length):
            if 0 <= (index := int(np.floor(first[at])) + sample) < values.shape[-1]:
                expected[(*at, sample)] = values[(*at, index)]
    return expected


@pytest.mark.parametrize(
    "crop",
    [
        {"inline": slice(60, None)},
        {"inline": [65, 2, 3], "crossline": slice(None, None, -3), "time": slice(40, 300, 2)},
        {"crossline": 64},
        {"inline": 1, "crossline": 2},
    ],
)
def test_windows_are_the_same_from_a_store_and_from_any_array(cube, store, crop):
    values = cube.amplitude.isel(crop).values
    first = np.random.default_rng(1).uniform(-20, values.shape[-1] + 10, values.shape[:-1])
    first = np.where(first % 7 < 1, np.nan, first)
    expected = windows_by_loop(values[None], first[None], 9)[0]
    for traces in (sw.open(store).amplitude.isel(crop).data, da.from_array(values, 40)):
        assert_array_equal(cut(traces, first, 9), expected)
        assert_array_equal(cut(traces, da.from_array(first, 7), 9), expected)


def test_windows_along_a_dipping_horizon_read_a_slab(cube, store, share_read):
    traces = sw.open(store).amplitude.data
    expected = np.take_along_axis(cube.amplitude.data, DIPPING.astype(int)[..., None], 2)
    assert_array_equal(cut(traces, DIPPING, 33).compute()[..., :1], expected)
    # The horizon falls by 115 samples across one brick.
    assert 0 < share_read() < 0.36
    assert np.isnan(cut(traces, DIPPING * np.nan, 33).compute()).all()
    assert share_read() == 0


def test_xarrays_own_selection_on_a_horizon_reads_a_slab(cube, store, share_read):
    horizon = xr.DataArray(4 * DIPPING, cube.amplitude.isel(time=0, drop=True).coords)
    found = sw.open(store).sel(time=horizon, method="nearest").compute()
    xr.testing.assert_equal(found, cube.sel(time=horizon, method="nearest"))
    assert 0 < share_read() < 0.3


def test_neighbouring_ranges_are_fetched_together():
    ranges = [(50, 5), (0, 10), (10, 5), (20, 5)]
    assert _ranges.merge(ranges, None) == [(0, 15), (20, 5), (50, 5)]
    assert _ranges.merge(ranges, 2) == [(0, 25), (50, 5)]
    assert _ranges.places(ranges, [(0, 25), (50, 5)]) == [25, 0, 10, 20]


def test_default_chunks_divide_into_bricks_of_a_useful_size():
    for side, samples in itertools.product((67, 122, 590), (251, 1001, 3001)):
        sizes = {"inline": side, "crossline": side, "time": samples}
        block = tuple(model.default_chunks(sizes).values())
        assert all(16 <= each <= 48 for each in _bricks.choose(sizes, block)[:2])


@pytest.mark.parametrize(("threads", "quick_bytes"), [(1, 0), (3, 0), (8, 0), (3, 2**26)])
@pytest.mark.parametrize("keys", [{"time": 7}, {"inline": 65}, {"crossline": [99, 3, 64]}, {}])
def test_values_are_the_same_in_any_number_of_tasks(
    cube, store, monkeypatch, threads, quick_bytes, keys
):
    monkeypatch.setattr(_reader, "_QUICK_BYTES", quick_bytes)
    opened = sw.open(store, chunks={"inline": 16, "crossline": 32})
    with dask.config.set(num_workers=threads):
        assert_array_equal(opened.amplitude.isel(keys).values, cube.amplitude.isel(keys))
