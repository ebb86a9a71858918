"""Print every accuracy table of docs/thickness.md.

python examples/thickness.py [channel.png]
"""

import math
import sys
from collections.abc import Callable, Iterable, Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

import stratawave as sw
from stratawave.synthetic import gaussian_derivative, ricker

Pulse = Callable[..., np.ndarray]

METHODS = ("time-difference", "spectral-peak", "cepstral", "fit")
#: Wavelet, coefficients, thicknesses (ms), and the study's errors (%) in the order of METHODS.
ONE_BED = {
    1: (ricker, (0.7, -0.7), range(6, 19, 2), (19, 103, 9)),
    2: (gaussian_derivative, (0.6, 0.6), range(4, 11), (31, 103, 6)),
    3: (gaussian_derivative, (0.7, -0.7), range(4, 11), (16, 88, 0)),
}
THREE_BEDS = [(6, 11, 14), (7, 13, 17), (8, 15, 20), (9, 17, 23), (10, 19, 26)]
STUDY_IN_NOISE = {4: 0, 3: 0, 2: 13}


def layered(
    thicknesses: ArrayLike,
    coefficients: ArrayLike = (0.7, -0.7),
    *,
    pulse: Pulse = ricker,
    frequency: float = 50.0,
    interval: float = 1.0,
    signal_to_noise: float = math.inf,
    seed: int = 0,
) -> xr.DataArray:
    """A 256 ms trace for each thickness, or row of thicknesses, with the top near 110 ms."""
    random = np.random.default_rng(seed)
    beds = np.reshape(thicknesses, (np.shape(thicknesses)[0], -1))
    # Reflectors fall between samples.
    tops = 110 + random.uniform(0, interval, (len(beds), 1))
    reflectors = np.cumsum(np.hstack([tops, beds]), axis=1)
    time = np.arange(0, 256, interval)
    pulses = pulse(time - reflectors[..., None], frequency=frequency)
    clean = np.sum(pulses * np.asarray(coefficients)[..., None], axis=1)
    level = np.sqrt(np.mean(clean**2, axis=1, keepdims=True)) / signal_to_noise
    traces = clean + level * random.normal(size=clean.shape)
    return xr.DataArray(traces, coords={"cdp": np.arange(len(beds)), "time": time})


def sampled(pulse: Pulse, frequency: float = 50.0, phase: float = 0.0) -> xr.DataArray:
    """A wavelet at 1 ms, its phase turned by `phase` degrees."""
    time = np.arange(-128.0, 128.0)
    spectrum = np.fft.rfft(pulse(time, frequency=frequency)) * np.exp(1j * np.radians(phase))
    return xr.DataArray(np.fft.irfft(spectrum), coords={"time": time})


def measure(traces: xr.DataArray | xr.Dataset, **options: object) -> xr.Dataset:
    return sw.ops.thickness(traces, **options).compute()


def errors(result: xr.Dataset, truth: ArrayLike) -> np.ndarray:
    return np.abs(result["thickness"].values - truth)


def percent(result: xr.Dataset, truth: ArrayLike) -> str:
    return f"{np.mean(errors(result, truth) / truth):.1%}"


