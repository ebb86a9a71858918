"""The flags for field statics: to a datum, and from first breaks."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated

import typer

import stratawave as sw
from stratawave.cli._options import given
from stratawave.errors import ParameterError

_field = partial(typer.Option, rich_help_panel="Field statics, which come first")


@dataclass(frozen=True)
class FieldStatics:
    """How hills and weathering are taken out of raw gathers."""

    datum: Annotated[float | None, _field(help="Shift to this elevation, in m or ft.")] = None
    replacement_velocity: Annotated[
        float | None, _field(help="Between the ground and the datum, in m/s or ft/s.")
    ] = None
    elevations: Annotated[
        str | None, _field(metavar="FILE", help="A table of x, y and elevation, for the headers'.")
    ] = None
    refraction: Annotated[
        bool, _field("--refraction", help="Pick first breaks, and remove the delays they show.")
    ] = False
    picks: Annotated[
        str | None, _field(metavar="FILE", help="Use these first breaks, as saved in _picks.csv.")
    ] = None
    offsets: Annotated[
        tuple[float, float] | None,
        _field(metavar="NEAR FAR", help="Fit the first breaks within these offsets."),
    ] = None
    weathering_velocity: Annotated[
        float | None, _field(help="Turns delays into statics; by default the reflections do.")
    ] = None

    def __post_init__(self) -> None:
        if self.by_refraction:
            return
        if self.offsets or self.weathering_velocity is not None:
            raise ParameterError(
                "--offsets and --weathering-velocity steer refraction statics. Add --refraction, "
                "or leave them out."
            )
        if self.wanted and None in (self.datum, self.replacement_velocity):
            raise ParameterError(
                "Datum statics need both --datum and --replacement-velocity. Give both, or add "
                "--refraction, which finds them."
            )

    @property
    def by_refraction(self) -> bool:
        return self.refraction or self.picks is not None

    @property
    def wanted(self) -> bool:
        return any(value is not None and value is not False for value in vars(self).values())

    def correct(self, pipeline: "sw.Pipeline", stem: str, picture: str | None) -> "sw.Pipeline":
        """Apply the statics and keep the result as `field`. Picks are saved, and may be drawn."""
        options = given(**{name: own for name, own in vars(self).items() if name != "refraction"})
        if not self.by_refraction:
            return (
                pipeline.then("datum_statics", **options).keep_as("field")
                if self.wanted
                else pipeline
            )
        pipeline = pipeline.keep_as("shots").then("refraction_statics", **options).keep_as("field")
        if self.picks is None:
            times = sw.Pipeline().then("select", variables=["first_break", "modelled_break"])
            pipeline = pipeline.writing(f"{stem}_picks.csv", result="field", steps=times)
        if not picture:
            return pipeline
        return pipeline.drawing(picture, plot="first_breaks", results=["shots", "field"])
