"""The cost of `thickness`, against an FFT of the same windows and its inverse."""

from functools import partial

import dask
import numpy as np
import scipy.fft
import xarray as xr

import stratawave as sw
from benchmarks._timing import best_times
from stratawave.ops._thickness._cepstral import padded_size

_METHODS = ("cepstral", "fit", "posterior")


def round_trip(padded: np.ndarray) -> None:
    """SciPy's single-precision FFT, in batches small enough to stay in the cache."""
    size = padded.shape[1]
    rows = 2**15 // size // 16 * 16
    for start in range(0, len(padded), rows):
        scipy.fft.irfft(scipy.fft.rfft(padded[start : start + rows]), size)


def measure(cube: xr.Dataset, **options: object) -> None:
    """The whole operator, from the call to the computed result."""
    sw.ops.thickness(cube, horizon=cube["horizon"], **options).compute()


def compare(interval: float, frequency: float, window: tuple[float, float]) -> None:
    """Print a row for each method, on a noisy channel whose chunks are already in memory."""
    cube = sw.synthetic.channel(
        inlines=300,
        crosslines=400,
        samples=round(400 / interval),
        sample_interval=interval,
        frequency=frequency,
        signal_to_noise=4,
    ).persist()
    length = round((window[1] - window[0]) / interval) + 1
    padded = np.zeros((cube["horizon"].size, padded_size(length)), np.float32)
    padded[:, :length] = cube["amplitude"].values[..., :length].reshape(-1, length)
    jobs = [
        partial(measure, cube, method=method, window=window, wavelet=frequency)
        for method in _METHODS[:2]
    ]
    jobs.append(partial(measure, cube, method="posterior", wavelet=frequency))
    jobs += [partial(measure, cube, method=method) for method in _METHODS[1:]]
    baseline, *times = best_times(partial(round_trip, padded), *jobs, repeats=3)
    for method, seconds in zip(_METHODS[:2], times, strict=False):
        print(
            f"| `thickness`, {method}, windows of {length} samples | {seconds / baseline:.1f} x an "
            f"FFT and its inverse ({len(padded) / seconds:,.0f} traces/s) |"
        )
    print(
        f"| `thickness`, posterior, at {interval:g} ms | {times[2] / times[1]:.1f} x fit "
        f"({len(padded) / times[2]:,.0f} traces/s); {times[4] / times[3]:.1f} x with all defaults |"
    )


def main() -> None:
    """One thread, on the study's window and on typical interpreters' windows."""
    with dask.config.set(scheduler="synchronous"):
        compare(1.0, 50.0, (-128, 127))
        compare(2.0, 30.0, (-64, 64))
        compare(4.0, 30.0, (-64, 64))


if __name__ == "__main__":
    main()
