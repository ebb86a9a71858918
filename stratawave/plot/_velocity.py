"""Velocity picks over their semblance."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stratawave import model
from stratawave.errors import InputError
from stratawave.io import tables
from stratawave.model import FilePath
from stratawave.plot import _style

_PLACES = (model.CDP, model.INLINE, model.CROSSLINE)
_PANELS = 3


def velocity(
    spectrum: xr.Dataset,
    *,
    picks: pd.DataFrame | FilePath | None = None,
    path: FilePath | None = None,
) -> Figure:
    """Draw the semblance of up to three supergathers, with velocity picks over it.

    `spectrum` comes from `velocity_spectrum`. `picks` is a table from `pick_velocity`, or a file;
    each panel shows the function nearest to it. A last panel shows all the functions along the
    line or, in 3-D, along the middle inline.
    Gives the figure, and writes it to `path` if you give one.

    >>> spectrum = sw.ops.velocity_spectrum(sw.synthetic.land_survey(30, velocity=3000))
    >>> figure = sw.plot.velocity(spectrum, picks=sw.ops.pick_velocity(spectrum))
    """
    if not isinstance(spectrum, xr.Dataset) or "semblance" not in spectrum:
        raise InputError("This picture needs the result of velocity_spectrum.")
    table = (
        picks if picks is None or isinstance(picks, pd.DataFrame) else tables.read_velocity(picks)
    )
    semblance = spectrum["semblance"]
    if "supergather" not in semblance.dims:
        semblance = semblance.expand_dims("supergather")
    count = semblance.sizes["supergather"]
    chosen = np.unique(((np.arange(_PANELS) + 0.5) * count / _PANELS).astype(int))
    panels = semblance.isel(supergather=chosen).compute()
    line = None if table is None else _one_line(table)
    columns = chosen.size + (line is not None)
    figure, axes = _style.new_figure(1, columns, size=(1 + 3.8 * columns, 7), sharey=True)
    top = max(float(panels.max()), 1e-6)
    for own, panel in zip(axes[0], panels.transpose("supergather", model.TIME, ...), strict=False):
        mesh = own.pcolormesh(
            panel["velocity"], panel[model.TIME], panel, cmap="viridis", vmin=0, vmax=top
        )
        place = {name: panel[name].item() for name in _PLACES if name in panel.coords}
        title = ", ".join(f"{model.labels(name)['long_name']} {at}" for name, at in place.items())
        own.set(xlabel=_style.label(panel["velocity"]), title=title)
        own.locator_params(axis="x", nbins=5)
        if table is not None:
            function = _nearest(table, place)
            own.plot(function["velocity"], function["time"], ".-", color="red", linewidth=1)
    figure.colorbar(mesh, ax=axes[0, : chosen.size], label="Semblance", pad=0.02, aspect=30)
    if line is not None:
        _draw_field(axes[0, -1], line, panels)
    axes[0, 0].set(ylabel=_style.label(panels[model.TIME]), ylim=panels[model.TIME].values[[-1, 0]])
    return _style.finish(figure, path)


def _nearest(table: pd.DataFrame, place: dict[str, float]) -> pd.DataFrame:
    distance = np.zeros(len(table))
    for name in place.keys() & set(table):
        distance += (table[name].to_numpy() - place[name]) ** 2
    return table[distance == distance.min()]


def _one_line(table: pd.DataFrame) -> tuple[str, pd.DataFrame] | None:
    """What numbers a line of functions, and their picks. None if there is only one function."""
    along = model.CROSSLINE if model.CROSSLINE in table else model.CDP
    if model.INLINE in table:
        inlines = np.unique(table[model.INLINE])
        table = table[table[model.INLINE] == inlines[inlines.size // 2]]
    return (along, table) if along in table and table[along].nunique() > 1 else None


def _draw_field(axes: Axes, line: tuple[str, pd.DataFrame], panels: xr.DataArray) -> None:
    along, table = line
    time = panels[model.TIME].values
    field = [np.interp(time, own["time"], own["velocity"]) for _, own in table.groupby(along)]
    filled = axes.contourf(np.unique(table[along]), time, np.transpose(field), 16, cmap="turbo")
    inline = f", inline {table[model.INLINE].iloc[0]:g}" if model.INLINE in table else ""
    axes.set(xlabel=model.labels(along)["long_name"], title=f"Picked velocity{inline}")
    axes.figure.colorbar(filled, ax=axes, label=_style.label(panels["velocity"]), aspect=30)
