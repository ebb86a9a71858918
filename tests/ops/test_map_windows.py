"""Users' own kernels over windows and patches."""

import json

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

import stratawave as sw
from stratawave.errors import ParameterError

NEAR = {"inline": 1, "crossline": 2}
SIZE = {"inline": 8, "crossline": 12, "time": 16}


@pytest.fixture(scope="module")
def cube():
    cube = sw.synthetic.cube(inlines=21, crosslines=30, samples=40).compute()
    return cube.assign_coords(trace_mask=(cube.inline + cube.crossline) % 11 != 0)


def box(block):
    return ndimage.uniform_filter(block, (3, 5, 1), mode="reflect")


def test_the_result_is_the_kernels_for_the_whole_volume(cube, no_compute):
    with no_compute():
        result = sw.ops.map_windows(cube.chunk(inline=4, crossline=7), kernel=box, margin=NEAR)
    live = cube.trace_mask.values[..., None]
    expected = np.where(live, box(np.where(live, cube.amplitude, 0)), np.nan)
    assert_allclose(result.amplitude, expected, atol=1e-6)
    xr.testing.assert_equal(result.cdp_x, cube.cdp_x)
    step = json.loads(result.attrs["stratawave_history"])[-1]
    assert (step["step"], step["parameters"]["margin"]) == ("map_windows", NEAR)


def test_the_kernel_gets_the_datas_own_order_and_may_spoil_its_copy(cube):
    def kernel(block):
        assert block.shape[0] == 40
        total = ndimage.uniform_filter1d(block, 3, axis=2)
        block[:] = 0
        return total, -total

    turned = cube.drop_vars("trace_mask").transpose("time", "crossline", "inline")
    result = sw.ops.map_windows(
        turned.chunk(inline=5), kernel=kernel, margin={"inline": 1}, outputs=["a", "b"], units="m"
    )
    assert result.b.dims == turned.amplitude.dims
    assert result.b.units == "m"
    assert_allclose(result.b, -ndimage.uniform_filter1d(turned.amplitude.values, 3, 2), atol=1e-6)


@pytest.mark.parametrize(("fill", "seen"), [(None, 0), (np.nan, np.nan), (7, 7)])
def test_what_a_kernel_sees_of_a_dead_trace(cube, fill, seen):
    result = sw.ops.map_windows(
        cube.chunk(crossline=3),
        kernel=lambda block: np.roll(block, 1, axis=1),
        margin={"crossline": 1},
        fill=fill,
    )
    assert_array_equal(result.amplitude.sel(inline=1, crossline=11), np.full(40, seen))
    assert result.amplitude.sel(inline=1, crossline=10).isnull().all()


def test_a_grid_keeps_its_blanks_its_type_and_its_place():
    grid = sw.synthetic.prisms(shape=(40, 50)).gravity.astype(float).compute() + 980_000
    grid[10, 10] = np.nan
    grid.attrs["crs"] = "EPSG:32631"
    steps = sw.ops.map_windows(
        grid.chunk(9), kernel=lambda block: np.gradient(block, axis=1), margin={"easting": 1}
    )
    assert_array_equal(steps.gravity, np.where(grid.isnull(), np.nan, np.gradient(grid, axis=1)))
    assert steps.gravity.crs == steps.crs == "EPSG:32631"


def test_gathers_come_whole_with_their_neighbours():
    gathers = sw.synthetic.gathers(9, fold=6, samples=50).chunk(gather=2)
    kernel = lambda block: ndimage.uniform_filter(block, (3, 3, 1))  # noqa: E731
    result = sw.ops.map_windows(gathers, kernel=kernel, margin={"gather": 1, "trace": 1})
    expected = kernel(gathers.amplitude.values)
    assert_allclose(result.amplitude.isel(trace=2), expected[:, 2], atol=1e-6)


