"""Jobs on emulators of Google Cloud Storage and Azure Blob Storage, which run on loopback.

They are skipped unless the emulators are installed, as `make test-clouds` does.
"""

import base64
import contextlib
import os
import shutil
import socket
import subprocess

import fsspec
import pytest
import xarray as xr

import stratawave as sw
from stratawave.io import _multipart
from stratawave.io._location import Location
from stratawave.io._lock import Lease
from tests import segy_files as make
from tests.waiting import wait_for

HOST = "127.0.0.1"
KEY = base64.b64encode(b"dummy key").decode()
BLOCKS = []


@contextlib.contextmanager
def emulator(program, arguments, folder, **environment):
    """Start `program` with `arguments` and a free port; give its address."""
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    with socket.create_server((HOST, 0)) as free:
        port = free.getsockname()[1]

    def is_listening():
        assert process.poll() is None
        with socket.socket() as probe:
            return probe.connect_ex((HOST, port)) == 0

    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    command = [program, *arguments.split(), str(port)]
    with subprocess.Popen(command, cwd=folder, env=os.environ | environment, **quiet) as process:
        try:
            wait_for(is_listening)
            yield f"http://{HOST}:{port}"
        finally:
            process.kill()


@contextlib.contextmanager
def google(folder):
    arguments = f"start --in-memory --default-bucket bucket --host {HOST} --port"
    with pytest.MonkeyPatch.context() as patch:
        # Neither the metadata server nor the gRPC service for special buckets is emulated.
        patch.setenv("NO_GCE_CHECK", "true")
        patch.setenv("GCSFS_EXPERIMENTAL_ZB_HNS_SUPPORT", "false")
        pytest.importorskip("gcsfs")
        with emulator("gcp-storage-emulator", arguments, folder) as address:
            yield "gs://bucket", {"token": "anon", "project": "dummy", "endpoint_url": address}


@contextlib.contextmanager
def azure(folder):
    pytest.importorskip("adlfs")
    arguments = (
        f"--inMemoryPersistence --disableTelemetry --skipApiVersionCheck --blobHost {HOST} "
        "--blobPort"
    )
    with emulator("azurite-blob", arguments, folder, AZURITE_ACCOUNTS=f"dummy:{KEY}") as address:
        connection = f"AccountName=dummy;AccountKey={KEY};BlobEndpoint={address}/dummy"
        options = {"connection_string": f"DefaultEndpointsProtocol=http;{connection}"}
        fsspec.filesystem("az", **options).mkdir("bucket")
        yield "az://bucket", options


@pytest.fixture(scope="module", params=[google, azure])
def cloud(request, tmp_path_factory):
    with request.param(tmp_path_factory.mktemp("emulator")) as (bucket, options):
        yield bucket, {"storage_options": options}


def test_segy_to_a_store_to_attributes_and_back(cloud, file):
    bucket, options = cloud
    make.volume(file, range(1, 5), samples=64, code=1)
    folder = Location.of(f"{bucket}/job", options["storage_options"])
    (folder / "survey.sgy").write_bytes(file.read_bytes())
    survey = sw.open(f"{bucket}/job/survey.sgy", chunks={"crossline": 3}, **options)
    sw.save(survey, f"{bucket}/job/cube.zarr", **options)
    job = sw.Pipeline().reading(f"{bucket}/job/cube.zarr", **options)
    (thin,) = job.then("thin_beds").writing(f"{bucket}/job/thin.zarr", **options).run()
    expected = sw.ops.thin_beds(sw.open(file))
    xr.testing.assert_equal(thin, expected)
    xr.testing.assert_equal(thin.isel(time=[3, 50]), expected.isel(time=[3, 50]))
    job.writing(f"{bucket}/job/back.sgy", **options).run()
    assert (folder / "back.sgy").read_bytes() == file.read_bytes()
    left = {key.split("/")[0] for key, _, _ in folder.contents()}
    assert left == {"survey.sgy", "cube.zarr", "thin.zarr", "back.sgy"}


def test_segy_of_more_parts_than_one_request_can_join(cloud, file, monkeypatch):
    bucket, options = cloud
    monkeypatch.setattr(_multipart, "LEAST_PART_BYTES", 1)
    make.volume(file, range(1, 35))
    sw.save(sw.open(file, chunks={"inline": 1}), f"{bucket}/parts.sgy", **options)
    uploaded = Location.of(f"{bucket}/parts.sgy", options["storage_options"])
    assert uploaded.read_bytes() == file.read_bytes()


def fails_once(traces):
    BLOCKS.append(1)
    if len(BLOCKS) == 3:
        raise RuntimeError
    return traces


def test_a_replacement_keeps_the_old_store_and_resumes(cloud, file):
    bucket, options = cloud
    BLOCKS.clear()
    make.volume(file, range(1, 5))
    sw.save(sw.open(file, chunks={"inline": 1}), f"{bucket}/input.zarr", **options)
    sw.save(sw.synthetic.wedge(), target := f"{bucket}/kept.zarr", **options)

    def job():
        return sw.ops.map_traces(sw.open(f"{bucket}/input.zarr", **options), kernel=fails_once)

    with sw.connect(workers=1):
        with pytest.raises(RuntimeError):
            sw.save(job(), target, overwrite=True, **options)
        xr.testing.assert_equal(sw.open(target, **options), sw.synthetic.wedge())
        sw.save(job(), target, resume=True, **options)
    assert len(BLOCKS) == 4 + 1
    xr.testing.assert_equal(sw.open(target, **options), sw.open(file))


def test_a_second_writer_and_a_lost_shard_are_noticed(cloud):
    bucket, options = cloud
    target = Location.of(f"{bucket}/wedge.zarr", options["storage_options"])
    with Lease(target).held(), pytest.raises(sw.StratawaveError, match="being written"):
        sw.save(sw.synthetic.wedge(), target.url, **options)
    sw.save(sw.synthetic.wedge(), target.url, **options)
    (target / "amplitude/c/0/0").remove()
    with pytest.raises(sw.StratawaveError, match="amplitude/c/0/0 is missing"):
        sw.open(target.url, **options).compute()


def test_a_replaced_input_is_noticed(cloud, file):
    bucket, options = cloud
    survey = Location.of(f"{bucket}/replaced.sgy", options["storage_options"])
    survey.write_bytes(make.volume(file)[0].read_bytes())
    opened = sw.open(survey.url, **options)
    survey.write_bytes(make.volume(file, words={233: 1})[0].read_bytes())
    with pytest.raises(sw.StratawaveError, match="changed since it was opened"):
        opened.compute()


def test_an_object_keeps_a_last_byte_that_looks_like_a_line_ending(cloud, file):
    bucket, options = cloud
    target = Location.of(f"{bucket}/bytes", options["storage_options"])
    file.write_bytes(b"samples\r")
    target.upload(str(file))
    assert target.read_bytes() == b"samples\r"
