"""Workers that share no disk with the caller."""

import os
from pathlib import Path

import pytest
import xarray as xr
from distributed import Client

import stratawave as sw
from stratawave.io import _aliases, _carry
from tests.waiting import wait_for

pytestmark = pytest.mark.skipif(not os.path.exists("/proc/self/cwd"), reason="needs Linux")
#: Each process takes this for its own working folder.
OWN = Path("/proc/self/cwd/own")


@pytest.fixture(scope="module")
def cluster(start_cluster):
    return start_cluster(1)


@pytest.fixture
def cube(cluster, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cube = sw.synthetic.cube(inlines=6, crosslines=5, samples=40)[["amplitude"]]
    sw.save(cube, OWN / "cube.sgy")
    return sw.open(OWN / "cube.sgy", chunks={"inline": 2})


def copies():
    return list(_aliases.COPIES)


@pytest.mark.parametrize("name", ["a.sgy", "a.zarr", "a.tif", "a.nc", "a.grd", "foreign.zarr"])
def test_a_small_input_travels_with_the_job(cluster, cube, tmp_path, name):
    is_seismic = name in ("a.sgy", "a.zarr")
    data = cube if is_seismic else sw.synthetic.prisms(shape=(30, 30))[["gravity"]]
    if name == "foreign.zarr":
        data.to_zarr(OWN / name, zarr_format=2)
    else:
        sw.save(data, OWN / name)
    opened = sw.open(OWN / name)
    with sw.connect(cluster[1]):
        sw.save(opened, tmp_path / "shared.zarr")
    xr.testing.assert_equal(sw.open(tmp_path / "shared.zarr"), opened)


@pytest.mark.parametrize("name", ["out.zarr", "out.sgy", "out.nc", "out.csv"])
def test_a_small_output_comes_back(cli, cluster, cube, tmp_path, name):
    for target, where in ((OWN / name, cluster[1]), (tmp_path / name, "threads")):
        code, _, errors = cli("convert", OWN / "cube.sgy", target, "--cluster", where)
        assert code == 0, errors
    if name == "out.csv":
        assert (OWN / name).read_bytes() == (tmp_path / name).read_bytes()
    else:
        xr.testing.assert_equal(sw.open(OWN / name), sw.open(tmp_path / name))


def test_an_edit_is_sent_again_and_copies_go_with_their_client(cluster, cube):
    doubled = (2 * cube).compute()
    with Client(cluster[1]) as client:
        xr.testing.assert_equal(
            2 * sw.open(OWN / "cube.sgy").amplitude.compute(), doubled.amplitude
        )
        with sw.connect("threads"):
            sw.save(doubled, OWN.parent / "new.sgy")
        os.replace("new.sgy", OWN / "cube.sgy")
        xr.testing.assert_equal(sw.open(OWN / "cube.sgy").amplitude.compute(), doubled.amplitude)
        assert list(client.run(copies).values()) == [[str(OWN / "cube.sgy")]]
    with Client(cluster[1]) as client:
        wait_for(lambda: list(client.run(copies).values()) == [[]])


def test_a_large_input_is_refused(cluster, cube, tmp_path, monkeypatch):
    monkeypatch.setattr(_carry, "MOST_BYTES", 1000)
    with sw.connect(cluster[1]), pytest.raises(sw.StratawaveError, match=r"cannot see .*cube\.sgy"):
        sw.save(cube, tmp_path / "out.zarr")
    assert not (tmp_path / "out.zarr").exists()


def test_a_worker_that_joins_later_gets_the_input_too(cluster, cube, spawn, tmp_path):
    expected = cube.amplitude.compute()
    with Client(cluster[1]) as client:
        opened, first = sw.open(OWN / "cube.sgy"), set(client.nthreads())
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        spawn("-m", "dask", "worker", cluster[1], "--no-nanny", *local, cwd=tmp_path.parent)
        client.wait_for_workers(2)
        (late,) = set(client.nthreads()) - first
        xr.testing.assert_equal(client.compute(opened.amplitude, workers=late).result(), expected)
