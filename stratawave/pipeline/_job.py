"""What a pipeline holds: input, steps, outputs and cluster, each checked as it is added."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from dask.base import tokenize

from stratawave import io
from stratawave._core.options import file_and_name, side_files
from stratawave.cluster import check_description
from stratawave.errors import ParameterError
from stratawave.pipeline import _chain
from stratawave.pipeline._chain import Link
from stratawave.pipeline._marks import Input, referred_name
from stratawave.pipeline._outputs import Output, Picture
from stratawave.pipeline._steps import Step


@dataclass(frozen=True)
class Job:
    """The content of a recipe."""

    input: Input | None = None
    steps: tuple[Link, ...] = ()
    outputs: tuple[Output, ...] = ()
    pictures: tuple[Picture, ...] = ()
    #: The arguments of `connect`; empty to use whatever scheduler is active.
    cluster: Mapping[str, Any] = field(default_factory=dict)

    def on(self, cluster: Any, options: Mapping[str, Any]) -> "Job":
        check_description(cluster, **options)
        given = {name: value for name, value in options.items() if value is not None}
        return replace(self, cluster={"cluster": cluster, **given})

    def check(self) -> Input:
        """Refuse a job that is incomplete or would destroy its own input; give the input."""
        if self.input is None or not (self.outputs or self.pictures):
            missing = "output" if self.input else "input"
            raise ParameterError(
                f"The pipeline has no {missing}. A recipe needs `input` and `outputs`; in Python, "
                "call reading(...) and writing(...)."
            )
        for output, is_table in zip(self.outputs, self.check_names(), strict=True):
            if is_table:
                io.check_table_suffix(output.target)
        io.check_targets(self.targets, self.files_read())
        return self.input

    @property
    def targets(self) -> list[io.Location]:
        return [each.target for each in self.outputs] + [each.target for each in self.pictures]

    def check_names(self) -> list[bool]:
        """Refuse a reference to a result that was not kept; tell which outputs are tables."""
        named: dict[str, bool] = {}
        shared = _chain.check(self.steps, False, named)
        tables = [_chain.check(output.steps, shared, named) for output in self.outputs]
        for picture in self.pictures:
            referred = map(referred_name, picture.options.values())
            _chain.check_known([*picture.results, *referred], named)
        return tables

    def files_read(self) -> set[io.Location]:
        links = [self.input, *self.steps, *(link for each in self.outputs for link in each.steps)]
        options = [(link.function, link.parameters) for link in links if isinstance(link, Step)]
        options += [(picture.function, picture.options) for picture in self.pictures]
        inputs = [link for link in links if isinstance(link, Input)]
        sources = [place for link in inputs for place in link.sources]
        dems = (link.options.get("terrain") for link in inputs)
        sources += [io.Location.of(dem) for dem in dems if isinstance(dem, str)]
        return set(io.matches(sources)) | {
            io.Location.of(file_and_name(path)[0])
            for each in options
            for path in side_files(*each).values()
        }

    def identity(self) -> str:
        """Equal for jobs that do the same."""
        return tokenize(
            self.input,
            _described(self.steps),
            [
                (each.target, each.variable, each.sort, each.max_error, _described(each.steps))
                for each in self.outputs
            ],
            [
                (each.target, each.plot, each.results, _listed(each.options))
                for each in self.pictures
            ],
            repr(sorted(self.cluster.items())),
        )


def _described(chain: Sequence[Link]) -> list[Any]:
    return [
        (link.name, None if link.is_builtin else link.function, _listed(link.parameters))
        if isinstance(link, Step)
        else link
        for link in chain
    ]


def _listed(options: Mapping[str, Any]) -> dict[str, Any]:
    """A recipe cannot tell tuples from lists."""
    return {
        name: list(value) if isinstance(value, tuple) else value for name, value in options.items()
    }
