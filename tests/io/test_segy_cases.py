"""The collected files that were once misread, and edits that were once lost on export."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import stratawave as sw
from tests.segy_files import column


@pytest.fixture
def case(data_folder):
    return lambda name, **options: sw.open(data_folder.parent / "cases/segy" / name, **options)


@pytest.fixture
def again(file):
    def save_and_open(data, **options):
        sw.save(data, file, overwrite=True, **options)
        return sw.open(file)

    return save_and_open


def test_edits_of_a_cube(case, again, file):
    a, early = case("cube.sgy"), case("cube_early.sgy").sel(time=slice(0, 196))
    joined = xr.concat([a.sel(inline=slice(10, 13)), early.sel(inline=slice(14, 17))], "inline")
    assert_array_equal(again(joined).amplitude, joined.amplitude)
    assert (set(column(file, 109)), set(column(file, 115))) == ({0}, {50})
    assert again(a.assign_coords(cdp_x=a.cdp_x - 1e5)).cdp_x[0, 0].values == 402040
    assert (~again(a.where(a.inline > 11)).trace_mask).sum().values == 20
    with pytest.warns(sw.StratawaveWarning, match="zeros for cdp_x, cdp_y"):
        again(case("cube_moved.sgy") - a)
    sw.save(a.interp(inline=[10.5, 11.5]), file.with_suffix(".zarr"))
    assert_array_equal(sw.open(file.with_suffix(".zarr")).inline, [10.5, 11.5])


def test_edits_of_lines(case, again, file):
    again(case("line_no_xy.sgy").assign_coords(cdp_x=("cdp", 25.0 * np.arange(10)), cdp_y=7.0))
    assert_array_equal(column(file, 181) / -column(file, 71), 25 * np.arange(10))
    pings = case("pings.sgy")
    assert_array_equal(again(pings.assign_coords(cdp=pings.cdp + 100)).cdp, range(101, 111))
    degrees = again(case("line_degrees.sgy").amplitude).cdp_x
    assert_allclose(degrees, 4.5 + 0.0002 * np.arange(1, 21), atol=1e-9)
    assert degrees.units == "degree"
    with pytest.warns(sw.StratawaveWarning, match="Depth, from the file's name"):
        depth = case("line_depth.sgy")
    assert "depth" in again(depth).dims


def test_shots_can_be_written_sorted(case, again, file):
    again(case("shots.sgy"), sort=True)
    assert_array_equal(column(file, 21), np.sort(column(file, 21)))


@pytest.mark.parametrize(
    ("name", "first_x"),
    [
        ("lines_at_17_and_181.sgy", 502040),
        ("north_aligned_221.sgy", 502500),
        ("xy_ibm.sgy", 502040),
        ("lines_float.sgy", 502040),
    ],
)
def test_cubes_with_unusual_words(case, name, first_x):
    cube = case(name)
    assert (list(cube.inline), list(cube.crossline)) == ([*range(10, 18)], [*range(100, 110)])
    assert cube.cdp_x[0, 0].values == first_x


@pytest.mark.parametrize("name", ["cube.sgy.gz", "tape_label.sgy"])
def test_wrapped_cubes(case, name):
    xr.testing.assert_equal(case(name), case("cube.sgy"))


def test_geometries(case):
    with pytest.warns(sw.StratawaveWarning, match="3 separate 2-D lines.*--select inline=1"):
        assert list(case("three_lines.sgy").trace_mask.sum("crossline").values) == [30, 24, 28]
    shots = case("shot_plus_one.su")
    assert (list(shots.gather), list(shots.trace_mask.sum("trace").values)) == ([701, 801], [24, 1])
    for options in ({}, {"gather": "cdp"}):
        assert_array_equal(case("one_gather.su", **options).offset, [range(0, 551, 50)])
    assert_array_equal(case("angles_at_233.sgy", headers={"angle": 233}).angle, [[5, 15, 25]] * 80)


def test_samples(case):
    assert case("station_int32.segy").amplitude[0, 0].values == 1000
    with pytest.warns(sw.StratawaveWarning, match="48 samples"):
        assert case("one_byte_as_code_6.sgy").sizes["time"] == 48
    with pytest.warns(sw.StratawaveWarning, match="byte 169"):
        case("weighted_int16.sgy")
    assert_array_equal(case("weighted_int16.sgy", apply_weighting=True).amplitude.max("time"), 1000)
    assert list(case("two_lengths.sgy").amplitude.count("time").values) == [50] * 10 + [80] * 10
    with pytest.raises(sw.StratawaveError, match="SEG-2"):
        case("refraction.seg2")


@pytest.mark.parametrize("name", ["per_shot", "per_shot/*.sgy"])
def test_one_file_for_each_shot(case, again, file, name):
    assert list(case(name, gather="shot").gather) == [1, 2, 3]
    again(case(name))
    assert_array_equal(column(file, 41), [*range(301, 313)] * 3)


def test_mdio(case):
    found, right = case("cube.mdio"), sw.synthetic.cube(inlines=6, crosslines=8, samples=60)
    for name in ("amplitude", "inline", "crossline", "time", "cdp_x", "cdp_y"):
        assert_allclose(found[name], right[name], atol=0.005 * name.startswith("cdp"))
