"""Folded and faulted volumes whose dips, faults and clean amplitudes are known."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy import ndimage

SHAPE, LENGTH = (48, 64), 768.0
NOISES = ("white", "in-band", "smeared")
#: The RMS of the layers and of the noise, beside a lone reflector whose peak is 1.
LAYERS, NOISE = 0.56, 0.2
#: Before folding: the lone reflector, the top of a wedge, and where the layers begin, in ms.
LONE, WEDGE, LAYERED = 130.0, 250.0, 350.0
_FINE = 0.125

Wavelet = Callable[[np.ndarray], np.ndarray]


def ricker(time: np.ndarray, frequency: float = 25) -> np.ndarray:
    """Times are in ms."""
    square = (np.pi * frequency * time / 1e3) ** 2
    return (1 - 2 * square) * np.exp(-square)


def ormsby(time: np.ndarray) -> np.ndarray:
    """Of 6, 12, 45 and 60 Hz, with its tails tapered."""

    def ramp(low: float, high: float) -> np.ndarray:
        return sum(f * abs(f) * np.sinc(f * time / 1e3) ** 2 for f in (high, -low)) / (high - low)

    return (ramp(45, 60) - ramp(6, 12)) / 87 * np.exp(-((time / 70) ** 2))


@dataclass(frozen=True)
class Scene:
    """A volume, and the truth about each of its samples."""

    data: xr.DataArray
    clean: np.ndarray
    #: In ms per inline and per crossline.
    dips: tuple[np.ndarray, ...]
    #: Traces from the nearest fault, and whether the sample lies among the layers.
    away: np.ndarray
    layered: np.ndarray
    #: For each trace: the times of the lone reflector and of the wedge's top, and its thickness.
    lone: np.ndarray
    top: np.ndarray
    thickness: np.ndarray


def as_cube(values: np.ndarray, interval: float = 4.0) -> xr.DataArray:
    """An array as a volume."""
    axes = [np.arange(size) + 1 for size in values.shape[:2]]
    coords = zip(
        ("inline", "crossline", "time"), (*axes, interval * np.arange(values.shape[2])), strict=True
    )
    return xr.DataArray(values.astype(np.float32), list(coords), name="amplitude")


def layers(random: np.random.Generator, wavelet: Wavelet, start: float = -200) -> Wavelet:
    """The trace through random layers below `start`, as a function of their unfolded time."""
    times = np.arange(-400, LENGTH + 400, _FINE)
    spikes = random.laplace(size=times.size) * (random.random(times.size) < _FINE / 4.7)
    trace = np.convolve(spikes * (times > start), wavelet(np.arange(-200, 200.01, _FINE)), "same")
    trace *= LAYERS / trace[(times > start + 20) & (times < LENGTH)].std()
    return lambda time: np.interp(time, times, trace)


def noise(
    random: np.random.Generator,
    kind: str,
    shape: tuple[int, ...],
    wavelet: Wavelet,
    interval: float,
) -> np.ndarray:
    """Noise of unit RMS: white, in the signal's band, or in that band and smeared sideways."""
    values = random.standard_normal(shape)
    if kind != "white":
        lags = np.fft.fftfreq(shape[2], 1 / (shape[2] * interval))
        values = np.fft.irfft(np.fft.rfft(values) * np.abs(np.fft.rfft(wavelet(lags))) ** 0.5)
    if kind == "smeared":
        values = ndimage.gaussian_filter(values, (1, 1, 0))
    return values / values.std()


def folds(seed: int, kind: str | None) -> Scene:
    """Parallel folds that dip by up to 4 ms a trace, and two plane faults of 14 and 6 ms throw."""
    random, (i, j) = np.random.default_rng([1, seed]), np.indices(SHAPE, float)[..., None]
    phases, turns = random.uniform(0, 2 * np.pi, 2), random.uniform(-0.4, 0.4, 2)
    relief = 22 * np.sin(i / 9 + phases[0]) + 30 * np.sin(j / 10 + phases[1]) + 0.4 * (j - 32)
    faults = [
        (14, lambda time: j - 22 + turns[0] * (i - 24) + 0.010 * (time - 400)),
        (6, lambda time: i - 29 + turns[1] * (j - 32) - 0.012 * (time - 400)),
    ]
    return _scene(random, kind, ricker, 4.0, relief, 0.0, faults)


