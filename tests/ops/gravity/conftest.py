import numpy as np
import pytest
import xarray as xr

import stratawave as sw


@pytest.fixture(scope="session")
def clean():
    return sw.synthetic.prisms().compute()


@pytest.fixture(scope="session")
def ragged():
    """Odd sizes, unequal spacing, a regional slope, noise, and blanks of every size."""
    model = sw.synthetic.prisms(shape=(231, 257), spacing=(0.9, 0.7), rotation=20, noise=0.01)
    grid = model.gravity.compute()
    north, east = xr.broadcast(grid.northing, grid.easting)
    known = (np.hypot(east - 50, north - 50) > 22) & (north - east < 110)
    known &= np.random.default_rng(0).random(grid.shape) > 0.005
    return grid.copy(data=(grid + 0.001 * east).where(known).astype(np.float32))


@pytest.fixture
def as_grid():
    def build(values, north=1.0, east=1.0):
        rows, columns = (np.arange(size) for size in values.shape)
        return xr.DataArray(values, [("northing", north * rows), ("easting", east * columns)])

    return build
