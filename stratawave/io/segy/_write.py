"""Writing SEG-Y and SU: each task puts its own traces at their offsets in one file."""

import os
from functools import partial

import dask.array as da
import xarray as xr

from stratawave import model
from stratawave._core import blocks, execute, history
from stratawave.errors import OutputError, option, warn
from stratawave.io._location import Location
from stratawave.io._sinks import check_replaceable
from stratawave.io._store import PARTIAL
from stratawave.io.segy import _export_headers, _export_traces, _text
from stratawave.io.segy import _fields as fields
from stratawave.io.segy._block_writer import BlockWriter
from stratawave.io.segy._export_headers import NUMBERS, POSITIONS, Axis, TraceHeaders
from stratawave.io.segy._fields import Field
from stratawave.io.segy._guess import Sampling
from stratawave.io.segy._origin import Origin

_FIRST_ATTEMPT = "-kept"


class SegySink:
    """Keeps the source's sample format if it holds every value exactly; else writes IEEE floats."""

    def __init__(
        self, dataset: xr.Dataset, target: Location, overwrite: bool, sort: bool = False
    ) -> None:
        self.target, self._overwrite = target, overwrite
        self._traces = traces = _export_traces.whole_traces(dataset)
        self._dataset, self._sort = dataset, sort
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
        if self._is_su and dim == model.DEPTH:
            warn(
                f"SU cannot say that {target.name} is in depth. Open it with "
                f"{option(domain='depth')}."
            )
        steps = {step["step"] for step in history.read(dataset)}
        self._faithful = self._has_headers and steps <= {"open", "select"}
        self._writer: BlockWriter | None = None

    def check(self) -> None:
        check_replaceable(self.target, self._overwrite)

    def start(self) -> None:
        self.abandon()
        if self._writer:  # Asked to begin again: the source's format has proved too narrow.
            self._faithful = False
        self._positions, from_source = _export_traces.positions(
            self._dataset, self._traces, self._origin, self._sort
        )
        if self._has_headers and not from_source:
            warn(
                f"{self.target.name} gets new trace headers: its traces were joined, padded or "
                "interpolated, so the source's no longer describe them."
            )
            self._has_headers = self._faithful = False
        count = int(self._positions.max()) + 1
        if not count:
            raise OutputError("The selection holds no trace. Widen it.")
        head, trailer, self._writer = self._plan(count)
        with open(self._writer.draft.url, "wb") as file:
            file.write(head)
            file.seek(len(head) + count * self._writer.trace_bytes)
            file.write(trailer)
            file.truncate()

    def writes(self) -> list[execute.Write]:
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
                arrays.append(blocks.spread(self._value(name), traces))
        return [execute.Write(self._writer, arrays)]

    def finish(self) -> None:
        assert self._writer is not None
        os.replace(self._writer.draft.url, self.target.url)
        if self._origin and self._origin.unnormalised and self._writer.format == fields.IBM:
            warn(
                f"{self.target.name} has the source's values, but not its bytes: the unnormalised "
                "IBM floats are now normalised."
            )

    def abandon(self) -> bool:
        for attempt in ("", _FIRST_ATTEMPT):
            (self.target + PARTIAL + attempt).remove()
        return False

    def _value(self, name: str) -> xr.DataArray:
        """A per-trace coordinate; `gather` stands in for the CDP or shot number."""
        return self._dataset[name if name in self._dataset.variables else model.GATHER]

    def _plan(self, count: int) -> tuple[bytes, bytes, BlockWriter]:
        """What precedes the traces, what follows them, and their writer."""
        origin = self._origin if self._has_headers else None
        if origin is None:
            headers = self._made_up_headers()
        elif self._is_su == (not origin.file_header):
            return self._plan_alike(origin, count)
        else:
            headers = self._converted_headers(origin)
        head = b"" if self._is_su else self._new_file_header()
        return head, b"", self._block_writer(len(head), fields.IEEE, self._axis.size, headers)

    def _plan_alike(self, origin: Origin, count: int) -> tuple[bytes, bytes, BlockWriter]:
        """SEG-Y from SEG-Y, or SU from SU: only what has changed is rewritten."""
        axis, sampling = self._axis, origin.sampling
        # A method may fill the gaps around staggered traces, so its result takes the common axis.
        unchanged = origin.describes(axis.dim, axis.start, axis.interval, axis.size) and (
            self._faithful or not sampling.staggered
        )
        code = origin.format if self._faithful else fields.IEEE
        headers = TraceHeaders(
            origin.order,
            self._dataset.sizes[model.HEADER_BYTE],
            None if unchanged else (axis, *axis.delay()),
            self._present(
                {name: Field(byte) for name, byte in origin.key_bytes.items()}
                | {"offset": fields.OFFSET}
            ),
            scaled_times=sampling.time_scalar,
            coordinate_scalar=origin.coordinate_scalar,
        )
        head = b""
        if not self._is_su:
            head = _export_headers.kept_file_header(
                origin, code, count, None if unchanged else axis
            )
            is_depth = model.DEPTH in (axis.dim, sampling.dim)
            if (is_depth and not (self._faithful and unchanged)) or origin.overridden:
                head = (
                    _text.mark_domain(head[: fields.TEXT_BYTES], axis.dim)
                    + head[fields.TEXT_BYTES :]
                )
        staggered = sampling if unchanged and sampling.staggered else None
        samples = origin.samples if unchanged else axis.size
        return (
            head,
            origin.trailer,
            self._block_writer(len(head), code, samples, headers, staggered),
        )

    def _converted_headers(self, origin: Origin) -> TraceHeaders:
        axis = self._axis, *self._axis.delay()
        kept = partial(
            TraceHeaders,
            size=fields.TRACE_HEADER_BYTES,
            axis=axis,
            scaled_times=origin.sampling.time_scalar,
            coordinate_scalar=origin.coordinate_scalar,
        )
        if self._is_su:
            return kept(origin.order, numbers={}, positions=self._midpoints_for_su(), to_su=True)
        lines = self._present({name: NUMBERS[name] for name in (model.INLINE, model.CROSSLINE)})
        return kept(">", numbers=lines, from_su=origin.order)

    def _made_up_headers(self) -> TraceHeaders:
        numbers = self._present(NUMBERS)
        if model.GATHER in self._dataset.variables:
            kind = self._dataset[model.GATHER].attrs.get(model.GATHER_KIND, model.CDP)
            member = fields.CDP_TRACE if kind == model.CDP else fields.CHANNEL
            numbers |= {kind: NUMBERS[kind]} | self._present({model.TRACE: member})
        positions = (*self._present(POSITIONS).items(), *self._midpoints_for_su())
        axis = self._axis, *self._axis.delay()
        return TraceHeaders(
            "<" if self._is_su else ">",
            fields.TRACE_HEADER_BYTES,
            axis,
            numbers,
            positions=positions,
            to_su=self._is_su,
        )

    def _midpoints_for_su(self) -> tuple[tuple[str, Field], ...]:
        """SU has no CDP X and Y; a stacked trace's source and receiver stand in for them."""
        if not self._is_su or "source_x" in self._dataset or "cdp_x" not in self._dataset:
            return ()
        return tuple(
            (f"cdp_{name[-1]}", word)
            for name, word in POSITIONS.items()
            if not name.startswith("cdp")
        )

    def _present(self, words: dict[str, Field]) -> dict[str, Field]:
        return {name: word for name, word in words.items() if name in self._dataset.variables}

    def _block_writer(
        self,
        start: int,
        code: int,
        samples: int,
        headers: TraceHeaders,
        staggered: Sampling | None = None,
    ) -> BlockWriter:
        extras = [model.TRACE_MASK, model.STATIC, *[model.TRACE_HEADER] * self._has_headers]
        inputs = (
            *headers.numbers,
            *dict(headers.positions),
            *(name for name in extras if name in self._dataset),
        )
        # A second attempt gets its own draft: stragglers of the first may still be writing.
        draft = self.target + PARTIAL + (_FIRST_ATTEMPT if self._faithful else "")
        return BlockWriter(
            str(self.target),
            draft,
            start,
            code,
            samples,
            headers,
            inputs,
            self._faithful,
            staggered,
        )

    def _new_file_header(self) -> bytes:
        dataset = self._dataset
        steps = [step["step"] for step in history.read(dataset)]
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
