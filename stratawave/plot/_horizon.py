"""A tracked horizon."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from stratawave import model
from stratawave.errors import InputError
from stratawave.model import Data, FilePath
from stratawave.plot import _slices, _style
from stratawave.plot._overlays import Overlays

#: The section shows this many samples above and below the horizon.
_SURROUNDINGS = 50


def horizon(result: xr.Dataset, *, seismic: Data, path: FilePath | None = None) -> Figure:
    """Draw a tracked or finished horizon on the `seismic` that it was tracked on.

    A volume gets the inline through the first seed, a contoured map, and a map of the trust. Filled
    picks are hatched on the map, and dotted on the section. Gives the figure, and writes it to
    `path` if you give one.

    >>> cube = sw.synthetic.cube(inlines=20, crosslines=30)
    >>> figure = sw.plot.horizon(sw.ops.track_horizon(cube, seeds=(5, 5, 800)), seismic=cube)
    """
    if not isinstance(result, xr.Dataset) or model.HORIZON not in result:
        raise InputError("This plot needs the result of ops.track_horizon or ops.finish_horizon.")
    picks = result[model.HORIZON].compute()
    array = model.pick_variable(model.as_dataset(seismic), None)
    down = str(model.sample_dim(array))
    margin = _SURROUNDINGS * model.spacing(array, down)
    array = array.sel({down: slice(float(picks.min()) - margin, float(picks.max()) + margin)})
    figure = Figure(figsize=(12, 9 if picks.ndim == 2 else 6), layout="constrained")
    at = {}
    if picks.ndim == 2:
        names: Any = [name for name in (model.HORIZON, "trust", "correlation") if name in result][
            :2
        ]
        panels = figure.subplot_mosaic([["section"] * len(names), names])
        seeds = np.reshape(picks.attrs.get("seeds", []), (-1, 3))
        at = {model.INLINE: seeds[0, 0]} if len(seeds) else {}
        whole = result.reset_coords(drop=True).transpose(model.INLINE, ...)
        maps = whole.map(_style.thin, keep_attrs=True).compute()
        for name in names:
            _style.draw(panels[name], maps[name], interpolation="nearest")
            panels[name].plot(seeds[:, 1], seeds[:, 0], "*", ms=15, color="gold", mec="black")
        if "filled" in maps and min(maps["filled"].shape) > 1:
            places = (_style.drawn_at(maps[dim]) for dim in maps["filled"].dims[::-1])
            hatched = maps["filled"].values.astype(float)
            panels[model.HORIZON].contourf(
                *places, hatched, [0.5, 2], colors="none", hatches=["...."]
            )
    else:
        panels = figure.subplot_mosaic([["section"]])
    view = _slices.cut(array, at)
    _style.draw(panels["section"], _slices.read([view])[0], cmap="gray_r")
    panels["section"].set_title(_slices.place(view))
    if "filled" in result and result["filled"].any():
        filled = picks.where(result["filled"] > 0).sel(
            {model.INLINE: view[model.INLINE]} if picks.ndim == 2 else {}
        )
        across = _style.drawn_at(filled[filled.dims[0]])
        panels["section"].plot(across, filled, ".", color="red", ms=5, zorder=3, label="Filled")
    Overlays([picks]).draw(panels["section"], view)
    return _style.finish(figure, path)
