"""Tables of corners and edge points, from the results of `wavelet_edges` and `ehd`."""

from collections.abc import Sequence
from functools import partial
from typing import Literal

import dask.array as da
import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from stratawave.errors import InputError, ParameterError, check_choice, warn
from stratawave.model import Data, check_number, true_position
from stratawave.ops._gravity import _corners, _crests, _depth, _lines, _peaks
from stratawave.ops._gravity._bands import Band, select_band
from stratawave.ops._gravity._grid import Grid
from stratawave.ops._gravity._peaks import COLUMN, HEIGHT, NORMAL, PROMINENCE, ROW
from stratawave.ops._gravity._slopes import Slopes, residual_slopes
from stratawave.ops._gravity._tiles import survey_tiles

#: Standard deviations added to the noise's highest peak. A crest's prominence gains more from the
#: troughs beside it, having two flanks to a summit's many.
_CORNER_MARGIN, _EDGE_MARGIN = 0.5, 2.5
#: On clean data the noise sets no useful threshold, so it is at least this share of the best pick.
_LEAST_SHARE = 0.1
#: A line that reaches the threshold somewhere is followed down to this share of it.
_FOLLOWED_SHARE = 0.5
_FEWEST_LINE_POINTS = 3


def pick_corners(
    data: Data,
    *,
    threshold: float | None = None,
    method: Literal["saddle", "diagonal"] = "saddle",
) -> pd.DataFrame:
    """Find the corners of the sources, at any strike, in the result of `wavelet_edges`.

    The table has `easting` and `northing` (or `longitude` and `latitude`) in map coordinates, and
    `strength`, strongest first. A corner must stand `threshold` above its surroundings, in the
    units of the diagonal band. The default follows from the noise, and `attrs["threshold"]` holds
    the value used. The bands are read at once, in bounded memory.

    `method="diagonal"` takes the extremes of the diagonal band instead, as the study did. Those are
    corners only where the sides run with the grid. It is the only method for decimated bands, and
    for the diagonal band passed alone.

    >>> corners = sw.ops.pick_corners(sw.ops.wavelet_edges(sw.synthetic.prisms(rotation=30)))
    """
    check_choice("method", method, ("saddle", "diagonal"))
    band = select_band(data, ("diagonal",), refine=threshold is None and method == "saddle")
    least = _first_threshold(band, threshold, _CORNER_MARGIN)
    if method == "saddle" and (slopes := residual_slopes(band)):
        kernel = partial(_corners.corners, band.lag, band.reach, band.grid.cells, least)
        halo = _corners.halo(band.lag, band.reach)
        parts = survey_tiles(kernel, slopes.east, slopes.north, band.grid.values, halo=halo)
        # Several saddles can lead to one corner.
        found = _thinned(_peaks.strongest_first(np.vstack(parts)), 1.5 * band.lag)
    else:
        kernel = partial(_peaks.summits, band.lag, band.reach, least)
        found = _search(band, kernel, band.grid.values)
    if threshold is None and len(found):
        found = found[found[:, HEIGHT] > band.faintest_corner()]
        least = _final_threshold(least, found)
    found = found[found[:, PROMINENCE] >= least]
    if band.decimated:
        # A rebuilt band rings, and has a cluster of extremes at each corner.
        found = _thinned(found, 3 * band.lag)
    return _table(band.grid, found, least)


