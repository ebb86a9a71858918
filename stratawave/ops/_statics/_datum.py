"""Statics that take the sources and receivers from the ground to a flat datum."""

import os
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial import KDTree

from stratawave import io, model
from stratawave._core.options import SideFile
from stratawave._core.variables import windowed
from stratawave.errors import InputError, ParameterError, option, warn
from stratawave.io import grids
from stratawave.io.tables import read_elevations
from stratawave.model import Data
from stratawave.ops import _processing
from stratawave.ops._operator import operator, stands_in_for
from stratawave.ops._processing import ENDS, as_points
from stratawave.ops._statics._shift import replace_statics, require_positions
from stratawave.ops._statics._stations import Stations, list_stations, look_up
from stratawave.ops._traces import Traces

Elevations: TypeAlias = pd.DataFrame | SideFile | None

#: No land lies outside these elevations, in m, so a header that says so holds a null.
_LOWEST, _HIGHEST = -450.0, 9000.0
#: An elevation of 0 was never filled in if the nearest other is this many m from it.
_CLIFF = 15.0
#: Velocities of rock under the weathering, in m/s.
_SLOWEST, _FASTEST = 1000.0, 7000.0
#: Beyond this two-way time from the ground to the datum, in ms, moveout is no longer hyperbolic.
_FAR_DATUM = 200.0
#: Statics that differ by more ms than this are not the same ones, rounded.
_OTHER_STATICS = 1.0
#: Relief is told from so many gathers. At 2000 m/s, this many m are half a period of 33 Hz.
_SAMPLED_GATHERS, _LEAST_RELIEF = 24, 15.0


@operator
def datum_statics(
    data: Data,
    *,
    datum: float,
    replacement_velocity: float,
    elevations: Elevations = None,
    variable: str | None = None,
) -> xr.Dataset:
    """Shift raw traces as if their sources and receivers stood on a flat `datum`.

    The ground between a station and the datum is crossed vertically at `replacement_velocity`.
    Both are in the survey's own unit, metres or feet. Elevations and source depths come from the
    trace headers. `elevations` replaces them with a table of `x`, `y`, `elevation` and perhaps
    `source_depth`. The headers are read during this call, and the shift is lazy. Statics that
    have been applied already are taken off, so that none is applied twice.

    Gives `amplitude` and, in ms, `source_field_static`, `receiver_field_static`, and the `static`
    of this call. `apply_statics` and `station_statics` take the result.

    >>> line = sw.synthetic.land_survey(20, samples=100)
    >>> hill = line.assign_coords(receiver_elevation=100 + line.receiver_x / 50)
    >>> hill = hill.assign_coords(source_elevation=100 + line.source_x / 50)
    >>> levelled = sw.ops.datum_statics(hill, datum=100, replacement_velocity=2000)
    """
    traces = select_shots(data, variable, datum, replacement_velocity)
    dataset = traces.dataset
    stated = list_stations(
        dataset, {end: io.header_word(dataset, f"{end}_elevation") for end in ENDS}
    )
    ground, depth = survey_ground(traces, stated, elevations)
    if not any(own.statics.any() for own in ground.values()):
        raise no_elevations()
    check_datum(ground, datum, replacement_velocity)
    slowness = 1000 / replacement_velocity
    terms = {
        end: Stations(own.positions, (own.statics - datum) * slowness)
        for end, own in ground.items()
    }
    result = to_datum(traces, terms, depth * slowness, datum, replacement_velocity)
    return result if model.GATHER in data.dims else result.squeeze(model.GATHER)


@stands_in_for(datum_statics)
def _rehearse(
    data: Data, *, datum: float, replacement_velocity: float, variable: Any = None, **_: Any
) -> xr.Dataset:
    return without_statics(select_shots(data, variable, datum, replacement_velocity))


def without_statics(traces: Traces) -> xr.Dataset:
    """Lazy traces that are described as those with field statics are."""
    zero = xr.DataArray(0.0)
    result = replace_statics(traces, zero, {})
    return result.assign(dict.fromkeys(model.FIELD_STATICS, result[model.STATIC].variable))


