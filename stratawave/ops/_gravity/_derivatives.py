"""Edge detectors made of derivatives, and upward continuation."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
import xarray as xr
from numpy.polynomial.polynomial import polyval

from stratawave import model
from stratawave.errors import ParameterError, option
from stratawave.model import Data, check_count, check_number
from stratawave.ops._gravity._fourier import filter_grid
from stratawave.ops._gravity._grid import Cells, select_grid
from stratawave.ops._gravity._stencils import FIVE_POINT_SAME, FIVE_POINT_SLOPE, correlate, length
from stratawave.ops._gravity._tiles import Tile, halo_for, map_tiles
from stratawave.ops._operator import operator

_REACH = FIVE_POINT_SLOPE.size // 2
#: Noise grows about fourfold with each order, and would soon overflow float32.
_HIGHEST_ORDER = 30


@operator
def ehd(
    data: Data,
    *,
    order: int = 2,
    weights: Sequence[float] | None = None,
    variable: str | None = None,
) -> xr.Dataset:
    """Map the enhanced horizontal derivative (Fedi and Florio, 2001), whose ridges follow edges.

    It is the length of the horizontal gradient of the weighted sum of the field and its downward
    derivatives up to `order`. `weights` has one number for each order from 0; by default the
    i-th is the grid spacing to the power i, which gives every term the same units. Order 0 is the
    total horizontal derivative. Higher orders are sharper and noisier, and use scratch disk.
    Gives `ehd`, which `pick_edges` takes.

    >>> ridges = sw.ops.ehd(sw.synthetic.prisms(), order=1)
    """
    order = check_count("order", order, least=0, most=_HIGHEST_ORDER)
    grid = select_grid(data, variable)
    if weights is None:
        weights = [math.prod(grid.middle_spacing) ** (power / 2) for power in range(order + 1)]
    weights = _check_weights(weights, order)
    if any(weights[1:]):
        response = partial(_downward, weights)
        finish = partial(_filtered_gradient, grid.cells)
        values = filter_grid(grid, response, finish, reach=_REACH, dtype=np.float32)
    else:
        kernel = partial(_total_horizontal_derivative, weights[0], grid.cells)
        (values,) = map_tiles(kernel, grid.values, halo=halo_for(_REACH), outputs=1)
    # As text, the weights survive every file format.
    listed = " ".join(map(str, weights))
    attrs = {"long_name": f"EHD of order {order}", **grid.units(1), "weights": listed}
    return grid.label({"ehd": (values, attrs | grid.error_attributes())})


@operator
def tilt(data: Data, *, variable: str | None = None) -> xr.Dataset:
    """Map the tilt angle: the arctangent of the downward over the horizontal gradient, in radians.

    It is positive over excess mass and passes through zero near its edges, however weak the
    anomaly. Gives `tilt`, and uses scratch disk.

    >>> angle = sw.ops.tilt(sw.synthetic.prisms())
    """
    grid = select_grid(data, variable)
    downward = partial(_downward, [0.0, 1.0])
    values = filter_grid(grid, downward, partial(_tilt, grid.cells), reach=_REACH, dtype=np.float32)
    return grid.label({"tilt": (values, {"long_name": "Tilt angle", "units": "rad"})})


@operator
def upward_continuation(data: Data, *, height: float, variable: str | None = None) -> xr.Dataset:
    """Give the field as it would be `height` higher, which damps noise and shallow sources.

    `height` is in the units of the grid's coordinates, or in metres if those are degrees.
    Gives `gravity`, and uses scratch disk.

    >>> smooth = sw.ops.upward_continuation(sw.synthetic.prisms(noise=0.04), height=2)
    """
    response = partial(_decay, check_number("height", height, above=0))
    grid = select_grid(data, variable)
    values = filter_grid(grid, response, dtype=grid.values.dtype)
    long_name = f"{grid.array.attrs.get('long_name', 'Gravity')}, continued up by {height:g}"
    attrs = {"long_name": long_name, **grid.units(), **grid.error_attributes(raised=height)}
    return grid.label({model.GRAVITY: (values, attrs)})


def _check_weights(weights: Sequence[float], order: int) -> list[float]:
    if isinstance(weights, str) or not np.iterable(weights):
        raise ParameterError(f"weights must be a list of {order + 1} numbers, not {weights!r}.")
    checked = [check_number("Each of the weights", weight) for weight in weights]
    if not any(checked):
        raise ParameterError(f"weights must hold a number other than zero, but are {checked}.")
    if len(checked) != order + 1:
        raise ParameterError(
            f"Order {order} needs {order + 1} weights, one for each order from 0, but there are "
            f"{len(checked)}. For these, pass {option(order=len(checked) - 1)}."
        )
    return checked


def _downward(weights: list[float], wavenumber: np.ndarray, laplacian: np.ndarray) -> np.ndarray:
    """The gain of a weighted sum of downward derivatives.

    By Laplace's equation, two of them are minus the horizontal Laplacian. Its stencil's gain is
    used because the squared wavenumber would make every spike ring along its row and column.
    """
    even, odd = (polyval(laplacian, weights[first::2]) for first in (0, 1))
    return even + wavenumber * odd


def _decay(height: float, wavenumber: np.ndarray, laplacian: np.ndarray) -> np.ndarray:
    return np.exp(-height * wavenumber)


def _gradient(cells: Cells, tile: Tile, weight: float = 1.0) -> np.ndarray:
    values = tile.surrounded(_REACH)
    north, east = cells.lengths(np.array(tile.rows))
    return length(
        correlate(values, FIVE_POINT_SLOPE, FIVE_POINT_SAME, weight / north),
        correlate(values, FIVE_POINT_SAME, FIVE_POINT_SLOPE, weight / east),
    )


def _total_horizontal_derivative(weight: float, cells: Cells, tile: Tile) -> tuple[np.ndarray, ...]:
    return tile.masked(_gradient(cells, tile, weight))


def _filtered_gradient(cells: Cells, filtered: Tile, source: Tile) -> np.ndarray:
    return _gradient(cells, filtered)


def _tilt(cells: Cells, downward: Tile, source: Tile) -> np.ndarray:
    return np.arctan2(downward.core.astype(np.float32), _gradient(cells, source))
