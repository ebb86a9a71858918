"""Tied wells, as the points that the page draws: along the path, at the tops, and of one log."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from stratawave import model
from stratawave.view._axes import naming, numbers
from stratawave.view._inputs import Input

_PLACES = (model.INLINE, model.CROSSLINE, model.CDP)
_MOST_POINTS = 1500


def wells(inputs: Sequence[Input], log: str) -> dict[str, Any]:
    """Every well among the inputs, the names of their logs, and the scale of the chosen one."""
    ties = [(own.name, own.dataset.compute()) for own in inputs if own.kind == "well"]
    logs = [_logs(tie) for _, tie in ties]
    found = [own[log] for own in logs if log in own]
    scale = None
    if found:
        limits = np.nanpercentile(np.concatenate(found), [1, 99])
        scale = naming(found[0]) | {"limits": numbers(limits)}
    return {
        "wells": [_well(*tie, own.get(log)) for tie, own in zip(ties, logs, strict=True)],
        "logs": list(dict.fromkeys(name for own in logs for name in own)),
        "scale": scale,
    }


def _logs(tie: xr.Dataset) -> dict[str, xr.DataArray]:
    return {
        naming(own)["title"]: own
        for name, own in tie.items()
        if own.dims == (model.MEASURED_DEPTH,) and name != "time_depth"
    }


def _well(name: str, tie: xr.Dataset, log: xr.DataArray | None) -> dict[str, Any]:
    # Ties of earlier releases have no path, and are of vertical wells.
    times = tie.get("path_time", tie["time_depth"])
    depths = times[times.dims[0]].values

    def at(depth: np.ndarray, time: np.ndarray, **more: Any) -> list[dict[str, Any]]:
        columns = {model.TIME: time, **more}
        for dim in _PLACES:
            if (own := tie.get(f"path_{dim}", tie.coords.get(dim))) is not None:
                columns[dim] = np.interp(depth, depths, np.broadcast_to(own, depths.shape))
        rows = zip(*map(numbers, columns.values()), strict=True)
        return [dict(zip(columns, row, strict=True)) for row in rows][
            :: len(depth) // _MOST_POINTS + 1
        ]

    well = {"name": str(tie.attrs.get("well") or name), "path": at(depths, times.values)}
    well |= {"tops": [], "log": []}
    if "top" in tie.dims:
        names = tie["top"].attrs["names"].split("\n")
        tops = at(tie["top_depth"].values, tie["top_time"].values)
        well["tops"] = [
            top | {"name": names[own]} for top, own in zip(tops, tie["top"].values, strict=True)
        ]
    if log is not None:
        well["log"] = at(tie[model.MEASURED_DEPTH].values, tie["time_depth"].values, value=log)
    return well
