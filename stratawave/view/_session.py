"""The questions that the page can ask about the inputs.

Each takes a request, checks it at once, and gives the work that will answer it. A request holds
all that its answer depends on, so nothing is lost on a reload. The server also holds the page's
latest picking, as text, for a tab that is opened after the last was closed.
"""

import math
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps

from stratawave import model, ops
from stratawave._core import execute, watching
from stratawave.errors import ParameterError, check_choice
from stratawave.io import tables
from stratawave.io.grids import STATION_COUNT
from stratawave.view import _axes, _horizons, _places, _recipes, _tools, _wells
from stratawave.view._inputs import Input
from stratawave.view._layers import Layers
from stratawave.view._requests import Layer, field, shape
from stratawave.view._slabs import Slabs

#: Gives something for JSON, or that and raw bytes.
Work = Callable[[], Any]

CACHE_BYTES = 256 * 2**20
#: More than any screen shows, along one side and in all. A blend has three values for a pixel.
_LONGEST_SIDE, _MOST_VALUES = 8192, 2**24
_COLOUR_MAPS = (
    *("RdBu_r", "gray", "gray_r", "seismic", "PuOr_r", "viridis", "viridis_r"),
    *("magma", "magma_r", "cividis", "Spectral_r", "Spectral", "turbo", "twilight"),
)
#: As many as a browser asks at once, so that quick questions do not wait for slow ones.
_THREADS = 6


