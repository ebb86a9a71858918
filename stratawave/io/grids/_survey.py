"""The rows of a table as a survey: positions in one piece, and values that are an anomaly."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from stratawave.errors import InputError, ParameterError, option, warn
from stratawave.io._location import Location
from stratawave.io.grids import _reduction, _survey_columns, _terrain
from stratawave.io.grids._frame import DEGREES, LENGTHS, Frame, crs_beside, unwrapped
from stratawave.io.grids._request import Request
from stratawave.io.tables import Column, Table, head_ubc, read_text

#: A position is a stray if it lies this many times the survey's size from its middle.
_STRAY = 30
_USUAL_DENSITY = 2670.0


@dataclass(frozen=True)
class Survey:
    """A value at each of `points`, perhaps with its standard error. `labels` are its attributes."""

    points: Frame
    values: np.ndarray
    errors: np.ndarray | None
    labels: dict[str, str]
    #: What the column to level by says in each row.
    groups: np.ndarray | None = None
    #: The standard error of the terrain correction.
    doubt: np.ndarray | None = None

    def only(self, rows: np.ndarray) -> "Survey":
        """The same survey with only these rows."""
        points = replace(self.points, x=self.points.x[rows], y=self.points.y[rows])
        columns: dict[str, Any] = {
            name: own[rows] for name, own in vars(self).items() if isinstance(own, np.ndarray)
        }
        return replace(self, points=points, **columns)

    def all_errors(self) -> np.ndarray | None:
        """The table's standard errors together with the terrain correction's."""
        if self.doubt is None or not self.doubt.any():
            return self.errors
        # Level ground adds no error, but a station with none at all would outweigh the others.
        return np.hypot(self.doubt, self.doubt.mean() / 2 if self.errors is None else self.errors)


def read_survey(request: Request) -> Survey:
    """Read a table. What had to be guessed is in the notes of the survey's `points`."""
    notes: list[str] = []
    name = str(request.path)
    text = head_ubc(read_text(request.path, request.encoding, request.sheet, notes), name)
    table = Table(name, decimal=request.decimal, has_options=True, text=text)
    table.notes[:0] = notes
    del text
    position = _survey_columns.position_columns(table, request)
    column = _survey_columns.value_column(table, request, position)
    wanted = {"x": position[0], "y": position[1]}
    if error := _survey_columns.error_column(table, request, column):
        wanted["error"] = error
    if request.density is not None or request.terrain is not None:
        if height := _survey_columns.height_column(table, request, column):
            wanted["height"] = height
        if latitude := table.find("latitude"):
            wanted["latitude"] = latitude
    columns = [*wanted.values(), column]
    *others, values = table.read(columns, null_value=request.null_value)
    read = dict(zip(wanted, others, strict=True))
    if request.level_by is not None:
        read["group"] = _groups(table, table.named(request.level_by), columns)
    placed = _placed(read["x"], read["y"], values, table)
    read, values = {name: numbers[placed] for name, numbers in read.items()}, values[placed]
    if not np.isfinite(values).any():
        raise InputError(
            f"{table.name}: no row has both a position and a value in column {column.name}. "
            f"Pick another with {option(variable='NAME')}."
        )
    labels = {"long_name": column.name} if not column.name.isdigit() else {}
    labels |= {"units": column.unit} if column.unit else {}
    errors = _errors(read["error"], error, column) if error else None
    points = _points(read, position[0], table, request)
    survey = Survey(points, values, errors, labels, read.get("group"))
    if "height" in read:
        read["height"] *= LENGTHS.get(wanted["height"].unit or "m", 1.0)
    is_observed = _reduction.observed_unit(values) or _survey_columns.is_meter_export(table)
    if request.terrain is not None:
        density = request.density or _USUAL_DENSITY
        if is_observed:
            survey = _reduced(survey, read, table, density)
        else:
            _survey_columns.check_simple_bouguer(table, column)
        return _corrected(survey, request.terrain, read.get("height"), density)
    if request.density is not None:
        survey = _reduced(survey, read, table, request.density)
        _flag_terrain(survey, read["height"], table, request.density)
    elif is_observed:
        _flag_unreduced(values, column, table)
    elif (heights := _heights_beside(table, columns)) is not None:
        _flag_terrain(survey, heights[placed], table, None)
    return survey


