"""The operators that read a volume along a horizon, or between two."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal, get_args

import numpy as np
import xarray as xr

from stratawave import model
from stratawave._core import blocks, engine
from stratawave._core.previews import BASE, HORIZON, Control, Sampling, Setting, Tool, choice
from stratawave.errors import InputError, ParameterError, check_choice, warn
from stratawave.model import Data
from stratawave.ops._horizons import _interpolate
from stratawave.ops._horizons._interpolate import MARGIN
from stratawave.ops._horizons._match import MapSource, match_horizon
from stratawave.ops._operator import operator, previewed
from stratawave.ops._traces import Traces, select_traces

Statistic = Literal["mean", "rms", "min", "max"]

_TITLES = {"mean": "mean", "rms": "RMS", "min": "minimum", "max": "maximum"}
#: Radians in each unit of angle.
_ANGLES = {"rad": 1.0, "radian": 1.0, "radians": 1.0} | dict.fromkeys(
    ("deg", "degree", "degrees"), math.pi / 180
)


def _controls(sampling: Sampling) -> list[Control]:
    return [
        sampling.length("start", "From", 0, -50, 50),
        sampling.length("end", "To", 0, -50, 50),
        choice("statistic", "Statistic", *get_args(Statistic)),
    ]


def _setting(variable: str, start: float, end: float, statistic: str) -> Setting:
    window = {"window": sorted([start, end]), "statistic": statistic} if start or end else {}
    return {"horizon": HORIZON, **window}, variable


@previewed(Tool("along", "Attribute", "map", _controls, _setting))
@operator
def along_horizon(
    data: Data,
    *,
    horizon: MapSource,
    base: MapSource | None = None,
    window: Sequence[float] | None = None,
    statistic: Statistic = "mean",
    variable: str | None = None,
) -> xr.Dataset:
    """Map every variable along a horizon.

    By default this gives the value on the horizon, interpolated between samples. With
    `window=(start, end)`, in ms from the horizon, it gives the `statistic` of that window. With a
    second horizon as `base`, it gives the statistic between the two; a window then moves the top by
    its start and the base by its end. Phase is interpolated and averaged as an angle.

    The map is NaN where a horizon has no pick, where the base lies above the top, and where the
    interval leaves the data. `variable` maps only that variable.

    >>> cube = sw.synthetic.channel(inlines=20, crosslines=20)
    >>> bed = sw.ops.along_horizon(cube, horizon=cube["horizon"], window=(0, 24), statistic="rms")
    """
    check_choice("statistic", statistic, get_args(Statistic))
    above, below = _offsets(window, paired=base is not None)
    every = _each_variable(data, variable)
    traces = every[0]
    picks = match_horizon(horizon, traces)
    top = _in_samples(picks + above, traces)
    if base is None:
        bottom, longest = _in_samples(picks + below, traces), (below - above) / traces.interval
    else:
        bottom = _in_samples(match_horizon(base, traces, "base") + below, traces)
        longest = _longest(bottom - top, traces)
    slab = _Slab(top, math.ceil(min(longest, traces.size)))
    bottom = bottom.where((top >= -1) & (bottom <= traces.size))
    kernel = partial(_summarise, get_args(Statistic).index(statistic))
    title = "" if window is None and base is None else _TITLES[statistic]
    maps = {}
    for each in every:
        values = slab.map(kernel, each, (), bottom - slab.first)
        if title:
            name = values.attrs.get("long_name", each.array.name)
            values.attrs["long_name"] = f"{name}, {title}"
        maps[each.array.name] = values
    return traces.frame([values.dims for values in maps.values()]).assign(maps)


def _flat_controls(sampling: Sampling) -> list[Control]:
    return [sampling.length(name.lower(), name, 60, 5, 400) for name in ("Above", "Below")]


def _flat_setting(variable: str, above: float, below: float) -> Setting:
    return {"horizon": HORIZON, "window": [-above, below]}, variable


@previewed(Tool("flatten", "Flatten", "map", _flat_controls, _flat_setting))
@operator
def flatten(
    data: Data,
    *,
    horizon: MapSource,
    window: Sequence[float] = (-200.0, 200.0),
    variable: str | None = None,
) -> xr.Dataset:
    """Shift every trace so that the horizon lies at time zero.

    Gives each variable over `window=(start, end)`, in ms from the horizon, at the data's sample
    interval. A time slice of the result is a slice parallel to the horizon. It is NaN where the
    horizon has no pick, and beyond the ends of the traces. `variable` flattens only that variable.

    >>> cube = sw.synthetic.channel(inlines=20, crosslines=20)
    >>> below = sw.ops.flatten(cube, horizon=cube["horizon"], window=(-40, 80)).sel(time=12)
    """
    start, end = model.check_span(window)
    every = _each_variable(data, variable)
    traces = every[0]
    # No trace has samples farther from a horizon than its own length.
    first = max(math.ceil(start / traces.interval - 1e-6), -traces.size)
    last = min(math.floor(end / traces.interval + 1e-6), traces.size)
    if last <= first:
        raise ParameterError(
            f"The window {tuple(window)} holds fewer than 2 samples of {traces.interval:g} "
            f"{traces.axis_units}. Give it in {traces.axis_units}, as in (-40, 80)."
        )
    count = last - first + 1
    slab = _Slab(_in_samples(match_horizon(horizon, traces), traces) + first, count)
    flat = {each.array.name: slab.map(partial(_resample, count), each, (count,)) for each in every}
    attrs = {"long_name": f"{traces.dim.capitalize()} from the horizon", "units": traces.axis_units}
    frame = traces.frame([values.dims for values in flat.values()])
    axis = (traces.dim, traces.interval * np.arange(first, last + 1), attrs)
    return frame.drop_dims(traces.dim).assign_coords({traces.dim: axis}).assign(flat)


@previewed(
    Tool(
        "isochron",
        "Isochron",
        "map",
        lambda _: [],
        lambda _: ({"horizon": HORIZON, "base": BASE}, "isochron"),
    )
)
@operator
def isochron(
    data: Data, *, horizon: MapSource, base: MapSource, variable: str | None = None
) -> xr.Dataset:
    """Map the time, or the depth, from a horizon down to a second one, on the traces of `data`.

    Gives `isochron` in ms (or m). It is NaN where a pick is missing, and negative where they cross.

    >>> cube = sw.synthetic.channel(inlines=20, crosslines=20)
    >>> between = sw.ops.isochron(cube, horizon=cube["horizon"], base=cube["horizon"] + 30)
    """
    traces = _each_variable(data, variable)[0]
    between = match_horizon(base, traces, "base") - match_horizon(horizon, traces)
    _longest(between, traces)
    if between.chunks is None and (crossed := int((between < 0).sum())):
        warn(f"The base lies above the horizon on {crossed:,} traces. Check both on a section.")
    sizes = {dim: traces.array.sizes[dim] for dim in traces.array.dims[:-1]}
    values = between.variable.set_dims(sizes).astype(np.float32)
    values.attrs = {"long_name": "Isochron", "units": traces.axis_units}
    return traces.frame([values.dims]).assign(isochron=values)


@operator
def proportional_slices(
    data: Data,
    *,
    horizon: MapSource,
    base: MapSource,
    count: int = 5,
    variable: str | None = None,
) -> xr.Dataset:
    """Map every variable on `count` surfaces at equal fractions from a horizon down to its `base`.

    These are stratal slices (Zeng et al., 1998), which follow layers that thicken or thin. The new
    dimension `fraction` runs from 0 on the horizon to 1 on the base. Values are as in
    `along_horizon`.

    >>> cube = sw.synthetic.channel(inlines=20, crosslines=20)
    >>> top = cube["horizon"]
    >>> slices = sw.ops.proportional_slices(cube, horizon=top, base=top + 30)
    """
    fractions = np.linspace(0, 1, model.check_count("count", count, least=2))
    every = _each_variable(data, variable)
    traces = every[0]
    top = _in_samples(match_horizon(horizon, traces), traces)
    bottom = _in_samples(match_horizon(base, traces, "base"), traces)
    slab = _Slab(top, math.ceil(min(_longest(bottom - top, traces), traces.size)))
    ends = bottom.where((top >= -1) & (bottom <= traces.size)) - slab.first
    maps = {}
    for each in every:
        values = slab.map(partial(_at_fractions, fractions), each, fractions.shape, ends)
        values.dims = (*values.dims[:-1], "fraction")
        maps[each.array.name] = values.transpose("fraction", ...)
    axis = ("fraction", fractions, {"long_name": "Fraction from the horizon to the base"})
    frame = traces.frame([values.dims for values in maps.values()])
    return frame.assign_coords(fraction=axis).assign(maps)


def _offsets(window: Sequence[float] | None, *, paired: bool) -> tuple[float, float]:
    if window is None:
        return 0.0, 0.0
    if np.shape(window) == (2,) and (paired or window[0] == window[1]):
        return model.check_number("window", window[0]), model.check_number("window", window[1])
    return model.check_span(window)


def _each_variable(data: Data, variable: str | None) -> list[Traces]:
    """The variables that hold traces. The first has the fewest dimensions."""
    dataset = model.as_dataset(data)
    names = [
        str(name)
        for name, array in dataset.data_vars.items()
        if model.sample_dim(array) and array.dtype.kind in "iuf" and variable in (None, name)
    ]
    # With no such variable, `select_traces` says what is wrong.
    every = [select_traces(dataset, name) for name in names] or [select_traces(dataset, variable)]
    return sorted(every, key=lambda traces: traces.array.ndim)


def _in_samples(picks: xr.DataArray, traces: Traces) -> xr.DataArray:
    positions = (picks - traces.start) / traces.interval
    if picks.chunks is None and not (abs(positions - traces.size / 2) <= traces.size / 2).any():
        raise InputError(
            f"The horizon, with any window, lies from {picks.min():g} to {picks.max():g}, but the "
            f"data runs from {traces.start:g} to {traces.end:g} {traces.axis_units}. Check the "
            "horizon's sign and units."
        )
    return positions


def _longest(thickness: xr.DataArray, traces: Traces) -> float:
    """The most samples between top and base. Lazy horizons are not read to find out."""
    if thickness.chunks is not None:
        return traces.size
    if not (thickness >= 0).any():
        raise InputError("The base lies nowhere below the horizon. Give the upper one as horizon.")
    return float(thickness.max())


@dataclass(frozen=True)
class _Slab:
    """`length` samples of each trace from the fractional sample `top`, with a margin."""

    top: xr.DataArray
    length: int

    @property
    def first(self) -> xr.DataArray:
        return self.top // 1 - MARGIN

    def map(
        self,
        kernel: Callable[..., np.ndarray],
        traces: Traces,
        tail: tuple[int, ...],
        *inputs: xr.DataArray,
    ) -> xr.Variable:
        """Apply `kernel(values, sines, starts, *inputs)` to each block's slabs, lazily."""
        array, dataset = traces.array, traces.dataset
        is_phase = array.name == "phase" or traces.units in _ANGLES
        radians = _ANGLES.get(traces.units or "rad") if is_phase else None
        sources = [traces]
        # With its envelope, a phase is an analytic trace, which is band-limited.
        if is_phase and "envelope" in dataset and set(dataset["envelope"].dims) == set(array.dims):
            sources.append(select_traces(dataset.transpose(*array.dims, ...), "envelope"))
        slabs = [each.windows(self.first, self.length + 2 * MARGIN + 1).array for each in sources]
        mask = dataset.get(model.TRACE_MASK, xr.DataArray(True))
        per_trace = [
            blocks.spread(each, slabs[0]) for each in (mask, self.top - self.first, *inputs)
        ]
        (result,) = engine.map_blocks(
            partial(_run, kernel, radians, len(slabs)),
            [*(slab.data for slab in slabs), *per_trace],
            [(tail, np.float32)],
            leading=array.ndim - 1,
            name="along_horizon",
        )
        return xr.Variable(array.dims[: array.ndim - 1 + len(tail)], result, dict(array.attrs))


