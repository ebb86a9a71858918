"""Many files, wrapped files, other formats, and the xarray engine."""

import bz2
import gzip
import json
import struct

import numpy as np
import psutil
import pytest
import xarray as xr
import zarr
from numpy.testing import assert_array_equal

import stratawave as sw
from stratawave.io import Source
from tests import segy_files as make


@pytest.fixture
def folder(tmp_path):
    """Twelve shots, one to a file, beside a file of another kind."""
    (folder := tmp_path / "shots").mkdir()
    for shot in range(1, 13):
        make.shots(folder / f"shot{shot}.sgy", [shot])
    (folder / "observer.txt").write_text("Fine weather.")
    return folder


@pytest.mark.parametrize("gather", ["cdp", "shot"])
def test_many_files_equal_one(folder, file, gather):
    whole = sw.open(make.shots(file, range(1, 13)), gather=gather)
    listed = [folder / f"shot{shot}.sgy" for shot in range(1, 13)]
    for source in (listed, folder / "*.sgy", folder):
        survey = sw.open(source, gather=gather, chunks={"gather": 5})
        xr.testing.assert_equal(survey, whole)
    sw.save(survey, file.with_name("joined.sgy"))
    assert file.with_name("joined.sgy").read_bytes() == file.read_bytes()


def test_many_files_in_commands_and_recipes(folder, file, tmp_path, cli):
    whole, out = make.shots(file, [1, 2]).read_bytes(), tmp_path / "out.sgy"
    for inputs in ([folder / "shot1.sgy", folder / "shot2.sgy"], [folder / "shot[12].sgy"]):
        (tmp_path / "job.yaml").write_text(cli("convert", *inputs, out, "--print-recipe")[1])
        for command in (["convert", *inputs, out], ["run", tmp_path / "job.yaml"]):
            assert cli(*command)[0] == 0
            assert out.read_bytes() == whole
            out.unlink()
    assert cli("convert", folder, tmp_path / "all.zarr")[0] == 0
    assert "12 files" in cli("info", tmp_path / "all.zarr")[1]
    assert "would change the input" in cli("convert", folder, folder / "all.sgy")[2]


def test_no_file_of_a_survey_is_overwritten(folder):
    for data in (sw.open(folder / "*.sgy").compute(), sw.open(folder).amplitude * 2):
        with pytest.raises(sw.StratawaveError, match="would change the input"):
            sw.save(data, folder / "shot7.sgy", overwrite=True)


def test_no_file_is_held_open(folder):
    survey = sw.open(folder).compute()
    assert survey.trace_mask.sum() == 48
    assert not [held for held in psutil.Process().open_files() if str(folder) in held.path]


@pytest.mark.parametrize(
    ("odd", "message"),
    [
        ({"interval": 2000}, "interval is 2000"),
        ({"code": 1}, "format is IBM"),
        ({"order": "<"}, "little-endian"),
        ({"su": True}, "is SU"),
    ],
)
def test_a_file_that_disagrees_is_refused_by_name(folder, odd, message):
    make.shots(folder / "shot7.sgy", [7], **odd)
    with pytest.raises(sw.StratawaveError, match=rf"shot7\.sgy.*{message}"):
        sw.open(folder)


def test_files_must_agree_in_length_and_units(folder):
    make.write(folder / "shot7.sgy", make.ramps(4, 9))
    with pytest.raises(sw.StratawaveError, match=r"shot7\.sgy.*9 samples, not 6"):
        sw.open(folder)
    for shot, unit in ((7, 1), (9, 2)):
        make.shots(folder / f"shot{shot}.sgy", [shot], binary={3255: ("h", unit)})
    with pytest.raises(sw.StratawaveError, match=r"shot9\.sgy.*shot7\.sgy.*ft, not m"):
        sw.open(folder)


def test_mistakes_in_naming_the_files(folder):
    mistakes = {"No file matches": folder / "*.su", "empty": [], "2 times": [folder, folder]}
    for message, source in mistakes.items():
        with pytest.raises(sw.StratawaveError, match=message):
            sw.open(source)


def test_shots_without_numbers_are_told_apart_by_their_files(tmp_path):
    words = {9: 1, 13: [1, 2, 3], 37: [5, 10, 15]}
    files = [make.write(tmp_path / f"{n}.sgy", make.ramps(3) + n, words) for n in range(4)]
    assert_array_equal(sw.open(files).amplitude[:, 0, 0], [1, 2, 3, 4])


def test_clashes_between_files_name_them(folder, tmp_path):
    make.shots(folder / "again.sgy", [3])
    with pytest.warns(sw.StratawaveWarning, match=r"again\.sgy and shot3\.sgy both hold shot 3"):
        sw.open(folder, gather="shot")
    parts = [make.volume(tmp_path / f"{first}.sgy", range(first, first + 3))[0] for first in (1, 3)]
    with pytest.raises(sw.StratawaveError, match=r"lie in 1\.sgy and 3\.sgy"):
        sw.open(parts)


WRAPPERS = {
    "gzip": gzip.compress,
    "two members": lambda content: gzip.compress(content[:5000]) + gzip.compress(content[5000:]),
    "label": lambda content: b"   1SY1.0RECORD".ljust(128) + content,
    "both": lambda content: gzip.compress("   1SY2.0RECORD".ljust(128).encode("cp037") + content),
}


