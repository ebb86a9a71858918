"""Which traces an export holds, and in what order."""

import numpy as np
import xarray as xr

from stratawave import model
from stratawave._core import blocks, execute
from stratawave.errors import OutputError, warn
from stratawave.io.segy import _fields as fields
from stratawave.io.segy._export_file_header import Contents
from stratawave.io.segy._origin import Origin
from stratawave.io.segy._words import STANDARD

_TRACE_DIMS = (model.INLINE, model.CROSSLINE, model.CDP, model.GATHER, model.TRACE)
_SPELLINGS = {"metre": "m", "meter": "m", "foot": "ft", "feet": "ft"}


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
    still a trace of some source, to which its kept header applies."""
    shape = traces.shape[:-1]
    ranks = np.full(int(np.prod(shape)), -1)
    if _has_source_traces(dataset):
        index = _of_each_trace(dataset[model.TRACE_INDEX], traces)
        present = np.flatnonzero(index >= 0)
        as_in_source = present[np.argsort(index[present], kind="stable")]
        # A path picked through a volume has an order of its own, and so have joined files.
        is_path = origin is not None and not set(traces.dims[:-1]) <= set(origin.dims)
        own_order = sort or is_path or not np.diff(index[as_in_source]).all()
        ranks[present if own_order else as_in_source] = np.arange(len(present))
        return ranks.reshape(shape), True
    written = np.ones(ranks.size, bool)
    # A volume keeps its masked cells as dead traces; a gather's padding is no trace at all.
    if model.TRACE in traces.dims and model.TRACE_MASK in dataset:
        written = np.equal(_of_each_trace(dataset[model.TRACE_MASK], traces), True)
    ranks[written] = np.arange(written.sum())
    return ranks.reshape(shape), False


def _of_each_trace(values: xr.DataArray, traces: xr.DataArray) -> np.ndarray:
    return blocks.spread(values, traces).compute(scheduler=execute.scheduler()).ravel()


def _has_source_traces(dataset: xr.Dataset) -> bool:
    """Averaging, interpolation and padding all turn the index and the headers into floats."""
    if model.TRACE_INDEX not in dataset:
        return False
    index = dataset[model.TRACE_INDEX]
    if index.dtype.kind == "i":
        return True
    if model.TRACE not in index.dims or model.TRACE_HEADER not in dataset:
        return False
    # Joining gathers of different fold only pads them, and padding is not written.
    header = dataset[model.TRACE_HEADER].variable
    return bool(index.variable.isnull().any() & ~(header % 1 > 0).any())


def contents(dataset: xr.Dataset, traces: xr.DataArray, ranks: np.ndarray) -> Contents:
    """What the binary header should say of traces that go to these `ranks` in the file."""
    count, unit = int(ranks.max()) + 1, _length_unit(dataset)
    if model.TRACE not in traces.dims:
        return Contents(count, fields.STACKED, 1, unit)
    gathers = ranks.reshape(-1, ranks.shape[-1])
    folds = np.count_nonzero(gathers >= 0, axis=1)
    spans = gathers.max(axis=1) - np.where(gathers < 0, count, gathers).min(axis=1) + 1
    by_shot = dataset.get(model.GATHER, traces).attrs.get(model.GATHER_KIND) == "shot"
    sorting = fields.SHOT_SORTED if by_shot else fields.CDP_SORTED
    return Contents(count, sorting * bool((spans <= folds).all()), int(folds.max()), unit)


def _length_unit(dataset: xr.Dataset) -> str | None:
    """The unit of the depths, offsets and positions. A file has only one, metres or feet."""
    lengths = [name for name, word in STANDARD.items() if word.measures in ("position", "length")]
    stated = {
        name: str(dataset[name].attrs["units"]).lower()
        for name in (model.DEPTH, *lengths)
        if name in dataset.coords and "units" in dataset[name].attrs
    }
    units = {
        name: _SPELLINGS.get(unit.rstrip("s"), unit)
        for name, unit in stated.items()
        if unit not in ("", "unknown") and not model.angle_unit(unit)
    }
    chosen = next((unit for unit in units.values() if unit in ("m", "ft")), None)
    for name in [name for name, unit in units.items() if unit != chosen][:1]:
        warn(
            f"{name} is in {units[name]}, but a SEG-Y file has one unit of length, and this one "
            f"will say {chosen or 'm'}. Convert {name} if its unit matters."
        )
    return chosen
