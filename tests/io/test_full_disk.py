"""Every writer, when the disk fills up: a clear error, and the old file as it was."""

import contextlib
import signal

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import stratawave as sw
from stratawave.io import _sinks

resource = pytest.importorskip("resource")
pytestmark = pytest.mark.filterwarnings("ignore:The CRS is unknown")


@contextlib.contextmanager
def files_of_at_most(size):
    """As `ulimit -f` does."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
        signal.signal(signal.SIGXFSZ, handler)


def result_for(name, seed):
    noise = np.random.default_rng(seed).standard_normal((120, 120), np.float32)
    if name.startswith("picks"):
        return pd.DataFrame({"easting": noise[0], "northing": noise[1], "line": 0, "strength": 1.0})
    if name.startswith("cube"):
        return sw.synthetic.cube(inlines=10, crosslines=10, seed=seed).compute()
    dims = ("inline", "crossline") if name.startswith("horizon") else ("northing", "easting")
    coords = {dim: 10 * np.arange(120) for dim in dims}
    return xr.Dataset({name.split(".")[0]: (dims, noise)}, coords)


def contents(target):
    return [path.read_bytes() for path in sorted([target, *target.rglob("*")]) if path.is_file()]


FILES = ["gravity.tif", "gravity.nc", "gravity.grd", "gravity.csv", "horizon.txt", "cube.nc"]


@pytest.mark.parametrize("share", [0.3, 0.999])
@pytest.mark.parametrize(
    "name", [*FILES, "cube.zarr", "cube.sgy", "cube.su", "picks.csv", "picks.geojson"]
)
def test_a_write_that_is_cut_short_is_an_error_and_replaces_nothing(tmp_path, name, share):
    old, new = result_for(name, 0), result_for(name, 1)
    sw.save(new, whole := tmp_path / f"whole-{name}")
    sw.save(old, target := tmp_path / name)
    before = contents(target)
    # The size of a netCDF file varies a little with the order in which its blocks arrive.
    limit = int(share * max(map(len, contents(whole)))) - 1024 * name.endswith(".nc")
    with pytest.raises(sw.StratawaveError, match=name), files_of_at_most(limit):
        sw.save(new, target, overwrite=True)
    assert contents(target) == before
    sw.save(new, target, overwrite=True, resume=True)
    assert {path.name for path in tmp_path.iterdir()} == {name, whole.name}
    assert contents(target) != before


@pytest.mark.parametrize("name", FILES)
def test_a_disk_that_fills_after_the_computation_keeps_its_result(tmp_path, monkeypatch, name):
    convert = _sinks.StagedSink._convert

    def on_a_full_disk(sink, path):
        with files_of_at_most(4000):
            convert(sink, path)

    monkeypatch.setattr(_sinks.StagedSink, "_convert", on_a_full_disk)
    with pytest.raises(sw.StratawaveError, match=r"(?s)free space.*--resume"):
        sw.save(result_for(name, 0), tmp_path / name)
    assert [path.name for path in tmp_path.iterdir()] == [f"{name}.stratawave-staged"]
