import numpy as np
import pandas as pd
import pytest
import xarray as xr

import stratawave as sw
from examples import land
from examples.land_scenes import bulge, ramp, scene
from stratawave.errors import InputError, ParameterError, StratawaveWarning


def survey(stations=30, **options):
    defaults = {"velocity": 2500, "max_static": 0, "moveout": 0, "structure": 0, "samples": 300}
    return sw.synthetic.land_survey(
        stations, **defaults | {"signal_to_noise": 2} | options
    ).compute()


def middle(picks):
    return picks.velocity[picks.time.between(400, 1000)]


def test_semblance_is_lazy_and_near_one_on_the_true_hyperbolas(no_compute):
    data = survey(signal_to_noise=50)
    with no_compute():
        spectrum = sw.ops.velocity_spectrum(data, spacing=100)
    panel = spectrum.semblance[0].sel(time=slice(500, None)).compute()
    assert panel.max() == pytest.approx(1, abs=0.05)
    assert panel.velocity[panel.argmax(...)["velocity"]] == pytest.approx(2500, rel=0.015)


@pytest.mark.parametrize("layout", [{}, {"stations": 20, "lines": 3, "channels": 36}])
def test_picks_are_right_on_any_chunks_and_nmo_takes_them_from_a_file(layout, tmp_path):
    data = survey(**layout)
    picks = sw.ops.pick_velocity(sw.ops.velocity_spectrum(data, spacing=12))
    np.testing.assert_allclose(middle(picks), 2500, rtol=0.02)
    spectrum = sw.ops.velocity_spectrum(data.chunk(gather=17), spacing=12)
    pd.testing.assert_frame_equal(sw.ops.pick_velocity(spectrum), picks, atol=0.11)
    sw.save(picks, tmp_path / "picks.csv")
    flat = [sw.ops.nmo(data, velocity=each).amplitude for each in (picks, tmp_path / "picks.csv")]
    xr.testing.assert_allclose(*flat)


def test_a_lateral_change_is_followed_under_statics():
    line = scene(31, largest=24, signal_to_noise=1, velocity=bulge)
    one_function, picked = land.velocity_errors(line, bulge)
    assert picked <= 1.5 < 2.5 < one_function


def test_feet_have_bounds_of_their_own():
    data = survey()
    feet = data.assign_coords(offset=(data.offset / 0.3048).assign_attrs(units="ft"))
    np.testing.assert_allclose(middle(sw.ops.pick_velocity(feet)), 2500 / 0.3048, rtol=0.02)


def test_a_lower_bound_keeps_the_picks_off_stronger_slow_events():
    data = survey()
    data["amplitude"] = data.amplitude + 2 * survey(velocity=1700, seed=5).amplitude
    assert middle(sw.ops.pick_velocity(data)).median() < 1800
    assert middle(sw.ops.pick_velocity(data, min_velocity=2100)).median() == pytest.approx(
        2500, rel=0.02
    )


def test_picks_at_the_bounds_bring_a_warning():
    with pytest.warns(StratawaveWarning, match="at the bounds"):
        assert sw.ops.pick_velocity(survey(), max_velocity=2400).velocity.max() <= 2400


@pytest.mark.parametrize("seed", range(3))
def test_noise_brings_a_warning_from_picking_and_none_about_given_velocities(seed):
    noise = scene(seed, largest=0, signal_to_noise=1e-3, velocity=ramp, stations=40)
    with pytest.warns(StratawaveWarning, match="hardly above that of noise"):
        sw.ops.pick_velocity(noise)
    xr.testing.assert_equal(sw.ops.check_velocity(noise, velocity=2000), noise)


@pytest.mark.parametrize("wrong", [2100, 3000, 8200])
def test_wrong_velocities_bring_a_warning_and_right_ones_do_not(wrong):
    data = survey(50, max_static=5)
    sw.ops.check_velocity(data, velocity=2520)
    with pytest.warns(StratawaveWarning, match=rf"2[45]\d\d stacks better than {wrong}"):
        sw.ops.check_velocity(data, velocity=wrong)


def test_functions_on_a_grid_are_interpolated_along_and_between_inlines():
    data = survey(8, lines=2, channels=8, samples=64)
    table = pd.DataFrame(
        [
            (inline, crossline, 0, 2000 + 50 * inline + 20 * crossline)
            for inline in (1, 9)
            for crossline in (0, 20)
        ],
        columns=["inline", "crossline", "time", "velocity"],
    )
    one = data.isel(gather=[45])
    expected = sw.ops.nmo(one, velocity=2000 + 50 * one.inline.item() + 20 * one.crossline.item())
    xr.testing.assert_allclose(
        sw.ops.nmo(data, velocity=table).amplitude[[45]], expected.amplitude, atol=1e-3
    )
    with pytest.raises(InputError, match="no such numbers"):
        sw.ops.nmo(survey(8), velocity=table)


def test_what_cannot_be_picked_is_named():
    data = survey(8)
    with pytest.raises(InputError, match="needs CMP gathers"):
        sw.ops.pick_velocity(data.assign_coords(gather=data.gather.assign_attrs(kind="shot")))
    with pytest.raises(InputError, match="two live traces"):
        sw.ops.pick_velocity(data.isel(trace=[0]))
    with pytest.raises(ParameterError, match="m/s or ft/s"):
        sw.ops.pick_velocity(data, min_velocity=1.5, max_velocity=4)


def test_east_texas_stacks_at_least_as_well_as_with_its_given_velocities(data_folder, tmp_path):
    assert land.east_texas_ratio(data_folder / "segy/gathers/east_texas.sgy", tmp_path) >= 1
