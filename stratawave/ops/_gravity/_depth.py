"""The depth to the top of the source under each edge, from the shape of the slope across it.

The slope is stacked along a stretch of the edge, and compared with that over long bodies of many
tops, bottoms and widths. The depth is the mean over those bodies, each weighted by its fit.
"""

import math
from functools import lru_cache, partial

import numpy as np
from scipy import fft, ndimage, signal

from stratawave.ops._gravity._bands import Band
from stratawave.ops._gravity._grid import Cells
from stratawave.ops._gravity._peaks import COLUMN, HEIGHT, NORMAL, ROW
from stratawave.ops._gravity._slopes import Slopes
from stratawave.ops._gravity._tiles import Tile, survey_tiles

#: Where the slope is sampled, in lags from the crest; more thinly further out.
_OFFSETS = 2 * np.sinh(np.linspace(-4.2, 4.2, 57))
_MIDDLE = _OFFSETS.size // 2
#: The bodies: tops in lags, bottoms and widths in tops. The body may lie on either side.
_TOPS = np.geomspace(0.2, 40, 48)
_BOTTOMS = np.array([1.4, 1.9, 2.6, 3.6, 5.0, 7.5, 11.0, 18.0])
_WIDTHS = np.array([1.0, 1.7, 2.7, 4.0, 6.0, 9.0, 15.0, 40.0])
#: Their lengths along the edge, in widths.
_LENGTHS = np.array([0.6, 1.5, 8.0])
#: Where the bodies' slopes are computed, in lags; and the wavenumbers of the smoothing, per lag.
_FINE = 2 * np.sinh(np.linspace(-4.8, 4.8, 301))
_WAVENUMBERS = np.linspace(0, 8 * np.pi, 1025)
#: The fit reaches this many half-widths of the crest to each side, and the stack as many along it.
_WINDOW, _STACK = 1.5, 1.5
#: No real body is so simple: a fit is never trusted to better than this share of the crest.
_MODEL_ERROR = 0.002
#: The least length of a stack, in lags.
_SHORTEST_STACK = 14
#: The shallowest top that stations can tell from the surface, in their spacings.
_SHALLOWEST = 0.5
#: A line up to this many times the threshold is straightened over the whole of that length.
_WIGGLING = 2.0
_FEWEST_SAMPLES = 8
#: Neighbouring samples share their errors, so a profile counts as only this many.
_INDEPENDENT = 16


def depths(
    band: Band,
    slopes: Slopes,
    found: np.ndarray,
    lines: np.ndarray,
    points: np.ndarray,
    *,
    threshold: float,
    centred: bool,
) -> np.ndarray:
    """The depth and its standard deviation at each crest in `found`, as two columns.

    `centred` says that the crests are those of the slope itself, and not of a derivative.
    """
    result = np.full((len(found), 2), np.nan)
    if not len(found):
        return result
    order = np.lexsort((points, lines))
    members = np.split(order, np.flatnonzero(np.diff(lines[order])) + 1)
    profiles = _profiles(band, slopes, _straightened(found, members, band.lag, threshold))
    unit = band.lag * band.cell
    bank = _bank(band.transfer(_WAVENUMBERS / unit).tobytes())
    noise, shallowest = _limits(band)
    for line in members:
        half_width = _half_width(_stack(profiles[line]))
        length = max(2 * _STACK * half_width * band.lag, _SHORTEST_STACK * band.lag)
        for stretch in np.array_split(line, max(round(line.size / length), 1)):
            stack = _stack(profiles[stretch])
            result[stretch] = _fit(stack if centred else _centred(stack), bank, noise, shallowest)
    return unit * result


def _limits(band: Band) -> tuple[float, float]:
    """The noise in a slope that no misfit would show, and the shallowest top that shows, in lags.

    The errors of a grid made from stations are as smooth as a source's own field.
    """
    if (error := band.grid.error) is None:
        return 0.0, 0.0
    noise = float(band.of_station_noise().grid.dataset["vertical"].std())
    return noise, min(_SHALLOWEST * error.spacing / (band.lag * band.cell), _TOPS[-2])


