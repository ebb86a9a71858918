"""Workers spell out runs of blocks by themselves."""

from functools import partial

import distributed
import numpy as np
import pytest

import stratawave as sw
from stratawave._core import blocks, execute
from stratawave._core.execute import _cluster
from stratawave.io import Location, sink_for


def note(path, index, block):
    with open(path, "a") as file:
        file.write(f"{block.item()}\n")


def refuse(index, block):
    raise sw.errors.OutputError("No room.")


def numbered(side):
    return blocks.flat_positions((side, side), (1, 1))


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "protocol": "tcp", "processes": False}
    options |= dict.fromkeys(["dashboard_address", "worker_dashboard_address"], "127.0.0.1:0")
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.mark.parametrize("seconds", [1e-3, 60])
def test_each_missing_block_is_written_once_from_few_tasks(client, tmp_path, monkeypatch, seconds):
    monkeypatch.setattr(_cluster, "_SECONDS", seconds)
    missing = np.arange(40**2) % 7 != 0
    write = execute.Write(partial(note, tmp_path / "log"), [numbered(40)], missing)
    counts = []
    with sw.connect(client):
        execute.run(execute.Job([write]), counts.append)
    assert sorted(np.loadtxt(tmp_path / "log")) == np.flatnonzero(missing).tolist()
    assert sum(counts) == missing.sum()
    assert seconds < 1 or len(counts) < 80


def test_a_failure_in_a_run_reaches_the_caller(client):
    with sw.connect(client), pytest.raises(sw.errors.OutputError, match="No room"):
        execute.run(execute.Job([execute.Write(refuse, [numbered(20)])]), print)


def test_only_steps_that_stand_alone_are_left_to_the_workers(client, tmp_path):
    def is_portable(result):
        sink = sink_for(result, Location.of(tmp_path / "out.zarr"), None, True, False)
        sink.check()
        sink.start()
        return not execute.first_passes(sink.writes()).obstacle()

    sw.save(sw.synthetic.cube(inlines=8, crosslines=8, samples=64), tmp_path / "in.sgy")
    cube = sw.open(tmp_path / "in.sgy", chunks={"inline": 2, "crossline": 4})
    assert is_portable(cube)
    assert is_portable(sw.ops.thin_beds(cube))
    assert is_portable(sw.ops.whiten(cube.isel(inline=slice(1, None)), low=8, high=60))
    assert is_portable(sw.ops.map_windows(cube, kernel=abs, margin={"inline": 1}))
    assert is_portable(cube - cube.mean("inline"))
    assert not is_portable(cube.rolling(inline=3).mean())
    with sw.connect(client):
        assert not is_portable(sw.ops.thin_beds(cube.persist()))
