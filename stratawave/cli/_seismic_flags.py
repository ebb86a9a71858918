"""The flags for reading SEG-Y and SU."""

import functools
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import typer

from stratawave.cli._options import Reading

_seismic = functools.partial(typer.Option, rich_help_panel="Reading SEG-Y and SU")
_byte = functools.partial(_seismic, metavar="BYTE")


@dataclass(frozen=True)
class SeismicReading(Reading):
    """Overrides for what is guessed about SEG-Y and SU."""

    inline_byte: Annotated[
        str | None,
        _byte(help="First byte of the inline number. Any byte may add a type: 189:int16."),
    ] = None
    crossline_byte: Annotated[str | None, _byte(help="First byte of the crossline number.")] = None
    cdp_byte: Annotated[str | None, _byte(help="First byte of the CDP number.")] = None
    x_byte: Annotated[str | None, _byte(help="First byte of CDP X.")] = None
    y_byte: Annotated[str | None, _byte(help="First byte of CDP Y.")] = None
    headers: Annotated[
        list[str] | None,
        _seismic(
            "--header",
            metavar="NAME=BYTE",
            help="Read this header word as a coordinate, as in angle=233. Repeatable.",
        ),
    ] = None
    gather: Annotated[
        Literal["cdp", "shot"] | None, _seismic(help="Read as gathers of this kind.")
    ] = None
    geometry: Annotated[
        Literal["volume", "line"] | None, _seismic(help="Read as post-stack data.")
    ] = None
    duplicates: Annotated[
        Literal["first", "last"] | None,
        _seismic(help="The trace to keep where several share a position."),
    ] = None
    domain: Annotated[Literal["time", "depth"] | None, _seismic(help="The vertical axis.")] = None
    sample_interval: Annotated[float | None, _seismic(help="In ms, or units of depth.")] = None
    delay: Annotated[
        float | None, _seismic(help="Time or depth of every trace's first sample.")
    ] = None
    coordinate_scalar: Annotated[
        float | None, _seismic(help="As in SEG-Y: -100 divides by 100.")
    ] = None
    samples: Annotated[int | None, _seismic(help="Samples per trace.")] = None
    sample_format: Annotated[int | None, _seismic(help="SEG-Y's code: 1 is IBM, 5 IEEE float.")] = (
        None
    )
    byte_order: Annotated[
        Literal["big", "little"] | None, _seismic(help="Of headers and samples.")
    ] = None
    allow_truncated: Annotated[
        bool, _seismic("--allow-truncated", help="Read the whole traces of a file cut short.")
    ] = False
    full_scan: Annotated[
        bool, _seismic("--full-scan", help="Read every header, even of a large sorted volume.")
    ] = False
    apply_weighting: Annotated[
        bool, _seismic("--apply-weighting", help="Undo each trace's weighting factor (byte 169).")
    ] = False

    def options(self) -> dict[str, Any]:
        # A plain byte is a number in a printed recipe.
        return {
            name: int(value) if name.endswith("_byte") and str(value).isdigit() else value
            for name, value in super().options().items()
        }
