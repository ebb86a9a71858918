"""The options of one call to `open_grid`, as the reader of each format gets them."""

from dataclasses import dataclass

from stratawave.io.grids._lazy import Chunks


@dataclass(frozen=True)
class Request:
    """A file and how to read it; see `open_grid`."""

    path: str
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
    decimal: str | None = None
    error_column: str | None = None
    height_column: str | None = None
    density: float | None = None
    keep_outliers: bool = False
    sheet: str | None = None
