"""Where a grid lies: its axes, their unit, its CRS and its rotation."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import xarray as xr

from stratawave.errors import InputError, ParameterError, option
from stratawave.io._location import Location
from stratawave.io.grids._beside import companion
from stratawave.io.grids._lazy import read_part
from stratawave.io.tables import decode, quote
from stratawave.model import EASTING, GUESSES, LATITUDE, LONGITUDE, NORTHING, labels

if TYPE_CHECKING:
    import pyproj

#: Named here, so that the readers need not import pyproj for their annotations.
OptionalCrs: TypeAlias = "pyproj.CRS | None"

DEGREES = "degrees"
UNKNOWN = "unknown"
#: Metres in each unit that an axis may have, other than degrees.
LENGTHS = {"m": 1.0, "km": 1000.0, "ft": 0.3048}
#: With some slack, for grids whose cells are centred on a pole.
_HIGHEST_LATITUDE = 91
_METRES_IN_A_DEGREE = 111_195.0


@dataclass(frozen=True)
class Frame:
    """The nodes of a grid, along each axis in the file's order.

    A turned grid's axes are those it had before it was turned by `rotation` degrees anticlockwise
    about the node `origin`, by default the south-western one.
    """

    x: np.ndarray
    y: np.ndarray
    unit: str | None = None
    crs: pyproj.CRS | None = None
    rotation: float = 0.0
    origin: tuple[float, float] | None = None
    notes: list[str] = field(default_factory=list)

    def settled(self, crs: str | None) -> Frame:
        """This frame in the CRS that the user states, with its unit and its CRS in agreement."""
        frame = self if crs is None else replace(self, crs=parse_crs(crs, "crs"))
        if frame.crs is None:
            return frame
        unit = _unit_of(frame.crs)
        if frame.unit in LENGTHS and unit in LENGTHS and frame.unit != unit:
            # Axes in km with a CRS in metres are common, and would put picks in the wrong place.
            scale = LENGTHS[frame.unit] / frame.crs.axis_info[0].unit_conversion_factor
            note = f"The axes were converted from {frame.unit} to {unit}, the unit of the CRS."
            origin = frame.origin and (frame.origin[0] * scale, frame.origin[1] * scale)
            x, y, notes = frame.x * scale, frame.y * scale, [*frame.notes, note]
            frame = replace(frame, x=x, y=y, origin=origin, notes=notes)
        elif frame.unit == DEGREES != unit and np.abs(frame.y).max() <= _HIGHEST_LATITUDE:
            if crs is None:
                return replace(frame, crs=None)
            raise ParameterError(
                f"The positions are in degrees, but {quote(crs)} is a projected CRS. To project "
                f"them, pass {option(project=crs)} instead."
            )
        return replace(frame, unit=unit)

    @property
    def dims(self) -> tuple[str, str]:
        """The names of the (row, column) dimensions."""
        return (LATITUDE, LONGITUDE) if self.unit == DEGREES else (NORTHING, EASTING)

    @property
    def descending(self) -> list[str]:
        """The dimensions that the file stores from high to low."""
        axes = zip(self.dims, (self.y, self.x), strict=True)
        return [dim for dim, axis in axes if axis[0] > axis[-1]]

    def dataset(
        self, path: Location, format_name: str, variables: dict[Any, xr.Variable]
    ) -> xr.Dataset:
        """Put ascending `variables` on this frame's ascending axes."""
        self._check(path)
        units = {} if self.unit == DEGREES else {"units": self.unit or UNKNOWN}
        coords = {
            dim: (dim, np.sort(axis), labels(dim, **units))
            for dim, axis in zip(self.dims, (self.y, self.x), strict=True)
        }
        attrs: dict[str, Any] = {"format": format_name, GUESSES: self.notes + self._doubts()}
        if self.crs is not None:
            attrs["crs"] = self.crs.to_wkt()
        if self.rotation % 360:
            origin = self.origin or (self.x.min(), self.y.min())
            attrs |= {"rotation": float(self.rotation), "rotation_origin": [*map(float, origin)]}
        return xr.Dataset(variables, coords, attrs).transpose(..., *self.dims)

    def _check(self, path: Location) -> None:
        for name, axis in (("x", self.x), ("y", self.y)):
            sound = np.isfinite(axis).all() and np.abs(axis).max() < 1e15
            if not (sound and np.diff(np.sort(axis)).all() and math.isfinite(self.rotation)):
                raise InputError(
                    f"{path}: its {axis.size} nodes along {name} run from {axis[0]:g} to "
                    f"{axis[-1]:g}, turned by {self.rotation:g} degrees. Nodes must be distinct "
                    "and finite: export the grid again."
                )
        self.check_latitudes(path)

    def check_latitudes(self, path: Location) -> None:
        """Refuse degrees that cannot be degrees."""
        if self.unit == DEGREES and np.abs(self.y).max() > _HIGHEST_LATITUDE:
            raise InputError(
                f"{path} is taken to be in degrees, but its latitudes reach "
                f"{np.abs(self.y).max():g}. Check that x and y are not swapped, or name its true "
                f"CRS with {option(crs='EPSG:CODE')}."
            )

    def _doubts(self) -> list[str]:
        if self.unit is not None:
            return []
        fine = np.ptp(self.x) < self.x.size - 1
        if fine and np.abs(self.x).max() <= 360 and np.abs(self.y).max() <= 90:
            return [
                "The file gives no unit for its axes, which are taken as lengths. If they are "
                f"degrees, pass {option(crs='EPSG:4326')}."
            ]
        return []


