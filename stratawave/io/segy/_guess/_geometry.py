"""Whether a file is a volume, a line or gathers, and which header words say so."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from stratawave import model
from stratawave.errors import InputError, option
from stratawave.io.segy import _fields as fields
from stratawave.io.segy._guess import _evidence, _placement, _strays
from stratawave.io.segy._guess._gathers import as_gathers
from stratawave.io.segy._guess._headers import Headers
from stratawave.io.segy._guess._keys import Keys, Pair, check_whole
from stratawave.io.segy._guess._placement import Lattice, Placement
from stratawave.io.segy._guess._sorted import as_sorted
from stratawave.io.segy._options import Options

_ALWAYS = [
    *(fields.OFFSET, fields.DELAY, fields.TIME_SCALAR, fields.TRACE_KIND, fields.SAMPLES),
    *(fields.RECORD, fields.CHANNEL, fields.SOURCE_POINT, fields.SOURCE_X, fields.SOURCE_Y),
    *(fields.SAMPLING, fields.WEIGHTING, fields.CDP_X),
]
_CDP_AND_MEMBER = fields.CDP, fields.CDP_TRACE
#: A grid that is this full is a volume, even if its words could be those of shot records.
_FILLED = 0.75


def guess_geometry(headers: Headers, options: Options) -> Placement:
    """Arrange the file's traces."""
    keys = Keys.of(headers, options)
    if volume := _without_a_scan(headers, options, keys):
        return volume
    numbering = [keys.cdp, *(keys.main or ())]
    headers.scan([*_ALWAYS, *keys.spare, *numbering, *headers.asked.values()])
    check_whole(headers, numbering)
    fillers = _strays.find_fillers(headers, numbering)
    have_shots = headers[fields.RECORD][fillers].all()
    if not fillers.any() or options.geometry == "line" or (options.gather == "shot" and have_shots):
        return _Search(headers, options, keys).placement()
    noted = len(headers.notes)
    placement = _Search(headers.only(~fillers), options, keys).placement()
    if have_shots and placement.attrs.get(model.GATHER, {}).get(model.GATHER_KIND) == "shot":
        # They need no CDP number to find their own shot.
        del headers.notes[noted:]
        return _Search(headers, replace(options, gather="shot"), keys).placement()
    return _strays.restore_fillers(placement, fillers, headers)


def _without_a_scan(headers: Headers, options: Options, keys: Keys) -> Placement | None:
    """The volume, if the file is a sorted one and no option says otherwise."""
    if options.full_scan or options.gather or options.duplicates or options.geometry == "line":
        return None
    if keys.main and (volume := as_sorted(headers, keys.main)):
        return volume
    given = options.inline_byte or options.cdp_byte
    if given or any(map(headers.varies, keys.standard)) or _evidence.has_members(headers):
        return None
    # The shots along a line, with their CDP numbers, would pass for a slanting strip of a volume.
    least_fill = _FILLED if _evidence.may_be_shots(headers) else 0
    return next(filter(None, (as_sorted(headers, pair, least_fill) for pair in keys.usual)), None)


