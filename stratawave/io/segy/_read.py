"""A SEG-Y or SU file as a lazy dataset."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from stratawave import model
from stratawave._core import blocks
from stratawave.errors import InputError, option, warn
from stratawave.io._location import Source
from stratawave.io.segy import _fields as fields
from stratawave.io.segy import _origin, _samples, _text
from stratawave.io.segy._fields import Field
from stratawave.io.segy._guess import Coordinates, Placement, Sampling, Survey, guess
from stratawave.io.segy._layout import Layout
from stratawave.io.segy._options import Options

_INSPECTED_BYTES = 2**18


def open_segy(source: Source, options: Options, chunks: Mapping[str, int] | None) -> xr.Dataset:
    """Read the headers that decide the geometry, and leave the traces to Dask tasks."""
    survey = guess(source, options)
    layout, placement, sampling = survey.layout, survey.placement, survey.sampling
    dims = placement.dims
    index = _trace_index(placement, sampling, chunks or {})
    lazily = partial(blocks.map_blocks, leading=len(dims))

    expected = _expected_keys(placement, index)
    checked = tuple(placement.keys.values()) if expected else ()
    (raw,) = lazily(
        partial(_read_block, layout, sampling, checked),
        [index, *expected],
        [((layout.trace_bytes,), np.uint8)],
        name="read-segy",
    )
    (amplitude,) = lazily(
        partial(_decode_samples, layout, sampling),
        [raw, index],
        [((sampling.size,), np.float32)],
        name="decode",
    )
    header, mask, *positions = lazily(
        partial(_decode_headers, layout, survey.coordinates),
        [raw, index],
        [
            ((layout.header_bytes,), np.uint8),
            ((), bool),
            *[((), float)] * len(survey.coordinates.words),
        ],
        name="headers",
    )

    coords: dict[str, Any] = {dim: (dim, labels) for dim, labels in placement.axes.items()}
    coords[sampling.dim] = (sampling.dim, sampling.values())
    coords |= placement.along
    coords |= {
        name: (dims, values)
        for name, values in zip(survey.coordinates.words, positions, strict=True)
    }
    coords[model.TRACE_MASK] = (dims, mask)
    coords[model.TRACE_INDEX] = (dims, index)
    coords[model.TRACE_HEADER] = ((*dims, model.HEADER_BYTE), header)
    dataset = xr.Dataset(
        {model.AMPLITUDE: ((*dims, sampling.dim), amplitude)}, coords, _attributes(survey, options)
    )
    units = survey.coordinates.units | {sampling.dim: sampling.units}
    for name, variable in dataset.variables.items():
        variable.attrs = model.labels(str(name)) | placement.attrs.get(str(name), {})
        if name in units:
            variable.attrs["units"] = units[str(name)]
    return dataset


def _trace_index(placement: Placement, sampling: Sampling, wanted: Mapping[str, int]) -> da.Array:
    sizes = {dim: len(labels) for dim, labels in placement.axes.items()}
    chunks = model.choose_chunks({**sizes, sampling.dim: sampling.size}, wanted)
    shape = tuple(chunks[dim] for dim in sizes)
    if placement.table is not None:
        return da.from_array(placement.table, chunks=shape)
    return blocks.flat_positions(tuple(sizes.values()), shape, placement.steps) + placement.first


def _expected_keys(placement: Placement, index: da.Array) -> list[da.Array]:
    """The inline and crossline that each trace must have, where the geometry was only sampled."""
    if placement.table is not None:
        return []
    rows, columns = (
        da.from_array(labels, chunks=(sizes,))
        for labels, sizes in zip(placement.axes.values(), index.chunks, strict=True)
    )
    return [blocks.outer(partial(_spread, axis), rows, columns) for axis in (0, 1)]


def _spread(axis: int, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return np.broadcast_arrays(rows[:, None], columns)[axis]


def _attributes(survey: Survey, options: Options) -> dict[str, Any]:
    layout = survey.layout
    # Workers' warnings reach only their logs, so a few traces are inspected here as well.
    traces = layout.read_traces(layout.spread(max(_INSPECTED_BYTES // layout.trace_bytes, 3)))
    unnormalised = 0.0
    if layout.format == fields.IBM:
        unnormalised = _samples.unnormalised_share(traces, layout.header_bytes, layout.order)
    elif fields.FORMATS[layout.format][1] > 3 and layout.format != fields.IEEE:
        _decode(layout, traces)
    notes = survey.notes + [
        f"{unnormalised:.1%} of the IBM floats are unnormalised. IEEE floats labelled as IBM look "
        f"so too: if the amplitudes seem wrong, pass {option(sample_format=fields.IEEE)}."
    ] * (unnormalised > 0)
    origin = _origin.Origin(
        survey.file_header,
        layout.source.read(layout.end, layout.source.size),
        layout.order,
        layout.format,
        layout.samples,
        layout.count,
        survey.sampling,
        {dim: word.byte for dim, word in survey.placement.keys.items()},
        list(survey.placement.dims),
        options.coordinate_scalar,
        unnormalised > 0,
        any(
            value is not None
            for value in (options.sample_interval, options.delay, options.samples, options.domain)
        ),
    )
    return {
        "format": f"{'SU' if layout.is_su else 'SEG-Y'}, {layout.count:,} traces, "
        f"{fields.FORMATS[layout.format][2]}, {'big' if layout.order == '>' else 'little'}-endian",
        model.GUESSES: notes,
        "text_header": _text.decode(survey.file_header[: fields.TEXT_BYTES]),
        _origin.ATTRIBUTE: origin.to_json(),
    }


def _read_block(
    layout: Layout,
    sampling: Sampling,
    checked: tuple[Field, ...],
    index: np.ndarray,
    *expected: np.ndarray,
) -> list[np.ndarray]:
    """The bytes of each cell's trace; zeros where there is none."""
    numbers = index.ravel()
    if numbers[0] >= 0 and (np.diff(numbers) > 0).all():
        raw = layout.read_traces(numbers)
    else:
        present = np.flatnonzero(numbers >= 0)
        present = present[np.argsort(numbers[present])]
        raw = np.zeros((len(numbers), layout.trace_bytes), np.uint8)
        raw[present] = layout.read_traces(numbers[present])
    if checked:
        _check_guess(layout, sampling, raw, numbers, dict(zip(checked, expected, strict=True)))
    return [raw.reshape(*index.shape, -1)]


