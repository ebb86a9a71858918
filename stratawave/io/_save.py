"""`stratawave.save`: results out, in one pass, without ever losing an earlier one."""

import contextlib
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import pandas as pd
import xarray as xr

from stratawave import model
from stratawave._core import execute, history
from stratawave._core.options import file_and_name
from stratawave.errors import OutputError, ParameterError
from stratawave.io import _inputs, _report, _writing
from stratawave.io._formats import sink_for
from stratawave.io._location import Location
from stratawave.model import FilePath

Result: TypeAlias = xr.Dataset | xr.DataArray | pd.DataFrame


@dataclass(frozen=True)
class Destination:
    """A result and where it goes."""

    data: Result
    target: Location
    variable: str | Sequence[str] | None = None
    sort: bool = False
    max_error: float | str | None = None


def save(
    data: Result,
    target: FilePath,
    *,
    variable: str | Sequence[str] | None = None,
    sort: bool = False,
    max_error: float | str | None = None,
    overwrite: bool = False,
    resume: bool = False,
    storage_options: Mapping[str, Any] | None = None,
    progress: bool | None = None,
    report: FilePath | None = None,
) -> None:
    """Compute `data` block by block and write it to a path or URL.

    The extension picks the format: `.zarr`; `.sgy`, `.segy` or `.su`; `.nc`; `.tif`; `.grd`
    (Surfer); `.csv`; `.geojson`; `.txt` or `.charisma` (a horizon). `variable` names one or more
    variables to write. SEG-Y and SU keep the trace order of the source file; with `sort`, the
    traces go out in the order of the dataset instead, such as gather by gather.

    A `.zarr` store is exact unless you give `max_error`, which makes it smaller. That is the most
    by which any value may change: a number in the units of the data, or a percentage of their RMS
    such as `"1%"`.

    An existing target needs `overwrite`, and survives until the new one is whole. `resume`
    completes what the same job began. `progress` shows a bar, by default only on a terminal.
    `report` names a `.json` file for the job's time, bytes, retries and peak memory.

    >>> sw.save(sw.synthetic.cube(inlines=10, crosslines=10), "small.zarr", max_error="1%")
    """
    destination = Destination(data, Location.of(target, storage_options), variable, sort, max_error)
    place = None if report is None else Location.of(report, storage_options)
    with reporting(place, lambda: _inputs_of(data), [destination.target]):
        save_all([destination], overwrite=overwrite, resume=resume, progress=progress)


def reporting(
    report: Location | None, inputs: Callable[[], set[Location]], targets: Sequence[Location]
) -> contextlib.AbstractContextManager[None]:
    """A context whose work is described in `report`, if one is wanted."""
    if report is None:
        return contextlib.nullcontext()
    check_targets([*targets, report], read := inputs())
    return _report.written(report, read, targets)


def save_all(
    destinations: Sequence[Destination], *, overwrite: bool, resume: bool, progress: bool | None
) -> None:
    """Write several results, computing once whatever they share."""
    targets = [destination.target for destination in destinations]
    inputs = {place for destination in destinations for place in _inputs_of(destination.data)}
    check_targets(targets, inputs)
    sinks = [
        sink_for(
            each.data, each.target, each.variable, overwrite, resume, each.sort, each.max_error
        )
        for each in destinations
    ]
    lazy = [each.data for each in destinations if not isinstance(each.data, pd.DataFrame)]
    read = {place for data in lazy for place in _inputs.of(model.as_dataset(data))}
    with _writing.claim(sinks) as leases, execute.attended(execute.active_client()):
        _inputs.check_visible(*read)
        _writing.write(sinks, leases, progress)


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
    steps = history.read(dataset)
    # Once loaded, data has no graph to say where it came from.
    names = [dataset.encoding.get("source"), *dataset.encoding.get("sources", ())]
    names += [step["parameters"].get("source") for step in steps[:1]]
    # History gives a side file by its full path.
    options = (own for step in steps for own in step["parameters"].values() if isinstance(own, str))
    files = [file_and_name(own)[0] for own in options if os.path.isabs(own) or "://" in own]
    names += [file for file in files if "://" in file or os.path.exists(file)]
    named = {Location.of(name) for name in names if isinstance(name, str) and name}
    return _inputs.of(dataset) | named
