"""A well's path, which turns one kind of depth into another."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from stratawave import io
from stratawave.errors import InputError, option, warn
from stratawave.io import tables
from stratawave.ops._wells._curves import LENGTHS, match_unit

#: Metres between the points of a path, and more than any hole is long.
_STEP, _DEEPEST = 5.0, 20_000.0
#: Degrees from the vertical beyond which one trace no longer serves, and time no longer grows.
_LEANING, _LEVEL = 15.0, 85.0
#: No hole bends by more degrees in 30 m. A survey's own depths agree with its angles to this share.
_SHARPEST, _MISFIT = 30.0, 0.01
#: Metres that a survey may leave out at either end without a warning.
_UNSURVEYED = 100.0


@dataclass(frozen=True)
class Path:
    """Points from the rig floor to the bottom of the hole. All lengths are in metres."""

    measured: np.ndarray
    vertical: np.ndarray
    #: The size of the unit in which depths are given, unless they state their own.
    metres: float
    #: East + i north from the wellhead; and on the map, in its units, if the survey has them.
    offsets: np.ndarray | None = None
    on_map: np.ndarray | None = None
    #: The height of the rig floor above sea level, and what told it.
    kb: float | None = None
    kb_source: str = ""

    def vertical_at(self, measured: np.ndarray) -> np.ndarray:
        return _extended(measured, self.measured, self.vertical)

    def measured_at(self, depths: io.Depths, what: str) -> np.ndarray:
        """These depths along the hole. One that the well never reaches is NaN."""
        values = depths.values * (depths.metres or self.metres)
        if depths.subsea:
            if self.kb is None:
                raise InputError(
                    f"The {what} count from sea level ({depths.heading}), and the logs from the "
                    f"rig floor. Give its height above that datum with {option(kb='HEIGHT')}."
                )
            if "header" in self.kb_source and re.search("(?i)srd|datum|btdd", depths.heading):
                warn(
                    f"The datum of the {what} ({depths.heading}) is taken to be sea level. If it "
                    f"is not, give the rig floor's height above it with {option(kb='HEIGHT')}."
                )
            values = values + self.kb
        if not depths.vertical:
            return values
        down = slice(np.searchsorted(self.measured, self.level_from, "right"))
        found = _extended(values, self.vertical[down], self.measured[down])
        return np.where(found > self.level_from, np.nan, found)

    @property
    def level_from(self) -> float:
        """The measured depth at which the hole turns horizontal, if it does."""
        level = np.diff(self.vertical) < np.cos(np.radians(_LEVEL)) * np.diff(self.measured)
        return float(self.measured[max(level.argmax(), 1)]) if level.any() else np.inf

    def warn_if_unsurveyed(self, ends: np.ndarray) -> None:
        """Between these measured depths, a well without a survey should be near the vertical."""
        degrees = np.degrees(np.arccos(min(np.ptp(self.vertical_at(ends)) / np.ptp(ends), 1)))
        if self.offsets is None and degrees > _LEANING:
            warn(
                f"The well is about {degrees:.0f} degrees from the vertical, but is tied to one "
                f"trace. Give its survey with {option(deviation='FILE')}."
            )


def find_path(
    curves: xr.Dataset,
    index: io.Depths,
    checkshots: Sequence[io.Depths],
    survey: io.Deviation | None,
    kb: float | None,
) -> Path:
    """From the survey; or else from the vertical depths in the logs or the checkshots, if any."""
    metres = index.metres or 1.0
    bottom = max(float(np.nanmax(index.values)) * metres, 2 * _STEP)
    groups = [survey.depths if survey else [], [index, *_log_depths(curves, index)], checkshots]
    columns = [[_in_metres(own, metres) for own in group] for group in groups]
    heights = {
        "given": None if kb is None else kb * metres,
        "from the survey's header": survey.kb if survey else None,
        "from the logs' header": curves.attrs.get("kb"),
    }
    source, height = next(((k, own) for k, own in heights.items() if own is not None), ("", None))
    if survey:
        path = _surveyed(survey, columns[0], metres, bottom, height)
    else:
        pairs = (_beside_measured(table, height) for table in columns)
        pair = next(filter(None, pairs), (np.array([0, bottom]), np.array([0, bottom])))
        deepest = np.nanmax(columns[-1][0].values, initial=bottom)
        measured = _points(min(max(deepest, pair[0][-1]), _DEEPEST))
        path = Path(measured, _extended(measured, *pair), metres)
    if height is None:
        implied = (own for table in columns if (own := _implied_kb(path, table)) is not None)
        source, height = "from the subsea depths", next(implied, None)
    if height is None and index.subsea:
        warn(
            f"The logs are listed by depth below sea level ({index.heading}), which is taken for "
            f"measured depth. Give the height of the rig floor with {option(kb='HEIGHT')}."
        )
        source, height = "assumed", 0.0
    return replace(path, kb=height, kb_source=source)


def _points(bottom: float) -> np.ndarray:
    return np.linspace(0, bottom, int(np.ceil(bottom / _STEP)) + 1)


def _extended(wanted: np.ndarray, known: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Interpolated; above the first point the hole is vertical, and below the last it goes on."""
    slope = (values[-1] - values[-2]) / (known[-1] - known[-2])
    above = np.minimum(wanted - known[0], 0) * np.isrealobj(values)
    return np.interp(wanted, known, values) + above + slope * np.maximum(wanted - known[-1], 0)


