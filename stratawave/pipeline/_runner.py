"""Carrying a job out."""

import contextlib
from collections.abc import Sequence
from typing import Any

from stratawave import _progress
from stratawave.cluster._connect import connect
from stratawave.io import _formats, _inputs, _open
from stratawave.io._save import Destination, save_all
from stratawave.pipeline._job import Job
from stratawave.pipeline._steps import Step


def run(job: Job, *, overwrite: bool, resume: bool, progress: bool | None) -> list[Any]:
    """Write every output. A result that went to a store is given back as that store."""
    source = job.check()
    for output in job.outputs:
        _formats.check_free(output.target, overwrite, resume)
    # Opened first: a file that cannot be read should not cost a wait in a batch queue.
    with _progress.bar(f"Opening {source.name}", None, progress):
        data = job.open()
    with connect(**job.cluster) if job.cluster else contextlib.nullcontext():
        _inputs.check_visible(source)
        shared = _apply(job.steps, data, progress)
        destinations = [
            Destination(_apply(output.steps, shared, progress), output.target, output.variable)
            for output in job.outputs
        ]
        save_all(destinations, overwrite=overwrite, resume=resume, progress=progress)
    return [
        _open.open(each.target.url, storage_options=each.target.options)
        if each.target.suffix == _formats.ZARR
        else each.data
        for each in destinations
    ]


def _apply(steps: Sequence[Step], data: Any, progress: bool | None) -> Any:
    for step in steps:
        # Most steps return at once; the few that read data should not look stuck.
        with _progress.bar(step.name, None, progress):
            data = step(data)
    return data
