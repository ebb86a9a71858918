"""`thickness(method="posterior")` as a lazy graph."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr

from stratawave import model
from stratawave._core import engine
from stratawave._core.variables import windowed
from stratawave.errors import InputError, ParameterError, option
from stratawave.ops import _survey
from stratawave.ops._thickness import _estimate
from stratawave.ops._thickness._posterior import (
    _bed,
    _calibration,
    _hypotheses,
    _presence,
    _summary,
    _wavelet,
)
from stratawave.ops._thickness._posterior._background import Layout
from stratawave.ops._thickness._posterior._calibration import Calibration
from stratawave.ops._thickness._posterior._evidence import weigh
from stratawave.ops._thickness._wavelet import Wavelet, mean_frequency
from stratawave.ops._thickness._window import Span
from stratawave.ops._traces import Output, Traces

#: The default limit of the search, in periods: about twice the tuning thickness.
_THICKEST_PERIODS = 1.0
#: Where the survey's bed is absent, the confidence is at most this. Another bed may lie there.
_LEAST_CAP = 0.5


def measure_bed(
    traces: Traces,
    picks: xr.DataArray,
    wavelet: Wavelet | None,
    *,
    window: Span | None,
    max_thickness: float | None,
    smoothing: int,
) -> tuple[xr.Dataset, Layout]:
    """The maps of the bed whose top is at `picks`, and the lengths that were used."""
    positions = (picks - traces.start) / traces.interval
    search = _Search(traces, window, max_thickness and max_thickness / traces.interval)
    if wavelet is None:
        _inside(positions, traces, 0, 0)
        wavelet, layout, doubt = _estimate_wavelet(search, positions)
    else:
        layout, doubt = search.layout(wavelet.period), 0.0
    positions = positions.where(_inside(positions, traces, layout.above, layout.below))

    few, own = next(_samples(traces, positions))
    limit = _bed.Limit(
        bool(max_thickness) or window is not None, traces.interval, traces.axis_units
    )
    learnt = _survey.summarise(
        partial(_bed.learn, wavelet, layout, limit), _slabs(few, own, layout), own % 1
    )
    tried = traces.interval * _hypotheses.thicknesses(layout)
    bins = xr.DataArray(np.arange(tried.size + 1), dims="bin", name="bin")
    parts = xr.DataArray(np.arange(len(_presence.SUMMARY)), dims="part", name="part")
    outputs = [
        Output("probability", "Probability", sampled=False, axes=(bins,)),
        Output("top", "Top of the bed", traces.axis_units, sampled=False),
        Output("polarity", "Polarity of the base against the top", "1", sampled=False),
        Output("summary", "Summary", sampled=False, axes=(parts,)),
    ]
    kernel = partial(_weigh_slabs, layout, traces.start, traces.interval)
    weighed = _slabs(traces, positions, layout).map(
        kernel, outputs, inputs=[positions], shared=learnt
    )
    blur = _summary.blurring(tried.size, doubt * layout.period * traces.interval / tried[0])
    describe = partial(_summary.describe, float(tried[0]), blur)
    return _described(weighed, describe, smoothing, traces), layout


@dataclass(frozen=True)
class _Search:
    """The user's window, in the axis's units, and thickest bed, in samples."""

    traces: Traces
    window: Span | None
    thickest: float | None

    def layout(self, period: float) -> Layout:
        thickest = max(self.thickest or _THICKEST_PERIODS * period, period / 8)
        if self.window is None:
            return Layout.of(period, min(thickest, self.traces.size), None)
        start, end = model.check_span(self.window)
        above, below = self.traces.samples_in(-start), self.traces.samples_in(end)
        if above < period / 2 or below < period:
            half = math.ceil(period / 2 + 0.5) * self.traces.interval
            raise ParameterError(
                f"The window must hold the bed's whole reflection: at least {-half:g} to "
                f"{2 * half:g} {self.traces.axis_units} from the horizon. Widen "
                f"{option(window='START END')}, or leave it out."
            )
        return Layout.of(period, min(thickest, below), (above, below))


def _inside(positions: xr.DataArray, traces: Traces, above: int, below: int) -> xr.DataArray:
    """Where the window lies inside the data. If that is nowhere, it is refused."""
    inside = (positions >= above) & (positions + below <= traces.size - 1)
    if positions.chunks is None and not inside.any():
        times = traces.start + traces.interval * positions
        low, high = float(times.min()), float(times.max())
        room = f", {above * traces.interval:g} above it and {below * traces.interval:g} below"
        raise InputError(
            f"No window lies inside the data, which runs from {traces.start:g} to {traces.end:g} "
            f"{traces.axis_units}. It must hold the horizon, from {low:g} to {high:g}"
            f"{room if below else ''}. Check the horizon's sign and units, or crop the data less."
        )
    return inside


def _slabs(traces: Traces, positions: xr.DataArray, layout: Layout) -> Traces:
    return traces.windows(positions // 1 - layout.lead, layout.slab_length)


def _samples(traces: Traces, positions: xr.DataArray) -> Iterator[tuple[Traces, xr.DataArray]]:
    """Ever denser patches of traces, from the part of the map that has picks, with their picks."""
    sizes = dict(zip(traces.array.dims[:-1], traces.array.shape[:-1], strict=True))
    picked = {dim: np.arange(size) for dim, size in sizes.items()}
    if positions.chunks is None:
        for dim in positions.dims:
            others = [other for other in positions.dims if other != dim]
            picked[dim] = np.flatnonzero(positions.notnull().any(others))
    for patches in _estimate.PATCHES:
        spread = _survey.spread_patches({dim: own.size for dim, own in picked.items()}, patches)
        chosen = {dim: own[spread.get(dim, slice(None))] for dim, own in picked.items()}
        own = windowed(positions).isel(chosen, missing_dims="ignore")
        is_last = patches == _estimate.PATCHES[-1] or not spread
        if is_last or own.chunks is not None or own.notnull().mean() > 0.1:
            yield _survey.subset(traces, chosen), own
        if is_last:
            return


def _estimate_wavelet(search: _Search, positions: xr.DataArray) -> tuple[Wavelet, Layout, float]:
    """Read a sample of long spans about the horizon at once; give its wavelet, layout and doubt."""
    traces = search.traces
    half = min(traces.samples_in(_estimate.SHORTEST_SPAN / 2), traces.size)
    for few, own in _samples(traces, positions):
        long = few.windows(own // 1 - half, 2 * half + 1)
        spans, fractions = _survey.summarise(_pair, long, own % 1).compute().item()
        if len(spans) >= _estimate.ENOUGH_TRACES:
            break
    if not len(spans):
        raise _estimate.no_signal()
    values = _wavelet.from_background(spans, search.thickest)
    layout = search.layout(1 / mean_frequency(values))
    padded = np.pad(spans, [(0, 0), (layout.slab_length,) * 2])
    slabs = padded[:, layout.slab_length + half - layout.lead :][:, : layout.slab_length]
    wavelet, doubt = _wavelet.from_beds(values, layout, slabs, fractions)
    return wavelet, layout, doubt


def _pair(*arrays: np.ndarray) -> tuple[np.ndarray, ...]:
    return arrays


def _weigh_slabs(
    layout: Layout,
    start: float,
    interval: float,
    learnt: tuple[Calibration, _bed.Finder],
    slabs: np.ndarray,
    positions: np.ndarray,
) -> list[np.ndarray]:
    calibration, finder = learnt
    hypotheses, count = calibration.hypotheses, _hypotheses.thicknesses(layout).size
    windows, levels, live = _calibration.windows_of(slabs, positions % 1, layout)
    windows = calibration.scale.apply(windows, levels)
    groups = hypotheses.kinds * count + hypotheses.bins
    odds, tops, _ = weigh(windows, calibration.background, hypotheses, calibration.weights, groups)
    enclosed, unlike, same, lone = np.split(odds, count * np.arange(1, 4), axis=1)
    opposite = enclosed + unlike
    probability = np.full((len(slabs), count + 1), np.nan, np.float32)
    top, polarity = np.full((2, len(slabs)), np.nan)
    probability[live] = np.hstack([opposite + same, lone])
    top[live] = start + interval * (positions[live] + tops)
    polarity[live] = np.where(same.sum(axis=1) > opposite.sum(axis=1), 1, -1)

    found, tried = finder(slabs, positions % 1), _hypotheses.thicknesses(finder.layout)
    if finder.layout != layout:
        # A base beyond the limit is none within it.
        beyond = found[:, tried > layout.thickest].sum(axis=1)
        probability *= 1 - beyond[:, None]
        probability[:, -1] += beyond
    summary = finder.body.summarise(found, interval * tried)
    return [probability, top, polarity, np.where(live[:, None], summary, np.nan)]


def _pooled(
    describe: Callable[..., list[np.ndarray]],
    width: int,
    place: engine.Place,
    window: np.ndarray,
    summaries: np.ndarray,
) -> list[np.ndarray]:
    located = list(map(place.trim, _presence.locate(summaries)))
    *bounds, confidence = describe(
        place.trim(_summary.share(window, width) if width > 1 else window)
    )
    return [*located, *bounds, np.minimum(confidence, np.maximum(located[0], _LEAST_CAP))]


def _described(
    weighed: xr.Dataset, describe: Callable[..., list[np.ndarray]], smoothing: int, traces: Traces
) -> xr.Dataset:
    title = "Two-way thickness" if traces.dim == model.TIME else "Thickness"
    labels = {
        "presence": ("Probability that the bed is there", "1"),
        "expected_thickness": (f"{title}, expected", traces.axis_units),
        "expected_thickness_error": (f"{title}, error of the expected", traces.axis_units),
        "thickness": (title, traces.axis_units),
        "thickness_low": (f"{title}, 10th percentile", traces.axis_units),
        "thickness_high": (f"{title}, 90th percentile", traces.axis_units),
        "confidence": ("Probability of being within 20%", "1"),
    }
    dims = weighed["top"].dims
    maps = engine.map_blocks(
        partial(_pooled, describe, smoothing),
        [weighed["probability"].data, weighed["summary"].data],
        [((), np.float32)] * len(labels),
        leading=len(dims),
        name="describe",
        margin=[max(smoothing // 2, _presence.REACH)] * len(dims),
    )
    described = {
        name: (dims, values, {"long_name": long_name, "units": units})
        for (name, (long_name, units)), values in zip(labels.items(), maps, strict=True)
    }
    others = {name: weighed[name].variable for name in ("top", "polarity")}
    return weighed.drop_dims(["bin", "part"]).drop_vars(others).assign(described | others)
