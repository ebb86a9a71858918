"""The operator `track_horizon`."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from stratawave import model
from stratawave._core import execute, watching
from stratawave.errors import warn
from stratawave.model import Data
from stratawave.ops._horizons import Outline
from stratawave.ops._operator import operator, stands_in_for
from stratawave.ops._tracking._blocks import Blocks
from stratawave.ops._tracking._maps import Maps, maps_of
from stratawave.ops._tracking._search import Search
from stratawave.ops._tracking._seeds import Seed, combine, place_seeds, settle
from stratawave.ops._tracking._volume import Volume

Seeds = Sequence[Sequence[float]] | Sequence[float]


@operator
def track_horizon(
    data: Data,
    *,
    seeds: Seeds,
    min_correlation: float = 0.7,
    faults: Outline | None = None,
    variable: str | None = None,
) -> xr.Dataset:
    """Follow a reflection through a line or a volume, from one or more seeds.

    A seed is `(cdp, time)` or `(inline, crossline, time)`, with the time in ms. It starts on the
    peak or trough nearest to it, and any other seed on the result gives the same result. Tracking
    stops at faults, where the reflection forks, and where it correlates less than `min_correlation`
    with the traces around it. Give a seed in each fault block. `faults` are polygons or lines that
    tracking may not cross: a file, or lists of `(inline, crossline)` or `(x, y)`.

    Gives `horizon` (ms, NaN in its holes), `correlation`, and `trust` from 0 to 1. Trust is below
    0.5 where the choice between two reflections was close. You can pass the result as the `horizon`
    of other operators, or save it as `.txt` for an interpretation program. This call reads the data
    at once, on the workers, but only a slab around the horizon.

    >>> line = sw.synthetic.cube(inlines=1, crosslines=80).isel(inline=0)
    >>> top = sw.ops.track_horizon(line, seeds=[(20, 800)])
    """
    least = model.check_number("min_correlation", min_correlation, above=0, below=1)
    volume = Volume.of(data, variable)
    placed, barred = place_seeds(seeds, volume), volume.barred(faults)
    scale, placed = settle(placed, volume)
    if odd := [seed for seed in placed if seed.sign != placed[0].sign]:
        kinds = ("peak", "trough")[:: placed[0].sign]
        warn(
            f"{odd[0].name} lies on a {kinds[1]}, but the first seed on a {kinds[0]}. If they "
            "should follow the same event, move one of them."
        )
    surfaces = []
    for sign in dict.fromkeys(seed.sign for seed in placed):
        own, sheets = (
            [s for s in placed if s.sign == sign],
            volume.sheets(scale, sign, least, barred),
        )
        blocks = Blocks(execute.on_demand(sheets), ((1,), (1,), *sheets.chunks)[-3:], scale.period)
        search = Search(blocks, np.array([(s.row, s.column, s.time, s.given) for s in own]))
        search.follow(partial(_report, search, own, volume))
        surfaces += _surfaces(search, own)
    maps = combine(surfaces, placed, volume, scale.period, is_quiet=bool(odd))
    horizon = volume.times(maps.time)
    result = volume.labelled(horizon, correlation=maps.correlation, trust=maps.trust)
    # Each seed's labels and pick in turn, as one row of numbers that any file format can hold.
    result[model.HORIZON].attrs["seeds"] = [
        float(number)
        for seed in placed
        for number in (
            *volume.place(seed.row, seed.column).values(),
            horizon[seed.row, seed.column],
        )
    ]
    return result


@stands_in_for(track_horizon)
def _rehearse(data: Data, *, seeds: Seeds, variable: str | None = None, **_: Any) -> xr.Dataset:
    volume = Volume.of(data, variable)
    place_seeds(seeds, volume)
    blank = da.zeros(volume.shape, dtype=np.float32)
    return volume.labelled(blank, correlation=blank, trust=blank)


def _surfaces(search: Search, seeds: Sequence[Seed]) -> list[tuple[list[Seed], Maps]]:
    """The seeds that lie on each surface, and its picks."""
    labels = np.append(search.labels, -1)[search.seeded]
    return [
        ([seeds[at] for at in np.flatnonzero(on).tolist()], maps_of(search, search.seeded[on]))
        for on in (labels == label for label in dict.fromkeys(labels[labels >= 0].tolist()))
    ]


def _report(search: Search, seeds: Sequence[Seed], volume: Volume) -> None:
    def so_far() -> np.ndarray:
        maps = combine(_surfaces(search, seeds), seeds, volume, search.blocks.period, is_quiet=True)
        return volume.times(maps.time)

    picked = search.blocks.sizes[search.members()].sum()
    watching.report(min(picked / np.prod(volume.shape), 1), so_far)
