"""Saving to Zarr: what is kept, what is refused, and what survives a failure."""

import errno
import json
import os
import threading
import warnings

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import stratawave as sw
from stratawave.io._location import Location
from tests import segy_files as make

CALLS = []
FAULT = {}


def doubled(traces):
    """Counts its blocks, and raises FAULT["error"] from block FAULT["after"] on."""
    if len(CALLS) >= FAULT.get("after", np.inf):
        raise FAULT["error"]
    CALLS.append(len(traces))
    return 2 * traces, -traces


@pytest.fixture(autouse=True)
def _one_thread():
    CALLS.clear()
    FAULT.clear()
    with sw.connect("threads", workers=1):
        yield


@pytest.fixture
def store(tmp_path):
    return tmp_path / "result.zarr"


@pytest.fixture
def job(file):
    make.volume(file, range(1, 9))
    return lambda **options: sw.ops.map_traces(
        sw.open(file, chunks={"inline": 1}), **{"kernel": doubled, "outputs": ["a", "b"]} | options
    )


def interrupt(dataset, store, error=KeyboardInterrupt, **options):
    FAULT.update(after=len(CALLS) + 3, error=error)
    with pytest.raises(error) as caught:
        sw.save(dataset, store, **options)
    FAULT.clear()
    CALLS.clear()
    return caught.value


def listing(folder):
    return sorted(path.name for path in folder.iterdir())


def test_plain_xarray_opens_a_store_without_warnings(file, store):
    make.volume(file, samples=32, words={29: [2] + [1] * 11})
    result = sw.ops.thin_beds(sw.open(file, chunks={"inline": 2, "crossline": 3}), wavelet="haar")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        sw.save(result, store)
        plain = xr.open_zarr(store).load()
    xr.testing.assert_equal(plain, result)
    assert plain.trace_mask.dtype == bool
    assert list(sw.open(store)) == ["band", "envelope", "phase", "frequency"]
    assert (plain.stratawave_format, plain.phase.units) == (2, "rad")
    last = json.loads(plain.stratawave_history)[-1]
    assert (last["step"], last["parameters"]["wavelet"], last["version"]) == (
        "thin_beds",
        "haar",
        sw.__version__,
    )


def test_any_dataset_survives_with_uneven_chunks_text_and_scalars(store):
    values = np.random.default_rng(0).random((11, 7))
    dataset = xr.Dataset(
        {
            "a": (("x", "y"), values),
            "b": (("y", "x"), values.T > 0.5),
            "c": ("x", values[:, 0] * 1j),
            "d": 3.5,
            "e": ("y", np.arange(7, dtype=">i2")),
        },
        {
            "x": np.arange(11),
            "name": ("y", list("abcdefg")),
            "day": np.datetime64("2020-01-01", "ns"),
        },
    )
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        sw.save(dataset.chunk(x=(2, 5, 4), y=(3, 1, 3)), store)
        xr.testing.assert_equal(sw.open(store), dataset)


def test_a_reopened_store_can_be_cropped_and_saved_again(job, store, tmp_path):
    sw.save(job().chunk(inline=3), store)
    cropped = sw.open(store).isel(inline=slice(2, None), time=slice(1, 4))
    sw.save(cropped, tmp_path / "crop.zarr", variable="b")
    xr.testing.assert_equal(sw.open(tmp_path / "crop.zarr"), cropped.drop_vars("a"))


def test_several_variables_come_from_one_pass(job, store):
    sw.save(job(), store)
    assert len(CALLS) == 8


def test_a_job_of_many_batches_writes_every_block_once(store):
    cube = (
        sw.synthetic.cube(inlines=24, crosslines=24, samples=2)
        .compute()
        .drop_vars(["cdp_x", "cdp_y", "true_shift"])
    )
    sw.save(
        sw.ops.map_traces(cube.chunk(inline=1, crossline=2), kernel=doubled, outputs=["a", "b"]),
        store,
    )
    assert len(CALLS) == 288
    assert_array_equal(xr.open_zarr(store, chunks=None).a, 2 * cube.amplitude)


