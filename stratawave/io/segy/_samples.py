"""Samples to and from their bytes, in every SEG-Y format.

The compiled loops are imported where they are used, so that only jobs that need them load numba.
"""

import sys

import numpy as np

from stratawave.io.segy._fields import FORMATS, IBM, IEEE, NAN_MARK, PLAIN_NAN

_NATIVE = "<" if sys.byteorder == "little" else ">"
#: Up to this many IEEE floats, NumPy is done long before numba would have loaded.
_FEW_SAMPLES = 2**20


def decode(traces: np.ndarray, skip: int, code: int, order: str) -> tuple[np.ndarray, int, int]:
    """Float32 samples from `(traces, bytes)`, past `skip` bytes.

    Also gives how many of them were rounded, and how many were unnormalised IBM floats.
    """
    letter, width, _ = FORMATS[code]
    samples = np.empty((len(traces), (traces.shape[1] - skip) // width), np.float32)
    if code == IBM or (code == IEEE and samples.size > _FEW_SAMPLES):
        from stratawave.io.segy import _sample_loops

        words, swap = traces.view(np.uint32), order != _NATIVE
        if code == IBM:
            return samples, *_sample_loops.decode_ibm(words, skip // 4, swap, samples)
        _sample_loops.decode_ieee(words, skip // 4, swap, samples.view(np.uint32))
        return samples, 0, 0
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
        exact = width < 4 or code == IEEE
        rounded = not exact and (samples.astype(values.dtype) != values) | (samples != values)
    if letter == "f":
        samples.view(np.uint32)[added_nans(samples)] |= NAN_MARK
    return samples, 0 if exact else int(np.count_nonzero(rounded & ~np.isnan(samples))), 0


def encode(samples: np.ndarray, traces: np.ndarray, skip: int, code: int, order: str) -> bool:
    """Write float32 samples into `(traces, bytes)`; tell whether the format held them exactly."""
    letter, width, _ = FORMATS[code]
    if code == IBM:
        from stratawave.io.segy import _sample_loops

        bits, room = samples.view(np.uint32), traces.view(np.uint32)
        return _sample_loops.encode_ibm(bits, order != _NATIVE, skip // 4, room) == 0
    if letter != "f":
        span = 2.0 ** (8 * width)
        lowest = -span / 2 if letter == "i" else 0.0
        fits = (samples == np.rint(samples)) & (samples >= lowest) & (samples < lowest + span)
        if not fits.all():
            return False
    if width == 3:
        words = samples.astype(f">{letter}4")[..., None].view(np.uint8)[..., 1:]
        traces[:, skip:] = words[..., :: 1 if order == ">" else -1].reshape(len(traces), -1)
    else:
        traces[:, skip:].view(f"{order}{letter}{width}")[...] = samples
    return True


def added_nans(samples: np.ndarray) -> np.ndarray:
    """Flag the NaNs that did not come from a file."""
    return samples.view(np.uint32) & 0x7FFFFFFF == PLAIN_NAN


def unmarked(samples: np.ndarray) -> np.ndarray:
    """The samples with a file's own NaNs as that file had them."""
    bits = samples.view(np.uint32)
    marked = bits & 0x7FFFFFFF == PLAIN_NAN | NAN_MARK
    return np.where(marked, bits ^ NAN_MARK, bits).view(np.float32)


def unnormalised_share(traces: np.ndarray, skip: int, order: str) -> float:
    """The share of IBM floats whose leading hexadecimal digit is zero. This needs no numba."""
    words = traces[:, skip:].view(order + "u4")
    return float(np.mean((words & 0x00F00000 == 0) & (words & 0x7FFFFFFF != 0)))
