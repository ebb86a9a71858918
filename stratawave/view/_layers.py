"""From a request to a layer's operator calls, and from those to its lazy array."""

import threading
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import xarray as xr
from cachetools import LRUCache, cached

from stratawave import model, ops
from stratawave._core.previews import BASE, HORIZON, Sampling
from stratawave.errors import ParameterError, check_choice, overheard
from stratawave.view import _horizons
from stratawave.view._inputs import Call, Input
from stratawave.view._requests import WARNINGS, Layer, field, input_in, limited, shape
from stratawave.view._tools import TOOLS

_MOST_TOOLS = 3
_RESULT_BYTES, _MOST_RESULTS = 256 * 2**20, 64
#: What can be posted of a thickness, where the bed is more likely there than not.
_POSTED = ("bed_top", "bed_base")


class Layers:
    """Reads layers from requests, and keeps the results of the latest ones."""

    def __init__(self, inputs: Sequence[Input]) -> None:
        self.inputs = inputs
        results: LRUCache = LRUCache(_RESULT_BYTES, _weight)
        # With a condition, a second request waits for the first instead of tracking again.
        self._kept = cached(results, Layer.key, condition=threading.Condition())(self._compute)

    def parse(self, request: Any) -> Layer:
        """Check `{input, variable}`, which is a horizon or has `tools`, and may have a `line`."""
        number, shown = input_in(request, "input", self.inputs), field(request, "variable", str)
        check_choice("variable", shown, self.inputs[number].variables)
        array = self.inputs[number].dataset[shown]
        if request.keys() & {"seeds", "loaded"}:
            layer = _horizons.parse(request, number, array, self.inputs)
        else:
            calls: list[Call] = []
            for step in limited(request, "tools", _MOST_TOOLS):
                check_choice("tool", name := field(step, "name", str), TOOLS)
                given = field(step, "options", dict, {})
                operator, options, shown = TOOLS[name].set(shown, Sampling.of(array), given)
                calls.append((operator, options | self._parts(request, operator, options)))
            if "post" in request and calls and calls[-1][0] == "thickness":
                check_choice("surface", shown := field(request, "post", str), _POSTED)
            layer = Layer(number, tuple(calls), shown)
        if line := shape(request, "line"):
            layer = replace(layer, calls=(*layer.calls, ("arbitrary_line", {"points": line})))
        return layer

    def _parts(self, request: Any, operator: str, options: dict[str, Any]) -> dict[str, Layer]:
        """The horizons that a tool's options stand for, and any input that gives its wavelet."""
        parts = {}
        for name in (name for name, own in options.items() if own in (HORIZON, BASE)):
            if not field(request, name, dict).keys() & {"seeds", "loaded"}:
                raise ParameterError(f"The {name} needs seeds.")
            parts[name] = self.parse(request[name])
        if operator == "thickness" and "wavelet" in request:
            number = input_in(request, "wavelet", self.inputs)
            check_choice("variable", model.WAVELET, self.inputs[number].variables)
            parts["wavelet"] = Layer(number, (), model.WAVELET)
        return parts

    def array(self, layer: Layer) -> xr.DataArray:
        """What the layer shows, lazily. A few operators read data when they are called."""
        result = self.result(layer)
        if layer.shown in _POSTED and "thickness" in layer.operators:
            surface = result["top"] + result["thickness"] * _POSTED.index(layer.shown)
            return surface.where(result["presence"] > 0.5).rename(layer.shown)
        if layer.shown not in result:
            raise ParameterError(f"This horizon has no {layer.shown}. Choose another map.")
        return result[layer.shown]

    def result(self, layer: Layer) -> xr.Dataset:
        """The whole dataset of which the layer shows one variable."""
        if layer.calls:
            return self._kept(layer)
        dataset = self.inputs[layer.input].dataset
        return dataset.set_coords({model.TRACE_MASK} & set(dataset.data_vars))

    def _compute(self, layer: Layer) -> xr.Dataset:
        operator, options = layer.calls[-1]
        parts = {name: self.result(own) for name, own in options.items() if isinstance(own, Layer)}
        before = self.result(replace(layer, calls=layer.calls[:-1]))
        with overheard() as warnings:
            result = getattr(ops, operator)(before, **{**options, **parts})
        return result.assign_attrs({WARNINGS: warnings})


def _weight(result: xr.Dataset) -> int:
    """The bytes in memory, as of a horizon; but enough that only so many results are kept."""
    held = sum(array.nbytes for array in result.data_vars.values() if not array.chunks)
    return min(max(held, _RESULT_BYTES // _MOST_RESULTS), _RESULT_BYTES // 2)
