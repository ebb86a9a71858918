"""ESRI ASCII grids. Rows run from the north."""

import re

import numpy as np
import xarray as xr

from stratawave.errors import InputError
from stratawave.io.grids._beside import companion
from stratawave.io.grids._frame import Frame, crs_beside, nodes
from stratawave.io.grids._gdal import crs_by_gdal
from stratawave.io.grids._lazy import check_shape
from stratawave.io.grids._raster import Band
from stratawave.io.grids._request import Request
from stratawave.io.grids._text_rows import header_number, read_header, text_rows

_ENTRY = re.compile(
    r"\s*(ncols|nrows|[xy]ll(?:corner|center)|cellsize|d[xy]|nodata_value)[ \t]+(\S+)",
    re.IGNORECASE,
)


def read_esri_ascii(request: Request) -> xr.Dataset:
    """Open a grid that begins with `ncols` and `nrows`."""
    path = request.path
    text, header, end = read_header(path), {}, 0
    while entry := _ENTRY.match(text, end):
        header[entry[1].lower()], end = header_number(path, entry[2], entry[1]), entry.end()

    def need(*keys: str) -> float:
        for key in keys:
            if key in header:
                return header[key]
        raise InputError(f"{path} has no {' or '.join(keys)} in its header. Add that line.")

    def axis(name: str, count: int) -> np.ndarray:
        step, first = need("cellsize", f"d{name}"), need(f"{name}llcorner", f"{name}llcenter")
        return nodes(first + step / 2 * (f"{name}llcorner" in header), step, count)

    rows, columns = shape = check_shape(path, need("nrows"), need("ncols"))
    # The format's own default, where the header names no null.
    null = header.get("nodata_value", -9999)
    band = Band(text_rows(path, end, shape), float, null=null, by_rows=True)
    crs = crs_beside(path)
    if crs is None and companion(path, ".prj"):
        # ArcInfo's keyword form of a .prj file, which only GDAL reads.
        crs = crs_by_gdal(path, "AAIGrid")
    frame = Frame(axis("x", columns), axis("y", rows)[::-1], crs=crs)
    return band.dataset(request, "ESRI ASCII grid", frame)
