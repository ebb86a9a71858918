"""Which header word each coordinate of an export goes into."""

import numpy as np
import xarray as xr

from stratawave import model
from stratawave.errors import OutputError, warn
from stratawave.io._location import Location
from stratawave.io.segy import _fields as fields
from stratawave.io.segy import _recovery, _words
from stratawave.io.segy._export_coordinates import CoordinateWriter
from stratawave.io.segy._fields import Field
from stratawave.io.segy._origin import Origin
from stratawave.io.segy._words import ENDS, MIDPOINT, STANDARD

_LINES = (model.INLINE, model.CROSSLINE)
_NOT_WORDS = (model.TRACE, model.TRACE_MASK, model.TRACE_INDEX, *model.STATICS)
#: SU keeps its sample interval and origin where SEG-Y has CDP X and Y.
_SU_AXIS = Field(fields.CDP_X.byte, "f8")


def plan(
    dataset: xr.Dataset,
    traces: xr.DataArray,
    ranks: np.ndarray,
    origin: Origin | None,
    has_headers: bool,
    target: Location,
) -> CoordinateWriter:
    """The writer for the coordinates of `traces`, which go to `ranks` in the file.

    `origin` is the record that belongs to the kept headers, if the dataset has both.
    """
    names = [
        str(name)
        for name, coordinate in dataset.coords.items()
        if set(coordinate.dims) <= set(traces.dims[:-1]) and name not in _NOT_WORDS
    ]
    is_su = target.suffix == ".su"
    read_from, midway = _source_words(dataset, traces, ranks, names, origin, is_su)
    skipped = _gather_counter(dataset, read_from, has_headers)
    skipped += _cdp_counter(dataset, ranks, read_from, origin, target)
    places = _places(dataset, [name for name in names if name not in skipped], read_from)
    if not has_headers:
        _warn_of_lost_positions(dataset, target)
        places = _with_member_numbers(dataset, places)
    homes = [(name, _words.word_at(field, name)) for name, field in places.items()]
    implied: tuple[str, ...] = ()
    if is_su and set(MIDPOINT) <= set(places) and "cdp_x" not in read_from:
        # SU has no words for a midpoint. It lies between source and receiver, which for a
        # stacked trace both stand in for it.
        homes = [(name, word) for name, word in homes if name not in MIDPOINT]
        if "source_x" in places:
            midway, implied = True, MIDPOINT
        else:
            homes += [(f"cdp_{end[-1]}", STANDARD[end]) for end in ENDS]
    angle = _angle(dataset, places, origin)
    ends = [_words.word_at(read_from.get(end, STANDARD[end].field), end) for end in ENDS]
    _warn_of_homeless(dataset, [n for n in names if n not in (*places, *skipped)], target)
    return CoordinateWriter(
        target.name,
        tuple(homes),
        angle,
        new_unit=bool(origin and origin.words is not None and origin.angle != angle),
        stated_midpoints="cdp_x" in read_from,
        ends=tuple(ends) if midway else (),
        implied=implied,
    )


def _source_words(
    dataset: xr.Dataset,
    traces: xr.DataArray,
    ranks: np.ndarray,
    names: list[str],
    origin: Origin | None,
    is_su: bool,
) -> tuple[dict[str, Field], bool]:
    """The words that coordinates were read from and can go back to, and `Origin.midway`."""
    if origin is None:
        return {}, False
    if origin.words is None:
        words, midway = _recovery.recover_words(dataset, traces, ranks, names, origin)
    else:
        words = {name: _words.field_of(name, word) for name, word in origin.words.items()}
        midway = origin.midway
    if is_su and origin.file_header:
        words = {name: word for name, word in words.items() if not word.overlaps(_SU_AXIS)}
    elif not (is_su or origin.file_header):
        words = {name: word for name, word in words.items() if name not in (*_LINES, *MIDPOINT)}
    # A line that is numbered by its crosslines needs a word of its own once the two part ways.
    for line in _LINES if model.CDP in dataset.indexes else ():
        shared = line in dataset.coords and line in words and words[line] == words.get(model.CDP)
        if shared and (np.abs(dataset[model.CDP].variable - dataset[line].variable) > 0).any():
            words[model.CDP] = fields.CDP
    return words, midway and (is_su or model.TRACE in traces.dims)


def _gather_counter(
    dataset: xr.Dataset, read_from: dict[str, Field], has_headers: bool
) -> list[str]:
    """`gather`, if reading made its labels up by counting, so that they need no word."""
    if model.GATHER not in dataset.coords or model.GATHER in read_from:
        return []
    labels = dataset[model.GATHER].values.ravel()
    counts = np.array_equal(labels, np.arange(1, labels.size + 1))
    if has_headers:
        return [model.GATHER] * (counts or _is_binned_in_3d(dataset))
    lone = counts and labels.size == 1
    return [model.GATHER] * (model.CDP in dataset.coords and (lone or _is_binned_in_3d(dataset)))


