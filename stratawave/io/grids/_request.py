"""The options of one call to `open_grid`, as the reader of each format gets them."""

from dataclasses import dataclass

from stratawave.io.grids._lazy import Chunks


@dataclass(frozen=True)
class Request:
    """A file and how to read it; see `open_grid`."""

    path: str
    variable: str | None
    chunks: Chunks
    spacing: float | None
    blank_distance: float | None
    x_column: str | None
    y_column: str | None
    null_value: float | None
    crs: str | None
    project: str | None
    encoding: str | None
    decimal: str | None
