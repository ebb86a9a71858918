import numpy as np
import pytest
import xarray as xr

import stratawave as sw

SQUARE = [(9.5, 11.5), (9.5, 30.5), (26.5, 30.5), (26.5, 11.5)]


def layered(shift):
    """A volume of parallel layers, one of which lies at 300 ms plus `shift`."""
    time = xr.DataArray(axis := np.arange(0, 600, 4.0), {"time": axis})
    lags = time - shift - 300
    layers = sum(
        size * lags.copy(data=sw.synthetic.ricker(lags.values - at, frequency=25))
        for at, size in ((-130, 0.8), (-85, -0.7), (-45, 0.5), (0, 1), (50, -0.6), (95, 0.9))
    )
    return layers.transpose(..., "time").rename("amplitude"), (shift + 300).rename("horizon")


@pytest.fixture(scope="module")
def dome():
    inline, crossline = (
        xr.DataArray(lines, {name: lines})
        for name, lines in (("inline", np.arange(36)), ("crossline", np.arange(44)))
    )
    return layered(-30 * np.exp(-((inline - 18) ** 2 + (crossline - 21) ** 2) / 60) + crossline / 2)


def in_square(cube):
    return (abs(cube.inline - 18) < 9) & (abs(cube.crossline - 21) < 10)


def test_a_polygon_erases_its_picks_and_no_others(dome):
    cube, top = dome
    result = sw.ops.finish_horizon(cube, horizon=top, erase=SQUARE, fill=False)
    np.testing.assert_allclose(result.horizon, top.where(~in_square(cube)), atol=1e-4)
    assert result.horizon.attrs["holes"] == 1
    assert not result.filled.any()


@pytest.mark.parametrize("layout", ["plain", "reversed", "transposed"])
def test_a_hole_is_filled_over_the_crest_that_it_hides(dome, layout):
    cube, top = dome
    if layout == "reversed":
        cube = cube.isel(inline=slice(None, None, -1))
    if layout == "transposed":
        cube = cube.transpose("time", "crossline", "inline")
    result = sw.ops.finish_horizon(cube, horizon=top, erase=SQUARE)
    assert (result.filled == in_square(top).sel(inline=cube.inline)).all()
    # A surface stretched over the hole misses the crest by 25 ms.
    assert abs(result.horizon - top).max() < 2
    assert abs(result.horizon - top).where(~result.filled).max() < 1e-4


def test_lines_numbered_in_steps_are_filled_alike(dome):
    cube, top = dome
    holed = top.where(~in_square(top))
    lines = {"inline": 100 + 4 * top.inline.values, "crossline": 900 - 2 * top.crossline.values}
    result = sw.ops.finish_horizon(cube.assign_coords(lines), horizon=holed.assign_coords(lines))
    assert abs(result.horizon - top.assign_coords(lines)).max() < 2


def test_a_line_is_filled_and_only_as_far_as_asked(dome):
    line, top = (each.sel(inline=18, drop=True).rename(crossline="cdp") for each in dome)
    holed = top.where(abs(top.cdp - 21) > 8)
    assert abs(sw.ops.finish_horizon(line, horizon=holed).horizon - top).max() < 2
    assert sw.ops.finish_horizon(line, horizon=holed, fill=3).filled.sum() == 6


def test_spikes_go_and_a_fault_stays(dome):
    cube, top = dome
    thrown = top + 24 * (top.crossline > 35)
    spiked = thrown.copy()
    spiked[5, 5] += 30
    spiked[20:22, 8:10] -= 25
    result = sw.ops.finish_horizon(cube, horizon=spiked, despike=9, fill=False)
    np.testing.assert_array_equal(result.horizon.isnull(), spiked != thrown)


def test_the_fill_does_not_reach_across_a_fault(dome):
    cube, top = layered(dome[1] - 300 + 20 * (dome[1].crossline > 35))
    holed = top.where(abs(top.crossline - 35.5) > 3)
    free = sw.ops.finish_horizon(cube, horizon=holed)
    barred = sw.ops.finish_horizon(cube, horizon=holed, faults=[(-1, 35.5), (40, 35.5)])
    assert abs(barred.horizon - top).max() < 4 < abs(free.horizon - top).max()


def test_marks_outlive_a_file_and_a_second_finish(dome, tmp_path):
    cube, top = dome
    tracked = sw.ops.track_horizon(cube, seeds=(2, 2, float(top[2, 2])))
    once = sw.ops.finish_horizon(cube, horizon=tracked, erase=SQUARE)
    assert once.trust.where(once.filled).max() == 0 < once.trust.where(~once.filled).min()
    sw.save(once, tmp_path / "top.nc")
    twice = sw.ops.finish_horizon(cube, horizon=tmp_path / "top.nc")
    np.testing.assert_array_equal(twice.filled, in_square(top))


def test_dead_traces_are_not_filled(dome):
    cube, top = dome
    live = (top.inline > 3) | (top.crossline > 5)
    result = sw.ops.finish_horizon(cube.where(live, 0).assign_coords(trace_mask=live), horizon=top)
    np.testing.assert_array_equal(result.horizon.notnull(), live)


def test_erasing_everything_is_refused(dome):
    with pytest.raises(sw.StratawaveError, match="Erase less"):
        sw.ops.finish_horizon(dome[0], horizon=dome[1], erase=[(-9, -9), (-9, 200), (200, -9)])


def test_an_isochron_is_the_difference_and_warns_where_horizons_cross(dome):
    cube, top = dome
    between = sw.ops.isochron(cube, horizon=top, base=top + top.inline + 1).isochron
    np.testing.assert_allclose(between, (top.inline + 1).broadcast_like(top), atol=1e-4)
    assert between.attrs["units"] == "ms"
    with pytest.warns(sw.StratawaveWarning, match="above the horizon on 132 traces"):
        sw.ops.isochron(cube, horizon=top, base=top + top.inline - 2.5)
    with pytest.raises(sw.StratawaveError, match="Give the upper one"):
        sw.ops.isochron(cube, horizon=top, base=top - 10)


def test_proportional_slices_follow_a_thickening_layer(dome, no_compute):
    cube, top = dome
    base = top + 20 + 2 * top.inline
    wave = np.cos(cube.time / 9).broadcast_like(cube).rename("amplitude").chunk(inline=10, time=40)
    slices = sw.ops.proportional_slices(wave, horizon=top, base=base, count=4).amplitude
    expected = np.cos((top + slices.fraction * (base - top)) / 9).transpose(*slices.dims)
    np.testing.assert_allclose(slices.compute(scheduler="threads"), expected, atol=0.01)
    np.testing.assert_allclose(slices.fraction, [0, 1 / 3, 2 / 3, 1])
