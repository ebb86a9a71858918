"""Recognising a large, full, sorted volume from a sample of its headers.

This spares a pass over the whole file. Every trace is checked against the guess when it is read.
"""

import numpy as np

from stratawave import model
from stratawave.io.segy import _fields as fields
from stratawave.io.segy._fields import Field
from stratawave.io.segy._guess._headers import Headers
from stratawave.io.segy._guess._placement import Placement

#: Up to this size, reading every header takes no time worth saving.
SCANNED_BYTES = 256 * 2**20


def as_regular(headers: Headers, pair: tuple[Field, Field]) -> Placement | None:
    """The volume, if the sampled keys count up in steps, one within the other."""
    layout = headers.layout
    small = layout.count * layout.trace_bytes <= SCANNED_BYTES
    if small or layout.count < 4 or headers.varies(fields.DELAY):
        return None
    keys = [headers.sampled(word).astype(np.int64) for word in pair]
    fast = int(keys[1][1] != keys[1][0])
    inner, outer = keys[fast], keys[1 - fast]
    if inner[1] == inner[0]:
        return None
    length = int((inner[-1] - inner[0]) // (inner[1] - inner[0])) + 1
    if not 1 < length < layout.count or layout.count % length or outer[-1] == outer[0]:
        return None
    lines = layout.count // length
    inner_axis = inner[0] + (inner[1] - inner[0]) * np.arange(length)
    outer_axis = outer[0] + (outer[-1] - outer[0]) // (lines - 1) * np.arange(lines)
    line, position = np.divmod(headers.numbers, length)
    if (inner_axis[position] != inner).any() or (outer_axis[line] != outer).any():
        return None

    axes, steps, first = {}, [], 0
    found = [(outer_axis, length), (inner_axis, 1)][:: 1 if fast else -1]
    for dim, (labels, step) in zip((model.INLINE, model.CROSSLINE), found, strict=True):
        descending = labels[0] > labels[-1]
        axes[dim] = np.sort(labels)
        steps.append(-step if descending else step)
        first += step * (len(labels) - 1) * int(descending)
    headers.notes.append(
        f"3-D volume: in {len(headers.numbers)} sampled headers, bytes {pair[0].byte} and "
        f"{pair[1].byte} form a full, sorted grid. Each trace is checked as it is read."
    )
    return Placement(
        axes, None, dict(zip(axes, pair, strict=True)), first=first, steps=(steps[0], steps[1])
    )
