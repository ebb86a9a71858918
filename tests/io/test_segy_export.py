"""Writing SEG-Y and SU, checked byte for byte and through segyio."""

import numpy as np
import pytest
import segyio
import xarray as xr
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import stratawave as sw
from tests import segy_files as make
from tests.segy_files import column


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out.sgy"


def through_zarr(dataset, target):
    sw.save(dataset, target.with_suffix(".zarr"), overwrite=True)
    sw.save(sw.open(target.with_suffix(".zarr")), target, overwrite=True)
    return target.read_bytes()


@settings(
    max_examples=30,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(
    shape=st.tuples(st.integers(1, 7), st.integers(1, 7), st.integers(1, 30)),
    code=st.sampled_from(make.FORMATS),
    order=st.sampled_from("><"),
    pair=st.sampled_from([(189, 193), (9, 21), (221, 21)]),
    prestack=st.booleans(),
    shuffled=st.booleans(),
    staggered=st.booleans(),
    seed=st.integers(0, 1000),
)
def test_round_trip_is_byte_identical(
    file, out, shape, code, order, pair, prestack, shuffled, staggered, seed
):
    random = np.random.default_rng(seed)
    inline, crossline = make.grid(
        random.integers(-5, 99) + 3 * np.arange(shape[0]), 50 - np.arange(shape[1])
    )
    cells = np.flatnonzero((random.random(len(inline)) < 0.85) | (np.arange(len(inline)) == 0))
    cells = np.repeat(cells, random.integers(2, 5, len(cells)) if prestack else 1)
    cells = random.permutation(cells) if shuffled else cells
    count = len(cells)
    traces = random.integers(
        0 if code in (10, 11, 12, 15, 16) else -127, 128, (count, shape[2])
    ).astype(float)
    if code in (1, 5, 6):
        traces = (traces + random.random(traces.shape)).astype("f4") * 16.0 ** random.integers(
            -20, 20
        )
    dead = random.random(count) < 0.15
    traces[dead & (random.random(count) < 0.5)] = 0
    words = {
        pair[0]: inline[cells],
        pair[1]: crossline[cells],
        29: 1 + dead,
        37: random.permutation(count) * prestack,
        109: 4 * random.integers(0, 3, count) * staggered,
        181: random.integers(0, 2**31, count),
    }
    make.write(file, traces, words, code=code, order=order)
    dataset = sw.open(file)
    assert through_zarr(dataset.chunk({dataset.amplitude.dims[0]: 2}), out) == file.read_bytes()


def test_nan_payloads_and_revision_2_extras_survive(file, out):
    traces = make.ramps(4)
    traces[1, 2], traces[2], traces[3, :2] = np.nan, np.nan, (-0.0, np.inf)
    binary = {3501: ("B", 2), 3505: ("h", 1), 3507: ("h", 1), 3513: ("q", 4), 3529: ("i", 1)}
    block = b"((SEG: EndText))".ljust(3200)
    make.write(file, traces, binary=binary, extra_headers=1, extended=block, trailer=block)
    assert through_zarr(sw.open(file), out) == file.read_bytes()
    sw.save(sw.open(file).isel(cdp=slice(2)), out, overwrite=True)
    assert int.from_bytes(out.read_bytes()[3512:3520]) == 2


@pytest.mark.parametrize("code", [1, 3, 5])
def test_segyio_reads_a_crop_with_corrected_headers(file, out, code):
    _, cube = make.volume(file, range(1, 6), range(10, 16), 20, {109: 100, 233: 77}, code=code)
    sw.save(
        sw.open(file).sel(inline=slice(2, 4), crossline=slice(11, 15, 2), time=slice(112, 160, 2)),
        out,
    )
    with segyio.open(out) as opened:
        assert (list(opened.ilines), list(opened.xlines)) == ([2, 3, 4], [11, 13, 15])
        assert_array_equal(opened.samples, np.arange(112, 161, 8))
        assert_array_equal(segyio.tools.cube(opened), cube[1:4, 1::2, 3:16:2])
        assert opened.bin[segyio.BinField.Format] == code
        assert (opened.header[0][115], opened.header[0][117], opened.header[0][233]) == (
            7,
            8000,
            77,
        )


def test_a_start_between_milliseconds_uses_the_time_scalar(file, out):
    make.volume(file, interval=500, words={111: 12})
    sw.save(sw.open(file).isel(time=slice(3, None)), out)
    assert (column(out, 109)[0], column(out, 215)[0], column(out, 111)[0]) == (15, -10, 120)
    assert sw.open(out).time[0] == 1.5


def test_a_crop_of_staggered_traces_keeps_their_times(file, out):
    dataset = sw.open(make.write(file, make.ramps(3), {109: [8, 0, 20]}, code=3)).sel(
        time=slice(4, 30)
    )
    sw.save(dataset, out)
    assert_array_equal(sw.open(out).time, dataset.time)
    assert_array_equal(sw.open(out).amplitude, dataset.amplitude.fillna(0))


@pytest.mark.parametrize("code", [1, 3])
def test_values_that_the_source_format_cannot_hold_go_out_as_ieee(file, out, code):
    make.volume(file, code=code)
    dataset = sw.open(file, chunks={"inline": 1})
    dataset["amplitude"] = dataset.amplitude.where(dataset.inline < 3, dataset.amplitude / 7)
    sw.save(dataset, out)
    assert_array_equal(segyio.tools.cube(str(out)), dataset.amplitude)
    assert sorted(path.name for path in out.parent.iterdir()) == ["out.sgy", "survey.sgy"]


def test_an_attribute_goes_out_under_the_source_headers(file, out):
    make.volume(file, samples=32, code=3, words={233: np.arange(12)})
    result = sw.ops.thin_beds(sw.open(file))
    with pytest.raises(sw.StratawaveError, match="--variable"):
        sw.save(result, out)
    sw.save(result, out, variable="phase")
    assert_array_equal(segyio.tools.cube(str(out)), result.phase)
    assert_array_equal(column(out, 233), np.arange(12))


def test_renumbered_lines_are_exported_as_such(file, out):
    dataset = sw.open(make.volume(file)[0])
    sw.save(dataset.assign_coords(inline=dataset.inline + 1000), out)
    assert_array_equal(sw.open(out).inline, [1001, 1002, 1003])


def test_headers_are_made_up_for_data_that_has_none(out):
    cube = sw.synthetic.cube(inlines=4, crosslines=5, samples=30, sample_interval=2).compute()
    cube.amplitude[1, 2] = np.nan
    sw.save(cube, out)
    with segyio.open(out) as opened:
        assert_array_equal(segyio.tools.cube(opened), cube.amplitude.fillna(0))
        assert_array_equal(opened.samples, cube.time)
        assert opened.header[7][29] == 2
        assert b"Stratawave" in opened.text[0]
    back = sw.open(out)
    assert_array_equal(back.amplitude, cube.amplitude)
    assert_allclose(back.cdp_y, cube.cdp_y)


@pytest.mark.parametrize(
    ("dim", "step", "samples"),
    [
        ("depth", 12.5, 9),
        ("depth", 0.025, 9),
        ("time", 1 / 48, 9),
        ("time", 100.0, 9),
        ("time", 1.0, 70_000),
    ],
)
def test_unusual_axes_survive(out, dim, step, samples):
    array = xr.DataArray(
        make.ramps(2, samples), dims=("x", dim), coords={dim: step * np.arange(samples)}
    )
    sw.save(array, out)
    back = sw.open(out)
    assert_allclose(back[dim], array[dim], atol=1e-7)
    assert_array_equal(back.amplitude, array)


@pytest.mark.parametrize("order", "><")
def test_su_round_trip_and_conversion(tmp_path, out, order):
    inline, crossline = make.grid([1, 2], [5, 6, 7])
    source = make.write(
        tmp_path / "in.su",
        make.ramps(6),
        {5: inline, 21: crossline, 71: -10, 73: np.arange(6), 109: 8},
        order=order,
        su=True,
    )
    assert through_zarr(sw.open(source), tmp_path / "out.su") == source.read_bytes()
    sw.save(sw.open(source), out)
    with segyio.open(out) as opened:
        assert_array_equal(segyio.tools.cube(opened), make.ramps(6).reshape(2, 3, 6))
        assert (opened.samples[0], opened.header[4][71], opened.header[4][73]) == (8, -10, 4)
    sw.save(sw.open(out), tmp_path / "again.su")
    assert_array_equal(sw.open(tmp_path / "again.su").amplitude, sw.open(source).amplitude)


def test_gathers_go_back_in_file_order_with_their_statics(file, out):
    shot, channel = make.grid([1, 2, 3], range(4))
    traces = make.ramps(12)
    make.write(file, traces, {9: shot, 21: shot + channel, 37: channel, 103: 5})
    gathers = sw.open(file)
    sw.save(gathers.assign(static=gathers.trace_index.variable - 2.2), out)
    with segyio.open(out, ignore_geometry=True) as opened:
        assert_array_equal(opened.trace.raw[:], traces)
    assert_array_equal(column(out, 103), 7 - np.arange(12))


def test_what_segy_cannot_hold_is_refused(out):
    cube = sw.synthetic.cube(inlines=2, crosslines=2, samples=32)
    with pytest.raises(sw.StratawaveError, match="Select one level"):
        sw.save(sw.ops.atrous(cube), out, variable="detail")
    with pytest.raises(sw.StratawaveError, match="over time or depth"):
        sw.save(cube.isel(time=0), out)
    with pytest.raises(sw.StratawaveError, match="equal steps"):
        sw.save(cube.isel(time=[0, 1, 5]), out)
    assert not list(out.parent.iterdir())


@pytest.mark.parametrize("survey", [{}, {"lines": 2}], ids=["2-D", "low-fold 3-D"])
def test_generated_gathers_reopen_as_gathers(out, survey):
    gathers = sw.synthetic.land_survey(12, channels=12, samples=100, **survey)
    sw.save(gathers, out)
    back = sw.open(out)
    for name in ("amplitude", "source_x", "receiver_y", "trace_mask"):
        assert_array_equal(np.sort(back[name], axis=1), np.sort(gathers[name], axis=1))


def test_statics_applied_twice_are_both_recorded(out):
    gathers = sw.synthetic.gathers(2, fold=4, samples=100)
    shift = xr.ones_like(gathers.offset)
    twice = sw.ops.apply_statics(sw.ops.apply_statics(gathers, static=3 * shift), static=4 * shift)
    sw.save(twice, out)
    assert_array_equal(column(out, 103), -7)


def test_headers_are_not_averaged(file, out):
    make.volume(file, inlines=range(1, 7), words={185: 6_000_000 + 125 * np.arange(24)})
    coarse = sw.open(file).coarsen(inline=3).mean()
    with pytest.warns(sw.StratawaveWarning, match="new trace headers"):
        sw.save(coarse, out)
    assert_array_equal(sw.open(out).cdp_y, coarse.cdp_y)
    with pytest.raises(sw.StratawaveError, match="whole numbers"):
        sw.save(sw.open(file).coarsen(inline=2).mean(), out, overwrite=True)


def test_filled_holes_are_not_dropped(file, out):
    inline, crossline = (np.delete(keys, 5) for keys in make.grid([1, 2, 3], [10, 11, 12, 13]))
    filled = sw.open(make.write(file, make.ramps(11), {189: inline, 193: crossline})).fillna(7)
    with pytest.raises(sw.StratawaveError, match="would lose samples"):
        sw.save(filled, out)
    sw.save(filled.drop_vars(["trace_index", "trace_header", "trace_mask"]), out)
    assert_array_equal(sw.open(out).amplitude, filled.amplitude)


def test_a_path_through_a_volume_keeps_its_own_order(file, out):
    points = {"inline": [3, 2, 1, 1, 2], "crossline": [10, 10, 11, 12, 13]}
    path = sw.open(make.volume(file)[0]).sel(
        {dim: xr.DataArray(at, dims="cdp") for dim, at in points.items()}
    )
    sw.save(path, out)
    assert_array_equal(sw.open(out).amplitude, path.amplitude)


def test_overrides_and_depth_survive_an_export(file, out):
    make.volume(file, samples=16, interval=10, words={181: np.arange(12)})
    dataset = sw.open(file, domain="depth", coordinate_scalar=-10)
    sw.save(sw.ops.thin_beds(dataset), out, variable="phase")
    assert_array_equal(sw.open(out).depth, 10 * np.arange(16))
    assert_array_equal(sw.open(out).cdp_x, dataset.cdp_x)
    sw.save(
        sw.open(out).drop_vars("depth").rename(depth="time").assign_coords(time=range(16)),
        file.with_name("time.sgy"),
    )
    assert "time" in sw.open(file.with_name("time.sgy")).dims


def test_a_stack_keeps_its_positions_in_su(file, tmp_path):
    dataset = sw.open(make.volume(file, words={181: 500_000 + np.arange(12)})[0])
    for name, data in {"kept.su": dataset, "new.su": dataset.amplitude}.items():
        sw.save(data, tmp_path / name)
        assert_array_equal(sw.open(tmp_path / name).cdp_x, dataset.cdp_x)


def test_picking_the_amplitudes_keeps_the_record_of_their_statics(out, tmp_path):
    sw.save(
        sw.ops.apply_statics(sw.synthetic.gathers(2, fold=4, samples=100), static=3),
        tmp_path / "a.zarr",
    )
    sw.save(sw.open(tmp_path / "a.zarr", variable="amplitude"), out)
    assert_array_equal(column(out, 103), -3)
