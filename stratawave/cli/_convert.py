"""`stratawave convert`."""

from typing import Annotated

import typer

from stratawave.cli._any_flags import AnyReading
from stratawave.cli._options import Source, Target, Variable
from stratawave.cli._running import Running


def convert(
    source: Source,
    target: Target,
    *,
    variable: Variable = None,
    sort: Annotated[
        bool,
        typer.Option(
            "--sort", help="Write SEG-Y or SU gather by gather, not in the input's order."
        ),
    ] = False,
    reading: AnyReading,
    running: Running,
) -> None:
    """Write the input in another format: .zarr, .sgy, .su, .nc, .tif, .grd or .csv."""
    pipeline = reading.pipeline(source, variable).writing(target, sort=sort)
    running.run(pipeline.drawing(running.plot) if running.plot else pipeline)
