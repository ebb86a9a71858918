"""Edges as crests of the vertical derivative's slope, judged line by line against the noise.

That slope peaks closer to the side of a narrow or deep body than the field's own slope does, and
owes less to its neighbours. A line counts by the sum of what its points have above the noise, so a
long, faint edge is kept where a short speck of the same height is not.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import dask.array as da
import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from stratawave.io.grids import StationError
from stratawave.ops._gravity import _detail, _lines, _peaks
from stratawave.ops._gravity._bands import Band
from stratawave.ops._gravity._fourier import filter_grid
from stratawave.ops._gravity._grid import Cells, Grid
from stratawave.ops._gravity._peaks import COLUMN, HEIGHT, ROW
from stratawave.ops._gravity._slopes import Slopes, residual_slopes, sampled
from stratawave.ops._gravity._tiles import Tile, halo_for, survey_tiles

#: The spread of each of two normal components, over the lower quartile of their length.
_SPREAD_PER_QUARTILE = 1.32
#: On clean data the noise is taken to be this share of the highest crest, or of the regional slope.
_LEAST_NOISE, _ROUNDING = 1 / 40, 1e-4
#: Nothing is picked unless some line has this many times the evidence that each line needs.
_CONVINCING = 2.0
#: Each time that a survey is e times larger, chance gives a line this much more evidence.
_EVIDENCE_PER_SIZE = 1.0
#: Gridding leaves ripples around strong bodies, so a line also needs this share of the best crest.
_EVIDENCE_PER_PEAK = 0.15
_FEWEST_POINTS = 5
#: The height of the derivative over a grid made from stations, in their spacings.
_STATION_HEIGHT = 0.35
#: At most this share of its power may lie beyond this wavenumber, in radians per spacing.
_MOST_ALIASED, _SHORTEST_WAVE = 0.2, 2.2


@dataclass(frozen=True)
class _Search:
    """One search for crests. Lengths are in cells, and thresholds in standard errors."""

    height: float
    #: How far the noise is alike along a line.
    width: float
    #: What a point needs to be followed, and how far it must stand above its flanks.
    followed: float
    prominence: float
    #: What a line needs, on a map of `widths` squared: its points' sum above `followed`, per width.
    evidence: float
    widths: int
    #: The noise in the slope's detail. Where it is known, that detail is weighted locally.
    detail_noise: float = 0.0


def resolves_sources(error: StationError) -> bool:
    """Whether the stations are close enough for a derivative, which stresses the shortest waves.

    In a regional survey they seldom are. Its derivative shows where the stations stand, and breaks
    a fault into pieces between them.
    """
    wavenumber = np.linspace(0, 30, 3000) / error.spacing
    height = _STATION_HEIGHT * error.spacing + error.height
    # The slope of the derivative, summed over all directions.
    power = error.signal(wavenumber) * wavenumber**3 * _gain(height, wavenumber, wavenumber) ** 2
    return power[wavenumber * error.spacing > _SHORTEST_WAVE].sum() <= _MOST_ALIASED * power.sum()


def from_stations(band: Band, slopes: Slopes) -> tuple[np.ndarray, float]:
    """The crests of a grid that knows its error, and the least strength of a point."""
    assert band.grid.error is not None
    spacing = max(band.grid.error.spacing / band.cell, 1.5 * band.lag)
    height = _STATION_HEIGHT * spacing
    noise_band = band.of_station_noise()
    noise = residual_slopes(noise_band)
    assert noise is not None
    errors = _derivative(noise_band.grid, noise.east, height * band.cell).compute()
    spread = float(errors.std())
    detail = _detail.noise_share(errors, spacing, band.grid.middle_spacing)
    search = _Search(height, spacing, 3.0, 1.3, 2.0, 22, detail_noise=detail)
    found, evidence = _search(band, slopes, search, spread)
    found = found[: len(found) * (evidence > _CONVINCING)]
    return _in_units(found, float(noise.east.std()), search)


def over_heights(band: Band, slopes: Slopes, heights: Sequence[float]) -> tuple[np.ndarray, float]:
    """The crests at each height that no lower one shows, with their height as a last column.

    Each height is judged by its own background, so the noise may have any spectrum.
    """
    kept, strongest = np.empty((0, 6)), 0.0
    for height in sorted(heights):
        cells = height / band.cell
        search = _Search(cells, 1.5 * band.lag + cells / 2, 2.0, 0.1, 9.0, 70)
        found, evidence = _search(band, slopes, search, None)
        distances = KDTree(kept[:, [ROW, COLUMN]]).query(found[:, [ROW, COLUMN]])[0]
        found = found[distances > band.lag + cells / 2]
        lines = _lines.link_crests(found, band.grid.cells)[0]
        found = found[np.bincount(lines)[lines] >= _FEWEST_POINTS]
        kept = np.vstack([kept, np.column_stack([found, np.full(len(found), height)])])
        strongest = max(strongest, evidence)
    kept = kept[: len(kept) * (strongest > _CONVINCING)]
    return _in_units(kept, _background(*sampled(slopes.length)), search)


def automatic_heights(band: Band) -> list[float]:
    """Heights that double from the scale of the band, which has smoothed the field already."""
    return [share * max(band.lag, 2) * band.cell for share in (0, 1, 2, 4)]


def _in_units(found: np.ndarray, noise: float, search: _Search) -> tuple[np.ndarray, float]:
    """Turn standard errors into the modulus that would stand as clear of its own `noise`."""
    found[:, HEIGHT] *= noise
    return found, search.followed * noise


def _background(lengths: np.ndarray) -> float:
    return _SPREAD_PER_QUARTILE * float(np.quantile(lengths, 0.25)) if lengths.size else 0.0


def _search(
    band: Band, slopes: Slopes, search: _Search, spread: float | None
) -> tuple[np.ndarray, float]:
    """The points of the lines that pass, and the best line's evidence over what it needed."""
    grid, height = band.grid, search.height * band.cell
    east, north = (_derivative(grid, each, height) for each in (slopes.east, slopes.north))
    (lengths,) = sampled(da.hypot(east, north))
    spread = _background(lengths) if spread is None else spread
    rounding = max(_ROUNDING * slopes.regional, band.negligible) / band.cell
    spread = max(spread, _LEAST_NOISE * lengths.max(initial=0), rounding)
    kernel = partial(_crests, band.lag, band.reach, grid.cells, grid.middle_spacing, search)
    blurred = _detail.reach(search.width, grid.middle_spacing) if search.detail_noise else 1
    halo = _peaks.halo(band.lag, band.reach) + halo_for(blurred)
    grids = east / spread, north / spread, slopes.east, slopes.north
    found = _peaks.strongest_first(np.vstack(survey_tiles(kernel, *grids, halo=halo)))
    lines = _lines.link_crests(found, grid.cells)[0]
    size = grid.array.size / (search.widths * search.width) ** 2
    needed = search.evidence + _EVIDENCE_PER_SIZE * math.log(max(size, 1))
    needed = max(needed, _EVIDENCE_PER_PEAK * lengths.max(initial=0) / spread)
    evidence = np.bincount(lines, found[:, HEIGHT] - search.followed) / search.width / needed
    return found[evidence[lines] > 1], float(evidence.max(initial=0))


