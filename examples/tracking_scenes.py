"""Noisy volumes in which one reflection's true time is known, with what misleads a tracker."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy import ndimage

from examples.structure_scenes import as_cube, layers, noise, ricker

KINDS = ("pinch-outs", "channels", "relay ramp", "one period", "all")
#: The reflection's time before folding, in ms.
_TARGET = 300.0


@dataclass(frozen=True)
class Scene:
    """A volume, the reflection's time in ms, its period, and a seed in each fault block."""

    data: xr.DataArray
    truth: np.ndarray
    period: float
    seeds: list[tuple[int, int, float]]


def scene(
    kind: str, seed: int, noises: str = "in-band", shape: tuple[int, int] = (90, 110)
) -> Scene:
    """A peak or a trough of about twice the layers' RMS amplitude, at a S/N of 2."""
    random = np.random.default_rng([3, KINDS.index(kind), seed])
    frequency, interval = random.uniform(20, 34), random.choice([2.0, 4.0])
    period, sign = 1000 / (1.1 * frequency), random.choice([-1, 1])
    time, (i, j) = np.arange(0, 600, interval), np.indices(shape, float)[..., None]
    turn, phases = random.uniform(-0.5, 0.5), random.uniform(0, 2 * np.pi, 5)
    along = (i - shape[0] / 2) * np.cos(turn) + (j - shape[1] / 2) * np.sin(turn)
    across = (j - shape[1] / 2) * np.cos(turn) - (i - shape[0] / 2) * np.sin(turn)
    shift = 25 * np.sin(i / 17 + phases[0]) + 35 * np.sin(j / 19 + phases[1]) * np.cos(i / 45)

    def wavelet(lags: np.ndarray) -> np.ndarray:
        return ricker(lags, frequency)

    def ramp(values: np.ndarray) -> np.ndarray:
        return (1 - np.cos(np.pi * values.clip(0, 1))) / 2

    if kind in ("relay ramp", "all"):
        # Two faults whose tips overlap, with a ramp between them.
        throw, width = random.uniform(0.8, 1.6) * period, random.uniform(6, 10)
        shift = shift + throw * (across > -width) * ramp((14 - along) / 28)
        shift = shift + throw * (across > width) * ramp((14 + along) / 28)
    beyond = across + 4 * np.sin(along / 15 + phases[2]) > (33 if kind == "all" else 5)
    is_split = kind in ("one period", "all")
    shift = shift + period * beyond * is_split
    below = time - shift - _TARGET

    # Other reflectors keep clear of the target, so that its peak is where the truth says.
    background = layers(random, wavelet)
    clean = background(below + _TARGET) * ramp(abs(below) / (0.9 * period)) + 1.1 * wavelet(below)
    if is_split:
        # Across the fault, the reflection meets this one.
        clean += wavelet(below + period)
    if kind in ("pinch-outs", "all"):
        # Beds that lap onto it from above and below, and fade as they merge with it.
        for side, distance in ((-1, along - 5), (1, 8 - across)):
            gap = (distance * random.uniform(0.03, 0.06)).clip(0, 1.3) * period
            clean += (
                random.uniform(0.7, 1.1) * ramp(gap / (0.7 * period)) * wavelet(below - side * gap)
            )
    if kind in ("channels", "all"):
        # Each channel's base cuts down to just above it, and dims it.
        for offset, phase in ((-22, phases[3]), (18, phases[4])):
            depth = 1 - ((along - offset - 9 * np.sin(across / 11 + phase)) / 6) ** 2
            depth, top = np.sqrt(depth.clip(0)), -1.6 * period
            base = top + random.uniform(0.8, 1.1) * period * depth
            clean += wavelet(below - base) - wavelet(below - top) - 0.4 * depth * wavelet(below)
    values = clean + clean.std() / 2 * noise(random, noises, clean.shape, wavelet, interval)

    truth = _TARGET + shift[..., 0]
    # As an interpreter would, put each seed where the reflection is plain.
    strength = np.take_along_axis(clean, abs(below).argmin(axis=-1)[..., None], -1)[..., 0]
    seeds = []
    for block in (~beyond, beyond) if is_split else (np.ones_like(beyond),):
        within = ndimage.binary_erosion(block[..., 0], iterations=4)
        plain = np.argwhere(within & (strength >= np.median(strength[within])))
        row, column = random.choice(plain).tolist()
        seeds.append((row + 1, column + 1, float(truth[row, column])))
    return Scene(as_cube(sign * values, interval), truth, period, seeds)
