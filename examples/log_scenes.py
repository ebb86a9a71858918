"""Beds of known thickness among the reflectors of real wells, and on a real line.

The wells and the line are among the public test files. All times are in ms.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy import ndimage, signal

import stratawave as sw
from stratawave.io import read_las

#: The posterior method's constants were chosen on the first three wells only.
TUNED, HELD_OUT = ("F02-1", "F03-2", "Torosa-1"), ("F03-4", "Boreas-1")
_LAS = {
    "F02-1": ("F02-1_logs.las", "DT", "RHOB", 1.0),
    "Torosa-1": ("Torosa1Decim.LAS", "BATC", "RHOZ", 0.3048),
    "Boreas-1": ("Boreas1Decim.las", "DTCO", "RHOB", 0.3048),
}
#: Scenes are built at this interval, are this long, and have the bed's top near their middle.
FINE, LENGTH = 0.5, 1024.0
_TIME = np.arange(0, LENGTH, FINE)
_NEAR = np.abs(_TIME - LENGTH / 2) <= 250
_RICKER = sw.synthetic.ricker(np.arange(-100, 100.1, FINE), frequency=30)


@dataclass(frozen=True)
class Scene:
    """What an interpreter has, a line and a picked horizon; and the truth."""

    line: xr.Dataset
    horizon: xr.DataArray
    thickness: np.ndarray


def log_impedance(folder: Path, name: str) -> np.ndarray:
    """A well's log impedance, averaged over cells of `FINE` two-way ms."""
    if name in _LAS:
        file, sonic, density, length = _LAS[name]
        logs = read_las(folder / "wells" / file)[[sonic, density]].to_dataframe().dropna()
        logs = logs[logs.index > 305]  # F02-1's sonic is filled in above this.
        depth, slowness, mass = logs.index.values, logs[sonic].values / length, logs[density].values
    else:
        depth, slowness, mass = pd.read_csv(folder / "wells" / f"{name}_dt_rhob.csv").values.T
    slowness, mass = ndimage.median_filter(slowness, 5), ndimage.median_filter(mass, 5)
    steps = 2e-3 * slowness * np.gradient(depth)
    time, area = np.cumsum(steps), np.cumsum(steps * np.log(mass / slowness))
    return np.diff(np.interp(np.arange(time[0], time[-1], FINE), time, area)) / FINE


