"""Writing a job, or the history of a dataset, as a recipe."""

import os
import sys
from collections.abc import Mapping, Sequence
from typing import Any

from stratawave._core import history
from stratawave._core.options import side_files
from stratawave.errors import InputError
from stratawave.io import spelled
from stratawave.model import Data
from stratawave.pipeline import _recipe, _yaml
from stratawave.pipeline._chain import Link
from stratawave.pipeline._job import Job
from stratawave.pipeline._marks import BackTo, Input
from stratawave.pipeline._outputs import Output, Picture
from stratawave.pipeline._steps import Step

_MARK_NAMES = {kind: name for name, kind in _recipe.MARKS.items()}


def dump(job: Job, encoding: str = "utf-8") -> str:
    """The recipe for `job`, without its storage options."""
    content: dict[str, Any] = {"version": _recipe.VERSION}
    if job.input:
        content["input"] = _input(job.input)
    content["steps"] = _chain(job.steps)
    if job.outputs:
        content["outputs"] = list(map(_output, job.outputs))
    if job.pictures:
        content["pictures"] = list(map(_picture, job.pictures))
    if job.cluster:
        content["cluster"] = _cluster(job.cluster)
    return _yaml.dump(content, encoding)


def printing_encoding() -> str:
    """The encoding in which a printed recipe must still name the right files."""
    return getattr(sys.stdout, "encoding", None) or "utf-8"


def _input(start: Input) -> Any:
    return _shortened({"path": spelled(start.sources), **history.plain(start.options)})


def _output(output: Output) -> Any:
    entry: dict[str, Any] = {"path": str(output.target)}
    entry |= {"sort": True} if output.sort else {}
    if output.max_error is not None:
        entry["max_error"] = output.max_error
    steps = output.steps
    if steps and isinstance(steps[0], BackTo):
        entry["result"], steps = steps[0].name, steps[1:]
    return _shortened(entry | {"variable": list(output.variable or ()), "steps": _chain(steps)})


def _picture(picture: Picture) -> Any:
    entry = {"path": str(picture.target), "plot": picture.plot, "results": list(picture.results)}
    return _shortened(entry | _options(picture.plot, picture.function, picture.options))


def _cluster(given: Mapping[str, Any]) -> Any:
    settings = history.plain(
        {"type" if name == "cluster" else name: value for name, value in given.items()}
    )
    _recipe.refuse_unrecorded("the cluster", settings)
    if settings["type"].endswith(".json") and os.path.isfile(settings["type"]):
        settings["type"] = os.path.abspath(settings["type"])
    return _shortened(_recipe.as_mapping(settings, "cluster", _recipe.CLUSTER_SETTINGS))


def _chain(chain: Sequence[Link]) -> list[Any]:
    entries: list[Any] = []
    for link in chain:
        if isinstance(link, Step):
            options = _options(link.name, link.function, link.parameters)
            entries.append({link.name: options} if options else link.name)
        elif isinstance(link, Input):
            entries.append({"open": _input(link)})
        else:
            entries.append({_MARK_NAMES[type(link)]: link.name})
    return entries


def _options(name: str, function: Any, given: Mapping[str, Any]) -> dict[str, Any]:
    options = history.plain({**given, **side_files(function, given)})
    _recipe.refuse_unrecorded(name, options)
    return dict(options)


def _shortened(entry: dict[str, Any]) -> Any:
    kept = {name: value for name, value in entry.items() if value != []}
    return next(iter(kept.values())) if len(kept) == 1 else kept


def history_content(data: Data) -> dict[str, Any]:
    """The history of `data` as the plain data of a recipe."""
    steps = history.read(data)
    if not steps:
        raise InputError(
            "This dataset has no history: it was not made by Stratawave, or has lost "
            "its attributes."
        )
    content: dict[str, Any] = {"version": _recipe.VERSION}
    if steps[0]["step"] == "open":
        options = dict(steps.pop(0)["parameters"])
        content["input"] = _shortened({"path": options.pop("source"), **options})
    return content | {"steps": [{step["step"]: step["parameters"]} for step in steps]}


def history_text(data: Data) -> str:
    """The history of `data` as a recipe, with stand-ins for what a recipe cannot hold."""
    recipe = _yaml.dump(history_content(data), printing_encoding())
    return recipe + "# To run this, add `outputs: [NAME.zarr]`.\n"
