"""Tables of corners and edge points, from the results of `wavelet_edges` and `ehd`."""

from functools import partial

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from stratawave.model import Data, check_number, true_position
from stratawave.ops._gravity import _lines, _peaks
from stratawave.ops._gravity._bands import Band, select_band
from stratawave.ops._gravity._grid import Grid
from stratawave.ops._gravity._halos import survey_tiles
from stratawave.ops._gravity._peaks import COLUMN, HEIGHT, NORMAL, PROMINENCE, ROW

#: Standard deviations added to the noise's highest peak. A crest's prominence gains more from the
#: troughs beside it, having two flanks to a summit's many.
_CORNER_MARGIN, _EDGE_MARGIN = 0.5, 2.5
#: On clean data the noise sets no useful threshold, so it is at least this share of the best pick.
_LEAST_SHARE = 0.1
#: A line that reaches the threshold somewhere is followed down to this share of it.
_FOLLOWED_SHARE = 0.5
_FEWEST_LINE_POINTS = 3


def pick_corners(data: Data, *, threshold: float | None = None) -> pd.DataFrame:
    """The corners of the sources: the extremes of the `diagonal` band of `wavelet_edges`.

    The table has `easting` and `northing` (or `longitude` and `latitude`) in map coordinates and
    `strength`, strongest first. An extreme must stand `threshold`, in the band's units, above its
    surroundings. The default follows from the noise; `attrs["threshold"]` holds the value used.
    This reads the band at once, in bounded memory.
    """
    band = select_band(data, ("diagonal",))
    least = _first_threshold(band, threshold, _CORNER_MARGIN)
    found = _search(band, partial(_peaks.summits, band.lag, band.reach, least))
    if threshold is None and len(found):
        found = found[found[:, HEIGHT] > band.faintest_corner()]
        least = _final_threshold(least, found)
    found = found[found[:, PROMINENCE] >= least]
    if band.decimated:
        # A rebuilt band rings, and has a cluster of extremes at each corner.
        close = KDTree(found[:, [ROW, COLUMN]]).query_pairs(3 * band.lag, output_type="ndarray")
        found = np.delete(found, close.max(axis=1), axis=0)
    return _table(band.grid, found, least)


def pick_edges(data: Data, *, threshold: float | None = None) -> pd.DataFrame:
    """The edges of the sources: the crests of the `modulus` of `wavelet_edges`, or of `ehd`.

    The table has the columns of `pick_corners`, strongest first, and `strike` (degrees clockwise
    from north, 0 to 180), `line` (0 for the line with the strongest point) and `point` (the order
    along the line). A line must somewhere stand `threshold`, in the band's units, above both of
    its flanks, and is followed down to half of that. The default follows from the noise;
    `attrs["threshold"]` holds the value used. This reads the band at once, in bounded memory.
    """
    band = select_band(data, ("modulus", "ehd"))
    grid = band.grid
    least = _first_threshold(band, threshold, _EDGE_MARGIN)
    kernel = partial(_peaks.crests, band.lag, band.reach, grid.cells, _FOLLOWED_SHARE * least)
    found = _search(band, kernel)
    if threshold is None:
        least = _final_threshold(least, found)
    found = found[found[:, PROMINENCE] >= _FOLLOWED_SHARE * least]

    north, east = grid.cells.lengths(found[:, ROW])
    tangents = np.column_stack([np.cos(found[:, NORMAL]) / north, -np.sin(found[:, NORMAL]) / east])
    lines, points = _lines.link(found[:, [ROW, COLUMN]], tangents / np.hypot(*tangents.T)[:, None])
    clear = np.bincount(lines, weights=found[:, PROMINENCE] >= least) > 0
    kept = (clear & (np.bincount(lines) >= _FEWEST_LINE_POINTS))[lines]

    table = _table(grid, found[kept], least)
    strike = -np.degrees(found[kept, NORMAL]) - grid.placement.get("rotation", 0)
    table["strike"] = strike.round(3) % 180
    table["line"] = np.unique(lines[kept], return_inverse=True)[1]
    table["point"] = points[kept]
    return table


def _first_threshold(band: Band, threshold: float | None, margin: float) -> float:
    if threshold is None:
        return band.noise_threshold(margin)
    return check_number("threshold", threshold, above=0)


def _final_threshold(from_noise: float, found: np.ndarray) -> float:
    return max(from_noise, _LEAST_SHARE * found[:, PROMINENCE].max(initial=0))


def _search(band: Band, kernel: partial) -> np.ndarray:
    """What `kernel` finds in all the tiles, strongest first."""
    halo = _peaks.halo(band.lag, band.reach)
    found = np.vstack(survey_tiles(kernel, band.grid.values, halo=halo))
    # Rounded, because the last bits depend on where a tile starts, and would break ties.
    found[:, [ROW, COLUMN]] = found[:, [ROW, COLUMN]].round(6)
    found[:, HEIGHT] = found[:, HEIGHT].astype(np.float32)
    return found[np.lexsort((found[:, COLUMN], found[:, ROW], -found[:, HEIGHT]))]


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
