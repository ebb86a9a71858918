"""Damage to a store is reported by name, and a valid store is not called damaged."""

import re
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import zarr

import stratawave as sw
from tests import segy_files as make

FORMATS = Path(__file__).with_name("formats")
pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata")


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("damage")
    file, _ = make.volume(folder / "survey.sgy", samples=20)
    labelled = sw.open(file, chunks={"inline": 2}).assign_coords(
        version=0, side=("inline", ["a", "b", "c"])
    )
    sw.save(labelled, folder / "whole.zarr")
    return folder / "whole.zarr"


@pytest.fixture
def store(original, tmp_path):
    return shutil.copytree(original, tmp_path / "copy.zarr")


def files(store):
    return sorted(path for path in store.rglob("*") if path.is_file())


def refused(store, naming):
    with pytest.raises(sw.StratawaveError, match=re.escape(str(naming))) as caught:
        sw.open(store).compute()
    return str(caught.value)


def test_a_flipped_bit_in_any_file_is_named(store):
    random = np.random.default_rng(0)
    for file in files(store):
        whole = file.read_bytes()
        for at in (len(whole) - 1, *random.integers(len(whole), size=2)):
            flipped = bytearray(whole)
            flipped[at] ^= 1 << random.integers(8)
            file.write_bytes(flipped)
            refused(store, file)
        file.write_bytes(whole)
    sw.open(store).compute()


def test_any_file_that_is_missing_or_cut_short_is_named(store):
    for file in files(store):
        whole = file.read_bytes()
        for part in (whole[:-3], b""):
            file.write_bytes(part)
            refused(store, file)
        file.unlink()
        refused(store, file)
        file.write_bytes(whole)


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("part", ["amplitude", "amplitude/c", "inline", "inline/c", "trace_mask"])
def test_a_missing_array_or_axis_is_named(tmp_path, version, part):
    store = tmp_path / "old.zarr"
    shutil.unpack_archive(FORMATS / f"store-{version}.zip", store)
    shutil.rmtree(store / part)
    assert "missing" in refused(store, store / part)


@pytest.mark.parametrize(("blank", "named"), [(np.s_[2:], "1/0/0"), (np.s_[:2, :, :7], "Brick")])
def test_blanks_that_zarr_has_left_out_can_be_accepted(store, cli, tmp_path, blank, named):
    expected = sw.open(store).amplitude.values
    zarr.open_array(store / "amplitude")[blank] = expected[blank] = np.nan
    assert "--allow-missing (allow_missing=True)" in refused(store, named)
    np.testing.assert_array_equal(sw.open(store, allow_missing=True).amplitude, expected)
    assert cli("convert", store, tmp_path / "mended.zarr", "--allow-missing")[0] == 0
    np.testing.assert_array_equal(sw.open(tmp_path / "mended.zarr").amplitude, expected)


def test_values_and_attributes_may_be_edited_with_zarr(store):
    group = zarr.open_group(store)
    group["amplitude"][0, 0, 0] = 42
    group["inline"][:] = [7, 8, 9]
    group["amplitude"].attrs["units"] = "mV"
    group.attrs["note"] = "checked"
    zarr.consolidate_metadata(store)
    edited = sw.open(store)
    assert (edited.amplitude.sel(inline=7)[0, 0], edited.amplitude.units) == (42, "mV")
    assert edited.note == "checked"
    xr.testing.assert_equal(edited, xr.open_zarr(store))


@pytest.mark.parametrize("dtype", ["i2", "i4", "i8", "u1", "f4"])
def test_a_fill_value_marks_blanks_as_it_does_for_xarray(tmp_path, dtype):
    values = xr.DataArray(np.array([[1, 99], [3, 4]], dtype), attrs={"_FillValue": 99})
    sw.save(values, tmp_path / "filled.zarr")
    for opened in (sw.open(tmp_path / "filled.zarr"), xr.open_zarr(tmp_path / "filled.zarr")):
        np.testing.assert_array_equal(opened.amplitude, [[1, np.nan], [3, 4]])


def test_a_copy_by_xarray_is_checked_too(store, tmp_path):
    copy = tmp_path / "again.zarr"
    xr.open_zarr(store, chunks=None).to_zarr(copy)
    xr.testing.assert_equal(sw.open(copy), sw.open(store))
    shard = copy / "amplitude/c/0/0/0"
    shard.write_bytes(b"\xff" + shard.read_bytes()[1:])
    refused(copy, shard)


def test_zarr_finds_nothing_strange_when_it_lists_a_store(store):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        xr.testing.assert_equal(xr.open_zarr(store, consolidated=False), sw.open(store))


def test_a_zipped_store_is_named_as_such():
    assert "Unzip" in refused(FORMATS / "store-1.zip", "zipped Zarr store")


@pytest.mark.parametrize("version", [1, 2])
def test_an_opened_store_goes_to_netcdf_through_xarray(tmp_path, version):
    shutil.unpack_archive(FORMATS / f"store-{version}.zip", tmp_path / "old.zarr")
    opened = sw.open(tmp_path / "old.zarr")
    opened.to_netcdf(tmp_path / "old.nc")
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "old.nc"), opened)
