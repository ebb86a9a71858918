"""`stratawave edges`."""

import os
from collections.abc import Mapping
from functools import partial
from typing import Annotated, Any, Literal

import typer

from stratawave.cli._grid_flags import GridReading
from stratawave.cli._options import Source, Target, Variable, given
from stratawave.cli._running import Running
from stratawave.errors import ParameterError, printable

_ORDER = 2
_MOST_LISTED = 20
_output = partial(typer.Option, metavar="FILE", rich_help_panel="Other outputs")
_magnetic = partial(typer.Option, rich_help_panel="Magnetic grids, which become pseudogravity")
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
    corner_method: Annotated[
        Literal["saddle", "diagonal"],
        typer.Option(help="diagonal is the study's: only for sides that run with the grid."),
    ] = "saddle",
    heights: Annotated[
        str | None,
        typer.Option(help="Pick over several heights, for correlated noise: auto, or 0,100,200."),
    ] = None,
    depth: Annotated[
        bool, typer.Option("--depth", help="Give each edge a depth to the top of its source.")
    ] = False,
    regional: Annotated[
        int | None,
        typer.Option(metavar="ORDER", help="First remove a regional surface; 1 is a plane."),
    ] = None,
    inclination: Annotated[
        float | None, _magnetic(help="Of the Earth's field, in degrees down; 90 if reduced.")
    ] = None,
    declination: Annotated[float | None, _magnetic(help="In degrees east of north.")] = None,
    order: Annotated[int, typer.Option(help="The EHD's, for --ehd and --plot.")] = _ORDER,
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
    """Find the edges and corners of the sources under a gravity or magnetic survey.

    OUTPUT gets the wavelet bands (.zarr, .nc, .tif, .grd), or just the edges (.csv, .geojson).
    """
    from stratawave.model import check_number

    for name, threshold in (("edge", edge_threshold), ("corner", corner_threshold)):
        if threshold is not None:
            check_number(f"--{name}-threshold", threshold, above=0)
    names = _output_names(target, edges, corners, ehd)
    pipeline = reading.pipeline(source, variable)
    if regional is not None:
        pipeline = pipeline.then("remove_regional", order=regional)
    if inclination is not None or declination is not None:
        if inclination is None or (declination is None and abs(inclination) != 90):
            raise ParameterError("--inclination and --declination go together: give both.")
        pipeline = pipeline.then(
            "pseudogravity", inclination=inclination, declination=declination or 0.0
        )
    pipeline = pipeline.keep_as("grid")
    # An order that is given is checked, even where nothing uses it.
    if ehd or running.plot or order != _ORDER:
        pipeline = pipeline.then("ehd", order=order).keep_as("ehd").back_to("grid")
    chosen = int(level) if level.isdecimal() else level
    pipeline = (
        pipeline.then("wavelet_edges", wavelet=wavelet, level=chosen, decimated=decimated)
        .keep_as("bands")
        .then(
            "pick_edges",
            **given(threshold=edge_threshold, heights=_heights(heights), depth=depth or None),
        )
        .keep_as("edges")
        .back_to("bands")
        .then("pick_corners", **given(threshold=corner_threshold), method=corner_method)
        .keep_as("corners")
    )
    band = band or ("modulus" if target.lower().endswith(".grd") else None)
    for role, path in names.items():
        pipeline = pipeline.writing(path, result=role, variable=band if role == "bands" else None)
    if running.plot:
        pipeline = pipeline.drawing(
            running.plot,
            plot="edges",
            results=["grid", "bands", "ehd"],
            edges={"result": "edges"},
            corners={"result": "corners"},
        )
    print(_report(running.run(pipeline).kept, names))


def _heights(text: str | None) -> list[float] | str | None:
    if text in (None, "auto"):
        return text
    try:
        return [float(word) for word in str(text).split(",")]
    except ValueError:
        raise ParameterError(
            f"--heights takes auto or a list like 0,100,200, not {text!r}."
        ) from None


def _output_names(
    target: str, edges: str | None, corners: str | None, ehd: str | None
) -> dict[str, str]:
    """The file for each of `bands`, `edges`, `corners` and `ehd` that is to be written."""
    from stratawave.io import TABLES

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


def _report(kept: Mapping[str, Any], names: dict[str, str]) -> str:
    attrs = kept["bands"]["modulus"].attrs
    noise = f", chosen for noise of {attrs['noise']:.3g}" if "noise" in attrs else ""
    counts = {"edges": kept["edges"]["line"].nunique(), "corners": len(kept["corners"])}
    lines = [
        f"{role.capitalize()}: {count} above {kept[role].attrs['threshold']:.3g}, in {names[role]}"
        for role, count in counts.items()
    ]
    return "\n".join(
        [
            *_corrections(kept["bands"]),
            *_rejected(kept["bands"]),
            f"Level {attrs['level']}{noise}",
            *lines,
        ]
    )


def _rejected(bands: Any) -> list[str]:
    from stratawave.io.grids import REJECTED

    stations = printable(str(bands.attrs.get(REJECTED, ""))).splitlines()
    if not stations:
        return []
    shown = [f"  {line}" for line in stations[:_MOST_LISTED]]
    title = f"Stations left out for disagreeing with their neighbours: {len(stations)}"
    return [title, *shown, *["  ..."] * (len(stations) > _MOST_LISTED)]


def _corrections(bands: Any) -> list[str]:
    from stratawave.io.grids import SHIFTS

    notes = [
        own for own in bands.attrs.get("guesses", []) if own.startswith(("The terrain", "Levelled"))
    ]
    shifts = printable(str(bands.attrs.get(SHIFTS, ""))).splitlines()
    shown = [f"  {line}" for line in shifts[:_MOST_LISTED]]
    return [*map(printable, notes), *shown, *["  ..."] * (len(shifts) > _MOST_LISTED)]
