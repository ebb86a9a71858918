"""`stratawave thickness`."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

import stratawave as sw
from stratawave.cli import _track
from stratawave.cli._options import Smooth, Source, Target, Variable, given, number_or_path
from stratawave.cli._places import Seeds, parse_seeds
from stratawave.cli._running import Running
from stratawave.cli._seismic_flags import SeismicReading
from stratawave.errors import InputError, ParameterError

if TYPE_CHECKING:
    import pandas as pd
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
    wells: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Calibrate the map to the thickness in these wells."),
    ] = None,
    volume: Annotated[
        str | None,
        typer.Option(metavar="FILE.csv", help="Also give the bed's area and rock volume."),
    ] = None,
    outline: Annotated[
        str | None, typer.Option(metavar="FILE", help="Take the volume inside these polygons.")
    ] = None,
    contact: Annotated[
        str | None,
        typer.Option(metavar="MS|FILE", help="Take the volume above this two-way time or depth."),
    ] = None,
    bin_size: Annotated[
        float | None, typer.Option(help="Between traces, for the volume. Default: from X and Y.")
    ] = None,
    smooth: Smooth = False,
    variable: Variable = None,
    reading: SeismicReading,
    running: Running,
) -> None:
    """Map a bed's thickness, below tuning too, and how far to trust it (.zarr, .nc, .csv, .txt)."""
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
    limits = given(outline=outline, contact=number_or_path(contact), bin_size=bin_size)
    if limits and volume is None:
        raise ParameterError("--outline, --contact and --bin-size apply to --volume FILE.csv.")
    if (volume or wells) and method != "posterior":
        raise ParameterError("--volume and --wells need the intervals of --method posterior.")
    pipeline = reading.pipeline(source, variable, smooth).keep_as("seismic")
    if seed:
        if horizon is not None:
            raise ParameterError("--seed tracks the horizon that --horizon would give. Give one.")
        pipeline = pipeline.then("track_horizon", seeds=parse_seeds(seed)).keep_as("horizon")
        pipeline, options["horizon"] = pipeline.back_to("seismic"), {"result": "horizon"}
    pipeline = pipeline.then("thickness", **options)
    if wells:
        pipeline = pipeline.then("calibrate_thickness", wells=wells).keep_as("calibrated")
    pipeline = pipeline.writing(target)
    if volume:
        pipeline = pipeline.writing(volume, steps=sw.Pipeline().then("bed_volume", **limits))
    if running.plot:
        beside = given(seismic={"result": "seismic"}, horizon=options.get("horizon"))
        pipeline = pipeline.drawing(running.plot, plot="thickness", **beside)
    outcome = running.run(pipeline)
    if seed:
        print(_track.report(outcome.kept["horizon"]))
    print(_report(*_count_trusted(target, outcome.outputs[0], method), method, wavelet is None))
    if wells:
        print(_wells_report(outcome.kept["calibrated"]["thickness"].attrs))
    if volume:
        print(_volume_report(outcome.outputs[1].iloc[0]))


def _count_trusted(target: str, result: "xr.Dataset", method: str) -> tuple[int, int, int]:
    """The traces that are trusted, have the bed, and were measured, from any output file."""
    import dask
    import pandas as pd

    from stratawave import io

    def counts(maps: Any) -> list[Any]:
        there = maps[names[-1]] > (_TRUSTED if names[1:] else -1)
        return [(there & (maps[names[0]] > _TRUSTED)).sum(), there.sum(), maps[names[0]].count()]

    names, written = ["confidence"] + ["presence"] * (method == "posterior"), io.Location.of(target)
    if separator := {".csv": ",", ".txt": " "}.get(written.suffix):
        with written.failing_as(InputError, "read"), written.fs.open(written.path) as file:
            parts = pd.read_csv(file, sep=separator, usecols=names, chunksize=2**20)
            found = [sum(each) for each in zip([0, 0, 0], *map(counts, parts), strict=True)]
    else:
        maps = io.open(target) if written.suffix == ".nc" else result
        found = dask.compute(*(count.data for count in counts(maps)))
    return int(found[0]), int(found[1]), int(found[2])


def _report(trusted: int, present: int, measured: int, method: str, estimated: bool) -> str:
    if not measured:
        return "No trace was measured. Check that the horizon lies on live traces, inside the data."
    share = trusted / max(present, 1)
    text = f"Of {measured:,} thicknesses, {share:.0%} have a confidence above {_TRUSTED}."
    if method == "posterior":
        text = f"The bed is probably present at {present:,} of {measured:,} traces."
        text += bool(present) * (
            f" There, {share:.0%} of the thicknesses are likelier than not to be within 20%.\n"
            "If the bed's top is gradational, they are net thickness, not gross."
        )
    if share >= _MOSTLY:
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


def _wells_report(attrs: dict[Any, Any]) -> str:
    from io import StringIO

    import pandas as pd

    factor, error = attrs["calibration_factor"], attrs["calibration_error"]
    verdict = f"The wells scale the map by {factor:.2f}, give or take {error:.0%}."
    if factor == 1:
        verdict = "The wells show no bias that a factor would mend, so the map is unchanged."
    table = pd.read_csv(StringIO(attrs["wells"]), dtype={"name": str})
    return f"{verdict}\n{table.to_string(index=False)}"


def _volume_report(row: "pd.Series") -> str:
    def spelled(name: str, *ends: str) -> str:
        unit, million = row[f"{name}_units"], row[ends[-1]] >= 1e6
        numbers = (float(f"{row[end] / (1e6 if million else 1):.3g}") for end in ends)
        return (
            f"{' to '.join(f'{each:,.10g}' for each in numbers)}{' million' * int(million)} {unit}"
        )

    lines = [
        f"{name.capitalize()}: {spelled(name, name)}, with an 80% interval of "
        f"{spelled(name, f'{name}_low', f'{name}_high')}."
        for name in ("area", "volume")
    ]
    if row["unmeasured_area"]:
        lines.append(
            f"No pick covers {spelled('area', 'unmeasured_area')}. Gaps are interpolated, and the "
            "rest adds only to the upper bounds."
        )
    if not row["volume_low"]:
        lines.append("No trace there surely has the bed, so there may be none of it.")
    if row["volume_units"].endswith(" ms"):
        lines.append("Give the bed's --velocity for a volume of rock.")
    return "\n".join(lines)
