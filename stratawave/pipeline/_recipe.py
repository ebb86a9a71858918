"""Jobs to and from recipes. The format is a promise to users: see docs/recipes.md."""

import os
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

from stratawave import _history, _side_files
from stratawave.errors import InputError, ParameterError, StratawaveError, check_choice
from stratawave.io import tables
from stratawave.io._location import Location, PathLike, Source
from stratawave.model import Data
from stratawave.pipeline import _yaml
from stratawave.pipeline._job import Job, Output
from stratawave.pipeline._steps import Step

VERSION = 1
_MOST_BYTES = 2**20
#: Other fsspec file systems, and other settings of a queue, can be made to run commands.
_PROTOCOLS = ("s3", "s3a", "gs", "gcs", "az", "abfs", "abfss", "http", "https", "file", "memory")
_QUEUE_SETTINGS = ("queue", "account", "project", "walltime", "interface")
_CLUSTER_SETTINGS = ("type", "workers", "threads", "memory_limit", *_QUEUE_SETTINGS)

Functions = Mapping[str, Callable[..., Any]]


def load(recipe: PathLike, functions: Functions) -> Job:
    """The job in a recipe's file or text. Paths in a file are relative to its folder."""
    if isinstance(recipe, str) and (
        "\n" in recipe or (": " in recipe and not os.path.exists(recipe))
    ):
        text, name, folder = recipe, "The recipe", os.getcwd()
    else:
        source = Source.at(Location.of(recipe))
        name = source.location.name
        folder = os.path.dirname(source.location.url) if source.location.is_local else os.getcwd()
        if source.size > _MOST_BYTES:
            raise InputError(
                f"{name} has {source.size:,} bytes, too many for a recipe. Check the path."
            )
        text = tables.decode_text(source.read(0, source.size), name)
    # Text copied from a web page has no-break spaces where YAML needs ordinary ones.
    content = _yaml.parse(
        re.sub(r"(?m)(^|[:,-])[ \xa0]+", lambda gap: gap[0].replace("\xa0", " "), text), name
    )
    if content is None:
        raise InputError(f"{name} is empty. A recipe needs `input`, `steps` and `outputs`.")
    try:
        return _Reader(folder, functions).job(content)
    except StratawaveError as error:
        raise type(error)(f"{name}: {error}") from None


class _Reader:
    def __init__(self, folder: str, functions: Functions) -> None:
        self.folder, self.functions = folder, functions

    def job(self, content: Any) -> Job:
        content = _mapping(content, "recipe", ("version", "input", "steps", "outputs", "cluster"))
        if content.get("version", VERSION) != VERSION:
            raise ParameterError(
                f"It is of version {content['version']!r}, and this Stratawave reads up to "
                f"{VERSION}. Upgrade Stratawave."
            )
        job = Job(
            steps=self.steps(content.get("steps")),
            outputs=tuple(map(self.output, _items(content.get("outputs")))),
        )
        if "input" in content:
            options = _expanded(content["input"], "input", "path")
            job = job.reading(self.path(options.pop("path")), options)
        if "cluster" in content:
            options = _expanded(content["cluster"], "cluster", "type", _CLUSTER_SETTINGS)
            for name in options.keys() & {*_QUEUE_SETTINGS, "memory_limit"}:
                if not re.fullmatch(r"[\w.,:@+-]+( ?[kKMGT]i?B)?", str(options[name])):
                    raise ParameterError(
                        f"The cluster's {name} must be a single word, not {options[name]!r}."
                    )
            kind = options.pop("type")
            scheduler_file = os.path.join(self.folder, kind)
            job = job.on(scheduler_file if kind.endswith(".json") else kind, options)
        return job

    def path(self, path: str) -> str:
        if "://" not in path:
            return os.path.join(self.folder, os.path.expanduser(path))
        check_choice("kind of URL", path.split("://")[0], _PROTOCOLS)
        if "::" in path:
            raise ParameterError("Chained URLs are not read from recipes. Give a plain one.")
        return path

    def output(self, content: Any) -> Output:
        options = _expanded(
            content, "output", "path", ("path", "variable", "steps", "storage_options")
        )
        storage = _mapping(options.get("storage_options") or {}, "storage_options")
        return Output.of(
            Location.of(self.path(options["path"]), storage),
            options.get("variable"),
            self.steps(options.get("steps")),
        )

    def steps(self, content: Any) -> tuple[Step, ...]:
        steps = []
        for number, item in enumerate(_items(content), 1):
            entry = {item: None} if isinstance(item, str) else _mapping(item, f"step {number}")
            if len(entry) != 1:
                raise ParameterError(
                    f"Step {number} has {len(entry)} names ({', '.join(entry)}). Write each step "
                    "as `- name: {option: value}`, or indent its options further than its name."
                )
            ((name, options),) = entry.items()
            steps.append(self.step(name, _mapping(options or {}, f"options of {name}")))
        return tuple(steps)

    def step(self, name: str, parameters: Mapping[str, Any]) -> Step:
        _refuse_unrecorded(name, parameters)
        return Step.of(
            name, {**parameters, **_side_files.named_in(parameters, self.folder)}, self.functions
        )


