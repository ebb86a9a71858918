"""The faults that a long job meets. Workers run in this process, unless they must differ."""

import contextlib
import errno
import json
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import botocore.exceptions as boto
import distributed
import numpy as np
import pytest
import xarray as xr
from s3fs.errors import translate_boto_error

import stratawave as sw
from stratawave._core import blocks, execute
from stratawave._core.execute import _attend, _cluster, _retry, _tally
from stratawave.cluster import _queues
from stratawave.errors import ClusterError, InputError
from stratawave.io import Location, _disk
from stratawave.io.tables import _csv
from tests.waiting import wait_for

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
STALE = OSError(errno.ESTALE, "Stale file handle")
CALLS, GO = [], threading.Event()


@pytest.fixture(autouse=True)
def hurried(monkeypatch):
    CALLS.clear()
    GO.clear()
    monkeypatch.setattr(_retry, "_PAUSES", (0, 0, 0))
    monkeypatch.setattr(_tally, "_SECONDS_BETWEEN_LINES", 0)
    monkeypatch.setattr(_attend, "_POLL_SECONDS", 0.05)
    monkeypatch.setattr(_cluster, "_PAUSE_SECONDS", 0.1)
    monkeypatch.setattr(_cluster, "_SECONDS", 0.1)


@pytest.fixture
def cluster():
    options = {"host": "127.0.0.1", "protocol": "tcp", "processes": False}
    options |= dict.fromkeys(["dashboard_address", "worker_dashboard_address"], "127.0.0.1:0")
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster:
        yield cluster


@pytest.fixture
def client(cluster):
    with distributed.Client(cluster, set_as_default=False) as client, sw.connect(client):
        yield client
        GO.set()


@pytest.fixture(params=["threads", "runs", "batches"])
def route(request, monkeypatch):
    if request.param != "threads":
        request.getfixturevalue("client")
    if request.param == "batches":
        monkeypatch.setattr(execute.Job, "obstacle", lambda job: "a test asks for it")
    return request.param


@pytest.fixture
def cube(file):
    sw.save(sw.synthetic.cube(inlines=4, crosslines=3, samples=20), file)
    return sw.open(file, chunks={"inline": 1})


@pytest.fixture
def private(tmp_path):
    """A name for `tmp_path` that only this process has."""
    if sys.platform != "linux":
        pytest.skip("needs /dev/fd")
    os.dup2(opened := os.open(tmp_path, os.O_RDONLY), 901, inheritable=False)
    yield "/dev/fd/901"
    os.close(opened)
    os.close(901)


def failing(monkeypatch, method, error, times):
    """Make the first calls of one of a location's methods for samples fail."""
    real, left = getattr(Location, method), iter(range(times))

    def flaky(place, *arguments):
        if ("amplitude/c" in place.url or place.suffix == ".sgy") and next(left, None) is not None:
            raise error
        return real(place, *arguments)

    monkeypatch.setattr(Location, method, flaky)


def counted(traces):
    CALLS.append(1)
    return traces


def test_passing_errors_are_outlasted_and_reported(cube, route, tmp_path, monkeypatch, caplog):
    failing(monkeypatch, "read_ranges", STALE, 2)
    failing(monkeypatch, "write_bytes", STALE, 3)
    result = sw.ops.map_traces(cube, kernel=counted)
    sw.save(result, tmp_path / "out.zarr", report=tmp_path / "report.json")
    assert len(CALLS) == 4
    assert "again after this error: Cannot read" in caplog.text
    xr.testing.assert_equal(sw.open(tmp_path / "out.zarr"), result)
    report = json.loads((tmp_path / "report.json").read_text())
    assert (report["status"], report["retries"], report["blocks"]) == ("finished", 5, 4)
    assert report["input_bytes"] == 3600 + 12 * 320
    stored = [path for path in (tmp_path / "out.zarr").rglob("*") if path.is_file()]
    assert report["output_bytes"] == sum(path.stat().st_size for path in stored)
    assert report["peak_memory_bytes"]["caller" if route == "threads" else "worker"] > 50e6


def test_parking_outlasts_a_passing_error(cube, monkeypatch):
    failing(monkeypatch, "read_ranges", STALE, 2)
    (parked,) = blocks.park([cube.amplitude.data])
    assert (blocks.unpark(parked) == cube.amplitude).all()


def test_an_error_that_stays_ends_the_job(cube, file, cli, tmp_path, monkeypatch):
    failing(monkeypatch, "write_bytes", STALE, 100)
    report = tmp_path / "report.json"
    code, _, said = cli("convert", file, tmp_path / "out.zarr", "--report", report)
    assert (code, "Stale file handle" in said, "failed 4 times" in said) == (2, True, True)
    report = json.loads(report.read_text())
    assert (report["status"], report["retries"]) == ("failed", 3)


@pytest.mark.parametrize("name", ["report.txt", "out.zarr/report.json", "survey.sgy/report.json"])
def test_a_report_replaces_no_input_or_output(cube, tmp_path, name):
    with pytest.raises(sw.StratawaveError, match=r"report\.|Two outputs"):
        sw.save(cube, tmp_path / "out.zarr", report=tmp_path / name)
    assert os.listdir(tmp_path) == ["survey.sgy"]


