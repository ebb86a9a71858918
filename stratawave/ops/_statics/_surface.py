"""Surface-consistent statics: passes over the survey, which bring back two numbers per trace."""

import math
from dataclasses import dataclass
from operator import getitem

import numpy as np
import xarray as xr

from stratawave import model
from stratawave._core.engine import Block, gather, shared
from stratawave._core.execute import collect_at_once
from stratawave._core.scratch import Parked
from stratawave.errors import InputError
from stratawave.ops import _processing
from stratawave.ops._processing import ENDS, bin_table
from stratawave.ops._statics._decompose import Decomposition, Terms, pack_picks
from stratawave.ops._statics._pairs import pair_statics
from stratawave.ops._statics._picking import Window, pick_against, pick_delays
from stratawave.ops._statics._stations import Stations
from stratawave.ops._statics._survey import Geometry, Survey, read_survey
from stratawave.ops._traces import Traces

#: Each pass's search about the model so far, at most: as a multiple of the largest shift, and of
#: the signal's period. Narrowing it lets the whole survey overrule a trace that skipped a cycle.
_REACHES = ((1.5, math.inf), (0.75, 0.5), (0.4, 0.25))
#: Delays are kept in this many steps to the largest shift, so 16 bits hold 16 times that shift.
_STEPS_IN_SHIFT = 2048


@dataclass(frozen=True)
class Solution:
    """The statics of a survey, in ms."""

    #: The sources and the receivers, by the name of their end.
    stations: dict[str, Stations]
    #: Each gather's residual moveout at the `far_offset`.
    moveout: np.ndarray
    far_offset: float
    #: How far the last pass searched.
    reach: float
    #: The share of the traces whose two terms add up to the largest shift or more.
    at_limit: float


def solve_survey(traces: Traces, window: Window, max_shift: float) -> Solution:
    """Find a term for each source and each receiver. The traces are computed once."""
    _processing.require_cmp(traces.dataset, "The surface-consistent method")
    if traces.array.ndim != 3:
        raise InputError(
            f"The surface-consistent method needs dimensions gather, trace and {traces.dim}, but "
            f"the data has {', '.join(map(str, traces.array.dims))}. Select one survey with isel."
        )
    interval = traces.interval
    numbering = np.uint16 if traces.array.sizes[model.GATHER] <= 2**16 else np.int32
    neighbours = _neighbours(traces.dataset).astype(numbering)
    survey, geometry = read_survey(traces, window, 3 * max_shift / interval)
    (source, receiver), period = pair_statics(survey, geometry.source.size, max_shift / interval)
    terms = Terms(source * interval, receiver * interval, np.zeros(survey.centres.size))
    decomposition = Decomposition(survey, geometry, neighbours, terms, max_shift)
    step = max_shift / _STEPS_IN_SHIFT
    for shifts, periods in _REACHES:
        reach = min(shifts * max_shift, periods * period * interval)
        picks = _measure(survey, terms, neighbours, reach, step, interval)
        del terms  # The fit is where this process needs the most memory.
        terms = decomposition.fit(picks, step)
        del picks
    return Solution(
        dict(zip(ENDS, map(Stations, survey.stations, terms[:2]), strict=True)),
        terms.moveout,
        survey.far_offset,
        reach,
        _share_at_limit(geometry, terms, max_shift),
    )


def _share_at_limit(geometry: Geometry, terms: Terms, max_shift: float) -> float:
    static = terms.source.astype(np.float32)[geometry.source]
    static += terms.receiver.astype(np.float32)[geometry.receiver]
    return float(np.mean(np.abs(static, out=static) >= max_shift))


def _neighbours(dataset: xr.Dataset) -> np.ndarray:
    """`(n, 3)` indices of gathers that lie evenly in a row, along the line or either grid axis."""
    if not _processing.is_3d(dataset):
        steps = np.diff(dataset[model.GATHER].values)
        return np.flatnonzero(steps[1:] == steps[:-1])[:, None] + np.arange(3)
    table = bin_table(dataset)[0].astype(np.int32)
    runs = [np.stack([rows[:, :-2], rows[:, 1:-1], rows[:, 2:]], -1) for rows in (table, table.T)]
    triples = np.concatenate([run[(run >= 0).all(axis=-1)] for run in runs])
    return triples[np.argsort(triples[:, 1], kind="stable")]


def _measure(
    survey: Survey, terms: Terms, neighbours: np.ndarray, reach: float, step: float, interval: float
) -> np.ndarray:
    """One pass: the packed pick of every live trace, then of every bend. `step` is in ms."""
    search = _Search(
        terms.source / interval,
        terms.receiver / interval,
        survey.window,
        survey.far_offset,
        reach / interval,
        step / interval,
    )
    common = shared(search)
    moveouts = np.split((terms.moveout / interval).astype(np.float32), survey.edges[1:-1])
    calls = [
        (common, Block(survey.samples, n), Block(survey.table, n), own)
        for n, own in enumerate(moveouts)
    ]
    found = gather(_pick_traces, calls)
    picks, pilots = (
        gather(getitem, [(Block(found, n), part) for n in range(len(calls))]) for part in (0, 1)
    )
    stacks = [
        (triples, search.reach, search.step, survey.edges[own], *(Block(pilots, n) for n in own))
        for triples in np.split(neighbours, np.searchsorted(neighbours[:, 1], survey.edges[1:-1]))
        if (own := np.unique(np.searchsorted(survey.edges, triples, "right") - 1)).size
    ]
    wanted = [picks, gather(_pick_stacks, stacks)] if stacks else [picks]
    return np.concatenate([part for own in collect_at_once(*wanted) for part in own])


@dataclass(frozen=True)
class _Search:
    """Where each trace is expected, and how far from there it is sought, in samples."""

    source: np.ndarray
    receiver: np.ndarray
    window: Window
    far_offset: float
    reach: float
    #: Of the packed delays.
    step: float


def _pick_traces(
    search: _Search, samples: Parked, parked_table: Parked, moveout: np.ndarray
) -> tuple[np.ndarray, Parked]:
    """The delays and correlations of a block's live traces, and its gathers' aligned stacks."""
    table = parked_table.load()
    expected = search.source[table["source"]] + search.receiver[table["receiver"]]
    expected += moveout[:, None] * (table["offset"] / search.far_offset) ** 2
    delay, correlation, pilot = pick_delays(
        samples.load(), search.window, start=expected, centre=expected, reach=search.reach, sweeps=2
    )
    live = table["source"] >= 0
    return pack_picks(delay[live], correlation[live], search.step), Parked(pilot)


def _pick_stacks(
    triples: np.ndarray, reach: float, step: float, firsts: np.ndarray, *pilots: Parked
) -> np.ndarray:
    """Pick the middle stack of each of the `triples` against the two beside it."""
    stacks = np.empty((3, len(triples), pilots[0].shape[1]), np.float32)
    for pilot, first in zip(pilots, firsts, strict=True):
        held = (first <= triples.T) & (first + pilot.shape[0] > triples.T)
        stacks[held] = pilot.take(triples.T[held] - first)
    before, middle, after = stacks
    norms = [np.linalg.norm(side, axis=1, keepdims=True) for side in (before, after)]
    # Both sides must count alike, or dip would read as a bend. A silent side silences both.
    return pack_picks(*pick_against(middle, before * norms[1] + after * norms[0], reach), step)
