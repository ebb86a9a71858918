"""Whether a file is a volume, a line or gathers, and which header words say so."""

import itertools
from collections.abc import Iterator
from functools import cache

import numpy as np

from stratawave import model
from stratawave.errors import InputError, option
from stratawave.io.segy import _fields as fields
from stratawave.io.segy._fields import Field
from stratawave.io.segy._guess import _placement
from stratawave.io.segy._guess._gathers import as_gathers, has_offsets, has_spread, is_shot_records
from stratawave.io.segy._guess._headers import Headers
from stratawave.io.segy._guess._placement import Lattice, Placement
from stratawave.io.segy._guess._regular import as_regular
from stratawave.io.segy._options import Options

Pair = tuple[Field, Field]

_STANDARD = fields.INLINE, fields.CROSSLINE
#: Where writers put inline and crossline, commonest first.
_USUAL = [(Field(a), Field(b)) for a, b in ((9, 21), (5, 21), (221, 21), (17, 21))]
#: These are also where shot records keep their shot and channel numbers.
_SHOT_LIKE = [(Field(a), Field(b)) for a, b in ((17, 13), (9, 13))]
#: Words with no fixed meaning or often given another; bytes 181 to 188 hold X and Y.
_SPARE = [Field(byte) for byte in (*range(1, 26, 4), *range(189, 238, 4))]
_ALWAYS = [
    fields.OFFSET,
    fields.DELAY,
    fields.TIME_SCALAR,
    fields.TRACE_KIND,
    fields.CDP,
    fields.RECORD,
    fields.CHANNEL,
    fields.SOURCE_POINT,
]


def guess_geometry(headers: Headers, options: Options) -> Placement:
    """Arrange the file's traces."""
    given = None
    if options.inline_byte and options.crossline_byte:
        given = Field(options.inline_byte), Field(options.crossline_byte)
    # In SU the standard bytes hold plotting parameters, unless they came from SEG-Y.
    main = given or (None if headers.layout.is_su else _STANDARD)
    if not (options.full_scan or options.gather or options.geometry == "line"):
        unused = not given and not any(map(headers.varies, _STANDARD))
        others = _USUAL if unused and not headers.varies(fields.OFFSET) else []
        for pair in ([main] if main else []) + others:
            if regular := as_regular(headers, pair):
                return regular
    return _Search(headers, options, main, given is not None).placement()


