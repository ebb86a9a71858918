"""Files that Petrel, OpenZGY and OpenVDS wrote, against the SEG-Y of the same survey."""

import importlib.util
import shutil
import sys

import fsspec
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import stratawave as sw
from stratawave.io._volumes import _zgy


def needs(module):
    return pytest.mark.skipif(not importlib.util.find_spec(module), reason=f"needs {module}")


zgy, vds = needs("openzgy"), needs("openvds")
PUBLIC = [
    pytest.param("small-8bit.zgy", marks=zgy),
    pytest.param("small-32bit.zgy", marks=zgy),
    pytest.param("small.vds", marks=vds),
]
VALUES = np.random.default_rng(0).standard_normal((70, 67, 66), np.float32)


def write_zgy(path, **options):
    api = _zgy._library()[0]
    corners = [(1000, 5000), (1000 + 69 * 20, 5000 + 69 * 15), (1000 - 66 * 6, 5000 + 66 * 8)]
    corners.append(tuple(np.add(corners[1], corners[2]) - corners[0]))
    options = {"zstart": 100, "zinc": 4, "annotstart": (10, 500), "annotinc": (2, 1)} | options
    with api.ZgyWriter(str(path), size=VALUES.shape, corners=corners, **options) as writer:
        writer.write((0, 0, 0), VALUES)
    return path


@pytest.mark.parametrize("name", PUBLIC)
def test_a_volume_equals_its_segy_twin(data_folder, tmp_path, no_compute, name):
    path = data_folder / "volumes" / name
    with no_compute():
        volume = sw.open(path)
    twin = sw.open(path.with_suffix(".sgy")).drop_vars(["trace_header", "trace_index"])
    xr.testing.assert_allclose(volume, twin, rtol=0, atol=2e-5)
    sw.save(volume, tmp_path / "out.sgy")
    assert_array_equal(sw.open(tmp_path / "out.sgy").amplitude, volume.amplitude)


@pytest.mark.parametrize("name", PUBLIC)
def test_a_truncated_or_replaced_file_is_refused(data_folder, tmp_path, name):
    shutil.copyfile(data_folder / "volumes" / name, path := tmp_path / name)
    volume = sw.open(path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 20])
    with pytest.raises(sw.errors.InputError, match="changed since"):
        volume.compute()
    with pytest.raises(sw.errors.InputError, match="damaged"):
        sw.open(path).compute()


@zgy
def test_a_window_reads_only_its_bricks_also_at_a_url(tmp_path, monkeypatch):
    fsspec.filesystem("memory").pipe("/cube.zgy", write_zgy(tmp_path / "cube.zgy").read_bytes())
    cube, reads = sw.open("memory://cube.zgy", chunks={"inline": 25}), []
    assert_array_equal(cube.amplitude, VALUES)
    assert (cube.cdp_x[3, 2], cube.cdp_y[3, 2]) == pytest.approx((1048, 5061), abs=1e-3)
    read = _zgy._File.xx_read
    monkeypatch.setattr(_zgy._File, "xx_read", lambda *given: reads.append(1) or read(*given))
    assert cube.amplitude.sel(inline=140, crossline=503, time=108).values == VALUES[65, 3, 2]
    assert len(reads) == 1
    fsspec.filesystem("memory").rm("/cube.zgy")


@zgy
@pytest.mark.parametrize(
    ("unit", "given", "dim", "second"),
    [("s", None, "time", 104), ("ft", None, "depth", 0.104), ("", "depth", "depth", 0.104)],
)
def test_units_and_descending_lines(tmp_path, unit, given, dim, second):
    options = {"zstart": 0.1, "zinc": 0.004, "zunitname": unit, "annotinc": (2, -1)}
    cube = sw.open(write_zgy(tmp_path / "cube.zgy", **options), domain=given)
    assert cube[dim][1] == second
    assert_array_equal(cube.crossline, np.arange(434, 501))
    assert_array_equal(cube.amplitude, VALUES[:, ::-1])


@zgy
def test_a_compressed_zgy_is_named(tmp_path, monkeypatch):
    packed = {"compressor": lambda brick: b"zfp" + bytes(100)}
    monkeypatch.setattr(_zgy._library()[0].ZgyWriter, "finalize", lambda *_, **__: None)
    with pytest.raises(sw.errors.InputError, match="ZFP"):
        sw.open(write_zgy(tmp_path / "cube.zgy", **packed)).compute()


@vds
@pytest.mark.parametrize("slowest", ["Inline", "Crossline"])
def test_a_vds_of_several_bricks_with_absent_traces(tmp_path, slowest):
    import openvds as v

    live = np.add.outer(np.arange(70), np.arange(67)) > 9
    lines = [("Crossline", 67, 500, 566), ("Inline", 70, 10, 148)]
    order = (0, 1, 2) if slowest == "Inline" else (1, 0, 2)
    axes = [v.VolumeDataAxisDescriptor(66, "Depth", "m", 100, 425)]
    axes += [
        v.VolumeDataAxisDescriptor(lines[at][1], lines[at][0], "", *lines[at][2:])
        for at in order[:2]
    ]
    channel, one = v.VolumeDataChannelDescriptor, v.VolumeDataComponents.Components_1
    flags = v.VolumeDataMapping.PerTrace, 1, channel.Flags.DiscreteData, 1, 0
    channels = [
        channel(v.VolumeDataFormat.Format_R32, one, "Amplitude", "", -5, 5),
        channel(v.VolumeDataFormat.Format_U8, one, "Trace", "", 0, 1, *flags),
    ]
    kind, metadata = v.VolumeDataLayoutDescriptor, v.MetadataContainer()
    layout = kind(
        kind.BrickSize.BrickSize_64,
        4,
        4,
        4,
        kind.LODLevels.LODLevels_None,
        kind.Options.Options_None,
    )
    vectors = {"Origin": (1000, 5000), "InlineSpacing": (20, 15), "CrosslineSpacing": (-6, 8)}
    for name, vector in vectors.items():
        metadata.setMetadataDoubleVector2("SurveyCoordinateSystem", name, vector)
    with v.create(str(tmp_path / "cube.vds"), "", layout, axes, channels, metadata) as handle:
        manager = v.getAccessManager(handle)
        for number, values in enumerate([VALUES, live[..., None]]):
            pages = manager.createVolumeDataPageAccessor(
                v.DimensionsND.Dimensions_012, 0, number, 8, manager.AccessMode.AccessMode_Create
            )
            for chunk in range(pages.getChunkCount()):
                page = pages.createPage(chunk)
                window = tuple(map(slice, *page.getMinMax()))[2::-1]
                np.asarray(page.getWritableBuffer())[...] = values.transpose(order)[window]
                page.release()
            pages.commit()
    cube = sw.open(tmp_path / "cube.vds", chunks={"inline": 25})
    assert_array_equal(cube.amplitude, np.where(live[..., None], VALUES, np.nan))
    assert_array_equal(cube.trace_mask, live)
    assert_allclose(cube.cdp_x, 1000 + 20 * cube.inline - 6 * cube.crossline)
    assert (cube.depth[1], cube.depth.units, cube.inline[1]) == (105, "m", 12)


@pytest.mark.parametrize(("head", "extra"), [(b"VBS\0", "zgy"), (b"HueDataStore", "vds")])
def test_a_missing_library_is_named(file, monkeypatch, head, extra):
    monkeypatch.setitem(sys.modules, f"open{extra}", None)
    _zgy._library.cache_clear()
    file.write_bytes(head + bytes(5000))
    with pytest.raises(sw.errors.InputError, match=f"install the extra `{extra}`"):
        sw.open(file)
