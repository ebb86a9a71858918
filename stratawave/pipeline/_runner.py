"""Carrying a job out."""

from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import xarray as xr
from threadpoolctl import threadpool_limits

from stratawave import io, model
from stratawave._core import execute
from stratawave._core.progress import bar
from stratawave.cluster import connect
from stratawave.pipeline import _chain
from stratawave.pipeline._job import Job
from stratawave.pipeline._marks import Input
from stratawave.pipeline._steps import Step

_LARGEST_HELD_GRID = 8 * model.CHUNK_BYTES


@dataclass(frozen=True)
class Outcome:
    """The results of a run. One that went to a store is given as that store."""

    #: Each output's result, then each picture's figure.
    outputs: list[Any]
    kept: Mapping[str, Any]


def run(job: Job, *, overwrite: bool, resume: bool, progress: bool | None) -> Outcome:
    """Write every output in one pass, then draw the pictures."""
    start = job.check()
    for output in job.outputs:
        io.check_free(output.target, overwrite, resume)
    kept: dict[str, Any] = {}
    walk = partial(
        _chain.walk,
        kept=kept,
        apply=partial(_apply, progress),
        keep=partial(_hold_small_grid, progress),
    )
    with ExitStack() as stack:
        data = _open_and_connect(job, start, stack, progress)
        io.check_visible(*io.matches(start.sources))
        last = walk(job.steps, data)
        destinations = [
            io.Destination(
                walk(output.steps, last),
                output.target,
                output.variable,
                output.sort,
                output.max_error,
            )
            for output in job.outputs
        ]
        io.save_all(destinations, overwrite=overwrite, resume=resume, progress=progress)
        results = [_read_back(each) for each in destinations]
        # Pictures read a result from its store, where it has one, and do not compute it again.
        stored = {
            id(each.data): result
            for each, result in zip(destinations, results, strict=True)
            if each.variable is None and result is not each.data
        }
        kept = {name: stored.get(id(result), result) for name, result in kept.items()}
        for picture in job.pictures:
            with bar(f"Drawing {picture.target.name}", None, progress):
                results.append(picture.draw(stored.get(id(last), last), kept))
    return Outcome(results, kept)


def _open_and_connect(job: Job, start: Input, stack: ExitStack, progress: bool | None) -> Any:
    """Open the input, and stay connected to the job's cluster until `stack` closes.

    A file that cannot be read should not cost a wait in a batch queue. So the cluster comes
    second, unless opening needs its workers to scan the headers.
    """
    opening = stack.enter_context(ExitStack())

    @cache
    def join_cluster() -> None:
        opening.close()
        # Dask's threads fill the cores, so linear algebra gets one thread in each task.
        stack.enter_context(connect(**job.cluster) if job.cluster else threadpool_limits(1))
        stack.enter_context(execute.attended(execute.active_client()))

    stack.enter_context(io.scanning(join_cluster, progress))
    opening.enter_context(bar(f"Opening {io.title(start.sources)}", None, progress))
    data = start.open()
    join_cluster()
    return data


def _apply(progress: bool | None, step: Step, data: Any, kept: Mapping[str, Any]) -> Any:
    # Most steps return at once; the few that read data should not look stuck.
    with bar(step.name, None, progress):
        return step(data, kept)


def _hold_small_grid(progress: bool | None, result: Any) -> Any:
    """A named result is read several times. A table of stations would be gridded each time."""
    is_grid = isinstance(result, xr.Dataset) and model.grid_dims(result)
    if not is_grid or result.nbytes > _LARGEST_HELD_GRID:
        return result
    with bar("Computing the grid", None, progress):
        return io.hold(result)


def _read_back(written: io.Destination) -> Any:
    if written.target.suffix != io.ZARR:
        return written.data
    return io.open(written.target.url, storage_options=written.target.options)
