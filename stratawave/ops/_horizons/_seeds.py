"""Seeds: checking them, moving each onto its peak or trough, and the first steps from there."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from stratawave import model
from stratawave.errors import InputError, ParameterError
from stratawave.ops._horizons import _grow
from stratawave.ops._horizons._grow import Lengths
from stratawave.ops._horizons._places import find_trace
from stratawave.ops._horizons._tiles import Volume

#: The samples on either side of a seed that show the data's dominant period.
_SURROUNDINGS = 128


@dataclass(frozen=True)
class Seed:
    """A place on the map, and a time in samples."""

    row: int
    column: int
    time: float
    #: As the user gave it.
    name: str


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
        row, column = (position.get(dim, 0) for dim in volume.dims)
        placed.append(Seed(row, column, (time - traces.start) / traces.interval, name))
    return placed


def dominant_period(seeds: Sequence[Seed], volume: Volume) -> float:
    """The period, in samples, of the traces around the seeds."""
    power = np.zeros(4 * _SURROUNDINGS + 1)
    for seed in seeds:
        rows, columns = (slice(max(at - 2, 0), at + 3) for at in (seed.row, seed.column))
        centre = round(seed.time)
        slab = volume.read(rows, columns, centre - _SURROUNDINGS, centre + _SURROUNDINGS)
        at_seed = slab[seed.row - rows.start, seed.column - columns.start]
        if not np.ptp(at_seed[_SURROUNDINGS - 3 : _SURROUNDINGS + 4]):
            raise _no_signal(seed)
        slab = slab.reshape(-1, slab.shape[-1]).astype(float)
        slab = (slab - slab.mean(axis=1, keepdims=True)) * np.hanning(slab.shape[1])
        own = np.sum(np.abs(np.fft.rfft(slab, 8 * _SURROUNDINGS)) ** 2, axis=0)
        power += own / own.sum()
    # Squaring the power keeps broad, weak noise from raising the mean frequency.
    frequency = np.average(np.fft.rfftfreq(8 * _SURROUNDINGS), weights=power**2)
    return float(np.clip(1 / max(frequency, 1e-9), 3, _SURROUNDINGS))


def start_at(seed: Seed, volume: Volume, lengths: Lengths) -> np.ndarray:
    """The step that has just picked the seed's nearest peak or trough."""
    top = math.floor(seed.time) - 2 * lengths.reach
    rows, columns = (slice(at, at + 1) for at in (seed.row, seed.column))
    slab = volume.read(rows, columns, top, top + 4 * lengths.reach + 1)
    trace = _grow.smooth(slab, lengths)[0, 0]
    lobes = np.split(np.arange(trace.size), np.flatnonzero(np.diff(np.sign(trace))) + 1)
    extremes = np.array([lobe[np.abs(trace[lobe]).argmax()] for lobe in lobes])
    distance = np.abs(extremes - (seed.time - top))
    usable = (trace[extremes] != 0) & (distance <= 2 * lengths.near)
    if not usable.any():
        raise _no_signal(seed)
    nearest = extremes[usable][distance[usable].argmin()]
    sign = float(np.sign(trace[nearest]))
    time = _grow.snap(trace, _grow.snap(trace, float(nearest), sign, 0.5), sign, 0.25)

    step = np.zeros(_grow.PILOT + 2 * lengths.wide + 1)
    step[[_grow.ROW, _grow.COLUMN, _grow.TIME]] = seed.row, seed.column, top + time
    step[[_grow.SIGN, _grow.COUNT]] = sign, 1
    pilot = step[_grow.PILOT :]
    _grow.read_about(trace, time, pilot)
    pilot /= np.linalg.norm(pilot)
    return step


def _no_signal(seed: Seed) -> InputError:
    return InputError(f"{seed.name} lies on a dead trace or in a mute. Move it onto a reflection.")
