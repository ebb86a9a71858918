"""`stratawave info`."""

import re
from typing import TYPE_CHECKING, Annotated

import typer

from stratawave.cli._any_flags import AnyReading
from stratawave.cli._options import Source, Variable
from stratawave.errors import printable

if TYPE_CHECKING:
    import xarray as xr


def info(
    source: Source,
    *,
    recipe: Annotated[
        bool,
        typer.Option(
            "--recipe", help="Print only the history, as a recipe that reproduces the data."
        ),
    ] = False,
    variable: Variable = None,
    reading: AnyReading,
) -> None:
    """Show geometry, sampling, what was guessed and from what, and the text header."""
    from stratawave._core import history
    from stratawave.pipeline import history_text

    dataset = reading.open(source, variable)
    if recipe:
        print(printable(history_text(dataset)), end="")
        return
    attrs = dataset.attrs
    dims = dict.fromkeys(dim for array in dataset.data_vars.values() for dim in array.dims)
    others = [item for name, item in dataset.coords.items() if name not in dataset.dims]
    sections = {
        "Format": [attrs.get("format")],
        "Dimensions": [_dimension(dataset[dim]) for dim in dims],
        "Variables": [_variable(array) for array in dataset.data_vars.values()],
        "Coordinates": [", ".join(map(_named, others))],
        "Coordinate system": [
            _crs_name(attrs.get("crs")),
            f"turned by {attrs['rotation']:g} degrees" if attrs.get("rotation") else None,
        ],
        "Guessed": attrs.get("guesses", []),
        "History": [" -> ".join(step["step"] for step in history.read(dataset))],
        "Text header": [
            card
            for card in str(attrs.get("text_header", "")).splitlines()
            if not re.fullmatch(r"C ?\d* *", card)
        ],
    }
    for title, lines in sections.items():
        if any(lines):
            indented = (f"  {printable(line)}".rstrip() for line in lines if line is not None)
            print(title, *indented, sep="\n")


def _dimension(coordinate: "xr.DataArray") -> str:
    import numpy as np

    values = coordinate.values
    text = f"{coordinate.name}: {values.size}"
    if values.dtype.kind not in "iuf" or not values.size:
        return text
    steps = np.diff(values)
    units = coordinate.attrs.get("units", "").replace("unknown", "")
    text += f", from {values[0]:.10g} to {values[-1]:.10g} {units}".rstrip()
    if not steps.size:
        return text
    is_even = np.allclose(steps, steps[0], rtol=1e-3)
    return text + (f", step {steps[0]:.6g}" if is_even else ", uneven")


def _named(array: "xr.DataArray") -> str:
    units = array.attrs.get("units", "unknown")
    return f"{array.name}" if units == "unknown" else f"{array.name} ({units})"


def _variable(array: "xr.DataArray") -> str:
    from dask.utils import format_bytes

    chunks = " x ".join(map(str, getattr(array.data, "chunksize", array.shape)))
    return f"{_named(array)}: {array.dtype}, {format_bytes(array.nbytes)}, chunks of {chunks}"


def _crs_name(wkt: str | None) -> str | None:
    if not wkt:
        return None
    import pyproj

    try:
        return str(pyproj.CRS(wkt).name)
    except pyproj.exceptions.CRSError:
        return wkt
