import os

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import stratawave as sw
from examples.tracking import false_steps, faulted, on_scene, on_volume
from examples.tracking_scenes import KINDS, scene
from stratawave._core import watching
from stratawave.ops._tracking import _volume


def flat_line(times, count=60):
    """A line with one Ricker event at each of `times`, which may vary from trace to trace."""
    time = np.arange(0, 800, 4.0)
    traces = sum(
        (-1) ** number
        * sw.synthetic.ricker(time - np.broadcast_to(at, count)[:, None], frequency=25)
        for number, at in enumerate(times)
    )
    return xr.DataArray(traces, {"cdp": np.arange(count), "time": time}, name="amplitude")


@pytest.mark.parametrize("seed", [11, 12, 13])
def test_a_noisy_faulted_volume_is_covered_from_a_seed_in_each_block(seed):
    cube, truth, seeds = faulted(seed)
    horizon = sw.ops.track_horizon(cube, seeds=seeds).horizon
    assert horizon.notnull().mean() >= 0.95
    assert (abs(horizon - truth) > 10).mean() < 0.005
    assert abs(horizon - truth).median() < 1


@pytest.mark.parametrize("seed", [11, 12, 13])
def test_one_seed_stays_in_its_own_block(seed):
    cube, _, seeds = faulted(seed)
    horizon = sw.ops.track_horizon(cube, seeds=seeds[0]).horizon
    beyond = (cube.crossline - 1) / 60 + 0.3 * (cube.inline - 1) / 50 > 0.8
    assert horizon.where(beyond).count() < 0.005 * horizon.size
    assert horizon.where(~beyond).count() > 0.95 * (~beyond).sum()


def test_chunks_and_the_order_of_dimensions_change_no_pick(monkeypatch):
    monkeypatch.setattr(_volume, "SIDE", 24)
    cube, truth, seeds = faulted(14)
    whole = sw.ops.track_horizon(cube, seeds=seeds)
    cut = cube.chunk(inline=19, crossline=23, time=70).transpose("time", "crossline", "inline")
    xr.testing.assert_equal(
        sw.ops.track_horizon(cut, seeds=seeds).horizon.reset_coords(drop=True),
        whole.horizon.reset_coords(drop=True),
    )
    assert (abs(whole.horizon - truth) < 10).mean() >= 0.95


def test_only_a_slab_around_the_horizon_is_read(monkeypatch):
    monkeypatch.setattr(_volume, "_PATCHES", 1)
    cube, _, seeds = faulted(15, samples=1200, inlines=60, crosslines=60)
    read = set()

    def noting(block, block_id=None):
        read.add(block_id)
        return block

    lazy = da.from_array(cube.amplitude.values, (10, 10, 50)).map_blocks(
        noting, meta=np.empty((0, 0, 0), "f4")
    )
    assert sw.ops.track_horizon(cube.amplitude.copy(data=lazy), seeds=seeds).horizon.count() > 3400
    # Whole traces are read at the seeds, and in the patch that gives the period.
    assert len({place[:2] for place in read if place[2] > 6}) <= 6


@pytest.mark.parametrize("kind", KINDS)
def test_what_misleads_a_tracker_leaves_it_on_its_reflection(kind):
    score = on_scene(kind, 200)
    assert score["covered"] > 0.9
    assert score["wrong of trusted"] <= score["wrong"] < 0.005 < score["wrong if flat"]


def test_any_seed_on_a_horizon_gives_that_horizon(monkeypatch):
    monkeypatch.setattr(_volume, "SIDE", 32)
    made = scene("pinch-outs", 201)
    first = sw.ops.track_horizon(made.data, seeds=made.seeds).horizon
    for lines, time in first.to_series().dropna().sample(3, random_state=1).items():
        again = sw.ops.track_horizon(made.data, seeds=(*lines, time)).horizon
        np.testing.assert_array_equal(again, first)


