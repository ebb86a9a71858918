"""`stratawave plot`."""

from typing import Annotated

import typer

import stratawave as sw
from stratawave.errors import ParameterError
from stratawave.pipeline._options import AnyReading, Source, Variable, check_picture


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
    variable: Variable = None,
    reading: AnyReading,
) -> None:
    """Draw a section, a time slice, a gather or a map, reading only what is shown."""
    from stratawave.model import PreferredChunks

    check_picture(target)
    if rgb and beside:
        raise ParameterError("--rgb and --beside make different pictures: give one.")
    given = {"inline": inline, "crossline": crossline, "time": time, "depth": depth}
    at = {dim: label for dim, label in given.items() if label is not None}
    # SEG-Y in chunks one line thick is read along that line and nowhere else.
    line = {"inline" if crossline is None else "crossline": 1, "gather": 1}
    data = reading.open(
        source, variable, chunks=PreferredChunks(line if time is depth is None else {})
    )
    if rgb:
        sw.plot.rgb_blend(data, frequencies=rgb, clip=clip, path=target, **at)
    else:
        sw.plot.compare(data, *([sw.open(beside)] if beside else []), clip=clip, path=target, **at)
