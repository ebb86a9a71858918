"""Finding out, before a job starts, whether the workers can do it."""

import os
from collections.abc import Iterable
from typing import Any

import stratawave
from stratawave.errors import ClusterError


def check_workers(client: Any, paths: Iterable[str] = ()) -> None:
    """Wait for a worker; refuse if any lacks this version of the package or cannot see `paths`."""

    # Nested, so that it travels as code and runs where the package is missing.
    def probe(paths: list[str]) -> tuple[str | None, list[str]]:
        import importlib

        try:
            version = importlib.import_module("stratawave").__version__
        except ImportError:
            version = None
        return version, [path for path in paths if not os.path.exists(path)]

    client.wait_for_workers(1)
    # The scheduler unpacks the graph, so it needs the package too.
    reports = {"The scheduler": client.run_on_scheduler(probe, [])}
    reports |= {f"Worker {name}": found for name, found in client.run(probe, list(paths)).items()}
    for name, (version, unseen) in reports.items():
        if version != stratawave.__version__:
            has = f"has stratawave {version}" if version else "cannot import stratawave"
            raise ClusterError(
                f"{name} {has}. Install stratawave {stratawave.__version__} in the environment of "
                "the scheduler and of every worker."
            )
        if unseen:
            raise ClusterError(
                f"{name} cannot see {unseen[0]}. Keep inputs and outputs on a file system that "
                "every worker mounts at the same path, or in an object store."
            )
