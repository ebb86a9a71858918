"""Lifting a NumPy kernel over traces to a lazy, labelled operator."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from numpy.typing import DTypeLike

from stratawave import model
from stratawave._core import blocks, engine, slabs
from stratawave.errors import InputError, ParameterError
from stratawave.model import Data
from stratawave.ops._kernel import Kernel, Plan, run_kernel, run_sharing
from stratawave.ops._operator import operator


@dataclass(frozen=True)
class Output:
    """One array that a kernel returns.

    Its shape is that of the kernel's traces, then `axes`, then the samples if `sampled`.
    An axis is a coordinate (a 1-D DataArray named after its dimension). With `per_gather`, the
    output has no `trace` axis. Floating-point outputs are NaN for dead traces.
    """

    name: str
    long_name: str
    units: str | None = None
    sampled: bool = True
    axes: tuple[xr.DataArray, ...] = ()
    per_gather: bool = False
    dtype: DTypeLike = np.float32
    attrs: Mapping[str, Any] = field(default_factory=dict)
    #: Whether the kernel may still need the array, which is then never changed.
    borrowed: bool = False

    @property
    def labels(self) -> dict[str, Any]:
        """The variable's attributes."""
        units = {"units": self.units} if self.units else {}
        return {"long_name": self.long_name, **units, **self.attrs}


@dataclass(frozen=True)
class Traces:
    """One variable of a dataset, checked, with its samples last and evenly spaced."""

    dataset: xr.Dataset
    array: xr.DataArray
    dim: str
    interval: float

    @property
    def size(self) -> int:
        """Samples per trace."""
        return self.array.sizes[self.dim]

    @property
    def start(self) -> float:
        """Time or depth of the first sample."""
        return float(self.array[self.dim][0])

    @property
    def end(self) -> float:
        """Time or depth of the last sample."""
        return self.start + (self.size - 1) * self.interval

    @property
    def axis_units(self) -> str:
        """Units of time or depth."""
        return str(self.array[self.dim].attrs.get("units", model.labels(self.dim)["units"]))

    @property
    def units(self) -> str | None:
        """Units of the samples, where known."""
        return self.array.attrs.get("units")

    @property
    def rate(self) -> float:
        """Samples per second or, in depth, per 1000 units of length."""
        return 1000.0 / self.interval

    @property
    def frequency_units(self) -> str:
        """Units of `rate`, and so of every frequency."""
        if self.dim == model.TIME:
            return "Hz"
        return "cycles/km" if self.axis_units == "m" else f"cycles/1000 {self.axis_units}"

    def samples_in(self, length: float) -> int:
        """The whole number of samples nearest to `length` ms (or m)."""
        return round(length / self.interval)

    def within(self, start: float, end: float) -> range:
        """The samples from `start` to `end` ms (or m), both included, as far as they exist."""
        first = max(math.ceil((start - self.start) / self.interval - 1e-6), 0)
        last = min(math.floor((end - self.start) / self.interval + 1e-6), self.size - 1)
        return range(first, last + 1)

    def windows(self, first: xr.DataArray, length: int) -> "Traces":
        """`length` samples of each trace from its own index `first`, NaN where there are none.

        A store reads only these samples. The result's vertical axis counts from each window's top.
        """
        array = blocks.keep_whole(self.array, [self.dim])
        cut = slabs.cut(array.data, blocks.spread(first, array), length)
        plan = {name: own for name, own in array.coords.items() if self.dim not in own.dims}
        axis = (self.dim, self.interval * np.arange(length), array[self.dim].attrs)
        coords = {**plan, self.dim: axis}
        return replace(self, array=xr.DataArray(cut, coords, array.dims, array.name, array.attrs))

    def map(
        self,
        kernel: Kernel,
        outputs: Sequence[Output],
        *,
        inputs: Sequence[xr.DataArray] = (),
        shared: da.Array | None = None,
        gathers: bool = False,
        dtype: DTypeLike = np.float32,
    ) -> xr.Dataset:
        """Apply `kernel` to each block, lazily, and label what it returns.

        The kernel gets a C-contiguous `(traces, samples)` array of `dtype`, which it must not
        change, and then one `(traces,)` array for each per-trace array in `inputs`
        (`(traces, samples)`, NaNs and all, for one that has samples too). With
        `gathers` it gets `(gathers, traces, samples)`, then the `(gathers, traces)` flags of the
        live traces, then the inputs. NaN samples reach it as zeros, and dead traces as zeros or not
        at all. Both are NaN in what comes out. `shared` is a lazy object (see `_survey.summarise`)
        that all blocks need. The kernel gets it ahead of everything else.
        """
        array = self._chunked(gathers)
        leading = array.dims[:-1]
        blocked = leading[:-1] if gathers else leading
        mask = self.dataset.get(model.TRACE_MASK, xr.DataArray(True))
        others = [blocks.spread(other, array) for other in (mask, *inputs)]
        dims = [self._dims(output, blocked if output.per_gather else leading) for output in outputs]
        axes = {axis.name: axis for output in outputs for axis in output.axes}
        sizes = {**array.sizes, **{name: axis.size for name, axis in axes.items()}}
        tails = [
            (tuple(sizes[dim] for dim in own[len(blocked) :]), output.dtype)
            for own, output in zip(dims, outputs, strict=True)
        ]
        plans = [
            Plan(
                output.name,
                tuple(axis.size for axis in output.axes),
                output.sampled,
                output.per_gather,
                np.dtype(output.dtype),
                output.borrowed,
            )
            for output in outputs
        ]
        arrays = engine.map_blocks(
            partial(
                run_kernel if shared is None else run_sharing,
                kernel,
                plans,
                gathers,
                np.dtype(dtype),
            ),
            [array.data, *others],
            tails,
            leading=len(blocked),
            name=engine.name_of(kernel),
            shared=[] if shared is None else [shared],
        )
        variables = {
            output.name: (own, lazy, output.labels)
            for output, own, lazy in zip(outputs, dims, arrays, strict=True)
        }
        return self.frame(dims).assign_coords(axes).assign(variables)

    def _dims(self, output: Output, leading: tuple[Hashable, ...]) -> tuple[Hashable, ...]:
        return (*leading, *(axis.name for axis in output.axes), *[self.dim] * output.sampled)

    def _chunked(self, gathers: bool) -> xr.DataArray:
        array, whole = self.array, [self.dim]
        if gathers:
            if not {model.GATHER, model.TRACE} <= set(array.dims):
                raise InputError(
                    f"This needs pre-stack data with dimensions gather, trace and {self.dim}, but "
                    f"the data has {', '.join(map(str, array.dims))}. Open a pre-stack file, "
                    "with gather='cdp' if need be."
                )
            array = array.transpose(..., model.GATHER, model.TRACE, self.dim)
            whole.append(model.TRACE)
        return blocks.keep_whole(array, whole)

    def frame(self, dims: Sequence[tuple[Hashable, ...]]) -> xr.Dataset:
        """The input's coordinates and attributes, less those along dimensions that are gone."""
        return frame(self.dataset, dims)


