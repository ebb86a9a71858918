"""How often a job reads its input, how much it holds, and what the dry run says of that."""

import gc
import threading
import weakref

import dask
import distributed
import numpy as np
import pytest
import xarray as xr

import stratawave as sw
from stratawave._core import execute
from stratawave._core.engine import _cache
from stratawave._core.execute import _graph, _passes
from stratawave.io import _inputs
from stratawave.io._location import Location
from stratawave.io.segy import _decoder

MARGIN = {"inline": 8, "crossline": 8}


def volume(inlines, crosslines, samples=8):
    values = np.random.default_rng(1).random((inlines, crosslines, samples), np.float32)
    coords = {"inline": np.arange(inlines), "crossline": np.arange(crosslines)}
    return xr.DataArray(values, {**coords, "time": 4.0 * np.arange(samples)}, name="amplitude")


def stored(path, data, side):
    sw.save(data.chunk(inline=side, crossline=side), path)
    return sw.open(path)


@pytest.fixture
def times_read(monkeypatch):
    """Gives how many times over the bricks of a store's samples have been fetched."""
    counts, read = [], Location.read_pieces

    def counting(self, ranges):
        counts.extend(length for _, length in ranges if "/in.zarr/amplitude/" in self.url)
        return read(self, ranges)

    monkeypatch.setattr(Location, "read_pieces", counting)
    return lambda path: (
        sum(counts)
        / sum(file.stat().st_size for file in (path / "amplitude/c").rglob("*") if file.is_file())
    )


@pytest.fixture(params=["one thread", "four threads", "workers"])
def anywhere(request):
    if request.param != "workers":
        with dask.config.set(num_workers=1 if request.param == "one thread" else 4):
            yield
        return
    options = {"host": "127.0.0.1", "protocol": "tcp", "processes": False}
    options |= dict.fromkeys(["dashboard_address", "worker_dashboard_address"], "127.0.0.1:0")
    with distributed.Client(n_workers=2, threads_per_worker=1, **options):
        yield


@pytest.mark.parametrize(("side", "blocks"), [(64, (9, 9)), (32, (12, 12)), (32, (3, 40))])
def test_a_margin_reads_a_store_less_than_twice(tmp_path, times_read, anywhere, side, blocks):
    data = volume(side * blocks[0], side * blocks[1])
    cube = stored(tmp_path / "in.zarr", data, side)
    sw.save(sw.ops.map_windows(cube, kernel=np.negative, margin=MARGIN), tmp_path / "out.zarr")
    assert 0.95 < times_read(tmp_path / "in.zarr") < 2
    np.testing.assert_array_equal(sw.open(tmp_path / "out.zarr").amplitude, -data)


def test_the_cache_does_not_grow_with_the_survey(tmp_path, monkeypatch):
    held, get = [], _cache.Cache._get

    def watched(self, owner, *others):
        found = get(self, owner, *others)
        held[-1] = max(held[-1], len(self._shelves[owner]))
        return found

    monkeypatch.setattr(_cache.Cache, "_get", watched)
    for number, shape in enumerate([(192, 192), (768, 192), (192, 768)]):
        held.append(0)
        cube = stored(tmp_path / f"{number}.zarr", volume(*shape), 32)
        with dask.config.set(num_workers=2):
            sw.save(
                sw.ops.map_windows(cube, kernel=abs, margin=MARGIN), tmp_path / f"{number}b.zarr"
            )
    assert 0 < held[0] == held[1] == held[2] < 36


def test_a_later_job_sees_an_edit_of_the_store(tmp_path):
    cube = stored(tmp_path / "in.zarr", volume(64, 64), 32)
    result = sw.ops.map_windows(cube, kernel=abs, margin=MARGIN)
    sw.save(result, tmp_path / "a.zarr")
    shards = tmp_path / "in.zarr/amplitude/c"
    (shards / "0/0/0").write_bytes((shards / "1/1/0").read_bytes())
    sw.save(result, tmp_path / "b.zarr")
    np.testing.assert_array_equal(
        sw.open(tmp_path / "b.zarr").amplitude[:32, :32], volume(64, 64)[32:, 32:]
    )


def test_seg_y_is_not_read_again_for_its_headers(tmp_path, monkeypatch):
    sw.save(volume(128, 128), tmp_path / "in.sgy")
    cube = sw.open(tmp_path / "in.sgy", chunks={"inline": 32, "crossline": 32})
    counts, read = [], _decoder._read_block
    monkeypatch.setattr(
        _decoder, "_read_block", lambda file, own: counts.append(len(own)) or read(file, own)
    )
    near = dict.fromkeys(MARGIN, 2)
    once = sw.ops.map_windows(cube.isel(inline=slice(7, None)), kernel=abs, margin=near)
    sw.save(sw.ops.map_windows(once, kernel=abs, margin=near), tmp_path / "out.zarr")
    assert sum(counts) == (121 + 3 * 8) * (128 + 3 * 8)


class Alive:
    """Counts the blocks that exist at once."""

    blocks, most, lock = weakref.WeakValueDictionary(), 0, threading.Lock()

    @classmethod
    def copy(cls, traces):
        with cls.lock:
            own = traces.copy()
            cls.blocks[id(own)] = own
            cls.most = max(cls.most, len(cls.blocks))
        return own


