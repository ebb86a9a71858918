"""Band, analytic trace and attributes in one compiled pass over cache-sized batches."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stratawave._core.jit import helper, inline, jit
from stratawave.ops._lanes import WIDTH
from stratawave.ops._samples import largest_magnitude
from stratawave.ops._thin_beds import _bands, _denoise, _hilbert
from stratawave.ops._thin_beds._bands import Band

_PI = np.float32(np.pi)
_ZERO, _HALF, _ONE = np.float32(0), np.float32(0.5), np.float32(1)
_TINY = np.float32(1e-30)
#: Sweetness divides by the root of the frequency, which is not taken below this.
_LOWEST_FREQUENCY = np.float32(1)
#: atan(t) / t as a polynomial in t squared, good to 1e-7 for t up to 1, highest power first.
_ARCTANGENT = tuple(
    np.polynomial.Chebyshev.interpolate(
        lambda square: np.arctan(np.sqrt(square)) / np.sqrt(square), 8, [0, 1]
    )
    .convert(kind=np.polynomial.Polynomial)
    .coef[::-1]
    .astype(np.float32)
)


class Results(NamedTuple):
    """One `(traces, samples)` array for each attribute, with no rows where it is not wanted."""

    band: np.ndarray
    envelope: np.ndarray
    phase: np.ndarray
    cosine_phase: np.ndarray
    frequency: np.ndarray
    weighted_frequency: np.ndarray
    thin_bed_indicator: np.ndarray
    bandwidth: np.ndarray
    sweetness: np.ndarray


def attributes(
    traces: np.ndarray,
    *,
    names: Sequence[str],
    band: Band,
    rate: float,
    half_window: int,
    denoise: bool,
) -> list[np.ndarray]:
    """The named attributes of a band of float32 traces. `rate` is in samples per second."""
    samples = traces.shape[1]
    shapes = [(len(traces) * (name in names), samples) for name in Results._fields]
    results = Results(*(np.empty(shape, np.float32) for shape in shapes))
    weights = np.hanning(2 * half_window + 3)[1:-1].astype(np.float32)
    # numba compiles no branch that tests an argument which is None.
    noise_gain = float(np.linalg.norm(_bands.combined(band.taps))) if denoise else None
    weighted = {"weighted_frequency", "thin_bed_indicator"} & set(names)
    plan = _hilbert.plan(samples)
    # One compiled version then serves both writable and read-only blocks.
    traces = traces.view()
    traces.flags.writeable = False
    analytic = any(name != "band" for name in names)
    _run(
        traces,
        band,
        plan,
        analytic,
        noise_gain,
        np.float32(rate / (2 * np.pi)),
        weights if weighted else None,
        True if {"cosine_phase", "bandwidth", "sweetness"} & set(names) else None,
        _workspace(band, plan, samples, len(weights)),
        results,
    )
    return [getattr(results, name) for name in names]


def _workspace(band: Band, plan: _hilbert.Plan, samples: int, taps: int) -> tuple[np.ndarray, ...]:
    """All the room that `_run` needs. Allocating it there would take long to compile."""
    # An odd number of cache lines to a row, lest the lanes of one sample evict each other.
    pitch = ((samples + 15) // 16 | 1) * 16
    return (
        _bands.workspace(band, samples),
        _hilbert.workspace(plan),
        *np.zeros((2, WIDTH, pitch), np.float32),
        *np.zeros((2, WIDTH), np.float32),
        np.zeros((7, samples + taps), np.float32),
    )


@jit
def _run(
    traces: np.ndarray,
    band: Band,
    plan: _hilbert.Plan,
    analytic: bool,
    noise_gain: float | None,
    hertz: np.float32,
    weights: np.ndarray | None,
    derived: bool | None,
    workspace: tuple[np.ndarray, ...],
    results: Results,
) -> None:
    count, samples = traces.shape
    filter_work, transform_work, real, imaginary, means, peaks, scratch = workspace
    for first in range(0, count, WIDTH):
        lanes = WIDTH if first + WIDTH < count else count - first
        for lane in range(lanes):
            filtered = real[lane, :samples]
            _bands.apply(traces[first + lane], band, filter_work, filtered)
            if noise_gain is not None:
                noise = noise_gain * _denoise.noise_level(traces[first + lane])
                _denoise.shrink(filtered, noise, len(band.taps))
            if len(results.band):
                _bands.copy(filtered, results.band[first + lane])
            peaks[lane], means[lane] = _normalise(filtered)
        if analytic:
            _hilbert.transform(real, means, samples, plan, transform_work, imaginary)
            for lane in range(lanes):
                _describe(
                    real[lane, :samples],
                    imaginary[lane, :samples],
                    peaks[lane],
                    hertz,
                    weights,
                    derived,
                    scratch,
                    results,
                    first + lane,
                )


@helper
def _normalise(trace: np.ndarray) -> tuple[np.float32, np.float32]:
    """Scale to a peak of one, so that no square overflows; give the old peak and the new mean."""
    peak = largest_magnitude(trace)
    peak = _TINY if peak < _TINY else peak
    gain, total = _ONE / peak, 0
    for at in range(len(trace)):
        trace[at] *= gain
        total += int(np.int32(trace[at] * np.float32(2**30)))
    return peak, np.float32(total / (2**30 * len(trace)))


@inline
def _angle(y: np.float32, x: np.float32) -> np.float32:
    """arctan2 without branches or calls, so that its loop vectorises."""
    steep = abs(y) > abs(x)
    longer = abs(y) if steep else abs(x)
    ratio = (abs(x) if steep else abs(y)) / (_TINY if longer < _TINY else longer)
    square, series = ratio * ratio, _ZERO
    for coefficient in _ARCTANGENT:
        series = series * square + coefficient
    angle = _HALF * _PI - ratio * series if steep else ratio * series
    angle = _PI - angle if x < 0 else angle
    return -angle if y < 0 else angle


@inline
def _row(result: np.ndarray, row: int, spare: np.ndarray) -> np.ndarray:
    return result[row] if len(result) else spare[: result.shape[1]]


@helper
def _describe(
    real: np.ndarray,
    imaginary: np.ndarray,
    peak: np.float32,
    hertz: np.float32,
    weights: np.ndarray | None,
    derived: bool | None,
    scratch: np.ndarray,
    results: Results,
    row: int,
) -> None:
    """The wanted attributes of one analytic trace, and only what they depend on."""
    samples = len(real)
    weighted = weights is not None
    needs_frequency = weighted or len(results.frequency) or len(results.sweetness)
    envelope = _row(results.envelope, row, scratch[0])
    phase = _row(results.phase, row, scratch[1])
    frequency = _row(results.frequency, row, scratch[2])

    if weighted or derived is not None or len(results.envelope):
        for at in range(samples):
            envelope[at] = peak * np.sqrt(real[at] * real[at] + imaginary[at] * imaginary[at])
    if needs_frequency or len(results.phase):
        for at in range(samples):
            phase[at] = _angle(imaginary[at], real[at])
    if needs_frequency:
        _slope(phase, _PI + _PI, hertz, scratch[3], frequency)
    if derived is not None:
        _derive(real, envelope, frequency, peak, hertz, scratch[3], results, row)
    if weights is not None:
        smooth = _row(results.weighted_frequency, row, scratch[4])
        _weighted_mean(frequency, envelope, weights, scratch[5], scratch[6], smooth)
        if len(results.thin_bed_indicator):
            indicator = results.thin_bed_indicator[row]
            for at in range(samples):
                indicator[at] = frequency[at] - smooth[at]


@helper
def _derive(
    real: np.ndarray,
    envelope: np.ndarray,
    frequency: np.ndarray,
    peak: np.float32,
    hertz: np.float32,
    spare: np.ndarray,
    results: Results,
    row: int,
) -> None:
    """The less usual attributes, which are compiled only for a job that wants one of them."""
    samples = len(real)
    if len(results.cosine_phase):
        cosine = results.cosine_phase[row]
        for at in range(samples):
            cosine[at] = peak * real[at] / envelope[at] if envelope[at] else _ONE
    if len(results.bandwidth):
        bandwidth = results.bandwidth[row]
        _slope(envelope, _ZERO, hertz, spare, bandwidth)
        for at in range(samples):
            bandwidth[at] = abs(bandwidth[at]) / envelope[at] if envelope[at] else _ZERO
    if len(results.sweetness):
        sweetness = results.sweetness[row]
        for at in range(samples):
            sweetness[at] = envelope[at] / np.sqrt(max(abs(frequency[at]), _LOWEST_FREQUENCY))


@helper
def _slope(
    values: np.ndarray, period: np.float32, scale: np.float32, steps: np.ndarray, result: np.ndarray
) -> None:
    """The mean of the steps into and out of each sample, each wrapped into half a `period`.

    A difference over two samples would wrap at half Nyquist, and the first band lies above that.
    """
    last, following, inner = len(values) - 1, values[1:], steps[1:]
    for at in range(last):
        step = following[at] - values[at]
        step = step - period if step > _HALF * period else step
        inner[at] = step + period if step < -_HALF * period else step
    steps[0], inner[last] = inner[0], inner[last - 1]
    for at in range(len(values)):
        result[at] = _HALF * scale * (steps[at] + inner[at])


@helper
def _weighted_mean(
    values: np.ndarray,
    envelope: np.ndarray,
    taper: np.ndarray,
    padded: np.ndarray,
    total: np.ndarray,
    result: np.ndarray,
) -> None:
    """The running mean of `values`, weighted by the envelope and the taper."""
    samples = len(values)
    inner = padded[len(taper) // 2 :]
    _bands.copy(envelope, inner)
    _bands.correlate(padded, taper, 1, total[:samples])
    for at in range(samples):
        inner[at] *= values[at]
    _bands.correlate(padded, taper, 1, result)
    for at in range(samples):
        result[at] = result[at] / total[at] if total[at] else _ZERO
