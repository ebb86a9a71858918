"""`stratawave thickness`."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from stratawave.cli import _track
from stratawave.cli._options import Smooth, Source, Target, Variable, given, number_or_path
from stratawave.cli._places import Seeds, parse_seeds
from stratawave.cli._running import Running
from stratawave.cli._seismic_flags import SeismicReading
from stratawave.errors import InputError, ParameterError

if TYPE_CHECKING:
    import xarray as xr

#: A trace counts as trusted above this confidence, and a map if this share of it is.
_TRUSTED, _MOSTLY = 0.5, 0.25


def thickness(
    source: Source,
    target: Target,
    *,
    method: Annotated[
        Literal["posterior", "cepstral", "fit", "spectral-peak", "time-difference"],
        typer.Option(help="Use posterior on field data. The others need a bed that lies alone."),
    ] = "cepstral",
    horizon: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Picks in ms, by inline and crossline, X and Y, or CDP."),
    ] = None,
    seed: Seeds = None,
    window: Annotated[
        tuple[float, float] | None,
        typer.Option(
            metavar="START END",
            help="In ms, relative to any horizon. The default depends on the method.",
        ),
    ] = None,
    wavelet: Annotated[
        str | None,
        typer.Option(
            metavar="HZ|FILE", help="A Ricker frequency, a file or a tie. Default: estimate it."
        ),
    ] = None,
    beds: Annotated[int, typer.Option(help="Adjoining beds to find, with --method fit.")] = 1,
    max_thickness: Annotated[
        float | None, typer.Option(help="In two-way ms. Default: 1 period for posterior, else 3.")
    ] = None,
    velocity: Annotated[
        str | None,
        typer.Option(metavar="SPEED|FILE", help="The bed's, in m/s or ft/s: adds thickness_depth."),
    ] = None,
    smoothing: Annotated[
        int | None, typer.Option(help="Pool this odd number of traces each way, for posterior.")
    ] = None,
    smooth: Smooth = False,
    variable: Variable = None,
    reading: SeismicReading,
    running: Running,
) -> None:
    """Map a bed's thickness, below tuning too, and how far to trust it (.zarr, .nc or .csv)."""
    options: dict[str, Any] = given(
        method=method,
        horizon=number_or_path(horizon),
        window=window,
        wavelet=number_or_path(wavelet),
        beds=beds,
        max_thickness=max_thickness,
        velocity=number_or_path(velocity),
        smoothing=smoothing,
    )
    pipeline = reading.pipeline(source, variable, smooth).keep_as("seismic")
    if seed:
        if horizon is not None:
            raise ParameterError("--seed tracks the horizon that --horizon would give. Give one.")
        pipeline = pipeline.then("track_horizon", seeds=parse_seeds(seed)).keep_as("horizon")
        pipeline, options["horizon"] = pipeline.back_to("seismic"), {"result": "horizon"}
    pipeline = pipeline.then("thickness", **options).writing(target)
    if running.plot:
        beside = given(seismic={"result": "seismic"}, horizon=options.get("horizon"))
        pipeline = pipeline.drawing(running.plot, plot="thickness", **beside)
    outcome = running.run(pipeline)
    if seed:
        print(_track.report(outcome.kept["horizon"]))
    print(_report(*_count_trusted(target, outcome.outputs[0]), method, wavelet is None))


def _count_trusted(target: str, result: "xr.Dataset") -> tuple[int, int]:
    """The trusted traces and all that were measured, read from the output where it can be."""
    import dask
    import pandas as pd

    from stratawave import io

    written = io.Location.of(target)
    if written.suffix == ".csv":
        with written.failing_as(InputError, "read"), written.fs.open(written.path) as file:
            parts = pd.read_csv(file, usecols=["confidence"], chunksize=2**20)
            counts = [(int((part > _TRUSTED).sum().item()), len(part)) for part in parts]
        return sum(count[0] for count in counts), sum(count[1] for count in counts)
    confidence = (io.open(target) if written.suffix == ".nc" and written.is_local else result)[
        "confidence"
    ]
    trusted, measured = dask.compute((confidence > _TRUSTED).sum().data, confidence.count().data)
    return int(trusted), int(measured)


def _report(trusted: int, measured: int, method: str, estimated: bool) -> str:
    if not measured:
        return "No trace was measured. Check that the horizon lies on live traces, inside the data."
    meaning = (
        "are likelier than not to be within 20%"
        if method == "posterior"
        else f"have a confidence above {_TRUSTED}"
    )
    text = f"Of {measured:,} thicknesses, {trusted / measured:.0%} {meaning}."
    if trusted >= _MOSTLY * measured:
        return text
    if method != "posterior":
        return (
            f"{text}\nLittle of this map can be trusted. This method needs a bed that lies alone "
            "in its window. Among other reflectors, use --method posterior, with --horizon or "
            "--seed."
        )
    tie = ", a wavelet from `stratawave tie`" * estimated
    return (
        f"{text}\nFor the rest, use the interval from thickness_low to thickness_high: the bed may "
        f"be weak, very thin, or have no base. Try the bed's top as the horizon{tie}, a larger "
        "--max-thickness, or --smoothing 9."
    )
