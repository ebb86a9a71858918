"""GeoTIFF and ER Mapper grids, through GDAL."""

import contextlib
import json
import math
import os
import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from stratawave.errors import InputError, printable
from stratawave.io import _opened
from stratawave.io._location import Location
from stratawave.io.grids._beside import read_with
from stratawave.io.grids._export import MAX_BANDS, OWN_MARK, simple_labels
from stratawave.io.grids._frame import Frame, OptionalCrs, find_crs, nodes
from stratawave.io.grids._lazy import Reader, check_length, check_shape
from stratawave.io.grids._raster import Band
from stratawave.io.grids._request import Request


@contextlib.contextmanager
def _dataset(path: Location, driver: str, others: list[Location] | None = None) -> Iterator[Any]:
    import rasterio

    others = _others(path) if others is None else others
    with contextlib.ExitStack() as stack:
        # Through an opener GDAL misses the lines of a text file, such as a .tfw, without a word.
        if path.is_local or others or driver != "GTiff":
            name: Any = Path(stack.enter_context(_opened.on_disk(path, *others)))
            options = {}
        else:
            name, options = "grid.tif", {"opener": stack.enter_context(_opener(path, "grid.tif"))}
        stack.enter_context(rasterio.Env(GXF_DATATYPE="Float64"))
        # Naming the driver keeps GDAL from taking the file for one that refers to other sources.
        yield stack.enter_context(rasterio.open(name, driver=driver, sharing=False, **options))


def _others(path: Location) -> list[Location]:
    return [] if path.is_local else read_with(path)


@contextlib.contextmanager
def _opener(path: Location, name: str) -> Iterator[Callable[..., Any]]:
    """How GDAL gets at a remote file. An error cannot pass through it, so is raised afterwards."""
    failures: list[Exception] = []

    def read(own: Callable[[int], bytes], length: int = -1) -> bytes:
        try:
            return b"" if failures else own(length)
        except Exception as error:
            failures.append(error)
            return b""

    def opener(asked: str, mode: str = "rb") -> Any:
        if asked != name:
            raise FileNotFoundError(asked)
        stream: Any = _opened.stream(path)
        stream.read = partial(read, stream.read)
        return stream

    try:
        yield opener
    finally:
        for failure in failures:
            context = failure.__context__  # It tells whether to try again.
            try:
                raise failure
            finally:
                failure.__context__ = context


def band_reader(path: Location, driver: str, band: int) -> Reader:
    """A reader of a band, north up as GDAL gives it, with its blanks masked."""
    return partial(_read_window, path, driver, _others(path), band)


def _read_window(
    path: Location, driver: str, others: list[Location], band: int, rows: slice, columns: slice
) -> np.ndarray:
    with _dataset(path, driver, others) as source:
        window = ((rows.start, rows.stop), (columns.start, columns.stop))
        return source.read(band, window=window, masked=True)


def crs_by_gdal(path: Location, driver: str) -> OptionalCrs:
    """The CRS that GDAL finds for a file whose values are read some other way."""
    with contextlib.suppress(OSError), _dataset(path, driver) as source:
        return _crs(source)
    return None


def read_geotiff(request: Request) -> xr.Dataset:
    """Open a GeoTIFF; each band is a variable."""
    return _read(request, request.path, "GTiff", "GeoTIFF")


def read_er_mapper(request: Request) -> xr.Dataset:
    """Open an ER Mapper grid by its header or by its data file."""
    return _read(request, er_mapper_header(request.path) or request.path, "ERS", "ER Mapper grid")


def er_mapper_header(path: Location) -> Location | None:
    """The header that describes `path`, if that is an ER Mapper data file."""
    headers = [path.beside(path.name + end) for end in (".ers", ".ERS")]
    path.ask_ahead(*(header.info for header in headers))
    return next(filter(Location.is_file, headers), None)


def _read(request: Request, path: Location, driver: str, format_name: str) -> xr.Dataset:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Dataset has no geotransform")
        with _dataset(path, driver) as source:
            check_shape(path, *source.shape)
            data_file = _check_content(source, path)
            own = json.loads(source.tags().get(OWN_MARK, "null"))
            frame = _frame(source, path, own).settled(request.crs)
            names = _band_names(source)
            variables = {}
            for name, band in request.choose_variables(names, keep_names=own is not None).items():
                layer = _band(source, path, names.index(band))
                variables[name] = layer.lazy(replace(request, path=data_file), frame)
                variables[name].attrs = _band_labels(source, names.index(band))
    grid = frame.dataset(path, format_name, variables)
    return grid.assign_attrs((own or {}).get("attrs", {}) | grid.attrs)