def _straightened(
    found: np.ndarray, members: list[np.ndarray], lag: int, threshold: float
) -> np.ndarray:
    """The crests without their wiggles. These follow the noise, which would sharpen every stack.

    A line far above the `threshold` hardly wiggles, and would only have its corners rounded.
    """
    smooth = found.copy()
    for line in members:
        share = min(_WIGGLING * threshold / found[line, HEIGHT].mean(), 1)
        window = 2 * min(math.ceil(share * _SHORTEST_STACK * lag / 2), (line.size - 1) // 2) + 1
        for axis in (ROW, COLUMN):
            smooth[line, axis] = signal.savgol_filter(found[line, axis], window, 2)
    return smooth


def _profiles(band: Band, slopes: Slopes, found: np.ndarray) -> np.ndarray:
    """The slope across the edge at `_OFFSETS` from each crest; NaN off the data."""
    kernel = partial(_sample, found, band.grid.cells, band.lag * band.cell)
    halo = math.ceil(_OFFSETS[-1] * band.lag * band.cell / min(band.grid.middle_spacing)) + 2
    profiles = np.full((len(found), _OFFSETS.size), np.nan, np.float32)
    for own, part in survey_tiles(kernel, slopes.east, slopes.north, halo=halo):
        profiles[own] = part
    return profiles


def _sample(
    found: np.ndarray, cells: Cells, unit: float, east: Tile, north: Tile
) -> tuple[np.ndarray, np.ndarray]:
    row, column = found[:, ROW], found[:, COLUMN]
    inside = (east.rows.start <= row) & (row < east.rows.stop)
    own = np.flatnonzero(inside & (east.columns.start <= column) & (column < east.columns.stop))
    row, column, normal = (found[own, at, None] for at in (ROW, COLUMN, NORMAL))
    per_row, per_column = cells.lengths(row)
    places = [
        row - east.origin[0] + unit * _OFFSETS * np.sin(normal) / per_row,
        column - east.origin[1] + unit * _OFFSETS * np.cos(normal) / per_column,
    ]
    across = sum(
        share * ndimage.map_coordinates(tile.window, places, order=1, cval=np.nan)
        for tile, share in ((east, np.cos(normal)), (north, np.sin(normal)))
    )
    # Every profile is turned to run uphill, so that those of one line can be stacked.
    return own, np.where(across[:, [_MIDDLE]] < 0, -across[:, ::-1], across)  # type: ignore[index]


def _stack(profiles: np.ndarray) -> np.ndarray:
    """The mean profile, where most of them have a value."""
    counts = np.isfinite(profiles).sum(axis=0)
    return np.nansum(profiles, axis=0) / np.where(counts > 0.8 * len(profiles), counts, np.nan)


def _centred(profile: np.ndarray) -> np.ndarray:
    """The profile about its own crest, which a pick on a derivative misses by a little."""
    near = np.abs(_OFFSETS) <= max(_half_width(profile) / 2, 1)
    near &= np.isfinite(profile)
    if near.sum() < 3:
        return profile
    bend, slope, _ = np.polyfit(_OFFSETS[near], profile[near], 2)
    shift = np.clip(-slope / (2 * bend), *_OFFSETS[near][[0, -1]]) if bend < 0 else 0.0
    return np.interp(_OFFSETS + shift, _OFFSETS, profile)


def _half_width(profile: np.ndarray) -> float:
    """How far from the crest the slope has halved, on the side where that is sooner."""
    low = ~(profile > profile[_MIDDLE] / 2)
    return float(np.abs(_OFFSETS[low]).min(initial=_OFFSETS[-1]))


def _fit(
    profile: np.ndarray, bank: np.ndarray, noise: float, shallowest: float
) -> tuple[float, float]:
    """The mean and the spread of the top, in lags. A constant slope is left to the neighbours."""
    used = np.isfinite(profile) & (np.abs(_OFFSETS) <= _WINDOW * _half_width(profile))
    if min(used[:_MIDDLE].sum(), used[_MIDDLE + 1 :].sum()) < _FEWEST_SAMPLES // 2:
        return np.nan, np.nan
    observed = profile[used] / profile[_MIDDLE]
    observed = (observed - observed.mean()).astype(np.float32)
    shapes = bank[used] - bank[used].mean(axis=0)
    along = np.tensordot(observed, shapes, 1)
    explained = np.maximum(along, 0) ** 2 / np.einsum("ijk,ijk->jk", shapes, shapes)
    misfits = (observed @ observed - explained) / observed.size
    misfits += _MODEL_ERROR**2 + (noise / profile[_MIDDLE]) ** 2
    misfits[shallowest > _TOPS] = np.inf
    weights = ((misfits.min() / misfits) ** (_INDEPENDENT / 2)).sum(axis=1)
    weights /= weights.sum()
    mean = weights @ np.log(_TOPS)
    return math.exp(mean), math.exp(mean) * math.sqrt(weights @ (np.log(_TOPS) - mean) ** 2)


@lru_cache(maxsize=4)
def _bank(transfer: bytes) -> np.ndarray:
    """The profiles `(offset, top, body)` about their crests, after smoothing with `transfer`."""
    top, bottom, width, length = (
        each[..., None] for each in np.ix_(_TOPS, _BOTTOMS, _WIDTHS, _LENGTHS)
    )

    def side(x: np.ndarray) -> np.ndarray:
        """The slope across the middle of one side, at the distance `x` from it."""
        half = top * width * length / 2
        return np.arcsinh(half / np.hypot(x, top)) - np.arcsinh(half / np.hypot(x, top * bottom))

    sharp = (side(_FINE) - side(_FINE - top * width)).reshape(-1, _FINE.size)
    smooth = sharp @ _smoothing(np.frombuffer(transfer))
    # The far side pushes the crest outwards.
    crests = _FINE[smooth.argmax(axis=1)]
    bank = [np.interp(at + _OFFSETS, _FINE, row) for at, row in zip(crests, smooth, strict=True)]
    one_way = np.array(bank, np.float32).reshape(_TOPS.size, -1, _OFFSETS.size)
    return np.concatenate([one_way, one_way[..., ::-1]], axis=1).transpose(2, 0, 1).copy()


def _smoothing(transfer: np.ndarray) -> np.ndarray:
    """The matrix that smooths a profile at `_FINE` as the filter with that `transfer` would."""
    kernel = fft.irfft(transfer)[: transfer.size]
    distances = np.abs(_FINE[:, None] - _FINE) * _WAVENUMBERS[-1] / np.pi
    weights = (
        np.interp(distances, np.arange(kernel.size), kernel, right=0) * np.gradient(_FINE)[:, None]
    )
    return weights / weights.sum(axis=0)
