"""A horizon as the page asks for it: seeds or an input, then edits; and what became of it."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from stratawave import model
from stratawave.errors import ParameterError, check_choice
from stratawave.view._axes import numbers
from stratawave.view._inputs import Input
from stratawave.view._requests import WARNINGS, Layer, field, input_in, limited, points, shape

_MOST_EDITS, _MOST_SEEDS = 50, 500
#: The tracker holds its maps in memory, at about 50 bytes for each trace.
_MOST_TRACKED = 16_000_000
MAPS = (model.HORIZON, "trust", "correlation")


def parse(request: Any, number: int, array: xr.DataArray, inputs: Sequence[Input]) -> Layer:
    """`seeds` or a `loaded` input; then `edits`, each with an area to `erase` and more `seeds`."""
    traces = math.prod(size for dim, size in array.sizes.items() if dim != model.sample_dim(array))
    edits, fill = limited(request, "edits", _MOST_EDITS), field(request, "fill", int, False)
    least = model.check_number("min_correlation", request.get("min_correlation", 0.7))
    check_choice("map", shown := request.get("show", model.HORIZON), MAPS)

    faults = [shape({"fault": own}, "fault") for own in limited(request, "faults", _MOST_EDITS)]
    barriers = {"faults": faults} if faults else {}

    def step(operator: str, **options: Any) -> Layer:
        if traces > _MOST_TRACKED:
            raise ParameterError(
                f"The viewer tracks up to {_MOST_TRACKED:,} traces, and this volume has "
                f"{traces:,}. Open a part of it, with --select or sel."
            )
        return Layer(number, ((operator, {**options, "variable": array.name}),), shown)

    def tracked(own: Any) -> Layer:
        seeds = points(own, "seeds", (2, 3), _MOST_SEEDS)
        return step("track_horizon", seeds=seeds, min_correlation=least, **barriers)

    if "loaded" in request:
        loaded = input_in(request, "loaded", inputs)
        check_choice("map", shown, inputs[loaded].variables)
        layer = Layer(loaded, (), shown)
    else:
        layer = tracked(request)
    for edit in edits:
        options: dict[str, Any] = {}
        if area := shape(edit, "erase"):
            options["erase"] = area
        if field(edit, "seeds", list, []):
            options["patch"] = tracked(edit)
        layer = step("finish_horizon", horizon=layer, **options, fill=False)
    return step("finish_horizon", horizon=layer, fill=fill, **barriers) if fill else layer


def summary(
    layer: Layer, result: Callable[[Layer], xr.Dataset], sample: Callable[[Layer, Any], float]
) -> dict[str, Any]:
    """How far the horizon got, and where each seed settled. `sample` reads the data at a seed."""
    maps = result(layer)
    if model.HORIZON not in maps:
        raise ParameterError("The request needs seeds.")
    picks = maps[model.HORIZON].compute()
    seeds, signs, warnings = [], [], []
    for own in layer.with_parts():
        warnings += result(own).attrs.get(WARNINGS, [])
        if own.operators == ["track_horizon"]:
            for seed in np.reshape(result(own)[model.HORIZON].attrs["seeds"], (-1, picks.ndim + 1)):
                seeds.append(seed)
                signs.append(sample(own, seed) > 0)
    return {
        "picked": int(picks.count()),
        "traces": picks.size,
        "filled": int(maps["filled"].sum()) if "filled" in maps else 0,
        "middle": numbers(picks.median() if picks.count() else np.nan),
        "maps": [name for name in MAPS if name in maps],
        "seeds": numbers(seeds),
        "onPeak": signs,
        WARNINGS: warnings,
        **{name: int(picks.attrs[name]) for name in ("holes", "steps") if name in picks.attrs},
    }
