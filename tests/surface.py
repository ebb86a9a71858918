"""The public surface as lines of text. `python -m tests.surface` adds new lines to the list."""

import inspect
import re
from pathlib import Path

import typer

import stratawave as sw
from stratawave import errors
from stratawave.cli import build_app
from stratawave.io import _open

LIST = Path(__file__).with_name("public_surface.txt")


def commands():
    return typer.main.get_command(build_app()).commands


def callables():
    found = {f"sw.{name}": getattr(sw, name) for name in ("open", "save", "connect", "view")}
    for package in ("ops", "plot", "synthetic"):
        module = getattr(sw, package)
        found |= {f"sw.{package}.{name}": getattr(module, name) for name in module.__all__}
    methods = (name for name in vars(sw.Pipeline) if not name.startswith("_"))
    return found | {f"sw.Pipeline.{name}": getattr(sw.Pipeline, name) for name in methods}


def lines():
    yield from (f"sw.{name}" for name in sw.__all__)
    yield from (f"sw.errors.{name}" for name in errors.__all__)
    yield from (f"sw.open {name}" for name in _open._OPTIONS)
    for name, function in callables().items():
        for position, each in enumerate(inspect.signature(function).parameters.values()):
            place = f"{position}:" if each.kind < each.KEYWORD_ONLY else ""
            yield f"{name} {place}{each.replace(annotation=each.empty)}"
    for name, command in commands().items():
        for each in command.params:
            yield f"stratawave {name} {each.opts[0]}={each.default}"


def listed():
    """The list's lines. No caller can depend on the position of `**options`, so it is dropped."""
    return {re.sub(r" \d+:\*\*", " **", line) for line in LIST.read_text().splitlines()}


if __name__ == "__main__":
    grown = [*LIST.read_text().splitlines(), *set(lines()) - listed()]
    LIST.write_text("\n".join(sorted(grown)) + "\n")
