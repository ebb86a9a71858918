"""Two-way time along the logs: the integrated sonic, hung on the checkshots."""

import os
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from stratawave import model
from stratawave._core.options import SideFile
from stratawave.errors import InputError, ParameterError, option, warn
from stratawave.io import tables
from stratawave.model import FilePath
from stratawave.ops._wells._logs import FOOT, Logs, mean_inclination, warn_if_deviated

TimeDepthSource: TypeAlias = Mapping[float, float] | Sequence[Sequence[float]] | SideFile

#: Checkshots and sonic that span this many ms together can be compared.
_SHORTEST_OVERLAP = 20.0
#: By dispersion and bad hole, they differ by a few percent; by this factor, something is wrong.
_WORST_DRIFT = 1.3
#: A checkshot beyond the logs, by this share of their length, ties them only loosely.
_FARTHEST = 0.1


def log_times(logs: Logs, source: TimeDepthSource, one_way: bool | None) -> np.ndarray:
    """The two-way ms of each log sample. The sonic's drift is linear between checkshots."""
    stations = _stations(source, logs)
    depth, time = stations["depth"].to_numpy(), stations["time"].to_numpy()
    sonic = logs.integrated_sonic()
    ratio = _ratio(depth, time, logs.depth, sonic)
    if one_way is None:
        one_way = stations.attrs.get("one_way")
    if one_way is None:
        one_way = ratio is not None and ratio < 0.5**0.5
        if one_way:
            warn(
                "The checkshot times are half those of the sonic, and were taken as one-way. To "
                f"silence this, pass {option(one_way=True)}."
            )
    factor = 2 if one_way else 1
    if ratio is not None and not 1 / _WORST_DRIFT < factor * ratio < _WORST_DRIFT:
        raise InputError(
            f"Read as {'one' if one_way else 'two'}-way, the checkshots take {factor * ratio:.2f} "
            "times as long as the sonic. Check their units (head the columns as in 'md (ft)' and "
            f"'twt (s)'), {option(one_way=True)} and {option(sonic_unit='UNIT')}."
        )
    time = factor * time

    # The logs' ends take their times from the checkshots on either side, where there are any.
    ends = logs.depth[[0, -1]]
    inside = depth[(depth >= ends[0]) & (depth <= ends[1])]
    places = np.r_[ends[(ends > depth[0]) & (ends < depth[-1])], inside]
    if not places.size:
        return _hung_from_afar(logs, sonic, depth, time)
    places = np.unique(places if inside.size < 2 else inside)
    drift = np.interp(places, depth, time) - np.interp(places, logs.depth, sonic)
    return np.maximum.accumulate(sonic + np.interp(logs.depth, places, drift))


def _hung_from_afar(
    logs: Logs, sonic: np.ndarray, depth: np.ndarray, time: np.ndarray
) -> np.ndarray:
    """With all checkshots above the logs, or all below, go on from the nearest one."""
    above = depth[-1] < logs.depth[0]
    station, end, stretch = (-1, 0, slice(None, 200)) if above else (0, -1, slice(-200, None))
    gap = logs.depth[end] - depth[station]
    if abs(gap) > _FARTHEST * np.ptp(logs.depth):
        warn(
            f"The nearest checkshot lies {abs(gap):.0f} {logs.depth_unit} from the logs, so their "
            f"times are a guess. Give one within them, or widen {option(max_shift='MS')}."
        )
    across_gap = 2000 * gap * logs.metres / np.mean(logs.velocity[stretch])
    return sonic - sonic[end] + time[station] + across_gap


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


def _stations(source: TimeDepthSource, logs: Logs) -> pd.DataFrame:
    """Depth in the log's unit and time in ms, both ascending."""
    if isinstance(source, str | os.PathLike):
        stations = _from_file(source, logs)
    else:
        pairs = list(source.items()) if isinstance(source, Mapping) else source
        if not isinstance(pairs, list | tuple | np.ndarray) or any(
            np.shape(pair) != (2,) for pair in pairs
        ):
            raise ParameterError(
                "time_depth must be a file, or map depth to two-way ms, as in {1500: 1320}."
            )
        rows = [[model.check_number("time_depth", number) for number in pair] for pair in pairs]
        stations = pd.DataFrame(rows, columns=["depth", "time"])
        stations.attrs["one_way"] = False
    said = stations.attrs
    stations = stations.groupby("depth", as_index=False).mean()
    stations.attrs = said
    if stations.empty:
        raise InputError("time_depth holds no station. Give at least one depth with its time.")
    # Closely spaced stations may step back a little, by the error of their picks.
    backwards = stations["time"].cummax() - stations["time"] > 10
    if backwards.any():
        raise InputError(
            f"The checkshot times must grow with depth, but fall at "
            f"{stations['depth'][backwards].iloc[0]:g} {logs.depth_unit}. Correct that station."
        )
    if "vertical" in stations:
        along = stations[stations["depth"].between(logs.depth[0], logs.depth[-1])]
        warn_if_deviated(mean_inclination(along["depth"].to_numpy(), along["vertical"].to_numpy()))
    return stations


def _from_file(path: FilePath, logs: Logs) -> pd.DataFrame:
    stations = tables.read_time_depth(path)
    said = stations.attrs
    if stations["time"].max() <= 0:  # Petrel gives times below the datum as negative.
        stations["time"] *= -1
    if said["time_unit"] == "s" or (
        said["time_unit"] is None and stations["time"].max() < model.MOST_SECONDS
    ):
        stations["time"] *= 1000
    metres = {"m": 1.0, "ft": FOOT, "km": 1000.0}.get(said["depth_unit"], logs.metres)
    for column in {"depth", "vertical"} & set(stations):
        stations[column] *= metres / logs.metres
    return stations