def answer(status, code):
    response = {"Error": {"Code": code}, "ResponseMetadata": {"HTTPStatusCode": status}}
    return translate_boto_error(boto.ClientError(response, "GetObject"))


@pytest.mark.parametrize(
    ("error", "attempts"),
    [
        (answer(503, "SlowDown"), 4),
        (answer(500, "InternalError"), 4),
        (boto.EndpointConnectionError(endpoint_url="there"), 4),
        (boto.ReadTimeoutError(endpoint_url="there"), 4),
        (answer(403, "AccessDenied"), 1),
        (answer(404, "NoSuchKey"), 1),
        (answer(400, "SomethingNew"), 1),
        (OSError(errno.ENOSPC, "No space left"), 1),
    ],
)
def test_which_errors_of_storage_may_pass(error, attempts):
    def read():
        CALLS.append(1)
        with Location.of("s3://bucket/key").failing_as(InputError, "read"):
            raise error

    with pytest.raises(InputError):
        execute.patiently(read)
    assert len(CALLS) == attempts


def gives_up(traces):
    raise TimeoutError("my own")


def test_a_users_exception_and_a_damaged_store_fail_at_once(cube, route, tmp_path):
    sw.save(cube, tmp_path / "in.zarr")
    (tmp_path / "in.zarr/amplitude/c/1/0/0").write_bytes(b"junk")
    with execute.tallied() as tally:
        with pytest.raises(TimeoutError, match="my own"):
            sw.save(sw.ops.map_traces(cube, kernel=gives_up), tmp_path / "a.zarr")
        with pytest.raises(InputError, match="damaged"):
            sw.save(sw.open(tmp_path / "in.zarr"), tmp_path / "b.zarr")
    assert tally.retries == 0


def slowly(index, block):
    time.sleep(0 if GO.is_set() else 0.2)
    CALLS.append(block.item())
    return block.item()


@contextlib.contextmanager
def running(client, paths=()):
    """A job that has begun, and creeps on until `GO`."""

    def run():
        write = execute.Write(slowly, [blocks.flat_positions((20, 20), (1, 1))], returns=True)
        with execute.attended(client):
            execute.check_workers(client, paths)
            return sorted(execute.run(execute.Job([write]), lambda steps: None))

    with ThreadPoolExecutor(1) as pool:
        job = pool.submit(run)
        try:
            wait_for(lambda: CALLS or job.done())
            yield job
        finally:
            GO.set()


def test_a_job_without_workers_says_so_and_goes_on_with_new_ones(cluster, client, caplog):
    with running(client) as job:
        cluster.scale(0)
        wait_for(lambda: f"`dask worker {cluster.scheduler_address}`" in caplog.text, 20)
        cluster.scale(1)
    assert job.result() == list(range(400))


def deadly(deaths, index, block):
    if block.item() == 0 and len(CALLS) < deaths:
        CALLS.append(distributed.get_worker())
        wait_for(lambda worker=CALLS[-1]: worker.status.name != "running")
    return block.item()


@pytest.mark.parametrize("route", ["runs", "batches"], indirect=True)
@pytest.mark.parametrize("deaths", [2, 9])
def test_a_block_outlives_several_workers_but_not_all(cluster, route, deaths):
    # Dask then gives up on a task at the first death, as it does at the fourth by default.
    cluster.scheduler.allowed_failures = 0
    write = execute.Write(
        partial(deadly, deaths), [blocks.flat_positions((2, 2), (1, 1))], None, True
    )
    with ThreadPoolExecutor(1) as pool:
        job = pool.submit(execute.run, execute.Job([write]), lambda steps: None)
        while not job.done():
            wait_for(lambda: job.done() or (CALLS and CALLS[-1].status.name == "running"))
            if not job.done():
                cluster.sync(cluster.scheduler.remove_worker, CALLS[-1].address, stimulus_id="test")
                wait_for(lambda: CALLS[-1].status.name != "running")
                cluster.scale(len(cluster.worker_spec) + 1)
    if deaths < 3:
        assert sorted(job.result()) == [0, 1, 2, 3]
    else:
        with pytest.raises(ClusterError, match=r"died again and again.*--resume"):
            job.result()


@pytest.mark.parametrize("fault", ["has stratawave 0.0.1", "cannot see"])
def test_a_late_worker_that_is_unfit_gets_no_block(
    cluster, client, spawn, tmp_path, private, caplog, fault
):
    (tmp_path / "stratawave.py").write_text("__version__ = '0.0.1'")
    env = {} if "see" in fault else {"PYTHONPATH": str(tmp_path), "PYTHONSAFEPATH": "1"}
    command = "-m", "dask", "worker", cluster.scheduler_address, "--nthreads", 1, "--no-nanny"
    with running(client, [private]) as job:
        late = spawn(*command, *LOOPBACK, env=env)
        wait_for(lambda: f"which {fault}" in caplog.text or job.done())
        if env:
            cluster.scale(0)
            with pytest.raises(ClusterError, match=fault):
                job.result(30)
    try:
        assert env or job.result() == sorted(CALLS) == list(range(400))
    finally:
        late.kill()
    assert f"which {fault}" in caplog.text


