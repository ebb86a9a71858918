"""The flags for reading grids and tables."""

import functools
from dataclasses import dataclass
from typing import Annotated

import typer

from stratawave.cli._options import Reading

_grid = functools.partial(typer.Option, rich_help_panel="Reading grids and tables")


@dataclass(frozen=True)
class GridReading(Reading):
    """Overrides for what is guessed about grids and tables."""

    spacing: Annotated[float | None, _grid(help="Node spacing for scattered stations.")] = None
    x_column: Annotated[str | None, _grid(help="The column of eastings or longitudes.")] = None
    y_column: Annotated[str | None, _grid(help="The column of northings or latitudes.")] = None
    error_column: Annotated[str | None, _grid(help="The column of standard errors.")] = None
    density: Annotated[
        float | None, _grid(help="Reduce observed gravity to a Bouguer anomaly; in kg/m3.")
    ] = None
    height_column: Annotated[str | None, _grid(help="The column of heights.")] = None
    terrain: Annotated[
        str | None, _grid(metavar="DEM", help="Correct the stations for this grid of elevations.")
    ] = None
    level_by: Annotated[
        str | None, _grid(metavar="COLUMN", help="Remove one shift for each day, line or the like.")
    ] = None
    keep_outliers: Annotated[
        bool, _grid("--keep-outliers", help="Keep stations that disagree with their neighbours.")
    ] = False
    blank_distance: Annotated[
        float | None, _grid(help="Nodes farther than this from every station are blank.")
    ] = None
    null_value: Annotated[float | None, _grid(help="A value that means: no value.")] = None
    project: Annotated[str | None, _grid(help="Resample to this coordinate system, or to utm.")] = (
        None
    )
    crs: Annotated[str | None, _grid(help="The input's coordinate system, as in EPSG:32633.")] = (
        None
    )
    sheet: Annotated[str | None, _grid(help="Of a workbook, by name or number.")] = None
    encoding: Annotated[str | None, _grid(help="Of a text file, as in cp1251.")] = None
    decimal: Annotated[str | None, _grid(help="The decimal mark: . or ,")] = None
