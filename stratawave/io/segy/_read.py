"""A SEG-Y or SU file as a lazy dataset."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from stratawave import model
from stratawave._core import engine
from stratawave.errors import option
from stratawave.io._location import Location
from stratawave.io.segy import _decoder, _origin, _outline, _text, _words
from stratawave.io.segy import _fields as fields
from stratawave.io.segy._guess import Placement, Sampling, Survey, guess
from stratawave.io.segy._options import Options


def open_segy(
    files: Sequence[Location], options: Options, chunks: Mapping[str, int] | None
) -> xr.Dataset:
    """Read the headers that decide the geometry, and leave the traces to Dask tasks."""
    survey = guess(files, options)
    layout, placement, sampling = survey.layout, survey.placement, survey.sampling
    dims, names = placement.dims, survey.coordinates.names
    index = _trace_index(placement, sampling, chunks or {})
    unnormalised = _decoder.inspect(layout)
    decoder = _decoder.Decoder(
        layout,
        sampling,
        survey.coordinates,
        survey.masked_codes,
        options.apply_weighting,
        unnormalised > 0,
        _never_both_zero(placement),
    )
    lazily = partial(engine.map_blocks, leading=len(dims))

    expected = _expected_keys(placement, index)
    (raw,) = lazily(
        partial(decoder.read, tuple(placement.keys.values()) if expected else ()),
        [index, *expected],
        [((layout.trace_bytes,), np.uint8)],
        name="read-segy",
    )
    (amplitude,) = lazily(
        decoder.samples, [raw, index], [((sampling.size,), np.float32)], name="decode"
    )
    header, mask, *values = lazily(
        decoder.headers,
        [raw, index],
        [((layout.header_bytes,), np.uint8), ((), bool), *[((), float)] * len(names)],
        name="headers",
    )

    coords: dict[str, Any] = {dim: (dim, labels) for dim, labels in placement.axes.items()}
    coords[sampling.dim] = (sampling.dim, sampling.values())
    coords |= placement.along
    coords |= {name: (dims, each) for name, each in zip(names, values, strict=True)}
    coords[model.TRACE_MASK] = (dims, mask)
    coords[model.TRACE_INDEX] = (dims, index)
    coords[model.TRACE_HEADER] = ((*dims, model.HEADER_BYTE), header)
    attrs = _attributes(survey, options, unnormalised)
    dataset = xr.Dataset({model.AMPLITUDE: ((*dims, sampling.dim), amplitude)}, coords, attrs)
    for name, variable in dataset.variables.items():
        variable.attrs = _description(str(name), survey)
    return dataset


def _description(name: str, survey: Survey) -> dict[str, Any]:
    attrs = model.labels(name) | survey.placement.attrs.get(name, {})
    is_axis = name == survey.sampling.dim
    if unit := survey.sampling.units if is_axis else survey.coordinates.unit_of(name):
        attrs["units"] = unit
    if name in survey.coordinates.words and name not in _words.STANDARD:
        # A DataArray has no record of its file, and this lets export find the word all the same.
        attrs[_words.ATTRIBUTE] = _words.spell(survey.coordinates.words[name].field)
    return attrs


def _trace_index(placement: Placement, sampling: Sampling, wanted: Mapping[str, int]) -> da.Array:
    sizes = {dim: len(labels) for dim, labels in placement.axes.items()}
    chunks = model.choose_chunks({**sizes, sampling.dim: sampling.size}, wanted)
    shape = tuple(chunks[dim] for dim in sizes)
    if placement.outline:
        return placement.outline.trace_index(list(placement.axes.values()), shape)
    # The table stays in memory, in the narrowest type that serves.
    return engine.held(np.asarray(placement.table), shape).astype(np.int64)


def _expected_keys(placement: Placement, index: da.Array) -> list[da.Array]:
    """The inline and crossline that each trace must have, where the geometry was only sampled."""
    axes = placement.axes.values() if placement.outline else ()
    return [_outline.spread(labels, axis, index.chunks) for axis, labels in enumerate(axes)]


def _never_both_zero(placement: Placement) -> tuple[fields.Field, ...]:
    """The inline and crossline words, if a trace that has no numbers may have gone unseen."""
    has_origin = all(0 in labels for labels in placement.axes.values())
    return tuple(placement.keys.values()) if placement.outline and not has_origin else ()


def _attributes(survey: Survey, options: Options, unnormalised: float) -> dict[str, Any]:
    layout = survey.layout
    notes = survey.notes + [
        f"{unnormalised:.1%} of the IBM floats are unnormalised. IEEE floats labelled as IBM look "
        f"so too: if the amplitudes seem wrong, pass {option(sample_format=fields.IEEE)}."
    ] * (unnormalised > 0)
    return {
        "format": f"{'SU' if layout.is_su else 'SEG-Y'}, {layout.count:,} traces, "
        f"{fields.FORMATS[layout.format][2]}, {'big' if layout.order == '>' else 'little'}-endian",
        model.GUESSES: notes,
        "text_header": _text.decode(survey.file_header[: fields.TEXT_BYTES]),
        _origin.ATTRIBUTE: _record(survey, options, unnormalised > 0).to_json(),
    }


def _record(survey: Survey, options: Options, unnormalised: bool) -> _origin.Origin:
    layout, placement, coordinates = survey.layout, survey.placement, survey.coordinates
    places = {name: word.field for name, word in coordinates.words.items()} | placement.keys
    axis_options = (options.sample_interval, options.delay, options.samples, options.domain)
    return _origin.Origin(
        survey.file_header,
        layout.source.read(layout.end, layout.source.size),
        layout.order,
        layout.format,
        layout.samples,
        layout.count,
        survey.sampling,
        {dim: word.byte for dim, word in placement.keys.items() if dim in placement.dims},
        list(placement.dims),
        options.coordinate_scalar,
        unnormalised,
        overridden=any(value is not None for value in axis_options),
        words={name: _words.spell(field) for name, field in places.items()},
        midway=coordinates.midway,
        angle=model.angle_unit(coordinates.units.get("position")),
        stated=survey.stated,
        marked_nans=True,
        uncoded_depth=survey.sampling.dim == model.DEPTH and not survey.coded_as_depth,
        weighted=options.apply_weighting,
        ragged=layout.is_ragged,
    )
