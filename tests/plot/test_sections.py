import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import stratawave as sw


@pytest.fixture(scope="module")
def cube():
    return sw.synthetic.cube(inlines=8, crosslines=10, samples=60).compute()


def image(figure, panel=0):
    return [axes for axes in figure.axes if axes.images][panel].images[0]


def test_a_section_has_time_down_units_and_a_clipped_centred_scale(cube):
    shown = image(sw.plot.section(cube, crossline=4, clip=90))
    values = cube.amplitude.sel(crossline=4).values
    assert_array_equal(shown.get_array(), values.T)
    assert (shown.axes.get_xlabel(), shown.axes.get_ylabel()) == ("Inline", "Time (ms)")
    assert shown.axes.get_ylim() == (238, -2)
    assert_allclose(shown.get_clim(), np.percentile(np.abs(values), 90) * np.array([-1, 1]))


def test_a_time_slice_is_taken_at_the_nearest_sample(cube):
    figure = sw.plot.section(cube, time=101)
    assert_array_equal(image(figure).get_array(), cube.amplitude.sel(time=100))
    assert figure.get_suptitle() == "Time 100 ms"


def test_input_beside_result_with_a_cyclic_map_for_phase(cube):
    figure = sw.plot.compare(cube, sw.ops.thin_beds(cube, attributes=["phase"]), inline=3)
    assert_array_equal(image(figure).get_array(), cube.amplitude.sel(inline=3).T)
    assert (image(figure, 1).cmap.name, image(figure, 1).get_clim()) == (
        "twilight",
        (-np.pi, np.pi),
    )


def test_long_traces_are_enlarged_where_the_reflections_are():
    wedge = sw.synthetic.wedge(samples=1500, top=4000)
    figure = sw.plot.compare(wedge, sw.ops.thin_beds(wedge))
    bottom, top = image(figure, 2).axes.get_ylim()
    assert 3000 < top < 4000 < bottom < 5000


def test_a_blend_shows_each_frequency_in_its_own_colour():
    time = 4.0 * np.arange(200)
    tones = xr.DataArray(
        np.cos(2 * np.pi * np.outer([15, 45, 75], time / 1000)),
        dims=("cdp", "time"),
        coords={"time": time},
    )
    colours = image(sw.plot.rgb_blend(tones, frequencies=(15, 45, 75))).get_array()
    assert_allclose(colours[100], np.eye(3), atol=0.1)


def test_dead_traces_are_blank_and_text_is_not_mathematics(cube, tmp_path):
    marked = cube.assign_coords(trace_mask=(cube.crossline != 2) & (cube.inline > 0))
    marked["amplitude"] = marked.amplitude.assign_attrs(long_name=r"$\nonsense$")
    shown = image(sw.plot.section(marked, path=tmp_path / "a.png")).get_array()
    assert_array_equal(shown.mask.all(axis=0), cube.crossline == 2)


def test_a_plot_reads_only_the_chunks_that_it_crosses(cube):
    blocks = []
    counted = sw.ops.map_traces(
        cube.chunk(inline=2, crossline=5), kernel=lambda traces: blocks.append(1) or traces
    )
    sw.plot.section(counted, inline=5)
    assert len(blocks) == 2


@pytest.mark.parametrize(("inline", "drawn"), [(slice(1, 3), 2), (7, 7)])
def test_panels_side_by_side_show_the_same_place(cube, inline, drawn):
    part = cube.sel(inline=inline, time=slice(100, 200))
    figure = sw.plot.compare(cube, part)
    assert figure.get_suptitle() == f"Inline {drawn}"
    for panel in (0, 1):
        assert_array_equal(
            image(figure, panel).get_array(), cube.amplitude.sel(inline=drawn, time=part.time).T
        )
    with pytest.raises(sw.StratawaveError, match="no time in common"):
        sw.plot.compare(cube.sel(time=slice(50)), part)


def test_values_of_one_sign_use_the_whole_scale(cube):
    assert image(sw.plot.section(cube + 3000)).get_clim()[0] > 2990
