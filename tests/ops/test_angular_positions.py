"""Longitude and latitude are never taken for lengths."""

import numpy as np
import pyproj
import pytest
from numpy.testing import assert_allclose

import stratawave as sw
from stratawave import model

SPELLINGS = {
    "degree": lambda degrees: degrees,
    "arcsecond": lambda degrees: degrees * 3600,
    "DDDMMSS": lambda d: d // 1 * 10_000 + d * 60 % 60 // 1 * 100 + d * 3600 % 60,
}


def on_the_globe(gathers, unit):
    """The gathers with no offsets, and with their stations on either side of 5 E, 60 N."""
    half = gathers.offset.values / 2
    start = [np.full(half.shape, value) for value in (5.0, 60.0, 50.0)]
    coords = {"offset": gathers.offset.variable * 0}
    for end, distance in {"source": -half, "receiver": half}.items():
        *place, _ = pyproj.Geod(ellps="WGS84").fwd(*start, distance)
        for axis, degrees in zip("xy", place, strict=True):
            coords[f"{end}_{axis}"] = (
                gathers.offset.dims,
                SPELLINGS[unit](degrees),
                {"units": unit},
            )
    return gathers.drop_vars(["cdp_x", "cdp_y"], errors="ignore").assign_coords(coords)


@pytest.mark.parametrize("unit", SPELLINGS)
def test_moveout_and_midpoints_come_from_true_distances(unit):
    gathers = sw.synthetic.gathers(2, fold=6, samples=200).compute()
    angular = on_the_globe(gathers, unit)
    right = sw.ops.nmo(gathers, velocity=2500).amplitude.values
    assert_allclose(sw.ops.nmo(angular, velocity=2500).amplitude.values, right, atol=1e-3)
    stack = sw.ops.stack(angular)
    assert stack.cdp_x.units == unit
    degrees = [model.to_degrees(stack[name].values, unit) for name in ("cdp_x", "cdp_y")]
    assert_allclose(degrees, [[5, 5], [60, 60]], atol=1e-5)
