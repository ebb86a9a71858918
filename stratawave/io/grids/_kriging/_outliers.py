"""Finding the stations that disagree grossly with what their neighbours predict."""

import numpy as np
import scipy

from stratawave.io.grids._kriging._covariance import Covariance, Stations, fit_covariance

_NEIGHBOURS, _BATCH = 20, 4000
#: A station is rejected if its misfit is this many times the usual one, both near it and in the
#: whole survey. Rough ground has large misfits side by side; a blunder stands alone.
_GROSS = 5.5
#: Blunders inflate the fitted noise, so less is asked of a misfit in the model's own terms.
_UNLIKELY = 3.5
#: The top of a sharp anomaly is hard to predict too, but its neighbours show its flanks. So a
#: misfit must also be this many times the spread of their values about a plane.
_ABOVE_RELIEF = 3.0
#: A blunder can hide lesser ones, so the search is repeated without it.
_ROUNDS = 4
_FEWEST_TO_JUDGE = 12


def fit_without_outliers(
    stations: Stations, spacing: float, *, keep: bool
) -> tuple[Covariance, np.ndarray]:
    """The model of the sound stations, and how far each other one is off; 0 for the sound ones."""
    misfits = np.zeros(len(stations))
    covariance = fit_covariance(stations, spacing)
    for _ in range(0 if keep or len(stations) < _FEWEST_TO_JUDGE else _ROUNDS):
        sound = np.flatnonzero(misfits == 0)
        misfits[sound] = found = _gross_misfits(stations[sound], covariance)
        if found.any():
            covariance = fit_covariance(stations[misfits == 0], spacing)
        # A large survey has a few such stations by chance, which hide nothing.
        if np.mean(found != 0) < 1e-4:
            break
    return covariance, misfits


def _gross_misfits(stations: Stations, covariance: Covariance) -> np.ndarray:
    tree, count = scipy.spatial.KDTree(stations.positions), min(_NEIGHBOURS + 1, len(stations))
    batches = np.array_split(stations.positions, len(stations) // _BATCH + 1)
    parts = [_predict_first(stations[tree.query(each, count)[1]], covariance) for each in batches]
    misfits, deviations = np.hstack(parts)
    scores = np.abs(misfits) / deviations
    least = max(_UNLIKELY, _GROSS * _usual(scores))
    suspects = np.flatnonzero(scores > least)
    neighbours = tree.query(stations.positions[suspects], count)[1][:, 1:]
    around = scores[neighbours]
    # A blunder spoils its neighbours' predictions too, but less than its own.
    alone = scores[suspects] > np.maximum(around.max(axis=1), _GROSS * _usual(around))
    rounding = 1e-4 * np.ptp(stations.values)
    relief = np.array([stations[group].off_plane().std() for group in neighbours])
    alone &= np.abs(misfits[suspects]) > _ABOVE_RELIEF * relief + rounding
    gross = np.zeros(len(stations))
    gross[suspects[alone]] = misfits[suspects[alone]]
    return gross


def _usual(scores: np.ndarray) -> np.ndarray:
    """The standard deviation that absolute values imply, along their last axis."""
    return 1.48 * np.median(scores, axis=-1)


def _predict_first(groups: Stations, covariance: Covariance) -> np.ndarray:
    """How far each group's first station is from the others' prediction, and how far it may be."""
    offsets = groups.positions - groups.positions[:, :1]
    east, north = offsets[..., 0], offsets[..., 1]
    size = east.shape[1]
    system = np.zeros((len(east), size + 3, size + 3))
    squares = (east[:, None] - east[..., None]) ** 2 + (north[:, None] - north[..., None]) ** 2
    system[:, :size, :size] = covariance.at(squares)
    system[:, range(size), range(size)] += covariance.noise(groups)
    unit = system[:, 0, 0].copy()
    system /= unit[:, None, None]
    plane = np.dstack([np.ones(east.shape), offsets / np.abs(offsets).max((1, 2), keepdims=True)])
    system[:, :size, size:], system[:, size:, :size] = plane, plane.transpose(0, 2, 1)
    # Neighbours that all lie on one line leave the slope across it open.
    system[:, [-2, -1], [-2, -1]] = -1e-6
    row = np.linalg.solve(system, np.eye(size + 3)[:, :1])[:, :size, 0]
    misfits = np.einsum("ij,ij->i", row, groups.values - groups.values[:, :1]) / row[:, 0]
    return np.array([misfits, np.sqrt(unit / row[:, 0])])
