"""The `thin_beds` kernel against a plain script, against an FFT, and on two threads."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pywt
from scipy import fft, signal

import stratawave as sw
from benchmarks import _plain
from benchmarks._timing import best_times
from stratawave.ops._thin_beds import _bands, _fused

_SAMPLES = 1001
_NAMES = ["envelope", "phase", "frequency"]
#: Phase means nothing where the envelope is below this share of its peak.
_NEGLIGIBLE = 0.01


def fft_pair(traces: np.ndarray) -> np.ndarray:
    """Forward and inverse float32 FFT, at the next fast length."""
    length = fft.next_fast_len(_SAMPLES, real=True)
    return fft.irfft(fft.rfft(traces, length), length)


def over(
    blocks: list[np.ndarray], kernel: Callable[[np.ndarray], object], pool: ThreadPoolExecutor
) -> None:
    """Apply a kernel to each block and drop the result, as a writing task does."""
    list(pool.map(lambda block: kernel(block) is None, blocks))


def phase_error(traces: np.ndarray, phase: np.ndarray) -> float:
    """The largest difference from the same definition in float64, by other libraries."""
    extended = np.pad(traces.astype(float), [(0, 0), (2, 1)], "symmetric")
    band = signal.convolve(extended, [pywt.Wavelet("db2").dec_hi], "valid", method="direct")
    lags = np.arange(1 - _SAMPLES, _SAMPLES)
    kernel = 2 / np.pi * (lags % 2) / np.where(lags, lags, 1)
    analytic = band + 1j * signal.fftconvolve(
        band - band.mean(axis=1, keepdims=True), [kernel], "same", axes=1
    )
    matters = np.abs(analytic) > _NEGLIGIBLE * np.abs(analytic).max(axis=1, keepdims=True)
    return float(np.abs(np.angle(analytic * np.exp(-1j * phase)))[matters].max())


def main() -> None:
    """Print the rows."""
    cube = sw.synthetic.cube(inlines=180, crosslines=180, samples=_SAMPLES).persist()
    blocks = [block.compute().reshape(-1, _SAMPLES) for block in cube.amplitude.data.blocks.ravel()]
    band = _bands.design("db2", 1, "detail", "symmetric", _SAMPLES, np.float32)
    ours = partial(
        _fused.attributes, names=_NAMES, band=band, rate=250.0, half_window=6, denoise=False
    )

    in_memory = cube.compute()

    def operator() -> object:
        return sw.ops.thin_beds(in_memory, attributes=_NAMES).compute(scheduler="synchronous")

    def script() -> object:
        return _plain.attributes(in_memory.amplitude.values)

    with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(2) as two:
        kernel, plain, transform, both, whole, scripted = best_times(
            *(partial(over, blocks, job, one) for job in (ours, _plain.attributes, fft_pair)),
            partial(over, blocks, ours, two),
            operator,
            script,
            repeats=7,
        )
    rate = cube.amplitude.nbytes / kernel / 1e9
    print(
        f"| `thin_beds` kernel, one thread ({rate:.1f} GB/s) | {plain / kernel:.1f} x as fast as "
        "the plain script |"
    )
    print(f"| The same | {kernel / transform:.1f} x the time of an FFT and its inverse |")
    print(
        f"| The operator, from an array to `.compute()` | {scripted / whole:.1f} x as fast as "
        "the plain script |"
    )
    print(f"| The kernel on two threads | {kernel / both:.2f} x as fast as on one |")
    error = phase_error(blocks[0], ours(blocks[0])[1])
    print(f"| Its phase against float64, where the envelope exceeds 1% | {error:.0e} rad |")


if __name__ == "__main__":
    main()
