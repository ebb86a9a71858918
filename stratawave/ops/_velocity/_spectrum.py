"""Velocity spectra of supergathers."""

import math
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize

from stratawave import model
from stratawave._core import blocks
from stratawave._core.engine import Block, gather
from stratawave.errors import InputError, ParameterError
from stratawave.model import Data
from stratawave.ops import _processing
from stratawave.ops._operator import operator
from stratawave.ops._traces import Traces
from stratawave.ops._velocity._semblance import Scan, semblance

SUPERGATHER, VELOCITY, SEMBLANCE = "supergather", "velocity", "semblance"
#: The velocities that are scanned by default, for each unit of the offsets.
_BOUNDS = {"m": (1200.0, 6500.0), "ft": (4000.0, 21000.0), None: (1200.0, 21000.0)}
#: The relative step between trial velocities, and the step between times in ms.
_VELOCITY_STEP, _TIME_STEP = 0.015, 20.0
#: A supergather takes gathers evenly from its area, until it has room for about this many traces.
_TRACES, _LEAST_GATHERS = 1000, 9


@operator
def velocity_spectrum(
    data: Data,
    *,
    min_velocity: float | None = None,
    max_velocity: float | None = None,
    spacing: int = 25,
    stretch_mute: float = 0.5,
    variable: str | None = None,
) -> xr.Dataset:
    """Measure how well CMP gathers stack at each time and trial velocity.

    The gathers must not be NMO-corrected. They are grouped into supergathers, each about `spacing`
    CDPs long or, in 3-D, `spacing` bins square. Velocities are in the offsets' unit per second,
    and run by default from 1200 to 6500 m/s, or from 4000 to 21000 ft/s. `stretch_mute` is as in
    `nmo`.

    Gives a lazy `semblance` over `supergather`, `velocity` and `time`: 1 where all traces agree,
    and near 0 for noise. Each supergather has its `cdp` or, in 3-D, `inline` and `crossline`.

    >>> line = sw.synthetic.land_survey(30, velocity=3000)
    >>> spectrum = sw.ops.velocity_spectrum(line, min_velocity=2000, max_velocity=4500)
    """
    traces = select_raw_gathers(data, variable)
    velocities = trial_velocities(traces, min_velocity, max_velocity)
    groups, places = _supergathers(traces.dataset, model.check_count("spacing", spacing))
    return scan_groups(traces, velocities, stretch_mute, groups).assign_coords(places)


def select_raw_gathers(data: Data, variable: str | None) -> Traces:
    """Pick a variable that holds CMP gathers in time, with offsets."""
    traces = _processing.select_gathers(data, variable)
    _processing.require_cmp(traces.dataset, "Velocity analysis")
    _processing.require_offsets(traces.dataset, "Velocity analysis")
    if traces.dim != model.TIME or traces.array.ndim != 3:
        raise InputError(
            "Velocity analysis needs dimensions gather, trace and time, but the data has "
            f"{', '.join(map(str, traces.array.dims))}."
        )
    return traces


def trial_velocities(traces: Traces, slowest: float | None, fastest: float | None) -> np.ndarray:
    """Velocities in equal ratios between the bounds, which default to those of rock."""
    low, high = _BOUNDS[_processing.length_unit(traces.dataset)]
    low = model.check_number("min_velocity", low if slowest is None else slowest)
    high = model.check_number("max_velocity", high if fastest is None else fastest, below=1e5)
    if not 30 <= low < high:
        raise ParameterError(
            f"The velocities would run from {low:g} to {high:g}. Give a min_velocity below the "
            "max_velocity, both in the offsets' unit per second (m/s or ft/s)."
        )
    return np.geomspace(low, high, max(math.ceil(math.log(high / low) / _VELOCITY_STEP), 8) + 1)


