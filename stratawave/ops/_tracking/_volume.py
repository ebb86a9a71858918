"""A line or a volume as rows and columns of traces, and its division into blocks."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import scipy
import xarray as xr

from stratawave import model
from stratawave._core import blocks, engine
from stratawave._core.steps import steps_along
from stratawave.ops import _survey
from stratawave.ops._horizons import Outline, barriers, plan_dims
from stratawave.ops._structure import Scale, measure_scale
from stratawave.ops._traces import Traces, select_traces
from stratawave.ops._tracking import _sheets

#: A block has about this many traces each way, and is this many periods thick.
SIDE, _THICKNESS = 96, 5.0
#: Blocks end in the middle of a store's bricks, so that their margins touch no further ones.
_OFFSET = 1 / 6
#: Patches of traces in the sample from which the period is measured.
_PATCHES = 16
_TITLES = {"correlation": "Correlation", "trust": "Trust", "filled": "Filled along the dip"}


@dataclass(frozen=True)
class Volume:
    """Traces seen as `(rows, columns, samples)`. A line is a single row."""

    traces: Traces
    #: The dimensions of the rows and the columns, as far as there are any.
    plan: tuple[Hashable, ...]

    @classmethod
    def of(cls, data: model.Data, variable: str | None) -> "Volume":
        traces = select_traces(data, variable)
        # In one order of the dimensions, so that a transposed volume gives the same picks.
        order = {
            dim: (traces.array.sizes[dim] > 1, dim != model.INLINE) for dim in plan_dims(traces)
        }
        return cls(traces, tuple(sorted(order, key=order.__getitem__)))

    @property
    def sizes(self) -> dict[Hashable, int]:
        return {dim: self.traces.array.sizes[dim] for dim in self.plan}

    @property
    def shape(self) -> tuple[int, int]:
        *_, rows, columns = 1, 1, *self.sizes.values()
        return rows, columns

    def position(self, row: int, column: int) -> dict[Hashable, int]:
        """Where a trace lies along each dimension, the inline first."""
        found = dict(zip(self.plan[::-1], (column, row), strict=False))
        return {dim: found[dim] for dim in sorted(found, key=lambda dim: dim != model.INLINE)}

    def place(self, row: int, column: int) -> dict[Hashable, Any]:
        """The labels of a trace."""
        positions = self.position(row, column).items()
        return {dim: self.traces.array[dim].values[at] for dim, at in positions}

    def on_map(self, values: xr.DataArray) -> np.ndarray:
        """A value for each trace, as `(rows, columns)`."""
        return values.variable.set_dims(self.sizes).values.reshape(self.shape)

    def times(self, samples: np.ndarray) -> np.ndarray:
        """Picks in ms or units of depth."""
        return self.traces.start + self.traces.interval * samples.astype(float)

    def labelled(self, horizon: Any, **others: Any) -> xr.Dataset:
        """Maps as a result. The holes and steps of a horizon that is not lazy are counted."""
        traces, order = self.traces, tuple(self.position(0, 0))
        attrs: dict[str, Any] = {"long_name": "Horizon", "units": traces.axis_units}
        if isinstance(horizon, np.ndarray):
            steps = (steps_along(horizon, axis, traces.interval).sum() for axis in (0, 1))
            attrs["holes"] = scipy.ndimage.label(np.isnan(horizon) & self.live())[1]
            attrs["steps"] = int(sum(steps))
        maps = {model.HORIZON: (horizon.astype(np.float32), attrs)}
        maps |= {
            name: (own, {"long_name": _TITLES[name], "units": "1"}) for name, own in others.items()
        }
        shape = tuple(self.sizes.values())
        return traces.frame([order]).assign(
            {
                name: xr.Variable(self.plan, values.reshape(shape), labels).transpose(*order)
                for name, (values, labels) in maps.items()
            }
        )

    def live(self) -> np.ndarray:
        """The map of the traces that are not dead."""
        return np.equal(self.on_map(self._mask), True)

    @property
    def _mask(self) -> xr.DataArray:
        return self.traces.dataset.get(model.TRACE_MASK, xr.DataArray(True))

    def barred(self, faults: Outline | None) -> xr.DataArray:
        """Bits 0 and 1 tell where a fault lies between a trace and the next row, or column."""
        if faults is None:
            return xr.DataArray(np.uint8(0))
        cuts = barriers(faults, self.traces.dataset, self.plan).astype(np.uint8)
        bits = sum(cut << axis for axis, cut in enumerate(cuts, 2 - len(cuts)))
        return xr.DataArray(bits, dims=self.plan)

    def scale(self) -> da.Array:
        """The lazy `Scale` of the survey, from a fixed sample of its traces."""
        few = _survey.subset(self.traces, _survey.spread_patches(self.sizes, _PATCHES))
        return _survey.summarise(_measure, few)

    def sheets(self, scale: Scale, sign: int, least: float, barred: xr.DataArray) -> da.Array:
        """The lazy array whose blocks are `Sheets`, with an axis for each dimension of the data."""
        traces, plan = self.traces, self.plan
        array = traces.array.transpose(*plan, traces.dim)
        array = array if array.chunks else blocks.keep_whole(array, [traces.dim])
        rows = min(self.shape[0], SIDE)
        sides = [rows, SIDE**2 // rows][2 - len(plan) :]
        chunks = [
            _split(size, side, _OFFSET) for size, side in zip(array.shape, sides, strict=False)
        ]
        maps = (blocks.spread(each, array) for each in (self._mask, barred))
        return engine.map_blocks(
            partial(_in_rows, sign, least, scale),
            [
                array.data,
                *(engine.broadcast(own, range(len(plan)), array.data.chunks) for own in maps),
            ],
            [((), object)],
            leading=array.ndim,
            name="sheets",
            margin=[*[_sheets.MARGIN] * len(plan), math.ceil(_sheets.PERIODS * scale.period)],
            separable=False,
            chunks=[*chunks, _split(traces.size, math.ceil(_THICKNESS * scale.period), 0)],
        )[0]


def _measure(sample: np.ndarray) -> Scale:
    return measure_scale(None, (), sample, np.zeros(len(sample)))


def _split(size: int, side: int, offset: float) -> list[int]:
    """Blocks of this side. The first is less by the share `offset`, and the last no sliver."""
    edges = range(side - round(offset * side), size - side // 3, side)
    return np.diff([0, *edges, size]).tolist()


def _in_rows(
    sign: int, least: float, scale: Scale, place: engine.Place, *arrays: np.ndarray
) -> list[_sheets.Sheets]:
    extra = 3 - arrays[0].ndim
    values, mask, barred = (each[(None,) * extra] for each in arrays)
    place = engine.Place(*((range(1),) * extra + own for own in place))
    live = np.equal(mask[..., 0], True)
    return [_sheets.find_sheets(sign, least, scale, place, values, live, barred[..., 0])]
