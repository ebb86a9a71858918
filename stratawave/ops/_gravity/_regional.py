"""Taking the regional field out of a grid."""

from functools import partial

import numpy as np
import xarray as xr
from numpy.polynomial.legendre import legvander

from stratawave import model
from stratawave._core import engine
from stratawave.model import Data, check_count
from stratawave.ops._gravity._grid import select_grid
from stratawave.ops._operator import operator

_HIGHEST_ORDER = 5
#: The surface is fitted to at most this many nodes along each side.
_FITTED_SIDE = 200
#: A node this many standard deviations from the surface has half the weight of one on it.
_HALF_WEIGHT, _ROUNDS = 1.5, 25


@operator
def remove_regional(data: Data, *, order: int = 1, variable: str | None = None) -> xr.Dataset:
    """Subtract a smooth regional surface from a grid, and give the residual `gravity`.

    The surface is a polynomial of that `order`, from 0 to 5: 1 is a plane. Nodes far from it count
    little in the fit, so a strong anomaly does not drag the surface along with it.

    >>> residual = sw.ops.remove_regional(sw.synthetic.prisms(), order=2)
    """
    order = check_count("order", order, least=0, most=_HIGHEST_ORDER)
    grid = select_grid(data, variable)
    values = grid.values
    y, x = (np.linspace(-1, 1, size) for size in grid.shape)
    every = tuple(slice(None, None, -(-size // _FITTED_SIDE)) for size in grid.shape)
    fit = partial(_fit, order, y[every[0]], x[every[1]])
    sample = engine.crop(values, every).rechunk(-1)
    coefficients = sample.map_blocks(fit, chunks=(order + 1,) * 2, meta=np.empty((0, 0)))
    (residual,) = engine.map_blocks(
        partial(_subtract, grid.shape),
        [values],
        [((), values.dtype)],
        leading=2,
        name="residual",
        margin=[0, 0],
        shared=[coefficients],
    )
    long_name = f"{grid.array.attrs.get('long_name', 'Gravity')}, less the regional"
    attrs = {"long_name": long_name, **grid.units(), **grid.error_attributes()}
    return grid.label({model.GRAVITY: (residual, attrs)})


def _fit(order: int, y: np.ndarray, x: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The coefficient of each product of Legendre polynomials in y and x."""
    used = np.add.outer(np.arange(order + 1), np.arange(order + 1)) <= order
    coefficients = np.zeros(used.shape)
    row, column = np.nonzero(np.isfinite(values))
    if not row.size:
        return coefficients
    terms = (legvander(y, order)[row, :, None] * legvander(x, order)[column, None, :])[:, used]
    known, weights = values[row, column].astype(float), np.ones(row.size)
    for _ in range(_ROUNDS):
        weighted = terms.T * weights
        coefficients[used] = np.linalg.lstsq(weighted @ terms, weighted @ known)[0]
        misfits = np.abs(known - terms @ coefficients[used])
        if not (spread := 1.48 * np.median(misfits)):
            break
        weights = 1 / (1 + (misfits / (_HALF_WEIGHT * spread)) ** 2)
    return coefficients


def _subtract(
    shape: tuple[int, int], coefficients: np.ndarray, place: engine.Place, values: np.ndarray
) -> list[np.ndarray]:
    y, x = (np.linspace(-1, 1, size)[own] for size, own in zip(shape, place.core, strict=True))
    order = len(coefficients) - 1
    surface = legvander(y, order) @ coefficients @ legvander(x, order).T
    return [(values - surface).astype(values.dtype)]
