"""One bed between two half-spaces, thickening along a line."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from stratawave import model
from stratawave.errors import ParameterError
from stratawave.synthetic._wavelets import ricker


def wedge(
    *,
    thickness: ArrayLike = range(85),
    velocities: Sequence[float] = (2000, 2100, 2200),
    frequency: float = 25.0,
    sample_interval: float = 4.0,
    samples: int = 128,
    top: float = 200.0,
    noise: float = 0.0,
    seed: int = 0,
) -> xr.Dataset:
    """Generate a line with one trace for each bed `thickness` (m), the bed's top at `top` ms.

    `velocities` (m/s) are those above, in and below the bed, at equal density. The wavelet is a
    Ricker of `frequency` Hz. `noise` is the standard deviation of white noise, as a share of the
    peak amplitude.

    Gives `amplitude`. The truth is in `true_thickness` (m) and `true_time` (two-way ms).

    >>> line = sw.synthetic.wedge(thickness=[5, 10, 20, 40])
    """
    if len(velocities) != 3:
        raise ParameterError(f"velocities must be those of three layers, not {velocities}.")
    speeds = np.array([model.check_number("Each velocity", speed, above=0) for speed in velocities])
    upper, lower = np.diff(speeds) / (speeds[1:] + speeds[:-1])
    metres = np.atleast_1d(np.asarray(thickness, float))
    two_way = 2000 * metres / speeds[1]
    interval = model.check_number("sample_interval", sample_interval, above=0)
    time = interval * np.arange(model.check_count("samples", samples))
    pulse = partial(ricker, frequency=frequency)
    traces = upper * pulse(time - top) + lower * pulse(time - top - two_way[:, None])
    level = noise * np.abs(traces).max()
    traces += level * np.random.default_rng(seed).standard_normal(traces.shape)
    coords = {
        model.CDP: (model.CDP, np.arange(1, len(metres) + 1), model.labels(model.CDP)),
        model.TIME: (model.TIME, time, model.labels(model.TIME)),
        "true_thickness": (model.CDP, metres, {"long_name": "True thickness", "units": "m"}),
        "true_time": (model.CDP, two_way, {"long_name": "True two-way thickness", "units": "ms"}),
    }
    amplitude = (model.CDP, model.TIME), traces.astype(np.float32), model.labels(model.AMPLITUDE)
    return xr.Dataset({model.AMPLITUDE: amplitude}, coords)
