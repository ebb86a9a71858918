"""`stratawave.open`: any file or store in, a lazy dataset out."""

import dataclasses
import os
from collections.abc import Collection, Mapping
from typing import Any

import xarray as xr

from stratawave import model
from stratawave._core import history
from stratawave._core.variables import windowed
from stratawave.errors import InputError, ParameterError, check_choice
from stratawave.io import _aliases, _files, _inputs, _requests, grids, tables
from stratawave.io._location import Location, Source
from stratawave.io._mdio import is_mdio, open_mdio
from stratawave.io._store import is_store, open_store
from stratawave.io._volumes import is_volume, open_volume
from stratawave.io.segy import Options, open_segy

_HEAD_BYTES = 8192
_SEISMIC_OPTIONS = [field.name for field in dataclasses.fields(Options)]
_STORE_OPTIONS = ["allow_missing"]
_COMMON_OPTIONS = ["variable", "chunks", "storage_options"]
_GRID_OPTIONS = [
    field.name
    for field in dataclasses.fields(grids.Request)
    if field.name not in ("path", *_COMMON_OPTIONS)
]
_OPTIONS = [*_COMMON_OPTIONS, *_STORE_OPTIONS, *_SEISMIC_OPTIONS, *_GRID_OPTIONS]


def open(
    source: _files.Sources,
    *,
    variable: str | None = None,
    chunks: Mapping[str, int] | None = None,
    storage_options: Mapping[str, Any] | None = None,
    **options: Any,
) -> xr.Dataset:
    """Open seismic data, a grid, a table of stations or a store, as a lazy dataset.

    `source` is a path, or a URL with its `storage_options`. The format is told from the content.
    A list, a pattern such as "shots/*.sgy" or a folder of SEG-Y or SU files opens as one survey.
    `variable` picks one variable, or a table's value column. `chunks` maps dimensions to chunk
    sizes.

    What had to be guessed is listed in `attrs["guesses"]`, and `options` override it:

    - SEG-Y and SU take `inline_byte`, `crossline_byte`, `cdp_byte`, `x_byte` and `y_byte` (each a
      byte such as 189, or a byte and a type such as "189:int16"), `headers` (further words to
      read as coordinates, such as `{"angle": 233}`), `gather` ("cdp" or "shot"), `geometry`
      ("volume" or "line"), `duplicates` ("first" or "last"), `domain` ("time" or "depth"),
      `sample_interval`, `delay`, `coordinate_scalar`, `samples`, `sample_format`, `byte_order`
      ("big" or "little"), `apply_weighting`, `allow_truncated` and `full_scan`.
    - ZGY and VDS take `domain`.
    - Grids and tables take `spacing`, `x_column`, `y_column`, `crs` and others: see docs/grids.md.
    - A store that you have edited with zarr takes `allow_missing`, to read what it lacks as blanks.

    >>> sw.save(sw.synthetic.cube(inlines=4, crosslines=5), "small.sgy", overwrite=True)
    >>> cube = sw.open("small.sgy")
    """
    given = check_options(options)
    check_options({"chunks": chunks, "storage_options": storage_options})
    places = _files.locate(source, storage_options)
    files = _files.files_of(places)
    if len(files) > 1:
        _check_apply(given, _SEISMIC_OPTIONS, files[0], "one of many SEG-Y or SU files")
        dataset = _pick(open_segy(files, Options(**given), chunks), variable)
    else:
        with files[0].failing_as(InputError, "read"), _requests.remembering():
            dataset = _open_any(files[0], variable, chunks, given)
    _inputs.remember(dataset := windowed(dataset), *files)
    dataset.encoding["source"] = str(files[0])
    if len(files) > 1:
        dataset.encoding["sources"] = list(map(str, files))
    # A file that we wrote carries on its own history, unless options have changed its meaning.
    if history.read(dataset) and not given:
        return dataset
    picked = {"variable": variable} if variable else {}
    return history.record(dataset, "open", {"source": _files.spelled(places), **picked, **given})


def check_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Refuse what is wrong whatever the file; give the options that are set."""
    for name in options:
        check_choice("option", name, _OPTIONS)
    given = {
        name: value for name, value in options.items() if value is not None and value is not False
    }
    for name in given.keys() & {"chunks", "storage_options"}:
        if not isinstance(given[name], Mapping):
            raise ParameterError(
                f"{name} must map names to values, but is a {type(given[name]).__name__}."
            )
    if isinstance(terrain := given.get("terrain"), str | os.PathLike):
        given["terrain"] = terrain if "://" in str(terrain) else Location.of(terrain).url
    elif not isinstance(terrain, xr.Dataset | xr.DataArray | None):
        raise ParameterError(f"terrain must be a grid of elevations, or its name, not {terrain!r}.")
    Options(**{name: given[name] for name in _SEISMIC_OPTIONS if name in given})
    return given


def _open_any(
    location: Location,
    variable: str | None,
    chunks: Mapping[str, int] | None,
    options: dict[str, Any],
) -> xr.Dataset:
    if is_store(location):
        if is_mdio(location):
            _check_apply(options, _STORE_OPTIONS, location, "an MDIO store")
            return _pick(open_mdio(location, chunks, **options), variable)
        _check_apply(options, _STORE_OPTIONS, location, "a Zarr store")
        return _pick(open_store(location, chunks, **options), variable)
    source = Source.at(location)
    head = source.read(0, _HEAD_BYTES)
    if not head:
        raise InputError(f"{location} is empty. Copy it again.")
    if is_volume(head):
        _check_apply(options, ["domain"], location, "ZGY or VDS")
        return _pick(open_volume(source, head, chunks, **options), variable)
    # The table reader knows what to advise for an archive that is no workbook.
    is_table = tables.looks_like_text(head) or tables.is_workbook(head)
    if grids.recognise(location, head) or is_table:
        _check_apply(options, _GRID_OPTIONS, location, "a grid or a table")
        if "terrain" in options:
            options = options | {"terrain": _dem(options["terrain"], location)}
        return grids.open_grid(location, variable=variable, chunks=chunks, **options)

    _check_apply(options, _SEISMIC_OPTIONS, location, "SEG-Y or SU")
    return _pick(open_segy([location], Options(**options), chunks), variable)


def _dem(given: Any, beside: Location) -> xr.Dataset:
    if isinstance(given, xr.Dataset | xr.DataArray):
        return model.as_dataset(given)
    with _aliases.lending({beside.url: beside.options}):
        return open(given)


def _check_apply(
    options: Mapping[str, Any], known: Collection[str], location: Location, kind: str
) -> None:
    if others := [name for name in options if name not in known]:
        raise ParameterError(
            f"{location.name} is read as {kind}, to which {others[0]} does not apply. Leave it out."
        )


def _pick(dataset: xr.Dataset, variable: str | None) -> xr.Dataset:
    return dataset if variable is None else model.keep_variables(dataset, variable)