def test_seeds_on_different_reflections_are_told_where_they_part():
    line = flat_line([300.0, 380.0, 460.0])
    with pytest.warns(
        sw.StratawaveWarning, match=r"contradicts .* At cdp \d+, they give 460 and 300"
    ):
        result = sw.ops.track_horizon(line, seeds=[(3, 300), (56, 460)])
    np.testing.assert_allclose(result.horizon, np.where(line.cdp < 30, 300, 460), atol=0.2)
    assert result.trust.max() == 0
    assert result.horizon.attrs["steps"] == 1


def test_a_fault_line_bars_the_way_where_the_reflection_goes_on(tmp_path):
    cube = flat_line([300.0], 30).rename(cdp="crossline").expand_dims(inline=np.arange(20))
    (file := tmp_path / "fault.txt").write_text("inline crossline\n-5 12.5\n40 12.5\n")
    assert sw.ops.track_horizon(cube, seeds=(5, 5, 300)).horizon.notnull().all()
    for faults in (file, [(-5, 12.5), (40, 12.5)]):
        picked = sw.ops.track_horizon(cube, seeds=(5, 5, 300), faults=faults).horizon.notnull()
        assert (picked == (cube.crossline <= 12)).all()


def test_on_a_cluster_no_sample_is_read_by_the_caller():
    cube, _, seeds = faulted(17)
    here = os.getpid()

    def elsewhere(block):
        assert os.getpid() != here
        return block

    lazy = cube.amplitude.chunk(inline=25).data.map_blocks(elsewhere, meta=np.empty((0,) * 3, "f4"))
    with sw.connect("local", workers=1):
        remote = sw.ops.track_horizon(cube.amplitude.copy(data=lazy), seeds=seeds)
    np.testing.assert_array_equal(remote.horizon, sw.ops.track_horizon(cube, seeds=seeds).horizon)


def test_a_steep_event_is_followed_out_of_its_first_slab_to_a_fraction_of_a_sample():
    truth = 60 + 7.3 * np.arange(90)
    result = sw.ops.track_horizon(flat_line([truth], 90), seeds=[(45, truth[45] + 5)])
    np.testing.assert_allclose(result.horizon, truth, atol=0.1)
    assert result.correlation.min() > 0.99


def test_a_seed_follows_its_nearest_peak_or_trough():
    line = flat_line([300.0, 421.0])
    assert sw.ops.track_horizon(line, seeds=(3, 304)).horizon.mean() == pytest.approx(300, abs=0.1)
    assert sw.ops.track_horizon(line, seeds=(3, 416)).horizon.mean() == pytest.approx(421, abs=0.1)
    with pytest.warns(sw.StratawaveWarning, match="on a trough, but the first seed on a peak"):
        sw.ops.track_horizon(line, seeds=[(3, 304), (50, 416)])


def test_dead_traces_are_crossed_but_not_picked():
    line = flat_line([300.0])
    dead = line.cdp.isin([10, 11, 12]) | ((line.cdp >= 30) & (line.cdp < 40))
    horizon = sw.ops.track_horizon(line.assign_coords(trace_mask=~dead), seeds=(3, 300)).horizon
    np.testing.assert_array_equal(horizon.notnull(), ~dead & (line.cdp < 30))


def test_noise_is_not_tracked():
    noise = sw.synthetic.cube(inlines=40, crosslines=40, samples=200, noise=1e4)
    assert sw.ops.track_horizon(noise, seeds=(20, 20, 400)).horizon.count() < 16


def test_the_result_feeds_other_operators_directly_and_from_every_file(tmp_path):
    cube, _, seeds = faulted(16, inlines=10, crosslines=12, noise=0)
    tracked = sw.ops.track_horizon(cube, seeds=seeds)
    expected = sw.ops.along_horizon(cube, horizon=tracked).amplitude
    for suffix in ("txt", "csv", "nc", "zarr"):
        sw.save(tracked, tmp_path / f"top.{suffix}")
        again = sw.ops.along_horizon(cube, horizon=tmp_path / f"top.{suffix}").amplitude
        np.testing.assert_allclose(again, expected, rtol=1e-4)


def test_a_watcher_sees_progress_and_can_stop_the_work():
    seen = []

    def watcher(share, so_far):
        seen.append((share, np.isfinite(so_far()).sum()))
        raise InterruptedError

    with watching.watched_by(watcher), pytest.raises(InterruptedError):
        sw.ops.track_horizon(flat_line([300.0]), seeds=(3, 300))
    assert seen == [(pytest.approx(1, abs=0.02), 60)]


