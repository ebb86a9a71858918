"""Choosing what to gather pre-stack data by."""

from dataclasses import replace

import numpy as np

from stratawave import model
from stratawave.errors import InputError, option
from stratawave.io.segy import _fields as fields
from stratawave.io.segy._fields import Field
from stratawave.io.segy._guess import _evidence, _strays
from stratawave.io.segy._guess._headers import Headers
from stratawave.io.segy._guess._placement import Lattice, Placement, gather_table

Bins = tuple[Field, Field] | None


def as_gathers(headers: Headers, kind: str | None, cdp: Field, bins: Bins) -> Placement:
    """Gathers by `kind` or, by default, by midpoint where the headers number the midpoints."""
    shot_word, shots, shots_from = _shots(headers)
    numbered = bins is not None or bool(headers[cdp].any())
    lone = not numbered and not np.ptp(shots)
    if kind is None and numbered:
        distinct = len(np.unique(_midpoints(headers, cdp, bins)))
        shots_repeat = 1 < len(np.unique(shots)) <= len(shots) / 2
        useful = distinct < len(shots) and not (distinct == 1 and shots_repeat)
        kind = "cdp" if useful else "shot"
    elif kind is None:
        kind = "cdp" if lone and not (shot_word or _evidence.has_spread(headers)) else "shot"
    per_trace = {model.CDP: cdp} | ({"shot": shot_word} if shot_word else {})
    if kind == "shot":
        _doubt_shared_shots(headers, shots)
        placement = _placed(headers, shots, shot_word, shots_from, "shot", numbered)
        return replace(placement, per_trace=per_trace | _lines(bins))
    if lone:
        placement = _placed(headers, np.ones_like(shots), None, "one gather", "cdp", True)
    elif numbered:
        del shots  # Sorting is where opening needs the most memory.
        placement = _by_midpoint(headers, cdp, bins)
    else:
        raise InputError(
            f"{headers.layout.name} has no CDP numbers at byte {cdp.byte}. Pass "
            f"{option(cdp_byte='N')} if they lie elsewhere, or {option(gather='shot')}."
        )
    return replace(placement, per_trace=per_trace)


def _lines(bins: Bins) -> dict[str, Field]:
    return dict(zip((model.INLINE, model.CROSSLINE), bins or (), strict=False))


def _midpoints(headers: Headers, cdp: Field, bins: Bins) -> np.ndarray:
    return Lattice(headers[bins[0]], headers[bins[1]]).cells if bins else headers[cdp]


def _by_midpoint(all_headers: Headers, cdp: Field, bins: Bins) -> Placement:
    binned = ~_strays.find_unbinned(all_headers, bins or (cdp,))
    headers = all_headers.only(binned)
    where = f"byte {cdp.byte}"
    if bins:
        where = f"inline and crossline, bytes {bins[0].byte} and {bins[1].byte}"
    word = None if bins else cdp
    placement = _placed(headers, _midpoints(headers, cdp, bins), word, where, "cdp", True)
    placement = replace(placement, table=_strays.renumbered(placement, binned))
    if not bins:
        return placement
    assert placement.table is not None
    along = {
        name: (model.GATHER, all_headers[word][placement.table[:, 0]].astype(np.int64))
        for name, word in _lines(bins).items()
    }
    axes = placement.axes | {model.GATHER: np.arange(1, len(placement.table) + 1)}
    return replace(placement, axes=axes, along=along, keys=_lines(bins))


def _placed(
    headers: Headers, numbers: np.ndarray, word: Field | None, where: str, kind: str, choice: bool
) -> Placement:
    """One gather for each of `numbers`. With `choice`, the other kind of gather would work too."""
    members = [headers[each] for each in _evidence.member_words(headers)]
    labels, table = gather_table(numbers, members, headers.layout.name)
    other = option(gather="shot" if kind == "cdp" else "cdp")
    headers.notes.append(
        f"Pre-stack, gathered by {kind} ({where}). To change that, pass "
        f"{other if choice else option(geometry='line')}."
    )
    described = {model.GATHER_KIND: kind, "long_name": "Shot" if kind == "shot" else "CDP"}
    return Placement(
        {model.GATHER: labels, model.TRACE: np.arange(table.shape[1])},
        table,
        keys={model.GATHER: word} if word else {},
        attrs={model.GATHER: described},
    )


def _shots(headers: Headers) -> tuple[Field | None, np.ndarray, str]:
    """Each trace's shot number, the word that holds it if one does, and where it came from."""
    asked = headers.asked.get("shot")
    for word in [asked] if asked else [fields.RECORD, fields.SOURCE_POINT]:
        if asked or headers.varies(word):
            return word, headers[word], f"byte {word.byte}"
    positions = Lattice(headers[fields.SOURCE_X], headers[fields.SOURCE_Y])
    numbers = np.searchsorted(positions.occupied, positions.cells) + 1
    files = headers.files
    if files.any() and not np.ptp(numbers):
        return None, files + 1, "one for each file"
    if headers[fields.RECORD].any() and not files.any():
        return fields.RECORD, headers[fields.RECORD], f"byte {fields.RECORD.byte}"
    return None, numbers, "source position"


def _doubt_shared_shots(headers: Headers, shots: np.ndarray) -> None:
    """Two lines may number their shots alike, and those must not be merged unnoticed."""
    files, layout = headers.files, headers.layout
    if not files.any():
        return
    order = np.lexsort((files, shots))
    shared = np.flatnonzero((np.diff(shots[order]) == 0) & (np.diff(files[order]) != 0))
    if shared.size:
        rows = order[shared[0] : shared[0] + 2]
        first, second = (layout.files[number].name for number in files[rows])
        headers.doubt(
            f"{first} and {second} both hold shot {shots[rows[0]]}, which becomes one gather. If "
            "they are different shots, open the files separately."
        )
