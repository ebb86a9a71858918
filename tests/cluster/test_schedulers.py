import os
import socket
import warnings

import dask
import psutil
import pytest
import xarray as xr
from distributed import Client
from pandas.testing import assert_frame_equal
from threadpoolctl import threadpool_info

import stratawave as sw
from stratawave._core.execute import active_client
from tests.waiting import wait_for


@pytest.fixture(scope="module")
def cluster(start_cluster):
    file, address, _ = start_cluster(2)
    with Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
    return file, address


def thin_beds():
    return sw.ops.thin_beds(sw.synthetic.cube(inlines=8, crosslines=6, samples=90).chunk(inline=2))


def thickness():
    return sw.ops.thickness(
        sw.synthetic.wedge(noise=0.02).chunk(cdp=20), method="fit", window=(140, 340)
    )


def statics():
    return sw.ops.residual_statics(sw.synthetic.gathers().chunk(gather=1))


def edges():
    return sw.ops.wavelet_edges(sw.synthetic.prisms(noise=0.01).chunk(64))


def whole_grid_fft():
    return sw.ops.ehd(sw.synthetic.prisms().chunk(64))


@pytest.mark.parametrize("method", [thin_beds, thickness, statics, edges, whole_grid_fft])
def test_each_method_gives_the_same_on_threads_and_on_a_cluster(cluster, tmp_path, method):
    sw.save(method(), tmp_path / "threads.zarr")
    with sw.connect(cluster[1]):
        sw.save(method(), tmp_path / "cluster.zarr")
    xr.testing.assert_equal(sw.open(tmp_path / "cluster.zarr"), sw.open(tmp_path / "threads.zarr"))


def test_picks_are_the_same_on_a_cluster(cluster):
    with sw.connect(cluster[1]):
        picks = sw.ops.pick_edges(edges())
    assert_frame_equal(picks, sw.ops.pick_edges(edges()))


def test_a_command_runs_through_a_scheduler_file_with_progress(cluster, cli, tmp_path):
    sw.save(thin_beds(), tmp_path / "in.sgy", variable="band")
    code, _, progress = cli(
        "convert", tmp_path / "in.sgy", tmp_path / "out.sgy", "--cluster", cluster[0]
    )
    assert (code, "100%" in progress) == (0, True)
    assert (tmp_path / "out.sgy").read_bytes() == (tmp_path / "in.sgy").read_bytes()


def test_a_users_own_client_is_used_and_left_open(cluster, tmp_path):
    with Client(cluster[1], set_as_default=False) as client:
        with sw.connect(client):
            assert active_client() is client
            sw.save(thin_beds().persist(), tmp_path / "out.zarr")
        assert (client.status, active_client()) == ("running", None)
    xr.testing.assert_equal(sw.open(tmp_path / "out.zarr"), thin_beds())


def test_an_error_on_a_worker_arrives_as_itself(cluster, tmp_path):
    wrong = sw.ops.map_traces(sw.synthetic.wedge(), kernel=lambda traces: traces[:, 1:])
    with sw.connect(cluster[1]), pytest.raises(sw.StratawaveError, match="shape"):
        sw.save(wrong, tmp_path / "out.zarr")


def test_workers_without_the_package_are_reported_first(start_cluster, tmp_path):
    (tmp_path / "stratawave.py").write_text("raise ImportError")
    _, address, _ = start_cluster(1, env={"PYTHONPATH": str(tmp_path), "PYTHONSAFEPATH": "1"})
    with pytest.raises(sw.StratawaveError, match="cannot import stratawave"):
        sw.connect(address)


