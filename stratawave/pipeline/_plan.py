"""What a job would do: shapes, sizes, tasks and memory."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import xarray as xr
from dask.highlevelgraph import HighLevelGraph
from dask.system import CPU_COUNT
from dask.utils import format_bytes

from stratawave import io, model
from stratawave._core import engine, execute
from stratawave.pipeline import _chain
from stratawave.pipeline._job import Job
from stratawave.pipeline._marks import referred_name, resolve
from stratawave.pipeline._steps import Step

#: The interpreter with its libraries loaded.
_BASE_BYTES = 350 * 2**20
#: Each block exists about twice: as file bytes or a compressed chunk, and as an array.
_COPIES = 2
#: The bricks that a window touches hold about this many times its values.
_BRICKS = 3
#: So few blocks are handed out in a second, by any route.
_FEW_TASKS = 64


def describe(job: Job) -> str:
    """Build the job lazily, and report on it."""
    start = job.check()
    data = start.open()
    lines = [f"Input   {start.sources[0]}{', ...' * (len(start.sources) > 1)}", *_variables(data)]
    rehearsal = _Rehearsal(lines, [data])
    walk = partial(_chain.walk, kept={}, apply=rehearsal.apply)
    shared = walk(job.steps, data)
    arrays, measured = [], 0
    for output in job.outputs:
        result = walk(output.steps, shared)
        lines.append(f"Output  {output.target}")
        if result is None:
            lines.append("          sized when the job runs")
            continue
        # Stand-ins may lack variables that the real step adds.
        if not rehearsal.used_stand_in:
            io.sink_for(result, output.target, output.variable, True, False)
        kept = model.keep_variables(
            result, [name for name in output.variable or result.data_vars if name in result]
        )
        lines += [
            *_variables(kept),
            f"          {format_bytes(kept.nbytes)} with coordinates and headers, before "
            "compression",
        ]
        arrays += [each.data for each in io.as_stored(kept).variables.values() if each.chunks]
        measured += isinstance(output.max_error, str)
    lines += [f"Picture {picture.target}" for picture in job.pictures]
    return "\n".join([*lines, *_costs(arrays, rehearsal.stages, measured, _threads(job))])


def _costs(arrays: list[Any], stages: list[xr.Dataset], measured: int, threads: int) -> list[str]:
    """The passes, tasks and memory of computing these arrays, and what keeps that from scaling."""
    passes, job = execute.rehearse_passes(arrays)
    lines = [
        f"Before  a pass over {format_bytes(read)}, for {format_bytes(size)} of survey-wide values"
        for read, size in passes
    ]
    lines += ["Before  a pass for the RMS of an output whose max_error is a share of it"] * measured
    tasks = max((array.npartitions for array in arrays), default=0)
    lines.append(f"Tasks   {tasks:,}, each reading, transforming and writing one block")
    sizes = [_block_bytes(stage) for stage in stages]
    # The largest window of any step, margins included, stands for them all.
    graph = HighLevelGraph.merge(*(array.dask for array in arrays))
    every = [own for name in graph.layers if (own := engine.array_of(graph, name)) is not None]
    window = max(
        (math.prod(a.chunksize) * a.itemsize for a in every if a.dtype != object), default=0
    )
    block = sum(sizes) + max(window - max(sizes), 0)
    memory = _BASE_BYTES + threads * _COPIES * block + sum(size for _, size in passes)
    memory += round(job.overlaps * execute.cached_windows(threads) * _BRICKS * window)
    plural = "s" * (threads > 1)
    lines.append(
        f"Memory  about {format_bytes(int(memory))} per worker of {threads} thread{plural}"
    )
    if tasks > _FEW_TASKS and (obstacle := job.obstacle()):
        lines.append(f"Limit   this will not scale to many workers, because {obstacle}")
        if job.is_entangled() and not any(name.startswith("park") for name in graph.layers):
            lines.append(
                f"          up to {format_bytes(sum(a.nbytes for a in arrays))} may wait in memory"
            )
    return lines


@dataclass
class _Rehearsal:
    """Applies the steps, except those that would pass over all the data."""

    lines: list[str]
    #: Every dataset that the job holds blocks of.
    stages: list[xr.Dataset]
    used_stand_in: bool = False

    def apply(self, step: Step, data: Any, kept: Mapping[str, Any]) -> xr.Dataset | None:
        """The step's lazy result, or None if only a real run can tell its size."""
        needed = [kept.get(referred_name(value) or "", ()) for value in step.parameters.values()]
        result, slow = None, step.gives_table
        if not slow and all(each is not None for each in (data, *needed)):
            if stand_in := step.is_builtin and getattr(step.function, "stand_in", None):
                result = stand_in(data, **resolve(step.parameters, kept))
            slow = result is not None
            result = result if slow else step(data, kept)
        self.used_stand_in |= slow and not step.gives_table
        self.lines.append(f"Step    {step.name}{' (reads data before the write)' * slow}")
        if not isinstance(result, model.Data):
            return None
        self.stages.append(model.as_dataset(result))
        return self.stages[-1]


def _variables(dataset: xr.Dataset) -> list[str]:
    return [
        f"          {name}: {' x '.join(f'{size} {dim}' for dim, size in array.sizes.items())}, "
        f"{format_bytes(array.nbytes)}"
        for name, array in dataset.data_vars.items()
    ]


def _block_bytes(dataset: xr.Dataset) -> int:
    return sum(
        math.prod(getattr(array.data, "chunksize", array.shape)) * array.dtype.itemsize
        for array in dataset.data_vars.values()
    )


def _threads(job: Job) -> int:
    settings = job.cluster
    if settings.get("cluster", "threads") == "threads":
        return int(settings.get("workers") or settings.get("threads") or CPU_COUNT)
    if settings["cluster"] == "local":
        return int(
            settings.get("threads") or max(CPU_COUNT // settings.get("workers", CPU_COUNT), 1)
        )
    return int(settings.get("threads", 2))
