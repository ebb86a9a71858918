"""A meandering channel, thinner than tuning, on a dipping horizon."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from functools import partial

import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize

from stratawave import model
from stratawave._core import blocks, engine
from stratawave._core.variables import windowed
from stratawave.synthetic._wavelets import ricker

#: Unequal, so that a weak lone reflector marks the horizon outside the channel.
_TOP, _BASE = -0.2, 0.16
#: The channel lies in a shale that reflects nothing within this many ms of it.
_SHALE = 80.0
#: The RMS reflectivity of the other layers, per ms, and how many lateral patterns they mix.
_LAYERING, _PATTERNS = 0.02, 24
#: Half the window, in ms, in which the signal is measured to set the noise.
_HALF_WINDOW = 64.0
_FIRST_INLINE, _FIRST_CROSSLINE = 100, 300
_ORIGIN, _BIN, _AZIMUTH = complex(500_000, 6_100_000), 25.0, math.radians(20)


@dataclass(frozen=True)
class _Earth:
    shape: tuple[int, ...]
    sample_interval: float
    frequency: float
    thickest: float
    noise: float
    seed: int


def channel(
    *,
    inlines: int = 120,
    crosslines: int = 160,
    samples: int = 500,
    sample_interval: float = 2.0,
    frequency: float = 30.0,
    max_thickness: float = 25.0,
    signal_to_noise: float = math.inf,
    seed: int = 0,
) -> xr.Dataset:
    """Generate a lazy volume with a sand channel in shale, sampled every `sample_interval` ms.

    The channel thins from `max_thickness` (two-way ms) on its axis to nothing at its banks. Random
    layers lie above and below the shale, and the wavelet is a Ricker of `frequency` Hz.
    `signal_to_noise` is the RMS of the channel's reflection, over all its thicknesses and 64 ms
    either side of it, divided by the RMS of white noise.

    Gives `amplitude`, and the truth in ms: `horizon` (the channel's top) and `true_thickness`.

    >>> cube = sw.synthetic.channel(inlines=20, crosslines=20, signal_to_noise=4)
    """
    sample_interval = model.check_number("sample_interval", sample_interval, above=0)
    frequency = model.check_number("frequency", frequency, above=0, below=250 / sample_interval)
    thickest = model.check_number("max_thickness", max_thickness, above=0)
    # The horizon lies between 40% and 60% of the trace, and the shale must fit below it.
    fewest = math.ceil((thickest + _SHALE) / 0.4 / sample_interval)
    sizes: dict[Hashable, int] = {
        model.INLINE: model.check_count("inlines", inlines),
        model.CROSSLINE: model.check_count("crosslines", crosslines),
        model.TIME: model.check_count("samples", samples, least=fewest),
    }
    noise = 0.0
    if signal_to_noise != math.inf:
        ratio = model.check_number("signal_to_noise", signal_to_noise, above=0)
        noise = _signal_level(frequency, thickest) / ratio
    seed = model.check_count("seed", seed, least=0)
    earth = _Earth(tuple(sizes.values()), sample_interval, frequency, thickest, noise, seed)

    tile = model.default_chunks(sizes)
    numbers = blocks.flat_positions((inlines, crosslines), list(tile.values())[:2])
    return windowed(_labelled(earth, numbers))


def _labelled(earth: _Earth, numbers: da.Array) -> xr.Dataset:
    (amplitude,) = engine.map_blocks(
        partial(_traces, earth), [numbers], [(earth.shape[2:], "f4")], leading=2, name="channel"
    )
    if earth.noise:
        noise = partial(_noise, earth)
        name = f"noise-{tokenize(earth)}"
        amplitude += engine.in_blocks(noise, earth.shape, amplitude.chunks, np.float32, name)
    horizon, thickness, x, y = engine.map_blocks(
        partial(_maps, earth), [numbers], [((), "f8")] * 4, leading=2, name="channel_maps"
    )
    axes = {
        model.INLINE: _FIRST_INLINE + np.arange(earth.shape[0]),
        model.CROSSLINE: _FIRST_CROSSLINE + np.arange(earth.shape[1]),
        model.TIME: earth.sample_interval * np.arange(earth.shape[2]),
    }
    plan = (model.INLINE, model.CROSSLINE)
    return xr.Dataset(
        {
            model.AMPLITUDE: (tuple(axes), amplitude, model.labels(model.AMPLITUDE)),
            "horizon": (plan, horizon, {"long_name": "Top of the channel", "units": "ms"}),
            "true_thickness": (plan, thickness, {"long_name": "True thickness", "units": "ms"}),
        },
        coords={
            **{dim: (dim, values, model.labels(dim)) for dim, values in axes.items()},
            "cdp_x": (plan, x, model.labels("cdp_x", units="m")),
            "cdp_y": (plan, y, model.labels("cdp_y", units="m")),
        },
    )


def _signal_level(frequency: float, thickest: float) -> float:
    times = np.linspace(-_HALF_WINDOW, _HALF_WINDOW, 513)
    bases = times - np.linspace(0, thickest, 51)[:, None]
    clean = _TOP * ricker(times, frequency=frequency) + _BASE * ricker(bases, frequency=frequency)
    return float(np.sqrt(np.mean(clean**2)))


def _fractions(earth: _Earth, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How far each trace lies across the inlines and along them, from 0 to 1."""
    row, column = np.divmod(numbers, earth.shape[1])
    return (row + 0.5) / earth.shape[0], (column + 0.5) / earth.shape[1]


def _maps(earth: _Earth, numbers: np.ndarray) -> list[np.ndarray]:
    """The horizon, the thickness, X and Y."""
    across, along = _fractions(earth, numbers)
    horizon = earth.shape[2] * earth.sample_interval * (0.4 + 0.08 * across + 0.12 * along)
    bend = 2 * np.pi * (1.3 * along + np.random.default_rng(earth.seed).random())
    distance = (across - 0.5 - 0.2 * np.sin(bend)) / np.hypot(1, np.cos(bend))
    thickness = earth.thickest * np.maximum(1 - (distance / 0.15) ** 2, 0)
    offset = along * earth.shape[1] + 1j * across * earth.shape[0]
    position = _ORIGIN + _BIN * offset * np.exp(1j * _AZIMUTH)
    return [horizon, thickness, position.real.round(2), position.imag.round(2)]


def _traces(earth: _Earth, numbers: np.ndarray) -> list[np.ndarray]:
    """Built as spectra, where a delay by a fraction of a sample is exact."""
    size, sample_interval = earth.shape[2], earth.sample_interval
    lags = np.fft.fftfreq(size, 1 / size) * sample_interval
    wavelet = np.fft.rfft(ricker(lags, frequency=earth.frequency))
    delay = -2j * np.pi * np.fft.rfftfreq(size, sample_interval)

    # The layers follow the horizon, and each fades and swells in its own way across the survey.
    random = np.random.default_rng([earth.seed, 1])
    layers = random.normal(
        0, _LAYERING * math.sqrt(2 * sample_interval / _PATTERNS), (_PATTERNS, size)
    )
    layers[:, (lags > -_SHALE) & (lags < earth.thickest + _SHALE)] = 0
    layer_spectra = np.fft.rfft(layers)
    waves, phases = random.normal(0, 5, (2, _PATTERNS)), random.uniform(0, 2 * np.pi, _PATTERNS)

    block = np.empty((*numbers.shape, size), np.float32)
    for line, out in zip(numbers, block, strict=True):
        horizon, thickness = (values[:, None] for values in _maps(earth, line)[:2])
        spectra = np.cos(np.column_stack(_fractions(earth, line)) @ waves + phases) @ layer_spectra
        spectra += _TOP + _BASE * np.exp(delay * thickness)
        out[:] = np.fft.irfft(spectra * wavelet * np.exp(delay * horizon), size)
    return [block]


def _noise(earth: _Earth, *block: slice) -> np.ndarray:
    random = np.random.default_rng(
        [earth.seed, 2, block[0].start * earth.shape[1] + block[1].start]
    )
    return earth.noise * random.standard_normal([at.stop - at.start for at in block], np.float32)
