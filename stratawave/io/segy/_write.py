"""Writing SEG-Y and SU: each task puts its own traces at their offsets in one file."""

import os
from dataclasses import dataclass

import dask.array as da
import numpy as np
import xarray as xr

from stratawave import _blocks, _execute, _history, model
from stratawave.errors import OutputError, warn
from stratawave.io._location import Location
from stratawave.io._sinks import check_replaceable
from stratawave.io._store._format import PARTIAL
from stratawave.io.segy import _export_headers, _samples
from stratawave.io.segy import _fields as fields
from stratawave.io.segy._export_headers import NUMBERS, POSITIONS, Axis, TraceHeaders
from stratawave.io.segy._fields import Field
from stratawave.io.segy._guess._sampling import Sampling
from stratawave.io.segy._layout import runs
from stratawave.io.segy._origin import Origin

_TRACE_DIMS = (model.INLINE, model.CROSSLINE, model.CDP, model.GATHER, model.TRACE)


class SegySink:
    """Keeps the source's sample format if it holds every value exactly; else writes IEEE floats."""

    def __init__(self, dataset: xr.Dataset, target: Location, overwrite: bool) -> None:
        self.target, self._overwrite = target, overwrite
        self._traces = traces = _whole_traces(dataset)
        self._dataset = dataset
        self._is_su = target.suffix == ".su"
        dim = str(traces.dims[-1])
        self._origin = origin = Origin.of(dataset)
        self._has_headers = origin is not None and model.TRACE_HEADER in dataset
        single = origin is not None and traces.sizes[dim] == 1
        interval = origin.sampling.interval if origin and single else model.spacing(traces, dim)
        self._axis = Axis(dim, float(traces[dim][0]), round(interval, 9), traces.sizes[dim])
        if self._is_su and not (
            self._axis.short_size and self._axis.short_interval and self._axis.delay()[1] == 1
        ):
            raise OutputError(
                "SU holds at most 65,535 samples, whole microseconds between them, and a start "
                "in whole milliseconds. Write SEG-Y instead."
            )
        steps = {step["step"] for step in _history.read(dataset)}
        self._faithful = self._has_headers and steps <= {"open", "select"}
        self._writer: _BlockWriter | None = None

    def check(self) -> None:
        check_replaceable(self.target, self._overwrite)

    def start(self) -> None:
        if self._writer:  # Asked to begin again: the source's format has proved too narrow.
            self.abandon()
            self._faithful = False
        self._positions = _positions(self._dataset, self._traces)
        count = int(self._positions.max()) + 1
        if not count:
            raise OutputError("The selection holds no trace. Widen it.")
        head, trailer, self._writer = self._plan(count)
        with open(self._writer.draft.url, "wb") as file:
            file.write(head)
            file.seek(len(head) + count * self._writer.trace_bytes)
            file.write(trailer)
            file.truncate()

    def writes(self) -> list[_execute.Write]:
        assert self._writer is not None
        traces = self._traces
        arrays = [
            traces.data,
            da.from_array(self._positions, chunks=traces.data.chunks[:-1], name=False),
        ]
        for name in self._writer.inputs:
            if name == model.TRACE_HEADER:
                header = self._dataset[name].variable.set_dims(
                    (*traces.dims[:-1], model.HEADER_BYTE)
                )
                arrays.append(
                    header.chunk(
                        dict(zip(header.dims, (*traces.data.chunks[:-1], -1), strict=True))
                    ).data
                )
            else:
                arrays.append(_blocks.spread(self._value(name), traces))
        return [_execute.Write(self._writer, arrays)]

    def finish(self) -> None:
        assert self._writer is not None
        os.replace(self._writer.draft.url, self.target.url)
        if self._origin and self._origin.unnormalised and self._writer.format == fields.IBM:
            warn(
                f"{self.target.name} has the source's values, but its unnormalised IBM floats are now normalised."
            )

    def abandon(self) -> bool:
        if self._writer:
            self._writer.draft.remove()
        return False

    def _value(self, name: str) -> xr.DataArray:
        """A per-trace coordinate; `gather` stands in for the CDP or shot number."""
        return self._dataset[name if name in self._dataset.variables else model.GATHER]

    def _plan(self, count: int) -> tuple[bytes, bytes, "_BlockWriter"]:
        origin, axis = self._origin if self._has_headers else None, self._axis
        from_su = origin is not None and not origin.file_header and not self._is_su
        order = origin.order if origin and not from_su else "<" if self._is_su else ">"
        faithful = origin is not None and self._faithful
        code = origin.format if origin and faithful and not self._is_su else fields.IEEE
        staggered = origin.sampling if origin and faithful and origin.sampling.staggered else None
        same_axis = (
            origin is not None
            and origin.describes(axis.start, axis.interval, axis.size)
            and (faithful or not origin.sampling.staggered)
            and self._is_su == (not origin.file_header)
        )
        staggered = staggered if same_axis else None

        head, trailer = b"", b""
        if origin and origin.file_header and not self._is_su:
            head = _export_headers.kept_file_header(
                origin, code, count, None if same_axis else axis
            )
            trailer = origin.trailer
        elif not self._is_su:
            head = self._new_file_header()
        numbers = self._numbers(origin, from_su)
        size = (
            self._dataset.sizes[model.HEADER_BYTE]
            if origin and not self._is_su
            else fields.TRACE_HEADER_BYTES
        )
        headers = TraceHeaders(
            order,
            size,
            None if same_axis else (axis, *axis.delay()),
            numbers,
            origin.order if origin and from_su else None,
        )
        extras = [model.TRACE_MASK, model.STATIC, *([model.TRACE_HEADER] if origin else POSITIONS)]
        inputs = (*numbers, *(name for name in extras if name in self._dataset))
        draft = self.target + PARTIAL + ("-kept" if faithful else "")
        samples = origin.samples if origin and staggered else axis.size
        return (
            head,
            trailer,
            _BlockWriter(
                str(self.target),
                draft,
                len(head),
                code,
                samples,
                headers,
                inputs,
                faithful,
                staggered,
            ),
        )

    def _numbers(self, origin: Origin | None, from_su: bool) -> dict[str, Field]:
        """The header words to fill from coordinates, so that renumbered lines export as such."""
        if origin and not from_su:
            words = {name: Field(byte) for name, byte in origin.key_bytes.items()}
        else:
            words = {name: word for name, word in NUMBERS.items() if not origin or word.byte > 180}
        present = {name for name in words if name in self._dataset.variables}
        if not origin and model.GATHER in self._dataset.variables:
            present.add(self._dataset[model.GATHER].attrs.get(model.GATHER_KIND, model.CDP))
        return {name: word for name, word in words.items() if name in present}

    def _new_file_header(self) -> bytes:
        dataset = self._dataset
        steps = [step["step"] for step in _history.read(dataset)]
        sorting = fields.STACKED
        if model.TRACE in dataset.dims:
            by_shot = dataset[model.GATHER].attrs.get(model.GATHER_KIND) == "shot"
            sorting = fields.SHOT_SORTED if by_shot else fields.CDP_SORTED
        feet = any(variable.attrs.get("units") == "ft" for variable in dataset.coords.values())
        description = [
            f"Content: {self._traces.name}",
            *[f"Steps: {', '.join(steps)}"] * bool(steps),
        ]
        return _export_headers.new_file_header(self._origin, self._axis, description, sorting, feet)