def _in_metres(depths: io.Depths, metres: float) -> io.Depths:
    return replace(depths, values=depths.values * (depths.metres or metres), metres=1.0)


def _log_depths(curves: xr.Dataset, index: io.Depths) -> list[io.Depths]:
    """The curves of vertical depth, or one that a curve of inclination gives."""
    found, leaning = [], []
    for name, curve in curves.items():
        if re.fullmatch(r"(?i)(ss)?tvd_?(ss|r?kb|rt|df|msl)?", str(name)):
            size = match_unit(curve.attrs.get("units"), LENGTHS) or index.metres
            found.append(replace(io.Depths.headed(curve.values, str(name)), metres=size))
        elif re.fullmatch("(?i)incl?|devi?|inclination", str(name)) and curve.count():
            cosines = np.cos(np.radians(curve.fillna(curve.median()).values))
            down = np.nancumsum(np.r_[0, np.diff(index.values) * cosines[1:]])
            top = np.nanargmin(index.values)
            leaning = [replace(index, values=down - down[top] + index.values[top], vertical=True)]
    return sorted(found, key=lambda own: own.rank) or leaning


def _beside_measured(table: list[io.Depths], kb: float | None) -> tuple[np.ndarray, ...] | None:
    """Measured depths and vertical ones from the rig floor, if a table has both and they fit."""
    for other in table[1:] if table and not table[0].vertical else []:
        known = np.isfinite(table[0].values + other.values)
        # Close rows would only add the noise of their rounding.
        rows = np.unique(table[0].values[known] // (4 * _STEP), return_index=True)[1]
        measured, vertical = table[0].values[known][rows], other.values[known][rows]
        if other.vertical and rows.size > 1 and 0.05 < np.ptp(vertical) / np.ptp(measured) < 1.02:
            vertical = vertical + (kb or 0) * other.subsea
            # Where their datum is unknown or does not fit, the hole is vertical down to the first.
            if (other.subsea and kb is None) or not 0.3 * measured[0] <= vertical[0] <= measured[0]:
                vertical = vertical - vertical[0] + measured[0]
            top = [0.0] * int(measured[0] > 4 * _STEP)
            return np.r_[top, measured], np.r_[top, vertical]
    return None


def _implied_kb(path: Path, table: list[io.Depths]) -> float | None:
    """From a table that gives each depth both from the rig floor and from sea level."""
    if not table or table[0].subsea or not table[-1].subsea:
        return None
    down = table[0].values if table[0].vertical else path.vertical_at(table[0].values)
    heights = down - table[-1].values
    return float(np.nanmedian(heights)) if np.isfinite(heights).any() else None


def _surveyed(
    survey: io.Deviation, depths: list[io.Depths], metres: float, bottom: float, kb: float | None
) -> Path:
    """The path by minimum curvature; or, without angles, straight between the positions."""
    has_angles = survey.inclination is not None
    places = survey.positions
    needed: list[Any] = (
        [survey.inclination, survey.azimuth] if has_angles else [places, depths[-1].values]
    )
    if has_angles:  # A vertical station needs no azimuth.
        needed[1] = np.where(needed[0] == 0, 0, needed[1])
    known = np.isfinite(np.array([depths[0].values, *needed])).all(axis=0)
    if not known.any():
        raise InputError(f"{survey.name} holds no whole station. Fill in its nulls.")
    first = depths[0].values[known][0]
    size = survey.metres or survey.depths[0].metres or metres
    # An offset is no longer than the hole, and the way from a platform's centre to its slot.
    is_on_map = places is not None and abs(places[known][0]) * size > abs(first) + _UNSURVEYED
    if has_angles:
        stations, points, vertical, offsets = _minimum_curvature(
            survey.name, *(np.asarray(own)[known] for own in (depths[0].values, *needed))
        )
        stated = _beside_measured(depths, kb)
        if (
            stated
            and np.ptp(np.interp(stated[0], points, vertical) - stated[1]) > _MISFIT * points[-1]
        ):
            warn(f"{survey.name}: its vertical depths disagree with its angles, which were used.")
    else:
        assert places is not None
        down = next(own for own in depths if own.vertical)
        offsets = (places[known] - places[known][0] * is_on_map) * size
        vertical = down.values[known]
        if down.subsea:
            vertical = vertical + (first - vertical[0] if kb is None else kb)
        lengths = np.hypot(np.abs(np.diff(offsets)), np.diff(vertical))
        stations = vertical[0] + np.r_[0, np.cumsum(lengths)]
        stations = stations if depths[0].vertical else depths[0].values[known]
        points, rows = np.unique(stations, return_index=True)
        vertical, offsets = vertical[rows], offsets[rows]
        if rows.size < 2 or np.sum(lengths) > 1.05 * np.ptp(stations):
            raise InputError(
                f"{survey.name}: the positions do not fit the measured depths. Head the columns, "
                "with their units, as in 'x (m)' and 'md (ft)'."
            )
    if bottom > points[-1] + _UNSURVEYED:
        warn(
            f"{survey.name} ends {bottom - points[-1]:.0f} m above the bottom of the "
            "logs, and the hole is taken to go straight on. Check the unit of its depths."
        )
    measured = _points(max(bottom, points[-1]))
    on_map = None
    if places is not None and is_on_map and np.isfinite(places[known]).all():
        stations, rows = np.unique(stations, return_index=True)
        on_map = _extended(measured, stations, places[known][rows]) if rows.size > 1 else None
    along = (_extended(measured, points, own) for own in (vertical, offsets))
    return Path(measured, next(along), metres, next(along), on_map)


def _minimum_curvature(
    name: str, stations: np.ndarray, inclination: np.ndarray, azimuth: np.ndarray
) -> tuple[np.ndarray, ...]:
    """The stations; and close points, with their vertical depth and their offset."""
    import wellpathpy

    depth, rows = np.unique(np.r_[stations, 0], return_index=True)
    rows, depth = rows[depth >= 0], depth[depth >= 0]
    inclination, azimuth = np.r_[inclination, 0][rows], np.r_[azimuth, 0][rows]
    order = "The columns must be measured depth, inclination and azimuth in degrees, or be headed."
    if depth.size < 2 or inclination.min() < 0 or inclination.max() >= 180 or np.ptp(azimuth) > 540:
        raise InputError(f"{name} is no deviation survey: its numbers are out of range. {order}")
    if rows[0] == stations.size and depth[1] > _UNSURVEYED and inclination[1] > _LEANING / 3:
        warn(
            f"{name} begins far down, at {inclination[1]:g} degrees. The hole is taken to bend "
            "evenly from the vertical at the surface. Add the stations above, if there are any."
        )
    positions = wellpathpy.deviation(depth, inclination, azimuth % 360).minimum_curvature()
    # Over a short step, the rounding of the angles looks like a sharp bend.
    bends = positions.dls[1:] * np.minimum(np.diff(depth) / 30, 1)
    if bends.max() > _SHARPEST or tables.restarts(stations).size:
        raise InputError(
            f"{name} is not one smooth hole: it bends by up to {bends.max():.0f} degrees in 30 m, "
            f"or its depths start again. Keep one survey. {order}"
        )
    close = positions.resample(points := _points(depth[-1]))
    return stations, points, close.depth, close.easting + 1j * close.northing