def _check_guess(
    layout: Layout,
    sampling: Sampling,
    raw: np.ndarray,
    numbers: np.ndarray,
    expected: dict[Field, np.ndarray],
) -> None:
    astray = np.any(
        [word.get(raw, layout.order) != labels.ravel() for word, labels in expected.items()], axis=0
    )
    if sampling.own_delays:
        astray |= sampling.shifts(raw, layout.order) != 0
    astray &= ~fields.is_dead(fields.TRACE_KIND.get(raw, layout.order))
    if astray.any():
        raise InputError(
            f"{layout.name}: trace {numbers[astray][0] + 1} does not have the position or delay "
            f"that a sample of the headers implied. Open the file with {option(full_scan=True)}."
        )


def _decode(layout: Layout, traces: np.ndarray) -> np.ndarray:
    samples, rounded = _samples.decode(traces, layout.header_bytes, layout.format, layout.order)
    if rounded:
        warn(
            f"{layout.name}: float32 cannot hold all of its {fields.FORMATS[layout.format][2]} "
            "samples exactly. They are rounded, so an export will not be byte-identical."
        )
    return samples


def _decode_samples(
    layout: Layout, sampling: Sampling, raw: np.ndarray, index: np.ndarray
) -> list[np.ndarray]:
    traces = np.ascontiguousarray(raw).reshape(-1, layout.trace_bytes)
    samples = _decode(layout, traces)
    blank = index.ravel() < 0
    # A dead trace that still holds samples keeps them, under the mask, for export.
    dead = np.flatnonzero(fields.is_dead(fields.TRACE_KIND.get(traces, layout.order)))
    blank[dead[~traces[dead, layout.header_bytes :].any(axis=1)]] = True
    if sampling.staggered:
        shifts = sampling.shifts(traces, layout.order).clip(0, sampling.size - layout.samples)
        own, samples = samples, np.full((len(traces), sampling.size), np.nan, np.float32)
        for shift in np.unique(shifts):
            samples[shifts == shift, shift : shift + layout.samples] = own[shifts == shift]
    samples[blank] = np.nan
    return [samples.reshape(*index.shape, -1)]


def _decode_headers(
    layout: Layout, coordinates: Coordinates, raw: np.ndarray, index: np.ndarray
) -> list[np.ndarray]:
    headers = raw[..., : layout.header_bytes].copy()
    present = index >= 0
    live = present & ~fields.is_dead(fields.TRACE_KIND.get(headers, layout.order))
    return [
        headers,
        live,
        *(
            np.where(live | (present & (values != 0)), values, np.nan)
            for values in coordinates.decode(headers, layout.order)
        ),
    ]