@pytest.mark.parametrize("overlap", [0, 3, {"inline": 7, "time": 4}])
def test_patches_have_one_size_and_their_weights_add_to_one(cube, overlap):
    def kernel(patch):
        assert patch.shape == (8, 12, 16)
        return 2 * patch

    result = sw.ops.map_patches(cube, kernel=kernel, size=SIZE, overlap=overlap)
    assert_allclose(result.amplitude, 2 * cube.amplitude.where(cube.trace_mask), atol=1e-5)


def test_patches_depend_on_neither_chunks_nor_a_later_crop(cube, tmp_path):
    def result(data):
        return sw.ops.map_patches(data, kernel=lambda p: p - p.mean(), size=SIZE, overlap=3)

    whole = result(cube).compute()
    sw.save(result(cube.chunk(inline=3, crossline=4)), tmp_path / "out.zarr")
    assert_array_equal(sw.open(tmp_path / "out.zarr").amplitude, whole.amplitude)
    part = {"inline": [2, 17], "crossline": slice(11, 14)}
    assert_array_equal(result(cube).amplitude.isel(part), whole.amplitude.isel(part))


def test_overlapping_patches_blend_without_a_step():
    ramp = xr.DataArray(np.arange(60.0)[:, None] + np.zeros(2), dims=("cdp", "time"))
    level = sw.ops.map_patches(
        ramp, kernel=lambda patch: 0 * patch + patch[0, 0], size={"cdp": 20}, overlap=10
    ).amplitude.values[:, 0]
    assert_array_equal(level[[0, 9, 50, 59]], [0, 0, 40, 40])
    assert 0 <= np.diff(level).min() < np.diff(level).max() < 1.6


def test_small_data_is_padded_and_unnamed_lines_come_one_at_a_time(cube):
    shapes = set()
    size = {"crossline": 32, "time": 64}
    result = sw.ops.map_patches(cube, kernel=lambda p: shapes.add(p.shape) or p, size=size)
    assert_array_equal(result.amplitude, cube.amplitude.where(cube.trace_mask))
    assert shapes == {(1, 32, 64)}


FAILING = []


def fails_once(block):
    FAILING.append(block.shape)
    if len(FAILING) == 10:
        raise RuntimeError("stopped")
    return box(block)


def test_a_stopped_job_resumes(cube, tmp_path):
    sw.save(cube.chunk(inline=4, crossline=5), tmp_path / "in.zarr")
    job = sw.Pipeline().reading(tmp_path / "in.zarr")
    job = job.then("map_windows", kernel=fails_once, margin=NEAR).writing(tmp_path / "out.zarr")
    with pytest.raises(RuntimeError, match="stopped"):
        job.run()
    job.run(resume=True)
    assert len(FAILING) < 36 + 6
    expected = sw.ops.map_windows(cube, kernel=box, margin=NEAR)
    assert_allclose(sw.open(tmp_path / "out.zarr").amplitude, expected.amplitude, atol=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"margin": 2}, "must map dimensions"),
        ({"margin": {"inlines": 2}}, "inline"),
        ({"margin": {"inline": -1}}, "margin of inline must be a whole number"),
        ({"margin": NEAR, "kernel": lambda block: block[1:-1]}, "margin included"),
        ({"margin": NEAR, "outputs": ["a", "b"]}, "1 arrays, but 2 outputs"),
        ({"margin": NEAR, "outputs": ["a", "a"]}, "once"),
        ({"margin": NEAR, "kernel": "median"}, "must be a function"),
        ({"margin": NEAR, "fill": "edge"}, "fill must be a number"),
        ({"size": SIZE, "overlap": 8}, "overlap smaller than the size"),
        ({"size": {"inline": 0}}, "size of inline"),
    ],
)
def test_mistakes_are_named(cube, options, message):
    operator = sw.ops.map_patches if "size" in options else sw.ops.map_windows
    with pytest.raises(ParameterError, match=message):
        operator(cube, **{"kernel": abs, **options}).compute()
