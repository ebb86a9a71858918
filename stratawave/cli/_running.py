"""The flags that say where and how a command computes, and the one place where it does."""

import functools
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

import typer

import stratawave as sw

if TYPE_CHECKING:
    from stratawave.pipeline import Outcome

_running = functools.partial(typer.Option, rich_help_panel="Running")

PrintRecipe = Annotated[
    bool, _running("--print-recipe", help="Print this job as a recipe, and write nothing.")
]


@dataclass(frozen=True)
class Running:
    """Where and how a command computes."""

    cluster: Annotated[
        str | None,
        _running(
            help="threads (the default), local, slurm, pbs, sge, lsf, or a scheduler's "
            "address or file."
        ),
    ] = None
    workers: Annotated[int | None, _running(help="Threads, processes or batch jobs.")] = None
    memory_limit: Annotated[str | None, _running(help="Per worker of a cluster, as in 4GB.")] = None
    overwrite: Annotated[bool, _running("--overwrite", help="Replace an existing output.")] = False
    resume: Annotated[
        bool, _running("--resume", help="Compute only what a stopped run left undone.")
    ] = False
    max_error: Annotated[
        str | None,
        _running(
            metavar="ERROR",
            help="Make a .zarr output smaller: no value changes by more than this. Give it in "
            "the data's units, or as a percentage of their RMS, as in 1%.",
        ),
    ] = None
    plot: Annotated[str | None, _running(metavar="FILE.png", help="Also draw the result.")] = None
    report: Annotated[
        str | None,
        _running(metavar="FILE.json", help="Write the job's time, bytes, retries and peak memory."),
    ] = None
    quiet: Annotated[bool, _running("--quiet", help="Show no progress.")] = False
    print_recipe: PrintRecipe = False

    def run(self, pipeline: "sw.Pipeline") -> "Outcome":
        """Run a pipeline or, with `--print-recipe`, print it and end the command."""
        from stratawave.pipeline import checked_recipe, run_keeping

        pipeline = self.placed(pipeline)
        if self.print_recipe:
            print(checked_recipe(pipeline), end="")
            raise typer.Exit
        return run_keeping(
            pipeline,
            overwrite=self.overwrite,
            resume=self.resume,
            progress=not self.quiet,
            report=self.report,
        )

    def placed(self, pipeline: "sw.Pipeline") -> "sw.Pipeline":
        """The pipeline with these flags in place of its own settings."""
        from stratawave.pipeline import cluster_of, with_max_error

        if self.max_error is not None:
            pipeline = with_max_error(pipeline, self.max_error)
        settings = cluster_of(pipeline)
        if self.cluster not in (None, settings.get("cluster")):
            settings = {"cluster": self.cluster}
        sizes = {"workers": self.workers, "memory_limit": self.memory_limit}
        settings |= {name: value for name, value in sizes.items() if value is not None}
        return pipeline.on(settings.pop("cluster", "threads"), **settings) if settings else pipeline
