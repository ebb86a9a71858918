"""Following the ridge of a semblance panel, and smoothing the ridges of a survey together.

A panel is `(velocities, times)`. Velocities are handled as logarithms, so that steps are ratios.
"""

from functools import partial

import numpy as np
from scipy import sparse
from scipy.linalg import cho_solve_banded, cholesky_banded
from scipy.sparse.linalg import LinearOperator, cg

from stratawave._core.jit import jit

#: What a path pays for the square of a change in log velocity, per second of travel time, in
#: units of strong semblance held for a second.
_STIFFNESS = 0.1
#: A fall costs this much more than a rise, since multiples and noise are slower than primaries.
_FALL = 10.0
#: A peak is sought within this many trial velocities of the path.
_NEAR = 4
#: The lengths over which the field is stiff: in seconds, and in supergathers.
_SMOOTH_TIME, _SMOOTH_SPACE = 0.05, 0.5
#: A lateral change is expected to be alike over this many seconds. Statics can mimic a change of
#: velocity at any one time, but not at early and late times together.
_ALIKE = 1.0
#: A weak pull towards constant velocity, which rules only where there is no reflection.
_TENSION = 0.01
#: The misfit in log velocity at which a peak loses half its weight.
_OUTLIER = 0.02
_REWEIGHTINGS = 3


def best_path(panel: np.ndarray, logs: np.ndarray, step: float) -> np.ndarray:
    """The trial velocity at each time on the smooth path of most semblance. `step` is in s."""
    strong = max(float(np.percentile(panel.max(axis=0), 90)), 1e-9)
    change = logs[:, None] - logs
    cost = _STIFFNESS / step**2 * change**2 * np.where(change < 0, _FALL, 1)
    return _follow(np.ascontiguousarray(panel.T / strong, float), cost)


@jit
def _follow(gain: np.ndarray, cost: np.ndarray) -> np.ndarray:
    """Dynamic programming. `cost[to, from]` is the price of each move."""
    times, trials = gain.shape
    came_from, best = np.zeros((times, trials), np.int64), gain[0].copy()
    for time in range(1, times):
        earlier = best.copy()
        for trial in range(trials):
            best[trial] = -np.inf
            for other in range(trials):
                total = earlier[other] - cost[trial, other]
                if total > best[trial]:
                    best[trial], came_from[time, trial] = total, other
        best += gain[time]
    path = np.full(times, np.argmax(best), np.int64)
    for time in range(times - 1, 0, -1):
        path[time - 1] = came_from[time, path[time]]
    return path


def peaks_near(
    panel: np.ndarray, path: np.ndarray, logs: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The log velocity of the peak beside the path at each time, and the weight that it deserves.

    A high, sharp peak pins the velocity down. A slope says nothing, and gets no weight.
    """
    times = np.arange(path.size)
    near = np.clip(path + np.arange(-_NEAR, _NEAR + 1)[:, None], 1, logs.size - 2)
    top = near[panel[near, times].argmax(axis=0), times]
    slower, height, faster = (panel[top + side, times].astype(float) for side in (-1, 0, 1))
    sharpness = 2 * height - slower - faster
    is_peak = (height > 0) & (height >= slower) & (height > faster)
    fraction = (faster - slower) / (2 * np.where(is_peak, sharpness, np.inf))
    found = np.where(is_peak, logs[top] + fraction * (logs[1] - logs[0]), logs[path])
    return found, np.where(is_peak, height * sharpness, 0.0)


def smooth_field(logs: np.ndarray, weight: np.ndarray, rows: np.ndarray, step: float) -> np.ndarray:
    """The field that follows the weighty `(supergathers, times)` peaks, and bends little.

    `rows` holds the supergathers that lie three in a row. A steady change with time or distance
    costs almost nothing, and so is kept right up to the edges.
    """
    count, times = logs.shape
    weight = weight / max(float(np.mean(weight)), 1e-30)
    slope = sparse.csr_array(np.diff(np.eye(times), axis=0))
    bend = sparse.csr_array(np.diff(np.eye(times), 2, axis=0))
    down = (_SMOOTH_TIME / step) ** 4 * bend.T @ bend + _TENSION * slope.T @ slope
    each = sparse.eye_array(count, format="csr")
    sideways = each[rows[:, 0]] - 2 * each[rows[:, 1]] + each[rows[:, 2]]
    steps = sparse.vstack(
        [each[rows[:, 0]] - each[rows[:, 1]], each[rows[:, 1]] - each[rows[:, 2]]]
    )
    across = _SMOOTH_SPACE**4 * sideways.T @ sideways + _TENSION * steps.T @ steps
    stiffness = sparse.kronsum(down, across, "csr")
    stiffness += (_ALIKE / step) ** 2 * sparse.kron(steps.T @ steps, slope.T @ slope, "csr")
    peaks = field = logs.ravel()
    for _ in range(_REWEIGHTINGS):
        # The path itself counts a little, for a supergather that has no peak at all.
        trust = weight.ravel() / (1 + ((peaks - field) / _OUTLIER) ** 2) + 1e-3
        system = stiffness + sparse.diags_array(trust)
        field = field + _solve(system, trust * peaks - system @ field)
    return field.reshape(count, times)


def _solve(system: sparse.csr_array, wanted: np.ndarray) -> np.ndarray:
    """Conjugate gradients, in which each supergather's own equations are solved exactly."""
    bands = [np.pad(system.diagonal(above), (above, 0)) for above in (2, 1, 0)]
    factor = cholesky_banded(bands), False
    own = LinearOperator(system.shape, partial(cho_solve_banded, factor), dtype=float)
    return cg(system, wanted, rtol=1e-6, M=own)[0]