class Session:
    """The inputs of one viewer, and what has been computed from them."""

    def __init__(self, inputs: Sequence[Input]) -> None:
        self._layers = Layers(inputs)
        self._reader = execute.Reader(CACHE_BYTES, lambda done: watching.report(done, lambda: None))
        self._slabs = Slabs(self._reader.read)
        self.pool = ThreadPoolExecutor(_THREADS)
        self.is_closed = False
        self._picking = ""
        self.questions: dict[str, Callable[[Any], Work]] = {
            "inputs": lambda request: self._inputs,
            "layer": self._about(self._describe),
            "values": self._values,
            "point": self._point,
            "footprint": self._about(self._footprint),
            "stations": self._about(lambda layer: _places.stations(self._layers.result(layer))),
            "picks": self._about(lambda layer: _places.picks(self._layers.result(layer))),
            "horizon": self._about(self._horizon),
            "table": self._about(self._table),
            "recipe": lambda request: partial(
                _recipes.recipe, self._layer_in(request), inputs, shape(request, "outline")
            ),
            "volume": lambda request: partial(
                self._volume, self._layer_in(request), shape(request, "outline")
            ),
            "wells": lambda request: partial(_wells.wells, inputs, field(request, "log", str, "")),
            "keep": self._keep,
        }

    def close(self) -> None:
        """Stop the work in hand, at its next step."""
        self.is_closed = True
        self.pool.shutdown(wait=False, cancel_futures=True)
        self._reader.close()

    def _about(self, answer: Callable[[Layer], Any]) -> Callable[[Any], Work]:
        return lambda request: partial(answer, self._layer_in(request))

    def _layer_in(self, request: Any) -> Layer:
        return self._layers.parse(field(request, "layer", dict))

    def _keep(self, request: Any) -> Work:
        self._picking = field(request, "picking", str)
        return dict

    def _inputs(self) -> dict[str, Any]:
        ramp = np.linspace(0, 1, 256)
        return {
            "inputs": [each.describe() for each in self._layers.inputs],
            "picking": self._picking,
            "colourMaps": {
                name: colormaps[name](ramp, bytes=True).tolist() for name in _COLOUR_MAPS
            },
        }

    def _array(self, layer: Layer) -> xr.DataArray:
        """With the turn of its grid, which only the dataset may know."""
        attrs = self._layers.result(layer).attrs
        placement = {key: attrs[key] for key in model.PLACEMENT if key in attrs}
        return self._layers.array(layer).assign_attrs(placement)

    def _describe(self, layer: Layer) -> dict[str, Any]:
        array = self._array(layer)
        return _axes.naming(array) | {
            "axes": [_axes.axis(array, dim) for dim in array.dims],
            "tools": _tools.offered(array),
            "rotation": float(array.attrs.get("rotation") or 0),
            "level": str(array.attrs.get("level", "")),
            "isBlend": "spectral_decomposition" in layer.operators,
            "hasOffsets": "offset" in array.coords and model.TRACE in array["offset"].dims,
            "hasStations": STATION_COUNT in array.coords,
            "mark": next(iter(self._marks(layer)), ""),
            "path": self._path(layer, array),
            "hasPicks": {"modulus", "diagonal"} <= set(self._layers.result(layer).data_vars),
        }

    def _path(self, layer: Layer, array: xr.DataArray) -> dict[str, Any] | None:
        """Where each trace of a drawn line lies."""
        if "arbitrary_line" not in layer.operators:
            return None
        return {dim: _axes.numbers(array[dim]) for dim in (model.INLINE, model.CROSSLINE)}

    def _footprint(self, layer: Layer) -> Any:
        return _places.footprint(self._array(layer), self._reader)

    def _values(self, request: Any) -> Work:
        """`window` lists `[dim, start, stop, step]` for each dimension, in the answer's order."""
        window = dict(map(_run_of, field(request, "window", list)))
        if (count := math.prod(map(len, window.values()))) > _MOST_VALUES:
            raise ParameterError(f"No screen shows {count:,} values. Ask for fewer.")
        return partial(self._read, self._layer_in(request), window)

    def _read(self, layer: Layer, window: dict[Hashable, range]) -> tuple[dict[str, Any], bytes]:
        array = self._layers.array(layer)
        _check_inside(array, {dim: along[-1] for dim, along in window.items()})
        if missing := set(array.dims) - set(window):
            raise ParameterError(f"The window says nothing of {missing.pop()}.")
        beside = [name for name in (model.TRACE_MASK, "offset") if name in array.coords]
        beside = [name for name in beside if name != "offset" or model.TRACE in array.dims]
        wanted = {name: array[name].variable for name in beside}
        wanted |= (marks := self._marks(layer))
        is_computed = set(layer.operators) - {"flatten"}
        read = (
            partial(self._slabs.read, (layer.key(), layer.shown))
            if is_computed
            else self._reader.read
        )
        values, *others = read([array.variable, *wanted.values()], window)
        found = dict(zip(wanted, others, strict=True))
        if (live := found.get(model.TRACE_MASK)) is not None and not np.equal(live, True).all():
            values = values.where(np.equal(live, True))
        about = {}
        if (offsets := found.get("offset")) is not None and offsets.size <= _LONGEST_SIDE:
            about = {"offsets": _axes.numbers(offsets.values.ravel())}
            about["offsetUnits"] = _axes.naming(array["offset"])["units"]
        planes = [values, *(found[name] for name in marks)]
        ordered = (plane.transpose(*window).values.astype("<f4", copy=False) for plane in planes)
        return about, b"".join(plane.tobytes() for plane in ordered)

    def _marks(self, layer: Layer) -> dict[str, xr.Variable]:
        """What is sent with a map: a thickness's confidence, or where a horizon was filled in."""
        result, array = self._layers.result(layer), self._layers.array(layer)
        if layer.shown.startswith("thickness"):
            name, sources = model.CONFIDENCE, [result]
        elif layer.operators[-1:] == ["isochron"]:
            ends = (layer.calls[-1][1][end] for end in (model.HORIZON, "base"))
            name, sources = "filled", list(map(self._layers.result, ends))
        else:
            name, sources = "filled", [result] * (layer.shown == model.HORIZON)
        found = [
            own[name].variable for own in sources if name in own and own[name].sizes == array.sizes
        ]
        return {name: sum(found[1:], found[0])} if found else {}

    def _point(self, request: Any) -> Work:
        layer, at = self._layer_in(request), field(request, "at", dict)

        def work() -> Any:
            _check_inside(array := self._array(layer), at)
            return _places.point(array, at, self._reader)

        return work

    def _horizon(self, layer: Layer) -> dict[str, Any]:
        return _horizons.summary(layer, self._layers.result, self._at_seed)

    def _at_seed(self, tracked: Layer, seed: np.ndarray) -> float:
        """The sample nearest to a seed."""
        array = self._layers.array(Layer(tracked.input, (), tracked.calls[0][1]["variable"]))
        dims = [*self._layers.result(tracked)[model.HORIZON].dims, model.sample_dim(array)]
        at = (
            int(np.abs(array[dim].values - label).argmin())
            for dim, label in zip(dims, seed, strict=True)
        )
        window = {dim: range(index, index + 1) for dim, index in zip(dims, at, strict=True)}
        return self._reader.read([array.variable], window)[0].values.item()

    def _computed(self, dataset: xr.Dataset, names: list[Hashable]) -> xr.Dataset:
        """These variables in memory. Unlike `compute`, this shows progress and can be stopped."""
        read = self._reader.read([dataset[name].variable for name in names], {})
        return dataset.assign(
            {
                name: dataset[name].variable.copy(data=own.values)
                for name, own in zip(names, read, strict=True)
            }
        )

    def _volume(self, layer: Layer, outline: dict[str, Any]) -> dict[str, Any]:
        bed = self._layers.result(layer)
        if "thickness" not in layer.operators:
            raise ParameterError("A volume is that of a bed's thickness.")
        table = ops.bed_volume(self._computed(bed, list(bed.data_vars)), outline=outline or None)
        return table.to_dict("records")[0]

    def _table(self, layer: Layer) -> tuple[None, bytes]:
        """A horizon or a map, as the text that `save` writes to a .txt file.

        A spectral blend has a column for each frequency.
        """
        result = self._layers.result(layer)
        shown = [layer.shown, *self._marks(layer).keys() & {model.CONFIDENCE}]
        maps = [result[shown]]
        if "spectral_decomposition" in layer.operators:
            bands = result[layer.shown].transpose("frequency", ...)
            maps = [own.to_dataset(name=f"{own.name}_{own.frequency:g}") for own in bands]
        dataset = xr.merge(map(tables.as_horizon, maps), compat="override")
        places = [each for each in ("x", "y") if each in dataset.coords]
        names = [*places, *dataset.data_vars]
        dataset = self._computed(dataset, names)
        dataset = dataset.assign(
            {name: dataset[name].variable.astype(float).round(6).fillna(0) for name in places}
        )
        table = dataset.to_dataframe(list(dataset[names[-1]].dims))[names]
        return None, table.dropna().to_csv(sep=" ", lineterminator="\n").encode()


def _run_of(entry: Any) -> tuple[Hashable, range]:
    if not (isinstance(entry, list) and len(entry) == 4 and isinstance(entry[0], str)):
        raise ParameterError("Each entry of a window is [dimension, start, stop, step].")
    dim, start, stop, step = entry
    model.check_count(f"The start of {dim}", start, least=0, most=2**40)
    model.check_count(f"The step of {dim}", step, most=2**40)
    model.check_count(f"The end of {dim}", stop, least=start + 1, most=start + step * _LONGEST_SIDE)
    return dim, range(start, stop, step)


def _check_inside(array: xr.DataArray, positions: dict[Any, Any]) -> None:
    for dim, position in positions.items():
        check_choice("dimension", dim, array.dims)
        model.check_count(f"A position along {dim}", position, least=0, most=array.sizes[dim] - 1)