def _check_content(source: Any, path: Location) -> Location:
    """Refuse what is not a whole grid of values; give the file that holds those values."""
    colours = {colour.name for colour in source.colorinterp}
    if {"red", "green", "blue"} <= colours or any("complex" in kind for kind in source.dtypes):
        raise InputError(
            f"{path} holds colours or complex numbers, not a field's values. Export the grid's "
            "data rather than its picture."
        )
    if not 1 <= source.count <= MAX_BANDS:
        raise InputError(f"{path} has {source.count} bands; 1 to {MAX_BANDS} can be read.")
    if source.driver == "ERS":
        header, *others = (name for name in source.files if not name.endswith(".xml"))
        names = (os.path.relpath(name, os.path.dirname(header)) for name in others)
        data_file = path.beside(next(names, path.name))
        item = np.dtype(source.dtypes[0]).itemsize
        check_length(data_file, source.count * source.height * source.width * item)
        return data_file
    height, width = source.block_shapes[-1]
    last = f"{(source.width - 1) // width}_{(source.height - 1) // height}"
    start, length = (
        int(source.get_tag_item(f"BLOCK_{item}_{last}", "TIFF", source.count) or 0)
        for item in ("OFFSET", "SIZE")
    )
    check_length(path, start + length)
    if not length and source.nodata is None:
        raise InputError(
            f"{path} claims {source.height} x {source.width} cells, but the last of them are "
            "missing and it names no blank value. Export it again."
        )
    return path


def _crs(source: Any) -> OptionalCrs:
    return find_crs(source.crs.to_wkt()) if source.crs else None


def _frame(source: Any, path: Location, own: dict[str, Any] | None) -> Frame:
    rows, columns = source.shape
    if source.transform.is_identity:
        note = "The file has no georeference, so the axes count cells from the lower left."
        return Frame(nodes(0, 1, columns), nodes(0, 1, rows)[::-1], notes=[note])
    a, b, c, d, e, f = source.transform[:6]
    along, down = complex(a, d), complex(b, e)
    rotation = math.degrees(math.atan2(d, a)) if b or d else 0.0
    unturn = complex(math.cos(math.radians(rotation)), -math.sin(math.radians(rotation)))
    x_step, y_step = (along * unturn).real, (down * unturn).imag
    if abs((down * unturn).real) > 1e-6 * abs(y_step):
        raise InputError(f"{path} has sheared cells. Resample it to a rectangular grid (gdalwarp).")
    origin = complex(c, f) + along / 2 + down * (rows - 0.5 if y_step < 0 else 0.5)
    y = nodes(origin.imag, abs(y_step), rows)[:: -1 if y_step < 0 else 1]
    unit = _own_unit(source, own or {})
    return Frame(nodes(origin.real, x_step, columns), y, unit, _crs(source), round(rotation, 10))


def _own_unit(source: Any, own: dict[str, Any]) -> str | None:
    """The unit in our tag, unless another program has moved the grid and copied the tag along."""
    unmoved = own.get("transform") == list(source.transform[:6])
    return own.get("unit") if unmoved or not source.crs else None


def _band_names(source: Any) -> list[str]:
    # Neither netCDF nor Zarr can hold a name with a slash.
    names = [re.sub(r"[/\\]", "_", printable(text or "")).strip() for text in source.descriptions]
    if all(names) and len(set(names)) == len(names):
        return names
    return [f"band_{number}" for number in source.indexes]


def _band(source: Any, path: Location, at: int) -> Band:
    return Band(
        band_reader(path, source.driver, at + 1),
        source.dtypes[at],
        scale=source.scales[at],
        offset=source.offsets[at],
        by_rows=source.compression is not None and source.block_shapes[at][1] == source.width,
    )


def _band_labels(source: Any, at: int) -> dict[str, Any]:
    found = {"units": source.units[at], "long_name": source.tags(at + 1).get("long_name")}
    own = simple_labels(json.loads(source.tags(at + 1).get(OWN_MARK, "{}")))
    return own | {key: printable(text) for key, text in found.items() if text}