def _cdp_counter(
    dataset: xr.Dataset,
    ranks: np.ndarray,
    read_from: dict[str, Field],
    origin: Origin | None,
    target: Location,
) -> list[str]:
    """`cdp`, if it only counts the traces of a line, as reading the export will do again."""
    is_line = origin is not None and origin.dims == [model.CDP] and model.CDP in dataset.coords
    if origin is None or not is_line or model.CDP in read_from:
        return []
    labels = dataset[model.CDP].values
    # Given line numbers, reading would number the traces by those.
    new_lines = any(line in dataset.coords and line not in read_from for line in _LINES)
    if np.array_equal(labels, ranks + 1) and not new_lines:
        return [model.CDP]
    if "header_cdp" in dataset.coords and labels.min() >= 1 and labels.max() <= origin.count:
        warn(
            f"cdp only counts the traces, so {target.name} keeps header_cdp and will count them "
            "from 1 again. To write cdp in its place, drop header_cdp."
        )
        return [model.CDP]
    return []


def _is_binned_in_3d(dataset: xr.Dataset) -> bool:
    per_gather = all(
        name in dataset.coords and model.TRACE not in dataset[name].dims for name in _LINES
    )
    return per_gather and dataset[model.GATHER].attrs.get(model.GATHER_KIND) != "shot"


def _places(dataset: xr.Dataset, names: list[str], read_from: dict[str, Field]) -> dict[str, Field]:
    """A coordinate goes where its attribute says, or where it came from, or by the standard."""
    names = [name for name in names if dataset[name].dtype.kind in "biuf"]
    standard = {name: STANDARD[name].field for name in names if name in STANDARD}
    kept = {name: read_from[name] for name in names if name in read_from}
    blocked = {
        name
        for name in standard.keys() - kept.keys()
        if any(standard[name].overlaps(word) for word in kept.values())
    }
    if blocked - {*MIDPOINT, model.CDP}:
        kept = {name: word for name, word in kept.items() if name not in standard}
    elif blocked & set(MIDPOINT):
        # Files that have line numbers in the place of X and Y have X and Y in theirs.
        standard |= dict(zip(MIDPOINT, (fields.INLINE, fields.CROSSLINE), strict=True))
    places = standard | kept
    for name in names:
        if word := dataset[name].attrs.get(_words.ATTRIBUTE):
            places[name] = _words.field_of(f"The {_words.ATTRIBUTE} of {name}", word)
    if model.GATHER in names:
        kind = dataset[model.GATHER].attrs.get(model.GATHER_KIND)
        if kind in (model.CDP, "shot") or model.GATHER not in places:
            kind = "shot" if kind == "shot" else model.CDP
            places[model.GATHER] = places.get(kind, STANDARD[kind].field)
    # The labels along a dimension come first, so that a trace's own value has the last word.
    order = sorted(
        places.keys() & names, key=lambda name: (name != model.GATHER, name == model.CDP, name)
    )
    return {name: places[name] for name in order}


def _with_member_numbers(dataset: xr.Dataset, places: dict[str, Field]) -> dict[str, Field]:
    """New headers number the traces within each gather."""
    if not {model.GATHER, model.TRACE} <= dataset.coords.keys():
        return places
    by_shot = dataset[model.GATHER].attrs.get(model.GATHER_KIND) == "shot"
    member = fields.CHANNEL if by_shot else fields.CDP_TRACE
    taken = any(member.overlaps(word) for word in places.values())
    return places if taken else places | {model.TRACE: member}


def _angle(dataset: xr.Dataset, places: dict[str, Field], origin: Origin | None) -> str | None:
    """The unit of the positions if they are angles."""
    units = {
        name: model.angle_unit(dataset[name].attrs["units"])
        for name in (*MIDPOINT, *ENDS)
        if name in places and "units" in dataset[name].attrs
    }
    if len(set(units.values())) > 1:
        listed = ", ".join(f"{name} in {dataset[name].attrs['units']}" for name in units)
        raise OutputError(
            f"A trace header has one unit for all its positions, but here are {listed}. Convert "
            "them to one unit."
        )
    return next(iter(units.values()), origin.angle if origin else None)


def _warn_of_lost_positions(dataset: xr.Dataset, target: Location) -> None:
    """Whatever has a trace index was read from a file, and had all these coordinates."""
    expected = [*MIDPOINT, *["offset", *ENDS] * (model.TRACE in dataset.dims)]
    lost = [name for name in expected if name not in dataset.coords]
    if lost and model.TRACE_INDEX in dataset:
        warn(
            f"{target.name} gets zeros for {', '.join(lost)}. Arithmetic drops a coordinate on "
            "which two datasets differ: put it back with assign_coords."
        )


def _warn_of_homeless(dataset: xr.Dataset, names: list[str], target: Location) -> None:
    # The right answers that come with generated data are no part of a survey.
    if per_trace := [name for name in names if dataset[name].ndim and name[:5] != "true_"]:
        warn(
            f"{target.name} has no header word for {', '.join(per_trace)}. To write a numeric "
            f"coordinate, name a free word in its attribute {_words.ATTRIBUTE}, such as "
            "'233:float32'."
        )
