"""`stratawave edges`."""

import os
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

import stratawave as sw
from stratawave.errors import ParameterError
from stratawave.pipeline._options import GridReading, Running, Source, Target, Variable

if TYPE_CHECKING:
    import pandas as pd

_output = partial(typer.Option, metavar="FILE", rich_help_panel="Other outputs")
_threshold = partial(typer.Option, show_default="from the noise")


def edges(
    source: Source,
    target: Target,
    *,
    level: Annotated[
        str, typer.Option(help="1 to 7, each twice as smooth as the last; or auto, from the noise.")
    ] = "auto",
    wavelet: Annotated[str, typer.Option(help="Also bior1.3, bior1.5 or haar.")] = "rbio3.1",
    decimated: Annotated[
        bool, typer.Option("--decimated", help="Use the decimated transform, as the study did.")
    ] = False,
    band: Annotated[
        Literal["horizontal", "vertical", "diagonal", "modulus"] | None,
        typer.Option(help="Write this band alone. A .grd holds one, by default the modulus."),
    ] = None,
    edge_threshold: Annotated[
        float | None, _threshold(help="The least prominence of an edge, in the modulus's units.")
    ] = None,
    corner_threshold: Annotated[
        float | None, _threshold(help="The same for a corner, in the diagonal band's units.")
    ] = None,
    order: Annotated[int, typer.Option(help="The EHD's, for --ehd and --plot.")] = 2,
    edges: Annotated[
        str | None, _output(help="A .csv or .geojson. By default, OUTPUT's name with _edges.csv.")
    ] = None,
    corners: Annotated[
        str | None, _output(help="Likewise. By default, OUTPUT's name with _corners.csv.")
    ] = None,
    ehd: Annotated[str | None, _output(help="Also write the EHD grid here.")] = None,
    variable: Variable = None,
    reading: GridReading,
    running: Running,
) -> None:
    """Find the edges and corners of the sources under a gravity grid or a table of stations.

    OUTPUT gets the wavelet bands (.zarr, .nc, .tif, .grd), or just the edges (.csv, .geojson).
    """
    from stratawave import _progress, model
    from stratawave.io import _formats
    from stratawave.io._save import Destination
    from stratawave.ops._gravity._filters import check_pickable

    check_pickable(wavelet)
    for name, threshold in (("edge", edge_threshold), ("corner", corner_threshold)):
        if threshold is not None:
            model.check_number(f"--{name}-threshold", threshold, above=0)
    names = _output_names(target, edges, corners, ehd)
    places = dict(zip(names, running.targets(list(names.values()), source), strict=True))
    for role in ("edges", "corners"):
        _formats.check_table_suffix(places[role])
    busy = partial(_progress.bar, total=None, show=not running.quiet)

    grid = reading.open(source, variable)
    with running.connected():
        with busy("Measuring the noise"):
            # Every pass reads the input again, and would grid a table of stations again.
            grid = grid.persist() if grid.nbytes <= 8 * model.CHUNK_BYTES else grid
            enhanced = sw.ops.ehd(grid, order=order)
            chosen: Any = int(level) if level.isdecimal() else level
            bands = sw.ops.wavelet_edges(grid, wavelet=wavelet, level=chosen, decimated=decimated)
        if "bands" in places:
            band = band or ("modulus" if places["bands"].suffix == ".grd" else None)
            running.save(Destination(bands, places["bands"], band))
            if places["bands"].suffix == _formats.ZARR and band is None:
                bands = sw.open(target)
        if "ehd" in places:
            running.save(Destination(enhanced, places["ehd"]))
        with busy("Picking"):
            picks = {
                "edges": sw.ops.pick_edges(bands, threshold=edge_threshold),
                "corners": sw.ops.pick_corners(bands, threshold=corner_threshold),
            }
        running.save(*(Destination(table, places[role]) for role, table in picks.items()))
        print(_report(bands["modulus"].attrs, picks, names))
        if running.plot:
            with busy("Drawing"):
                sw.plot.edges(grid, bands, enhanced, path=running.plot, **picks)


def _output_names(
    target: str, edges: str | None, corners: str | None, ehd: str | None
) -> dict[str, str]:
    """The file for each of `bands`, `edges`, `corners` and `ehd` that is to be written."""
    from stratawave.io._formats import TABLES

    stem, suffix = os.path.splitext(target.rstrip("/"))
    if suffix.lower() not in TABLES:
        names = {"bands": target, "edges": edges or f"{stem}_edges.csv"}
        suffix = ".csv"
    elif edges:
        raise ParameterError(
            f"Both {target} and --edges {edges} would hold the edges. Leave --edges out, or name "
            "a grid (.zarr, .nc, .tif, .grd) as OUTPUT."
        )
    else:
        names = {"edges": target}
    return names | {"corners": corners or f"{stem}_corners{suffix}"} | ({"ehd": ehd} if ehd else {})


def _report(attrs: dict, picks: dict[str, "pd.DataFrame"], names: dict[str, str]) -> str:
    noise = f", chosen for noise of {attrs['noise']:.3g}" if "noise" in attrs else ""
    counts = {"edges": picks["edges"]["line"].nunique(), "corners": len(picks["corners"])}
    lines = [
        f"{role.capitalize()}: {count} above {picks[role].attrs['threshold']:.3g}, in {names[role]}"
        for role, count in counts.items()
    ]
    return "\n".join([f"Level {attrs['level']}{noise}", *lines])
