"""Jobs on a real scheduler while requests fail and workers are killed, against undisturbed ones.

Everything is on loopback. The data lies in moto's S3, and each worker has a mount namespace in
which the caller's folder is an empty disk of its own. That needs Linux's `unshare`.
Usage: python -m benchmarks.soak [SEED]
"""

import contextlib
import json
import logging
import os
import random
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import fsspec
from moto.server import DomainDispatcherApplication, create_backend_app
from werkzeug.serving import make_server

import stratawave as sw

_FAILING, _WORKERS = 0.02, 3
_DASK = (sys.executable, "-m", "dask")
_LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
_OWN_DISK = ("unshare", "--map-root-user", "--mount", "sh", "-c")
_MOUNT = 'mount -t tmpfs none "$0" && cd "$0" && exec "$@"'


class FlakyS3:
    """Fails a share of the requests. Half of the failed uploads have arrived all the same."""

    def __init__(self, seed: int) -> None:
        self._s3, self._random = (
            DomainDispatcherApplication(create_backend_app),
            random.Random(seed),
        )
        self.share, self.requests, self.failed = 0.0, 0, 0

    def __call__(self, request: dict[str, Any], respond: Callable[..., Any]) -> Iterable[bytes]:
        self.requests += 1
        if self._random.random() >= self.share:
            return self._s3(request, respond)
        self.failed += 1
        if request["REQUEST_METHOD"] == "PUT" and self._random.random() < 0.5:
            list(self._s3(request, lambda *answer: None))
        status = self._random.choice(["500 InternalError", "503 ServiceUnavailable"])
        respond(status, [("Content-Type", "application/xml")])
        return [f"<Error><Code>{status[4:]}</Code><Message>On purpose</Message></Error>".encode()]


class Cluster:
    """A `dask scheduler`, and `dask worker` processes that share no disk."""

    def __init__(self, stack: contextlib.ExitStack, folder: Path) -> None:
        self._stack, self._folder, file = stack, folder, folder / "scheduler.json"
        self._start(*_DASK, "scheduler", "--port", "0", "--scheduler-file", str(file), *_LOOPBACK)
        _wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        self.address = json.loads(file.read_text())["address"]
        self._workers = [self._start_worker() for _ in range(_WORKERS)]

    def replace(self, *numbers: int) -> None:
        for number in numbers:
            self._workers[number].kill()
        for number in numbers:
            self._workers[number] = self._start_worker()

    def _start_worker(self) -> subprocess.Popen:
        worker = *_DASK, "worker", self.address, "--nthreads", "1", "--no-nanny", *_LOOPBACK
        # The S3 client's own retries would hide nearly every failure from ours.
        own = {"AWS_MAX_ATTEMPTS": "1", "TMPDIR": str(self._folder)}
        return self._start(*_OWN_DISK, _MOUNT, str(self._folder), *worker, **own)

    def _start(self, *command: str, **variables: str) -> subprocess.Popen:
        process = subprocess.Popen(command, env=os.environ | variables, stderr=subprocess.DEVNULL)
        self._stack.enter_context(process)
        self._stack.callback(process.kill)
        return process


def _wait_for(condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + 900
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError("The soak makes no progress.")
        time.sleep(0.02)


def _jobs(out: str) -> Iterator[tuple[str, "sw.Pipeline"]]:
    """Runs of blocks with a second round of uploads; margins; and steps that share work."""
    cube = sw.Pipeline().reading("s3://soak/cube.sgy", chunks={"inline": 8, "crossline": 8})
    thin = cube.then("thin_beds").writing(f"{out}/thin/all.zarr")
    yield "thin", thin.writing(f"{out}/thin/phase.sgy", variable="phase")
    yield "coherence", cube.then("coherence").writing(f"{out}/coherence/rows.csv")
    shots = sw.Pipeline().reading("s3://soak/gathers.sgy", chunks={"gather": 1})
    yield "statics", shots.then("residual_statics").writing(f"{out}/statics/shifts.zarr")


def _objects(s3: Any, folder: str) -> dict[str, bytes]:
    return {key.removeprefix(folder): content for key, content in s3.cat(s3.find(folder)).items()}


def main(seed: int = 0) -> None:
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = make_server("127.0.0.1", 0, flaky := FlakyS3(seed), threaded=True)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        del os.environ[name]
    os.environ.update(
        AWS_ENDPOINT_URL=f"http://127.0.0.1:{server.port}",
        AWS_EC2_METADATA_DISABLED="true",
        **dict.fromkeys(["AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"], "dummy"),
        **dict.fromkeys(["AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE"], os.devnull),
    )
    s3 = fsspec.filesystem("s3", use_listings_cache=False)
    s3.mkdir("soak")
    sw.save(sw.synthetic.cube(inlines=48, crosslines=40, samples=128), "s3://soak/cube.sgy")
    sw.save(sw.synthetic.gathers(), "s3://soak/gathers.sgy")
    with contextlib.ExitStack() as stack:
        pool = stack.enter_context(ThreadPoolExecutor(1))
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        cluster, report = Cluster(stack, folder), folder / "report.json"
        jobs = zip(_jobs("s3://soak/calm"), _jobs("s3://soak/rough"), strict=True)
        for (name, calm), (_, rough) in jobs:
            flaky.requests = 0
            calm.run(progress=False)
            total, flaky.requests, flaky.failed, flaky.share = flaky.requests, 0, 0, _FAILING
            job = pool.submit(rough.on(cluster.address).run, progress=False, report=report)
            # Each worker in turn, and then all at once, as at the end of a walltime.
            turns = [*([number] for number in range(_WORKERS)), range(_WORKERS)]
            for turn, numbers in enumerate(turns):
                due = total * (0.3 + 0.1 * turn)
                _wait_for(lambda due=due, job=job: flaky.requests > due or job.done())
                if job.done():
                    job.result()
                    sys.exit(f"The job {name} ended before its workers were replaced.")
                cluster.replace(*numbers)
            _wait_for(job.done)
            job.result()
            requests, flaky.share = flaky.requests, 0
            wanted, found = (_objects(s3, f"soak/{each}/{name}") for each in ("calm", "rough"))
            if not wanted or found != wanted:
                sys.exit(f"These objects differ: {sorted(dict(found.items() ^ wanted.items()))}")
            print(
                f"| Soak, {name} | {len(found)} objects with the same bytes; {flaky.failed} of "
                f"{requests} requests failed, {json.loads(report.read_text())['retries']} retries, "
                f"{2 * _WORKERS} workers killed |",
                flush=True,
            )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