def show(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n{title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(map(str, row)), "|")


def clean_rows() -> Iterable[Sequence[object]]:
    def cell(result: xr.Dataset, truth: ArrayLike) -> str:
        return f"{percent(result, truth)}, {errors(result, truth).max():.2f} ms"

    for table, (pulse, coefficients, truth, study) in ONE_BED.items():
        traces = layered(truth, coefficients, pulse=pulse)
        ours = [cell(measure(traces, method=m, wavelet=sampled(pulse)), truth) for m in METHODS]
        yield table, "study", *(f"{figure}%" for figure in study), ""
        yield "", "ours", *ours
    traces = layered(THREE_BEDS, (0.7, -0.7, 0.7, -0.7), pulse=gaussian_derivative)
    result = measure(traces, method="fit", beds=3, wavelet=sampled(gaussian_derivative))
    yield "4-6", "study", "14%", "48%", "0%", ""
    yield "", "ours", *["one bed only"] * 3, cell(result, THREE_BEDS)


def noisy_rows() -> Iterable[Sequence[object]]:
    pulse, coefficients, thicknesses, _ = ONE_BED[3]
    truth = np.repeat(thicknesses, 100)
    for ratio, study in STUDY_IN_NOISE.items():
        traces = layered(truth, coefficients, pulse=pulse, signal_to_noise=ratio, seed=ratio)
        results = [measure(traces, method=method, wavelet=sampled(pulse)) for method in METHODS]
        covered = errors(results[-1], truth) <= 2 * results[-1]["standard_error"].values
        yield ratio, f"{study}%", *(percent(r, truth) for r in results), f"{covered.mean():.1%}"


def false_alarm_rows() -> Iterable[Sequence[object]]:
    """A bed for comparison, then what is no bed."""
    bed, lone = (
        layered([10] * 1000, coefficients, signal_to_noise=4) for coefficients in ((1, -1), (1, 0))
    )
    noise = bed.copy(data=np.random.default_rng(1).normal(size=bed.shape))
    spectra = np.fft.rfft(noise.values) * np.fft.rfft(sampled(ricker).values)
    cases = {
        "A 10 ms bed, S/N 4": (bed, 50),
        "A lone reflector, S/N 4": (lone, 50),
        "The same, wavelet 10% too high": (lone, 55),
        "White noise": (noise, 50),
        "Noise in the wavelet's band": (noise.copy(data=np.fft.irfft(spectra)), 50),
    }
    for name, (traces, wavelet) in cases.items():
        found = (measure(traces, method=m, wavelet=wavelet)["confidence"] for m in METHODS)
        yield name, *("{:.2f} / {:.2f}".format(*np.quantile(own, [0.5, 0.99])) for own in found)


def mishap_rows() -> Iterable[Sequence[object]]:
    """Table 1 with the wrong wavelet, or with a third reflector."""
    truth = np.array(ONE_BED[1][2])
    alone = layered(truth)

    def with_third(gap: float, ratio: float) -> xr.DataArray:
        return layered([(bed, gap) for bed in truth], (0.7, -0.7, 0.7 * ratio))

    cases = {
        "Frequency 10% too low": (alone, {"wavelet": 45}),
        "Frequency 10% too high": (alone, {"wavelet": 55}),
        "Phase wrong by 30 degrees": (alone, {"wavelet": sampled(ricker, phase=30)}),
        "A reflector half as strong, 50 ms below": (with_third(50, 0.5), {}),
        "A reflector half as strong, 15 ms below": (with_third(15, 0.5), {}),
        "A reflector twice as strong, 50 ms below": (with_third(50, 2), {}),
        "The same, left out by `window=(70, 145)`": (with_third(50, 2), {"window": (70, 145)}),
    }
    for name, (traces, options) in cases.items():
        results = [measure(traces, **{"method": m, "wavelet": 50, **options}) for m in METHODS]
        yield name, *(f"{percent(r, truth)} ({r['confidence'].mean():.2f})" for r in results)
    upper = measure(with_third(15, 0.5), method="fit", beds=2, wavelet=50).sel(bed=1)
    cell = f"{percent(upper, truth)} ({upper['confidence'].mean():.2f})"
    yield "The reflector 15 ms below, with `beds=2`", "", "", "", cell


def channel_rows(picture: str | None) -> Iterable[Sequence[object]]:
    cube = sw.synthetic.channel(signal_to_noise=4).persist()
    truth = cube["true_thickness"].values
    for method in (*METHODS, "posterior"):
        result = measure(cube, method=method, horizon=cube["horizon"])
        missed, trusted = errors(result, truth), result["confidence"].values > 0.5
        yield (
            method,
            *(f"{error:.2f} ms" for error in np.quantile(missed[truth > 8], [0.5, 0.9])),
            *(f"{trusted[part].mean():.1%}" for part in (truth > 8, truth == 0)),
        )
    if picture:
        sw.plot.thickness(result, path=picture)


def main(picture: str | None = None) -> None:
    show("Without noise: mean and largest error", ["Table", "", *METHODS], clean_rows())
    show(
        "Table 7: mean error over 100 draws per thickness",
        ["S/N", "Study, cepstral", *METHODS, "Truth within two standard errors"],
        noisy_rows(),
    )
    show("Confidence: median / 99th percentile", ["Window holds", *METHODS], false_alarm_rows())
    show("Mishaps: mean error (mean confidence)", ["Mishap", *METHODS], mishap_rows())
    show(
        "The channel: errors where it exceeds 8 ms, and traces with a confidence above 0.5",
        ["Method", "Median error", "90th percentile", "Trusted there", "Trusted off the channel"],
        channel_rows(picture),
    )


if __name__ == "__main__":
    main(*sys.argv[1:2])
