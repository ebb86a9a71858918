"""What reaches the terminal is a message that it can show, never a traceback or an escape code."""

import io
import sys

import pytest
import xarray as xr

import stratawave as sw
from stratawave.cli import main
from stratawave.io._store import _shards


@pytest.fixture
def grid():
    return sw.synthetic.prisms(shape=(8, 8))[["gravity"]]


def test_running_out_of_memory_is_a_message(cli, grid, tmp_path, monkeypatch):
    def exhausted(*args):
        raise MemoryError("Unable to allocate 9 GiB")

    sw.save(grid, tmp_path / "in.zarr")
    monkeypatch.setattr(_shards, "encode", exhausted)
    code, _, message = cli("convert", tmp_path / "in.zarr", tmp_path / "out.zarr")
    assert code == 2
    assert "Out of memory (Unable to allocate 9 GiB). Use fewer --workers" in message


def test_cyrillic_on_a_western_terminal(grid, tmp_path, monkeypatch):
    def printed(*arguments):
        terminal = io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)
        monkeypatch.setattr(sys, "stdout", terminal)
        with pytest.raises(SystemExit) as stop:
            main(list(map(str, arguments)))
        assert not stop.value.code
        return terminal.buffer.getvalue().decode("cp1252")

    source = tmp_path / "съёмка.zarr"
    sw.save(grid.rename(gravity="поле"), source)
    assert "northing" in printed("info", source)
    recipe = printed("convert", source, tmp_path / "итог.zarr", "--print-recipe")
    sw.Pipeline.from_yaml(recipe).run()
    assert "поле" in sw.open(tmp_path / "итог.zarr")


@pytest.mark.parametrize("flags", [(), ("--print-recipe",)])
def test_escape_codes_in_a_name_do_not_reach_the_terminal(cli, grid, tmp_path, flags):
    sw.save(grid, tmp_path / "in.zarr")
    for _ in ("written", "refused"):
        shown = cli("convert", tmp_path / "in.zarr", tmp_path / "\x1b[2Jout.zarr", *flags)[1:]
        assert "out.zarr" in "".join(shown)
        assert "\x1b" not in "".join(shown)


@pytest.mark.parametrize("name", ["mGal/km", "a\\b", "..", "zarr.json", "a\0b"])
def test_a_name_that_a_store_cannot_hold_is_refused(grid, tmp_path, name):
    with pytest.raises(sw.StratawaveError, match="Rename"):
        sw.save(grid.rename(gravity=name), tmp_path / "out.zarr")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["mGal/km", "a\\b"])
@pytest.mark.parametrize("suffix", [".csv", ".tif", ".grd", ".nc"])
def test_files_take_the_names_that_their_format_allows(grid, tmp_path, name, suffix):
    target = tmp_path / f"out{suffix}"
    if suffix == ".nc" and "/" in name:
        with pytest.raises(sw.StratawaveError, match="Rename"):
            sw.save(grid.rename(gravity=name), target)
        return
    sw.save(grid.rename(gravity=name), target)
    (values,) = sw.open(target).data_vars.values()
    xr.testing.assert_allclose(values.variable, grid.gravity.variable)
    assert suffix == ".grd" or name.encode() in target.read_bytes()
