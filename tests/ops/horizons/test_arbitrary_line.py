import numpy as np
import pandas as pd
import pytest
import xarray as xr

import stratawave as sw
from stratawave.errors import InputError, ParameterError
from stratawave.io._store import _reader

CORNERS = [(2, 3), (70, 40), (70, 90), (10, 95)]


@pytest.fixture(scope="module")
def cube():
    cube = sw.synthetic.cube(inlines=96, crosslines=128, samples=40).compute()
    row, column = xr.broadcast(cube.inline, cube.crossline)
    turned = {"cdp_x": 5e5 + 20 * column - 15 * row, "cdp_y": 6e6 + 15 * column + 20 * row}
    return cube.assign_coords(turned)


def traces_of(cube, line):
    at = {dim: xr.Variable("cdp", line[dim].values) for dim in ("inline", "crossline")}
    return cube.sel(at)


@pytest.mark.parametrize("form", ["memory", "chunks", "turned", "sgy", "zarr"])
def test_the_line_holds_the_traces_on_its_path(cube, form, tmp_path, no_compute):
    data = cube.chunk(inline=7, crossline=50) if form == "chunks" else cube
    if form == "turned":
        data = cube.isel(inline=slice(None, None, -1)).transpose("time", "crossline", ...).chunk(30)
    elif form in ("sgy", "zarr"):
        sw.save(cube, tmp_path / f"cube.{form}")
        data = sw.open(tmp_path / f"cube.{form}")
    with no_compute():
        line = sw.ops.arbitrary_line(data, points=CORNERS)
    path = np.column_stack([line.inline, line.crossline])
    assert len(path) == 1 + 68 + 50 + 60
    assert path[[0, 68, 118, -1]].tolist() == list(map(list, CORNERS))
    assert (np.abs(np.diff(path, axis=0)).max(axis=1) == 1).all()
    np.testing.assert_array_equal(line.amplitude, traces_of(cube, line).amplitude)
    sw.save(line, tmp_path / "line.sgy")
    again = sw.open(tmp_path / "line.sgy", geometry="line")
    np.testing.assert_array_equal(again.amplitude, line.amplitude)
    np.testing.assert_array_equal(again.cdp_x, traces_of(cube, line).cdp_x)


def test_only_the_crossed_bricks_are_read(cube, tmp_path, monkeypatch):
    sw.save(cube.chunk(inline=64, crossline=64), tmp_path / "cube.zarr")
    read, fetch = set(), _reader.ShardReader._fetch

    def noting(self, file, bricks):
        shard = [int(part) for part in file.url.split("/")[-3:]]
        read.update((2 * shard[0] + own[0], 2 * shard[1] + own[1]) for own in bricks)
        assert self.brick[:2] == (32, 32)
        return fetch(self, file, bricks)

    part = sw.open(tmp_path / "cube.zarr").isel(inline=slice(1, None), crossline=slice(2, None))
    line = sw.ops.arbitrary_line(part, points=CORNERS)
    monkeypatch.setattr(_reader.ShardReader, "_fetch", noting)
    assert line.amplitude.values.any()
    crossed = set(
        zip((line.inline.values - 1) // 32, (line.crossline.values - 1) // 32, strict=True)
    )
    assert read == crossed
    assert len(crossed) < 12


def test_a_line_through_a_huge_volume_is_quick():
    huge = sw.synthetic.cube(inlines=50_000, crosslines=50_000, samples=50)
    line = sw.ops.arbitrary_line(huge, points=[(30_000, 20_000), (30_100, 20_300)])
    np.testing.assert_array_equal(
        line.amplitude[-1], huge.amplitude.sel(inline=30_100, crossline=20_300)
    )


def test_positions_files_and_wells_give_points(cube, tmp_path):
    expected = sw.ops.arbitrary_line(cube, points=CORNERS).amplitude
    places = [cube.sel(inline=row, crossline=column) for row, column in CORNERS]
    xy = [(own.cdp_x.item() + 3, own.cdp_y.item() - 4) for own in places]
    pd.DataFrame(xy, columns=["X", "Y"]).to_csv(tmp_path / "line.csv", index=False)
    well = xr.Dataset(
        {"path_inline": ("path_depth", [70, 70.2]), "path_crossline": ("path_depth", [40, 90])}
    )
    for points in (xy, tmp_path / "line.csv", [xy[0], well, CORNERS[3]]):
        np.testing.assert_array_equal(
            sw.ops.arbitrary_line(cube, points=points).amplitude, expected
        )


def test_lines_that_cannot_be_cut_are_refused(cube):
    with pytest.raises(InputError, match="point 200, 5 lies off the survey"):
        sw.ops.arbitrary_line(cube, points=[(2, 2), (200, 5)])
    with pytest.raises(ParameterError, match="two points"):
        sw.ops.arbitrary_line(cube, points=[(2, 2), (2, 2)])
    with pytest.raises(InputError, match="inline and crossline"):
        sw.ops.arbitrary_line(cube.isel(inline=0), points=CORNERS)