def _mapping(content: Any, what: str, keys: Collection[str] | None = None) -> dict[str, Any]:
    if not isinstance(content, Mapping) or not all(isinstance(key, str) for key in content):
        raise ParameterError(
            f"The {what} must be `name: value` pairs, with a space after each colon."
        )
    for key in content if keys else ():
        check_choice(f"key of the {what}", key, keys or ())
    return dict(content)


def _expanded(
    content: Any, what: str, main: str, keys: Collection[str] | None = None
) -> dict[str, Any]:
    """An entry that is either its `main` value alone, or that with options."""
    options = {main: content} if isinstance(content, str) else _mapping(content, what, keys)
    if not isinstance(options.get(main), str):
        raise ParameterError(f"The {what} needs a `{main}`, as text.")
    return options


def _items(content: Any) -> list[Any]:
    return content if isinstance(content, list) else [] if content is None else [content]


def _refuse_unrecorded(step: str, parameters: Mapping[str, Any]) -> None:
    for name, value in parameters.items():
        if isinstance(value, Mapping) and _history.UNRECORDED in value:
            raise ParameterError(
                f"The {name} of {step} came from Python ({value[_history.UNRECORDED]}), and a "
                "recipe cannot hold it. Put a file or a number in its place."
            )


def dump(job: Job) -> str:
    """The recipe for `job`, without its storage options."""
    content: dict[str, Any] = {"version": VERSION}
    if job.source:
        content["input"] = _shortened({"path": str(job.source), **_history.plain(job.options)})
    content["steps"] = _dump_steps(job.steps)
    if job.outputs:
        content["outputs"] = [
            _shortened(
                {
                    "path": str(output.target),
                    "variable": list(output.variable or ()),
                    "steps": _dump_steps(output.steps),
                }
            )
            for output in job.outputs
        ]
    if job.cluster:
        settings = _history.plain(
            {"type" if name == "cluster" else name: value for name, value in job.cluster.items()}
        )
        _refuse_unrecorded("the cluster", settings)
        content["cluster"] = _shortened(_mapping(settings, "cluster", _CLUSTER_SETTINGS))
    return _yaml.dump(content)


def _shortened(entry: dict[str, Any]) -> Any:
    kept = {name: value for name, value in entry.items() if value != []}
    return next(iter(kept.values())) if len(kept) == 1 else kept


def _dump_steps(steps: Sequence[Step]) -> list[Any]:
    entries = []
    for step in steps:
        parameters = _history.plain({**step.parameters, **_side_files.named_in(step.parameters)})
        _refuse_unrecorded(step.name, parameters)
        entries.append({step.name: parameters} if parameters else step.name)
    return entries


def _history_content(data: Data) -> dict[str, Any]:
    history = _history.read(data)
    if not history:
        raise InputError(
            "This dataset has no history: it was not made by Stratawave, or has lost "
            "its attributes."
        )
    content: dict[str, Any] = {"version": VERSION}
    if history[0]["step"] == "open":
        options = dict(history.pop(0)["parameters"])
        content["input"] = _shortened({"path": options.pop("source"), **options})
    return content | {"steps": [{step["step"]: step["parameters"]} for step in history]}


def history_text(data: Data) -> str:
    """The history of `data` as a recipe, with stand-ins for what a recipe cannot hold."""
    return _yaml.dump(_history_content(data)) + "# To run this, add `outputs: [NAME.zarr]`.\n"


def from_history(data: Data, functions: Functions) -> Job:
    """The job that made `data`."""
    return _Reader(os.getcwd(), functions).job(_history_content(data))
