"""`stratawave run`."""

from pathlib import Path
from typing import Annotated

import typer

import stratawave as sw
from stratawave.errors import ParameterError, printable
from stratawave.pipeline._options import Running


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
    pipeline = sw.Pipeline.from_yaml(Path(recipe))
    settings = dict(pipeline._job.cluster)
    if running.cluster not in (None, settings.get("cluster")):
        settings = {"cluster": running.cluster}
    settings |= {
        name: value
        for name in ("workers", "memory_limit")
        if (value := getattr(running, name)) is not None
    }
    pipeline = pipeline.on(settings.pop("cluster", "threads"), **settings)
    if dry_run:
        print(printable(pipeline.dry_run()))
        return
    results = pipeline.run(
        overwrite=running.overwrite, resume=running.resume, progress=not running.quiet
    )
    if running.plot:
        drawable = [result for result in results if hasattr(result, "dims")]
        if not drawable:
            raise ParameterError(
                "The outputs are written, but they are tables, which --plot does not draw."
            )
        sw.plot.compare(drawable[0], path=running.plot)