def nodes(first: float, step: float, count: int) -> np.ndarray:
    """The positions along one axis."""
    with np.errstate(over="ignore", invalid="ignore"):
        return first + step * np.arange(count, dtype=float)


def metres_in(unit: str | None) -> float:
    """The metres in a unit of the axes, along a meridian for degrees; 1 if it is unknown."""
    return _METRES_IN_A_DEGREE if unit == DEGREES else LENGTHS.get(unit or "", 1.0)


def unwrapped(longitudes: np.ndarray) -> np.ndarray:
    """The longitudes in one piece, where a survey straddles the end of their range."""
    for shifted in ((longitudes + 180) % 360 - 180, longitudes % 360):
        if np.ptp(shifted) < np.ptp(longitudes) - 90:
            return longitudes + 360 * np.round((shifted - longitudes) / 360)
    return longitudes


def round_step(length: float, digits: int = 1) -> float:
    """`length` to so many significant digits."""
    return float(f"{length:.{digits}g}")


def parse_crs(text: str, name: str) -> pyproj.CRS:
    """The CRS that a user gave as the option `name`."""
    crs = find_crs(str(text))
    if crs is None:
        raise ParameterError(
            f"{quote(text)} is not a projected or geographic CRS. Give an EPSG code, as in "
            f"{option(**{name: 'EPSG:32633'})}, or WKT or a PROJ string."
        )
    return crs


def find_crs(text: str) -> pyproj.CRS | None:
    """The CRS that `text` describes, if it is one that can place a map."""
    import pyproj

    try:
        crs = pyproj.CRS.from_user_input(f"EPSG:{text}" if text.isdigit() else text)
    except pyproj.exceptions.CRSError:
        return None
    return crs if crs.is_projected or crs.is_geographic else None


def crs_beside(path: Location) -> pyproj.CRS | None:
    """The CRS in the `.prj` file that goes with a grid or a table."""
    found = companion(Location.of(path), ".prj")
    if found is None or b"[" not in (text := read_part(found, 2**16)):
        return None
    return find_crs(decode(text, str(found), None)[0].strip())


def crs_in_comments(header: str) -> pyproj.CRS | None:
    """The CRS that OpenWorks names first in the comments of a file that it exports."""
    code = re.search(r"(?is)!\s*Export cartographic.{0,300}?epsg code\s*:\s*(\d+)", header)
    return find_crs(code[1]) if code else None


def _unit_of(crs: pyproj.CRS) -> str:
    if crs.is_geographic:
        return DEGREES
    axis = crs.axis_info[0]
    for unit, metres in LENGTHS.items():
        if math.isclose(axis.unit_conversion_factor, metres, rel_tol=1e-4):
            return unit
    return str(axis.unit_name)
