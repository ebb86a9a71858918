"""What the pre-stack operators share: geometry, and results that keep the applied static."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from stratawave import model
from stratawave.errors import InputError, option
from stratawave.model import Data
from stratawave.ops._kernel import Kernel
from stratawave.ops._processing import _angles
from stratawave.ops._traces import Output, Traces, select_traces

ENDS = ("source", "receiver")


def select_gathers(data: Data, variable: str | None) -> Traces:
    """Pick a variable that holds gathers. A lone gather gets its `gather` dimension back."""
    traces = select_traces(data, variable)
    if model.TRACE not in traces.array.dims:
        raise InputError(
            f"This needs pre-stack gathers, but the data's dimensions are {traces.array.dims}. "
            f"If the file is pre-stack, open it with {option(gather='cdp')}."
        )
    if model.GATHER in traces.array.dims:
        return traces
    dataset = traces.dataset.expand_dims(model.GATHER)
    return replace(traces, dataset=dataset, array=traces.array.expand_dims(model.GATHER))


def amplitude_output(traces: Traces) -> Output:
    """The description of processed samples, in the input's units."""
    return Output(model.AMPLITUDE, "Amplitude", traces.units)


def map_amplitude(
    traces: Traces,
    kernel: Kernel,
    *,
    inputs: Sequence[xr.DataArray] = (),
    gathers: bool = False,
    output: Output | None = None,
) -> xr.Dataset:
    """Process the samples. Any static already applied stays on record, for the trace headers."""
    outputs = [output or amplitude_output(traces)]
    result = traces.map(kernel, outputs, inputs=inputs, gathers=gathers)
    applied = [name for name in model.STATICS if name in traces.dataset.data_vars]
    return result.assign({name: traces.dataset[name].variable for name in applied})


def by_shot(data: Data) -> bool:
    """Whether these are shot gathers. Gathers that do not say are taken for CMPs."""
    return model.GATHER in data.coords and data[model.GATHER].attrs.get(model.GATHER_KIND) == "shot"


def require_cmp(data: Data, purpose: str) -> None:
    """Refuse shot gathers."""
    if by_shot(data):
        raise InputError(
            f"{purpose} needs CMP gathers, but these are shot gathers. Open the SEG-Y or SU file "
            f"with {option(gather='cdp')}: it need not be sorted first."
        )


def is_3d(data: Data) -> bool:
    """Whether the gathers belong to a grid of bins, not to a line."""
    return model.INLINE in data.coords and model.CROSSLINE in data.coords


def header(dataset: xr.Dataset, name: str) -> xr.DataArray:
    """A per-trace value without its coordinates; zero, as in a file, where it is not given."""
    if name not in dataset.variables:
        return xr.DataArray(0.0, name=name)
    return xr.DataArray(dataset[name].variable.astype(float), name=name)


def position(dataset: xr.Dataset, end: str) -> xr.DataArray:
    """Where each trace's source or receiver lies, as `x + iy` in the coordinates' own unit."""
    return header(dataset, f"{end}_x") + 1j * header(dataset, f"{end}_y")


def as_points(positions: np.ndarray) -> np.ndarray:
    """Positions `x + iy` as rows of x and y."""
    return np.column_stack([positions.real, positions.imag])


def length_unit(dataset: xr.Dataset) -> str | None:
    """The unit of the offsets, "m" or "ft", where the data states it."""
    stated = [
        dataset[name].attrs.get("units") for name in ("offset", "source_x") if name in dataset
    ]
    return next((unit for unit in stated if unit in ("m", "ft")), None)


def separation(dataset: xr.Dataset) -> list[xr.DataArray]:
    """The x and y of each trace's receiver, seen from its source. Always lengths."""
    ends = ([header(dataset, f"{end}_{x}") for x in "xy"] for end in ENDS)
    return _angles.east_and_north(dataset, *ends)


def offsets(dataset: xr.Dataset) -> xr.DataArray:
    """Each trace's offset, from the source and receiver positions where the header is zero."""
    stated = header(dataset, "offset")
    east, north = separation(dataset)
    return xr.where(stated != 0, stated, (east**2 + north**2) ** 0.5)
