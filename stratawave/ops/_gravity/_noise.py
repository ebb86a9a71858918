"""Measuring the noise of a grid, and choosing the wavelet level that rises above it."""

from functools import partial
from statistics import NormalDist

import dask.array as da
import numpy as np

from stratawave.errors import InputError
from stratawave.ops._gravity._filters import Filters, level_filters
from stratawave.ops._gravity._grid import Grid
from stratawave.ops._gravity._stencils import correlate
from stratawave.ops._gravity._tiles import Tile, halo_for, survey_tiles

#: The level must suit the rough parts of a map, such as mountains, which the median overlooks.
_ROUGH_PARTS = 0.95
#: Dropping the low 18 bits of a float32 leaves 32 bins to the octave.
_DROPPED_BITS = 18
#: With fewer rough cells than this share, the grid is a few clean steps on a flat floor.
_LEAST_ROUGH_SHARE = 0.05
#: Peak curvature, in standard deviations of its noise, from which corners are well placed.
_CLEAR_SIGNAL = 25.0
_HIGHEST_AUTOMATIC_LEVEL, _LONGEST_AUTOMATIC_REACH = 5, 100


def roughness(values: da.Array, lag: int, quantile: float = 0.5) -> float:
    """The standard deviation of white noise that would be as rough as `values`, `lag` cells apart.

    It comes from a quantile of second differences along both axes, to which trends add nothing
    and a few anomalies little. Histograms give that quantile in one pass, whatever the chunks.
    """
    parts = survey_tiles(partial(_histogram, lag), values, halo=2 * lag)
    counts = np.zeros(2 ** (31 - _DROPPED_BITS))
    for first, part in parts:
        counts[first : first + part.size] += part
    # Exact zeros are padding, or terraces of rounded values, and say nothing of the noise.
    rough = np.cumsum(counts[1:])
    if rough[-1] <= _LEAST_ROUGH_SHARE * counts.sum():
        return 0.0
    tops = (np.arange(2, counts.size + 1, dtype=np.uint32) << _DROPPED_BITS).view(np.float32)
    found = tops[np.searchsorted(rough, quantile * rough[-1])]
    return float(found) / NormalDist().inv_cdf((1 + quantile) / 2)


def choose_level(grid: Grid, wavelet: str) -> tuple[int, float]:
    """The finest level whose strongest feature stands well clear of the noise, and that noise."""
    if error := grid.error:
        # Gridding has smoothed the noise already; the level only has to suit the stations' spacing.
        cells = min(error.spacing / max(grid.middle_spacing), min(grid.shape) / 4)
        return int(np.clip(np.log2(cells) - 1, 1, _HIGHEST_AUTOMATIC_LEVEL)), error.noise
    values, level, filters = grid.values, 1, level_filters(wavelet, 1)
    # Two cells apart, because gridding smooths the noise between neighbours.
    noise = roughness(values, lag=2, quantile=_ROUGH_PARTS)
    while level < _HIGHEST_AUTOMATIC_LEVEL:
        coarser = level_filters(wavelet, level + 1)
        if coarser.reach > min(min(values.shape) / 4, _LONGEST_AUTOMATIC_REACH):
            break
        lag = 2 ** (level - 1)
        kernel = partial(_peak_curvature, filters, lag)
        peak = max(survey_tiles(kernel, values, halo=halo_for(filters.reach + lag)))
        if peak < 0:
            raise InputError("Every cell of the grid is blank. Select an area that has data.")
        if peak >= _CLEAR_SIGNAL * noise:
            break
        level, filters = level + 1, coarser
    return level, noise


def _histogram(lag: int, tile: Tile) -> tuple[int, np.ndarray]:
    difference = np.zeros(2 * lag + 1)
    difference[::lag] = 1, -2, 1  # Whole numbers, so that a flat area gives exactly zero.
    residual = correlate(tile.cropped(lag).window, difference, difference, 1 / 6)
    bins = np.abs(residual[np.isfinite(residual)]).view(np.uint32) >> _DROPPED_BITS
    first = int(bins.min()) if bins.size else 0
    return first, np.bincount(bins - first)


def _peak_curvature(filters: Filters, lag: int, tile: Tile) -> float:
    """The largest second derivative, scaled so that unit white noise gives unit variance.

    Curvature ignores a regional slope. The mixed derivative alone would miss a long fault.
    """
    values = tile.surrounded(filters.reach + lag)
    low, high = np.pad(filters.low, lag), np.pad(filters.high, lag)
    bend = np.roll(high, lag) - np.roll(high, -lag)
    low, high, bend = (taps / np.linalg.norm(taps) for taps in (low, high, bend))
    pairs = ((high, high), (low, bend), (bend, low))
    curvatures = tile.masked(*(correlate(values, north, east) for north, east in pairs))
    return max(float(np.fmax.reduce(np.abs(each), axis=None, initial=-1)) for each in curvatures)
