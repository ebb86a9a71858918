"""The terrain correction from a DEM, in square zones whose cells triple in size outwards.

The fine zones are summed tile by tile, each from its own window of the DEM. The coarse ones use a
copy that is 729 times smaller, so the DEM is never in memory.
"""

import math
from dataclasses import dataclass

import dask
import dask.array as da
import numpy as np
import xarray as xr

from stratawave import model
from stratawave._core import blocks, engine, execute, progress
from stratawave.errors import InputError, option, warn
from stratawave.io.grids._frame import DEGREES, LENGTHS, Frame, find_crs, metres_in
from stratawave.io.grids._project import transformer
from stratawave.io.tables import standard_unit

#: The constant of gravitation, in mGal m2 / kg.
GRAVITATION = 6.6743e-6
#: A zone reaches so many of its cells from the station, which are `_HOLE` of the next zone's.
_REACH, _HOLE = 22, 7
_FINE_ZONES, _TILE = 3, 729
_FINE_CELLS = 3**_FINE_ZONES
#: The customary outer limit of a terrain correction, in m; and the density of sea water.
_FARTHEST, _WATER = 166_700.0, 1030.0
#: The DEM is not the stations' ground if it misses them by this share of their relief, or this m.
_MOST_MISFIT, _HARMLESS_MISFIT = 0.5, 10.0
_MOST_OFFSET = 150.0
#: A DEM cannot show the ground within a cell or two of a station. What is missed there is about
#: this share of the pull of the eight nearest cells.
_UNRESOLVED = 0.15


@dataclass(frozen=True)
class _Ground:
    """A DEM's values in m, and for each station its row and column and a cell's sides in m."""

    values: da.Array
    row: np.ndarray
    column: np.ndarray
    north: np.ndarray
    east: np.ndarray

    def tiles(self, margin: int) -> list[tuple[np.ndarray, da.Array, np.ndarray]]:
        """The stations of each tile, the DEM within `margin` of them, and that window's origin."""
        tile = self.row // _TILE * self.values.shape[1] + self.column // _TILE
        order = np.argsort(tile, kind="stable")
        found = []
        for own in np.split(order, np.flatnonzero(np.diff(tile[order])) + 1):
            places = np.array([self.row[own], self.column[own]])
            first = np.maximum(places.min(axis=1).astype(int) - margin, 0)
            first -= first % _FINE_CELLS
            window = tuple(
                map(slice, first.tolist(), (places.max(axis=1).astype(int) + margin).tolist())
            )
            found.append((own, engine.crop(self.values, window), first))
        return found


def terrain_correction(
    dem: xr.Dataset, points: Frame, heights: np.ndarray | None, density: float
) -> tuple[np.ndarray, np.ndarray]:
    """What to add to each station's simple Bouguer anomaly, and its standard error, in mGal.

    `heights` are in m. Without them, the stations stand on the DEM.
    """
    ground = _place(dem, points)
    surface = np.empty(points.x.size)
    tiles = ground.tiles(2)
    found = (
        dask.delayed(_surface)(window, ground.row[own] - first[0], ground.column[own] - first[1])
        for own, window, first in tiles
    )
    for (own, *_), part in zip(
        tiles, dask.compute(*found, scheduler=execute.scheduler()), strict=True
    ):
        surface[own] = part
    _check_cover(np.isfinite(surface), points)
    heights = surface if heights is None else heights - _offset(heights, surface, points)
    # Ground below sea level is sea floor, unless stations stand on it.
    sea = 1.0 if np.min(heights) < -_HARMLESS_MISFIT else 1 - _WATER / density
    stations = np.column_stack([ground.row, ground.column, heights, ground.north, ground.east])
    fine, nearest = _fine_zones(ground, stations, sea)
    correction = GRAVITATION * density * (fine + _coarse_zones(ground, stations, sea))
    _note(ground, correction, heights, points)
    return correction, _UNRESOLVED * GRAVITATION * density * nearest


