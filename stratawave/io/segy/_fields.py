"""Where things are in SEG-Y headers, and how to get and set them."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from segyio import BinField, TraceField

TEXT_BYTES = 3200
FILE_HEADER_BYTES = 3600
TRACE_HEADER_BYTES = 240
#: Past this byte, SU and SEG-Y give a trace header different meanings.
COMMON_BYTES = 180


class Field(NamedTuple):
    """A header word: its first byte, counted from 1 as the standard does, and its type.

    The type is a NumPy code such as "i2" or "f4", or "ibm".
    """

    byte: int
    type: str = "i4"

    @property
    def width(self) -> int:
        return 4 if self.type == "ibm" else int(self.type[1])

    @property
    def dtype(self) -> np.dtype:
        """The type of the values that `get` gives."""
        return np.dtype("f8" if self.type == "ibm" else self.type)

    @property
    def span(self) -> slice:
        return slice(self.byte - 1, self.byte - 1 + self.width)

    def get(self, headers: np.ndarray | bytes, order: str) -> np.ndarray:
        """The word from each header; bytes run along the last axis."""
        if self.type == "ibm":
            return _from_ibm(Field(self.byte, "u4").get(headers, order))
        raw = np.frombuffer(headers, np.uint8) if isinstance(headers, bytes) else headers
        words = np.ascontiguousarray(raw[..., self.span]).view(order + self.type)
        return words[..., 0].astype(self.type)

    def set(self, headers: np.ndarray, order: str, values: ArrayLike, rows: Any = ...) -> None:
        """Write the word into each header, or into the `rows` that are flagged, in place."""
        code = self.type
        if code == "ibm":
            code, values = "u4", _to_ibm(np.asarray(values, float))
        words = np.broadcast_to(values, headers.shape[:-1])[rows].astype(order + code)
        headers[rows, self.span] = words[..., None].view(np.uint8)

    def overlaps(self, other: "Field") -> bool:
        return self.byte < other.byte + other.width and other.byte < self.byte + self.width


def _from_ibm(words: np.ndarray) -> np.ndarray:
    size = (words & 0xFFFFFF) * 16.0 ** ((words >> 24 & 0x7F).astype(int) - 70)
    return np.where(words >> 31, -size, size)


def _to_ibm(values: np.ndarray) -> np.ndarray:
    exponent = -(-np.frexp(values)[1].astype(np.int64) // 4)
    fraction = np.rint(np.abs(values) * 16.0 ** (6 - exponent)).clip(0, 0xFFFFFF).astype(np.int64)
    return np.where(values == 0, 0, (values < 0) << 31 | (exponent + 64) << 24 | fraction)


FILE_ENSEMBLE_TRACES = Field(BinField.Traces, "i2")
FILE_FOLD = Field(BinField.EnsembleFold, "i2")
FILE_INTERVAL = Field(BinField.Interval, "u2")
FILE_SAMPLES = Field(BinField.Samples, "u2")
FORMAT = Field(BinField.Format, "i2")
SORTING = Field(BinField.SortingCode, "i2")
MEASUREMENT = Field(BinField.MeasurementSystem, "i2")
LONG_SAMPLES = Field(BinField.ExtSamples)
LONG_INTERVAL = Field(3273, "f8")
ORDER_MARK = Field(3297)
REVISION = Field(BinField.SEGYRevision, "u1")
MINOR_REVISION = Field(BinField.SEGYRevisionMinor, "u1")
FIXED_LENGTH = Field(BinField.TraceFlag, "i2")
TEXT_BLOCKS = Field(BinField.ExtendedHeaders, "i2")
# Revision 2.1 narrowed this word from four bytes to two.
EXTRA_HEADERS = Field(3507, "u2")
EXTRA_HEADERS_WIDE = Field(3507, "u4")
TRACE_COUNT = Field(3513, "u8")
FIRST_TRACE = Field(3521, "u8")
TRAILER_BLOCKS = Field(3529)

LINE_SEQUENCE = Field(TraceField.TRACE_SEQUENCE_LINE)
FILE_SEQUENCE = Field(TraceField.TRACE_SEQUENCE_FILE)
RECORD = Field(TraceField.FieldRecord)
CHANNEL = Field(TraceField.TraceNumber)
SOURCE_POINT = Field(TraceField.EnergySourcePoint)
CDP = Field(TraceField.CDP)
CDP_TRACE = Field(TraceField.CDP_TRACE)
TRACE_KIND = Field(TraceField.TraceIdentificationCode, "i2")
OFFSET = Field(TraceField.offset)
COORDINATE_SCALAR = Field(TraceField.SourceGroupScalar, "i2")
SOURCE_X, SOURCE_Y = Field(TraceField.SourceX), Field(TraceField.SourceY)
RECEIVER_X, RECEIVER_Y = Field(TraceField.GroupX), Field(TraceField.GroupY)
COORDINATE_UNITS = Field(TraceField.CoordinateUnits, "i2")
REPLACEMENT_VELOCITY = Field(TraceField.SubWeatheringVelocity, "i2")
SOURCE_STATIC = Field(TraceField.SourceStaticCorrection, "i2")
RECEIVER_STATIC = Field(TraceField.GroupStaticCorrection, "i2")
TOTAL_STATIC = Field(TraceField.TotalStaticApplied, "i2")
DELAY = Field(TraceField.DelayRecordingTime, "i2")
SAMPLES = Field(TraceField.TRACE_SAMPLE_COUNT, "u2")
INTERVAL = Field(TraceField.TRACE_SAMPLE_INTERVAL, "u2")
#: `SAMPLES` and `INTERVAL` as one number, to compare both at once.
SAMPLING = Field(SAMPLES.byte, "u4")
WEIGHTING = Field(TraceField.TraceWeightingFactor, "i2")
CDP_X, CDP_Y = Field(TraceField.CDP_X), Field(TraceField.CDP_Y)
INLINE, CROSSLINE = Field(TraceField.INLINE_3D), Field(TraceField.CROSSLINE_3D)
TIME_SCALAR = Field(TraceField.ScalarTraceHeader, "i2")
#: The words, from uphole time to mute end, that `TIME_SCALAR` applies to.
SCALED_TIMES = tuple(Field(byte, "i2") for byte in range(95, 115, 2))
#: The words that PASSCAL adds to a file of one trace.
PASSCAL_INTERVAL, PASSCAL_FORMAT, PASSCAL_SAMPLES = Field(201), Field(205, "i2"), Field(229)
#: The sample count in revision 2's first extra header.
EXTENSION_SAMPLES = Field(TRACE_HEADER_BYTES + 137)

POSITIONS = ((SOURCE_X, SOURCE_Y), (RECEIVER_X, RECEIVER_Y), (CDP_X, CDP_Y))
#: What a NaN or an overflow becomes in four bytes, and the nulls that people choose.
INTEGER_LIMITS = (-(2**31), 1 - 2**31, 2**31 - 1)
_NINES = [1 - 10**digits for digits in range(3, 10)] + [-999.25, -99925, 999999999]

LIVE, DEAD, DUMMY, DEPTH_TRACE = 1, 2, 3, 25
NO_DATA = (DEAD, DUMMY)
#: Time break, uphole, sweep, timing, water break and gun signatures; then the vibrator's own.
AUXILIARY = (*range(4, 11), *range(18, 22))
SHOT_SORTED, CDP_SORTED, STACKED = 1, 2, 4
METRES, FEET = 1, 2
#: A depth step stated as this or less is in metres or feet, not in thousandths of them.
MOST_WHOLE_DEPTH_STEP = 50

IBM, INT32, INT16, GAIN, IEEE, DOUBLE, INT8 = 1, 2, 3, 4, 5, 6, 8
#: NumPy's NaN, less its sign, and the bits that are added to it where a file holds one. Export can
#: then tell the file's own, which it puts back, from those of masking, which become zeros.
PLAIN_NAN, NAN_MARK = 0x7FC00000, 0x0005E900
#: Sample formats by code: NumPy's type letter, width in bytes, and name.
FORMATS = {
    IBM: ("u", 4, "IBM float"),
    2: ("i", 4, "32-bit integer"),
    3: ("i", 2, "16-bit integer"),
    IEEE: ("f", 4, "IEEE float"),
    6: ("f", 8, "64-bit IEEE float"),
    7: ("i", 3, "24-bit integer"),
    8: ("i", 1, "8-bit integer"),
    9: ("i", 8, "64-bit integer"),
    10: ("u", 4, "unsigned 32-bit integer"),
    11: ("u", 2, "unsigned 16-bit integer"),
    12: ("u", 8, "unsigned 64-bit integer"),
    15: ("u", 3, "unsigned 24-bit integer"),
    16: ("u", 1, "unsigned 8-bit integer"),
}


def scale(values: np.ndarray, scalar: ArrayLike) -> np.ndarray:
    """Apply a SEG-Y scalar: a positive one multiplies, a negative one divides, zero means one."""
    factor = np.asarray(scalar, float)
    return values * np.maximum(factor, 1) / np.maximum(-factor, 1)


def time_scalar(stated: np.ndarray) -> np.ndarray:
    """The time scalar where it is a power of ten. Before revision 1 its bytes held anything."""
    return np.where(np.isin(np.abs(stated), (10, 100, 1000, 10000)), stated, 1)


def is_dead(kind: np.ndarray) -> np.ndarray:
    """Which trace identification codes flag a trace without data."""
    return (kind == DEAD) | (kind == DUMMY)


def is_unset(position: Field, headers: np.ndarray, order: str) -> np.ndarray:
    """Which headers hold a null in this word: an integer's limit, or nines for both X and Y."""
    unset = np.isin(Field(position.byte).get(headers, order), INTEGER_LIMITS)
    nines = np.isin(position.get(headers, order), _NINES)
    for x, y in POSITIONS:
        if position.byte in (x.byte, y.byte) and nines.any():
            unset = unset | (nines & (x.get(headers, order) == y.get(headers, order)))
    return unset


def swapped(headers: np.ndarray) -> np.ndarray:
    """Trace headers with each standard word in the other byte order."""
    starts = sorted(int(word) - 1 for word in TraceField.enums())
    columns = np.arange(headers.shape[-1])
    for start, stop in zip(starts, [*starts[1:], TRACE_HEADER_BYTES], strict=True):
        columns[start:stop] = columns[start:stop][::-1].copy()
    return headers[..., columns]
