"""The scan of a large file's headers, on a real scheduler."""

import numpy as np
import pytest
import xarray as xr

import stratawave as sw
from stratawave.io.segy import _layout, _scan
from tests import segy_files as make


@pytest.fixture(scope="module")
def address(start_cluster):
    return start_cluster(1)[1]


@pytest.fixture
def expected(file, monkeypatch):
    """An unsorted volume as it opens here. From then on it counts as large."""
    order = np.random.default_rng(0).permutation(1200)
    make.numbered(file, *(keys[order] for keys in make.grid(range(1, 31), range(1, 41))))
    dataset = sw.open(file).compute()
    monkeypatch.setattr(_layout, "SCANNED_BYTES", 0)
    monkeypatch.setattr(_scan, "CHUNK_BYTES", 30_000)
    return dataset


def test_the_workers_scan_when_a_client_is_active(file, expected, address, monkeypatch):
    monkeypatch.setattr(_scan, "_on_threads", None)
    with sw.connect(address):
        xr.testing.assert_equal(sw.open(file), expected)


def test_a_command_scans_on_its_cluster(cli, file, tmp_path, expected, address, monkeypatch):
    monkeypatch.setattr(_scan, "_on_threads", None)
    code, _, progress = cli("convert", file, tmp_path / "out.zarr", "--cluster", address)
    assert code == 0
    assert "Reading the headers of survey.sgy: 100%" in progress
    xr.testing.assert_equal(sw.open(tmp_path / "out.zarr"), expected)


def test_a_quiet_command_scans_in_silence(cli, file, tmp_path, expected):
    assert cli("convert", file, tmp_path / "out.zarr", "--quiet") == (0, "", "")
