"""Reading from a server on loopback that lists nothing, and sometimes misbehaves."""

import os
import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote

import numpy as np
import pytest
import xarray as xr
import zarr
from numpy.testing import assert_array_equal

import stratawave as sw
from stratawave.io import _http

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata")


class Handler(BaseHTTPRequestHandler):
    """Serves files by range. That is all that HTTP, or S3 without permission to list, offers."""

    def log_message(self, *args):
        pass

    def do_HEAD(self):
        self.answer()

    def do_GET(self):
        body = self.answer()
        cut = self.server.cuts and "Range" in self.headers and self.server.cuts.pop()
        # Noted first, since the client may go on as soon as it has the body.
        self.server.sent.append((self.path, len(body)))
        if self.server.chunked:
            body = b"%x\r\n%b\r\n" % (len(body), body) + b"0\r\n\r\n" * bool(body)
        self.wfile.write(body[: len(body) // 2] if cut else body)

    def answer(self):
        server, file = self.server, self.server.folder / unquote(self.path).removeprefix("/bucket/")
        status, body = 200, b""
        if server.faults and (fault := server.faults.pop(0)):
            status = fault
        elif not (self.path.startswith("/bucket/") and file.is_file()):
            status = server.absent
        else:
            body = file.read_bytes()
            if server.ranges and (
                asked := re.match(r"bytes=(\d*)-(\d*)", self.headers["Range"] or "")
            ):
                first, last = asked.groups()
                status = 206
                body = body[int(first) : int(last) + 1] if first else body[-int(last) :]
        self.protocol_version = "HTTP/1.1" if server.chunked else "HTTP/1.0"
        self.send_response(status)
        self.send_header("Connection", "close")
        if server.chunked and self.command == "GET":
            self.send_header("Transfer-Encoding", "chunked")
        else:
            self.send_header("Content-Length", len(body))
        if server.stated_range and status == 206:
            self.send_header("Content-Range", server.stated_range)
        if status < 300:
            self.send_header("ETag", f'"{file.stat().st_mtime_ns}"')
        self.end_headers()
        return body


class Server(ThreadingHTTPServer):
    request_queue_size = 128
    chunked, stated_range = False, None


@pytest.fixture(scope="module")
def cube():
    return sw.synthetic.cube(inlines=6, crosslines=6, samples=512)[["amplitude"]].compute()


@pytest.fixture(scope="module")
def folder(cube, tmp_path_factory):
    folder = tmp_path_factory.mktemp("served")
    for name in ("cube.zarr", "cube.sgy"):
        sw.save(cube, folder / name)
    return folder


@pytest.fixture
def server(folder, monkeypatch):
    monkeypatch.setattr(_http, "_PAUSES", (0, 0))
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    for name in ("AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE"):
        monkeypatch.setenv(name, os.devnull)
    with Server(("127.0.0.1", 0), Handler) as server:
        vars(server).update(folder=folder, absent=404, ranges=True, faults=[], cuts=[], sent=[])
        server.endpoint = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


def over_http(server, name):
    return sw.open(f"{server.endpoint}/bucket/{name}")


def over_s3(server, name):
    server.absent = 403
    options = {"key": "dummy", "secret": "dummy", "endpoint_url": server.endpoint}
    return sw.open(f"s3://bucket/{name}", storage_options=options)


def assert_same(found, cube):
    assert_array_equal(found.amplitude, cube.amplitude)


EITHER = pytest.mark.parametrize("name", ["cube.zarr", "cube.sgy"])


@EITHER
@pytest.mark.parametrize("over", [over_http, over_s3])
def test_nothing_needs_a_listing(server, cube, tmp_path, over, name):
    sw.save(over(server, name), tmp_path / "copy.zarr")
    assert_same(sw.open(tmp_path / "copy.zarr"), cube)


@pytest.mark.parametrize("over", [over_http, over_s3])
def test_a_time_slice_is_an_index_and_one_range(server, cube, folder, over):
    opened = over(server, "cube.zarr")
    server.sent.clear()
    assert_same(opened.isel(time=300), cube.isel(time=300))
    sizes = [size for path, size in server.sent if "amplitude" in path]
    assert len(sizes) == 2
    assert sum(sizes) < 0.08 * (folder / "cube.zarr/amplitude/c/0/0/0").stat().st_size


@pytest.mark.parametrize("zarr_format", [2, 3])
def test_other_peoples_stores_open_without_a_listing_too(server, cube, folder, zarr_format):
    cube.to_zarr(folder / "other.zarr", mode="w", zarr_format=zarr_format)
    assert_same(over_http(server, "other.zarr"), cube)
    cube.to_zarr(folder / "other.zarr", mode="w", zarr_format=zarr_format, consolidated=False)
    with pytest.raises(sw.StratawaveError, match="consolidate_metadata"):
        over_http(server, "other.zarr")


def test_an_edit_is_noticed_without_a_listing(server, cube, folder, tmp_path):
    sw.save(cube, folder / "edited.zarr")
    for _ in range(2):
        sw.save(over_http(server, "edited.zarr"), tmp_path / "copy.zarr", resume=True)
    zarr.open_array(folder / "edited.zarr/amplitude")[0, 0, 0] = 42
    with pytest.raises(sw.StratawaveError, match="not this job's"):
        sw.save(over_http(server, "edited.zarr"), tmp_path / "copy.zarr", resume=True)


@EITHER
@pytest.mark.parametrize("over", [over_http, over_s3])
def test_a_passing_fault_does_not_end_a_job(server, cube, over, name):
    server.faults = [503, None, None, None] * 2 if over is over_http else []
    opened = over(server, name)
    server.faults = [None, 503]
    assert_same(opened, cube)
    assert not server.faults


def test_a_broken_connection_is_tried_again(server, cube):
    opened = over_http(server, "cube.zarr")
    server.cuts = [True]
    assert_same(opened, cube)
    assert not server.cuts


@pytest.mark.parametrize("status", [503, 401, 404])
def test_a_lasting_fault_is_named(server, status):
    server.faults = [status] * 100
    with pytest.raises(sw.StratawaveError, match=rf"cube\.sgy: the server answers {status}"):
        over_http(server, "cube.sgy")


@EITHER
@pytest.mark.parametrize("chunked", [False, True])
def test_a_server_that_ignores_range(server, cube, monkeypatch, name, chunked):
    server.ranges, server.chunked = False, chunked
    assert_same(over_http(server, name), cube)
    monkeypatch.setattr(_http, "_LARGEST_WHOLE_BYTES", 10_000)
    with pytest.raises(sw.StratawaveError, match=r"ignores Range.*Download"):
        over_http(server, name).compute()


def test_a_server_that_sends_another_range_is_refused(server):
    server.stated_range = "bytes 7-99/*"
    with pytest.raises(sw.StratawaveError, match="other bytes than those asked for"):
        over_http(server, "cube.sgy")


def test_a_name_with_marks_of_a_url_is_read(server, cube, folder):
    sw.save(cube.rename(amplitude="#1 at 50%25"), folder / "marks.zarr")
    assert_array_equal(over_http(server, "marks.zarr")["#1 at 50%25"], cube.amplitude)


def test_a_window_of_a_large_geotiff_is_all_that_is_fetched(server, folder, monkeypatch):
    monkeypatch.setattr("stratawave.io._location._WHOLE_BYTES", 0)
    grid = sw.synthetic.prisms(shape=(8, 8)).gravity
    axes = {dim: np.arange(1500.0) for dim in grid.dims}
    grid = xr.DataArray(np.random.default_rng(0).random((1500, 1500), "f4"), axes, attrs=grid.attrs)
    sw.save(grid, folder / "large.tif")
    opened = sw.open(f"{server.endpoint}/bucket/large.tif", chunks=dict.fromkeys(axes, 512))
    server.sent.clear()
    assert_array_equal(opened.gravity[:50, :50], grid[:50, :50])
    assert sum(size for _, size in server.sent) < (folder / "large.tif").stat().st_size / 4
    server.faults = [None, None] + [503] * 9
    with pytest.raises(sw.StratawaveError, match="the server answers 503"):
        opened.gravity[:50, :50].compute()