@pytest.mark.parametrize("wrapper", WRAPPERS)
def test_wrapped_files_equal_plain_ones(file, wrapper):
    make.volume(file, range(30), range(30), samples=700)
    (wrapped := file.with_name("wrapped")).write_bytes(WRAPPERS[wrapper](file.read_bytes()))
    xr.testing.assert_equal(sw.open(wrapped, chunks={"crossline": 16}), sw.open(file))


@pytest.mark.parametrize("damage", ["cut", "flipped"])
def test_a_damaged_gzip_file_is_refused(file, damage):
    noise = np.random.default_rng(0).random((50, 500))
    packed = bytearray(gzip.compress(make.write(file, noise).read_bytes()))
    packed[len(packed) // 2] ^= damage == "flipped"
    file.write_bytes(packed[: len(packed) // 2] if damage == "cut" else packed)
    with pytest.raises(sw.StratawaveError, match="damaged or truncated gzip"):
        sw.open(file)


def test_a_truncated_file_with_varying_lengths(file):
    make.write(file, [np.ones(count) for count in (6, 6, 9, 9, 4, 4, 7)])
    file.write_bytes(file.read_bytes()[:-5])
    with pytest.raises(sw.StratawaveError, match=r"6 whole traces.*--allow-truncated"):
        sw.open(file)


NOISE = np.random.default_rng(0).bytes(9000)
OTHER_FORMATS = {
    "SEG-2": struct.pack("<4H", 0x3A55, 1, 48, 12) + NOISE,
    "SEG-D": bytes.fromhex("0123 8058 000000000000 24 1123 14 30 59") + NOISE,
    "SGZ": struct.pack("<4I", 2, 50, 5, 5).ljust(4096, b"\0") + "C 1".encode("cp037") + NOISE,
    "bzip2": bz2.compress(NOISE),
    "no other format": NOISE,
}


@pytest.mark.parametrize("name", OTHER_FORMATS)
def test_other_formats_are_named_with_no_useless_advice(file, name):
    file.write_bytes(OTHER_FORMATS[name])
    with pytest.raises(sw.StratawaveError, match=name) as refusal:
        sw.open(file)
    assert "--" not in str(refusal.value)
    assert len(str(refusal.value)) < 200


@pytest.mark.parametrize(("code", "order"), [(2, "<"), (3, ">")])
def test_passcal(file, code, order):
    short = {205: (code == 2) << (16 if order == ">" else 0)}
    words = short | {117: 1, 201: 100_000, 229: 40}
    dataset = sw.open(make.write(file, make.ramps(1, 40), words, code=code, order=order, su=True))
    assert_array_equal(dataset.amplitude, make.ramps(1, 40))
    assert dataset.time[1] == 100


def test_a_format_that_contradicts_both_sample_counts(file):
    _, cube = make.volume(file, samples=16, code=8, binary={3225: ("h", 6)})
    with pytest.warns(sw.StratawaveWarning, match="16 samples as 8-bit"):
        assert_array_equal(sw.open(file).amplitude, cube)
    make.volume(file, samples=16, code=3, binary={3225: ("h", 5)})
    with pytest.warns(sw.StratawaveWarning, match="--sample-format 3"):
        sw.open(file)


def test_mdio(tmp_path):
    store, samples = tmp_path / "cube.mdio", make.ramps(12).reshape(3, 4, 6).astype("f4")
    group = zarr.create_group(store, attributes={"apiVersion": "1.0.0"})
    dims = ["inline", "crossline", "time"]
    group.create_array("amplitude", data=samples, chunks=(2, 2, 4), dimension_names=dims)
    group.create_array("trace_mask", data=samples[..., 0] > 1, dimension_names=dims[:2])
    group.create_array("inline", data=np.arange(3), dimension_names=dims[:1])
    seconds = {"unitsV1": {"time": "s"}}
    group.create_array(
        "time", data=np.arange(6) / 250, dimension_names=["time"], attributes=seconds
    )
    (store / "headers").mkdir()
    (store / "headers/zarr.json").write_text(json.dumps({"data_type": {"name": "struct"}}))
    dataset = sw.open(store)
    assert_array_equal(dataset.amplitude, samples)
    assert_array_equal(dataset.time, 4 * np.arange(6))
    assert (dataset.trace_mask.sum().values, dataset.chunks["time"]) == (11, (6,))


@pytest.mark.parametrize("chunks", [None, {}, {"gather": -1}])
def test_the_xarray_engine_is_lazy_and_gives_the_same(file, monkeypatch, chunks, no_compute):
    make.shots(file)
    with no_compute():
        opened = xr.open_dataset(file, engine="stratawave", gather="shot", chunks=chunks)
    reads, gather = [], Source.gather
    monkeypatch.setattr(Source, "gather", lambda *given: reads.append(1) or gather(*given))
    part = opened.amplitude.isel(gather=1, trace=[3, 0], time=slice(None, None, -2))
    assert not reads
    assert_array_equal(part, (make.ramps(4) + 400)[[3, 0], ::-2])
    assert reads
    sw.save(opened, file.with_name("out.sgy"))
    assert file.with_name("out.sgy").read_bytes() == file.read_bytes()
    xr.testing.assert_identical(opened, sw.open(file, gather="shot"))
