"""Which traces an export holds, and in what order."""

import numpy as np
import xarray as xr

from stratawave import model
from stratawave._core import blocks
from stratawave.errors import OutputError
from stratawave.io.segy._origin import Origin

_TRACE_DIMS = (model.INLINE, model.CROSSLINE, model.CDP, model.GATHER, model.TRACE)


def whole_traces(dataset: xr.Dataset) -> xr.DataArray:
    """The variable to export, samples last and unsplit; or a refusal of what SEG-Y cannot hold."""
    array = model.pick_variable(dataset, None)
    dim = model.sample_dim(array)
    leading = [name for name in _TRACE_DIMS if name in array.dims]
    others = [name for name in array.dims if name != dim and name not in leading]
    if dim is None or not array.size or array.dtype.kind not in "biuf":
        raise OutputError(
            f"SEG-Y holds traces of real numbers over time or depth, but {array.name!r} has sizes "
            f"{dict(array.sizes)} and type {array.dtype}. Use .zarr, .nc or .csv."
        )
    if others and (leading or len(others) > 1):
        raise OutputError(
            f"SEG-Y has no room for the dimension {others[0]!r} of {array.name!r}. Select one "
            f"{others[0]} first, or use .zarr."
        )
    model.check_milliseconds(array)
    for name in _TRACE_DIMS:
        labels = array[name].values if name in array.indexes else np.zeros(1)
        if labels.dtype.kind not in "iuf" or (labels % 1).any():
            raise OutputError(
                f"SEG-Y numbers traces with whole numbers, but {name} has {labels[:3].tolist()}. "
                "Renumber it with assign_coords."
            )
    return blocks.keep_whole(array.transpose(*others, *leading, dim), [dim])


def positions(
    dataset: xr.Dataset, traces: xr.DataArray, origin: Origin | None, sort: bool
) -> tuple[np.ndarray, bool]:
    """Where in the file each cell's trace goes, -1 to leave it out; and whether each of them is
    still one distinct trace of the source, to which its kept header applies."""
    shape = traces.shape[:-1]
    ranks = np.full(int(np.prod(shape)), -1)
    # Averaging, interpolation and padding all turn the index into floats.
    if model.TRACE_INDEX in dataset and dataset[model.TRACE_INDEX].dtype.kind == "i":
        index = blocks.spread(dataset[model.TRACE_INDEX], traces).compute().ravel()
        present = np.flatnonzero(index >= 0)
        as_in_source = present[np.argsort(index[present], kind="stable")]
        # A path picked through a volume has an order of its own, and may cross itself.
        is_path = sort or (origin is not None and not set(traces.dims[:-1]) <= set(origin.dims))
        if is_path or np.diff(index[as_in_source]).all():
            ranks[present if is_path else as_in_source] = np.arange(len(present))
            return ranks.reshape(shape), True
    written = np.ones(ranks.size, bool)
    # A volume keeps its masked cells as dead traces; a gather's padding is no trace at all.
    if model.TRACE in traces.dims and model.TRACE_MASK in dataset:
        written = np.equal(blocks.spread(dataset[model.TRACE_MASK], traces).compute().ravel(), True)
    ranks[written] = np.arange(written.sum())
    return ranks.reshape(shape), False
