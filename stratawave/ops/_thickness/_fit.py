"""Thickness by fitting reflectors to the window, and how far each fit can be trusted."""

import math

import numpy as np

from stratawave._core.jit import jit
from stratawave.ops._thickness._refine import Model, Scratch, dot, place, refine, solve, sweep
from stratawave.ops._thickness._search import Grid, Trials, correlate, most_trials, search, without
from stratawave.ops._thickness._wavelet import PHASES, Wavelet
from stratawave.ops._thickness._window import edge_taper

#: Trial times per period, for one bed and for several.
_DENSITIES = (12, 24)
#: The thinnest bed, in periods. Thinner ones differ only in strength.
_THINNEST = 1 / 32
#: A thickness within this share of the truth counts as right.
TOLERANCE = 0.25
#: No wavelet is exact. Confidence counts this share of the signal's energy as variance.
_WAVELET_DOUBT = 0.002
#: The gain, in noise variances, at which a reflector is as likely real as not.
_EVEN_ODDS = 25.0
_THICKNESS, _POLARITY, _CONFIDENCE, _ERROR, _TOP, _TOP_STRENGTH, _BASE_STRENGTH = range(7)


def build_search(wavelet: Wavelet, length: int, beds: int, thickest: float) -> tuple[Model, Grid]:
    """Tabulate the wavelet for windows of `length` samples."""
    period, reach = wavelet.period, wavelet.reach
    padded = np.pad(wavelet.fine, (PHASES, 0))
    entries = PHASES * np.arange(1, 2 * reach + 2) - np.arange(PHASES + 1)[:, None]
    table = np.stack([padded[entries], -PHASES * np.gradient(padded)[entries]])
    model = Model(table, reach, period, _THINNEST * period, thickest)

    density = 2 ** max(math.ceil(math.log2(_DENSITIES[beds > 1] / period)), 0)
    stride = PHASES // density
    dense = wavelet.fine[::stride]
    lags = max(int(thickest * density), 1) + 1
    autocorrelation = np.correlate(np.pad(dense, (0, lags - 1)), dense) / (dense @ dense)
    wavelets = np.ascontiguousarray(table[0, :PHASES:stride])
    return model, Grid(density, wavelets, autocorrelation, edge_taper(length, period))


def fit_windows(
    wavelet: Wavelet, model: Model, grid: Grid, beds: int, interval: float, windows: np.ndarray
) -> list[np.ndarray]:
    """Thickness, polarity, confidence, standard error, top and both strengths, for each bed."""
    count = beds + 1
    scratch = Scratch(
        np.empty((2 * count + 1, windows.shape[1])),
        np.empty((2 * count + 1, 2 * count + 1)),
        np.empty(count),
        np.empty(count),
    )
    room = most_trials(count)
    trials = Trials(np.empty((room, count)), np.empty(room), np.zeros(1, np.int64))
    samples = wavelet.fine[::PHASES]
    cell = float(np.sum(np.correlate(samples, samples, "full") ** 2))
    results = np.empty((len(windows), 7, beds))
    _fit(windows, model, grid, scratch, trials, cell, results)
    results[:, _TOP] -= wavelet.delay
    results[:, [_THICKNESS, _ERROR, _TOP]] *= interval
    results[:, [_TOP_STRENGTH, _BASE_STRENGTH]] /= wavelet.scale
    return list(results.swapaxes(0, 1))


@jit
def _fit(
    windows: np.ndarray,
    model: Model,
    grid: Grid,
    scratch: Scratch,
    trials: Trials,
    cell: float,
    results: np.ndarray,
) -> None:
    window = np.empty(windows.shape[1])
    for row in range(len(windows)):
        # With unit energy, what a solution explains is a share.
        norm = np.sqrt(dot(windows, row, row, window.size))
        for index in range(window.size):
            window[index] = windows[row, index] / norm
        best = search(window, results.shape[2] + 1, model, grid, scratch, trials)
        _appraise(window, best, model, scratch, trials, cell, results[row])
        for bed in range(results.shape[2]):
            results[row, _TOP_STRENGTH, bed] *= norm
            results[row, _BASE_STRENGTH, bed] *= norm


@jit
def _appraise(
    window: np.ndarray,
    best: int,
    model: Model,
    scratch: Scratch,
    trials: Trials,
    cell: float,
    out: np.ndarray,
) -> None:
    """Describe the beds of the best trial.

    A bed earns confidence if its thickness is precise, if both its reflectors are needed, and if
    no trial with another thickness fits nearly as well.
    """
    times, products = trials.times[best], scratch.products
    count = times.size
    explained = solve(window, times, model, scratch)
    strengths = products[:count, 2 * count].copy()
    noise = _noise_variance(window, times, strengths, model, cell)
    doubt = noise + _WAVELET_DOUBT * explained
    sweep(products, 2 * count + 1, count, 2 * count)
    for bed in range(count - 1):
        top, base, at = strengths[bed], strengths[bed + 1], count + bed
        spread = 2 * products[at, at + 1] / (top * base)
        spread -= products[at, at] / top**2 + products[at + 1, at + 1] / base**2
        spread = spread if spread > 0 else np.inf
        thickness = times[bed + 1] - times[bed]
        out[_THICKNESS, bed], out[_TOP, bed] = thickness, times[bed]
        out[_POLARITY, bed] = 1.0 if top * base > 0 else -1.0
        out[_TOP_STRENGTH, bed], out[_BASE_STRENGTH, bed] = top, base
        out[_ERROR, bed] = min(np.sqrt((noise + 1e-12) * spread), window.size)
        rival = np.inf
        for trial in range(trials.filled[0]):
            other = trials.times[trial, bed + 1] - trials.times[trial, bed]
            if abs(other - thickness) > TOLERANCE * thickness:
                rival = min(rival, max(explained - trials.explained[trial], 0.0))
        precise = math.erf(TOLERANCE * thickness / np.sqrt(2 * doubt * spread))
        free = thickness < 0.999 * model.thickest
        out[_CONFIDENCE, bed] = free * precise / (1 + np.exp(-rival / (2 * doubt)))

    others, above = np.empty(count), 0.0
    for reflector in range(count):
        loss = explained - refine(
            window, without(times, reflector, reflector, others), model, scratch
        )
        odds = (max(loss, 0.0) / doubt / _EVEN_ODDS) ** 2
        needed = odds / (1 + odds)
        if reflector:
            out[_CONFIDENCE, reflector - 1] *= min(above, needed)
        above = needed


@jit
def _noise_variance(
    window: np.ndarray, times: np.ndarray, strengths: np.ndarray, model: Model, cell: float
) -> float:
    """The variance of the white noise that would disturb the fit as much as its residual does.

    Real noise and other reflectors share the wavelet's band, where `cell` samples hold one
    independent value. Taken as white, they would make the errors look several times too small.
    """
    low = max(int(times[0] - 4 * model.period), 0)
    size = min(int(times[-1] + 4 * model.period) + 1, window.size) - low
    rows = np.empty((2, size))
    residual, row = rows[0], rows[1]
    for index in range(size):
        residual[index] = window[low + index]
    for reflector in range(times.size):
        place(model.table[0], times[reflector] - low, row)
        for index in range(size):
            residual[index] -= strengths[reflector] * row[index]
    correlate(residual, model.table[0, 0], row)
    white = dot(rows, 0, 0, size) / max(size - 2 * times.size, 1)
    in_band = dot(rows, 1, 1, size) / max(size - 2 * times.size * cell, cell / 2)
    return max(white, in_band)