def test_blocks_that_need_the_whole_input_do_not_repeat_it_for_each_batch(store):
    cube = (
        sw.synthetic.cube(inlines=24, crosslines=24, samples=2)
        .compute()
        .amplitude.reset_coords(drop=True)
    )
    twice = sw.ops.map_traces(
        cube.chunk(inline=1, crossline=2), kernel=doubled, outputs=["a", "b"]
    ).a
    mirrored = twice.data.rechunk(-1)[::-1].rechunk(twice.chunks)
    sw.save(twice.copy(data=mirrored), store)
    assert len(CALLS) == 288


def test_the_first_blocks_of_ten_terabytes_start_at_once(store):
    cube = sw.synthetic.cube(inlines=50_000, crosslines=50_000, samples=1001)
    assert cube.amplitude.nbytes > 1e13
    interrupt(sw.ops.map_traces(cube, kernel=doubled, outputs=["a", "b"]), store)
    assert len([path for path in (store / "a" / "c").rglob("*") if path.is_file()]) == 3


@pytest.mark.parametrize("name", ["result.zarr", "result.sgy", "result.nc"])
def test_an_existing_target_needs_overwrite_and_survives_a_failure(job, tmp_path, name):
    target = tmp_path / name
    old = sw.synthetic.cube(inlines=2, crosslines=2, samples=4)
    sw.save(old, target)
    with pytest.raises(sw.StratawaveError, match="--overwrite"):
        sw.save(job(), target, variable="a")
    interrupt(job(), target, RuntimeError, variable="a", overwrite=True)
    assert_array_equal(sw.open(target).amplitude, old.amplitude)
    sw.save(job(), target, variable="a", overwrite=True)
    assert_array_equal(next(iter(sw.open(target).data_vars.values())), job().a)
    assert listing(tmp_path) == [name, "survey.sgy"]


def test_the_input_is_never_replaced(file, job, store, tmp_path):
    sw.save(job(), store)
    (tmp_path / "link.sgy").symlink_to(file)
    before = file.read_bytes()
    for data, target in [
        (sw.open(file), file),
        (sw.open(file).amplitude * 2, tmp_path / "link.sgy"),
        (sw.open(store), store),
        (sw.open(file).load(), file),
        (xr.open_zarr(store).isel(inline=[0]), store),
        (sw.open(store), store / "inner.zarr"),
    ]:
        with pytest.raises(sw.StratawaveError, match="never replaced"):
            sw.save(data, target, overwrite=True)
    assert file.read_bytes() == before


@pytest.mark.parametrize("name", ["mine.zarr", "mine.sgy"])
def test_a_folder_that_is_not_a_store_is_never_replaced(job, tmp_path, name):
    (tmp_path / name).mkdir()
    (tmp_path / name / "thesis.txt").write_text("years of work")
    with pytest.raises(sw.StratawaveError, match="never replaced"):
        sw.save(job(), tmp_path / name, variable="a", overwrite=True)
    assert listing(tmp_path / name) == ["thesis.txt"]


def test_an_unfinished_store_is_refused_and_resume_computes_only_the_rest(job, store):
    assert "--resume" in interrupt(job(), store).__notes__[0]
    with pytest.raises(sw.StratawaveError, match=r"unfinished.*--resume"):
        sw.open(store)
    with pytest.raises(Exception, match="group"):
        xr.open_zarr(store)
    with pytest.raises(sw.StratawaveError, match=r"--resume.*--overwrite"):
        sw.save(job(), store)
    sw.save(job(), store, resume=True)
    assert len(CALLS) == 5
    sw.save(job(), store, resume=True)
    assert len(CALLS) == 5
    xr.testing.assert_equal(sw.open(store), job())


