"""A vertical well, and the seismic trace at it."""

import math

import numpy as np
import scipy
import xarray as xr

from stratawave import model
from stratawave.synthetic._wavelets import ricker

#: The logs' first and last depths and their step, in m, and the two-way ms to the first.
_TOP, _BOTTOM, _STEP, _TOP_TIME = 1000.0, 2200.0, 0.25, 900.0
_MEAN_BED = 6.0
_SAMPLE_INTERVAL, _SAMPLES, _FINE = 4.0, 600, 16


def well(
    *,
    frequency: float = 30.0,
    phase: float = 0.0,
    shift: float = 0.0,
    signal_to_noise: float = math.inf,
    seed: int = 0,
) -> xr.Dataset:
    """Generate the logs of a vertical well through random beds, and the seismic trace at it.

    The logs `DT` (us/m) and `RHOB` (kg/m3) run over `measured_depth` from 1000 m, which lies at
    900 ms. The trace, `amplitude`, has a Ricker wavelet of `frequency` Hz that is turned by `phase`
    degrees, and comes `shift` ms later than the logs say. `signal_to_noise` is its RMS over that
    of white noise. The truth is in `true_time`: where each depth appears on the trace.

    >>> model = sw.synthetic.well(phase=40, shift=8, signal_to_noise=4)
    """
    model.check_number("frequency", frequency, above=0, below=250 / _SAMPLE_INTERVAL)
    random = np.random.default_rng(model.check_count("seed", seed, least=0))
    # The beds go on above and below the logs, as far as the trace reaches.
    depth = np.arange(0, 2 * _BOTTOM, _STEP)
    beds = np.cumsum(random.random(depth.size) < _STEP / _MEAN_BED)
    hardness, own = random.normal(size=(2, beds[-1] + 1))[:, beds]
    velocity = (1900 + 0.6 * depth) * np.exp(0.06 * hardness)
    density = 310 * velocity**0.25 * np.exp(0.015 * own)
    time = np.cumsum(2000 * _STEP / velocity)
    time += _TOP_TIME + model.check_number("shift", shift) - np.interp(_TOP, depth, time)

    fine = np.arange(_SAMPLES * _FINE + 1) * _SAMPLE_INTERVAL / _FINE
    impedance = np.interp(fine - fine[1] / 2, time, np.log(velocity * density))
    pulse = scipy.signal.hilbert(ricker(fine[:2001] - fine[1000], frequency=frequency))
    pulse = (pulse * np.exp(1j * math.radians(model.check_number("phase", phase)))).real
    trace = scipy.signal.fftconvolve(np.diff(impedance) / 2, pulse, "same")[::_FINE]
    if signal_to_noise != math.inf:
        ratio = model.check_number("signal_to_noise", signal_to_noise, above=0)
        trace += random.normal(0, trace.std() / ratio, trace.size)

    logged = (depth >= _TOP) & (depth <= _BOTTOM)
    along = model.MEASURED_DEPTH
    return xr.Dataset(
        {
            model.AMPLITUDE: (model.TIME, trace.astype(np.float32), model.labels(model.AMPLITUDE)),
            "DT": (along, 1e6 / velocity[logged], {"long_name": "Sonic", "units": "us/m"}),
            "RHOB": (along, density[logged], {"long_name": "Density", "units": "kg/m3"}),
            "true_time": (along, time[logged], {"long_name": "True time", "units": "ms"}),
        },
        {
            model.TIME: (model.TIME, fine[:-1:_FINE], model.labels(model.TIME)),
            along: (along, depth[logged], {"long_name": "Measured depth", "units": "m"}),
        },
    )