def frame(dataset: xr.Dataset, dims: Sequence[tuple[Hashable, ...]]) -> xr.Dataset:
    """The coordinates and attributes that go with results of these dimensions."""
    kept = {dim for own in dims for dim in own}
    if kept & {model.TIME, model.DEPTH}:
        kept.add(model.HEADER_BYTE)
    bare = dataset.set_coords({model.TRACE_MASK, model.TRACE_HEADER} & set(dataset.variables))
    gone = [name for name, item in bare.coords.items() if not set(item.dims) <= kept]
    return bare.drop_vars([*bare.data_vars, *gone]).copy()


def select_traces(data: Data, variable: str | None) -> Traces:
    """Pick a variable and check that it holds evenly sampled traces."""
    dataset = model.as_dataset(data)
    array = model.pick_variable(dataset, variable)
    dim = model.sample_dim(array)
    if dim is None:
        raise InputError(
            f"This needs traces, with a dimension named time or depth, but {array.name!r} has "
            f"{', '.join(map(str, array.dims)) or 'none'}. Use seismic data, not a "
            "slice or a grid; "
            "or rename its vertical dimension."
        )
    if array.size == 0 or array.dtype.kind not in "iuf":
        raise InputError(
            f"{array.name!r} holds {array.size} values of type {array.dtype}, but real numbers are "
            "needed. If it is empty, check that the selection lies inside the data."
        )
    model.check_milliseconds(array)
    return Traces(dataset, array.transpose(..., dim), dim, model.spacing(array, dim))


@operator
def map_traces(
    data: Data,
    *,
    kernel: Kernel,
    outputs: str | Sequence[str] = model.AMPLITUDE,
    per_sample: bool = True,
    units: str | None = None,
    variable: str | None = None,
) -> xr.Dataset:
    """Turn your own NumPy function into a lazy operator.

    `kernel` gets a float32 `(traces, samples)` array, which it must not change. It returns one
    array for each name in `outputs`: of the same shape or, with `per_sample=False`, one value per
    trace. Dead traces and NaN samples reach it as zeros.

    Gives one variable for each name in `outputs`, labelled with `units`, and NaN where the input
    is. Coordinates, mask and headers are carried along.

    >>> cube = sw.synthetic.cube(inlines=4, crosslines=5)
    >>> rectified = sw.ops.map_traces(cube, kernel=abs)
    """
    described = [
        replace(each, sampled=per_sample) for each in users_outputs(kernel, outputs, units)
    ]
    return select_traces(data, variable).map(kernel, described)


def users_outputs(kernel: Kernel, outputs: str | Sequence[str], units: str | None) -> list[Output]:
    """Check a user's kernel and the names of its outputs, and describe these."""
    names = [outputs] if isinstance(outputs, str) else list(outputs)
    if not callable(kernel):
        raise ParameterError(f"kernel must be a function of an array, not {kernel!r}.")
    if not names or len(set(names)) < len(names):
        raise ParameterError(f"outputs must name each result of the kernel once, not {outputs!r}.")
    return [Output(n, n.replace("_", " ").capitalize(), units, borrowed=True) for n in names]
