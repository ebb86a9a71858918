"""Traces that only pad a file: dead or blank, with their numbers left at zero."""

from dataclasses import replace

import numpy as np

from stratawave.io.segy import _fields as fields
from stratawave.io.segy._fields import Field
from stratawave.io.segy._guess._headers import Headers
from stratawave.io.segy._guess._placement import Placement


def find(headers: Headers, keys: list[Field]) -> np.ndarray:
    """Flag the traces that would otherwise make a false line, CDP or gather number 0."""
    if not any(headers[word].any() for word in keys):
        keys = [fields.RECORD, fields.CHANNEL, fields.SOURCE_POINT]
    kind, length = headers[fields.TRACE_KIND], headers[fields.SAMPLES]
    unused = fields.is_dead(kind) | ((kind == 0) & kind.any()) | ((length == 0) & length.any())
    numbered = np.any([headers[word] for word in keys], axis=0)
    fillers = unused & ~numbered
    zero_is_a_line = any(
        0 < np.count_nonzero(headers[word][~fillers]) < np.sum(~fillers) for word in keys
    )
    return fillers & bool(numbered.any() and not (zero_is_a_line and fillers.sum() == 1))


def restore(
    placement: Placement, fillers: np.ndarray, dead: np.ndarray, headers: Headers
) -> Placement:
    """Renumber a placement that was made without the fillers, and find room for those.

    A dead trace is masked wherever it lies, so any empty cell will keep it for export.
    """
    assert placement.table is not None
    table = np.where(placement.table < 0, -1, np.flatnonzero(~fillers)[placement.table])
    empty, waiting = np.flatnonzero(table < 0), np.flatnonzero(fillers & dead)
    table.flat[empty[: len(waiting)]] = waiting[: len(empty)]
    if lost := fillers.sum() - min(len(empty), len(waiting)):
        headers.doubt(f"{lost} dead or blank traces have no numbers, and are left out.")
    return replace(placement, table=table)
