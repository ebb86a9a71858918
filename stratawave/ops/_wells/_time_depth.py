"""Two-way time down a well: the integrated sonic, hung on the checkshots."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from stratawave import io, model
from stratawave._core.options import SideFile
from stratawave.errors import InputError, ParameterError, option, warn
from stratawave.io import tables
from stratawave.ops._wells._logs import Logs
from stratawave.ops._wells._path import Path

TimeDepthSource: TypeAlias = (
    Mapping[float, float] | Sequence[Sequence[float]] | pd.DataFrame | xr.Dataset | SideFile
)

#: Checkshots and sonic that span this many ms together can be compared.
_SHORTEST_OVERLAP = 20.0
#: By dispersion and bad hole, they differ by a few percent; by this factor, something is wrong.
_WORST_DRIFT = 1.3
#: A checkshot beyond the logs, by this share of their length, ties them only loosely.
_FARTHEST = 0.1
#: Picks of one well differ by fewer ms than this.
_PICKING_ERROR = 10.0


@dataclass(frozen=True)
class TimeDepth:
    """Two-way ms at vertical depths in metres, and the checkshots' columns that gave them."""

    vertical: np.ndarray
    times: np.ndarray
    used: str

    def at(self, vertical: np.ndarray) -> np.ndarray:
        """NaN beyond both the sonic and the checkshots."""
        return np.interp(vertical, self.vertical, self.times, np.nan, np.nan)


def open_checkshots(source: TimeDepthSource, well: str) -> io.Checkshots:
    """The stations in a file or a table, or the pairs that the user gave."""
    if isinstance(source, str | os.PathLike | pd.DataFrame | xr.Dataset):
        return io.read_checkshots(source, well)
    pairs: Any = list(source.items()) if isinstance(source, Mapping) else source
    if not isinstance(pairs, list | tuple | np.ndarray) or any(np.shape(p) != (2,) for p in pairs):
        raise ParameterError(
            "time_depth must be a file, or map depth to two-way ms, as in {1500: 1320}."
        )
    rows = [[model.check_number("time_depth", number) for number in pair] for pair in pairs]
    depth, time = np.reshape(rows, (-1, 2)).T
    return io.Checkshots([io.Depths(depth, "given depths")], time, "given times", False)


def hang_sonic(logs: Logs, path: Path, shots: io.Checkshots, one_way: bool | None) -> TimeDepth:
    """The whole sonic carries the time. Its drift is linear between checkshots."""
    depth, time = _stations(shots, path, logs)
    down = path.vertical_at(logs.depth * logs.metres)
    slowness = (1 / logs.velocity[1:] + 1 / logs.velocity[:-1]) / 2
    sonic = np.r_[0, np.cumsum(2000 * slowness * np.diff(down))]
    top, bottom = down[np.isfinite(logs.density)][[0, -1]]
    # The sonic is judged only as far as the tie depends on it.
    near = slice(
        max(np.searchsorted(depth, top, "right") - 1, 0), np.searchsorted(depth, bottom) + 1
    )
    ratio = _ratio(depth[near], time[near], down, sonic) or _ratio(depth, time, down, sonic)
    one_way = _is_one_way(shots.one_way if one_way is None else one_way, ratio)
    time = time * (2 if one_way else 1)

    if depth[-1] < top or depth[0] > bottom:
        span = (depth[-1], top) if depth[-1] < top else (bottom, depth[0])
        logged = np.interp(span, down, np.r_[0, np.cumsum(np.diff(down) * logs.has_sonic[1:])])
        if (gap := np.ptp(span) - np.ptp(logged)) > _FARTHEST * (bottom - top):
            warn(
                f"The nearest checkshot lies {gap / logs.metres:.0f} {logs.depth_unit} from the "
                "logs, with no sonic between, so their times are a guess. Give one within them, "
                f"or widen {option(max_shift='MS')}."
            )
    times = np.maximum.accumulate(sonic + _drift(down, sonic, logs.velocity, depth, time))
    above, below = depth < down[0], depth > down[-1]
    unit = {1.0: "m", 1000.0: "km"}.get(shots.depths[0].metres or logs.metres, "ft")
    return TimeDepth(
        np.r_[depth[above], down, depth[below]],
        np.r_[np.minimum(time[above], times[0]), times, np.maximum(time[below], times[-1])],
        f"{shots.depths[0].heading} as {shots.depths[0].kind} in {unit}; {shots.heading} as "
        f"{'one' if one_way else 'two'}-way",
    )


