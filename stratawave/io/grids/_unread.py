"""Formats that we recognise but do not read, and what to do with each."""

import re

_AS_GRID = "Convert it to GeoTIFF or netCDF, for example with gdal_translate."
_AS_TABLE = "Export its points as CSV."
_AS_HORIZON = "Export it as a ZMAP+ or Irap grid, or as columns of x, y and time."
_AS_PICKS = "It can be given to an operator as its horizon, though."
_AS_VALUES = "Export the grid's values rather than its picture."

_FORMATS = [
    (rb"EHFA_HEADER_TAG", "an Erdas Imagine raster", _AS_GRID),
    (rb"ENVI\s*\n", "the header of an ENVI raster", _AS_GRID),
    (rb"\x0e\x03\x13\x01", "an HDF4 file", _AS_GRID),
    (rb"GRIB...[\x01\x02]", "a GRIB file", _AS_GRID),
    (rb"GRID1\.2\0", "part of an ArcInfo binary grid", _AS_GRID),
    (rb"\0\0\0\x0cjP  ", "a JPEG 2000 raster", _AS_GRID),
    (rb"!CBD", "a Geosoft database", "Export it from Oasis montaj as XYZ or CSV."),
    (rb"\0\0\x27\x0a\0{20}", "a shapefile", _AS_TABLE),
    (rb"SQLite format 3\0", "a GeoPackage or another SQLite database", _AS_TABLE),
    (rb"MATLAB \d\.\d MAT-file", "a MATLAB file", _AS_TABLE),
    (rb"PAR1\x15", "a Parquet table", _AS_TABLE),
    (rb"LASF", "a lidar point cloud", _AS_TABLE),
    (rb'\s*\{.{0,500}"(FeatureCollection|geometry)"', "GeoJSON", _AS_TABLE),
    (rb"\s*<.{0,500}<?kml\b", "KML", _AS_TABLE),
    (rb"GOCAD +[A-Za-z]+ +\d", "a GOCAD object", _AS_HORIZON),
    (rb"PROFILE .*\nSNAPPING PARAMETERS", "an IESX horizon", _AS_PICKS),
    (
        rb"(\s*![^\n]*\n)*\s*@[^\n]*, *(POINT|DATA|VERT|FA?U?LT|CNTR)",
        "ZMAP+ points or lines",
        _AS_HORIZON,
    ),
    (rb"\x89PNG\r\n|\xff\xd8\xff[\xe0\xe1\xdb]|GIF8[79]a|%PDF-", "a picture", _AS_VALUES),
]


def unread_format(head: bytes) -> str | None:
    """What a file that begins with `head` is, and the remedy, if it is in one of these formats."""
    for signature, name, remedy in _FORMATS:
        if re.match(signature, head, re.DOTALL):
            what = " as a dataset" if remedy == _AS_PICKS else ""
            return f"{name}, which Stratawave does not read{what}. {remedy}"
    return None
