"""`stratawave tie`."""

import os
from collections.abc import Mapping
from functools import partial
from typing import Annotated, Any

import typer

from stratawave.cli._options import Source, Target, Variable, given
from stratawave.cli._places import colon_picks, numbers
from stratawave.cli._running import Running
from stratawave.cli._seismic_flags import SeismicReading
from stratawave.errors import ParameterError, printable

_logs = partial(typer.Option, rich_help_panel="Reading the logs")


def tie(
    source: Source,
    target: Target,
    *,
    well: Annotated[
        str, typer.Option(metavar="FILE", help="The logs, as LAS.", show_default=False)
    ],
    time_depth: Annotated[
        str,
        typer.Option(
            metavar="FILE|PAIRS",
            help="Checkshots, or measured depths with two-way ms, as in 1500:1320,2400:1950.",
            show_default=False,
        ),
    ],
    at: Annotated[
        str | None, typer.Option(metavar="PLACE", help="The well's CDP, or INLINE,CROSSLINE.")
    ] = None,
    window: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="START END", help="In ms. Default: all that the logs cover."),
    ] = None,
    max_shift: Annotated[float, typer.Option(help="The largest shift to try, in ms.")] = 30.0,
    one_way: Annotated[
        bool | None,
        _logs("--one-way/--two-way", help="The checkshots' times. Default: by heading or sonic."),
    ] = None,
    sonic: Annotated[str | None, _logs(metavar="CURVE", help="A slowness or a velocity.")] = None,
    density: Annotated[
        str | None, _logs(metavar="CURVE", help="Or gardner, to derive it from the sonic.")
    ] = None,
    sonic_unit: Annotated[str | None, _logs(help="us/ft, us/m, m/s or ft/s.")] = None,
    density_unit: Annotated[str | None, _logs(help="g/cc or kg/m3.")] = None,
    depth_unit: Annotated[str | None, _logs(help="m or ft.")] = None,
    variable: Variable = None,
    reading: SeismicReading,
    running: Running,
) -> None:
    """Tie a vertical well to the seismic, and find the wavelet.

    OUTPUT gets the whole tie (.zarr, .nc) or just the wavelet (.csv). Either serves as the
    --wavelet of `thickness`. The time-depth curve goes to OUTPUT's name with _time_depth.csv.
    """
    options = given(
        well=well,
        time_depth=_parse_pairs(time_depth),
        at=at and numbers("--at", at, "1200,350"),
        window=window,
        max_shift=max_shift,
        one_way=one_way,
        sonic=sonic,
        density=density,
        sonic_unit=sonic_unit,
        density_unit=density_unit,
        depth_unit=depth_unit,
    )
    stem, suffix = os.path.splitext(target.rstrip("/"))
    pipeline = (
        reading.pipeline(source, variable)
        .then("tie_well", **options)
        .keep_as("tie")
        .writing(target, variable="wavelet" if suffix.lower() == ".csv" else None)
        .writing(f"{stem}_time_depth.csv", variable="time_depth")
    )
    if running.plot:
        pipeline = pipeline.drawing(running.plot, plot="tie")
    print(_report(running.run(pipeline).kept["tie"].attrs))


def _parse_pairs(text: str) -> list[list[float]] | str:
    """`depth:time` pairs, or else the name of a file."""
    if (pairs := colon_picks(text)) is None:
        return text
    if any(len(pair) != 2 for pair in pairs):
        raise ParameterError(f"--time-depth takes a file or DEPTH:MS,DEPTH:MS, not {text!r}.")
    return pairs


def _report(attrs: Mapping[str, Any]) -> str:
    verdict = "tied" if attrs["tied"] else "NOT tied"
    lines = [
        f"{printable(attrs['well']) or 'The well'} is {verdict}: correlation "
        f"{attrs['correlation']:.2f}, against {attrs['null_correlation']:.2f} by chance.",
        "Shift {shift:g} ms, stretch {stretch:.1%}, phase {phase:.0f} degrees.".format(**attrs),
    ]
    if not attrs["tied"]:
        lines.append(
            "Do not rely on these, or on the wavelet's phase. Check --at and the checkshots, or "
            "try another --window or a larger --max-shift."
        )
    return "\n".join(lines)
