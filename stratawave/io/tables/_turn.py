"""From a turned grid's own axes to the map."""

import math
from collections.abc import Mapping
from typing import Any


def true_position(x: Any, y: Any, attrs: Mapping[Any, Any]) -> tuple[Any, Any]:
    """The map coordinates of points in the frame of a grid with these attributes."""
    angle = math.radians(attrs.get("rotation") or 0)
    if not angle:
        return x, y
    x0, y0 = attrs["rotation_origin"]
    cos, sin = math.cos(angle), math.sin(angle)
    return x0 + (x - x0) * cos - (y - y0) * sin, y0 + (x - x0) * sin + (y - y0) * cos
