"""Signs in the trace headers that data is, or is not, stacked."""

import numpy as np

from stratawave.io.segy import _fields as fields
from stratawave.io.segy._fields import Field
from stratawave.io.segy._guess._headers import Headers
from stratawave.io.segy._guess._placement import Lattice

_RECORD_SORTINGS = (fields.SHOT_SORTED, 5)


def member_words(headers: Headers) -> list[Field]:
    """The words that order a gather: the offset, then those that the user asked for."""
    asked = headers.asked
    others = [word for name, word in asked.items() if name not in ("offset", "shot")]
    return [asked.get("offset", fields.OFFSET), *others]


def has_members(headers: Headers) -> bool:
    """Whether the traces differ in offset, or in a word that takes its place."""
    return any(map(headers.varies, member_words(headers)))


def has_offsets(keys: np.ndarray, headers: Headers, share: float = 0.2) -> bool:
    """Whether at least a `share` of the traces bring a further offset, or angle, to their key."""
    members = [headers[word] for word in member_words(headers) if headers.varies(word)]
    if not members:
        return False
    order = np.lexsort((*members, keys))
    further = np.any([np.diff(values[order]) != 0 for values in members], axis=0)
    return bool(np.sum((np.diff(keys[order]) == 0) & further) >= max(share * len(keys), 1))


def is_one_gather(headers: Headers) -> bool:
    """Whether the offsets are all that there is to go by, and they run one way."""
    steps = np.diff(headers[member_words(headers)[0]].astype(float))
    one_way = steps.size and ((steps > 0).all() or (steps < 0).all())
    return bool(one_way and not headers.varies(fields.RECORD))


def is_one_shot_a_file(headers: Headers) -> bool:
    """Whether there are several files, each with a range of offsets or of channels."""
    files = headers.files
    return bool(files.any()) and (has_offsets(files, headers) or headers.varies(fields.CHANNEL))


def shares_sources(headers: Headers) -> bool:
    """Whether several traces come from each source position, to receivers at varying distances."""
    sources = headers[fields.SOURCE_X].astype(float) + 1j * headers[fields.SOURCE_Y]
    return has_spread(headers) and 2 * len(np.unique(sources)) <= len(sources)


def counts_channels(headers: Headers) -> bool:
    """Whether the channel starts at 1 in each field record, and counts up from there."""
    records, channels = headers[fields.RECORD], headers[fields.CHANNEL]
    expected = np.where(np.diff(records) != 0, 1, channels[:-1] + 1)
    return bool(records.any() and channels.max() > 1 and (channels == np.append(1, expected)).all())


def steps_like_positions(headers: Headers, pair: tuple[Field, Field]) -> bool:
    """Whether both words move in strides, as X and Y do on a grid that is aligned with north."""
    steps = [np.diff(np.unique(headers[word]).astype(float)) for word in pair]
    return all(each.size and each.min() >= 5 for each in steps)


def scattered_lines(positions: np.ndarray, numbers: dict[str, np.ndarray]) -> str | None:
    """The dimension that numbers separate lines, if no regular grid comes near the positions."""
    known = np.isfinite(positions) & (positions.real != 0) & (positions.imag != 0)
    dim, along = sorted(numbers, key=lambda dim: len(np.unique(numbers[dim])))
    line, place = (numbers[name][known].astype(float) for name in (dim, along))
    order = np.lexsort((place, line))
    line, place, positions = line[order], place[order], positions[known][order]
    neighbours = (np.diff(line) == 0) & (np.diff(place) > 0)
    if neighbours.sum() < 8:
        return None
    moves = np.abs(np.diff(positions))[neighbours]
    strides = np.diff(place)[neighbours]
    step = np.median(moves / strides) * strides.min()
    terms = np.stack([np.ones_like(line), line - line.mean(), place - place.mean()], axis=1)
    misfit = np.abs(positions - terms @ np.linalg.lstsq(terms, positions)[0])
    # Junk fits no grid either, but its steps along a line are not even.
    even = np.median(np.abs(moves / strides * strides.min() - step)) < 0.2 * step
    return dim if even and np.median(misfit) > 2 * step else None


def has_spread(headers: Headers) -> bool:
    """Whether receivers lie at varying distances from their sources."""
    source, receiver = (
        headers.sampled(x).astype(float) + 1j * headers.sampled(y)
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


def may_be_shots(headers: Headers) -> bool:
    """Whether there are record and channel numbers, and no sure sign of a stack."""
    stacked = headers.of_file(fields.SORTING) == fields.STACKED or (
        not has_spread(headers) and positions_differ(headers)
    )
    return bool(headers[fields.RECORD].any() and headers.varies(fields.CHANNEL) and not stacked)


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
