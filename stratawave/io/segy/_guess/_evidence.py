"""Signs in the trace headers that data is, or is not, stacked."""

import numpy as np

from stratawave.io.segy import _fields as fields
from stratawave.io.segy._guess._headers import Headers
from stratawave.io.segy._guess._placement import Lattice

_RECORD_SORTINGS = (fields.SHOT_SORTED, 5)


def has_offsets(keys: np.ndarray, headers: Headers, share: float = 0.2) -> bool:
    """Whether at least a `share` of the traces bring a further offset to their key."""
    offsets = headers[fields.OFFSET]
    if not headers.varies(fields.OFFSET):
        return False
    order = np.lexsort((offsets, keys))
    differ = (np.diff(keys[order]) == 0) & (np.diff(offsets[order]) != 0)
    return bool(differ.sum() >= max(share * len(keys), 1))


def has_spread(headers: Headers) -> bool:
    """Whether receivers lie at varying distances from their sources."""
    source, receiver = (
        headers.sampled(x) + 1j * headers.sampled(y)
        for x, y in ((fields.SOURCE_X, fields.SOURCE_Y), (fields.RECEIVER_X, fields.RECEIVER_Y))
    )
    return bool(source.any() and receiver.any() and np.ptp(np.abs(receiver - source)))


def is_shot_records(headers: Headers) -> bool:
    """Whether field record and channel numbers describe shots."""
    if not (headers[fields.RECORD].any() and headers.varies(fields.CHANNEL)):
        return False
    records = Lattice(headers[fields.RECORD], headers[fields.CHANNEL])
    # Auxiliary channels may be numbered from 1 again.
    if records.repeats > len(records.cells) // 10:
        return False
    if headers.varies(fields.RECORD):
        return records.is_grid
    return headers.layout.is_su or headers.of_file(fields.SORTING) in _RECORD_SORTINGS


def _positions(headers: Headers) -> np.ndarray:
    """The traces' X + iY, from the words where a stack would have them."""
    standard = (fields.CDP_X, fields.CDP_Y)
    usable = not headers.layout.is_su and all(np.ptp(headers.sampled(word)) for word in standard)
    x, y = standard if usable else (fields.SOURCE_X, fields.SOURCE_Y)
    # Floats, so that no difference overflows.
    return headers[x].astype(float) + 1j * headers[y]


def positions_differ(headers: Headers) -> bool:
    """Whether nearly every trace has a position of its own."""
    positions = _positions(headers)
    return len(positions) > 1 and len(np.unique(positions)) > 0.95 * len(positions)


def doubles_back(headers: Headers) -> bool:
    """Whether the positions jump, as at the end of each inline of a volume."""
    steps = np.abs(np.diff(_positions(headers)))
    return bool(steps.size and steps.max() > 2.5 * np.median(steps) > 0)
