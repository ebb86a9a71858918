"""Whether a file is a volume, a line or gathers, and which header words say so."""

import itertools
from collections.abc import Iterator
from functools import cache

import numpy as np

from stratawave import model
from stratawave.errors import InputError, option
from stratawave.io.segy import _fields as fields
from stratawave.io.segy._fields import Field
from stratawave.io.segy._guess import _evidence, _fillers, _placement
from stratawave.io.segy._guess._gathers import as_gathers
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
#: Before revision 1 took these bytes for X and Y.
_OLD = Field(181), Field(185)
_CDP_AND_MEMBER = fields.CDP, fields.CDP_TRACE
#: Words with no fixed meaning, or often given another.
_SPARE = [Field(byte) for byte in (*range(1, 26, 4), *range(181, 238, 4))]
_ALWAYS = [
    *(fields.OFFSET, fields.DELAY, fields.TIME_SCALAR, fields.TRACE_KIND, fields.SAMPLES),
    *(fields.RECORD, fields.CHANNEL, fields.SOURCE_POINT, fields.SOURCE_X, fields.SOURCE_Y),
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
    cdp = Field(options.cdp_byte) if options.cdp_byte else fields.CDP
    spare = [word for word in _SPARE if headers.varies(word)]
    headers.scan([*_ALWAYS, *spare, *(main or ()), cdp])
    search = _Search(headers, options, main, cdp, spare)
    fillers = _fillers.find(headers, [cdp, *(main or ())])
    has_shot = headers[fields.RECORD][fillers].all()
    if not fillers.any() or options.geometry == "line" or (options.gather == "shot" and has_shot):
        return search.placement()
    dead = fields.is_dead(headers[fields.TRACE_KIND])
    headers.keep(~fillers)
    return _fillers.restore(search.placement(), fillers, dead, headers)


class _Search:
    """The guess from every trace's header. Stacks keep leftovers of their gathers' headers, and
    volumes borrow the words of shot records, so no single word can be believed."""

    def __init__(
        self, headers: Headers, options: Options, main: Pair | None, cdp: Field, spare: list[Field]
    ) -> None:
        self.headers, self.options, self.main, self.cdp, self.spare = (
            headers,
            options,
            main,
            cdp,
            spare,
        )
        self.given = options.inline_byte is not None
        self.lattice = cache(lambda pair: Lattice(*(headers[word] for word in pair)))

    @property
    def count(self) -> int:
        return len(self.headers[self.cdp])

    def placement(self) -> Placement:
        options, main = self.options, self.main
        if options.geometry == "line":
            return self._line()
        if options.gather:
            return self._gathers(options.gather)
        said_stacked = options.geometry or options.duplicates
        if main and (self.given or self.lattice(main).is_grid):
            if not said_stacked and self._is_binned_prestack(main):
                return self._gathers(None)
            lattice = self.lattice(main)
            if lattice.is_grid or lattice.repeats >= len(lattice.occupied):
                return self._volume(main)
        else:
            pair = None if options.cdp_byte else next(self._grids(), None)
            if not said_stacked and self._is_prestack(pair):
                return self._gathers(None)
            if pair:
                return self._volume(pair)
        return self._forced_volume() if options.geometry == "volume" else self._line()

    def _gathers(self, kind: str | None) -> Placement:
        bins = self._bins()
        # Without offsets or bins, a CDP word that merely repeats the channel is no midpoint.
        if not (kind or bins or self.headers.varies(fields.OFFSET)) and _evidence.is_shot_records(
            self.headers
        ):
            kind = "shot"
        return as_gathers(self.headers, kind, self.cdp, bins)

    def _bins(self) -> Pair | None:
        """The inline and crossline words, if they and not the CDP number identify a midpoint."""
        if self.main and self.lattice(self.main).repeats:
            numbered = any(map(self.headers.varies, self.main)) and not self.headers.varies(
                self.cdp
            )
            if self.given or numbered or self.lattice(self.main).is_grid:
                return self.main
        for pair in (pair for pair in _USUAL if set(pair) <= set(self.spare)):
            lattice = Lattice(*(self.headers[word] for word in pair))
            if _evidence.has_offsets(lattice.cells, self.headers, 0.5) and lattice.is_grid:
                return pair
        return None

    def _is_binned_prestack(self, pair: Pair) -> bool:
        headers = self.headers
        if not _evidence.has_spread(headers):
            return _evidence.has_offsets(self.lattice(pair).cells, headers)
        one_shot = not (headers.varies(fields.SOURCE_X) or headers.varies(fields.SOURCE_Y))
        return one_shot or _evidence.has_offsets(self.lattice(pair).cells, headers, 0)

    def _is_prestack(self, grid: Pair | None) -> bool:
        headers = self.headers
        spread, sorting = _evidence.has_spread(headers), headers.of_file(fields.SORTING)
        if self._bins() not in (None, self.main):
            return True
        if sorting == fields.STACKED or (not spread and _evidence.positions_differ(headers)):
            # A CDP number recurs on every inline of a volume.
            numbered = not grid and bool(headers[self.cdp].any())
            return numbered and _evidence.has_offsets(headers[self.cdp], headers)
        recorded = sorting == fields.SHOT_SORTED
        if (
            self._has_distinct_cdps()
            and (headers.varies(fields.RECORD) or not headers[fields.RECORD].any())
            and not recorded
        ):
            return False
        filled = grid in _USUAL and self.lattice(grid).fill >= 0.75
        if _evidence.is_shot_records(headers) and (recorded or not filled):
            return True
        if filled and not spread:
            return False
        keys = [self.cdp, *(self.main or ())[1:]]
        if headers.varies(fields.CHANNEL) or headers.varies(fields.RECEIVER_X):
            keys += [fields.RECORD, fields.SOURCE_POINT]
        return grid == _CDP_AND_MEMBER or any(
            headers[word].any() and _evidence.has_offsets(headers[word], headers) for word in keys
        )

    def _has_distinct_cdps(self) -> bool:
        return len(np.unique(self.headers[self.cdp])) == self.count

    def _grids(self) -> Iterator[Pair]:
        """The pairs of words that number a grid, likeliest first."""
        count = self.count
        distinct = {word: np.unique(self.headers[word]) for word in self.spare}
        # Line numbers recur and are modest; counters and floats read as integers are not.
        words = [
            word
            for word, values in distinct.items()
            if len(values) < count and max(-int(values[0]), int(values[-1])) < 2**24
        ]
        known = [*_USUAL, *_SHOT_LIKE, _STANDARD, _OLD]
        others = itertools.combinations([word for word in words if word not in _OLD], 2)
        # On a line with a number for every trace, record and channel are leftovers.
        along_a_line = self._has_distinct_cdps() and not _evidence.doubles_back(self.headers)
        for pair in dict.fromkeys([*known, *others]):
            if not set(pair) <= set(words) or (along_a_line and pair[1].byte < fields.CDP.byte):
                continue
            cells = len(distinct[pair[0]]) * len(distinct[pair[1]])
            if (
                not 0.9 * count
                <= cells
                <= count * (_placement.MOST_CELLS_PER_TRACE if pair in known else 2)
            ):
                continue
            lattice = Lattice(*(self.headers[word] for word in pair))
            if lattice.is_grid and lattice.repeats <= (count // 10 if pair in known else 0):
                yield pair

    def _volume(self, pair: Pair) -> Placement:
        lattice = self.lattice(pair)
        where = f"bytes {pair[0].byte} and {pair[1].byte}"
        if lattice.repeats and not self.options.duplicates:
            raise InputError(self._explain_repeats(lattice, where))
        if lattice.repeats:
            self.headers.doubt(
                f"{lattice.repeats} traces repeat a position and are left out; the "
                f"{self.options.duplicates} at each is kept."
            )
        self.headers.notes.append(
            f"3-D volume: {where} form a {lattice.shape[0]} x {lattice.shape[1]} grid of inline "
            f"and crossline, {lattice.fill:.0%} filled."
        )
        return _placement.as_volume(lattice, pair, self.options.duplicates == "last")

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
            f"with {option(gather='cdp')} or 'shot', or read all traces as a line with "
            f"{option(geometry='line')}."
        )

    def _forced_volume(self) -> Placement:
        pair = self.main or _STANDARD
        if self.main is None or self.lattice(pair).fill < 1 / _placement.MOST_CELLS_PER_TRACE:
            raise InputError(
                f"{self.headers.layout.name}: bytes {pair[0].byte} and {pair[1].byte} "
                "would make an almost empty grid. Pass "
                f"{option(inline_byte='N', crossline_byte='M')}, or read it "
                f"with {option(geometry='line')}."
            )
        return self._volume(pair)

    def _line(self) -> Placement:
        headers, count = self.headers, self.count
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
