"""What was released keeps working, and nothing is public by accident."""

import pkgutil
import shutil
from pathlib import Path

import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import stratawave as sw
from tests import segy_files as make
from tests import surface

HERE = Path(__file__).parent
FORMATS = HERE / "io" / "formats"


def test_the_public_surface_is_the_listed_one():
    listed = surface.listed()
    present = set(surface.lines())
    assert not listed - present, "released names, arguments and defaults must stay"
    assert not present - listed, "list what is meant to be public in public_surface.txt"


def test_modules_are_private_but_for_the_layout():
    names = {module.name for module in pkgutil.walk_packages(sw.__path__, "stratawave.")}
    assert {name.removeprefix("stratawave.") for name in names if "._" not in name} == {
        *("cli", "cluster", "errors", "io", "io.grids", "io.segy", "io.tables"),
        *("model", "ops", "pipeline", "plot", "synthetic", "view"),
    }


@pytest.mark.parametrize("version", [1, 2])
def test_a_store_of_each_format_opens_whole_and_exports_its_source(file, tmp_path, version):
    _, cube = make.volume(file, code=1, words={109: 8, 71: -10, 181: range(12)})
    shutil.unpack_archive(FORMATS / f"store-{version}.zip", tmp_path / "old.zarr")
    old = sw.open(tmp_path / "old.zarr")
    assert old.format == f"Zarr store, format {version}"
    assert_array_equal(old.amplitude, cube)
    assert_array_equal(old.time, [8, 12, 16, 20, 24, 28])
    assert_allclose(old.cdp_x[1], [0.4, 0.5, 0.6, 0.7])
    assert "memory://survey.sgy" in sw.Pipeline.from_history(sw.ops.agc(old)).to_yaml()
    sw.save(old, tmp_path / "back.sgy")
    assert (tmp_path / "back.sgy").read_bytes() == file.read_bytes()


def test_convert_upgrades_a_store(cli, tmp_path):
    shutil.unpack_archive(FORMATS / "store-1.zip", tmp_path / "old.zarr")
    assert cli("convert", tmp_path / "old.zarr", tmp_path / "new.zarr")[0] == 0
    old, new = sw.open(tmp_path / "old.zarr"), sw.open(tmp_path / "new.zarr")
    xr.testing.assert_equal(new, old)
    assert new.format == "Zarr store, format 2"
    assert (new.segy, new.stratawave_history) == (old.segy, old.stratawave_history)


def test_a_version_1_recipe_runs(file, tmp_path):
    make.volume(file, samples=40)
    store, section = sw.Pipeline.from_yaml(shutil.copy(FORMATS / "recipe-1.yaml", tmp_path)).run()
    expected = sw.ops.thin_beds(sw.open(file).sel(time=slice(8, 120)), wavelet="sym4")
    assert_array_equal(store.phase, expected.phase)
    assert_array_equal(sw.open(tmp_path / "inline.sgy").amplitude, expected.envelope.sel(inline=2))
    assert section.inline == 2
