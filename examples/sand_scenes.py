"""Sands of known volume that cut into continuous layers, so that neighbouring traces err together.

All times are two-way ms. Each scene comes with a seed on the sand's top, as an interpreter has.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from scipy import fft, ndimage, signal

import stratawave as sw

SHAPE, BIN, TOP = (36, 48), 25.0, 512.0
#: The earth is built in cells of 1 ms, and sampled at every fourth.
_TIME, _STEP = np.arange(1024.0), 4
_FREQUENCY = fft.rfftfreq(_TIME.size, 1e-3)

KINDS: dict[str, dict[str, Any]] = {
    "channel": {},
    "lobe": {"body": "lobe"},
    "sheet": {"body": "sheet"},
    "ormsby": {"ormsby": True},
    "smeared": {"noise": 0.6, "smear": 2.5},
    "phase": {"phase": 60},
    "fining": {"fining": 0.7},
    "thick": {"thickest": 45},
    "weak": {"strength": 1},
    "none": {"thickest": 0},
}


@dataclass(frozen=True)
class Scene:
    """A survey and a seed; and the truth, which for a sharp top is the same gross and net."""

    cube: xr.Dataset
    seed: tuple[float, float, float]
    gross: np.ndarray
    net: np.ndarray


def sand(
    seed: int,
    *,
    body: str = "channel",
    thickest: float = 24,
    strength: float = 2,
    fining: float = 0,
    ormsby: bool = False,
    phase: float = 0,
    noise: float = 0.25,
    smear: float = 0,
) -> Scene:
    """A soft sand whose top is `strength` times the background's strong reflections.

    It grades into shale over the upper share `fining` of its thickness. `noise` is over the
    background's RMS. It is white or, with `smear`, in the wavelet's band and so many traces wide.
    """
    random = np.random.default_rng(seed)
    rows, columns = np.indices(SHAPE)
    profile = _profile(body, rows, columns, random)
    gross = thickest * profile
    filled = np.diff(_net_above(np.append(_TIME, _TIME.size) - 0.5 - TOP, gross, fining))

    wavelet = np.exp(1j * np.radians(phase)) * (
        np.interp(_FREQUENCY, [5, 10, 50, 65], [0, 1, 1, 0])
        if ormsby
        else _FREQUENCY**2 * np.exp(-((_FREQUENCY / 30) ** 2))
    )
    wavelet /= fft.irfft(np.abs(wavelet)).max()
    structure = random.uniform(-0.3, 0.3) * columns + 4 * np.sin(rows / 9 + random.uniform(0, 6))
    delay = np.exp(-2j * np.pi * _FREQUENCY * structure[..., None] / 1000)

    def recorded(impedance: np.ndarray) -> np.ndarray:
        spectra = fft.rfft(impedance) * 2j * np.sin(np.pi * _FREQUENCY / 1000)
        return fft.irfft(spectra * wavelet * delay)[..., ::_STEP]

    layers = _layers(random)
    background = recorded(layers)
    contrast = strength * np.percentile(np.abs(background), 95)
    traces = recorded(layers - filled * (layers + contrast))
    errors = ndimage.gaussian_filter(random.normal(size=traces.shape), (smear, smear, 0))
    if smear:
        errors = fft.irfft(fft.rfft(errors) * np.abs(wavelet[: traces.shape[-1] // 2 + 1]))
    traces += noise * background.std() / errors.std() * errors

    plan, time = ("inline", "crossline"), _TIME[::_STEP]
    cube = xr.Dataset(
        {"amplitude": ((*plan, "time"), traces.astype("f4"))},
        {"inline": rows[:, 0] + 1, "crossline": columns[0] + 1, "time": time},
    ).assign_coords(cdp_x=(plan, 1000 + BIN * columns), cdp_y=(plan, 1000 + BIN * rows))
    at = np.unravel_index(profile.argmax(), SHAPE)
    near = np.abs(time - TOP - structure[at]) <= 14
    point = (int(at[0]) + 1, int(at[1]) + 1, float(time[near][traces[at][near].argmin()]))
    return Scene(cube, point, gross, filled.sum(axis=-1))


def generated_channel(seed: int) -> Scene:
    """`sw.synthetic.channel`, which has a weak lone reflector beside its sand."""
    cube = sw.synthetic.channel(inlines=40, crosslines=55, signal_to_noise=6, seed=seed).compute()
    truth = cube["true_thickness"]
    at = cube.isel(truth.argmax(...))
    point = (int(at["inline"]), int(at["crossline"]), float(at["horizon"]))
    return Scene(cube[["amplitude"]], point, truth.values, truth.values)


def _profile(
    body: str, rows: np.ndarray, columns: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """The thickness, from 0 to 1."""
    across, along = rows - SHAPE[0] / 2, columns - SHAPE[1] / 2
    turn = random.uniform(0, 2 * np.pi)
    if body == "sheet":
        return 0.7 + 0.3 * np.sin(along / 11 + turn) * np.cos(across / 14)
    if body == "lobe":
        radius = random.uniform(13, 19) * (1 + 0.2 * np.sin(3 * np.arctan2(across, along) + turn))
        return np.maximum(1 - (across**2 + along**2 / 1.5) / radius**2, 0)
    bend = along / 6 + turn
    distance = (across - 7 * np.sin(bend)) / np.hypot(1, 0.8 * np.cos(bend))
    return np.maximum(1 - (distance / random.uniform(7, 12)) ** 2, 0) * (1 - columns / 140)


def _net_above(depths: np.ndarray, gross: np.ndarray, fining: float) -> np.ndarray:
    """The ms of clean sand above each depth below the top."""
    inside, ramp = np.clip(depths, 0, gross[..., None]), fining * gross[..., None] + 1e-9
    graded = np.minimum(inside, ramp)
    return graded**2 / (2 * ramp) + inside - graded


def _layers(random: np.random.Generator) -> np.ndarray:
    """Log impedance of beds about 5 ms thick: one log that is everywhere, and five that vary."""
    steps = random.laplace(size=(6, _TIME.size)) * (random.random((6, _TIME.size)) < 0.2)
    logs = signal.lfilter([1], [1, -0.92], steps)
    waves = random.normal(0, 0.06, (6, 8, 2)) @ np.indices(SHAPE).reshape(2, -1)
    shares = np.cos(waves + random.uniform(0, 2 * np.pi, (6, 8, 1))).sum(axis=1) / 2
    shares[0] = 1.5
    return ((shares / np.linalg.norm(shares, axis=0)).T @ logs).reshape(*SHAPE, -1)
