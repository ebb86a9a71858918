"""`stratawave track`."""

from typing import TYPE_CHECKING, Annotated

import typer

from stratawave.cli._options import Smooth, Source, Target, Variable
from stratawave.cli._places import Seeds, parse_seeds
from stratawave.cli._running import Running
from stratawave.cli._seismic_flags import SeismicReading
from stratawave.errors import ParameterError

if TYPE_CHECKING:
    import xarray as xr

_MOSTLY = 0.9


def track(
    source: Source,
    target: Target,
    *,
    seed: Seeds = None,
    min_correlation: Annotated[
        float, typer.Option(help="Stop where the event is less like its neighbours than this.")
    ] = 0.7,
    smooth: Smooth = False,
    variable: Variable = None,
    reading: SeismicReading,
    running: Running,
) -> None:
    """Follow a reflection from seeds, and save it as a horizon (.txt, .csv, .nc or .zarr)."""
    if not seed:
        raise ParameterError(
            "Give a point on the reflection: --seed CDP,TIME or --seed INLINE,CROSSLINE,TIME."
        )
    pipeline = (
        reading.pipeline(source, variable, smooth)
        .keep_as("seismic")
        .then("track_horizon", seeds=parse_seeds(seed), min_correlation=min_correlation)
        .keep_as("horizon")
        .writing(target)
    )
    if running.plot:
        pipeline = pipeline.drawing(running.plot, plot="horizon", seismic={"result": "seismic"})
    print(report(running.run(pipeline).kept["horizon"]))


def report(result: "xr.Dataset") -> str:
    """How much of the survey was tracked, and what to do about the rest."""
    picks = result["horizon"].compute()
    live = int(result["trace_mask"].sum()) if "trace_mask" in result.coords else picks.size
    count = int(picks.count())
    text = (
        f"Tracked {count:,} of {live:,} traces ({count / max(live, 1):.0%}), from "
        f"{picks.min():.0f} to {picks.max():.0f} {picks.attrs['units']}."
    )
    if count >= _MOSTLY * live:
        return text
    return f"{text} Tracking stops at faults and where the event fades: add a --seed beyond them."
