"""`stratawave.save`: results out, in one pass, without ever losing an earlier one."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import pandas as pd
import xarray as xr

from stratawave import _execute, _history, _progress, _side_files, model
from stratawave.errors import OutputError, ParameterError, StratawaveError, option
from stratawave.io import _inputs
from stratawave.io._formats import sink_for
from stratawave.io._location import Location, PathLike
from stratawave.io._lock import Lease
from stratawave.io._sinks import Sink

Result: TypeAlias = xr.Dataset | xr.DataArray | pd.DataFrame


@dataclass(frozen=True)
class Destination:
    """A result and where it goes."""

    data: Result
    target: Location
    variable: str | Sequence[str] | None = None


def save(
    data: Result,
    target: PathLike,
    *,
    variable: str | Sequence[str] | None = None,
    overwrite: bool = False,
    resume: bool = False,
    storage_options: Mapping[str, Any] | None = None,
    progress: bool | None = None,
) -> None:
    """Compute `data` block by block and write it to a path or URL.

    The extension picks the format: `.zarr`; `.sgy`, `.segy` or `.su`; `.nc`; `.tif`; `.grd`
    (Surfer); `.csv`; `.geojson`. `variable` names the variable, or variables, to write.

    An existing target needs `overwrite`, and survives until the new one is whole. `resume`
    completes what the same job began. `progress` shows a bar, by default only on a terminal.
    """
    destination = Destination(data, Location.of(target, storage_options), variable)
    save_all([destination], overwrite=overwrite, resume=resume, progress=progress)


def save_all(
    destinations: Sequence[Destination], *, overwrite: bool, resume: bool, progress: bool | None
) -> None:
    """Write several results, computing once whatever they share."""
    targets = [destination.target for destination in destinations]
    inputs = {place for destination in destinations for place in _inputs_of(destination.data)}
    check_targets(targets, inputs)
    sinks = [
        sink_for(each.data, each.target, each.variable, overwrite, resume) for each in destinations
    ]
    with contextlib.ExitStack() as stack:
        leases = []
        for sink in sinks:
            with sink.target.failing_as(OutputError, "write"):
                leases.append(stack.enter_context(Lease(sink.target).held()))
                sink.check()
        lazy = [each.data for each in destinations if not isinstance(each.data, pd.DataFrame)]
        read = {place for data in lazy for place in _inputs.of(model.as_dataset(data))}
        _inputs.check_visible(*read, *(lease.file for lease in leases if lazy))
        _write(sinks, leases, progress)


def check_targets(targets: Sequence[Location], inputs: set[Location]) -> None:
    """Refuse a target that is, holds or lies within an input or another target."""
    for number, target in enumerate(targets):
        # fsspec would expand these, and clear away every object that matches.
        if not target.is_local and set(target.url.split("://")[1].partition("/")[2]) & set("*?["):
            raise ParameterError(f"The URL of the output {target} has *, ? or [ in it. Rename it.")
        if any(target.contains(other) or other.contains(target) for other in targets[:number]):
            raise ParameterError(f"Two outputs go to {target}. Give each a name of its own.")
        for place in inputs:
            if target.contains(place) or place.contains(target):
                raise OutputError(
                    f"Writing {target} would change the input {place}, which is never replaced. "
                    "Choose another name."
                )


def _inputs_of(data: Result) -> set[Location]:
    if isinstance(data, pd.DataFrame):
        return set()
    dataset = model.as_dataset(data)
    steps = _history.read(dataset)
    # Once loaded, data has no graph to say where it came from.
    names = [
        dataset.encoding.get("source"),
        *(step["parameters"].get("source") for step in steps[:1]),
    ]
    names += [path for step in steps for path in _side_files.named_in(step["parameters"]).values()]
    return _inputs.of(dataset) | {
        Location.of(name) for name in names if isinstance(name, str) and name
    }


def _write(sinks: Sequence[Sink], leases: Sequence[Lease], progress: bool | None) -> None:
    started: list[Sink] = []
    try:
        for sink in sinks:
            with sink.target.failing_as(OutputError, "write"):
                started.append(sink)
                sink.start()
        _compute(sinks, progress)
        for sink, lease in zip(sinks, leases, strict=True):
            with sink.target.failing_as(OutputError, "write"):
                lease.confirm()
                sink.finish()
                started.remove(sink)
    except BaseException as error:
        kept = False
        for sink, lease in zip(sinks, leases, strict=True):
            # Tidying up must neither hide the failure nor touch what another writer now owns.
            with contextlib.suppress(StratawaveError), sink.target.failing_as(OutputError, "tidy"):
                lease.confirm()
                kept |= sink in started and sink.abandon()
        if kept:
            error.add_note(
                f"The finished blocks are kept: run the same job with {option(resume=True)}."
            )
        raise


def _compute(sinks: Sequence[Sink], progress: bool | None) -> None:
    title = f"Writing {', '.join(sink.target.name for sink in sinks)}"
    while writes := [write for sink in sinks for write in sink.writes()]:
        job = _execute.Job(writes)
        try:
            with _progress.bar(title, job.steps, progress) as advance:
                _execute.run(job, advance)
            return
        except _execute.Restart as request:
            sink = next(sink for sink in sinks if str(sink.target) == str(request))
            with sink.target.failing_as(OutputError, "write"):
                sink.start()