def _background(impedance: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """Traces about these cells of a log, scaled so that their strong reflections are 1."""
    reflectivity = np.pad(np.diff(impedance) / 2, _TIME.size, "reflect")
    trace = signal.fftconvolve(reflectivity, _RICKER, "same")
    traces = trace[centres[:, None] + _TIME.size // 2 + np.arange(_TIME.size)]
    return traces / np.percentile(np.abs(traces[:, _NEAR]), 95, axis=1, keepdims=True)


def _noise(random: np.random.Generator, background: np.ndarray) -> np.ndarray:
    """Noise of 6 to 80 Hz, a quarter as strong as the background."""
    band = np.interp(
        np.fft.rfftfreq(_TIME.size, FINE / 1e3), [3, 6, 80, 110, 125], [0.02, 1, 1, 0.02, 0]
    )
    noise = np.fft.irfft(band * np.fft.rfft(random.normal(size=background.shape)))
    return noise / noise.std() * background[:, _NEAR].std(axis=1, keepdims=True) / 4


def _picked(
    fine: np.ndarray, top: np.ndarray, sign: np.ndarray, thickness: np.ndarray, interval: float
) -> Scene:
    """Sample the traces, and pick the extreme of the top's polarity within 10 ms of the top."""
    nearby = np.where(np.abs(_TIME - top[:, None]) <= 10, sign[:, None] * fine, -np.inf)
    step, cdp = round(interval / FINE), {"cdp": np.arange(len(fine))}
    amplitude = xr.DataArray(fine[:, ::step].astype("f4"), {**cdp, "time": _TIME[::step]})
    horizon = xr.DataArray(_TIME[nearby.argmax(axis=1)], cdp)
    return Scene(amplitude.to_dataset(name="amplitude"), horizon, thickness)


def inserted_beds(
    wells: Sequence[np.ndarray],
    strength: float,
    *,
    count: int,
    seed: int,
    base: float = -1,
    interval: float = 4,
    between: tuple[float, float] = (3, 25),
    uneven: float = 0,
    thinnest: float = 1,
) -> Scene:
    """One bed in each trace, `between` two thicknesses, its top `strength` times a strong event.

    Its base reflects about `base` times as much as its top. `uneven` is the standard deviation of
    the logarithm of the strength, from trace to trace. The thinnest bed is `thinnest` times as
    strong as the thickest.
    """
    random = np.random.default_rng(seed)
    lengths = np.array([well.size - 400 for well in wells])
    counts = random.multinomial(count, lengths / lengths.sum())
    background = np.vstack(
        [
            _background(well, random.integers(200, well.size - 200, own))
            for well, own in zip(wells, counts, strict=True)
        ]
    )
    top, thickness = LENGTH / 2 + random.uniform(-2, 2, count), random.uniform(*between, count)
    sign, ratio = random.choice([-1.0, 1.0], count), base * random.lognormal(0, 0.2, count)
    upper, lower = (
        sw.synthetic.ricker(_TIME - at[:, None], frequency=30) for at in (top, top + thickness)
    )
    background += _noise(random, background)
    tops = strength * sign * random.lognormal(0, uneven, count)
    tops *= np.interp(thickness, between, (thinnest, 1))
    bed = tops[:, None] * (upper + ratio[:, None] * lower)
    return _picked(background + bed, top, sign, thickness, interval)


def own_beds(wells: Sequence[np.ndarray], *, seed: int = 0) -> Scene:
    """The logs' own beds: boxes of 3 to 25 ms that stand out from the 12 ms either side."""
    backgrounds, signs, thicknesses = [], [], []
    for impedance in wells:
        taken = np.zeros(impedance.size, bool)
        for _, top, cells, sign in sorted(_boxes(impedance), reverse=True):
            if not taken[top : top + cells].any():
                taken[top - 4 : top + cells + 4] = True
                backgrounds.append(_background(impedance, np.array([top - 1]))[0])
                signs.append(sign)
                thicknesses.append(cells * FINE)
    background = np.array(backgrounds)
    fine = background + _noise(np.random.default_rng(seed), background)
    return _picked(fine, np.full(len(fine), LENGTH / 2), np.array(signs), np.array(thicknesses), 4)


def _boxes(impedance: np.ndarray, shoulder: int = 24) -> list[tuple[float, int, int, float]]:
    """Boxes that explain 60% of the variance, and whose base is 0.5 to 2 times their top."""
    found = []
    for cells in range(6, 51):
        spans = np.lib.stride_tricks.sliding_window_view(impedance[176:-176], cells + 2 * shoulder)
        parts = np.split(spans, [shoulder, shoulder + cells], axis=1)
        above, inside, below = (part.mean(axis=1) for part in parts)
        left = sum(part.var(axis=1) * part.shape[1] for part in parts) / spans.shape[1]
        explained, ratio = 1 - left / spans.var(axis=1), (inside - below) / (inside - above)
        for at in np.flatnonzero((explained > 0.6) & (ratio > 0.5) & (ratio < 2)):
            found.append(
                (explained[at], at + 176 + shoulder, cells, np.sign(inside[at] - above[at]))
            )
    return found


def penobscot_wedges(
    folder: Path, strength: float, offsets: Sequence[float] = range(-450, 751, 100)
) -> list[Scene]:
    """Wedges of 3 to 25 ms in the line's own wavelet, at `offsets` from a tracked horizon."""
    line = sw.open(folder / "segy/field/penobscot_xl1155.sgy").sel(cdp=slice(1080, 1329)).compute()
    tracked = sw.ops.track_horizon(line, seeds=[(1177, 1108)])["horizon"]
    guide = ndimage.gaussian_filter1d(tracked.values.astype(float), 5, mode="nearest")
    scenes = []
    for number, offset in enumerate(offsets):
        start = (guide.mean() + offset - LENGTH / 2) // 4 * 4
        part = line[["amplitude"]].sel(time=slice(start, start + LENGTH - 1))
        wavelet = sw.ops.estimate_wavelet(part, horizon=tracked.copy(data=guide + offset))
        background = signal.resample(part["amplitude"].values, _TIME.size, axis=1)
        background /= np.percentile(np.abs(background[:, _NEAR]), 95)
        top, thickness = guide + offset - start, np.linspace(3, 25, guide.size)[:: (-1) ** number]
        sign, ratio = (-1.0) ** (number // 2), np.random.default_rng(number).lognormal(0, 0.2)
        bed = _placed(wavelet, top) - ratio * _placed(wavelet, top + thickness)
        fine = background + strength * sign * bed
        scenes.append(_picked(fine, top, np.full(top.size, sign), thickness, 4))
    return scenes


def _placed(wavelet: xr.DataArray, times: np.ndarray) -> np.ndarray:
    fine = signal.resample(wavelet.values, 32 * wavelet.size)
    lags = float(wavelet["time"][0]) + 4 * np.arange(fine.size) / 32
    return np.interp(_TIME - times[:, None], lags, fine, left=0, right=0)
