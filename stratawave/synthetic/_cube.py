"""A folded and faulted post-stack volume of any size."""

from functools import partial

import dask.array as da
import numpy as np
import xarray as xr

from stratawave import model
from stratawave._core import blocks, engine
from stratawave._core.variables import windowed
from stratawave.synthetic._wavelets import ricker

_BIN_METRES = 25.0
_ORIGIN = 500_000.0, 6_000_000.0
#: The layer model is this much finer than the samples, so that a shift is a mere look-up.
_FINE = 8
_RELIEF_MS, _THROW_MS = 40.0, 24.0


def cube(
    *,
    inlines: int = 100,
    crosslines: int = 100,
    samples: int = 501,
    sample_interval: float = 4.0,
    frequency: float = 25.0,
    noise: float = 0.05,
    seed: int = 0,
) -> xr.Dataset:
    """Generate a lazy volume of random layers, which are folded and faulted.

    The wavelet is a Ricker of `frequency` Hz, sampled every `sample_interval` ms. The signal has an
    RMS of about 1, and `noise` is the RMS of the white noise that is added. The values do not
    depend on the chunks.

    Gives `amplitude`. The truth is in the coordinate `true_shift`: how many ms each trace's layers
    lie below their undisturbed place.

    >>> cube = sw.synthetic.cube(inlines=20, crosslines=30, noise=0.1)
    """
    counts = {"inlines": inlines, "crosslines": crosslines, "samples": samples}
    dims = model.INLINE, model.CROSSLINE, model.TIME
    sizes = {
        dim: model.check_count(name, count)
        for dim, (name, count) in zip(dims, counts.items(), strict=True)
    }
    model.check_number(
        "frequency",
        frequency,
        above=0,
        below=500 / model.check_number("sample_interval", sample_interval, above=0),
    )
    chunks = model.default_chunks(sizes)
    numbers = blocks.flat_positions((inlines, crosslines), [chunks[dim] for dim in dims[:2]])
    lazily = partial(engine.map_blocks, leading=2)
    shift, x, y = lazily(
        partial(_geometry, inlines, crosslines, sample_interval),
        [numbers],
        [((), float)] * 3,
        name="geometry",
    )
    (amplitude,) = lazily(
        partial(_traces, samples, sample_interval, frequency, noise, seed),
        [numbers, shift],
        [((samples,), np.float32)],
        name="cube",
    )
    axes = (
        np.arange(1, inlines + 1),
        np.arange(1, crosslines + 1),
        sample_interval * np.arange(samples, dtype=float),
    )
    coords = {dim: (dim, values, model.labels(dim)) for dim, values in zip(dims, axes, strict=True)}
    per_trace: dict[str, tuple[tuple[str, ...], da.Array, dict[str, str]]] = {
        "cdp_x": (dims[:2], x, model.labels("cdp_x", units="m")),
        "cdp_y": (dims[:2], y, model.labels("cdp_y", units="m")),
        "true_shift": (dims[:2], shift, {"long_name": "True shift", "units": "ms"}),
    }
    variables = {model.AMPLITUDE: (dims, amplitude, model.labels(model.AMPLITUDE))}
    return windowed(xr.Dataset(variables, {**coords, **per_trace}))


def _geometry(
    inlines: int, crosslines: int, sample_interval: float, numbers: np.ndarray
) -> list[np.ndarray]:
    row, column = np.divmod(numbers, crosslines)
    across, along = row / inlines, column / crosslines
    folds = _RELIEF_MS * (1 - np.sin(np.pi * across) * np.sin(1.5 * np.pi * along)) / 2
    shift = folds + _THROW_MS * (along + 0.3 * across > 0.8)
    step = sample_interval / _FINE
    return [
        np.rint(shift / step) * step,
        _ORIGIN[0] + _BIN_METRES * column,
        _ORIGIN[1] + _BIN_METRES * row,
    ]


def _traces(
    samples: int,
    sample_interval: float,
    frequency: float,
    noise: float,
    seed: int,
    numbers: np.ndarray,
    shift: np.ndarray,
) -> list[np.ndarray]:
    step = sample_interval / _FINE
    margin = int((_RELIEF_MS + _THROW_MS) / step) + 1
    random = np.random.default_rng(seed)
    reach = int(1500 / frequency / step)
    count = samples * _FINE + margin + 2 * reach
    # A reflector every 12 ms or so: many beds are thinner than tuning.
    reflectivity = random.laplace(size=count) * (random.random(count) < step / 12)
    layers = np.convolve(
        reflectivity, ricker(step * np.arange(-reach, reach + 1), frequency=frequency), "valid"
    )
    layers = (layers / (layers.std() or 1)).astype(np.float32)
    windows = np.lib.stride_tricks.sliding_window_view(layers, samples * _FINE)[:, ::_FINE]
    traces = windows[margin - np.rint(shift / step).astype(int)]
    if noise:
        # Each trace takes a stretch of one long noise record, at a place hashed from its number.
        record = (noise * random.standard_normal(2**18 + samples)).astype(np.float32)
        mixed = (numbers.astype(np.uint64) + 1) * np.uint64(0x9E3779B97F4A7C15)
        places = ((mixed ^ (mixed >> 29)) * np.uint64(0xBF58476D1CE4E5B9)) >> 46
        traces += np.lib.stride_tricks.sliding_window_view(record, samples)[places]
    return [traces]
