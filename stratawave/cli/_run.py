"""`stratawave run`."""

from pathlib import Path
from typing import Annotated

import typer

import stratawave as sw
from stratawave.cli._running import Running
from stratawave.errors import printable


def run(
    recipe: Annotated[
        str, typer.Argument(help="A YAML file: input, steps, outputs, cluster.", show_default=False)
    ],
    *,
    dry_run: Annotated[
        bool,
        typer.Option("--dry-run", help="Print shapes, sizes, tasks and memory; write nothing."),
    ] = False,
    running: Running,
) -> None:
    """Run a recipe. The cluster options here take the place of the recipe's own."""
    from stratawave.pipeline import with_quick_look

    pipeline = sw.Pipeline.from_yaml(recipe if "://" in recipe else Path(recipe))
    if running.plot:
        pipeline = with_quick_look(pipeline, running.plot)
    if dry_run and not running.print_recipe:
        print(printable(running.placed(pipeline).dry_run()))
    else:
        running.run(pipeline)
