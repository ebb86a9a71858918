"""Telling observed gravity from an anomaly, and reducing it to a simple Bouguer anomaly."""

import warnings

import numpy as np

from stratawave.errors import InputError, option
from stratawave.io.grids._frame import DEGREES, Frame
from stratawave.io.grids._project import transformer

#: mGal in each unit of gravity.
MILLIGALS = {"mGal": 1.0, "\u00b5Gal": 1e-3}
#: Gravity anywhere on the Earth's surface, in mGal.
_LEAST_OBSERVED, _MOST_OBSERVED = 975_000, 984_000


def observed_unit(values: np.ndarray) -> float | None:
    """mGal in the unit of `values` if they are the Earth's whole pull: in mGal, gu or microGal."""
    middle = np.nanmedian(values)
    units = (1.0, 0.1, 1e-3)
    return next((unit for unit in units if _LEAST_OBSERVED < middle * unit < _MOST_OBSERVED), None)


def latitudes(points: Frame, path: str) -> np.ndarray:
    """The latitude of each of the points."""
    if points.unit == DEGREES:
        return points.y
    if points.crs is None:
        raise InputError(
            f"The reduction needs the stations' latitudes, but {path} has neither a column of "
            f"them nor a coordinate system. Name its system with {option(crs='EPSG:CODE')}."
        )
    return transformer(points.crs, "EPSG:4326").transform(points.x, points.y)[1]


def simple_bouguer(
    gravity: np.ndarray, latitude: np.ndarray, height: np.ndarray, density: float
) -> np.ndarray:
    """Gravity less that of WGS 84 at each station, and less a slab of rock down to sea level."""
    import boule
    import harmonica

    with warnings.catch_warnings():
        # The closed form is meant for points above the ellipsoid, but holds for any dry land.
        warnings.filterwarnings("ignore", "Formulas used are valid for points outside")
        normal = boule.WGS84.normal_gravity((None, latitude, height))
    # These are land stations: below sea level the missing rock is replaced by air, not water.
    slab = harmonica.bouguer_correction(height, density_crust=density, density_water=0)
    return gravity - normal - slab
