"""The operators `map_windows` and `map_patches`, for users' own kernels and trained models."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from dask.base import tokenize

from stratawave import model
from stratawave._core import engine
from stratawave.errors import InputError, ParameterError, check_choice
from stratawave.model import Data
from stratawave.ops._kernel import Kernel, checked
from stratawave.ops._margins import map_margins, split_dims
from stratawave.ops._operator import operator
from stratawave.ops._traces import Output, users_outputs


@operator
def map_windows(
    data: Data,
    *,
    kernel: Kernel,
    margin: Mapping[str, int],
    outputs: str | Sequence[str] | None = None,
    fill: float | None = None,
    units: str | None = None,
    variable: str | None = None,
) -> xr.Dataset:
    """Turn your own NumPy function of neighbouring traces, or of a grid, into a lazy operator.

    `margin` maps a dimension to the number of traces or nodes that the kernel looks at on each
    side. `kernel` gets a block with that margin, in the data's own order of dimensions and with
    whole traces. It returns an array of that shape for each name in `outputs`, by default the
    input's name. A value must depend only on what lies within the margin of it.

    The margin stops at the edge of the survey, so the result is what the kernel would give for the
    whole volume, with its own rule for edges. Dead traces and NaN reach it as `fill`: by default 0
    in seismic data, which comes as float32, and NaN in a grid or a map.

    Gives one variable for each name in `outputs`, labelled with `units`, and NaN where the input
    is. Coordinates, mask and headers are carried along.

    >>> from scipy.ndimage import median_filter
    >>> smooth = sw.ops.map_windows(
    ...     sw.synthetic.cube(inlines=8, crosslines=9),
    ...     kernel=lambda block: median_filter(block, size=(3, 3, 1)),
    ...     margin={"inline": 1, "crossline": 1},
    ... )
    """
    dataset, array, described, call = _prepare(data, variable, kernel, outputs, fill, units)
    reaches = _counts("margin", margin, array, least=0)
    return map_margins(dataset, array, partial(_windows, call), described, reaches)


@operator
def map_patches(
    data: Data,
    *,
    kernel: Kernel,
    size: Mapping[str, int],
    overlap: Mapping[str, int] | int = 0,
    outputs: str | Sequence[str] | None = None,
    fill: float | None = None,
    units: str | None = None,
    variable: str | None = None,
) -> xr.Dataset:
    """Apply a function that needs patches of one fixed size, such as a trained model, lazily.

    `size` maps a dimension to the patch's count of traces or samples. If it leaves out time or
    depth, a patch has whole traces. Along any other dimension that it leaves out, a patch is one
    thick. `overlap` is the count that neighbouring patches share, for all of `size` or by
    dimension. There, their results are blended with weights that fall smoothly to their edges.

    Patches begin at the data's first trace and sample, and the last one ends at the data's end, so
    the chunks make no difference. Data smaller than a patch is padded at its end with `fill`. The
    kernel, `outputs`, `fill` and the result are otherwise as in `map_windows`.

    >>> normalised = sw.ops.map_patches(
    ...     sw.synthetic.cube(inlines=20, crosslines=20),
    ...     kernel=lambda patch: patch / patch.std(),
    ...     size={"inline": 16, "crossline": 16, "time": 64},
    ...     overlap=4,
    ... )
    """
    dataset, array, described, call = _prepare(data, variable, kernel, outputs, fill, units)
    sizes, split = _counts("size", size, array, least=1), split_dims(array)
    given = overlap if isinstance(overlap, Mapping) else {d: overlap for d in sizes if sizes[d] > 1}
    shared, axes = _counts("overlap", given, array, least=0), {}
    for dim in array.transpose(*split, ...).dims:
        own = sizes.get(dim, 1 if dim in split else array.sizes[dim])
        if shared.get(dim, 0) >= own:
            raise ParameterError(
                f"The overlap of {dim} is {shared[dim]}, but a patch has only {own} along it. Make "
                "the overlap smaller than the size, such as a quarter of it."
            )
        axes[dim] = _Patches(array.sizes[dim], own, own - shared.get(dim, 0))
    return map_margins(
        dataset,
        array,
        partial(
            _patches,
            call,
            list(axes.values()),
            tokenize(call, axes, array.data, dataset.get(model.TRACE_MASK)),
        ),
        described,
        {dim: axes[dim].window for dim in split},
        multiples={dim: axes[dim].step for dim in split},
    )


@dataclass(frozen=True)
class _Call:
    """Calls a user's kernel with a copy of the values, in the data's own order of dimensions."""

    kernel: Kernel
    names: list[str]
    #: The axis of a block that each of the data's dimensions is.
    order: list[int]
    fill: float

    def __call__(self, values: np.ndarray) -> list[np.ndarray]:
        own = np.array(values.transpose(self.order), order="C")
        np.copyto(own, self.fill, where=np.isnan(own))
        remedy = "Return the shape that the kernel is given, margin included."
        results = checked(self.kernel(own), dict.fromkeys(self.names, own.shape), remedy)
        return [result.transpose(np.argsort(self.order)) for result in results]


def _prepare(
    data: Data, variable: str | None, kernel: Kernel, outputs: Any, fill: Any, units: str | None
) -> tuple[xr.Dataset, xr.DataArray, list[Output], _Call]:
    is_grid = isinstance(data, xr.DataArray) and model.grid_dims(data)
    dataset = model.as_dataset(data, model.GRAVITY if is_grid else model.AMPLITUDE)
    array = model.pick_variable(dataset, variable)
    if not (array.size and array.ndim) or array.dtype.kind not in "iufb":
        raise InputError(
            f"{array.name!r} holds {array.size} values of type {array.dtype}, but an array of real "
            "numbers is needed. If it is empty, check that the selection lies inside the data."
        )
    is_seismic = model.sample_dim(array) is not None
    if fill is None:
        fill = 0.0 if is_seismic else math.nan
    elif fill == fill:
        model.check_number("fill", fill)
    dtype = np.float32 if is_seismic else np.result_type(array.dtype, np.float32)
    described = users_outputs(kernel, str(array.name) if outputs is None else outputs, units)
    dims = array.transpose(*split_dims(array), ...).dims
    call = _Call(kernel, [each.name for each in described], list(map(dims.index, array.dims)), fill)
    return dataset, array, [replace(each, dtype=dtype) for each in described], call


def _counts(what: str, given: Any, array: xr.DataArray, least: int) -> dict[Any, int]:
    if not isinstance(given, Mapping):
        example = dict.fromkeys(array.dims[:2], 16)
        raise ParameterError(
            f"{what} must map dimensions to counts, as in {example}, not {given!r}."
        )
    for dim in given:
        check_choice(f"dimension in {what}", dim, array.dims)
    return {d: model.check_count(f"The {what} of {d}", n, least=least) for d, n in given.items()}


def _windows(call: Callable[..., Any], place: engine.Place, values: np.ndarray) -> list[np.ndarray]:
    return [place.trim(result).copy() for result in call(values)]


@dataclass(frozen=True)
class _Patches:
    """The patches along one axis of this `length`."""

    length: int
    size: int
    step: int

    def over(self, span: range) -> list[range]:
        """Those that reach into `span`."""
        last = max(self.length - self.size, 0)
        first = max((span.start - self.size) // self.step + 1, 0) * self.step
        starts = [*range(first, min(span.stop, last), self.step), *[last] * (last < span.stop)]
        return [range(start, min(start + self.size, self.length)) for start in starts]

    def window(self, span: range) -> range:
        patches = self.over(span)
        return range(patches[0].start, patches[-1].stop)

    def weights(self, patch: range) -> np.ndarray:
        """The patch's share of each of its positions."""
        inward = np.minimum(np.arange(self.size), np.arange(self.size)[::-1]) + 1
        taper = np.sin(np.pi / 2 * np.minimum(inward / (self.size - self.step + 1), 1)) ** 2
        window = self.window(patch)
        total = np.zeros(len(window))
        for other in self.over(patch):
            total[_within(other, window)] += taper[: len(other)]
        return taper[: len(patch)] / total[_within(patch, window)]