def select_shots(
    data: Data, variable: str | None, datum: float | None, velocity: float | None
) -> Traces:
    """Pick gathers in time that have their positions, and check a datum for them."""
    traces = _processing.select_gathers(data, variable)
    if traces.dim != model.TIME:
        raise InputError("Field statics need traces in time, but these are in depth.")
    require_positions(traces.dataset, ENDS)
    if datum is not None:
        model.check_number("datum", datum)
    if velocity is not None:
        unit = _processing.length_unit(traces.dataset)
        model.check_number(
            f"replacement_velocity, in {unit or 'm or ft'}/s,", velocity, above=100, below=30_000
        )
        if unit and not _SLOWEST <= velocity * metres_in(traces.dataset) <= _FASTEST:
            warn(
                f"The survey is in {unit}, and a replacement velocity of {velocity:g} {unit}/s is "
                f"unlikely for rock. Check that it is in {unit}/s."
            )
    return traces


def metres_in(dataset: xr.Dataset) -> float:
    """The metres in the survey's unit of length."""
    return grids.metres_in(_processing.length_unit(dataset))


def no_elevations() -> InputError:
    """The refusal of a datum for a survey whose heights are unknown."""
    return InputError(
        "A datum needs the stations' elevations, but those in the headers (bytes 41-48) are all "
        f"zero. Give a table of x, y and elevation with {option(elevations='FILE')}."
    )


def survey_ground(
    traces: Traces, stated: Mapping[str, Stations], elevations: Elevations
) -> tuple[dict[str, Stations], xr.DataArray]:
    """Each station's elevation, and each trace's source depth. `stated` are the headers' own."""
    dataset, metres = traces.dataset, metres_in(traces.dataset)
    for end, own in stated.items():
        if not own.positions.any():
            raise InputError(
                f"Field statics need {end} positions, but those of the live traces (bytes 73-88) "
                "are all zero. Add the geometry to the headers, or with assign_coords."
            )
    places = np.concatenate([stated[end].positions for end in ENDS])
    heights = np.concatenate([stated[end].statics for end in ENDS]).astype(float)
    depth = abs(io.header_word(dataset, "source_depth"))
    if elevations is not None:
        table = _elevation_table(elevations, metres)
        heights = _from_table(table, "elevation", places)
        if np.isnan(heights).mean() > 0.5:
            raise InputError(
                f"The table of elevations has only {np.isfinite(heights).sum()} of the survey's "
                f"{heights.size} sources and receivers. Check that it is in the same coordinates."
            )
        if "source_depth" in table:
            sources = stated["source"].positions
            depths = np.abs(np.nan_to_num(_from_table(table, "source_depth", sources)))
            depth = look_up(traces, {"source": Stations(sources, depths)})[model.SOURCE_STATIC]
    parts = np.split(_filled(places, heights, metres), [stated["source"].positions.size])
    ground = {
        end: Stations(stated[end].positions, own) for end, own in zip(ENDS, parts, strict=True)
    }
    return ground, depth.fillna(0)


def _elevation_table(given: Any, metres: float) -> pd.DataFrame:
    table = read_elevations(given, metres) if isinstance(given, str | os.PathLike) else given
    if not isinstance(table, pd.DataFrame) or not {"x", "y", "elevation"} <= set(table):
        raise ParameterError("elevations must be a file or a DataFrame with x, y and elevation.")
    return table


def _from_table(table: pd.DataFrame, column: str, places: np.ndarray) -> np.ndarray:
    rows = table.dropna(subset=["x", "y", column]).groupby(["x", "y"])[column].mean().reset_index()
    x, y, values = rows.to_numpy(float).T
    return Stations(x + 1j * y, values).at(places) if len(rows) else np.full(places.shape, np.nan)


