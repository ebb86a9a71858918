"""Lengths from positions that are longitude (`_x`) and latitude (`_y`)."""

from typing import Any

import numpy as np
import xarray as xr

from stratawave import model

#: The WGS 84 ellipsoid. The others in use differ from it by about 1 part in 10,000.
_RADIUS, _SQUARED_ECCENTRICITY = 6_378_137.0, 0.00669438
_METRES_PER_FOOT = 0.3048
_POSITIONS = [f"{place}_{axis}" for place in ("source", "receiver", "cdp") for axis in "xy"]


def unit_of(dataset: xr.Dataset) -> str | None:
    """The angular unit of the dataset's positions, or None if they are lengths."""
    stated = (dataset[name].attrs.get("units") for name in _POSITIONS if name in dataset.variables)
    return next(filter(None, map(model.angle_unit, stated)), None)


def east_and_north(dataset: xr.Dataset, start: Any, end: Any) -> list[Any]:
    """How far the `(x, y)` position `end` lies east and north of `start`, in the offsets' unit."""
    unit = unit_of(dataset)
    if unit is None:
        return [end[0] - start[0], end[1] - start[1]]
    x0, y0, x1, y1 = (np.radians(model.to_degrees(angles, unit)) for angles in (*start, *end))
    latitude = (y0 + y1) / 2
    squeeze = 1 - _SQUARED_ECCENTRICITY * np.sin(latitude) ** 2
    in_feet = "offset" in dataset.variables and dataset["offset"].attrs.get("units") == "ft"
    radius = _RADIUS / squeeze**0.5 / (_METRES_PER_FOOT if in_feet else 1)
    # The short way round, even across the date line.
    turn = (x1 - x0 + np.pi) % (2 * np.pi) - np.pi
    return [
        radius * np.cos(latitude) * turn,
        radius * (1 - _SQUARED_ECCENTRICITY) / squeeze * (y1 - y0),
    ]
