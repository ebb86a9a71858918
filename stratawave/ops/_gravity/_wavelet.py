"""The detail bands of the 2-D wavelet transform."""

from collections.abc import Iterator
from functools import partial
from typing import Any, Literal

import numpy as np
import pywt
import xarray as xr

from stratawave._core.options import WaveletName
from stratawave._core.previews import Control, Sampling, Tool, choice
from stratawave.errors import ParameterError, option
from stratawave.io.grids import REJECTED, STATION_COUNT
from stratawave.model import Data, check_count
from stratawave.ops._gravity import _coarse, _noise
from stratawave.ops._gravity._filters import Filters, level_filters
from stratawave.ops._gravity._grid import Cells, Grid, select_grid
from stratawave.ops._gravity._magnetic import warn_if_magnetic
from stratawave.ops._gravity._stencils import correlate, length
from stratawave.ops._gravity._tiles import Tile, halo_for, map_tiles
from stratawave.ops._operator import operator, previewed, stands_in_for

_HIGHEST_LEVEL = 7
#: A filter that reaches further, in cells, needs halos larger than the tiles themselves.
_LONGEST_REACH = 300
_LONG_NAMES = {
    "horizontal": "Horizontal band",
    "vertical": "Vertical band",
    "diagonal": "Diagonal band",
    "modulus": "Wavelet modulus",
}


def _controls(_: Sampling) -> list[Control]:
    return [
        choice("band", "Band", "modulus", "horizontal", "vertical", "diagonal"),
        choice("wavelet", "Wavelet", "rbio3.1", "bior1.3", "bior1.5", "haar"),
        choice("level", "Level", "auto", *range(1, _HIGHEST_LEVEL + 1)),
    ]


@previewed(Tool("edges", "Wavelet edges", "grid", _controls, lambda _, band, **rest: (rest, band)))
@operator
def wavelet_edges(
    data: Data,
    *,
    wavelet: WaveletName = "rbio3.1",
    level: int | Literal["auto"] = "auto",
    decimated: bool = False,
    variable: str | None = None,
) -> xr.Dataset:
    """Split a grid into the bands of one wavelet level, whose extremes mark the sources' edges.

    `horizontal` answers to east-west edges, `vertical` to north-south edges, `diagonal` to
    corners, and `modulus` to edges of any strike. With the default wavelet they are the smoothed
    northward, eastward and mixed derivatives and the gradient's length, per unit of distance.
    Each level doubles the smoothing.

    `level="auto"` reads the grid at once, in bounded memory, to measure its noise; the variables'
    attributes `level` and `noise` hold what it found. `decimated=True` instead rebuilds each band
    of the ordinary, decimated transform alone, in the grid's own units.

    >>> bands = sw.ops.wavelet_edges(sw.synthetic.prisms(noise=0.01))
    """
    if not isinstance(decimated, bool | np.bool_):
        raise ParameterError(f"decimated must be True or False, not {decimated!r}.")
    grid = select_grid(data, variable)
    warn_if_magnetic(grid)
    attrs: dict[str, Any] = {
        "wavelet": wavelet,
        "form": "decimated" if decimated else "undecimated",
        **grid.error_attributes(),
    }
    coarse = level == "auto" and not decimated and _coarse.is_coarse(grid)
    if level == "auto":
        level, attrs["noise"] = _noise.choose_level(grid, wavelet)
    attrs["level"] = level = check_count("level, unless 'auto',", level, most=_HIGHEST_LEVEL)

    filters = level_filters(wavelet, level)
    if decimated:
        reach = (pywt.Wavelet(wavelet).dec_len - 1) * (2**level - 1) + 2 ** (level - 1)
        kernel = partial(_decimated_bands, wavelet, level, reach, grid.cells)
    else:
        reach = filters.reach
        kernel = partial(_undecimated_bands, filters, grid.cells)
    _check_reach(grid, wavelet, level, reach)
    bands = map_tiles(kernel, grid.values, halo=halo_for(reach), outputs=len(_LONG_NAMES))
    orders = ((0, 0, 0, 1) if decimated else (1, 1, 2, 1)) if filters.differentiates else (0,) * 4
    variables = {
        name: (band, {"long_name": _LONG_NAMES[name], **grid.units(order), **attrs})
        for name, band, order in zip(_LONG_NAMES, bands, orders, strict=True)
    }
    result = grid.label(variables).drop_vars([STATION_COUNT, _coarse.LATTICE], errors="ignore")
    return _with_lattice(result, grid) if coarse else result


