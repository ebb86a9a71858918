"""`stratawave tie`."""

import os
from functools import partial
from typing import Annotated, Any

import typer

from stratawave.cli._options import Source, Target, Variable, given
from stratawave.cli._places import colon_picks, numbers
from stratawave.cli._running import Running
from stratawave.cli._seismic_flags import SeismicReading
from stratawave.errors import ParameterError, printable

_logs = partial(typer.Option, rich_help_panel="Reading the logs")
_USED = (
    "Logs: {sonic} in {sonic_unit} and {density} in {density_unit}, over depths in {depth_unit}.\n"
    "Checkshots: {checkshots}.\nDepths count from the {datum}."
)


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
        str | None, typer.Option(metavar="PLACE", help="The wellhead's CDP, or INLINE,CROSSLINE.")
    ] = None,
    xy: Annotated[
        str | None,
        typer.Option(metavar="X,Y", help="The wellhead on the map. Default: as its files say."),
    ] = None,
    deviation: Annotated[
        str | None, typer.Option(metavar="FILE", help="A deviation survey, to tie along the path.")
    ] = None,
    tops: Annotated[
        str | None, typer.Option(metavar="FILE", help="Tops, to find their times and post them.")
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
    kb: Annotated[
        float | None,
        _logs(metavar="HEIGHT", help="Of the rig floor above sea level, in the logs' unit."),
    ] = None,
    variable: Variable = None,
    reading: SeismicReading,
    running: Running,
) -> None:
    """Tie a well to the seismic, and find the wavelet.

    OUTPUT gets the whole tie (.zarr, .nc) or just the wavelet (.csv). Either serves as the
    --wavelet of `thickness`. The time-depth curve goes to OUTPUT's name with _time_depth.csv.
    """
    options = given(
        well=well,
        time_depth=_parse_pairs(time_depth),
        at=at and numbers("--at", at, "1200,350"),
        xy=xy and numbers("--xy", xy, "606554,6080126"),
        deviation=deviation,
        kb=kb,
        tops=tops,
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
    print(_report(running.run(pipeline).kept["tie"]))


def _parse_pairs(text: str) -> list[list[float]] | str:
    """`depth:time` pairs, or else the name of a file."""
    if (pairs := colon_picks(text)) is None:
        return text
    if any(len(pair) != 2 for pair in pairs):
        raise ParameterError(f"--time-depth takes a file or DEPTH:MS,DEPTH:MS, not {text!r}.")
    return pairs


def _report(result: Any) -> str:
    attrs = result.attrs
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
    lines.append(printable(_USED.format(**attrs)))
    if "top" in result.dims:
        tops = result[["top_depth", "top_time"]].reset_coords(drop=True).to_dataframe()
        tops.columns = [f"MD ({attrs['depth_unit']})", "TWT (ms)"]
        lines.append(
            tops.set_axis(result["top"].attrs["names"].split("\n")).to_string(
                float_format="%.1f", na_rep="-"
            )
        )
    return "\n".join(lines)