def test_tasks_that_share_work_refuse_an_unfit_worker(cube, client, monkeypatch):
    (array,) = execute.guarded(cube.amplitude.data)
    monkeypatch.setattr(sw, "__version__", "0.0.1")
    with pytest.raises(ClusterError, match=r"Worker .* has stratawave 0\.0\.1"):
        array.compute()


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGTERM])
def test_a_lost_scheduler_is_explained(spawn, tmp_path, stop):
    file = tmp_path / "scheduler.json"
    scheduler = spawn("-m", "dask", "scheduler", "--port", 0, "--scheduler-file", file, *LOOPBACK)
    wait_for(lambda: file.exists() and file.read_text().endswith("}"))
    with distributed.Client(scheduler_file=file, timeout=2, set_as_default=False) as client:
        threading.Timer(0.5, scheduler.send_signal, [stop]).start()
        with pytest.raises(ClusterError, match=r"scheduler was lost.*--resume"):
            sw.connect(client)


def test_batch_jobs_that_end_are_replaced_while_there_is_work(tmp_path, monkeypatch, caplog):
    scripts = {
        # The second submission is refused.
        "sbatch": f"echo >> {tmp_path}/asked; [ $(wc -l < {tmp_path}/asked) = 2 ] && exit 1\n"
        'sh -c "exec $(tail -n 1 $1)" > /dev/null 2>&1 & echo Submitted batch job $!',
        "scancel": "kill -9 $1",
    }
    for name, script in scripts.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    for name in ("_POLL_SECONDS", "_GRACE_SECONDS", "_REFUSED_SECONDS"):
        monkeypatch.setattr(_queues, name, 0.05)
    options = {"scheduler_options": {"host": "127.0.0.1"}, "worker_extra_args": LOOPBACK}
    with sw.connect("slurm", workers=1, threads=1, nanny=False, **options) as connection:
        (first,) = connection.client.run(os.getpid).values()
        time.sleep(0.3)
        os.kill(first, signal.SIGKILL)
        time.sleep(0.5)
        assert (tmp_path / "asked").read_text() == "\n"
        assert connection.client.submit(os.getpid).result(60) != first
    assert "refused a batch job" in caplog.text
    assert (tmp_path / "asked").read_text() == "\n" * 3


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux's NFS client needs it")
@pytest.mark.parametrize("on_nfs", [True, False])
def test_workers_write_segy_past_the_cache_of_nfs(cube, route, file, tmp_path, monkeypatch, on_nfs):
    def spy(path, flags, *rest, real=os.open, **options):
        if "out.sgy.stratawave-partial" in str(path):
            CALLS.append(bool(flags & os.O_DIRECT))
        return real(path, flags & ~os.O_DIRECT, *rest, **options)

    monkeypatch.setattr(os, "open", spy)
    if on_nfs:
        monkeypatch.setattr(_disk, "_NFS", os_type(tmp_path))
    sw.save(cube, tmp_path / "out.sgy")
    assert [on_nfs and route != "threads"] * 4 == CALLS
    assert (tmp_path / "out.sgy").read_bytes() == file.read_bytes()


def os_type(path):
    return int(subprocess.check_output(["stat", "-f", "-c", "%t", path]), 16)


def test_workers_format_the_rows_of_a_csv(cube, request, tmp_path, monkeypatch):
    monkeypatch.setattr(_csv, "_ROWS_PER_BLOCK", 50)
    sw.save(cube, tmp_path / "here.csv")
    request.getfixturevalue("client")
    spelled = _csv._spelled
    monkeypatch.setattr(
        _csv, "_spelled", lambda numbers: CALLS.append(distributed.get_worker()) or spelled(numbers)
    )
    sw.save(cube, tmp_path / "there.csv")
    assert CALLS
    assert (tmp_path / "there.csv").read_bytes() == (tmp_path / "here.csv").read_bytes()
    assert sorted(os.listdir(tmp_path)) == ["here.csv", "survey.sgy", "there.csv"]


def test_small_outputs_come_back_from_workers_that_cannot_see_them(
    cube, start_cluster, tmp_path, private, monkeypatch
):
    monkeypatch.setattr(_csv, "_ROWS_PER_BLOCK", 50)
    names = ["out.zarr", "out.sgy", "out.csv"]
    with sw.connect(start_cluster(1)[1]):
        for name in names:
            sw.save(cube, f"{private}/{name}")
        monkeypatch.setattr(execute, "PORTABLE_BYTES", 0)
        with pytest.raises(ClusterError, match=r"cannot see .*large\.zarr"):
            sw.save(cube, f"{private}/large.zarr")
    for name in names[:2]:
        xr.testing.assert_equal(sw.open(tmp_path / name), cube)
    assert np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=1).shape[0] == 240