def _filled(places: np.ndarray, heights: np.ndarray, metres: float) -> np.ndarray:
    """The elevations, with the nearest station's in place of any that is missing."""
    missing = ~((heights * metres > _LOWEST) & (heights * metres < _HIGHEST))
    known = ~missing & (heights != 0)
    if not known.any():
        return np.zeros(heights.shape)
    nearest = heights[known][KDTree(as_points(places[known])).query(as_points(places))[1]]
    missing |= (heights == 0) & (np.abs(nearest) * metres > _CLIFF)
    if missing.any():
        first = places[missing][0]
        warn(
            f"{missing.sum()} of {missing.size} sources and receivers have no elevation, such as "
            f"the one at x {first.real:.10g}, y {first.imag:.10g}. Each got that of the nearest "
            f"station. To mend them, give a table with {option(elevations='FILE')}."
        )
    return np.where(missing, nearest, heights)


def check_datum(ground: Mapping[str, Stations], datum: float, velocity: float) -> None:
    """Warn of a datum so far from the ground that NMO from it will fail."""
    usual = float(np.median(ground["receiver"].statics))
    if (time := 2000 * abs(usual - datum) / velocity) > _FAR_DATUM:
        warn(
            f"The datum of {datum:g} lies {time:.0f} ms from the ground, which is at about "
            f"{usual:.0f}. Shallow reflections may leave the trace, and will not stack with their "
            "true velocities. Stack at a datum near the ground, and shift the stack afterwards."
        )


def to_datum(
    traces: Traces,
    terms: Mapping[str, Stations],
    burial: xr.DataArray,
    datum: float | None,
    velocity: float,
) -> xr.Dataset:
    """Apply the stations' `terms` as field statics, less each trace's `burial`, all in ms."""
    found = look_up(traces, terms, "field_static")
    source, receiver = (found[name] for name in model.FIELD_STATICS)
    source = (source - burial).astype(np.float32).assign_attrs(source.attrs)
    named = dict(zip(model.FIELD_STATICS, (source, receiver), strict=True))
    result = replace_statics(traces, source + receiver, named)
    few = _sample(traces, applied=io.applied_static(traces.dataset), new=source + receiver)
    if few["applied"].any() and (change := (few["new"] - few["applied"]).std()) > _OTHER_STATICS:
        warn(
            f"The traces already have statics, which differ from these by {change:.1f} ms RMS. "
            "These take the place of them, so that nothing is applied twice. If the earlier ones "
            "were better, go on without new field statics."
        )
    levels = {} if datum is None else {f"{end}_datum": float(datum) for end in ENDS}
    return result.assign_coords(levels | {model.REPLACEMENT_VELOCITY: float(round(velocity))})


def warn_of_relief(traces: Traces) -> None:
    """Warn if the ground is hilly and no statics have been applied. This reads a few gathers."""
    dataset = traces.dataset
    words = {end: io.header_word(dataset, f"{end}_elevation") for end in ENDS}
    if not words["receiver"].ndim:
        return
    table = _sample(traces, **words, applied=io.applied_static(dataset))
    heights = table[list(ENDS)].to_numpy().ravel() * metres_in(dataset)
    heights = heights[(heights != 0) & (heights > _LOWEST) & (heights < _HIGHEST)]
    if not heights.size or (table["applied"] != 0).mean() > 0.5:
        return
    if (relief := np.ptp(np.percentile(heights, [2, 98]))) > _LEAST_RELIEF:
        warn(
            f"The ground has about {relief / metres_in(dataset):.0f} "
            f"{_processing.length_unit(dataset) or 'm'} of relief, and the headers show no statics "
            "applied (bytes 103-104). Residual statics cannot remove hills, and will sharpen them "
            "into false structure. First apply --datum H --replacement-velocity V (datum_statics) "
            "or --refraction (refraction_statics)."
        )


def _sample(traces: Traces, **columns: xr.DataArray) -> pd.DataFrame:
    """These values of the live traces, in a few gathers from all over the survey."""
    live = traces.dataset.get(model.TRACE_MASK, xr.DataArray(True))
    own = xr.Dataset({name: each.variable for name, each in (columns | {"live": live}).items()})
    count = traces.dataset.sizes[model.GATHER]
    chosen = np.unique(np.linspace(0, count - 1, _SAMPLED_GATHERS, dtype=int))
    table = (
        windowed(own).isel({model.GATHER: chosen}, missing_dims="ignore").compute().to_dataframe()
    )
    return table[np.equal(table["live"], True)]
