"""Finding where the lines of a sorted volume end, and where they have holes, by search.

In a sorted file, two traces of one line whose numbers lie as far apart as the traces themselves
have no hole between them. So only the other stretches need a closer look. Each round looks into
all of those at once, which an object store answers about as quickly as one request.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stratawave.io.segy import _fields as fields
from stratawave.io.segy._fields import Field
from stratawave.io.segy._guess._headers import Headers

#: The headers that may be read for each line before a scan is the cheaper way.
_MOST_PER_LINE_ON_DISK, _MOST_PER_LINE_REMOTE = 256, 64
_SHORTEST_LINE = 8
#: The ends of every 16th line are found first, then of every 4th. They foretell the others.
_STRIDES = 16, 4, 1
#: A stretch that holds many lines is cut into at most this many in one round.
_MOST_PIECES = 16
_HEADERS_AT_ONCE = 4096


@dataclass(frozen=True)
class Known:
    """The traces whose headers have been read, in the file's order.

    Stretch `n` is what lies between the known traces `n` and `n + 1`.
    """

    numbers: np.ndarray
    lines: np.ndarray
    #: Each trace's number along its line.
    places: np.ndarray

    @cached_property
    def lengths(self) -> np.ndarray:
        return np.diff(self.numbers)

    @cached_property
    def in_one_line(self) -> np.ndarray:
        return np.diff(self.lines) == 0

    @cached_property
    def step(self) -> int:
        """From one place to the next along a line, with its sign; 0 if that is not yet known."""
        return _common_step(np.diff(self.places)[self.in_one_line])

    @cached_property
    def line_ranks(self) -> np.ndarray:
        """Each trace's line, counted from 0 as if none were missing."""
        return (self.lines - self.lines[0]) // _common_step(np.diff(self.lines))

    @cached_property
    def unbroken(self) -> np.ndarray:
        """Flags the stretches that lie in one line and have no hole."""
        return self.in_one_line & (np.diff(self.places) == self.step * self.lengths)

    @property
    def is_sorted(self) -> bool:
        if self.in_one_line.all():
            return False
        across, along = np.diff(self.lines), np.diff(self.places)
        return _one_way(across[~self.in_one_line]) and _one_way(along[self.in_one_line])

    def joined(self, other: "Known") -> "Known":
        numbers = np.append(self.numbers, other.numbers)
        lines, places = np.append(self.lines, other.lines), np.append(self.places, other.places)
        order = np.argsort(numbers, kind="stable")
        return Known(numbers[order], lines[order], places[order])


def search(headers: Headers, line: Field, place: Field) -> Known | None:
    """The traces at both ends of every unbroken run; None if only a scan will do."""
    layout = headers.layout
    on_disk = layout.source.location.is_local
    allowance = _MOST_PER_LINE_ON_DISK if on_disk else _MOST_PER_LINE_REMOTE
    delay = headers.sampled(fields.DELAY)[0]

    def decode(numbers: np.ndarray, raw: np.ndarray) -> Known | None:
        keys = np.stack([word.get(raw, layout.order) for word in (line, place)])
        whole = np.isfinite(keys).all() and not (keys % 1).any()
        alike = (fields.DELAY.get(raw, layout.order) == delay).all()
        return Known(numbers, *keys.astype(np.int64)) if whole and alike else None

    known = decode(headers.numbers, headers.sample)
    if known is None or not known.is_sorted or _has_short_lines(known):
        return None
    # A survey that comes in many files is usually cut between lines.
    wanted = np.setdiff1d(layout.seams, known.numbers)
    while wanted.size or (wanted := _worth_reading(known)).size:
        read = len(known.numbers) + len(wanted) - len(headers.numbers)
        if read > allowance * (1 + np.count_nonzero(~known.in_one_line)):
            return None
        numbers, wanted = np.split(wanted, [_HEADERS_AT_ONCE])
        found = decode(numbers, layout.read_headers(numbers))
        if found is None or not (known := known.joined(found)).is_sorted:
            return None
    return known


def _has_short_lines(known: Known) -> bool:
    """Whether nearly every trace would have to be read. A mere counter looks so too."""
    return bool(np.median(np.diff(known.line_ranks) / known.lengths) > 1 / _SHORTEST_LINE)


def _worth_reading(known: Known) -> np.ndarray:
    """The traces that tell most about the stretches that are still in doubt."""
    doubtful = (known.lengths > 1) & ~known.unbroken
    crossed = np.diff(known.line_ranks)
    at_an_end = doubtful & (crossed == 1) & (known.step != 0)
    wanted = [_cuts(known, np.flatnonzero(doubtful & ~at_an_end), crossed)]
    for stride in _STRIDES:
        if (chosen := np.flatnonzero(at_an_end & (known.line_ranks[:-1] % stride == 0))).size:
            wanted += _near_line_ends(known, chosen)
            break
    return np.setdiff1d(np.concatenate(wanted), known.numbers)


def _cuts(known: Known, stretches: np.ndarray, crossed: np.ndarray) -> np.ndarray:
    """Evenly spaced traces in each stretch: one for each line that may hide there, or else one."""
    pieces = crossed[stretches].clip(2, _MOST_PIECES)[:, None]
    shares = np.minimum(np.arange(1, _MOST_PIECES), pieces - 1)
    return np.ravel(
        known.numbers[stretches, None] + known.lengths[stretches, None] * shares // pieces
    )


def _near_line_ends(known: Known, stretches: np.ndarray) -> list[np.ndarray]:
    """Traces on both sides of where each stretch's first line is expected to end.

    Where that has proved wrong, the search moves away in steps that double, until it can bisect.
    """
    first, last = known.numbers[stretches], known.numbers[stretches + 1]
    remaining = _expected_ends(known, stretches) - known.places[stretches] / known.step
    end, middle = first + np.rint(remaining).astype(np.int64), (first + last) // 2
    later, earlier = end < first, end >= last
    possible = end[~later & ~earlier]
    return [
        possible,
        possible + 1,
        np.minimum(2 * first - end, middle)[later],
        np.maximum(2 * last - end - 1, middle)[earlier],
    ]


def _expected_ends(known: Known, stretches: np.ndarray) -> np.ndarray:
    """In steps, the last place of each stretch's first line, going by the ends already found."""
    places = known.places / known.step
    found = np.flatnonzero(~known.in_one_line & (known.lengths == 1))
    found = np.append(found, len(places) - 1)
    return np.interp(known.line_ranks[stretches], known.line_ranks[found], places[found])


def _common_step(differences: np.ndarray) -> int:
    return int(np.gcd.reduce(differences) * np.sign(differences.sum()))


def _one_way(differences: np.ndarray) -> bool:
    return bool((differences > 0).all() or (differences < 0).all())