class _Search:
    """The guess from every trace's header. Stacks keep leftovers of their gathers' headers, and
    volumes borrow the words of shot records, so no single word can be believed."""

    def __init__(self, headers: Headers, options: Options, keys: Keys) -> None:
        self.headers, self.options, self.keys = headers, options, keys
        self.main, self.cdp = keys.main, keys.cdp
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
        undecided = not (kind or bins or _evidence.has_members(self.headers))
        if undecided and _evidence.is_shot_records(self.headers):
            kind = "shot"
        return as_gathers(self.headers, kind, self.cdp, bins)

    def _bins(self) -> Pair | None:
        """The inline and crossline words, if they and not the CDP number identify a midpoint."""
        varies = self.headers.varies
        if self.main and self.lattice(self.main).repeats:
            numbered = any(map(varies, self.main)) and not varies(self.cdp)
            if self.given or numbered or self.lattice(self.main).is_grid:
                return self.main
        for pair in (pair for pair in self.keys.usual if set(pair) <= set(self.keys.spare)):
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
        unnumbered = not (headers[self.cdp].any() or grid) and sorting != fields.STACKED
        if unnumbered and _evidence.shares_sources(headers):
            return True
        if sorting == fields.STACKED or (not spread and _evidence.positions_differ(headers)):
            # A CDP number recurs on every inline of a volume.
            numbered = not grid and bool(headers[self.cdp].any())
            return numbered and _evidence.has_offsets(headers[self.cdp], headers)
        if unnumbered and (
            _evidence.is_one_gather(headers) or _evidence.is_one_shot_a_file(headers)
        ):
            return True
        # A stack that keeps its gathers' records and channels keeps their offsets too.
        raw = headers.layout.is_su or spread or not headers.varies(fields.OFFSET)
        distinct = self._has_distinct_cdps()
        counted = raw and distinct and _evidence.counts_channels(headers)
        recorded = counted or sorting == fields.SHOT_SORTED
        one_record = headers[fields.RECORD].any() and not headers.varies(fields.RECORD)
        if distinct and not (one_record or recorded):
            return False
        filled = grid in self.keys.usual and self.lattice(grid).fill >= _FILLED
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
        # On a line with a number for every trace, record and channel are leftovers.
        along_a_line = self._has_distinct_cdps() and not _evidence.doubles_back(self.headers)
        return self.keys.grids(self.headers, along_a_line)

    def _volume(self, pair: Pair) -> Placement:
        unbinned = _strays.find_unbinned(self.headers, pair)
        if unbinned.any():
            placement = _Search(self.headers.only(~unbinned), self.options, self.keys)._volume(pair)
            return replace(placement, table=_strays.renumbered(placement, ~unbinned))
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
        if len(files := self.headers.layout.files) > 1:
            sharing = self.headers.files[lattice.cells == lattice.cell_at(inline, crossline)]
            found += f" They lie in {' and '.join(files[n].name for n in np.unique(sharing)[:2])}."
        for first, second in self._grids():
            if not (other := self.lattice((first, second))).repeats:
                return (
                    f"{found} Bytes {first.byte} and {second.byte} form a {other.shape[0]} x "
                    f"{other.shape[1]} grid: pass "
                    f"{option(inline_byte=first.byte, crossline_byte=second.byte)}."
                )
        if word := self.keys.telling_apart(self.headers, lattice):
            return (
                f"{found} Byte {word.byte} tells them apart. To read gathers that have it as a "
                f"coordinate, pass --header NAME={word.byte} (headers={{'NAME': {word.byte}}})."
            )
        return (
            f"{found} Keep one at each position with {option(duplicates='first')}, read gathers "
            f"with {option(gather='cdp')} or 'shot', or read all traces as a line with "
            f"{option(geometry='line')}."
        )

    def _forced_volume(self) -> Placement:
        pair = self.main or self.keys.standard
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
        moving = [word for word in lines.values() if headers.varies(word)]
        if not all(headers[word].any() for word in lines.values()):
            lines = {}
        others = {name: headers[word] for name, word in lines.items()}
        # An arbitrary line is a path: sorting it, or filling in its numbers, would tear it apart.
        is_path = len(moving) == 2 and not self.options.cdp_byte
        for word in [self.cdp] + ([] if is_path else moving):
            numbers = headers[word]
            ordered = not is_path or (np.diff(numbers) > 0).all()
            if numbers.any() and ordered and len(np.unique(numbers)) == count:
                headers.notes.append(f"2-D line, numbered by byte {word.byte}.")
                stray = not numbers.all() and _strays.is_far_from_zero(numbers[numbers != 0])
                gaps = not (is_path or stray)
                return _placement.as_line(numbers, lines | {model.CDP: word}, others, gaps)
        headers.notes.append(
            f"2-D line in the file's order, numbered from 1: byte {self.cdp.byte} gives no "
            "distinct, usable CDP numbers and no two words form a grid. See "
            f"{option(cdp_byte='N')}."
        )
        if headers[self.cdp].any():
            others["header_cdp"], lines["header_cdp"] = headers[self.cdp], self.cdp
        return _placement.as_line(np.arange(1, count + 1), lines, others, gaps=False)
