"""Options that several commands share. Nothing heavy is imported here, so `--help` is quick."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

import stratawave as sw
from stratawave.errors import ParameterError

if TYPE_CHECKING:
    import xarray as xr

Source = Annotated[
    list[str],
    typer.Argument(
        metavar="INPUT...",
        help="A file, a store or a URL; or the files, pattern or folder of one SEG-Y survey.",
        show_default=False,
    ),
]
Target = Annotated[
    str,
    typer.Argument(metavar="OUTPUT", help="Its extension picks the format.", show_default=False),
]
Variable = Annotated[
    str | None, typer.Option(help="The input's variable, or a table's value column.")
]
Smooth = Annotated[
    bool, typer.Option("--smooth", help="First remove noise along the layers, keeping faults.")
]


@dataclass(frozen=True)
class Reading:
    """How to open the input, and which part of it to keep."""

    select: Annotated[
        list[str] | None,
        typer.Option(
            metavar="DIM=FIRST:LAST", help="Crop by labels, as in time=800:2400. Repeatable."
        ),
    ] = None
    allow_missing: Annotated[
        bool, typer.Option("--allow-missing", help="Read what a Zarr store lacks as blanks.")
    ] = False

    def options(self) -> dict[str, Any]:
        """The options for `stratawave.open`."""
        return {name: value for name, value in vars(self).items() if name != "select"}

    def ranges(self) -> dict[str, Any]:
        """The options for `select`."""
        ranges: dict[str, Any] = {}
        for text in self.select or ():
            dim, _, labels = text.partition("=")
            if dim in ranges:
                raise ParameterError(
                    f"--select names {dim} twice. Give one range for each dimension."
                )
            try:
                numbers = [
                    int(label) if label.isdigit() else float(label) for label in labels.split(":")
                ]
            except ValueError:
                raise ParameterError(
                    f"--select takes DIM=FIRST:LAST or DIM=LABEL, not {text!r}."
                ) from None
            ranges[dim] = numbers if len(numbers) > 1 else numbers[0]
        return ranges

    def pipeline(
        self, source: str | list[str], variable: str | None = None, smooth: bool = False
    ) -> "sw.Pipeline":
        """A pipeline that opens and crops the input, and may smooth it."""
        start = sw.Pipeline().reading(source, variable=variable, **self.options())
        start = start.then("select", **ranges) if (ranges := self.ranges()) else start
        return start.then("smooth_along_dip") if smooth else start

    def open(self, source: str | list[str], variable: str | None = None) -> "xr.Dataset":
        """The input, opened and cropped."""
        dataset = sw.open(source, variable=variable, **self.options())
        return sw.ops.select(dataset, **ranges) if (ranges := self.ranges()) else dataset


def number_or_path(text: str | None) -> float | str | None:
    """The value of a flag that takes either a number or a file."""
    try:
        return None if text is None else float(text)
    except ValueError:
        return text


def given(**options: Any) -> dict[str, Any]:
    """The options that are set, so that a printed recipe is free of nulls."""
    return {name: value for name, value in options.items() if value is not None}