def write_segy(dataset: xr.Dataset, path: str) -> None:
    """Write a local file on the active scheduler."""
    from stratawave.io._save import save

    save(dataset, path, progress=False)


def _whole_traces(dataset: xr.Dataset) -> xr.DataArray:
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
    return _blocks.keep_whole(array.transpose(*others, *leading, dim), [dim])


def _positions(dataset: xr.Dataset, traces: xr.DataArray) -> np.ndarray:
    """Where in the file each cell's trace goes; -1 to leave it out."""
    shape = traces.shape[:-1]
    if model.TRACE_INDEX in dataset:
        order = _blocks.spread(dataset[model.TRACE_INDEX], traces).compute().ravel()
    else:
        order = np.arange(int(np.prod(shape)))
        # A volume keeps its masked cells as dead traces; a gather's padding is no trace at all.
        if model.TRACE in traces.dims and model.TRACE_MASK in dataset:
            order[~_blocks.spread(dataset[model.TRACE_MASK], traces).compute().ravel()] = -1
    present = np.flatnonzero(order >= 0)
    positions = np.full(order.size, -1)
    positions[present[np.argsort(order[present], kind="stable")]] = np.arange(len(present))
    return positions.reshape(shape)


@dataclass(frozen=True)
class _BlockWriter:
    target: str
    draft: Location
    start: int
    format: int
    samples: int
    headers: TraceHeaders
    inputs: tuple[str, ...]
    #: Whether the samples are the source's own, so that a NaN among them is written as it was.
    faithful: bool
    #: Set where each trace goes back to its own delay.
    staggered: Sampling | None

    @property
    def trace_bytes(self) -> int:
        return self.headers.size + self.samples * fields.FORMATS[self.format][1]

    def __call__(
        self, index: tuple[int, ...], block: np.ndarray, positions: np.ndarray, *inputs: np.ndarray
    ) -> None:
        flat = np.ravel(positions)
        chosen = np.flatnonzero(flat >= 0)
        chosen = chosen[np.argsort(flat[chosen])]
        if not chosen.size:
            return
        in_order = chosen.size == flat.size and (np.diff(chosen) == 1).all()
        rows = slice(None) if in_order else chosen
        samples = np.ascontiguousarray(block.reshape(flat.size, -1)[rows], np.float32)
        values = {
            name: np.reshape(array, (flat.size, *np.shape(array)[np.ndim(positions) :]))[rows]
            for name, array in zip(self.inputs, inputs, strict=True)
        }
        if model.TRACE_HEADER in values:
            values[model.TRACE_HEADER] = values[model.TRACE_HEADER][:, : self.headers.size]
        live = np.equal(values.get(model.TRACE_MASK, np.ones(len(samples), bool)), True)
        samples, live = self._fill_gaps(samples, live, values)

        traces = np.empty((len(samples), self.trace_bytes), np.uint8)
        traces[:, : self.headers.size] = self.headers(flat[rows], live, values)
        if not _samples.encode(samples, traces, self.headers.size, self.format, self.headers.order):
            raise _execute.Restart(self.target)
        with self.draft.failing_as(OutputError, "write"), open(self.draft.url, "r+b") as file:
            done = 0
            for first, count in zip(*runs(flat[rows]), strict=True):
                file.seek(self.start + int(first) * self.trace_bytes)
                file.write(traces[done : done + count].data)
                done += count

    def _fill_gaps(
        self, samples: np.ndarray, live: np.ndarray, values: dict[str, np.ndarray]
    ) -> tuple[np.ndarray, np.ndarray]:
        """Replace NaN, which other software chokes on, by zeros, and flag empty traces as dead."""
        if self.staggered:
            shifts = self.staggered.shifts(values[model.TRACE_HEADER], self.headers.order)
            columns = shifts.clip(0, samples.shape[1] - self.samples)[:, None] + np.arange(
                self.samples
            )
            whole, samples = samples, np.take_along_axis(samples, columns, axis=1)
            if np.isfinite(whole).sum() != np.isfinite(samples).sum():
                raise _execute.Restart(self.target)
        with np.errstate(over="ignore", invalid="ignore"):
            if not np.isnan(np.einsum("ij->i", samples)).any():
                return samples, live
        gaps = np.isnan(samples)
        empty = gaps.all(axis=1)
        if self.faithful and fields.FORMATS[self.format][0] == "f" and not self.headers.axis:
            return np.where((empty & ~live)[:, None], np.float32(0), samples), live
        return np.where(gaps, np.float32(0), samples), live & ~empty
