"""Reading a recipe into a job. The format is a promise to users: see docs/recipes.md."""

import os
import re
from collections.abc import Callable, Collection, Mapping
from typing import Any

from stratawave._core import history
from stratawave.errors import InputError, ParameterError, StratawaveError, check_choice
from stratawave.io import Location, Source, tables
from stratawave.model import FilePath
from stratawave.pipeline import _yaml
from stratawave.pipeline._chain import Link
from stratawave.pipeline._job import Job
from stratawave.pipeline._marks import BackTo, Input, KeepAs, check_name
from stratawave.pipeline._outputs import Output, Picture
from stratawave.pipeline._steps import Step

VERSION = 1
_MOST_BYTES = 2**20
#: Other fsspec file systems, and other settings of a queue, can be made to run commands.
_PROTOCOLS = ("s3", "s3a", "gs", "gcs", "az", "abfs", "abfss", "http", "https", "file", "memory")
_QUEUE_SETTINGS = ("queue", "account", "project", "walltime", "interface")
CLUSTER_SETTINGS = ("type", "workers", "threads", "memory_limit", *_QUEUE_SETTINGS)
_KEYS = ("version", "input", "steps", "outputs", "pictures", "cluster")
_OUTPUT_KEYS = ("path", "result", "variable", "sort", "max_error", "steps", "storage_options")
MARKS: dict[str, type[KeepAs | BackTo]] = {"keep_as": KeepAs, "back_to": BackTo}

Functions = Mapping[str, Callable[..., Any]]


def load(recipe: FilePath, functions: Functions) -> Job:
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
        return Reader(folder, functions).job(content)
    except StratawaveError as error:
        raise type(error)(f"{name}: {error}") from None


class Reader:
    """Builds a job from a recipe's plain data. Paths are relative to `folder`."""

    def __init__(self, folder: str, functions: Functions) -> None:
        self.folder, self.functions = folder, functions

    def job(self, content: Any) -> Job:
        content = as_mapping(content, "recipe", _KEYS)
        if content.get("version", VERSION) != VERSION:
            raise ParameterError(
                f"It is of version {content['version']!r}, and this Stratawave reads up to "
                f"{VERSION}. Upgrade Stratawave."
            )
        job = Job(
            steps=self.steps(content.get("steps")),
            outputs=tuple(map(self.output, _items(content.get("outputs")))),
            pictures=tuple(map(self.picture, _items(content.get("pictures")))),
            input=self.input(content["input"]) if "input" in content else None,
        )
        if "cluster" in content:
            options = _expanded(content["cluster"], "cluster", "type", CLUSTER_SETTINGS)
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

    def input(self, content: Any) -> Input:
        options = {"path": content} if isinstance(content, str | list) else content
        options = as_mapping(options, "input")
        paths = _items(options.pop("path", None))
        if not paths or not all(isinstance(path, str) for path in paths):
            raise ParameterError("The input needs a `path`, as text, or a list of paths.")
        if isinstance(options.get("terrain"), str):
            options["terrain"] = self.path(options["terrain"])
        return Input.of(list(map(self.path, paths)), options)

    def picture(self, content: Any) -> Picture:
        options = _expanded(content, "picture", "path")
        path, name = self.path(options.pop("path")), options.pop("plot", "compare")
        results = options.pop("results", None)
        refuse_unrecorded(name, options)
        return Picture.of(path, name, results, options, self.folder)

    def output(self, content: Any) -> Output:
        options = _expanded(content, "output", "path", _OUTPUT_KEYS)
        storage = as_mapping(options.get("storage_options") or {}, "storage_options")
        return Output.of(
            Location.of(self.path(options["path"]), storage),
            options.get("variable"),
            self.steps(options.get("steps")),
            options.get("result"),
            options.get("sort", False),
            options.get("max_error"),
        )

    def steps(self, content: Any) -> tuple[Link, ...]:
        steps = []
        for number, item in enumerate(_items(content), 1):
            entry = {item: None} if isinstance(item, str) else as_mapping(item, f"step {number}")
            if len(entry) != 1:
                raise ParameterError(
                    f"Step {number} has {len(entry)} names ({', '.join(entry)}). Write each step "
                    "as `- name: {option: value}`, or indent its options further than its name."
                )
            ((name, options),) = entry.items()
            steps.append(self.link(name, options))
        return tuple(steps)

    def link(self, name: str, content: Any) -> Link:
        if name in MARKS and name not in self.functions:
            return MARKS[name](check_name(content))
        if name == "open" and name not in self.functions:
            return self.input(content)
        options = as_mapping(content or {}, f"options of {name}")
        refuse_unrecorded(name, options)
        return Step.of(name, options, self.functions, self.folder)


def as_mapping(content: Any, what: str, keys: Collection[str] | None = None) -> dict[str, Any]:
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
    options = {main: content} if isinstance(content, str) else as_mapping(content, what, keys)
    if not isinstance(options.get(main), str):
        raise ParameterError(f"The {what} needs a `{main}`, as text.")
    return options


def _items(content: Any) -> list[Any]:
    return content if isinstance(content, list) else [] if content is None else [content]


def refuse_unrecorded(step: str, parameters: Mapping[str, Any]) -> None:
    for name, value in parameters.items():
        if isinstance(value, Mapping) and history.UNRECORDED in value:
            raise ParameterError(
                f"The {name} of {step} came from Python ({value[history.UNRECORDED]}), and a "
                "recipe cannot hold it. Put a file or a number in its place."
            )
