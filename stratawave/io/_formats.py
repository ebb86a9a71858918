"""The output format that a target's extension names."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import pandas as pd
import xarray as xr

from stratawave import model
from stratawave.errors import OutputError, ParameterError, suggest, warn
from stratawave.io import _multipart, _writing, grids, tables
from stratawave.io._location import Location
from stratawave.io._sinks import CsvSink, FileSink, StagedSink, check_replaceable, is_sent_whole
from stratawave.io._store import PARTIAL, MaxError, StoreSink, check_max_error
from stratawave.io.segy import SegySink

ZARR = ".zarr"
SEISMIC = (".sgy", ".segy", ".su")
RASTERS = (".tif", ".tiff", ".grd")
TABLES = (".csv", ".geojson")
HORIZONS = {".txt": tables.write_horizon, ".charisma": tables.write_charisma}
SUFFIXES = (ZARR, *SEISMIC, ".nc", *RASTERS, *TABLES, *HORIZONS)


def check_suffix(target: Location) -> None:
    """Refuse a name that picks no format."""
    if target.suffix not in SUFFIXES:
        raise ParameterError(
            f"The extension of {target.name} names no format. {suggest(target.suffix, SUFFIXES)}"
        )


def check_table_suffix(target: Location) -> None:
    """Refuse a format that cannot hold a table of picks."""
    if target.suffix not in TABLES:
        raise ParameterError(f"A table of picks goes to .csv or .geojson, not to {target.name}.")


def check_rounding(target: Location, max_error: Any) -> MaxError | None:
    """Refuse a `max_error` that is no error, or is given for a format that cannot record it."""
    if max_error is None:
        return None
    if target.suffix != ZARR:
        raise ParameterError(
            f"max_error applies to a .zarr store, not to {target.name}. Leave it out."
        )
    return check_max_error(max_error)


def check_free(target: Location, overwrite: bool, resume: bool) -> None:
    """Refuse early, before any slow step, a target that its sink is sure to refuse."""
    check_suffix(target)
    with target.failing_as(OutputError, "write"):
        if target.suffix != ZARR:
            check_replaceable(target, overwrite, resume)
        elif not resume:
            StoreSink(xr.Dataset(), target, overwrite, resume).check()


def sink_for(
    data: Any,
    target: Location,
    variable: str | Sequence[str] | None,
    overwrite: bool,
    resume: bool,
    sort: bool = False,
    max_error: MaxError | None = None,
) -> _writing.Sink:
    """The sink for the format that the target's extension names."""
    check_suffix(target)
    suffix, max_error = target.suffix, check_rounding(target, max_error)
    if isinstance(data, pd.DataFrame):
        check_table_suffix(target)
        return FileSink(target, overwrite, partial(_writer(suffix), data))
    if suffix == ".geojson":
        raise ParameterError(
            "GeoJSON holds picks. Save the result of pick_edges or pick_corners, or use .tif."
        )

    is_grid = isinstance(data, xr.DataArray) and model.grid_dims(data)
    whole = model.as_dataset(data, model.GRAVITY if is_grid else model.AMPLITUDE)
    dataset = whole if variable is None else model.keep_variables(whole, variable)
    if {"thickness", "thickness_depth"} & set(
        dataset.data_vars
    ) and "confidence" not in whole.variables:
        warn(
            f"{target.name} gets a thickness without its confidence, though a trace with no bed "
            "has a thickness too. Save the whole result with variable='thickness', or "
            "expected_thickness."
        )
    if suffix == ZARR:
        return StoreSink(dataset, target, overwrite, resume, max_error)
    if suffix in HORIZONS:
        horizon = tables.as_horizon(dataset)
        return StagedSink(horizon, target, overwrite, resume, HORIZONS[suffix])
    if suffix in SEISMIC and model.sample_dim(dataset) is None:
        raise ParameterError(
            f"{target.name} would need traces over time or depth, but this is a map. Use .zarr, "
            ".nc or .csv."
        )
    if suffix in (*SEISMIC, ".grd"):
        dataset = model.keep_variables(dataset, str(model.pick_variable(dataset, None).name))
    if suffix in RASTERS and model.grid_dims(dataset) is None:
        raise ParameterError(
            f"{target.name} would need a grid on northing and easting, but the data has "
            f"{', '.join(map(str, dataset.dims))}. Use .zarr, .nc or .csv."
        )
    if suffix == ".nc":
        _check_netcdf_names(dataset)
    if suffix not in SEISMIC:
        dataset = dataset.drop_vars([model.TRACE_HEADER, model.TRACE_INDEX], errors="ignore")
        kind = CsvSink if suffix == ".csv" else StagedSink
        return kind(dataset, target, overwrite, resume, _writer(suffix))
    if model.TOTAL_STATIC in dataset:
        dataset = dataset.assign_coords({model.STATIC: dataset[model.TOTAL_STATIC].variable})

    # Made in any case: it refuses what SEG-Y cannot hold before anything is computed.
    direct = SegySink(dataset, target, overwrite, sort, resume)
    with target.failing_as(OutputError, "write"):
        # Only an upload in parts clears away the parts that an earlier one has left.
        is_whole = is_sent_whole(dataset, target) and not (target + PARTIAL).is_folder()
    if target.is_local or (_multipart.takes_parts(target) and not is_whole):
        return direct
    return StagedSink(dataset, target, overwrite, resume, partial(_save_locally, sort))


def _check_netcdf_names(dataset: xr.Dataset) -> None:
    for name in (*dataset.variables, *dataset.dims):
        # netCDF's own rule: a letter, digit or underscore, then no slash or control character.
        if not isinstance(name, str) or not re.fullmatch(r"\w[^/\x00-\x1f]{0,255}(?<! )", name):
            raise OutputError(
                f"{name!r} cannot name a variable in netCDF. Rename it, so that it begins with a "
                "letter and has no /."
            )


def _save_locally(sort: bool, dataset: xr.Dataset, path: str) -> None:
    sinks = [SegySink(dataset, Location.of(path), overwrite=False, sort=sort)]
    with _writing.claim(sinks) as leases:
        _writing.write(sinks, leases, show=False)


def _writer(suffix: str) -> Callable[[Any, str], None]:
    if suffix in TABLES:
        return tables.write_csv if suffix == ".csv" else tables.write_geojson
    return {".nc": grids.write_netcdf, ".grd": grids.write_surfer}.get(suffix, grids.write_geotiff)
