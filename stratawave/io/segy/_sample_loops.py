"""Compiled loops that convert the commonest sample formats."""

import numpy as np

from stratawave._core.jit import inline, jit
from stratawave.io.segy._fields import NAN_MARK, PLAIN_NAN


@inline
def _swapped(word: np.uint32) -> np.uint32:
    return np.uint32((word >> 24) | ((word >> 8) & 0xFF00) | ((word & 0xFF00) << 8) | (word << 24))


@jit
def decode_ibm(words: np.ndarray, skip: int, swap: bool, samples: np.ndarray) -> tuple[int, int]:
    rounded = unnormalised = 0
    for row in range(len(samples)):
        source, target = words[row, skip:], samples[row]
        for at in range(len(target)):
            word = _swapped(source[at]) if swap else source[at]
            # The sign and 16**(exponent - 64) / 2**24, assembled as a float64. Scaling the
            # fraction by it is exact, whether or not the fraction is normalised.
            power = np.int64((word >> 24) & 0x7F) * 4 + (1023 - 256 - 24)
            factor = np.int64((power << 52) | (np.int64(word >> 31) << 63)).view(np.float64)
            value = np.int32(word & 0xFFFFFF) * factor
            target[at] = value
            rounded += np.float32(value) != value
            unnormalised += (word & 0x00F00000 == 0) & (word & 0x7FFFFFFF != 0)
    return rounded, unnormalised


@jit
def decode_ieee(words: np.ndarray, skip: int, swap: bool, bits: np.ndarray) -> None:
    for row in range(len(bits)):
        source, target = words[row, skip:], bits[row]
        for at in range(len(target)):
            word = _swapped(source[at]) if swap else source[at]
            target[at] = np.uint32(word | NAN_MARK) if word & 0x7FFFFFFF == PLAIN_NAN else word


@jit
def encode_ibm(bits: np.ndarray, swap: bool, skip: int, words: np.ndarray) -> int:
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
