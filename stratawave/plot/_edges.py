"""Maps of a gravity anomaly, its edge detectors, and the picks."""

import math
from typing import Any

import dask
import dask.array as da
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
from stratawave.io.grids import STATION_COUNT
from stratawave.model import GRAVITY, Data, FilePath
from stratawave.plot import _style

_TITLES = {
    GRAVITY: "Anomaly",
    "horizontal": "Horizontal band: east-west edges",
    "vertical": "Vertical band: north-south edges",
    "diagonal": "Diagonal band",
    "ehd": "Enhanced horizontal derivative",
    "tilt": "Tilt angle",
    "modulus": "Wavelet modulus",
}
_SIGNED = ("horizontal", "vertical", "diagonal", "tilt")
#: No panel has more pixels than this along a side.
_MOST_NODES = 800
#: More marks than these would only hide the map.
_MOST_CORNERS, _MOST_LINES = 50, 2000
_MOST_STATIONS = 20_000
_STATION: dict[str, Any] = {"marker": "o", "color": "0.35", "mew": 0, "label": "Stations"}
_REJECTED: dict[str, Any] = {
    "marker": "X",
    "color": "magenta",
    "mec": "black",
    "label": "Rejected",
    "zorder": 4,
}


def edges(
    *grids: Data,
    corners: pd.DataFrame | None = None,
    edges: pd.DataFrame | None = None,
    path: FilePath | None = None,
) -> Figure:
    """Draw the anomaly with its outlines, and beside it the grids that they were picked on.

    Give it a grid and the results of `ops.wavelet_edges`, `ops.ehd` and `ops.tilt`, in any mix.
    Each of their variables gets a panel. The tables from `ops.pick_corners` and `ops.pick_edges`
    are drawn on the first, stronger lines thicker; of very many picks, only the strongest. A grid
    made from stations shows them too. The figure is returned, and written to `path` if given.

    >>> grid = sw.synthetic.prisms(noise=0.01)
    >>> figure = sw.plot.edges(grid, edges=sw.ops.pick_edges(sw.ops.wavelet_edges(grid)))
    """
    panels = _panels(grids)
    figure, axes = _arrange(len(panels), float(np.clip(_proportion(panels[0]), 0.4, 1.5)))
    for own, panel in zip(axes, panels, strict=True):
        _draw_map(own, panel)
    for own in axes[1:]:
        own.label_outer()
        own.set(ylabel="")
        own.tick_params(labelleft=False)
    axes[0].set_autoscale_on(False)
    _draw_stations(axes[0], grids)
    if corners is not None or edges is not None:
        _draw_picks(axes[0], panels[0], corners, edges)
    if axes[0].get_legend_handles_labels()[0]:
        figure.legend(loc="outside lower left", ncols=4, frameon=False)
    return _style.finish(figure, path)


def _arrange(count: int, proportion: float) -> tuple[Figure, list[Axes]]:
    """One large map on the left, and any others in up to three rows beside it."""
    rows = (1, 1, 2, 3, 2, 3, 3)[count - 1]
    columns = math.ceil((count - 1) / rows)
    size = (9.5 + (7.6 / rows + 1.3) * columns, 7.6 * proportion + 1.2)
    figure = Figure(figsize=size, layout="constrained")
    cells = figure.add_gridspec(rows, columns + 1, width_ratios=[rows * 1.1] + [1] * columns)
    main = figure.add_subplot(cells[:, 0])
    places = (divmod(at, columns) for at in range(count - 1))
    others = [figure.add_subplot(cells[i, j + 1], sharex=main, sharey=main) for i, j in places]
    return figure, [main, *others]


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


def _colours(array: xr.DataArray) -> dict[str, Any]:
    values = array.values[np.isfinite(array.values)]
    if not values.size:
        return {}
    if array.name == GRAVITY:
        low, high = np.percentile(values, [0.2, 99.8])
        return {"cmap": "Spectral_r", "vmin": low, "vmax": high}
    high = np.percentile(np.abs(values), 99.8)
    if array.name in _SIGNED:
        return {"cmap": "RdBu_r", "vmin": -high, "vmax": high}
    return {"cmap": "magma", "vmin": 0, "vmax": high}


