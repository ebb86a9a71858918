"""Writing grids as GeoTIFF."""

import json
import math
from pathlib import Path

import numpy as np
import xarray as xr

from stratawave.errors import OutputError
from stratawave.io.grids._export import MAX_BANDS, OWN_MARK, Layers, own_attributes
from stratawave.io.tables import standard_unit, stream_blocks
from stratawave.model import EASTING, true_position

#: GDAL's block cache would otherwise grow to 5% of the machine's memory.
_CACHE_BYTES = 64 * 2**20
_TILE = 256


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
    with (
        rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES, GDAL_PAM_ENABLED=False),
        rasterio.open(Path(path), "w", "GTiff", columns, rows, dtype=dtype, **profile) as target,
    ):
        unit = None if geographic else standard_unit(data[EASTING].attrs.get("units", ""))
        own = {"unit": unit, "attrs": own_attributes(data, placing=False)}
        target.update_tags(**{OWN_MARK: json.dumps(own)})
        for band, (name, attrs) in enumerate(layers.labels.items(), 1):
            target.set_band_description(band, name)
            target.set_band_unit(band, str(attrs.get("units", "")))
            target.update_tags(band, long_name=str(attrs.get("long_name", "")))

        def write(at: int, window: tuple[slice, ...], block: np.ndarray) -> None:
            down, across = window
            place = ((rows - down.stop, rows - down.start), (across.start, across.stop))
            target.write(block[::-1].astype(dtype), at + 1, window=place)

        stream_blocks(list(layers.arrays.values()), write)


def _transform(layers: Layers, data: xr.Dataset) -> tuple[float, ...]:
    """From column and row, counted from the outer north-western corner, to map coordinates."""
    (west, south), (x_step, y_step) = layers.first, layers.steps
    corner = west - x_step / 2, south + y_step * (layers.shape[0] - 0.5)
    x, y = true_position(*corner, data.attrs)
    angle = math.radians(data.attrs.get("rotation", 0))
    cos, sin = math.cos(angle), math.sin(angle)
    return x_step * cos, y_step * sin, x, x_step * sin, -y_step * cos, y
