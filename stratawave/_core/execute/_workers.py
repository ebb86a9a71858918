"""Finding out whether the workers can do a job: those present at its start, and those that join.

A worker may lack this package. So what runs there first is defined inside a function, which makes
it travel as code.
"""

import functools
import os
import threading
from collections.abc import Callable, Iterable
from typing import Any

import cloudpickle

import stratawave
from stratawave._core.execute._attend import attended, need_paths, needed_paths
from stratawave.errors import ClusterError

#: Tells what its process lacks, as the end of a sentence, or gives None.
Probe = Callable[[], str | None]


def check_workers(client: Any, paths: Iterable[str] = ()) -> None:
    """Wait for a worker; refuse if any lacks this version of the package or cannot see `paths`.

    Within `attended`, workers that join later are held to the same.
    """
    need_paths(paths := list(paths))
    with attended(client):
        # The scheduler unpacks the graph, so it needs the package too.
        if fault := client.run_on_scheduler(_probe(())):
            raise ClusterError(f"The scheduler {fault}")
        # A worker that is leaving does not answer.
        while not (faults := client.run(_probe(paths), on_error="ignore")):
            # Clusters that start workers on demand start none until there is a task.
            client.submit(int, pure=False).result()
    for address, fault in faults.items():
        if fault:
            raise ClusterError(f"Worker {address} {fault}")


def unseen_by(client: Any, paths: list[str]) -> set[str]:
    """Those of `paths` that some worker cannot see."""
    check_workers(client)
    return set().union(*client.run(_looker(paths), on_error="ignore").values())


def parcel(function: Callable[..., Any]) -> Callable[..., Any]:
    """`function`, packed for the workers.

    A call gives the worker's address, with the result or, if that worker is unfit, its fault.
    """
    return _parcel_class()(_probe(needed_paths()), cloudpickle.dumps(function))


def worker_check() -> Callable[[], None]:
    """A function for each task to call, which refuses a worker that is unfit."""
    return functools.partial(_refuse, stratawave.__version__, needed_paths())


def _refuse(version: str, paths: tuple[str, ...]) -> None:
    from distributed import get_worker

    _refuse_once(version, paths, get_worker().address)


@functools.lru_cache
def _refuse_once(version: str, paths: tuple[str, ...], address: str) -> None:
    if fault := _probe(paths, version)():
        raise ClusterError(f"Worker {address} {fault}")


def _probe(paths: Iterable[str], version: str | None = None) -> Probe:
    wanted, look = version or stratawave.__version__, _looker(list(paths))

    def probe() -> str | None:
        import importlib

        try:
            found = importlib.import_module("stratawave").__version__
        except ImportError:
            found = None
        if found != wanted:
            has = f"has stratawave {found}" if found else "cannot import stratawave"
            return (
                f"{has}. Install stratawave {wanted} in the environment of the scheduler and of "
                "every worker."
            )
        if missing := look():
            return (
                f"cannot see {missing[0]}. Keep inputs and outputs on a file system that every "
                "worker mounts at the same path, or in an object store. Only inputs and "
                "outputs of up to 256 MiB travel with a job."
            )
        return None

    return probe


def _looker(paths: list[str]) -> Callable[[], list[str]]:
    def look() -> list[str]:
        missing = []
        for path in paths:
            try:
                os.stat(path)
            except (FileNotFoundError, NotADirectoryError, PermissionError):
                missing.append(path)
            except OSError:
                continue  # It may pass. If not, the block that needs the file will say so.
        return missing

    return look


@functools.cache
def _parcel_class() -> Any:
    class Parcel:
        def __init__(self, probe: Any, packed: bytes) -> None:
            self.probe, self.packed, self.lock = probe, packed, threading.Lock()
            self.function: Any = None

        def __reduce__(self) -> Any:
            return type(self), (self.probe, self.packed)

        def __call__(self, *arguments: Any) -> Any:
            from distributed import get_worker

            address = get_worker().address
            with self.lock:
                if self.function is None:
                    if fault := self.probe():
                        return address, fault
                    self.function = cloudpickle.loads(self.packed)
            return address, self.function(*arguments)

    return Parcel