def test_resume_rewrites_a_chunk_left_empty_and_removes_drafts(job, store):
    interrupt(job(), store)
    chunk = next(path for path in (store / "a" / "c").rglob("*") if path.is_file())
    chunk.write_bytes(b"")
    chunk.with_name("0.1234.draft").write_bytes(b"half")
    sw.save(job(), store, resume=True)
    assert len(CALLS) == 6
    assert not list(store.rglob("*.draft"))
    xr.testing.assert_equal(sw.open(store), job())


def test_a_replacement_can_be_resumed(job, store, tmp_path):
    sw.save(sw.synthetic.wedge(), store)
    interrupt(job(), store, overwrite=True)
    sw.save(job(), store, resume=True)
    assert len(CALLS) == 5
    xr.testing.assert_equal(sw.open(store), job())
    assert listing(tmp_path) == ["result.zarr", "survey.sgy"]


def test_resume_refuses_a_changed_recipe_or_input(file, job, store):
    interrupt(job(), store)
    with pytest.raises(sw.StratawaveError, match="the recipe has changed"):
        sw.save(job(units="m"), store, resume=True)
    with pytest.raises(sw.StratawaveError, match="has changed"):
        sw.save(job() * 2, store, resume=True)
    make.volume(file, range(1, 9), words={233: 1})
    os.utime(file, (1, 1))
    with pytest.raises(sw.StratawaveError, match="the input"):
        sw.save(job(), store, resume=True)


def test_a_full_disk_is_explained_and_can_be_resumed(job, store, monkeypatch):
    replace = os.replace

    def fill_up(draft, path):
        if len(CALLS) > 3:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        replace(draft, path)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", fill_up)
        with pytest.raises(sw.StratawaveError, match=r"(?s)No space left.*--resume"):
            sw.save(job(), store)
    sw.save(job(), store, resume=True)
    xr.testing.assert_equal(sw.open(store), job())


WRITING, RELEASE = threading.Event(), threading.Event()


def held_up(traces):
    WRITING.set()
    assert RELEASE.wait(60)
    return traces


def test_a_second_writer_is_refused(job, store):
    slow = job(kernel=held_up, outputs="a")
    first = threading.Thread(target=sw.save, args=(slow, store))
    first.start()
    try:
        assert WRITING.wait(60)
        with pytest.raises(sw.StratawaveError, match=f"being written by process {os.getpid()}"):
            sw.save(job(), store, overwrite=True)
    finally:
        RELEASE.set()
        first.join()
    xr.testing.assert_equal(sw.open(store), slow)


@pytest.mark.parametrize(("renewed", "lapsed"), [(0, True), (1e12, False)])
def test_another_hosts_claim_holds_until_it_lapses(job, store, renewed, lapsed):
    claim = {"id": "x", "host": "elsewhere", "pid": 1, "started": 0, "renewed": renewed}
    store.with_suffix(".zarr.stratawave-lock").write_text(json.dumps(claim))
    if lapsed:
        sw.save(job(), store)
    else:
        with pytest.raises(sw.StratawaveError, match="on elsewhere"):
            sw.save(job(), store)
    assert store.exists() == lapsed


def test_a_store_from_a_later_format_is_refused(job, store):
    sw.save(job(), store)
    root = json.loads((store / "zarr.json").read_text())
    root["attributes"]["stratawave_format"] = 3
    (store / "zarr.json").write_text(json.dumps(root))
    with pytest.raises(sw.StratawaveError, match="Upgrade"):
        sw.open(store)


@pytest.mark.parametrize("zarr_format", [2, 3])
def test_stores_written_by_xarray_open_too(store, zarr_format):
    sw.synthetic.wedge().to_zarr(store, zarr_format=zarr_format, consolidated=False)
    xr.testing.assert_equal(sw.open(store), sw.synthetic.wedge())


def test_wrong_names_are_explained(job, tmp_path):
    with pytest.raises(sw.StratawaveError, match=r"Did you mean '\.zarr'"):
        sw.save(job(), tmp_path / "result.zar")
    with pytest.raises(sw.StratawaveError, match="No such file"):
        sw.open(tmp_path / "absent.sgy")
    (tmp_path / "empty").mkdir()
    with pytest.raises(sw.StratawaveError, match="not a Zarr store"):
        sw.open(tmp_path / "empty")
    with pytest.raises(sw.StratawaveError, match="need a grid"):
        sw.save(job(), tmp_path / "result.tif")


