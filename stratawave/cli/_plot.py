"""`stratawave plot`."""

import os
from typing import Annotated

import typer

from stratawave.cli._any_flags import AnyReading
from stratawave.cli._options import Source, Variable, given
from stratawave.cli._running import PrintRecipe, Running
from stratawave.errors import ParameterError


def plot(
    source: Source,
    target: Annotated[
        str,
        typer.Argument(
            metavar="PICTURE", help="A .png, .jpg, .pdf or .svg file.", show_default=False
        ),
    ],
    *,
    inline: Annotated[
        int | None, typer.Option(help="Draw this inline. The middle one is the default.")
    ] = None,
    crossline: Annotated[int | None, typer.Option(help="Draw this crossline.")] = None,
    time: Annotated[
        float | None, typer.Option(help="Draw the slice nearest to this time, in ms.")
    ] = None,
    depth: Annotated[
        float | None, typer.Option(help="Draw the slice nearest to this depth.")
    ] = None,
    rgb: Annotated[
        tuple[float, float, float] | None,
        typer.Option(help="Blend these three frequencies as red, green and blue."),
    ] = None,
    beside: Annotated[
        str | None, typer.Option(metavar="RESULT", help="Draw this result beside the input.")
    ] = None,
    clip: Annotated[float, typer.Option(help="The percentile at which colours saturate.")] = 99.0,
    gain: Annotated[
        float | None,
        typer.Option(
            help="An AGC window in ms for the picture alone. Raw gathers get 500; 0 is none."
        ),
    ] = None,
    wiggles: Annotated[
        bool, typer.Option("--wiggles", help="Draw traces as filled lines.")
    ] = False,
    offset_axis: Annotated[
        bool, typer.Option("--offset-axis", help="Place a gather's traces by their offsets.")
    ] = False,
    horizon: Annotated[
        list[str] | None, typer.Option(metavar="FILE", help="Post this horizon. Repeatable.")
    ] = None,
    thickness: Annotated[
        str | None, typer.Option(metavar="RESULT", help="Post the top and base that it measured.")
    ] = None,
    tie: Annotated[
        list[str] | None,
        typer.Option(metavar="RESULT", help="Post this well, its tops and synthetic. Repeatable."),
    ] = None,
    log: Annotated[
        str | None, typer.Option(metavar="CURVE", help="Draw this log along the wells.")
    ] = None,
    coherence: Annotated[
        str | None, typer.Option(metavar="RESULT", help="Darken the picture where it is low.")
    ] = None,
    variable: Variable = None,
    print_recipe: PrintRecipe = False,
    reading: AnyReading,
) -> None:
    """Draw a section, a time slice, a gather or a map, reading only what is shown."""
    if rgb and beside:
        raise ParameterError("--rgb and --beside make different pictures: give one.")
    options = given(clip=clip, inline=inline, crossline=crossline, time=time, depth=depth)
    display = given(gain=gain, wiggles=wiggles or None, offset_axis=offset_axis or None)
    display |= given(horizon=horizon and list(map(_full_path, horizon)))
    display |= given(thickness=thickness and _full_path(thickness))
    display |= given(tie=tie and list(map(_full_path, tie)), log=log)
    display |= given(coherence=coherence and _full_path(coherence))
    if coherence and beside:
        raise ParameterError("--coherence and --beside make different pictures: give one.")
    if rgb and display:
        raise ParameterError(
            f"--rgb takes no --{next(iter(display)).replace('_', '-')}. Leave it out."
        )
    options |= display
    pipeline = reading.pipeline(source, variable)
    if rgb:
        options |= {"plot": "rgb_blend", "frequencies": rgb}
    elif coherence:
        options["plot"] = "section"
    elif beside:
        pipeline = pipeline.keep_as("input").opening(beside).keep_as("beside")
        options["results"] = ["input", "beside"]
    Running(quiet=True, print_recipe=print_recipe).run(pipeline.drawing(target, **options))


def _full_path(path: str) -> str:
    """So that the printed recipe finds the file from any folder."""
    return path if "://" in path else os.path.abspath(os.path.expanduser(path))
