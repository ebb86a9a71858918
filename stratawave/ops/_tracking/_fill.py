"""Filling the holes of a horizon with the surface whose slopes fit the data's dip best.

The dip is read along a first guess, the surface is fitted to it, and both steps are repeated.
"""

from functools import partial

import dask.array as da
import numpy as np
import scipy
import xarray as xr

from stratawave._core import engine, execute
from stratawave.errors import InputError
from stratawave.ops._horizons import along_horizon
from stratawave.ops._structure import dip
from stratawave.ops._tracking._volume import Volume

#: The fit is done once nearly all of it moves by less than so many samples.
_MOST_ROUNDS, _SETTLED = 8, 0.25
#: Samples above and below the picks in which the dip is computed.
_ROOM = 48
#: The dip is an average over about so many traces either side.
_BLUR = 2
#: The equations of so many traces take about 2 GB to solve.
_MOST_FILLED = 2_000_000


def fill_along_dip(times: np.ndarray, volume: Volume, barred: np.ndarray, reach: float) -> None:
    """Fill `times` in place, within `reach` traces of its picks. `barred` is as the volume's."""
    traces, known = volume.traces, np.isfinite(times)
    if not known.any():
        raise InputError("No pick of the horizon is left to fill from. Erase less of it.")
    wanted = ~known & (scipy.ndimage.distance_transform_cdt(~known) <= reach) & volume.live()
    if wanted.sum() > _MOST_FILLED:
        raise InputError(
            f"The holes have {wanted.sum():,} traces, and at most {_MOST_FILLED:,} can be filled "
            "at once. Track more of the horizon, or fill only near its picks, as with fill=10."
        )
    axes, first, second = _neighbours(known, wanted, barred)
    if not (unknown := np.setdiff1d([first, second], np.flatnonzero(known))).size:
        return
    rows = np.tile(np.arange(first.size), 2)
    entries = np.repeat([-1.0, 1.0], first.size), (rows, np.append(first, second))
    differences = scipy.sparse.csc_array(entries, (first.size, times.size))
    given, free = differences @ np.nan_to_num(times).ravel(), differences[:, unknown]
    solve = scipy.sparse.linalg.splu((free.T @ free).tocsc(), "MMD_AT_PLUS_A").solve

    room = _ROOM * traces.interval
    samples = traces.within(np.nanmin(times) - room, np.nanmax(times) + room)
    slab = traces.dataset.isel({traces.dim: slice(samples.start, samples.stop)})
    dims = [dim for dim, size in volume.sizes.items() if size > 1]
    dips = dip(
        slab.squeeze([dim for dim in volume.plan if dim not in dims]),
        variable=str(traces.array.name),
    )
    needed = np.isin(np.arange(times.size), [first, second]).reshape(times.shape)
    times.flat[unknown] = solve(free.T @ -given)
    needed = scipy.ndimage.maximum_filter(needed, 4 * _BLUR + 1) & np.isfinite(times)
    for _ in range(_MOST_ROUNDS):
        slopes = _slopes(
            dips[[f"{dim}_dip" for dim in dims]], np.where(needed, times, np.nan), volume
        )
        slopes = _sharpened(slopes, needed)
        rises = np.nan_to_num(slopes[axes, first] + slopes[axes, second]) / 2
        before, times.flat[unknown] = times.flat[unknown], solve(free.T @ (rises - given))
        if np.percentile(abs(times.flat[unknown] - before), 99) < _SETTLED * traces.interval:
            break
    times[wanted & ((times < traces.start) | (times > traces.end))] = np.nan


def _sharpened(slopes: np.ndarray, valid: np.ndarray) -> np.ndarray:
    """Give back most of what the dip's own averaging takes from a crest or a trough."""
    maps = slopes.reshape(2, *valid.shape)
    valid = valid & np.isfinite(maps)
    blur = partial(scipy.ndimage.gaussian_filter, sigma=(0, _BLUR, _BLUR), truncate=2)
    blurred = blur(np.where(valid, maps, 0)) / blur(valid.astype(float)).clip(1e-9)
    return (2 * maps - blurred).reshape(2, -1)


def _neighbours(known: np.ndarray, wanted: np.ndarray, barred: np.ndarray) -> np.ndarray:
    """The axis and the two traces of each pair that touches a hole which has picks around it."""
    numbers, usable, pairs = np.arange(known.size).reshape(known.shape), known | wanted, []
    for axis, (own, other) in enumerate(
        [(np.s_[:-1, :], np.s_[1:, :]), (np.s_[:, :-1], np.s_[:, 1:])]
    ):
        linked = usable[own] & usable[other] & (wanted[own] | wanted[other])
        linked &= barred[own] & (1 << axis) == 0
        pairs.append([np.full(linked.sum(), axis), numbers[own][linked], numbers[other][linked]])
    _, first, second = found = np.hstack(pairs)
    graph = scipy.sparse.coo_array((np.ones(first.size), (first, second)), (known.size,) * 2)
    parts = scipy.sparse.csgraph.connected_components(graph, directed=False)[1]
    return found[:, (np.bincount(parts, known.ravel()) > 0)[parts[first]]]


def _slopes(dips: xr.Dataset, times: np.ndarray, volume: Volume) -> np.ndarray:
    """How much the layers at these times rise to the next row and column, as `(2, traces)`."""
    dims = [str(name).removesuffix("_dip") for name in dips.data_vars]
    times = times.reshape([dips.sizes[dim] for dim in dims])
    axis = dips[volume.traces.dim].values
    along = along_horizon(dips, horizon=xr.DataArray(times.clip(axis[0], axis[-1]), dims=dims))
    maps = [each.transpose(*dims).data for each in along.data_vars.values()]
    (both,) = engine.map_blocks(
        _stacked, maps, [((len(dims),), float)], leading=len(dims), name="slopes"
    )
    # Only the blocks that hold a hole are computed.
    places = da.core.slices_from_chunks(both.chunks)
    numbers = [at for at, place in enumerate(places) if np.isfinite(times[place[:-1]]).any()]
    slopes = np.zeros((*times.shape, 2))
    for number, block in zip(numbers, execute.on_demand(both)(numbers), strict=True):
        slopes[(*places[number][:-1], slice(2 - len(dims), 2))] = block
    for at, dim in enumerate(dims):
        # A dip is for the usual step in line number, whichever way the lines are stored.
        steps = np.diff(dips[dim].values.astype(float))
        steps = np.append(steps, steps[-1]) / abs(steps).min()
        slopes[..., 2 - len(dims) + at] *= steps.reshape(-1, *[1] * (len(dims) - 1 - at))
    return slopes.reshape(-1, 2).T


def _stacked(*maps: np.ndarray) -> list[np.ndarray]:
    return [np.stack(maps, axis=-1)]
