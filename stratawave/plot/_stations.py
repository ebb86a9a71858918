"""Source and receiver statics, along a line or on a map."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from stratawave import model
from stratawave.errors import InputError
from stratawave.model import FilePath
from stratawave.plot import _style

#: Stations lie on a line if they scatter sideways by less than this share of that along it.
_WIDEST_LINE = 0.1
_LABEL = "Static (ms, positive is late)"


def stations(table: pd.DataFrame, *, path: FilePath | None = None) -> Figure:
    """Draw the source statics and the receiver statics of a table from `station_statics`.

    A 2-D line gets two profiles, and a 3-D survey two maps. Field statics get two more.
    Gives the figure, and writes it to `path` if you give one.

    >>> line = sw.synthetic.land_survey(20, samples=100)
    >>> aligned = sw.ops.residual_statics(line, method="surface-consistent")
    >>> figure = sw.plot.stations(sw.ops.station_statics(aligned))
    """
    columns = set(table) if isinstance(table, pd.DataFrame) else set()
    names = [name for name in model.STATION_STATICS if {"x", "y", name} <= columns]
    if not names:
        raise InputError("This picture needs the table that station_statics gives.")
    statics = table[names].to_numpy(float).T
    limit = max(float(np.nanmax(np.abs(statics))), 1e-3)
    places = table[["x", "y"]].to_numpy(float)
    (sideways, along), _ = np.linalg.eigh(np.cov(places.T, bias=True))
    is_line = sideways <= _WIDEST_LINE**2 * along
    shape = (len(names), 1) if is_line else (1, len(names))
    size = (12, max(3 * shape[0], 6))
    figure, axes = _style.new_figure(*shape, size=size, sharex=True, sharey=True)
    for own, name, static in zip(axes.ravel(), names, statics, strict=True):
        known = np.isfinite(static)
        own.set_title(f"{name.replace('_', ' ').capitalize()}s")
        if is_line:
            axis = int(np.ptp(places, axis=0).argmax())
            own.stem(places[known, axis], static[known], markerfmt=".", basefmt="k-")
            own.set(xlabel="XY"[axis], ylabel=_LABEL)
        else:
            area = np.clip(20_000 / known.sum(), 1, 36)
            dots = own.scatter(
                *places[known].T, area, static[known], cmap="RdBu_r", vmin=-limit, vmax=limit
            )
            own.set(xlabel="X", ylabel="Y", aspect="equal", facecolor="0.75")
        own.ticklabel_format(useOffset=False, style="plain")
        own.label_outer()
    if not is_line:
        figure.set_layout_engine("compressed")
        figure.colorbar(dots, ax=axes, label=_LABEL, pad=0.02)
    return _style.finish(figure, path)
