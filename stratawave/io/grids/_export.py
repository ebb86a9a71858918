"""What the grid writers need of a dataset, checked once for all of them."""

import contextlib
import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from stratawave._core.history import plain
from stratawave.errors import InputError, OutputError, StratawaveError, printable, warn
from stratawave.io.tables import as_blocks
from stratawave.model import CONFIDENCE, GUESSES, PLACEMENT, TRUST, ascending, grid_dims, spacing

#: The tag or attribute that marks a file as ours, and says how to restore its attributes.
OWN_MARK = "stratawave"
MAX_BANDS = 1000


@dataclass(frozen=True)
class Layers:
    """A grid as 2-D arrays on ascending axes; `first` and `steps` are (x, y)."""

    arrays: dict[str, da.Array]
    labels: dict[str, dict[Any, Any]]
    shape: tuple[int, int]
    first: tuple[float, float]
    steps: tuple[float, float]

    @classmethod
    def of(cls, data: xr.Dataset, holder: str) -> "Layers":
        """One layer for each variable on the grid, and for each label of any further dimension.

        A thickness that was picked out has its confidence as a coordinate, which follows it.
        """
        dims, trust = grid_dims(data), [name for name in TRUST if name in data.coords]
        if "Surfer" in holder and CONFIDENCE in trust:
            data, trust = _trusted(data), []
        names = [*data.data_vars, *trust]
        gridded = [data[name] for name in names if dims and set(dims) <= set(data[name].dims)]
        if dims is None or not gridded:
            raise OutputError(
                f"{holder} holds values on northing and easting (or latitude and longitude), but "
                f"the data has {', '.join(map(str, data.dims)) or 'no dimensions'}. Write netCDF "
                "(.nc), CSV (.csv) or Zarr (.zarr)."
            )
        ordered = ascending(data, dims)
        try:
            y_step, x_step = (spacing(ordered, dim) for dim in dims)
        except InputError as error:
            raise OutputError(f"{holder} needs a regular grid. {error}") from None
        arrays, labels = {}, {}
        for variable in (ordered[array.name] for array in gridded):
            if variable.dtype.kind not in "biuf":
                raise OutputError(
                    f"{holder} holds real numbers, but {variable.name!r} is {variable.dtype}. "
                    "Convert it or drop it."
                )
            others = [dim for dim in variable.dims if dim not in dims]
            for place in np.ndindex(*(variable.sizes[dim] for dim in others)):
                where = dict(zip(others, place, strict=True))
                suffix = "".join(f"_{dim}_{variable[dim].values[at]}" for dim, at in where.items())
                name = f"{variable.name}{suffix}"
                arrays[name] = as_blocks(variable.isel(where).transpose(*dims).variable)
                labels[name] = variable.attrs
        y, x = (ordered[dim].values for dim in dims)
        return cls(arrays, labels, (y.size, x.size), (float(x[0]), float(y[0])), (x_step, y_step))


def _trusted(data: xr.Dataset) -> xr.Dataset:
    """For a format of one layer. An expected thickness allows for the doubt already."""
    doubtful = [name for name in data.data_vars if str(name).startswith("thickness")]
    if doubtful:
        warn(
            "A Surfer grid has no room for the confidence, so the thickness is blank where that "
            "is 0.5 or less. Write GeoTIFF (.tif) or netCDF (.nc) to keep both."
        )
    return data.assign({name: data[name].where(data[CONFIDENCE] > 0.5) for name in doubtful})


@contextlib.contextmanager
def writing(path: str) -> Iterator[None]:
    """Give the true cause when GDAL or the netCDF library fails to write, which they conceal."""
    try:
        yield
    except (StratawaveError, MemoryError, Warning):
        raise
    except Exception as error:
        # On a full disk, or at a limit on file size, this raises the system's own error.
        with open(path, "ab") as file:
            file.write(bytes(2**20))
        raise OutputError(
            f"{path} could not be written: {printable(str(error))}. Check the free space on its "
            "disk, or write Zarr (.zarr)."
        ) from error


def simple_labels(attrs: dict[Any, Any]) -> dict[str, Any]:
    """A variable's attributes that are one number or text, such as its error or its level."""
    return {
        str(key): value.item() if isinstance(value, np.number) else value
        for key, value in attrs.items()
        if isinstance(value, str | int | float | np.integer | np.floating)
        and not isinstance(value, bool)
        and key not in PLACEMENT
    }


def own_attributes(data: xr.Dataset, *, placing: bool) -> dict[str, Any]:
    """The attributes worth keeping; `placing` ones too, unless the format has its own way."""
    dropped = {"format", GUESSES} | set(() if placing else PLACEMENT)
    kept = {str(key): value for key, value in data.attrs.items() if key not in dropped}
    return dict(json.loads(json.dumps(kept, default=plain)))