@pytest.mark.parametrize(
    ("seeds", "message"),
    [
        ([], "must list"),
        ("3,300", "must list"),
        ((99, 300), "cdp 0 to 59"),
        ((3, 4, 300), "one CDP number"),
        ((3, 0.3), "in ms"),
        ((3, 900), "from 0 to 796"),
        ((3, 790), "dead trace or in a mute"),
    ],
)
def test_a_bad_seed_is_named(seeds, message):
    line = flat_line([300.0])
    with pytest.raises(sw.StratawaveError, match=message):
        sw.ops.track_horizon(line.where(line.time < 400, 0), seeds=seeds)


def test_gathers_are_refused():
    with pytest.raises(sw.StratawaveError, match="Stack the gathers"):
        sw.ops.track_horizon(sw.synthetic.gathers(2, fold=4), seeds=(1, 1, 300))


@pytest.fixture(scope="module")
def penobscot(data_folder):
    return sw.open(data_folder / "segy/field/penobscot_xl1155.sgy").compute()


def test_the_published_penobscot_seabed_is_followed(penobscot, data_folder):
    published = pd.read_csv(
        data_folder / "wells/penobscot_xl1155_seabed.csv", index_col="inline"
    ).time
    horizon = sw.ops.track_horizon(penobscot, seeds=(1300, 1155, published[1300])).horizon
    misses = abs(horizon.to_series()[published.index] - published)
    assert misses.notna().all()
    assert misses.median() < 1 < abs(published - published.mean()).median()


@pytest.mark.parametrize(("time", "fault"), [(1093, 1362), (1590, 1315), (2030, 1262)])
def test_tracking_stops_at_the_main_penobscot_fault(penobscot, time, fault):
    picked = sw.ops.track_horizon(penobscot, seeds=(1177, time)).horizon.dropna("cdp").cdp
    assert picked.max() == pytest.approx(fault, abs=15)


_VANISHES = pytest.mark.xfail(strict=True, reason="The trough vanishes for 11 traces at CDP 1052.")


@pytest.mark.parametrize("time", [1093, pytest.param(1590, marks=_VANISHES), 2030])
def test_penobscot_events_are_followed_far_from_the_fault(penobscot, time):
    picked = sw.ops.track_horizon(penobscot, seeds=(1177, time)).horizon.dropna("cdp").cdp
    assert picked.min() < 1050


def test_a_weak_penobscot_event_does_not_cross_the_fault(penobscot):
    picked = sw.ops.track_horizon(penobscot, seeds=(1307, 1065)).horizon.dropna("cdp").cdp
    assert picked.size > 30
    assert picked.max() < 1362 + 15


def test_a_seed_on_a_weak_pick_stays_on_that_horizon(data_folder):
    reef = sw.open(data_folder / "volumes/reef.sgy").amplitude.compute()
    horizon = sw.ops.track_horizon(reef, seeds=(2047, 2925, 1262)).horizon
    shoulder = (2037, 2783, horizon.sel(inline=2037, crossline=2783).item())
    xr.testing.assert_equal(sw.ops.track_horizon(reef, seeds=shoulder).horizon, horizon)


def test_a_drop_to_the_next_reflection_counts_as_a_false_step():
    samples = flat_line([300.0, 380.0, 460.0]).values[None]
    assert false_steps(samples, np.where(np.arange(60) < 30, 75.0, 115.0)[None]) == 1
    thrown = flat_line([np.where(np.arange(60) < 30, 300.0, 460.0)]).values[None]
    assert false_steps(thrown, np.where(np.arange(60) < 30, 75.0, 115.0)[None]) == 0


def test_a_real_horizon_has_few_false_steps_and_is_the_same_from_other_seeds(data_folder):
    reef = sw.open(data_folder / "volumes/reef.sgy").amplitude.compute()
    score = on_volume(reef, (2047, 2835, 1566), reseeds=2)
    assert score["covered"] > 0.72
    assert score["false steps"] <= 19
    assert score["changed"] < 0.02
