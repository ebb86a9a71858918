"""Sums of maps whose answer is known by hand, and then of maps that were measured."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import stratawave as sw
from examples import sand, sand_scenes
from examples.sand_scenes import BIN, KINDS

PLAN = ("inline", "crossline")


def slab(thickness=10.0, presence=1.0, top=500.0, turn=0.0, unit="m"):
    """20 by 30 bins of 25 by 12.5."""
    rows, columns = np.indices((20, 30))
    places = 5e5 + 6e6j + (12.5 * columns + 25j * rows) * np.exp(1j * turn)
    values = {
        "presence": presence,
        "expected_thickness": presence * thickness,
        "expected_thickness_error": 0.1 * presence * thickness,
        "thickness": thickness,
        "thickness_low": 0.9 * thickness,
        "thickness_high": 1.1 * thickness,
        "confidence": 0.9,
        "top": top,
    }
    maps = {name: (PLAN, own + 0.0 * rows, {"units": "ms"}) for name, own in values.items()}
    return xr.Dataset(
        maps, {"inline": 101 + rows[:, 0], "crossline": 2 * columns[0]}
    ).assign_coords(
        cdp_x=(PLAN, places.real, {"units": unit}), cdp_y=(PLAN, places.imag, {"units": unit})
    )


def summed(maps, **options):
    return sw.ops.bed_volume(maps, **options).iloc[0]


AREA = 600 * 25 * 12.5


@pytest.mark.parametrize("turn", [0, 0.6])
def test_a_slab_has_its_area_times_its_height(turn):
    found = summed(slab(turn=turn).chunk(inline=7), velocity=3000)
    assert (found.area, found.volume) == pytest.approx((AREA, AREA * 15))
    assert (found.area_units, found.volume_units, found.unmeasured_area) == ("m2", "m3", 0)


def test_the_units_say_what_was_known():
    in_feet = summed(slab(unit="ft"), velocity=10_000)
    assert (in_feet.volume, in_feet.volume_units) == (pytest.approx(AREA * 50), "ft3")
    metric = xr.DataArray(3000.0, attrs={"units": "m/s"})
    assert summed(slab(unit="ft"), velocity=metric).volume == pytest.approx(AREA * 0.3048**2 * 15)
    assert summed(slab()).volume_units == "m2 ms"
    nowhere = slab().drop_vars(["cdp_x", "cdp_y"])
    assert summed(nowhere)[["area", "area_units"]].tolist() == [600, "traces"]
    assert summed(nowhere, bin_size=(25, 12.5)).area == AREA
    line = summed(slab().isel(inline=0, drop=True).rename(crossline="cdp"), velocity=3000)
    assert (line.volume, line.volume_units) == (pytest.approx(30 * 12.5 * 15), "m2")


def test_degrees_are_not_taken_for_metres():
    with pytest.raises(sw.StratawaveError, match="bin_size"):
        summed(slab(unit="degrees"))


def test_the_interval_does_not_shrink_as_if_traces_erred_alone():
    found = summed(slab())
    alone = 1.28 * 0.1 / np.sqrt(600)
    assert 5 * alone < found.volume_high / found.volume - 1 < 1.28 * 0.1


def test_only_the_outline_counts():
    west = [(5e5 - 5, 6e6 - 5), (5e5 + 120, 6e6 - 5), (5e5 + 120, 6e6 + 600), (5e5 - 5, 6e6 + 600)]
    assert summed(slab(), outline=west).area == pytest.approx(AREA / 3)


def test_only_the_rock_above_the_contact_counts():
    dipping = slab(top=480.5 + 2 * np.arange(30))
    found = summed(dipping, contact=510)
    assert found.volume == pytest.approx(20 * 312.5 * (10 * 10 + 9.5 + 7.5 + 5.5 + 3.5 + 1.5))
    assert found.area == pytest.approx(AREA / 2, rel=0.02)
    with pytest.warns(sw.StratawaveWarning, match="above the whole bed"):
        assert summed(dipping, contact=0.51).volume == 0


def test_a_hole_is_filled_and_an_open_gap_only_raises_the_upper_bound():
    maps, whole = slab(), summed(slab())
    hole = summed(maps.where((abs(maps.inline - 110) > 2) | (abs(maps.crossline - 30) > 4)))
    assert (hole.volume, hole.unmeasured_area) == pytest.approx((whole.volume, 25 * 312.5))
    half = summed(maps.where(maps.inline <= 110))
    assert half.volume == pytest.approx(whole.volume / 2)
    assert half.volume_high >= whole.volume


def test_another_method_is_refused():
    with pytest.raises(sw.StratawaveError, match="posterior"):
        summed(slab()[["thickness", "confidence"]])


def wells(*thicknesses, unit="ms"):
    places = {"inline": [103, 110, 118], "crossline": [4, 40, 20]}
    return pd.DataFrame(places | {"name": list("ABC"), f"thickness ({unit})": thicknesses})


def test_wells_that_agree_change_nothing():
    tied = sw.ops.calibrate_thickness(slab(), wells=wells(9.6, 10.2, 10.5))
    xr.testing.assert_equal(tied, slab())


def test_wells_scale_the_map_and_each_is_left_out_in_turn(tmp_path):
    wells(14, 15, 16).to_csv(tmp_path / "wells.csv", index=False)
    tied = sw.ops.calibrate_thickness(slab(), wells=tmp_path / "wells.csv")
    np.testing.assert_allclose(tied.thickness, 15, rtol=0.02)
    assert (tied.thickness_high / tied.thickness > 1.1).all()
    (tmp_path / "report.csv").write_text(tied.thickness.attrs["wells"])
    report = pd.read_csv(tmp_path / "report.csv", index_col="name")
    np.testing.assert_allclose(report["error"], [-4, -5, -6])
    np.testing.assert_allclose(report["leave_one_out_error"], [1.5, 0, -1.5], atol=0.25)


def test_one_wrong_well_of_three_does_no_harm():
    assert sw.ops.calibrate_thickness(slab(), wells=wells(10, 10, 30)).thickness.max() == 10


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (wells(14, 15, 16, unit="m"), "velocity"),
        (wells(14, 15, 16).rename(columns={"thickness (ms)": "thickness"}), r"thickness \(m\)"),
        (wells(14, 15, -1), "well C"),
        (wells(14, 15, 16).assign(inline=[103, 110, 900]), "well C"),
    ],
)
def test_wells_that_cannot_be_used_are_refused(table, message):
    with pytest.raises(sw.StratawaveError, match=message):
        sw.ops.calibrate_thickness(slab(), wells=table)


def measured(kind):
    scene = sand_scenes.sand(77, **KINDS[kind])
    return scene, *sand.measure(scene)


def test_a_channel_is_summed_better_than_by_a_mask():
    scene, result, warned = measured("channel")
    truth = scene.net.sum() * BIN**2
    masked = result.thickness.where(result.confidence > 0.5).sum() * BIN**2
    assert abs(summed(result).volume - truth) < min(0.1 * truth, abs(masked - truth))
    assert result.presence.values[scene.net > 8].mean() > 0.9
    assert np.nanmean(result.presence.values[scene.net == 0]) < 0.2
    assert not warned


def test_without_sand_the_interval_includes_zero():
    assert summed(measured("none")[1]).volume_low == 0


def test_a_bed_beyond_the_limit_gets_a_warning():
    assert any("max_thickness" in message for message in measured("thick")[2])


def test_a_gradational_top_gives_net_thickness_and_wells_make_it_gross():
    scene, result, _ = measured("fining")
    assert sand.within(result, scene.net)[scene.gross > 3].mean() >= 0.7
    assert sand.within(result, scene.gross)[scene.gross > 3].mean() < 0.3
    assert sand.with_wells(result, scene, 77) >= 0.6


def test_no_file_gets_a_thickness_without_its_confidence(tmp_path):
    sw.save(slab(), tmp_path / "map.txt", variable="thickness")
    assert "confidence" in pd.read_csv(tmp_path / "map.txt", sep=" ")
    with pytest.warns(sw.StratawaveWarning, match="without its confidence"):
        sw.save(slab().thickness, tmp_path / "bare.csv")
