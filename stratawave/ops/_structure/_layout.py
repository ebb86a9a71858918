"""A stacked line or volume, checked and laid out for the structural kernels."""

import os
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, TypeAlias

import dask.array as da
import numpy as np
import xarray as xr

from stratawave import io, model
from stratawave._core import blocks
from stratawave._core.options import SideFile
from stratawave._core.variables import windowed
from stratawave.errors import InputError, ParameterError
from stratawave.ops import _survey
from stratawave.ops._horizons import plan_dims
from stratawave.ops._margins import in_step, map_margins
from stratawave.ops._processing import east_and_north
from stratawave.ops._structure import _dip, _geometry
from stratawave.ops._structure._scale import LONGEST, SHORTEST, measure_scale
from stratawave.ops._traces import Output, Traces, frame, select_traces

Dip: TypeAlias = xr.Dataset | SideFile

#: Patches of traces in the sample for survey-wide values.
_PATCHES = 16
_FEWEST_SAMPLES = 8
#: Attribute of a dip: the step in line number that it is for.
_STEP = "line_step"
#: Missing lines are put in as dead ones, unless that makes the survey this many times as wide.
_MOST_PADDED = 2


@dataclass(frozen=True)
class Layout:
    """The `traces` have evenly numbered lines, inlines first. `given` are as they came."""

    given: Traces
    traces: Traces
    #: In samples, if the user gave it.
    period: float | None

    @classmethod
    def of(cls, data: model.Data, variable: str | None, period: float | None) -> "Layout":
        given = select_traces(data, variable)
        dims = sorted(plan_dims(given), key=lambda dim: dim != model.INLINE)
        if given.array.size == given.size:
            raise InputError("This compares neighbouring traces, but there is only one. Give more.")
        if thin := [dim for dim in dims if given.array.sizes[dim] < 2]:
            raise InputError(
                f"This compares neighbouring traces, but the data has only one {thin[0]}. To treat "
                f"it as a 2-D line, use isel({thin[0]}=0) or --select {thin[0]}=NUMBER."
            )
        if given.size < _FEWEST_SAMPLES:
            raise InputError(
                f"This needs at least {_FEWEST_SAMPLES} samples in a trace, but there are "
                f"{given.size}. Compute it first, and select the slice from the result."
            )
        if period is not None:
            limits = {
                "above": SHORTEST * given.interval * (1 - 1e-9),
                "below": LONGEST * given.interval,
            }
            period = (
                model.check_number(f"period ({given.axis_units})", period, **limits)
                / given.interval
            )
        dataset = frame(given.dataset, [given.array.dims])
        lazy = blocks.keep_whole(given.array, [given.dim]).variable
        dataset = _evenly_numbered(dataset.assign({given.array.name: lazy}), dims)
        array = dataset[given.array.name].transpose(*dims, given.dim)
        return cls(given, replace(given, dataset=dataset, array=array), period)

    @property
    def dims(self) -> tuple[Hashable, ...]:
        return self.traces.array.dims[:-1]

    @property
    def signs(self) -> list[float]:
        """For each axis, 1 if the line numbers rise along it, and else -1."""
        labels = (self.traces.array[dim].values for dim in self.dims)
        return [-1.0 if own[-1] < own[0] else 1.0 for own in labels]

    @property
    def to_samples(self) -> list[float]:
        """What turns a dip as users see it into samples from one stored trace to the next."""
        return [sign / self.traces.interval for sign in self.signs]

    @cached_property
    def _sample(self) -> _survey.Choice:
        return _survey.spread_patches(
            {dim: self.traces.array.sizes[dim] for dim in self.dims}, _PATCHES
        )

    @cached_property
    def scale(self) -> da.Array:
        """The lazy `Scale` of the survey."""
        few = _survey.subset(self.traces, self._sample)
        places = (self._places[dim].isel(self._sample, missing_dims="ignore") for dim in self.dims)
        return _survey.summarise(partial(measure_scale, self.period, self.dims), few, *places)

    @cached_property
    def _places(self) -> dict[Hashable, xr.DataArray]:
        """For each axis, the traces counted along it as the line numbers rise."""
        sizes = zip(self.dims, self.signs, self.traces.array.shape, strict=False)
        return {dim: xr.DataArray(sign * np.arange(size), dims=[dim]) for dim, sign, size in sizes}

    @property
    def length_unit(self) -> str | None:
        """The unit of distances between traces, or None if they have no positions."""
        dataset = self.traces.dataset
        if not all(
            name in dataset and dataset[name].ndim == len(self.dims) for name in ("cdp_x", "cdp_y")
        ):
            return None
        unit = str(dataset["cdp_x"].attrs.get("units", "m"))
        return "m" if model.angle_unit(unit) else unit

    @cached_property
    def bins(self) -> da.Array:
        """The lazy result of `_geometry.fit_bins`. Without positions, lengths are in traces."""
        if self.length_unit is None:
            return _survey.of_whole(np.fliplr, np.eye(2))
        x, y = (
            windowed(self.traces.dataset[name]).reset_coords(drop=True)
            for name in ("cdp_x", "cdp_y")
        )
        few = (
            each.isel(self._sample, missing_dims="ignore")
            for each in (x, y, *self._places.values())
        )
        # Only the positions' unit is needed, to turn any degrees into metres.
        lengths = partial(east_and_north, xr.Dataset({"cdp_x": ((), 0, x.attrs)}))
        return _survey.of_whole(partial(_geometry.fit_bins, lengths), *xr.broadcast(*few))

    def dips(self, dip: Dip | None) -> list[xr.DataArray]:
        """The dip along each axis: computed, or taken from a result that covers the data."""
        traces = self.traces
        steps = {f"{dim}_dip": abs(np.diff(traces.array[dim])[0].item()) for dim in self.dims}
        if dip is not None:
            return self._given_dips(
                io.open(dip) if isinstance(dip, str | os.PathLike) else dip, steps
            )
        units = f"{traces.axis_units}/trace"
        outputs = [
            Output(name, f"Dip per {name.removesuffix('_dip')}", units, attrs={_STEP: step})
            for name, step in steps.items()
        ]
        kernel = partial(_dip.dips, [1 / factor for factor in self.to_samples])
        return self.map(kernel, outputs, _dip.MARGIN, self.scale, [traces.array])

    def _given_dips(self, dip: Any, steps: dict[str, float]) -> list[xr.DataArray]:
        given, dims = self.given.array, self.traces.array.dims
        if not isinstance(dip, xr.Dataset) or not {*steps, *dims} <= {*dip.data_vars, *dip.dims}:
            raise ParameterError(
                f"dip must be a result of ops.dip, or its store, with {' and '.join(steps)} over "
                f"{', '.join(map(str, dims))}."
            )
        # The data may be one line of the dip's volume.
        places = {dim: _positions(dip, dim, given[dim]) for dim in dip.dims if dim in given.coords}
        dip = windowed(dip[list(steps)]).isel(places, missing_dims="ignore").reset_coords(drop=True)
        # If lines have been left out since, the layers step further from one to the next.
        ratios = {name: step / dip[name].attrs.get(_STEP, step) for name, step in steps.items()}
        dip = _evenly_numbered(dip, self.dims).transpose(*dims)
        return [dip[name] if ratio == 1 else dip[name] * ratio for name, ratio in ratios.items()]

    def map(
        self,
        kernel: Callable[..., Any],
        outputs: Sequence[Output],
        margin: int,
        shared: da.Array,
        arrays: Sequence[xr.DataArray],
    ) -> list[xr.DataArray]:
        """Apply `kernel(shared, place, *arrays)` with this margin along each axis."""
        dataset, margins = self.traces.dataset, dict.fromkeys(self.dims, margin)
        found = map_margins(
            dataset, arrays[0], kernel, outputs, margins, inputs=arrays[1:], shared=shared
        )
        return [found[output.name] for output in outputs]

    def as_given(self, *results: xr.DataArray) -> xr.Dataset:
        """The results on the lines that the data came with."""
        given = self.given.array
        lines = {dim: _positions(self.traces.dataset, dim, given[dim]) for dim in self.dims}
        variables = {
            each.name: windowed(each).variable.isel(lines).transpose(*given.dims)
            for each in results
        }
        return in_step(frame(self.given.dataset, [given.dims]).assign(variables))


