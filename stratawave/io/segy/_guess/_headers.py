"""The evidence for a guess: the file header, and a sample of trace headers or all of them."""

import copy

import numpy as np

from stratawave.errors import warn
from stratawave.io.segy import _fields as fields
from stratawave.io.segy import _scan, _text
from stratawave.io.segy._fields import Field
from stratawave.io.segy._layout import Layout

_SAMPLE = 512


class Headers:
    """Header words by field, and the notes on what was made of them."""

    def __init__(self, layout: Layout, notes: list[str]) -> None:
        self.layout = layout
        self.notes = notes
        self.file = layout.source.read(0, layout.start)
        self.text = _text.decode(self.file[: fields.TEXT_BYTES])
        self.numbers = layout.spread(_SAMPLE)
        self.sample = layout.read_headers(self.numbers)
        #: The words that the user wants as coordinates, by name.
        self.asked: dict[str, Field] = {}
        self._columns: dict[Field, _scan.Column] = {}
        #: Selects the traces that count.
        self._kept: np.ndarray | slice = slice(None)
        # Headers that agree neither with the file nor with each other on the trace length were
        # never filled in, and whatever else they seem to say is chance.
        lengths = self.sampled(fields.SAMPLES)
        wrong = lengths[(lengths != 0) & (lengths != layout.lengths(self.numbers) % 2**16)]
        self.junk = len(set(wrong.tolist())) > max(len(lengths) // 2, 1)
        if self.junk:
            self.sample = np.zeros_like(self.sample)
            notes.append("The trace headers hold junk, and are ignored.")

    def of_file(self, word: Field) -> float:
        """A word of the binary header; zero for SU."""
        return word.get(self.file, self.layout.order).item() if self.file else 0

    def sampled(self, word: Field) -> np.ndarray:
        """The word in the traces `numbers`."""
        return _zero_if_unset(word, word.get(self.sample, self.layout.order))

    def varies(self, word: Field) -> bool:
        """Whether the word differs between traces, as far as they have been read."""
        values = self[word]
        return bool((values != values[0]).any())

    @property
    def masked_codes(self) -> tuple[int, ...]:
        """The identification codes of traces that are not live seismic."""
        unusual = (*fields.NO_DATA, *fields.AUXILIARY)
        # In a file of nothing but sweeps or gun signatures, those are the data.
        only_unusual = np.isin(self[fields.TRACE_KIND], unusual).all()
        return fields.NO_DATA if only_unusual or self.junk else unusual

    @property
    def live(self) -> np.ndarray:
        """Which traces are live seismic."""
        return ~np.isin(self[fields.TRACE_KIND], self.masked_codes)

    def scan(self, words: list[Field]) -> None:
        """Read these words from every trace, in one pass."""
        if self.junk:
            self._columns = {word: _scan.Column(word, self.layout.count) for word in words}
        elif len(self.numbers) < self.layout.count:
            self._columns = _scan.scan(self.layout, words)
        else:
            self._columns = {word: _scan.Column.of(word, self.sampled(word)) for word in words}

    def only(self, wanted: np.ndarray) -> "Headers":
        """The evidence of the traces that are flagged in `wanted`, with the same notes."""
        if wanted.all():
            return self
        part = copy.copy(self)
        part._kept = np.zeros(self.layout.count, bool)
        part._kept[self._kept] = wanted
        if (sampled := part._kept[self.numbers]).any():
            part.sample, part.numbers = self.sample[sampled], self.numbers[sampled]
        return part

    @property
    def files(self) -> np.ndarray:
        """Which of the survey's files holds each trace."""
        return self.layout.file_of(np.arange(self.layout.count))[self._kept]

    def __getitem__(self, word: Field) -> np.ndarray:
        """The word in every trace where it has been scanned, else in the sample."""
        if word in self._columns:
            return _zero_if_unset(word, self._columns[word].values()[self._kept])
        return self.sampled(word)

    def doubt(self, note: str) -> None:
        """Note a guess that the user should check, and warn of it."""
        self.notes.append(note)
        warn(f"{self.layout.name}: {note}")


def _zero_if_unset(word: Field, values: np.ndarray) -> np.ndarray:
    """Every guess knows that a position of zero says nothing."""
    if not any(word in pair for pair in fields.POSITIONS):
        return values
    return np.where(np.isin(values, fields.INTEGER_LIMITS), 0, values)