def scan_groups(
    traces: Traces, velocities: np.ndarray, stretch_mute: float, groups: list[np.ndarray]
) -> xr.Dataset:
    """The lazy semblance of each group of gathers, given by their positions."""
    stretch = model.check_number("stretch_mute", stretch_mute, above=0)
    step = max(traces.samples_in(_TIME_STEP), 1)
    scan = Scan(velocities, traces.start, traces.interval, stretch, step)
    array = traces.array.transpose(model.GATHER, model.TRACE, model.TIME)
    array = blocks.keep_whole(array, [model.TRACE, model.TIME])
    live = traces.dataset.get(model.TRACE_MASK, xr.DataArray(True)).variable == 1
    offset = blocks.spread(_processing.offsets(traces.dataset).where(live), array)
    time = array[model.TIME].values[::step]
    most = max(_TRACES // array.sizes[model.TRACE], _LEAST_GATHERS)
    lazy = _scan_lazily(
        scan, array.data, offset, [_thin(group, most) for group in groups], time.size
    )
    unit = _processing.length_unit(traces.dataset)
    described = {"long_name": "Velocity"} | ({"units": f"{unit}/s"} if unit else {})
    return xr.Dataset(
        {SEMBLANCE: ((SUPERGATHER, VELOCITY, model.TIME), lazy, {"long_name": "Semblance"})},
        {
            SUPERGATHER: np.arange(1, len(groups) + 1),
            VELOCITY: (VELOCITY, velocities, described),
            model.TIME: (model.TIME, time, model.labels(model.TIME)),
        },
    )


def _thin(group: np.ndarray, most: int) -> np.ndarray:
    """At most so many of the gathers. Steps of the golden ratio fall into no row or column."""
    places = np.arange(most) * (math.sqrt(5) - 1) / 2 % 1
    return group if group.size <= most else group[np.unique((places * group.size).astype(int))]


def _scan_lazily(
    scan: Scan, samples: da.Array, offset: da.Array, groups: list[np.ndarray], times: int
) -> da.Array:
    """One task scans a block for all the groups that it serves, so no block is kept waiting."""
    token = tokenize(scan, samples.name, offset.name, groups)
    edges = np.cumsum([0, *samples.chunks[0]])
    served: list[dict[int, np.ndarray]] = [{} for _ in samples.chunks[0]]
    holders = [np.searchsorted(edges, group, "right") - 1 for group in groups]
    for number, (group, own) in enumerate(zip(groups, holders, strict=True)):
        for block in np.unique(own):
            served[block][number] = group[own == block] - edges[block]
    calls = [(scan, rows, Block(samples, n), Block(offset, n)) for n, rows in enumerate(served)]
    scans = gather(_scan_block, calls, token=token)
    parts = [(n, *(Block(scans, at) for at in np.unique(own))) for n, own in enumerate(holders)]
    chunks = (1,) * len(groups), (scan.velocities.size,), (times,)
    return gather(_combine, parts, chunks, np.float32, token)


def _scan_block(
    scan: Scan, groups: dict[int, np.ndarray], samples: np.ndarray, offset: np.ndarray
) -> dict[int, np.ndarray]:
    return {number: scan.sums(samples[rows], offset[rows]) for number, rows in groups.items()}


def _combine(number: int, *scans: dict[int, np.ndarray]) -> np.ndarray:
    return semblance(*(scan[number] for scan in scans))


def _supergathers(dataset: xr.Dataset, spacing: int) -> tuple[list[np.ndarray], dict[str, Any]]:
    """The positions of the gathers in each supergather, and the coordinates of their centres."""
    names = [model.INLINE, model.CROSSLINE] if _processing.is_3d(dataset) else [model.GATHER]
    count = dataset.sizes[model.GATHER]
    centres = [_centres(np.broadcast_to(dataset[name].values, count), spacing) for name in names]
    places, member = np.unique(np.column_stack(centres), axis=0, return_inverse=True)
    order = np.argsort(member.ravel(), kind="stable")
    groups = np.split(order, np.cumsum(np.bincount(member.ravel()))[:-1])
    names = [model.CDP if name == model.GATHER else name for name in names]
    return groups, {
        name: (SUPERGATHER, values, model.labels(name))
        for name, values in zip(names, places.T, strict=True)
    }


def _centres(numbers: np.ndarray, spacing: int) -> np.ndarray:
    """For each line number, the one in the middle of its run. The runs are of equal length."""
    numbers = numbers.astype(np.int64)
    step = max(int(np.gcd.reduce(numbers - numbers.min())), 1)
    index = (numbers - numbers.min()) // step
    length = (index.max() + 1) / max(round((index.max() + 1) / spacing), 1)
    return numbers.min() + step * ((index // length + 0.5) * length).astype(np.int64)
