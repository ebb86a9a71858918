"""SEG-Y and Zarr against moto's S3 server on loopback."""

import logging
import os
import traceback

import fsspec
import pytest
import xarray as xr
from moto.server import ThreadedMotoServer

import stratawave as sw
from tests import segy_files as make

SECRET = "dummy-secret-hunter2"
BLOCKS = []


@pytest.fixture(scope="module")
def options():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        for name in ("AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE"):
            patch.setenv(name, os.devnull)
        server = ThreadedMotoServer(ip_address="127.0.0.1", port=0, verbose=False)
        server.start()
        endpoint = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
        options = {"key": "dummy", "secret": SECRET, "endpoint_url": endpoint}
        s3 = fsspec.filesystem("s3", use_listings_cache=False, **options)
        s3.mkdir("bucket")
        yield options
        # All of moto's servers in one process share their buckets.
        s3.rm("bucket", recursive=True)
        server.stop()


@pytest.fixture
def s3(options):
    return fsspec.filesystem("s3", use_listings_cache=False, **options)


@pytest.fixture
def survey(s3, file):
    make.volume(file, range(1, 5), samples=32, code=1)
    s3.put_file(str(file), "bucket/survey.sgy")
    return "s3://bucket/survey.sgy"


def test_segy_to_zarr_to_attributes_and_back(options, s3, survey, file, caplog):
    cloud = {"storage_options": options}
    caplog.set_level(logging.INFO)
    sw.save(sw.open(survey, chunks={"crossline": 3}, **cloud), "s3://bucket/cube.zarr", **cloud)
    cube = sw.open("s3://bucket/cube.zarr", **cloud)
    sw.save(sw.ops.thin_beds(cube), "s3://bucket/thin.zarr", **cloud)
    xr.testing.assert_equal(
        sw.open("s3://bucket/thin.zarr", **cloud), sw.ops.thin_beds(sw.open(file))
    )
    sw.save(cube, "s3://bucket/back.sgy", **cloud)
    assert s3.cat_file("bucket/back.sgy") == file.read_bytes()
    objects = s3.find("bucket")
    assert not [name for name in objects if ".stratawave-" in name or "unfinished" in name]
    assert not any(SECRET.encode() in content for content in s3.cat(objects).values())
    assert SECRET not in caplog.text + repr(cube.attrs) + repr(
        dict(sw.open(survey, **cloud).amplitude.data.dask)
    )


def test_workers_read_and_write_the_store_themselves(options, survey, file, start_cluster):
    _, address, _ = start_cluster(1)
    pipeline = sw.Pipeline().reading(survey, storage_options=options).then("thin_beds")
    (result,) = (
        pipeline.writing("s3://bucket/workers.zarr", storage_options=options).on(address).run()
    )
    xr.testing.assert_equal(result, sw.ops.thin_beds(sw.open(file)))


def fails_once(traces):
    BLOCKS.append(1)
    if len(BLOCKS) == 3:
        raise RuntimeError
    return traces


def test_a_replacement_keeps_the_old_store_and_resumes(options, s3, survey):
    cloud, target = {"storage_options": options}, "s3://bucket/kept.zarr"
    sw.save(sw.synthetic.wedge(), target, **cloud)
    new = sw.ops.map_traces(sw.open(survey, chunks={"inline": 1}, **cloud), kernel=fails_once)
    with sw.connect(workers=1):
        with pytest.raises(RuntimeError):
            sw.save(new, target, overwrite=True, **cloud)
        xr.testing.assert_equal(sw.open(target, **cloud), sw.synthetic.wedge())
        sw.save(new, target, resume=True, **cloud)
    assert len(BLOCKS) == 4 + 1
    xr.testing.assert_equal(sw.open(target, **cloud), new)
    assert not s3.exists("bucket/kept.zarr/true_time")


def test_failures_name_the_place_and_no_credential(options):
    for attempt in (
        lambda: sw.open("s3://bucket/absent.sgy", storage_options=options),
        lambda: sw.save(sw.synthetic.wedge(), "s3://absent/out.zarr", storage_options=options),
    ):
        with pytest.raises(sw.StratawaveError, match="absent") as caught:
            attempt()
        assert SECRET not in "".join(traceback.format_exception(caught.value))
