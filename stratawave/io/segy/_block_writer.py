"""What one task of an export does: put a block's traces at their offsets in the file."""

from dataclasses import dataclass

import numpy as np

from stratawave import model
from stratawave._core import execute
from stratawave.errors import OutputError
from stratawave.io._location import Location
from stratawave.io.segy import _fields as fields
from stratawave.io.segy import _samples
from stratawave.io.segy._export_headers import TraceHeaders
from stratawave.io.segy._guess import Sampling
from stratawave.io.segy._layout import runs


@dataclass(frozen=True)
class BlockWriter:
    """Encodes blocks into a draft that already has its full length."""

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
        if np.nan_to_num(block.reshape(flat.size, -1)[flat < 0]).any():
            raise OutputError(
                f"{self.target} would lose samples in cells where the source has no trace. To "
                "write them under new headers, first drop_vars trace_index, trace_header and "
                "trace_mask."
            )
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
            raise execute.Restart(self.target)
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
                raise execute.Restart(self.target)
        with np.errstate(over="ignore", invalid="ignore"):
            if not np.isnan(np.einsum("ij->i", samples)).any():
                return samples, live
        gaps = np.isnan(samples)
        empty = gaps.all(axis=1)
        if self.faithful and fields.FORMATS[self.format][0] == "f" and not self.headers.axis:
            return np.where((empty & ~live)[:, None], np.float32(0), samples), live
        return np.where(gaps, np.float32(0), samples), live & ~empty
