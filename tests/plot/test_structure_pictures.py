import numpy as np
import pytest

import stratawave as sw


@pytest.fixture(scope="module")
def cube():
    return sw.synthetic.cube(inlines=20, crosslines=40, samples=100).compute()


@pytest.mark.parametrize("at", [{"time": 200}, {"inline": 5}])
def test_coherence_darkens_the_amplitude_at_the_fault(cube, tmp_path, at):
    sw.save(sw.ops.coherence(cube), tmp_path / "faults.zarr")
    axes = sw.plot.section(cube, coherence=tmp_path / "faults.zarr", **at).axes[0]
    amplitude, shade = axes.images
    assert amplitude.get_extent() == shade.get_extent()
    assert axes.yaxis_inverted() == ("inline" in at)
    steps = abs(cube.true_shift.diff("crossline")).argmax("crossline")
    expected = steps if "time" in at else steps.sel(at)
    assert np.median(abs(shade.get_array()[..., 3].argmax(axis=1) - expected.values)) <= 1
    assert np.median(shade.get_array()[..., 3]) < 0.05


def test_an_amplitude_is_not_taken_for_coherence(cube):
    with pytest.raises(sw.errors.InputError, match="from 0 to 1"):
        sw.plot.section(cube, coherence=cube)


def test_each_attribute_gets_its_own_colours(cube):
    result = sw.ops.structure(cube, attributes=["coherence", "azimuth", "inline_dip"])
    panels = [axes for axes in sw.plot.structure(result, seismic=cube).axes if axes.images]
    assert [axes.get_title() for axes in panels[::4]] == [
        "Amplitude, Inline 11",
        "Amplitude, Time 200 ms",
    ]
    _, coherence, azimuth, dip = (axes.images[0] for axes in panels[4:])
    assert (azimuth.get_cmap().name, azimuth.get_clim()) == ("twilight", (0, 360))
    assert (coherence.get_cmap().name, coherence.get_clim()[1]) == ("gray", 1)
    assert sum(dip.get_clim()) == 0
