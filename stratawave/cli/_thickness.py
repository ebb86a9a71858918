"""`stratawave thickness`."""

from typing import Annotated, Literal

import typer

from stratawave.cli._options import Source, Target, Variable, given, number_or_path
from stratawave.cli._running import Running
from stratawave.cli._seismic_flags import SeismicReading


def thickness(
    source: Source,
    target: Target,
    *,
    method: Annotated[
        Literal["cepstral", "fit", "spectral-peak", "time-difference"],
        typer.Option(help="fit is the most accurate, and gives a standard error."),
    ] = "cepstral",
    horizon: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Picks in ms, by inline and crossline, X and Y, or CDP."),
    ] = None,
    window: Annotated[
        tuple[float, float] | None,
        typer.Option(
            metavar="START END",
            help="In ms, relative to any horizon. Default: the whole trace, or -64 64.",
        ),
    ] = None,
    wavelet: Annotated[
        str | None,
        typer.Option(
            metavar="HZ|FILE", help="A Ricker frequency or a file. Default: estimate it from INPUT."
        ),
    ] = None,
    beds: Annotated[int, typer.Option(help="Adjoining beds to find, with --method fit.")] = 1,
    max_thickness: Annotated[
        float | None, typer.Option(help="In two-way ms. Default: three periods of the wavelet.")
    ] = None,
    velocity: Annotated[
        str | None,
        typer.Option(metavar="SPEED|FILE", help="The bed's, in m/s or ft/s: adds thickness_depth."),
    ] = None,
    variable: Variable = None,
    reading: SeismicReading,
    running: Running,
) -> None:
    """Map a bed's thickness, below tuning too, and how far to trust it (.zarr, .nc or .csv)."""
    options = given(
        method=method,
        horizon=number_or_path(horizon),
        window=window,
        wavelet=number_or_path(wavelet),
        beds=beds,
        max_thickness=max_thickness,
        velocity=number_or_path(velocity),
    )
    pipeline = reading.pipeline(source, variable).then("thickness", **options).writing(target)
    running.run(pipeline.drawing(running.plot, plot="thickness") if running.plot else pipeline)
