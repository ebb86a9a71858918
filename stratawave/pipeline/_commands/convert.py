"""`stratawave convert`."""

import stratawave as sw
from stratawave.pipeline._options import AnyReading, Running, Source, Target, Variable


def convert(
    source: Source,
    target: Target,
    *,
    variable: Variable = None,
    reading: AnyReading,
    running: Running,
) -> None:
    """Write the input in another format: .zarr, .sgy, .su, .nc, .tif, .grd or .csv."""
    (result,) = running.run(reading.pipeline(source, variable).writing(target))
    if running.plot:
        sw.plot.compare(result, path=running.plot)
