"""Advice to the system about an output does not change that output."""

import os

import pytest
import xarray as xr

import stratawave as sw
from stratawave.io import _disk


@pytest.mark.skipif(not hasattr(os, "posix_fadvise"), reason="The system takes no such advice.")
@pytest.mark.parametrize("suffix", ["sgy", "zarr"])
def test_only_a_large_output_is_passed_through(tmp_path, monkeypatch, suffix):
    cube = sw.synthetic.cube(inlines=12, crosslines=9).chunk(inline=2)
    small, large = tmp_path / f"small.{suffix}", tmp_path / f"large.{suffix}"
    advised, advise = [], os.posix_fadvise
    monkeypatch.setattr(os, "posix_fadvise", lambda *given: advised.append(advise(*given)))
    sw.save(cube, small)
    assert not advised
    monkeypatch.setattr(_disk, "_LARGE_SHARE", 0)
    sw.save(cube, large)
    assert advised
    xr.testing.assert_equal(sw.open(large), sw.open(small))


def test_reserving_room_leaves_a_file_empty(tmp_path):
    """A shard counts as written once it has a length, so room alone must not give it one."""
    with open(tmp_path / "shard", "wb") as file:
        _disk.reserve(file, 2**22)
    assert (tmp_path / "shard").stat().st_size == 0
