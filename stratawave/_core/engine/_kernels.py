"""Lazy functions of blocks, with several outputs and a margin, and the rule for their windows.

`xarray.apply_ufunc` lists every chunk when a function has several outputs, and `map_overlap`
always does. These graphs stay symbolic, and list only the blocks along each axis.
"""

import copy
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph
from numpy.typing import DTypeLike

from stratawave._core.engine import _tiling
from stratawave._core.engine._layer import Aligned, Take, Window, call, layer_of, lazy
from stratawave._core.engine._take import is_too_large, own_copy, take, token_of
from stratawave._core.engine._tiling import Cut, Positions, Reach

#: The trailing shape and the type of one output.
Tail = tuple[tuple[int, ...], DTypeLike]


class Place(NamedTuple):
    """Where a block lies: the positions that its inputs have, and those that its outputs need."""

    window: tuple[range, ...]
    core: tuple[range, ...]

    def trim(self, values: np.ndarray) -> np.ndarray:
        """The core of an array that covers the window."""
        starts = (along.start for along in self.window)
        return _tiling.pick(values, list(map(_tiling.counted_from, starts, self.core)))


def map_blocks(
    function: Callable[..., Sequence[Any]],
    inputs: Sequence[da.Array],
    outputs: Sequence[Tail],
    *,
    leading: int,
    name: str,
    margin: Sequence[Reach] | None = None,
    shared: Sequence[da.Array] = (),
    separable: bool = True,
    chunks: Sequence[Sequence[int]] | None = None,
) -> list[da.Array]:
    """Call `function` once per block, and give one lazy array for each array that it returns.

    The inputs share their first `leading` axes, which are divided into `chunks`, by default the
    first input's. Any further axes are whole. An output has the leading axes followed by its own
    trailing shape. `shared` are survey-wide values, each of one block, which every call gets first.

    `function` must work out each position on the leading axes on its own, or from those within the
    `margin`, for it may be given any part of the survey. If it cannot, say that it is not
    `separable`. With a margin, which stops at the survey's edge, it gets a `Place` ahead of its
    inputs, and returns the core.
    """
    given = inputs[0].chunks[:leading] if chunks is None else chunks
    own = [tuple(size for size in along if size) or (0,) for along in given]
    for axis, reach in enumerate(margin or ()):
        # In blocks narrower than their margins, most of the work would be thrown away.
        if isinstance(reach, int) and 0 < (side := max(own[axis])) < 2 * reach:
            side *= math.ceil(2 * reach / side)
            own[axis] = tuple(np.diff([*range(0, sum(own[axis]), side), sum(own[axis])]).tolist())
    token = tokenize(function, [each.name for each in (*shared, *inputs)], margin, own)
    kernel = _Kernel(
        f"{name}-{token}", function, shared, [each.copy() for each in inputs], margin, own
    )
    take_once = partial(take, memo={})
    results = []
    for number, (shape, dtype) in enumerate(outputs):
        rule = partial(kernel.output, number, dtype)
        cuts = list(map(Cut.whole, (*own, *((size,) for size in shape))))
        results.append(rule(f"{name}_{number}-{token}", cuts, take_once))
        layer_of(results[-1]).rule = rule if separable else None
    return results


