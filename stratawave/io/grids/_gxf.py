"""Geosoft's Grid eXchange Format.

GDAL unpacks compressed values and reads the projection. It overlooks the rotation, the scaling of
plain values and grids stored by columns, so the rest is read here.
"""

import re

import xarray as xr

from stratawave.errors import InputError
from stratawave.io._location import Location
from stratawave.io.grids._frame import Frame, OptionalCrs, crs_in_comments, find_crs, nodes
from stratawave.io.grids._gdal import band_reader, crs_by_gdal
from stratawave.io.grids._lazy import check_shape
from stratawave.io.grids._raster import Band
from stratawave.io.grids._request import Request
from stratawave.io.grids._text_rows import header_number, read_header, text_rows
from stratawave.io.tables import standard_unit

#: For each #SENSE: whether a stored row runs along y, and the directions of x and y.
_SENSES = {
    1: (False, 1, 1),
    -1: (True, 1, 1),
    2: (True, 1, -1),
    -2: (False, 1, -1),
    3: (False, -1, -1),
    -3: (True, -1, -1),
    4: (True, -1, 1),
    -4: (False, -1, 1),
}
#: What GDAL gives for a blank among compressed values, where there is no #DUMMY.
_GDAL_BLANK = -1e12
_USGS_CONES = {"lambert conformal conic": "lcc", "albers conical equal area": "aea"}
_USGS_PARAMETERS = {
    "a": "A_AXIS_RADIUS",
    "b": "B_AXIS_RADIUS",
    "lon_0": "RFLONGITUDE",
    "lat_0": "RFLATITUDE",
    "lat_1": "FIRST_STANDARD_PARALLEL",
    "lat_2": "SECOND_STANDARD_PARALLEL",
    "x_0": "FLSEASTING",
    "y_0": "FLSNORTHING",
}


class _Header:
    def __init__(self, path: Location) -> None:
        text = read_header(path, 2**20)
        grid = re.search(r"(?<![^\r\n])#GRID\b[^\r\n]*", text, re.IGNORECASE)
        if grid is None:
            raise InputError(f"{path} has no #GRID line, so no values. Copy or export it again.")
        self.path, self.end = path, grid.end()
        self.comments = text[: grid.start()]
        keywords = re.sub(r"(?<![^\r\n])![^\r\n]*", "", self.comments)
        entries = re.findall(r"#(\w+)[^\r\n]*[\r\n]+([^#\r\n]*)", keywords)
        self._entries = {key.upper(): value.strip() for key, value in entries}

    def text(self, key: str) -> str:
        # A keyword may be cut to four letters.
        matches = (name for name in self._entries if len(name) >= 4 and key.startswith(name))
        return self._entries.get(next(matches, key), "")

    def number(self, key: str, default: float, place: int = 0) -> float:
        words = re.findall(r'[^\s,"]+', self.text(key))
        return header_number(self.path, words[place], f"#{key}") if place < len(words) else default


def read_gxf(request: Request) -> xr.Dataset:
    """Open a GXF grid, plain or compressed."""
    path = request.path
    header = _Header(path)
    shape = check_shape(path, header.number("ROWS", 0), header.number("POINTS", 0))
    sense = header.number("SENSE", 1)
    if sense not in _SENSES:
        raise InputError(f"{path} has #SENSE {sense:g}, which must be 1 to 4 or -1 to -4.")
    transposed, x_direction, y_direction = _SENSES[int(sense)]
    if not header.number("GTYPE", 0):
        null = header.number("DUMMY", float("nan"))
        scale, offset = header.number("TRANSFORM", 1), header.number("TRANSFORM", 0, place=1)
        rows = text_rows(path, header.end, shape)
        band = Band(rows, float, null, scale, offset, transposed, by_rows=True)
    elif transposed:
        raise InputError(
            f"{path} is compressed and stored by columns (#SENSE {sense:g}), which cannot be read. "
            "Export it without compression."
        )
    else:
        read = band_reader(path, "GXF", 1)
        band = Band(read, float, header.number("DUMMY", _GDAL_BLANK), by_rows=True)
        x_direction, y_direction = 1, -1
    along = [
        (header.number("PTSEPARATION", 1), shape[1]),
        (header.number("RWSEPARATION", 1), shape[0]),
    ]
    x_axis, y_axis = along[::-1] if transposed else along
    unit = standard_unit(
        header.text("UNIT_LENGTH").split(",")[0].strip('"') or header.text("PRJUNIT")
    )
    frame = Frame(
        nodes(header.number("XORIGIN", 0), *x_axis)[::x_direction],
        nodes(header.number("YORIGIN", 0), *y_axis)[::y_direction],
        unit=unit,
        crs=_standard_crs(header)
        or (_usgs_crs(header, unit) if unit else None)
        or crs_in_comments(header.comments),
        rotation=header.number("ROTATION", 0),
    )
    return band.dataset(request, "GXF grid", frame)


def _standard_crs(header: _Header) -> OptionalCrs:
    crs = crs_by_gdal(header.path, "GXF") if header.text("MAP_PROJECTION") else None
    if crs is None or not crs.is_projected:
        return crs
    # GXF gives false eastings and northings in metres; GDAL takes them for the grid's own unit.
    description = crs.to_json_dict()
    for parameter in description.get("conversion", {}).get("parameters", []):
        if re.search("easting|northing", parameter["name"], re.IGNORECASE):
            parameter["unit"] = "metre"
    return crs.from_json_dict(description)


def _usgs_crs(header: _Header, unit: str) -> OptionalCrs:
    """The conic projections that the USGS describes with keywords of its own."""
    cone = _USGS_CONES.get(header.text("PRJTYPE").lower())
    if cone is None or not all(map(header.text, _USGS_PARAMETERS.values())):
        return None
    terms = " ".join(f"+{name}={header.number(key, 0)}" for name, key in _USGS_PARAMETERS.items())
    return find_crs(f"+proj={cone} {terms} +units={unit}")
