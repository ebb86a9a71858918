import contextlib
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.waiting import wait_for

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def spawn():
    """Start Python modules that can import the tests; each is stopped by its id afterwards."""
    with contextlib.ExitStack() as stack:

        def start(*arguments, **options):
            environment = os.environ | {"PYTHONPATH": str(ROOT)} | options.pop("env", {})
            process = subprocess.Popen(
                [sys.executable, *map(str, arguments)],
                env=environment,
                **{"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL} | options,
            )
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        yield start


@pytest.fixture(scope="module")
def start_cluster(spawn, tmp_path_factory):
    """A real `dask scheduler` and `dask worker` processes on loopback."""

    def start(workers, *options, env=None):
        file = tmp_path_factory.mktemp("cluster") / "scheduler.json"
        local = [
            "--host",
            "127.0.0.1",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
            "--scheduler-file",
            file,
            *options,
        ]
        spawn("-m", "dask", "scheduler", "--port", 0, *local, env=env or {})
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        processes = [
            spawn("-m", "dask", "worker", "--nthreads", 1, "--no-nanny", *local, env=env or {})
            for _ in range(workers)
        ]
        return file, json.loads(file.read_text())["address"], processes

    return start