def pick_edges(
    data: Data,
    *,
    threshold: float | None = None,
    heights: Sequence[float] | Literal["auto"] | None = None,
    depth: bool = False,
) -> pd.DataFrame:
    """Trace the edges of the sources in the result of `wavelet_edges` or of `ehd`.

    The table has one row for each point, strongest first. It has the columns of `pick_corners`,
    and `strike` (degrees clockwise from north, 0 to 180), `line` (0 for the line with the strongest
    point) and `point` (the order along the line). The bands are read at once, in bounded memory.

    By default the noise decides what is an edge. With `threshold`, in the band's units, a line must
    somewhere stand that far above both of its flanks, and is followed down to half of that.

    `heights` picks on the field at several heights above the survey, which suits correlated noise
    and deep sources. Give "auto" or a list of lengths; the column `height` says where each point
    was found. `depth=True` adds the `depth` to the top of the source, and its `depth_spread`.

    >>> edges = sw.ops.pick_edges(sw.ops.wavelet_edges(sw.synthetic.prisms()), depth=True)
    """
    band = select_band(data, ("modulus", "ehd"), refine=threshold is None)
    grid, slopes = band.grid, residual_slopes(band)
    if slopes is None and (depth or heights is not None):
        raise InputError(
            "Heights and depths need the horizontal and vertical bands of the undecimated "
            "transform. Pass the whole result of wavelet_edges, made without decimated=True."
        )
    if depth and band.magnetic and not band.magnetic.scale:
        warn("Depths from a grid reduced to the pole are too shallow. Use its pseudogravity.")
    centred = False
    if slopes and heights is not None:
        found, least = _crests.over_heights(band, slopes, _check_heights(band, heights, threshold))
    elif slopes and grid.error and threshold is None and _crests.resolves_sources(grid.error):
        found, least = _crests.from_stations(band, slopes)
    else:
        (found, least), centred = _crests_of_band(band, slopes, threshold), True
    found = _peaks.strongest_first(found)
    lines, points = _lines.link_crests(found, grid.cells)
    kept = np.bincount(lines)[lines] >= _FEWEST_LINE_POINTS
    found, lines, points = found[kept], np.unique(lines[kept], return_inverse=True)[1], points[kept]

    table = _table(grid, found, least)
    strike = -np.degrees(found[:, NORMAL]) - grid.placement.get("rotation", 0)
    table = table.assign(strike=strike.round(3) % 180, line=lines, point=points)
    if heights is not None:
        table["height"] = found[:, -1]
    if slopes and depth:
        table[["depth", "depth_spread"]] = _depth.depths(
            band, slopes, found, lines, points, threshold=least, centred=centred
        )
    return table


def _crests_of_band(
    band: Band, slopes: Slopes | None, threshold: float | None
) -> tuple[np.ndarray, float]:
    """The points of the lines that reach the threshold somewhere, and that threshold."""
    least = _first_threshold(band, threshold, _EDGE_MARGIN)
    kernel = partial(_peaks.crests, band.lag, band.reach, band.grid.cells, _FOLLOWED_SHARE * least)
    found = _search(band, kernel, slopes.length if slopes else band.grid.values)
    if slopes:
        found = found[found[:, PROMINENCE] > _peaks.ROUNDING * slopes.regional]
    if threshold is None:
        least = _final_threshold(least, found)
    found = found[found[:, PROMINENCE] >= _FOLLOWED_SHARE * least]
    lines = _lines.link_crests(found, band.grid.cells)[0]
    return found[np.bincount(lines, weights=found[:, PROMINENCE] >= least)[lines] > 0], least


def _check_heights(
    band: Band, heights: Sequence[float] | str, threshold: float | None
) -> list[float]:
    if threshold is not None:
        raise ParameterError("Each height is judged by its own noise. Leave the threshold out.")
    if isinstance(heights, str) and heights == "auto":
        return _crests.automatic_heights(band)
    if not isinstance(heights, str) and np.iterable(heights):
        checked = [check_number("Each of the heights", height) for height in heights]
        if checked and min(checked) >= 0:
            return checked
    raise ParameterError(f"heights must be 'auto' or a list of lengths from 0 up, not {heights!r}.")


def _first_threshold(band: Band, threshold: float | None, margin: float) -> float:
    if threshold is None:
        return band.noise_threshold(margin)
    return check_number("threshold", threshold, above=0)


def _final_threshold(from_noise: float, found: np.ndarray) -> float:
    return max(from_noise, _LEAST_SHARE * found[:, PROMINENCE].max(initial=0))


def _search(band: Band, kernel: partial, values: da.Array) -> np.ndarray:
    """What `kernel` finds in all the tiles, strongest first."""
    halo = _peaks.halo(band.lag, band.reach)
    return _peaks.strongest_first(np.vstack(survey_tiles(kernel, values, halo=halo)))


def _thinned(found: np.ndarray, distance: float) -> np.ndarray:
    """Drop each pick that has a stronger one within `distance` cells."""
    close = KDTree(found[:, [ROW, COLUMN]]).query_pairs(distance, output_type="ndarray")
    return np.delete(found, close.max(axis=1), axis=0)


def _table(grid: Grid, found: np.ndarray, threshold: float) -> pd.DataFrame:
    rows, columns = (grid.array[dim] for dim in grid.array.dims)
    placement = grid.placement
    x, y = true_position(
        float(columns[0]) + grid.cells.east * found[:, COLUMN],
        float(rows[0]) + grid.cells.north * found[:, ROW],
        placement,
    )
    table = pd.DataFrame({columns.name: x, rows.name: y, "strength": found[:, HEIGHT]})
    table.attrs["threshold"] = float(threshold)
    if "crs" in placement:
        table.attrs["crs"] = placement["crs"]
    return table
