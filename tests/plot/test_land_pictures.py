import numpy as np
import pandas as pd
import pytest

import stratawave as sw
from stratawave.errors import InputError


@pytest.fixture(scope="module")
def gather():
    data = sw.synthetic.gathers(1, fold=12, signal_to_noise=2).compute()
    return data.amplitude.isel(trace=[0, 1, 2, 3, 4, 9, 10, 11])


def late_share(figure):
    image = np.abs(figure.axes[0].images[0].get_array())
    return image[-100:].mean() / image[:100].mean()


def test_a_fading_gather_gets_display_gain_and_says_so(gather):
    raw = gather.copy(data=gather * np.exp(-gather.time / 300))
    gained, plain = sw.plot.section(raw), sw.plot.section(raw, gain=0)
    assert late_share(plain) < 0.02 < 0.3 < late_share(gained)
    assert "AGC 500 ms" in gained.axes[0].get_title()
    assert "AGC" not in sw.plot.section(gather).axes[0].get_title()


def test_wiggles_stand_at_their_offsets(gather):
    axes = sw.plot.section(gather, wiggles=True, offset_axis=True).axes[0]
    places = [np.median(line.get_xdata()) for line in axes.lines]
    np.testing.assert_allclose(places, gather.offset[0], atol=2)
    assert axes.get_xlabel() == "Offset (m)"


def test_an_image_on_an_offset_axis_shows_its_gaps(gather):
    image = sw.plot.section(gather, offset_axis=True).axes[0].images[0]
    offset = np.linspace(*image.get_extent()[:2], image.get_array().shape[1])
    blank = offset[image.get_array().mask.all(axis=0)]
    assert (blank.min(), blank.max()) == pytest.approx((144, 231), abs=2)
    with pytest.raises(InputError, match="different offsets"):
        sw.plot.section(gather.drop_vars("offset"), offset_axis=True)


def test_each_semblance_panel_shows_its_own_picks():
    spectrum = sw.ops.velocity_spectrum(sw.synthetic.land_survey(38, samples=100, velocity=3000))
    cdps = spectrum.cdp.values
    picks = pd.DataFrame(
        {"cdp": cdps.repeat(2), "time": [0, 300] * 3, "velocity": 2000 + cdps.repeat(2)}
    )
    panels = sw.plot.velocity(spectrum, picks=picks).axes[:3]
    assert [axes.lines[0].get_xdata()[0] - 2000 for axes in panels] == cdps.tolist()
    assert [axes.get_title() for axes in panels] == [f"CDP {cdp}" for cdp in cdps]


def test_stations_are_drawn_as_profiles_on_a_line_and_as_maps_in_3d():
    table = pd.DataFrame(
        {"x": [0, 50, 100], "y": [0, 50, 100], "receiver_static": [1.0, -2.0, 3.0]}
    )
    (profile,) = sw.plot.stations(table).axes
    assert profile.lines[0].get_ydata().tolist() == [1, -2, 3]
    dots = sw.plot.stations(table.assign(y=[0, 80, 0])).axes[0].collections[0]
    assert dots.get_array().tolist() == [1, -2, 3]
