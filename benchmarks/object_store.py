"""Requests that small jobs make to S3, and the rounds in which they wait for the answers.

The server is moto's, on loopback. It keeps its answers back until no further request comes, and
then sends them all: that is one round. On a real service each round costs about 30 ms.
"""

import contextlib
import io
import logging
import os
import sys
import threading
import time
from collections.abc import Iterator
from typing import Any

import fsspec
from moto.server import DomainDispatcherApplication, create_backend_app
from werkzeug.serving import make_server
from werkzeug.test import run_wsgi_app

import stratawave as sw
from stratawave import cli

#: A shorter wait would split a round on a busy machine, and so count too many.
QUIET_SECONDS = 0.4
MOST_ROUNDS = 20
#: Each has one block, and is held to `MOST_ROUNDS`.
ONE_BLOCK = (
    "thin-beds @cube.zarr @thin.zarr",
    "convert @cube.sgy @copy.zarr",
    "convert @cube.zarr @copy.sgy",
    "convert @grid.tif @grid.nc",
)
#: One that copies a whole store into place, and one with four outputs.
OTHERS = (
    "convert @cube.sgy @copy.zarr --overwrite",
    "statics @land.sgy @flat.zarr --velocity 0:9e4,300:1e5 --method surface-consistent",
)


class Gate:
    """A WSGI application that answers in rounds."""

    def __init__(self) -> None:
        self.rounds: list[list[str]] | None = None
        self._s3 = DomainDispatcherApplication(create_backend_app)
        self._waiting: list[str] = []
        self._busy, self._last, self._lock = 0, 0.0, threading.Lock()

    def __call__(self, environ: dict[str, Any], respond: Any) -> Any:
        with self._lock:
            self._busy += 1
            own = self._waiting
            own.append(f"{environ['REQUEST_METHOD']} {environ['RAW_URI']}")
        body, status, headers = run_wsgi_app(self._s3, environ, buffered=True)
        with self._lock:
            self._busy, self._last = self._busy - 1, time.monotonic()
        while own is self._waiting:
            with self._lock:
                quiet = not self._busy and time.monotonic() > self._last + QUIET_SECONDS
                if own is self._waiting and (quiet or self.rounds is None):
                    self._waiting = []
                    (self.rounds if self.rounds is not None else []).append(own)
                    break
            time.sleep(0.02)
        respond(status, headers.to_wsgi_list())
        return body


@contextlib.contextmanager
def serving() -> Iterator[Gate]:
    """Make the mock the only S3 that this process knows."""
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = make_server("127.0.0.1", 0, gate := Gate(), threaded=True)
    os.environ.update(
        AWS_ENDPOINT_URL=f"http://127.0.0.1:{server.server_port}",
        AWS_ACCESS_KEY_ID="dummy",
        AWS_SECRET_ACCESS_KEY="dummy",
        AWS_EC2_METADATA_DISABLED="true",
        AWS_CONFIG_FILE=os.devnull,
        AWS_SHARED_CREDENTIALS_FILE=os.devnull,
    )
    fsspec.config.conf["s3"] = {"endpoint_url": os.environ["AWS_ENDPOINT_URL"]}
    threading.Thread(target=server.serve_forever).start()
    try:
        yield gate
    finally:
        server.shutdown()


def count(gate: Gate, call: str) -> list[list[str]]:
    """The requests of each round of a command."""
    gate.rounds = rounds = []
    with contextlib.redirect_stdout(io.StringIO()):
        try:
            cli.main([*call.replace("@", "s3://bucket/").split(), "--quiet"])
        except SystemExit as stop:
            if stop.code:
                raise
    return rounds


def main() -> None:
    with serving() as gate:
        fsspec.filesystem("s3").mkdir("bucket")
        cube = sw.synthetic.cube(inlines=40, crosslines=40, samples=500)[["amplitude"]]
        sw.save(cube, "s3://bucket/cube.sgy")
        sw.save(sw.open("s3://bucket/cube.sgy"), "s3://bucket/cube.zarr")
        sw.save(sw.synthetic.prisms(shape=(120, 120)).gravity, "s3://bucket/grid.tif")
        sw.save(sw.synthetic.land_survey(12, channels=12, samples=80), "s3://bucket/land.sgy")
        over = []
        for call in (*ONE_BLOCK, *OTHERS):
            rounds = count(gate, call)
            name = call.replace("@", "").partition(" --velocity")[0]
            print(f"| `{name}` on S3 | {sum(map(len, rounds))} requests in {len(rounds)} rounds |")
            over += [name] * (call in ONE_BLOCK and len(rounds) > MOST_ROUNDS)
            if "-v" in sys.argv:
                print(*(f"  {len(each)}: {', '.join(each)[:200]}" for each in rounds), sep="\n")
    if over:
        sys.exit(f"More than {MOST_ROUNDS} rounds: {', '.join(over)}")


if __name__ == "__main__":
    main()
