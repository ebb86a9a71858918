"""A well, and the seismic at it."""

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
#: A deviated well builds its angle between these measured depths, in m.
_KICK_OFF, _BUILT = 200.0, 800.0
#: Its wellhead, the bins' size in m, the inlines' direction, and the beds' dip in ms per m.
_HEAD, _BIN, _TURN, _DIP = 500_000 + 6_000_000j, 25.0, np.exp(0.35j), 0.04


def well(
    *,
    frequency: float = 30.0,
    phase: float = 0.0,
    shift: float = 0.0,
    signal_to_noise: float = math.inf,
    inclination: float = 0.0,
    seed: int = 0,
) -> xr.Dataset:
    """Generate the logs of a well through random beds, and the seismic trace at it.

    The logs `DT` (us/m) and `RHOB` (kg/m3) run over `measured_depth` from 1000 m, which lies at
    900 ms. The trace, `amplitude`, has a Ricker wavelet of `frequency` Hz that is turned by `phase`
    degrees, and comes `shift` ms later than the logs say. `signal_to_noise` is its RMS over that
    of white noise. The truth is in `true_time`: where each depth appears on the trace.

    With an `inclination` in degrees, the well leans in a random direction, through a small volume
    of dipping beds. The result then holds its survey too, and the wellhead's `x` and `y`.

    >>> model = sw.synthetic.well(phase=40, shift=8, signal_to_noise=4)
    """
    model.check_number("frequency", frequency, above=0, below=250 / _SAMPLE_INTERVAL)
    model.check_number("inclination", inclination, above=-1e-9, below=80)
    random = np.random.default_rng(model.check_count("seed", seed, least=0))
    # The beds go on above and below the logs, as far as the trace reaches.
    depth = np.arange(0, 2 * _BOTTOM, _STEP)
    leaning = np.radians(np.interp(depth, (_KICK_OFF, _BUILT), (0, inclination)))
    vertical = np.cumsum(_STEP * np.cos(leaning)) - _STEP
    beds = np.cumsum(random.random(depth.size) < _STEP * np.cos(leaning) / _MEAN_BED)
    hardness, own = random.normal(size=(2, beds[-1] + 1))[:, beds]
    velocity = (1900 + 0.6 * vertical) * np.exp(0.06 * hardness)
    density = 310 * velocity**0.25 * np.exp(0.015 * own)
    time = np.cumsum(2000 * _STEP * np.cos(leaning) / velocity)
    time += _TOP_TIME + model.check_number("shift", shift) - np.interp(_TOP, depth, time)
    # Positions are east + i north. The beds dip within 45 degrees of the well's direction, or back.
    heading = np.exp(2j * np.pi * random.random()) if inclination else 1
    dip = (
        _DIP * heading * np.exp(0.25j * np.pi * random.choice([-1, 0, 1, 3, 4, 5]))
        if inclination
        else 0
    )
    offsets = heading * np.cumsum(_STEP * np.sin(leaning))

    fine = np.arange(_SAMPLES * _FINE + 1) * _SAMPLE_INTERVAL / _FINE
    below_head = time - (offsets * np.conj(dip)).real
    impedance = np.interp(fine - fine[1] / 2, below_head, np.log(velocity * density))
    pulse = scipy.signal.hilbert(ricker(fine[:2001] - fine[1000], frequency=frequency))
    pulse = (pulse * np.exp(1j * math.radians(model.check_number("phase", phase)))).real
    trace = scipy.signal.fftconvolve(np.diff(impedance) / 2, pulse, "same")
    plan = _bins(offsets[depth <= _BOTTOM]) if inclination else xr.DataArray(0j)
    delays = (plan.values * np.conj(dip)).real[..., None]
    seismic = np.interp(fine[:-1:_FINE] - delays, fine[:-1], trace)
    if signal_to_noise != math.inf:
        ratio = model.check_number("signal_to_noise", signal_to_noise, above=0)
        seismic += random.normal(0, seismic.std() / ratio, seismic.shape)

    logged = (depth >= _TOP) & (depth <= _BOTTOM)
    along = model.MEASURED_DEPTH
    dims = (*plan.dims, model.TIME)
    result = xr.Dataset(
        {
            model.AMPLITUDE: (dims, seismic.astype(np.float32), model.labels(model.AMPLITUDE)),
            "DT": (along, 1e6 / velocity[logged], {"long_name": "Sonic", "units": "us/m"}),
            "RHOB": (along, density[logged], {"long_name": "Density", "units": "kg/m3"}),
            "true_time": (along, time[logged], {"long_name": "True time", "units": "ms"}),
        },
        {
            model.TIME: (model.TIME, fine[:-1:_FINE], model.labels(model.TIME)),
            along: (along, depth[logged], {"long_name": "Measured depth", "units": "m"}),
        },
    )
    if not inclination:
        return result
    stations = (depth % 50 == 0) & (depth <= _BOTTOM)
    azimuth = np.full(stations.sum(), (90 - np.angle(heading, deg=True)) % 360)
    return (
        result.assign(
            TVD=(along, vertical[logged], {"long_name": "Vertical depth", "units": "m"}),
            inclination=("survey_depth", np.degrees(leaning[stations]), {"units": "degrees"}),
            azimuth=("survey_depth", azimuth, {"units": "degrees"}),
        )
        .assign_coords(
            survey_depth=("survey_depth", depth[stations], {"units": "m"}),
            cdp_x=(_HEAD + plan).real.assign_attrs(model.labels("cdp_x", units="m")),
            cdp_y=(_HEAD + plan).imag.assign_attrs(model.labels("cdp_y", units="m")),
        )
        .assign_attrs(x=_HEAD.real, y=_HEAD.imag)
    )


def _bins(path: np.ndarray) -> xr.DataArray:
    """The offsets from the wellhead of a turned grid that reaches five traces beyond the path."""
    cells = path / _TURN / _BIN
    rows, columns = (
        np.arange(own.min() // 1 - 5, own.max() + 6) for own in (cells.imag, cells.real)
    )
    labels = {
        model.INLINE: 100 + np.arange(rows.size),
        model.CROSSLINE: 300 + np.arange(columns.size),
    }
    return xr.DataArray((columns + 1j * rows[:, None]) * _BIN * _TURN, labels)