def _place(dem: xr.Dataset, points: Frame) -> _Ground:
    names = [name for name in dem.data_vars if model.grid_dims(dem[name]) and dem[name].ndim == 2]
    if len(names) != 1:
        raise InputError(
            f"The terrain must be one grid of elevations, but it has {len(names)}. Save the right "
            "one alone, with stratawave convert and --variable."
        )
    dims = model.grid_dims(dem)
    assert dims is not None
    array = model.ascending(dem[names[0]].transpose(*dims), dims)
    unit = standard_unit(str(array.attrs.get("units", ""))) or "m"
    if unit not in LENGTHS:
        raise InputError(f"The terrain's values are in {unit}. Give a grid of elevations.")
    values = blocks.chunked(array.variable, [_TILE, _TILE]).astype(float) * LENGTHS[unit]
    attrs, in_degrees = array.attrs | dem.attrs, dims[0] == model.LATITUDE
    crs = find_crs(attrs.get("crs", "EPSG:4326" if in_degrees else ""))
    own = points.crs or find_crs("EPSG:4326" if points.unit == DEGREES else "")
    x, y = points.x, points.y
    axis_unit = DEGREES if in_degrees else array[dims[1]].attrs.get("units")
    if crs and own:
        x, y = transformer(own, crs).transform(x, y)
    elif in_degrees != (points.unit == DEGREES):
        raise InputError(
            "Of the stations and the terrain, one is in degrees, and the other has no coordinate "
            f"system. Give it a .prj file, or name the stations' with {option(crs='EPSG:CODE')}."
        )
    elif points.unit in LENGTHS and axis_unit in LENGTHS:
        x, y = (each * LENGTHS[points.unit] / LENGTHS[axis_unit] for each in (x, y))
    step_y, step_x = (model.spacing(array, dim) for dim in dims)
    if crs := crs or own:
        to_degrees, geod = transformer(crs, crs.geodetic_crs or crs), crs.get_geod()
        assert geod is not None
        here = to_degrees.transform(x, y)
        north, east = (
            geod.inv(*here, *to_degrees.transform(*there))[2]
            for there in ((x, y + step_y), (x + step_x, y))
        )
    else:
        metres = metres_in(axis_unit if axis_unit in LENGTHS else points.unit)
        north, east = (np.full(x.size, step * metres) for step in (step_y, step_x))
    x, y = model.true_position(x, y, attrs | {"rotation": -attrs.get("rotation", 0)})
    row, column = y - float(array[dims[0]][0]), x - float(array[dims[1]][0])
    row, column = (
        row / step_y,
        ((column + step_x) % 360 - step_x if in_degrees else column) / step_x,
    )
    inside = [
        (own > -0.5) & (own < size - 0.5)
        for own, size in zip((row, column), array.shape, strict=True)
    ]
    _check_cover(inside[0] & inside[1], points)
    return _Ground(values, row.clip(0), column.clip(0), north, east)


def _check_cover(covered: np.ndarray, points: Frame) -> None:
    if not covered.all():
        x, y = points.x[~covered][0], points.y[~covered][0]
        raise InputError(
            f"The terrain has no elevation at {np.sum(~covered)} of the {covered.size} stations, "
            f"such as the one at {x:.10g}, {y:.10g}. Give a DEM that covers them all, and check "
            f"both coordinate systems: {option(crs='EPSG:CODE')} names the stations'."
        )


def _offset(heights: np.ndarray, surface: np.ndarray, points: Frame) -> float:
    """How far the stations' heights lie above the DEM's, as from another vertical datum."""
    offset = float(np.median(heights - surface))
    misfit = 1.48 * np.median(np.abs(heights - surface - offset))
    if abs(offset) > _MOST_OFFSET or misfit > max(_MOST_MISFIT * np.std(heights), _HARMLESS_MISFIT):
        raise InputError(
            f"The stations' heights run from {np.min(heights):.0f} to {np.max(heights):.0f} "
            f"m, and the terrain's at those places from {surface.min():.0f} to {surface.max():.0f}"
            f" m. They differ by {offset:.0f} +- {misfit:.0f} m. Check that both are in metres or "
            "say that they are in feet, and check the coordinate systems."
        )
    points.notes.append(
        f"The DEM was raised by {offset:.1f} m, and then meets the stations within {misfit:.1f} m."
    )
    return offset


