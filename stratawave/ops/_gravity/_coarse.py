"""Small lattices of stations, whose cells are too coarse or too oblong for the wavelet's filters.

Even level 1 smooths over a whole cell, which here may be the width of a body. The bands stay what
they are, but carry the lattice along, and the picks grid it finely like scattered stations.
"""

import numpy as np
import xarray as xr

from stratawave.io.grids import MAGNETIC_FILTER, regrid
from stratawave.model import GRAVITY
from stratawave.ops._gravity._grid import Grid

#: The coordinate of the bands that holds the lattice's values.
LATTICE = "lattice"
_MOST_NODES, _MOST_OBLONG_NODES, _OBLONG = 64 * 64, 30_000, 1.6
_FEWEST_ALONG = 8


def is_coarse(grid: Grid) -> bool:
    """Whether a grid is better treated as stations. It reads the grid only if that is small."""
    north, east = grid.middle_spacing
    oblong = max(north / east, east / north) >= _OBLONG
    small = grid.array.size <= (_MOST_OBLONG_NODES if oblong else _MOST_NODES)
    # Over many degrees the cells change shape too much for one covariance.
    widths = grid.cells.lengths(np.arange(grid.shape[0]))[1]
    # Gridding takes the noise to be white, which a magnetic filter's is not.
    small = small and MAGNETIC_FILTER not in grid.array.attrs
    if grid.error or not small or widths.max() > 1.2 * widths.min():
        return False
    known = np.isfinite(grid.values.compute())
    return (
        min(known.sum(axis=0).max(), known.sum(axis=1).max()) >= _FEWEST_ALONG
        and known.sum() >= _FEWEST_ALONG**2
    )


def refined(grid: Grid) -> xr.Dataset:
    """The lattice on a fine, lazy grid that knows its error."""
    fine = regrid(grid.array, in_degrees=grid.cells.first_latitude is not None)
    return fine[[GRAVITY]].assign_attrs(grid.placement)
