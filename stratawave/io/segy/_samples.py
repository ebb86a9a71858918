"""Samples to and from their bytes, in every SEG-Y format."""

import sys

import numpy as np

from stratawave._jit import inline, jit
from stratawave.io.segy._fields import FORMATS, IBM, IEEE

_NATIVE = "<" if sys.byteorder == "little" else ">"
_INT32, _INT16 = 2, 3


def decode(traces: np.ndarray, skip: int, code: int, order: str) -> tuple[np.ndarray, int]:
    """Float32 samples from `(traces, bytes)`, past `skip` bytes, and how many were rounded."""
    letter, width, _ = FORMATS[code]
    samples = np.empty((len(traces), (traces.shape[1] - skip) // width), np.float32)
    swap = order != _NATIVE
    if code in (IBM, IEEE, _INT32):
        return samples, _decode_words(traces.view(np.uint32), skip // 4, code, swap, samples)
    if code == _INT16:
        _decode_shorts(traces.view(np.uint16), skip // 2, swap, samples)
        return samples, 0
    values = traces[:, skip:]
    if width == 3:
        # Put the three bytes at the top of a word, so that shifting down restores the sign.
        words = np.zeros((*samples.shape, 4), np.uint8)
        words[..., :3] = values.reshape(*samples.shape, 3)[..., :: 1 if order == ">" else -1]
        values = words.view(f">{letter}4")[..., 0] >> 8
    else:
        values = values.view(f"{order}{letter}{width}")
    with np.errstate(over="ignore", invalid="ignore"):
        samples[...] = values
        rounded = (samples.astype(values.dtype) != values) | (samples != values)
    return samples, int(np.count_nonzero(rounded & ~np.isnan(samples)))


def encode(samples: np.ndarray, traces: np.ndarray, skip: int, code: int, order: str) -> bool:
    """Write float32 samples into `(traces, bytes)`; tell whether the format held them exactly."""
    letter, width, _ = FORMATS[code]
    if code == IBM:
        return (
            _encode_ibm(
                samples.view(np.uint32), order != _NATIVE, skip // 4, traces.view(np.uint32)
            )
            == 0
        )
    if letter != "f":
        span = 2.0 ** (8 * width)
        lowest = -span / 2 if letter == "i" else 0.0
        if not (
            (samples == np.rint(samples)) & (samples >= lowest) & (samples < lowest + span)
        ).all():
            return False
    if width == 3:
        words = samples.astype(f">{letter}4")[..., None].view(np.uint8)[..., 1:]
        traces[:, skip:] = words[..., :: 1 if order == ">" else -1].reshape(len(traces), -1)
    else:
        traces[:, skip:].view(f"{order}{letter}{width}")[...] = samples
    return True


def unnormalised_share(traces: np.ndarray, skip: int, order: str) -> float:
    """The share of IBM floats whose leading hexadecimal digit is zero."""
    words = traces[:, skip:].view(order + "u4")
    return float(np.mean((words & 0x00F00000 == 0) & (words & 0x7FFFFFFF != 0)))


@inline
def _swapped(word: np.uint32) -> np.uint32:
    return np.uint32((word >> 24) | ((word >> 8) & 0xFF00) | ((word & 0xFF00) << 8) | (word << 24))


@jit
def _decode_words(words: np.ndarray, skip: int, code: int, swap: bool, samples: np.ndarray) -> int:
    rounded = 0
    for row in range(len(samples)):
        source, target = words[row, skip:], samples[row]
        if code == IBM:
            for at in range(len(target)):
                word = _swapped(source[at]) if swap else source[at]
                # The sign and 16**(exponent - 64) / 2**24, assembled as a float64. Scaling the
                # fraction by it is exact, whether or not the fraction is normalised.
                power = np.int64((word >> 24) & 0x7F) * 4 + (1023 - 256 - 24)
                factor = np.int64((power << 52) | (np.int64(word >> 31) << 63)).view(np.float64)
                value = np.int32(word & 0xFFFFFF) * factor
                target[at] = value
                rounded += np.float32(value) != value
        elif code == IEEE:
            bits = target.view(np.uint32)
            for at in range(len(target)):
                bits[at] = _swapped(source[at]) if swap else source[at]
        else:
            for at in range(len(target)):
                value = np.float64(np.int32(_swapped(source[at]) if swap else source[at]))
                target[at] = value
                rounded += np.float32(value) != value
    return rounded


@jit
def _decode_shorts(shorts: np.ndarray, skip: int, swap: bool, samples: np.ndarray) -> None:
    for row in range(len(samples)):
        source, target = shorts[row, skip:], samples[row]
        for at in range(len(target)):
            short = source[at]
            target[at] = np.int16((short >> 8) | (short << 8)) if swap else np.int16(short)


@jit
def _encode_ibm(bits: np.ndarray, swap: bool, skip: int, words: np.ndarray) -> int:
    inexact = 0
    for row in range(len(bits)):
        source, target = bits[row], words[row, skip:]
        for at in range(len(source)):
            magnitude = np.uint32(source[at] & 0x7FFFFFFF)
            # Through float64, where float32's subnormal numbers have an ordinary exponent.
            wide = np.float64(magnitude.view(np.float32)).view(np.int64)
            power = (wide >> 52) - 1022
            exponent = (power + 3) >> 2
            shift = 4 * exponent - power
            fraction = ((wide >> 29) & 0x7FFFFF) | 0x800000
            inexact += ((fraction >> shift) << shift != fraction) | (magnitude >= 0x7F800000)
            body = ((exponent + 64) << 24) | (fraction >> shift) if magnitude else 0
            word = np.uint32(body | np.int64(source[at] & 0x80000000))
            target[at] = _swapped(word) if swap else word
    return inexact
