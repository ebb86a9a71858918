"""Traces whose numbers were left at zero. They must not make a false line, CDP or gather 0."""

from dataclasses import replace

import numpy as np

from stratawave import model
from stratawave.errors import option
from stratawave.io.segy import _fields as fields
from stratawave.io.segy._fields import Field
from stratawave.io.segy._guess._headers import Headers
from stratawave.io.segy._guess._placement import Placement


def find_fillers(headers: Headers, keys: list[Field]) -> np.ndarray:
    """Flag the dead, auxiliary and blank traces that have no numbers."""
    if not any(headers[word].any() for word in keys):
        keys = [fields.RECORD, fields.CHANNEL, fields.SOURCE_POINT]
    kind, length = headers[fields.TRACE_KIND], headers[fields.SAMPLES]
    unused = ~headers.live | ((kind == 0) & kind.any()) | ((length == 0) & length.any())
    numbered = np.any([headers[word] != 0 for word in keys], axis=0)
    fillers = unused & ~numbered
    zero_is_a_line = any(
        0 < np.count_nonzero(headers[word][~fillers]) < np.sum(~fillers) for word in keys
    )
    return fillers & bool(numbered.any() and not (zero_is_a_line and fillers.sum() == 1))


def restore_fillers(placement: Placement, fillers: np.ndarray, headers: Headers) -> Placement:
    """Renumber a placement that was made without the fillers, and find room for those.

    A dead or auxiliary trace is masked wherever it lies, so any empty cell will keep it for export.
    """
    table = renumbered(placement, ~fillers)
    waiting = np.flatnonzero(fillers & ~headers.live)
    axes = placement.axes
    auxiliary = np.isin(headers[fields.TRACE_KIND][waiting], fields.AUXILIARY).sum()
    if model.GATHER in axes and auxiliary:
        # A sweep or a time break is data, and worth some padding.
        missing = max(len(waiting) - int(np.count_nonzero(table < 0)), 0)
        table = np.pad(table, ((0, 0), (0, -(-missing // len(table)))), constant_values=-1)
        axes = axes | {model.TRACE: np.arange(table.shape[1])}
    empty = np.flatnonzero(table < 0)
    table.flat[empty[: len(waiting)]] = waiting[: len(empty)]
    if lost := fillers.sum() - min(len(empty), len(waiting)):
        kinds = "dead, blank or auxiliary" if auxiliary else "dead or blank"
        headers.doubt(f"{lost} {kinds} traces have no numbers, and are left out.")
    return replace(placement, axes=axes, table=table)


def renumbered(placement: Placement, kept: np.ndarray) -> np.ndarray:
    """The table of a placement of the `kept` traces, in the numbering of all traces."""
    assert placement.table is not None
    if kept.all():
        return placement.table
    numbers = np.arange(kept.size, dtype=np.min_scalar_type(-kept.size))[kept]
    return np.where(placement.table < 0, -1, numbers[placement.table])


def find_unbinned(headers: Headers, keys: tuple[Field, ...]) -> np.ndarray:
    """Flag the traces in bin 0, and say so, if that bin is no natural part of the survey."""
    unbinned = ~np.any([headers[word] != 0 for word in keys], axis=0)
    count = int(unbinned.sum())
    if not 0 < count < len(unbinned) / 2:
        return np.zeros_like(unbinned)
    others = [headers[word][~unbinned].astype(np.int64) for word in keys]
    distance = np.sum(np.abs(others), axis=0)
    nearest = np.all([values == values[distance.argmin()] for values in others], axis=0)
    crowded = count > 2 * nearest.sum() + 2
    # The first bin of a grid shares its inline or its crossline with other bins.
    alone = len(keys) == 2 and all(values.all() for values in others)
    if not (crowded or alone or any(map(is_far_from_zero, others))):
        return np.zeros_like(unbinned)
    where = "inline and crossline 0" if len(keys) == 2 else "CDP 0"
    by_shot = headers[fields.RECORD].any() and headers.varies(fields.OFFSET)
    keeping = option(gather="shot") if by_shot else option(geometry="line")
    headers.doubt(
        f"{count} traces have {where}, so they were never binned, and are left out. To read "
        f"them too, pass {keeping}."
    )
    return unbinned


def is_far_from_zero(numbers: np.ndarray) -> bool:
    """Whether a number 0 would lie well outside these."""
    distinct = np.unique(numbers).astype(np.int64)
    step = np.median(np.diff(distinct)) if distinct.size > 1 else 1
    return bool(max(distinct[0], -distinct[-1]) > 4 * step)
