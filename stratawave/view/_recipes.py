"""The recipe that computes a layer for the whole input, from the calls that put it on screen."""

import re
from collections.abc import Sequence
from pathlib import PurePath
from typing import Any

from stratawave.errors import StratawaveError
from stratawave.pipeline import Pipeline
from stratawave.view._inputs import Call, Input, Origin
from stratawave.view._requests import Layer


def recipe(layer: Layer, inputs: Sequence[Input], outline: dict[str, Any]) -> str:
    """With an `outline`, the layer is a thickness, and its volume is written too."""
    parts = list({part.key(): part for part in layer.with_parts()}.values())
    origins = {part.input: _usable_origin(inputs[part.input], part.input) for part in parts}
    pipeline = Pipeline()
    opened: set[int] = set()
    names: dict[str, str] = {}
    for part in parts:
        source = "seismic" if part.input == layer.input else f"input_{part.input + 1}"
        if part.input in opened:
            pipeline = pipeline.back_to(source)
        else:
            pipeline = _opened(pipeline, origins[part.input], first=not opened)
            opened.add(part.input)
            pipeline = pipeline.keep_as(source) if len(parts) > 1 else pipeline
        pipeline = _followed(pipeline, part.calls, names)
        if part is not parts[-1]:
            names[part.key()] = f"{part.shown}_{len(names) + 1}"
            pipeline = pipeline.keep_as(names[part.key()])
    words = [PurePath(inputs[layer.input].name).stem, *layer.operators]
    stem = "-".join(re.findall(r"[\w.]+", " ".join(words)))
    pipeline = pipeline.writing(f"{stem}.zarr")
    tables: dict[str, Call] = {}
    if "wavelet_edges" in layer.operators:
        tables = {picks: (f"pick_{picks}", {}) for picks in ("edges", "corners")}
    elif outline:
        tables = {"volume": ("bed_volume", {"outline": outline})}
    for name, call in tables.items():
        pipeline = pipeline.writing(f"{stem}-{name}.csv", steps=_followed(Pipeline(), [call], {}))
    notes = dict.fromkeys(origin.note for origin in origins.values() if origin.note)
    return "".join(f"# {note}\n" for note in notes) + pipeline.to_yaml()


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
    return _followed(start(origin.source, **origin.options), origin.steps, {})


def _followed(pipeline: Pipeline, calls: Sequence[Call], names: dict[str, str]) -> Pipeline:
    for operator, options in calls:
        parts = {name: own for name, own in options.items() if isinstance(own, Layer)}
        results = {name: {"result": names[own.key()]} for name, own in parts.items()}
        pipeline = pipeline.then(operator, **{**options, **results})
    return pipeline
