"""Filters that turn a magnetic anomaly into one whose edges lie over its sources."""

import math
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from stratawave import model
from stratawave._core import history
from stratawave.errors import InputError, ParameterError, option, warn
from stratawave.io.grids import MAGNETIC_FILTER
from stratawave.model import Data, check_number
from stratawave.ops._gravity._fourier import filter_grid
from stratawave.ops._gravity._grid import Grid, select_grid
from stratawave.ops._operator import operator

#: Below this inclination in degrees, waves across the declination are no longer fully restored.
_LOWEST_INCLINATION = 20.0
#: mGal for each nT m, by Poisson's relation, where 1 A/m goes with 100 kg/m3.
_MILLIGALS = 6.674e-6
_MAGNETIC_UNIT = re.compile(r"nt|nano ?teslas?|gammas?", re.IGNORECASE)
_MAGNETIC_NAME = re.compile(r"(?<![a-z])((aero|e)?mag(netics?)?|[tr]mi|rtp|tfa|nt)(?![a-z])")
_GRAVITY_NAME = re.compile(r"grav|boug|gal\b")


@dataclass(frozen=True)
class MagneticFilter:
    """Reduction to the pole, and for pseudogravity a vertical integral too."""

    #: For pseudogravity, the mGal in 1 nT times the grid's unit of length; otherwise 0.
    scale: float
    #: Inclination and declination of the field and then the magnetisation, on the grid's own axes.
    angles: tuple[float, ...]

    @classmethod
    def of(cls, attrs: Mapping[Any, Any]) -> "MagneticFilter | None":
        """The filter that made a variable with these attributes, if one did."""
        scale, *angles = map(float, str(attrs.get(MAGNETIC_FILTER, 0)).split())
        return cls(scale, tuple(angles)) if angles else None

    def radial(self, wavenumber: np.ndarray, laplacian: Any = None) -> np.ndarray:
        if not self.scale:
            return np.ones(wavenumber.shape)
        return self.scale / np.where(wavenumber > 0, wavenumber, np.inf)

    def turning(self, north: np.ndarray, east: np.ndarray) -> np.ndarray:
        """The gain that makes the field and the magnetisation vertical."""
        length = np.hypot(north, east)
        gain = np.ones(length.shape, complex)
        for down, turn in np.radians(self.angles).reshape(2, 2):
            along = (north * math.cos(turn) + east * math.sin(turn)) / np.maximum(length, 1e-300)
            factor = math.sin(down) + 1j * math.cos(down) * along
            least = math.sin(math.radians(_LOWEST_INCLINATION))
            gain *= factor.conj() / np.maximum(np.abs(factor), least) ** 2
        return np.where(length > 0, gain, 1)

    def strength(self, north: np.ndarray, east: np.ndarray) -> np.ndarray:
        """How much the filter raises each wave of noise."""
        return np.abs(self.turning(north, east)) * self.radial(np.hypot(north, east))


@operator
def reduce_to_pole(
    data: Data,
    *,
    inclination: float,
    declination: float,
    magnetisation: Sequence[float] | None = None,
    variable: str | None = None,
) -> xr.Dataset:
    """Give a total-field magnetic anomaly as it would be at the pole, centred over its sources.

    `inclination` (positive downwards) and `declination` (clockwise from the map's north) are those
    of the Earth's field, in degrees. The rocks are taken to be magnetised along it, unless
    `magnetisation=(inclination, declination)` says otherwise. Gives the variable `gravity`, as
    every grid has, in the input's unit. It uses scratch disk. For depths, use `pseudogravity`.

    >>> field = sw.synthetic.prisms().gravity.assign_attrs(units="nT")
    >>> at_pole = sw.ops.reduce_to_pole(field, inclination=60, declination=5)
    """
    grid = select_grid(data, variable)
    own = MagneticFilter(0.0, _angles(grid, inclination, declination, magnetisation))
    return _filtered(grid, own, {"long_name": "Anomaly reduced to the pole", **grid.units()})


