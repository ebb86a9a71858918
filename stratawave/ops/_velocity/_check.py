"""Checking given velocities against the best that the gathers allow."""

from typing import Any

import numpy as np
import xarray as xr

from stratawave import model
from stratawave.errors import warn
from stratawave.model import Data
from stratawave.ops import _processing
from stratawave.ops._operator import operator, stands_in_for
from stratawave.ops._processing import Velocity, VelocityField
from stratawave.ops._velocity import _ridge
from stratawave.ops._velocity._picks import is_clear, noise_level
from stratawave.ops._velocity._spectrum import (
    SEMBLANCE,
    scan_groups,
    select_raw_gathers,
    trial_velocities,
)

_PLACES, _GATHERS = 3, 12
#: Given velocities should reach this share of the best path's semblance.
_LEAST_SHARE = 0.5


@operator
def check_velocity(data: Data, *, velocity: Velocity, stretch_mute: float = 0.5) -> Data:
    """Warn if these velocities stack far worse than the best, and give the gathers back unchanged.

    This reads three small groups of gathers at once, and compares their semblance along
    `velocity` with that along automatic picks. Put it ahead of `nmo`, with the same options. Shot
    gathers are not checked.

    >>> line = sw.synthetic.land_survey(30, velocity=3000)
    >>> flat = sw.ops.nmo(sw.ops.check_velocity(line, velocity=3000), velocity=3000)
    """
    if _processing.by_shot(data):
        return data
    traces = select_raw_gathers(data, None)
    field = VelocityField.read(velocity, traces)
    count = traces.array.sizes[model.GATHER]
    middles = np.unique(np.linspace(0, count, _PLACES + 2)[1:-1].astype(int))
    groups = [
        np.arange(max(each - _GATHERS // 2, 0), min(each + _GATHERS // 2, count))
        for each in middles
    ]
    slowest, *_, fastest = trial_velocities(traces, None, None)
    given = field.picks[:, 1]
    trials = trial_velocities(
        traces, min(slowest, given.min()), min(max(fastest, given.max()), 5e4)
    )
    spectrum = scan_groups(traces, trials, stretch_mute, groups)[SEMBLANCE].compute()
    places = field.locate(traces.dataset).isel(
        {model.GATHER: middles, model.TRACE: 0}, missing_dims="ignore"
    )
    functions = field.at(
        np.broadcast_to(np.nan_to_num(places), middles.shape), spectrum[model.TIME].values
    )
    _compare(spectrum, trials, functions)
    return data


@stands_in_for(check_velocity)
def _rehearse(data: Data, **options: Any) -> Data:
    return data


def _compare(spectrum: xr.DataArray, trials: np.ndarray, functions: np.ndarray) -> None:
    panels, logs = spectrum.values, np.log(trials)
    step = model.spacing(spectrum, model.TIME) / 1000
    paths = np.array([_ridge.best_path(panel, logs, step) for panel in panels])
    nearest = np.abs(np.log(functions)[..., None] - logs).argmin(axis=-1)
    best, given = (np.take_along_axis(panels, each[:, None], 1)[:, 0] for each in (paths, nearest))
    # The best path profits from chance, and the given one cannot.
    noise = np.array([noise_level(panel) for panel in panels])
    weight = np.maximum(best - 2 * noise, 0)
    if not is_clear(best, noise) or np.sum(weight * given) >= _LEAST_SHARE * np.sum(weight**2):
        return
    share = max(np.sum(weight * given) / np.sum(weight * best), 0)
    worst = np.unravel_index(np.argmax(weight * (best - given)), best.shape)
    warn(
        f"The given velocities reach only {share:.0%} of the semblance of the best ones. At "
        f"{spectrum[model.TIME].values[worst[1]]:g} ms, {trials[paths[worst]]:.0f} stacks better "
        f"than {functions[worst]:.0f}. Check their unit, or use --velocity auto (pick_velocity)."
    )
