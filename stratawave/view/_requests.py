"""A layer, which is what one panel shows; and reading the parts of a request."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from stratawave import model
from stratawave.errors import ParameterError
from stratawave.view._inputs import Call, Input

#: An attribute of a layer's result: what its last operator warned of.
WARNINGS = "warnings"


@dataclass(frozen=True)
class Layer:
    """The variable `shown` of the result of `calls` on one input.

    An option that is itself a layer, such as a horizon, stands for that layer's result.
    """

    input: int
    calls: tuple[Call, ...]
    shown: str

    @property
    def operators(self) -> list[str]:
        return [name for name, _ in self.calls]

    def with_parts(self) -> Iterator["Layer"]:
        """The layers that this one needs, each after those that it needs; and then itself."""
        for _, options in self.calls:
            for part in options.values():
                if isinstance(part, Layer):
                    yield from part.with_parts()
        yield self

    def key(self) -> str:
        """Equal for all layers that show variables of the same result."""
        return json.dumps(self, default=lambda layer: [layer.input, layer.calls])


def field(request: Any, name: str, kind: type, default: Any = None) -> Any:
    """One entry of a request, which must be of this type."""
    value = request.get(name, default) if isinstance(request, dict) else None
    if not isinstance(value, kind):
        raise ParameterError(f"The request needs {name!r}, of the type {kind.__name__}.")
    return value


def limited(request: Any, name: str, most: int) -> list[Any]:
    """A list of at most so many items."""
    if len(items := field(request, name, list, [])) > most:
        raise ParameterError(f"There are {len(items):,} {name}, and the limit is {most}.")
    return items


def input_in(request: Any, name: str, inputs: Sequence[Input]) -> int:
    """The number of one of the inputs."""
    return model.check_count(name, field(request, name, int), least=0, most=len(inputs) - 1)


def points(request: Any, name: str, sizes: Sequence[int] = (2,), most: int = 500) -> list[Any]:
    """A list of points. They are numbers alone, so that none can be the name of a file."""
    items = limited(request, name, most)
    if not all(isinstance(item, list) and len(item) in sizes for item in items):
        raise ParameterError(f"Each point of {name!r} is {' or '.join(map(str, sizes))} numbers.")
    for value in (value for item in items for value in item):
        model.check_number(f"A number of {name!r}", value)
    return items


def shape(request: Any, name: str) -> dict[str, list[Any]]:
    """The corners of a line or an area, if there are any. Named, they cannot pass for X and Y."""
    corners = points(request, name)
    columns = enumerate((model.INLINE, model.CROSSLINE) if corners else ())
    return {dim: [corner[at] for corner in corners] for at, dim in columns}