@dataclass
class _Kernel:
    name: str
    function: Callable[..., Sequence[Any]]
    shared: Sequence[da.Array]
    inputs: Sequence[da.Array]
    margin: Sequence[Reach] | None
    chunks: list[tuple[int, ...]]
    #: The positions in the largest window of its own chunks.
    _usual: int = 0
    #: The tiling that was last asked for, since each output will ask for it in turn.
    _last: tuple[str | None, Any] = (None, None)

    def output(self, number: int, dtype: DTypeLike, name: str, cuts: list[Cut], take: Take) -> Any:
        """The rule of one output."""
        leading, last = len(self.chunks), self._last
        if last[0] != (token := token_of(cuts[:leading])):
            last = self._last = token, self._packed(token, cuts[:leading], take)
        if (packed := last[1]) is None:
            return None
        finish = partial(_output, number, leading, self.margin is not None)
        window = Window(cuts * (np.dtype(dtype) != object))
        make = call(finish, Aligned(packed.name, range(leading)), window)
        return lazy(name, make, [cut.chunks for cut in cuts], dtype, [packed])

    def _packed(self, token: str, cuts: Sequence[Cut], take: Take) -> da.Array | None:
        """The array whose blocks hold all that a call returns."""
        leading, sizes, windows, places = len(cuts), list(map(sum, self.chunks)), cuts, []
        if self.margin is not None:
            # The widest blocks are tried first, since scattered positions have huge hulls.
            hulls = math.prod(max(len(_tiling.hull(piece)) for piece in cut) for cut in cuts)
            if self._usual and self._is_too_large(hulls):
                return None
            windows = list(map(Cut.widened, cuts, self.margin, sizes))
            places = [partial(_place, Window(windows), Window(cuts))]
        largest = math.prod(max(cut.chunks) for cut in windows)
        self._usual = self._usual or largest
        if self._is_too_large(largest):
            return None
        inputs = [
            take(array, [*windows, *(Cut.whole((size,)) for size in array.shape[leading:])])
            for array in self.inputs
        ]
        make = call(
            self.function,
            *(Aligned(array.name, [None] * array.ndim) for array in self.shared),
            *places,
            *(Aligned(a.name, [*range(leading), *[None] * (a.ndim - leading)]) for a in inputs),
        )
        name = f"{self.name}-{tokenize(token)[:16]}"
        chunks = [cut.chunks for cut in cuts]
        return lazy(name, make, chunks, object, [*self.shared, *inputs], calls=(self.name, cuts))

    def _is_too_large(self, positions: int) -> bool:
        leading = len(self.chunks)
        each = sum(a.dtype.itemsize * math.prod(a.shape[leading:]) for a in self.inputs) or 8
        return is_too_large(each * positions, each * self._usual)


def _place(windows: Window, cores: Window, index: tuple[int, ...]) -> Place:
    return Place(*(tuple(map(_tiling.hull, each(index))) for each in (windows, cores)))


def _output(
    number: int, leading: int, in_hull: bool, packed: Sequence[Any], window: Sequence[Positions]
) -> Any:
    if not isinstance(values := packed[number], np.ndarray) or not window:
        return values
    picks = [
        _tiling.counted_from(_tiling.hull(along).start, along) if in_hull else range(len(along))
        for along in window[:leading]
    ]
    return own_copy(values, [*picks, *window[leading:]])


def share_calls(graph: HighLevelGraph) -> HighLevelGraph:
    """Where a kernel is wanted with several margins, call it for the widest, and trim that.

    So a SEG-Y file is not read again for its headers, nor a dip computed again for its own output.
    """
    layers, needs = dict(graph.layers), dict(graph.dependencies)
    widest: dict[Any, Any] = {}
    calling: list[Any] = [each for each in layers.values() if getattr(each, "calls", None)]
    for layer in sorted(calling, key=lambda each: -sum(cut.edges[-1] for cut in each.calls[1])):
        kernel, cuts = layer.calls
        wide = widest.setdefault((kernel, layer.grid), layer)
        if wide is not layer and all(map(Cut.lies_in, cuts, wide.calls[1])):
            place = partial(_place, Window(wide.calls[1]), Window(cuts))
            layers[layer.name] = narrow = copy.copy(layer)
            narrow.make = call(_trimmed, place, Aligned(wide.name, range(len(cuts))))
            needs[layer.name] = {wide.name}
    return HighLevelGraph(layers, needs)


def _trimmed(place: Place, packed: Sequence[np.ndarray]) -> list[np.ndarray]:
    return [np.ascontiguousarray(place.trim(values)) for values in packed]


def broadcast(array: da.Array, axes: Sequence[int], chunks: Sequence[Sequence[int]]) -> da.Array:
    """`array`, with its own axes as these `axes` of the result, repeated along all the others."""
    cuts = list(map(Cut.whole, chunks))
    if list(axes) == list(range(len(chunks))):
        return take(array, cuts)
    rule = partial(_broadcast, array.copy(), axes)
    result = rule(f"broadcast-{tokenize(array.name, axes, token_of(cuts))}", cuts, take)
    layer_of(result).rule = rule
    return result


def _broadcast(
    array: da.Array, axes: Sequence[int], name: str, cuts: Sequence[Cut], take: Take
) -> da.Array:
    own, chunks = take(array, [cuts[axis] for axis in axes]), [cut.chunks for cut in cuts]
    make = call(partial(_repeat, axes), Aligned(own.name, axes), Window(chunks))
    return lazy(name, make, chunks, array.dtype, [own])


def _repeat(axes: Sequence[int], block: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    others = tuple(axis for axis in range(len(shape)) if axis not in axes)
    return np.broadcast_to(np.expand_dims(np.transpose(block, np.argsort(axes)), others), shape)
