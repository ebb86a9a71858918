"""The operators `cepstrum` and `thickness`: options, kernels and labels."""

import math
from dataclasses import replace
from functools import partial
from typing import Literal, get_args

import numpy as np
import xarray as xr

from stratawave import model
from stratawave.errors import ParameterError, check_choice, option
from stratawave.model import Data
from stratawave.ops._operator import operator
from stratawave.ops._thickness import _baselines, _cepstral, _fit
from stratawave.ops._thickness._estimate import estimate_around
from stratawave.ops._thickness._maps import MapSource, match_velocity
from stratawave.ops._thickness._wavelet import Wavelet, WaveletSource, prepare_wavelet
from stratawave.ops._thickness._window import Span, Window, place_window, strongest_part
from stratawave.ops._traces import Output, Traces, select_traces

Method = Literal["cepstral", "fit", "spectral-peak", "time-difference"]

_MOST_BEDS = 5
#: The default limit of the search, in periods. Thicker beds can be picked by eye.
_THICKEST_PERIODS = 3
#: The echoes of many reflectors drown one another. So a window that is this many periods longer
#: than the thickest bed is narrowed, on each trace, to the strongest part of the second length.
_LONG_WINDOW, _NARROWED_WINDOW = 12, 5
_BASELINES = {
    "spectral-peak": _baselines.spectral_peak,
    "time-difference": _baselines.time_difference,
}


@operator
def cepstrum(
    data: Data,
    *,
    window: Span | None = None,
    horizon: MapSource | None = None,
    wavelet: WaveletSource | None = None,
    variable: str | None = None,
) -> xr.Dataset:
    """The cepstrum of each trace's window, with the wavelet removed, over `quefrency` (ms).

    A bed shows as a peak at its two-way thickness. The peak's height is about the ratio of the
    weaker reflection to the stronger, and is negative if their signs differ. The options are those
    of `thickness`.
    """
    traces = select_traces(data, variable)
    placed = place_window(traces, window, horizon)
    band = _cepstral.find_band(_wavelet_for(placed, wavelet), placed.length)
    quefrency = xr.DataArray(
        np.arange(placed.length) * traces.interval,
        dims="quefrency",
        name="quefrency",
        attrs={"long_name": "Quefrency", "units": traces.axis_units},
    )
    kernel = partial(_cepstral.window_cepstra, _cepstral.plain_transform(band))
    return placed.map(kernel, [Output("cepstrum", "Cepstrum", "1", False, (quefrency,))])


@operator
def thickness(
    data: Data,
    *,
    method: Method = "cepstral",
    window: Span | None = None,
    horizon: MapSource | None = None,
    wavelet: WaveletSource | None = None,
    beds: int = 1,
    max_thickness: float | None = None,
    velocity: MapSource | None = None,
    variable: str | None = None,
) -> xr.Dataset:
    """Map the thickness of the strongest bed in a window, below tuning too.

    `window` is `(start, end)` in ms, relative to `horizon` if there is one. By default it is the
    whole trace, or 64 ms either side of the horizon. `horizon` (ms) and `velocity` (the bed's, in
    m/s or ft/s) are each a number, a DataArray, a table or a text file. `wavelet` is a Ricker
    frequency in Hz, an array or a file; None estimates it, which reads about 900 traces at once.
    `max_thickness` (ms) limits the search, by default to three periods of the wavelet.

    Gives `thickness` (two-way ms), `polarity` (1 if top and base reflect with the same sign, else
    -1), `confidence` (0 to 1) and, with a velocity, `thickness_depth`. `method="fit"` is the most
    accurate, and adds `standard_error` and `top` (ms), `top_strength` and `base_strength`. It
    alone takes `beds` above 1: adjoining beds, from the top down along the dimension `bed`.
    Dead traces, gaps in the horizon and windows that leave the data give NaN.
    """
    traces = select_traces(data, variable)
    check_choice("method", method, get_args(Method))
    beds = model.check_count("beds", beds, most=_MOST_BEDS)
    if beds > 1 and method != "fit":
        raise ParameterError(
            f"The method {method!r} measures one bed, not {beds}: several beds echo at the sums of "
            f"their thicknesses too. Use {option(method='fit')}."
        )
    if max_thickness is not None:
        model.check_number("max_thickness", max_thickness, above=traces.interval)
    placed = place_window(traces, window, horizon)
    speeds = None if velocity is None else match_velocity(velocity, traces)
    pulse = _wavelet_for(placed, wavelet, beds)
    limit = max_thickness / traces.interval if max_thickness else _THICKEST_PERIODS * pulse.period
    thickest = float(min(max(limit, pulse.period / 8), placed.length - 1))

    if method == "fit":
        search = _fit.build_search(pulse, placed.length, beds, thickest)
        kernel = partial(_fit.fit_windows, pulse, *search, beds, traces.interval)
    else:
        matcher = _matcher(pulse, placed.length, thickest)
        kernel = partial(_measure_windows, matcher, method, traces.interval)
    result = placed.map(
        kernel,
        _outputs(traces, method, beds),
        times=["top"],
        amplitudes=["top_strength", "base_strength"],
    )
    result["thickness"].attrs |= {
        "method": method,
        "wavelet_frequency": round(traces.rate / pulse.period, 2),
        "max_thickness": round(thickest * traces.interval, 2),
    }
    return result if speeds is None else _with_depth(result, speeds)


