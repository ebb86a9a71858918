"""The options of one call to `open_grid`, as the reader of each format gets them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import xarray as xr

from stratawave.errors import ParameterError, check_choice, option, suggest
from stratawave.io._location import Location
from stratawave.io.grids._lazy import Chunks
from stratawave.model import GRAVITY, check_number


@dataclass(frozen=True)
class Request:
    """A file and how to read it.

    Attributes:
        path: The file.
        variable: The band, netCDF variable or column of values, by name or number.
        chunks: Chunk sizes by dimension.
        spacing: Cell size for gridding stations or for `project`, in the unit of the result's axes.
        blank_distance: Nodes farther than this from every station are blank; same unit.
        x_column: A table's column of eastings or longitudes, by heading or number.
        y_column: Likewise, of northings or latitudes.
        null_value: A value that means "no value", where the file does not say so.
        crs: The CRS that the file is in, such as "EPSG:32633", in place of any that it states.
        project: The CRS to resample to, or "utm" for the zone that the data lies in.
        encoding: The encoding of a table, such as "cp1251".
        decimal: The decimal mark of a table.
        error_column: A table's column of standard errors.
        height_column: A table's column of heights above sea level, for `density` and `terrain`.
        density: Reduce observed gravity to a simple Bouguer anomaly with this density, in kg/m3.
        keep_outliers: Grid even the stations that disagree grossly with their neighbours.
        sheet: A workbook's sheet, by name or number.
        terrain: The DEM for a terrain correction. `stratawave.open` opens it, if given its name.
        level_by: A table's column whose every value, such as a day, has a shift of its own.
    """

    path: Location
    variable: str | None = None
    chunks: Chunks = None
    spacing: float | None = None
    blank_distance: float | None = None
    x_column: str | None = None
    y_column: str | None = None
    null_value: float | None = None
    crs: str | None = None
    project: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    error_column: str | None = None
    height_column: str | None = None
    density: float | None = None
    keep_outliers: bool = False
    sheet: str | None = None
    terrain: xr.Dataset | None = None
    level_by: str | None = None

    def __post_init__(self) -> None:
        for name, length in (("spacing", self.spacing), ("blank_distance", self.blank_distance)):
            if length is not None:
                check_number(name, length, above=0)
        if self.null_value is not None:
            check_number("null_value", self.null_value)
        if self.density is not None:
            check_number("density, in kg/m3,", self.density, above=100, below=10_000)
        elif self.height_column is not None and self.terrain is None:
            raise ParameterError(
                f"Heights serve only the reduction: pass {option(density=2670)} too."
            )
        if self.decimal is not None:
            check_choice("decimal mark", self.decimal, ".,")

    def choose_variables(self, names: Sequence[str], *, keep_names: bool) -> dict[str, str]:
        """Map our names to the file's. A lone layer is `gravity`, unless the file is ours."""
        wanted = self.variable
        if wanted is not None and (wanted != GRAVITY or len(names) > 1):
            numbered = {str(number): name for number, name in enumerate(names, 1)}
            found = wanted if wanted in names else numbered.get(str(wanted))
            if found is None:
                raise ParameterError(
                    f"{self.path} has no variable {wanted!r}. {suggest(wanted, names)}"
                )
            names = [found]
        if len(names) == 1 and not keep_names:
            return {GRAVITY: names[0]}
        return {name: name for name in names}
