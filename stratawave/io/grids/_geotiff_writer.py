"""Writing grids as GeoTIFF."""

import json
import math
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from stratawave.errors import OutputError
from stratawave.io.grids._export import (
    MAX_BANDS,
    OWN_MARK,
    Layers,
    own_attributes,
    simple_labels,
    writing,
)
from stratawave.io.tables import standard_unit, stream_blocks
from stratawave.model import EASTING, true_position

#: GDAL's block cache would otherwise grow to 5% of the machine's memory.
_CACHE_BYTES = 64 * 2**20
_TILE = 256

#: A band's number, and the first and last row and column of a block in it.
_Place = tuple[int, tuple[tuple[int, int], tuple[int, int]]]


def write_geotiff(data: xr.Dataset, path: str) -> None:
    """Write a tiled GeoTIFF with one band for each variable, NaN for blanks, CRS and rotation."""
    import rasterio

    layers = Layers.of(data, "A GeoTIFF")
    if len(layers.arrays) > MAX_BANDS:
        raise OutputError(f"{len(layers.arrays)} layers are too many for a GeoTIFF. Write netCDF.")
    rows, columns = layers.shape
    dtype = np.result_type(np.float32, *(array.dtype for array in layers.arrays.values()))
    geographic = EASTING not in data.dims
    profile = {
        "count": len(layers.arrays),
        "crs": data.attrs.get("crs") or ("EPSG:4326" if geographic else None),
        "transform": rasterio.Affine(*_transform(layers, data)),
        "nodata": np.nan,
        "interleave": "band",
        "BIGTIFF": "IF_SAFER",
    }
    if min(rows, columns) > _TILE:
        profile |= {"tiled": True, "blockxsize": _TILE, "blockysize": _TILE}
    checksums: dict[_Place, int] = {}
    with writing(path), rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES, GDAL_PAM_ENABLED=False):
        with rasterio.open(Path(path), "w", "GTiff", columns, rows, dtype=dtype, **profile) as file:
            _describe(file, layers, data)

            def write(at: int, window: tuple[slice, ...], block: np.ndarray) -> None:
                down, across = window
                place = ((rows - down.stop, rows - down.start), (across.start, across.stop))
                values = np.ascontiguousarray(block[::-1], dtype)
                checksums[at + 1, place] = _checksum(values)
                file.write(values, at + 1, window=place)

            stream_blocks(list(layers.arrays.values()), write)
        _read_back(path, checksums)


def _describe(file: Any, layers: Layers, data: xr.Dataset) -> None:
    """Name the bands, and keep in a tag of our own what GeoTIFF has no place for."""
    unit = standard_unit(data[EASTING].attrs.get("units", "")) if EASTING in data.dims else None
    attrs = own_attributes(data, placing=False)
    own = {"unit": unit, "transform": file.transform[:6], "attrs": attrs}
    file.update_tags(**{OWN_MARK: json.dumps(own)})
    for band, (name, labels) in enumerate(layers.labels.items(), 1):
        file.set_band_description(band, name)
        file.set_band_unit(band, str(labels.get("units", "")))
        file.update_tags(band, long_name=str(labels.get("long_name", "")))
        file.update_tags(band, **{OWN_MARK: json.dumps(simple_labels(labels))})


def _checksum(values: np.ndarray) -> int:
    # GDAL may store a blank as another of the many kinds of NaN.
    return zlib.crc32(np.where(np.isnan(values), np.nan, values + 0).data)


def _read_back(path: str, checksums: dict[_Place, int]) -> None:
    """GDAL writes its last blocks as it closes the file, and does not report a failure then."""
    import rasterio

    with rasterio.open(Path(path), driver="GTiff") as file:
        if OWN_MARK not in file.tags() or any(
            _checksum(file.read(band, window=place)) != checksum
            for (band, place), checksum in checksums.items()
        ):
            raise OSError("it does not hold what was sent to it")


def _transform(layers: Layers, data: xr.Dataset) -> tuple[float, ...]:
    """From column and row, counted from the outer north-western corner, to map coordinates."""
    (west, south), (x_step, y_step) = layers.first, layers.steps
    corner = west - x_step / 2, south + y_step * (layers.shape[0] - 0.5)
    x, y = true_position(*corner, data.attrs)
    angle = math.radians(data.attrs.get("rotation", 0))
    cos, sin = math.cos(angle), math.sin(angle)
    return x_step * cos, y_step * sin, x, x_step * sin, -y_step * cos, y
