"""The operators `cepstrum` and `thickness`: options, kernels and labels."""

import math
from dataclasses import replace
from functools import partial
from typing import Literal, get_args

import numpy as np
import xarray as xr

from stratawave import model
from stratawave._core.previews import HORIZON, Control, Sampling, Setting, Tool, choice
from stratawave.errors import ParameterError, check_choice, option
from stratawave.model import Data
from stratawave.ops._horizons import MapSource, match_horizon, match_velocity
from stratawave.ops._operator import operator, previewed
from stratawave.ops._thickness import _baselines, _cepstral, _fit, _posterior
from stratawave.ops._thickness._estimate import estimate_around
from stratawave.ops._thickness._maps import IN_DEPTH, with_depth
from stratawave.ops._thickness._wavelet import Wavelet, WaveletSource, prepare_wavelet
from stratawave.ops._thickness._window import Span, Window, place_window, strongest_part
from stratawave.ops._traces import Output, Traces, select_traces

Method = Literal["cepstral", "fit", "spectral-peak", "time-difference", "posterior"]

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
    """Give the cepstrum of each trace's window, with the wavelet removed, over `quefrency` (ms).

    A bed shows as a peak at its two-way thickness. The peak's height is about the ratio of the
    weaker reflection to the stronger, and is negative if their signs differ. The options are those
    of `thickness`.

    >>> cepstra = sw.ops.cepstrum(sw.synthetic.wedge(), wavelet=25)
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


def _controls(sampling: Sampling) -> list[Control]:
    shown = ("thickness", "thickness_low", "thickness_high", "confidence")
    in_time = [
        Control("velocity", "Velocity", 0, span=(0, 30_000, 1), blank="stay in ms"),
        Control("ricker", "Ricker (Hz)", 0, span=(0, 500 / sampling.interval, 1), blank="none"),
    ]
    return [
        choice("show", "Show", *shown, "expected_thickness", "presence"),
        Control("smoothing", "Smoothing", 1, span=(1, 9, 2)),
        *in_time * (sampling.units == "ms"),
    ]


def _setting(_: str, show: str, smoothing: int, velocity: float = 0, ricker: float = 0) -> Setting:
    options = {"method": "posterior", "horizon": HORIZON, "smoothing": smoothing}
    options |= {name: own for name, own in (("velocity", velocity), ("wavelet", ricker)) if own}
    return options, IN_DEPTH.get(show, show) if velocity else show


@previewed(Tool("thickness", "Bed thickness", "map", _controls, _setting, rank=1))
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
    smoothing: int | None = None,
    variable: str | None = None,
) -> xr.Dataset:
    """Map the thickness of a bed, even one thinner than the tuning thickness.

    On field data, use `method="posterior"`. It measures the bed whose top is at `horizon`, among
    other reflectors. It gives `thickness` (the median, in two-way ms), the 80% interval from
    `thickness_low` to `thickness_high`, the time of the `top`, and `confidence`: the probability
    that there is a base and that the thickness is within 20%. These assume a bed at every trace,
    and `smoothing` pools their evidence over an odd number of traces in each direction. To see
    where the bed is, use `presence`, the probability that it is there, and `expected_thickness`
    with its `expected_thickness_error`. That falls to zero with the presence, so `bed_volume` can
    sum it. Where the top is gradational, all are net thickness.

    The other methods measure the strongest bed in `window`, and assume that it lies alone there.
    Their `confidence` is a score from 0 to 1. `method="fit"` adds `standard_error`, `top`,
    `top_strength` and `base_strength`. Only it takes several adjoining `beds`.

    `horizon` (ms) and `velocity` (the bed's own, in m/s or ft/s) are each a number, a DataArray, a
    table or a file, and `horizon` may be the result of `track_horizon`. `window` is `(start, end)`
    in ms, relative to the horizon if there is one. `wavelet` is a Ricker frequency in Hz, an array,
    a file or the result of `tie_well`. Without it, this call reads about 900 traces to estimate
    one. `max_thickness` (ms) limits the search: by default to one period of the wavelet for
    "posterior", and to three for the others.

    Every method gives `polarity` (1 if top and base reflect with the same sign, else -1) and, with
    a velocity, each thickness in depth, as `thickness_depth`. Dead traces, gaps in the horizon and
    windows that leave the data give NaN.

    >>> cube = sw.synthetic.channel(inlines=20, crosslines=20, signal_to_noise=4)
    >>> bed = sw.ops.thickness(cube, method="posterior", horizon=cube["horizon"])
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
    if smoothing is not None and (
        method != "posterior" or model.check_count("smoothing", smoothing) % 2 == 0
    ):
        raise ParameterError(
            f"smoothing is an odd number of traces, such as 5, for {option(method='posterior')}."
        )
    speeds = None if velocity is None else match_velocity(velocity, traces)
    if method != "posterior":
        placed = place_window(traces, window, horizon)
        result, period, thickest = _strongest_bed(placed, method, wavelet, beds, max_thickness)
    elif horizon is None:
        raise ParameterError(
            "The posterior method measures the bed at a horizon. Give its top with "
            f"{option(horizon='FILE')}, or track it from a point with --seed (track_horizon)."
        )
    else:
        result, layout = _posterior.measure_bed(
            traces,
            match_horizon(horizon, traces),
            None if wavelet is None else prepare_wavelet(wavelet, traces),
            window=window,
            max_thickness=max_thickness,
            smoothing=smoothing or 1,
        )
        period, thickest = layout.period, layout.thickest
    result["thickness"].attrs |= {
        "method": method,
        "wavelet_frequency": round(traces.rate / period, 2),
        "max_thickness": round(thickest * traces.interval, 2),
    }
    return result if speeds is None else with_depth(result, speeds)


def _strongest_bed(
    placed: Window,
    method: str,
    wavelet: WaveletSource | None,
    beds: int,
    max_thickness: float | None,
) -> tuple[xr.Dataset, float, float]:
    """The maps, then the wavelet's period and the limit of the search, in samples."""
    traces = placed.traces
    pulse = _wavelet_for(placed, wavelet, beds)
    limit = max_thickness / traces.interval if max_thickness else _THICKEST_PERIODS * pulse.period
    thickest = float(min(max(limit, pulse.period / 8), placed.length - 1))
    if method == "fit":
        search = _fit.build_search(pulse, placed.length, beds, thickest)
        kernel = partial(_fit.fit_windows, pulse, *search, beds, traces.interval)
    else:
        matcher = _matcher(pulse, placed.length, thickest)
        kernel = partial(_measure_windows, matcher, method, traces.interval)
    outputs = _outputs(traces, method, beds)
    result = placed.map(
        kernel, outputs, times=["top"], amplitudes=["top_strength", "base_strength"]
    )
    return result, pulse.period, thickest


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
