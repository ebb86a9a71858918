"""Stores that other programs have written or changed, and names that file systems dislike."""

import json
import shutil
from pathlib import PureWindowsPath

import numpy as np
import pytest
import xarray as xr
import zarr
from numpy.testing import assert_array_equal

import stratawave as sw

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata")

MAP = xr.Dataset(
    {"gz": (("y", "x"), np.arange(1.0, 25).reshape(4, 6))},
    {"y": np.arange(4) + 10, "x": np.arange(6) + 20},
)
WRITERS = {
    "ours": lambda data, path: sw.save(data, path, overwrite=True),
    "zarr 2": lambda data, path: data.to_zarr(path, mode="w", zarr_format=2),
    "zarr 3": lambda data, path: data.to_zarr(path, mode="w", zarr_format=3),
}
EACH_WRITER = pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)


@pytest.fixture
def store(tmp_path):
    return tmp_path / "map.zarr"


def edit(array, **fields):
    file = array / ("zarr.json" if (array / "zarr.json").exists() else ".zarray")
    file.write_text(json.dumps(json.loads(file.read_text()) | fields, indent=2))


def rewrite(store, values):
    """Replace one array, and leave the group's own list of its arrays as it was."""
    group = zarr.open_group(store, use_consolidated=False)
    if group.metadata.zarr_format == 2:
        named = {"attributes": {"_ARRAY_DIMENSIONS": ["y", "x"]}, "fill_value": None}
    else:
        named = {"dimension_names": ["y", "x"]}
    group.create_array("gz", data=values, chunks=(3, 2), compressors=None, overwrite=True, **named)


@EACH_WRITER
@pytest.mark.parametrize("change", ["replaced", "renamed", "deleted"])
def test_a_store_that_changes_while_it_is_open_is_refused(store, write, change):
    write(MAP.assign(label=("x", np.array(list("abcdef"), object))), store)
    opened = sw.open(store)
    if change == "deleted":
        shutil.rmtree(store)
    else:
        write(-MAP if change == "replaced" else MAP.rename(gz="other"), store)
    for name in ("gz", "label"):
        with pytest.raises(sw.StratawaveError, match=r"has changed since|No such file"):
            opened[name].compute()


@EACH_WRITER
def test_an_array_that_zarr_has_rewritten_is_read_as_it_now_is(store, write):
    write(MAP, store)
    opened = sw.open(store)
    rewrite(store, values := -MAP.gz.values.astype("f4"))
    assert_array_equal(sw.open(store).gz, values)
    with pytest.raises(sw.StratawaveError, match=r"has changed since|missing or damaged"):
        opened.compute()


@pytest.mark.parametrize("key", ["0.0", "c/0/0"])
def test_a_chunk_that_cannot_be_decoded_is_named(store, key):
    MAP.to_zarr(store, zarr_format=2 if key == "0.0" else 3)
    (store / "gz" / key).write_bytes(b"not a chunk at all, by any codec")
    with pytest.raises(sw.StratawaveError, match=r"gz: a chunk cannot be decoded"):
        sw.open(store).compute()


@EACH_WRITER
@pytest.mark.parametrize("length", [10**6, 10**10, 10**30])
def test_an_axis_that_is_declared_too_long_is_refused(store, write, length):
    write(MAP, store)
    edit(store / "x", shape=[length])
    edit(store / "gz", shape=[4, length])
    with pytest.raises(sw.StratawaveError, match="damaged"):
        sw.open(store)


def test_a_lost_chunk_of_a_foreign_axis_is_named(store):
    MAP.to_zarr(store, encoding={"x": {"chunks": (2,)}})
    (store / "x/c/1").unlink()
    with pytest.raises(sw.StratawaveError, match=r"axis x \(.*x/c/1\) is missing"):
        sw.open(store)
    assert_array_equal(sw.open(store, allow_missing=True).x, [20, 21, 0, 0, 24, 25])