@stands_in_for(wavelet_edges)
def _rehearse(data: Data, *, level: Any = "auto", **options: Any) -> xr.Dataset | None:
    return wavelet_edges(data, level=1, **options) if level == "auto" else None


def _with_lattice(bands: xr.Dataset, grid: Grid) -> xr.Dataset:
    """Add what the picks need of a coarse lattice, and what its stations say of their noise."""
    fine = _coarse.refined(grid)
    error = select_grid(fine, None).error
    assert error is not None
    for band in bands.data_vars.values():
        band.attrs["noise"] = error.noise
    rejected = {key: text for key, text in fine.attrs.items() if key == REJECTED}
    lattice = {_coarse.LATTICE: (grid.array.dims, grid.values)}
    return bands.assign_coords(lattice).assign_attrs(rejected)


def _check_reach(grid: Grid, wavelet: str, level: int, reach: int) -> None:
    lower = option(level=level - 1)
    if 2**level > min(grid.shape):
        raise ParameterError(
            f"Level {level} needs at least {2**level} nodes each way, but the grid has "
            f"{grid.shape[0]} x {grid.shape[1]}. Try {lower} or less."
        )
    if reach > _LONGEST_REACH:
        raise ParameterError(
            f"{wavelet} at level {level} reaches {reach} cells, and the limit is {_LONGEST_REACH}. "
            f"Try {lower} or less, a shorter wavelet, or a coarser grid."
        )


def _undecimated_bands(filters: Filters, cells: Cells, tile: Tile) -> tuple[np.ndarray, ...]:
    values = tile.surrounded(filters.reach)
    north, east = cells.lengths(np.array(tile.rows)) if filters.differentiates else (1.0, 1.0)
    horizontal = correlate(values, filters.high, filters.low, 1 / north)
    vertical = correlate(values, filters.low, filters.high, 1 / east)
    diagonal = correlate(values, filters.high, filters.high, 1 / (north * east))
    return tile.masked(horizontal, vertical, diagonal, length(horizontal, vertical))


def _decimated_bands(
    wavelet: str, level: int, reach: int, cells: Cells, tile: Tile
) -> tuple[np.ndarray, ...]:
    period, half = 2**level, 2 ** (level - 1)
    # Every tile must drop the same samples as the whole grid would, so it starts on the same beat.
    lead = [(nodes.start - reach) % period for nodes in (tile.rows, tile.columns)]
    values = np.pad(tile.surrounded(reach).astype(float), [(size, 0) for size in lead])
    wanted = tuple(
        slice(size + reach - half, size + reach + len(nodes) + half)
        for size, nodes in zip(lead, (tile.rows, tile.columns), strict=True)
    )
    bands = [band[wanted] for band in _rebuilt_bands(values, wavelet, level)]

    # The bands ring with the period of the decimation, so the modulus averages over one period.
    north = east = np.ones(1)
    if level_filters(wavelet, level).differentiates:
        gain = _slope_gain(wavelet, level, reach)
        north, east = (gain * spacing for spacing in cells.lengths(np.array(tile.rows)))
    mean = np.convolve(np.ones(period), np.ones(2)) / (2 * period)
    power = correlate(bands[0] ** 2, mean, mean, north**-2)
    power += correlate(bands[1] ** 2, mean, mean, east**-2)
    cores = (band[half:-half, half:-half].astype(np.float32) for band in bands)
    return tile.masked(*cores, np.sqrt(power))


def _rebuilt_bands(values: np.ndarray, wavelet: str, level: int) -> Iterator[np.ndarray]:
    """The horizontal, vertical and diagonal band, each from its own coefficients alone."""
    approximation, details, *finer = pywt.wavedec2(values, wavelet, mode="zero", level=level)
    silent = [(np.zeros_like(bands[0]), None, None) for bands in finer]
    for kept in details:
        alone = tuple(band if band is kept else None for band in details)
        yield pywt.waverec2([np.zeros_like(approximation), alone, *silent], wavelet, mode="zero")


def _slope_gain(wavelet: str, level: int, reach: int) -> float:
    """The RMS of a rebuilt band over a plane that rises by 1 in each cell."""
    size = 2 * reach + 2**level
    ramp = np.tile(np.arange(size, dtype=float)[:, None], size)
    horizontal = next(_rebuilt_bands(ramp, wavelet, level))
    return float(np.sqrt(np.mean(horizontal[reach : size - reach, reach : size - reach] ** 2)))
