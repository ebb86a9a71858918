"""Laziness, independence of chunks, and the scratch disk, for every grid operator."""

import os
import pickle
from functools import partial

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from dask.callbacks import Callback

import stratawave as sw
from stratawave import model
from stratawave._core import scratch
from stratawave._core.engine import _take
from stratawave.errors import OutputError
from stratawave.ops._gravity import _fourier

OPERATORS = {
    "undecimated": partial(sw.ops.wavelet_edges, level=3),
    "decimated": partial(sw.ops.wavelet_edges, level=2, decimated=True),
    "long wavelet": partial(sw.ops.wavelet_edges, level=1, wavelet="sym4"),
    "local ehd": partial(sw.ops.ehd, order=0),
    "ehd": partial(sw.ops.ehd, order=3),
    "tilt": sw.ops.tilt,
    "continuation": partial(sw.ops.upward_continuation, height=4),
}
every_operator = pytest.mark.parametrize("operator", OPERATORS.values(), ids=OPERATORS)


@pytest.fixture
def small_blocks(monkeypatch):
    """Make a small grid take the paths of a huge one."""

    def shrink(size=2**15):
        monkeypatch.setattr(model, "CHUNK_BYTES", size)

    return shrink


def assert_same(result, expected):
    for name, values in expected.data_vars.items():
        tolerance = 1e-3 if name == "tilt" else 2e-5 * float(abs(values).max())
        xr.testing.assert_allclose(result[name], values, rtol=0, atol=tolerance)


@every_operator
def test_nothing_is_computed_or_written_at_the_call(ragged, no_compute, operator):
    with no_compute(), dask.config.set(temporary_directory=os.devnull):
        result = operator(ragged.chunk(100))
    assert all(array.chunks for array in result.data_vars.values())


@every_operator
def test_chunks_make_no_difference(ragged, small_blocks, monkeypatch, operator):
    expected = operator(ragged).compute()
    assert all(array.isnull().equals(ragged.isnull()) for array in expected.data_vars.values())
    assert_same(operator(ragged.chunk(northing=(67, 5, 93, 66), easting=71)).compute(), expected)
    small_blocks()
    monkeypatch.setattr(_take, "_WIDEST_FRONT", 0)
    assert_same(operator(ragged).compute(), expected)


@every_operator
def test_descending_and_swapped_axes_make_no_difference(ragged, operator):
    assert_same(operator(ragged[::-1, ::-1].T).compute(), operator(ragged).compute())


def test_chunks_make_no_difference_to_the_level_or_the_picks(ragged):
    whole, split = (sw.ops.wavelet_edges(grid) for grid in (ragged, ragged.chunk(55)))
    assert whole.modulus.attrs == split.modulus.attrs
    for pick in (sw.ops.pick_corners, sw.ops.pick_edges):
        expected = pick(whole)
        assert len(expected) > 5
        pd.testing.assert_frame_equal(pick(split), expected)


def test_transposing_through_squares_makes_no_difference(ragged, small_blocks, monkeypatch):
    expected = sw.ops.ehd(ragged).compute()
    small_blocks()
    monkeypatch.setattr(_fourier, "_MOST_PIECES", 4)
    assert_same(sw.ops.ehd(ragged).compute(), expected)


class HeldBytes(Callback):
    most = 0

    def _posttask(self, key, result, graph, state, worker):
        held = (getattr(value, "window", value) for value in state["cache"].values())
        grids = [each for each in held if isinstance(each, np.ndarray) and each.ndim == 2]
        self.most = max(self.most, sum(each.nbytes for each in grids))


@pytest.mark.parametrize("name", ["tilt", "local ehd"])
def test_the_grid_never_waits_in_memory(as_grid, small_blocks, monkeypatch, name):
    small_blocks(2**16)
    monkeypatch.setattr(_take, "_WIDEST_FRONT", 4)
    grid = as_grid(dask.array.ones((1024, 1024), dtype=np.float32, chunks=128))
    with HeldBytes() as held:
        OPERATORS[name](grid).max().compute(scheduler="threads", num_workers=2)
    assert 0 < held.most < grid.nbytes / 4


def test_a_result_computes_again_and_in_part_and_leaves_no_scratch(ragged, small_blocks, tmp_path):
    small_blocks(2**16)
    result = sw.ops.ehd(ragged).ehd
    with dask.config.set(temporary_directory=tmp_path / "scratch"):
        whole = result.values
        rows, columns = (sizes[0] for sizes in result.chunks)
        assert rows * columns < whole.size
        np.testing.assert_array_equal(result.data.blocks[0, 0], whole[:rows, :columns])
    assert list((tmp_path / "scratch").iterdir()) == []
    assert not [key for key in scratch._open_files if key[1] == str(tmp_path / "scratch")]


def test_parked_arrays_travel_with_their_values_and_close_their_file(tmp_path):
    values = np.arange(12).reshape(3, 4).T * 1j
    with dask.config.set(temporary_directory=tmp_path):
        parked = scratch.Parked(values)
    stream, message = parked._file.stream, pickle.dumps(parked)
    del parked
    assert stream.closed
    np.testing.assert_array_equal(pickle.loads(message).load(), values)


def test_an_unusable_scratch_folder_is_named(ragged, tmp_path):
    (tmp_path / "file").touch()
    with (
        dask.config.set(temporary_directory=tmp_path / "file"),
        pytest.raises(OutputError, match=r"scratch data in .*file.*DASK_TEMPORARY_DIRECTORY"),
    ):
        sw.ops.tilt(ragged).compute()


def test_worker_processes_need_no_shared_scratch(ragged, small_blocks, tmp_path):
    from distributed import Client

    def use_own_folder():
        dask.config.set(temporary_directory=tmp_path / f"worker{os.getpid()}")

    def graph_names():
        return [[array.data.name for array in op(ragged).values()] for op in operators]

    operators = list(OPERATORS.values())
    names, expected = graph_names(), sw.ops.ehd(ragged).compute()
    small_blocks()
    with Client(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as client:
        client.run(use_own_folder)
        # Resuming a save relies on every process naming a graph alike.
        assert client.submit(graph_names).result() == names
        sw.save(sw.ops.ehd(ragged), tmp_path / "ehd.zarr")
    assert len(list(tmp_path.glob("worker*"))) == 2
    assert_same(sw.open(tmp_path / "ehd.zarr").compute(), expected)
