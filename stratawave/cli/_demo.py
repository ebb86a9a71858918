"""`stratawave demo`."""

import shlex
import sys
from pathlib import Path
from typing import Annotated

import typer

import stratawave as sw
from stratawave.cli._edges import edges
from stratawave.cli._grid_flags import GridReading
from stratawave.cli._preparing_flags import Preparing
from stratawave.cli._running import Running
from stratawave.cli._seismic_flags import SeismicReading
from stratawave.cli._statics import statics
from stratawave.cli._structure import structure
from stratawave.cli._thickness import thickness
from stratawave.cli._thin_beds import thin_beds
from stratawave.cli._track import track

#: A point on the channel's top: inline, crossline and ms.
_SEED = "140,330,474"


def demo(
    folder: Annotated[
        str, typer.Argument(help="Where the surveys, results and pictures go.")
    ] = "demo-output",
    *,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace an earlier demo's files.")
    ] = False,
    quiet: Annotated[bool, typer.Option("--quiet", help="Show no progress.")] = False,
) -> None:
    """Generate surveys, run every method on them, and draw the results."""
    from stratawave.cli import _demo_surveys as surveys
    from stratawave.io import Result

    def at(name: str) -> str:
        return f"{folder.rstrip('/')}/{name}" if "://" in folder else str(Path(folder, name))

    def survey(data: Result, name: str) -> str:
        sw.save(data, at(name), overwrite=overwrite, progress=not quiet)
        return at(name)

    def running(picture: str | None = None) -> Running:
        return Running(overwrite=overwrite, quiet=quiet, plot=picture and at(picture))

    seismic = SeismicReading()
    print("1/4 Bed thickness. The first run also compiles each method's loops.", flush=True)
    channel = survey(surveys.channel()[["amplitude"]], "channel.sgy")
    track([channel], at("top.txt"), seed=[_SEED], reading=seismic, running=running("horizon.png"))
    thickness(
        [channel],
        at("thickness.csv"),
        method="posterior",
        horizon=at("top.txt"),
        velocity="3000",
        volume=at("volume.csv"),
        reading=seismic,
        running=running("thickness.png"),
    )

    print("2/4 Thin beds and faults", flush=True)
    cube = survey(surveys.layers(), "layers.sgy")
    running().run(seismic.pipeline(cube).writing(at("layers.zarr")))
    thin_beds(
        [at("layers.zarr")], at("thin-beds.zarr"), reading=seismic, running=running("thin-beds.png")
    )
    faults = running("faults.png")
    structure([at("layers.zarr")], at("coherence.zarr"), reading=seismic, running=faults)

    print("3/4 Residual statics", flush=True)
    surveys.save_shots(at("shots.sgy"), overwrite=overwrite)
    statics(
        [at("shots.sgy")],
        at("aligned.sgy"),
        method="surface-consistent",
        window=(200, 1100),
        score_window=(1200, 1900),
        max_shift=24,
        preparing=Preparing(velocity="2500"),
        reading=seismic,
        running=running("statics.png"),
    )

    print("4/4 Gravity edges", flush=True)
    survey(surveys.stations(), "stations.csv")
    grid = survey(sw.synthetic.prisms(noise=0.01)["gravity"], "prisms.grd")
    edges([grid], at("edges.tif"), order=0, reading=GridReading(), running=running("edges.png"))

    print(
        f"\nThe pictures, beside the surveys and results, are in {folder}:\n"
        "  horizon.png    the top of a channel, tracked from one seed\n"
        "  thickness.png  where that channel is, how thick, and how far to trust it\n"
        "  thin-beds.png  a faulted volume beside its à trous band and attributes\n"
        "  faults.png     its fault on a section and a time slice, by coherence\n"
        "  statics.png    a land gather and its stack, before and after residual statics\n"
        "  edges.png      the edges and corners of two buried prisms\n"
        "The manual's walk-throughs start from channel.sgy, shots.sgy and stations.csv there."
    )
    command = [*_program(), "view", at("layers.zarr"), at("thin-beds.zarr")]
    print(f"\nTo look through the volume in your browser, run:\n  {shlex.join(command)}")


def _program() -> list[str]:
    """This program as it was started, since `make demo` does not put it on the PATH."""
    if Path(sys.argv[0]).stem == "stratawave":
        return [sys.argv[0]]
    return [sys.executable, "-m", "stratawave"]
