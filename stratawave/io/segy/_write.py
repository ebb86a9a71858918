"""Writing SEG-Y and SU: what goes into the file. A draft decides how it gets there."""

from typing import Literal

import dask.array as da
import xarray as xr

from stratawave import model
from stratawave._core import blocks, execute, history
from stratawave.errors import OutputError, option, warn
from stratawave.io import _inputs
from stratawave.io._location import Location
from stratawave.io._sinks import check_replaceable
from stratawave.io.segy import _export_file_header, _export_traces, _export_words
from stratawave.io.segy import _fields as fields
from stratawave.io.segy._block_encoder import BlockEncoder
from stratawave.io.segy._draft import Export, FileDraft
from stratawave.io.segy._export_axis import Axis
from stratawave.io.segy._export_file_header import Contents
from stratawave.io.segy._export_headers import STATIC_WORDS, TraceHeaders
from stratawave.io.segy._guess import Sampling
from stratawave.io.segy._origin import Origin
from stratawave.io.segy._uploaded_draft import UploadedDraft


class SegySink:
    """Keeps the source's sample format if it holds every value exactly; else writes IEEE floats."""

    writes_here = False

    def __init__(
        self,
        dataset: xr.Dataset,
        target: Location,
        overwrite: bool,
        sort: bool,
        resume: bool = False,
    ) -> None:
        self.target, self._overwrite, self._resume = target, overwrite, resume
        self._traces = traces = _export_traces.whole_traces(dataset)
        self._dataset, self._sort = dataset, sort
        self._is_su = target.suffix == ".su"
        dim = str(traces.dims[-1])
        self._origin = origin = Origin.of(dataset)
        self._has_headers = model.TRACE_HEADER in dataset
        single = traces.sizes[dim] == 1
        interval = origin.sampling.interval if origin and single else model.spacing(traces, dim)
        self._axis = axis = Axis(dim, float(traces[dim][0]), round(interval, 9), traces.sizes[dim])
        if self._is_su and not (axis.short_size and axis.short_interval and axis.delay[1] == 1):
            raise OutputError(
                "SU holds at most 65,535 samples, whole microseconds between them, and a start "
                "in whole milliseconds. Write SEG-Y instead."
            )
        if self._is_su and dim == model.DEPTH:
            warn(
                f"SU cannot say that {target.name} is in depth. Open it with "
                f"{option(domain='depth')}."
            )
        self._steps = [step["step"] for step in history.read(dataset)]
        untouched = set(self._steps) <= {"open", "select"}
        self._faithful = origin is not None and self._has_headers and untouched
        self._encoder: BlockEncoder | None = None
        self._draft = (
            FileDraft(target)
            if target.is_local
            else UploadedDraft(target, resume, _inputs.with_source(dataset))
        )

    def check(self) -> None:
        check_replaceable(self.target, self._overwrite, self._resume)

    def start(self) -> None:
        if self._encoder:  # Asked to begin again: the source's format has proved too narrow.
            self._faithful = False
        self._positions, from_source = _export_traces.positions(
            self._dataset, self._traces, self._origin, self._sort
        )
        if self._has_headers and not from_source:
            warn(
                f"{self.target.name} gets new trace headers: its traces were padded, averaged or "
                "interpolated, so the source's no longer describe them."
            )
            self._has_headers = self._faithful = False
        if self._positions.max() < 0:
            raise OutputError("The selection holds no trace. Widen it.")
        head, trailer, self._encoder = self._plan()
        arrays = [self._traces.data, *map(self._input, self._encoder.inputs)]
        self._draft.start(Export(head, trailer, self._encoder, self._positions, arrays))

    def writes(self) -> list[execute.Write]:
        return self._draft.writes()

    def uploads(self) -> list[execute.Write]:
        return self._draft.uploads()

    def finish(self) -> None:
        assert self._encoder is not None
        self._draft.finish()
        if self._origin and self._origin.ragged:
            warn(
                f"The source's traces differ in length. In {self.target.name}, the shorter ones "
                "are padded with zeros."
            )
        if self._origin and self._origin.unnormalised and self._encoder.format == fields.IBM:
            warn(
                f"{self.target.name} has the source's values, but not its bytes: the unnormalised "
                "IBM floats are now normalised."
            )

    def abandon(self) -> bool:
        return self._draft.abandon()

    def _input(self, name: str) -> da.Array:
        """A coordinate, in the same blocks as the traces."""
        traces = self._traces
        if name != model.TRACE_HEADER:
            return blocks.spread(self._dataset[name], traces)
        header = self._dataset[name].variable.set_dims((*traces.dims[:-1], model.HEADER_BYTE))
        return blocks.chunked(header, (*traces.data.chunks[:-1], -1))

    def _plan(self) -> tuple[bytes, bytes, BlockEncoder]:
        """What precedes the traces, what follows them, and their encoder."""
        origin = self._origin if self._has_headers else None
        contents = _export_traces.contents(self._dataset, self._traces, self._positions)
        if origin and self._is_su == (not origin.file_header):
            return self._plan_alike(origin, contents)
        order = ">" if not self._is_su else origin.order if origin else "<"
        headers = self._trace_headers(order, fields.TRACE_HEADER_BYTES, axis_holds=False)
        head = b"" if self._is_su else self._new_file_header(contents)
        return head, b"", self._block_encoder(fields.IEEE, self._axis.size, headers)

    def _plan_alike(self, origin: Origin, contents: Contents) -> tuple[bytes, bytes, BlockEncoder]:
        """SEG-Y from SEG-Y, or SU from SU: only what has changed is rewritten."""
        axis, sampling = self._axis, origin.sampling
        # A method may fill the gaps around staggered traces, so its result takes the common axis.
        unchanged = origin.describes(axis.dim, axis.start, axis.interval, axis.size) and (
            self._faithful or not sampling.staggered
        )
        code = origin.format if self._faithful and not self._is_su else fields.IEEE
        headers = self._trace_headers(
            origin.order, self._dataset.sizes[model.HEADER_BYTE], axis_holds=unchanged
        )
        head = b""
        if not self._is_su:
            resorted = self._sort and model.TRACE in self._traces.dims
            head = _export_file_header.kept_file_header(
                origin, code, contents, None if unchanged else axis, resorted
            )
            head = _export_file_header.with_domain(
                head, origin, axis.dim, self.target.name, not (self._faithful and unchanged)
            )
        staggered = sampling if unchanged and sampling.staggered else None
        samples = origin.samples if unchanged else axis.size
        return head, origin.trailer, self._block_encoder(code, samples, headers, staggered)

    def _trace_headers(self, order: str, size: int, axis_holds: bool) -> TraceHeaders:
        origin = self._origin if self._has_headers else None
        coordinates = _export_words.plan(
            self._dataset, self._traces, self._positions, origin, self._has_headers, self.target
        )
        return TraceHeaders(order, size, self._axis, axis_holds, coordinates, origin, self._is_su)

    def _block_encoder(
        self, code: int, samples: int, headers: TraceHeaders, staggered: Sampling | None = None
    ) -> BlockEncoder:
        extras = [model.TRACE_MASK, *STATIC_WORDS, *[model.TRACE_HEADER] * self._has_headers]
        inputs = (*headers.coordinates.names, *(name for name in extras if name in self._dataset))
        kept_nans: Literal["marked", "live"] | None = None
        if self._origin and self._faithful and fields.FORMATS[code][0] == "f":
            kept_nans = (
                "marked" if self._origin.marked_nans else "live" if headers.axis_holds else None
            )
        return BlockEncoder(str(self.target), code, samples, headers, inputs, kept_nans, staggered)

    def _new_file_header(self, contents: Contents) -> bytes:
        description = [f"Content: {self._traces.name}"]
        description += [f"Steps: {', '.join(self._steps)}"] if self._steps else []
        return _export_file_header.new_file_header(self._origin, self._axis, description, contents)
