"""A survey of many SEG-Y files on moto's S3 server."""

import gzip

import fsspec
import pytest
import xarray as xr

import stratawave as sw
from tests import segy_files as make
from tests.cluster.test_object_store import options  # noqa: F401


@pytest.mark.parametrize("source", ["shots", "shots/*.sgy*", ["shots/1.sgy", "shots/2.sgy.gz"]])
def test_many_files_on_s3_equal_one(options, file, source):  # noqa: F811
    s3 = fsspec.filesystem("s3", **options)
    s3.pipe_file("bucket/shots/1.sgy", make.shots(file, [1]).read_bytes())
    s3.pipe_file("bucket/shots/2.sgy.gz", gzip.compress(make.shots(file, [2]).read_bytes()))
    urls = [f"s3://bucket/{name}" for name in ([source] if isinstance(source, str) else source)]
    xr.testing.assert_equal(
        sw.open(urls, storage_options=options), sw.open(make.shots(file, [1, 2]))
    )
