"""`resume` and the lease: whose work is kept, and who may write."""

import json
import shutil
import subprocess
import sys

import fsspec
import numpy as np
import pytest
import xarray as xr
import zarr
from fsspec.implementations.memory import MemoryFileSystem

import stratawave as sw
from stratawave.io._location import Location
from stratawave.io._lock import Lease

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata")
#: For each block, in turn, None or something to do before it is computed.
SCRIPT = []
BLOCKS = []


def scripted(traces):
    if SCRIPT and (action := SCRIPT.pop(0)):
        action()
    BLOCKS.append(len(traces))
    return 2 * traces


def halved(data):
    return data / 2


def stop():
    raise RuntimeError


@pytest.fixture
def source(tmp_path):
    SCRIPT.clear()
    BLOCKS.clear()
    cube = sw.synthetic.cube(inlines=4, crosslines=3, samples=20)
    sw.save(cube.chunk(inline=1), tmp_path / "input.zarr")
    with sw.connect(workers=1):
        yield tmp_path / "input.zarr"


@pytest.fixture
def target(tmp_path):
    return tmp_path / "result.zarr"


def job(source, opener=sw.open):
    return sw.ops.map_traces(opener(source).isel(time=slice(2, 18)), kernel=scripted)


@pytest.mark.parametrize("opener", [sw.open, xr.open_zarr])
@pytest.mark.parametrize("finished", [True, False])
def test_an_input_edited_with_zarr_is_another_input(source, target, opener, finished):
    if finished:
        sw.save(job(source, opener), target)
        sw.save(job(source, opener), target, resume=True)
    else:
        SCRIPT.extend([None, None, stop])
        with pytest.raises(RuntimeError):
            sw.save(job(source), target)
    zarr.open_array(source / "amplitude")[0, 0, 5] = 42
    with pytest.raises(sw.StratawaveError, match=r"not this job's|has changed"):
        sw.save(job(source, opener), target, resume=True)


def test_an_edit_is_noticed_through_a_grid_that_a_recipe_holds_in_memory(tmp_path, target):
    sw.save(xr.DataArray(np.ones((4, 4)), dims=("northing", "easting")), tmp_path / "grid.zarr")
    recipe = sw.Pipeline().reading(tmp_path / "grid.zarr").then(halved).keep_as("half")
    recipe.writing(target).run()
    zarr.open_array(tmp_path / "grid.zarr/gravity")[0, 0] = 42
    with pytest.raises(sw.StratawaveError, match="not this job's"):
        recipe.writing(target).run(resume=True)


def test_a_cropped_copy_is_not_the_finished_job(source, target, tmp_path):
    sw.save(job(source), tmp_path / "whole.zarr")
    xr.open_zarr(tmp_path / "whole.zarr").isel(inline=[0, 1]).drop_encoding().to_zarr(target)
    with pytest.raises(sw.StratawaveError, match="not this job's"):
        sw.save(job(source), target, resume=True)
    sw.save(job(source), target, resume=True, overwrite=True)
    xr.testing.assert_equal(sw.open(target), job(source))


def test_resume_writes_again_the_parts_that_a_finished_store_has_lost(source, target):
    sw.save(job(source), target, max_error=0.01)
    expected = sw.open(target).compute()
    shutil.rmtree(target / "inline")
    sw.save(job(source), target, max_error=0.01, resume=True)
    xr.testing.assert_identical(sw.open(target), expected)
    shutil.rmtree(target / "amplitude/c/2")
    BLOCKS.clear()
    sw.save(job(source), target, max_error=0.01, resume=True)
    assert len(BLOCKS) == 1
    xr.testing.assert_identical(sw.open(target), expected)


def test_a_store_without_its_root_can_be_replaced(source, target):
    sw.save(job(source), target)
    (target / "zarr.json").unlink()
    sw.save(job(source), target, overwrite=True)
    xr.testing.assert_equal(sw.open(target), job(source))


def test_a_rounded_job_resumes_without_measuring_again(source, target, tmp_path):
    sw.save(job(source), tmp_path / "undisturbed.zarr", max_error="1%")
    SCRIPT.extend([None] * 6 + [stop])
    with pytest.raises(RuntimeError):
        sw.save(job(source), target, max_error="1%")
    BLOCKS.clear()
    sw.save(job(source), target, max_error="1%", resume=True)
    assert len(BLOCKS) == 2
    xr.testing.assert_identical(sw.open(target), sw.open(tmp_path / "undisturbed.zarr"))


@pytest.mark.parametrize("suffix", [".nc", ".sgy"])
def test_a_refused_upload_keeps_the_computed_result(source, monkeypatch, suffix):
    def refuse(*args, **kwargs):
        raise PermissionError("Access Denied")

    url = f"memory://{source.parent.name}/result{suffix}"
    with monkeypatch.context() as patch:
        patch.setattr(MemoryFileSystem, "put_file", refuse)
        with pytest.raises(sw.StratawaveError, match=r"(?s)Access Denied.*--resume"):
            sw.save(job(source), url)
    sw.save(job(source), url, resume=True)
    assert len(BLOCKS) == 4
    assert len(fsspec.filesystem("memory").find(source.parent.name)) == 1


def test_a_lease_from_another_pid_namespace_holds(source, target):
    with Lease(Location.of(target)).held() as lease:
        claim = json.loads(lease.file.read_bytes())
    # No process here has this id, but the holder's processes cannot be seen from here.
    lease.file.write_bytes(json.dumps(claim | {"pid": 2**22 + 1, "namespace": "other"}).encode())
    with pytest.raises(sw.StratawaveError, match="being written"):
        sw.save(job(source), target)
    lease.file.write_bytes(json.dumps(claim | {"pid": 2**22 + 1}).encode())
    sw.save(job(source), target)


def test_a_writer_in_a_container_does_not_take_a_live_lease(source, target):
    contained = ["unshare", "--user", "--map-root-user", "--pid", "--fork", "--mount-proc"]
    if not shutil.which("unshare") or subprocess.run([*contained, "true"]).returncode:
        pytest.skip("this system cannot make a PID namespace")
    command = [*contained, sys.executable, "-m", "stratawave", "convert", source, target]
    with Lease(Location.of(target)).held():
        assert "being written" in subprocess.run(command, capture_output=True, text=True).stderr


@pytest.mark.parametrize("error", [FileExistsError, ConnectionResetError])
def test_a_lost_reply_does_not_lock_a_writer_out(source, monkeypatch, error):
    opener = MemoryFileSystem._open

    def losing_the_reply(self, path, mode="rb", **options):
        file = opener(self, path, mode, **options)
        if mode == "xb":

            def write(content):
                self.pipe_file(path, content)
                raise error

            file.write = write
        return file

    monkeypatch.setattr(MemoryFileSystem, "_open", losing_the_reply)
    url = f"memory://{source.parent.name}/result.zarr"
    sw.save(job(source), url)
    xr.testing.assert_equal(sw.open(url), job(source))


def test_a_stalled_writer_adds_nothing_to_its_successors_store(source, target):
    def be_overtaken():
        target.with_suffix(".zarr.stratawave-lock").unlink()
        sw.save(sw.open(source), target, overwrite=True)

    SCRIPT.extend([None, be_overtaken])
    with pytest.raises(sw.StratawaveError, match="taken over"):
        sw.save(job(source), target)
    xr.testing.assert_equal(sw.open(target), sw.open(source))