def dome(seed: int, kind: str | None, wavelet: Wavelet = ormsby) -> Scene:
    """A dome that steepens with depth to 5 ms a trace, with a ring fault and a listric one.

    It has another wavelet, at 2 ms.
    """
    random, (i, j) = np.random.default_rng([2, seed]), np.indices(SHAPE, float)[..., None]
    middle, bend = random.uniform((18, 26), (30, 38)), random.uniform(-1, 1)
    distance = np.hypot(i - middle[0], 0.8 * (j - middle[1]))
    relief = 30 - 60 * np.exp(-((distance / 17) ** 2)) + 0.3 * (i - 24)
    faults = [
        (9, lambda time: distance - 13 - 0.008 * (time - 400)),
        (-18, lambda time: j - 50 + bend * (i - 24) ** 2 / 90 + (time / 300) ** 2),
    ]
    return _scene(random, kind, wavelet, 2.0, relief, 1 / 1200, faults)


def _scene(
    random: np.random.Generator,
    kind: str | None,
    wavelet: Wavelet,
    interval: float,
    relief: np.ndarray,
    growth: float,
    faults: list[tuple[float, Wavelet]],
) -> Scene:
    """A layer of unfolded time `u` lies at `u + relief * (1 + growth * u)`, plus any throw."""

    def throw(unfolded: np.ndarray) -> np.ndarray:
        return sum(size * (side(unfolded) > 0) for size, side in faults)

    def time_of(unfolded: float) -> np.ndarray:
        return unfolded + relief * (1 + growth * unfolded) + throw(np.asarray(unfolded))

    time = np.arange(0, LENGTH, interval)
    plain = (time - relief) / (1 + growth * relief)
    unfolded = plain - throw(plain) / (1 + growth * relief)
    lone, top, thickness = time_of(LONE), time_of(WEDGE), np.linspace(2, 30, SHAPE[1])[:, None]
    clean = layers(random, wavelet, LAYERED - 20)(unfolded)
    clean += sum(wavelet(time - each) for each in (lone, top, top + thickness))
    data = clean + (NOISE * noise(random, kind, clean.shape, wavelet, interval) if kind else 0)
    return Scene(
        as_cube(data, interval),
        clean,
        tuple(
            np.gradient(relief, axis=axis, edge_order=2) * (1 + growth * unfolded)
            for axis in (0, 1)
        ),
        np.min([np.abs(side(plain)) for _, side in faults], axis=0),
        (plain > LAYERED) & (time < LENGTH - 40),
        lone[..., 0],
        top[..., 0],
        np.broadcast_to(thickness[:, 0], SHAPE),
    )


def ricker_dome(seed: int, kind: str | None) -> Scene:
    """The dome with a Ricker wavelet of 30 Hz, on which splits by the thin-bed band can be counted.

    The Ormsby wavelet's own side lobe in that band is 29% of its peak, and 30% counts as a split.
    """
    return dome(seed, kind, lambda time: ricker(time, 30))


def channel(seed: int, kind: str | None, strength: float = 1.0) -> tuple[xr.DataArray, np.ndarray]:
    """Dipping layers with a winding channel three traces wide; and the channel's own reflection."""
    random, (i, j) = np.random.default_rng([3, seed]), np.indices(SHAPE, float)[..., None]
    unfolded = np.arange(0, 400, 4.0) - 0.8 * (i - 24) - 12 * np.sin(j / 14)
    middle = np.round(32 + 9 * np.sin(i / 8 + random.uniform(0, 6)))
    body = strength * (np.abs(j - middle) <= 1) * ricker(unfolded - 200)
    values = layers(random, ricker)(unfolded) + body
    if kind:
        values += NOISE * noise(random, kind, values.shape, ricker, 4.0)
    return as_cube(values), body
