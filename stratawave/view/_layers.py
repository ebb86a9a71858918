"""A layer is what one panel shows: a variable of an input, after any tools.

One list of operator calls gives both the lazy array on screen and the recipe for a full run.
"""

import json
import math
import re
import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import Any

import xarray as xr
from cachetools import LRUCache, cached

from stratawave import model, ops
from stratawave._core.previews import HORIZON, Sampling
from stratawave.errors import ParameterError, StratawaveError, check_choice
from stratawave.pipeline import Pipeline
from stratawave.view._inputs import Call, Input, Origin
from stratawave.view._tools import TOOLS

_MOST_TOOLS, _MOST_SEEDS = 3, 500
#: The tracker holds its maps in memory, at about 50 bytes for each trace.
_MOST_TRACKED = 16_000_000
_MAPS = (model.HORIZON, "trust", "correlation")
_RESULT_BYTES, _MOST_RESULTS = 256 * 2**20, 32


@dataclass(frozen=True)
class Layer:
    """The variable `shown` of the result of `calls` on one input."""

    input: int
    calls: tuple[Call, ...]
    shown: str
    #: The layer that the calls mean by `HORIZON`.
    horizon: "Layer | None" = None

    @property
    def operators(self) -> list[str]:
        return [name for name, _ in self.calls]

    @property
    def source(self) -> "Layer":
        """The variable of the input that the first call takes."""
        return Layer(self.input, (), self.calls[0][1]["variable"])

    def key(self) -> str:
        """Equal for all layers that show variables of the same result."""
        return json.dumps([self.input, self.calls, self.horizon and self.horizon.key()])


def field(request: Any, name: str, kind: type, default: Any = None) -> Any:
    """One entry of a request, which must be of this type."""
    value = request.get(name, default) if isinstance(request, dict) else None
    if not isinstance(value, kind):
        raise ParameterError(f"The request needs {name!r}, of the type {kind.__name__}.")
    return value


class Layers:
    """Reads layers from requests, and keeps the results of the latest ones."""

    def __init__(self, inputs: Sequence[Input]) -> None:
        self.inputs = inputs
        results: LRUCache = LRUCache(_RESULT_BYTES, _weight)
        # With a condition, a second request waits for the first instead of tracking again.
        self._kept = cached(results, Layer.key, condition=threading.Condition())(self._compute)

    def parse(self, request: Any) -> Layer:
        """Check `{input, variable}` with either `seeds` to track, or `tools` and a `horizon`."""
        number = field(request, "input", int)
        source = self.inputs[model.check_count("input", number, least=0, most=len(self.inputs) - 1)]
        shown = field(request, "variable", str)
        check_choice("variable", shown, source.variables)
        array = source.dataset[shown]
        if "seeds" in request:
            return _tracking(number, array, request)
        calls = []
        for step in _limited(request, "tools", _MOST_TOOLS):
            check_choice("tool", name := field(step, "name", str), TOOLS)
            options = field(step, "options", dict, {})
            operator, options, shown = TOOLS[name].set(shown, Sampling.of(array), options)
            calls.append((operator, options))
        if not _along(calls):
            return Layer(number, tuple(calls), shown)
        field(request.get("horizon"), "seeds", list)
        return Layer(number, tuple(calls), shown, self.parse(request["horizon"]))

    def array(self, layer: Layer) -> xr.DataArray:
        """What the layer shows, lazily. A few operators read data when they are called."""
        return self.result(layer)[layer.shown]

    def result(self, layer: Layer) -> xr.Dataset:
        """The whole dataset of which the layer shows one variable."""
        if layer.calls:
            return self._kept(layer)
        dataset = self.inputs[layer.input].dataset
        return dataset.set_coords({model.TRACE_MASK} & set(dataset.data_vars))

    def _compute(self, layer: Layer) -> xr.Dataset:
        operator, options = layer.calls[-1]
        if layer.horizon and options.get("horizon") == HORIZON:
            options = {**options, "horizon": self.result(layer.horizon)}
        earlier = layer.calls[:-1]
        before = replace(layer, calls=earlier, horizon=layer.horizon if _along(earlier) else None)
        return getattr(ops, operator)(self.result(before), **options)

    def recipe(self, layer: Layer) -> str:
        """The recipe that computes the layer for the whole input."""
        used = [each.input for each in (layer.horizon, layer) if each]
        origins = {number: _usable_origin(self.inputs[number], number) for number in used}
        pipeline = _opened(Pipeline(), origins[used[0]], first=True)
        if layer.horizon:
            pipeline = _followed(pipeline.keep_as("seismic"), layer.horizon.calls)
            pipeline = pipeline.keep_as(model.HORIZON).back_to("seismic")
            if used[0] != used[1]:
                pipeline = _opened(pipeline, origins[layer.input], first=False)
        pipeline = _followed(pipeline, layer.calls)
        words = [PurePath(self.inputs[layer.input].name).stem, *layer.operators]
        stem = "-".join(re.findall(r"[\w.]+", " ".join(words)))
        notes = dict.fromkeys(origin.note for origin in origins.values() if origin.note)
        text = _written(pipeline, layer, stem).to_yaml()
        return "".join(f"# {note}\n" for note in notes) + text


