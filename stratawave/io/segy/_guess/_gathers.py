"""Choosing what to gather pre-stack data by."""

import numpy as np

from stratawave import model
from stratawave.errors import InputError, option
from stratawave.io.segy import _fields as fields
from stratawave.io.segy._fields import Field
from stratawave.io.segy._guess._headers import Headers
from stratawave.io.segy._guess._placement import Lattice, Placement, gather_table


def as_gathers(
    headers: Headers, kind: str | None, cdp: Field, bins: tuple[Field, Field] | None
) -> Placement:
    """Gathers by `kind` or, by default, by midpoint where the headers number the midpoints."""
    lattice = Lattice(headers[bins[0]], headers[bins[1]]) if bins else None
    midpoints = lattice.cells if lattice else headers[cdp]
    shot_word, shots = _shots(headers)
    numbered = lattice is not None or bool(midpoints.any())
    if kind is None:
        distinct = len(np.unique(midpoints))
        shots_repeat = 1 < len(np.unique(shots)) <= len(shots) / 2
        useful = numbered and distinct < len(midpoints) and not (distinct == 1 and shots_repeat)
        kind = "cdp" if useful else "shot"
    if kind == "cdp" and not numbered:
        raise InputError(
            f"{headers.layout.name} has no CDP numbers at byte {cdp.byte}. Pass "
            f"{option(cdp_byte='N')} if they lie elsewhere, or {option(gather='shot')}."
        )
    labels, table = gather_table(
        midpoints if kind == "cdp" else shots, headers[fields.OFFSET], headers.layout.name
    )
    per_trace = {"cdp": cdp} | ({"shot": shot_word} if shot_word else {})
    lines = dict(zip((model.INLINE, model.CROSSLINE), bins or (), strict=False))
    along = {}
    if kind == "shot":
        where = f"byte {shot_word.byte}" if shot_word else "source position"
        per_trace |= lines
    elif bins:
        where = f"inline and crossline, bytes {bins[0].byte} and {bins[1].byte}"
        along = {
            name: (model.GATHER, headers[word][table[:, 0]].astype(np.int64))
            for name, word in lines.items()
        }
        labels = np.arange(1, len(labels) + 1)
    else:
        where = f"byte {cdp.byte}"
    headers.notes.append(
        f"Pre-stack, gathered by {kind} ({where}). To change that, pass "
        f"{option(gather='shot' if kind == 'cdp' else 'cdp')} or {option(geometry='volume')}."
    )
    described = {model.GATHER_KIND: kind, "long_name": "Shot" if kind == "shot" else "CDP"}
    return Placement(
        {model.GATHER: labels, model.TRACE: np.arange(table.shape[1])},
        table,
        along=along,
        per_trace=per_trace,
        attrs={model.GATHER: described},
    )


def _shots(headers: Headers) -> tuple[Field | None, np.ndarray]:
    """Shot numbers, and the word that they came from; failing one, source positions in turn."""
    for word in (fields.RECORD, fields.SOURCE_POINT):
        if headers.varies(word):
            return word, headers[word]
    if headers[fields.RECORD].any():
        return fields.RECORD, headers[fields.RECORD]
    positions = Lattice(headers[fields.SOURCE_X], headers[fields.SOURCE_Y])
    return None, np.searchsorted(positions.occupied, positions.cells) + 1
