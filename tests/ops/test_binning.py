import dask
import numpy as np
import pytest
import xarray as xr

import stratawave as sw
from stratawave.errors import InputError, ParameterError, StratawaveWarning

GRID = {"stations": 12, "lines": 3, "channels": 12}


def survey(**layout):
    return sw.synthetic.land_survey(**layout, samples=16, signal_to_noise=1).compute()


def as_shots(cmps, angle=0.0, scatter=0.0):
    """The same traces by shot, without bins, turned and moved to map coordinates."""
    rows = cmps.drop_vars(["cdp", "cdp_x", "cdp_y", "inline", "crossline"], errors="ignore")
    gather, trace = np.nonzero(cmps.trace_mask.values)
    shot = cmps.shot.values[gather, trace].astype(int)
    order, folds = np.argsort(shot, kind="stable"), np.bincount(shot)[1:]
    table = np.full((folds.size, folds.max()), -1)
    table[np.arange(folds.max()) < folds[:, None]] = order
    at = {
        "gather": xr.Variable(("g", "t"), gather[table]),
        "trace": xr.Variable(("g", "t"), trace[table]),
    }
    shots = rows.isel(at).assign(true_gather=(("g", "t"), gather[table] + 0.0))
    shots = shots.drop_vars(["gather", "trace"]).rename(g="gather", t="trace")
    coords = {"trace_mask": (("gather", "trace"), table >= 0)}
    for end in ("source", "receiver"):
        place = shots[f"{end}_x"].values + 1j * shots[f"{end}_y"].values
        place = place + scatter * np.exp(1j * np.abs(place + 7) ** 2)
        place = place * np.exp(1j * np.radians(angle)) + 512_345 + 6_012_345j
        coords[f"{end}_x"] = (("gather", "trace"), place.real, {"units": "m"})
        coords[f"{end}_y"] = (("gather", "trace"), place.imag, {"units": "m"})
    coords["gather"] = ("gather", np.arange(folds.size) + 1, {"kind": "shot"})
    return shots.assign_coords(coords)


@pytest.mark.parametrize("angle", [0, 33, 90, 160])
@pytest.mark.parametrize(("layout", "size"), [({"stations": 24}, 25), (GRID, (25, 25))])
def test_the_true_gathers_come_back_at_any_angle_and_with_scatter(layout, size, angle):
    cmps = survey(**layout)
    binned = sw.ops.bin_midpoints(as_shots(cmps, angle, scatter=2), size=size).compute()
    origin = binned.true_gather.min("trace").astype(int).values
    assert sorted(origin) == list(range(cmps.sizes["gather"]))
    np.testing.assert_array_equal(binned.true_gather.max("trace"), origin)
    np.testing.assert_allclose(
        binned.amplitude.sum("trace"), cmps.amplitude.sum("trace")[origin], atol=1e-5
    )
    assert not (binned.offset.diff("trace") < 0).any()
    assert abs(binned.cdp_x - (binned.source_x + binned.receiver_x) / 2).max() < 5
    assert sw.ops.stack(binned).amplitude.shape == sw.ops.stack(cmps).amplitude.shape


def test_an_azimuth_turns_the_grid_and_larger_bins_merge_evenly():
    shots = as_shots(survey(**GRID))
    across = sw.ops.stack(sw.ops.bin_midpoints(shots, size=(25, 25), azimuth=0))
    assert across.fold.shape == sw.ops.stack(survey(**GRID)).fold.shape[::-1]
    merged = sw.ops.bin_midpoints(as_shots(survey(stations=24), 20, scatter=2), size=50)
    spans = (merged.true_gather.max("trace") - merged.true_gather.min("trace")).values
    assert (spans[1:-1] == 1).all()


def test_the_result_does_not_depend_on_chunks(monkeypatch):
    shots = as_shots(survey(**GRID), 10)
    whole = sw.ops.bin_midpoints(shots, size=(25, 50)).compute()
    monkeypatch.setattr(sw.model, "CHUNK_BYTES", 5000)
    pieces = sw.ops.bin_midpoints(shots.chunk(gather=4, trace=9), size=(25, 50))
    assert pieces.amplitude.data.npartitions > 3
    xr.testing.assert_identical(pieces.compute(), whole)


def test_traces_without_a_position_are_left_out_and_counted():
    shots = as_shots(survey(stations=24))
    shots.receiver_x.values[3, :2] = shots.receiver_y.values[3, :2] = 0
    with pytest.warns(StratawaveWarning, match="2 of .* traces have no position"):
        binned = sw.ops.bin_midpoints(shots, size=25)
    assert binned.trace_mask.sum() == shots.trace_mask.sum() - 2
    assert binned.gather.max() < 50


def test_what_cannot_be_binned_is_named():
    shots = as_shots(survey(**GRID))
    with pytest.warns(StratawaveWarning, match="cover an area"):
        sw.ops.bin_midpoints(shots, size=25)
    with pytest.raises(ParameterError, match="one length for a line or two"):
        sw.ops.bin_midpoints(shots, size=(25, 25, 25))
    names = [f"{end}_{axis}" for end in ("source", "receiver") for axis in "xy"]
    with pytest.raises(InputError, match="all zero"):
        sw.ops.bin_midpoints(
            shots.assign_coords({n: 0 * shots[n].variable for n in names}), size=25
        )
    shots.source_x.attrs["units"] = "degree"
    with pytest.raises(InputError, match="Project them"):
        sw.ops.bin_midpoints(shots, size=25)


def test_cached_data_is_the_same_and_is_computed_once(tmp_path):
    data, calls = survey(stations=24).chunk(gather=10), []

    def counted(traces):
        calls.append(len(traces))
        return traces

    with dask.config.set(temporary_directory=tmp_path):
        cached = sw.ops.cache(sw.ops.map_traces(data, kernel=counted))
    for _ in range(2):
        xr.testing.assert_equal(cached.amplitude, data.amplitude)
    assert sum(calls) == data.trace_mask.size
    assert cached.amplitude.chunks == data.amplitude.chunks


def test_a_mute_follows_its_line_on_both_sides_and_beyond_its_last_offset(no_compute):
    data = survey(stations=40).isel(gather=[40]).reindex(time=np.arange(200) * 4.0)
    data["amplitude"] = xr.ones_like(data.amplitude)
    with no_compute():
        muted = sw.ops.mute(data, times={0: 40, 400: 240}, taper=16).amplitude
    top = 40 + abs(data.offset) / 2
    assert data.offset.min() < -400 < 400 < data.offset.max()
    assert muted.where(data.time <= top).max() == 0
    assert muted.where(data.time >= top + 16).min() == pytest.approx(1)
    np.testing.assert_allclose(muted.where(data.time == top + 8).mean(), 0.5, atol=1e-6)


@pytest.mark.parametrize(
    ("times", "message"),
    [({0: 0.05, 900: 0.6}, "not seconds"), ({-100: 50, 100: 50}, "both sides"), (300, "must map")],
)
def test_unclear_mutes_are_refused(times, message):
    with pytest.raises(ParameterError, match=message):
        sw.ops.mute(sw.synthetic.gathers(1), times=times)