def _drift(
    down: np.ndarray, sonic: np.ndarray, velocity: np.ndarray, depth: np.ndarray, time: np.ndarray
) -> np.ndarray:
    """What must be added to the sonic's times to pass through the stations."""
    ends, places = down[[0, -1]], depth[(depth >= down[0]) & (depth <= down[-1])]
    if places.size < 2:
        # The sonic's ends take their times from stations beyond them, near ones if possible.
        near = np.abs(ends[:, None] - depth).min(axis=1) < _FARTHEST * np.ptp(down)
        between = (ends > depth[0]) & (ends < depth[-1]) & (near | (not places.size))
        places = np.unique(np.r_[ends[between], places])
    if places.size:
        return np.interp(
            down, places, np.interp(places, depth, time) - np.interp(places, down, sonic)
        )
    # With all stations above the sonic, or all below, go on from the nearest one.
    station, end, part = (-1, 0, slice(200)) if depth[-1] < down[0] else (0, -1, slice(-200, None))
    return time[station] + 2000 * (down[end] - depth[station]) / velocity[part].mean() - sonic[end]


def _is_one_way(said: bool | None, ratio: float | None) -> bool:
    one_way = ratio is not None and ratio < 0.5**0.5 if said is None else said
    if one_way and said is None:
        warn(
            "The checkshot times are half those of the sonic, and were taken as one-way. To "
            f"silence this, pass {option(one_way=True)}."
        )
    factor = 2 if one_way else 1
    if ratio is not None and not 1 / _WORST_DRIFT < factor * ratio < _WORST_DRIFT:
        raise InputError(
            f"Read as {'one' if one_way else 'two'}-way, the checkshots take {factor * ratio:.2f} "
            "times as long as the sonic. Check their units (head the columns as in 'md (ft)' and "
            f"'twt (s)'), {option(one_way=True)}, {option(sonic_unit='UNIT')} and, if the well "
            f"leans, {option(deviation='FILE')}."
        )
    return one_way


def _ratio(
    depth: np.ndarray, time: np.ndarray, log_depth: np.ndarray, sonic: np.ndarray
) -> float | None:
    """The checkshots' time over the sonic's two-way time, for the depths that both cover."""
    inside = (depth >= log_depth[0]) & (depth <= log_depth[-1])
    ends = (
        depth[inside][[0, -1]] if inside.sum() > 1 else np.clip(depth[[0, -1]], *log_depth[[0, -1]])
    )
    by_sonic = np.ptp(np.interp(ends, log_depth, sonic))
    # Stations far above and below the logs say little about the speed within them.
    spanned = inside.sum() > 1 or np.ptp(depth) < 2 * np.ptp(log_depth)
    if by_sonic < _SHORTEST_OVERLAP or not spanned:
        return None
    return float(np.ptp(np.interp(ends, depth, time)) / by_sonic)


def _stations(shots: io.Checkshots, path: Path, logs: Logs) -> tuple[np.ndarray, np.ndarray]:
    """Vertical depth in metres and time in ms, both ascending."""
    measured = path.measured_at(shots.depths[0], "checkshots' depths")
    known = np.isfinite(shots.times) & (measured <= path.level_from)
    measured, time = measured[known], shots.times[known]
    if not known.any():
        raise InputError("time_depth holds no station. Give at least one depth with its time.")
    if (apart := _disagreement(measured, time)) > _PICKING_ERROR / 2:
        raise InputError(
            f"The checkshots cover some depths twice, with times {apart:.0f} ms apart, as those of "
            "two wells would. Keep one well's, or name the wells in a column headed 'well'."
        )
    stations = pd.Series(time).groupby(measured).mean()
    # Closely spaced stations may step back a little.
    if (backwards := stations.cummax() - stations > _PICKING_ERROR).any():
        raise InputError(
            f"The checkshot times must grow with depth, but fall at "
            f"{backwards.idxmax() / logs.metres:g} {logs.depth_unit}. Correct that station."
        )
    return path.vertical_at(stations.index.to_numpy()), stations.to_numpy()


def _disagreement(depth: np.ndarray, time: np.ndarray) -> float:
    """The usual difference in ms between repeated stations, or between series of them."""
    repeats = pd.Series(time).groupby(depth).agg(["min", "max", "size"]).query("size > 1")
    apart = [float((repeats["max"] - repeats["min"]).median())] * (len(repeats) > 1)
    *others, longest = sorted(np.split(np.arange(depth.size), tables.restarts(depth)), key=len)
    longest = longest[np.argsort(depth[longest])]
    for rows in others:
        misfit = time[rows] - np.interp(depth[rows], depth[longest], time[longest], np.nan, np.nan)
        apart += [abs(float(np.nanmedian(misfit)))] if np.isfinite(misfit).any() else []
    return max(apart, default=0.0)
