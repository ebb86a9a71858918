"""The residual statics operator."""

from collections.abc import Sequence
from functools import partial
from typing import Any, Literal, get_args

import numpy as np
import xarray as xr

from stratawave import model
from stratawave.errors import ParameterError, check_choice
from stratawave.model import Data
from stratawave.ops import _processing
from stratawave.ops._operator import operator, stands_in_for
from stratawave.ops._statics._datum import warn_of_relief
from stratawave.ops._statics._jitter import Jitter
from stratawave.ops._statics._picking import Window, pick_delays
from stratawave.ops._statics._shift import (
    add_earlier_statics,
    advance,
    check_limit,
    shifted_outputs,
)
from stratawave.ops._statics._stations import look_up
from stratawave.ops._statics._surface import solve_survey
from stratawave.ops._tqwt import FilterBank
from stratawave.ops._traces import Output, Traces

Method = Literal["tqwt", "surface-consistent"]
_SHORTEST_WINDOW = 8
#: A block of fewer traces says too little about how many shifts sit at their limit.
_LEAST_JUDGED = 100
_CORRELATION = Output("correlation", "Correlation", "1", sampled=False)


@operator
def residual_statics(
    data: Data,
    *,
    method: Method = "tqwt",
    window: Sequence[float] | None = None,
    max_shift: float = 20.0,
    q: float = 3,
    redundancy: float = 2,
    cutoff: float | None = None,
    variable: str | None = None,
) -> xr.Dataset:
    """Find and remove the residual statics of NMO-corrected gathers.

    Delays are measured by correlation within `window=(start, end)` in ms, by default the whole
    trace. No trace is moved by more than `max_shift` ms.

    `method="tqwt"` is lazy and works gather by gather. A tunable-Q wavelet transform (`q`,
    `redundancy`) splits the delays along the gather: what is longer than `cutoff` traces is
    moveout or structure and stays, and the rest is the static. `cutoff` defaults to the gather's
    fold, or to 50 if that is more. Shifts that the data does not confirm are left at zero.

    `method="surface-consistent"` gives each source and each receiver one term. It needs CMP
    gathers with source and receiver positions. It reads them once during this call, and keeps
    their windows on scratch disk while it works. The correction itself is lazy.

    Gives the corrected `amplitude` and, per trace, `static` (ms, positive where the trace came
    late) and `correlation` with the rest of its gather. The surface-consistent method adds
    `source_static`, `receiver_static` and `residual_moveout`, which is measured but not removed.
    Data that had been shifted before gets `total_static`.

    >>> line = sw.synthetic.land_survey(20, samples=100)
    >>> aligned = sw.ops.residual_statics(line, method="surface-consistent")
    """
    check_choice("method", method, get_args(Method))
    traces = _processing.select_gathers(data, variable)
    span = select_window(traces, window)
    length = traces.size * traces.interval
    model.check_number("max_shift", max_shift, above=traces.interval / 20, below=length / 2)
    bank = FilterBank(q, redundancy)
    if cutoff is not None:
        model.check_number("cutoff", cutoff, above=2)

    if method == "tqwt":
        by_shot = _processing.by_shot(traces.dataset)
        jitter = Jitter(span, max_shift / traces.interval, bank, cutoff, by_shot)
        result = traces.map(
            partial(_tqwt_statics, jitter, traces.interval),
            [*shifted_outputs(traces), _CORRELATION],
            inputs=[_processing.offsets(traces.dataset), *_processing.separation(traces.dataset)],
            gathers=True,
        )
    else:
        result = _by_station(traces, span, max_shift)
    result = add_earlier_statics(result, traces)
    return result if model.GATHER in data.dims else result.squeeze(model.GATHER)


@stands_in_for(residual_statics)
def _rehearse(data: Data, *, method: Method = "tqwt", **options: Any) -> xr.Dataset | None:
    """The method that works gather by gather gives the same shapes, and is lazy."""
    return None if method == "tqwt" else residual_statics(data, **options)


def select_window(traces: Traces, window: Sequence[float] | None) -> Window:
    """The samples that lie within `window`."""
    samples = range(traces.size)
    if window is not None:
        if np.shape(window) != (2,):
            raise ParameterError(f"window must be (start, end) in ms, not {window!r}.")
        samples = traces.within(*(model.check_number("window", edge) for edge in window))
    if len(samples) < _SHORTEST_WINDOW:
        named = "of the whole trace" if window is None else window
        raise ParameterError(
            f"The window {named} holds {len(samples)} samples "
            f"but needs at least {_SHORTEST_WINDOW}. Give a (start, end) within the traces, which "
            f"run from {traces.start:g} to {traces.end:g} {traces.axis_units}."
        )
    return Window(samples.start, len(samples))


def _tqwt_statics(
    jitter: Jitter, interval: float, samples: np.ndarray, live: np.ndarray, *geometry: np.ndarray
) -> list[np.ndarray]:
    shifts, correlation = jitter.estimate(samples, live, *geometry)
    # The method is lazy, so this is the first chance to see its shifts.
    limited = np.count_nonzero(np.abs(shifts) >= jitter.max_shift)
    check_limit(limited / max(live.sum(), _LEAST_JUDGED), jitter.max_shift * interval)
    return [advance(samples, shifts), shifts * interval, correlation]


def _by_station(traces: Traces, window: Window, max_shift: float) -> xr.Dataset:
    warn_of_relief(traces)
    solution = solve_survey(traces, window, max_shift)
    check_limit(solution.at_limit, max_shift)
    terms = look_up(traces, solution.stations)
    total = terms.pop(model.STATIC)
    square = (_processing.offsets(traces.dataset).variable / solution.far_offset) ** 2
    moveout = (0 * total + square * xr.Variable(model.GATHER, solution.moveout)).astype(np.float32)
    moveout.attrs = {
        "long_name": "Residual moveout",
        "units": traces.axis_units,
        "far_offset": solution.far_offset,
        "range_at_far_offset": np.percentile(solution.moveout, [5, 95]).round(2).tolist(),
    }
    result = traces.map(
        partial(_surface_statics, window, max_shift, solution.reach, traces.interval),
        [*shifted_outputs(traces), _CORRELATION],
        inputs=[total, moveout],
        gathers=True,
    )
    return result.assign(terms | {"residual_moveout": moveout})


def _surface_statics(
    window: Window,
    max_shift: float,
    reach: float,
    interval: float,
    samples: np.ndarray,
    live: np.ndarray,
    terms: np.ndarray,
    moveout: np.ndarray,
) -> list[np.ndarray]:
    expected = np.nan_to_num(terms + moveout) / interval
    picks = pick_delays(
        samples, window, start=expected, centre=expected, reach=reach / interval, sweeps=1
    )
    static = np.clip(np.nan_to_num(terms), -max_shift, max_shift)
    return [advance(samples, static / interval), static, picks.correlation]
