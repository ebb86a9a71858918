"""Outputs too large for the file cache are passed through it, and come out the same."""

import os

import pytest
import xarray as xr

import stratawave as sw
from stratawave.io import _page_cache


@pytest.mark.skipif(not hasattr(os, "posix_fadvise"), reason="The system takes no such advice.")
@pytest.mark.parametrize("suffix", ["sgy", "zarr"])
def test_only_a_large_output_is_passed_through(tmp_path, monkeypatch, suffix):
    cube = sw.synthetic.cube(inlines=12, crosslines=9).chunk(inline=2)
    small, large = tmp_path / f"small.{suffix}", tmp_path / f"large.{suffix}"
    advised, advise = [], os.posix_fadvise
    monkeypatch.setattr(os, "posix_fadvise", lambda *given: advised.append(advise(*given)))
    sw.save(cube, small)
    assert not advised
    monkeypatch.setattr(_page_cache, "_LARGE_SHARE", 0)
    sw.save(cube, large)
    assert advised
    xr.testing.assert_equal(sw.open(large), sw.open(small))
