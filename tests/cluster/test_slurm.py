"""A job through real Slurm: one node on loopback, started and stopped here.

Opt in with STRATAWAVE_TEST_SLURM=1, as root, with Debian's slurm-wlm and munge installed.
"""

import contextlib
import os
import socket
import subprocess
import tempfile
import time
from pathlib import Path

import pytest
import xarray as xr

import stratawave as sw
from tests.waiting import wait_for

pytestmark = pytest.mark.skipif(
    not os.environ.get("STRATAWAVE_TEST_SLURM"), reason="set STRATAWAVE_TEST_SLURM=1 to start Slurm"
)

LOOPBACK = {
    "scheduler_options": {"host": "127.0.0.1"},
    "worker_extra_args": ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"],
}
CONFIGURATION = """\
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}
SlurmdSpoolDir={folder}
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
NodeName={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=4000
PartitionName=main Nodes={host} Default=YES State=UP
"""


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def output(*command):
    return subprocess.run(command, capture_output=True, text=True).stdout.strip()


@pytest.fixture
def slurm(monkeypatch):
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        folder.chmod(0o755)

        def start(*command):
            log = stack.enter_context((folder / f"{command[0]}.log").open("w"))
            stack.callback(
                stack.enter_context(subprocess.Popen(command, stdout=log, stderr=log)).terminate
            )

        (folder / "munge.key").write_bytes(os.urandom(64))
        (folder / "munge.key").chmod(0o600)
        files = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "seed")]
        start("munged", "--foreground", f"--socket={folder}/munge.socket", *files)
        wait_for((folder / "munge.socket").exists)
        host = socket.gethostname().split(".")[0]
        (folder / "slurm.conf").write_text(
            CONFIGURATION.format(host=host, folder=folder, ports=(free_port(), free_port()))
        )
        monkeypatch.setenv("SLURM_CONF", str(folder / "slurm.conf"))
        start("slurmctld", "-D")
        start("slurmd", "-D")
        wait_for(lambda: output("sinfo", "--noheader", "--format=%T") == "idle", 60)
        yield
        output("scancel", "--partition=main")


def test_a_job_runs_through_slurm(slurm, tmp_path):
    sw.save(sw.synthetic.cube(inlines=8, crosslines=8, samples=100), tmp_path / "in.sgy")
    result = sw.ops.thin_beds(sw.open(tmp_path / "in.sgy", chunks={"inline": 1}))
    with sw.connect(
        "slurm", workers=2, threads=1, memory_limit="1GB", log_directory=str(tmp_path), **LOOPBACK
    ) as connection:
        connection.client.wait_for_workers(2)
        jobs = connection.client.run(os.getenv, "SLURM_JOB_ID")
        sw.save(result, tmp_path / "out.zarr")
    assert len(set(jobs.values()) - {None}) == 2
    xr.testing.assert_equal(sw.open(tmp_path / "out.zarr"), result)
    wait_for(lambda: not output("squeue", "--noheader"))


@pytest.mark.timeout(900)
def test_a_job_outlives_the_walltime_of_its_workers(slurm, tmp_path):
    def slow(traces):
        (tmp_path / f"job-{os.environ['SLURM_JOB_ID']}").touch()
        time.sleep(2)
        return traces

    sw.save(sw.synthetic.cube(inlines=120, crosslines=2, samples=50), tmp_path / "in.sgy")
    cube = sw.open(tmp_path / "in.sgy", chunks={"inline": 1})
    # Slurm's shortest walltime is a minute, and it looks every half minute. The job needs two.
    options = {"walltime": "00:01:00", "log_directory": str(tmp_path), **LOOPBACK}
    with sw.connect("slurm", workers=2, threads=1, memory_limit="1GB", **options):
        sw.save(sw.ops.map_traces(cube, kernel=slow), tmp_path / "out.zarr")
    assert len(list(tmp_path.glob("job-*"))) > 2
    assert sum("DUE TO TIME LIMIT" in log.read_text() for log in tmp_path.glob("*.err")) >= 2
    xr.testing.assert_equal(sw.open(tmp_path / "out.zarr").amplitude, cube.amplitude)
    wait_for(lambda: not output("squeue", "--noheader"))