@pytest.mark.parametrize("most_tasks", [_graph.MOST_TASKS, 300])
@pytest.mark.parametrize(
    ("formula", "passes"),
    [
        (lambda c: c - c.mean("inline"), 2),
        (lambda c: c / c.std(), 2),
        (lambda c: (c - c.mean()) / c.std(), 2),
        (lambda c: (centred := c - c.mean("inline")) / centred.std(), 3),
        (lambda c: c - c.mean("time"), 1),
    ],
)
def test_a_reduction_costs_one_more_pass_and_holds_few_blocks(
    tmp_path, times_read, monkeypatch, formula, passes, most_tasks
):
    for module in (_graph, _passes):
        monkeypatch.setattr(module, "MOST_TASKS", most_tasks)
    data = volume(160, 160)
    cube = stored(tmp_path / "in.zarr", data, 8)
    monkeypatch.setattr(Alive, "most", 0)
    with dask.config.set(num_workers=2):
        sw.save(formula(sw.ops.map_traces(cube, kernel=Alive.copy)), tmp_path / "out.zarr")
    assert passes - 0.1 < times_read(tmp_path / "in.zarr") <= passes
    assert 0 < Alive.most < 20
    found = sw.open(tmp_path / "out.zarr").amplitude
    np.testing.assert_allclose(found, formula(data), atol=1e-4)


def test_a_reduction_on_a_cluster_is_left_to_the_workers(tmp_path, times_read, anywhere):
    data = volume(80, 80)
    cube = stored(tmp_path / "in.zarr", data, 8)
    sw.save(cube / cube.std(), tmp_path / "out.zarr")
    assert 1.9 < times_read(tmp_path / "in.zarr") <= 2
    np.testing.assert_allclose(sw.open(tmp_path / "out.zarr").amplitude, data / data.std(), 1e-4)


def huge_jobs():
    size = {"inlines": 50_000, "crosslines": 50_000, "samples": 1001}
    cube = sw.synthetic.cube(**size)
    yield sw.ops.thin_beds(sw.ops.whiten(cube.isel(inline=slice(7, None)), low=8, high=60))
    yield sw.ops.thin_beds(sw.ops.map_windows(2 * cube, kernel=abs, margin=MARGIN))
    yield sw.ops.thickness(
        cube, method="posterior", horizon=cube.true_shift + 800, wavelet=25, smoothing=3
    )
    yield sw.ops.wavelet_edges(sw.synthetic.prisms(shape=(100_000, 100_000), noise=0.1), level=3)


def test_huge_jobs_list_no_blocks_and_are_left_to_the_workers(no_compute):
    with no_compute():
        for result in huge_jobs():
            arrays = [
                each.data for each in sw.io.as_stored(result).variables.values() if each.chunks
            ]
            layers = result.__dask_graph__().layers
            assert sum(len(each) for each in layers.values() if each.is_materialized()) < 1000
            passes, job = execute.rehearse_passes(arrays)
            assert all(read < 2**30 for read, _ in passes)
            assert job.steps > 4000
            assert job.obstacle() is None


def test_nothing_is_remembered_of_a_dataset_that_is_gone(tmp_path):
    cube = stored(tmp_path / "in.zarr", volume(8, 8), 4)
    (place,) = _inputs.of(sw.ops.agc(cube.isel(inline=slice(1, None))))
    place = weakref.ref(place)
    del cube
    gc.collect()
    assert place() is None


def plan(tmp_path, step, **options):
    stored(tmp_path / "in.zarr", volume(160, 160), 8)
    job = sw.Pipeline().reading(tmp_path / "in.zarr").then(step, **options)
    return job.writing(tmp_path / "out.zarr").dry_run()


def test_the_dry_run_counts_first_passes(tmp_path):
    text = plan(tmp_path, lambda c: c / c.std())
    assert text.count("Before  a pass over 800.00 kiB") == 1
    assert "Limit" not in text


def test_the_dry_run_says_why_a_job_will_not_scale(tmp_path):
    text = plan(tmp_path, lambda c: c.diff("inline") + c.shift(crossline=1))
    assert "will not scale to many workers, because its blocks share work" in text


def test_the_dry_run_warns_of_a_volume_that_waits_in_memory(tmp_path):
    def mirrored(cube):
        data = cube.amplitude.data
        return cube.amplitude.copy(data=data.rechunk(-1)[::-1].rechunk(data.chunks))

    assert "up to 800.00 kiB may wait in memory" in plan(tmp_path, mirrored)


def test_a_step_that_is_saved_and_also_has_a_margin_taken_is_computed_once(tmp_path):
    calls = []
    cube = stored(tmp_path / "in.zarr", volume(64, 64), 32)
    first = sw.ops.map_traces(cube, kernel=lambda traces: calls.append(1) or -traces)
    second = sw.ops.map_windows(first, kernel=abs, margin=MARGIN, outputs="size")
    sw.save(first.assign(second), tmp_path / "out.zarr")
    assert len(calls) == 4
    found = sw.open(tmp_path / "out.zarr")
    np.testing.assert_array_equal(found.amplitude, -volume(64, 64))
    np.testing.assert_array_equal(found["size"], volume(64, 64))