def _draw_map(axes: Axes, array: xr.DataArray) -> None:
    image = _style.draw(axes, array, bar=False, aspect=_stretch(array), **_colours(array))
    # The title names a band, so its scale needs only the unit.
    unit = _style.literal(array.attrs.get("units", ""))
    label = _style.label(array) if array.name == GRAVITY else unit
    axes.figure.colorbar(image, cax=axes.inset_axes((1.02, 0, 0.03, 1)), label=label)
    has_level = array.name == "modulus" and "level" in array.attrs
    level = f", level {array.attrs['level']}" if has_level else ""
    axes.set_title(_TITLES[str(array.name)] + level, fontsize="medium")
    axes.set_facecolor("0.85")
    for axis, dim in zip((axes.yaxis, axes.xaxis), array.dims, strict=True):
        if array[dim].attrs.get("units") == "unknown":
            axis.set_label_text(f"{_style.label(array[dim])} (map units)")
    axes.xaxis.set_major_locator(MaxNLocator(3))
    axes.ticklabel_format(useOffset=False, scilimits=(-4, 8))
    if "rotation_origin" in array.attrs and (angle := array.attrs.get("rotation")):
        pivot_east, pivot_north = array.attrs["rotation_origin"]
        turn = Affine2D().rotate_deg_around(pivot_east, pivot_north, angle)
        image.set_transform(turn + axes.transData)
        west, east, south, north = image.get_extent()
        x, y = turn.transform([(west, south), (east, south), (east, north), (west, north)]).T
        axes.set(xlim=(x.min(), x.max()), ylim=(y.min(), y.max()))


def _draw_stations(axes: Axes, grids: tuple[Data, ...]) -> None:
    """Mark the nodes that have a station, unless they are so many that they would hide the map."""
    grid = next((each for each in grids if STATION_COUNT in each.coords), None)
    if grid is None or (dims := model.grid_dims(grid)) is None:
        return
    counts = da.asarray(grid[STATION_COUNT].transpose(*dims).data)
    for marked, style in ((counts > 0, _STATION), (counts < 0, _REJECTED)):
        if 0 < (count := int(marked.sum())) <= _MOST_STATIONS:
            row, column = da.argwhere(marked).compute().T
            x, y = model.true_position(
                grid[dims[1]].values[column], grid[dims[0]].values[row], grid.attrs
            )
            size = np.clip(70 / math.sqrt(count), 1.5, 3.5) if style is _STATION else 9
            axes.plot(x, y, linestyle="none", markersize=size, **style)


def _draw_picks(
    axes: Axes, array: xr.DataArray, corners: pd.DataFrame | None, edges: pd.DataFrame | None
) -> None:
    position = list(array.dims[::-1])
    notes = []
    if edges is not None:
        _check_table("edges", edges, [*position, "strength", "line", "point"])
        lines = edges["line"].unique()
        shown = edges[edges["line"].isin(lines[:_MOST_LINES])].sort_values(["line", "point"])
        points = shown[position].to_numpy()
        joined = (np.diff(shown["line"]) == 0) & (np.diff(shown["point"]) == 1)
        widths = 0.8 + 1.7 * (shown["strength"] / shown["strength"].max()).to_numpy()[1:]
        segments = np.stack([points[:-1], points[1:]], axis=1)[joined]
        axes.add_collection(
            LineCollection(
                list(segments),
                linewidths=widths[joined],
                color="black",
                capstyle="round",
                label="Edges",
                zorder=2.5,
            )
        )
        notes.append(_count("edge", len(lines), _MOST_LINES))
    if corners is not None:
        _check_table("corners", corners, position)
        x, y = corners[position].to_numpy()[:_MOST_CORNERS].T
        axes.scatter(
            x, y, s=26, color="white", edgecolors="black", linewidths=0.8, zorder=3, label="Corners"
        )
        notes.append(_count("corner", len(corners), _MOST_CORNERS))
    axes.set_title(f"{axes.get_title()} with {' and '.join(notes)}", fontsize="medium")


def _count(noun: str, count: int, most: int) -> str:
    return f"{most} of " * (count > most) + f"{count} {noun}" + "s" * (count != 1)


def _check_table(name: str, table: object, columns: list) -> None:
    if not isinstance(table, pd.DataFrame) or not set(columns) <= set(table):
        raise InputError(
            f"{name} must be a table with the columns {', '.join(columns)}. Pass the result of "
            f"stratawave.ops.pick_{name} on the same grid."
        )
