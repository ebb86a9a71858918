import numpy as np
import pytest

import stratawave as sw
from stratawave.errors import InputError


@pytest.fixture(scope="module")
def grid():
    return sw.synthetic.prisms(shape=(110, 120), noise=0.01).compute()


def maps(figure):
    return [axes for axes in figure.axes if axes.images]


def test_each_variable_gets_a_panel_and_the_first_gets_the_picks(grid):
    bands = sw.ops.wavelet_edges(grid, level=2).compute()
    corners, edges = sw.ops.pick_corners(bands), sw.ops.pick_edges(bands)
    panels = maps(sw.plot.edges(bands, grid, sw.ops.ehd(grid), corners=corners, edges=edges))
    titles = [axes.get_title().split()[0] for axes in panels]
    assert titles == ["Anomaly", "Horizontal", "Vertical", "Diagonal", "Enhanced", "Wavelet"]
    lines, marks = panels[0].collections
    assert len(lines.get_segments()) == len(edges) - edges.line.nunique()
    np.testing.assert_array_equal(marks.get_offsets(), corners[["easting", "northing"]])


def test_a_turned_grid_is_drawn_where_it_lies_on_the_map(grid):
    (axes,) = maps(sw.plot.edges(grid.assign_attrs(rotation=90.0, rotation_origin=[0.0, 0.0])))
    np.testing.assert_allclose(axes.get_xlim(), (-154.5, -44.5))
    to_map = axes.images[0].get_transform() - axes.transData
    np.testing.assert_allclose(to_map.transform((100, 50)), (-50, 100))


def test_other_data_is_refused(grid):
    with pytest.raises(InputError, match="needs grids"):
        sw.plot.edges(grid.true_corners)
    with pytest.raises(InputError, match="pick_edges"):
        sw.plot.edges(grid, edges=grid)
