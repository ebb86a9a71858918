"""Normal-moveout correction."""

import math
from functools import partial

import numpy as np
import xarray as xr

from stratawave import model
from stratawave._core.jit import jit
from stratawave.errors import InputError
from stratawave.model import Data
from stratawave.ops._operator import operator
from stratawave.ops._processing import _gathers
from stratawave.ops._processing._velocity_field import Velocity, VelocityField
from stratawave.ops._samples import read_at


@operator
def nmo(
    data: Data,
    *,
    velocity: Velocity,
    stretch_mute: float | None = 0.5,
    variable: str | None = None,
) -> xr.Dataset:
    """Flatten hyperbolic reflections: the sample at `t0` comes from `sqrt(t0² + (offset / v)²)`.

    `velocity` is in the offsets' unit per second. It is one number, `{ms: velocity}`, or a table
    such as `pick_velocity` gives, as a DataFrame or a file. A table has the columns `time` and
    `velocity`, and for several functions either `cdp` or `inline` and `crossline`. The velocity is
    linear between the picks and constant beyond them. Samples whose stretch `(t - t0) / t0`
    exceeds `stretch_mute` become zero; None keeps them. Gives `amplitude`.

    >>> line = sw.synthetic.land_survey(20, velocity=3000)
    >>> flat = sw.ops.nmo(line, velocity={0: 3000})
    """
    traces = _gathers.select_gathers(data, variable)
    if traces.dim != model.TIME:
        raise InputError("NMO needs traces in time, but these are in depth.")
    limit = math.inf
    if stretch_mute is not None:
        limit = model.check_number("stretch_mute", stretch_mute, above=0)
    field = VelocityField.read(velocity, traces)
    require_offsets(traces.dataset, "NMO")
    result = _gathers.map_amplitude(
        traces,
        partial(_nmo, field, traces.start, traces.interval, limit),
        inputs=[_gathers.offsets(traces.dataset), field.locate(traces.dataset)],
        gathers=True,
    )
    return result if model.GATHER in data.dims else result.squeeze(model.GATHER)


def require_offsets(dataset: xr.Dataset, purpose: str) -> None:
    """Refuse gathers that have neither offsets nor positions."""
    if not {"offset", "receiver_x"} & set(dataset.variables):
        raise InputError(
            f"{purpose} needs each trace's offset, but the data has neither offsets nor source and "
            "receiver positions. Open a pre-stack file, or add them with assign_coords(offset=...)."
        )


def _nmo(
    field: VelocityField,
    start: float,
    interval: float,
    limit: float,
    samples: np.ndarray,
    live: np.ndarray,
    offset: np.ndarray,
    place: np.ndarray,
) -> np.ndarray:
    # Offsets are lazy, so this is the first chance to see them.
    known = np.isfinite(offset) & (offset != 0)
    if (~known.any(axis=1) & (live.sum(axis=1) > 3)).any():
        raise InputError(
            "NMO needs each trace's offset, but a whole gather has none (bytes 37-40), nor source "
            "and receiver positions. Add the geometry to the headers, or with assign_coords."
        )
    size = samples.shape[-1]
    places, rows = np.unique(np.nan_to_num(place).ravel(), return_inverse=True)
    slowness = 1000 / interval / field.at(places, start + interval * np.arange(size))
    traces = samples.reshape(-1, size)
    offset = np.where(live, offset, np.nan).astype(float).ravel()
    moved = remove_moveout(traces, offset, slowness, rows, start / interval, limit)
    return moved.reshape(samples.shape)


@jit
def remove_moveout(
    samples: np.ndarray,
    offset: np.ndarray,
    slowness: np.ndarray,
    rows: np.ndarray,
    start: float,
    limit: float,
) -> np.ndarray:
    """NMO with all times in samples. Each trace has one of the `rows` of `slowness`."""
    out = np.empty_like(samples)
    positions = np.empty(samples.shape[1])
    for row in range(len(samples)):
        own, distance = slowness[rows[row]], offset[row]
        if math.isnan(distance):
            out[row] = 0
            continue
        for sample in range(positions.size):
            vertical = start + sample
            slanted = math.sqrt(vertical**2 + (distance * own[sample]) ** 2)
            muted = (vertical < 0) | (slanted - vertical > limit * vertical)
            positions[sample] = math.nan if muted else slanted - start
        read_at(samples[row], positions, out[row])
    return out
