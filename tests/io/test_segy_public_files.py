"""Files written by other people's software, against answers from other readers."""

import json
import warnings

import numpy as np
import pytest
import segyio
from numpy.testing import assert_allclose, assert_array_equal

import stratawave as sw


@pytest.fixture(scope="module")
def segy(data_folder):
    return data_folder / "segy"


def test_counts_axes_and_sums(data_folder):
    for name, right in json.loads((data_folder / "expected.json").read_text()).items():
        with warnings.catch_warnings():
            if "Format10" in name or "Format12" in name:
                warnings.filterwarnings("ignore", ".*float32 cannot hold")
            dataset = sw.open(data_folder / name).compute(scheduler="sync")
        axis = dataset[dataset.amplitude.dims[-1]].values
        found = [(dataset.trace_index >= 0).sum(), len(axis), axis[0], axis[1] - axis[0]]
        assert_allclose(
            found, [right[key] for key in ("traces", "samples", "start", "interval")], err_msg=name
        )
        assert_allclose(
            np.nansum(np.abs(dataset.amplitude.values), dtype=float),
            right["sum_abs"],
            rtol=1e-5,
            err_msg=name,
        )


@pytest.mark.parametrize(
    "name",
    [
        "field/penobscot_xl1155.sgy",
        "field/31_81_PR.sgy",
        "segyio/f3.sgy",
        "field/f3-withdead.sgy",
        "field/cube_w_deadtraces.segy",
        "gathers/east_texas.sgy",
        "gathers/viking_small.segy",
    ],
)
def test_each_trace_equals_segyio_and_the_round_trip_is_byte_identical(segy, tmp_path, name):
    dataset = sw.open(segy / name)
    index = dataset.trace_index.values
    with segyio.open(segy / name, ignore_geometry=True) as opened:
        assert_array_equal(
            dataset.amplitude.fillna(0).values[index >= 0], opened.trace.raw[:][index[index >= 0]]
        )
    sw.save(dataset, tmp_path / "copy.zarr")
    sw.save(sw.open(tmp_path / "copy.zarr"), tmp_path / "copy.sgy")
    assert (tmp_path / "copy.sgy").read_bytes() == (segy / name).read_bytes()


@pytest.mark.parametrize(
    ("name", "sizes"),
    [
        ("field/penobscot_xl1155.sgy", {"cdp": 601, "time": 1501}),
        ("field/31_81_PR.sgy", {"cdp": 534, "time": 1501}),
        ("field/f3-withdead.sgy", {"inline": 23, "crossline": 18, "time": 75}),
        ("field/volve10-migvel-depth-sub3d.sgy", {"inline": 18, "crossline": 52, "depth": 226}),
        ("gathers/east_texas.sgy", {"gather": 65, "trace": 18, "time": 1501}),
        ("gathers/gom_cdp_nmo.su", {"gather": 1, "trace": 92, "time": 1751}),
        ("gathers/ozdata.16", {"gather": 1, "trace": 48, "time": 1325}),
        ("segyio/shot-gather.sgy", {"gather": 4, "trace": 26, "time": 25}),
        ("segyio/small-ps.sgy", {"gather": 12, "trace": 2, "time": 10}),
        ("segyio/stanzas-unknown-count.sgy", {"inline": 3, "crossline": 2, "time": 4}),
        ("segyio/rotated-small-rev2.sgy", {"inline": 5, "crossline": 5, "time": 50}),
        ("segyio/trace-header-extension1.sgy", {"inline": 3, "crossline": 2, "time": 4}),
        ("segyio/long.sgy", {"cdp": 3, "time": 60_000}),
        ("segyio/multi-text.sgy", {"cdp": 1, "time": 1}),
    ],
)
def test_geometry(segy, name, sizes):
    assert sw.open(segy / name).amplitude.sizes == sizes


def test_raw_shots_in_feet(segy):
    shots = sw.open(segy / "gathers/east_texas.sgy", gather="shot")
    assert (shots.amplitude.shape, shots.offset.units) == ((18, 33, 1501), "ft")


def test_dead_traces_are_counted(segy):
    assert (~sw.open(segy / "field/cube_w_deadtraces.segy").trace_mask).sum() == 656


def test_single_traces_equal_their_reference_arrays(segy):
    references = list((segy / "obspy").glob("*.npy"))
    assert len(references) == 5
    for reference in references:
        assert_array_equal(sw.open(reference.with_suffix("")).amplitude, np.load(reference))


@pytest.mark.parametrize("end", ["msb", "lsb"])
def test_24_bit_integers(segy, end):
    f3 = sw.open(segy / "segyio/f3.sgy").amplitude.values
    assert_array_equal(sw.open(segy / f"segyio/multiformats/Format7{end}.sgy").amplitude, f3)
    assert_array_equal(
        sw.open(segy / f"segyio/multiformats/Format15{end}.sgy").amplitude, f3 % 2**24
    )


def test_interval_from_the_trace_header(segy):
    attrs = sw.open(segy / "segyio/interval-neg-bin-pos-trace.sgy").attrs
    assert json.loads(attrs["segy"])["sampling"]["interval"] == 4


@pytest.mark.parametrize("name", ["small.su", "small-lsb.su"])
def test_su_without_an_interval_asks_for_one(segy, name):
    with pytest.raises(sw.StratawaveError, match="--sample-interval"):
        sw.open(segy / "segyio" / name)
    dataset = sw.open(segy / "segyio" / name, sample_interval=4)
    assert (list(dataset.inline), list(dataset.crossline)) == (
        [1, 2, 3, 4, 5],
        [20, 21, 22, 23, 24],
    )
    assert_array_equal(dataset.amplitude, sw.open(segy / "segyio/small.sgy").amplitude)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("broken.sgy", "truncated"),
        ("text.sgy", "no traces"),
        ("multiformats/Format4msb.sgy", "format 4"),
        ("multiformats/Format4lsb.sgy", "format 4"),
    ],
)
def test_refusals(segy, name, cause):
    with pytest.raises(sw.StratawaveError, match=cause):
        sw.open(segy / "segyio" / name)
