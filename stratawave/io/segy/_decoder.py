"""What the tasks of an opened file do: read a block of traces, and decode it."""

from dataclasses import dataclass

import numpy as np

from stratawave.errors import InputError, option, warn
from stratawave.io.segy import _fields as fields
from stratawave.io.segy import _samples
from stratawave.io.segy._fields import Field
from stratawave.io.segy._guess import Coordinates, Sampling
from stratawave.io.segy._layout import Layout

_INSPECTED_BYTES = 2**18


@dataclass(frozen=True)
class Decoder:
    """Each method takes a block's `index`: the number of each cell's trace, or -1 for none."""

    layout: Layout
    sampling: Sampling
    coordinates: Coordinates
    masked_codes: tuple[int, ...]
    weighted: bool
    #: Whether unnormalised IBM floats were noticed on opening, so that export will warn of them.
    known_unnormalised: bool
    #: A trace that has zero in all of these words only stands in for a missing one.
    numbering: tuple[Field, ...]

    def read(
        self, keys: tuple[Field, ...], index: np.ndarray, *expected: np.ndarray
    ) -> list[np.ndarray]:
        """The bytes of each cell's trace, or zeros. The words `keys` must hold `expected`."""
        numbers = index.ravel()
        raw = _read_block(self.layout, numbers)
        if keys:
            self._check_guess(raw, numbers, dict(zip(keys, expected, strict=True)))
        return [raw.reshape(*index.shape, -1)]

    def samples(self, raw: np.ndarray, index: np.ndarray) -> list[np.ndarray]:
        """The samples on the common axis, with NaN where there are none."""
        layout, numbers = self.layout, index.ravel()
        traces = np.ascontiguousarray(raw).reshape(-1, layout.trace_bytes)
        samples, unnormalised = _decode(layout, traces)
        if unnormalised and not self.known_unnormalised:
            warn(
                f"{layout.name} holds unnormalised IBM floats. Their values are read exactly, but "
                "an export normalises them, so it will not be byte-identical."
            )
        if self.weighted:
            samples = np.ldexp(samples, -fields.WEIGHTING.get(traces, layout.order)[:, None])
        if layout.is_ragged:
            samples[np.arange(layout.samples) >= layout.lengths(numbers)[:, None]] = np.nan
        if self.sampling.staggered:
            samples = self._at_own_delays(samples, traces)
        blank = numbers < 0
        # A dead trace that still holds samples keeps them, under the mask, for export.
        dead = np.flatnonzero(fields.is_dead(fields.TRACE_KIND.get(traces, layout.order)))
        blank[dead[~traces[dead, layout.header_bytes :].any(axis=1)]] = True
        samples[blank | self._is_stand_in(traces)] = np.nan
        return [samples.reshape(*index.shape, -1)]

    def headers(self, raw: np.ndarray, index: np.ndarray) -> list[np.ndarray]:
        """The raw headers, the flags of the live traces, and then the coordinates."""
        headers = raw[..., : self.layout.header_bytes].copy()
        present = index >= 0
        live = present & self._is_live(headers)
        coordinates = [
            np.where(live | (present & (values != 0)), values, np.nan)
            for values in self.coordinates.decode(headers, self.layout.order)
        ]
        return [headers, live, *coordinates]

    def _is_live(self, headers: np.ndarray) -> np.ndarray:
        return self._is_seismic(headers) & ~self._is_stand_in(headers)

    def _is_seismic(self, headers: np.ndarray) -> np.ndarray:
        return ~np.isin(fields.TRACE_KIND.get(headers, self.layout.order), self.masked_codes)

    def _is_stand_in(self, headers: np.ndarray) -> np.ndarray:
        """Flags the traces that have no numbers, though they are not flagged as dead."""
        if not self.numbering:
            return np.zeros(headers.shape[:-1], bool)
        numbered = np.any([word.get(headers, self.layout.order) for word in self.numbering], axis=0)
        return ~numbered & self._is_seismic(headers)

    def _at_own_delays(self, own: np.ndarray, traces: np.ndarray) -> np.ndarray:
        length, size = self.layout.samples, self.sampling.size
        shifts = self.sampling.shifts(traces, self.layout.order).clip(0, size - length)
        samples = np.full((len(traces), size), np.nan, np.float32)
        for shift in np.unique(shifts):
            samples[shifts == shift, shift : shift + length] = own[shifts == shift]
        return samples

    def _check_guess(
        self, raw: np.ndarray, numbers: np.ndarray, expected: dict[Field, np.ndarray]
    ) -> None:
        order = self.layout.order
        astray = np.any(
            [word.get(raw, order) != labels.ravel() for word, labels in expected.items()], axis=0
        )
        if self.sampling.own_delays:
            astray |= self.sampling.shifts(raw, order) != 0
        present = numbers >= 0
        if (present & self._is_stand_in(raw)).any():
            warn(
                f"{self.layout.name} has traces with inline and crossline 0 within its lines. They "
                "are masked and their samples left out, so an export will not be byte-identical."
            )
        astray &= present & self._is_live(raw)
        if astray.any():
            raise InputError(
                f"{self.layout.name}: trace {numbers[astray][0] + 1} does not have the position or "
                "delay that a sample of the headers implied. Open the file with "
                f"{option(full_scan=True)}."
            )


def inspect(layout: Layout) -> float:
    """Decode a few traces to warn early of rounding. Gives the share of unnormalised floats."""
    if layout.format == fields.IEEE or fields.FORMATS[layout.format][1] < 4:
        return 0.0
    traces = layout.read_traces(layout.spread(max(_INSPECTED_BYTES // layout.trace_bytes, 3)))
    if layout.format == fields.IBM:
        return _samples.unnormalised_share(traces, layout.header_bytes, layout.order)
    _decode(layout, traces)
    return 0.0


def _read_block(layout: Layout, numbers: np.ndarray) -> np.ndarray:
    if numbers[0] >= 0 and (np.diff(numbers) > 0).all():
        return layout.read_traces(numbers)
    present = np.flatnonzero(numbers >= 0)
    present = present[np.argsort(numbers[present])]
    raw = np.zeros((len(numbers), layout.trace_bytes), np.uint8)
    raw[present] = layout.read_traces(numbers[present])
    return raw


def _decode(layout: Layout, traces: np.ndarray) -> tuple[np.ndarray, int]:
    samples, rounded, unnormalised = _samples.decode(
        traces, layout.header_bytes, layout.format, layout.order
    )
    if rounded:
        warn(
            f"{layout.name}: float32 cannot hold all of its {fields.FORMATS[layout.format][2]} "
            "samples exactly. They are rounded, so an export will not be byte-identical."
        )
    return samples, unnormalised
