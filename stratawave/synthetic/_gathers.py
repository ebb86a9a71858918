"""CMP gathers with known statics: independent gathers of any number, and whole land surveys."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from stratawave import model
from stratawave._core import engine
from stratawave.errors import ParameterError
from stratawave.synthetic._wavelets import ricker

_PER_TRACE = (model.GATHER, model.TRACE)
#: Metres between stations. Midpoints fall half as far apart.
_STATION = 50.0
#: Stations between the lines of a 3-D survey.
_LINE_STEP = 4
_REFLECTORS = 7


@dataclass(frozen=True)
class _Recording:
    """How delays become traces."""

    samples: int
    sample_interval: float
    frequency: float
    signal_to_noise: float
    velocity: float | None
    seed: int

    def __post_init__(self) -> None:
        model.check_count("samples", self.samples, least=16)
        model.check_count("seed", self.seed, least=0)
        interval = model.check_number("sample_interval", self.sample_interval, above=0)
        model.check_number("frequency", self.frequency, above=0, below=500 / interval)
        if self.signal_to_noise != math.inf:
            model.check_number("signal_to_noise", self.signal_to_noise, above=0)
        if self.velocity is not None:
            model.check_number("velocity", self.velocity, above=0)

    def chunk(self, count: int, fold: int) -> int:
        """Gathers in one chunk."""
        sizes = {model.GATHER: count, model.TRACE: fold, model.TIME: self.samples}
        return model.default_chunks(sizes)[model.GATHER]

    def record(self, numbers: np.ndarray, delay: np.ndarray, offset: np.ndarray) -> list[Any]:
        """One block of gathers, each seeded by its number so that chunking does not matter."""
        earth = np.random.default_rng([self.seed, 0])
        places = np.linspace(0.15, 0.85, _REFLECTORS) + earth.uniform(-0.04, 0.04, _REFLECTORS)
        strengths = earth.uniform(0.5, 1, _REFLECTORS) * earth.choice([-1, 1], _REFLECTORS)
        times = places * self.samples * self.sample_interval
        half = math.ceil(1500 / self.frequency / self.sample_interval)
        block = np.empty((*delay.shape, self.samples), np.float32)
        for gather, number, late, distance in zip(block, numbers, delay, offset, strict=True):
            live = np.isfinite(late)
            slant = 1000 * distance[live, None] / (self.velocity or math.inf)
            arrivals = (np.hypot(times, slant) + late[live, None])[..., None]
            near = np.rint(arrivals / self.sample_interval).astype(int) + np.arange(-half, half + 1)
            pulses = ricker(near * self.sample_interval - arrivals, frequency=self.frequency)
            pulses *= strengths[:, None] * ((near >= 0) & (near < self.samples))
            flat = near % self.samples + self.samples * np.flatnonzero(live)[:, None, None]
            gather.flat = np.bincount(flat.ravel(), pulses.ravel(), gather.size)
            if self.signal_to_noise < math.inf:
                noise = np.random.default_rng([self.seed, 1, number])
                level = np.sqrt(np.mean(gather[live] ** 2)) / self.signal_to_noise
                gather += level * noise.standard_normal(gather.shape, np.float32)
            gather[~live] = np.nan
        return [block]

    def dataset(
        self, numbers: np.ndarray, headers: Mapping[str, Any], truth: Mapping[str, Any]
    ) -> xr.Dataset:
        """Label the gathers. Every reflection is late by the static, moveout and structure."""
        chunks = (self.chunk(*headers["offset"].shape), -1)
        headers, truth = (
            {name: da.asarray(values).rechunk(chunks) for name, values in group.items()}
            for group in (headers, truth)
        )
        delay = truth["static"] + truth["moveout"] + truth.get("structure", 0)
        (amplitude,) = engine.map_blocks(
            partial(_Recording.record, self),
            [da.arange(numbers.size, chunks=chunks[0]), delay, headers["offset"]],
            [((delay.shape[1], self.samples), np.float32)],
            leading=1,
            name="gathers",
        )
        variables = {}
        for name, values in truth.items():
            attrs = {"long_name": f"True {name.replace('_', ' ')}", "units": "ms"}
            variables[f"true_{name}"] = _PER_TRACE, values, attrs
        time = np.arange(self.samples) * float(self.sample_interval)
        coords = {
            model.GATHER: (model.GATHER, numbers, {"long_name": "CDP", model.GATHER_KIND: "cdp"}),
            model.TRACE: np.arange(delay.shape[1]),
            model.TIME: (model.TIME, time, model.labels(model.TIME)),
            model.TRACE_MASK: (_PER_TRACE, da.isfinite(delay), model.labels(model.TRACE_MASK)),
        }
        for name, values in headers.items():
            units = {} if name in (model.CDP, "shot") else {"units": "m"}
            coords[name] = (_PER_TRACE, values, model.labels(name, **units))
        samples = ((*_PER_TRACE, model.TIME), amplitude, model.labels(model.AMPLITUDE))
        return xr.Dataset({model.AMPLITUDE: samples, **variables}, coords)


def gathers(
    count: int = 10,
    *,
    fold: int = 100,
    samples: int = 500,
    sample_interval: float = 4.0,
    frequency: float = 30.0,
    max_static: float = 16.0,
    moveout: float = 20.0,
    signal_to_noise: float = math.inf,
    velocity: float | None = None,
    seed: int = 0,
) -> xr.Dataset:
    """Generate `count` lazy CMP gathers of an end-on line, with a random static on every trace.

    Seven flat reflectors carry a Ricker wavelet of `frequency` Hz. Statics are uniform within
    `max_static` ms of zero, and a parabolic residual moveout reaches `moveout` ms at the farthest
    offset. `signal_to_noise` is a gather's RMS over that of white noise. The gathers are
    NMO-corrected, unless a `velocity` (m/s) bends the reflections into hyperbolas.

    Gives `amplitude`, and the truth in ms: `true_static` and `true_moveout`.

    >>> gathers = sw.synthetic.gathers(2, fold=24, signal_to_noise=3)
    """
    recording = _Recording(samples, sample_interval, frequency, signal_to_noise, velocity, seed)
    count, fold = model.check_count("count", count), model.check_count("fold", fold)
    _check_delays(max_static, moveout=moveout)
    index = da.arange(count, chunks=recording.chunk(count, fold))
    statics = partial(_random_statics, seed, fold, max_static)
    (static,) = engine.map_blocks(statics, [index], [((fold,), float)], leading=1, name="statics")
    zeros = da.zeros_like(static)
    cdp, channel = zeros + index[:, None] + 1, zeros + np.arange(fold) + 1
    midpoint, offset = (cdp + fold) * _STATION / 4, channel * _STATION / 2
    headers = {
        "offset": offset,
        "source_x": midpoint - offset / 2,
        "receiver_x": midpoint + offset / 2,
        "cdp_x": midpoint,
        model.CDP: cdp,
        "shot": cdp + fold - channel,
    } | dict.fromkeys(("source_y", "receiver_y", "cdp_y"), zeros)
    truth = {"static": static, "moveout": moveout * (channel / fold) ** 2}
    return recording.dataset(np.arange(1, count + 1), headers, truth)


def _random_statics(seed: int, fold: int, limit: float, numbers: np.ndarray) -> list[np.ndarray]:
    streams = (np.random.default_rng([seed, 2, number]) for number in numbers)
    return [np.array([stream.uniform(-limit, limit, fold) for stream in streams])]


def land_survey(
    stations: int = 120,
    *,
    lines: int = 1,
    channels: int = 48,
    samples: int = 500,
    sample_interval: float = 4.0,
    frequency: float = 30.0,
    max_static: float = 8.0,
    moveout: float = 4.0,
    structure: float = 20.0,
    signal_to_noise: float = math.inf,
    velocity: float | None = None,
    seed: int = 0,
) -> xr.Dataset:
    """Generate the CMP gathers of a land survey in which each source and receiver has a static.

    Each of the receiver `lines` has `stations` receivers, 50 m apart. One line is a 2-D survey
    with a shot at every second station. More make an orthogonal 3-D survey, with receiver and
    source lines 200 m apart and a shot every 50 m. A shot is heard on every line by the receivers
    within `channels / 2` stations. Source and receiver statics are each uniform within
    `max_static` ms of zero, and the reflectors are folded by `structure` ms up and down. The other
    options are those of `gathers`. The geometry is held in memory; the samples are lazy.

    Gives `amplitude`, and the truth in ms: `true_source_static`, `true_receiver_static`, their sum
    `true_static`, `true_moveout` and `true_structure`.

    >>> line = sw.synthetic.land_survey(20, velocity=2500, signal_to_noise=3)
    """
    recording = _Recording(samples, sample_interval, frequency, signal_to_noise, velocity, seed)
    model.check_count("stations", stations, least=2)
    model.check_count("lines", lines)
    model.check_count("channels", channels, least=2)
    _check_delays(max_static, moveout=moveout, structure=structure)
    sources, receivers, shot, channel = _shoot(stations, lines, channels)
    source, receiver = sources[shot], receivers[channel]
    column, row = (source + receiver).T
    (east, north), (x, y) = (receiver - source).T * _STATION, (source + receiver).T * _STATION / 2
    offset = east if lines == 1 else np.hypot(east, north)
    bins, gather = np.unique(row * 2 * stations + column, return_inverse=True)

    random = np.random.default_rng([seed, 2])
    source_static = random.uniform(-max_static, max_static, len(sources))[shot]
    receiver_static = random.uniform(-max_static, max_static, len(receivers))[channel]
    truth = {
        "static": source_static + receiver_static,
        "source_static": source_static,
        "receiver_static": receiver_static,
        "moveout": moveout * (offset / np.abs(offset).max()) ** 2,
        "structure": structure * np.sin(2 * np.pi * (x + y / 2) / 4000),
    }
    headers = {"offset": offset, "cdp_x": x, "cdp_y": y, model.CDP: gather + 1, "shot": shot + 1}
    for name, places in (("source", source), ("receiver", receiver)):
        headers[f"{name}_x"], headers[f"{name}_y"] = places.T * _STATION
    table = _sort_by_gather(gather, offset)
    for group in (headers, truth):
        group |= {name: np.append(values, np.nan)[table] for name, values in group.items()}
    survey = recording.dataset(np.arange(1, bins.size + 1), headers, truth)
    if lines == 1:
        return survey
    numbers = zip((model.INLINE, model.CROSSLINE), np.divmod(bins, 2 * stations), strict=True)
    return survey.assign_coords(
        {dim: (model.GATHER, values + 1, model.labels(dim)) for dim, values in numbers}
    )


def _check_delays(max_static: float, **others: float) -> None:
    for name, value in others.items():
        model.check_number(name, value)
    if model.check_number("max_static", max_static) < 0:
        raise ParameterError(f"max_static must be zero or more, not {max_static!r}.")


def _shoot(stations: int, lines: int, channels: int) -> tuple[np.ndarray, ...]:
    """Source and receiver (x, y) in stations, then each trace's source and receiver."""
    width = (lines - 1) * _LINE_STEP + 1
    sources = np.mgrid[0 : stations : 2 if lines == 1 else _LINE_STEP, 0:width].reshape(2, -1).T
    receivers = np.mgrid[0:stations, 0:width:_LINE_STEP].reshape(2, -1).T
    heard = sources[:, :1] + np.arange(-(channels // 2), channels // 2 + 1)
    shot, slot = np.nonzero((heard >= 0) & (heard < stations))
    channel = heard[shot, slot, None] * lines + np.arange(lines)
    return sources, receivers, np.repeat(shot, lines), channel.ravel()


def _sort_by_gather(gather: np.ndarray, offset: np.ndarray) -> np.ndarray:
    """The `(gathers, fold)` table of trace numbers, by offset and padded with -1."""
    order = np.lexsort((offset, gather))
    folds = np.bincount(gather)
    table = np.full((folds.size, folds.max()), -1)
    table[np.arange(folds.max()) < folds[:, None]] = order
    return table
