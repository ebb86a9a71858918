"""Turning one block of an export into the bytes of its traces."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from stratawave import model
from stratawave._core import execute
from stratawave.errors import OutputError
from stratawave.io.segy import _fields as fields
from stratawave.io.segy import _samples
from stratawave.io.segy._export_headers import TraceHeaders
from stratawave.io.segy._guess import Sampling


@dataclass(frozen=True)
class BlockEncoder:
    """Gives a block's traces in the order of the file: their positions there, and their bytes."""

    target: str
    format: int
    samples: int
    headers: TraceHeaders
    inputs: tuple[str, ...]
    #: Which NaNs are the source's own, and so are written: those that reading has marked or, if
    #: it marked none, all but those of dead traces.
    kept_nans: Literal["marked", "live"] | None
    #: Set where each trace goes back to its own delay.
    staggered: Sampling | None

    @property
    def trace_bytes(self) -> int:
        return self.headers.size + self.samples * fields.FORMATS[self.format][1]

    def __call__(
        self, block: np.ndarray, positions: np.ndarray, *inputs: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        flat = np.ravel(positions)
        if (np.abs(block.reshape(flat.size, -1)[flat < 0]) > 0).any():
            raise OutputError(
                f"{self.target} would lose samples in cells where the source has no trace. To "
                "write them under new headers, first drop_vars trace_index, trace_header and "
                "trace_mask."
            )
        chosen = np.flatnonzero(flat >= 0)
        chosen = chosen[np.argsort(flat[chosen])]
        if not chosen.size:
            return flat[chosen], np.empty((0, self.trace_bytes), np.uint8)
        in_order = chosen.size == flat.size and (np.diff(chosen) == 1).all()
        rows = slice(None) if in_order else chosen
        samples = np.ascontiguousarray(block.reshape(flat.size, -1)[rows], np.float32)
        values = {
            name: np.reshape(array, (flat.size, *np.shape(array)[np.ndim(positions) :]))[rows]
            for name, array in zip(self.inputs, inputs, strict=True)
        }
        if model.TRACE_HEADER in values:
            values[model.TRACE_HEADER] = values[model.TRACE_HEADER][:, : self.headers.size]
        headers, stale = self.headers.start(flat[rows], values)
        if self.staggered:
            samples = self._at_own_delays(self.staggered, samples, headers, stale)
        samples, empty = self._fill_gaps(samples, values)
        self.headers.finish(headers, stale, empty, values)

        traces = np.empty((len(samples), self.trace_bytes), np.uint8)
        traces[:, : self.headers.size] = headers
        if not _samples.encode(samples, traces, self.headers.size, self.format, self.headers.order):
            raise execute.Restart(self.target)
        return flat[rows], traces

    def _at_own_delays(
        self, sampling: Sampling, samples: np.ndarray, headers: np.ndarray, stale: np.ndarray
    ) -> np.ndarray:
        """Each trace's own part of the common axis. If that loses anything, begin again."""
        shifts = sampling.shifts(headers, self.headers.order).clip(0, sampling.size - self.samples)
        own = np.take_along_axis(samples, shifts[:, None] + np.arange(self.samples), axis=1)
        if stale.any() or np.isfinite(samples).sum() != np.isfinite(own).sum():
            raise execute.Restart(self.target)
        return own

    def _fill_gaps(
        self, samples: np.ndarray, values: dict[str, np.ndarray]
    ) -> tuple[np.ndarray, np.ndarray]:
        """Replace NaN, which other software chokes on, by zeros. Also flags the empty traces."""
        with np.errstate(over="ignore", invalid="ignore"):
            if not np.isnan(np.einsum("ij->i", samples)).any():
                return samples, np.zeros(len(samples), bool)
        gaps = _samples.added_nans(samples) if self.kept_nans == "marked" else np.isnan(samples)
        if self.kept_nans == "live":
            dead = np.not_equal(values.get(model.TRACE_MASK, True), True)
            gaps &= (gaps.all(axis=1) & dead)[:, None]
        return _samples.unmarked(np.where(gaps, np.float32(0), samples)), np.all(gaps, axis=1)
