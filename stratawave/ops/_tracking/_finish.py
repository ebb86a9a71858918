"""The operator `finish_horizon`: erasing picks, removing spikes, and filling holes."""

import itertools
import warnings
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from stratawave import model
from stratawave.model import Data
from stratawave.ops._horizons import (
    MapSource,
    Outline,
    inside,
    match_horizon,
    match_marks,
    read_map,
)
from stratawave.ops._operator import operator, stands_in_for
from stratawave.ops._tracking._fill import fill_along_dip
from stratawave.ops._tracking._volume import Volume

#: A pick is compared with those within so many traces.
_RADIUS = 2


@operator
def finish_horizon(
    data: Data,
    *,
    horizon: MapSource,
    erase: Outline | None = None,
    patch: MapSource | None = None,
    despike: float | None = None,
    fill: bool | int = True,
    faults: Outline | None = None,
    variable: str | None = None,
) -> xr.Dataset:
    """Erase parts of a horizon, remove its spikes, and then fill its holes along the layers.

    `erase` is one or more polygons: a file, or lists of `(inline, crossline)` or `(x, y)`.
    `patch` is a second horizon, whose picks are used wherever the first then has none.
    `despike` removes the picks that stand more than so many ms out from their neighbours. `fill`
    may be False, or the most traces from a pick that are filled. The fill is the surface that fits
    the data's dip best and meets the picks around the hole (Wu and Fomel, 2018). It knows nothing
    of a fault's throw, so give `faults`, which are polygons or lines that it does not reach across.

    Gives `horizon`, and `filled`, which marks the picks that were filled in. A tracked horizon
    keeps its `trust`, which is 0 at those. This call reads the data around the holes at once.

    >>> cube = sw.synthetic.cube(inlines=20, crosslines=30, samples=250)
    >>> top = sw.ops.track_horizon(cube, seeds=(5, 5, 500))
    >>> whole = sw.ops.finish_horizon(cube, horizon=top, erase=[(3, 3), (3, 9), (9, 6)])
    """
    reach = np.inf if fill is True else model.check_count("fill", fill) if fill else 0
    volume, horizon = Volume.of(data, variable), read_map(horizon)
    picks = match_horizon(horizon, volume.traces)
    times = np.where(volume.live(), volume.on_map(picks), np.nan)
    if erase is not None:
        times[volume.on_map(inside(erase, volume.traces.dataset, "area to erase"))] = np.nan
    sources = [(horizon, np.isfinite(times))]
    if patch is not None:
        other = volume.on_map(match_horizon(patch := read_map(patch), volume.traces))
        sources.append((patch, np.isnan(times) & volume.live()))
        np.copyto(times, other, where=sources[-1][1])
    if despike is not None:
        _remove_spikes(times, model.check_number("despike", despike, above=0))
    kept = np.isfinite(times)
    if reach:
        fill_along_dip(times, volume, volume.on_map(volume.barred(faults)), reach)

    maps = {"filled": np.isfinite(times) & ~kept}
    for name in _carried(horizon):
        given = np.zeros(times.shape)
        for source, taken in sources:
            if name in _carried(source):
                np.copyto(
                    given, volume.on_map(match_marks(source[name], volume.traces)), where=taken
                )
        if name == "filled":
            maps[name] |= kept & (given > 0)
        else:
            maps[name] = np.where(kept, given, 0 * times).astype(np.float32)
    return volume.labelled(times, **maps)


@stands_in_for(finish_horizon)
def _rehearse(data: Data, *, horizon: Any, variable: str | None = None, **_: Any) -> xr.Dataset:
    volume = Volume.of(data, variable)
    blank = da.zeros(volume.shape, dtype=np.float32)
    maps = dict.fromkeys(_carried(read_map(horizon)), blank) | {"filled": blank > 0}
    return volume.labelled(blank, **maps)


def _carried(horizon: Any) -> list[str]:
    """The marks of an earlier result that stay with its picks."""
    return [name for name in ("trust", "filled") if name in getattr(horizon, "data_vars", ())]


def _remove_spikes(times: np.ndarray, most: float) -> None:
    """A spike departs from its neighbours' median, unlike a fault; and from their trend too."""
    offsets = np.array(list(itertools.product(range(2 * _RADIUS + 1), repeat=2)))
    offsets = np.delete(offsets, len(offsets) // 2, axis=0)
    # The second pass finds the middle of a cluster of spikes.
    for _ in range(2):
        padded, suspect = (
            np.pad(times, _RADIUS, constant_values=np.nan),
            np.zeros(times.shape, bool),
        )
        for down, across in offsets:
            suspect |= abs(padded[down:, across:][: len(times), : times.shape[1]] - times) > most
        rows, columns = np.nonzero(suspect)
        around = padded[rows + offsets[:, :1], columns + offsets[:, 1:]] - times[suspect]
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            level, trend = (
                np.nanmedian(around, axis=0),
                np.nanmedian(around + around[::-1], axis=0) / 2,
            )
        is_spike = (abs(level) > most) & ~(abs(trend) <= most)
        times[rows[is_spike], columns[is_spike]] = np.nan
