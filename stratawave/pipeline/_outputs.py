"""What a pipeline leaves behind: data files and pictures."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from stratawave import io, plot
from stratawave._core.options import side_files
from stratawave.errors import ParameterError, check_choice
from stratawave.model import FilePath
from stratawave.pipeline._chain import Link
from stratawave.pipeline._checks import check_call
from stratawave.pipeline._marks import BackTo, check_name, resolve

_PICTURES = (".png", ".jpg", ".jpeg", ".pdf", ".svg")


@dataclass(frozen=True)
class Output:
    """A target, the variables that go into it, and the steps that only it needs."""

    target: io.Location
    variable: tuple[str, ...] | None
    steps: tuple[Link, ...]
    sort: bool
    max_error: float | str | None

    @classmethod
    def of(
        cls,
        target: io.Location,
        variable: Any,
        steps: Sequence[Link],
        result: Any,
        sort: Any,
        max_error: Any,
    ) -> "Output":
        """`result` names the kept result to start from, in place of the chain's last."""
        io.check_suffix(target)
        check_choice("value of sort", sort, (True, False))
        start = [] if result is None else [BackTo(check_name(result))]
        return cls(
            target,
            _names("variable", variable) or None,
            (*start, *steps),
            sort,
            io.check_rounding(target, max_error),
        )


@dataclass(frozen=True)
class Picture:
    """A call of one of the functions in `plot`."""

    target: io.Location
    plot: str
    #: The kept results to draw; none for the chain's last.
    results: tuple[str, ...]
    options: Mapping[str, Any]

    @classmethod
    def of(
        cls,
        path: FilePath,
        name: Any,
        results: Any,
        options: Mapping[str, Any],
        folder: str | None = None,
    ) -> "Picture":
        target = io.Location.of(path)
        if target.suffix not in _PICTURES:
            raise ParameterError(
                f"The name of the picture {target.name} must end in one of {', '.join(_PICTURES)}."
            )
        check_choice("plot", name, vars(plot)["__all__"])
        if "path" in options:
            raise ParameterError(f"The picture {target.name} has two paths. Give one.")
        if folder is not None:
            options = {**options, **side_files(getattr(plot, name), options, folder)}
        picture = cls(target, name, _names("results", results), dict(options))
        count = max(len(picture.results), 1)
        check_call(name, getattr(plot, name), options, by_annotation=True, positional=count)
        return picture

    @property
    def function(self) -> Any:
        return getattr(plot, self.plot)

    def draw(self, last: Any, kept: Mapping[str, Any]) -> Any:
        """Write the picture, and give its figure."""
        data = [kept[name] for name in self.results] or [last]
        draw = partial(self.function, *data, **resolve(self.options, kept))
        with io.borrowing_options(last, *kept.values()):
            if self.target.is_local:
                return draw(path=self.target.url)
            with io.Location.of(self.target.url).uploading() as path:
                return draw(path=path)


def _names(what: str, given: Any) -> tuple[str, ...]:
    names = [given] if isinstance(given, str) else () if given is None else given
    if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
        raise ParameterError(f"{what} must be a name or a list of names, not {given!r}.")
    return tuple(names)
