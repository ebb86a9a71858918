"""The operator `track_horizon`."""

from collections.abc import Sequence
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from stratawave import model
from stratawave.errors import warn
from stratawave.model import Data
from stratawave.ops._horizons import _grow, _seeds
from stratawave.ops._horizons._places import plan_dims
from stratawave.ops._horizons._tiles import Tracker, Volume
from stratawave.ops._operator import operator, stands_in_for
from stratawave.ops._traces import select_traces

Seeds = Sequence[Sequence[float]] | Sequence[float]


@operator
def track_horizon(
    data: Data, *, seeds: Seeds, min_correlation: float = 0.7, variable: str | None = None
) -> xr.Dataset:
    """Follow a reflection through a line or a volume, from one or more seeds.

    A seed is `(cdp, time)` or `(inline, crossline, time)`, with the time in ms. It starts on the
    peak or trough nearest to it. Tracking stops where the event correlates less than
    `min_correlation` with the traces behind it, and at faults. Give a seed in each fault block.

    Gives `horizon` (ms, NaN where the event was lost) and `correlation`. You can pass the result as
    the `horizon` of other operators, or save it as `.txt` for an interpretation program.
    This call reads the data at once, but only a slab around the horizon, one tile at a time.

    >>> line = sw.synthetic.cube(inlines=1, crosslines=80).isel(inline=0)
    >>> top = sw.ops.track_horizon(line, seeds=[(20, 800)])
    """
    least = model.check_number("min_correlation", min_correlation, above=0, below=1)
    volume = _as_volume(data, variable)
    placed = _seeds.place_seeds(seeds, volume)
    lengths = _grow.Lengths.for_period(_seeds.dominant_period(placed, volume))
    starts = np.array([_seeds.start_at(seed, volume, lengths) for seed in placed])
    if np.ptp(starts[:, _grow.SIGN]):
        odd = placed[int(np.argmax(starts[:, _grow.SIGN] != starts[0, _grow.SIGN]))]
        kinds = ("peak", "trough")[:: int(starts[0, _grow.SIGN])]
        warn(
            f"{odd.name} lies on a {kinds[1]}, but the first seed on a {kinds[0]}. If they should "
            "follow the same event, move one of them."
        )

    tracker = Tracker(volume, lengths, least)
    rows, columns = [seed.row for seed in placed], [seed.column for seed in placed]
    tracker.horizon[rows, columns], tracker.correlation[rows, columns] = starts[:, _grow.TIME], 1
    directions = ((0, 1), (0, -1), (1, 0), (-1, 0))
    tracker.grow_from(
        np.array([_grow.onward(at, *way, 0.0) for at in starts for way in directions])
    )
    horizon = tracker.times()
    result = _labelled(volume, horizon, np.where(np.isnan(horizon), np.nan, tracker.correlation))
    # Each seed's labels and pick in turn, as one row of numbers that any file format can hold.
    picks = result[model.HORIZON]
    picks.attrs["seeds"] = [
        float(number)
        for row, column in zip(rows, columns, strict=True)
        for number in (*_labels_at(volume, row, column), horizon[row, column])
    ]
    return result


@stands_in_for(track_horizon)
def _rehearse(data: Data, *, seeds: Seeds, variable: str | None = None, **_: Any) -> xr.Dataset:
    volume = _as_volume(data, variable)
    _seeds.place_seeds(seeds, volume)
    return _labelled(volume, da.zeros(volume.shape), da.zeros(volume.shape))


def _as_volume(data: Data, variable: str | None) -> Volume:
    traces = select_traces(data, variable)
    # In one order of the dimensions, so that a transposed volume gives the same picks.
    dims = (None, None, *sorted(plan_dims(traces), key=lambda dim: dim != model.INLINE))
    return Volume(traces, (dims[-2], dims[-1]))


def _labels_at(volume: Volume, row: int, column: int) -> list[float]:
    places = zip(volume.dims, (row, column), strict=True)
    return [volume.traces.array[dim].values[at] for dim, at in places if dim]


def _labelled(volume: Volume, horizon: Any, correlation: Any) -> xr.Dataset:
    traces = volume.traces
    dims = tuple(dim for dim in volume.dims if dim)
    shape = tuple(traces.array.sizes[dim] for dim in dims)
    horizon, correlation = (own.reshape(shape).astype(np.float32) for own in (horizon, correlation))
    return traces.frame([dims]).assign(
        horizon=(dims, horizon, {"long_name": "Horizon", "units": traces.axis_units}),
        correlation=(dims, correlation, {"long_name": "Correlation with the pilot", "units": "1"}),
    )