@pytest.mark.parametrize(
    "url",
    [
        "https://user:hunter2@127.0.0.1/a.sgy",
        "s3://KEY:hun/ter2@bucket/a.sgy",
        "https://127.0.0.1/a.sgy?sig=hunter2&x=1",
        "https://hunter2@127.0.0.1/a.sgy",
    ],
)
def test_a_url_prints_without_its_credentials(url):
    assert "ter2" not in str(
        [Location.of(url, {"secret": "hunter2"}), sw.StratawaveError(f"Cannot read {url}: gone.")]
    )
    assert Location.of(url).name == "a.sgy"


@pytest.mark.parametrize(
    "damage",
    [lambda chunk: chunk.unlink(), lambda chunk: chunk.write_bytes(chunk.read_bytes()[:-9])],
)
def test_a_half_copied_store_is_not_read_as_blanks(job, store, damage):
    sw.save(job(), store)
    damage(store / "a" / "c" / "3" / "0" / "0")
    with pytest.raises(sw.StratawaveError, match="missing or damaged"):
        sw.open(store).compute()


def test_our_store_saved_again_by_xarray_may_leave_out_blank_chunks(job, store, tmp_path):
    sw.save(job().where(job().inline > 2), store)
    xr.open_zarr(store).to_zarr(tmp_path / "again.zarr", consolidated=False)
    xr.testing.assert_equal(sw.open(tmp_path / "again.zarr"), sw.open(store))


def test_a_link_to_a_store_stays_a_link(job, store, tmp_path):
    sw.save(sw.synthetic.wedge(), tmp_path / "elsewhere.zarr")
    store.symlink_to(tmp_path / "elsewhere.zarr")
    sw.save(job(), store, overwrite=True)
    assert store.is_symlink()
    xr.testing.assert_equal(sw.open(tmp_path / "elsewhere.zarr"), job())


def test_a_wildcard_in_a_url_cannot_reach_other_stores():
    sw.save(sw.synthetic.wedge(), "memory://stores/kept.zarr")
    with pytest.raises(sw.StratawaveError, match="Rename it"):
        sw.save(sw.synthetic.wedge(), "memory://stores/*.zarr", overwrite=True)
    xr.testing.assert_equal(sw.open("memory://stores/kept.zarr"), sw.synthetic.wedge())


def test_an_open_store_does_not_read_its_replacement(job, store):
    sw.save(job(), store)
    os.utime(store / "zarr.json", (1, 1))
    opened = sw.open(store)
    sw.save(job() * 10, store, overwrite=True)
    with pytest.raises(sw.StratawaveError, match="changed since it was opened"):
        opened.compute()


def test_an_output_that_was_looked_at_can_be_overwritten(job, tmp_path):
    result, target = job(), tmp_path / "out.sgy"
    sw.save(result, target, variable="a")
    sw.open(target, chunks={"inline": 1})
    sw.save(result, target, variable="b", overwrite=True)
    assert_array_equal(sw.open(target).amplitude, result.b)


def test_one_variable_of_a_grid_keeps_its_place(tmp_path):
    placement = {"rotation": 30.0, "rotation_origin": [0.0, 0.0]}
    grid = sw.synthetic.prisms(shape=(20, 20)).assign_attrs(placement)
    sw.save(sw.ops.ehd(grid, order=0)["ehd"], tmp_path / "ehd.tif")
    assert sw.open(tmp_path / "ehd.tif").attrs["rotation"] == pytest.approx(30)


def test_a_workbook_is_named_as_such(tmp_path):
    (tmp_path / "stations.xlsx").write_bytes(b"PK\x03\x04" + bytes(range(256)))
    with pytest.raises(sw.StratawaveError, match="workbook"):
        sw.open(tmp_path / "stations.xlsx")