def _groups(table: Table, column: Column, beside: list[Column]) -> np.ndarray:
    groups = np.char.strip(table.words(column, beside).astype(str))
    count = np.unique(groups).size
    if not 2 <= count <= groups.size / 3:
        raise ParameterError(
            f"{table.name}: column {column.name} has {count} different values in {groups.size} "
            "rows. Level by one that sorts the stations into groups, such as the day or the line."
        )
    return groups


def _heights_beside(table: Table, columns: list[Column]) -> np.ndarray | None:
    """The stations' heights in m, if the values are a Bouguer anomaly and the table has any."""
    heights = _survey_columns.height_columns(table, columns[-1])
    if len(heights) != 1 or not _survey_columns.may_lack_terrain(columns[-1]):
        return None
    cells = table.words(heights[0], columns)
    return pd.to_numeric(
        np.char.replace(cells.astype(str), ",", "."), errors="coerce"
    ) * LENGTHS.get(heights[0].unit or "m", 1.0)


def _flag_terrain(survey: Survey, heights: np.ndarray, table: Table, density: float | None) -> None:
    unit = _reduction.MILLIGALS.get(survey.labels.get("units", ""), 1.0)
    size = _terrain.terrain_matters(
        survey.points,
        heights,
        survey.values * unit,
        density=density or _USUAL_DENSITY,
        is_simple=density is not None,
    )
    if size:
        warn(
            f"{table.name}: the ground is rugged, and its pull changes by about {size:.2g} mGal "
            "from station to station. Edges will follow the hills and valleys. Correct for them "
            f"with a grid of elevations: {option(terrain='DEM')}."
        )


def _corrected(
    survey: Survey, dem: xr.Dataset, heights: np.ndarray | None, density: float
) -> Survey:
    rows = np.isfinite(survey.values)
    if heights is not None:
        if lost := np.count_nonzero(rows & np.isnan(heights)):
            survey.points.notes.append(f"{lost} rows have no height, and were left out.")
        rows &= np.isfinite(heights)
    if not rows.any():
        raise InputError("No row has both gravity and a height. Add the heights.")
    survey, heights = survey.only(rows), None if heights is None else heights[rows]
    unit = survey.labels.get("units", "mGal")
    found = _terrain.terrain_correction(dem, survey.points, heights, density)
    correction, doubt = np.array(found) / _reduction.MILLIGALS[unit]
    labels = {"long_name": "Complete Bouguer anomaly", "units": unit}
    return replace(survey, values=survey.values + correction, labels=labels, doubt=doubt)


def _placed(x: np.ndarray, y: np.ndarray, values: np.ndarray, table: Table) -> np.ndarray:
    """The rows that have a position. Receivers without a fix, and spreadsheets, write 0, 0."""
    placed = np.isfinite(x) & np.isfinite(y)
    if unplaced := np.count_nonzero(~placed & np.isfinite(values)):
        table.notes.append(f"{unplaced} rows have no position, and were left out.")
    zero = (x == 0) & (y == 0)
    rest = (x + 1j * y)[placed & ~zero]
    if zero.any() and rest.size > 3 and abs(rest.mean()) > 2 * np.abs(rest - rest.mean()).max():
        table.notes.append(
            f"{zero.sum()} of the rows lie at 0, 0, far from the others, and were left out. "
            f"The first is row {zero.argmax() + 1} of the data."
        )
        return placed & ~zero
    return placed


