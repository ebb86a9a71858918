"""Picking stacking velocities from their spectra."""

from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial import KDTree

from stratawave import model
from stratawave._core import engine, execute
from stratawave.errors import InputError, ParameterError, option, warn
from stratawave.model import Data
from stratawave.ops._operator import operator
from stratawave.ops._velocity import _ridge
from stratawave.ops._velocity._spectrum import SEMBLANCE, SUPERGATHER, VELOCITY, velocity_spectrum

#: The table has a pick about this often, in ms.
_PICK_STEP = 100.0
#: A path through noise reaches less than this many times the noise's own level.
_LEAST_CLARITY = 2.0
#: A warning is given when more than this share of the semblance lies at the velocity's bounds.
_MOST_AT_BOUNDS = 0.25


@operator
def pick_velocity(
    data: Data, *, min_velocity: float | None = None, max_velocity: float | None = None
) -> pd.DataFrame:
    """Pick stacking velocities that vary smoothly with time and from place to place.

    `data` is the result of `velocity_spectrum`, or CMP gathers that are not NMO-corrected. The
    picks stay between `min_velocity` and `max_velocity`, in the offsets' unit per second. Raise
    the minimum to keep them off multiples. The data is read during this call.

    Gives a table that `nmo` takes, with a row for each supergather and each 100 ms. Its columns
    are `cdp` (or `inline` and `crossline`), `time`, `velocity`, and the `semblance` at the pick.

    >>> line = sw.synthetic.land_survey(30, velocity=3000)
    >>> flat = sw.ops.nmo(line, velocity=sw.ops.pick_velocity(line))
    """
    if VELOCITY not in model.as_dataset(data).dims:
        data = velocity_spectrum(data, min_velocity=min_velocity, max_velocity=max_velocity)
    spectrum = _select_spectrum(data, min_velocity, max_velocity)
    names = [name for name in (model.CDP, model.INLINE, model.CROSSLINE) if name in spectrum.coords]
    places = pd.DataFrame({name: spectrum[name].values for name in names}, range(len(spectrum)))
    time, velocities = spectrum[model.TIME].values, spectrum[VELOCITY].values
    logs, step = np.log(velocities), model.spacing(spectrum, model.TIME)
    nodes = places.rank(method="dense").to_numpy(int) if names else np.arange(len(places))[:, None]
    peaks, weight, heights, noise = _follow_ridges(spectrum, nodes, logs, step)
    _judge(peaks, heights, noise, velocities)
    field = _ridge.smooth_field(peaks, weight, _in_a_row(nodes), step / 1000)
    kept = np.flatnonzero(time >= 0)[:: max(round(_PICK_STEP / step), 1)]
    return (
        places.loc[places.index.repeat(kept.size)]
        .reset_index(drop=True)
        .assign(
            time=np.tile(time[kept], len(places)),
            velocity=np.exp(field[:, kept]).round(1).clip(velocities[0], velocities[-1]).ravel(),
            semblance=heights[:, kept].round(3).ravel(),
        )
    )


def _select_spectrum(data: Data, slowest: float | None, fastest: float | None) -> xr.DataArray:
    spectrum = model.pick_variable(model.as_dataset(data, SEMBLANCE), SEMBLANCE)
    if SUPERGATHER not in spectrum.dims:
        along = [
            name for name, each in spectrum.coords.items() if not each.ndim and name != SUPERGATHER
        ]
        spectrum = spectrum.expand_dims(SUPERGATHER).drop_vars(along)
    spectrum = spectrum.sel({VELOCITY: slice(slowest, fastest)})
    if spectrum.sizes[VELOCITY] < 3:
        raise ParameterError(
            f"The spectrum has too few velocities from {slowest} to {fastest}. Widen the bounds."
        )
    return spectrum.transpose(SUPERGATHER, VELOCITY, model.TIME)


def _follow_ridges(
    spectrum: xr.DataArray, nodes: np.ndarray, logs: np.ndarray, step: float
) -> np.ndarray:
    """For each supergather and time: the peak, its weight, its height, and the level of noise."""
    panels = spectrum.variable.chunk({SUPERGATHER: 1, VELOCITY: -1, model.TIME: -1}).data
    around = KDTree(nodes).query_ball_point(nodes, 1, p=np.inf)
    calls = [[engine.Block(panels, n) for n in (own, *near)] for own, near in enumerate(around)]
    (ridges,) = execute.collect_at_once(engine.gather(partial(_follow_ridge, logs, step), calls))
    return np.stack(ridges, axis=1)


def _follow_ridge(logs: np.ndarray, step: float, own: np.ndarray, *near: np.ndarray) -> np.ndarray:
    """The neighbours choose the ridge together, and the supergather's own peaks refine it."""
    panel, shared = np.nan_to_num(own[0]), np.nan_to_num(np.mean([own, *near], axis=0)[0])
    path = _ridge.best_path(shared, logs, step / 1000)
    peaks, weight = _ridge.peaks_near(panel, path, logs)
    return np.array([peaks, weight, panel[path, np.arange(path.size)], noise_level(panel)])


def noise_level(panel: np.ndarray) -> np.ndarray:
    """The scatter of a panel at each time. Only chance makes semblance negative, so that tells."""
    below = np.minimum(panel, 0)
    return np.full(panel.shape[1], np.sqrt(np.sum(below**2) / max(np.count_nonzero(below), 1)))


def is_clear(heights: np.ndarray, noise: np.ndarray) -> bool:
    """Whether the semblance along a path is more than a path through noise would find."""
    return bool(np.sqrt(np.mean(np.maximum(heights, 0) ** 2)) > _LEAST_CLARITY * noise.mean())


def _judge(
    peaks: np.ndarray, heights: np.ndarray, noise: np.ndarray, velocities: np.ndarray
) -> None:
    """Refuse a spectrum that is empty, and warn of picks that should not be trusted."""
    if not heights.any():
        raise InputError(
            "No gather has two live traces within the stretch mute, so there is no semblance to "
            "pick. Check the offsets, and that the data is sorted into CMP gathers."
        )
    strength = np.maximum(heights, 0) ** 2
    at_bounds = (peaks <= np.log(velocities[1])) | (peaks >= np.log(velocities[-2]))
    if not is_clear(heights, noise):
        warn(
            "The semblance is hardly above that of noise, so the picked velocities may mean "
            "nothing. Filter and mute the gathers, and check their offsets and the bounds."
        )
    elif strength[at_bounds].sum() > _MOST_AT_BOUNDS * strength.sum():
        warn(
            f"Many velocities were picked at the bounds, {velocities[0]:g} and {velocities[-1]:g}. "
            f"Widen them with {option(min_velocity='V', max_velocity='V')}, and check that the "
            "gathers are not NMO-corrected already."
        )


def _in_a_row(nodes: np.ndarray) -> np.ndarray:
    """`(n, 3)` numbers of the nodes that lie side by side along any axis."""
    number = {tuple(node): index for index, node in enumerate(nodes)}
    rows = [
        (number.get(tuple(node - side), -1), index, number.get(tuple(node + side), -1))
        for side in np.eye(nodes.shape[1], dtype=int)
        for index, node in enumerate(nodes)
    ]
    return np.array([row for row in rows if min(row) >= 0], int).reshape(-1, 3)