def _note(ground: _Ground, correction: np.ndarray, heights: np.ndarray, points: Frame) -> None:
    rows, columns = ground.values.shape
    margin = min(
        (np.minimum(ground.row + 0.5, rows - 0.5 - ground.row) * ground.north).min(),
        (np.minimum(ground.column + 0.5, columns - 0.5 - ground.column) * ground.east).min(),
    )
    points.notes.append(
        f"The terrain correction runs from {np.min(correction):.2f} to "
        f"{np.max(correction):.2f} mGal. The DEM reaches {margin:.0f} m beyond the stations."
    )
    if margin < 3 * (relief := np.max(heights) - np.min(heights)):
        warn(
            f"The DEM ends {margin:.0f} m from a station, in ground with {relief:.0f} m of relief. "
            "Terrain beyond it is left out, so the correction is too small there. Give a larger "
            "DEM."
        )


def _moments(heights: np.ndarray, sea: float) -> np.ndarray:
    known = np.isfinite(heights)
    rock = np.where(known, np.where(heights < 0, sea * heights, heights), 0)
    return np.array([known, rock, rock**2])


def _coarser(moments: np.ndarray, factor: int = 3) -> np.ndarray:
    padded = np.pad(moments, [(0, 0), *((0, -size % factor) for size in moments.shape[1:])])
    return padded.reshape(3, -1, factor, padded.shape[2] // factor, factor).mean(axis=(2, 4))


def _surface(window: np.ndarray, row: np.ndarray, column: np.ndarray) -> np.ndarray:
    from scipy.ndimage import map_coordinates

    share, total = (
        map_coordinates(own, [row, column], order=1, mode="nearest")
        for own in _moments(window, 1)[:2]
    )
    return total / np.where(share > 1e-6, share, np.nan)


def _zones(
    moments: np.ndarray, stations: np.ndarray, zones: range, most: int = _REACH
) -> np.ndarray:
    """The sum over these zones, from the first one's `moments`. Stations are on the DEM's cells."""
    from stratawave.io.grids._terrain._loops import sum_zone

    totals = np.zeros(len(stations))
    for zone in zones:
        cells, own = 3**zone, stations.copy()
        own[:, :2] = (own[:, :2] + 0.5) / cells - 0.5 + _REACH + 2
        own[:, 3:] *= cells
        reach = min(most, round(_FARTHEST / float(np.median(own[:, 3:]))))
        padded = np.pad(moments, [(0, 0), *[(_REACH + 2,) * 2] * 2])
        sum_zone(padded, own, _HOLE if zone else 0, reach, totals)
        moments = _coarser(moments)
    return totals


def _tile_zones(window: np.ndarray, stations: np.ndarray, sea: float) -> np.ndarray:
    """The sum over the fine zones, and over the eight nearest cells alone."""
    moments = _moments(window, sea)
    return np.array(
        [_zones(moments, stations, range(_FINE_ZONES)), _zones(moments, stations, range(1), 1)]
    )


def _fine_zones(ground: _Ground, stations: np.ndarray, sea: float) -> np.ndarray:
    tiles, totals = ground.tiles((_REACH + 3) * _FINE_CELLS // 3), np.empty((2, len(stations)))
    step = 4 * execute.threads()
    with progress.bar(
        "Terrain", len(tiles) if len(tiles) > step else None, progress.shown()
    ) as advance:
        for batch in (tiles[at : at + step] for at in range(0, len(tiles), step)):
            tasks = [
                dask.delayed(_tile_zones)(window, stations[own] - [*first, 0, 0, 0], sea)
                for own, window, first in batch
            ]
            for (own, *_), part in zip(
                batch, dask.compute(*tasks, scheduler=execute.scheduler()), strict=True
            ):
                totals[:, own] = part
            advance(len(batch))
    return totals


def _coarse_zones(ground: _Ground, stations: np.ndarray, sea: float) -> np.ndarray:
    farthest = min(max(ground.values.shape), _FARTHEST / float(np.median(stations[:, 3:])))
    zones = range(_FINE_ZONES, math.ceil(math.log(farthest / _REACH, 3)) + 1)
    if not zones:
        return np.zeros(len(stations))
    calls = [(engine.Block(ground.values, n), sea) for n in range(ground.values.npartitions)]
    (parts,) = execute.collect(engine.gather(_coarse_block, calls))
    width = ground.values.numblocks[1]
    moments = np.block([parts[at : at + width] for at in range(0, len(parts), width)])
    return _zones(moments, stations, zones)


def _coarse_block(heights: np.ndarray, sea: float) -> np.ndarray:
    return _coarser(_moments(heights, sea), _FINE_CELLS)
