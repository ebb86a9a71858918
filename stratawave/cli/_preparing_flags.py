"""The flags that turn raw shots into flat CMP gathers."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

import typer

import stratawave as sw
from stratawave.cli._options import given
from stratawave.cli._places import colon_picks
from stratawave.errors import ParameterError

AUTO = "auto"
_before = partial(typer.Option, rich_help_panel="Preparing raw gathers, in this order")
_auto = partial(typer.Option, rich_help_panel="With --velocity auto")


@dataclass(frozen=True)
class Preparing:
    """What is done to gathers before their statics are measured."""

    bandpass: Annotated[
        tuple[float, float] | None, _before(metavar="LOW HIGH", help="Corners in Hz.")
    ] = None
    mute: Annotated[
        str | None, _before(metavar="OFFSET:MS,...", help="A top mute, as in 0:50,1000:600.")
    ] = None
    agc: Annotated[float | None, _before(help="The gain control's window, in ms.")] = None
    bin: Annotated[
        str | None,
        _before(metavar="SIZE", help="Sort by midpoint into bins: 25 for a line, 25x25 for 3-D."),
    ] = None
    azimuth: Annotated[
        float | None, _before(help="The direction of the bins' inlines, in degrees from north.")
    ] = None
    velocity: Annotated[
        str | None,
        _before(
            help="Apply NMO: auto, a table file, one number, or picks as in 300:1800,900:2400."
        ),
    ] = None
    stretch_mute: Annotated[float, _before(help="The most stretch that NMO keeps.")] = 0.5
    min_velocity: Annotated[float | None, _auto(help="The slowest pick, in m/s or ft/s.")] = None
    max_velocity: Annotated[float | None, _auto(help="The fastest pick, in m/s or ft/s.")] = None
    velocity_spacing: Annotated[
        int | None, _auto(help="CDPs or bins between velocity functions; 25 by default.")
    ] = None

    def __post_init__(self) -> None:
        if self.velocity != AUTO and self.scan().keys() != {"stretch_mute"}:
            raise ParameterError(
                "--min-velocity, --max-velocity and --velocity-spacing steer the picking of "
                "velocities. Add --velocity auto, or leave them out."
            )
        if self.azimuth is not None and self.bin is None:
            raise ParameterError("--azimuth turns the bins. Add --bin SIZE, or leave it out.")

    def condition(self, pipeline: "sw.Pipeline", *, reread: bool) -> "sw.Pipeline":
        """Filter, mute, gain and sort. What will be `reread` is kept on scratch disk."""
        if self.bandpass:
            pipeline = pipeline.then("bandpass", low=self.bandpass[0], high=self.bandpass[1])
        if self.mute is not None:
            pipeline = pipeline.then("mute", times=_pairs("--mute", "OFFSET:MS", self.mute))
        if self.agc is not None:
            pipeline = pipeline.then("agc", window=self.agc)
        if self.bin is not None:
            return pipeline.then(
                "bin_midpoints", **given(size=_size(self.bin), azimuth=self.azimuth)
            )
        return pipeline.then("cache") if reread or self.velocity == AUTO else pipeline

    def scan(self) -> dict[str, Any]:
        """The options of `velocity_spectrum`."""
        return given(
            min_velocity=self.min_velocity,
            max_velocity=self.max_velocity,
            spacing=self.velocity_spacing,
            stretch_mute=self.stretch_mute,
        )

    def correct_moveout(self, pipeline: "sw.Pipeline") -> "sw.Pipeline":
        """Check the given velocities, if there are any, and apply them."""
        if self.velocity is None:
            return pipeline
        options = {"velocity": _velocity(self.velocity), "stretch_mute": self.stretch_mute}
        return pipeline.then("check_velocity", **options).then("nmo", **options)


def _pairs(flag: str, form: str, text: str) -> list[list[float]]:
    picks = colon_picks(text)
    if picks is None or any(len(pick) != 2 for pick in picks):
        raise ParameterError(f"{flag} takes picks as {form},{form}, not {text!r}.")
    return picks


def _velocity(text: str) -> float | list[list[float]] | str:
    """One number, `time:velocity` picks, or else the name of a file."""
    match colon_picks(text):
        case None:
            return text
        case [[speed]]:
            return speed
    return _pairs("--velocity", "MS:SPEED", text)


def _size(text: str) -> list[float]:
    try:
        return [float(side) for side in text.lower().split("x")]
    except ValueError:
        raise ParameterError(f"--bin takes a size such as 25 or 25x50, not {text!r}.") from None