def _wavelet_for(window: Window, source: WaveletSource | None, beds: int = 1) -> Wavelet:
    """The wavelet, once the window is known to have room for it."""
    traces = window.traces
    wavelet = estimate_around(window) if source is None else prepare_wavelet(source, traces)
    needed = math.ceil(max(wavelet.period, 2 * beds + 4))
    if window.length <= needed:
        raise ParameterError(
            f"The window is {(window.length - 1) * traces.interval:g} {traces.axis_units} long, "
            f"but a wavelet of {traces.rate / wavelet.period:.3g} {traces.frequency_units} and "
            f"{beds} bed(s) need at least {needed * traces.interval:g}. Widen "
            f"{option(window='START END')}."
        )
    return wavelet


def _matcher(wavelet: Wavelet, length: int, thickest: float) -> _cepstral.Matcher:
    if length > thickest + _LONG_WINDOW * wavelet.period:
        length = round(thickest + _NARROWED_WINDOW * wavelet.period)
    return _cepstral.build_matcher(_cepstral.find_band(wavelet, length), wavelet.period, thickest)


def _measure_windows(
    matcher: _cepstral.Matcher, method: str, interval: float, windows: np.ndarray
) -> list[np.ndarray]:
    band = matcher.transform.band
    if windows.shape[1] > band.taper.size:
        windows = strongest_part(windows, band.taper.size, round(2 * matcher.period))
    spectra = band.spectra(windows)
    samples, polarity, confidence = matcher(windows, spectra)
    if method in _BASELINES:
        # A baseline is trusted as far as the cepstrum is, and bears it out.
        cepstral, samples = samples, _BASELINES[method](matcher, spectra, polarity)
        agreement = np.exp(-(((samples / cepstral - 1) / _fit.TOLERANCE) ** 2))
        confidence = np.nan_to_num(confidence * agreement)
    return [samples * interval, polarity, confidence]


def _outputs(traces: Traces, method: str, beds: int) -> list[Output]:
    units, timed = traces.axis_units, traces.dim == model.TIME
    outputs = [
        Output("thickness", "Two-way thickness" if timed else "Thickness", units),
        Output("polarity", "Polarity of the base against the top", "1"),
        Output("confidence", "Confidence", "1"),
    ]
    if method == "fit":
        outputs += [
            Output("standard_error", "Standard error of the thickness", units),
            Output("top", "Top of the bed", units),
            Output("top_strength", "Strength of the top", traces.units),
            Output("base_strength", "Strength of the base", traces.units),
        ]
    bed = xr.DataArray(np.arange(1, beds + 1), dims="bed", name="bed", attrs={"long_name": "Bed"})
    return [replace(output, sampled=False, axes=(bed,) * (beds > 1)) for output in outputs]


def _with_depth(result: xr.Dataset, speeds: xr.DataArray) -> xr.Dataset:
    """Add the thickness in the velocity's unit of length: metres, unless something says feet."""
    two_way = result["thickness"].variable
    stated = speeds.attrs.get("units") or result.get("cdp_x", speeds).attrs.get("units", "m")
    chunks = {dim: two_way.chunksizes[dim] for dim in speeds.dims}
    depth = (two_way * speeds.variable.chunk(chunks) / 2000).astype(np.float32)
    units = "ft" if str(stated).lower().startswith(("ft", "feet", "foot")) else "m"
    depth.attrs = {"long_name": "Thickness", "units": units}
    return result.assign(thickness_depth=depth)