@pytest.mark.parametrize(
    ("dtype", "stated", "value"),
    [
        ("f4", "0x3fc00000", 1.5),
        ("f8", "0xc000000000000000", -2),
        ("f4", "0x7fc00001", np.nan),
        ("c8", ["0x3fc00000", "0x40000000"], 1.5 + 2j),
    ],
)
def test_a_hexadecimal_fill_value_is_read_by_its_bits(store, dtype, stated, value):
    sw.save(MAP.astype(dtype).chunk(y=2), store)
    edit(store / "gz", fill_value=stated)
    (store / "gz/c/1/0").unlink()
    assert_array_equal(sw.open(store, allow_missing=True).gz[2:], np.full((2, 6), value))


def test_awkward_names_come_back_from_folders_that_any_system_can_hold(store):
    names = ["Gz", "gz", "GZ_2", "DT:1", "DT_1", "AUX", "nul.x", "why?", "end.", "ZARR.JSON"]
    names += ["\u00e9", "e\u0301", "gz [mGal]", "é" * 127 + "*"]
    data = xr.Dataset({name: MAP.gz + at for at, name in enumerate(names)})
    data = data.rename(x="x|m").assign_coords({"CON": MAP.y * 2})
    for _ in range(2):
        sw.save(data, store, resume=True, max_error=0.01)
    xr.testing.assert_equal(sw.open(store), data)
    assert "stratawave_names" not in sw.open(store).attrs

    folders = [path.name for path in store.iterdir()]
    assert len({name.lower().replace("e\u0301", "\u00e9") for name in folders}) == len(folders)
    assert not [name for name in folders if set(name) & set(":|?*") or name.endswith(".")]
    assert not {PureWindowsPath(name).stem.upper() for name in folders} & {"AUX", "NUL", "CON"}
    assert_array_equal(xr.open_zarr(store).gz, data.gz)
    sw.save(data[["Gz", "gz", "DT:1"]], store.with_suffix(".nc"))
    assert_array_equal(sw.open(store.with_suffix(".nc")).Gz, data.Gz)


@pytest.fixture
def mdio(tmp_path):
    """As MDIO writes it: no chunk where all traces are dead."""
    group = zarr.create_group(tmp_path / "cube.mdio", attributes={"apiVersion": "1.1.3"})
    live, dims = np.ones((4, 4), bool), ["inline", "crossline", "time"]
    live[:2, :2] = False
    blank = np.where(live, 1, np.nan)
    for name, values, fill in [
        ("amplitude", blank[..., None] * np.arange(6), np.nan),
        ("cdp_x", blank, np.nan),
        ("trace_mask", live, False),
        ("inline", np.arange(4) + 1, 2**31 - 1),
    ]:
        own = {"chunks": (2, 2, 3)[: values.ndim], "dimension_names": dims[: values.ndim]}
        group.create_array(name, data=values, fill_value=fill, **own)
    return tmp_path / "cube.mdio"


@pytest.mark.parametrize(
    "part",
    [
        "amplitude/c/1",
        "amplitude/c/0/1/1",
        "cdp_x/c/1/0",
        "cdp_x/zarr.json",
        "trace_mask/c/1/1",
        "trace_mask",
        "inline/c/0",
    ],
)
def test_a_part_that_an_mdio_store_has_lost_is_named(mdio, part):
    assert not (mdio / "amplitude/c/0/0").exists()
    assert sw.open(mdio).compute().amplitude.count() == 12 * 6
    shutil.rmtree(mdio / part) if (mdio / part).is_dir() else (mdio / part).unlink()
    with pytest.raises(sw.StratawaveError, match=f"{part}.* is missing"):
        sw.open(mdio).compute()


def test_what_is_left_of_an_mdio_store_can_be_read(mdio):
    shutil.rmtree(mdio / "amplitude/c/1")
    assert sw.open(mdio, allow_missing=True).amplitude.count() == 4 * 6


def test_a_store_that_mdio_itself_wrote_does_not_lose_traces(data_folder, tmp_path):
    store = data_folder.parent / "cases/made_by_mdio_1.1.3.mdio"
    if not store.exists():
        pytest.skip("no store by MDIO")
    assert sw.open(store).compute().amplitude.count() == 34_569
    shutil.rmtree(shutil.copytree(store, tmp_path / "a.mdio") / "amplitude/c/1")
    with pytest.raises(sw.StratawaveError, match=r"amplitude/c/1/.*holds live traces"):
        sw.open(tmp_path / "a.mdio").compute()
