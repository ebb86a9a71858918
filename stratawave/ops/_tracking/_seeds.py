"""Seeds: checking them, moving each onto its peak or trough, and reconciling their surfaces."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import scipy

from stratawave import model
from stratawave._core import execute
from stratawave.errors import InputError, ParameterError, warn
from stratawave.ops import _survey
from stratawave.ops._horizons import find_trace
from stratawave.ops._samples import vertex
from stratawave.ops._structure import Scale
from stratawave.ops._tracking._links import LAG
from stratawave.ops._tracking._maps import Maps
from stratawave.ops._tracking._peaks import low_pass
from stratawave.ops._tracking._volume import Volume

#: Surfaces contradict each other if they differ on this share of the smaller one.
_CONTRADICTING = 0.05


@dataclass(frozen=True)
class Seed:
    """A place on the map, and a time in samples."""

    row: int
    column: int
    time: float
    #: As the user gave it.
    name: str
    #: Once it has settled: 1 on a peak, and -1 on a trough.
    sign: int = 0
    #: And the time at which it was given.
    given: float = 0.0


def place_seeds(seeds: Any, volume: Volume) -> list[Seed]:
    """Check one seed or a list of them, without reading any samples."""
    traces = volume.traces
    rows = seeds.tolist() if isinstance(seeds, np.ndarray) else seeds
    if isinstance(rows, list | tuple) and rows and np.isscalar(rows[0]):
        rows = [rows]
    is_list = isinstance(rows, list | tuple) and rows
    if not (is_list and all(np.ndim(row) == 1 and len(row) for row in rows)):
        raise ParameterError(
            f"seeds must list (cdp, time) or (inline, crossline, time), not {seeds!r}."
        )
    placed = []
    for *labels, time in rows:
        name = f"The seed ({', '.join(map(str, (*labels, time)))})"
        position = find_trace(traces, labels, name)
        time = model.check_number(name, time)
        seconds = traces.dim == model.TIME and 0 < time < min(model.MOST_SECONDS, traces.end / 500)
        if seconds or not traces.start <= time <= traces.end:
            raise ParameterError(
                f"{name} needs a {traces.dim} in {traces.axis_units}, within the data, which runs "
                f"from {traces.start:g} to {traces.end:g}."
            )
        *_, row, column = 0, 0, *(position.get(dim, 0) for dim in volume.plan)
        placed.append(Seed(row, column, (time - traces.start) / traces.interval, name))
    return placed


def settle(seeds: Sequence[Seed], volume: Volume) -> tuple[Scale, list[Seed]]:
    """The survey's scale, and the seeds on their nearest peaks or troughs, from the workers."""
    places = (volume.position(seed.row, seed.column) for seed in seeds)
    own = (_survey.subset(volume.traces, {dim: np.array([at[dim]]) for dim in at}) for at in places)
    traces = (_survey.summarise(np.ravel, each) for each in own)
    found = _survey.of_whole(partial(_settled, seeds), volume.scale(), *traces)
    return execute.collect(found)[0][0].item()


def _settled(seeds: Sequence[Seed], *boxed: np.ndarray) -> tuple[Scale, list[Seed]]:
    scale, *traces = (each.item() for each in boxed)
    return scale, list(map(partial(_on_its_lobe, scale.period), seeds, traces))


def _on_its_lobe(period: float, seed: Seed, trace: np.ndarray) -> Seed:
    if np.unique(trace[max(round(seed.time) - 3, 0) : round(seed.time) + 4]).size > 1:
        trace = low_pass(trace.astype(float), period)
        lobes = np.split(np.arange(trace.size), np.flatnonzero(np.diff(np.sign(trace))) + 1)
        extremes = [lobe[np.abs(trace[lobe]).argmax()] for lobe in lobes if trace[lobe[0]]]
        # A seed that already lies on the lesser peak of a doublet stays there.
        turns = np.flatnonzero(np.diff(np.sign(np.diff(np.abs(trace)))) < 0) + 1
        extremes += list(turns[np.abs(turns - seed.time) <= max(period / 6, 1)])
        at = min(extremes, key=lambda each: abs(each - seed.time))
        if abs(at - seed.time) <= 1.5 * period:
            time = at + vertex(*np.pad(trace, 1, "reflect")[at : at + 3])
            return replace(seed, time=time, sign=int(np.sign(trace[at])), given=seed.time)
    raise InputError(f"{seed.name} lies on a dead trace or in a mute. Move it onto a reflection.")


def combine(
    surfaces: Sequence[tuple[Sequence[Seed], Maps]],
    seeds: Sequence[Seed],
    volume: Volume,
    period: float,
    is_quiet: bool,
) -> Maps:
    """One horizon from the seeds' surfaces. Where two differ, the nearer seed's is taken."""
    maps = surfaces[0][1] if surfaces else Maps.empty(volume.shape)
    owners = np.zeros(volume.shape, np.int16)
    for number, (own, new) in enumerate(surfaces[1:], 1):
        disputed, taken = abs(new.time - maps.time) > LAG * period, np.isnan(maps.time)
        for other in np.unique(owners[disputed]).tolist():
            (theirs, old), both = surfaces[other], disputed & (owners == other)
            at, smaller = np.argwhere(both), min(np.isfinite(m.time).sum() for m in (old, new))
            taken[both] = _distances(own, at) < _distances(theirs, at)
            if len(at) > _CONTRADICTING * smaller and not is_quiet:
                _warn_of_dispute(own[0], theirs[0], at, (new.time[both], maps.time[both]), volume)
        for combined, values in zip(maps, new, strict=True):
            combined[taken] = values[taken]
        owners[taken], maps.trust[disputed] = number, 0
    for seed in seeds:
        if np.isnan(maps.time[seed.row, seed.column]):
            for each, value in zip(maps, (seed.time, 1, 0), strict=True):
                each[seed.row, seed.column] = value
    return maps


def _distances(seeds: Sequence[Seed], traces: np.ndarray) -> np.ndarray:
    return scipy.spatial.KDTree([(seed.row, seed.column) for seed in seeds]).query(traces)[0]


def _warn_of_dispute(
    seed: Seed, other: Seed, at: np.ndarray, picks: tuple[np.ndarray, np.ndarray], volume: Volume
) -> None:
    middle = np.abs(at - np.median(at, axis=0)).sum(axis=1).argmin()
    place = ", ".join(f"{dim} {label:g}" for dim, label in volume.place(*at[middle]).items())
    times = " and ".join(f"{volume.times(each[middle]):.0f}" for each in picks)
    warn(
        f"{seed.name} contradicts {other.name.lower()}: they follow different reflections on "
        f"{len(at):,} traces. At {place}, they give {times} {volume.traces.axis_units}. "
        "Those traces go with the nearer seed, and have no trust. Look at a section there, and "
        "move a seed."
    )
