"""`stratawave track`."""

from typing import TYPE_CHECKING, Annotated

import typer

from stratawave.cli._options import Smooth, Source, Target, Variable, given
from stratawave.cli._places import Seeds, parse_seeds
from stratawave.cli._running import Running
from stratawave.cli._seismic_flags import SeismicReading
from stratawave.errors import ParameterError

if TYPE_CHECKING:
    import xarray as xr

_MOSTLY, _TRUSTED = 0.9, 0.5


def track(
    source: Source,
    target: Target,
    *,
    seed: Seeds = None,
    min_correlation: Annotated[
        float, typer.Option(help="Stop where the event is less like its neighbours than this.")
    ] = 0.7,
    faults: Annotated[
        str | None, typer.Option(metavar="FILE", help="Fault polygons or lines, never crossed.")
    ] = None,
    horizon: Annotated[
        str | None, typer.Option(metavar="FILE", help="Finish this horizon, and track nothing.")
    ] = None,
    erase: Annotated[
        str | None, typer.Option(metavar="FILE", help="Erase the picks within these polygons.")
    ] = None,
    despike: Annotated[
        float | None, typer.Option(metavar="MS", help="Remove picks that stand out by more.")
    ] = None,
    fill: Annotated[bool, typer.Option("--fill", help="Fill the holes along the dip.")] = False,
    smooth: Smooth = False,
    variable: Variable = None,
    reading: SeismicReading,
    running: Running,
) -> None:
    """Follow a reflection from seeds, and save it as a horizon (.txt, .csv, .nc or .zarr)."""
    if seed and horizon:
        raise ParameterError("--seed tracks the horizon that --horizon would give. Give one.")
    if not seed and not horizon:
        raise ParameterError(
            "Give a point on the reflection: --seed CDP,TIME or --seed INLINE,CROSSLINE,TIME."
        )
    pipeline = reading.pipeline(source, variable, smooth).keep_as("seismic")
    if seed:
        options = given(seeds=parse_seeds(seed), min_correlation=min_correlation, faults=faults)
        pipeline = pipeline.then("track_horizon", **options)
    if horizon or erase or despike is not None or fill:
        if seed:
            pipeline = pipeline.keep_as("tracked").back_to("seismic")
        options = given(erase=erase, despike=despike, fill=fill, faults=faults)
        pipeline = pipeline.then(
            "finish_horizon", horizon=horizon or {"result": "tracked"}, **options
        )
    pipeline = pipeline.keep_as("horizon").writing(target)
    if running.plot:
        pipeline = pipeline.drawing(running.plot, plot="horizon", seismic={"result": "seismic"})
    print(report(running.run(pipeline).kept["horizon"]))


def report(result: "xr.Dataset") -> str:
    """How much of the survey was tracked, and what to do about the rest."""
    picks = result["horizon"].compute()
    live = int(result["trace_mask"].sum()) if "trace_mask" in result.coords else picks.size
    filled = int(result["filled"].sum()) if "filled" in result else 0
    count, whole = int(picks.count()) - filled, max(live, 1)
    text = (
        f"Tracked {count:,} of {live:,} traces ({count / whole:.0%}), from "
        f"{picks.min():.0f} to {picks.max():.0f} {picks.attrs['units']}."
    )
    if "trust" in result:
        text += f" Trusted: {int((result['trust'] >= _TRUSTED).sum()) / whole:.0%}."
    text += f" Filled: {filled:,} trace{'s' * (filled > 1)}." * bool(filled)
    text += f" Holes: {picks.attrs['holes']:,}. Steps: {picks.attrs['steps']:,}."
    if count + filled >= _MOSTLY * live:
        return text
    return f"{text} Tracking stops at faults and where the event fades: add a --seed beyond them."
