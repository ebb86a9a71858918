"""SEG-Y that is uploaded in parts, to moto's S3 server on loopback."""

import os
from types import SimpleNamespace

import numpy as np
import pytest
import zarr

import stratawave as sw
from stratawave.io import _multipart
from stratawave.io._location import Location
from stratawave.io.segy import _parts
from tests import segy_files as make
from tests.cluster.test_object_store import options, s3  # noqa: F401

# ruff: noqa: F811

EARLIER = b"an earlier object"
BLOCKS = []


@pytest.fixture
def key(s3, request):
    """An object that exists. Afterwards, no upload may be left open."""
    s3.pipe_file(key := f"bucket/{request.function.__name__}.sgy", EARLIER)
    yield key
    assert not s3.list_multipart_uploads("bucket")


@pytest.fixture
def save(key, options):
    return lambda data, **more: sw.save(
        data, f"s3://{key}", overwrite=True, storage_options=options, **more
    )


@pytest.fixture
def small_parts(monkeypatch):
    monkeypatch.setattr("moto.s3.models.S3_UPLOAD_PART_MIN_SIZE", 1000)
    monkeypatch.setattr(_multipart, "LEAST_PART_BYTES", 1000)
    monkeypatch.setattr(_parts, "PART_BYTES", 1500)


@pytest.fixture(scope="module")
def address(start_cluster):
    return start_cluster(1)[1]


def part_count(s3, key):
    return int(s3.info(key)["ETag"].strip('"').partition("-")[2])


def leftovers(s3, key):
    return [name for name in s3.find("bucket") if name.startswith(f"{key}.")]


@pytest.mark.parametrize(("chunks", "parts"), [({"inline": 32}, 3), ({"crossline": 16}, 2)])
def test_workers_upload_the_parts(s3, key, save, file, address, monkeypatch, chunks, parts):
    make.numbered(file, *make.grid(range(1, 91), range(1, 51)), samples=1000)
    monkeypatch.setattr(Location, "upload", None)
    monkeypatch.setattr(_multipart._S3Upload, "put", None)
    with sw.connect(address):
        save(sw.open(file, chunks=chunks))
    assert s3.cat_file(key) == file.read_bytes()
    assert part_count(s3, key) == parts
    assert not leftovers(s3, key)


@pytest.mark.parametrize("kind", ["tiles", "small blocks", "trailer", "sorted", "too narrow"])
def test_the_object_is_what_a_file_would_be(s3, key, save, file, tmp_path, small_parts, kind):
    if kind == "sorted":
        data = sw.open(make.shots(file, range(1, 7)), gather="cdp", chunks={"gather": 3})
    elif kind == "trailer":
        trailer, binary = "END".ljust(3200).encode(), {3501: ("B", 2), 3529: ("i", 1)}
        make.volume(file, range(1, 5), trailer=trailer, binary=binary)
        data = sw.open(file, chunks={"inline": 1})
    else:
        make.volume(file, range(1, 7), range(1, 4), code=3)
        data = sw.open(file, chunks={"inline": 1} if kind == "small blocks" else {"crossline": 2})
    if kind == "too narrow":
        data["amplitude"] = data.amplitude / 3
    save(data, sort=kind == "sorted")
    sw.save(data, tmp_path / "local.sgy", sort=kind == "sorted")
    assert s3.cat_file(key) == (tmp_path / "local.sgy").read_bytes()
    assert part_count(s3, key) > 2
    assert not leftovers(s3, key)


def fails_once(traces):
    BLOCKS.append(1)
    if len(BLOCKS) == 3:
        raise RuntimeError
    return traces


@pytest.mark.parametrize(("dim", "repeated"), [("inline", 3), ("crossline", 1)])
def test_a_failed_job_keeps_the_earlier_object(
    s3, key, save, file, options, small_parts, dim, repeated
):
    BLOCKS.clear()
    _, samples = make.volume(file, range(1, 5))

    def job():
        return sw.ops.map_traces(sw.open(file, chunks={dim: 1}), kernel=fails_once)

    with sw.connect(workers=1):
        with pytest.raises(RuntimeError):
            save(job())
        assert s3.cat_file(key) == EARLIER
        assert not s3.list_multipart_uploads("bucket")
        save(job(), resume=True)
    assert len(BLOCKS) == 4 + repeated
    assert (sw.open(f"s3://{key}", storage_options=options).amplitude == samples).all()
    assert not leftovers(s3, key)


@pytest.mark.parametrize("step", ["put", "complete"])
def test_a_refused_upload_is_aborted(s3, key, save, file, small_parts, monkeypatch, step):
    def refuse(*arguments):
        raise PermissionError("Access Denied")

    data = sw.open(make.volume(file)[0], chunks={"crossline": 2})
    with monkeypatch.context() as patch:
        patch.setattr(_multipart._S3Upload, step, refuse)
        with pytest.raises(sw.StratawaveError, match=r"(?s)Access Denied.*--resume"):
            save(data)
    assert s3.cat_file(key) == EARLIER
    assert not s3.list_multipart_uploads("bucket")
    # Another job must not take up those pieces.
    save(data.assign_coords(inline=data.inline + 10), resume=True)
    assert s3.cat_file(key)[3600 + 188 :][:4] == (11).to_bytes(4)
    assert not leftovers(s3, key)


def test_the_upload_of_a_killed_job_is_aborted_by_the_next(s3, key, save, file, options):
    target = Location.of(f"s3://{key}", options)
    _multipart.begin(target, (target + ".stratawave-partial") / "upload").put(0, os.urandom(9))
    assert s3.list_multipart_uploads("bucket")
    save(sw.open(make.volume(file)[0]))
    assert s3.cat_file(key) == file.read_bytes()


@pytest.mark.parametrize("chunks", [((3,) * 100, (400,)), ((100,) * 3, (100,) * 4)])
@pytest.mark.parametrize("trace_bytes", [244, 4244, 2**23])
def test_parts_keep_within_the_limits(chunks, trace_bytes):
    count, encoder = 300 * 400, SimpleNamespace(trace_bytes=trace_bytes)
    positions = np.arange(count).reshape(300, 400)
    division = _parts.divide(
        SimpleNamespace(positions=positions, chunks=chunks, count=count, encoder=encoder)
    )
    sizes = dict.fromkeys(division.own_parts[division.own_parts >= 0].tolist(), 3 * 400)
    sizes |= {part.number: part.shares[:, 2].sum() for part in division.collected}
    assert sorted(sizes) == list(range(division.count))
    assert sum(sizes.values()) == count
    assert division.count <= 10_000
    assert all(sizes[number] * trace_bytes >= 5 * 2**20 for number in range(division.count - 1))


def test_resume_does_not_keep_the_samples_of_a_store_that_was_edited(
    key, save, file, tmp_path, options, small_parts, monkeypatch
):
    def refuse(*arguments):
        raise PermissionError("Access Denied")

    sw.save(sw.open(make.volume(file)[0], chunks={"crossline": 2}), store := tmp_path / "in.zarr")
    with monkeypatch.context() as patch:
        patch.setattr(_multipart._S3Upload, "complete", refuse)
        with pytest.raises(sw.StratawaveError, match="--resume"):
            save(sw.open(store))
    zarr.open_array(store / "amplitude", mode="r+")[...] = 7
    save(sw.open(store), resume=True)
    assert (sw.open(f"s3://{key}", storage_options=options).amplitude == 7).all()