def _within(inner: range, outer: range) -> slice:
    return slice(inner.start - outer.start, inner.stop - outer.start)


def _patches(
    call: _Call, axes: list[_Patches], token: str, place: engine.Place, values: np.ndarray
) -> list[np.ndarray]:
    """Columns of patches are summed in one order, whatever the block, and so round alike."""

    def make(keys: list[Any]) -> list[tuple[Any, np.ndarray]]:
        return [
            (key, _column(call, axes, key, values[*map(_within, key, place.window)]))
            for key in keys
        ]

    total = np.zeros((len(call.names), *values.shape), values.dtype)
    columns = list(itertools.product(*map(_Patches.over, axes, place.core)))
    for column in columns:
        ((_, blended),) = engine.remembered(token, column, [column], make, len(columns))
        total[:, *map(_within, column, place.window)] += blended
    return [place.trim(result).copy() for result in total]


def _column(
    call: _Call, axes: list[_Patches], column: tuple[range, ...], values: np.ndarray
) -> np.ndarray:
    """The weighted results of all the patches that have these traces."""
    total = np.zeros((len(call.names), *values.shape), values.dtype)
    for below in itertools.product(
        *(axis.over(range(axis.length)) for axis in axes[len(column) :])
    ):
        where = (*[slice(None)] * len(column), *(slice(at.start, at.stop) for at in below))
        if not np.isnan(patch := values[where]).all():
            padding = [(0, axis.size - size) for axis, size in zip(axes, patch.shape, strict=True)]
            results = np.stack(call(np.pad(patch, padding, constant_values=np.nan)))
            weights = math.prod(np.ix_(*map(_Patches.weights, axes, (*column, *below))))
            total[:, *where] += weights * results[:, *map(slice, patch.shape)]
    return total
