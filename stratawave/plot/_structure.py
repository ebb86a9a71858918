"""Structural attributes beside the seismic, on a section and on a time slice."""

from matplotlib.figure import Figure

from stratawave import model
from stratawave.model import Data, FilePath
from stratawave.plot import _slices, _style


def structure(result: Data, *, seismic: Data, path: FilePath | None = None, **at: float) -> Figure:
    """Draw each variable of `result` beside the `seismic`, over which any coherence is shaded.

    A volume gets a row for the middle inline and one for the middle time slice. `inline=` or
    `crossline=`, and `time=` or `depth=`, choose others. Gives the figure.

    >>> cube = sw.synthetic.cube(inlines=20, crosslines=20, samples=100)
    >>> figure = sw.plot.structure(sw.ops.coherence(cube), seismic=cube, time=200)
    """
    amplitude = model.pick_variable(model.as_dataset(seismic), None)
    arrays = _slices.shared_part([amplitude, *model.as_dataset(result).data_vars.values()])
    down = str(model.sample_dim(amplitude))
    places = [{dim: label for dim, label in at.items() if dim != down}]
    if arrays[0].ndim > 2:
        places.append({down: at.get(down, arrays[0][down].values[arrays[0].sizes[down] // 2])})
    # More than four panels go on in another row.
    rows = -(-len(arrays) // 4)
    columns = -(-len(arrays) // rows)
    figure, grid = _style.new_figure(
        rows * len(places), columns, size=(5.4 * columns, 4.4 * rows * len(places))
    )
    for place, panels in zip(places, grid.reshape(len(places), -1), strict=True):
        views = [_slices.cut(array, place) for array in arrays]
        for axes, view, shown in zip(panels, views, _slices.read(views), strict=False):
            _style.draw(axes, shown)
            axes.set_title(
                f"{_style.label(shown).split(' (')[0]}, {_slices.place(view)}".strip(", ")
            )
            if shown.name == "coherence":
                _style.shade(panels[0], shown)
        for axes in panels[len(views) :]:
            axes.remove()
    return _style.finish(figure, path)
