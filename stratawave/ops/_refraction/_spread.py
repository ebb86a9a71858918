"""The live traces of a survey as a table: their stations, offsets and first breaks."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial import KDTree

from stratawave import io, model
from stratawave._core import blocks, engine, execute
from stratawave.errors import InputError
from stratawave.ops import _processing
from stratawave.ops._processing import ENDS, as_points
from stratawave.ops._refraction._delays import Rays
from stratawave.ops._statics import Stations
from stratawave.ops._traces import Traces


@dataclass(frozen=True)
class Spread:
    """Stations are numbered together: first the `sources`, and then the receivers."""

    #: Each end's stations in the data's own coordinates, with the elevations of the headers.
    stated: dict[str, Stations]
    #: All the stations as lengths `x + iy`, and the usual distance between receivers.
    places: np.ndarray
    sources: int
    spacing: float
    #: For each live trace: its place in the flattened data, its ray, and its pick or NaN.
    cells: np.ndarray
    rays: Rays
    time: np.ndarray


def read_spread(traces: Traces, picks: xr.DataArray | pd.DataFrame) -> Spread:
    """Pass over the traces once. `picks` has a time for each, or is matched to them by position."""
    dataset, array = traces.dataset, blocks.keep_whole(traces.array, [model.TRACE, traces.dim])
    inputs = [
        dataset.get(model.TRACE_MASK, xr.DataArray(True)),
        xr.DataArray(np.nan) if isinstance(picks, pd.DataFrame) else picks,
        *(_processing.position(dataset, end) for end in ENDS),
        *(io.header_word(dataset, f"{end}_elevation") for end in ENDS),
    ]
    arrays = [blocks.spread(each, array) for each in inputs]
    arrays.append(
        blocks.flat_positions(array.shape[:-1], array.data.chunksize[:-1]).rechunk(arrays[0].chunks)
    )
    calls = [[engine.Block(each, n) for each in arrays] for n in range(arrays[0].npartitions)]
    (pieces,) = execute.collect_at_once(engine.gather(_live_rows, calls))
    cells, time = (np.concatenate([piece[at] for piece in pieces]) for at in (0, 1))
    stated, numbers = {}, []
    for at, end in enumerate(ENDS, 2):
        positions, heights = (np.concatenate([piece[at][k] for piece in pieces]) for k in (0, 1))
        stations, first = np.unique(positions, return_index=True)
        stated[end] = Stations(stations, heights[first])
        own = [np.searchsorted(stations, piece[at][0])[piece[at][2]] for piece in pieces]
        numbers.append(np.concatenate(own).astype(np.int32))
        if stations.size < 2:
            raise InputError(
                f"Refraction statics tell {end}s apart by {end}_x and {end}_y (bytes 73-88), but "
                f"the live traces have {stations.size} such positions. Give the whole survey, "
                "with its geometry."
            )
    if isinstance(picks, pd.DataFrame):
        time = _matched(picks, stated, numbers)
    every = np.concatenate([stated[end].positions for end in ENDS])
    east, north = _processing.east_and_north(
        dataset, (every[0].real, every[0].imag), (every.real, every.imag)
    )
    places, sources = east + 1j * north, stated["source"].positions.size
    source, receiver = numbers[0], numbers[1] + sources
    receivers = as_points(places[sources:])
    spacing = float(np.median(KDTree(receivers).query(receivers, [2])[0]))
    rays = Rays(source, receiver, np.abs(places[source] - places[receiver]))
    return Spread(stated, places, sources, spacing, cells, rays, time.astype(float))


def _live_rows(mask: np.ndarray, time: np.ndarray, *columns: np.ndarray) -> list[object]:
    """The live traces' cells and picks; and for each end its stations, heights and numbers."""
    *positions, source_height, receiver_height, cells = columns
    live = np.equal(mask, True) & np.isfinite(sum(positions))
    ends = []
    for position, height in zip(positions, (source_height, receiver_height), strict=True):
        stations, first, numbers = np.unique(position[live].round(7), True, True)
        ends.append((stations, height[live][first], numbers.astype(np.int32)))
    return [cells[live], time[live], *ends]


def _matched(
    picks: pd.DataFrame, stated: dict[str, Stations], numbers: list[np.ndarray]
) -> np.ndarray:
    """Each trace's pick in a table. Picks that share both stations are averaged."""
    picks = picks.dropna(subset=[*(f"{e}_{x}" for e in ENDS for x in "xy"), model.FIRST_BREAK])
    source, receiver = (
        Stations(own.positions, np.arange(own.positions.size)).at(
            picks[f"{end}_x"].to_numpy(float) + 1j * picks[f"{end}_y"].to_numpy(float)
        )
        for end, own in stated.items()
    )
    count = float(stated["receiver"].positions.size)
    times = picks[model.FIRST_BREAK].astype(float).groupby(source * count + receiver).mean()
    found = times.reindex(numbers[0] * count + numbers[1]).to_numpy()
    if len(picks) and np.isnan(found).all():
        raise InputError(
            "None of the picks has its source and receiver where a trace has. Check that they are "
            "for this survey, and in the same coordinates."
        )
    return found
