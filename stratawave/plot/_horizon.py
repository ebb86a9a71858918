"""A tracked horizon."""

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
    """Draw the result of `ops.track_horizon` on the `seismic` that it was tracked on.

    A volume gets the inline through the first seed, and maps of the horizon and its correlation.
    Gives the figure, and writes it to `path` if you give one.

    >>> cube = sw.synthetic.cube(inlines=20, crosslines=30)
    >>> figure = sw.plot.horizon(sw.ops.track_horizon(cube, seeds=(5, 5, 800)), seismic=cube)
    """
    if not isinstance(result, xr.Dataset) or not {model.HORIZON, "correlation"} <= set(result):
        raise InputError("This plot needs the whole result of stratawave.ops.track_horizon.")
    picks = result[model.HORIZON].compute()
    array = model.pick_variable(model.as_dataset(seismic), None)
    down = str(model.sample_dim(array))
    margin = _SURROUNDINGS * model.spacing(array, down)
    array = array.sel({down: slice(float(picks.min()) - margin, float(picks.max()) + margin)})
    figure = Figure(figsize=(12, 9 if picks.ndim == 2 else 6), layout="constrained")
    at = {}
    if picks.ndim == 2:
        panels = figure.subplot_mosaic([["section", "section"], [model.HORIZON, "correlation"]])
        seeds = np.reshape(picks.attrs.get("seeds", []), (-1, 3))
        at = {model.INLINE: seeds[0, 0]} if len(seeds) else {}
        for name, colours in ((model.HORIZON, "Spectral"), ("correlation", "magma")):
            shown = _style.thin(result[name].transpose(model.INLINE, ...)).compute()
            _style.draw(panels[name], shown, cmap=colours, clip=100, interpolation="nearest")
            panels[name].plot(seeds[:, 1], seeds[:, 0], "*", ms=15, color="gold", mec="black")
    else:
        panels = figure.subplot_mosaic([["section"]])
    view = _slices.cut(array, at)
    _style.draw(panels["section"], _slices.read([view])[0], cmap="gray_r")
    panels["section"].set_title(_slices.place(view))
    Overlays([picks]).draw(panels["section"], view)
    return _style.finish(figure, path)
