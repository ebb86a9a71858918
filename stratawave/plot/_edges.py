"""Maps of a gravity anomaly, its edge detectors, and the picks."""

import math
from typing import Any

import dask
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Affine2D

from stratawave import model
from stratawave.errors import InputError
from stratawave.model import GRAVITY, Data, FilePath
from stratawave.plot import _style

_TITLES = {
    GRAVITY: "Anomaly",
    "horizontal": "Horizontal band: east-west edges",
    "vertical": "Vertical band: north-south edges",
    "diagonal": "Diagonal band: corners",
    "ehd": "Enhanced horizontal derivative",
    "tilt": "Tilt angle",
    "modulus": "Wavelet modulus",
}
_SIGNED = ("horizontal", "vertical", "diagonal", "tilt")
#: No panel has more pixels than this along a side.
_MOST_NODES = 800
#: More marks than these would only hide the map.
_MOST_CORNERS, _MOST_LINES = 24, 2000


def edges(
    *grids: Data,
    corners: pd.DataFrame | None = None,
    edges: pd.DataFrame | None = None,
    path: FilePath | None = None,
) -> Figure:
    """Map a grid and the results of `ops.wavelet_edges`, `ops.ehd` and `ops.tilt`, in any mix.

    There is one panel for each of their variables. The tables from `ops.pick_corners` and
    `ops.pick_edges` are drawn on the last, stronger lines thicker; of very many picks, only the
    strongest. The figure is returned, and written to `path` if there is one.
    """
    panels = _panels(grids)
    columns = min(len(panels), 2 if len(panels) == 4 else 3)
    rows = math.ceil(len(panels) / columns)
    height = 3.7 * np.clip(_proportion(panels[0]), 0.4, 1.5) + 0.55
    figure, axes = _style.new_figure(
        rows, columns, size=(5.2 * columns, height * rows), sharex=True, sharey=True
    )
    figure.set_layout_engine("compressed")
    for own, panel in zip(axes.flat, panels, strict=False):
        picked = panel is panels[-1] and (corners is not None or edges is not None)
        _draw_map(own, panel, muted=picked)
        if picked:
            _draw_picks(own, panel, corners, edges)
    for spare in axes.flat[len(panels) :]:
        spare.remove()
    return _style.finish(figure, path)


def _panels(grids: tuple[Data, ...]) -> list[xr.DataArray]:
    """The variables to show, in order, thinned and computed together."""
    found = {}
    for dataset in (model.as_dataset(grid, GRAVITY) for grid in grids):
        dims = model.grid_dims(dataset) or ()
        maps = [
            str(name) for name in dataset.data_vars if dims and set(dataset[name].dims) == set(dims)
        ]
        if not maps:
            raise InputError(
                "This plot needs grids on northing and easting, or latitude and longitude, but one "
                f"has {', '.join(map(str, dataset.dims))}. Give it a grid and the results of "
                "stratawave.ops.wavelet_edges or ehd."
            )
        # A lone variable of another name is the anomaly.
        known = {name: name for name in maps if name in _TITLES} or {GRAVITY: maps[0]}
        for role, name in known.items():
            array = dataset[name].reset_coords(drop=True).transpose(*dims).rename(role)
            turn = {key: value for key, value in dataset.attrs.items() if "rotation" in str(key)}
            found[role] = _style.thin(array.assign_attrs(turn), _MOST_NODES)
    if not found:
        raise InputError("There is nothing to draw. Give this plot at least one grid.")
    shown = dask.compute(*(found[name] for name in _TITLES if name in found))
    return [array.sortby(list(array.dims)) for array in shown]


def _stretch(array: xr.DataArray) -> float:
    """The length of a unit of the rows' coordinate over that of the columns'."""
    if array.dims[0] != model.LATITUDE:
        return 1.0
    return 1 / math.cos(math.radians(float(array[model.LATITUDE].mean())))


def _proportion(array: xr.DataArray) -> float:
    height, width = (np.ptp(array[dim].values) for dim in array.dims)
    return _stretch(array) * height / width if width else 1.0


def _colours(array: xr.DataArray, muted: bool) -> dict[str, Any]:
    values = array.values[np.isfinite(array.values)]
    if not values.size:
        return {}
    if array.name == GRAVITY:
        low, high = np.percentile(values, [0.2, 99.8])
        return {"cmap": "Greys" if muted else "Spectral_r", "vmin": low, "vmax": high}
    high = np.percentile(np.abs(values), 99.8)
    if array.name in _SIGNED:
        return {"cmap": "RdBu_r", "vmin": -high, "vmax": high}
    return {"cmap": "Greys" if muted else "magma", "vmin": 0, "vmax": high * (1.3 if muted else 1)}


def _draw_map(axes: Axes, array: xr.DataArray, *, muted: bool) -> None:
    image = _style.draw(axes, array, aspect=_stretch(array), **_colours(array, muted))
    axes.set_title(_TITLES[str(array.name)], fontsize="medium")
    axes.set_facecolor("0.85" if not muted else "#e4e9f0")
    axes.xaxis.set_major_locator(MaxNLocator(4))
    axes.ticklabel_format(useOffset=False, scilimits=(-4, 8))
    axes.label_outer()
    if "rotation_origin" in array.attrs and (angle := array.attrs.get("rotation")):
        pivot_east, pivot_north = array.attrs["rotation_origin"]
        turn = Affine2D().rotate_deg_around(pivot_east, pivot_north, angle)
        image.set_transform(turn + axes.transData)
        west, east, south, north = image.get_extent()
        x, y = turn.transform([(west, south), (east, south), (east, north), (west, north)]).T
        axes.set(xlim=(x.min(), x.max()), ylim=(y.min(), y.max()))


def _draw_picks(
    axes: Axes, array: xr.DataArray, corners: pd.DataFrame | None, edges: pd.DataFrame | None
) -> None:
    position = list(array.dims[::-1])
    axes.set_autoscale_on(False)
    notes = []
    if edges is not None:
        _check_table("edges", edges, [*position, "strength", "line", "point"])
        lines = edges["line"].unique()
        shown = edges[edges["line"].isin(lines[:_MOST_LINES])].sort_values(["line", "point"])
        points = shown[position].to_numpy()
        joined = (np.diff(shown["line"]) == 0) & (np.diff(shown["point"]) == 1)
        widths = 0.4 + 1.6 * (shown["strength"] / shown["strength"].max()).to_numpy()[1:]
        segments = np.stack([points[:-1], points[1:]], axis=1)[joined]
        axes.add_collection(
            LineCollection(
                list(segments), linewidths=widths[joined], color="crimson", capstyle="round"
            )
        )
        notes.append(_count("edge", len(lines), _MOST_LINES))
    if corners is not None:
        _check_table("corners", corners, position)
        x, y = corners[position].to_numpy()[:_MOST_CORNERS].T
        axes.scatter(x, y, s=18, color="deepskyblue", edgecolors="navy", linewidths=0.6, zorder=3)
        notes.append(_count("corner", len(corners), _MOST_CORNERS))
    level = f" at level {array.attrs['level']}" if "level" in array.attrs else ""
    axes.set_title(f"Picks{level}: {', '.join(notes)}", fontsize="medium")


def _count(noun: str, count: int, most: int) -> str:
    return f"{most} of " * (count > most) + f"{count} {noun}" + "s" * (count != 1)


def _check_table(name: str, table: object, columns: list) -> None:
    if not isinstance(table, pd.DataFrame) or not set(columns) <= set(table):
        raise InputError(
            f"{name} must be a table with the columns {', '.join(columns)}. Pass the result of "
            f"stratawave.ops.pick_{name} on the same grid."
        )
