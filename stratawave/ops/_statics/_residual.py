"""The residual statics operator."""

from collections.abc import Sequence
from functools import partial
from typing import Any, Literal, get_args

import numpy as np
import xarray as xr

from stratawave import model
from stratawave._core.rehearsal import stands_in_for
from stratawave.errors import ParameterError, check_choice
from stratawave.model import Data
from stratawave.ops import _processing
from stratawave.ops._operator import operator
from stratawave.ops._statics._jitter import Jitter
from stratawave.ops._statics._picking import Window
from stratawave.ops._statics._shift import add_total_static, advance, shifted_outputs
from stratawave.ops._statics._surface import solve_survey
from stratawave.ops._tqwt import FilterBank
from stratawave.ops._traces import Output, Traces

Method = Literal["tqwt", "surface-consistent"]
_SHORTEST_WINDOW = 8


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
    fold, or to 50 if that is more.

    `method="surface-consistent"` gives each source and each receiver one term. It needs CMP
    gathers with source and receiver positions, and reads them three times during this call, in
    bounded memory. The correction itself is lazy.

    Gives the corrected `amplitude` and, per trace, `static` (ms, positive where the trace came
    late) and `correlation` with the rest of its gather. The surface-consistent method adds
    `source_static` and `receiver_static`. Data that had been shifted before gets `total_static`.
    """
    check_choice("method", method, get_args(Method))
    traces = _processing.select_gathers(data, variable)
    span = select_window(traces, window)
    length = traces.size * traces.interval
    model.check_number("max_shift", max_shift, above=traces.interval / 20, below=length / 2)
    bank = FilterBank(q, redundancy)
    if cutoff is not None:
        model.check_number("cutoff", cutoff, above=2)

    outputs = [*shifted_outputs(traces), Output("correlation", "Correlation", "1", sampled=False)]
    if method == "tqwt":
        dataset = traces.dataset
        jitter = Jitter(
            span, max_shift / traces.interval, bank, cutoff, _processing.by_shot(dataset)
        )
        kernel = partial(_tqwt_statics, jitter, traces.interval)
        inputs = [_processing.offsets(dataset), *_processing.separation(dataset)]
    else:
        kernel = partial(_surface_statics, max_shift, traces.interval)
        inputs = solve_survey(traces, span, max_shift)
        outputs += [
            Output(f"{end}_static", f"{end.capitalize()} static", traces.axis_units, sampled=False)
            for end in ("source", "receiver")
        ]
    result = add_total_static(traces.map(kernel, outputs, inputs=inputs, gathers=True), traces)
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
    return [advance(samples, shifts), shifts * interval, correlation]


def _surface_statics(
    max_shift: float, interval: float, samples: np.ndarray, live: np.ndarray, *solved: np.ndarray
) -> list[np.ndarray]:
    source, receiver, correlation = solved
    static = np.clip(np.nan_to_num(source + receiver), -max_shift, max_shift)
    return [advance(samples, static / interval), static, correlation, source, receiver]