def _positions(data: xr.Dataset, dim: Hashable, wanted: xr.DataArray) -> np.ndarray:
    """Where the labels that are wanted lie in a result."""
    found = data[dim].to_index().get_indexer(labels := np.ravel(wanted))
    if (found < 0).any():
        raise InputError(
            f"The dip has no {dim} {labels[found < 0][0]:g}, which the data has. Compute it "
            "from the same survey, on at least the same lines and samples."
        )
    return found.reshape(wanted.shape)


def _evenly_numbered(dataset: xr.Dataset, dims: Sequence[Hashable]) -> xr.Dataset:
    """The data with a dead line for each missing one, which would otherwise look like a fault."""
    for dim in dims:
        labels = dataset[dim].values
        steps = np.diff(labels.astype(float)) if labels.dtype.kind in "iuf" else np.ones(1)
        step = steps[np.abs(steps).argmin()]
        counts = steps / step if step else np.zeros(1)
        if (
            counts.min() < 1
            or not np.allclose(counts, counts.round(), atol=0.01)
            or counts.mean() > _MOST_PADDED
        ):
            raise InputError(
                f"The {dim} numbers must run one way in even steps, with a few lines missing at "
                f"most, but their steps are from {steps.min():g} to {steps.max():g}. Sort them "
                "with sortby, or select an even part."
            )
        if counts.max() > 1.5:
            places = np.cumsum([0, *counts.round().astype(int)])
            every = np.arange(places[-1] + 1)
            live = xr.Variable(dim, np.isin(every, places))
            dataset = windowed(dataset).isel({dim: np.searchsorted(places, every)})
            blanked = {
                name: dataset[name].variable.where(live)
                for name in (*dataset.data_vars, "cdp_x")
                if name in dataset and dim in dataset[name].dims
            }
            dataset = dataset.assign(blanked).assign_coords({dim: np.interp(every, places, labels)})
    return dataset
