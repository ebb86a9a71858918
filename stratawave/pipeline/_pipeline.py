"""`stratawave.Pipeline`: a chain of operators, with where it reads, writes and runs."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from stratawave.errors import OutputError, ParameterError
from stratawave.io._location import Location, PathLike
from stratawave.model import Data
from stratawave.pipeline import _plan, _recipe, _runner
from stratawave.pipeline._job import Job, Output, apply
from stratawave.pipeline._recipe import Functions
from stratawave.pipeline._steps import Step


class Pipeline:
    """An immutable chain of steps: each method that adds something gives a new pipeline.

    >>> chain = Pipeline().then("select", time=(800, 2400)).then("thin_beds", wavelet="db2")
    >>> result = chain(cube)
    >>> chain.reading("survey.sgy").writing("thin.zarr").run()
    """

    __slots__ = ("_job",)

    def __init__(self) -> None:
        self._job = Job()

    @classmethod
    def _of(cls, job: Job) -> "Pipeline":
        pipeline = cls()
        pipeline._job = job
        return pipeline

    def then(self, step: str | Callable[..., Any], /, **parameters: Any) -> "Pipeline":
        """Add an operator, or its name, or your own `function(dataset, **parameters)`."""
        return self._of(replace(self._job, steps=(*self._job.steps, Step.of(step, parameters))))

    def reading(self, source: PathLike, /, **options: Any) -> "Pipeline":
        """Set the input, with the options of `stratawave.open`."""
        return self._of(self._job.reading(source, options))

    def writing(
        self,
        target: PathLike,
        /,
        *,
        variable: str | Sequence[str] | None = None,
        steps: "Pipeline | None" = None,
        storage_options: Mapping[str, Any] | None = None,
    ) -> "Pipeline":
        """Add an output of the chain's result, after any further `steps` of its own."""
        output = Output.of(
            Location.of(target, storage_options), variable, steps._job.steps if steps else ()
        )
        return self._of(replace(self._job, outputs=(*self._job.outputs, output)))

    def on(self, cluster: Any, /, **options: Any) -> "Pipeline":
        """Set where `run` computes, with the arguments of `stratawave.connect`."""
        return self._of(self._job.on(cluster, options))

    def __call__(self, data: Data) -> Any:
        """Apply the steps to a dataset."""
        return apply(self._job.steps, data)

    def run(
        self, *, overwrite: bool = False, resume: bool = False, progress: bool | None = None
    ) -> list[Any]:
        """Read the input and write every output, in one pass. Gives each output's result."""
        return _runner.run(self._job, overwrite=overwrite, resume=resume, progress=progress)

    def dry_run(self) -> str:
        """Describe shapes, sizes, tasks and memory, writing nothing."""
        return _plan.describe(self._job)

    def to_yaml(self, path: PathLike | None = None) -> str:
        """The pipeline as a recipe, also written to `path` if given. Credentials are left out."""
        text = _recipe.dump(self._job)
        if path is not None:
            location = Location.of(path)
            with location.failing_as(OutputError, "write"):
                location.write_bytes(text.encode())
        return text

    @classmethod
    def from_yaml(cls, recipe: PathLike, *, functions: Functions | None = None) -> "Pipeline":
        """Read a recipe file, or the text of one, and check all of it.

        A recipe never imports anything: your own steps are looked up by name in `functions`.
        """
        if not isinstance(recipe, str | os.PathLike):
            raise ParameterError(
                f"Expected a recipe's path or text, but got {type(recipe).__name__}."
            )
        return cls._of(_recipe.load(recipe, functions or {}))

    @classmethod
    def from_history(cls, data: Data, *, functions: Functions | None = None) -> "Pipeline":
        """The input and steps that made `data`. Add an output to run them again."""
        return cls._of(_recipe.from_history(data, functions or {}))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Pipeline) and self._job.identity() == other._job.identity()

    def __hash__(self) -> int:
        return hash(self._job.identity())

    def __repr__(self) -> str:
        job = self._job
        stages = [str(job.source)] * bool(job.source) + [step.name for step in job.steps]
        stages += [", ".join(str(output.target) for output in job.outputs)] * bool(job.outputs)
        return f"<Pipeline {' -> '.join(stages)}>"
