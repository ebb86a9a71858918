"""The exact Hilbert transform of finite traces, a batch at a time.

The ideal kernel, 2 / (pi n), is zero at even lags, so even samples of the result depend only on
odd samples of the trace, and the reverse. With even samples as the real part and odd ones as the
imaginary part, one complex FFT about as long as the trace gives the full linear convolution:
the end of the trace never wraps onto its start.

The FFT is our own because a convolution needs no reordering pass, and because running across
traces fills the vector registers, which SciPy's does not. It is also called from compiled code.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from stratawave._core.jit import helper, inline
from stratawave.ops._lanes import WIDTH, load, splat, store

#: Complex rows that fit the first-level cache.
_CACHED_ROWS = 256


class Plan(NamedTuple):
    """The constants for one trace length."""

    #: exp(-2 pi i k / length)
    twiddles: np.ndarray
    #: The kernel's spectrum over the length, in bit-reversed order.
    response: np.ndarray


@lru_cache(maxsize=8)
def plan(samples: int) -> Plan:
    """Prepare to transform traces of `samples` samples."""
    bits = max((samples - 1).bit_length(), 2)
    length = 2**bits
    lags = np.fft.fftfreq(length, 1 / length)
    spectrum = np.fft.fft(2 / (np.pi * (2 * lags + 1))) / length
    reversed_order = spectrum.reshape([2] * bits).T.ravel()
    twiddles = np.exp(-2j * np.pi * np.arange(length) / length)
    return Plan(twiddles.astype(np.complex64), reversed_order.astype(np.complex64))


def workspace(plan: Plan) -> np.ndarray:
    """Aligned room for one batch: real and imaginary rows in turn, a trace in each lane."""
    size = 2 * len(plan.twiddles) * WIDTH
    room = np.empty(size + WIDTH, np.float32)
    skip = -(room.ctypes.data // 4) % WIDTH
    return room[skip : skip + size].reshape(-1, WIDTH)


@inline
def transform(
    traces: np.ndarray,
    means: np.ndarray,
    samples: int,
    plan: Plan,
    work: np.ndarray,
    result: np.ndarray,
) -> None:
    """Fill `result` with the quadrature of the first `samples` of `WIDTH` traces, less `means`."""
    length = len(plan.twiddles)
    for at in range(samples):
        for lane in range(WIDTH):
            work[at, lane] = traces[lane, at] - means[lane]
    work[samples:] = 0

    # Not a plain 0, for which numba would compile each pass a second time.
    start, span = length - length, length
    # An odd power of two needs one radix-2 pass before the radix-4 ones.
    halved = (length & 0x55555555) == 0
    if halved:
        _split_in_two(work, plan.twiddles)
        span //= 2
    top = span
    while span > _CACHED_ROWS:
        _forward(work, start, length, span, plan.twiddles)
        span //= 4
    for first in range(0, length, span):
        _convolve_in_cache(work, first, span, plan)
    while span < top:
        span *= 4
        _backward(work, start, length, span, plan.twiddles)
    if halved:
        _join_in_two(work, plan.twiddles)

    # Real row m holds sample 2m + 1 and imaginary row m sample 2m + 2; sample 0 has wrapped round.
    for lane in range(WIDTH):
        result[lane, 0] = work[2 * length - 1, lane]
    for at in range(1, samples):
        for lane in range(WIDTH):
            result[lane, at] = work[at - 1, lane]


@inline
def _convolve_in_cache(work: np.ndarray, first: int, rows: int, plan: Plan) -> None:
    span = rows
    while span > 1:
        _forward(work, first, first + rows, span, plan.twiddles)
        span //= 4
    for row in range(first, first + rows):
        _put(work, row, _times(_get(work, row), plan.response[row]))
    while span < rows:
        span *= 4
        _backward(work, first, first + rows, span, plan.twiddles)


@inline
def _get(work: np.ndarray, row: int) -> Any:
    return load(work, 2 * row * WIDTH), load(work, (2 * row + 1) * WIDTH)


@inline
def _put(work: np.ndarray, row: int, value: Any) -> None:
    store(work, 2 * row * WIDTH, value[0])
    store(work, (2 * row + 1) * WIDTH, value[1])


@helper
def _times(value: Any, factor: np.complex64) -> Any:
    real, imaginary = splat(factor.real), splat(factor.imag)
    return value[0] * real - value[1] * imaginary, value[0] * imaginary + value[1] * real


@helper
def _butterfly(a: Any, b: Any) -> Any:
    """a + b and a - b."""
    return (a[0] + b[0], a[1] + b[1]), (a[0] - b[0], a[1] - b[1])


@helper
def _turned_butterfly(a: Any, b: Any) -> Any:
    """a - ib and a + ib."""
    return (a[0] + b[1], a[1] - b[0]), (a[0] - b[1], a[1] + b[0])


@helper
def _split_in_two(work: np.ndarray, twiddles: np.ndarray) -> None:
    half = len(twiddles) // 2
    for row in range(half):
        # The second half is all padding, so the sum is already in place.
        _put(work, row + half, _times(_get(work, row), twiddles[row]))


@helper
def _join_in_two(work: np.ndarray, twiddles: np.ndarray) -> None:
    half = len(twiddles) // 2
    for row in range(half):
        low, high = _butterfly(
            _get(work, row), _times(_get(work, row + half), twiddles[row].conjugate())
        )
        _put(work, row, low)
        _put(work, row + half, high)


@helper
def _forward(work: np.ndarray, first: int, end: int, span: int, twiddles: np.ndarray) -> None:
    """One radix-4 pass, decimating in frequency."""
    quarter, stride = span // 4, len(twiddles) // span
    for offset in range(quarter):
        once = twiddles[offset * stride]
        twice = twiddles[2 * offset * stride]
        thrice = twiddles[3 * offset * stride]
        for row in range(first + offset, end, span):
            even_sum, even_difference = _butterfly(_get(work, row), _get(work, row + 2 * quarter))
            odd_sum, odd_difference = _butterfly(
                _get(work, row + quarter), _get(work, row + 3 * quarter)
            )
            zeroth, second = _butterfly(even_sum, odd_sum)
            first_term, third = _turned_butterfly(even_difference, odd_difference)
            _put(work, row, zeroth)
            _put(work, row + quarter, _times(second, twice))
            _put(work, row + 2 * quarter, _times(first_term, once))
            _put(work, row + 3 * quarter, _times(third, thrice))


@helper
def _backward(work: np.ndarray, first: int, end: int, span: int, twiddles: np.ndarray) -> None:
    """The adjoint of `_forward`."""
    quarter, stride = span // 4, len(twiddles) // span
    for offset in range(quarter):
        once = twiddles[offset * stride].conjugate()
        twice = twiddles[2 * offset * stride].conjugate()
        thrice = twiddles[3 * offset * stride].conjugate()
        for row in range(first + offset, end, span):
            even_sum, odd_sum = _butterfly(
                _get(work, row), _times(_get(work, row + quarter), twice)
            )
            even_difference, odd_difference = _butterfly(
                _times(_get(work, row + 2 * quarter), once),
                _times(_get(work, row + 3 * quarter), thrice),
            )
            zeroth, second = _butterfly(even_sum, even_difference)
            third, first_term = _turned_butterfly(odd_sum, odd_difference)
            _put(work, row, zeroth)
            _put(work, row + quarter, first_term)
            _put(work, row + 2 * quarter, second)
            _put(work, row + 3 * quarter, third)
