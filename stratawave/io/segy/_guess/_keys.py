"""The header words that may number the lines and the CDPs."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from stratawave.errors import InputError
from stratawave.io.segy import _fields as fields
from stratawave.io.segy import _words
from stratawave.io.segy._fields import Field
from stratawave.io.segy._guess import _evidence, _types
from stratawave.io.segy._guess._headers import Headers
from stratawave.io.segy._guess._placement import MOST_CELLS_PER_TRACE, Lattice
from stratawave.io.segy._options import Options

Pair = tuple[Field, Field]

_STANDARD = 189, 193
#: Where writers put inline and crossline, commonest first.
_USUAL = [(9, 21), (5, 21), (221, 21), (17, 21)]
#: These are also where shot records keep their shot and channel numbers.
_SHOT_LIKE = [(17, 13), (9, 13)]
#: Before revision 1 took these bytes for X and Y.
_OLD = 181, 185
_LINE_AND_CDP = 189, 21
#: Words with no fixed meaning, or often given another.
_SPARE = [*range(1, 26, 4), *range(181, 238, 4)]


@dataclass(frozen=True)
class Keys:
    """The candidates, each with the type that its values show."""

    by_byte: dict[int, Field]
    #: The words that differ between the sampled traces.
    spare: list[Field]
    #: Inline and crossline as given, or else as the standard has them.
    main: Pair | None
    standard: Pair
    cdp: Field

    @classmethod
    def of(cls, headers: Headers, options: Options) -> "Keys":
        by_byte = _types.number_fields(headers, _SPARE)
        spare = [word for _, word in sorted(by_byte.items()) if headers.varies(word)]
        # Two-byte numbers follow each other, or sit in either half of the standard words.
        halves = [word for word in spare if word.width == 2 and 189 <= word.byte < 197]
        first, second = halves if len(halves) == 2 else (by_byte[byte] for byte in _STANDARD)
        # In SU the standard bytes hold plotting parameters, unless they came from SEG-Y.
        main = None if headers.layout.is_su else (first, second)
        if options.inline_byte and options.crossline_byte:
            main = (
                _types.given_number(headers, "inline_byte", options.inline_byte),
                _types.given_number(headers, "crossline_byte", options.crossline_byte),
            )
        cdp = by_byte[fields.CDP.byte]
        if options.cdp_byte:
            cdp = _types.given_number(headers, "cdp_byte", options.cdp_byte)
        return cls(by_byte, spare, main, (first, second), cdp)

    @property
    def usual(self) -> list[Pair]:
        return list(map(self._pair, _USUAL))

    def grids(self, headers: Headers, along_a_line: bool) -> Iterator[Pair]:
        """The pairs of words that number a grid, likeliest first."""
        count = len(headers[self.cdp])
        distinct = {word: np.unique(headers[word]) for word in self.spare}
        # Line numbers recur, and are whole and modest; counters and positions are not.
        words = [
            word
            for word, values in distinct.items()
            if len(values) < count and _are_whole(values) and np.abs(values * 1.0).max() < 2**24
        ]
        old = self._pair(_OLD)
        known = [*map(self._pair, _USUAL + _SHOT_LIKE), self.standard]
        known += [old, self._pair(_LINE_AND_CDP)]
        pairs = [*known, *itertools.combinations([word for word in words if word not in old], 2)]
        last = [old] * _evidence.steps_like_positions(headers, old)
        for pair in dict.fromkeys([*(pair for pair in pairs if pair not in last), *last]):
            leftovers = pair[1].byte < fields.CDP.byte or fields.CHANNEL in pair
            if not set(pair) <= set(words) or (along_a_line and leftovers):
                continue
            cells = len(distinct[pair[0]]) * len(distinct[pair[1]])
            if not 0.9 * count <= cells <= count * (MOST_CELLS_PER_TRACE if pair in known else 2):
                continue
            lattice = Lattice(*(headers[word] for word in pair))
            if lattice.is_grid and lattice.repeats <= (count // 10 if pair in known else 0):
                yield pair

    def telling_apart(self, headers: Headers, lattice: Lattice) -> Field | None:
        """A word, such as an angle, that has few values and differs within every position."""
        if lattice.repeats < len(lattice.occupied):
            return None
        fold = lattice.commonest()[0]
        for word in self.spare:
            values, ranks = np.unique(headers[word], return_inverse=True)
            if len(values) <= 2 * fold and not Lattice(lattice.cells, ranks).repeats:
                return word
        return None

    def _pair(self, places: tuple[int, int]) -> Pair:
        return self.by_byte[places[0]], self.by_byte[places[1]]


def check_whole(headers: Headers, words: list[Field]) -> None:
    """Refuse float words that cannot number traces."""
    for word in words:
        if not _are_whole(headers[word]):
            raise InputError(
                f"{headers.layout.name}: the word {_words.spell(word)} does not hold whole "
                "numbers, so it cannot number lines or CDPs. Give another byte or type."
            )


def _are_whole(values: np.ndarray) -> bool:
    with np.errstate(invalid="ignore"):
        return values.dtype.kind != "f" or bool(((values % 1 == 0) & (abs(values) < 2**31)).all())
