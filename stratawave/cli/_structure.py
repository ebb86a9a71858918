"""`stratawave structure`."""

from typing import Annotated

import typer

from stratawave.cli._options import Source, Target, Variable, given
from stratawave.cli._running import Running
from stratawave.cli._seismic_flags import SeismicReading


def structure(
    source: Source,
    target: Target,
    *,
    attributes: Annotated[
        str,
        typer.Option(
            help="Any of amplitude (smoothed), coherence, dip, azimuth, inline_dip, crossline_dip, "
            "cdp_dip, most_positive_curvature, most_negative_curvature and curvature (both), "
            "separated by commas. SEG-Y holds one."
        ),
    ] = "coherence",
    radius: Annotated[
        int,
        typer.Option(
            help="Smooth over this many traces each way, also before coherence. 0 is none."
        ),
    ] = 3,
    period: Annotated[
        float | None, typer.Option(help="The dominant period in ms. Default: measure it.")
    ] = None,
    variable: Variable = None,
    reading: SeismicReading,
    running: Running,
) -> None:
    """Image faults and folds: coherence, dip, curvature, and smoothing that keeps faults."""
    options = given(attributes=attributes.replace(",", " ").split(), radius=radius, period=period)
    pipeline = reading.pipeline(source, variable).keep_as("seismic").then("structure", **options)
    if running.plot:
        pipeline = pipeline.drawing(running.plot, plot="structure", seismic={"result": "seismic"})
    running.run(pipeline.writing(target))
