"""Random chains of ordinary xarray edits, exported, and read back by segyio alone."""

import os
import warnings

import numpy as np
import pytest
import segyio
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from pandas.errors import InvalidIndexError

import stratawave as sw
from tests import segy_files as make

#: Set this to try more seeds than the suite has time for.
CHAINS = int(os.environ.get("STRATAWAVE_EDIT_CHAINS", "60"))
NUMBERS = {"inline": 189, "crossline": 193, "cdp": 21, "shot": 9, "offset": 37, "gather": 9}
POSITIONS = {"cdp_x": 181, "cdp_y": 185, "source_x": 73, "source_y": 77}
POSITIONS |= {"receiver_x": 81, "receiver_y": 85}


def survey(path, kind, first, random):
    """A small file, and its dataset. Files differ in byte order, format, sampling and scalar."""
    before = int(random.integers(3))
    options = {"order": random.choice([">", "<"]), "code": int(random.choice([1, 3, 5]))}
    scalar = int(random.choice([0, 1, -10, -100]))
    outer, inner = make.grid(first + np.arange(4), 1 + np.arange(3))
    x, y = 500_000 + 25 * inner + 7 * outer, 6_000_000 + 25 * outer
    places = {181: x, 185: y}
    numbers = {
        "volume": {189: outer, 193: inner},
        "line": {21: 3 * outer + inner},
        "shots": {9: outer, 13: inner, 21: outer + inner, 37: 50 * inner},
    }[kind]
    if kind == "shots":
        places |= {73: x - 25 * inner, 77: y, 81: x + 25 * inner, 85: y}
    words = {byte: values * max(-scalar, 1) for byte, values in places.items()} | numbers
    words |= {71: scalar, 109: -4 * before, 29: 1 + (random.random(12) < 0.1), 233: 1000 * outer}
    make.write(path, random.integers(1, 999, (12, 8 + before)), words, **options)
    opened = sw.open(path, gather="shot" if kind == "shots" else None)
    return opened.sel(time=slice(0, None))


def select(data, dim, random, other):
    dim = random.choice([dim, "time"])
    start = random.integers(max(data.sizes[dim] - 1, 1))
    return data.isel({dim: slice(start, None, random.integers(1, 3))})


def reverse(data, dim, random, other):
    return data.isel({dim: slice(None, None, -1)})


def concatenate(data, dim, random, other):
    other = other.amplitude if isinstance(data, xr.DataArray) else other
    parts = [data, other] if random.random() < 0.7 else [other, data]
    return xr.concat(parts, dim, join=random.choice(["inner", "outer"]))


def mask(data, dim, random, other):
    if random.random() < 0.3:
        flags = data.trace_mask.variable.copy(data=random.random(data.trace_mask.shape) < 0.7)
        return data.assign_coords(trace_mask=flags)
    dim = random.choice([dim, "time"])
    return data.where(data[dim] > random.choice(data[dim].values))


def arithmetic(data, dim, random, other):
    return [data * 2, data / 7 + 1, data - data.shift(time=1)][random.integers(3)]


def interpolate(data, dim, random, other):
    dim = random.choice([dim, "time"])
    labels = data[dim].values
    step = 2 if dim == "time" else random.choice([0.5, 1])
    return data.sortby(dim).interp({dim: np.arange(labels.min(), labels.max() + 0.1, step)})


def assign(data, dim, random, other):
    name = random.choice([name for name in (*NUMBERS, *POSITIONS, "time") if name in data.coords])
    steps = {"time": [8, 0.5]} | dict.fromkeys(POSITIONS, (-1e5, 0.25, 1 / 3))
    moved = data[name].variable + random.choice(steps.get(name, [100]))
    return data.assign_coords({name: moved})


def take_array(data, dim, random, other):
    return data.amplitude if isinstance(data, xr.Dataset) else data


EDITS = [select, reverse, concatenate, mask, arithmetic, interpolate, assign, assign, take_array]


def read_with_segyio(path):
    endian = "big" if path.read_bytes()[3224] == 0 else "little"
    with segyio.open(path, ignore_geometry=True, endian=endian) as opened:
        words = {byte: opened.attributes(byte)[:] for byte in map(int, segyio.TraceField.enums())}
        return opened.trace.raw[:], opened.samples, words


def assert_written(data, path, excused, in_order):
    """Compare every live trace, and every coordinate that no warning has `excused`."""
    data = data.compute()
    array = take_array(data, None, None, None).transpose(..., "time")
    cells = array.isel(time=0, drop=True)
    flat = {name: cells[name].broadcast_like(cells).values.ravel() for name in cells.coords}
    traces = array.values.reshape(cells.size, -1)
    live = (flat["trace_mask"] == 1) & ~np.isnan(traces).all(axis=1)

    samples, axis, words = read_with_segyio(path)
    assert_allclose(axis, array.time)
    assert set(words[115]) == {len(axis)}
    assert set(words[117]) <= {round(1000 * step) for step in np.diff(axis)} or len(axis) == 1
    found = words[29] == 1
    assert found.sum() == live.sum()
    assert_allclose(words[109][found] / np.maximum(-words[215][found], 1), axis[0])
    assert not np.isnan(samples).any()

    expected, written = [*np.nan_to_num(traces[live]).astype("f4").T], [*samples[found].T]
    for name in sorted((flat.keys() & (NUMBERS | POSITIONS).keys()) - set(excused)):
        values = words[(NUMBERS | POSITIONS)[name]]
        written.append((values / np.maximum(-words[71], 1) if name in POSITIONS else values)[found])
        expected.append(np.nan_to_num(flat[name][live]))
    # One row for each trace: its samples, then its coordinates.
    written, expected = (
        np.transpose(columns)[slice(None) if in_order else np.lexsort(np.round(columns, 1))]
        for columns in (written, expected)
    )
    assert_array_equal(written[:, : len(axis)], expected[:, : len(axis)])
    assert_allclose(written, expected, rtol=0, atol=0.0051)


def run_chain(folder, seed):
    """Gives "equal", "warned" or "refused"."""
    random = np.random.default_rng(seed)
    kind, dim = [("volume", "inline"), ("line", "cdp"), ("shots", "gather")][seed % 3]
    data = survey(folder / "first.sgy", kind, 1, random)
    other = survey(folder / "second.sgy", kind, 5, random)
    for edit in random.choice(EDITS, random.integers(1, 5)):
        try:
            data = edit(data, dim, random, other)
        except (ValueError, IndexError, KeyError, InvalidIndexError):
            continue  # xarray itself refuses this edit of this data.
    sort = bool(random.integers(2))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", sw.StratawaveWarning)
        try:
            sw.save(data, folder / "out.sgy", sort=sort)
        except sw.StratawaveError:
            return "refused"
    said = " ".join(str(each.message) for each in caught if each.category is sw.StratawaveWarning)
    # Only a warning that a coordinate is not held excuses it.
    excused = [part.split()[0] for part in said.split("does not hold ")[1:]]
    assert_written(data, folder / "out.sgy", excused, sort)
    return "warned" if said else "equal"


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_what_the_dataset_says_is_what_is_written(tmp_path):
    outcomes = []
    for seed in range(CHAINS):
        (folder := tmp_path / f"seed-{seed}").mkdir()
        outcomes.append(run_chain(folder, seed))
    print({outcome: outcomes.count(outcome) for outcome in set(outcomes)})
    assert outcomes.count("equal") > 0.7 * CHAINS
