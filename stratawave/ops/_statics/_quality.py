"""Checks around a statics run: are the gathers fit for it, and did it help?"""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
import xarray as xr
from scipy.ndimage import uniform_filter1d

from stratawave import model
from stratawave.errors import ParameterError, option, warn
from stratawave.model import Data
from stratawave.ops import _processing
from stratawave.ops._operator import operator, stands_in_for
from stratawave.ops._processing import remove_moveout, scale_by_rms
from stratawave.ops._statics._datum import warn_of_relief
from stratawave.ops._statics._picking import Window
from stratawave.ops._statics._residual import select_window
from stratawave.ops._traces import Output

_SAMPLED_GATHERS = 7
_SAMPLED_TRACES = 32
#: Far-offset moveouts to try, in ms at the middle of the trace.
_MOVEOUTS = np.concatenate([np.arange(0, 160, 8), np.geomspace(160, 2000, 50)])
#: The most of those that counts as residual moveout.
_RESIDUAL = 60.0
#: The length of the envelope's smoothing, in ms: about one period.
_SMOOTHING = 32.0


@operator
def stack_power(
    data: Data, *, window: Sequence[float] | None = None, before: xr.Dataset | None = None
) -> xr.Dataset:
    """Measure how well each gather stacks.

    The traces of a gather are summed, and the squares of that sum are added up over
    `window=(start, end)` in ms, by default the whole trace. Gives one `power` for each gather.
    To compare two stages of processing, pass the earlier stage's result as `before`. You then get
    `power_before` and `power_after`.

    >>> power = sw.ops.stack_power(sw.synthetic.gathers(2), window=(400, 1600))
    """
    traces = _processing.select_gathers(data, None)
    output = Output("power", "Stack power", sampled=False, per_gather=True, dtype=float)
    result = traces.map(
        partial(_stack_power, select_window(traces, window)), [output], gathers=True
    )
    if before is None:
        return result
    earlier = before.get("power") if isinstance(before, xr.Dataset) else None
    if earlier is None or not earlier[model.GATHER].variable.equals(result[model.GATHER].variable):
        raise ParameterError("before must be the result of stack_power for the same gathers.")
    return result.drop_vars("power").assign(
        {
            f"power_{stage}": (power.dims, power.data, {"long_name": f"Stack power {stage}"})
            for stage, power in (("before", earlier), ("after", result["power"]))
        }
    )


def _stack_power(window: Window, samples: np.ndarray, live: np.ndarray) -> np.ndarray:
    summed = samples[..., window.first : window.first + window.size].sum(axis=1, dtype=float)
    return (summed**2).sum(axis=1)


def check_flat(data: Data) -> Data:
    """Warn if the gathers do not look NMO-corrected, and give them back unchanged.

    This reads seven gathers at once, and tests whether their events line up best after a moveout
    of more than 60 ms. Put it ahead of `residual_statics`, which needs flat events. It also warns
    of hilly ground for which no statics have been applied.

    >>> gathers = sw.ops.check_flat(sw.synthetic.gathers(2, fold=24))
    """
    traces = _processing.select_gathers(data, None)
    warn_of_relief(traces)
    places = np.linspace(0, traces.array.sizes[model.GATHER], _SAMPLED_GATHERS + 2)[1:-1]
    few = _processing.select_gathers(
        traces.dataset.isel(gather=np.unique(places.astype(int))), None
    )
    axes = (xr.DataArray(_MOVEOUTS, dims="moveout", name="moveout"),)
    outputs = [
        Output("likeness", "Likeness", sampled=False, per_gather=True, axes=axes),
        Output("pairs", "Pairs of traces", sampled=False, per_gather=True),
    ]
    kernel = partial(_scan_moveout, traces.start, traces.interval)
    scan = few.map(kernel, outputs, inputs=[_processing.offsets(few.dataset)], gathers=True)
    sums = scan.reset_coords(drop=True).sum(model.GATHER).compute()
    if not (pairs := float(sums["pairs"])):
        return data
    likeness = sums["likeness"].values / pairs
    chance = 0.02 + 4 / math.sqrt(pairs * traces.size * traces.interval / _SMOOTHING)
    if likeness.max() > max(1.05 * likeness[_MOVEOUTS <= _RESIDUAL].max(), chance):
        warn(
            "The gathers do not look NMO-corrected: their events line up best when the far traces "
            f"are moved up by about {_MOVEOUTS[likeness.argmax()]:.0f} ms. Residual statics need "
            f"flat events. Correct them first, with {option(velocity='FILE')}."
        )
    return data


@stands_in_for(check_flat)
def _rehearse(data: Data) -> Data:
    return data


def _scan_moveout(
    start: float, interval: float, samples: np.ndarray, live: np.ndarray, offset: np.ndarray
) -> list[np.ndarray]:
    """For each trial moveout, the correlation summed over pairs of traces; and how many pairs."""
    likeness, pairs = np.zeros((len(samples), _MOVEOUTS.size)), np.zeros(len(samples))
    size = samples.shape[-1]
    middle = max(start + interval * size / 2, 0)
    slownesses = np.sqrt((middle + _MOVEOUTS) ** 2 - middle**2) / interval
    for gather in range(len(samples)):
        rows = np.flatnonzero(live[gather] & np.isfinite(offset[gather]))
        rows = rows[:: max(math.ceil(rows.size / _SAMPLED_TRACES), 1)]
        distance = np.abs(offset[gather, rows]).astype(float)
        if rows.size < 3 or not (distance.any() and samples[gather, rows].any()):
            continue
        pairs[gather] = rows.size * (rows.size - 1) / 2
        distance /= distance.max()
        for view in _wave_and_envelope(samples[gather, rows], interval):
            scale = rows.size / 2 / max(float(np.sum(view**2)), 1e-30)
            for trial, slowness in enumerate(slownesses):
                uniform = np.full((1, size), slowness)
                flat = remove_moveout(view, distance, uniform, 0 * rows, start / interval, 1.0)
                likeness[gather, trial] += scale * (np.sum(flat.sum(axis=0) ** 2) - np.sum(flat**2))
    return [likeness, pairs]


def _wave_and_envelope(traces: np.ndarray, interval: float) -> tuple[np.ndarray, np.ndarray]:
    """Balanced traces, and the swells of their envelope, which large statics do not scramble."""
    width = round(_SMOOTHING / interval) | 1
    wave = scale_by_rms(traces, half_width=8 * width)
    envelope = uniform_filter1d(np.abs(wave), width)
    return wave, (envelope - uniform_filter1d(envelope, 9 * width)) * (wave != 0)