def _run(
    kernel: Callable[..., np.ndarray], radians: float | None, count: int, *parts: np.ndarray
) -> list[np.ndarray]:
    shape, length = parts[0].shape[:-1], parts[0].shape[-1]
    values, *envelope = (np.asarray(part, np.float32).reshape(-1, length) for part in parts[:count])
    mask, starts, *inputs = (np.ravel(part) for part in parts[count:])
    sines = values[:0]
    if radians:
        size, angles = (envelope[0] if envelope else 1), values * np.float32(radians)
        values, sines = size * np.cos(angles), size * np.sin(angles)
    starts = np.where(np.equal(mask, True), starts, np.nan)
    result = kernel(values, sines, starts, *inputs) / np.float32(radians or 1)
    return [result.reshape(shape + result.shape[1:])]


def _summarise(
    statistic: int, values: np.ndarray, sines: np.ndarray, starts: np.ndarray, ends: np.ndarray
) -> np.ndarray:
    return _interpolate.summarise(values, sines, starts, ends.astype(float), statistic)


def _at_fractions(
    fractions: np.ndarray,
    values: np.ndarray,
    sines: np.ndarray,
    starts: np.ndarray,
    ends: np.ndarray,
) -> np.ndarray:
    times = starts + fractions[:, None] * np.where(ends >= starts, ends - starts, np.nan)
    return np.stack([_summarise(0, values, sines, own, own) for own in times], axis=-1)


def _resample(count: int, values: np.ndarray, sines: np.ndarray, starts: np.ndarray) -> np.ndarray:
    flat = _interpolate.resample(values, starts, count)
    return np.arctan2(_interpolate.resample(sines, starts, count), flat) if len(sines) else flat
