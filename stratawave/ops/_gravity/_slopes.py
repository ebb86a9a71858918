"""The slopes of the field less their regional part, which is all that picks look at."""

import math
from dataclasses import dataclass

import dask.array as da
import numpy as np

from stratawave.ops._gravity._bands import Band
from stratawave.ops._gravity._grid import select_grid

#: Statistics of a whole grid are taken from at most this many nodes along each side.
_SAMPLED_SIDE = 700


@dataclass(frozen=True)
class Slopes:
    """The smoothed eastward and northward slopes, and the length of the slope that was removed."""

    east: da.Array
    north: da.Array
    regional: float

    @property
    def length(self) -> da.Array:
        """The modulus, as it would be without the regional slope."""
        return da.hypot(self.east, self.north)


def residual_slopes(band: Band) -> Slopes | None:
    """The slopes behind a band, if they came along with it.

    The regional slope is the median one. A plane added to the field moves it by just that plane's
    slope, and a few strong bodies hardly move it at all.
    """
    names = ("vertical", "horizontal")
    dataset = band.grid.dataset
    if band.decimated or band.grid.array.name == "ehd" or not set(names) <= set(dataset.data_vars):
        return None
    east, north = (select_grid(dataset, name).values for name in names)
    medians = [float(np.median(each)) if each.size else 0.0 for each in sampled(east, north)]
    return Slopes(east - medians[0], north - medians[1], math.hypot(*medians))


def sampled(*grids: da.Array) -> list[np.ndarray]:
    """The values at evenly spread nodes of each grid, without blanks, whatever the chunks."""
    every = tuple(slice(None, None, -(-size // _SAMPLED_SIDE)) for size in grids[0].shape)
    return [each[np.isfinite(each)] for each in da.compute(*(grid[every] for grid in grids))]
