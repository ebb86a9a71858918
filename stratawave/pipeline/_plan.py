"""What a job would do: shapes, sizes, tasks and memory."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import xarray as xr
from dask.system import CPU_COUNT
from dask.utils import format_bytes

from stratawave import model
from stratawave.io import _formats
from stratawave.pipeline._job import Job
from stratawave.pipeline._steps import Step

#: The interpreter with its libraries loaded.
_BASE_BYTES = 350 * 2**20
#: Each block exists about twice: as file bytes or a compressed chunk, and as an array.
_COPIES = 2


def describe(job: Job) -> str:
    """Build the job lazily, and report on it."""
    data = job.open()
    lines = [f"Input   {job.source}", *_variables(data)]
    stages = [data]
    shared = _rehearse(job.steps, data, stages, lines)
    tasks = 0
    for output in job.outputs:
        result = _rehearse(output.steps, shared, stages, lines)
        lines.append(f"Output  {output.target}")
        if result is None:
            lines.append("          a table, sized when the job runs")
            continue
        # Stand-ins may lack variables that the real step adds.
        if not any(map(_is_survey_wide, (*job.steps, *output.steps))):
            _formats.sink_for(result, output.target, output.variable, True, False)
        kept = model.keep_variables(
            result, [name for name in output.variable or result.data_vars if name in result]
        )
        lines += [
            *_variables(kept),
            f"          {format_bytes(kept.nbytes)} with coordinates and headers, before "
            "compression",
        ]
        tasks = max(
            tasks, *(getattr(array.data, "npartitions", 1) for array in kept.variables.values())
        )
    threads = _threads(job)
    memory = _BASE_BYTES + threads * _COPIES * sum(map(_block_bytes, stages))
    lines.append(f"Tasks   {tasks:,}, each reading, transforming and writing one block")
    lines.append(
        f"Memory  about {format_bytes(memory)} per worker of {threads} thread{'s' * (threads > 1)}"
    )
    return "\n".join(lines)


def _is_survey_wide(step: Step) -> bool:
    return step.is_builtin and step.parameters.get("method") == "surface-consistent"


def _rehearse(steps: Sequence[Step], data: Any, stages: list[xr.Dataset], lines: list[str]) -> Any:
    """Apply the steps, but for those that would pass over all the data."""
    for step in steps:
        slow = step.gives_table or _is_survey_wide(step)
        lines.append(f"Step    {step.name}{' (passes over the data before the write)' * slow}")
        if step.gives_table:
            return None
        # The per-gather method gives the same shapes without reading anything.
        data = (replace(step, parameters={**step.parameters, "method": "tqwt"}) if slow else step)(
            data
        )
        if not isinstance(data, model.Data):
            return None
        data = model.as_dataset(data)
        stages.append(data)
    return data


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