def test_a_local_cluster_binds_to_loopback_and_does_not_oversubscribe():
    def listening(process):
        return {each.laddr for each in process.net_connections() if each.status == "LISTEN"}

    before = listening(psutil.Process())
    with sw.connect("local", workers=1, threads=1, memory_limit="1GB") as connection:
        (pid,) = connection.client.run(os.getpid).values()
        addresses = (listening(psutil.Process()) - before) | listening(psutil.Process(pid))
        (pools,) = connection.client.run(
            lambda: (__import__("numpy"), threadpool_info())[1]
        ).values()
    assert {address.ip for address in addresses} == {"127.0.0.1"}
    assert {pool["num_threads"] for pool in pools} == {1}
    assert not psutil.pid_exists(pid)


def test_threads_are_counted_and_restored():
    with sw.connect(workers=3):
        assert dask.config.get("num_workers") == 3
    assert dask.config.get("num_workers", None) is None


def test_an_absent_scheduler_is_explained():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(sw.StratawaveError, match="Check that the scheduler runs"):
            sw.connect(f"tcp://127.0.0.1:{unused.getsockname()[1]}", timeout=0.3)


@pytest.mark.parametrize(
    ("kind", "command"), [("slurm", "sbatch"), ("pbs", "qsub"), ("sge", "qsub"), ("lsf", "bsub")]
)
def test_a_missing_queue_system_is_explained(monkeypatch, kind, command):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(sw.StratawaveError, match=command):
        sw.connect(kind)


@pytest.mark.parametrize(
    ("kind", "command"), [("slurm", "sbatch"), ("pbs", "qsub"), ("sge", "qsub"), ("lsf", "bsub")]
)
def test_a_job_that_the_queue_refuses_is_reported(monkeypatch, tmp_path, kind, command):
    (tmp_path / command).write_text("#!/bin/sh\necho no such queue\nexit 1\n")
    (tmp_path / command).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    options = {"use_stdin": True} if kind == "lsf" else {}
    with pytest.raises(sw.StratawaveError, match="no such queue"):
        sw.connect(kind, walltime="00:10", scheduler_options={"host": "127.0.0.1"}, **options)


def test_tls_comes_from_dasks_own_configuration(start_cluster, tmp_path):
    from distributed import Security

    made = Security.temporary()
    (tmp_path / "all.pem").write_text(made.tls_scheduler_key + made.tls_scheduler_cert)
    names = ["ca-file", "scheduler.cert", "worker.cert", "client.cert"]
    settings = {f"distributed.comm.tls.{name}": str(tmp_path / "all.pem") for name in names}
    environment = {
        "DASK_" + name.upper().replace(".", "__").replace("-", "_"): path
        for name, path in settings.items()
    }
    _, address, _ = start_cluster(1, "--protocol", "tls", env=environment)
    assert address.startswith("tls://")
    with dask.config.set(settings), sw.connect(address):
        sw.save(sw.synthetic.wedge(), tmp_path / "out.zarr")
    xr.testing.assert_equal(sw.open(tmp_path / "out.zarr"), sw.synthetic.wedge())


def warns(traces):
    sw.errors.warn("These traces need a second look.")
    return traces


def test_a_warning_on_a_worker_reaches_the_client(start_cluster, tmp_path):
    _, address, _ = start_cluster(1)
    result = sw.ops.map_traces(sw.synthetic.cube(inlines=2, crosslines=2), kernel=warns)
    with warnings.catch_warnings(record=True) as caught, sw.connect(address):
        warnings.simplefilter("always")
        sw.save(result, tmp_path / "out.zarr")
        wait_for(lambda: any("second look" in str(each.message) for each in caught))


def test_a_local_cluster_starts_within_another_connection_and_reuses_its_memory(
    cluster, monkeypatch
):
    monkeypatch.delenv("MALLOC_TRIM_THRESHOLD_", raising=False)
    with sw.connect(cluster[1]), sw.connect("local", workers=1, memory_limit="2GiB") as inner:
        (kept,) = inner.client.run(os.getenv, "MALLOC_TRIM_THRESHOLD_").values()
    assert int(kept) == 2**27
    assert "MALLOC_TRIM_THRESHOLD_" not in os.environ
