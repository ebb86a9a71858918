"""Grids from the ICGEM calculation service, through harmonica."""

import io

import numpy as np
import xarray as xr

from stratawave.errors import printable
from stratawave.io.grids._frame import DEGREES, Frame, find_crs
from stratawave.io.grids._lazy import choose_chunks
from stratawave.io.grids._request import Request
from stratawave.io.tables import decode, read_bytes, standard_unit
from stratawave.model import GRAVITY


def read_icgem(request: Request) -> xr.Dataset:
    """Open a `.gdf` grid. By default the variable is its last column, the computed quantity."""
    import harmonica

    text, _ = decode(read_bytes(request.path), str(request.path), request.encoding)
    file = harmonica.load_icgem_gdf(io.StringIO(text))
    columns = file.attrs["attributes"].split()
    units = dict(zip(columns, file.attrs["attributes_units"].split(), strict=True))
    names = [name for name in columns if name in file.data_vars]
    names = names[-1:] if request.variable in (None, GRAVITY) else names
    ((name, column),) = request.choose_variables(names, keep_names=False).items()
    earth = file.attrs.get("refsysname") in ("WGS84", "GRS80")
    crs = find_crs("EPSG:4326") if earth else None
    frame = Frame(file["longitude"].values, file["latitude"].values, DEGREES, crs)
    frame = frame.settled(request.crs)
    values = file[column].sortby(["latitude", "longitude"]).values
    values = np.where(values == float(file.attrs.get("gapvalue", "nan")), np.nan, values)
    attrs = {
        "long_name": printable(column),
        "units": standard_unit(units[column]) or printable(units[column]),
    }
    variable = xr.Variable(frame.dims, values, attrs)
    variable = variable.chunk(choose_chunks(variable.sizes, float, request.chunks))
    return frame.dataset(request.path, "ICGEM grid", {name: variable})
