"""`stratawave.Pipeline`: a chain of operators, with where it reads, writes and runs."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from stratawave.errors import OutputError, ParameterError
from stratawave.io import ZARR, Location, Sources, check_rounding, reporting, spelled
from stratawave.model import Data, FilePath
from stratawave.pipeline import _chain, _plan, _recipe, _recipe_writer, _runner
from stratawave.pipeline._job import Job
from stratawave.pipeline._marks import BackTo, Input, KeepAs, check_name
from stratawave.pipeline._outputs import Output, Picture
from stratawave.pipeline._recipe import Functions
from stratawave.pipeline._steps import Step


class Pipeline:
    """A chain of steps, with its input and outputs. Each method that adds to it gives a new one.

    Call it on a dataset to get the lazy result, or give it an input and outputs and `run` it.

    >>> chain = sw.Pipeline().then("select", time=(800, 1600)).then("thin_beds", level=2)
    >>> result = chain(sw.synthetic.cube())
    """

    __slots__ = ("_job",)

    def __init__(self) -> None:
        self._job = Job()

    @classmethod
    def _of(cls, job: Job) -> "Pipeline":
        pipeline = cls()
        pipeline._job = job
        return pipeline

    def _followed_by(self, link: _chain.Link) -> "Pipeline":
        return self._of(replace(self._job, steps=(*self._job.steps, link)))

    def then(self, step: str | Callable[..., Any], /, **parameters: Any) -> "Pipeline":
        """Add a step: an operator, its name, or your own `function(dataset, **parameters)`.

        An option given as `{"result": NAME}` gets the result that was kept under that name.

        >>> chain = sw.Pipeline().then("bandpass", low=8, high=70).then(sw.ops.agc, window=200)
        """
        return self._followed_by(Step.of(step, parameters))

    def keep_as(self, name: str, /) -> "Pipeline":
        """Name the result so far, so that later steps, outputs and pictures can use it.

        >>> chain = sw.Pipeline().then("agc").keep_as("gained").writing("a.sgy", result="gained")
        """
        return self._followed_by(KeepAs(check_name(name)))

    def back_to(self, name: str, /) -> "Pipeline":
        """Start a branch: the next step takes the result that was kept as `name`.

        >>> chain = sw.Pipeline().keep_as("raw").then("agc").back_to("raw").then("thin_beds")
        """
        return self._followed_by(BackTo(check_name(name)))

    def opening(self, source: Sources, /, **options: Any) -> "Pipeline":
        """Start a branch from a second input, which is opened with the options of `sw.open`.

        >>> chain = sw.Pipeline().keep_as("near").opening("far.sgy").keep_as("far")
        """
        return self._followed_by(Input.of(source, options))

    def reading(self, source: Sources, /, **options: Any) -> "Pipeline":
        """Set the input, with the options of `sw.open`. It is not opened until the job runs.

        >>> job = sw.Pipeline().reading("shots.sgy", gather="shot").then("agc")
        """
        return self._of(replace(self._job, input=Input.of(source, options)))

    def writing(
        self,
        target: FilePath,
        /,
        *,
        variable: str | Sequence[str] | None = None,
        steps: "Pipeline | None" = None,
        storage_options: Mapping[str, Any] | None = None,
        result: str | None = None,
        sort: bool = False,
        max_error: float | str | None = None,
    ) -> "Pipeline":
        """Add an output. It gets the chain's last result, or the one that was kept as `result`.

        `steps` are applied for this output alone, and `variable` picks what is written.
        `sort` and `max_error` are as in `stratawave.save`.

        >>> job = sw.Pipeline().then("thin_beds").writing("phase.sgy", variable="phase")
        """
        own = steps._job.steps if steps else ()
        output = Output.of(
            Location.of(target, storage_options), variable, own, result, sort, max_error
        )
        return self._of(replace(self._job, outputs=(*self._job.outputs, output)))

    def drawing(
        self,
        path: FilePath,
        /,
        *,
        plot: str = "compare",
        results: str | Sequence[str] | None = None,
        **options: Any,
    ) -> "Pipeline":
        """Add a picture, drawn by the function of `stratawave.plot` that `plot` names.

        That function gets the chain's last result, or the kept `results` in order, and `options`.

        >>> job = sw.Pipeline().then("agc").drawing("line.png", plot="section", inline=1200)
        """
        picture = Picture.of(path, plot, results, options)
        return self._of(replace(self._job, pictures=(*self._job.pictures, picture)))

    def on(self, cluster: Any, /, **options: Any) -> "Pipeline":
        """Set where `run` computes, with the arguments of `stratawave.connect`.

        >>> job = sw.Pipeline().then("thin_beds").on("slurm", workers=20, memory_limit="4GB")
        """
        return self._of(self._job.on(cluster, options))

    def __call__(self, data: Data) -> Any:
        """Apply the steps to a dataset."""
        return _chain.walk(self._job.steps, data, {})

    def run(
        self,
        *,
        overwrite: bool = False,
        resume: bool = False,
        progress: bool | None = None,
        report: FilePath | None = None,
    ) -> list[Any]:
        """Read the input, write every output in one pass, then draw the pictures.

        The options are those of `sw.save`. Gives a list of each output's result, followed by each
        picture's figure.

        >>> sw.save(sw.synthetic.cube(inlines=4, crosslines=5), "small.sgy", overwrite=True)
        >>> results = sw.Pipeline().reading("small.sgy").then("agc").writing("gained.zarr").run()
        """
        return run_keeping(
            self, overwrite=overwrite, resume=resume, progress=progress, report=report
        ).outputs

    def dry_run(self) -> str:
        """Give a text that describes the job's shapes, sizes, tasks and memory. Nothing is written.

        >>> sw.save(sw.synthetic.cube(inlines=4, crosslines=5), "small.sgy", overwrite=True)
        >>> plan = sw.Pipeline().reading("small.sgy").then("agc").writing("gained.zarr").dry_run()
        """
        return _plan.describe(self._job)

    def to_yaml(self, path: FilePath | None = None) -> str:
        """Give the text of the pipeline's recipe, and write it to `path` if you give one.

        Credentials are left out.

        >>> text = sw.Pipeline().reading("survey.sgy").then("agc").writing("gained.sgy").to_yaml()
        """
        text = _recipe_writer.dump(self._job)
        if path is not None:
            location = Location.of(path)
            with location.failing_as(OutputError, "write"):
                location.write_bytes(text.encode())
        return text

    @classmethod
    def from_yaml(cls, recipe: FilePath, *, functions: Functions | None = None) -> "Pipeline":
        """Give the pipeline that a recipe file, or the text of one, describes, fully checked.

        A recipe never imports anything: your own steps are looked up by name in `functions`.

        >>> job = sw.Pipeline.from_yaml("{input: survey.sgy, steps: [agc], outputs: [gained.sgy]}")
        """
        if not isinstance(recipe, str | os.PathLike):
            raise ParameterError(
                f"Expected a recipe's path or text, but got {type(recipe).__name__}."
            )
        return cls._of(_recipe.load(recipe, functions or {}))

    @classmethod
    def from_history(cls, data: Data, *, functions: Functions | None = None) -> "Pipeline":
        """Give a pipeline with the input and steps that made `data`. Add an output to run it.

        Your own steps are looked up by name in `functions`.

        >>> sw.save(sw.synthetic.cube(inlines=4, crosslines=5), "small.sgy", overwrite=True)
        >>> again = sw.Pipeline.from_history(sw.ops.agc(sw.open("small.sgy"))).writing("again.zarr")
        """
        content = _recipe_writer.history_content(data)
        return cls._of(_recipe.Reader(os.getcwd(), functions or {}).job(content))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Pipeline) and self._job.identity() == other._job.identity()

    def __hash__(self) -> int:
        return hash(self._job.identity())

    def __repr__(self) -> str:
        job = self._job
        stages = [str(spelled(job.input.sources))] if job.input else []
        stages += [link.name for link in job.steps if isinstance(link, Step)]
        stages += [", ".join(map(str, job.targets))] * bool(job.targets)
        return f"<Pipeline {' -> '.join(stages)}>"


def run_keeping(
    pipeline: Pipeline,
    *,
    overwrite: bool,
    resume: bool,
    progress: bool | None,
    report: FilePath | None = None,
) -> _runner.Outcome:
    """Run a pipeline, and give its named results as well as its outputs."""
    job, place = pipeline._job, None if report is None else Location.of(report)
    with reporting(place, job.files_read, job.targets):
        return _runner.run(job, overwrite=overwrite, resume=resume, progress=progress)


def checked_recipe(pipeline: Pipeline) -> str:
    """The recipe of a pipeline that has passed every check that needs no data."""
    pipeline._job.check()
    return _recipe_writer.dump(pipeline._job, _recipe_writer.printing_encoding())


def cluster_of(pipeline: Pipeline) -> dict[str, Any]:
    """The arguments that `on` was given."""
    return dict(pipeline._job.cluster)


def with_max_error(pipeline: Pipeline, max_error: float | str) -> Pipeline:
    """Round every output that is a store to within this error."""
    outputs = pipeline._job.outputs
    if not any(output.target.suffix == ZARR for output in outputs):
        raise ParameterError("--max-error applies to a .zarr output, but there is none.")
    rounded = [
        replace(output, max_error=check_rounding(output.target, max_error))
        if output.target.suffix == ZARR
        else output
        for output in outputs
    ]
    return Pipeline._of(replace(pipeline._job, outputs=tuple(rounded)))


def with_quick_look(pipeline: Pipeline, path: FilePath) -> Pipeline:
    """Add a picture of the first output that is not a table."""
    job = pipeline._job
    tables = job.check_names()
    if all(tables):
        raise ParameterError(
            "--plot draws the first output that is not a table, but there is none."
        )
    outputs, first = list(job.outputs), tables.index(False)
    name = outputs[first].target.name
    outputs[first] = replace(outputs[first], steps=(*outputs[first].steps, KeepAs(name)))
    return Pipeline._of(replace(job, outputs=tuple(outputs))).drawing(path, results=name)