@operator
def pseudogravity(
    data: Data,
    *,
    inclination: float,
    declination: float,
    magnetisation: Sequence[float] | None = None,
    variable: str | None = None,
) -> xr.Dataset:
    """Turn a total-field magnetic anomaly in nT into the gravity that its sources would have.

    The options are those of `reduce_to_pole`; for a grid that is reduced already, give an
    inclination of 90. Gives `gravity` in mGal, for 100 kg/m3 of density with each A/m of
    magnetisation. Its edges and depths, by `wavelet_edges`, are those of the magnetic bodies. It
    uses scratch disk.

    >>> field = sw.synthetic.prisms().gravity.assign_attrs(units="nT")
    >>> pull = sw.ops.pseudogravity(field, inclination=60, declination=5)
    """
    grid = select_grid(data, variable)
    angles = _angles(grid, inclination, declination, magnetisation)
    own = MagneticFilter(_MILLIGALS * grid.metres, angles)
    return _filtered(grid, own, {"long_name": "Pseudogravity", "units": "mGal"})


def _angles(
    grid: Grid, inclination: float, declination: float, magnetisation: Sequence[float] | None
) -> tuple[float, ...]:
    if magnetisation is not None and np.shape(magnetisation) != (2,):
        raise ParameterError(
            f"magnetisation must be (inclination, declination), not {magnetisation!r}."
        )
    if "gal" in str(grid.array.attrs.get("units", "")).lower():
        raise InputError(
            f"The grid is in {grid.array.attrs['units']}, so it is gravity or pseudogravity, and "
            "not magnetic. Leave the inclination out."
        )
    angles: list[float] = []
    field = (inclination, declination)
    for down, turn in (field, field if magnetisation is None else magnetisation):
        angles.append(
            check_number("An inclination, in degrees,", down, above=-90.001, below=90.001)
        )
        angles.append(check_number("A declination, in degrees,", turn, above=-360.1, below=360.1))
        angles[-1] += grid.placement.get("rotation", 0)
    lowest = min(map(abs, angles[::2]))
    if MagneticFilter.of(grid.array.attrs) and lowest < 90:
        raise InputError(
            f"The grid has been reduced to the pole already. Pass {option(inclination=90)}."
        )
    if lowest < _LOWEST_INCLINATION:
        warn(
            f"At an inclination of {lowest:g} degrees, contacts that run north-south give almost "
            "no anomaly. Their edges will be weak or missing, and noise is drawn out along them."
        )
    return tuple(angles)


def _filtered(grid: Grid, own: MagneticFilter, labels: dict[str, str]) -> xr.Dataset:
    values = filter_grid(grid, own.radial, dtype=grid.values.dtype, turning=own.turning)
    # The noise has been through any earlier reduction too.
    angles = (MagneticFilter.of(grid.array.attrs) or own).angles
    record = {MAGNETIC_FILTER: " ".join(f"{each:.6g}" for each in (own.scale, *angles))}
    return grid.label({model.GRAVITY: (values, labels | grid.error_attributes() | record)})


def warn_if_magnetic(grid: Grid) -> None:
    """Warn of a grid whose unit, or else its name or its file's, says that it is magnetic."""
    attrs, steps = grid.array.attrs, history.read(grid.dataset)
    source = steps[0]["parameters"].get("source") if steps else None
    names = [attrs.get("long_name"), grid.array.name if grid.array.name != model.GRAVITY else None]
    names.append(os.path.basename(source.rstrip("/")) if isinstance(source, str) else None)
    for label in filter(None, [attrs.get("units"), *names]):
        if MAGNETIC_FILTER in attrs or _GRAVITY_NAME.search(str(label).lower()):
            return
        if _MAGNETIC_UNIT.fullmatch(str(label)) or _MAGNETIC_NAME.search(str(label).lower()):
            warn(
                f"The grid looks magnetic ({label}). Taken for gravity, its edges come out doubled "
                f"and too shallow. Pass {option(inclination='I', declination='D')} of the Earth's "
                "field, which in Python are options of pseudogravity."
            )
            return
