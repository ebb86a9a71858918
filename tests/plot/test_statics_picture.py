import numpy as np
import pytest

import stratawave as sw
from stratawave.errors import InputError, ParameterError


def panels(figure):
    return {axes.get_title(): axes for axes in figure.axes}


def test_the_picture_shows_the_gather_stack_spectrum_and_shifts(tmp_path):
    before = sw.synthetic.gathers(4, fold=24, samples=100)
    after = sw.ops.residual_statics(before).compute()
    shown = panels(sw.plot.statics(before, after, gather=2, path=tmp_path / "statics.png"))
    assert (tmp_path / "statics.png").read_bytes().startswith(b"\x89PNG")
    old, new = (shown[f"CDP 2, {state}"].images[0] for state in ("before", "after"))
    np.testing.assert_array_equal(new.get_array(), after.amplitude.sel(gather=2).T)
    assert old.get_clim() == new.get_clim()
    stack = shown["Stack, after"].images[0].get_array()
    np.testing.assert_allclose(stack, sw.ops.stack(after).amplitude.T, atol=1e-3)
    old, new = (curve.get_ydata().max() for curve in shown["Spectrum of the stack"].lines)
    assert new > old + 3
    heights = [bar.get_height() for bar in shown["Shifts of CDP 2"].patches]
    np.testing.assert_allclose(heights, after.static.sel(gather=2))


def test_a_3d_survey_is_shown_along_one_inline():
    survey = sw.synthetic.land_survey(12, lines=2, channels=8, samples=32)
    shown = panels(sw.plot.statics(survey.transpose("time", ...), survey))
    assert shown["Stack, before"].get_xlabel() == "Crossline"
    assert shown["Stack, before"].images[0].get_array().shape[1] <= np.unique(survey.crossline).size
    assert len(shown) == 5


def test_a_lone_gather_can_be_shown():
    gather = sw.synthetic.gathers(2, fold=6, samples=32).amplitude.isel(gather=1)
    assert "CDP 2, after" in panels(sw.plot.statics(gather, gather))


def test_unsuitable_data_is_refused():
    data = sw.synthetic.gathers(3, fold=4, samples=32)
    with pytest.raises(InputError, match="needs gathers"):
        sw.plot.statics(data, sw.ops.stack(data))
    with pytest.raises(InputError, match="same selection"):
        sw.plot.statics(data, data.isel(gather=[0]))
    with pytest.raises(ParameterError, match="from 1 to 3"):
        sw.plot.statics(data, data, gather=9)
