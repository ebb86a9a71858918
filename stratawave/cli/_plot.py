"""`stratawave plot`."""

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
    variable: Variable = None,
    print_recipe: PrintRecipe = False,
    reading: AnyReading,
) -> None:
    """Draw a section, a time slice, a gather or a map, reading only what is shown."""
    if rgb and beside:
        raise ParameterError("--rgb and --beside make different pictures: give one.")
    options = given(clip=clip, inline=inline, crossline=crossline, time=time, depth=depth)
    display = given(gain=gain, wiggles=wiggles or None, offset_axis=offset_axis or None)
    if rgb and display:
        raise ParameterError("--rgb takes no --gain, --wiggles or --offset-axis. Leave them out.")
    options |= display
    pipeline = reading.pipeline(source, variable)
    if rgb:
        options |= {"plot": "rgb_blend", "frequencies": rgb}
    elif beside:
        pipeline = pipeline.keep_as("input").opening(beside).keep_as("beside")
        options["results"] = ["input", "beside"]
    Running(quiet=True, print_recipe=print_recipe).run(pipeline.drawing(target, **options))
