"""What a pipeline holds: input, steps, outputs and cluster, each checked as it is added."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import xarray as xr
from dask.base import tokenize

from stratawave import _side_files
from stratawave.cluster._connect import check_description
from stratawave.errors import ParameterError
from stratawave.io import _formats, _open, _save
from stratawave.io._location import Location, PathLike
from stratawave.pipeline._steps import Step


@dataclass(frozen=True)
class Output:
    """A target, what goes into it, and the steps that only it needs."""

    target: Location
    variable: tuple[str, ...] | None
    steps: tuple[Step, ...]

    @classmethod
    def of(cls, target: Location, variable: Any, steps: Sequence[Step]) -> "Output":
        _formats.check_suffix(target)
        names = [variable] if isinstance(variable, str) else variable
        if not (
            names is None
            or (isinstance(names, list | tuple) and all(isinstance(name, str) for name in names))
        ):
            raise ParameterError(f"variable must be a name or a list of names, not {variable!r}.")
        return cls(target, tuple(names) if names else None, tuple(steps))


@dataclass(frozen=True)
class Job:
    """The content of a recipe."""

    source: Location | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    steps: tuple[Step, ...] = ()
    outputs: tuple[Output, ...] = ()
    #: The arguments of `connect`; empty to use whatever scheduler is active.
    cluster: Mapping[str, Any] = field(default_factory=dict)

    def reading(self, source: PathLike, options: Mapping[str, Any]) -> "Job":
        given = _open.check_options(options)
        return replace(
            self, source=Location.of(source, given.pop("storage_options", None)), options=given
        )

    def on(self, cluster: Any, options: Mapping[str, Any]) -> "Job":
        check_description(cluster, **options)
        return replace(
            self,
            cluster={"cluster": cluster}
            | {name: value for name, value in options.items() if value is not None},
        )

    def check(self) -> Location:
        """Refuse a job that is incomplete or would destroy its own input; give the input."""
        if self.source is None or not self.outputs:
            missing = "output" if self.source else "input"
            raise ParameterError(
                f"The pipeline has no {missing}. A recipe needs `input` and `outputs`; in Python, "
                "call reading(...) and writing(...)."
            )
        inputs = {self.source}
        for output in self.outputs:
            steps = (*self.steps, *output.steps)
            if any(step.gives_table for step in steps[:-1]):
                raise ParameterError(
                    "Picks are a table, which no further step takes. Put them last."
                )
            if steps and steps[-1].gives_table:
                _formats.check_table_suffix(output.target)
            inputs |= {
                Location.of(path)
                for step in steps
                for path in _side_files.named_in(step.parameters).values()
            }
        _save.check_targets([output.target for output in self.outputs], inputs)
        return self.source

    def open(self) -> xr.Dataset:
        """The input, once the job has passed its checks."""
        source = self.check()
        return _open.open(source.url, storage_options=source.options, **self.options)

    def identity(self) -> str:
        """Equal for jobs that do the same."""

        def chain(steps: Sequence[Step]) -> list[Any]:
            return [
                (
                    step.name,
                    None if step.is_builtin else step.function,
                    {
                        name: list(value) if isinstance(value, tuple) else value
                        for name, value in step.parameters.items()
                    },
                )
                for step in steps
            ]

        outputs = [(output.target, output.variable, chain(output.steps)) for output in self.outputs]
        return tokenize(
            self.source,
            self.options,
            chain(self.steps),
            outputs,
            repr(sorted(self.cluster.items())),
        )


def apply(steps: Sequence[Step], data: Any) -> Any:
    """Run `data` through `steps`."""
    for step in steps:
        data = step(data)
    return data