class _Search:
    """The guess from every trace's header."""

    def __init__(self, headers: Headers, options: Options, main: Pair | None, given: bool) -> None:
        self.headers, self.options, self.main, self.given = headers, options, main, given
        self.cdp = Field(options.cdp_byte) if options.cdp_byte else fields.CDP
        self.spare = [word for word in _SPARE if headers.varies(word)]
        moving = [
            word for word in (fields.SOURCE_X, fields.SOURCE_Y) if not headers[fields.RECORD].any()
        ]
        headers.scan([*_ALWAYS, *self.spare, *(main or ()), *moving, self.cdp])
        self.lattice = cache(
            lambda pair: Lattice(*(headers[word][self._placed(pair)] for word in pair))
        )

    def placement(self) -> Placement:
        options, main = self.options, self.main
        if options.geometry == "line":
            return self._line()
        on_grid = main is not None and self.lattice(main).is_grid
        if main and on_grid and not (options.gather or self.lattice(main).repeats):
            return self._volume(main)
        said_stacked = options.geometry or options.duplicates
        if options.gather or (not said_stacked and self._is_prestack(on_grid)):
            return as_gathers(
                self.headers, options.gather, self.cdp, main if self._has_bins() else None
            )
        if main and (on_grid or (self.given and self._is_crowded(main))):
            return self._volume(main)
        if not (self.given or options.cdp_byte) and (pair := next(self._grids(), None)):
            if pair in _SHOT_LIKE and not said_stacked and is_shot_records(self.headers):
                return as_gathers(self.headers, "shot", self.cdp, None)
            return self._volume(pair)
        if options.geometry == "volume":
            return self._forced_volume()
        if not (self.given or options.cdp_byte) and is_shot_records(self.headers):
            return as_gathers(self.headers, "shot", self.cdp, None)
        return self._line()

    def _placed(self, pair: Pair) -> np.ndarray:
        """The traces that have a position: all but dead fillers whose keys were left at zero."""
        unnumbered = (self.headers[pair[0]] == 0) & (self.headers[pair[1]] == 0)
        fillers = unnumbered & fields.is_dead(self.headers[fields.TRACE_KIND])
        if fillers.all() or not fillers.any():
            return np.arange(len(fillers))
        zero_is_a_line = any((self.headers[word][~fillers] == 0).any() for word in pair)
        return np.flatnonzero(~fillers | (zero_is_a_line and fillers.sum() == 1))

    def _is_crowded(self, pair: Pair) -> bool:
        lattice = self.lattice(pair)
        return lattice.repeats >= len(lattice.occupied)

    def _has_bins(self) -> bool:
        """Whether inline and crossline, rather than the CDP number, identify a midpoint."""
        if self.main is None or not self.lattice(self.main).repeats:
            return False
        numbered = any(map(self.headers.varies, self.main)) and not self.headers.varies(self.cdp)
        return self.given or numbered or self.lattice(self.main).is_grid

    def _is_prestack(self, on_grid: bool) -> bool:
        if self.main and (on_grid or self.given):
            lattice = self.lattice(self.main)
            return has_offsets(
                lattice.cells,
                self.headers[fields.OFFSET][self._placed(self.main)],
                0 if has_spread(self.headers) else 0.2,
            )
        headers = self.headers
        stacked = headers.of_file(fields.SORTING) == fields.STACKED
        # Stacks keep leftovers in the offset word, and a CDP number recurs on every inline.
        if stacked and next(self._grids(), None):
            return False
        keys = [self.cdp] if stacked else [self.cdp, *(self.main or ())[1:]]
        # A stacked line may keep a record number too, but has no channels within a record.
        if not stacked and (headers.varies(fields.CHANNEL) or headers.varies(fields.RECEIVER_X)):
            keys += [fields.RECORD, fields.SOURCE_POINT]
        offsets = headers[fields.OFFSET]
        return any(headers[word].any() and has_offsets(headers[word], offsets) for word in keys)

    def _grids(self) -> Iterator[Pair]:
        """The pairs of words that number a grid, likeliest first."""
        count = self.headers.layout.count
        distinct = {word: np.unique(self.headers[word]) for word in self.spare}
        # Line numbers recur and are modest; counters and floats read as integers are not.
        words = [
            word
            for word, values in distinct.items()
            if len(values) < count and max(-int(values[0]), int(values[-1])) < 2**24
        ]
        known = [*_USUAL, *_SHOT_LIKE, _STANDARD]
        for pair in dict.fromkeys([*known, *itertools.combinations(words, 2)]):
            if not set(pair) <= set(words):
                continue
            cells = len(distinct[pair[0]]) * len(distinct[pair[1]])
            if not 0.9 * count <= cells <= count * (4 if pair in known else 2):
                continue
            lattice = Lattice(*(self.headers[word][self._placed(pair)] for word in pair))
            if lattice.is_grid and lattice.repeats <= (count // 10 if pair in known else 0):
                yield pair

    def _volume(self, pair: Pair) -> Placement:
        lattice, traces = self.lattice(pair), self._placed(pair)
        where = f"bytes {pair[0].byte} and {pair[1].byte}"
        if lattice.repeats and not self.options.duplicates:
            raise InputError(self._explain_repeats(lattice, where))
        if lattice.repeats:
            self.headers.doubt(
                f"{lattice.repeats} traces repeat a position and are left out; the "
                f"{self.options.duplicates} at each is kept."
            )
        if fillers := self.headers.layout.count - len(traces):
            self.headers.doubt(
                f"{fillers} dead traces have no inline and crossline, and are left out."
            )
        self.headers.notes.append(
            f"3-D volume: {where} form a {lattice.shape[0]} x {lattice.shape[1]} grid of inline "
            f"and crossline, {lattice.fill:.0%} filled."
        )
        return _placement.as_volume(lattice, traces, pair, self.options.duplicates == "last")

    def _explain_repeats(self, lattice: Lattice, where: str) -> str:
        count, inline, crossline = lattice.commonest()
        position = f"inline {inline}, crossline {crossline} ({where})"
        found = f"{self.headers.layout.name}: {count} traces share {position}."
        for first, second in self._grids():
            if not (other := self.lattice((first, second))).repeats:
                return (
                    f"{found} Bytes {first.byte} and {second.byte} form a {other.shape[0]} x "
                    f"{other.shape[1]} grid: pass "
                    f"{option(inline_byte=first.byte, crossline_byte=second.byte)}."
                )
        return (
            f"{found} Keep one at each position with {option(duplicates='first')}, read gathers "
            f"with {option(gather='cdp')}, or read all traces as a line with "
            f"{option(geometry='line')}."
        )

    def _forced_volume(self) -> Placement:
        pair = self.main or _STANDARD
        if self.main is None or self.lattice(pair).fill < 1 / _placement.MOST_CELLS_PER_TRACE:
            raise InputError(
                f"{self.headers.layout.name}: bytes {pair[0].byte} and {pair[1].byte} "
                "would make an "
                f"almost empty grid. Pass {option(inline_byte='N', crossline_byte='M')}, or read "
                f"it with {option(geometry='line')}."
            )
        return self._volume(pair)

    def _line(self) -> Placement:
        headers, count = self.headers, self.headers.layout.count
        lines = dict(zip((model.INLINE, model.CROSSLINE), self.main or (), strict=False))
        others = {name: headers[word] for name, word in lines.items()}
        if not all(values.any() for values in others.values()):
            others = {}
        moving = [word for word in lines.values() if headers.varies(word)]
        # An arbitrary line is a path: sorting it, or filling in its numbers, would tear it apart.
        is_path = len(moving) == 2 and not self.options.cdp_byte
        for word in [self.cdp] + ([] if is_path else moving):
            numbers = headers[word]
            ordered = not is_path or (np.diff(numbers) > 0).all()
            if numbers.any() and ordered and len(np.unique(numbers)) == count:
                headers.notes.append(f"2-D line, numbered by byte {word.byte}.")
                return _placement.as_line(numbers, {model.CDP: word}, others, gaps=not is_path)
        headers.notes.append(
            f"2-D line in the file's order, numbered from 1: byte {self.cdp.byte} gives no "
            "distinct, usable CDP numbers and no two words form a grid. See "
            f"{option(cdp_byte='N')}."
        )
        if headers[self.cdp].any():
            others["header_cdp"] = headers[self.cdp]
        return _placement.as_line(np.arange(1, count + 1), {}, others, gaps=False)