def _along(calls: Sequence[Call]) -> bool:
    return any("horizon" in options for _, options in calls)


def _weight(result: xr.Dataset) -> int:
    """The bytes in memory, as of a horizon; but enough that only so many results are kept."""
    held = sum(array.nbytes for array in result.data_vars.values() if not array.chunks)
    return min(max(held, _RESULT_BYTES // _MOST_RESULTS), _RESULT_BYTES // 2)


def _limited(request: Any, name: str, most: int) -> list[Any]:
    if len(items := field(request, name, list, [])) > most:
        raise ParameterError(f"There are {len(items):,} {name}, and the limit is {most}.")
    return items


def _tracking(number: int, array: xr.DataArray, request: Mapping[str, Any]) -> Layer:
    traces = math.prod(size for dim, size in array.sizes.items() if dim != model.sample_dim(array))
    if traces > _MOST_TRACKED:
        raise ParameterError(
            f"The viewer tracks up to {_MOST_TRACKED:,} traces, and this volume has {traces:,}. "
            "Open a part of it, with --select or sel."
        )
    seeds = _limited(request, "seeds", _MOST_SEEDS)
    if not all(isinstance(seed, list) and len(seed) in (2, 3) for seed in seeds):
        raise ParameterError("A seed is (cdp, time) or (inline, crossline, time).")
    for value in (value for seed in seeds for value in seed):
        model.check_number("A seed's number", value)
    least = model.check_number("min_correlation", request.get("min_correlation", 0.7))
    check_choice("map", shown := request.get("show", model.HORIZON), _MAPS)
    options = {"seeds": seeds, "min_correlation": least, "variable": array.name}
    return Layer(number, (("track_horizon", options),), shown)


def _usable_origin(source: Input, number: int) -> Origin:
    """The input's own origin if a recipe can say it; else a store that the user must write."""
    if source.origin:
        try:
            _opened(Pipeline(), source.origin, first=True).to_yaml()
            return source.origin
        except StratawaveError:
            pass
    name = f"input-{number + 1}.zarr"
    return Origin(name, {}, note=f"No recipe can rebuild this dataset. First save it as {name}.")


def _opened(pipeline: Pipeline, origin: Origin, *, first: bool) -> Pipeline:
    start = pipeline.reading if first else pipeline.opening
    return _followed(start(origin.source, **origin.options), origin.steps)


def _followed(pipeline: Pipeline, calls: Sequence[Call]) -> Pipeline:
    for operator, options in calls:
        pipeline = pipeline.then(operator, **options)
    return pipeline


def _written(pipeline: Pipeline, layer: Layer, stem: str) -> Pipeline:
    pipeline = pipeline.writing(f"{stem}.zarr")
    if "wavelet_edges" in layer.operators:
        for picks in ("edges", "corners"):
            steps = Pipeline().then(f"pick_{picks}")
            pipeline = pipeline.writing(f"{stem}-{picks}.csv", steps=steps)
    return pipeline
