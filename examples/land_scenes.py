"""Land surveys that are hard for statics and for velocity picking, with their truth."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from scipy import fft

import stratawave as sw

_INTERVAL = 4.0
#: Arrivals are placed on a grid that is this much finer than the samples.
_FINER = 8
#: Takes the share of the way along the line and the time in ms, and gives m/s.
VelocityModel = Callable[[np.ndarray, np.ndarray], np.ndarray]


def _with_depth(time: np.ndarray) -> np.ndarray:
    return np.interp(time, [0, 500, 1000, 1500, 2000], [1700, 2100, 2600, 2850, 3300])


def ramp(along: np.ndarray, time: np.ndarray) -> np.ndarray:
    """Velocities that rise by 10% from one end of the line to the other."""
    return _with_depth(time) * (0.95 + 0.1 * along)


def bulge(along: np.ndarray, time: np.ndarray) -> np.ndarray:
    """Velocities that are 10% higher in the middle of the line than at its ends."""
    return _with_depth(time) * (1 - 0.05 * np.cos(2 * np.pi * along))


def scene(
    seed: int,
    *,
    largest: float,
    signal_to_noise: float,
    velocity: VelocityModel | None = None,
    **layout: Any,
) -> xr.Dataset:
    """Gathers over folded, faulted layers, whose statics add up to at most `largest` ms.

    The noise has the signal's spectrum, so no filter removes it. Without a `velocity`, the gathers
    are flat but for 6 ms, and ring at 25 +- 5 Hz. With one, they have a 25 Hz Ricker wavelet.
    `clean` holds the samples without statics and noise. `layout` goes to `land_survey`.
    """
    samples = 500 if velocity else 300
    options = {"samples": samples, "max_static": largest / 2, "moveout": 6, "structure": 15}
    survey = sw.synthetic.land_survey(**options, **layout, seed=seed)
    survey = survey.drop_vars("amplitude").compute()
    live = survey["trace_mask"].values
    random = np.random.default_rng([seed, 99])
    length = 2 * samples
    frequency = fft.rfftfreq(length, _INTERVAL / 1000)
    wavelet = np.exp(-(((frequency - 25) / 5) ** 2) / 2)
    if velocity:
        wavelet = frequency**2 * np.exp(-((frequency / 25) ** 2))
    clean = _reflectivity(survey, random, velocity, length)[:, : frequency.size] * wavelet
    late = np.exp(-2j * np.pi * np.outer(survey["true_static"].values[live] / 1000, frequency))
    noise = fft.rfft(random.standard_normal((len(clean), length))) * wavelet
    clean, shifted, noise = (fft.irfft(each)[:, :samples] for each in (clean, clean * late, noise))
    noise *= clean[:, samples // 6 :].std() / noise.std() / signal_to_noise
    traces = np.full((2, *live.shape, samples), np.nan, np.float32)
    traces[:, live] = shifted + noise, clean
    dims = ("gather", "trace", "time")
    return survey.assign(amplitude=(dims, traces[0]), clean=(dims, traces[1]))


def along_line(survey: xr.Dataset) -> xr.DataArray:
    """Each trace's share of the way from the first midpoint to the last."""
    return survey["cdp_x"] / survey["cdp_x"].max()


def _reflectivity(
    survey: xr.Dataset, random: np.random.Generator, velocity: VelocityModel | None, length: int
) -> np.ndarray:
    """The spectra of the live traces' spikes: a reflector every 24 ms on average."""
    live, end = survey["trace_mask"].values, float(survey["time"][-1])
    along, offset, folds, moveout = (
        values.values[live][:, None]
        for values in (
            along_line(survey),
            *(survey[name] for name in ("offset", "true_structure", "true_moveout")),
        )
    )
    depths = random.uniform(150, end - 50, int(end / 24))
    relief = folds + 24 * (along > 0.36) - 16 * (along > 0.67)
    times = depths + relief * (0.6 + 0.8 * depths / end)
    times = np.hypot(times, 1000 * offset / velocity(along, times)) if velocity else times + moveout
    changing = 1 + 0.4 * np.sin(10 * along + random.uniform(0, 2 * np.pi, depths.size))
    spikes = np.zeros((len(times), length * _FINER), np.float32)
    places = np.arange(len(times))[:, None], np.rint(times * _FINER / _INTERVAL).astype(int)
    np.add.at(spikes, places, changing * random.standard_normal(depths.size))
    return fft.rfft(spikes)