def _points(read: dict[str, np.ndarray], x: Column, table: Table, request: Request) -> Frame:
    unit = DEGREES if x.role == "longitude" else x.unit
    unit = unit if unit in (DEGREES, *LENGTHS) else None
    points = Frame(read["x"], read["y"], unit, crs_beside(request.path), notes=table.notes)
    points = points.settled(request.crs)
    points.check_latitudes(request.path)
    return replace(points, x=unwrapped(points.x)) if points.unit == DEGREES else points


def refuse_strays(points: Frame, path: Location) -> None:
    """Name a station so far from the others that its position must be mistyped."""
    distances = np.hypot(points.x - np.median(points.x), points.y - np.median(points.y))
    size = np.quantile(distances, 0.9)
    if size and (strays := np.count_nonzero(distances > _STRAY * size)) and strays < 10:
        x, y = points.x[distances.argmax()], points.y[distances.argmax()]
        raise InputError(
            f"{path} has a station at {x:.10g}, {y:.10g}, which is {distances.max():.3g} from the "
            f"middle of a survey about {2 * size:.3g} across. Mend its position or delete the row."
        )


def _errors(errors: np.ndarray, own: Column, values: Column) -> np.ndarray | None:
    """The errors in the values' unit. A row that states none gets the usual one."""
    stated = errors > 0
    if not stated.any():
        return None
    if own.unit in _reduction.MILLIGALS:
        milligals = errors * _reduction.MILLIGALS[own.unit]
        errors = milligals / _reduction.MILLIGALS.get(values.unit or "mGal", 1.0)
    return np.where(stated, errors, np.median(errors[stated]))


def _flag_unreduced(values: np.ndarray, column: Column, table: Table) -> None:
    remedy = f"To reduce it to a simple Bouguer anomaly, pass {option(density=2670)}, in kg/m3."
    if _reduction.observed_unit(values):
        warn(
            f"{table.name}: column {column.name} holds observed gravity, about "
            f"{np.nanmedian(values):,.0f}, so its edges will be those of the terrain. {remedy}"
        )
    elif _survey_columns.is_meter_export(table):
        table.notes.append(f"A meter's reading depends on its height. {remedy}")


def _reduced(survey: Survey, read: dict[str, np.ndarray], table: Table, density: float) -> Survey:
    unit = _reduction.observed_unit(survey.values)
    if unit is None and not _survey_columns.is_meter_export(table):
        raise ParameterError(
            f"{table.name}: the values are about {np.nanmedian(survey.values):.4g}, so they are "
            "not observed gravity, which is near 980,000 mGal. Leave the density out, or name "
            f"the column of observed gravity with {option(variable='NAME')}."
        )
    if "height" not in read:
        raise _survey_columns.unclear_heights(table)
    points = survey.points
    latitude = read["latitude"] if "latitude" in read else _reduction.latitudes(points, table.name)
    gravity = survey.values * (unit or 1.0)
    anomaly = _reduction.simple_bouguer(gravity, latitude, read["height"], density)
    if not np.isfinite(anomaly).any():
        raise InputError(f"{table.name}: no row has both gravity and a height. Add the heights.")
    if lost := np.count_nonzero(np.isfinite(gravity) & np.isnan(anomaly)):
        points.notes.append(f"{lost} rows have no height or no latitude, and were left out.")
    if unit is None:
        anomaly -= np.nanmean(anomaly)
        points.notes.append("A meter's readings are relative, so the anomaly's mean was set to 0.")
    points.notes.append(
        f"Gravity was reduced to a simple Bouguer anomaly at {density:g} kg/m3, which runs from "
        f"{np.nanmin(anomaly):.1f} to {np.nanmax(anomaly):.1f} mGal at the stations."
    )
    errors = None if survey.errors is None else survey.errors * (unit or 1.0)
    labels = {"long_name": "Bouguer anomaly", "units": "mGal"}
    return replace(survey, values=anomaly, errors=errors, labels=labels)