def _derivative(grid: Grid, values: da.Array, height: float) -> da.Array:
    """The downward derivative of `values`, at that height above them."""
    return filter_grid(grid.with_values(values), partial(_gain, height), dtype=np.float32)


def _gain(height: float, wavenumber: np.ndarray, laplacian: np.ndarray) -> np.ndarray:
    return wavenumber * np.exp(-height * wavenumber)


def _crests(
    lag: int, reach: int, cells: Cells, steps: tuple[float, float], search: _Search, *tiles: Tile
) -> np.ndarray:
    """The crests in one tile, from the slopes of the derivative and then those of the field."""
    east, north, field_east, field_north = (tile.widened(_peaks.halo(lag, reach)) for tile in tiles)
    plain = east.core + 1j * north.core
    slope = plain
    if search.detail_noise:
        slope = _detail.reweighted(east, north, search.width, steps, search.detail_noise)
    own = tiles[0].rows, tiles[0].columns
    origin = east.rows.start, east.columns.start
    across = Tile(np.angle(slope), origin, *own).core
    found = _peaks.crests(
        lag, reach, cells, search.prominence, Tile(np.abs(slope), origin, *own), across
    )
    places = (found[:, [ROW, COLUMN]] - origin).T

    def at_crests(values: np.ndarray) -> np.ndarray:
        return ndimage.map_coordinates(np.nan_to_num(values), places, order=1, mode="nearest")

    found[:, HEIGHT] = np.minimum(found[:, HEIGHT], at_crests(np.abs(plain)))
    # A derivative has side lobes, which slope against the field.
    agrees = at_crests(slope.real * field_east.core + slope.imag * field_north.core) > 0
    return found[agrees & (found[:, HEIGHT] > search.followed)]
