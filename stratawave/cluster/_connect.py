"""`stratawave.connect`: from a description to the scheduler that Dask will use."""

import contextlib
import logging
import os
from typing import Any, Self

import dask
from dask.system import CPU_COUNT
from dask.utils import parse_bytes
from threadpoolctl import threadpool_limits

from stratawave._core import execute
from stratawave.cluster import _queues
from stratawave.errors import ClusterError, ParameterError, option, suggest
from stratawave.model import check_count

KINDS = ("threads", "local", *_queues.CLASSES)
_LOOPBACK = "127.0.0.1"
_TRIM, _MMAP = "MALLOC_TRIM_THRESHOLD_", "MALLOC_MMAP_THRESHOLD_"
#: In bytes. The last is the most that glibc allows.
_DASKS_TRIM, _MOST_KEPT, _LARGEST_MAPPED = 2**16, 2**28, 2**25


class _Connection:
    """In force from its making until `close`, or the end of its `with` block."""

    def __init__(self, client: Any, stack: contextlib.ExitStack) -> None:
        #: The `distributed.Client`, or None on threads.
        self.client = client
        self._stack = stack

    def close(self) -> None:
        """Stop whatever `connect` started, and go back to the scheduler in use before."""
        self._stack.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        self.close()


def connect(
    cluster: Any = "threads",
    *,
    workers: int | None = None,
    threads: int | None = None,
    memory_limit: str | int | None = None,
    **options: Any,
) -> _Connection:
    """Send all computation to `cluster`, until the result is closed or its `with` block ends.

    `cluster` is "threads"; "local", for worker processes on this machine; "slurm", "pbs", "sge" or
    "lsf", for one batch job per worker; a scheduler's address or scheduler file; or a
    `distributed.Client` of your own, which stays open. `workers` counts the threads, processes or
    jobs. `threads` and `memory_limit` ("4GB") are per worker. Other `options` go to the
    LocalCluster, dask-jobqueue cluster or Client.

    Gives a connection with `close()` and `client`: the Client in use, or None on threads.

    >>> with sw.connect("threads", workers=2):
    ...     sw.save(sw.synthetic.cube(inlines=4, crosslines=5), "small.zarr")
    """
    check_description(
        cluster, workers=workers, threads=threads, memory_limit=memory_limit, **options
    )
    with contextlib.ExitStack() as stack:
        client = None
        if cluster == "threads":
            count = workers * (threads or 1) if workers else threads or CPU_COUNT
            stack.enter_context(dask.config.set(scheduler="threads", num_workers=count))
            stack.enter_context(threadpool_limits(1))
        else:
            client = _client(stack, cluster, workers, threads, memory_limit, options)
            stack.enter_context(dask.config.set(scheduler=client))
            execute.check_workers(client)
        return _Connection(client, stack.pop_all())


def check_description(cluster: Any = "threads", **settings: Any) -> None:
    """Refuse a description that cannot work, without starting anything."""
    given = {name: value for name, value in settings.items() if value is not None}
    for name in given.keys() & {"workers", "threads"}:
        check_count(name, given[name])
    try:
        parse_bytes(given.get("memory_limit", 0))
    except (ValueError, TypeError, AttributeError):
        raise ParameterError(
            f"memory_limit must be a size such as '4GB', not {given['memory_limit']!r}."
        ) from None
    if cluster == "threads":
        if others := sorted(given.keys() - {"workers", "threads"}):
            raise ParameterError(
                f"Threads take no {others[0]}. Leave it out, or pass {option(cluster='local')}."
            )
    elif cluster not in KINDS:
        if sizes := sorted(given.keys() & {"workers", "threads", "memory_limit"}):
            raise ParameterError(
                f"{sizes[0]} cannot be set for a cluster that is already running. Leave it out."
            )
        is_path = isinstance(cluster, str | os.PathLike)
        is_address = is_path and (os.path.isfile(cluster) or ":" in str(cluster))
        if not (is_address or hasattr(cluster, "scheduler_info")):
            raise ParameterError(
                f"The cluster {cluster!r} is no scheduler address, no existing scheduler file and "
                f"no kind of cluster. {suggest(cluster, KINDS)}"
            )


def _client(
    stack: contextlib.ExitStack,
    cluster: Any,
    workers: int | None,
    threads: int | None,
    memory_limit: str | int | None,
    options: dict[str, Any],
) -> Any:
    from distributed import Client, LocalCluster

    if isinstance(cluster, Client):
        return cluster
    try:
        if cluster == "local":
            count = workers or max(CPU_COUNT // (threads or 1), 1)
            settings = {
                "host": _LOOPBACK,
                "dashboard_address": f"{_LOOPBACK}:0",
                "worker_dashboard_address": f"{_LOOPBACK}:0",
                "silence_logs": logging.ERROR,
            }
            # Dask leaves these in our environment, where they would bind the next cluster.
            for name in {_TRIM, _MMAP} - set(os.environ):
                stack.callback(os.environ.pop, name, None)
            # Workers are sent the configuration, which must not hold an outer connection's client.
            with dask.config.set(_allocator(memory_limit), scheduler=None):
                started = LocalCluster(
                    n_workers=count,
                    threads_per_worker=threads or max(CPU_COUNT // count, 1),
                    memory_limit=memory_limit or "auto",
                    **settings | options,
                )
            return _owned(stack, Client(stack.enter_context(started)))
        if cluster in _queues.CLASSES:
            started = _queues.start(stack, cluster, workers or 1, threads, memory_limit, options)
            return _owned(stack, Client(started))
        if isinstance(cluster, str | os.PathLike) and os.path.isfile(cluster):
            return _owned(stack, Client(scheduler_file=os.fspath(cluster), **options))
        return _owned(stack, Client(cluster, **options))
    except (OSError, RuntimeError, TypeError, ValueError, KeyError) as error:
        remedy = (
            "Check its settings"
            if cluster in KINDS
            else "Check that the scheduler runs and, for tls://, Dask's TLS configuration"
        )
        raise ClusterError(
            f"Cannot use the cluster {cluster}: {' '.join(str(error).split())}. {remedy}."
        ) from error


def _allocator(memory_limit: str | int | None) -> dict[str, int]:
    """Let a worker keep some freed memory, unless the user has set how much.

    By Dask's default, every array is faulted in anew, which can take as long as the work on it.
    """
    name = "distributed.nanny.pre-spawn-environ.{}".format
    if dask.config.get(name(_TRIM), None) != _DASKS_TRIM:
        return {}
    kept = min(parse_bytes(memory_limit or 2**40) // 16, _MOST_KEPT)
    return {name(_TRIM): kept, name(_MMAP): min(kept, _LARGEST_MAPPED)}


def _owned(stack: contextlib.ExitStack, client: Any) -> Any:
    """The client, which `stack` will close."""

    def hush() -> None:
        # One that is still looking for a lost scheduler would log tracebacks as it closes.
        if client.status == "connecting":
            logger.disabled = True

    logger = logging.getLogger("distributed.client")
    stack.callback(setattr, logger, "disabled", logger.disabled)
    stack.enter_context(client)
    stack.callback(hush)
    return client
